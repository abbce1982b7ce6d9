"""`sohopy review`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sohopy.cli.common import CaseFile
from sohopy.cli.delivery import delivering
from sohopy.cli.simulate import show_outlooks

if TYPE_CHECKING:
    from sohopy.cli.screen import Screen
    from sohopy.studies.review.review import Review

_NEWEST_SHOWN = 20


def _show(result: "Review", screen: "Screen") -> None:
    from sohopy.report.pages import review as words

    screen.title(f"{result.provenance.case}: {words.review_basis(result)}\n")
    screen.title(words.review_answer(result, screen.units))
    if len(departures := words.departures_table(result)):
        title = f"The newest {_NEWEST_SHOWN} departures" if len(departures) > _NEWEST_SHOWN else "Departures"
        screen.table(departures.head(_NEWEST_SHOWN), title)
        screen.say(words.COST_NOTE)
    screen.points(words.bias_sentences(result, screen.units), words.BIAS_TITLE)
    if len(result.outlooks.coverage):
        show_outlooks(result.outlooks, screen)


@delivering(_show)
def review(
    case: CaseFile,
    logbook: Annotated[Path, typer.Option(metavar="FILE", help="What plan or serve recorded.", show_default=False)],
    start: Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="The first plan. Default: all.")] = None,
    end: Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="The last plan.")] = None,
) -> "Review":
    """Set a logbook's advice against what was done and what came."""
    import sohopy
    from sohopy.cli.screen import progress_bar

    loaded = sohopy.load_case(case, check_seasons=False)
    with progress_bar("Pricing the departures") as bar:
        return sohopy.review(loaded, logbook, start=start, end=end, progress=bar)
