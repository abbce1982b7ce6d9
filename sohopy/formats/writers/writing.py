"""Write forecasts and observations in a format that `reading` reads back."""

from collections.abc import Iterator
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

from sohopy.errors import InputError, Problem, bad_argument, suggest
from sohopy.formats.faults import parsed_option, quoted
from sohopy.formats.writers.dss import has_collection_ids, write_dss
from sohopy.formats.writers.export import Export
from sohopy.formats.writers.output import Inputs, output_file
from sohopy.formats.writers.pi_xml import write_pi_xml
from sohopy.formats.writers.plain import has_weights, write_forecast_csv, write_observed_csv
from sohopy.series import ForecastArchive, Observations
from sohopy.system.time.zones import parse_zone

_BY_SUFFIX = {".csv": "csv", ".nc": "netcdf", ".xml": "pi-xml", ".dss": "dss"}
_FEWS_FORMATS = {".xml": "pi-xml", ".nc": "fews-netcdf"}
FORMATS = (*_BY_SUFFIX.values(), "fews-netcdf")


def write_forecasts(
    archive: ForecastArchive,
    path: str | PathLike[str],
    *,
    format: str | None = None,
    zone: str | None = None,
    force: bool = False,
    inputs: Inputs = (),
) -> tuple[str, ...]:
    """Write forecasts as CSV, NetCDF, HEC-DSS or one of the FEWS formats.

    Parameters
    ----------
    archive : ForecastArchive
        The forecasts.
    path : str or path
        The file to write. It appears whole or not at all.
    format : {"csv", "netcdf", "pi-xml", "fews-netcdf", "dss"}, optional
        By default the suffix .csv, .nc, .xml or .dss decides.
    zone : str, optional
        The time zone that the times are in.
    force : bool, optional
        Whether to write over an existing file.
    inputs : iterable of path, optional
        The files that the series came from, so that a refusal can say that `path` is one of them.

    Returns
    -------
    tuple of str
        A warning for each thing that the format could not hold.

    Examples
    --------
    >>> import sohopy
    >>> case = sohopy.load_case(sohopy.write_example("river"))
    >>> sohopy.write_forecasts(case.forecasts["ensemble"], "forecasts.nc")
    ()
    """
    return _write(archive, Path(path), format, zone, force, inputs)


def write_observations(
    observations: Observations,
    path: str | PathLike[str],
    *,
    format: str | None = None,
    zone: str | None = None,
    force: bool = False,
    inputs: Inputs = (),
) -> tuple[str, ...]:
    """Write observed series as CSV, NetCDF, HEC-DSS or one of the FEWS formats.

    Parameters
    ----------
    observations : Observations
        The series.
    path, format, zone, force, inputs
        As for `write_forecasts`.

    Returns
    -------
    tuple of str
        A warning for each thing that the format could not hold.

    Examples
    --------
    >>> import sohopy
    >>> case = sohopy.load_case(sohopy.write_example("river"))
    >>> sohopy.write_observations(case.observed, "observed.nc")
    ()
    """
    return _write(observations, Path(path), format, zone, force, inputs)


def _write(
    value: ForecastArchive | Observations, path: Path, format: str | None, zone: str | None, force: bool, inputs: Inputs
) -> tuple[str, ...]:
    format = output_format(path, format)
    parsed_option("zone", parse_zone, zone or "UTC")
    is_forecast = isinstance(value, ForecastArchive)
    with output_file(path, force=force, inputs=inputs) as scratch:
        if format == "csv":
            own: Any = write_forecast_csv if is_forecast else write_observed_csv
            own(value, scratch, zone)
        elif format == "netcdf":
            own = _netcdf().write_forecast_netcdf if is_forecast else _netcdf().write_observed_netcdf
            own(value, scratch, zone)
        else:
            _write_export(Export.of(value, zone), scratch, format)
    return tuple(_losses(value, path, format, zone))


def write_fews(export: Export, path: Path, *, force: bool = False, inputs: Inputs = ()) -> None:
    if (format := _FEWS_FORMATS.get(path.suffix.lower())) is None:
        message = "the name does not say which FEWS format to write. End it with .xml or .nc."
        raise InputError(Problem(str(path), "", message))
    with output_file(path, force=force, inputs=inputs) as scratch:
        _write_export(export, scratch, format)


def _write_export(export: Export, path: Path, format: str) -> None:
    write = write_pi_xml if format == "pi-xml" else write_dss if format == "dss" else _netcdf().write_fews_netcdf
    write(export, path)


def _netcdf() -> Any:
    return import_module("sohopy.formats.writers.netcdf")  # It loads xarray, which is slow.


def output_format(path: Path, format: str | None) -> str:
    if format is None and path.suffix.lower() not in _BY_SUFFIX:
        message = f"the name does not say what to write. End it with one of {', '.join(_BY_SUFFIX)}."
        raise InputError(Problem(str(path), "", message))
    if format is not None and format not in FORMATS:
        raise InputError(bad_argument("format", f"sohopy does not write {quoted(format)}. {suggest(format, FORMATS)}"))
    return format or _BY_SUFFIX[path.suffix.lower()]


def _losses(value: ForecastArchive | Observations, path: Path, format: str, zone: str | None) -> Iterator[str]:
    if format in _FEWS_FORMATS.values() and zone is None:
        yield f"{path} must state a zone, and the times had none, so it says UTC. Set `zone` if that is wrong."
    if format in ("csv", "dss") and value.synthetic:
        yield f"{path} cannot say that its data are synthetic. Set synthetic = true in a case that reads it."
    if format in ("csv", "netcdf") or isinstance(value, Observations):
        return
    if value.groups or has_weights(value):
        yield f"{path} has no place for the members' weights and groups, which are lost. CSV and NetCDF keep them."
    if format == "dss" and not has_collection_ids(value.members):
        yield f"{path} has no place for ids such as {quoted(value.members[0])}, so its members are numbered from 1."
