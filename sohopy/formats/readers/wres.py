"""The CSV of NOAA's Water Resources Evaluation Service: a row for each value, and its issue as start_date."""

from dataclasses import replace

import pandas as pd

from sohopy.formats.faults import fault, quoted
from sohopy.formats.raw import Contents, Request, fold
from sohopy.formats.readers.agencies import Agency, Meaning
from sohopy.formats.readers.plain import read_plain
from sohopy.formats.tables.roles import role_of
from sohopy.formats.tables.table import Table

_ENSEMBLE_KEYS = ("ensemble name", "qualifier id")


def is_wres(table: Table) -> bool:
    return {"value date", "variable name", "location", "measurement unit", "value"} <= set(map(fold, table.headers))


def read_wres(table: Table, request: Request) -> Contents:
    """Values are instants, unless the file gives a time scale: then each covers the period up to its date."""
    columns = {fold(header): column for column, header in enumerate(table.headers)}
    headers = ["issue" if fold(each) == "start date" else each if role_of(each) else "" for each in table.headers]
    function, minutes = (_only(table, columns.get(name)) for name in ("timescale function", "timescale in minutes"))
    if function.casefold() not in ("", "mean", "total", "unknown") or not (minutes or "0").isdecimal():
        raise fault(f"the time scale {quoted(f'{function} {minutes}')} is not a mean or a total. Export mean flows.")
    period = 60 * int(minutes[:7] or 0)
    timing = Meaning(stamp="end", period=period, total=function.casefold() == "total")
    agency = Agency("WRES", always=timing if period > 60 else Meaning(stamp="instant"))
    return read_plain(_with_distinct_members(replace(table, headers=headers), columns), request, agency)


def _only(table: Table, column: int | None) -> str:
    texts = [""] if column is None else table.labels(column).texts
    if len(texts) > 1:
        raise fault(
            f"the file mixes the time scales {quoted(texts[0])} and {quoted(texts[1])}. Put each in its own file."
        )
    return texts[0]


def _with_distinct_members(table: Table, columns: dict[str, int]) -> Table:
    """Two ensembles may number their members alike, so then the ensemble's name becomes part of the id."""
    cells = table.cells.copy(deep=False)
    for member in table.with_role("member"):
        ids = table.labels(member)
        for prefix in (table.labels(columns[key]) for key in _ENSEMBLE_KEYS if key in columns):
            ids = prefix.joined(ids, ".") if len(prefix.texts) > 1 else ids
        cells[member] = pd.Series(ids.texts, dtype="category").array.take(ids.codes)
    return replace(table, cells=cells)
