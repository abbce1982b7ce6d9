"""The discrete choices of a plan: which units run, and the regime of each either-or rule.

The linear program leaves both open. Where its solution runs fractions of units, they are rounded. Where it breaks a
rule, its orders are simulated, the rule is held in the regime that the river took, and the program is solved again.
That always gives a plan that the river can follow. If the program is small, HiGHS then branches for a better one.
"""

from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from sohopy.optimizer.backend.linear_program import UTILITY, LinearProgram, Solution
from sohopy.optimizer.backend.program import InfeasibleError
from sohopy.optimizer.backend.regimes import FREE
from sohopy.optimizer.backend.solver import Solver
from sohopy.optimizer.breaches import Breaches, gain
from sohopy.optimizer.commitment import commitment_of, rounded, with_stops
from sohopy.optimizer.formulation.member import inputs_of
from sohopy.optimizer.lexicographic import TieFinder, solve_in_order
from sohopy.optimizer.mip import Branching, Effort, MixedIntegerProgram, UnfinishedError
from sohopy.optimizer.optimum import Optimum
from sohopy.optimizer.reference import Reference
from sohopy.simulation.limits import TRICKLE
from sohopy.simulation.trace import Trace
from sohopy.system.priorities import MONEY

_LOW = 0.1  # As a share of the capacity.
_REPAIRS = 8  # The later half hold ever more rules, and the last one all of them.
# A gain is not looked for unless it is this share of what the releases can earn. Chords blur the smaller gains.
_GAP, _GAP_WITH_CURVES = 1e-6, 3e-4
# Where rounding the units adds more than this share to a breach, HiGHS also gets programs so many times as large.
_TOLERATED, _FOR_A_BREACH = 0.1, 20


def search(solver: Solver, reference: Reference, effort: Effort, ties: TieFinder) -> Optimum:
    """Find the best plan that the river can follow, with the curves drawn about the reference."""
    program = LinearProgram.of(solver, reference.instance, inputs_of(reference.instance, reference))
    chooses_units = reference.instance.chooses_units
    best = root = relax(with_stops(program) if chooses_units else program)
    gap, reach = 0.0, 1
    if chooses_units:
        best = relax(_with_units_of(rounded(root), reference))
        reach = _FOR_A_BREACH if _adds_to_a_breach(best, root) else 1
    best = _made_real(best, reference.trace)
    while wider := _with_more_slack(root, effort):
        root, best = wider, best if chooses_units else _better(best, _made_real(wider, reference.trace))
    if best.violated.any() or (best is not root and gain(root, best) > _negligible(root)):
        best, gap = _branch(root, best, reference, effort, reach)

    @cache
    def shortfall() -> float:
        most, own = (each.optimum_of.solve(UTILITY).mean(MONEY) for each in (root, best))
        return min(gap, most - own) if most - own > _negligible(root) else 0.0

    instance = replace(reference.instance, commitment=best.instance.commitment)
    return Optimum(break_ties(best, ties), best, replace(reference, instance=instance), shortfall if gap else None)


def relax(program: LinearProgram) -> Solution:
    """Find the best solution of the linear program, with the slacks that nothing calls for held at zero.

    A slack that is free in truth has an artificial cost in the first solve, to find out where it is called for.
    """
    first = program.solve({"goal": 1.0, "caution": -1.0})
    breaches = Breaches.of(first)
    if not (any(map(breaches.chance, breaches.charged)) or _was_cautious(first) or first.violated.any()):
        return first
    return _solved(first.optimum_of) or solve_in_order(program.holding(np.full_like(first.regimes, FREE)))


def _with_more_slack(root: Solution, effort: Effort) -> Solution | None:
    """Solve again if it may pay to empty a lake that the first solve did not, so that it evaporates no more.

    A ranked limit may have emptied it. In a program that is small enough to branch, it need only be low.
    """
    regimes, river = root.template.regimes, root.instance.river
    is_small = river.having("evaporation") and root.values.size * root.violated.size < effort.work
    if not (root.program.settled or is_small):
        return None
    is_low = root.replay.trace["storage"] < (_LOW if is_small else TRICKLE) * river.capacities[:, np.newaxis]
    emptied = regimes.alike(is_low[:, regimes.element, regimes.step]).any(axis=0)
    held = np.where(emptied, FREE, np.minimum(root.regimes, regimes.idle_slacks(root.distances)))
    return _solved(root.program.holding(held)) if (held != root.regimes).any() else None


def _made_real(solution: Solution, trace: Trace | None) -> Solution:
    """Repair it by its own orders, and by any earlier trace, and go on from the better of the two."""
    if not solution.violated.any():
        return solution
    return _past_bends(_better(repair(solution), repair(solution, trace)) if trace else repair(solution))


def _was_cautious(solution: Solution) -> bool:
    """Whether the artificial cost on a free slack may have changed the solution."""
    columns = np.flatnonzero(solution.template.forms["caution"].coefficients.constant)
    if not len(columns):
        return False
    regimes = solution.template.regimes
    rules = regimes.rule[np.isin(regimes.columns, columns) & (regimes.regime == 0)]
    return bool((regimes.idle_slacks(solution.distances)[:, rules] == FREE).any())


def repair(solution: Solution, trace: Trace | None = None) -> Solution:
    """Hold ever more rules in the regimes of that trace, or of the river under the orders, until none is broken."""
    regimes = solution.template.regimes
    for attempt in range(_REPAIRS):
        if not (violated := solution.violated).any():
            break
        program, taken = solution.program, regimes.taken(trace or solution.replay.trace)
        held = (solution.regimes != FREE) | violated | (regimes.alike(violated) & (taken == 0))
        if attempt >= _REPAIRS // 2:
            held |= violated.any(axis=1, keepdims=True) | (attempt == _REPAIRS - 1)
        # A linearised river may not quite reach the regimes of the real one. Then fewer are held.
        options = (program.holding(np.where(rules, taken, FREE)) for rules in (held, held & (taken == 0), violated))
        if not (repaired := next(filter(None, map(_solved, options)), None)):
            break
        solution = repaired
    return solution


def _past_bends(best: Solution) -> Solution:
    """Where a held rule is in two regimes at once, as a lake just at its crest is, hold it in the other one.

    The solution at hand is still allowed then, so the next is no worse. That goes on for as long as it gains.
    """
    regimes = best.template.regimes
    for _ in range(_REPAIRS):
        crossed = regimes.crossed(best.distances, best.regimes)
        if (crossed == best.regimes).all() or not (trial := _solved(best.program.holding(crossed))):
            break
        if (trial := repair(trial)).violated.any() or gain(trial, best) <= _negligible(best):
            break
        best = trial
    return best


def break_ties(best: Solution, ties: TieFinder) -> Solution:
    """Where breaking the ties would break a rule, they are broken with every rule held as the river has it."""
    if not ties(best):
        return best
    with suppress(InfeasibleError):
        tied = solve_in_order(best.optimum_of, ties, best)
        if tied.violated.any():
            tied = solve_in_order(best.program.holding(best.template.regimes.taken(best.replay.trace)), ties)
        if not tied.violated.any() and gain(tied, best) > -np.inf:
            return tied
    return best


def _branch(root: Solution, best: Solution, reference: Reference, effort: Effort, reach: int) -> tuple[Solution, float]:
    """Let HiGHS look for a better solution. Also returns the most that a yet better one could gain."""
    regimes, program = root.template.regimes, root.optimum_of
    if best.violated.any() or gain(root, best) == np.inf:  # The ranks cannot be as low as the root has them.
        program = program.holding(root.regimes)
    enforced = regimes.alike(root.violated | (best.regimes > root.regimes))
    branching = Branching(effort, reach, _negligible(root), enforced, best)
    if not branching.may_finish(program):
        return best, np.inf
    try:
        solve_in_order(MixedIntegerProgram(**vars(program), branching=branching))
    except UnfinishedError:
        branching.gap = np.inf
    if (found := branching.best) is best:
        return best, branching.gap
    held = np.where(branching.enforced, regimes.nearest(found.distances), root.regimes)
    exact = _solved(_with_units_of(found, reference).holding(held))
    return (_better(best, repair(exact, found.replay.trace)), branching.gap) if exact else (best, np.inf)


def _with_units_of(whole: Solution, reference: Reference) -> LinearProgram:
    """The linear program in which any units run as they do in that solution."""
    instance = whole.instance
    if instance.chooses_units:
        instance = replace(instance, commitment=commitment_of(whole))
    return LinearProgram.of(whole.program.solver, instance, inputs_of(instance, replace(reference, instance=instance)))


def _solved(program: LinearProgram) -> Solution | None:
    with suppress(InfeasibleError):
        return solve_in_order(program)
    return None


def _better(one: Solution, other: Solution) -> Solution:
    """One that the river can follow is better than one that it cannot."""
    if one.violated.any() != other.violated.any():
        return other if one.violated.any() else one
    return other if gain(other, one) > 0 else one


def _adds_to_a_breach(whole: Solution, fractional: Solution) -> bool:
    after, before = Breaches.of(whole), Breaches.of(fractional)
    broken = ([rank] for rank in after.charged if after.chance(rank))
    return after.lead_over(before) < 0 and any(after.volume(r) > (1 + _TOLERATED) * before.volume(r) for r in broken)


def _negligible(solution: Solution) -> float:
    instance = solution.instance
    released = float(instance.weights @ solution["release"].max(axis=1) @ instance.grid.volumes)
    worth = max(instance.economics.worth * released, instance.layout.stake)
    return (_GAP if instance.river.is_linear else _GAP_WITH_CURVES) * worth
