"""`sohopy simulate`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sohopy.cli.common import CaseFile, OneStrategy
from sohopy.cli.delivery import delivering
from sohopy.errors import InputError

if TYPE_CHECKING:
    from sohopy.case import Case
    from sohopy.cli.screen import Screen
    from sohopy.studies.seasons.outlooks import Outlooks
    from sohopy.studies.seasons.simulate import Simulation


def _show(result: "Simulation", screen: "Screen") -> None:
    from sohopy.report import wording

    screen.title(f"{result.provenance.case}: {wording.counted(result.accounts.steps, 'step')}\n")
    screen.title(wording.season_answer(result, screen.units))
    for title, table in wording.accounts_tables(result).items():
        screen.table(table, title)
    screen.table(wording.violations_table(wording.violations_in(result), screen.units, odds=False), "Limits broken")
    if result.outlooks:
        show_outlooks(result.outlooks, screen)


def show_outlooks(outlooks: "Outlooks", screen: "Screen") -> None:
    from sohopy.report import chances

    screen.points(chances.track_record(outlooks), "How the outlooks held")
    screen.table(chances.coverage_table(outlooks), chances.COVERAGE_TITLE)
    screen.table(chances.reliability_table(outlooks), chances.RELIABILITY_TITLE)


@delivering(_show)
def simulate(
    case: CaseFile,
    strategy: OneStrategy = None,
    start: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD", help="The first step, in place of the seasons.")
    ] = None,
    end: Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="The last step.")] = None,
    outlooks: Annotated[
        bool, typer.Option("--outlooks", help="Keep every plan's outlook and chances, and show how well they held.")
    ] = False,
) -> "Simulation":
    """Replay each season: plan every step, and apply it to the observed inflows."""
    import sohopy
    from sohopy.cli.screen import progress_bar

    loaded = load_for_seasons(case)
    with progress_bar("Simulating") as progress:
        return sohopy.simulate(loaded, strategy, start=start, end=end, outlooks=outlooks, progress=progress)


def load_for_seasons(path: Path) -> "Case":
    """Load a case whose seasons are to be run.

    The run checks the steps that it needs. But a case with faults lists those of its seasons along with them.
    """
    from sohopy.case import load_case

    try:
        return load_case(path, check_seasons=False)
    except InputError:
        return load_case(path)
