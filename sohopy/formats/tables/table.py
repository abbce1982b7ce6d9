"""A table whose header has been found, with its columns read on demand as labels, times or numbers."""

from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress, pairwise
from typing import Any

import numpy as np
import pandas as pd

from sohopy.errors import InputError, suggest
from sohopy.formats.faults import fault, faults_at, quoted
from sohopy.formats.raw import fold, one_spelling
from sohopy.formats.tables.dates import BadDates, parse_dates
from sohopy.formats.tables.headers import are_clean, clean
from sohopy.formats.tables.numbers import decimal_evidence, is_ambiguous, is_missing, is_number, parse_number, tidy
from sohopy.formats.tables.roles import holds_labels, is_named, roles_of
from sohopy.system.arrays import Flags, Floats, Ints
from sohopy.system.casefile.sources import Source


@dataclass(frozen=True, eq=False)
class Labels:
    """A column of text as each row's position in `texts`, so that each distinct text is parsed once."""

    codes: Ints
    texts: list[str]

    @staticmethod
    def of(cells: "pd.Series[Any]") -> "Labels":
        array = cells.array
        codes, found = (array.codes, array.categories) if isinstance(array, pd.Categorical) else pd.factorize(cells)
        # An empty cell has the code -1, which points at the last text.
        used, texts = np.zeros(len(found) + 1, dtype=bool), found.tolist()
        used[codes] = True
        if not used[-1] and are_clean(kept := list(compress(texts, used.tolist()))):
            return Labels(codes if used[: len(kept)].all() else (np.cumsum(used) - 1).astype(codes.dtype)[codes], kept)
        texts = [*(clean(cell) if isinstance(cell, str) else text_of(cell) for cell in texts), ""]
        merged, distinct = pd.factorize(np.where(used, np.array(texts, dtype=object), np.array(None)))
        unchanged = not used[-1] and (merged == np.arange(len(texts)))[used].all()
        return Labels(codes if unchanged else merged[codes], distinct.tolist())

    def joined(self, other: "Labels", between: str) -> "Labels":
        codes, pairs = pd.factorize(self.codes.astype(np.int64) * len(other.texts) + other.codes)
        halves = (divmod(pair, len(other.texts)) for pair in pairs.tolist())
        return Labels(codes, [f"{self.texts[left]}{between}{other.texts[right]}" for left, right in halves])

    def unified(self) -> "Labels":
        """With one text for the spellings of one id."""
        merged, distinct = pd.factorize(np.array(one_spelling(self.texts), dtype=object))
        return Labels(self.codes if len(distinct) == len(self.texts) else merged[self.codes], distinct.tolist())

    def at(self, row: int) -> str:
        return self.texts[int(self.codes[row])]

    def among(self, texts: Set[str]) -> Flags:
        return np.zeros(len(self.codes), dtype=bool) if texts.isdisjoint(self.texts) else self.where(texts.__contains__)

    def where(self, test: Callable[[str], object]) -> Flags:
        """The rows whose text passes."""
        passes = np.fromiter(map(test, self.texts), dtype=bool)
        return passes[self.codes] if passes.any() else np.zeros(len(self.codes), dtype=bool)


@dataclass(frozen=True, eq=False)
class DateColumn:
    """A column of times as each row's position in `seconds`.

    `doubts` are signs that the times mark the ends of periods. `dates_only` is whether none has a time of day, and
    `hour_24` whether days end at 24:00. A header may say that periods are `ending` at these times. Where the file has
    `hours_ended`, `seconds` are their starts. Times that are not in UTC may be on the wall clock of a `zone`.
    """

    codes: Ints
    seconds: Ints
    utc: bool = False
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    dates_only: bool = False
    hour_24: bool = False
    ending: bool = False
    hours_ended: bool = False
    zone: str | None = None

    def at(self, rows: Ints | slice = slice(None)) -> Ints:
        return self.seconds[self.codes[rows]]


@dataclass(frozen=True, eq=False)
class Table:
    """`cells` has one column for each of `headers`, numbered from 0, and `lines` gives each row's line in the file.

    `subheaders` is the row of units or codes below the header, or is empty, and `types` likewise is the row that says
    whether values are means or instants. `title` is the text above the header. `inferred` holds the roles that only
    the cells show.
    """

    headers: Sequence[str]
    cells: pd.DataFrame
    lines: Ints
    source: Source
    kind: str
    subheaders: Sequence[str] = ()
    delimiter: str = ","
    title: str = ""
    notes: tuple[str, ...] = ()
    types: Sequence[str] = ()
    inferred: Mapping[int, str] = field(default_factory=dict)

    @cached_property
    def roles(self) -> list[str | None]:
        roles = roles_of(self.headers, self.source.columns)
        return [self.inferred.get(column, role) for column, role in enumerate(roles)]

    def with_role(self, role: str) -> list[int]:
        return [column for column, own in enumerate(self.roles) if own == role]

    def column(self, name: str, key: str) -> int:
        """The one that the user names in a `key`."""
        for column, header in enumerate(self.headers):
            if is_named(header, [name]):
                return column
        raise fault(f"`{key}` names {quoted(name)}, which is no column. {suggest(name, filter(None, self.headers))}")

    def chosen_rows(self) -> Flags:
        """Those that pass every test of the user's `where`."""
        keep = np.ones(len(self.lines), dtype=bool)
        for name, wanted in self.source.where.items():
            labels, folded = self.labels(self.column(name, "where")), set(map(fold, wanted))
            keep &= labels.among({text for text in labels.texts if fold(text) in folded})
        return keep

    def described(self) -> "Table":
        """The chosen rows, once the user's `columns` and `where` are found to fit the table."""
        for name in (name for names in self.source.columns.values() for name in names):
            self.column(name, "columns")
        if not self.source.where:
            return self
        for name, wanted in self.source.where.items():
            texts = self.labels(self.column(name, "where")).texts
            if len(wanted) == 1 and fold(wanted[0]) not in map(fold, texts):
                hint = suggest(wanted[0], texts[:1000])
                raise fault(f"`where` asks for {quoted(wanted[0])} under {quoted(name)}, which no row has. {hint}")
        if not (keep := self.chosen_rows()).any():
            raise fault("no row passes every test of `where`. Remove one.")
        return replace(self.where(keep), source=self.source.model_copy(update={"where": {}}))

    def where(self, keep: Flags) -> "Table":
        return self if keep.all() else replace(self, cells=self.cells[keep], lines=self.lines[keep])

    def distinct_rows(self, columns: list[int]) -> int:
        return int((~self.cells[columns].duplicated()).sum())

    def labels(self, column: int) -> Labels:
        if column not in self._labels:
            self._labels[column] = Labels.of(self.cells[column])
        return self._labels[column]

    @cached_property
    def _labels(self) -> dict[int, Labels]:
        return {}

    def dates(self, *columns: Labels) -> list[DateColumn]:
        """The columns share one order of day and month, and either all state a zone or none does."""
        starts = np.cumsum([0, *(len(column.texts) for column in columns)])
        try:
            parsed = parse_dates([text for column in columns for text in column.texts], self.source.date_order)
        except BadDates as error:
            bad = (
                np.isin(column.codes.astype(np.int64) + start, error.positions)
                for column, start in zip(columns, starts, strict=False)
            )
            column, rows = next((column, rows) for column, rows in zip(columns, bad, strict=True) if rows.any())
            raise self.refusal(column, rows, error.reason) from None
        return [
            DateColumn(column.codes, parsed.seconds[start:end], parsed.utc, parsed.notes)
            for column, (start, end) in zip(columns, pairwise(starts), strict=True)
        ]

    def refusal(self, column: Labels, bad: Flags, reason: str) -> InputError:
        rows = np.flatnonzero(bad)
        return faults_at(self.lines[rows].tolist(), (f"{quoted(column.at(row))} {reason}" for row in rows.tolist()))

    def is_blank(self, column: int) -> bool:
        return all(is_missing(text, self.source.missing) for text in self.labels(column).texts)

    def holds_numbers(self, column: int) -> bool:
        if self._is_numeric(column):
            return bool(self.cells[column].notna().any())
        # The first rows mostly settle it, and spare the sorting of a long column.
        if any(map(is_number, Labels.of(self.cells[column].iloc[:100]).texts)):
            return True
        return any(map(is_number, self.labels(column).texts))

    def numbers(
        self, column: int, rows: Ints | slice = slice(None), zeros: Sequence[str] = ()
    ) -> tuple[Floats, tuple[str, ...]]:
        """The values in those rows, NaN for a missing mark, and a note on any words that were taken as such."""
        if zeros and not self._is_numeric(column) and (dry := self.cells[column].isin(zeros)).any():
            return replace(self, cells=self.cells[column].astype(object).mask(dry, "0").to_frame()).numbers(
                column, rows
            )
        if self._is_numeric(column):
            values = self.cells[column].array[rows].to_numpy(dtype=np.float64, na_value=np.nan)
            if not np.isinf(values).any():
                return values, ()
        part = replace(self, cells=self.cells[[column]].iloc[rows], lines=self.lines[rows])
        labels = part.labels(column)
        texts = [tidy(text) for text in labels.texts]
        decimal = self.source.decimal or decimal_evidence(texts) or self._decimal_for(texts, labels, part.lines)
        parsed = [np.nan if is_missing(text, self.source.missing) else parse_number(text, decimal) for text in texts]
        if (bad := np.array([value is None for value in parsed])).any():
            reason = f"under {quoted(self.headers[column])} is not a number. Correct it, or list it in `missing`."
            raise part.refusal(labels, bad[labels.codes], reason)
        counts = np.bincount(labels.codes, minlength=len(texts))
        words = {text: counts[at] for at, text in enumerate(labels.texts) if text.isalpha()}
        note = f"has {', '.join(map(quoted, sorted(words)))} under {quoted(self.headers[column])}, taken as missing"
        notes = (f"{note} ({sum(words.values()):,} in all).",) if words else ()
        return np.array(parsed, dtype=np.float64)[labels.codes], notes

    def _is_numeric(self, column: int) -> bool:
        return self.cells[column].dtype.kind in "fiu"

    @cached_property
    def _number_texts(self) -> list[str]:
        columns = (column for column, role in enumerate(self.roles) if not holds_labels(role) and column in self.cells)
        return [tidy(text) for column in columns for text in self.labels(column).texts]

    @cached_property
    def _decimal_elsewhere(self) -> str | None:
        return decimal_evidence(self._number_texts)

    def _decimal_for(self, texts: list[str], labels: Labels, lines: Ints) -> str:
        """The decimal mark of a column that does not show its own, as when every number is like 1,234."""
        doubtful = next((position for position, text in enumerate(texts) if is_ambiguous(text)), None)
        if doubtful is None or self._decimal_elsewhere:
            return "." if doubtful is None else str(self._decimal_elsewhere)
        mark = texts[doubtful][-4]
        if mark == "." and self.delimiter != ";":
            return mark
        # A file that groups thousands has no 1234; and beside semicolons, a comma is a decimal mark unless 987 says no.
        lengths = {len(text) for text in self._number_texts if text.isdigit() and text != "0"}
        if max(lengths, default=0) > 3 or (mark == "," and self.delimiter == ";" and not lengths):
            return mark
        raise fault(
            f"the {quoted(mark)} in {quoted(texts[doubtful])} may mark decimals or thousands, and no other number "
            'tells which. Set decimal = "." or decimal = ",".',
            f"line {lines[np.argmax(labels.codes == doubtful)]}",
        )


def text_of(cell: object) -> str:
    """A cell that a parser has already typed. A fourth decimal keeps 1.234 from passing for a thousand."""
    if cell is None or cell is pd.NA or cell is pd.NaT or cell != cell:
        return ""
    text = str(cell)
    return (f"{text}0" if is_ambiguous(text) else text.removesuffix(".0")) if isinstance(cell, float) else text
