"""The periods over which a limit adds up: one span of dates, a span in every year, or each day, week, month or year."""

import re
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Self

import numpy as np
import pandas as pd

from sohopy.errors import suggest
from sohopy.system.arrays import Flags, Floats
from sohopy.system.time.clock import DAY, HOUR, Clock, parse_period, parse_time, time_label
from sohopy.system.time.schedules import parse_month_day
from sohopy.system.time.wall_clock import WallClock

_FREQUENCIES = {"day": "D", "week": "W-MON", "month": "MS", "year": "YS"}
_MONTH_DAY = re.compile(r"\d\d-\d\d")
_LONGEST = 367 * DAY
_EPOCH = pd.Timestamp("2000-01-01")  # A leap year.

Spans = tuple[pd.DatetimeIndex, pd.DatetimeIndex]  # When each period starts, and when it is over.


@dataclass(frozen=True)
class Every:
    """Each day, week, month or year of the calendar. A week starts on Monday."""

    unit: str

    def __str__(self) -> str:
        return f"each {self.unit}"

    def around(self, first: pd.Timestamp, last: pd.Timestamp, clock: Clock) -> Spans:
        edges = pd.date_range(first - _LONGEST, last + _LONGEST, freq=_FREQUENCIES[self.unit], normalize=True)
        starts = clock.day_starts(edges)
        return starts[:-1], starts[1:]


@dataclass(frozen=True)
class Yearly:
    """The same days of every year, given as days of a leap year. They may run through the new year."""

    first: pd.Timestamp
    last: pd.Timestamp

    def __str__(self) -> str:
        return f"{self.first:%m-%d} to {self.last:%m-%d} of each year"

    def around(self, first: pd.Timestamp, last: pd.Timestamp, clock: Clock) -> Spans:
        years, wraps = range(first.year - 1, last.year + 2), self.last < self.first
        # In a common year, a period from 29 February starts on 1 March, and one up to it ends on the 28th.
        starts = [self.first.replace(year=year, day=1) + (self.first.day - 1) * DAY for year in years]
        ends = [self.last + pd.DateOffset(years=year + wraps - _EPOCH.year) + DAY for year in years]
        return clock.day_starts(pd.DatetimeIndex(starts)), clock.day_starts(pd.DatetimeIndex(ends))


@dataclass(frozen=True)
class Once:
    """One period. An end that is given as a day, with no time, takes in the whole of that day."""

    first: pd.Timestamp
    last: pd.Timestamp
    whole_days: tuple[bool, bool]

    def __str__(self) -> str:
        ends = zip((self.first, self.last), self.whole_days, strict=True)
        return " to ".join(f"{time:%Y-%m-%d}" if is_day else time_label(time) for time, is_day in ends)

    def around(self, first: pd.Timestamp, last: pd.Timestamp, clock: Clock) -> Spans:
        start, end = pd.DatetimeIndex([self.first]), pd.DatetimeIndex([self.last])
        return (
            clock.day_starts(start) if self.whole_days[0] else start,
            clock.day_starts(end + DAY) if self.whole_days[1] else end + clock.tick,
        )


Recurrence = Every | Yearly | Once


def parse_recurrence(value: Any) -> Recurrence:
    if isinstance(value, str):
        if value not in _FREQUENCIES:
            raise ValueError(f'"{value}" is not a period. {suggest(value, _FREQUENCIES)} Or give two dates.')
        return Every(value)
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError('give the first and last day, as [2024-05-01, 2024-09-30] or ["05-01", "09-30"], or "month".')
    if all(_MONTH_DAY.fullmatch(str(day)) for day in value):
        return Yearly(*map(parse_month_day, value))
    first, last = (WallClock().read(end) if is_day(end) else parse_time(end) for end in value)
    whole_days = (is_day(value[0]), is_day(value[1]))
    parse_period([first.normalize() if whole_days[1] else first, last])  # Refuses one that ends before it starts.
    return Once(first, last, whole_days)


def is_day(value: object) -> bool:
    """Whether a typed time is a date alone."""
    return len(value.strip()) == len("YYYY-MM-DD") if isinstance(value, str) else not isinstance(value, datetime)


def hours_of(times: pd.DatetimeIndex) -> Floats:
    """Times as hours since one fixed moment."""
    return np.asarray((times - _EPOCH) / HOUR, dtype=np.float64)


@dataclass(frozen=True, eq=False)
class Periods:
    """A limit's periods in order, each with its bound. Times are as `hours_of` gives them.

    The methods take the `edges` of a run of steps. Where several periods end within one step they count as one.
    """

    starts: Floats
    ends: Floats
    bounds: Floats

    @classmethod
    def of(cls, spans: Spans, bounds: Floats) -> Self:
        return cls(hours_of(spans[0]), hours_of(spans[1]), bounds)

    def at(self, hours: Floats) -> Floats:
        """The bound of the period under way at each of those times, or NaN between the periods."""
        number = np.minimum(self._over_by(hours), len(self.ends) - 1)
        return np.where((self.starts[number] <= hours) & (hours < self.ends[number]), self.bounds[number], np.nan)

    def shares(self, edges: Floats) -> tuple[Floats, Flags, Floats]:
        """Each step's share in the period under way, whether that ends in the step, and its share in the next."""
        over = self._over_by(edges)
        closes = np.diff(over) > 0
        turn = np.where(closes, self.ends[over[1:] - 1], edges[1:])
        before, at_turn, after = (self._covered(hours) for hours in (edges[:-1], turn, edges[1:]))
        return (at_turn - before) / np.diff(edges), closes, (after - at_turn) / np.diff(edges)

    def due(self, edges: Floats) -> Floats:
        """The bound that falls due in each step, or NaN where no period ends."""
        over = self._over_by(edges)
        return np.where(np.diff(over) > 0, np.diff(np.append(0.0, np.cumsum(self.bounds))[over]), np.nan)

    def unfinished(self, edges: Floats) -> tuple[float, float, bool] | None:
        """Describe the period that goes on past the last step, unless there is none or another ends in that step.

        Returns its bound, the steps' share of the time that it had left, and whether it was under way at their start.
        """
        before, number = self._over_by(edges[-2:])
        if number > before or number == len(self.ends) or self.starts[number] >= edges[-1]:
            return None
        since = max(self.starts[number], edges[0])
        share = (edges[-1] - since) / (self.ends[number] - since)
        return float(self.bounds[number]), float(share), bool(self.starts[number] <= edges[0])

    def _over_by(self, hours: Floats) -> Any:
        """How many of the periods are over at each of those times."""
        return np.searchsorted(self.ends, hours + 1e-6, side="right")

    def _covered(self, hours: Floats) -> Floats:
        """The hours that lie within any period, up to each of those times."""
        number = np.minimum(self._over_by(hours), len(self.ends) - 1)
        lengths = self.ends - self.starts
        return np.asarray(
            (np.cumsum(lengths) - lengths)[number] + np.clip(hours - self.starts[number], 0, lengths[number])
        )
