"""The rows of one series, from one file or several, with their times on one clock."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from sohopy.errors import InputError, Problem
from sohopy.formats.align.selection import Chosen
from sohopy.formats.raw import DAY, Raw, joined, label_of, seconds_of, times_of
from sohopy.system.arrays import Flags, Ints
from sohopy.system.time.zones import parse_zone, standard_offsets


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows from `starts[i]` on came from `files[i]`."""

    name: str
    raw: Raw
    files: Sequence[str]
    starts: Ints

    def place(self, row: int) -> tuple[str, str]:
        file = self.files[int(np.searchsorted(self.starts, row, side="right")) - 1]
        line = 0 if self.raw.lines is None else self.raw.lines[row]
        return file, f"line {line}" if line else ""

    def fault(self, row: int, message: str) -> InputError:
        return InputError(Problem(*self.place(row), message))


def rows_of(parts: Sequence[Chosen]) -> Rows:
    """Files are joined before they are resampled, so that a step may begin in one and end in the next."""
    starts = np.cumsum([0, *(part.raw.values.size for part in parts[:-1])])
    return Rows(parts[0].name, joined([part.raw for part in parts]), [part.file for part in parts], starts)


def on_clock(rows: Rows, file_zone: str | None, clock_zone: str | None, *, is_state: bool) -> Rows:
    """Times with no zone, in a source with none, are on the clock already."""
    raw = rows.raw
    if not raw.utc and file_zone is None:
        return rows
    # Daily values keep their calendar day when the clocks change. But a reading at 08:00 is a moment.
    daily = (raw.period or DAY) >= DAY and not ((raw.times - raw.times[0]) % DAY).any()
    by_calendar = daily and not raw.utc and not (is_state and raw.times[0] % DAY)

    def moved(times: Ints, first: Flags | bool) -> Ints:
        if by_calendar:
            return times - standard_offsets(file_zone, times) + standard_offsets(clock_zone, times)
        times = times if raw.utc else _to_utc(rows, times, str(file_zone), first)
        if raw.period == DAY and not ((wall := _to_wall(times, clock_zone)) % DAY).any():
            return wall
        ahead = standard_offsets(clock_zone, times)
        if daily and raw.utc:  # They stay even where a law has changed standard time.
            return times + min(ahead.min(), ahead.max(), key=lambda each: bool((times[0] + each) % DAY))
        return times + ahead

    times = moved(raw.times, daily or raw.utc or _first_occurrences(raw))
    return replace(rows, raw=replace(raw, times=times, issues=None if raw.issues is None else moved(raw.issues, True)))


def in_summer(times: Ints, zone: str) -> bool:
    """Whether the zone keeps summer time on any of those days."""
    days = pd.unique(times // DAY) * DAY
    return bool((_to_wall(days, zone) != days + standard_offsets(zone, days)).any())


def _to_wall(utc: Ints, zone: str | None) -> Ints:
    return seconds_of(times_of(utc).tz_localize("UTC").tz_convert(parse_zone(zone or "UTC")).tz_localize(None))


def _first_occurrences(raw: Raw) -> Flags:
    """An hour comes twice when the clocks go back: first in daylight time, unless the file runs backwards."""
    keys = pd.DataFrame({"time": raw.times, "issue": raw.issues, "member": raw.member_rows})
    return ~keys.duplicated(keep="last" if raw.times[0] > raw.times[-1] else "first").to_numpy()


def _to_utc(rows: Rows, wall: Ints, zone: str, daylight: Flags | bool) -> Ints:
    """Some markets keep an empty row for the hour that the clocks skip."""
    localized = partial(times_of(wall).tz_localize, parse_zone(zone), ambiguous=daylight)
    if (skipped := localized(nonexistent="NaT").isna() & ~np.isnan(rows.raw.values).all(axis=1)).any():
        row = int(np.argmax(skipped))
        remedy = 'If the file keeps standard time all year, give `zone` as an offset such as "-05:00".'
        raise rows.fault(row, f"{label_of(wall[row])} does not exist in {zone}: the clocks went forward. {remedy}")
    return seconds_of(localized(nonexistent="shift_forward").tz_convert(None))
