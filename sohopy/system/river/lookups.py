"""A limit's table, tied to the river: what it reads there, and the bound that follows."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sohopy.system.arrays import Floats
from sohopy.system.curves import Curve
from sohopy.system.river.elements import Element
from sohopy.system.river.named_limits import COLUMNS, NamedLimit, Terms
from sohopy.system.river.tables import Table
from sohopy.system.river.works import column_of


@dataclass(frozen=True, eq=False)
class Lookup:
    """The `table` reads the sum of `terms`, or with none an observed series.

    `side` is 1 for a limit from above, -1 for one from below, and 0 for a target. A table of levels bounds the
    `storage_at` those levels. A flood stage follows its point's table, but lies at `least` at its own flow.
    """

    table: Table
    terms: Terms
    side: int
    storage_at: Curve | None = None
    least: float = -np.inf

    @property
    def reads_state(self) -> bool:
        return bool(self.terms) and not self.table.ahead

    @property
    def follows_orders(self) -> bool:
        """Whether what is ordered in one step can change the bound of the next."""
        return self.reads_state and any(quantity != "inflow" for _, quantity, _ in self.terms)

    def bound(self, readings: Floats, shares: Floats) -> Floats:
        """The bound `[..., step]`, from those of the calendar's curves by their `shares[curve, step]`.

        Where a reading is not known, only what holds at any reading is asked.
        """
        total, unknown = np.zeros(np.broadcast_shapes(readings.shape, shares.shape[1:])), np.isnan(readings)
        for curve, share in zip(self.table.curves, shares, strict=True):
            if share.any():
                loosest = {1: max(curve.y), -1: min(curve.y), 0: curve.y[len(curve.y) // 2]}[self.side]
                total += share * np.where(unknown, loosest, self.table.read(curve, readings))
        return np.maximum(self.storage_at(total) if self.storage_at else total, self.least)


def terms_read(table: Table, elements: Mapping[str, Element], named: Mapping[str, NamedLimit]) -> Terms:
    """The quantities that a table's `by` names. There are none if it names no column of the results."""
    owner, _, ending = table.by.rpartition(".")
    if owner in elements and ending in COLUMNS:
        return ((owner, COLUMNS[ending], 1.0),)
    if owner in named and ending == column_of("sum", named[owner].unit):
        return named[owner].sum
    fed = [name for name, element in elements.items() if table.ahead and element.inflow == table.by]
    return tuple((name, "inflow", 1.0) for name in fed[:1])
