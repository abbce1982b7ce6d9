"""What the river has sold, or offers to sell, of its net output: the plants' power less what the pumps take."""

from dataclasses import dataclass, field, replace

import numpy as np

from sohopy.system.arrays import Floats
from sohopy.system.river.conditions import Conditions


@dataclass(frozen=True, eq=False)
class Sales:
    """The net output of each step is to lie from `least` to `most` MW. A MWh outside that costs the `penalty`.

    Each block of a bid adds its `sizes[block, step]` to both, where the price is above its `thresholds[block, step]`.
    """

    least: Floats
    most: Floats
    penalty: Floats
    thresholds: Floats = field(default_factory=lambda: np.zeros((0, 1)))
    sizes: Floats = field(default_factory=lambda: np.zeros((0, 1)))

    @staticmethod
    def fixed(power: Floats, penalty: Floats) -> "Sales":
        """So many MW are sold in each step. NaN leaves a step free."""
        least, most = (np.where(np.isnan(power), side * np.inf, power) for side in (-1, 1))
        return Sales(least, most, penalty)

    @staticmethod
    def of(conditions: Conditions) -> "Sales":
        least, most, penalty, *blocks = (conditions[f"sales.{name}"] for name in Sales.__annotations__)
        return Sales(least[0], most[0], penalty[0], *blocks)

    def added_to(self, conditions: Conditions) -> Conditions:
        """They travel with the conditions, and so are cut to the same steps."""
        rows = {f"sales.{name}": np.atleast_2d(values) for name, values in vars(self).items()}
        steps = {key: np.broadcast_to(values, (len(values), len(self.least))) for key, values in rows.items()}
        return replace(conditions, values={**conditions.values, **steps})

    def between(self, steps: slice, least: Floats | float, most: Floats | float) -> "Sales":
        """The same with another range in those steps."""
        changed = replace(self, least=self.least.copy(), most=self.most.copy())
        changed.least[steps], changed.most[steps] = least, most
        return changed

    def reached(self, prices: Floats) -> Floats:
        """Which blocks are sold at `prices[member, step]`, as `[member, block, step]`."""
        return np.asarray(prices[:, np.newaxis] > self.thresholds, dtype=np.float64)

    def range_at(self, prices: Floats) -> tuple[Floats, Floats]:
        """The least and the most MW, `[member, step]`."""
        added = (self.reached(prices) * self.sizes).sum(axis=1)
        return self.least + added, self.most + added
