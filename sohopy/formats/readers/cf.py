"""The axes of a dataset under the CF conventions: found by standard_name or cf_role, and else by name."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from sohopy.errors import suggest
from sohopy.formats import size_limits as limits
from sohopy.formats.faults import fault, quoted
from sohopy.formats.raw import fold, seconds_of
from sohopy.formats.tables.dates import FIRST_TIME, LAST_TIME
from sohopy.formats.tables.table import text_of
from sohopy.system.arrays import Floats

# For each axis, its standard name and then its usual ones.
NAMES = {
    "issue": ("forecast_reference_time", "issue_time", "analysis_time", "reference_time"),
    "lead": ("forecast_period", "lead", "lead_time", "leadtime", "step"),
    "time": ("time", "valid_time", "date"),
    "member": ("realization", "member", "number", "ensemble_member", "ensemble"),
    "site": ("timeseries_id", "site", "station_id", "station", "stations", "node_id", "location"),
}
_SITE_ID = re.compile(
    r"(basin|catchment|subbasin|gauge|gage|station|site|location|reach|feature|river|link|hru|node)s?_?(ids?|names?)?|"
    r"rivid|comid|id",
    re.I,
)
_STATED_ZONE = re.compile(r"(Z|UTC|GMT|[ T][\d:.]+ ?[-+]\d[\d:]*)$")
_NEVER_SET = ("", "-2147483647", "-9223372036854775806", "9.969209968386869e+36")
_PICK = "Pick a cell of a grid with `point` or an entry with `where`, or name the sites or the members with `columns`."

Axes = Mapping[str, str]


@dataclass(frozen=True, eq=False)
class Timing:
    """In seconds since 1970. `bounds` are the start and the end of each valid time's period."""

    valid: xr.Variable
    issue: xr.Variable | None
    bounds: tuple[xr.Variable, xr.Variable] | None
    states_zone: bool


def unpacked(data: xr.Dataset) -> xr.Dataset:
    """With characters joined, and values scaled and masked. Times wait until they are used, so a bad one is named."""
    return xr.decode_cf(data, decode_times=False, decode_timedelta=False, decode_coords=False)


def attribute(holder: Any, name: str) -> str:
    """Once xarray has used an attribute, it moves it to the encoding."""
    return str(holder.attrs.get(name, holder.encoding.get(name, ""))).strip()


def named(data: xr.Dataset, name: str, key: str) -> str:
    """The variable that the user names in a `key`."""
    folded = {fold(str(own)): str(own) for own in data.variables}
    if fold(name) not in folded:
        raise fault(f"`{key}` names {quoted(name)}, which is no variable. {suggest(name, folded.values())}")
    return name if name in data.variables else folded[fold(name)]


def find_axes(data: xr.Dataset, columns: Mapping[str, Sequence[str]]) -> Axes:
    variables = {str(name): variable for name, variable in data.variables.items()}
    axes = {axis: named(data, names[0], "columns") for axis, names in columns.items() if axis in NAMES}
    for axis, (standard, *_) in NAMES.items():
        for name, variable in variables.items():
            if standard in (attribute(variable, "standard_name"), attribute(variable, "cf_role")):
                axes.setdefault(axis, name)
    free = variables.keys() - set(axes.values())
    axes = {axis: name for axis, names in NAMES.items() for name in reversed(names) if name in free} | axes
    if "lead" in axes and data[axes["lead"]].ndim and "issue" not in axes and {"time", "valid_time"} <= free:
        axes |= {"issue": "time", "time": "valid_time"}  # As cfgrib names them.
    taken = {dimension for name in axes.values() for dimension in data[name].dims}
    for name, variable in variables.items():
        if _SITE_ID.fullmatch(name) and variable.ndim == 1 and variable.dims[0] not in taken:
            axes.setdefault("site", name)
    if "time" not in axes and "lead" not in axes:
        raise fault('there is no time axis. Add "time", or "issue_time" and "lead", or name it with `columns`.')
    return axes


def stations(data: xr.Dataset, axes: Axes) -> Iterator[xr.Dataset]:
    """Each station by itself where they have times of their own, as in CF's ragged and incomplete arrays."""
    for variable in data.variables.values():
        if samples := attribute(variable, "sample_dimension"):
            owners, station = np.repeat(np.arange(variable.size), variable.values.astype(int)), str(variable.dims[0])
        elif station := attribute(variable, "instance_dimension"):
            owners, samples = variable.values, str(variable.dims[0])
        else:
            continue
        yield from (data.isel({station: at, samples: np.flatnonzero(owners == at)}) for at in np.unique(owners))
        return
    if "site" in axes and "time" in axes and set() < set(data[axes["site"]].dims) < set(data[axes["time"]].dims):
        for own in (data.isel({data[axes["site"]].dims[0]: at}) for at in range(data[axes["site"]].size)):
            yield own.dropna(own[axes["time"]].dims[0], subset=[axes["time"]])
    else:
        yield data


def numbers(array: xr.DataArray) -> Floats:
    """A file can declare any size, so that is checked first. xarray does not apply the valid range."""
    limits.VALUES.check(array.size, str(array.name))
    told, values = array.encoding | array.attrs, np.asarray(array, dtype=np.float64)
    low, high = told.get("valid_range", (told.get("valid_min", -np.inf), told.get("valid_max", np.inf)))
    packed = (values - told.get("add_offset", 0)) / told["scale_factor"] if "scale_factor" in told else values
    return np.where((packed < float(low)) | (packed > float(high)), np.nan, values)


def labels(array: xr.DataArray) -> list[str]:
    """Ids as text, from characters, strings or numbers. An id that was never set is its position."""
    cells = (
        cell.decode(errors="replace") if isinstance(cell, bytes) else cell for cell in array.values.ravel().tolist()
    )
    texts = (text_of(cell).replace("\0", "").strip() for cell in cells)
    return [str(at) if text in _NEVER_SET and array.dtype.kind in "fi" else text for at, text in enumerate(texts)]


def shaped_like(array: xr.DataArray, values: Any) -> xr.Variable:
    return xr.Variable(array.dims, np.reshape(values, array.shape))


def spread(variable: xr.Variable, sizes: Mapping[Any, int], name: str, remedy: str = _PICK) -> Any:
    """The values along just those dimensions, in their order, and stretched over any that the variable lacks."""
    others = [dimension for dimension in variable.dims if dimension not in sizes]
    if long := [dimension for dimension in others if variable.sizes[dimension] != 1]:
        raise fault(f"it also runs along {quoted(long[0])}. {remedy}", name)
    return variable.isel(dict.fromkeys(others, 0)).set_dims(dict(sizes)).values  # type: ignore[no-untyped-call]


def timing_of(data: xr.Dataset, axes: Axes, lead_unit: str | None = None, issued: int | None = None) -> Timing:
    """`issued` stands in for an issue time that the file does not have."""
    issue = _seconds(data[axes["issue"]]) if "issue" in axes else None if issued is None else xr.Variable((), issued)
    if issue is not None and "lead" in axes and ("issue" in axes or "time" not in axes):
        valid = issue + _leads(data[axes["lead"]], lead_unit)
    elif "time" in axes:
        valid = _seconds(data[axes["time"]])
    else:
        raise fault('there are leads and no issue times. Add "issue_time".')
    bounds = None
    if "time" in axes and (name := attribute(data[axes["time"]], "bounds")) in data.variables:
        edges = _seconds(data[name], like=data[axes["time"]])
        bounds = edges.min(axis=-1), edges.max(axis=-1)
    clock = data[axes.get("issue") or axes.get("time") or axes["lead"]]
    zoned = getattr(clock.dtype, "tz", None) or getattr(clock.values.flat[0], "tz", None)
    return Timing(valid, issue, bounds, bool(zoned or _STATED_ZONE.search(attribute(clock, "units"))))


def _leads(array: xr.DataArray, given: str | None) -> xr.Variable:
    unit = given or attribute(array, "units")
    try:
        leads = (
            array.values if array.dtype.kind == "m" else numbers(array) * pd.Timedelta(f"1 {unit or '?'}").to_numpy()
        )
    except ValueError:
        raise fault(f'{quoted(unit)} is not a unit of time. Give it "days" or "hours".', str(array.name)) from None
    if np.isnat(leads).any():
        raise fault("a lead is missing. Export the file again.", str(array.name))
    return xr.Variable(array.dims, np.rint(leads / np.timedelta64(1, "s")).astype(np.int64))


def _seconds(array: xr.DataArray, like: xr.DataArray | None = None) -> xr.Variable:
    """Bounds take their units from the variable that they are `like`."""
    units, calendar = (attribute(array if like is None else like, key) for key in ("units", "calendar"))
    if (calendar := calendar.lower() or "standard") not in ("standard", "gregorian", "proleptic_gregorian"):
        raise fault(
            f"the calendar {quoted(calendar)} has no real dates. Convert it to the standard one.", str(array.name)
        )
    try:
        times = _decoded(numbers(array), units, calendar) if array.dtype.kind in "fiu" else array.values
        seconds = seconds_of(pd.to_datetime(times.ravel(), utc=True).tz_localize(None).round("s"))
    except (ValueError, TypeError, OverflowError):
        seconds = np.array([LAST_TIME])
    if not ((seconds >= FIRST_TIME) & (seconds < LAST_TIME)).all():
        remedy = 'Check its values, and that its units are like "hours since 1970-01-01".'
        raise fault(f"a time is missing, or is not between 1700 and 2249. {remedy}", str(array.name))
    return shaped_like(array, seconds)


def _decoded(values: Floats, units: str, calendar: str) -> Any:
    """cftime reads the reference time, since xarray would take the offset +100 for ten hours. It needs the minutes."""
    unit, _, epoch = units.partition(" since ")
    start = cftime.num2date(0, "days since " + re.sub(r"(-\d+[ T]\d\d?)$", r"\1:00", epoch), calendar).isoformat()
    encoded = xr.Variable("row", values.ravel(), {"units": f"{unit} since {start}", "calendar": calendar})
    return xr.decode_cf(xr.Dataset({"time": encoded}))["time"].values
