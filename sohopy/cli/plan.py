"""`sohopy plan`"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sohopy.cli.common import CaseFile, Date, OneStrategy, Output, noting_bare_numbers
from sohopy.cli.delivery import delivering
from sohopy.errors import InputError, Problem

if TYPE_CHECKING:
    from sohopy.cli.screen import Screen
    from sohopy.studies.planning.plan import Plan
    from sohopy.system.river.named_limits import NamedLimit

Storages = Annotated[list[str] | None, typer.Option(metavar="LAKE=HM3", help='Today\'s storage; or "lake=567 TAF".')]
Levels = Annotated[list[str] | None, typer.Option(metavar="LAKE=M", help='Today\'s level; or "lake=412 feet".')]
Used = Annotated[list[str] | None, typer.Option(metavar="LIMIT=TOTAL", help="What a limit's period has used so far.")]
Running = Annotated[list[str] | None, typer.Option(metavar="PLANT=N[,N]", help="The units that run now, of each kind.")]
Fixes = Annotated[
    list[str] | None,
    typer.Option(metavar="LAKE[@DATE]=M3S", help="Fix a release, and see the cost. DATE may be FIRST/LAST."),
]
Outages = Annotated[
    list[str] | None,
    typer.Option(metavar="PLANT[@DATE]=SHARE", help="Take out a share of a plant, or of its units PLANT.KIND."),
]
_EXAMPLES = {"--used": ("a limit's", "licence=8"), "--outage": ("a plant's", "station=0.5")}


def _show(result: "Plan", screen: "Screen") -> None:
    from sohopy.cli.plan_view import show_plan

    show_plan(result, screen)


@delivering(_show)
def plan(
    case: CaseFile,
    output: Output,
    date: Date = None,
    strategy: OneStrategy = None,
    storage: Storages = None,
    level: Levels = None,
    used: Used = None,
    running: Running = None,
    fix: Fixes = None,
    outage: Outages = None,
    changes: Annotated[bool, typer.Option("--changes", help="Say what changed since the last issue.")] = False,
    since: Annotated[Path | None, typer.Option(metavar="CASE", help="The same, from the case as it was then.")] = None,
    information: Annotated[
        bool, typer.Option("--information", help="Value the ensemble and a perfect forecast.")
    ] = False,
    model: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the program as .lp or .mps.")] = None,
    fews: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the plan for FEWS, as .xml or .nc.")] = None,
) -> "Plan":
    """Plan the releases for one step, with the outlook and the reasons."""
    import sohopy
    from sohopy.cli.screen import progress_bar
    from sohopy.formats.writers.programs import write_model

    loaded = sohopy.load_case(case, check_seasons=False)
    lakes = loaded.river.reservoirs
    today: dict[str, Any] = {
        "storage": dict(_setting(text, "--storage", "hm3", lakes) for text in storage or ()),
        "level": dict(_setting(text, "--level", "m", lakes) for text in level or ()),
        "used": dict(_total(text, loaded.river.named_limits) for text in used or ()),
        "running": dict(map(_units_running, running or ())),
        "fix": _dated(fix or [], "--fix", "m3/s", lakes),
        "outage": _dated(outage or [], "--outage", "", [*loaded.river.plants, *loaded.river.unit_groups]),
    }
    earlier = sohopy.load_case(since, check_seasons=False) if since else changes
    with progress_bar("Planning") as bar:
        result = sohopy.plan(loaded, date, strategy, **today, information=information, changes=earlier, progress=bar)
    if model:
        program = sohopy.build_model(loaded, date, strategy, **today)
        write_model(program, model, force=output.force, inputs=loaded.inputs)
    if fews:
        sohopy.write_fews(result, fews, force=output.force)
        if loaded.clock.zone is None:
            result = replace(result, warnings=(*result.warnings, f"{fews} says UTC. Set time.zone if that is wrong."))
    options = {"--storage": storage, "--level": level, "--used": used, "--fix": fix}
    given = [f"{flag} {text}" for flag, texts in options.items() for text in texts or ()]
    return noting_bare_numbers(result, output, given)


def _setting(text: str, option: str, unit: str, lakes: Collection[str]) -> tuple[str, float]:
    from sohopy.system.units import is_quantity, to_inside

    name, _, amount = text.rpartition("=")
    whose, example = _EXAMPLES.get(option, ("a reservoir's", "lake=80"))
    try:
        if not name or not is_quantity(f"{amount} {unit or 'units'}"):
            raise ValueError(f"write {whose} name, = and a number{f' of {unit}' if unit else ''}, as in {example}.")
        name = name if name in lakes else name.strip()
        return name, to_inside(amount if is_quantity(amount) else float(amount), unit)
    except ValueError as error:
        raise InputError(Problem("", f"{option} {text}", str(error))) from None


def _total(text: str, limits: Mapping[str, "NamedLimit"]) -> tuple[str, float]:
    limit = limits.get(text.rpartition("=")[0].strip())
    return _setting(text, "--used", limit.unit if limit else "hm3", limits)


def _units_running(text: str) -> tuple[str, list[int]]:
    plant, _, counts = text.rpartition("=")
    if not plant or not all(count.strip().isdecimal() for count in counts.split(",")):
        message = "write a plant's name, = and a whole number for each kind of unit, as in station=2 or station=2,1."
        raise InputError(Problem("", f"--running {text}", message))
    return plant.strip(), [int(count) for count in counts.split(",")]


def _dated(texts: list[str], option: str, unit: str, known: Collection[str]) -> dict[str, dict[str | None, float]]:
    figures: dict[str, dict[str | None, float]] = {}
    for text in texts:
        name, figure = _setting(text, option, unit, known)
        element, date = (name, "") if name in known or "@" not in name else name.rsplit("@", 1)
        figures.setdefault(element, {})[date or None] = figure
    return figures
