"""The time step, the horizon and the seasons."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import time
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import PlainValidator, ValidationInfo, model_validator

from sohopy.system.arrays import Ints
from sohopy.system.settings import Settings
from sohopy.system.time.grid import Grid
from sohopy.system.time.wall_clock import DAY as DAY
from sohopy.system.time.wall_clock import HOUR as HOUR
from sohopy.system.time.wall_clock import WallClock, wall_clock
from sohopy.system.time.zones import Zone, parse_zone

MONTH = pd.offsets.MonthBegin()
MAX_HORIZON = 10_000
# Either kind can be added to a time, and can be the `freq` of a range of times.
Step = pd.Timedelta | pd.offsets.MonthBegin
Stretches = tuple[tuple[int, Step], ...]

_MAX_TICKS = 50_000
_MEAN_MONTH = pd.Timedelta(days=365.25 / 12)
_LENGTHENING = '[[48, "1h"], [5, "1d"]]'
_MINUTES = {"d": 1440, "h": 60, "min": 1}


def parse_length(value: object) -> Step | None:
    """Read a length such as "6h", "7d" or "1mo". It is None unless it lies between a minute and a year."""
    match = re.fullmatch(r"\s*(?:(\d{1,4})\s*(d|h|min)|1\s*mo)\s*", str(value).lower())
    if match and not match[1]:
        return MONTH
    minutes = int(match[1]) * _MINUTES[match[2]] if match else 0
    return pd.Timedelta(minutes=minutes) if 0 < minutes <= 366 * 1440 else None


def parse_step(value: object) -> Step:
    step = parse_length(value)
    if step is None or (DAY % longest(step) and longest(step) % DAY):
        raise ValueError(
            f'"{value}" is not a step that divides a day, nor whole days up to a year, nor a month. '
            'Write "15min", "1h", "6h", "1d", "7d" or "1mo".'
        )
    return step


def longest(step: Step) -> pd.Timedelta:
    """The most that one such step can last."""
    return step if isinstance(step, pd.Timedelta) else 31 * DAY


def usual(step: Step) -> pd.Timedelta:
    """How long such steps last on average."""
    return step if isinstance(step, pd.Timedelta) else _MEAN_MONTH


def steps_from(origin: pd.Timestamp, times: pd.DatetimeIndex, step: Step) -> Ints:
    """Number the steps that hold `times`, where step 0 starts at `origin`."""
    if isinstance(step, pd.Timedelta):
        return np.asarray((times - origin) // step, dtype=np.int64)
    months = (times - (origin - origin.normalize())).to_numpy().astype("M8[M]")
    return np.asarray((months - origin.to_datetime64().astype("M8[M]")).astype(np.int64))


def shifted(starts: pd.DatetimeIndex, counts: Ints, step: Step) -> pd.DatetimeIndex:
    """Move each start of a step on by its count of steps."""
    times = starts.to_numpy()
    if isinstance(step, pd.Timedelta):
        return pd.DatetimeIndex(times + counts * step.to_timedelta64())
    months = times.astype("M8[M]")
    return pd.DatetimeIndex(months + counts + (times - months))


def _parse_horizon(value: object, info: ValidationInfo) -> int | Stretches:
    if type(value) is int and 1 <= value <= MAX_HORIZON:
        return value
    if not isinstance(value, list | tuple) or not value:
        raise ValueError(
            f"found {value!r:.60}, but a horizon is a whole number of steps from 1 to {MAX_HORIZON}. "
            f"Write 10, without quotes, or steps that lengthen, as {_LENGTHENING}."
        )
    stretches = tuple(map(_parse_stretch, value))
    step = info.data.get("step", stretches[0][1])
    if stretches[0][1] != step:
        raise ValueError(f'its first steps must be those of time.step. Begin it with [COUNT, "{step_label(step)}"].')
    for (_, earlier), (_, later) in pairwise(stretches):
        if longest(later) < longest(earlier) or longest(later) % min(longest(step), DAY):
            raise ValueError(
                f'"{step_label(later)}" cannot follow "{step_label(earlier)}". Put the shorter steps first, and make '
                f"each a whole multiple of {step_label(min(longest(step), DAY))}."
            )
    if (total := sum(count for count, _ in stretches)) > MAX_HORIZON:
        raise ValueError(f"it has {total} steps, and {MAX_HORIZON} is the most. Use fewer and longer steps.")
    return stretches


def _parse_stretch(pair: object) -> tuple[int, Step]:
    count, text = pair if isinstance(pair, list | tuple) and len(pair) == 2 else (0, "")
    if type(count) is not int or count < 1 or (step := parse_length(text)) is None:
        raise ValueError(f"{pair!r:.60} is not a count of steps and their length. Write {_LENGTHENING}.")
    return count, step


def parse_time(value: object) -> pd.Timestamp:
    """Read a typed date or time that names a step. It is local unless it has an offset."""
    return wall_clock().read(value)


def parse_moment(value: object) -> pd.Timestamp:
    """The same for a time that need not start a step, such as that of an issue."""
    return wall_clock().read(value, exact=True)


def parse_time_of_day(value: object) -> pd.Timedelta:
    """Read a time of day, as the time since midnight."""
    text = value.isoformat() if isinstance(value, time) else str(value).strip()
    if not (found := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(:00)?", text)):
        raise ValueError(f'"{value}" is not a time of day. Write it as "07:00".')
    return pd.Timedelta(hours=int(found[1]), minutes=int(found[2]))


def year_fault(time: pd.Timestamp) -> str | None:
    """Say so, in words that follow the time, if it lies beyond what pandas can count in nanoseconds."""
    inside = pd.Timestamp.min.year < time.year < pd.Timestamp.max.year
    return None if inside else "lies outside the years 1678 to 2261. Look for a mistyped year."


def time_label(time: pd.Timestamp) -> str:
    """Write a day as its date, and a time as ISO text: local and with its offset, where the case has a zone."""
    return wall_clock().label(time)


def time_in_words(time: pd.Timestamp) -> str:
    """Write a local time for prose, as "2024-03-10" or "2024-03-10 06:00"."""
    return wall_clock().in_words(time)


def step_label(step: Step) -> str:
    if not isinstance(step, pd.Timedelta):
        return "1mo"
    minutes = round(step.total_seconds() / 60)
    return next(f"{minutes // size}{unit}" for unit, size in _MINUTES.items() if minutes % size == 0)


@dataclass(frozen=True)
class Period:
    """A run of steps, by the starts of its first and its last."""

    first: pd.Timestamp
    last: pd.Timestamp

    def __str__(self) -> str:
        return f"{time_label(self.first)} to {time_label(self.last)}"

    def __contains__(self, time: pd.Timestamp) -> bool:
        return self.first <= time <= self.last

    def times(self, step: Step) -> pd.DatetimeIndex:
        return pd.date_range(self.first, self.last, freq=step)


def parse_period(value: object) -> Period:
    if isinstance(value, Period):
        return value
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("a period is its first and last step. Write [2003-09-01, 2003-12-17].")
    period = Period(parse_time(value[0]), parse_time(value[1]))
    if period.last < period.first:
        raise ValueError(f"{period} ends before it starts. Put the earlier date first.")
    return period


Dates = Annotated[Period, PlainValidator(parse_period)]


def wall_clock_of(document: Mapping[str, Any]) -> WallClock:
    """The wall clock of a case file. It is needed to read the file, so a fault is left for that to find."""
    wall = WallClock()
    with suppress(AttributeError, LookupError, TypeError, ValueError):
        table = document["time"]
        parse_zone(table["zone"])
        wall = WallClock(table["zone"])
        wall = replace(wall, tick=min(longest(parse_step(table["step"])), DAY))
        start = wall.read(table["seasons"][0][0]) if table.get("seasons") else pd.Timestamp(0)
        wall = replace(wall, offset=(start - start.normalize()) % wall.tick)
    return wall


class Clock(Settings):
    """The `[time]` table.

    Series and forecasts are held by the `tick`, which is the step or a day, whichever is shorter. Plans and seasons
    run on a `Grid` of steps that are each a whole number of ticks.
    """

    step: Annotated[Step, PlainValidator(parse_step)]
    horizon: Annotated[int | Stretches, PlainValidator(_parse_horizon)] = 10
    seasons: tuple[Dates, ...] = ()
    zone: Zone | None = None
    decided_at: Annotated[pd.Timedelta, PlainValidator(parse_time_of_day)] | None = None

    @model_validator(mode="after")
    def _seasons_lie_on_one_grid(self) -> Self:
        for season in self.seasons:
            if fault := self.period_fault(season):
                raise ValueError(f"the season {season} {fault}")
        if self.horizon_ticks > _MAX_TICKS:
            raise ValueError(f"the horizon lasts over {_MAX_TICKS:,} times {step_label(self.tick)}. Shorten it.")
        return self

    def period_fault(self, period: Period) -> str | None:
        """Say what is wrong, in words that follow the period's name, if it is not a run of whole steps."""
        if fault := year_fault(period.first) or year_fault(period.last):
            return fault
        first = self.floor(period.first)
        if isinstance(self.step, pd.Timedelta):  # Listing the steps up to a mistyped year would take gigabytes.
            last = period.last - (period.last - first) % self.step
        else:
            last = Period(first, period.last).times(self.step)[-1]
        if (first, last) == (period.first, period.last):
            return None
        origin = " from the first season's start" if self.step == self.tick else ""
        return (
            f"is not a whole number of steps{origin}. "
            f"Give the starts of its first and last steps, such as {Period(first, last)}."
        )

    @property
    def tick(self) -> pd.Timedelta:
        return min(longest(self.step), DAY)

    @property
    def ticks_per_step(self) -> float:
        """The ticks in a step, on average."""
        return usual(self.step) / self.tick

    @property
    def longest_step(self) -> int:
        """The most ticks in one of the case's own steps."""
        return longest(self.step) // self.tick

    @property
    def stretches(self) -> Stretches:
        """The horizon as runs of equal steps, each with its count and its length."""
        return ((self.horizon, self.step),) if isinstance(self.horizon, int) else self.horizon

    @property
    def horizon_steps(self) -> int:
        return sum(count for count, _ in self.stretches)

    @property
    def horizon_ticks(self) -> int:
        """The most ticks that a horizon can cover."""
        return sum(count * (longest(step) // self.tick) for count, step in self.stretches)

    @property
    def offset(self) -> pd.Timedelta:
        """How long after midnight a day's first tick starts. The first season sets it."""
        if not self.seasons:
            return pd.Timedelta(0)
        start = self.seasons[0].first
        return (start - start.normalize()) % self.tick

    @property
    def wall_clock(self) -> WallClock:
        return WallClock(self.zone, self.tick, self.offset)

    def day_starts(self, dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """When each of those days begins: as long after the wall clock's midnight as in the first season."""
        if not self.seasons or self.tick == DAY:
            return self.wall_clock.at(dates + self.offset)
        start = self.wall_clock.local_time(self.seasons[0].first).tz_localize(None)
        return self.wall_clock.at(dates + (start - start.normalize()) % self.tick)

    @property
    def hours(self) -> float:
        """The hours in a tick."""
        return self.tick / HOUR

    @property
    def days(self) -> float:
        """The days in a tick."""
        return self.tick / DAY

    @property
    def volume(self) -> float:
        """The hm3 that one m3/s carries in a tick."""
        return self.tick.total_seconds() / 1e6

    def floor(self, time: pd.Timestamp) -> pd.Timestamp:
        """Find the last time up to `time` at which a step can start. A step of several days can start on any day."""
        start = time - (time - time.normalize() - self.offset) % self.tick
        return start.replace(day=1) if self.step == MONTH else start

    def decision(self, step: pd.Timestamp) -> pd.Timestamp:
        """When the orders of that step are decided: at its start, unless its first tick holds `decided_at`."""
        if self.decided_at is None:
            return step
        times = WallClock(self.zone, HOUR).at(pd.date_range(step.normalize(), periods=2) + self.decided_at)
        return next((at for at in times if step <= at < step + self.tick), step)

    def is_step(self, time: pd.Timestamp) -> bool:
        return self.floor(time) == time

    def season_of(self, time: pd.Timestamp) -> Period | None:
        return next((season for season in self.seasons if time in self.in_ticks(season)), None)

    def in_ticks(self, period: Period) -> Period:
        """Give a period of steps by its first and its last tick."""
        return Period(period.first, period.last + self.step - self.tick)

    def ticks_from(self, start: pd.Timestamp, count: int) -> pd.DatetimeIndex:
        return pd.date_range(start, periods=count, freq=self.tick)

    def grid(self, start: pd.Timestamp, steps: int) -> Grid:
        """Lay out so many of the case's own steps."""
        return Grid(self.tick, self._sizes(start, steps, self.step))

    def horizon_grid(self, start: pd.Timestamp) -> Grid:
        """Lay out the steps of a plan that has its whole horizon."""
        sizes: tuple[int, ...] = ()
        for count, step in self.stretches:
            sizes += self._sizes(start + sum(sizes) * self.tick, count, step)
        return Grid(self.tick, sizes)

    def with_tail(self, grid: Grid, steps: int) -> Grid:
        """Add the steps of a tail. Each is as long as a step can be, so that all the water on its way arrives."""
        return Grid(self.tick, grid.sizes + (self.longest_step,) * steps)

    def _sizes(self, start: pd.Timestamp, count: int, step: Step) -> tuple[int, ...]:
        """Months are those of the calendar, so the first may be what is left of one."""
        if isinstance(step, pd.Timedelta):
            return (step // self.tick,) * count
        ends = pd.date_range((start - self.offset).normalize() + MONTH, periods=count, freq=MONTH) + self.offset
        return tuple(np.diff((ends - start) // self.tick, prepend=0).tolist())
