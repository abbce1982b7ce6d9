"""A lake's gauge: its readings as storages, and whether the recorded flows can explain the last."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sohopy.errors import Problem
from sohopy.sentences import argument, sentence
from sohopy.studies.planning.start.history import History, gauges_into
from sohopy.studies.planning.start.record import NOTHING, Gauge, Record
from sohopy.system.river.elements import Reservoir
from sohopy.system.time.clock import time_in_words

# The flows may miss a reading by this share of the capacity, or of the water that passed, as that is gauged no better.
_MOST_MISSED = 0.1


@dataclass(frozen=True, eq=False)
class LakeGauge:
    record: Record
    name: str

    @property
    def lake(self) -> Reservoir:
        return self.record.case.river.reservoirs[self.name]

    @property
    def quantity(self) -> str:
        return "storage" if self.lake.initial_level is None else "level"

    @property
    def series(self) -> str:
        """The name of its observed series. It is empty where the case gives a number."""
        given = getattr(self.lake, f"initial_{self.quantity}")
        return given if isinstance(given, str) else ""

    @property
    def number(self) -> float | None:
        """The storage that the case gives as a number, if it does and the logbook has no newer one."""
        given, curve = getattr(self.lake, f"initial_{self.quantity}"), self.lake.level_curve
        if isinstance(given, str) or len(self.by_hand):
            return None
        return float(curve.inverse()(given) if curve and self.quantity == "level" else given)

    @property
    def option(self) -> str:
        return argument(self.quantity, "HM3" if self.quantity == "storage" else "M", of=self.name)

    @cached_property
    def by_hand(self) -> "pd.Series[float]":
        """The storages that plans in the logbook were lately given, where the gauge was not read."""
        given = self.record.logged.get(("storage", self.name), NOTHING)
        read = self.record.case.observed.read_at.get(self.series, ())
        return given[~given.index.isin(read)].sort_index().loc[self.record.oldest : self.record.time]

    @cached_property
    def rows(self) -> pd.DataFrame:
        """Its `value` at each tick that has one, when that was `read_at`, and the `storage` that it stands for."""
        rows = self.record.readings(self.series)
        curve = self.lake.level_curve.inverse() if self.lake.level_curve and self.quantity == "level" else None
        rows = rows.assign(storage=curve(rows["value"].to_numpy()) if curve else rows["value"].clip(lower=0.0))
        given = self.by_hand
        values = self.lake.level_curve(given.to_numpy()) if curve and self.lake.level_curve else given
        by_hand = pd.DataFrame({"value": values, "read_at": given.index, "storage": given}, given.index)
        return pd.concat([rows.drop(given.index, errors="ignore"), by_hand]).sort_index() if len(given) else rows

    @cached_property
    def storages(self) -> "pd.Series[float]":
        """The storages that were read, and not merely held over from an earlier tick."""
        rows = self.rows
        fresh = rows.index - pd.DatetimeIndex(rows["read_at"]) < self.record.case.clock.tick
        return rows["storage"].loc[np.asarray(fresh, dtype=bool)]

    def storages_from(self, times: pd.DatetimeIndex) -> "pd.Series[float]":
        """The same at those times, where the first reading, or the case's number, also holds before its own."""
        known = self.storages.reindex(times) if self.number is None else pd.Series(self.number, times)
        return known.bfill(limit_area="outside")

    @property
    def latest(self) -> pd.DatetimeIndex:
        """The times of the last reading, and of the two before it by which it is judged."""
        return pd.DatetimeIndex(self.storages.loc[self.record.oldest :].index[-3:])

    @property
    def is_late(self) -> bool:
        """Whether its last reading must be carried forward. With no record of releases, a held one serves."""
        time = self.record.time
        if self.latest.empty or self.latest[-1] == time:
            return False
        return time not in self.rows.index or self.record.is_kept(("release", self.name))

    @property
    def flows(self) -> list[Gauge]:
        """The gauges of what comes and goes, as far as the lake has them."""
        own = (gauge for gauge in self._outflows if self.record.is_kept(gauge))
        return [*(gauges_into(self.record, self.name) or ()), *own]

    @property
    def _outflows(self) -> list[Gauge]:
        pumps = self.record.case.river.pumps.items()
        return [("release", self.name), *(("pumped", name) for name, pump in pumps if pump.source == self.name)]

    @property
    def has_balance(self) -> bool:
        """Whether all that comes and goes is gauged."""
        return gauges_into(self.record, self.name) is not None and all(map(self.record.is_kept, self._outflows))

    @property
    def can_be_judged(self) -> bool:
        """Whether the last readings were taken as a step began, and every flow between them was recorded."""
        river, times = self.record.case.river, self.latest[-2:]
        if len(times) < 2 or (self.rows["read_at"][times] != times).any() or not self.has_balance:
            return False
        ticks = pd.date_range(times[0] - river.tail_ticks * river.clock.tick, times[1], freq=river.clock.tick)[:-1]
        is_diverted = any(river.elements[name].diversion for name in _feeding(self.record, self.name))
        is_ordered = is_diverted or self.name in self.record.case.economics.yielding
        return not is_ordered and all(ticks.isin(self.record.recorded(gauge).index).all() for gauge in self.flows)

    def unexplained(self, history: History) -> Problem | None:
        """Refuse a reading that follows from neither of the two before it, since one of those may be the wrong one."""
        times = self.latest[self.latest >= history.edges[0]]
        if len(times) < 2:
            return None
        misses = np.cumsum([self.storages[time] - history.storage_before(self.name, time) for time in times[:0:-1]])
        if np.abs(misses).min() <= _MOST_MISSED * max(self.lake.capacity, history.passed(self.name, *times[-2:])):
            return None
        text = (
            '"{}" puts {} at {:hm3} on {}, but the recorded flows since {} give {:hm3}. '
            "Correct the reading or the flows, or give the right figure with {}."
        )
        read, (earlier, last) = self.storages[times[-1]], map(time_in_words, times[-2:])
        option = argument("storage", "HM3", of=self.name)
        message = sentence(text, self.series, self.name, read, last, earlier, read - misses[0], option)
        return Problem(*self.record.case.observed.place(self.series, times[-1]), message)


def _feeding(record: Record, lake: str) -> set[str]:
    """The elements whose water reaches a lake without passing through another."""
    river, found, below = record.case.river, set[str](), [lake]
    while below:
        sources = {reach.source for reach in river.reaches_into[below.pop()]} - found
        found |= sources
        below += sources - river.reservoirs.keys()
    return found
