"""Ensemble CSV from NOAA's Hydrologic Ensemble Forecast Service, as the California Nevada centre writes it.

The first row is GMT and a site for each member; the second is a parameter code. Flows are in kcfs, which the file
does not say.
"""

import re
from dataclasses import replace
from functools import partial
from itertools import zip_longest

import numpy as np

from sohopy.formats.faults import fault, quoted
from sohopy.formats.raw import DAY, Contents, Offer, Raw, Request, fold, one_spelling
from sohopy.formats.readers.issue_time import issue_or_first
from sohopy.formats.tables.table import Table
from sohopy.system.arrays import Ints
from sohopy.system.casefile.sources import EVERY_SERIES

_FLOW_CODE = re.compile(r"S?Q[A-Z]{2,3}")
_ANY_CODE = re.compile(r"[A-Z]{3,4}")


def is_hefs(table: Table) -> bool:
    return "gmt" in map(fold, table.headers) and any(_FLOW_CODE.fullmatch(code.upper()) for code in table.subheaders)


def read_hefs(table: Table, request: Request) -> Contents:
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
