"""Where the first releases lie, when they decide the regime of a crest or of gates that open by themselves.

Left free, the linear program uses such a work as a release of each member's own. Held in the regimes of a trial release
it is exact, but only up to the release at which some member comes to a bend. So the trials close in on the optimum from
both sides, and on most days the first is enough.
"""

from dataclasses import dataclass, replace

import networkx as nx
import numpy as np

from sohopy.optimizer.backend.regimes import FREE, TOLERANCE
from sohopy.optimizer.backend.solution import Solution
from sohopy.optimizer.backend.solver import Posed
from sohopy.simulation.simulator import route
from sohopy.simulation.trace import Orders, Trace
from sohopy.system.arrays import Flags, Floats, Ints
from sohopy.system.river.state import steady_flows

_CLOSE = 0.02  # A bracket is closed at this share of its `stride`.


@dataclass(frozen=True, eq=False)
class Bracket:
    """By element, in m3/s: the best first release lies from `low` to `high`, and `trial` is the next one to try.

    `stride` is about as large as the flows. The other `orders` of a trial are those of the last solution.
    """

    posed: Posed
    low: Floats
    high: Floats
    trial: Floats
    stride: Floats
    orders: Orders

    @staticmethod
    def of(posed: Posed, known: Trace | None) -> "Bracket | None":
        """Start from the `known` orders, or else with lakes that pass their inflows on. None where there is no need."""
        instance, regimes = posed.instance, posed.stack.template.regimes
        if len(instance.weights) < 2 or not instance.branches.size or not regimes.follow_release.any():
            return None
        natural = steady_flows(instance.river, instance.inflows[:, :, 0])
        low, high = (posed.inputs[name][0, :, 0] for name in ("min_order", "max_order"))
        trial = np.clip(known.ordered("release")[0, :, 0] if known else instance.weights @ natural, low, high)
        stride = natural.max(axis=0) + 0.01 * instance.river.capacities / instance.grid.volumes[0]
        return Bracket(posed, low, high, trial, stride, known.orders if known else {})

    def regimes(self) -> Ints:
        """Choose the regimes in which the trial leaves each member after the first step."""
        instance, regimes = self.posed.instance, self.posed.stack.template.regimes
        release = np.broadcast_to(self.trial[:, np.newaxis], instance.inflows.shape)
        held = regimes.follow_release & (regimes.step == 0)
        return np.where(held, regimes.taken(route(instance, {**self.orders, "release": release})), FREE)

    def after(self, solution: Solution) -> "Bracket | None":
        """Narrow the bracket by a trial's solution. None if that lies at no bend, or nothing is left to try."""
        river, regimes = solution.instance.river, solution.template.regimes
        stopped = set(regimes.element[at_bends(solution).any(axis=0) & (regimes.step == 0)].tolist())
        release = solution.orders["release"][0, :, 0]
        moved = release - self.trial
        low, high = np.where(moved > -TOLERANCE, release, self.low), np.where(moved < TOLERANCE, release, self.high)
        is_open, tried = high - low > _CLOSE * self.stride, np.zeros(len(release), dtype=bool)
        for name in (name for name, row in river.rows.items() if row in stopped):
            # A lake that can do no more itself may be what stops the lakes above it.
            movers = [name] if is_open[river.rows[name]] else nx.ancestors(river.graph(), name)
            tried[[river.rows[each] for each in movers]] = True
        if not (tried := tried & is_open).any():
            return None
        onwards = np.sign(moved) * np.minimum((high - low) / 2, np.maximum(2 * np.abs(moved), self.stride))
        low, high = np.where(tried, low, self.low), np.where(tried, high, self.high)
        return replace(self, low=low, high=high, trial=release + tried * onwards, orders=solution.orders)


def at_bends(solution: Solution) -> Flags:
    """The rules that follow a release and are in both of their regimes at once, `[member, rule]`."""
    regimes = solution.template.regimes
    return np.asarray(
        regimes.follow_release & (np.maximum.reduceat(solution.distances, regimes.first, axis=1) <= TOLERANCE)
    )
