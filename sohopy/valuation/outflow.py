"""What a pool's outflow is worth on its way down to the next pool."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from sohopy.optimizer.power_curves import turbine_knots
from sohopy.system.arrays import Floats
from sohopy.system.river.elements import Plant, Reservoir, max_flow_key
from sohopy.system.river.hydraulics import power_per_metre
from sohopy.system.river.limits import ABOVE, BELOW
from sohopy.valuation.concave import ENDLESS, Concave
from sohopy.valuation.setting import Setting


@dataclass(frozen=True, eq=False)
class Outflow:
    """Each method gives functions `[analogue, day, step]`, for `days`, of the hm3 that pass in one step."""

    setting: Setting
    outlet: str
    days: slice

    def by_day(self) -> Concave:
        """`[analogue, day]`: the worth of a day's outflow, spread as well as can be over its steps."""
        worth = self._arrived(self.outlet, None)
        if self.outlet not in self.setting.river.reservoirs:
            worth = worth.after(self._joining(self.outlet, None))
        shape = (len(self.setting.analogues.rows), *self.setting.price[self.days].shape, worth.ends.shape[-1])
        sizes, slopes = (np.broadcast_to(part, shape).reshape(*shape[:2], -1) for part in (worth.sizes, worth.slopes))
        return Concave.best_first(sizes, slopes)

    def _sent(self, source: str, target: str | None, until: str | None) -> Concave:
        """Water that goes from `source` to `target`, counted as far as the element before `until`."""
        if target is None or target in self.setting.basin.pools:
            return Concave.of((ENDLESS, self._gain_at(target)))
        if target == until:
            return Concave.of((ENDLESS, 0.0))
        return self._arrived(target, until).after(self._joining(target, source))

    def _gain_at(self, target: str | None) -> float:
        """The pools below value what comes down the main way. A diversion to elsewhere gains or loses against that."""
        usual, below = self.setting.usual, self.setting.basin.pools_below[self.outlet]
        return (usual[target] if target else 0.0) - (usual[below[0]] if below else 0.0)

    def _joining(self, name: str, source: str | None) -> Floats:
        """The hm3 that reach an element by themselves, other than through `source`."""
        basin = self.setting.basin
        names = basin.unregulated[name] - (basin.unregulated[source] if source else frozenset())
        if not names & {*basin.river.having("inflow"), *basin.river.having("withdrawal")}:
            return np.zeros(())
        return self.setting.net_inflow(names, name)[:, self.days, np.newaxis] * basin.river.clock.volume

    def _arrived(self, name: str, until: str | None) -> Concave:
        worth = self._passing(name).both(self._leaving(name, until))
        for _, wanted, rate in self.setting.priced(name, "withdrawn"):
            worth = worth.either(Concave.of((self._hm3(wanted), rate)))
        return worth

    def _leaving(self, name: str, until: str | None) -> Concave:
        """Water takes the best of the ways out of an element, as far as they run apart."""
        element, basin = self.setting.river.elements[name], self.setting.basin
        main = [*basin.stretch(element.to), None]
        meetings = {
            carried: next(below for below in main if below in (*basin.stretch(diversion.to), None))
            for carried, diversion in element.diversions.items()
        }
        return self._by_ways(name, sorted(meetings.items(), key=lambda way: main.index(way[1])), until)

    def _by_ways(self, name: str, meetings: Sequence[tuple[str, str | None]], until: str | None) -> Concave:
        """The main way and some diversions, each with the element at which it rejoins, the nearest first."""
        element = self.setting.river.elements[name]
        if not meetings:
            return self._sent(name, element.to, until)
        *nearer, (carried, meeting) = meetings
        diverted = self._sent(name, element.routes[carried].to, meeting or until)
        apart = self._by_ways(name, nearer, meeting or until)
        apart = apart.either(diverted.up_to(self._volume(max_flow_key(carried), name)))
        return apart.both(self._sent(name, meeting, until)) if meeting else apart

    def _passing(self, name: str) -> Concave:
        """What the element itself makes of the flow."""
        element = self.setting.river.elements[name]
        if isinstance(element, Plant):
            return self._generating(name)
        if isinstance(element, Reservoir):
            # An outlet's limit matters in a flood, when the lake is at the top of its range.
            outlet = element.outlet_curve(self.setting.marks[name][2]) if element.outlet_curve else np.inf
            most = np.minimum(self._volume("max_release", name), outlet * self.setting.river.clock.volume)
            crest = element.spillway_curve(element.capacity) if element.spillway_curve else 0.0
            return Concave.of(
                (most + crest * self.setting.river.clock.volume, 0.0), (ENDLESS, -self.setting.penalties.overflow)
            )
        limits = [
            Concave.of((self._hm3(bound), rate * (side == BELOW)), (ENDLESS, -rate * (side == ABOVE)))
            for side, bound, rate in self.setting.priced(name, "flow")
        ]
        return reduce(Concave.both, limits) if limits else Concave.of((ENDLESS, 0.0))

    def _generating(self, name: str) -> Concave:
        """price x energy up to what the turbines take, and then the penalty on spill."""
        river, price = self.setting.river, self.setting.limit("price", name)[self.days]
        flows, power = power_curve(self.setting, name)
        by_power = np.interp(self.setting.limit("max_power", name)[self.days], power, flows)
        most = np.where(price < 0, 0.0, np.minimum(self.setting.limit("max_flow", name)[self.days], by_power))
        per_hm3 = river.clock.hours / river.clock.volume
        turbined = (
            (np.minimum(flow, most) * river.clock.volume, np.maximum(price, 0.0) * slope * per_hm3)
            for flow, slope in zip(flows[1:], np.diff(power) / np.diff(flows), strict=True)
        )
        return Concave.of(*turbined, (ENDLESS, -self.setting.penalties.spill * river.rated_power[name] * per_hm3))

    def _volume(self, key: str, name: str) -> Floats:
        return self._hm3(self.setting.limit(key, name))

    def _hm3(self, flows: Floats) -> Floats:
        return flows[self.days] * self.setting.river.clock.volume


def power_curve(setting: Setting, name: str) -> tuple[Floats, Floats]:
    """The flows and the MW at the knots of a plant's concave power curve, with the lakes at their usual storages."""
    river, plant = setting.river, setting.river.plants[name]
    flows = np.array([*turbine_knots(river, name), min(river.full_flows[name] or 1.0, ENDLESS)])
    power = power_per_metre(plant, flows) * river.head_of(name, flows, setting.usual_storage)
    slopes = np.minimum.accumulate(np.maximum(np.diff(power) / np.diff(flows), 0.0))
    return flows, np.concatenate([[0.0], np.cumsum(slopes * np.diff(flows))])
