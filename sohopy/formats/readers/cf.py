"""The axes of a NetCDF file under the CF conventions: found by standard_name or cf_role, and else by name."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sohopy.errors import suggest
from sohopy.formats import size_limits as limits
from sohopy.formats.faults import fault, quoted
from sohopy.formats.raw import DAY, HOUR, fold
from sohopy.formats.tables.dates import FIRST_TIME, LAST_TIME
from sohopy.formats.tables.table import text_of
from sohopy.system.arrays import Floats, Ints

Variable = Any

_AXES = {
    "issue": ("forecast_reference_time", ("issue_time", "analysis_time", "forecast_reference_time", "reference_time")),
    "lead": ("forecast_period", ("lead", "lead_time", "leadtime", "step", "forecast_period")),
    "time": ("time", ("time", "valid_time", "date")),
    "member": ("realization", ("member", "realization", "number", "ensemble_member", "ensemble")),
    "site": ("timeseries_id", ("site", "station_id", "station", "stations", "node_id", "location")),
}
_SITE_ID = re.compile(
    r"(basin|catchment|subbasin|gauge|gage|station|site|location|reach|feature|river|link|hru|node)s?_?(ids?|names?)?|"
    r"rivid|comid|id",
    re.I,
)
_SIZES = {
    "nanosecond": 1e-9,
    "microsecond": 1e-6,
    "millisecond": 1e-3,
    "s sec second": 1,
    "min minute": 60,
    "h hr hour": HOUR,
    "d day": DAY,
}
_SECONDS = {name + plural: size for names, size in _SIZES.items() for name in names.split() for plural in ("", "s")}
_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
STATED_ZONE = re.compile(r"(Z|UTC|GMT|[ T][\d:.]+ ?[-+]\d[\d:]*)$")


@dataclass(frozen=True, eq=False)
class Times:
    seconds: Ints
    states_zone: bool = False


def attribute(holder: Any, name: str) -> str:
    return str(holder.getncattr(name)).strip() if name in holder.ncattrs() else ""


def usual_names(axis: str) -> tuple[str, ...]:
    return _AXES[axis][1]


def named(variables: Mapping[str, Variable], name: str, key: str) -> Variable:
    """The variable that the user names in a `key`."""
    folded = {fold(own): variable for own, variable in variables.items()}
    if fold(name) not in folded:
        raise fault(f"`{key}` names {quoted(name)}, which is no variable. {suggest(name, variables)}")
    return variables[name] if name in variables else folded[fold(name)]


def find_axes(variables: dict[str, Variable], given: Mapping[str, Sequence[str]] | None = None) -> dict[str, Variable]:
    """`given` is the user's `columns`."""
    axes = {axis: named(variables, names[0], "columns") for axis, names in (given or {}).items() if axis in _AXES}
    for axis, (standard, _) in _AXES.items():
        for variable in variables.values():
            if standard in (attribute(variable, "standard_name"), attribute(variable, "cf_role")):
                axes.setdefault(axis, variable)
    taken = {variable.name for variable in axes.values()}
    for axis, (_, names) in _AXES.items():
        for name in names:
            if name in variables and name not in taken:
                axes.setdefault(axis, variables[name])
    has_leads = "lead" in axes and axes["lead"].ndim
    if has_leads and "issue" not in axes and {"time", "valid_time"} <= variables.keys() - taken:
        axes |= {"issue": variables["time"], "time": variables["valid_time"]}  # As cfgrib names them.
    for name, variable in variables.items():
        if _SITE_ID.fullmatch(name) and name not in taken and _lists_ids(variable, axes):
            axes.setdefault("site", variable)
    return axes


def _lists_ids(variable: Variable, axes: Mapping[str, Variable]) -> bool:
    """Whether it runs along one dimension, which is not another axis's."""
    others = {dimension for axis in axes.values() for dimension in axis.dimensions}
    return variable.ndim == 1 + (variable.dtype == "S1") and variable.dimensions[0] not in others


def contents_of(variable: Variable, picks: Mapping[str, int] | None = None) -> Any:
    """All of it, or one entry of each dimension in `picks`. A file can declare any size, so that is checked first."""
    picks = picks or {}
    sizes = [size for name, size in zip(variable.dimensions, variable.shape, strict=True) if name not in picks]
    limits.VALUES.check(int(np.prod(sizes, dtype=object)), variable.name)
    index = tuple(slice(picks[name], picks[name] + 1) if name in picks else slice(None) for name in variable.dimensions)
    return variable[index or ...]


def numbers(variable: Variable, picks: Mapping[str, int] | None = None) -> Floats:
    return np.ma.filled(np.ma.asarray(contents_of(variable, picks)).astype(np.float64), np.nan)


def labels(variable: Variable) -> list[str]:
    """Ids as text, from characters, strings or numbers. An id that was never set is its position."""
    variable.set_auto_chartostring(False)
    limits.COLUMNS.check(variable.shape[0] if variable.shape else 1, variable.name)
    found = np.ma.asarray(contents_of(variable))
    if found.dtype.kind == "S":
        rows = np.atleast_2d(found.filled(b""))
        return [b"".join(row).decode(errors="replace").strip() for row in rows]
    return [
        str(position) if cell is None else text_of(cell).strip() for position, cell in enumerate(found.ravel().tolist())
    ]


def durations(variable: Variable, units: str, lead_unit: str | None = None) -> Ints:
    unit = (lead_unit or units).strip().lower()
    if not (size := _SECONDS.get(unit)):
        raise fault(f'{quoted(unit)} is not a unit of time. Set its units to "days" or "hours".', variable.name)
    seconds = np.rint(numbers(variable) * size)
    if not (np.abs(seconds) < 1e11).all():
        raise fault("a time is missing or out of range. Export the file again.", variable.name)
    return seconds.astype(np.int64)


def times(variable: Variable, like: Variable | None = None) -> Times:
    """Bounds take their units from the variable that they are `like`."""
    holder = variable if like is None else like
    unit, _, epoch = attribute(holder, "units").partition(" since ")
    if (calendar := attribute(holder, "calendar").lower() or _CALENDARS[0]) not in _CALENDARS:
        raise fault(
            f"the calendar {quoted(calendar)} has no real dates. Convert it to the standard one.", variable.name
        )
    if not re.match(r"\s*(1[6-9]|2\d)\d\d-", epoch):
        raise fault('its units are not like "hours since 1970-01-01", from 1600 or later. Set them so.', variable.name)
    seconds = durations(variable, unit) + round(pd.Timestamp(epoch).timestamp())
    if not ((seconds >= FIRST_TIME) & (seconds < LAST_TIME)).all():
        raise fault("a time is not between 1700 and 2249. Check its units.", variable.name)
    return Times(seconds, STATED_ZONE.search(epoch) is not None)
