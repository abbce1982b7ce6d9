"""`sohopy water-values`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sohopy.cli.common import CaseFile, Output
from sohopy.cli.delivery import delivering

if TYPE_CHECKING:
    from sohopy.cli.screen import Screen
    from sohopy.studies.planning.water_values import WaterValues

_PERCENTS_FULL = (10, 20, 30, 40, 50, 60, 70, 80, 90)
_DATES_SHOWN = 8


def _show(result: "WaterValues", screen: "Screen") -> None:
    import numpy as np
    import pandas as pd

    usual = result.usual
    factor, unit = screen.units.factor("per_hm3"), screen.units.label("per_hm3")
    screen.title(
        f"{result.provenance.case}: what more water is worth, in {screen.units.money} {unit}, by how full the lake is"
    )
    screen.say(f"The river's wetness is at percentile {usual['wetness_percentile'].iloc[0]:g} for the time of year.")
    times = [time for span in result.spans for time in span.times[:: -(-span.days // _DATES_SHOWN)]]
    for lake, curves in usual[usual["time"].isin([*times, *(s.closing for s in result.spans)])].groupby("reservoir"):
        rows = []
        for time, curve in curves.groupby("time"):
            ends = curve["storage_hm3"].to_numpy()
            values = curve["water_value"].to_numpy()[np.searchsorted(ends, ends[-1] * np.array(_PERCENTS_FULL) / 100)]
            rows.append((time, curve["wetness_m3s"].iloc[0], *(factor * values)))
        columns = ["date", "wetness_m3s", *(f"{percent}%" for percent in _PERCENTS_FULL)]
        screen.table(pd.DataFrame(rows, columns=columns), str(lake))
    if len(result.convergence):
        screen.table(result.convergence, "Convergence, from half-full lakes: the cuts' bound, and what they earn")


@delivering(_show)
def water_values(
    case: CaseFile,
    output: Output,
    date: Annotated[
        str | None,
        typer.Option(metavar="YYYY-MM-DD", help="The values for a plan on that date. Default: every season."),
    ] = None,
    wetness: Annotated[
        float | None, typer.Option(metavar="PERCENTILE", help="From 5 (dry) to 95 (wet). Default: show 50, save five.")
    ] = None,
    export: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the curves as TOML, to edit and add to the case file.")
    ] = None,
) -> "WaterValues":
    """Value the stored water by date, storage and wetness, from past inflows."""
    import sohopy
    from sohopy.cli.screen import progress_bar
    from sohopy.errors import InputError, Problem
    from sohopy.formats.writers.output import output_file

    loaded = sohopy.load_case(case, check_seasons=False)
    if export and export.resolve() in {file.path.resolve() for file in loaded.inputs}:
        # Not even with --force: the curves are only part of a case, and would replace all of it.
        raise InputError(Problem("", "--export", f"{export} is an input of the case. Name a new file."))
    with progress_bar("Tabulating"):
        result = sohopy.water_values(loaded, date, wetness=wetness)
    if export:
        with output_file(export, force=output.force) as path:
            path.write_text(result.toml(), encoding="utf-8")
    return result
