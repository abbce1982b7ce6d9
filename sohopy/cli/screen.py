"""Sentences, tables and progress in the terminal. Users' names are never read as markup."""

import os
from bisect import bisect
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from textwrap import wrap

import pandas as pd
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table

from sohopy.logs import progress_listener
from sohopy.report.units import Units, cells, is_numeric
from sohopy.report.units import cell as cell

# Where there is no terminal to fit, as in a pipe or a log, tables may be this wide.
_PIPE_WIDTH = 120
_GAP = 2
# Text that is longer than this may wrap in its column.
_LONG_TEXT = 24


class Screen:
    """The terminal. Any amount of m3/s or hm3 in a sentence is shown in the chosen units."""

    def __init__(self, units: Units) -> None:
        self.units = units
        self._console = Console(markup=False, emoji=False, highlight=False)
        self._piped = not self._console.is_terminal and "COLUMNS" not in os.environ
        if self._piped:
            self._console.width = _PIPE_WIDTH

    def title(self, text: str) -> None:
        self._console.print(self.units.sentence(text), style="bold", soft_wrap=self._piped)

    def say(self, text: str = "") -> None:
        self._console.print(self.units.sentence(text), soft_wrap=self._piped)

    def points(self, sentences: Sequence[str], title: str) -> None:
        if sentences:
            self.title(f"\n{title}")
        for sentence in sentences:
            self.say(f"- {sentence}")

    def table(self, table: pd.DataFrame, title: str = "") -> None:
        """Print a table.

        A column whose name ends in a unit, such as "release_m3s", is shown in the chosen units.

        A table that is too wide goes on below, with its first columns repeated. An empty one is not shown.
        """
        if table.empty:
            return
        table = self.units.headed(table)
        texts = cells(table)
        for number, columns in enumerate(_parts(texts, self._console.width)):
            self.say()
            if title and not number:
                self.title(title)
            self._console.print(_grid(texts.iloc[:, columns], self._console.width))

    def warn(self, warnings: Iterable[str]) -> None:
        console = Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True)
        for warning in warnings:
            console.print(f"Warning: {self.units.sentence(warning)}", style="yellow")


def _widths(texts: pd.DataFrame, most: int) -> list[int]:
    """Measure what each column needs once its heading has wrapped at `most`, and its long texts have too."""
    widths = []
    for heading, column in texts.items():
        lines = (line for part in str(heading).splitlines() for line in wrap(part, most, break_long_words=False))
        longest = max(*map(cell_len, lines), *map(cell_len, column), 1)
        widths.append(min(longest, max(most, _LONG_TEXT)))
    return widths


def _fits(widths: Sequence[int], room: int) -> bool:
    return sum(widths) + _GAP * (len(widths) - 1) <= room


def _parts(texts: pd.DataFrame, room: int) -> list[list[int]]:
    """Split a wide table's columns into parts that fit. Up to three that name the rows are in every part."""
    widths, leading = _widths(texts, 1), (texts.iloc[:, :count] for count in (1, 2))
    naming = (keys for keys in leading if not keys.duplicated().any() and keys.columns[-1] != "rank")
    keys = next(naming, texts.iloc[:, :3]).shape[1]
    parts = [list(range(keys))]
    for column in range(keys, len(widths)):
        if len(parts[-1]) > keys and not _fits([widths[each] for each in (*parts[-1], column)], room):
            parts.append(list(range(keys)))
        parts[-1].append(column)
    return parts


def _grid(texts: pd.DataFrame, room: int) -> Table:
    """Lay a table out. Long text and headings wrap as little as they can, and no figure is ever cut."""
    most = max(bisect(range(1, room), False, key=lambda most: not _fits(_widths(texts, most), room)), 1)
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for (heading, column), width in zip(texts.items(), _widths(texts, most), strict=True):
        figures = bool(grid.columns) and is_numeric(column)
        grid.add_column(str(heading), justify="right" if figures else "left", overflow="fold", max_width=width)
    for row in texts.itertuples(index=False):
        grid.add_row(*row)
    return grid


@contextmanager
def progress_bar(what: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function of the work done and the work in all.

    The bar shows on standard error, in a terminal only.
    """
    from rich.progress import Progress

    console = Console(stderr=True)
    console.quiet = not console.is_terminal  # Older releases of rich end even a disabled bar with a blank line.
    with Progress(console=console, transient=True, disable=console.quiet) as bar:
        task = bar.add_task(what, total=None)
        inner = bar.add_task("", visible=False)
        token = progress_listener.set(
            lambda name, done, total: bar.update(
                inner, description=name, completed=done, total=total, visible=done < total
            )
        )
        try:
            yield lambda done, total: bar.update(task, completed=done, total=total)
        finally:
            progress_listener.reset(token)
