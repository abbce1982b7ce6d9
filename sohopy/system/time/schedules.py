"""Values that change with the date: a number, a yearly calendar, dated changes or a named series."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from sohopy.system.arrays import Floats, Ints
from sohopy.system.time.clock import DAY, parse_time
from sohopy.system.time.wall_clock import WallClock
from sohopy.system.units import is_quantity, to_inside

T = TypeVar("T")
_EPOCH = pd.Timestamp("2000-01-01")  # A leap year, so that every day of the calendar has its own place.
_MARCH = 60  # The day of a leap year on which March starts.
_MONTH_DAY = re.compile(r"\d\d-\d\d")


def day_of_leap_year(times: pd.DatetimeIndex) -> Floats:
    """Days since 1 January, counted as in a leap year: 1 March is always day 60."""
    skipped = ~np.asarray(times.is_leap_year) & (np.asarray(times.month) > 2)
    return np.asarray(np.asarray(times.day_of_year) - 1 + skipped + np.asarray((times - times.normalize()) / DAY))


@dataclass(frozen=True)
class Timetable(Generic[T]):
    """Each value holds from its day until the next. The first also holds before its day, unless the table is yearly."""

    days: tuple[float, ...]
    values: tuple[T, ...]
    yearly: bool = False

    def place(self, times: pd.DatetimeIndex) -> Floats:
        return day_of_leap_year(times) if self.yearly else np.asarray((times - _EPOCH) / DAY)

    def at(self, time: pd.Timestamp) -> T:
        return self.values[self.positions(pd.DatetimeIndex([time]))[0] if len(self.values) > 1 else 0]

    def positions(self, times: pd.DatetimeIndex) -> Ints:
        """Which of `values` holds at each time."""
        if len(self.values) == 1:
            return np.zeros(len(times), dtype=np.int64)
        found = np.searchsorted(self.days, self.place(times) + 1e-9, side="right") - 1
        return np.asarray(found % len(self.days) if self.yearly else np.maximum(found, 0))


@dataclass(frozen=True)
class Schedule:
    """A number for every time, from a timetable or from the observed series of that name."""

    source: Timetable[float] | str
    unit: str
    linear: bool = False

    def __str__(self) -> str:
        if isinstance(self.source, str):
            return f'the series "{self.source}"'
        low, high = min(self.source.values), max(self.source.values)
        return f"{low:g}" if low == high else f"{low:g} to {high:g}, by date"

    def at(self, times: pd.DatetimeIndex, series: pd.DataFrame) -> Floats:
        """A series holds its nearest earlier value through gaps and past its end."""
        table = self.source
        if isinstance(table, str):
            known = series[table].dropna()
            return known.to_numpy(dtype=np.float64)[np.maximum(known.index.searchsorted(times, side="right") - 1, 0)]
        if self.linear:
            days = np.asarray((times - _EPOCH) / DAY)
            return np.asarray(np.interp(days, *(_dated(table, times) if table.yearly else (table.days, table.values))))
        return np.array(table.values)[table.positions(times)]

    def levels(self, series: pd.DataFrame) -> Floats:
        """Every value that the schedule lists."""
        if isinstance(self.source, str):
            return series[self.source].dropna().to_numpy(dtype=np.float64)
        return np.array(self.source.values)


def _dated(calendar: Timetable[float], times: pd.DatetimeIndex) -> tuple[Floats, Floats]:
    """Lay a yearly table's days and values on the real years around `times`. A missing 29 February is 1 March."""
    years = np.unique(times.to_numpy().astype("M8[Y]")[:, np.newaxis] + np.arange(-1, 2))[:, np.newaxis]
    starts, ends = ((year - _EPOCH.to_datetime64().astype("M8[D]")).astype(np.float64) for year in (years, years + 1))
    days = np.array(calendar.days)
    dated = starts + days - (366 - (ends - starts)) * (days >= _MARCH)
    return dated.ravel(), np.tile(calendar.values, len(years))


def parse_timetable(value: Any, parse: Callable[[Any], T]) -> Timetable[T]:
    """One value, a table keyed by "MM-DD", or a table keyed by dates."""
    if not isinstance(value, Mapping):
        return Timetable((0.0,), (parse(value),))
    yearly = {_MONTH_DAY.fullmatch(str(key)) is not None for key in value}
    if len(yearly) != 1:
        raise ValueError('give either days of the year, { "03-01" = 5 }, or dates, { 2024-03-01 = 5 }.')
    parse_key = parse_month_day if True in yearly else parse_time
    entries = {(parse_key(key) - _EPOCH) / DAY: parse(entry) for key, entry in value.items()}
    days = tuple(sorted(entries))
    return Timetable(days, tuple(entries[day] for day in days), yearly=True in yearly)


def parse_month_day(key: object) -> pd.Timestamp:
    try:
        return WallClock().read(f"{_EPOCH.year}-{key}")
    except ValueError:
        raise ValueError(f'"{key}" is not a day of the year. Write month-day, as "04-15".') from None


def amount_parser(unit: str, *, signed: bool = False) -> Callable[[Any], float]:
    def parse(value: Any) -> float:
        amount = to_inside(value, unit)
        if amount < 0 and not signed:
            raise ValueError(f"{amount:g} is negative. Give zero or more.")
        return amount

    return parse


def names_series(value: object) -> bool:
    return isinstance(value, str) and not is_quantity(value)


def schedule_parser(unit: str, *, signed: bool = False) -> Callable[[Any], Schedule]:
    def parse(value: Any) -> Schedule:
        if names_series(value):
            return Schedule(value, unit)
        between = "hold"
        if isinstance(value, Mapping):
            if any(isinstance(each, Mapping) and "by" in each for each in (value, *value.values())):
                raise ValueError(
                    "only a limit that can be broken may be a table with `by`. Write a rule of operation under "
                    '[limits], as sum = { "lake.release_m3s" = 1.0 } with the table as its max.'
                )
            value = dict(value)
            between = value.pop("between", between)
        if between not in ("hold", "linear"):
            raise ValueError(f'between = {between!r} is not known. Write "hold" or "linear".')
        return Schedule(parse_timetable(value, amount_parser(unit, signed=signed)), unit, between == "linear")

    return parse
