"""Which units run in each step. Once that is fixed, the rest of a plan is a linear program with its duals.

A small program is solved exactly, as a mixed-integer program. In a large one that settles the leading steps, with the
later units as fractions, and those are then rounded.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import networkx as nx
import numpy as np

from sohopy.optimizer.backend.program import Arrays, InfeasibleError, Vertex
from sohopy.optimizer.backend.rounding import Rounding, fixed_at
from sohopy.optimizer.backend.solution import Solution
from sohopy.optimizer.backend.solver import Aim, Posed
from sohopy.optimizer.backend.whole import Effort, Row, branch_warm, is_fractional, solve_whole
from sohopy.optimizer.formulation.works.units import WHOLE, stop_inputs
from sohopy.optimizer.instance import Commitment, Instance, most_in_branch, ordered_steps
from sohopy.optimizer.search import relaxed
from sohopy.optimizer.stages import GOAL, Staged, Standing, breach_aim, least_breach
from sohopy.simulation.limits import TRICKLE
from sohopy.system.arrays import Flags, Floats, Ints
from sohopy.system.pricing.ranks import Rank
from sohopy.system.river.river import River

# The most members x steps x kinds of unit that are solved exactly: of one member, and of several.
EXACT_ALONE, EXACT_TOGETHER = 200, 100
_EXACT_WITH_CURVES = 40  # Of several, where a crest or a lake's level has the search repeated many times.
_EXACT_NODES, _FEW_NODES = 20_000, 100
_FEW_CELLS = 12  # So few choices for each member are settled sooner than branch and cut can start.
_REGIME_ROUNDS = 6
_GAP = 1e-7  # As a share of the most that the largest plant can earn in one step.
_BREACH_GAP = 1e-5  # As a share of a breach. The solver can search for minutes without proving a closer bound.
_KEPT_WITHIN = 1e-8  # As a share of a breach.
# The tie-break is weakened, so that it does not choose between schedules that differ in money.
_MONEY: Aim = {"utility": 0.9, "goal": 0.1}
_EXCESS = 0.1  # Rounding may add this share to a breach that cannot be avoided. Branch and cut takes far longer.
_MADE_UP = 0.1  # A lake just above makes up for a member that lacks less than this share of a unit's least flow.


@dataclass(frozen=True, eq=False)
class _Incumbent:
    """The best whole solution that was found for an aim. None is better by more than `gap`, in the solver's costs."""

    solution: Solution
    gap: float


def is_small(instance: Instance) -> bool:
    """Whether its commitment is solved exactly."""
    members = len(instance.weights)
    size = members * instance.steps * len(instance.river.unit_groups)
    curved = instance.river.curved_lakes or instance.river.having("spillway_curve")
    return size <= (EXACT_ALONE if members == 1 else _EXACT_WITH_CURVES if curved else EXACT_TOGETHER)


def leading_steps(instance: Instance) -> int:
    """The steps that branch and cut makes whole: all of a small program, or else those that all members share."""
    return instance.steps if is_small(instance) else ordered_steps(instance.branches)


def commit(posed: Posed) -> tuple[Commitment, float]:
    """Choose the units for a program that has them as fractions. Also returns an objective that no choice can pass."""
    root = relaxed(_with_stops(posed))
    problem = _Problem(root)
    found = problem.rounded()
    if found is None or is_small(posed.instance) or not _nearly_keeps_ranks(found.solution, root):
        found = problem.in_stages(found)
    running, instance = np.rint(found.solution["running"]), posed.instance
    gap = found.gap / found.solution.scale if found.gap > 2 * problem.effort.gap else 0.0
    return Commitment(most_in_branch(running, instance.branches), running), found.solution.objective + gap


def _nearly_keeps_ranks(whole: Solution, root: Staged) -> bool:
    """Whether rounding keeps the ranked limits that fractions keep, and adds little to the breach of any other."""
    mine, best = Standing.of(whole), root.standing
    if mine.lead_over(best) >= 0:
        return True
    broken = ([rank] for rank in mine.charged if mine.chance(rank))
    return all(mine.volume(rank) <= (1 + _EXCESS) * best.volume(rank) for rank in broken)


def _with_stops(posed: Posed) -> Posed:
    """Let those members stop units that have less water than another in their branch, and too little for all units."""
    instance, river = posed.instance, posed.instance.river
    if len(instance.weights) == 1 or not instance.branches.size:
        return posed
    may_stop, steps = np.zeros(instance.inflows.shape), min(leading_steps(instance), instance.branches.shape[1])
    flows = posed.solve(GOAL, posed.face()).replay.trace["flow"]
    lacking = most_in_branch(flows, instance.branches) - flows
    for plant, groups in river.units_of.items():
        row, rows = river.rows[plant], [river.rows[name] for name in groups]
        least, counts = (
            np.array([group.kind.min_flow for group in groups.values()]),
            posed.inputs["in_service"][0, rows],
        )
        enough = _MADE_UP * least[:, np.newaxis] if _is_below_a_lake(river, plant) else 0.0
        short = (lacking[:, [row]] > enough + 100 * TRICKLE) & (flows[:, [row]] < least @ counts)
        may_stop[:, rows, :steps] = (short & (least[:, np.newaxis] > 0))[..., :steps]
    return posed.solver.pose(instance, {**posed.inputs, **stop_inputs(river, may_stop)})


def _at_least(columns: Ints, cost: Floats, reached: float) -> Row:
    """Keep what a stage reached. In the costs' own units, the solver would reject its solutions for their rounding."""
    scale = float(np.abs(cost).max(initial=1.0))
    return Row(columns, -cost / scale, (_KEPT_WITHIN * abs(reached) - reached) / scale + 1e-6)


def _is_below_a_lake(river: River, plant: str) -> bool:
    return not river.lags[plant] and not nx.ancestors(river.graph(), plant).isdisjoint(river.reservoirs)


@dataclass(eq=False)
class _Problem:
    """`root` is the optimum with fractions of units. `kept` has the stages so far, and `held` the regimes in force."""

    root: Staged
    kept: list[Row] = field(default_factory=list)
    held: Flags | None = None

    @property
    def posed(self) -> Posed:
        return self.root.posed

    @cached_property
    def _cells(self) -> tuple[Ints, Floats]:
        """The whole columns `[member, cell]`, and each cell's turn: its step, plus a fraction for its family."""
        stack = self.posed.stack
        families = {k: family for k, name in enumerate(WHOLE) if (family := stack.template.variables.get(name))}
        columns = np.hstack([stack.columns[:, family.place] for family in families.values()])
        return columns, np.concatenate([family.index[1] + k / len(WHOLE) for k, family in families.items()])

    @cached_property
    def _step_worth(self) -> float:
        instance = self.posed.instance
        largest = max(instance.river.full_flows[plant] for plant in instance.river.units_of)
        return self.root.solution.scale * instance.layout.stake * max(largest, 1.0)

    @cached_property
    def effort(self) -> Effort:
        nodes = _EXACT_NODES if is_small(self.posed.instance) else _FEW_NODES
        return Effort(_GAP * self._step_worth, nodes, self.posed.solver.time_limit)

    def _solution(self, vertex: Vertex) -> Solution:
        return replace(self.root.solution, vertex=vertex)

    def rounded(self) -> _Incumbent | None:
        """Find a whole solution by rounding, if that leads to one.

        Whole units seldom fit among the optima of the root's stages, so here a breach is only very dear.
        """
        (columns, steps), posed, instance = self._cells, self.posed, self.posed.instance
        arrays = posed.face(self.root.regimes).confine(posed.aimed(GOAL))
        program, small, ranks = posed.warm.program, is_small(instance), instance.economics.ranks
        if small and posed.inputs["may_stop"].any():
            return None
        breaches = sum(posed.aimed(breach_aim(posed, ranks[: last + 1])).cost for last in range(len(ranks)))
        steered = replace(arrays, cost=arrays.cost + breaches)
        leading = steps < leading_steps(instance) * (not small)
        values, first = self.root.solution.vertex.values, np.unique(columns[:, leading])
        bound = float(arrays.cost @ values)
        if is_fractional(values[first]).any():
            aimed, effort = steered if self.root.stages else arrays, replace(self.effort, gap=100 * self.effort.gap)
            few = leading.sum() <= _FEW_CELLS
            if not (found := (few and branch_warm(program, aimed, first, effort)) or solve_whole(aimed, first, effort)):
                return None
            values, bound = found[0].values, bound if self.root.stages else found[1]
        score, reward = arrays.cost + 1e3 * breaches, 1e3 * self._step_worth
        rounding = Rounding(program, columns[:, ~leading], steps[~leading], instance.branches, score, reward)
        with suppress(InfeasibleError):
            vertex = rounding.rounded(fixed_at(steered, first, np.rint(values[first])))
            return _Incumbent(self._solution(vertex), max(bound - float(arrays.cost @ vertex.values), 0.0))
        return None

    def in_stages(self, found: _Incumbent | None) -> _Incumbent:
        """Make every step whole, for the ranked limits in their order and then for money."""
        if found and found.gap <= self.effort.gap and not found.solution.unreal.any() and self._keeps_ranks(found):
            return found
        ranks: Sequence[Rank] = self.posed.instance.economics.ranks
        found = self._best(_MONEY, found.solution if found else None)
        while Standing.of(start := found.solution).breaks(ranks):
            block, least = least_breach(self.posed, ranks, lambda aim: self._best(aim, start).solution)
            cost, ranks = self.posed.aimed(breach_aim(self.posed, block)).cost, ranks[len(block) :]
            columns = np.flatnonzero(cost)
            reached, before = (float(cost[columns] @ each.vertex.values[columns]) for each in (least, start))
            self.kept.append(_at_least(columns, cost[columns], max(reached, before)))
            if reached > before + self.effort.gap:
                found = self._best(_MONEY, least)
        return found

    def _keeps_ranks(self, found: _Incumbent) -> bool:
        return Standing.of(found.solution).lead_over(self.root.standing) >= 0

    def _best(self, aim: Aim, start: Solution | None) -> _Incumbent:
        """Solve with every step whole. In a small program, any rule of the river that this breaks is then enforced."""
        arrays = self.posed.face(self.root.regimes).confine(self.posed.aimed(aim))
        whole, best = np.unique(self._cells[0]), None
        effort = self.effort if aim is _MONEY else replace(self.effort, share=_BREACH_GAP)
        for _ in range(_REGIME_ROUNDS if is_small(self.posed.instance) else 1):
            choices = [*([row] for row in self.kept), *self._choices(arrays)]
            if not (found := solve_whole(arrays, whole, effort, start.vertex.values if start else None, choices)):
                break
            start = self._solution(found[0])
            best = _Incumbent(start, max(found[1] - float(arrays.cost @ start.vertex.values[: len(arrays.cost)]), 0.0))
            broken = start.unreal if self.held is None else start.unreal & ~self.held
            if not (broken.any() and is_small(self.posed.instance)):
                break
            self.held = start.template.regimes.alike(broken if self.held is None else broken | self.held)
        return best or self._fallback(arrays, start)

    def _fallback(self, arrays: Arrays, start: Solution | None) -> _Incumbent:
        """The solution at hand, or else that in which no unit runs."""
        stack, program = self.posed.stack, self.posed.warm.program
        running = stack.columns[:, stack.template.variables["running"].place]
        solution = start or self._solution(program.solve(fixed_at(self.posed.aimed(GOAL), running, 0.0 * running)))
        count = len(arrays.cost)
        return _Incumbent(
            solution, float(arrays.cost @ (program.solve(arrays).values - solution.vertex.values[:count]))
        )

    def _choices(self, arrays: Arrays) -> list[list[Row]]:
        """For each rule that is held, the rows that put a member in one regime or another."""
        if self.held is None:
            return []
        regimes, free = self.posed.stack.template.regimes, self.posed.arrays
        choices = []
        for member, rule in np.argwhere(self.held).tolist():
            rows = []
            for term in regimes.terms_of(rule):
                entries = slice(*np.append(regimes.starts, len(regimes.columns))[term : term + 2])
                columns, factors = (
                    self.posed.stack.columns[member, regimes.columns[entries]],
                    regimes.coefficients[entries],
                )
                ends = np.sort(factors * [free.lower[columns], free.upper[columns]], axis=0).sum(axis=1)
                if np.isfinite(ends[0]):
                    rows.append(Row(columns, factors, ends[0], min(ends[1] - ends[0], self.posed.instance.most_flow)))
            choices.append(rows)
        return choices
