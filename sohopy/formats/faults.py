"""Refusals. Code that finds a fault knows the place; `blaming` adds the file."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from typing import Any, TypeVar

from sohopy.errors import InputError, Problem, bad_argument

T = TypeVar("T")
_SHOWN = 5
UNFINISHED = "The file may still be being written. If not, export or copy it again."
DESCRIBE = "`columns` names the time, site, member and value columns, and `where` selects rows."


def fault(message: str, place: str = "") -> InputError:
    return InputError(Problem("", place, message))


def faults_at(lines: Sequence[int], messages: Iterator[str]) -> InputError:
    """The first few faults of one kind, and a count of the rest."""
    problems = [Problem("", f"line {line}", message) for line, message in zip(lines[:_SHOWN], messages, strict=False)]
    if len(lines) > _SHOWN:
        problems.append(Problem("", f"line {lines[_SHOWN]}", f"from here on, {len(lines) - _SHOWN:,} more like that."))
    return InputError(*problems)


def quoted(text: object) -> str:
    """A user's text, short and printable enough for a message."""
    shown = "".join(letter if letter.isprintable() else "?" for letter in str(text)[:61])
    return f'"{shown[:57]}..."' if len(shown) > 60 else f'"{shown}"'


@contextmanager
def blaming(file: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(*(replace(each, file=each.file or file) for each in error.problems)) from None
    except OSError as error:
        message = f"the file cannot be read ({error.strerror or error}). Check its name and its permissions."
        raise InputError(Problem(file, "", message)) from None


def parsed_option(name: str, parse: Callable[[str], T], text: str) -> T:
    try:
        return parse(text)
    except ValueError as error:
        raise InputError(bad_argument(name, str(error))) from None


def extra(module: str, what: str, name: str) -> Any:
    """Import a library that only some users install."""
    try:
        return import_module(module)
    except ImportError:
        raise fault(f'{what} needs {module.partition(".")[0]}. Run pip install "sohopy[{name}]".') from None


@contextmanager
def damaged(what: str) -> Iterator[None]:
    """Around calls to a library that decodes a binary format, which can fail on a broken file in any way."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise fault(f"this {what} is damaged or cut short ({quoted(error)}). {UNFINISHED}") from None
