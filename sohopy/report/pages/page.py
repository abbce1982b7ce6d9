"""What a page is made of: its answer, a few headline figures, and sections of evidence."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from sohopy.report.charts.chart import Chart


@dataclass(frozen=True)
class Fact:
    label: str
    value: str
    unit: str = ""


@dataclass(frozen=True, eq=False)
class Table:
    """A table on a page.

    `frame` is in inside units, with each unit at the end of its column's name. A `folded` table opens on a click.
    """

    frame: pd.DataFrame
    title: str = ""
    folded: bool = False


@dataclass(frozen=True, eq=False)
class Gallery:
    """Charts side by side under one key. Those after the first `shown` open on a click."""

    charts: Sequence[Chart]
    title: str = ""
    caption: str = ""
    shown: int = 6
    wide: bool = False
    keyed: bool = True


@dataclass(frozen=True, eq=False)
class Points:
    """A list of sentences."""

    sentences: Sequence[str]


Block = str | Table | Gallery | Points


@dataclass(frozen=True, eq=False)
class Section:
    title: str
    blocks: tuple[Block, ...]


@dataclass(frozen=True, eq=False)
class Page:
    """The content of one report.

    A `notice` comes before the answer, and `risk` and `verdict` follow it. `basis` says what was run. A section with
    nothing to show is left out.
    """

    title: str
    answer: str
    basis: str
    facts: Sequence[Fact]
    sections: Sequence[Section]
    verdict: str = ""
    risk: str = ""
    notice: str = ""

    @property
    def charts(self) -> list[Chart]:
        blocks = (block for section in self.sections for block in section.blocks)
        return [chart for block in blocks if isinstance(block, Gallery) for chart in block.charts]


def section(title: str, *blocks: Block) -> Section:
    """Make a section of a page.

    Empty blocks drop out, so that a page need not ask whether the river has plants, or the plan has risks.
    """
    return Section(title, tuple(block for block in blocks if _size(block)))


def _size(block: Block) -> int:
    if isinstance(block, Table):
        return len(block.frame)
    return len(block.charts if isinstance(block, Gallery) else block.sentences if isinstance(block, Points) else block)


def troubled_first(elements: Iterable[str], troubled: Iterable[str]) -> list[str]:
    """Put the elements in trouble first.

    Where there are too many charts to show at once, those that matter must not be the folded ones.
    """
    elements, troubled = list(elements), set(troubled)
    return sorted(elements, key=lambda name: len(elements) > Gallery.shown and name not in troubled)
