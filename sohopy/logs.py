"""Send the warnings of cases, series and results to the logger "sohopy" too, and tell of long work."""

import logging
from collections.abc import Callable
from contextvars import ContextVar
from functools import wraps
from typing import ParamSpec, Protocol, TypeVar

logger = logging.getLogger("sohopy")
# Without a handler Python would print each warning, and the command line, which shows them itself, would say it twice.
logger.addHandler(logging.NullHandler())

# Whoever shows progress sets this, to hear of long work deep inside a study: its name, the parts done, and all.
progress_listener: ContextVar[Callable[[str, int, int], object] | None] = ContextVar("progress_listener", default=None)


def report_progress(what: str, done: int, total: int) -> None:
    if listener := progress_listener.get():
        listener(what, done, total)


class _HasWarnings(Protocol):
    @property
    def warnings(self) -> tuple[str, ...]: ...


P = ParamSpec("P")
R = TypeVar("R", bound=_HasWarnings)


def logs_warnings(function: Callable[P, R]) -> Callable[P, R]:
    """Make a public function log each warning of the value that it returns."""

    @wraps(function)
    def logging_function(*arguments: P.args, **options: P.kwargs) -> R:
        value = function(*arguments, **options)
        for warning in value.warnings:
            logger.warning("%s", warning)
        return value

    return logging_function
