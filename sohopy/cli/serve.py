"""`sohopy serve`"""

import webbrowser
from contextlib import closing, suppress
from functools import partial
from importlib.util import find_spec
from typing import Annotated

import typer

from sohopy.cli.common import CaseFile, LogbookFile, OneStrategy, UnitSystem
from sohopy.errors import InputError, Problem


def serve(
    case: CaseFile,
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 takes any free port.")] = 8642,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Any other opens the desk to the network, with no password.")
    ] = "127.0.0.1",
    strategy: OneStrategy = None,
    logbook: LogbookFile = None,
    units: Annotated[UnitSystem, typer.Option(help="us shows and takes cfs, acre-feet and feet.")] = UnitSystem.metric,
    open: Annotated[bool, typer.Option("--open", help="Show the desk in a browser.")] = False,
) -> None:
    """Open the desk: today's plan, what changed, and what-ifs in a browser."""
    if not (find_spec("fastapi") and find_spec("uvicorn")):
        remedy = 'Run pip install ".[web]" in your copy of sohopy.'
        raise InputError(Problem("", "", f"The desk needs FastAPI and uvicorn, which are not installed. {remedy}"))
    from sohopy.cli.screen import Screen
    from sohopy.report.units import Units
    from sohopy.web.desk import Desk
    from sohopy.web.server import Port

    desk, listening = Desk(case, strategy, partial(print, flush=True), logbook), Port.open(host, port)
    server = listening.server(desk, Units.named(units, typeset=True))
    Screen(Units()).warn(listening.warnings)
    print(f"The desk is at {listening.address}\nPress Ctrl+C to stop it.", flush=True)
    if open:
        webbrowser.open(listening.address)
    with suppress(KeyboardInterrupt), closing(desk):
        server.run([listening.socket])
