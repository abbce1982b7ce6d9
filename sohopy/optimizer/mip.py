"""A plan's program with whole units and with its either-or rules enforced, solved by the branch and cut of HiGHS."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from sohopy.optimizer.backend.highs import Highs, Options
from sohopy.optimizer.backend.linear_program import GOAL, Aim, LinearProgram, Solution
from sohopy.optimizer.backend.program import Arrays, Vertex
from sohopy.optimizer.formulation.works.units import WHOLE
from sohopy.optimizer.lexicographic import broken_ranks, unsettled
from sohopy.system.arrays import Flags, Floats, Ints
from sohopy.system.priorities import MONEY

# On these programs the heuristics of HiGHS take most of its time and find nothing that branching does not.
_OPTIONS: Options = {
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
}
_BREACH_GAP = 1e-5  # As a share of a breach. HiGHS can search for minutes without proving a closer bound.
_KEPT_WITHIN = 1e-7  # A later solve may add this share to a breach, or it would reject solutions for their rounding.
# The tie-break is weakened, so that it does not choose between schedules that differ in money.
_NEARLY_MONEY: Aim = {MONEY: 0.9, "goal": 0.1}


class UnfinishedError(Exception):
    """The effort ran out, or HiGHS found no solution."""


@dataclass
class Effort:
    """The `work` that is left for branching, in columns x nodes. Unlike seconds, that is the same on every machine."""

    work: float


@dataclass(eq=False)
class Branching:
    """What the solves of one search have in common, and pass on to one another.

    The rules that are `enforced[member, rule]` have binaries. The `best` solution breaks no rule. Money is maximised
    to within `tolerance`, and `gap` is the most by which a solve may have missed its optimum.
    """

    effort: Effort
    reach: int
    tolerance: float
    enforced: Flags
    best: Solution
    gap: float = 0.0

    def first_nodes(self, program: LinearProgram) -> int:
        """HiGHS starts each solve by trying a branch on every choice, so that counts as so many nodes.

        A greater `reach` lets larger programs start, and leaves the nodes that follow as few as they were.
        """
        return 1 + (len(whole_columns(program)) + int(self.enforced.sum())) // self.reach

    def may_finish(self, program: LinearProgram) -> bool:
        """Whether the effort covers the start of a solve for money, and of two for each rank that is at stake."""
        solves = 1 + 2 * max(len(self.best.program.settled) - len(program.settled), 0)
        return solves * self.first_nodes(program) * len(program.arrays.cost) < self.effort.work


def mixed_integer(arrays: Arrays, whole: Ints, options: Options) -> Highs:
    """Load a program in which those columns have to be whole numbers."""
    highs, integrality = Highs({**_OPTIONS, **options}), np.zeros(len(arrays.cost), dtype=np.int32)
    integrality[whole] = 1
    highs.passModel(*arrays.model()[:-1], integrality)
    return highs


def whole_columns(program: LinearProgram) -> Ints:
    return np.hstack([program.columns_of(name)[0] for name in WHOLE]).ravel()


@dataclass(frozen=True, eq=False)
class MixedIntegerProgram(LinearProgram):
    """It has no duals, so it keeps to the optima of a settled aim by a row: `floors` has its costs and least value."""

    branching: Branching = field(kw_only=True)
    floors: tuple[tuple[Floats, float], ...] = ()

    def with_forms(self, forms: set[str]) -> "MixedIntegerProgram":
        return MixedIntegerProgram(**vars(super().with_forms(forms)), branching=self.branching)

    def among_optima(self, best: Solution, aim: Aim) -> Self:
        costs = self.costs(aim)
        costs /= np.abs(costs).max(initial=1.0)
        reached = float(costs @ best.vertex.values)
        floor = reached - _KEPT_WITHIN * (1 + abs(reached))
        return replace(self, floors=(*self.floors, (costs, floor)), settled=(*self.settled, aim))

    def solve(self, aim: Aim) -> Solution:
        """A rule gets its binaries only once a solution has broken it, or another of its kind at that element."""
        branching = self.branching
        if aim is GOAL and set(broken_ranks(branching.best)).intersection(unsettled(self)):
            return branching.best  # Money can wait: this solve would only show that those ranks are at stake.
        while (broken := (found := self._run(aim)).violated & ~branching.enforced).any():
            branching.enforced = branching.enforced | self.template.regimes.alike(broken)
        branching.best = found
        return found

    def _run(self, aim: Aim) -> Solution:
        branching, whole, columns = self.branching, whole_columns(self), len(self.arrays.cost)
        first_nodes = branching.first_nodes(self)
        if (nodes := int(branching.effort.work // columns) - first_nodes) <= 0:
            raise UnfinishedError
        gap = {"mip_abs_gap": self.scale * branching.tolerance, "mip_rel_gap": 0.0}
        limits = {"mip_max_nodes": nodes, "time_limit": self.solver.time_limit}
        arrays = self.aimed(_NEARLY_MONEY if aim is GOAL else aim)
        highs = mixed_integer(arrays, whole, {**limits, **(gap if aim is GOAL else {"mip_rel_gap": _BREACH_GAP})})
        for costs, floor in self.floors:
            _add_row(highs, np.flatnonzero(costs), -costs[costs != 0], -floor)
        units = np.rint(branching.best.vertex.values[whole_columns(branching.best.program)])
        start = np.append(units, list(self._add_rules(highs)))
        highs.setSolution(len(start), np.append(whole, np.arange(columns, highs.getNumCol())).astype(np.int32), start)
        status = highs.run(interruptible=True)
        info, found = highs.getInfo(), highs.getSolution()
        branching.effort.work -= columns * (first_nodes + info.mip_node_count)
        if not found.value_valid:
            raise UnfinishedError
        if status.name != "kOptimal":
            missed = (info.mip_dual_bound - info.objective_function_value) / self.scale if aim is GOAL else np.inf
            branching.gap = max(branching.gap, missed)
        return Solution(self, Vertex(np.array(found.col_value[:columns]), lambda: (np.zeros(0), np.zeros(0))))

    def _add_rules(self, highs: Highs) -> Iterator[float]:
        """Add a binary for each regime of the enforced rules, and yield its value in the best solution.

        Where its binary is 1, a regime's term is at its least. A rule's binaries add up to 1.
        """
        regimes, best = self.template.regimes, self.branching.best
        taken = regimes.nearest(best.distances)
        for member, rule in np.argwhere(self.branching.enforced).tolist():
            binaries = []
            for regime, (own, factors) in enumerate(regimes.terms_of(rule)):
                columns = self.stack.columns[member, own]
                least, most = np.sort(factors * [self.arrays.lower[columns], self.arrays.upper[columns]], axis=0)
                if np.isfinite(least).all():
                    span = np.where(np.isfinite(most), most - least, np.abs(factors) * self.instance.most_flow).sum()
                    binaries.append(binary := highs.addBinary().index)
                    _add_row(highs, np.append(columns, binary), np.append(factors, span), least.sum() + span)
                    yield float(regime == taken[member, rule])
            highs.addRow(1.0, 1.0, len(binaries), np.array(binaries, dtype=np.int32), np.ones(len(binaries)))


def _add_row(highs: Highs, columns: Ints, factors: Floats, most: float) -> None:
    highs.addRow(-np.inf, most, len(columns), columns.astype(np.int32), factors)
