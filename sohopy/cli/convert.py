"""sohopy convert"""

import inspect
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sohopy.cli.common import Json
from sohopy.errors import InputError, Problem
from sohopy.sentences import Argument
from sohopy.system.words import listed

if TYPE_CHECKING:
    from sohopy.series import ForecastArchive, Observations

_COLUMNS = (
    "The column that holds the time, site, member or value, as in time=Datum; or the issue, lead, parameter, unit, "
    "weight, year or month. Repeat it."
)
_STAMP = "What a time in IN marks. For a storage, end is the end of the day. Repeat it."


def _option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, show_default=False)


def convert(
    source: Annotated[str, typer.Argument(metavar="IN", help="A file in any known format, or a glob in quotes.")],
    target: Annotated[Path, typer.Argument(metavar="OUT", help="A name that ends in .csv, .nc, .xml or .dss.")],
    step: Annotated[str | None, _option("1d", "The step to write. Default: the file's own.")] = None,
    day_start: Annotated[str | None, _option("HH:MM", "When a written day starts.")] = None,
    to_zone: Annotated[str | None, _option("ZONE", "The zone to write. Default: UTC, if IN has a zone.")] = None,
    format: Annotated[
        str | None, _option("NAME", "csv, netcdf, pi-xml, fews-netcdf or dss. Default: by suffix.")
    ] = None,
    forecast: Annotated[bool | None, typer.Option("--forecast/--observed", help="Default: as IN shows.")] = None,
    series: Annotated[list[str] | None, _option("NAME", "Read only this series. Repeat it.")] = None,
    unit: Annotated[list[str] | None, _option("[NAME=]UNIT", "The unit in IN, such as cfs. Repeat it.")] = None,
    area: Annotated[list[str] | None, _option("[NAME=]KM2", "The catchment's area, for mm/day. Repeat it.")] = None,
    rename: Annotated[list[str] | None, _option("OLD=NEW", "Repeat it.")] = None,
    site: Annotated[str | None, _option("NAME", "A name for the only series in IN.")] = None,
    columns: Annotated[list[str] | None, _option("ROLE=HEADER", _COLUMNS)] = None,
    where: Annotated[list[str] | None, _option("HEADER=TEXT", "Read only the rows with this text. Repeat it.")] = None,
    point: Annotated[
        list[str] | None, _option("[NAME=]LAT,LON", "The cell of a NetCDF or GRIB grid. Repeat it.")
    ] = None,
    stamp: Annotated[list[str] | None, _option("[NAME=]start|end|instant", _STAMP)] = None,
    period: Annotated[str | None, _option("7d|1mo", "The longest time that one value lasts.")] = None,
    zone: Annotated[str | None, _option("ZONE", "The zone of IN, such as America/Toronto or -05:00.")] = None,
    date_order: Annotated[str | None, _option("dmy|mdy|ymd", "How to read 01/02/2024.")] = None,
    decimal: Annotated[str | None, _option(".|,", "The decimal mark.")] = None,
    encoding: Annotated[str | None, _option("NAME", "The code page, such as cp1250.")] = None,
    sheet: Annotated[str | None, _option("NAME", "The sheet of a workbook.")] = None,
    missing: Annotated[list[str] | None, _option("MARK", "One more mark for a missing value. Repeat it.")] = None,
    duplicates: Annotated[str | None, _option("first|last", "Which of two rows for one time wins.")] = None,
    fill_gaps: Annotated[int | None, _option("N", "Fill gaps of at most N steps.")] = None,
    issue_time: Annotated[str | None, _option("TIME", "When a forecast that does not say was issued.")] = None,
    lead_unit: Annotated[str | None, _option("days|hours|minutes", "The unit of a lead column.")] = None,
    groups: Annotated[list[str] | None, _option("NAME=ID,ID", "A group of members. Repeat it.")] = None,
    synthetic: Annotated[bool, typer.Option("--synthetic", help="Mark the data as made up.")] = False,
    as_json: Json = False,
    force: Annotated[bool, typer.Option("--force", help="Write over OUT if it exists.")] = False,
) -> None:
    """Convert forecasts or observations to CSV, NetCDF, HEC-DSS or a FEWS format, in m3/s."""
    options = {name: value for name, value in locals().items() if value is not None and name not in _NOT_FOR_READING}

    from sohopy.formats.align.reading import read_series
    from sohopy.formats.writers.writing import output_format, write_forecasts, write_observations
    from sohopy.series import Observations

    format = output_format(target, format)
    try:
        read = read_series(source, **_parsed(options))
    except InputError as error:
        raise InputError(*(_with_options_named(each) for each in error.problems)) from None
    inputs = read.loaded.inputs()
    write: Any = write_observations if isinstance(read.value, Observations) else write_forecasts
    # A spreadsheet does not take a time with an offset for a time, so a CSV has offsets only on request.
    marked = to_zone if format == "csv" else read.zone
    warnings = [
        *read.value.warnings,
        *write(read.value, target, format=format, zone=marked, force=force, inputs=inputs),
    ]
    if read.zone and not marked:
        warnings.append(
            f'{target} does not mark its times as UTC. Add --to-zone, or set zone = "UTC" where a case reads it.'
        )
    descriptions = {file.name: file.description for file in inputs}
    _show(
        {"read": descriptions, "file": str(target), "format": format, **_shape(read.value), "warnings": warnings},
        as_json,
    )


_NOT_FOR_READING = ("source", "target", "format", "as_json", "force")
_TABLES = ("unit", "area", "rename", "groups", "stamp", "point")


def _with_options_named(problem: Problem) -> Problem:
    """A reader's remedy names keys of a case file, which are options here."""
    keys = [key for key in inspect.signature(convert).parameters if f"`{key}`" in problem.message]
    options = listed([f"`{key}` is {Argument(key).flag()}" for key in keys])
    return replace(problem, message=problem.message + f" In this command {options}.") if keys else problem


def _parsed(options: dict[str, Any]) -> dict[str, Any]:
    """Turn the repeated options into the tables that a case would hold."""
    tables = {key: _pairs(key, options[key]) for key in _TABLES if key in options}
    lists = {key: _lists(key, options[key]) for key in ("columns", "where") if key in options}
    areas = {name: area if " " in area else f"{area} km2" for name, area in tables.get("area", {}).items()}
    groups = {name: ids.split(",") for name, ids in tables.get("groups", {}).items()}
    forecast = options.get("forecast", True if "issue_time" in options else None)
    return options | tables | lists | {"area": areas, "groups": groups, "forecast": forecast}


def _pairs(key: str, texts: list[str]) -> dict[str, str]:
    from sohopy.system.casefile.sources import EVERY_SERIES

    if key in ("rename", "groups") and not all("=" in text for text in texts):
        raise typer.BadParameter("give two parts with = between them.", param_hint=f"--{key}")
    return {name.strip() or EVERY_SERIES: value.strip() for name, _, value in (text.rpartition("=") for text in texts)}


def _lists(key: str, texts: list[str]) -> dict[str, list[str]]:
    """Like `_pairs`, for a name that may come several times."""
    lists: dict[str, list[str]] = {}
    for name, equals, value in (text.partition("=") for text in texts):
        if not equals:
            raise typer.BadParameter("give two parts with = between them.", param_hint=f"--{key}")
        lists.setdefault(name.strip(), []).append(value)
    return lists


def _shape(value: "ForecastArchive | Observations") -> dict[str, Any]:
    from sohopy.series import Observations
    from sohopy.system.time.clock import step_label

    if isinstance(value, Observations):
        counts = {"steps": len(value.table), "missing": int(value.table.isna().to_numpy().sum())}
        return {"kind": "observations", "step": step_label(value.step), "series": value.names, "counts": counts}
    counts = {"issues": len(value.issue_times), "leads": value.leads, "members": len(value.members)}
    return {"kind": "forecasts", "step": step_label(value.step), "series": value.sites, "counts": counts}


def _show(summary: dict[str, Any], as_json: bool) -> None:
    from sohopy.formats.writers.output import json_text

    if as_json:
        print(json_text(summary))
        return
    files = list(summary["read"].items())
    for name, description in files[:3]:
        print(f"Read {name}: {description}")
    if files[3:]:
        print(f"Read {len(files) - 3} more files.")
    counts = ", ".join(f"{name}: {count:,}" for name, count in summary["counts"].items())
    print(f"Wrote {summary['file']}: {summary['kind']} at a step of {summary['step']} ({counts}).")
    for warning in summary["warnings"]:
        typer.echo(f"Warning: {warning}", err=True)
