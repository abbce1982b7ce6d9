"""Curves and tables that a case file gives as CSV files or workbooks. Each becomes the pairs that could be typed."""

import re
from collections.abc import Iterator, Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

import numpy as np

from sohopy.case.number_tables import BOUND_UNITS, Column, read_columns
from sohopy.errors import Problem, collecting, raise_any
from sohopy.formats.faults import blaming, fault, quoted
from sohopy.formats.readers.input_file import InputFile, sha256_of
from sohopy.system.arrays import Floats
from sohopy.system.curves import curve_parser
from sohopy.system.river.tables import unit_read

# The units of each curve's first and second numbers.
_CURVES = {
    "level_curve": ("hm3", "m"),
    "outlet_curve": ("hm3", "m3/s"),
    "spillway_curve": ("hm3", "m3/s"),
    "area": ("hm3", "km2"),
    "water_value": ("hm3", ""),
    "tailwater": ("m3/s", "m"),
    "efficiency": ("m3/s", ""),
}
_FILE_NAME = re.compile(r".+\.(csv|tsv|txt|xlsx|xlsm|xls|ods)", re.I)
_FILE_KEYS = ("file", "sheet", "columns", "unit", "decimal", "encoding")
_GIVE_UNIT = 'Give a unit in the header, or as unit = { "Elevation" = "feet" }.'
# Each row of a rating is a variable in every step and member. A longer one keeps the rows that give it this closely.
_MOST_ROWS, _CLOSELY = 20, 1e-3


def with_curves_read(document: Mapping[str, Any], path: Path) -> tuple[dict[str, Any], list[InputFile]]:
    """Put its pairs in the place of each file that the river's tables name."""
    document, files, problems = deepcopy(dict(document)), list[InputFile](), list[Problem]()
    for kind in ("reservoirs", "plants", "points", "limits"):
        # A curve by level needs the lake's own curve first.
        found = sorted(_named_files(document.get(kind), kind, {}), key=lambda each: each[1] != "level_curve")
        for owner, key, place, context in found:
            given = dict(owner[key]) if isinstance(owner[key], Mapping) else {"file": owner[key]}
            with collecting(problems):
                columns = read_columns(given, path, place)
                with blaming(given["file"]):
                    owner[key], words = _pairs(columns, "columns" in given, context)
                file = path.parent / given["file"]
                files.append(InputFile(given["file"], file, sha256_of(file), f"{place}: {words}"))
    raise_any(problems)
    return document, files


def _named_files(node: Any, place: str, context: dict[str, Any]) -> Iterator[tuple[Any, str, str, dict[str, Any]]]:
    """Each table and key that names a file, with its place, and with what the tables around it say of the curve."""
    for number, each in enumerate(node if isinstance(node, list) else (), start=1):
        yield from _named_files(each, f"{place}[{number}]", context) if isinstance(each, dict) else ()
    if not isinstance(node, dict):
        return
    if "by" in node and "file" in node:
        node["table"] = {key: node.pop(key) for key in _FILE_KEYS if key in node}
    for key, value in node.items():
        is_curve = "." in place and (key in _CURVES or key == "table")
        inner = {"key": key, "owner": node} if is_curve else context
        is_file = "file" in value if isinstance(value, dict) else isinstance(value, str) and _FILE_NAME.fullmatch(value)
        if inner and is_file:
            yield node, key, f"{place}.{key}", inner
        else:
            yield from _named_files(value, f"{place}.{key}", inner)


def _pairs(columns: list[Column], chosen: bool, context: dict[str, Any]) -> tuple[list[list[Any]], str]:
    """The pairs, and words for how they were read."""
    key, owner = context["key"], context["owner"]
    x_unit, y_unit = _CURVES.get(key) or (unit_read(str(owner.get("by")), ahead="ahead" in owner) or None, None)
    by_level = x_unit == "hm3" and key in _CURVES and y_unit != "m" and all(each.kind != "hm3" for each in columns)
    first, second = _two_of(columns, "m" if by_level else x_unit, y_unit, chosen=chosen)
    if key == "table" and second.kind not in BOUND_UNITS:
        raise fault(f"the bounds need a unit that sohopy knows, but they are {second}. {_GIVE_UNIT}")
    x, y = first.values(), second.values() / (100 if second.unit == "%" else 1)
    if not (whole := ~np.isnan(x + y)).any():
        raise fault(f"no row has both {quoted(first.name)} and {quoted(second.name)}. Choose other `columns`.")
    x, y, lines = x[whole], y[whole], first.table.lines[whole]
    if len(x) > 1 and x[0] > x[-1]:  # Many tables are printed from the top of the dam down.
        x, y, lines = x[::-1], y[::-1], lines[::-1]
    for row in np.flatnonzero(np.diff(x) < 0)[:1] + 1:
        raise fault(f"{quoted(first.name)} is out of order here. Correct it, or sort the rows.", f"line {lines[row]}")
    words = f"{len(x):,} rows of {first} and {second}"
    if key == "table":
        return [[first.typed(left), second.typed(right)] for left, right in zip(x, y, strict=True)], words
    x, y = _by_storage(x, y, owner) if by_level else (x, y)
    if key == "outlet_curve" and y[0] == 0:  # A rating begins at the sill.
        x, y = np.append(0.0, x), np.append(0.0, y)
    differs = np.append(np.diff(x) > 0, True)  # Rounding repeats a storage, above all at the foot of a lake.
    x, y = x[differs], y[differs]
    if y_unit == "m3/s" and len(x) > _MOST_ROWS:
        x, y = _fewer_rows(x, y)
        words += f", of which {len(x)} give the curve to within {_CLOSELY:.1%}"
    return np.column_stack([x, y]).tolist(), words


def _two_of(columns: list[Column], *units: str | None, chosen: bool) -> tuple[Column, Column]:
    """Tell the columns by their units. Two that their units do not tell apart are taken in order."""
    fitting = [[each for each in columns if unit is None or each.kind == unit] for unit in units]
    pairs = [(first, second) for first in fitting[0] for second in fitting[1] if first is not second]
    if len(pairs) == 1 or (pairs and len(columns) == 2):
        return pairs[0]
    needed = " and one ".join(f"in {unit} or a unit like it" if unit else "more" for unit in units if unit is not None)
    remedy = 'Choose two, as columns = ["Storage", "Elevation"].' if pairs else _GIVE_UNIT
    found = f"{'`columns` names' if chosen else 'it has'} {', '.join(map(str, columns[:12]))}"
    raise fault(f"two columns are needed{f', one {needed}' if needed else ''}, but {found}. {remedy}")


def _by_storage(levels: Floats, values: Floats, lake: Mapping[str, Any]) -> tuple[Floats, Floats]:
    try:
        storage_at = curve_parser("hm3", "m")(list(lake["level_curve"])).inverse()
    except (KeyError, TypeError, ValueError):
        raise fault("this curve goes by level, so its lake needs a sound level_curve. Add one.") from None
    bends = np.unique(
        np.clip(np.append(levels, np.clip(storage_at.x, *levels[[0, -1]])), storage_at.x[0], storage_at.x[-1])
    )
    return storage_at(bends), np.interp(bends, levels, values)


def _fewer_rows(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Keep the ends and the last row with no flow, and then the row that is missed most, again and again."""
    kept = {0, len(x) - 1, max(int(np.argmax(y > 0)) - 1, 0)}
    while (missed := np.abs(np.interp(x, x[rows := sorted(kept)], y[rows]) - y)).max() > _CLOSELY * np.abs(y).max():
        kept.add(int(missed.argmax()))
    return x[rows], y[rows]
