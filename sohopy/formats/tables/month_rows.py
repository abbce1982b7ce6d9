"""Calendar tables: a row for each month and a column for each day, as in HYDAT, or for each year and each month."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sohopy.formats.raw import fold, times_of
from sohopy.formats.tables.dates import MONTH_OF
from sohopy.formats.tables.table import Table
from sohopy.system.arrays import Ints

_DAY_COLUMN = re.compile(r"([^\W\d]*)[ _]?(\d\d?)")
_FEWEST_DAYS = 28
_KEPT = ("year", "month", "site", "place", "parameter", "unit")


def with_a_row_for_each_value(table: Table) -> Table:
    """The same values in the usual shape. Any other table is left as it is."""
    if table.with_role("time") or not table.with_role("year"):
        return table
    return _by_day(table) if table.with_role("month") else _by_month(table)


def _by_day(table: Table) -> Table:
    runs: dict[str, dict[int, int]] = {}
    for column, header in enumerate(table.headers):
        if match := _DAY_COLUMN.fullmatch(header):
            runs.setdefault(match[1].lower(), {})[int(match[2])] = column
    daily = [name for name, days in runs.items() if set(range(1, _FEWEST_DAYS + 1)) <= set(days) <= set(range(1, 32))]
    if not daily:
        return table
    name, days = daily[0], np.array(list(runs[daily[0]]))
    year, month = (table.labels(table.with_role(role)[0]).unified() for role in ("year", "month"))
    months = year.joined(month, "-")
    [firsts] = table.dates(replace(months, texts=[f"{text}-1" for text in months.texts]))
    rows, places = np.nonzero(days <= times_of(firsts.at()).days_in_month.to_numpy()[:, np.newaxis])
    name = "value" if name in ("", "d", "day") else name
    return _stacked(table, list(runs[daily[0]].values()), rows, places, {"day": days[places]}, name)


def _by_month(table: Table) -> Table:
    """A row that starts after January is a water year, which goes by the year in which it ends."""
    found = {MONTH_OF.get(fold(header).rstrip(".")): column for column, header in enumerate(table.headers)}
    if len(columns := {month: column for month, column in found.items() if month}) < 12:
        return table
    months, years = np.array(list(columns)), table.numbers(table.with_role("year")[0])[0]
    rows, places = np.nonzero(np.ones((len(years), 12)))
    dates = [
        f"{years[row] - (months[at] > months[-1]):.0f}-{months[at]:02}-01" for row, at in zip(rows, places, strict=True)
    ]
    table = _stacked(table, list(columns.values()), rows, places, {"time": np.array(dates, dtype=object)}, "value")
    note = "has years that do not start in January, and each was taken to be named for the year in which it ends."
    return replace(
        table, types=["monthly"] * len(table.headers), notes=table.notes + ((note,) if months[0] > 1 else ())
    )


def _stacked(table: Table, columns: list[int], rows: Ints, places: Ints, times: dict[str, Any], name: str) -> Table:
    kept = [column for column, role in enumerate(table.roles) if role in _KEPT]
    values = np.column_stack([table.numbers(column)[0] for column in columns])[rows, places]
    cells = dict(enumerate([*(table.cells[column].array.take(rows) for column in kept), *times.values(), values]))
    headers = [*(table.headers[column] for column in kept), *times, name]
    return replace(table, headers=headers, cells=pd.DataFrame(cells), lines=table.lines[rows], subheaders=())
