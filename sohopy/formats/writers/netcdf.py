"""Write our own NetCDF layouts. Times name their zone if it is known, and are else on the clock of the case."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import netCDF4
import numpy as np
import pandas as pd

from sohopy._version import __version__
from sohopy.formats.align.quantities import STATES
from sohopy.formats.raw import NETCDF_VERSION, seconds_of
from sohopy.series import ForecastArchive, Observations
from sohopy.system.arrays import Ints
from sohopy.system.time.zones import offset_label, standard_offset, standard_offsets


@contextmanager
def new_netcdf(path: Path, model: Literal["NETCDF4", "NETCDF3_64BIT_OFFSET"], synthetic: bool) -> Iterator[Any]:
    """The library reports a full disk as a RuntimeError."""
    try:
        with netCDF4.Dataset(path, "w", format=model) as file:
            file.setncatts(
                {"Conventions": "CF-1.8", "source": f"sohopy {__version__}", "sohopy_format": NETCDF_VERSION}
            )
            if synthetic:
                file.synthetic = "true"
            yield file
    except RuntimeError as error:
        raise OSError(0, f"{error}; the disk may be full") from None


def add_variable(file: Any, name: str, dimensions: tuple[str, ...], values: Any, **attributes: object) -> None:
    """Dimensions are made as they are first met."""
    values = np.asarray(values)
    for dimension, size in zip(dimensions, values.shape, strict=True):
        if dimension not in file.dimensions:
            file.createDimension(dimension, size)
    kind = str if values.dtype.kind == "O" else values.dtype
    packing = {"compression": "zlib", "complevel": 1} if values.size > 1000 and kind is not str else {}
    variable = file.createVariable(name, kind, dimensions, fill_value=attributes.pop("_FillValue", None), **packing)
    variable.setncatts(attributes)
    variable[...] = values


def variable_names(names: Sequence[str], taken: Sequence[str]) -> list[str]:
    """Names that NetCDF allows, all different."""
    used = list(taken)
    for name in names:
        safe = re.sub(r"\W", "_", name, flags=re.ASCII).lstrip("_")[:100] or "series"
        while safe in used:
            safe += "_"
        used.append(safe)
    return used[len(taken) :]


def write_forecast_netcdf(archive: ForecastArchive, path: Path, zone: str | None) -> None:
    """Leads count from the issue time, so issues made at different times of day need leads of their own."""
    step, issues = round(archive.step.total_seconds()), seconds_of(archive.issue_times)
    leads = (seconds_of(archive.origins) - issues)[:, np.newaxis] + np.arange(archive.leads) * step
    with new_netcdf(path, "NETCDF4", archive.synthetic) as file:
        file.step_seconds = step
        _add_times(file, "issue_time", issues, zone, "forecast_reference_time")
        _add_leads(file, leads if np.ptp(leads, axis=0).any() else leads[0])
        add_variable(file, "member", ("member",), np.array(archive.members, dtype=object), standard_name="realization")
        add_variable(file, "site", ("site",), np.array(archive.sites, dtype=object), cf_role="timeseries_id")
        meaning = "mean inflow over the step that starts at issue_time + lead"
        dimensions = ("issue_time", "lead", "member", "site")
        add_variable(file, "flow", dimensions, archive.flows, units="m3 s-1", long_name=meaning, _FillValue=np.nan)
        add_variable(file, "weight", ("issue_time", "member"), archive.weights)
        if archive.groups:
            add_variable(file, "group", ("member",), np.array(archive.groups, dtype=object))


def write_observed_netcdf(record: Observations, path: Path, zone: str | None) -> None:
    with new_netcdf(path, "NETCDF4", record.synthetic) as file:
        file.step_seconds = round(record.step.total_seconds())
        _add_times(file, "time", seconds_of(pd.DatetimeIndex(record.table.index)), zone, "time")
        for name, safe in zip(record.names, variable_names(record.names, ["time"]), strict=True):
            unit = record.units.get(name, "m3/s")
            meaning = "value at its time" if unit in STATES else "mean over the step that starts at its time"
            values = record.table[name].to_numpy(dtype=np.float64)
            add_variable(
                file, safe, ("time",), values, series=name, units=unit or "1/MWh", long_name=meaning, _FillValue=np.nan
            )


def _add_times(file: Any, name: str, seconds: Ints, zone: str | None, standard_name: str) -> None:
    """The units have one offset, this year's, so times from before a change of standard time move to it."""
    units = f"seconds since 1970-01-01 00:00:00 {offset_label(zone) if zone else ''}".strip()
    seconds = seconds + standard_offset(zone) - standard_offsets(zone, seconds)
    add_variable(file, name, (name,), seconds, units=units, calendar="proleptic_gregorian", standard_name=standard_name)


def _add_leads(file: Any, seconds: Ints) -> None:
    sizes = {"days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1}
    unit = next(unit for unit, size in sizes.items() if not (seconds % size).any())
    name, dimensions = ("lead", ("lead",)) if seconds.ndim == 1 else ("lead_time", ("issue_time", "lead"))
    add_variable(file, name, dimensions, seconds // sizes[unit], units=unit, standard_name="forecast_period")
