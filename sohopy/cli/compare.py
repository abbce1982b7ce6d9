"""`sohopy compare`"""

import re
import sys
import tomllib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate, pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sohopy.cli.common import CaseFile, Output, Strategies
from sohopy.cli.delivery import delivering, view
from sohopy.cli.simulate import load_for_seasons
from sohopy.errors import InputError, Problem
from sohopy.sentences import with_flags

if TYPE_CHECKING:
    from sohopy.studies.comparison.compare import Comparison
    from sohopy.studies.comparison.entries import Failure

Start = Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="The first step, in place of the seasons.")]
End = Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="The last step.")]
Sweep = Annotated[list[str] | None, typer.Option(metavar="KEY=A,B", help="Vary one option, as in horizon=3,5,10.")]
Corrected = Annotated[
    bool, typer.Option("--corrected", help="Compare each forecast as it comes and as auto corrects it, operated alike.")
]
Jobs = Annotated[int | None, typer.Option(metavar="N", help="How many processes. Default: one a core.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")]


@delivering(view("compare_view", "show_comparison"))
def compare(
    context: typer.Context,
    case: CaseFile,
    output: Output,
    strategy: Strategies = None,
    start: Start = None,
    end: End = None,
    sweep: Sweep = None,
    corrected: Corrected = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> "Comparison":
    """Say which forecast earns most, and what the way of operating adds. With --out, an interrupted run resumes."""
    import sohopy
    from sohopy.cli.screen import progress_bar

    varied = parse_sweep(sweep) if sweep else None
    loaded = load_for_seasons(case)
    with progress_bar("Comparing") as progress:
        result = sohopy.compare(
            loaded,
            strategy,
            start=start,
            end=end,
            sweep=varied,
            corrected=corrected,
            jobs=jobs,
            scheduler=scheduler,
            store=output.out,
            progress=progress,
        )
    context.with_resource(failing_afterwards(result.failures, output))
    return result


def parse_sweep(texts: list[str]) -> tuple[str, list[Any]]:
    if len(texts) > 1:
        raise InputError(Problem("", "--sweep", "a sweep varies one option. Give --sweep once."))
    return parse_values(texts[0], "--sweep", "horizon=3,5,10 or weights=equal,{SEF=0.6,GEM=0.4}")


def parse_values(text: str, flag: str, example: str) -> tuple[str, list[Any]]:
    """Split KEY=A,B into the key and its values.

    Values are written as in a case file, but that a word needs no quotes.
    """
    option, *values = _split(text, "=")
    settings = [setting.strip() for setting in _split("=".join(values), ",")]
    if not all([option.strip(), *settings]) or _depths(text)[-1]:
        raise InputError(Problem("", f"{flag} {text}", f"this is not a key with its values. Write {example}."))
    return option.strip(), [_value(setting) for setting in settings]


def _split(text: str, mark: str) -> list[str]:
    """Split at each mark that is in no quotes or brackets."""
    cuts = [place for place, depth in enumerate(_depths(text)[:-1]) if text[place] == mark and not depth]
    return [text[first + 1 : end] for first, end in pairwise([-1, *cuts, len(text)])]


def _depths(text: str) -> list[int]:
    """Count the quotes and brackets that are open before each character, and after the last."""
    masked = re.sub(r"""(?<!\w)("[^"]*"|'[^']*')""", lambda quoted: f"[{' ' * (len(quoted[0]) - 2)}]", text)
    return list(accumulate(((letter in "[{") - (letter in "]}") for letter in masked), initial=0))


def _value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


@contextmanager
def failing_afterwards(failures: Sequence["Failure"], output: Output) -> Iterator[None]:
    """Let failed runs set the exit status, once the other results are printed and saved."""
    yield
    if not failures:
        return
    from sohopy.formats.writers.programs import write_failed_program
    from sohopy.studies.comparison.entries import failure_sentences

    faults = {failure.fault.message: failure.fault for failure in reversed(failures)}.values()
    # Without --json the failures were printed as warnings.
    lines = [*map(with_flags, failure_sentences(failures))] if output.as_json else []
    lines += (fault.traceback for fault in faults if fault.traceback)
    lines += (
        f"The program is saved as {write_failed_program(fault.model, Path())}." for fault in faults if fault.model
    )
    print(*lines, "Some runs failed. What rests on them is left out of the results.", sep="\n", file=sys.stderr)
    raise typer.Exit(2 if any(fault.problems for fault in faults) else 1)
