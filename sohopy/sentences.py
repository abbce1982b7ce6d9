"""Sentences that are written once, and shown in each reader's units and with each interface's names for arguments.

A `Sentence` is a string, in metric units and with Python's arguments, that remembers its figures and its arguments:

    sentence("{} holds {:hm3}. Add {}.", lake, storage, argument("force", True))

It stays one inside another `sentence`, and through `+` and `joined`. An f-string or `str.join` makes it plain text.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from string import Formatter
from typing import Any, Self


@dataclass(frozen=True)
class Figure:
    """A `value` in an inside unit, such as "m3/s" or "per hm3". With no value it is the name of one of that unit.

    `digits` is the format of the metric number, if the usual four figures will not do. A `bare` figure shows no unit.
    """

    value: float | None
    unit: str
    digits: str = ""
    bare: bool = False

    def __str__(self) -> str:
        if self.value is None:
            return self.unit
        number = format(self.value, self.digits) if self.digits else figure(self.value)
        return number if self.bare else f"{number} {self.unit}".rstrip()


@dataclass(frozen=True)
class Argument:
    """An argument of a function, with the `value` to give it, and the element that the value is `of`.

    One that `is_place` says where a problem lies, and shows its name alone.
    """

    name: str
    value: str | bool = ""
    of: str = ""
    is_place: bool = False

    def __str__(self) -> str:
        if self.is_place:
            return self.name
        return f'`{self.name}={{"{self.of}": {self.value}}}`' if self.of else f"`{self.name}={self.value}`"

    def flag(self) -> str:
        """Write it as the command line takes it."""
        value = f"{self.of}={self.value}" if self.of else "" if self.value is True else self.value
        return f"--{self.name.replace('_', '-')} {value}".rstrip()


Part = str | Figure | Argument


class Sentence(str):
    parts: tuple[Part, ...]

    def __new__(cls, *parts: Part) -> Self:
        text = super().__new__(cls, "".join(map(str, parts)))
        text.parts = tuple(each for part in parts for each in parts_of(part))
        return text

    def __getnewargs__(self) -> tuple[Part, ...]:  # type: ignore[override]
        return self.parts

    def __add__(self, other: str) -> "Sentence":
        return Sentence(self, other)

    def __radd__(self, other: str) -> "Sentence":
        return Sentence(other, self)


def parts_of(text: Part) -> tuple[Part, ...]:
    return text.parts if isinstance(text, Sentence) else (text,)


def sentence(template: str, /, *values: object, **named: object) -> Sentence:
    """Fill a template as `str.format` does. A field may give its unit, as {:m3/s}, and its digits too, as {:g m3/s}."""
    parts: list[Part] = []
    unnamed = iter(values)
    for words, name, spec, _ in Formatter().parse(template):
        parts.append(words)
        if name is not None:
            parts.append(_field(named[name] if name else next(unnamed), spec or ""))
    return Sentence(*parts)


def _field(value: Any, spec: str) -> Part:
    for unit in ("per m3/s", "per hm3", "m3/s", "hm3", "m"):
        if spec.endswith(unit):
            return Figure(float(value), unit, spec.removesuffix(unit).strip())
    return value if isinstance(value, Sentence) else format(value, spec)


def amount(value: float, unit: str, digits: str = "", *, bare: bool = False) -> Sentence:
    """Write a figure whose unit is not known until the program runs. A `bare` one is converted, but shows no unit."""
    return Sentence(Figure(float(value), unit, digits, bare))


def one(unit: str) -> Sentence:
    """Name one of a unit, as in "one more hm3" or "one more acre-foot"."""
    return Sentence(Figure(None, unit))


def argument(name: str, value: str | bool = "", *, of: str = "") -> Sentence:
    """Name an argument: `force=True` is --force, and `storage={"lake": HM3}` is --storage lake=HM3."""
    return Sentence(Argument(name, value, of))


def joined(texts: Iterable[str], between: str = " ") -> Sentence:
    """Join the texts that are not empty."""
    return Sentence(*[part for text in texts if text for part in (between, text)][1:])


def capitalised(text: str) -> Sentence:
    first, *rest = [part for part in parts_of(text) if part != ""] or [""]
    return Sentence(first[:1].upper() + first[1:] if isinstance(first, str) else first, *rest)


def with_flags(text: str) -> str:
    """Name a text's arguments as the command line does."""
    return Sentence(*(part.flag() if isinstance(part, Argument) else part for part in parts_of(text)))


def stored(text: str) -> list[Any]:
    """Turn a text into values that JSON can hold, from which `restored` makes it again."""
    return [part if isinstance(part, str) else asdict(part) for part in parts_of(text)]


def restored(parts: str | Sequence[Any]) -> str:
    if isinstance(parts, str):
        return parts
    return Sentence(*(p if isinstance(p, str) else Figure(**p) if "unit" in p else Argument(**p) for p in parts))


def figure(value: float, *, padded: bool = False) -> str:
    """Write a number for people, with about four figures. In a column it is `padded` with zeros, to line up."""
    size = abs(value)
    if not 1e-9 <= size < math.inf:
        return "0" if size < 1e-9 else str(value)
    decimals = 0 if size >= 999.95 else 1 if size >= 99.995 else 2 if size >= 0.9995 else 3
    text = f"{value:,.{max(decimals, 1 - math.floor(math.log10(size)))}f}"
    return text.rstrip("0").rstrip(".") if "." in text and (size < 0.01 or not padded) else text
