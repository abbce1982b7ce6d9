"""The wall clock, by which people type and read times. Inside, a case keeps its zone's standard time all year.

Times are read and written in many places that know nothing of the case, such as a key's parser or a warning. So each
way into the library puts its case's wall clock in force for the call, as `decimal` does with its context.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import date
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np
import pandas as pd

from sohopy.system.time.zones import parse_zone, standard_offset, standard_offsets

DAY = pd.Timedelta(days=1)
HOUR = pd.Timedelta(hours=1)
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?(Z|[-+]\d\d(:?\d\d)?)?)?")

P = ParamSpec("P")
R = TypeVar("R")


@dataclass(frozen=True)
class WallClock:
    """The clock of a case in that `zone`. A day's first `tick` starts `offset` after midnight, if that is known yet."""

    zone: str | None = None
    tick: pd.Timedelta = DAY
    offset: pd.Timedelta | None = None

    @contextmanager
    def in_force(self) -> Iterator[None]:
        token = _IN_FORCE.set(self)
        try:
            yield
        finally:
            _IN_FORCE.reset(token)

    def read(self, value: object, *, exact: bool = False) -> pd.Timestamp:
        """Put a typed time on the case's clock. It is local unless it has an offset.

        A pandas time with no zone is not typed: it is on the case's clock already, as those of results are. Steps of
        over an hour cannot follow the clocks' changes, so unless `exact` a time may name such a step in either of the
        zone's offsets.
        """
        time = _timestamp(value)
        if time.tzinfo is not None:
            if self.zone is None:
                raise ValueError(
                    f'"{value}" has a UTC offset, but the case has no zone. Set time.zone, or leave it out.'
                )
            return self._standard(time)
        if self.zone is None or isinstance(value, pd.Timestamp) or not 1678 < time.year < 2261:
            return time
        if self.is_day(time) or (self.tick == DAY and self.offset is None and not exact):
            return time
        readings = self._readings(time)
        others = (time, time - HOUR) if self.tick > HOUR and not exact else ()
        if steps := [each for each in (*readings, *others) if others and self._starts_a_tick(each)]:
            return steps[0]
        if len(readings) == 1:
            return readings[0]
        if not readings:
            raise ValueError(f'"{value}" does not exist in {self.zone}: the clocks go forward then. Give another time.')
        first, second = map(self.label, readings)
        raise ValueError(f'"{value}" comes twice in {self.zone}: the clocks go back then. Write {first} or {second}.')

    def _readings(self, wall: pd.Timestamp) -> list[pd.Timestamp]:
        """The times at which the wall clock shows that: none, one or two."""
        both = (wall.tz_localize(parse_zone(self.zone or "UTC"), first, "NaT") for first in (True, False))
        return sorted({self._standard(time) for time in both if pd.notna(time)})

    def _standard(self, time: pd.Timestamp) -> pd.Timestamp:
        return time.tz_convert(None) + pd.Timedelta(seconds=standard_offset(self.zone, time.year))

    def _starts_a_tick(self, time: pd.Timestamp) -> bool:
        return self.offset is None or (time - time.normalize()) % self.tick == self.offset

    def at(self, wall: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """When the wall clock first shows each of those times, or jumps past it."""
        if self.zone is None or self.tick == DAY:
            return wall
        local = wall.tz_localize(parse_zone(self.zone), np.ones(len(wall), dtype=bool), "shift_forward")
        return pd.DatetimeIndex(local.tz_convert(None) + self._ahead(wall))

    def local(self, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """Give times their zone. Days stay as they are."""
        if self.zone is None or self.is_day(times.dropna()):
            return times
        return pd.DatetimeIndex(times - self._ahead(times)).tz_localize("UTC").tz_convert(parse_zone(self.zone))

    def _ahead(self, times: pd.DatetimeIndex) -> Any:
        seconds = times.fillna(times.min()).to_numpy().astype("M8[s]").astype(np.int64)
        return standard_offsets(self.zone, seconds).astype("m8[s]")

    def is_day(self, times: pd.Timestamp | pd.DatetimeIndex) -> bool:
        """Whether they are written as dates. In a case that has a zone and shorter steps, midnight is a time too."""
        whole_days = self.zone is None or self.tick == DAY
        return bool(np.all(whole_days & (times == times.normalize())))

    def local_time(self, time: pd.Timestamp) -> pd.Timestamp:
        if self.zone is None or self.is_day(time) or not 1678 < time.year < 2261:
            return time
        utc = time - pd.Timedelta(seconds=standard_offset(self.zone, time.year))
        return utc.tz_localize("UTC").tz_convert(parse_zone(self.zone))

    def label(self, time: pd.Timestamp) -> str:
        return time.strftime("%Y-%m-%d") if self.is_day(time) else self.local_time(time).isoformat(timespec="seconds")

    def in_words(self, time: pd.Timestamp) -> str:
        """Only a time that comes twice needs its offset."""
        day, _, rest = self.label(time).partition("T")
        twice = self.zone and rest and len(self._readings(self.local_time(time).tz_localize(None))) > 1
        return f"{day} {rest[:8].removesuffix(':00')}{rest[8:] if twice else ''}".rstrip()


_IN_FORCE = ContextVar("wall_clock", default=WallClock())  # noqa: B039  It is frozen.


def _timestamp(value: object) -> pd.Timestamp:
    """Text must be ISO, so that day and month are never guessed."""
    if not (isinstance(value, date) or (isinstance(value, str) and _ISO.fullmatch(value.strip()))):
        raise ValueError(f'"{value}" is not a date. Write it as 2003-09-01 or 2003-09-01T06:00:00.')
    try:
        return pd.Timestamp(value)
    except ValueError:
        raise ValueError(f'"{value}" is not a day of the calendar. Write year-month-day.') from None


def wall_clock() -> WallClock:
    """The one that is in force."""
    return _IN_FORCE.get()


def wall_time(time: pd.Timestamp) -> pd.Timestamp:
    """What the wall clock shows at that time."""
    return wall_clock().local_time(time).tz_localize(None)


def in_local_time(function: Callable[P, R]) -> Callable[P, R]:
    """Run a function under the `wall_clock` of the case or the result that it is given."""

    @wraps(function)
    def local_function(*arguments: P.args, **options: P.kwargs) -> R:
        owners = (each for each in (*arguments, *options.values()) if hasattr(each, "wall_clock"))
        with getattr(next(owners, None), "wall_clock", wall_clock()).in_force():
            return function(*arguments, **options)

    return local_function


def with_zones(table: pd.DataFrame) -> pd.DataFrame:
    """Give a table's columns of times their zone, for a file."""
    table = table.copy(deep=False)
    for position, (_, column) in enumerate(table.items()):
        if pd.api.types.is_datetime64_dtype(column):
            table.isetitem(position, wall_clock().local(pd.DatetimeIndex(column)).array)
    return table
