"""Move a series' times from the clock of its file to that of the case."""

from functools import partial

import numpy as np
import pandas as pd

from sohopy.formats.align.selection import Chosen
from sohopy.formats.raw import DAY, Raw, label_of, seconds_of, times_of
from sohopy.system.arrays import Flags, Ints
from sohopy.system.time.zones import parse_zone, standard_offsets

_IN_UTC = "has a time zone, and none was chosen for the clock (time.zone in a case), so times are in UTC."


def on_clock(series: Chosen, file_zone: str | None, clock_zone: str | None, *, is_state: bool) -> Chosen:
    """Times with no zone, in a source with none, are on the clock already."""
    raw = series.raw
    if not (raw.utc or file_zone or clock_zone):
        return series
    daily = (raw.period or DAY) >= DAY and not ((raw.times - raw.times[0]) % DAY).any()
    if clock_zone and not (raw.utc or file_zone):
        doubt = f'states no zone, and was taken to keep no summer time. If it does, set zone = "{clock_zone}".'
        return series.noting(doubt) if not daily and _in_summer(raw.times, clock_zone) else series

    def moved(times: Ints, first: Flags | bool) -> Ints:
        # Daily values keep their calendar day when the clocks change. But a reading at 08:00 is a moment.
        if daily and not raw.utc and not (is_state and raw.times[0] % DAY):
            return times - standard_offsets(file_zone, times) + standard_offsets(clock_zone, times)
        times = times if raw.utc else _to_utc(series, times, str(file_zone), first)
        if raw.period == DAY and not ((wall := _to_wall(times, clock_zone)) % DAY).any():
            return wall
        ahead = standard_offsets(clock_zone, times)
        if daily and raw.utc:  # They stay even where a law has changed standard time.
            return times + min(int(ahead.min()), int(ahead.max()), key=lambda each: bool((times[0] + each) % DAY))
        return times + ahead

    times = moved(raw.times, daily or raw.utc or _first_occurrences(raw))
    series = series.but(times=times, issues=None if raw.issues is None else moved(raw.issues, True))
    return series if clock_zone else series.noting(_IN_UTC)


def _in_summer(times: Ints, zone: str) -> bool:
    days = pd.unique(times // DAY) * DAY
    return bool((_to_wall(days, zone) != days + standard_offsets(zone, days)).any())


def _first_occurrences(raw: Raw) -> Flags:
    """An hour comes twice when the clocks go back: first in daylight time, unless the file runs backwards."""
    keys = pd.DataFrame({"time": raw.times, "issue": raw.issues, "member": raw.member_rows})
    return ~keys.duplicated(keep="last" if raw.times[0] > raw.times[-1] else "first").to_numpy()


def _to_wall(utc: Ints, zone: str | None) -> Ints:
    return seconds_of(times_of(utc).tz_localize("UTC").tz_convert(parse_zone(zone or "UTC")).tz_localize(None))


def _to_utc(series: Chosen, wall: Ints, zone: str, daylight: Flags | bool) -> Ints:
    """Some markets keep an empty row for the hour that the clocks skip."""
    localized = partial(times_of(wall).tz_localize, parse_zone(zone), ambiguous=daylight)
    if (skipped := np.array(localized(nonexistent="NaT").isna()) & ~np.isnan(series.raw.values).all(axis=1)).any():
        row = int(np.argmax(skipped))
        remedy = 'If the file keeps standard time all year, give `zone` as an offset such as "-05:00".'
        raise series.fault(row, f"{label_of(wall[row])} does not exist in {zone}: the clocks went forward. {remedy}")
    return seconds_of(localized(nonexistent="shift_forward").tz_convert(None))
