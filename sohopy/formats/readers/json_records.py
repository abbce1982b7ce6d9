"""JSON that holds a table, however deeply it is nested: records, rows, or a list for each column."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from sohopy.formats import size_limits as limits
from sohopy.formats.faults import UNFINISHED, fault
from sohopy.formats.tables.roles import role_of, without_unit_word
from sohopy.formats.tables.table import Table
from sohopy.system.casefile.sources import Source

_ONE_PAGE = "is one page of a longer answer. Save the next pages too, and name them all by a glob."
_HANDED_DOWN = ("site", "place", "parameter", "variant", "unit", "currency", "issue", "member")

Record = dict[str, Any]


def parse_json(text: bytes) -> Record:
    limits.JSON_BYTES.check(len(text))
    try:
        # Numbers stay text, like the cells of a CSV, so that an id is not taken for a quantity.
        document = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise fault(f"the JSON is broken or cut short ({error.msg}). {UNFINISHED}", f"line {error.lineno}") from None
    except RecursionError:
        raise fault("the JSON is nested too deeply. Check that this is the right file.") from None
    return document if isinstance(document, dict) else {"": document}


def json_table(document: Record, source: Source) -> Table:
    if not (records := _records(document)):
        remedy = "Fetch a period that has data, or fetch it as CSV."
        raise fault(f"the JSON has no list of records, each with a time and a value. {remedy}")
    headers = list(dict.fromkeys(key for record in records for key in record))
    limits.COLUMNS.check(len(headers))
    limits.VALUES.check(len(headers) * len(records))
    columns = ([cell if isinstance(cell := record.get(key), str) else "" for record in records] for key in headers)
    cells = pd.DataFrame(dict(enumerate(columns)), dtype=object)
    source = source.model_copy(update={"decimal": source.decimal or "."})
    more = document.get("next") or any(link.get("rel") == "next" for link in _objects(document.get("links")))
    notes = (_ONE_PAGE,) if more and "*" not in source.file else ()
    title = f"{', '.join(document)}\ntime-series-id: {document.get('name', '')}"
    return Table(headers, cells, np.arange(len(cells)) + 1, source, "JSON", title=title, notes=notes)


def _records(holder: Record, depth: int = 0) -> list[Record]:
    """Those of the holder's longest list, each with the station, parameter and unit that stand above it.

    An item with no time that has a list of records itself is a whole series.
    """
    limits.NESTING.check(depth)
    fields = dict(_flat(holder, depth))
    above = {key: value for key, value in fields.items() if isinstance(value, str) and _describes(key)}
    lists = (_objects(value) for key, value in fields.items() if key != "links")
    items = _from_lists(holder) or [each.get("properties") or each for each in max(lists, key=len, default=[])]
    records = [dict(_flat(each, depth)) for each in _objects(items)]
    if records and "time" not in map(role_of, records[0]):
        records = [record for each in items for record in _records(each, depth + 1)] or records
    return [above | each for each in records] if above else records


def _flat(holder: Record, depth: int, parent: str = "") -> Iterator[tuple[str, Any]]:
    """The fields of nested objects too. One keeps its parent's name only where that tells its role: "station id"."""
    limits.NESTING.check(depth)
    for key, value in holder.items():
        name = key
        if parent:
            told = role_of(f"{parent} {key}") in _HANDED_DOWN
            name = f"{parent} {key}" if told else parent if key in ("value", "code") and role_of(parent) else key
        if isinstance(value, dict):
            yield from (
                (inner, cell) for inner, cell in _flat(value, depth + 1, key) if inner == key or inner not in holder
            )
        else:
            yield name, value


def _from_lists(holder: Record) -> list[Record]:
    """Records from plain lists: CWMS's rows, the NRFA's dates and values by turns, or Open-Meteo's columns."""
    if (names := _objects(holder.get("value-columns"))) and isinstance(rows := holder.get("values"), list):
        return [{str(name.get("name")): cell for name, cell in zip(names, row or (), strict=False)} for row in rows]
    if isinstance(stream := holder.get("data-stream"), list):  # A value with a flag is a list of the two.
        values = (each[0] if isinstance(each, list) and each else each for each in stream[1::2])
        return [{"time": time, "value": value} for time, value in zip(stream[::2], values, strict=False)]
    for key, inner in [("", holder), *((key, each) for key, each in holder.items() if isinstance(each, dict))]:
        columns = {name: cells for name, cells in inner.items() if isinstance(cells, list) and cells}
        times = [cells for name, cells in columns.items() if role_of(name) == "time" and isinstance(cells[0], str)]
        if times and all(len(cells) == len(times[0]) for cells in columns.values()):
            units = next(iter(_objects([holder.get(f"{key}_units")])), {})
            headers = [f"{name} ({units[name]})" if name in units and name != "time" else name for name in columns]
            return [dict(zip(headers, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return []


def _objects(value: object) -> list[Record]:
    return value if isinstance(value, list) and all(isinstance(each, dict) for each in value) else []


def _describes(key: str) -> bool:
    return key != "id" and (role_of(key) in _HANDED_DOWN or without_unit_word(key) is not None)
