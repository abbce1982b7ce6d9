"""A result as figures, or as a folder of files."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from sohopy.formats.writers.output import output_folder, write_csv, write_json
from sohopy.report.pages.choice import page_of, tables_with_units
from sohopy.report.pages.html import options_text, page_html
from sohopy.report.units import Units
from sohopy.series import ForecastArchive
from sohopy.studies.results import Result
from sohopy.system.time.wall_clock import in_local_time, with_zones

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

WORKBOOK_FORMAT = 1


@in_local_time
def figures(result: Result, units: str = "metric") -> "dict[str, Figure]":
    """Draw the charts of a result's report, for a notebook.

    Parameters
    ----------
    result : Plan, Simulation or any other result
        What to draw.
    units : {"metric", "us"}, optional
        The units to show.

    Returns
    -------
    dict of str to plotly Figure
        The charts by name.

    Examples
    --------
    >>> import sohopy
    >>> case = sohopy.load_case(sohopy.write_example("river"))
    >>> "storage.lake" in sohopy.figures(sohopy.plan(case))
    True
    """
    return {
        chart.name: chart.figure()
        for chart in page_of(result, Units.named(units, typeset=True).for_case(result.provenance)).charts
    }


@in_local_time
def save(
    result: Result, folder: str | PathLike[str], *, units: str = "metric", excel: bool = False, force: bool = False
) -> Path:
    """Write a result as summary.json, a CSV file for each table, and report.html.

    An inflow forecast also writes its ensembles, as forecasts.nc.

    Parameters
    ----------
    result : Plan, Simulation or any other result
        What to save.
    folder : str or path
        Where to write. Earlier results there are replaced whole or not at all.
    units : {"metric", "us"}, optional
        The units of the report and the workbook. JSON and CSV are always metric.
    excel : bool, optional
        Whether to add the tables as tables.xlsx.
    force : bool, optional
        Whether to write over files that sohopy did not write, or that were edited since.

    Returns
    -------
    Path
        The report.

    Examples
    --------
    >>> import sohopy
    >>> case = sohopy.load_case(sohopy.write_example("river"))
    >>> sohopy.save(sohopy.plan(case), "results").as_posix()
    'results/report.html'
    """
    shown = Units.named(units, typeset=True).for_case(result.provenance)
    with output_folder(Path(folder), force=force, inputs=result.provenance.inputs) as staging:
        write_json(result.summary(), staging / "summary.json")
        for name, table in result.tables().items():
            write_csv(with_zones(table.reset_index() if any(table.index.names) else table), staging / f"{name}.csv")
        _write_ensembles(result, staging / "forecasts.nc")
        (staging / "report.html").write_text(page_html(page_of(result, shown), result, shown), encoding="utf-8")
        if excel:
            from sohopy.formats.writers.workbook import write_workbook

            # Formulas refer to a workbook's headings and names, so those do not follow the case's way of showing them.
            sheets = {
                name: with_zones(Units.named(units, typeset=True).headed(table))
                for name, table in tables_with_units(result).items()
            }
            write_workbook({**sheets, "about": _about(result, shown)}, staging / "tables.xlsx")
    return Path(folder) / "report.html"


def _write_ensembles(result: Result, path: Path) -> None:
    """Write the result's ensembles, if it has any.

    They are found by their field and not by the result's class, so that saving a plan does not load the runoff model.
    """
    if isinstance(archive := getattr(result, "archive", None), ForecastArchive):
        from sohopy.formats.writers.netcdf import write_forecast_netcdf

        write_forecast_netcdf(archive, path, result.provenance.settings.get("time", {}).get("zone"))


def _about(result: Result, units: Units) -> pd.DataFrame:
    source = result.provenance
    rows = [
        ("case", source.case),
        *([("note", source.note)] if source.note else []),
        *([("data", "These results rest on synthetic data.")] if source.synthetic else []),
        *(("warning", units.sentence(warning)) for warning in result.warnings),
        ("options", options_text(source, units)),
        *((f"SHA-256 of {file.name}", file.sha256) for file in source.inputs),
        ("sohopy version", source.version),
        ("workbook format", str(WORKBOOK_FORMAT)),
    ]
    return pd.DataFrame(rows, columns=["item", "value"])
