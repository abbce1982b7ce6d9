"""What the water does over a run of steps, and the part that one work has in it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from sohopy.simulation.situation import Situation
from sohopy.system.arrays import Floats
from sohopy.system.river.elements import Element

# What the operator asks for: `[member, element, step]` by quantity, such as "release". What is left out is zero.
Orders = Mapping[str, Floats]


@dataclass(frozen=True, eq=False)
class Trace:
    """`trace[quantity]` is an array `[member, element, step]`, which is zero wherever no work has filled it in.

    "flow" is all that leaves an element downstream: "outflow" by the main way, "spilled" and "diverted". "storage" is
    that at the end of each step; in the tail it also counts what has arrived since.
    """

    situation: Situation
    orders: Orders
    quantities: dict[str, Floats] = field(default_factory=dict)

    def __getitem__(self, quantity: str) -> Floats:
        if quantity not in self.quantities:
            members, elements, steps = self.situation.inflows.shape
            # It lies in memory by element, as it is written and read.
            self.quantities[quantity] = np.zeros((elements, members, steps)).swapaxes(0, 1)
        return self.quantities[quantity]

    def condition(self, key: str) -> Floats:
        """A dated key, `[member, element, step]`, as any table has set it for this run."""
        return self.quantities.get(key, self.situation.conditions[key][np.newaxis])

    def as_read(self, quantity: str, row: int, simulated: Floats) -> Floats:
        """What an element's gauge read in each step, if the run is given its readings, and else the `simulated`."""
        if (read := self.quantities.get(f"read_{quantity}")) is None:
            return simulated
        return np.where(np.isnan(read[row]), simulated, read[row])

    def ordered(self, quantity: str) -> Floats:
        return self.orders[quantity] if quantity in self.orders else np.zeros(self.situation.inflows.shape)


# It gets the step, the m3/s to be had, and a lake's storage before the step. It returns the m3/s that it leaves.
Taker = Callable[[int | slice, Floats, Floats], Floats]


@dataclass(frozen=True)
class Work:
    """The physics of a work at each element that it `stands_at`. Each function gets the trace and the element's name.

    `taker` makes the function by which it takes water in a step, if it takes any there. `sends` runs once the
    element's flow is known, and `finishes` once the whole river's is.
    """

    stands_at: Callable[[Element], object]
    taker: Callable[[Trace, str], Taker | None] | None = None
    sends: Callable[[Trace, str], None] | None = None
    finishes: Callable[[Trace, str], None] | None = None
