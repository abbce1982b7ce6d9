"""The best plan on a river with curves, by successive linear programs that are each checked in the simulator."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from sohopy.optimizer.backend.program import InfeasibleError
from sohopy.optimizer.backend.solver import Solver
from sohopy.optimizer.commitment import commit
from sohopy.optimizer.formulation.member import inputs_of
from sohopy.optimizer.instance import Instance
from sohopy.optimizer.optimum import Optimum
from sohopy.optimizer.reference import Reference
from sohopy.optimizer.search import search
from sohopy.simulation.limits import TRICKLE
from sohopy.simulation.worth import replay

MAX_ITERATIONS = 30
# The iterations can stall at a bend in a curve, a little short of the optimum. A bound allows for this much more reach.
_CEILING_RADIUS = 0.02
_COMMITMENTS = 3
_NO_GAP = 1e-5  # As a share of the most that the largest plant can earn in one step.
_CORRECTIONS, _CORRECTION_RADIUS = 8, 0.002
_TRICKLE = 1e-5  # m3/s: smaller flows are the solver's rounding.


class Optimizer:
    def __init__(self, time_limit: float, tolerance: float = 1e-4) -> None:
        self.solver, self.tolerance, self.opening = Solver(time_limit), tolerance, False

    def optimise(self, instance: Instance, start: Optimum | None = None, *, first_orders_only: bool = False) -> Optimum:
        """Find the best plan."""
        self.opening = first_orders_only
        return self._about(Reference(instance))

    def bound(self, instance: Instance) -> float:
        """The most that any plan is worth."""
        traces = [None, *([replay(instance, {}).trace] if instance.river.curved_lakes else [])]
        return max(self.ceiling(self._about(Reference(instance, trace))) for trace in traces)

    def _about(self, reference: Reference) -> Optimum:
        instance = reference.instance
        if instance.river.unit_groups and not instance.commitment:
            return self._with_units(reference)
        return self._made_exact(self._iterated(self._solve(reference)))

    def _with_units(self, reference: Reference) -> Optimum:
        """Choose the units. Where heads vary, choose them again for the heads that the last choice led to."""
        best, river = self._committed(reference), reference.instance.river
        varying = river.curved_lakes or any(river.plants[plant].forebay is not None for plant in river.units_of)
        for _ in range(_COMMITMENTS - 1 if varying else 0):
            trial = self._committed(Reference(reference.instance, best.replay.trace))
            if trial.gain_over(best) <= 1e-6 * reference.instance.layout.stake:
                break
            best = trial
        return best

    def _committed(self, reference: Reference) -> Optimum:
        free = reference.instance
        commitment, bound = commit(self.solver.pose(free, inputs_of(free, reference)))
        first = self._solve(replace(reference, instance=replace(free, commitment=commitment)))
        gap = bound - first.found.best.without_tie_break().objective
        gap = (
            gap
            if gap > _NO_GAP * free.layout.stake * max(free.river.full_flows[p] for p in free.river.units_of)
            else 0.0
        )
        return replace(self._made_exact(self._iterated(first)), commitment_gap=gap)

    def _made_exact(self, best: Optimum) -> Optimum:
        """Draw the curves through the plan's own flows, until a load that the program meets is truly met."""
        river = best.instance.river
        for _ in range(0 if all(river.plants[plant].is_linear for plant in river.dispatched) else _CORRECTIONS):
            if _missed(best) <= 0.1 * TRICKLE:
                break
            with suppress(InfeasibleError):
                trial = self._solve(best.reference(_CORRECTION_RADIUS))
                if trial.standing.lead_over(best.standing) > 0 or _missed(trial) < _missed(best):
                    best = replace(trial, converged=best.converged)
                    continue
            break
        return best

    def _iterated(self, best: Optimum) -> Optimum:
        """Successive linear programming: linearise about the best trajectory yet, within a trust region."""
        instance = best.instance
        if instance.river.is_linear or not (
            instance.river.curved_lakes or instance.river.moving_limits or best.solution.largest("spill") > _TRICKLE
        ):
            return best  # Only a lake's level and spill move the power curves from where they were drawn.
        revenue = float(instance.weights @ np.abs(best.replay.revenue.sum(axis=1)))
        tolerance = self.tolerance * max(revenue, instance.layout.stake)
        if not instance.river.curved_lakes and abs(best.solution.objective - best.merit) <= tolerance:
            return best  # No slope by storage is missing, so a model that is right at its own optimum is done.
        radius = 1.0
        for _ in range(MAX_ITERATIONS):
            try:
                trial = self._solve(best.reference(radius), branching=False)
            except InfeasibleError:
                return best  # Rounding has left no room in so small a trust region.
            promised, gained = trial.solution.objective - best.merit, trial.gain_over(best)
            if gained < 0.25 * abs(promised):
                radius = 0.4 * min(_distance(trial, best), radius)
            best = trial if gained >= 0 else best
            if (gained < np.inf and promised <= tolerance) or abs(gained) <= tolerance or radius < 1e-6:
                return best
        return replace(best, converged=False)

    def nearby(self, optimum: Optimum, instance: Instance) -> Optimum:
        """The optimum of slightly different data, with the curves drawn as they were for `optimum`."""
        about = replace(optimum.about, instance=instance)
        posed = self.solver.pose(instance, inputs_of(instance, about))
        return Optimum(search(posed, optimum.replay.trace, branching=False), about)

    def ceiling(self, optimum: Optimum) -> float:
        """The most that any plan is worth: exactly, or with the curves drawn about the optimum's own trajectory."""
        top = optimum.ceiling
        if not optimum.instance.river.is_linear:
            with suppress(InfeasibleError):
                top = self._solve(optimum.reference(_CEILING_RADIUS)).ceiling
            top = max(optimum.objective, top)
        return top + optimum.commitment_gap

    def _solve(self, reference: Reference, *, branching: bool = True) -> Optimum:
        posed = self.solver.pose(reference.instance, inputs_of(reference.instance, reference))
        return Optimum(search(posed, reference.trace, branching=branching, opening=self.opening), reference)


def _missed(optimum: Optimum) -> float:
    """The most by which the exact river breaks one of the `[limits]` further than the program does."""
    named = ((limit, amounts) for limit, amounts in optimum.replay.breaches.items() if limit.type.named)
    return max(
        float((amounts - optimum.solution[name][:, limit.row]).max())
        for limit, amounts in named
        for name in limit.type.sides.values()
    )


def _distance(one: Optimum, other: Optimum) -> float:
    """The largest difference in storage, as a share of the capacity."""
    river = one.solution.instance.river
    gaps = np.abs(one.replay.trace["storage"] - other.replay.trace["storage"]).max(axis=(0, 2))
    return max((gaps[river.rows[lake]] / river.reservoirs[lake].capacity for lake in river.curved_lakes), default=0.0)
