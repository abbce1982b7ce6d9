"""What the gauges say of the time before a plan, and what stands in where they are silent."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.forecasts.sources.issues import Issues
from sohopy.series.gaps import runs_of
from sohopy.studies.planning.start.given import Logged
from sohopy.system.arrays import Floats
from sohopy.system.river.elements import Element, Reservoir, UnitGroup
from sohopy.system.time.clock import DAY, longest

Gauge = tuple[str, str]  # A quantity and its element.
NOTHING: "pd.Series[float]" = pd.Series(np.zeros(0), pd.DatetimeIndex([]))
# A gauge that has been silent for longer than both of these says nothing of today.
_LONGEST_SILENCE, _MOST_SILENT_STEPS = 31 * DAY, 3


@dataclass(frozen=True, eq=False)
class Record:
    """The past of the step at `time`. A silent gauge takes the `logged` orders, the forecast, or its own last value."""

    case: Case
    time: pd.Timestamp
    logged: Logged
    _known: dict[Gauge, "pd.Series[float]"] = field(default_factory=dict)

    @cached_property
    def oldest(self) -> pd.Timestamp:
        """The time of the oldest reading that can be carried forward."""
        return self.time - max(_LONGEST_SILENCE, _MOST_SILENT_STEPS * longest(self.case.clock.step))

    @cached_property
    def _flows(self) -> pd.DataFrame:
        return self.case.observed.before(self.time).table

    def series_of(self, gauge: Gauge) -> list[str]:
        """The observed series that the case names for a flow, or for the units that run. The first counts most."""
        return [name for name in _keys(gauge[0], self.case.river.elements[gauge[1]]) if isinstance(name, str)]

    def recorded(self, gauge: Gauge) -> "pd.Series[float]":
        """Each value that was observed, by tick."""
        if gauge not in self._known:
            found = [self._flows[name].dropna() for name in self.series_of(gauge) if name in self._flows]
            self._known[gauge] = _merged([each if gauge[0] == "inflow" else each.clip(lower=0.0) for each in found])
        return self._known[gauge]

    def stand_ins(self, gauge: Gauge) -> tuple["pd.Series[float]", str]:
        """The values that serve where none was observed, by tick, and what they are."""
        if gauge[0] == "inflow" and self.series_of(gauge):
            return self._forecast(gauge), "the forecast"
        if gauge not in self.logged:
            return NOTHING, ""
        orders, clock = self.logged[gauge].sort_index(), self.case.clock
        ticks = pd.date_range(orders.index[0], self.time - clock.tick, freq=clock.tick)
        lasting = longest(clock.step) - clock.tick
        return orders.reindex(ticks, method="ffill", tolerance=lasting).dropna(), "the logbook's order"

    def known(self, gauge: Gauge) -> "pd.Series[float]":
        return _merged([self.recorded(gauge), self.stand_ins(gauge)[0]])

    def is_kept(self, gauge: Gauge) -> bool:
        """Whether anything is known of it lately."""
        known = self.known(gauge)
        return len(known) > 0 and bool(known.index[-1] >= self.oldest)

    def at(self, gauge: Gauge, ticks: pd.DatetimeIndex) -> Floats:
        """Each value holds until the next, and the first also before its time. With none all are NaN."""
        known = self.known(gauge)
        if known.empty:
            return np.full(len(ticks), np.nan)
        return np.asarray(known.to_numpy()[np.maximum(known.index.searchsorted(ticks, side="right") - 1, 0)])

    def gaps(self, gauge: Gauge, since: pd.Timestamp) -> Iterator[str]:
        """Say where it was not observed since that time, and what stands in."""
        clock, known, (stand_ins, basis) = self.case.clock, self.known(gauge), self.stand_ins(gauge)
        ticks = pd.date_range(end=self.time - clock.tick, periods=(self.time - since) // clock.tick, freq=clock.tick)
        missing = ticks[ticks >= known.index[0]].difference(self.recorded(gauge).index)
        what = next((f'"{name}"' for name in self.series_of(gauge)), f"The {gauge[0]} at {gauge[1]}")
        for first, when in runs_of(missing, clock.tick)[-1:]:
            yield f"{what} has no value {when}, so {basis if first in stand_ins.index else 'its last value'} stands in."

    def source_of(self, gauge: Gauge) -> str:
        return next((f'observed series "{name}"' for name in self.series_of(gauge)), "the logbook")

    def read_at(self, gauges: list[Gauge]) -> pd.Timestamp | None:
        """The time up to which all of those gauges have reported, if they have."""
        ends = [self.recorded(gauge).index[-1:] + self.case.clock.tick for gauge in gauges]
        return min(end[0] for end in ends) if ends and all(map(len, ends)) else None

    def latest_inflows(self) -> tuple[Floats, str]:
        """Each site's inflow as best it was known before the first step's own, and what that rests on."""
        case, sites = self.case, self.case.river.sites
        flows = case.observed.last_step(self.time, case.clock.step, sites)
        if np.isfinite(flows).all():
            return flows, "from the last observed inflows"
        for name, archive in case.real_forecasts.items():
            if (feed := Issues(name, sites, archive.step, archive)).covers(self.time, self.time):
                return feed.at(self.time, 1, self.time).mean().flows[0, 0], f'from the forecast "{name}"'
        return np.zeros(len(sites)), "no earlier inflow being known"

    def readings(self, name: str) -> pd.DataFrame:
        """A storage, level or total at each tick up to the plan's start: its `value`, and when that was `read_at`."""
        observed = self.case.observed
        values = observed.table[name].loc[: self.time].dropna() if name in observed.table else NOTHING
        times = observed.read_at.get(name, values.index)
        read_at = times[np.maximum(times.searchsorted(values.index, side="right") - 1, 0)]
        return pd.DataFrame({"value": values, "read_at": read_at}, values.index)

    def _forecast(self, gauge: Gauge) -> "pd.Series[float]":
        """The mean that was last forecast for each tick since the last observed one."""
        if (key := ("forecast", gauge[1])) not in self._known:
            tick, sites, seen = self.case.clock.tick, tuple(self.series_of(gauge)), self.recorded(gauge).index
            feeds = [Issues(name, sites, tick, each) for name, each in self.case.real_forecasts.items()]
            means = {}
            first = max(self.oldest, seen[-1] + tick) if len(seen) else self.oldest
            for at in pd.date_range(first, self.time - tick, freq=tick):
                now = at + tick - pd.Timedelta(seconds=1)
                if feed := next((feed for feed in feeds if feed.covers(at, now)), None):
                    means[at] = float(feed.at(at, 1, now).mean().flows[0, 0, 0])
            self._known[key] = pd.Series(means) if means else NOTHING
        return self._known[key]


def _keys(quantity: str, element: Element) -> list[object]:
    """The values of the keys that can name a series of that quantity."""
    if isinstance(element, UnitGroup):
        return [element.kind.running] if quantity == "running" else []
    if isinstance(element, Reservoir) and quantity == "release":
        return [
            element.initial_release,
            element.recorded_release,
            element.in_transit if len(element.routes) == 1 else 0,
        ]
    if quantity in element.routes:
        return [element.routes[quantity].in_transit]
    if quantity == "flow":
        return [getattr(element, "initial_flow", None), element.in_transit if len(element.routes) == 1 else 0]
    return [element.inflow] if quantity == "inflow" else []


def _merged(parts: list["pd.Series[float]"]) -> "pd.Series[float]":
    """Where several have a value, the first counts."""
    found = [part for part in parts if len(part)]
    if len(found) < 2:
        return found[0] if found else NOTHING
    joined = pd.concat(found)
    return joined[~joined.index.duplicated()].sort_index()
