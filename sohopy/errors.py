"""The faults that sohopy reports to its users."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches

from sohopy.sentences import Argument, Sentence, joined

# Words of opposite senses, by how they begin. To offer "max_flow" for "min_flow" would turn a limit upside down.
_OPPOSITES = (
    ("min|mni|mn|low|least|below|under|floor", "max|mxa|mx|high|most|above|upper|flood|ceil"),
    ("fall|drop|down|decr|lower", "ris|rais|up|incr"),
    ("inflow|incom|import", "outflow|outgo|export|release"),
    ("start|first|initial|begin|open", "end|stop|shut|last|final|clos"),
    ("from", "to$"),
    ("dry|dri", "wet"),
    ("before|earl", "after|late"),
    ("short|deficit", "surplus|excess"),
)
_JOINT = re.compile(r"(?<=[a-z])(?=[A-Z]|(?:min|max|fall|rise|down|up)\b)")  # As in "MinFlow" and "flowmin".


@dataclass(frozen=True)
class Problem:
    """One fault in the input. The message says what was found and what to do about it."""

    file: str
    place: str
    message: str

    def __str__(self) -> str:
        return joined([joined([self.file, self.place], ", "), self.message], ": ")


def bad_argument(names: str | tuple[str, ...], message: str, of: str = "") -> Problem:
    """Report a fault in an argument, or in several together. `of` is the element or the value that it concerns."""
    places = (Sentence(Argument(name, is_place=True)) for name in ([names] if isinstance(names, str) else names))
    return Problem("", joined([joined(places, " and "), of]), message)


class InputError(ValueError):
    """Bad input, with every fault that was found."""

    def __init__(self, *problems: Problem) -> None:
        self.problems = tuple(dict.fromkeys(problems))
        super().__init__(*self.problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return str(self.problems[0])
        return joined([f"The input has {len(self.problems)} problems:", *map(str, self.problems)], "\n  ")


class SolverError(RuntimeError):
    """HiGHS found no optimal plan, even from cold. `model` holds the arguments of `Highs.passModel`."""

    def __init__(self, message: str, model: tuple[object, ...] = ()) -> None:
        super().__init__(message)
        self.model = model


@contextmanager
def collecting(problems: list[Problem]) -> Iterator[None]:
    """Add the block's faults to `problems` and go on, so that the user sees them all at once."""
    try:
        yield
    except InputError as error:
        problems.extend(error.problems)


def raise_any(problems: Iterable[Problem]) -> None:
    if found := tuple(problems):
        raise InputError(*found)


def suggest(word: str, known: Iterable[str]) -> str:
    """Write a sentence that offers the nearest known name, or else lists them."""
    names = {name.casefold(): name for name in known}
    if close := get_close_matches(word.casefold(), [name for name in names if not _opposed(word, name)], n=1):
        return f'Did you mean "{names[close[0]]}"?'
    listed = ", ".join(f'"{name}"' for name in list(names.values())[:12])
    return f"Choose from {listed}{', ...' if len(names) > 12 else ''}." if names else "None is defined; add one."


def _opposed(one: str, other: str) -> bool:
    """Tell whether each name holds a word whose opposite is in the other."""

    def senses(name: str, pair: tuple[str, str]) -> set[str]:
        words = re.findall(r"[a-z]+", _JOINT.sub("_", name).casefold())
        return {sense for sense in pair if any(re.match(sense, word) for word in words)}

    found = ((senses(one, pair), senses(other, pair)) for pair in _OPPOSITES)
    return any(ours and theirs and not ours & theirs for ours, theirs in found)
