"""Workbooks: xlsx, xls and ods. A sheet becomes delimited text, so that it is searched for a table like any other."""

import csv
import io
import re
import zipfile
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
from python_calamine import CalamineSheet, CalamineWorkbook

from sohopy.errors import InputError, suggest
from sohopy.formats import size_limits as limits
from sohopy.formats.faults import damaged, fault, quoted
from sohopy.formats.raw import fold
from sohopy.formats.tables.delimited import read_table
from sohopy.formats.tables.table import Table, text_of
from sohopy.system.casefile.sources import Source

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>/]*>')


def read_workbook(path: Path, source: Source) -> Table:
    """The sheet that `source` names, or else the first that holds a table."""
    sheets = sheets_as_text(path, source.sheet)
    for name, text in sheets.items():
        with suppress(InputError):
            table = read_table(text, source, f"Excel sheet {quoted(name)}")
            note = f"has {len(sheets)} sheets, of which {quoted(name)} was read. Set `sheet` to choose."
            return replace(table, notes=(*table.notes, note)) if len(sheets) > 1 else table
    return read_table(max(sheets.values(), key=len, default=b""), source, "Excel sheet")


def sheets_as_text(path: Path, chosen: str | None) -> dict[str, bytes]:
    with damaged("workbook"), path.open("rb") as file:
        if zipfile.is_zipfile(path):
            _check_archive(path)
        is_ods = b"opendocument" in file.peek(100)[:100]  # The library cannot list the merged cells of those.
        book = CalamineWorkbook.from_filelike(file)
        names = [name for name in book.sheet_names if chosen is None or fold(name) == fold(chosen)]
        if chosen and not names:
            raise fault(f"there is no sheet {quoted(chosen)}. {suggest(chosen, book.sheet_names)}")
        sheets = (book.get_sheet_by_name(name, load_merged_cells=not is_ods) for name in names)
        return {sheet.name: text for sheet in sheets if (text := _as_text(sheet, merged=not is_ods)).strip()}


def _check_archive(path: Path) -> None:
    """The library fills the whole rectangle around a sheet's cells, so one stray cell can take all the memory."""
    with zipfile.ZipFile(path) as archive:
        if not any(name.startswith(("xl/", "content.xml")) for name in archive.namelist()):
            raise fault("this is a zip archive and not a workbook. Unpack it, or save the table as xlsx or CSV.")
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.WORKBOOK_BYTES.check(unpacked)
        limits.INFLATION.check(unpacked // path.stat().st_size)
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and (cells := _FILLED_CELL.findall(archive.read(name))):
                last = max({letters.rjust(3, b"@") for letters, _ in cells})  # "A" is 1, and "@" comes before it.
                limits.SHEET_CELLS.check(int(cells[-1][1]) * sum(26**at * (last[-1 - at] - 64) for at in range(3)))


def _as_text(sheet: CalamineSheet, *, merged: bool) -> bytes:
    """A merged cell's value stands in each of its cells. But a title or a note, which starts its row, stays one."""
    rows = [list(map(_text, row)) for row in sheet.to_python(skip_empty_area=False)]
    for (top, left), (bottom, right) in (merged and sheet.merged_cell_ranges) or ():
        end = right + 1 if any(cell for row in rows[top : top + 2] for cell in row[:left]) else left + 1
        for row in rows[top : bottom + 1]:
            row[left:end] = rows[top][left : left + 1] * len(row[left:end])
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode(errors="replace")


def _text(cell: object) -> str:
    """Excel keeps a time as a fraction of a day, so a filled-down hour can come back as 05:59:59.997."""
    if isinstance(cell, timedelta):
        return "{}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    return str(pd.Timestamp(cell).round("s")) if isinstance(cell, date) else " ".join(text_of(cell).split())
