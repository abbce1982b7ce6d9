"""NOAA's two CSVs of ensembles: that of HEFS, with a column for each member, and that of WRES, with a row."""

import re
from dataclasses import replace
from functools import partial
from itertools import zip_longest

import numpy as np
import pandas as pd

from sohopy.formats.faults import fault, quoted
from sohopy.formats.raw import DAY, Contents, Offer, Raw, Request, fold, one_spelling
from sohopy.formats.readers.agencies import Agency, Meaning
from sohopy.formats.readers.issue_time import issue_or_first
from sohopy.formats.readers.plain import read_plain
from sohopy.formats.tables.roles import role_of
from sohopy.formats.tables.table import Table
from sohopy.system.arrays import Ints
from sohopy.system.casefile.sources import EVERY_SERIES

_FLOW_CODE = re.compile(r"S?Q[A-Z]{2,3}")
_ANY_CODE = re.compile(r"[A-Z]{3,4}")
_ENSEMBLE_KEYS = ("ensemble name", "qualifier id")


def is_hefs(table: Table) -> bool:
    return "gmt" in map(fold, table.headers) and any(_FLOW_CODE.fullmatch(code.upper()) for code in table.subheaders)


def read_hefs(table: Table, request: Request) -> Contents:
    """The first row is GMT and a site for each member, and the second a parameter code. Flows are in kcfs, unsaid."""
    series: dict[tuple[str, str], list[int]] = {}
    for column, (site, code) in enumerate(zip_longest(one_spelling(table.headers), table.subheaders, fillvalue="")):
        if _FLOW_CODE.fullmatch(code.upper()):
            series.setdefault((site, code.upper()), []).append(column)
        elif site and fold(site) != "gmt" and not _ANY_CODE.fullmatch(code.upper()):
            note = f"has no parameter code in column {column + 1}, under {quoted(site)}, so it was not read."
            table = replace(table, notes=(*table.notes, note))
    times = table.dates(table.labels(table.with_role("time")[0]))[0].at()
    offers = [
        Offer((site, f"{site}.{code}"), partial(_read, table, columns, times, request), forecast=True)
        for (site, code), columns in series.items()
    ]
    return Contents("HEFS CSV", offers)


def _read(table: Table, columns: list[int], times: Ints, request: Request) -> Raw:
    code = table.subheaders[columns[0]].upper()
    daily = code.endswith("ME") or (len(times) > 1 and not (np.diff(times) % DAY).any())
    if daily and EVERY_SERIES not in request.source.stamps:
        raise fault(
            f"the file does not say which 24 hours a daily {quoted(code)} row covers. "
            'Set stamp = "end" if they end at its time, or stamp = "start" if they begin then.'
        )
    parsed = [table.numbers(column) for column in columns]
    values, members = np.column_stack([values for values, _ in parsed]), tuple(map(str, range(1, len(columns) + 1)))
    notes = table.notes + next((words for _, words in parsed if words), ())
    raw = Raw(times, values, "kcfs", "instant", utc=True, members=members, lines=table.lines, notes=notes)
    return issue_or_first(raw, request)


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
