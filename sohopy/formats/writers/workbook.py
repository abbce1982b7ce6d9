"""Write tables as an Excel workbook, one sheet each. Text is never a formula."""

import math
import re
from collections.abc import Iterable, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from sohopy.formats.writers.output import FORMULA_STARTS

SHEET_ROWS = 1_048_575  # Excel's limit, less the headings. A longer table goes on in the next sheet.
_TITLE_LENGTH = 28  # Excel allows 31, and openpyxl numbers a title that repeats.
_WIDTHS = (12, 100)


def write_workbook(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    book = Workbook(write_only=True)
    for name, table in tables.items():
        for first in range(0, max(len(table), 1), SHEET_ROWS):
            sheet = book.create_sheet(re.sub(r"[^\w .-]", "_", name)[:_TITLE_LENGTH])
            _fill(sheet, table.iloc[first : first + SHEET_ROWS])
    book.save(path)


def _fill(sheet: Any, table: pd.DataFrame) -> None:
    sheet.freeze_panes = "B2"
    for number, (heading, column) in enumerate(table.items(), start=1):
        texts = column.head(200) if column.dtype.kind in "OM" else ()
        sheet.column_dimensions[get_column_letter(number)].width = _width([*str(heading).split(), *texts])
    sheet.append([_heading(sheet, str(heading)) for heading in table.columns])
    for row in table.itertuples(index=False, name=None):
        sheet.append([_value(sheet, value) for value in row])


def _width(texts: Iterable[object]) -> int:
    return min(max([_WIDTHS[0], *(len(str(text)) + 2 for text in texts)]), _WIDTHS[1])


def _heading(sheet: Any, text: str) -> Any:
    cell = _text(sheet, text)
    cell.font, cell.alignment = Font(bold=True), Alignment(wrap_text=True, vertical="top")
    return cell


def _value(sheet: Any, value: object) -> Any:
    if value is None or value is pd.NaT or value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return None
    if isinstance(value, datetime) and value.tzinfo:
        return _local_time(sheet, value)
    return value if isinstance(value, int | float | datetime) else _text(sheet, str(value))


def _local_time(sheet: Any, time: datetime) -> Any:
    """Excel has no zones, so the cell holds the local time, and its format shows the offset."""
    cell = WriteOnlyCell(sheet, time.replace(tzinfo=None))
    cell.number_format = f'yyyy-mm-dd hh:mm"{time.isoformat()[-len("+00:00") :]}"'
    return cell


def _text(sheet: Any, text: str) -> Any:
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\N{REPLACEMENT CHARACTER}", text))
    cell.data_type = "s"
    if text.startswith(FORMULA_STARTS):
        cell.quotePrefix = True  # Keeps it text when someone edits the cell.
    return cell
