"""Put observed tracks side by side in one table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sohopy.errors import InputError, Problem
from sohopy.formats import size_limits as limits
from sohopy.formats.align.resample import distinct, fill_gaps
from sohopy.formats.align.tracks import Grid, Track, file_of
from sohopy.formats.faults import blaming, quoted
from sohopy.formats.raw import duration_label, label_of, times_of
from sohopy.series import Observations
from sohopy.system.arrays import Floats, Ints
from sohopy.system.words import counted


@dataclass(frozen=True, eq=False)
class _Column:
    track: Track
    file: str
    times: Ints
    values: Floats


def record_of(tracks: Sequence[Track], grid: Grid) -> Observations:
    """A series may come in pieces, from several sources, so long as they agree where they overlap."""
    columns = [_column(track, grid) for track in tracks]
    times, pieces = _index(columns, grid), dict[str, list[_Column]]()
    for column in columns:
        pieces.setdefault(column.track.name, []).append(column)
    table, warnings = {}, [warning for column in columns for warning in _warnings(column, grid)]
    for name, parts in pieces.items():
        table[name] = _spliced(parts, times)
        if longest := max(part.track.source.fill_gaps for part in parts) * grid.in_case_step:
            read, whole = (
                table[name],
                _spliced([_column(_over_short_gaps(each.track, grid), grid) for each in parts], times),
            )
            table[name] = fill_gaps(whole[np.newaxis, :, np.newaxis], longest, straight=False).ravel()
            if count := int(np.isnan(read).sum() - np.isnan(table[name]).sum()):
                length = counted(count, "day" if grid.in_case_step > 1 else "step")
                warnings.append(f"{parts[0].file}: filled {length} of {quoted(name)} with the value before.")
    return Observations(
        pd.DataFrame(table, index=times_of(times).rename("time"), dtype=np.float64),
        pd.Timedelta(seconds=grid.step),
        units={name: parts[0].track.measure.inside for name, parts in pieces.items()},
        files={name: " or ".join(dict.fromkeys(part.file for part in parts)) for name, parts in pieces.items()},
        warnings=tuple(warnings),
        lines={name: lines for name, parts in pieces.items() if (lines := _lines(parts, grid)) is not None},
        midway={name: inside for name, parts in pieces.items() if len(inside := _midway(parts, grid))},
        read_at={name: _read_at(parts) for name, parts in pieces.items() if parts[0].track.measure.is_state},
    )


def _read_at(parts: Sequence[_Column]) -> pd.DatetimeIndex:
    read = (part.track.data.times[~np.isnan(part.track.data.values[:, 0])] for part in parts)
    return times_of(distinct(np.concatenate([*read])))


def _over_short_gaps(track: Track, grid: Grid) -> Track:
    """A gap that is shorter than a step takes the file's value before it, so the rest of that step is not lost."""
    data, own = track.data, track.spacing or grid.step
    if (
        track.measure.is_state
        or (track.gaps % own).any()
        or (track.periods(data.times, slice(None), grid) != own).any()
    ):
        return track
    limits.STEPS.check(int(np.ptp(data.times)) // own)
    times = np.arange(data.times[0], data.times[-1] + 1, own)
    values = pd.DataFrame(data.values, data.times).reindex(times).to_numpy()[np.newaxis]
    filled, rows = fill_gaps(values, (grid.step - 1) // own, straight=False)[0], np.searchsorted(data.times, times)
    starts = np.array([0, len(times)])
    return replace(track, data=replace(data, starts=starts, times=times, values=filled, rows=data.rows[rows]))


def _midway(parts: Sequence[_Column], grid: Grid) -> pd.DatetimeIndex:
    """Find the days on which one of the file's values is under way, having begun on an earlier day."""
    long = (part for part in parts if _is_spread(part.track, grid))
    inside = [np.setdiff1d(part.times[1:][~np.isnan(part.values[1:])], part.track.data.times) for part in long]
    return times_of(np.unique(np.concatenate([np.zeros(0, dtype=np.int64), *inside])))


def _is_spread(track: Track, grid: Grid) -> bool:
    """Whether a case with steps of several days holds each of the track's values for several whole days."""
    whole_days = not ((track.data.times - grid.offset) % grid.step).any()
    return grid.in_case_step > 1 and whole_days and (track.spacing or track.longest) > grid.step


def _column(track: Track, grid: Grid) -> _Column:
    times = track.data.times
    first = times[:1] - (track.periods(times, slice(None), grid)[0] if track.raw.stamp == "end" else 0)
    origin = grid.floor(first + grid.step - 1)
    with blaming(file := file_of(track.series, track.source)):
        [(_, values)] = track.on_steps(grid, origin)
    return _Column(track, file, origin + np.arange(values.size) * grid.step, values.ravel())


def _index(columns: Sequence[_Column], grid: Grid) -> Ints:
    if not (filled := [column for column in columns if len(column.times)]):
        return np.zeros(0, dtype=np.int64)
    first, last = min(column.times[0] for column in filled), max(column.times[-1] for column in filled)
    with blaming(" and ".join(dict.fromkeys(column.file for column in filled))):
        limits.STEPS.check((last - first) // grid.step)
        limits.VALUES.check((last - first) // grid.step * len(columns))
    return np.arange(first, last + 1, grid.step)


def _spliced(parts: Sequence[_Column], times: Ints) -> Floats:
    values = np.full(len(times), np.nan)
    for part in parts:
        where = np.searchsorted(times, part.times)
        held = values[where]
        clashes, winner = np.abs(held - part.values) > 1e-6 * np.abs(held), part.track.source.duplicates
        if clashes.any() and winner is None:
            clash = f"{quoted(part.track.name)} is also in {parts[0].file}, with another value for"
            remedy = 'Rename one, or set duplicates = "first" or "last".'
            raise InputError(Problem(part.file, "", f"{clash} {label_of(part.times[clashes][0])}. {remedy}"))
        values[where] = np.where(np.isnan(held) | (clashes & (winner == "last")), part.values, held)
    return values


def _warnings(column: _Column, grid: Grid) -> Iterator[str]:
    track, step = column.track, duration_label(grid.step)
    off_grid = bool(((track.data.times - grid.offset) % grid.step).any())
    spacing = track.spacing or grid.step
    if not len(column.times):
        yield f"{column.file} covers no whole step of {step} for {quoted(track.name)}."
    elif _is_spread(track, grid):
        return  # Whether these straddle the steps depends on the day from which a run counts them.
    elif track.measure.is_state and (spacing > grid.step or (off_grid and spacing == grid.step)):
        yield f"{column.file} has no reading of {quoted(track.name)} at some steps' start, so the one before was taken."
    elif spacing > grid.step or (off_grid and spacing == grid.step):
        yield (
            f"{column.file} has values of {duration_label(spacing)} that straddle the steps of {step}. They were "
            "shared out by time, so a step holds a little of the flow of the steps next to it."
        )


def _lines(parts: Sequence[_Column], grid: Grid) -> "pd.Series[int] | None":
    track = parts[0].track
    if len(parts) > 1 or len(track.series.files) > 1 or track.raw.lines is None:
        return None
    length = track.spacing or grid.step if grid.in_case_step > 1 else grid.step
    starts = track.data.times - length * (track.raw.stamp == "end")
    return pd.Series(track.raw.lines[track.data.rows], index=times_of(starts))
