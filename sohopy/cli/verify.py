"""`sohopy verify`"""

from typing import TYPE_CHECKING, Annotated

import typer

from sohopy.cli.common import CaseFile, Output, Strategies
from sohopy.cli.delivery import delivering, view
from sohopy.cli.settings import Figures

if TYPE_CHECKING:
    from sohopy.studies.skill.verify import Verification


@delivering(view("verify_view", "show_verification"))
def verify(
    case: CaseFile,
    output: Output,
    strategy: Strategies = None,
    high: Annotated[
        list[str] | None,
        typer.Option(metavar="FLOW", help='An event above 250, "9000 cfs" or p90. Repeat it. Default: p90, p99.'),
    ] = None,
    low: Annotated[list[str] | None, typer.Option(metavar="FLOW", help="An event below it. Default: p10.")] = None,
    season: Annotated[str | None, typer.Option(metavar="NAME", help="One season of the year, such as Dec-Feb.")] = None,
    reference: Annotated[
        str | None, typer.Option(metavar="FILE", help="Simulated flows to score against, in place of the observed.")
    ] = None,
) -> "Verification":
    """Score the forecasts against what was observed: skill, reliability and economic value."""
    import sohopy

    flow = Figures(output.units).threshold
    highs, lows = [flow(text, "--high") for text in high or ()], [flow(text, "--low") for text in low or ()]
    loaded = sohopy.load_case(case, check_seasons=False)
    return sohopy.verify(loaded, strategy, high=highs or None, low=lows or None, season=season, reference=reference)
