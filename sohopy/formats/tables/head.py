"""Find where the table starts in delimited text: its delimiter, its header below any titles, and its rows of units."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, islice, pairwise, zip_longest

from sohopy.errors import suggest
from sohopy.formats.faults import DESCRIBE, UNFINISHED, fault, quoted
from sohopy.formats.raw import fold
from sohopy.formats.tables.dates import looks_like_date
from sohopy.formats.tables.headers import clean, is_unit, split_header, unit_of
from sohopy.formats.tables.metadata import Title
from sohopy.formats.tables.roles import Named, roles_of
from sohopy.system.units import is_known

NO_ROWS = f"the table has a header and no rows. {UNFINISHED}"
_TIME_ROLES = ("time", "issue", "year", "lead")
_HEAD_LINES = 1000
_METADATA_LINES = 60
_LONGEST_LINE = 2_000_000
_DSS_TYPE = re.compile(r"(per|inst)-[a-z]{3,4}", re.I)


@dataclass(frozen=True)
class Row:
    line: int
    start: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def dated(self) -> list[int]:
        return [column for column, cell in enumerate(self.cells[:50]) if looks_like_date(cell)]

    @property
    def label(self) -> str:
        """What the row's first cell calls it, such as "units"."""
        return fold(next(filter(None, self.cells), "")).strip("#: ")

    @property
    def holds_types(self) -> bool:
        """HEC-DSS says in a row of its own whether each column holds means or instants."""
        return any(map(_DSS_TYPE.fullmatch, self.cells[:50]))

    @property
    def holds_units(self) -> bool:
        return self.label in ("unit", "units")


@dataclass(frozen=True)
class Head:
    """`named` is whether the header calls a column a time. If not, `time_column` is where the dates are."""

    delimiter: str
    header: Row
    subheaders: Sequence[str]
    first: Row
    time_column: int
    named: bool
    types: Sequence[str] = ()


def find_head(text: bytes, named: Named) -> Head:
    """A header that names its time column is the surest sign, and spaces are the delimiter of last resort."""
    present = [delimiter for delimiter in ",;\t|" if delimiter.encode() in text[:_LONGEST_LINE]]
    searches = ((_headless, present), (_named_head, present), (_unnamed_head, present), (_named_head, [" "]))
    spaced = (_headless, [" "])
    # Where the columns go by number, a row that holds one of those numbers would pass for a header.
    for find, delimiters in (searches[0], spaced) if _numbered_times(named) else (*searches, spaced):
        if heads := [head for delimiter in delimiters if (head := find(text, delimiter, named))]:
            return _with_rows_above(max(heads, key=lambda head: len(head.header.cells)), text)
    raise fault(
        "no table was found: sohopy looks for a row of column names, then rows that each hold a date. "
        f'Begin with a header such as "time,inflow", or describe the file: {DESCRIBE} '
        "With no header, give the columns by their numbers. docs/formats.md lists the other formats."
    )


def cells_of(line: bytes, delimiter: str) -> list[str]:
    text = line.decode(errors="replace").rstrip("\n")
    if delimiter == " ":
        text = re.sub(r"(?<=[^\W\d]) (?=[(\[])", "", " ".join(text.split()))  # A unit stays with its name.
    try:
        return [clean(cell) for cell in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return []


def _rows(text: bytes, delimiter: str) -> Iterator[Row]:
    stream = io.BytesIO(text)
    for number in range(1, _HEAD_LINES):
        start, line = stream.tell(), stream.readline(_LONGEST_LINE)
        if not line.endswith(b"\n") and stream.tell() < len(text):
            return
        if line.strip() and any(cells := cells_of(line, delimiter)):
            yield Row(number, start, cells)


def _numbered_times(named: Named) -> list[int]:
    names = [name for role in ("year", "time", "issue") for name in named.get(role, ())]
    return list(map(int, names)) if all(map(str.isdecimal, names)) else []


def _headless(text: bytes, delimiter: str, named: Named) -> Head | None:
    """The user gives the columns by number; or metadata stand in for the header, and end with the record's dates."""
    if numbers := _numbered_times(named):
        column = numbers[0] - 1
        starts = re.compile(r"\d{4}").fullmatch if "year" in named else looks_like_date
        if not (first := next((row for row in _rows(text, delimiter) if starts(row.cell(column))), None)):
            return None
        width = max(len(row.cells) for row in _rows(text[first.start :][:_LONGEST_LINE], delimiter))
        return Head(delimiter, replace(first, cells=[str(n + 1) for n in range(width)]), (), first, column, named=True)
    for above, first in pairwise(islice(_rows(text, delimiter), _METADATA_LINES)):
        if looks_like_date(first.cell(0)):
            title = Title.of(text[: first.start].decode(errors="replace"))
            in_metadata = (above.dated and above.dated[0]) or above.label == "datatype"
            if not (in_metadata and title.stated and not any(first.cells[3:])):
                return None
            header = replace(first, cells=["time", title.site or "value", "flag"])
            return Head(delimiter, header, (), first, 0, named=True)
    return None


def _named_head(text: bytes, delimiter: str, named: Named) -> Head | None:
    for position, row in enumerate(_rows(text, delimiter)):
        roles = roles_of(row.cells[:50], named)
        columns = [roles.index(role) for role in _TIME_ROLES if role in roles]
        if not columns or len(row.cells) < 2 or row.dated:
            continue
        below = (each for each in islice(_rows(text, delimiter), position + 1, None) if each.cells[0][:1] != "#")
        rows = list(islice(below, 3))
        if rows[1:] and _heads_dates(rows[0], rows[1], named) and columns[0] not in rows[1].dated:
            continue  # A word such as GMT ends the text above the table.
        types = next((each for each in rows[:2] if each.holds_types and not each.dated), None)
        rows = [each for each in rows if each is not types]
        below_row = rows.pop(0) if rows and _is_subheader(rows[0], columns[0]) else None
        subheaders = below_row.cells if below_row else []
        if not rows and ("time" in roles or {"issue", "lead"} <= set(roles)) and not subheaders:
            raise fault(NO_ROWS)
        if rows and re.search(r"\d", rows[0].cell(columns[0])) and len(rows[0].cells) > 1:
            if below_row and _names_columns(row, subheaders):
                cells = [lower or upper for upper, lower in zip_longest(row.cells, subheaders, fillvalue="")]
                row, subheaders = replace(below_row, cells=cells), []
            return Head(delimiter, row, subheaders, rows[0], columns[0], True, types.cells if types else ())
    return None


def _names_columns(header: Row, below: Sequence[str]) -> bool:
    """Whether the row below is the real header, under names that were each merged over several columns."""
    groups = [header.cell(column) for column, cell in enumerate(below) if cell]
    is_merged = "" in groups or len(set(groups)) < len(groups)
    return is_merged and header.label != "gmt" and not any(is_unit(cell) or is_known(cell) for cell in below)


def _heads_dates(header: Row, first: Row, named: Named) -> bool:
    roles = roles_of(header.cells[:50], named)
    return "time" in roles and roles.index("time") in first.dated


def _is_subheader(row: Row, time_column: int) -> bool:
    """Units or codes. Such a row has no number in it, so a first row with a mistyped date is not taken for one."""
    cells = [cell for column, cell in enumerate(row.cells) if column != time_column]
    return not row.dated and not any(re.fullmatch(r"[-+]?[.,]?\d[\d.,eE+ -]*", cell) for cell in cells)


def _unnamed_head(text: bytes, delimiter: str, named: Named) -> Head | None:
    rows = [row for row in _rows(text, delimiter) if len(row.cells) > 1]
    for position, (header, first) in enumerate(pairwise(rows)):
        is_header = not header.dated and len(header.cells) >= len(first.cells) - 1 and not header.cells[0][:1].isdigit()
        if is_header and all(row.dated for row in rows[position + 1 : position + 3]):
            if "time" in named:
                name, hint = named["time"][0], suggest(named["time"][0], filter(None, header.cells))
                raise fault(f"`columns` names {quoted(name)}, which is no column of times. {hint}")
            return Head(delimiter, header, [], first, first.dated[0], named=False)
    return None


def _with_rows_above(head: Head, text: bytes) -> Head:
    """Rows of units and of types may stand above the header, or may have been taken for it, below the names."""
    header = head.header
    above = list(_rows(text[: header.start], head.delimiter))
    columns = [column for column, cell in enumerate(header.cells) if cell and column > head.time_column]
    labelled = [row for row in (*above[-8:], header) if columns and all(map(row.cell, columns)) and not row.dated]
    if types := next((row for row in labelled if row.holds_types), None):
        head = replace(head, types=types.cells)
    units = next((row for row in labelled if row.holds_units and (row is not header or not head.named)), None)
    if not units and above and columns and all(is_unit(above[-1].cell(column)) for column in columns):
        units = above[-1]
    columns = [column for column, cell in enumerate(header.cells) if cell and column != head.time_column]
    if header is units or header is types:
        columns = [column for column in columns if column > head.time_column]
    elif not head.subheaders and columns and all(is_unit(header.cells[column]) for column in columns):
        units = header
    else:
        lined_up = units and not head.subheaders and len(units.cells) == len(header.cells) > 2
        head = replace(head, subheaders=units.cells) if units and lined_up else head
        return _told_apart(head, [row for row in labelled if row is not header], above[-1:], columns)
    if not (names := _names_above([row for row in above if row is not units and row is not types], columns)):
        return head
    cells = [names.get(column, cell if column == head.time_column else "") for column, cell in enumerate(header.cells)]
    head = replace(head, header=replace(above[-1], cells=cells), subheaders=units.cells if units else ())
    return _told_apart(head, labelled, above[-2:-1], columns)


def _told_apart(head: Head, above: list[Row], nearest: list[Row], columns: list[int]) -> Head:
    """Columns that share a header take the names in a row of stations above it, or those merged over them."""
    cells = head.header.cells
    roles = list(zip(above, roles_of([row.label.removesuffix("s") for row in above], {}), strict=True))
    sites = [row for row, role in roles if role in ("site", "place")] or [row for row, role in roles if role == "time"]
    merged = any(row.cell(head.time_column) == cells[head.time_column] != "" for row in nearest)
    if not (sites or nearest) or (len({cells[column] for column in columns}) == len(columns) and not merged):
        return head
    labels = [(nearest if merged else sites or nearest)[-1].cell(column) for column in columns]
    groups = accumulate(labels, lambda left, cell: cell or left, initial="")
    names = {
        column: group for column, group in zip([0, *columns], groups, strict=True) if group not in ("", cells[column])
    }
    if not sites and len(set(names.values())) < 2:
        return head
    named = [_under(names[column], cell) if column in names else cell for column, cell in enumerate(cells)]
    return replace(head, header=replace(head.header, cells=named))


def _under(group: str, header: str) -> str:
    """The group's unit, if it has one, stays last."""
    return f"{split_header(group)[0]}.{header} ({unit})" if is_known(unit := unit_of(group)) else f"{group}.{header}"


def _names_above(rows: list[Row], columns: list[int]) -> dict[int, str]:
    """From the last row; or from the rows B and C, which HEC-DSS gives to the place and the parameter."""
    naming = [row for row in rows if row.label in ("b", "c")] or rows[-1:]
    names = {column: ".".join(filter(None, (row.cell(column) for row in naming))) for column in columns}
    return names if all(names.values()) else {}
