"""Write NetCDF as Delft-FEWS does: classic, in UTC, with one variable for each parameter over time and stations."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sohopy.formats.faults import fault
from sohopy.formats.writers.export import Export, Series, are_indices
from sohopy.formats.writers.netcdf import add_variable, new_netcdf, variable_names
from sohopy.system.arrays import Ints

_UNITS = "minutes since 1970-01-01 00:00:00.0 +0000"
_METHODS = {"instantaneous": "time: point", "mean": "time: mean", "accumulative": "time: sum"}
_AXES = ("time", "time_bnds", "analysis_time", "realization", "member_id", "station_id", "stations")
_FILL = -999.0


def write_fews_netcdf(export: Export, path: Path) -> None:
    if len({series.issue for series in export.series}) > 1:
        raise fault("FEWS NetCDF holds one issue in a file, and this forecast has several. Write PI-XML instead.")
    times = np.unique(np.concatenate([series.times for series in export.series]))
    stations = list(dict.fromkeys(series.location for series in export.series))
    parameters = list(dict.fromkeys((series.parameter, series.unit) for series in export.series))
    with new_netcdf(path, "NETCDF3_64BIT_OFFSET", export.synthetic) as file:
        _add_axes(file, export, times, stations)
        for key, name in zip(parameters, variable_names([name for name, _ in parameters], _AXES), strict=True):
            _add_parameter(
                file, name, [each for each in export.series if (each.parameter, each.unit) == key], times, stations
            )


def _add_axes(file: Any, export: Export, times: Ints, stations: list[str]) -> None:
    first, minutes = export.series[0], (times - export.offset) / 60
    add_variable(file, "time", ("time",), minutes, standard_name="time", axis="T", units=_UNITS, bounds="time_bnds")
    add_variable(file, "time_bnds", ("time", "bounds"), np.column_stack([minutes - export.step / 60, minutes]))
    _add_ids(file, "station_id", ("stations", "char_leng_id"), stations, cf_role="timeseries_id")
    if first.issue is not None:
        issue = [(first.issue - export.offset) / 60]
        add_variable(
            file, "analysis_time", ("analysis_time",), issue, standard_name="forecast_reference_time", units=_UNITS
        )
    if first.members:
        indices = np.array(first.members if are_indices(first.members) else range(len(first.members))).astype(np.int32)
        add_variable(file, "realization", ("realization",), indices, standard_name="realization", units="1")
        if not are_indices(first.members):
            _add_ids(file, "member_id", ("realization", "char_leng_member"), first.members)


def _add_ids(file: Any, name: str, dimensions: tuple[str, str], ids: Sequence[str], **attributes: str) -> None:
    encoded = [each.encode() for each in ids]
    padded = np.array(encoded, dtype=f"S{max(64, *map(len, encoded))}")
    add_variable(file, name, dimensions, padded.view("S1").reshape(len(ids), -1), **attributes)


def _add_parameter(file: Any, name: str, group: list[Series], times: Ints, stations: list[str]) -> None:
    first = group[0]
    values = np.full((len(times), first.values.shape[1], len(stations)), _FILL)
    for series in group:
        values[np.searchsorted(times, series.times), :, stations.index(series.location)] = np.nan_to_num(
            series.values, nan=_FILL
        )
    add_variable(
        file,
        name,
        ("time", "realization", "stations") if first.members else ("time", "stations"),
        values if first.members else values[:, 0],
        long_name=first.parameter,
        units=first.unit or "1/MWh",
        cell_methods=_METHODS[first.type],
        coordinates="station_id" + (" analysis_time" if first.issue is not None else ""),
        _FillValue=_FILL,
    )
