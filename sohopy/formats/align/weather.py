"""Load the weather that a case names, onto the case's days."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from sohopy.errors import InputError, Problem, collecting, raise_any
from sohopy.formats import size_limits as limits
from sohopy.formats.align.selection import find_files
from sohopy.formats.faults import blaming, fault, faults_at
from sohopy.formats.raw import DAY, fold, label_of, one_spelling, times_of
from sohopy.formats.readers.input_file import InputFile, sha256_of
from sohopy.formats.readers.weather import read_weather
from sohopy.series.weather import COORDINATES, VARIABLES, Weather
from sohopy.system.arrays import Flags, Floats
from sohopy.system.casefile.catchments import WeatherSource
from sohopy.system.time.clock import Clock
from sohopy.system.time.zones import standard_offsets
from sohopy.system.words import counted

_TRACE_MM = 0.1
# Beyond these a value is a mistake, most often of its unit. Models write traces of negative precipitation.
_PLAUSIBLE = {
    "precipitation": (-_TRACE_MM, 2000, "mm a day"),
    "temperature": (-90, 50, "degrees Celsius"),
    "evapotranspiration": (-_TRACE_MM, 30, "mm a day"),
    "latitude": (-90, 90, "degrees"),
    "longitude": (-180, 360, "degrees"),
    "elevation": (-500, 9000, "m"),
}
_KEYS = ["issue", "member", "site", "day"]
_RISES_IN_ONE, _RISES_IN_ALL = 5, 20


def load_weather(
    source: WeatherSource, folder: Path, clock: Clock, *, forecast: bool
) -> tuple[Weather, tuple[InputFile, ...]]:
    """A weather forecast, or the observed record. Raises InputError with the faults of all its files."""
    tables, inputs, warnings, problems = [], [], list[str](), list[Problem]()
    for name, path in find_files(source.file, folder).items():
        with collecting(problems), blaming(name):
            rows, notes = _rows_of(path, source, clock, forecast)
            tables.append(rows)
            warnings += (f"{name} {note}" for note in notes)
            inputs.append(InputFile(name, path, sha256_of(path), _description(rows, forecast)))
    raise_any(problems)
    with blaming(source.file):
        rows = pd.concat(tables, ignore_index=True)
        rows = rows.assign(site=_respelled(rows["site"], one_spelling), member=_respelled(rows["member"], one_spelling))
        rows = _without_repeats(rows.drop(columns="line", errors="ignore") if len(tables) > 1 else rows)
        if forecast:
            rows, notes = _from_first_day(rows)
            warnings += (f"{source.file} {note}" for note in notes)
        else:
            rows = rows.assign(issue=rows["day"].min(), origin=rows["day"].min())
        return _dense(rows, source.file, tuple(warnings), forecast), tuple(inputs)


def _rows_of(path: Path, source: WeatherSource, clock: Clock, forecast: bool) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """With every column, and with "day": the start of the case's day that is nearest to the value's own."""
    read = read_weather(path, source)
    rows, notes = read.rows, read.notes
    if forecast and "issue" not in rows:
        raise fault('a weather forecast needs its issue times. Add "issue_time".')
    if not forecast and {"issue", "member"} & set(rows):
        raise fault("this has issues or members, so it is no observed weather. Name it in [weather.forecasts.NAME].")
    rows = rows.assign(**{name: np.nan for name in (*VARIABLES, *COORDINATES) if name not in rows})
    _check_plausible(rows)
    ahead, offset = (
        standard_offsets(clock.zone, rows["time"].to_numpy()) * read.utc,
        round(clock.offset.total_seconds()),
    )
    starts = rows["time"] + ahead - DAY * (source.stamp == "end")
    late = starts % DAY - offset
    day = starts - late + DAY * np.sign(late) * (late.abs() > DAY / 2)
    if late.any():
        notes += ("has days that start at another hour than the case's. Each was taken as the nearest day.",)
    rows = rows.assign(day=day, issue=rows.get("issue", 0) + ahead, member=rows.get("member", "1"))
    return rows.assign(site=_sites(rows, source)), notes


def _sites(rows: pd.DataFrame, source: WeatherSource) -> "pd.Series[str] | str":
    """A grid point goes by its coordinates."""
    if "site" in rows:
        renamed = {fold(old): new for old, new in source.rename.items()}
        return _respelled(rows["site"], lambda sites: [renamed.get(fold(site), site) for site in sites])
    if rows["latitude"].isna().all():
        return ""
    point, points = pd.factorize(rows["latitude"] + 1j * rows["longitude"], use_na_sentinel=False)
    return pd.Series(np.array([f"{each.real:g}, {each.imag:g}" for each in points], dtype=object)[point], rows.index)


def _respelled(names: "pd.Series[str]", respell: Callable[[list[str]], list[str]]) -> "pd.Series[str]":
    codes, distinct = pd.factorize(names)
    return pd.Series(np.array(respell(distinct.tolist()), dtype=object)[codes], names.index)


def _check_plausible(rows: pd.DataFrame) -> None:
    problems: list[Problem] = []
    for name, (low, high, unit) in _PLAUSIBLE.items():
        if (bad := ((rows[name] < low) | (rows[name] > high)).to_numpy()).any():
            reason = f"is not from {round(low)} to {high} {unit}. Correct it, state its unit, or list it in `missing`"
            problems += _refusal(rows, bad, f"the {name} {{{name}:g}} {reason}.").problems
    raise_any(problems)


def _refusal(rows: pd.DataFrame, bad: Flags, template: str) -> InputError:
    """`template` may name the columns. Rows with no line are placed by their time."""
    found = rows[bad]
    messages = (template.format_map(row.to_dict()) for _, row in found.iterrows())
    if "line" in rows:
        return faults_at(found["line"].tolist(), messages)
    return fault(f"{next(messages)} There are {len(found):,} like that.", label_of(found["time"].iloc[0]))


def _without_repeats(rows: pd.DataFrame) -> pd.DataFrame:
    """A row that is there twice does no harm; two different ones for a day do."""
    rows = rows.drop_duplicates([*_KEYS, "time", *VARIABLES])
    if (again := rows.duplicated(_KEYS).to_numpy()).any():
        remedy = "Give one row for each day, site and member, with the day's total precipitation and mean temperature"
        raise _refusal(rows, again, f"this day already has a value. {remedy}.")
    return rows


def _from_first_day(rows: pd.DataFrame) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Add each issue's "origin". The model cannot cross days with no weather, so an issue waits for its first day."""
    rows = rows[(rows["day"] + DAY > rows["issue"]) & rows["precipitation"].notna()]
    if rows.empty:
        raise fault("no value lies on or after the day of its issue. Check the issue times and `stamp`.")
    origin = rows.groupby("issue")["day"].transform("min")
    usable = np.maximum(rows["issue"], origin)
    newest = rows["issue"] == rows["issue"].groupby(usable).transform("max")
    waiting = rows["issue"][origin >= rows["issue"] + DAY].nunique()
    note = (
        f"has {counted(waiting, 'issue')} whose weather begins a day or more later; each is taken as issued then. "
        'If a value is stamped at the end of its day, set stamp = "end".'
    )
    return rows.assign(origin=origin, issue=usable)[newest], (note,) if waiting else ()


def _dense(rows: pd.DataFrame, file: str, warnings: tuple[str, ...], forecast: bool) -> Weather:
    issue, issues = pd.factorize(rows["issue"], sort=True)
    (member, members), (site, sites) = pd.factorize(rows["member"]), pd.factorize(rows["site"])
    day = ((rows["day"] - rows["origin"]) // DAY).to_numpy()
    shape = (len(VARIABLES), int(day.max()) + 1, len(issues), len(members), len(sites))
    limits.VALUES.check(int(np.prod(shape, dtype=object)))
    values = np.full(shape, np.nan)
    values[:, day, issue, member, site] = rows[list(VARIABLES)].to_numpy().T
    values[::2] = np.maximum(values[::2], 0)
    if forecast:
        _check_not_accumulated(values[0])
    origins = times_of(rows.groupby("issue")["origin"].first().to_numpy())
    places = rows.groupby(site)[list(COORDINATES)].first().to_numpy(dtype=np.float64)
    return Weather(file, times_of(np.asarray(issues)), origins, tuple(members), tuple(sites), places, values, warnings)


def _check_not_accumulated(precipitation: Floats) -> None:
    """Weather models often sum from the issue time on. Real days do not rise so often without ever falling."""
    change = np.diff(precipitation, axis=0)
    rises = (change > _TRACE_MM).sum(axis=0)
    if rises.max() >= _RISES_IN_ONE and rises.sum() >= _RISES_IN_ALL and not (change < -_TRACE_MM).any():
        raise fault("the precipitation never falls with the lead, so it is a running sum. Give each day's own.")


def _description(rows: pd.DataFrame, forecast: bool) -> str:
    days = f"{label_of(rows['day'].min())} to {label_of(rows['day'].max())}"
    what = "weather forecasts" if forecast else "observed weather"
    return f"daily {what} in mm and degrees Celsius, {counted(rows['site'].nunique(), 'site')}, {days}"
