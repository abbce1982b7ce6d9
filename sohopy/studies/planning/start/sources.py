"""How far back the record must be run for one start, and the totals that it adds up to."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sohopy.simulation.limits import running_totals
from sohopy.simulation.simulator import state_after
from sohopy.studies.planning.start.history import History, edges_since, gauges_behind, memory_of
from sohopy.studies.planning.start.record import Gauge, Record
from sohopy.studies.planning.start.storages import LakeGauge
from sohopy.system.river.river import River
from sohopy.system.river.state import State
from sohopy.system.time.clock import HOUR


@dataclass(frozen=True)
class Total:
    """What a period has used. It was added up from the `gauges`, `since` that time."""

    amount: float
    source: str
    read_at: pd.Timestamp | None
    gauges: list[Gauge]
    since: pd.Timestamp


@dataclass(frozen=True, eq=False)
class Sources:
    """The record is run only when some figure asks for it, and from its season's opening if it needs that much."""

    record: Record
    season_opening: Callable[[], State | None]

    @cached_property
    def lakes(self) -> dict[str, LakeGauge]:
        return {name: LakeGauge(self.record, name) for name in self.record.case.river.reservoirs}

    @cached_property
    def is_underway(self) -> bool:
        """Whether the case has seasons and none opens at this step, so that its opening numbers are for another."""
        seasons = self.record.case.clock.seasons
        return bool(seasons) and all(season.first != self.record.time for season in seasons)

    @cached_property
    def state(self) -> State:
        return state_after(self.history.trace)

    @cached_property
    def history(self) -> History:
        record, river = self.record, self.record.case.river
        totals = filter(None, map(self._counted_since, river.named_limits))
        marks = [record.time, *(time for lake in self.lakes.values() for time in lake.latest), *totals]
        timed = (river.unit_groups[name] for name in river.timed_units)
        hours = max((max(group.hours_up, group.hours_down) for group in timed), default=0.0)
        since = river.clock.floor(min(marks) - memory_of(river) - hours * HOUR)
        start = self._opening if self._first and since < self._first else None
        edges = edges_since(record, self._first if start and self._first else since, marks)
        storages = {name: lake.storages if start else lake.storages_from(edges) for name, lake in self.lakes.items()}
        is_late = any(lake.is_late for lake in self.lakes.values())
        return History.of(record, edges, start or at_rest(river), storages, infer=is_late)

    def began(self, name: str) -> pd.Timestamp | None:
        """When the limit's period that is under way began, if there is one."""
        over, time = self.record.case.river.named_limits[name].over, self.record.time
        if over is None:
            return None
        starts, ends = over.around(time, time, self.record.case.clock)
        return next(iter(starts[(starts <= time) & (time < ends)]), None)

    def total(self, name: str) -> Total | None:
        """The period's last known total and what the record adds to it, or None if the record does not reach so far."""
        read, source = self._read_totals(name)
        if self.record.time in read.index:
            return Total(float(read.iloc[-1]), source, self.record.time, [], self.record.time)
        if (since := self._counted_since(name)) is None:
            return None
        history, gauges = self.history, self._gauges_of(name) or []
        limit = next(limit for limit in self.record.case.river.period_limits if limit.name == name)
        carried = pd.Series([history.trace.situation.state.used[name], *running_totals(history.trace, limit)[1][0]])
        carried.index, amount = history.edges, float(carried.iloc[-1])
        if len(read) and since in carried.index:
            return Total(amount + read[since] - carried[since], f"{source}, carried forward", since, gauges, since)
        return Total(amount, "the recorded flows", self.record.read_at(gauges), gauges, since)

    def _read_totals(self, name: str) -> tuple["pd.Series[float]", str]:
        """The totals that are known from within the period, and where they are from."""
        record, series = self.record, self.record.case.river.named_limits[name].used
        read, source = (
            record.readings(series if isinstance(series, str) else "")["value"],
            f'observed series "{series}"',
        )
        if not isinstance(series, str) and ("used", name) in record.logged:
            read, source = record.logged["used", name].sort_index(), "the logbook"
        return read[(read.index > (self.began(name) or record.time)) & (read.index <= record.time)], source

    def _gauges_of(self, name: str) -> list[Gauge] | None:
        terms = self.record.case.river.named_limits[name].sum
        found = [gauges_behind(self.record, (quantity, element)) for element, quantity, _ in terms]
        return None if None in found else [gauge for gauges in found for gauge in gauges or ()]

    def _counted_since(self, name: str) -> pd.Timestamp | None:
        """From when the record must add up a period, if it must and can."""
        began, (read, _) = self.began(name), self._read_totals(name)
        if began is None or self.record.time in (began, *read.index[-1:]) or (gauges := self._gauges_of(name)) is None:
            return None
        since = read.index[-1] if len(read) else began
        since = self._first if self._first and since < self._first and self._opening else since
        return since if all(self.record.known(gauge).index[0] <= since for gauge in gauges) else None

    @cached_property
    def _first(self) -> pd.Timestamp | None:
        """The first step of the season that is under way."""
        season = self.record.case.clock.season_of(self.record.time)
        return season.first if season and self.is_underway else None

    @cached_property
    def _opening(self) -> State | None:
        return self.season_opening()


def at_rest(river: River) -> State:
    """A start so long before the plan's that nothing of it is left."""
    quantities = ("release", "running", *(quantity for _, quantity in river.remembered))
    return State(
        river.capacities / 2,
        dict.fromkeys(quantities, np.zeros(len(river.elements))),
        np.zeros((len(river.reaches), river.longest_span)),
        dict.fromkeys(river.named_limits, 0.0),
        {reach.number: np.zeros(reach.routing.parts + 1) for reach in river.reaches if reach.routing},
    )
