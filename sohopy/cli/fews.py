"""`sohopy fews`"""

from collections.abc import Iterator
from datetime import UTC
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sohopy.errors import InputError, Problem, suggest
from sohopy.sentences import with_flags

if TYPE_CHECKING:
    from sohopy.formats.readers.fews_run import RunFile

_CRASH, _ERROR, _WARNING, _NEWS = range(4)
_PROPERTIES = ("case", "strategy", "logbook", "report", "units")
Lines = list[tuple[int, str]]


def fews(
    run_file: Annotated[Path, typer.Argument(metavar="RUN_INFO.xml", help="The run file.", show_default=False)],
) -> None:
    """Plan as a module of Delft-FEWS's general adapter. The diagnostics are written whatever happens."""
    from sohopy.formats.readers.fews_run import RunFile

    lines: Lines = []
    diagnostics = run_file.parent / "diag.xml"
    try:
        run = RunFile.read(run_file)
        diagnostics = next(iter(run.files("outputDiagnosticFile")), diagnostics)
        # A run that is killed can say nothing more, and must not leave the last run's word standing.
        _write([(_CRASH, "sohopy was stopped before the plan was made.")], diagnostics)
        lines.extend(_plan(run))
    except InputError as error:
        lines += [(_ERROR, with_flags(str(problem))) for problem in error.problems]
        raise
    except BaseException as error:
        lines.append((_CRASH, f"sohopy failed: {str(error) or type(error).__name__}"))
        raise
    finally:
        _write(lines, diagnostics)
    print("\n".join(f"{'Warning: ' if level == _WARNING else ''}{text}" for level, text in lines))


def _write(lines: Lines, path: Path) -> None:
    from sohopy.formats.writers.output import output_file
    from sohopy.formats.writers.pi_xml import write_diagnostics

    with output_file(path, force=True) as scratch:
        write_diagnostics(lines, scratch)


def _plan(run: "RunFile") -> Iterator[tuple[int, str]]:
    """Make and write the plan, and yield what FEWS should be told."""
    import sohopy
    from sohopy.case.exports import load_with_exports
    from sohopy.case.stamps import files_of
    from sohopy.report import wording
    from sohopy.report.head import plan_head
    from sohopy.report.risks import plan_risk
    from sohopy.report.units import Units

    given, exports = run.properties, run.files("inputTimeSeriesFile", "inputNetcdfFile")
    paths = {key: run.path.parent / given[key] for key in ("case", "logbook", "report") if given.get(key)}
    outputs = _cleared_outputs(run, [*exports, *(files_of(paths["case"]) if "case" in paths else ())])
    for key in (key for key in given if key not in _PROPERTIES):
        yield _WARNING, f'The property "{key}" is not known. {suggest(key, _PROPERTIES)}'
    if "case" not in paths:
        raise InputError(Problem(run.path.name, "", 'no case is named. Add <string key="case" value="case.toml"/>.'))
    units, time0 = Units.named(given.get("units") or "metric"), run.time0()
    case, unused = load_with_exports(paths["case"], exports)
    yield from ((_WARNING, warning) for warning in unused)
    if case.clock.zone is None and time0.utcoffset():
        yield _WARNING, "The case has no time.zone, so its times were taken as UTC. Set it if that is wrong."
    now = time0 if case.clock.zone else time0.astimezone(UTC).replace(tzinfo=None)
    plan = sohopy.plan(case, strategy=given.get("strategy") or None, now=now, logbook=paths.get("logbook"))
    for output in outputs:
        sohopy.write_fews(plan, output)
    units = units.for_case(plan.provenance)
    yield from ((_WARNING, units.sentence(with_flags(warning))) for warning in plan.warnings)
    with case.wall_clock.in_force():
        told = [say(plan, units) for say in (wording.plan_orders, plan_risk, plan_head, wording.plan_basis)]
        told += wording.plan_reasons(plan, units)
    yield from ((_NEWS, units.sentence(text)) for text in told)
    if "report" in paths:
        sohopy.save(plan, paths["report"], units="us" if units.us else "metric")


def _cleared_outputs(run: "RunFile", inputs: list[Path]) -> list[Path]:
    """Clear the files that FEWS will import, so that it never takes the last run's plan for this one's."""
    outputs = run.files("outputTimeSeriesFile", "outputNetcdfFile")
    if not outputs:
        raise InputError(Problem(run.path.name, "", "no file is named for the plan. Add an importTimeSeriesActivity."))
    for output in outputs:
        if output.resolve() in map(Path.resolve, inputs):
            raise InputError(Problem(run.path.name, "", f"{output.name} is an input. Name another file for the plan."))
        output.unlink(missing_ok=True)
    return outputs
