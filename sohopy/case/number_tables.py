"""A table of numbers with no dates, such as a lake's stages and storages, found in a CSV file or a workbook."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from sohopy.errors import InputError, Problem
from sohopy.formats import size_limits as limits
from sohopy.formats.faults import blaming, fault, quoted
from sohopy.formats.readers.text import check_file, read_text
from sohopy.formats.tables.head import cells_of
from sohopy.formats.tables.headers import split_header, unit_of
from sohopy.formats.tables.numbers import decimal_evidence, is_number
from sohopy.formats.tables.table import Table
from sohopy.system.arrays import Floats
from sohopy.system.casefile.sources import EVERY_SERIES, Source
from sohopy.system.units import FACTORS, inside_unit, spelled

_BYTES = limits.Limit(5_000_000, "bytes in a curve's file", "Keep fewer rows: a curve is joined by straight lines.")
BOUND_UNITS = ("m3/s", "hm3", "m", "MW", "MWh")
_KEYS = '{ file = "table.csv", sheet = "Lake", columns = ["Storage", "Stage"], unit = { "Stage" = "feet" } }'


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table, whose numbers are in `unit` if that is known."""

    table: Table
    number: int
    name: str
    unit: str

    def __str__(self) -> str:
        return f"{quoted(self.name)} in {self.unit}" if self.unit else f"{quoted(self.name)} with no unit"

    @property
    def kind(self) -> str:
        """Its inside unit. That is empty for a plain number, and "?" for a unit that is not known."""
        is_plain = self.unit in ("", "-", "%") or spelled(self.unit).endswith("/hm3")
        return "" if is_plain else inside_unit(self.unit) or "?"

    def typed(self, value: float) -> float | str:
        """One of its values, as a case file would have it."""
        return f"{float(value)!r} {self.kind}" if self.kind in BOUND_UNITS else float(value)

    def values(self) -> Floats:
        """In the inside unit, or as they are written if a table can only go by them as an index."""
        factor = FACTORS[self.kind][spelled(self.unit)] if self.kind in (*BOUND_UNITS, "km2") else 1.0
        return self.table.numbers(self.number)[0] * factor


def read_columns(given: Mapping[str, Any], case_path: Path, place: str) -> list[Column]:
    """The columns that `given` names, or else all that hold numbers."""
    names = given.get("columns", [])
    try:
        source = Source.model_validate({key: value for key, value in given.items() if key != "columns"})
    except ValidationError as error:
        wrong = error.errors()[0]["loc"][0]
        raise InputError(Problem(case_path.name, place, f"`{wrong}` is at fault. Write {_KEYS}.")) from None
    if not isinstance(names, list) or len(names) not in (0, 2):
        raise InputError(Problem(case_path.name, place, f"`columns` is a list of two names. Write {_KEYS}."))
    if EVERY_SERIES in source.unit:
        raise InputError(Problem(case_path.name, place, f"`unit` gives each column its own. Write {_KEYS}."))
    with blaming(source.file):
        table = _only_table(case_path.parent / source.file, source)
        units = {table.column(name, "unit"): unit for name, unit in source.unit.items()}
        numbers = [table.column(str(name), "columns") for name in names]
        numbers = numbers or [n for n in range(len(table.headers)) if table.holds_numbers(n)]
        return [Column(table, n, split_header(table.headers[n])[0], units.get(n) or _unit(table, n)) for n in numbers]


def _unit(table: Table, column: int) -> str:
    """From the row of units, or from the header, as in "Stage (ft)" or "level_m"."""
    header, below = table.headers[column], "".join(table.subheaders[column : column + 1]).strip("()[]- ")
    last = re.split(r"[\s_,]", header)[-1]
    unit = below or unit_of(header) or (last if inside_unit(last) or last == "%" else "")
    # A level often names its datum too, as in "ft NGVD29".
    return next((each for each in (unit, *unit.replace(",", " ").split()[:1]) if inside_unit(each)), unit)


def _only_table(path: Path, source: Source) -> Table:
    check_file(path, _BYTES)
    if path.suffix.lower().startswith((".xls", ".ods")):
        from sohopy.formats.readers.workbook import sheets_as_text  # Its library loads slowly.

        texts = sheets_as_text(path, source.sheet)
    else:
        texts = {"": read_text(path, source.encoding).utf8}
    tables = {sheet: table for sheet, text in texts.items() if (table := _table_in(text, source))}
    if len(tables) > 1:
        raise fault(f"the sheets {', '.join(map(quoted, tables))} each hold a table. Choose one with `sheet`.")
    if not tables:
        raise fault('no table was found. Write a header such as "Stage (ft),Storage (acre-feet)", and rows of numbers.')
    return next(iter(tables.values()))


def _table_in(text: bytes, source: Source) -> Table | None:
    """From the first row with two numbers to the last. Above it stand the header and perhaps a row of units."""
    for delimiter in "\t;|, ":
        rows = {n: cells for n, line in enumerate(text.splitlines(), 1) if any(cells := cells_of(line, delimiter))}
        if len(numeric := [n for n, cells in rows.items() if sum(map(is_number, cells)) > 1]) < 2:
            continue
        body = {n: cells for n, cells in rows.items() if n >= numeric[0] and any(map(is_number, cells))}
        frame = pd.DataFrame(list(body.values()), dtype=object)
        *_, upper, lower = [""], [""], *(row for n, row in rows.items() if n < numeric[0])
        has_units = any(cell == "-" or inside_unit(cell.strip("()[] ")) for cell in lower) and sum(map(bool, upper)) > 1
        names = dict(enumerate(upper if has_units else lower))
        headers = [names.get(n) or str(n + 1) for n in range(frame.shape[1])]
        if delimiter != ";" and not source.decimal:  # Storages have their thousands marked, also where levels have not.
            evidence = decimal_evidence(cell for row in body.values() for cell in row)
            source = source.model_copy(update={"decimal": evidence or "."})
        return Table(headers, frame, np.array(list(body)), source, "table", lower if has_units else (), delimiter)
    return None
