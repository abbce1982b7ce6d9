"""The plan that the optimizer found, and what it is worth on the exact river."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sohopy.optimizer.backend.program import InfeasibleError
from sohopy.optimizer.backend.solution import Solution
from sohopy.optimizer.formulation.sharing import orders_of
from sohopy.optimizer.instance import Instance
from sohopy.optimizer.reference import Reference
from sohopy.optimizer.search import Found
from sohopy.optimizer.stages import UTILITY, Standing
from sohopy.simulation.limits import TRICKLE
from sohopy.simulation.trace import Orders
from sohopy.simulation.worth import Replay
from sohopy.system.arrays import Floats
from sohopy.system.priorities import PEAKS

_DROP = 1e-6  # hm3
NOT_CONVERGED = "the head iterations did not converge, so the releases are the best found and may not be optimal"
NOT_PHYSICAL = (
    "the program kept sending water where the river would not, so the releases may not be optimal; the objective and "
    "the outlook follow the real river"
)


@dataclass(frozen=True, eq=False)
class Optimum:
    """The curves were drawn `about` a reference. No other choice of units is worth more than `commitment_gap` more."""

    found: Found
    about: Reference
    converged: bool = True
    commitment_gap: float = 0.0

    @property
    def instance(self) -> Instance:
        return self.about.instance

    @property
    def solution(self) -> Solution:
        return self.found.best.solution

    @property
    def replay(self) -> Replay:
        return self.solution.replay

    @property
    def orders(self) -> Orders:
        return self.solution.orders

    @property
    def breaks_flood_risk(self) -> bool:
        return self.solution.largest("breach") > 100 * TRICKLE

    @property
    def doubts(self) -> tuple[str, ...]:
        """Why the plan may not be the true optimum."""
        return (NOT_CONVERGED,) * (not self.converged) + (NOT_PHYSICAL,) * bool(self.solution.unreal.any())

    @cached_property
    def values(self) -> Floats:
        """What each member's orders are worth in the simulator, less the price of those that it has to cut."""
        return np.asarray(self.replay.worth - self._cuts)

    @cached_property
    def objective(self) -> float:
        """The weighted mean of `values`, or the strategy's mix of that mean and the worst of them."""
        return self._utility(self.values)

    @cached_property
    def merit(self) -> float:
        """The program's own objective, corrected for what the straight lines got wrong."""
        unease = self.instance.weights @ self.solution.by_member("unease")
        return self._utility(self._steered.worth - self._cuts) - float(unease)

    @property
    def ceiling(self) -> float:
        """What the program says that no plan can pass, at the case's own prices."""
        top, economics = self.found.ceiling, self.instance.economics
        if economics.steering is economics:
            return top.without_tie_break().objective
        # The dearest ranks are cheaper in the program, and at their least already. The best plan pays the difference.
        return self.objective + max(top.without_tie_break().objective - self.merit, 0.0)

    @cached_property
    def duals(self) -> Solution | None:
        """The program solved for money alone, unless the ranks make its duals say something else than they seem to."""
        best = self.found.best
        if abs(self.objective - self._utility(self._steered.worth - self._cuts)) > 1e-6 * self.instance.layout.stake:
            return None
        # At a corner a dual may lie anywhere between the slopes on the two sides. A drop more water picks a side.
        inputs = {**best.posed.inputs, "initial_storage": best.posed.inputs["initial_storage"] + _DROP}
        posed = best.posed.solver.pose(best.posed.instance, inputs)
        try:
            exact = posed.solve(UTILITY, posed.face(best.regimes))
        except InfeasibleError:
            return None
        return None if best.stages and Standing.of(exact).lead_over(best.standing) < 0 else exact

    @cached_property
    def standing(self) -> Standing:
        """The ranked breaches on the exact river."""
        ranks, run = self.instance.economics.ranks, self._steered
        sums = {rank: sum((run.charged(each) for each in rank.charges), 0 * self._cuts) for rank in ranks}
        for rank in (rank for rank in ranks if rank.form == PEAKS):
            peaks = (run.breaches[limit].max(axis=1) for limit in self.instance.river.flood_limits.values())
            sums[rank] = self.instance.layout.stake * np.asarray(sum(peaks))
        if ranks:
            sums[ranks[0]] = sums[ranks[0]] + self.solution.by_member("risk_breaches")
        return Standing(self.instance, sums)

    def gain_over(self, other: "Optimum") -> float:
        """How much more merit this plan has; infinitely more, or less, where it differs in a ranked limit."""
        return self.standing.lead_over(other.standing) or self.merit - other.merit

    def reference(self, radius: float = 1.0) -> Reference:
        return Reference(self.instance, self.replay.trace, radius)

    @cached_property
    def _steered(self) -> Replay:
        """The replay at the program's prices."""
        if self.instance.economics.steering is self.instance.economics:
            return self.replay
        situation = replace(self.instance, economics=self.instance.economics.steering)
        return Replay(replace(self.replay.trace, situation=situation))

    @cached_property
    def _cuts(self) -> Floats:
        instance, trace, shared = self.instance, self.replay.trace, self.instance.branches.shape[1]
        ordered = (name for name in orders_of(instance.river) if name == "release" or name in trace.quantities)
        cuts = [trace.ordered(name)[..., :shared] - trace[name][..., :shared] for name in ordered]
        flows = np.where(np.array(cuts) > TRICKLE, cuts, 0.0).sum(axis=(0, 2))
        return np.asarray(instance.economics.steering.penalties.overflow * flows @ instance.grid.volumes[:shared])

    def _utility(self, values: Floats) -> float:
        weights, risk = self.instance.weights, self.instance.risk
        worst = np.argsort(values)
        shares = np.diff(np.minimum(np.cumsum(weights[worst]), risk.tail), prepend=0.0) / risk.tail
        mixed = (1 - risk.aversion) * weights @ values + risk.aversion * shares @ values[worst]
        return float(mixed - weights @ self.solution.by_member("risk_breaches"))
