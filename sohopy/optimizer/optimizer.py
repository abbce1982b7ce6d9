"""The best plan for an instance: choose the discrete things, solve, simulate, and linearise again until it settles."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from sohopy.optimizer.backend.linear_program import LinearProgram
from sohopy.optimizer.backend.program import InfeasibleError
from sohopy.optimizer.backend.solver import Solver
from sohopy.optimizer.formulation.member import inputs_of
from sohopy.optimizer.formulation.tables import is_stranded
from sohopy.optimizer.instance import Instance
from sohopy.optimizer.lexicographic import TieFinder, solve_in_order
from sohopy.optimizer.mip import Effort
from sohopy.optimizer.optimum import Optimum
from sohopy.optimizer.reference import Reference
from sohopy.optimizer.search import break_ties, relax, repair, search
from sohopy.optimizer.ties import ties_of
from sohopy.simulation.limits import TRICKLE
from sohopy.simulation.worth import replay
from sohopy.system.priorities import MONEY

# For all of a plan's branching, in columns x nodes: a few seconds. The plans behind its reasons share as much again.
EFFORT = 1e6
MAX_ITERATIONS = 30
_LEAST_GAIN, _SHRINK = 0.25, 0.4  # A step that gains under that share of its promise shrinks the trust region so.
_CORRECTIONS, _CORRECTION_RADIUS = 8, 0.002
# The iterations can stall at a bend in a curve, a little short of the optimum. A bound allows for this much more reach.
_BOUND_RADIUS = 0.02
_EVERY_TIE = partial(ties_of, first_orders_only=False)


class Optimizer:
    """Keeps its solver warm from plan to plan. Iterations end at a gain of `tolerance` times the horizon's revenue."""

    def __init__(self, time_limit: float, tolerance: float = 1e-4) -> None:
        self._solver, self._tolerance = Solver(time_limit), tolerance

    def optimise(self, instance: Instance, start: Optimum | None = None, *, first_orders_only: bool = False) -> Optimum:
        """Find the best plan.

        `start` is the plan of an instance that differs only in its fixed releases. Its choices are tried too. Where
        only the first orders will be used, as in a season, ties that lie later are left unbroken.
        """
        ties, river = partial(ties_of, first_orders_only=first_orders_only), instance.river
        if start:  # It will most likely need the same rows for its ties, and is spared a solve without them.
            instance = replace(instance, extras=start.solution.instance.extras)
        best = self._from_scratch(Reference(instance), _effort(instance, is_replan=start is not None), ties)
        if start and (best.shortfall or not river.is_linear):
            with suppress(InfeasibleError):
                best = best.or_better(replace(self.nearby(start, instance), shortfall=best.shortfall))
        return best

    def nearby(self, start: Optimum, instance: Instance) -> Optimum:
        """The optimum of slightly different data, with the units, the regimes and the tangents of `start`."""
        reference = replace(start.reference, instance=replace(instance, commitment=start.instance.commitment))
        program = LinearProgram.of(self._solver, reference.instance, inputs_of(reference.instance, reference))
        best, regimes = None, start.untied.program.regimes
        if regimes is not None and instance.branches.shape == start.instance.branches.shape:
            with suppress(InfeasibleError):
                best = solve_in_order(program.holding(regimes))
        best = repair(best or relax(program), start.replay.trace)
        return Optimum(break_ties(best, _EVERY_TIE), best, reference, converged=start.converged)

    def bound(self, instance: Instance) -> float:
        """The most that any plan is worth.

        With curves it is approximate: the better of two local optima, one sought from the opening storages and one
        from lakes that release nothing, each with what the tangents promise near it.
        """
        bounds = []
        for trace in (None, replay(instance, {}).trace) if instance.river.curved_lakes else (None,):
            best = self._from_scratch(Reference(instance, trace), Effort(EFFORT), _no_ties)
            bounds.append(best.ceiling if instance.river.is_linear else best.objective)
            if not instance.river.is_linear:
                with suppress(InfeasibleError):
                    near = Reference(instance, best.replay.trace, _BOUND_RADIUS)
                    bounds.append(search(self._solver, near, Effort(EFFORT), _no_ties).ceiling)
        return max(bounds)

    def _from_scratch(self, reference: Reference, effort: Effort, ties: TieFinder) -> Optimum:
        best = self._settled(search(self._solver, reference, effort, ties), ties)
        for other in _second_guesses(reference.instance, best):
            best = best.or_better(self._settled(search(self._solver, other, effort, ties), ties))
        return best

    def _settled(self, best: Optimum, ties: TieFinder) -> Optimum:
        """Successive linear programming: linearise about the best trajectory yet, within a trust region."""
        if not _moves_its_own_tangents(best):
            return best
        instance, radius = best.instance, 1.0
        revenue = float(instance.weights @ np.abs(best.replay.revenue.sum(axis=1)))
        tolerance = self._tolerance * max(revenue, instance.layout.stake)
        # Where no slope is missing, a program that is right at its own optimum needs no second one.
        lacks_slopes = instance.river.curved_lakes or instance.river.moving_limits
        is_done = not lacks_slopes and abs(best.solution.mean(MONEY) - best.utility) <= tolerance
        for _ in range(MAX_ITERATIONS):
            if is_done or not (trial := self._about(best, radius, ties)):
                return self._corrected(best, tolerance, ties)
            promised, gained = trial.solution.mean(MONEY) - best.utility, trial.gain_over(best)
            if gained < _LEAST_GAIN * abs(promised):
                radius = _SHRINK * min(_distance(trial, best), radius)
            best = trial if gained >= 0 else best
            is_done = (gained < np.inf and promised <= tolerance) or abs(gained) <= tolerance or radius < TRICKLE
        return replace(best, converged=is_done)

    def _corrected(self, best: Optimum, tolerance: float, ties: TieFinder) -> Optimum:
        """Linearise about the plan's own flows, until a limit that the program meets is truly met."""
        latest: Optimum | None = best
        for _ in range(_CORRECTIONS):
            if not latest or latest.unforeseen_breach <= TRICKLE / 10:
                break
            if latest := self._about(latest, _CORRECTION_RADIUS, ties):
                is_truer = latest.unforeseen_breach < best.unforeseen_breach
                best = latest if is_truer and latest.utility > best.utility - tolerance else best.or_better(latest)
        return best

    def _about(self, last: Optimum, radius: float, ties: TieFinder) -> Optimum | None:
        """Solve with the same units, about the last plan. Rounding may leave no room in a small trust region."""
        with suppress(InfeasibleError):
            trial = search(self._solver, Reference(last.instance, last.replay.trace, radius), Effort(0), ties)
            return replace(trial, shortfall=last.shortfall or trial.shortfall)
        return None


def _effort(instance: Instance, *, is_replan: bool) -> Effort:
    """Choosing units gets all of it. A regime is one member's, so the more members, the less a better one can gain."""
    if instance.chooses_units:
        return Effort(EFFORT)
    return Effort(EFFORT / len(instance.weights) / (2 * len(instance.river.reservoirs) if is_replan else 1))


def _second_guesses(instance: Instance, settled: Optimum) -> Iterator[Reference]:
    """Other references to start from, where the first one may have misled the search."""
    river = instance.river
    if any(is_stranded(settled.replay.trace, limit) for limit in river.moving_limits):
        yield Reference(instance, keeps_rows=True)  # To keep out of a table's stricter row may beat obeying it.
    heads_vary = river.curved_lakes or any(river.plants[plant].forebay is not None for plant in river.units_of)
    if heads_vary and instance.chooses_units:
        yield Reference(instance, settled.replay.trace)  # The units were chosen for heads that were only guessed.


def _no_ties(_: object) -> tuple[()]:
    return ()


def _moves_its_own_tangents(plan: Optimum) -> bool:
    """Whether the program would be another one if it were drawn about this plan."""
    river = plan.instance.river
    if river.is_linear:
        return False
    return bool(
        river.curved_lakes or river.moving_limits or river.dispatched or plan.solution.largest("spill") > 10 * TRICKLE
    )


def _distance(one: Optimum, other: Optimum) -> float:
    """The largest difference in storage, as a share of the capacity."""
    river = one.instance.river
    gaps = np.abs(one.replay.trace["storage"] - other.replay.trace["storage"]).max(axis=(0, 2))
    return max((gaps[river.rows[lake]] / river.reservoirs[lake].capacity for lake in river.curved_lakes), default=0.0)
