"""The trajectory about which a river's curves are drawn as straight lines."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sohopy.optimizer.instance import Instance
from sohopy.simulation.trace import Trace
from sohopy.system.arrays import Floats, shifted_in
from sohopy.system.river.state import steady_flows


@dataclass(frozen=True, eq=False)
class Reference:
    """A `trace` that the river can follow, or else a first guess. A plan stays within `radius` x capacity of it.

    A first guess that `keeps_rows` has each limit's table read as it is now, and shuns its stricter rows.
    """

    instance: Instance
    trace: Trace | None = None
    radius: float = 1.0
    keeps_rows: bool = False

    @cached_property
    def start(self) -> Floats:
        """`[member, element]`. One row may serve all members."""
        return np.atleast_2d(np.minimum(self.instance.state.storage, self.instance.river.capacities))

    @cached_property
    def storage(self) -> Floats:
        """The storage at the end of each step. In the first guess no lake rises or falls."""
        shape = (len(self.start), *self.instance.inflows.shape[1:])
        return self.trace["storage"] if self.trace else np.broadcast_to(self.start[..., np.newaxis], shape)

    @cached_property
    def storage_before(self) -> Floats:
        return shifted_in(self.start, self.storage)

    @cached_property
    def turbined(self) -> Floats:
        """The first guess is the mean natural flow. With none, the program would see no gain in a fuller lake."""
        if self.trace:
            return self.trace["turbined"]
        instance = self.instance
        natural = steady_flows(instance.river, instance.weights @ instance.inflows.mean(axis=2))
        return np.clip(natural[:, np.newaxis], 0.0, instance.conditions["max_flow"])[np.newaxis]

    @property
    def spill(self) -> Floats:
        return self.trace["spill"] if self.trace else np.zeros_like(self.turbined)
