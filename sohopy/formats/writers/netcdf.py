"""Write NetCDF: our own layouts, and that of Delft-FEWS."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sohopy._version import __version__
from sohopy.formats.align.quantities import STATES
from sohopy.formats.faults import fault
from sohopy.formats.raw import NETCDF_VERSION, seconds_of
from sohopy.formats.writers.export import Export
from sohopy.series import ForecastArchive, Observations
from sohopy.system.time.zones import offset_label, standard_offset, standard_offsets

_FEWS_TIME = {"units": "minutes since 1970-01-01 00:00:00.0 +0000"}
_FEWS_AXES = ("time", "time_bnds", "analysis_time", "realization", "member_id", "station_id", "stations")
_METHODS = {"instantaneous": "time: point", "mean": "time: mean", "accumulative": "time: sum"}


def write_forecast_netcdf(archive: ForecastArchive, path: Path, zone: str | None) -> None:
    data = archive.to_xarray().drop_vars("valid_time").reset_coords()
    data["issue_time"] = _times("issue_time", archive.issue_times, zone, "forecast_reference_time")
    data["lead" if "lead" in data.variables else "lead_time"].attrs["standard_name"] = "forecast_period"
    data["member"].attrs["standard_name"], data["site"].attrs["cf_role"] = "realization", "timeseries_id"
    save_netcdf(data, path, synthetic=archive.synthetic)


def write_observed_netcdf(record: Observations, path: Path, zone: str | None) -> None:
    variables = {"time": _times("time", pd.DatetimeIndex(record.table.index), zone, "time")}
    for name, safe in zip(record.names, _variable_names(record.names, ["time"]), strict=True):
        unit = record.units.get(name, "m3/s")
        meaning = "value at its time" if unit in STATES else "mean over the step that starts at its time"
        attributes = {"series": name, "units": unit or "1/MWh", "long_name": meaning}
        variables[safe] = xr.Variable("time", record.table[name].to_numpy(dtype=np.float64), attributes)
    data = xr.Dataset(variables, attrs={"step_seconds": round(record.step.total_seconds())})
    save_netcdf(data, path, synthetic=record.synthetic)


def write_fews_netcdf(export: Export, path: Path) -> None:
    """Classic and in UTC, with one variable for each parameter over time and stations."""
    if len({series.issue for series in export.series}) > 1:
        raise fault("FEWS NetCDF holds one issue in a file, and this forecast has several. Write PI-XML instead.")
    first, times = export.series[0], np.unique(np.concatenate([series.times for series in export.series]))
    stations = list(dict.fromkeys(series.location for series in export.series))
    parameters = list({(series.parameter, series.unit): series for series in export.series}.values())
    data = _fews_axes(export, (times - export.offset) / 60, stations)
    for like, name in zip(
        parameters, _variable_names([each.parameter for each in parameters], _FEWS_AXES), strict=True
    ):
        values = np.full((len(times), first.values.shape[1], len(stations)), np.nan)
        for series in (each for each in export.series if (each.parameter, each.unit) == (like.parameter, like.unit)):
            values[np.searchsorted(times, series.times), :, stations.index(series.location)] = series.values
        attributes = {"long_name": like.parameter, "units": like.unit or "1/MWh", "cell_methods": _METHODS[like.type]}
        attributes["coordinates"] = "station_id" if first.issue is None else "station_id analysis_time"
        variable = xr.Variable(("time", "realization", "stations"), values, attributes, {"_FillValue": -999.0})
        data[name] = variable if first.members else variable.isel(realization=0)
    save_netcdf(data, path, synthetic=export.synthetic, format="NETCDF3_64BIT")


def save_netcdf(data: xr.Dataset, path: Path, *, synthetic: bool, format: Any = "NETCDF4") -> None:
    """The library reports a full disk as a RuntimeError."""
    data.attrs |= {"Conventions": "CF-1.8", "source": f"sohopy {__version__}", "sohopy_format": NETCDF_VERSION}
    data.attrs |= {"synthetic": "true"} if synthetic else {}
    large = (name for name, each in data.variables.items() if each.size > 1000 and each.dtype.kind == "f")
    packing = {name: {"zlib": True, "complevel": 1} for name in large} if format == "NETCDF4" else {}
    try:
        data.to_netcdf(path, format=format, engine="netcdf4", encoding=packing)
    except RuntimeError as error:
        raise OSError(0, f"{error}; the disk may be full") from None


def _times(name: str, times: pd.DatetimeIndex, zone: str | None, standard_name: str) -> xr.Variable:
    """They name their zone if it is known. It has one offset, so times from before a change of that move to it."""
    units, seconds = f"seconds since 1970-01-01 00:00:00 {offset_label(zone) if zone else ''}", seconds_of(times)
    attributes = {"units": units.strip(), "calendar": "proleptic_gregorian", "standard_name": standard_name}
    return xr.Variable(name, seconds + standard_offset(zone) - standard_offsets(zone, seconds), attributes)


def _fews_axes(export: Export, minutes: Any, stations: list[str]) -> xr.Dataset:
    first, data, unfilled = export.series[0], xr.Dataset(), {"_FillValue": None}
    data["time"] = "time", minutes, {"standard_name": "time", "axis": "T", "bounds": "time_bnds"} | _FEWS_TIME, unfilled
    data["time_bnds"] = ("time", "bounds"), np.column_stack([minutes - export.step / 60, minutes]), {}, unfilled
    data["station_id"] = "stations", _ids(stations), {"cf_role": "timeseries_id"}, {"char_dim_name": "char_leng_id"}
    if first.issue is not None:
        attributes = {"standard_name": "forecast_reference_time"} | _FEWS_TIME
        data["analysis_time"] = "analysis_time", [(first.issue - export.offset) / 60], attributes, unfilled
    if first.members:
        indices = np.array(first.members if first.has_indices else range(len(first.members))).astype(np.int32)
        data["realization"] = "realization", indices, {"standard_name": "realization", "units": "1"}
        if not first.has_indices:
            data["member_id"] = "realization", _ids(first.members), {}, {"char_dim_name": "char_leng_member"}
    return data


def _ids(ids: Sequence[str]) -> Any:
    encoded = [each.encode() for each in ids]
    return np.array(encoded, dtype=f"S{max(64, *map(len, encoded))}")


def _variable_names(names: Sequence[str], taken: Sequence[str]) -> list[str]:
    """Names that NetCDF allows, all different."""
    used = list(taken)
    for name in names:
        safe = re.sub(r"\W", "_", name, flags=re.ASCII).lstrip("_")[:100] or "series"
        while safe in used:
            safe += "_"
        used.append(safe)
    return used[len(taken) :]
