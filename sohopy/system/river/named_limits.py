"""A `[limits.NAME]` table: any linear limit on the quantities that results show."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any

from pydantic import Field, PlainValidator, ValidationInfo

from sohopy.errors import suggest
from sohopy.system.river.tables import Bound, bound_parser
from sohopy.system.river.works import QUANTITIES, column_of
from sohopy.system.settings import Settings
from sohopy.system.time.periods import Recurrence, parse_recurrence
from sohopy.system.time.schedules import amount_parser, names_series
from sohopy.system.units import to_inside

Terms = tuple[tuple[str, str, float], ...]  # Each is an element, one of its quantities, and a weight.
# What a quantity of each unit adds up to over a period.
TOTALS = {"m3/s": "hm3", "MW": "MWh", "MWh": "MWh"}
COLUMNS = {f"{name}_{quantity.suffix}": name for name, quantity in QUANTITIES.items() if quantity.unit}
# How the column of a limit's sum can end.
SUMS = tuple(dict.fromkeys(column_of("sum", unit) for unit in (*(each.unit for each in QUANTITIES.values()), "")))
_EXAMPLE = '{ "lake.release_m3s" = 1.0 }'


def _parse_sum(value: Any) -> Terms:
    if not isinstance(value, Mapping) or not value:
        raise ValueError(f"give the quantities and their weights, as {_EXAMPLE}.")
    terms = tuple(_term(column, weight) for column, weight in _flattened(value))
    if not any(weight for _, _, weight in terms):
        raise ValueError("every weight is zero, so the limit measures nothing. Give a quantity a weight.")
    return tuple(term for term in terms if term[2])


def _flattened(table: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """TOML reads lake.release_m3s without quotes as a table in a table."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from ((f"{key}.{inner}", weight) for inner, weight in _flattened(value))
        else:
            yield key, value


def _term(column: str, weight: Any) -> tuple[str, str, float]:
    element, _, quantity = column.rpartition(".")
    if not element:
        raise ValueError(f'"{column}" needs an element and its quantity, as in {_EXAMPLE}.')
    if quantity not in COLUMNS:
        raise ValueError(f'"{column}" names no quantity that a limit can measure. {suggest(quantity, COLUMNS)}')
    return element, COLUMNS[quantity], to_inside(weight, "")


def unit_of(quantities: Iterable[str], *, over_period: bool) -> str:
    """The unit of a sum of those quantities. A sum of different units has none."""
    units = {QUANTITIES[name].unit for name in quantities}
    units = {TOTALS.get(unit, unit) for unit in units} if over_period else units
    return units.pop() if len(units) == 1 else ""


def _unit_so_far(info: ValidationInfo) -> str:
    return unit_of((name for _, name, _ in info.data.get("sum", ())), over_period=bool(info.data.get("over")))


def _parse_bound(value: Any, info: ValidationInfo) -> Bound | None:
    """Its unit follows from `sum` and `over`, so it is not read while one of those is at fault."""
    sound = {"sum", "over"} <= info.data.keys()
    return bound_parser(_unit_so_far(info), signed=True)(value) if sound else None


def _parse_used(value: Any, info: ValidationInfo) -> float | str | None:
    if not {"sum", "over"} <= info.data.keys():
        return None
    return str(value) if names_series(value) else amount_parser(_unit_so_far(info), signed=True)(value)


class NamedLimit(Settings):
    """`used` is the total so far of the period under way at the start. `penalty` is per unit beyond a bound."""

    sum: Annotated[Terms, PlainValidator(_parse_sum)]
    over: Annotated[Recurrence, PlainValidator(parse_recurrence)] | None = None
    min: Annotated[Bound, PlainValidator(_parse_bound)] | None = None
    max: Annotated[Bound, PlainValidator(_parse_bound)] | None = None
    used: Annotated[float | str, PlainValidator(_parse_used)] | None = None
    penalty: Annotated[float, Field(ge=0, strict=True)] | None = None

    @property
    def unit(self) -> str:
        return unit_of((name for _, name, _ in self.sum), over_period=self.over is not None)
