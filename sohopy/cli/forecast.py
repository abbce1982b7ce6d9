"""`sohopy forecast`"""

from typing import TYPE_CHECKING, Annotated

import typer

from sohopy.cli.common import CaseFile, Output
from sohopy.cli.delivery import delivering
from sohopy.errors import InputError, Problem

if TYPE_CHECKING:
    from sohopy.cli.screen import Screen
    from sohopy.studies.forecast import InflowForecast

_DATE = "YYYY-MM-DD"


def _show(result: "InflowForecast", screen: "Screen") -> None:
    from sohopy.system.time.clock import Period, time_label
    from sohopy.system.words import counted

    archive = result.archive
    first, last = archive.issue_times[[0, -1]]
    issues = time_label(last) if first == last else f"{len(archive.issue_times):,} issues from {Period(first, last)}"
    screen.title(f'{result.provenance.case}: inflows from the weather "{result.weather}"')
    screen.say(f"{issues}, {counted(len(archive.members), 'member')}, {counted(archive.leads, 'day')} ahead.")
    for site, ratio in result.precipitation_ratios.items():
        if ratio != 1:
            screen.say(f"The forecast precipitation of {site} is multiplied by {ratio:.3g}.")
    if len(result.skill):
        screen.table(result.skill, "The continuous run against the observed flow, without updating")
    modelled = result.outlook["site"].isin(result.parameters)
    screen.table(result.outlook[modelled], f"The members of the issue of {time_label(last)}")
    if scaled := [site for site in archive.sites if site not in result.parameters]:
        screen.say(f"Scaled by area: {', '.join(scaled)}.")
    screen.say("\nWith --out DIR, a case can read every issue and member from DIR/forecasts.nc.")
    if result.calibrated:
        screen.say("\nTo keep this calibration, put these lines in the case file:")
    for site in result.calibrated:
        screen.say(f"\n{result.parameters[site].as_toml(site)}")


@delivering(_show)
def forecast(
    case: CaseFile,
    output: Output,
    weather: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="A weather forecast, or esp for earlier years. Default: the first."),
    ] = None,
    date: Annotated[str | None, typer.Option(metavar=_DATE, help="That day's issue alone.")] = None,
    start: Annotated[str | None, typer.Option(metavar=_DATE, help="The first issue.")] = None,
    end: Annotated[str | None, typer.Option(metavar=_DATE, help="The last issue.")] = None,
    refit: Annotated[bool, typer.Option("--refit", help="Calibrate again, though the case has parameters.")] = False,
) -> "InflowForecast":
    """Make inflow ensembles from weather, with GR4J and CemaNeige. --out saves them as forecasts.nc."""
    import sohopy

    if date and (start or end):
        raise InputError(Problem("", "--date", "it stands for both --start and --end. Give it alone, or those."))
    loaded = sohopy.load_case(case, river=False)
    if output.out and output.out.resolve() == loaded.path.parent.resolve():
        message = "this is the case's own folder, where results could replace its files. Name a folder inside it."
        raise InputError(Problem("", "--out", message))
    return sohopy.forecast(loaded, weather, start=date or start, end=date or end, refit=refit)
