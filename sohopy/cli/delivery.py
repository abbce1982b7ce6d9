"""Make a command of a function that returns a result: print the result, and save it where asked."""

import inspect
import tempfile
import webbrowser
from collections.abc import Callable
from dataclasses import fields, replace
from functools import wraps
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sohopy.cli.common import Output, R
from sohopy.errors import InputError, Problem
from sohopy.formats.writers.output import check_folder, json_text
from sohopy.sentences import with_flags

if TYPE_CHECKING:
    from sohopy.cli.screen import Screen
    from sohopy.studies.results import Result


def delivering(show: "Callable[[R, Screen], None]") -> Callable[[Callable[..., R]], Callable[..., None]]:
    """Make a command of a function that returns a result: add the options of Output, and print and save the result.

    The function receives those options if it has a parameter called `output`.
    """

    def decorate(compute: Callable[..., R]) -> Callable[..., None]:
        own = inspect.signature(compute).parameters

        @wraps(compute)
        def command(**arguments: Any) -> None:
            output = Output(**{field.name: arguments.pop(field.name) for field in fields(Output)})
            _prepare(output)
            try:
                result = compute(**arguments, **({"output": output} if "output" in own else {}))
            except InputError as error:
                raise _in_both_units(error, output) from None
            with result.wall_clock.in_force():
                _deliver(result, show, output)

        parameters = [parameter for name, parameter in own.items() if name != "output"]
        parameters += inspect.signature(Output).parameters.values()
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        del command.__wrapped__
        return command

    return decorate


def view(module: str, function: str) -> "Callable[[Any, Screen], None]":
    """Name a function that shows a result. It is imported only then, so that the commands start quickly."""
    return lambda result, screen: getattr(import_module(f"sohopy.cli.{module}"), function)(result, screen)


def _prepare(output: Output) -> None:
    """Refuse a folder before the long work, not after it."""
    if output.out:
        check_folder(output.out, force=output.force)
    elif output.excel:
        raise InputError(Problem("", "--excel", "the workbook needs a folder. Add --out DIR."))


def _in_both_units(error: InputError, output: Output) -> InputError:
    """The metric figures stay, since they may be those of the case file."""
    from sohopy.report.units import Units

    units = Units.named(output.units)
    return InputError(*(replace(each, message=units.with_equivalents(each.message)) for each in error.problems))


def _deliver(result: R, show: "Callable[[R, Screen], None]", output: Output) -> None:
    from sohopy.cli.screen import Screen
    from sohopy.report.units import Units

    result = replace(result, warnings=tuple(map(with_flags, result.warnings)))
    screen = Screen(Units.named(output.units).for_case(result.provenance))
    report = _save(result, output) if output.out or output.open else None
    if output.as_json:
        print(json_text(result.summary()))
    else:
        show(result, screen)
        if result.provenance.synthetic:
            screen.say("\nThese results rest on synthetic data.")
        if report:
            screen.say(f"\nSaved in {report.parent}. The charts are in {report}")
        screen.warn(result.warnings)
    if report and output.open and not webbrowser.open(report.resolve().as_uri()):
        screen.warn([f"No browser could be started. Open {report} yourself."])


def _save(result: "Result", output: Output) -> Path:
    """Save the result, and return its report.

    Without --out the folder is a temporary one. It stays, since the browser reads it after sohopy has ended.
    """
    from sohopy.report.saving import save

    folder = output.out or tempfile.mkdtemp(prefix="sohopy-")
    return save(result, folder, units=output.units, excel=output.excel, force=output.force)
