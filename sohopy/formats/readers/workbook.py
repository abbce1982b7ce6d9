"""Excel workbooks. A sheet is turned into delimited text, so that it is searched for a table like any other."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterable
from contextlib import closing, suppress
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import openpyxl

from sohopy.errors import InputError, suggest
from sohopy.formats import size_limits as limits
from sohopy.formats.faults import damaged, fault, quoted
from sohopy.formats.raw import fold
from sohopy.formats.tables.delimited import read_table
from sohopy.formats.tables.table import Table, text_of
from sohopy.system.casefile.sources import Source

_EXCEL_ROWS = limits.Limit(1_048_576, "rows in a sheet", "Save the sheet as CSV.")


def read_workbook(path: Path, source: Source) -> Table:
    """The sheet that `source` names, or else the first that holds a table."""
    sheets = _sheets(path, source.sheet)
    for name, text in sheets.items():
        with suppress(InputError):
            table = read_table(text, source, f"Excel sheet {quoted(name)}")
            note = f"has {len(sheets)} sheets, of which {quoted(name)} was read. Set `sheet` to choose."
            return replace(table, notes=(*table.notes, note)) if len(sheets) > 1 else table
    return read_table(max(sheets.values(), key=len, default=b""), source, "Excel sheet")


def _sheets(path: Path, chosen: str | None) -> dict[str, bytes]:
    with damaged("workbook"), warnings.catch_warnings(action="ignore"), path.open("rb") as file:
        _check_archive(path)
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)) as book:
            sheets = [sheet for sheet in book.worksheets if chosen is None or fold(sheet.title) == fold(chosen)]
            if chosen and not sheets:
                raise fault(f"there is no sheet {quoted(chosen)}. {suggest(chosen, book.sheetnames)}")
            return {sheet.title: text for sheet in sheets if (text := _as_text(sheet)).strip()}


def _check_archive(path: Path) -> None:
    """zipfile stops each member at its declared size, so the declared sizes can be trusted."""
    with zipfile.ZipFile(path) as archive:
        if not any(name.startswith("xl/") for name in archive.namelist()):
            raise fault("this is a zip archive and not an Excel workbook. Unpack it, or save the table as xlsx or CSV.")
        unpacked = sum(member.file_size for member in archive.infolist())
    limits.WORKBOOK_BYTES.check(unpacked)
    limits.INFLATION.check(unpacked // path.stat().st_size)


def _as_text(sheet: Any) -> bytes:
    sheet.reset_dimensions()  # The size that a sheet declares is often wrong.
    rows, width = list[list[str]](), 0
    for row in sheet.iter_rows(values_only=True):
        rows.append(_texts(row))
        width = max(width, len(rows[-1]))
        _EXCEL_ROWS.check(len(rows))
        limits.VALUES.check(len(rows) * width)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue().encode(errors="replace")


def _texts(row: Iterable[object]) -> list[str]:
    """Excel keeps a time as a fraction of a day, so a filled-down hour can come back as 05:59:59.997."""
    cells = ((c + timedelta(seconds=0.5)).replace(microsecond=0) if isinstance(c, datetime) else c for c in row)
    texts = [" ".join(text_of(cell).split()) for cell in cells]
    while texts and not texts[-1]:
        texts.pop()
    return texts
