"""`sohopy worth`"""

from typing import TYPE_CHECKING, Annotated

import typer

from sohopy.cli.common import CaseFile, Output
from sohopy.cli.compare import End, Jobs, Scheduler, Start, failing_afterwards, parse_values
from sohopy.cli.delivery import delivering, view
from sohopy.cli.simulate import load_for_seasons

if TYPE_CHECKING:
    from sohopy.studies.comparison.worth import Worth

Present = Annotated[str | None, typer.Option(metavar="NAME", help="What to improve. Default: the first forecast.")]
Changes = Annotated[
    list[str] | None,
    typer.Option("--change", metavar="KEY=A,B", help="Try these, as in error=0.8,0.5 or earlier=2d. Repeatable."),
]


@delivering(view("compare_view", "show_worth"))
def worth(
    context: typer.Context,
    case: CaseFile,
    output: Output,
    strategy: Present = None,
    changes: Changes = None,
    start: Start = None,
    end: End = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> "Worth":
    """Say what a better forecast would bring in money and floods. With --out, an interrupted run resumes."""
    import sohopy
    from sohopy.cli.screen import progress_bar

    parsed = (parse_values(text, "--change", "error=0.8,0.5 or earlier=2d") for text in changes or ())
    tried = [{key: value} for key, values in parsed for value in values]
    loaded = load_for_seasons(case)
    with progress_bar("Replaying") as progress:
        result = sohopy.worth(
            loaded,
            strategy,
            changes=tried or None,
            start=start,
            end=end,
            jobs=jobs,
            scheduler=scheduler,
            store=output.out,
            progress=progress,
        )
    context.with_resource(failing_afterwards(result.comparison.failures, output))
    return result
