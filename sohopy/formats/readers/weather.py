"""One weather file, a table or NetCDF, as rows.

The columns are those that the file has among VARIABLES, COORDINATES, "time" and "issue" (seconds since 1970), "member",
"site" and "line".
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sohopy.formats.faults import fault, quoted
from sohopy.formats.raw import fold
from sohopy.formats.readers.detect import NETCDF, magic_of
from sohopy.formats.readers.text import guess_note, read_text
from sohopy.formats.tables.delimited import read_table
from sohopy.formats.tables.headers import split_header
from sohopy.formats.tables.numbers import marked_missing
from sohopy.formats.tables.roles import role_of
from sohopy.formats.tables.table import Table
from sohopy.formats.tables.timing import timing_of
from sohopy.series.weather import COORDINATES, VARIABLES
from sohopy.system.arrays import Floats
from sohopy.system.casefile.catchments import WeatherSource
from sohopy.system.casefile.sources import Source

_ALIASES = {
    "precipitation": ("precip", "pr", "tp"),
    "temperature": ("temp", "tas", "t2m"),
    "evapotranspiration": ("pet",),
    "latitude": ("lat",),
    "longitude": ("lon",),
    "elevation": ("altitude",),
}
# For each spelling of a unit, the factor and then the shift that bring it to ours.
_DEPTHS = {
    "mm mm/day mm/d mmd-1 mmday-1 kgm-2": (1, 0),
    "kgm-2s-1": (86_400, 0),
    "m": (1000, 0),
    "in inches": (25.4, 0),
}
_DEGREES = {"c celsius": (1, 0), "k kelvin": (1, -273.15), "f fahrenheit": (5 / 9, -160 / 9)}
_UNITS: dict[str, Mapping[str, tuple[float, float]]] = {
    "precipitation": _DEPTHS,
    "temperature": _DEGREES,
    "evapotranspiration": _DEPTHS,
    "elevation": {"m metres meters": (1, 0), "ft feet": (0.3048, 0)},
}


@dataclass(frozen=True, eq=False)
class WeatherRows:
    """`utc` is whether the file fixes its time zone. `notes` are sentences that follow the file's name."""

    rows: pd.DataFrame
    utc: bool
    notes: tuple[str, ...] = ()


def read_weather(path: Path, source: WeatherSource) -> WeatherRows:
    if magic_of(path).startswith(NETCDF):
        return _from_netcdf(path, source)
    options = Source.model_construct(**{key: value for key, value in source if key in Source.model_fields})
    text = read_text(path, source.encoding)
    read = _from_table(read_table(text.utf8, options), source)
    if text.guessed and "site" in read.rows:
        doubted = [guess_note(site) for site in read.rows["site"].unique() if not site.isascii()]
        return replace(read, notes=(*read.notes, *doubted[:1]))
    return read


def _quantities(names: Iterable[str], source: WeatherSource) -> dict[str, int]:
    """The position among `names` of each variable and coordinate that is there."""
    renamed, found = {fold(old): new for old, new in source.rename.items()}, dict[str, int]()
    for position, name in enumerate(names := list(names)):
        bare = fold(split_header(name)[0])
        word = fold(renamed.get(fold(name)) or renamed.get(bare, bare))
        for quantity, aliases in _ALIASES.items():
            if word in (quantity, *aliases) and found.setdefault(quantity, position) != position:
                raise fault(f"{quoted(names[found[quantity]])} and {quoted(name)} are both the {quantity}. Remove one.")
    if lacking := [variable for variable in VARIABLES[:2] if variable not in found]:
        remedy = f'Add it, or map the file\'s own name, as in rename = {{ NAME = "{lacking[0]}" }}.'
        raise fault(f"there is no {' and no '.join(lacking)} among {quoted(', '.join(names))}. {remedy}")
    return found


def _converted(values: Floats, quantity: str, unit: str, source: WeatherSource) -> Floats:
    values = np.where(marked_missing(values, source.missing), np.nan, values)
    if quantity not in _UNITS or not unit:
        return values
    spelled = re.sub(r"[\s*^°º]|deg(rees?)?", "", fold(unit.replace("º", "")))
    for spellings, (factor, shift) in _UNITS[quantity].items():
        if spelled in spellings.split():
            return values * factor + shift
    known = ", ".join(spellings.split()[0] for spellings in _UNITS[quantity])
    raise fault(f"{quoted(unit)} is not a known unit of {quantity}. Give it in one of: {known}.")


def _from_table(table: Table, source: WeatherSource) -> WeatherRows:
    quantities = _quantities(table.headers, source)
    others = [column for column, header in enumerate(table.headers) if header and column not in quantities.values()]
    roles = {role: table.with_role(role) for column in others if (role := role_of(table.headers[column]))}
    valid, issued = timing_of(table, roles, None, None)
    rows: dict[str, Any] = {"time": valid.at(), "line": table.lines}
    notes = [*table.notes, *valid.notes, *(() if source.stamp else valid.doubts)]
    if issued is not None:
        rows["issue"] = issued.at()
    for role in roles.keys() & {"member", "site"}:
        labels = table.labels(roles[role][0])
        if "" in labels.texts:
            raise table.refusal(labels, labels.codes == labels.texts.index(""), f"is no {role}. Give one in every row.")
        rows[role] = np.array(labels.texts, dtype=object)[labels.codes]
    for quantity, column in quantities.items():
        values, missing = table.numbers(column)
        unit = split_header(table.headers[column])[1] or "".join(table.subheaders[column : column + 1]).strip("()[]-")
        rows[quantity] = _converted(values, quantity, unit, source)
        notes += missing
    read = ("time", "issue", "lead", "year", "month", "zone", "member", "site")
    if unread := [table.headers[c] for c in others if role_of(table.headers[c]) not in read and table.holds_numbers(c)]:
        notes.append(f"has columns that were not read: {', '.join(map(quoted, unread[:8]))}.")
    return WeatherRows(pd.DataFrame(rows), valid.utc, tuple(notes))


def _from_netcdf(path: Path, source: WeatherSource) -> WeatherRows:
    """Stations or a grid, with the dimensions in any order. Where days have bounds, those say which day is meant."""
    from sohopy.formats.readers import cf
    from sohopy.formats.readers.datasets import sound_netcdf

    with sound_netcdf(path) as data:
        axes, names = cf.find_axes(data, {}), list(map(str, data.variables))
        found = {quantity: data[names[position]] for quantity, position in _quantities(names, source).items()}
        timing = cf.timing_of(data, axes)
        columns = {"time": timing.bounds[source.stamp == "end"] if timing.bounds else timing.valid}
        if timing.issue is not None:
            columns["issue"] = timing.issue
        for quantity, array in found.items():
            if not (unit := cf.attribute(array, "units")) and quantity not in COORDINATES:
                raise fault('it has no unit. Give it a "units" attribute, such as "mm" or "degC".', str(array.name))
            columns[quantity] = cf.shaped_like(array, _converted(cf.numbers(array), quantity, unit, source))
        for role in axes.keys() & {"member", "site"}:
            columns[role] = cf.shaped_like(data[axes[role]], np.array(cf.labels(data[axes[role]]), dtype=object))
    sizes, remedy = found["precipitation"].sizes, "The precipitation does not. Make them agree."
    rows = {name: cf.spread(column, sizes, name, remedy).ravel() for name, column in columns.items()}
    return WeatherRows(pd.DataFrame(rows), timing.states_zone)
