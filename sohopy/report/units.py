"""Units and figures for display. A column's name ends in its unit, as in "release_m3s" or "worth_per_hm3"."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime

import pandas as pd

from sohopy.errors import InputError, bad_argument, suggest
from sohopy.sentences import Figure, Part, Sentence, parts_of
from sohopy.studies.results import Provenance
from sohopy.system.time.clock import time_in_words
from sohopy.system.units import US_UNITS, figure, us_factor
from sohopy.system.units import percent as percent

_LABELS = {"m3s": "m3/s", "hm3": "hm3", "m": "m", "mw": "MW", "mwh": "MWh", "gwh": "GWh"}
# Columns of text that may hold a flow, as in "above 250 m3/s".
_PHRASES = ("event", "threshold")
_ELEMENTS = ("element", "reservoir", "plant", "pump")
# Columns whose names are fixed without their unit.
_IMPLIED = {"water_value": "per_hm3"}
_MONEY = {"value", "water_value", "water_value_change", "revenue", "penalties", "pumping_cost", "start_costs"}
_MONEY |= {"bound", "simulated", "regret", "price", "cost"}
_SUFFIX = re.compile(rf"(.+?)_((?:per_)?(?:{'|'.join(_LABELS)}))", re.DOTALL)
_OF_ELEMENT = re.compile(r"(.+)\.([a-z_]+\d*)")


@dataclass(frozen=True)
class Units:
    """The units in which results are shown: metric, or with `us` cfs, acre-feet and feet.

    `typeset` raises the 3 of m3/s, which not every terminal can. `money` and `names` are the case's own.
    """

    us: bool = False
    typeset: bool = False
    money: str = ""
    names: Mapping[str, str] = field(default_factory=dict)

    @staticmethod
    def named(system: str, *, typeset: bool = False) -> "Units":
        if system not in ("metric", "us"):
            raise InputError(
                bad_argument("units", f'there are no units "{system}". {suggest(system, ["metric", "us"])}')
            )
        return Units(system == "us", typeset)

    def for_case(self, source: Provenance) -> "Units":
        return replace(self, money=source.money, names=source.display_names)

    def name(self, element: str) -> str:
        return self.names.get(element, element)

    def worth(self, value: float | None) -> str:
        """Write a sum of money with its unit."""
        return "not known" if value is None else f"{figure(value)} {self.money}".rstrip()

    def label(self, suffix: str) -> str:
        if suffix.startswith("per_"):
            return f"per {self.label(suffix.removeprefix('per_'))}".replace("feet", "foot")
        unit = _LABELS[suffix]
        return US_UNITS.get(unit, unit) if self.us else unit.replace("3", "³") if self.typeset else unit

    def factor(self, suffix: str) -> float:
        """Return what to multiply an inside value by."""
        if suffix.startswith("per_"):
            return 1 / self.factor(suffix.removeprefix("per_"))
        return us_factor(_LABELS[suffix]) if self.us and suffix else 1.0

    def amount(self, value: float, suffix: str) -> str:
        """Write an inside value with its unit, as "13,756 cfs"."""
        return f"{figure(value * self.factor(suffix))} {self.label(suffix) if suffix else ''}".rstrip()

    def heading(self, column: str) -> str:
        """Turn "release_m3s" into "release (m3/s)". What stands before a dot is an element."""
        stem, suffix = split_unit(column)
        element, quantity = found.groups() if (found := _OF_ELEMENT.fullmatch(stem)) else ("", stem)
        unit = f"{self.money * (quantity in _MONEY)} {self.label(suffix) if suffix else ''}".strip()
        parts = (self.name(element), quantity.replace("_", " "), unit and f"({unit})")
        return " ".join(filter(None, parts)).replace("\n ", "\n")

    def convert(self, table: pd.DataFrame) -> pd.DataFrame:
        """Convert the table's values to these units. The column names stay.

        In a table with a column "quantity", as a plan's outlook is, that cell gives the unit of its row.
        """
        table = table.copy(deep=False)
        by_row = table["quantity"].map(self.factor_of) if "quantity" in table else None
        for column, dtype in table.dtypes.items():
            if (factor := self.factor_of(str(column))) != 1:
                table[column] = table[column] * factor
            elif by_row is not None and dtype.kind == "f":
                table[column] = table[column] * by_row
        return table if by_row is None else table.assign(quantity=table["quantity"].map(self.heading))

    def headed(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return the table in these units, under headings for people. An index with a name becomes a column."""
        table = table.reset_index() if any(table.index.names) else table
        table = table.assign(**{column: table[column].map(self.event) for column in _PHRASES if column in table})
        table = table.assign(**{column: table[column].map(self.name) for column in _ELEMENTS if column in table})
        return self.convert(table).rename(columns=lambda column: self.heading(str(column)))

    def factor_of(self, column: str) -> float:
        return self.factor(split_unit(column)[1])

    def sentence(self, text: str) -> str:
        """Write a sentence's figures in these units."""
        return "".join(self._figure(part) if isinstance(part, Figure) else str(part) for part in parts_of(text))

    def with_equivalents(self, text: str) -> str:
        """Keep a sentence's metric figures, and follow each with the same in these units."""

        def both(part: Part) -> Part:
            if not isinstance(part, Figure):
                return part
            metric, shown = replace(self, us=False)._figure(part), self._figure(part)
            return metric if metric == shown or part.unit not in US_UNITS else f"{metric} ({shown})"

        return Sentence(*map(both, parts_of(text)))

    def _figure(self, part: Figure) -> str:
        suffix = suffix_of(part.unit)
        if suffix.removeprefix("per_") not in _LABELS:
            return str(part)
        if part.value is None:
            return self.label(suffix).replace("feet", "foot")
        shown = replace(part, unit=self.label(suffix))
        return str(replace(shown, value=part.value * self.factor(suffix), digits="") if self.us else shown)

    def event(self, name: str) -> str:
        """Show a threshold or an event, whose name is a key such as "above 250 m3/s" or "p90", in these units."""
        if not name.endswith(" m3/s"):
            return name
        *side, flow, unit = name.split()
        return " ".join([*side, self._figure(Figure(float(flow), unit, "g"))])


def split_unit(column: str) -> tuple[str, str]:
    """Split a column's name from the suffix of its unit, which is empty if it has none."""
    found = _SUFFIX.fullmatch(column)
    return (found[1], found[2]) if found else (column, _IMPLIED.get(column, ""))


def suffix_of(unit: str) -> str:
    """Turn a unit such as "m3/s" into its suffix, "m3s"."""
    return unit.replace("/", "").replace(" ", "_").lower()


def cell(value: object) -> str:
    """Write a value with about four figures, or a dash if it is undefined."""
    if value is None or value is pd.NaT or value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, datetime):
        return time_in_words(pd.Timestamp(value))
    return figure(value, padded=True) if isinstance(value, float) else str(value)


def cells(table: pd.DataFrame) -> pd.DataFrame:
    """Write every cell of a table. Among other times of day, a midnight shows its own."""
    texts = table.astype(object).map(cell)
    for position, (_, column) in enumerate(table.items()):
        if column.dtype.kind == "M" and (column > column.dt.normalize()).any():
            texts.isetitem(
                position, texts.iloc[:, position].str.replace(r"^([-\d]{10})$", r"\1 00:00", regex=True).array
            )
    return texts


def is_numeric(cells: Iterable[str]) -> bool:
    """Tell whether a column holds figures, which line up on the right."""
    return all(text.lstrip("<>+-")[:1] in "0123456789" for text in cells)
