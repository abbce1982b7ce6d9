"""Read any known format without a case."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any, cast

import pandas as pd
from pydantic import ValidationError

from sohopy.errors import InputError, Problem, bad_argument, suggest
from sohopy.formats.align.selection import Reading, read_source
from sohopy.formats.align.sources import Loaded, as_archive, as_observations, longest_value
from sohopy.formats.align.tracks import Grid, own_grid, tracks_of
from sohopy.formats.faults import fault, parsed_option, quoted
from sohopy.formats.raw import HOUR, duration_label
from sohopy.logs import logs_warnings
from sohopy.series import ForecastArchive, Observations
from sohopy.system.casefile.sources import ForecastSource
from sohopy.system.time.clock import DAY, parse_step
from sohopy.system.time.zones import parse_zone
from sohopy.system.units import inside_unit


@dataclass(frozen=True)
class ReadSeries:
    """`zone` is that of the value's times, if it is known."""

    value: ForecastArchive | Observations
    loaded: Loaded
    zone: str | None


@logs_warnings
def read_forecasts(path: str | PathLike[str], **options: Any) -> ForecastArchive:
    """Read forecasts in any known format, which is told by the file's content.

    Parameters
    ----------
    path : str or path
        A file, or a glob of several.
    **options
        The keys of a case's `[forecasts.NAME]` table, such as `unit`, `rename` and `stamp`, and: `series`, the sites to
        read (default: all); `step`, such as "1d" (default: the file's own); `day_start`, such as "12:00"; and
        `to_zone`, the zone of the times returned (default: UTC if the file has a zone).

    Returns
    -------
    ForecastArchive
        The flows in m3/s.

    Raises
    ------
    InputError
        If the file cannot be read, or leaves a unit or a date in doubt.

    Examples
    --------
    >>> import sohopy
    >>> folder = sohopy.write_example("river").parent
    >>> sohopy.read_forecasts(folder / "forecasts.csv").sites
    ('lake_inflow',)
    """
    return cast(ForecastArchive, read_series(path, forecast=True, **options).value)


@logs_warnings
def read_observations(path: str | PathLike[str], **options: Any) -> Observations:
    """Read observed series in any known format, which is told by the file's content.

    Parameters
    ----------
    path : str or path
        A file, or a glob of several.
    **options
        The keys of a case's `[[observed]]` table, and the other options of `read_forecasts`.

    Returns
    -------
    Observations
        Flows in m3/s, storages in hm3 and levels in m.

    Raises
    ------
    InputError
        If the file cannot be read, or leaves a unit or a date in doubt.

    Examples
    --------
    >>> import sohopy
    >>> folder = sohopy.write_example("river").parent
    >>> list(sohopy.read_observations(folder / "observed.csv", series=["lake_inflow"]).table)
    ['lake_inflow']
    """
    return cast(Observations, read_series(path, forecast=False, **options).value)


def read_series(
    path: str | PathLike[str],
    *,
    forecast: bool | None = None,
    series: Sequence[str] | None = None,
    step: str | None = None,
    day_start: str | None = None,
    to_zone: str | None = None,
    **options: Any,
) -> ReadSeries:
    """With `forecast` None, the file decides what it holds."""
    source = source_of(fspath(path), options)
    parsed_option("to_zone", parse_zone, to_zone or "UTC")
    wanted = [series] if isinstance(series, str) else series or None
    readings = read_source(source, Path(), wanted, forecast)
    if forecast is None and readings[0].forecast and _is_a_plan(readings):
        readings = [replace(reading, forecast=False) for reading in readings]
    length = None if step is None else _even_step(step)
    loaded = Loaded(source, readings, tracks_of(readings, source, {}, to_zone, longest_value(length or DAY)))
    for name in wanted or ():
        if not any(track.name == name for track in loaded.tracks):
            raise loaded.lacks(name)
    grid = _grid(loaded, length, day_start)
    value = as_archive(loaded, grid) if readings[0].forecast else as_observations([loaded], grid)
    if isinstance(value, Observations) and value.table.isna().all(axis=None):
        message = f"no whole step of {duration_label(grid.step)} has a value. Use a shorter step, or set `period`."
        raise InputError(Problem(source.file, "", message))
    zoned = source.zone or any(track.raw.utc or track.raw.zone for track in loaded.tracks)
    return ReadSeries(value, loaded, to_zone or ("UTC" if zoned else None))


def _is_a_plan(readings: Sequence[Reading]) -> bool:
    """One run with a storage, a level or a power in it is a record: an archive of forecasts holds only flows."""
    raws = [series.raw for reading in readings for series in reading.chosen]
    issues = {int(end) for raw in raws if raw.issues is not None for end in (raw.issues.min(), raw.issues.max())}
    kinds = {(inside_unit(raw.unit or "m3/s"), raw.stamp) for raw in raws}
    other = ("hm3", "instant") in kinds or any(kind in ("m", "MW") for kind, _ in kinds)
    return other and len(issues) == 1 and all(len(raw.members) == 1 for raw in raws)


def source_of(file: str, options: dict[str, Any]) -> ForecastSource:
    try:
        return ForecastSource(file=file, **options)
    except ValidationError as error:
        problems = []
        for each in error.errors():
            key = str(each["loc"][0])
            unknown = f"this option is not known. {suggest(key, ForecastSource.model_fields)}"
            message = unknown if each["type"] == "extra_forbidden" else each["msg"].removeprefix("Value error, ")
            problems.append(bad_argument(key, message))
        raise InputError(*problems) from None


def _even_step(text: str) -> pd.Timedelta:
    if not isinstance(step := parsed_option("step", parse_step, text), pd.Timedelta):
        raise fault('months differ in length, and a series needs equal steps. Use "1d": any case can read it.', "step")
    return step


def _grid(loaded: Loaded, step: pd.Timedelta | None, day_start: str | None) -> Grid:
    seconds = None if step is None else round(step.total_seconds())
    match = re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)", day_start or "")
    if day_start and not match:
        raise fault(f'{quoted(day_start)} is not a time of day. Write "12:00".', "day_start")
    return own_grid(loaded.tracks, seconds, int(match[1]) * HOUR + int(match[2]) * 60 if match else None)
