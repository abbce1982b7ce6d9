"""What a river's orders are worth: price x energy - penalties + the value of the water left."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sohopy.simulation.limits import TRICKLE, breaches, measured, running_totals
from sohopy.simulation.simulator import finish, route
from sohopy.simulation.situation import Situation
from sohopy.simulation.trace import Orders, Trace
from sohopy.simulation.works.market import imbalance_cost
from sohopy.system.arrays import Floats
from sohopy.system.pricing.ranks import Charge
from sohopy.system.river.limits import Limit
from sohopy.system.river.tail import tail_room
from sohopy.system.river.works import QUANTITIES, column_of

_COSTS = ("pumping_cost", "start_costs")


@dataclass(frozen=True, eq=False)
class Replay:
    """Orders carried out on the exact river. Money is by `[member, step]`, or by member where it has no step."""

    trace: Trace

    @cached_property
    def breaches(self) -> Mapping[Limit, Floats]:
        return breaches(self.trace)

    @cached_property
    def revenue(self) -> Floats:
        """What the energy sold earns, less the cost of pumping and of starts."""
        earned = self.trace["revenue"].sum(axis=1)
        return np.asarray(
            earned - sum(self.trace[name].sum(axis=1) for name in _COSTS if name in self.trace.quantities)
        )

    @cached_property
    def penalties(self) -> Floats:
        economics, grid = self.trace.situation.economics, self.trace.situation.grid
        real = ((limit, amounts) for limit, amounts in self.breaches.items() if not limit.is_share)
        broken = sum(economics.price_of(limit, grid) * amounts for limit, amounts in real)
        spilled = economics.penalties.spill * self.trace["spillage"].sum(axis=1)
        return np.asarray(broken + spilled + imbalance_cost(self.trace))

    def charged(self, charge: Charge) -> Floats:
        """Each member's penalties for one limit, or for spill, with those for water that comes after the horizon."""
        economics, grid = self.trace.situation.economics, self.trace.situation.grid
        if not isinstance(charge, Limit):
            return np.asarray(economics.penalties.spill * self.trace["spillage"].sum(axis=(1, 2)))
        return np.asarray(self.breaches[charge] @ economics.price_of(charge, grid) + self._beyond(charge))

    def _beyond(self, limit: Limit) -> Floats | float:
        """The charge for what reaches a lake after the horizon and finds no room."""
        rate = self.trace.situation.economics.rate_of(limit)
        return rate * self._last_water[1][:, limit.row] if limit.type.beyond else 0.0

    @cached_property
    def _last_water(self) -> tuple[Floats, Floats]:
        """The hm3 that each lake holds once the last water has arrived, and the hm3 that it has no room for."""
        situation, river = self.trace.situation, self.trace.situation.river
        if not situation.inflows.shape[2]:  # With no step and no tail, only the opening storage is valued.
            final = np.minimum(situation.state.storage, river.capacities)[np.newaxis]
            room = np.zeros_like(final)
        else:
            final, room = self.trace["storage"][..., -1], tail_room(river, situation.inflows, situation.conditions)
        beyond = final - river.capacities - room
        beyond = np.where(beyond > TRICKLE * situation.river.clock.volume, beyond, 0.0)
        return final - beyond, beyond

    @cached_property
    def water_left(self) -> Floats:
        """The worth of the water in the lakes, less that of what was taken from the later shares of a period."""
        situation, river = self.trace.situation, self.trace.situation.river
        total = np.zeros(len(situation.inflows)) - sum(map(self._beyond, river.soft_limits))
        total -= sum(self.charged(limit) for limit in river.period_limits if limit.is_share)
        for lake, (storages, slopes) in situation.terminal.items():
            held = self._last_water[0][:, river.rows[lake]]
            total += (np.diff(np.minimum([0.0, *storages[:-1], np.inf], held[:, np.newaxis])) * slopes).sum(axis=1)
        return total + situation.cuts.planes(self.last_state).min(axis=1) if situation.cuts else total

    @cached_property
    def last_state(self) -> Floats:
        """`[member, state]`: the hm3 left in each lake, and then the total so far of each limit of the cuts."""
        situation, river = self.trace.situation, self.trace.situation.river
        held = (self._last_water[0][:, river.rows[lake]] for lake in river.reservoirs)
        limits = situation.cuts.limits if situation.cuts else ()
        used = (running_totals(self.trace, each)[1][:, river.steps_of(each, situation.steps)[-1]] for each in limits)
        return np.column_stack([*held, *used])

    @cached_property
    def worth(self) -> Floats:
        return np.asarray((self.revenue - self.penalties).sum(axis=1) + self.water_left)

    def columns(self) -> dict[str, Floats]:
        """Each "NAME.quantity_unit" that results show, `[member, step]`, and the sum of each of the `[limits]`."""
        named = (limit for limit in self.trace.situation.river.limits if limit.type.named)
        sums = {f"{limit.name}.{column_of('sum', limit.type.unit)}": measured(self.trace, limit) for limit in named}
        return {
            f"{name}.{key}_{quantity.suffix}": self.trace[key][:, row]
            for row, (name, element) in enumerate(self.trace.situation.river.elements.items())
            for key, quantity in QUANTITIES.items()
            if key != "reserve" or name in self.trace.situation.river.reserving or getattr(element, "units", None)
            if quantity.is_of(element) and (not quantity.only_if_any or self.trace[key][:, row].any())
        } | sums


def replay(situation: Situation, orders: Orders) -> Replay:
    return Replay(finish(route(situation, orders)))
