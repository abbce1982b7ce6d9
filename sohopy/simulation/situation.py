"""All that the river's behaviour and its worth depend on, but for the orders."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from sohopy.system.arrays import Floats
from sohopy.system.pricing.economics import Economics
from sohopy.system.river.conditions import Conditions
from sohopy.system.river.limits import Limit
from sohopy.system.river.river import River
from sohopy.system.river.state import State
from sohopy.system.time.grid import Grid

# For each lake: the storages `[K]` at which the segments end, and their worth per hm3, `[K]` or `[member, K]`.
# A program that is never simulated may have storages by member too.
TerminalCurves = Mapping[str, tuple[Floats, Floats]]


@dataclass(frozen=True, eq=False)
class Cuts:
    """A joint value, in money: the least of `intercepts[member, cut]` + `slopes[member, cut, state]` @ state.

    The state is the hm3 in each lake, and then the total so far of the period under way of each of the `limits`.
    """

    intercepts: Floats
    slopes: Floats
    limits: tuple[Limit, ...] = ()

    def planes(self, states: Floats) -> Floats:
        """`[member, cut]` at `states[member, state]`."""
        return np.asarray(self.intercepts + (self.slopes @ states[..., np.newaxis])[..., 0])

    def mixed(self, weights: Floats) -> "Cuts":
        """Mix the members by `weights[new member, member]`, cut by cut. No mix of cuts lies below the mix of values."""
        return Cuts(weights @ self.intercepts, np.tensordot(weights, self.slopes, axes=1), self.limits)


@dataclass(frozen=True, eq=False)
class Situation:
    """`conditions` and `inflows[member, element, step]` cover `steps` steps, and any tail after them.

    Where each member has its own prices, `price_members` has them, and the `conditions` have their mean. What
    is left at the end is worth the `terminal` curves, and any `cuts` on top of those.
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
    cuts: Cuts | None = field(default=None, kw_only=True)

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
