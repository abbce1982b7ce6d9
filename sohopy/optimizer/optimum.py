"""The plan that the optimizer found, and what it is worth in the simulator."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sohopy.optimizer.backend.linear_program import UTILITY, LinearProgram, Solution
from sohopy.optimizer.backend.program import InfeasibleError
from sohopy.optimizer.breaches import Breaches
from sohopy.optimizer.formulation.sharing import orders_of
from sohopy.optimizer.instance import Instance
from sohopy.optimizer.reference import Reference
from sohopy.simulation.limits import TRICKLE
from sohopy.simulation.trace import Orders
from sohopy.simulation.worth import Replay
from sohopy.system.arrays import Floats
from sohopy.system.priorities import MONEY, PEAKS

_DROP = 1e-6  # The hm3 by which every lake is raised before its duals are read.
NOT_CONVERGED = "the head iterations did not converge, so the releases are the best found and may not be optimal"
NOT_PHYSICAL = (
    "the program kept sending water where the river would not, so the releases may not be optimal; the objective and "
    "the outlook follow the real river"
)


@dataclass(frozen=True, eq=False)
class Optimum:
    """The fields are the optimizer's own. Studies read the properties.

    `solution` is the plan, and `untied` what it was before the ties were broken. The curves were drawn about the
    `reference`. Unless the units and the regimes are proven to be the best, `shortfall` works out the most that others
    could add.
    """

    solution: Solution
    untied: Solution
    reference: Reference
    shortfall: Callable[[], float] | None = None
    converged: bool = True

    @property
    def instance(self) -> Instance:
        """What was planned, with the units that were chosen."""
        return self.reference.instance

    @property
    def orders(self) -> Orders:
        return self.solution.orders

    @property
    def replay(self) -> Replay:
        return self.solution.replay

    @cached_property
    def values(self) -> Floats:
        """What each member's orders are worth in the simulator, less the price of those that it has to cut."""
        return np.asarray(self.replay.worth - self._cuts)

    @cached_property
    def objective(self) -> float:
        """The weighted mean of `values`, or the strategy's mix of that mean and the worst of them."""
        return self._with_risk(self.values)

    @cached_property
    def utility(self) -> float:
        """What the program maximises as money, with the simulator's figures in place of its own."""
        return self._with_risk(self._steered.worth - self._cuts) - self.mean("unease")

    @property
    def commitment_gap(self) -> float:
        return self.shortfall() if self.shortfall else 0.0

    @property
    def ceiling(self) -> float:
        """What the program says that no plan can pass, at the case's own prices."""
        most = self.untied.optimum_of.solve(UTILITY).mean(MONEY) + self.commitment_gap
        # The dearest ranks are cheaper in the program, and at their least already. The best plan pays the difference.
        return self.objective + max(most - self.utility, 0.0)

    @property
    def doubts(self) -> list[str]:
        """Why the plan may not be the true optimum."""
        doubts = {NOT_CONVERGED: not self.converged, NOT_PHYSICAL: self.solution.violated.any()}
        return [doubt for doubt in doubts if doubts[doubt]]

    @property
    def breaks_flood_risk(self) -> bool:
        return self.solution.largest("breach") > 100 * TRICKLE

    @cached_property
    def breaches(self) -> Breaches:
        """The ranked breaches in the simulator."""
        ranks, run = self.instance.economics.ranks, self._steered
        sums = {rank: sum((run.charged(each) for each in rank.charges), 0 * self._cuts) for rank in ranks}
        for rank in (rank for rank in ranks if rank.form == PEAKS):
            peaks = (run.breaches[limit].max(axis=1) for limit in self.instance.river.flood_limits.values())
            sums[rank] = self.instance.layout.stake * np.asarray(sum(peaks))
        if ranks:
            sums[ranks[0]] = sums[ranks[0]] + self.solution.by_member("risk_breaches")
        return Breaches(self.instance, sums)

    @cached_property
    def unforeseen_breach(self) -> float:
        """The most by which the simulated river breaks a limit further than the program does."""
        broken = (
            (limit, amounts) for limit, amounts in self.replay.breaches.items() if limit.type.has_rows and amounts.any()
        )
        errors = (
            amounts - sum(self.solution[name][:, limit.row] for name in limit.type.sides.values())
            for limit, amounts in broken
        )
        return max((float(error.max()) for error in errors), default=0.0)

    def mean(self, form: str) -> float:
        """The weighted mean of one of the model's named expressions."""
        return self.solution.mean(form)

    def marginal(self, param: str) -> Floats | None:
        """What one more unit of a Param is worth, `[member, ...]`, or None if the duals do not say that."""
        return self._for_money.marginal(param) if self._for_money else None

    def gain_over(self, other: "Optimum") -> float:
        """How much more utility this plan has; infinitely more, or less, where it differs in a ranked limit."""
        return self.breaches.lead_over(other.breaches) or self.utility - other.utility

    def or_better(self, other: "Optimum") -> "Optimum":
        return other if other.gain_over(self) > 0 else self

    @cached_property
    def _for_money(self) -> Solution | None:
        """The program solved for money alone, if that gives the same plan and at the case's own prices."""
        if abs(self.objective - self.utility - self.mean("unease")) > TRICKLE * self.instance.layout.stake:
            return None
        # At a corner a dual may lie anywhere between the slopes on the two sides. A drop more water picks a side.
        program = self.untied.optimum_of
        inputs = {**program.inputs, "initial_storage": program.inputs["initial_storage"] + _DROP}
        try:
            exact = LinearProgram.of(program.solver, program.instance, inputs).holding(program.regimes).solve(UTILITY)
        except InfeasibleError:
            return None
        return None if program.settled and Breaches.of(exact).lead_over(Breaches.of(self.untied)) < 0 else exact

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

    def _with_risk(self, values: Floats) -> float:
        weights, risk = self.instance.weights, self.instance.risk
        worst = np.argsort(values)
        shares = np.diff(np.minimum(np.cumsum(weights[worst]), risk.tail), prepend=0.0) / risk.tail
        mixed = (1 - risk.aversion) * weights @ values + risk.aversion * shares @ values[worst]
        return float(mixed) - self.mean("risk_breaches")
