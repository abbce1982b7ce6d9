"""A bound that is read from a table: by the river's state, by an observed series, or by the forecast."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from sohopy.errors import suggest
from sohopy.system.arrays import Floats
from sohopy.system.curves import Curve
from sohopy.system.time.clock import parse_length, usual
from sohopy.system.time.schedules import Schedule, Timetable, amount_parser, parse_timetable, schedule_parser
from sohopy.system.units import inside_unit, is_quantity, to_inside

# A reading this near below a row's first number has reached that row, but for rounding.
ROUNDING = 1e-6
_KEYS = ("by", "table", "between", "ahead", "exceeded", "forecast")
_UNIT_OF_ENDING = {"m3s": "m3/s", "hm3": "hm3", "m": "m", "mw": "MW", "mwh": "MWh"}
_EXAMPLE = '{ by = "lake.level_m", table = [[452.0, 140.0], [463.0, 280.0]] }'


@dataclass(frozen=True)
class Ahead:
    """The volume forecast over the next `span`, which the share `exceeded` of the members pass."""

    span: pd.Timedelta
    exceeded: float
    forecast: str | None


@dataclass(frozen=True)
class Table:
    """A calendar of curves, each from the reading of `by`, in `by_unit`, to a bound in `unit`.

    With `holds`, each value holds from its point to the next. With `glides`, one date's curve passes gradually into
    the next one's.
    """

    by: str
    by_unit: str
    unit: str
    calendar: Timetable[Curve]
    holds: bool = False
    ahead: Ahead | None = None
    glides: bool = False

    def __str__(self) -> str:
        return f"{self.levels().min():g} to {self.levels().max():g}, by {self.by}"

    @property
    def curves(self) -> tuple[Curve, ...]:
        return self.calendar.values

    @cached_property
    def readings(self) -> Floats:
        """The first numbers of all its curves."""
        return np.unique(np.concatenate([curve.x for curve in self.curves]))

    def levels(self, series: pd.DataFrame | None = None) -> Floats:
        """Every value that the table lists."""
        return np.concatenate([curve.y for curve in self.curves])

    def shares(self, times: pd.DatetimeIndex) -> Floats:
        """How much each curve counts at each time, `[curve, time]`."""
        alone = (Timetable(self.calendar.days, tuple(row), self.calendar.yearly) for row in np.eye(len(self.curves)))
        return np.array([Schedule(each, "", self.glides).at(times, pd.DataFrame()) for each in alone])

    def row_of(self, curve: Curve, readings: Floats | float) -> Any:
        """The last row that each reading has reached, counted from 0. It is -1 below the table."""
        return np.searchsorted(curve.x, readings + ROUNDING, side="right") - 1

    def read(self, curve: Curve, readings: Floats) -> Floats:
        return np.array(curve.y)[np.maximum(self.row_of(curve, readings), 0)] if self.holds else curve(readings)


Bound = Schedule | Table


def bound_parser(unit: str, *, signed: bool = False) -> Callable[[Any], Bound]:
    """Reads all that a dated key can be, and also a table or a calendar of tables."""

    def parse(value: Any) -> Bound:
        if _is_table(value):
            return _parse_table(value, unit, signed=signed)
        if isinstance(value, Mapping) and any(map(_is_table, value.values())):
            return _parse_calendar(value, unit, signed=signed)
        if isinstance(value, list | tuple):
            raise ValueError(f"pairs need a quantity to go by. Write {_EXAMPLE}.")
        return schedule_parser(unit, signed=signed)(value)

    return parse


def unit_read(by: str, *, ahead: bool) -> str:
    """The unit of a table's first numbers, where the name that it goes by shows it."""
    return "hm3" if ahead else _UNIT_OF_ENDING.get(by.rpartition("_")[2], "") if "." in by else ""


def _is_table(value: Any) -> bool:
    return isinstance(value, Mapping) and ("by" in value or "table" in value)


def _parse_calendar(value: Mapping[Any, Any], unit: str, *, signed: bool) -> Table:
    """Each date has a table or a number."""

    def parse(entry: Any) -> Table | float:
        return _parse_table(entry, unit, signed=signed) if _is_table(entry) else amount(entry)

    amount = amount_parser(unit, signed=signed)
    calendar = parse_timetable({key: entry for key, entry in value.items() if key != "between"}, parse)
    first, *others = tables = [entry for entry in calendar.values if isinstance(entry, Table)]
    if any(replace(other, calendar=first.calendar) != first for other in others):
        raise ValueError(
            "the tables of one calendar differ in more than their pairs. Give them all the same `by`, `between` and "
            "`ahead`, and make any other table a limit of its own under [limits]."
        )
    if any(len(table.curves) > 1 for table in tables):
        raise ValueError("a calendar stands inside a calendar. Give each date one table.")
    anywhere = first.curves[0].x[:1]
    curves = tuple(each.curves[0] if isinstance(each, Table) else Curve(anywhere, (each,)) for each in calendar.values)
    dated = Timetable(calendar.days, curves, calendar.yearly)
    return replace(first, calendar=dated, glides=_between(value, "hold") == "linear")


def _parse_table(value: Mapping[str, Any], unit: str, *, signed: bool) -> Table:
    for key in (key for key in value if key not in _KEYS):
        raise ValueError(f'"{key}" is not a key of a table. {suggest(str(key), _KEYS)}')
    if not isinstance(by := value.get("by"), str) or "table" not in value:
        raise ValueError(f"a table needs the name of what it goes `by`, and its pairs. Write {_EXAMPLE}.")
    ahead = _parse_ahead(value)
    by_unit = unit_read(by, ahead=ahead is not None) or _unit_given(value["table"])
    calendar = parse_timetable(value["table"], lambda pairs: _curve(pairs, by_unit, amount_parser(unit, signed=signed)))
    return Table(by, by_unit, unit, calendar, _between(value, "linear") == "hold", ahead)


def _between(value: Mapping[str, Any], default: str) -> str:
    if (between := value.get("between", default)) not in ("hold", "linear"):
        raise ValueError(f'between = {between!r} is not known. Write "hold" or "linear".')
    return str(between)


def _parse_ahead(value: Mapping[str, Any]) -> Ahead | None:
    if "ahead" not in value:
        for key in (key for key in ("exceeded", "forecast") if key in value):
            raise ValueError(f'`{key}` is for a table by the forecast. Add how far it looks, as ahead = "5d".')
        return None
    if (span := parse_length(value["ahead"])) is None:
        raise ValueError(f'ahead = {value["ahead"]!r} is not a length of time up to a year. Write "36h" or "5d".')
    exceeded, forecast = value.get("exceeded", 0.5), value.get("forecast")
    if isinstance(exceeded, bool) or not isinstance(exceeded, int | float) or not 0 <= exceeded <= 1:
        raise ValueError(
            f"exceeded = {exceeded!r} is not a share from 0 to 1. Write 0.25 for a quarter of the members."
        )
    return Ahead(usual(span), float(exceeded), None if forecast is None else str(forecast))


def _unit_given(table: Any) -> str:
    """The inside unit of the first pair's first number, as in "500 cfs", if it has one."""
    while isinstance(table, Mapping | list | tuple) and table:
        table = next(iter(table.values() if isinstance(table, Mapping) else table))
    unit = inside_unit(table.split(maxsplit=1)[1]) if isinstance(table, str) and is_quantity(table) else ""
    return unit if unit in ("m3/s", "hm3", "m") else ""


def _curve(pairs: Any, by_unit: str, amount: Callable[[Any], float]) -> Curve:
    if not isinstance(pairs, list | tuple):
        return Curve((0.0,), (amount(pairs),))
    if not pairs or not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs):
        raise ValueError("`table` is a list of pairs. Write [[reading, bound], ...].")
    readings = tuple(to_inside(reading, by_unit) for reading, _ in pairs)
    for row, (left, right) in enumerate(pairwise(readings), start=1):
        if right <= left:
            remedy = 'For a jump, write between = "hold".' if right == left else "Sort the pairs."
            found = f"{pairs[row][0]} follows {pairs[row - 1][0]} in row {row + 1} of the table"
            raise ValueError(f"{found}, but the first numbers must rise. {remedy}")
    return Curve(readings, tuple(amount(bound) for _, bound in pairs))
