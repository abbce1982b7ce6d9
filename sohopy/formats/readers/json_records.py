"""JSON that holds a table: a list of records, as most agencies' services give, or a list for each column."""

import json
from typing import Any

import numpy as np
import pandas as pd

from sohopy.formats import size_limits as limits
from sohopy.formats.faults import UNFINISHED, fault
from sohopy.formats.tables.roles import role_of, without_unit_word
from sohopy.formats.tables.table import Table
from sohopy.system.casefile.sources import Source

_ONE_PAGE = "is one page of a longer answer. Save the next pages too, and name them all by a glob."
_HANDED_DOWN = ("site", "place", "parameter", "variant", "unit", "issue", "member")
_DEEPEST = 4


def read_json(text: bytes, source: Source) -> Table:
    limits.JSON_BYTES.check(len(text))
    try:
        # Numbers stay text, like the cells of a CSV, so that an id is not taken for a quantity.
        document = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise fault(f"the JSON is broken or cut short ({error.msg}). {UNFINISHED}", f"line {error.lineno}") from None
    except RecursionError:
        raise fault("the JSON is nested too deeply. Check that this is the right file.") from None
    if not (records := _nrfa_records(document) or _columns_as_records(document) or _records(document, {})):
        raise fault(
            "the JSON has no list of records, each with a time and a value. Fetch a period that has data, "
            "or fetch it as CSV."
        )
    headers = list(dict.fromkeys(key for record in records for key in record))
    limits.COLUMNS.check(len(headers))
    limits.VALUES.check(len(headers) * len(records))
    columns = ([_cell(record.get(header)) for record in records] for header in headers)
    cells = pd.DataFrame(dict(enumerate(columns)), dtype=object)
    source = source.model_copy(update={"decimal": source.decimal or "."})
    notes = (_ONE_PAGE,) if _has_next_page(document) and "*" not in source.file else ()
    title = "National River Flow Archive" if _field(document, "data-stream", list) else ""
    return Table(headers, cells, np.arange(len(cells)) + 1, source, "JSON", title=title, notes=notes)


def _field(holder: Any, key: str, kind: type) -> Any:
    """The holder's value under that key, or an empty one if it has none of that kind."""
    return holder[key] if isinstance(holder, dict) and isinstance(holder.get(key), kind) else kind()


def _nrfa_records(document: Any) -> list[dict[str, Any]]:
    """The UK's archive has dates and values by turns in one list. A value with a flag is a list of the two."""
    stream = _field(document, "data-stream", list)
    station, unit = _field(document, "station", dict).get("id"), _field(document, "data-type", dict).get("units")
    values = (each[0] if isinstance(each, list) and each else each for each in stream[1::2])
    pairs = zip(stream[::2], values, strict=False)
    return [{"station": station, "time": time, "value": value, "unit": unit} for time, value in pairs]


def _columns_as_records(document: Any) -> list[dict[str, Any]]:
    """Lists of one length, of which one holds the times. Open-Meteo has them under "daily", and "daily_units"."""
    for key, holder in [("", document), *(document.items() if isinstance(document, dict) else ())]:
        columns = {name: cells for name in _keys(holder) if (cells := _field(holder, name, list))}
        times = [cells for name, cells in columns.items() if role_of(name) == "time" and isinstance(cells[0], str)]
        if times and all(len(cells) == len(times[0]) for cells in columns.values()):
            units = _field(document, f"{key}_units", dict)
            headers = [f"{name} ({units[name]})" if name in units and name != "time" else name for name in columns]
            above = _handed_down(document) | _handed_down(holder)
            return [above | dict(zip(headers, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return []


def _keys(holder: Any) -> list[str]:
    return list(holder) if isinstance(holder, dict) else []


def _handed_down(fields: dict[str, Any]) -> dict[str, str]:
    return {key: value for key, value in fields.items() if isinstance(value, str) and _describes(key)}


def _records(holder: Any, above: dict[str, str], depth: int = 0) -> list[dict[str, Any]]:
    """Those of the holder's longest list. Each gets the station, parameter and unit that stand above it.

    GeoJSON keeps each record under "properties". An item that has a list of records itself is a whole series.
    """
    fields = holder if isinstance(holder, dict) else {"": holder}
    lists = [value for key, value in fields.items() if key != "links" and _is_list_of_objects(value)]
    if not lists or depth > _DEEPEST:
        return []
    above = above | _handed_down(fields)
    items = [each["properties"] if isinstance(each.get("properties"), dict) else each for each in max(lists, key=len)]
    if "time" not in map(role_of, items[0]):
        items = [record for each in items for record in _records(each, {}, depth + 1)] or items
    return [above | each for each in items] if above else items


def _is_list_of_objects(value: object) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(each, dict) for each in value)


def _describes(key: str) -> bool:
    return key != "id" and (role_of(key) in _HANDED_DOWN or without_unit_word(key) is not None)


def _cell(value: object) -> str:
    return value if isinstance(value, str) else ""


def _has_next_page(document: Any) -> bool:
    links = _field(document, "links", list)
    return bool(_field(document, "next", str)) or any(_field(link, "rel", str) == "next" for link in links)
