"""Parse the table in delimited text, from its head to its end above any footer."""

import io
import re
import warnings
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sohopy.formats import size_limits as limits
from sohopy.formats.faults import UNFINISHED, fault, quoted
from sohopy.formats.tables.dates import looks_like_date
from sohopy.formats.tables.head import NO_ROWS, Head, cells_of, find_head
from sohopy.formats.tables.numbers import USUAL_MARKS, decimal_evidence
from sohopy.formats.tables.roles import holds_labels, is_named, roles_of
from sohopy.formats.tables.table import Table
from sohopy.system.casefile.sources import Source
from sohopy.system.words import counted

_FOOTER_LINES = 200
_SAMPLE_BYTES = 5000
_CACHED_BYTES = 250_000
_LAST_WORD = "\uffff"


def read_table(text: bytes, source: Source, kind: str = "CSV", lines_above: int = 0) -> Table:
    head = find_head(text, source.columns)
    head = replace(head, first=replace(head.first, line=head.first.line + lines_above))
    headers = list(head.header.cells)
    limits.COLUMNS.check(len(headers))
    if not head.named:
        headers[head.time_column] = _as_time(head.header.cell(head.time_column))
    cut = _cut_row(text, head, source)
    if cut == head.first.start:
        raise fault(f"the only row stops short. {UNFINISHED}", f"line {head.first.line}")
    end, footer = _find_end(text, head, cut or len(text))
    pieces = np.array_split(np.frombuffer(text, np.uint8)[head.first.start : end], 1 + end // _CACHED_BYTES)
    count = 1 + sum(int(np.count_nonzero(piece == ord("\n"))) for piece in pieces)  # Four times as fast as text.count.
    limits.VALUES.check(count * len(headers))
    cells = _parse(text, head, headers, source, count - (text[end - 1 : end] == b"\n"))
    lines = np.arange(head.first.line, head.first.line + len(cells))
    title = text[: head.header.start].decode(errors="replace")
    table = Table(headers, cells, lines, source, kind, head.subheaders, head.delimiter, title, types=head.types)
    table = _data_rows(table, head)
    if head.delimiter == " ":
        _refuse_short_rows(table)
    if kind == "CSV":  # In a workbook, a cell with no header is a note, and not half of a number.
        _refuse_spare_cells(table)
    if any(re.search(r"\d", cell) for row in footer for cell in row[1:]):
        table = replace(table, notes=(f"ends with {counted(len(footer), 'line')} with no date, taken as a footer.",))
    if cut:
        line = text.count(b"\n") + lines_above + 1
        note = f"stops in the middle of line {line}, which was not read. The file may still be being written."
        table = replace(table, notes=(note, *table.notes))
    return table


def _as_time(header: str) -> str:
    """A header that has the role of a time, and keeps what this one says of zones or ends in its brackets."""
    words = re.sub(r"[][()]", " ", header[:100]).strip()
    return f"time ({words})" if words else "time"


def _cut_row(text: bytes, head: Head, source: Source) -> int | None:
    """Where the last row starts, if it has no line end and lacks a cell, so that its last number may be cut too."""
    start = text.rfind(b"\n") + 1
    last, above = text[start:], text[text.rfind(b"\n", 0, start - 1) + 1 : start]
    cells, width = cells_of(last, head.delimiter), min(len(cells_of(above, head.delimiter)), len(head.header.cells))
    is_footer = not (any(map(looks_like_date, cells[:50])) or last[:1].isdigit() or above.startswith(last[:3]))
    if not last.strip() or is_footer or last.startswith(b"#"):
        return None
    # An empty last cell is a missing value, unless no row can do without it.
    needed = roles_of(head.header.cells[-1:], source.columns)[0] in ("time", "issue", "site", "member", "weight")
    lacks_cell = len(cells) < width or (needed and not cells[-1])
    return start if lacks_cell or last.count(b'"') % 2 > above.count(b'"') % 2 else None


def _find_end(text: bytes, head: Head, end: int) -> tuple[int, list[list[str]]]:
    """Where the data end, and the rows after that. A last row whose date is mistyped is still data."""
    footer: list[list[str]] = []
    while len(footer) < _FOOTER_LINES:
        start = text.rfind(b"\n", 0, end - 1) + 1
        cells = cells_of(text[start:end], head.delimiter)
        time = "".join(cells[head.time_column :][:1])
        if start <= head.first.start or looks_like_date(time) or re.match(r"\d+([-/.:]|$)", time):
            break
        end = start
        footer += [cells] if any(cells) else []
    return end, footer


def _parse(text: bytes, head: Head, headers: list[str], source: Source, count: int, spare: int = 0) -> pd.DataFrame:
    """Where rows are too long, a `spare` column catches what a stray delimiter makes. Any beyond that are remarks."""
    columns = range(len(headers) + spare)
    roles, tested = roles_of(headers, source.columns), list(source.where)
    texts = [holds_labels(role) or is_named(header, tested) for header, role in zip(headers, roles, strict=True)]
    labels = {column: "category" for column in columns if column >= len(headers) or texts[column]}
    as_text = source.decimal == "," or _may_hold_decimal_commas(text, head, labels.keys())
    types: dict[Any, str] = (dict.fromkeys(range(len(headers)), "object") if as_text else {}) | labels
    marks = [""] if head.delimiter == " " else list(USUAL_MARKS)
    empties: dict[Any, list[str]] = {column: marks for column in columns if column not in labels}
    if {"issue", "member"}.isdisjoint(roles) and head.time_column in labels:
        del types[head.time_column]  # A record has many times, so categories would cost a long sort.
    # pandas turns categories into numbers if it can, and "007" into 7. A first row of words keeps them text.
    guard = head.delimiter.join(_LAST_WORD if column in labels else "0.5" for column in columns) + "\n"
    try:
        with warnings.catch_warnings(action="ignore"):
            return pd.read_csv(
                io.BufferedReader(_Prefixed(guard.encode(), text, head.first.start)),
                sep=r"\s+" if head.delimiter == " " else head.delimiter,
                names=columns,
                usecols=columns if spare else None,
                dtype=types,
                nrows=count + 1,
                index_col=False,
                keep_default_na=False,
                na_values=empties,
                skip_blank_lines=False,
                skipinitialspace=b'"' in text,
            ).iloc[1:]
    except (ValueError, OverflowError) as error:
        if "fields in line" in str(error) and not spare:
            return _parse(text, head, headers, source, count, spare=1)
        if match := re.search(r"inside string starting at row (\d+)", str(error)):
            line = int(match[1]) + head.first.line - 1
            raise fault("a quotation mark opens here and never closes. Remove it.", f"line {line}") from None
        raise fault(f"the table cannot be read ({quoted(error)}). Export it again as CSV.") from None


class _Prefixed(io.RawIOBase):
    """A stream of `prefix` and then `text[start:]`, with no copy of the text."""

    def __init__(self, prefix: bytes, text: bytes, start: int) -> None:
        self._prefix, self._text = io.BytesIO(prefix), io.BytesIO(text)
        self._text.seek(start)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self._prefix.readinto(buffer) or self._text.readinto(buffer)


def _may_hold_decimal_commas(text: bytes, head: Head, labels: Collection[int]) -> bool:
    """If so, 1.234 may be a thousand, and the parser must not take it for a number by itself."""
    if head.delimiter == ",":
        return b'"' in text and re.search(rb'[,\n] ?"[-\d. ]*\d,\d[\d.,]*"', text) is not None
    if text.find(b",", head.first.start) >= 0:
        return True
    lines = text[head.first.start : head.first.start + _SAMPLE_BYTES].splitlines()[:-1]
    cells = (cell for line in lines for at, cell in enumerate(cells_of(line, ";")) if at not in labels)
    return head.delimiter == ";" and decimal_evidence(cells) != "."


def _data_rows(table: Table, head: Head) -> Table:
    """Without blank rows, comments, and the headers that repeat where files were joined."""
    times = table.labels(head.time_column)
    repeats = {head.header.cell(head.time_column), *head.subheaders[head.time_column :][:1]} - {""}
    skip = times.among(repeats)
    if table.cells[0].dtype.kind == "O" and "#" in "".join(table.labels(0).texts):
        skip |= table.labels(0).where(lambda text: text[:2] in ("#", "# ", "##"))
    if (blank := times.among({""})).any():
        undated = table.where(blank)
        skip[blank] |= ~np.any([undated.labels(column).where(bool) for column in range(table.cells.shape[1])], axis=0)
    if skip.all():
        raise fault(NO_ROWS)
    return table.where(~skip)


def _refuse_short_rows(table: Table) -> None:
    """Between spaces an empty cell leaves no trace, and the values after it slide into other columns."""
    last = len(table.headers) - 1
    several = sum(not holds_labels(role) for role in table.roles) > 1
    if several and table.holds_numbers(last) and (short := table.labels(last).among({""})).any():
        message = "this row lacks a cell, and spaces do not show which. Write NaN for a missing value."
        raise fault(message, f"line {table.lines[np.argmax(short)]}")


def _refuse_spare_cells(table: Table) -> None:
    spare = 1 + max(column for column, header in enumerate(table.headers) if header)
    if spare in table.cells and (filled := table.labels(spare).where(bool)).any():
        message = "this row has more cells than the header. Name every column, and quote a number that holds a comma."
        raise fault(message, f"line {table.lines[np.argmax(filled)]}")
