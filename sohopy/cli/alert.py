"""`sohopy alert`"""

from typing import TYPE_CHECKING, Annotated

import typer

from sohopy.cli.common import CaseFile, Date, Output
from sohopy.cli.delivery import delivering, view
from sohopy.cli.settings import Figures

if TYPE_CHECKING:
    from sohopy.studies.skill.alert import Alerts


@delivering(view("alert_view", "show_alerts"))
def alert(
    case: CaseFile,
    output: Output,
    date: Date = None,
    strategy: Annotated[str | None, typer.Option(metavar="NAME", help="Default: the case's first forecast.")] = None,
    high: Annotated[
        str | None, typer.Option(metavar="FLOW", help='250, "9000 cfs" or a percentile. Default: p99.')
    ] = None,
    severe: Annotated[str | None, typer.Option(metavar="FLOW", help="Likewise. Default: p99.9.")] = None,
) -> "Alerts":
    """Give the flood alert level for each site and step, from the newest forecasts."""
    import sohopy

    flow = Figures(output.units).threshold
    levels = {"high": high and flow(high, "--high"), "severe": severe and flow(severe, "--severe")}
    return sohopy.alert(sohopy.load_case(case, check_seasons=False), date, strategy, **levels)
