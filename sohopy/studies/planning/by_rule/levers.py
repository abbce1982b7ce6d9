"""Setting one step's orders as an operator would by hand: one lever after another, to meet one wish after another.

What a lever does is found by trying it in the simulator, so no work and no limit is named here.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sohopy.simulation.situation import Situation
from sohopy.simulation.trace import Trace
from sohopy.simulation.worth import Replay, replay
from sohopy.system.arrays import Floats
from sohopy.system.river.limits import Limit
from sohopy.system.river.river import River

_NUDGE = 2.0**-10  # m3/s
_NOTHING = 1e-8
_TRIES = 3  # A lever acts in a straight line except at a few bends, such as where a lake fills.

# By how much a run misses a wish, `[member, step]`. The sign does not matter.
Wish = Callable[[Replay], Floats]
# Each wish under its cause: a limit, or words that can follow "The rule releases ...".
Wishes = dict[Limit | str, Wish]


@dataclass(frozen=True)
class Lever:
    """Orders that move together, each a quantity and its element. They must also keep the limits of `lakes`."""

    orders: tuple[tuple[str, str], ...]
    lakes: tuple[str, ...] = ()

    def reach(self, river: River) -> set[str]:
        """Its own elements, and those that their water passes before it comes to another lake."""
        return {
            name for _, element in self.orders for name in (element, *river.below(element, past_lakes=False))
        } | set(self.lakes)


class Controls:
    """The orders of one step, which stay within `ranges[quantity]`: the lowest and the highest, by element.

    `expected` is that step as the operator expects it, with one member. `causes` has what last moved each release.
    """

    def __init__(
        self, expected: Situation, levers: Sequence[Lever], ranges: dict[str, tuple[Floats, Floats]], **orders: Floats
    ) -> None:
        self._levers, self._ranges, self._rows = list(levers), ranges, expected.river.rows
        self.orders = {quantity: np.clip(flows, *ranges[quantity]) for quantity, flows in orders.items()}
        # The first member has the orders as they stand. Two more for each lever nudge it up and down.
        members = 1 + 2 * len(levers)
        self._trial = replace(expected, inflows=expected.inflows.repeat(members, axis=0))
        self._nudges = {quantity: np.zeros_like(self._trial.inflows) for quantity in orders}
        for position, lever in enumerate(levers):
            for quantity, name in lever.orders:
                self._nudges[quantity][1 + 2 * position : 3 + 2 * position, self._rows[name]] = [[_NUDGE], [-_NUDGE]]
        self._run, self.causes = self._tried(), dict[str, Limit | str]()

    @property
    def trace(self) -> Trace:
        """Its first member follows the orders."""
        return self._run.trace

    def meet(self, lever: Lever, wishes: Wishes) -> None:
        """Move the lever for each wish in turn, so that a later wish overrules an earlier one."""
        for cause, wish in wishes.items():
            for _ in range(_TRIES):
                if not self._move(lever, self._needed(lever, np.abs(wish(self._run)))):
                    break
                self.causes |= {name: cause for quantity, name in lever.orders if quantity == "release"}

    def _tried(self) -> Replay:
        orders = {quantity: flows[:, np.newaxis] + self._nudges[quantity] for quantity, flows in self.orders.items()}
        return replay(self._trial, {quantity: np.maximum(flows, 0.0) for quantity, flows in orders.items()})

    def _needed(self, lever: Lever, misses: Floats) -> float:
        """The m3/s by which to move, for the step that needs most. It is zero where the lever does not help."""
        first = 1 + 2 * self._levers.index(lever)
        gains = (misses[0] - misses[first : first + 2]) / _NUDGE
        helps = (gains > 10 * _NOTHING) & (misses[0] > _NOTHING)
        up, down = np.divide(misses[0], gains, out=np.zeros_like(gains), where=helps).max(axis=1)
        return float(up if up >= down else -down)

    def _move(self, lever: Lever, flow: float) -> bool:
        """Return whether anything changed."""
        cells = [(quantity, self._rows[name]) for quantity, name in lever.orders]
        for quantity, row in cells:
            flow = float(np.clip(flow, *(end[row] - self.orders[quantity][row] for end in self._ranges[quantity])))
        if abs(flow) <= _NOTHING:
            return False
        unmet_before = self._unmet(cells)
        self._shift(cells, flow)
        # An order beyond what can be given would leave the lever with no effect in either direction.
        if (unmet := self._unmet(cells) - unmet_before) > _NOTHING < flow:
            self._shift(cells, -min(unmet, flow))
        return True

    def _unmet(self, cells: Sequence[tuple[str, int]]) -> float:
        return float(max(0.0, *(self.orders[q][row] - self._run.trace[q][0, row, 0] for q, row in cells)))

    def _shift(self, cells: Sequence[tuple[str, int]], flow: float) -> None:
        for quantity, row in cells:
            self.orders[quantity][row] += flow
        self._run = self._tried()
