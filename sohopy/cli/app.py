"""The `sohopy` command, and its exit status: 0 done, 2 bad input, 1 anything else."""

import gc
import io
import sys
from pathlib import Path
from typing import Annotated

import typer

from sohopy._version import __version__
from sohopy.cli import (
    alert,
    check,
    compare,
    convert,
    fews,
    forecast,
    init,
    plan,
    review,
    serve,
    simulate,
    verify,
    water_values,
    worth,
)
from sohopy.cli.common import with_bare_now
from sohopy.errors import InputError, SolverError
from sohopy.sentences import with_flags

_TYPER_INTERRUPTED = 130
COMMANDS = (
    init.init,
    check.check,
    plan.plan,
    serve.serve,
    fews.fews,
    review.review,
    simulate.simulate,
    compare.compare,
    worth.worth,
    water_values.water_values,
    verify.verify,
    alert.alert,
    forecast.forecast,
    convert.convert,
)

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in COMMANDS:
    # The list of commands would otherwise cut each sentence off at the end of its line.
    app.command(short_help=(command.__doc__ or "").partition(". ")[0].rstrip(".") + ".")(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"sohopy {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Plan reservoir releases from ensemble inflow forecasts, simulate seasons and compare forecast types.

    Begin with: sohopy init river, then: sohopy plan river, or in a browser: sohopy serve river
    """


def main(arguments: list[str] | None = None) -> None:
    gc.set_threshold(100_000)  # The imports make many objects and no garbage. Looking for it took a sixth of a plan.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A name may have letters that the console's code page lacks.
    try:
        app(with_bare_now(sys.argv[1:] if arguments is None else arguments), prog_name="sohopy")
    except SystemExit as ended:
        if ended.code != _TYPER_INTERRUPTED:
            raise
        _fail("Interrupted. Earlier results are as they were.", 1)
    except InputError as error:
        _fail(with_flags(str(error)), 2)
    except SolverError as error:
        from sohopy.formats.writers.programs import write_failed_program

        _fail(f"{error} The program is saved as {write_failed_program(error.model, Path())}.", 1)
    except MemoryError:
        _fail("Memory ran out. Use fewer members (reduce_to), a shorter horizon or season, or fewer --jobs.", 1)
    except OSError as error:
        _fail(f"{error.filename or 'A file'} could not be read or written: {error.strerror or error}.", 1)


def _fail(message: str, status: int) -> None:
    print(message, file=sys.stderr)
    sys.exit(status)
