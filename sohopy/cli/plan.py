"""`sohopy plan`"""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sohopy.cli.common import THE_CLOCK, CaseFile, Date, LogbookFile, Now, OneStrategy, Output
from sohopy.cli.delivery import delivering, view
from sohopy.cli.settings import Figures, units_running

if TYPE_CHECKING:
    from sohopy.studies.planning.plan import Plan

Storages = Annotated[list[str] | None, typer.Option(metavar="LAKE=HM3", help='Today\'s storage; or "lake=567 TAF".')]
Levels = Annotated[list[str] | None, typer.Option(metavar="LAKE=M", help='Today\'s level; or "lake=412 feet".')]
Used = Annotated[list[str] | None, typer.Option(metavar="LIMIT=TOTAL", help="What a limit's period has used so far.")]
Running = Annotated[
    list[str] | None, typer.Option(metavar="PLANT[@SINCE]=N[,N]", help="The units that run now, of each kind.")
]
Fixes = Annotated[
    list[str] | None,
    typer.Option(metavar="LAKE[@DATE]=M3S", help="Fix a release, and see the cost. DATE may be FIRST/LAST."),
]
Outages = Annotated[
    list[str] | None,
    typer.Option(metavar="PLANT[@DATE]=SHARE", help="Take out a share of a plant, or of its units PLANT.KIND."),
]
Sold = Annotated[
    list[str] | None,
    typer.Option(metavar="TIME=MW", help="The net output that is already sold. TIME may be FIRST/LAST."),
]


@delivering(view("plan_view", "show_plan"))
def plan(
    case: CaseFile,
    output: Output,
    date: Date = None,
    now: Now = None,
    strategy: OneStrategy = None,
    storage: Storages = None,
    level: Levels = None,
    used: Used = None,
    running: Running = None,
    fix: Fixes = None,
    outage: Outages = None,
    sold: Sold = None,
    until: Annotated[str | None, typer.Option(metavar="DATE", help="Carry the outlook and chances on to DATE.")] = None,
    changes: Annotated[bool, typer.Option("--changes", help="Say what changed since the last issue.")] = False,
    since: Annotated[Path | None, typer.Option(metavar="CASE", help="The same, from the case as it was then.")] = None,
    logbook: LogbookFile = None,
    record: Annotated[bool, typer.Option(help="--no-record draws on the logbook, and adds nothing.")] = True,
    note: Annotated[str | None, typer.Option(metavar="TEXT", help="Record the plan as the chosen one.")] = None,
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
    from sohopy.system.time.zones import clock_time

    loaded = sohopy.load_case(case, check_seasons=False)
    river, figures = loaded.river, Figures(output.units)
    today: dict[str, Any] = {
        "now": clock_time(loaded.clock.zone) if now == THE_CLOCK else now,
        "storage": figures.by_name(storage, "--storage", "hm3", river.reservoirs),
        "level": figures.by_name(level, "--level", "m", river.reservoirs),
        "used": figures.totals(used, river.named_limits),
        "running": units_running(running or ()),
        "fix": figures.dated(fix, "--fix", "m3/s", river.reservoirs),
        "outage": figures.dated(outage, "--outage", "", [*river.plants, *river.unit_groups]),
        "logbook": logbook,
        "sold": figures.by_name(sold, "--sold", "MW", ()),
    }
    earlier = sohopy.load_case(since, check_seasons=False) if since else changes
    extras: dict[str, Any] = {
        "until": until,
        "information": information,
        "changes": earlier,
        "record": record,
        "note": note,
    }
    with progress_bar("Planning") as bar:
        result = sohopy.plan(loaded, date, strategy, **today, **extras, progress=bar)
    if model:
        program = sohopy.build_model(loaded, date, strategy, **today)
        write_model(program, model, force=output.force, inputs=loaded.inputs)
    if fews:
        sohopy.write_fews(result, fews, force=output.force)
        if loaded.clock.zone is None:
            result = replace(result, warnings=(*result.warnings, f"{fews} says UTC. Set time.zone if that is wrong."))
    return result
