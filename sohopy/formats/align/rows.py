"""The rows of one series, from one file or several, with their times on one clock."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sohopy.errors import InputError, Problem
from sohopy.formats.align.selection import Chosen
from sohopy.formats.raw import DAY, Raw, label_of, seconds_of, times_of
from sohopy.system.arrays import Flags, Ints
from sohopy.system.time.zones import parse_zone, standard_offset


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


def joined(parts: Sequence[Chosen]) -> Rows:
    """Files are joined before they are resampled, so that a step may begin in one and end in the next."""
    raws = [part.raw for part in parts]
    if len(raws) == 1:
        return Rows(parts[0].name, raws[0], [parts[0].file], np.zeros(1, dtype=np.int64))
    members = pd.Index(list(dict.fromkeys(member for raw in raws for member in raw.members)))

    def spread(arrays: Sequence[np.ndarray | float]) -> np.ndarray:
        return np.concatenate(
            [np.broadcast_to(each, raw.values.shape).ravel() for each, raw in zip(arrays, raws, strict=True)]
        )

    weighted = any(raw.weights is not None for raw in raws)
    issues = [raw.issues[:, np.newaxis] for raw in raws if raw.issues is not None]
    lengths = [raw.lengths[:, np.newaxis] for raw in raws if raw.lengths is not None]
    raw = replace(
        raws[0],
        times=spread([raw.times[:, np.newaxis] for raw in raws]),
        values=spread([raw.values for raw in raws])[:, np.newaxis],
        issues=spread(issues) if len(issues) == len(raws) else None,
        members=tuple(members),
        member_rows=spread([members.get_indexer(pd.Index(raw.members))[raw.member_of] for raw in raws]),
        weights=spread([1.0 if raw.weights is None else raw.weights for raw in raws])[:, np.newaxis]
        if weighted
        else None,
        lengths=None if len(lengths) < len(raws) else spread(lengths),
        groups={member: group for raw in raws for member, group in raw.groups.items()},
        lines=spread([0 if raw.lines is None else raw.lines[:, np.newaxis] for raw in raws]),
    )
    return Rows(parts[0].name, raw, [part.file for part in parts], np.cumsum([0, *(raw.values.size for raw in raws)]))


def on_clock(rows: Rows, file_zone: str | None, clock_zone: str | None) -> Rows:
    """Times with no zone, in a source with none, are on the clock already."""
    raw = rows.raw
    if not raw.utc and file_zone is None:
        return rows
    ahead = standard_offset(clock_zone)
    # Daily values keep their calendar day through daylight saving.
    if raw.utc or not ((raw.times - raw.times[0]) % DAY).any():
        shift = ahead - (0 if raw.utc else standard_offset(file_zone))
        return replace(
            rows, raw=replace(raw, times=raw.times + shift, issues=None if raw.issues is None else raw.issues + shift)
        )
    times = _to_utc(rows, raw.times, str(file_zone), _first_occurrences(raw)) + ahead
    issues = (
        None
        if raw.issues is None
        else _to_utc(rows, raw.issues, str(file_zone), np.ones(len(times), dtype=bool)) + ahead
    )
    return replace(rows, raw=replace(raw, times=times, issues=issues))


def _first_occurrences(raw: Raw) -> Flags:
    """An hour comes twice when the clocks go back: first in daylight time, unless the file runs backwards."""
    keys = pd.DataFrame({"time": raw.times, "issue": raw.issues, "member": raw.member_rows})
    return ~keys.duplicated(keep="last" if raw.times[0] > raw.times[-1] else "first").to_numpy()


def _to_utc(rows: Rows, wall: Ints, zone: str, daylight: Flags) -> Ints:
    local = times_of(wall).tz_localize(parse_zone(zone), ambiguous=daylight, nonexistent="NaT")
    if local.hasnans:
        row = int(np.argmax(local.isna()))
        remedy = 'If the file keeps standard time all year, give `zone` as an offset such as "-05:00".'
        raise rows.fault(row, f"{label_of(wall[row])} does not exist in {zone}: the clocks went forward. {remedy}")
    return seconds_of(local.tz_convert(None))
