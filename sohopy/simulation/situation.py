"""All that the river's behaviour and its worth depend on, but for the orders."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from sohopy.system.arrays import Floats
from sohopy.system.pricing.economics import Economics
from sohopy.system.river.conditions import Conditions
from sohopy.system.river.river import River
from sohopy.system.river.state import State
from sohopy.system.time.grid import Grid

# For each lake: the storages `[K]` at which the segments end, and their worth per hm3, `[K]` or `[member, K]`.
TerminalCurves = Mapping[str, tuple[Floats, Floats]]


@dataclass(frozen=True, eq=False)
class Situation:
    """`conditions` and `inflows[member, element, step]` cover `steps` steps, and any tail after them.

    Where each member has its own prices, `price_members` has them, and the `conditions` have their mean.
    """

    river: River
    economics: Economics
    conditions: Conditions
    state: State
    inflows: Floats
    steps: int
    weights: Floats
    terminal: TerminalCurves
    price_members: Floats | None = field(default=None, kw_only=True)

    @property
    def grid(self) -> Grid:
        return self.conditions.grid

    @property
    def prices(self) -> Floats:
        """Money per MWh, `[member, element, step]`. One row may serve all members."""
        return self.conditions["price"][None] if self.price_members is None else self.price_members

    def before(self, quantity: str) -> Floats:
        """Each element's value from which the change in the first step is measured."""
        if quantity == "level":
            return self.river.levels(np.minimum(self.state.storage, self.river.capacities))
        return self.state.last[quantity]
