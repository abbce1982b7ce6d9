"""Whole units from a solution that runs fractions of them, by rounding forward in time and solving again."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from sohopy.optimizer.backend.linear_program import GOAL, LinearProgram, Solution
from sohopy.optimizer.backend.program import Arrays, InfeasibleError, Vertex
from sohopy.optimizer.breaches import least_breach
from sohopy.optimizer.formulation.works.units import WHOLE, stop_inputs
from sohopy.optimizer.instance import Commitment, most_in_branch, ordered_steps
from sohopy.optimizer.mip import mixed_integer
from sohopy.simulation.limits import TRICKLE
from sohopy.system.arrays import Flags, Floats, Ints
from sohopy.system.river.river import River

_WHOLE_ENOUGH = 1e-6  # A value that is nearer to a whole number is one, but for the solver's rounding.
_DECISIVE = 1e3  # A cost that is this many times another outweighs it.
_STOP_NODES = 100  # The most nodes that HiGHS spends on which members stop their units.
_MADE_UP = 0.1  # A lake just above makes up for a member that lacks less than this share of a unit's least flow.


def commitment_of(whole: Solution) -> Commitment:
    running = np.rint(whole["running"])
    return Commitment(most_in_branch(running, whole.instance.branches), running)


def with_stops(program: LinearProgram) -> LinearProgram:
    """Let those members stop units that have less water than another in their branch, and too little for all units."""
    instance, river = program.instance, program.instance.river
    if len(instance.weights) == 1 or not instance.branches.size:
        return program
    may_stop, steps = np.zeros(instance.inflows.shape), instance.branches.shape[1]
    flows = program.solve(GOAL).replay.trace["flow"]
    lacking = most_in_branch(flows, instance.branches) - flows
    for plant, groups in river.units_of.items():
        row, rows = river.rows[plant], [river.rows[name] for name in groups]
        least, counts = (
            np.array([group.kind.min_flow for group in groups.values()]),
            program.inputs["in_service"][0, rows],
        )
        enough = _MADE_UP * least[:, np.newaxis] if _is_below_a_lake(river, plant) else 0.0
        short = (lacking[:, [row]] > enough + 100 * TRICKLE) & (flows[:, [row]] < least @ counts)
        may_stop[:, rows, :steps] = (short & (least[:, np.newaxis] > 0))[..., :steps]
    return LinearProgram.of(program.solver, instance, {**program.inputs, **stop_inputs(river, may_stop)})


def _is_below_a_lake(river: River, plant: str) -> bool:
    return not river.lags[plant] and any(name in river.reservoirs for name in river.above(plant))


def rounded(fractional: Solution, first_steps: float = np.inf) -> Solution:
    """Make the units whole. They seldom fit among the optima of the ranks, so here a breach is only very dear."""
    program = fractional.program.holding(fractional.regimes)
    instance, ranks = program.instance, program.instance.economics.ranks
    arrays = program.aimed(GOAL)
    breaches = sum(program.costs(least_breach(instance, ranks[: last + 1])) for last in range(len(ranks)))
    columns, steps = zip(*map(program.columns_of, WHOLE), strict=True)
    # Within a step the variables take their turns in the order of WHOLE.
    turns = np.concatenate([each + number / len(WHOLE) for number, each in enumerate(steps)])
    whole = turns < first_steps
    rounding = _Rounding(program, np.hstack(columns)[:, whole], turns[whole], arrays.cost + _DECISIVE * breaches)
    arrays = rounding.with_stops_chosen(replace(arrays, cost=arrays.cost + breaches))
    return Solution(program, rounding.rounded(arrays))


def _fixed(arrays: Arrays, columns: Ints, values: Floats) -> Arrays:
    return arrays.bounded(columns, values, values)


@dataclass(frozen=True, eq=False)
class _Rounding:
    """Makes `columns[member, cell]` whole, in the order of their `turns[cell]` and for all members at once.

    Each member's earliest fractions are rounded down, and up, and the rest is solved again for each way. So every row
    of the program still holds. The member keeps the way with the better `score`, as do all those of its branch.
    """

    program: LinearProgram
    columns: Ints
    turns: Floats
    score: Floats

    def with_stops_chosen(self, arrays: Arrays) -> Arrays:
        """Rounding cannot say which members stop. HiGHS chooses that in the shared steps, and none stop later."""
        stops, steps = self.program.columns_of("stopping")
        shared = ordered_steps(self.program.instance.branches)
        arrays = _fixed(arrays, stops[:, steps >= shared], np.zeros(1))
        if not arrays.upper[stops].any():
            return arrays
        first = self.columns[:, self.turns < shared].ravel()
        highs = mixed_integer(arrays, first, {"mip_max_nodes": _STOP_NODES, "mip_rel_gap": _WHOLE_ENOUGH})
        highs.run(interruptible=True)
        if not (found := highs.getSolution()).value_valid:
            return _fixed(arrays, stops, np.zeros(1))
        return _fixed(arrays, first, np.rint(Vertex.of(found).values[first]))

    def rounded(self, arrays: Arrays) -> Vertex:
        solve, branches = self.program.warm.program.solve, self.program.instance.branches
        vertex = solve(arrays)
        while (fractional := np.abs((at := vertex.values[self.columns]) - np.rint(at)) > _WHOLE_ENOUGH).any():
            first, teams = np.where(fractional, self.turns, np.inf).min(axis=1), np.arange(len(fractional))
            if (earliest := first.min()) < branches.shape[1]:
                first, teams = np.full_like(first, earliest), branches[:, int(earliest)]
            now = fractional & (self.turns == first[:, np.newaxis])
            settled = (self.turns <= first[:, np.newaxis]) & ~now
            arrays = _fixed(arrays, self.columns[settled], np.rint(at[settled]))
            try:
                vertex = solve(chosen := _fixed(arrays, self.columns[now], self._best_way(arrays, at[now], now, teams)))
            except InfeasibleError:  # Each member's way was possible, but not all of them together.
                vertex = solve(chosen := _fixed(arrays, self.columns[now], np.floor(at[now])))
            arrays = chosen
        return vertex

    def _best_way(self, arrays: Arrays, fractions: Floats, now: Flags, teams: Ints) -> Floats:
        """Whole values for the columns that are rounded `now`.

        A column is rewarded for going up. It is not forced to, since there may be too little water.
        """
        columns, floor = self.columns[now], np.floor(fractions)
        ways = [np.zeros(len(columns), dtype=bool), np.ones(len(columns), dtype=bool)]
        if now.sum(axis=1).max() > 1:
            ways.append(np.rint(fractions) > floor)
        trials = []
        for up in ways:
            cost = arrays.cost.copy()
            cost[columns[up]] += self._reward
            with suppress(InfeasibleError):
                trial = replace(arrays.bounded(columns, floor, floor + up), cost=cost)
                trials.append(self.program.warm.program.solve(trial).values)
        if not trials:
            raise InfeasibleError("No rounding of the units has a solution.", arrays.model())
        scores = [np.bincount(teams, (self.score * trial).reshape(len(teams), -1).sum(axis=1)) for trial in trials]
        best = np.argmax(scores, axis=0)[teams]
        return np.asarray(np.floor(np.array(trials)[best[np.nonzero(now)[0]], columns] + _WHOLE_ENOUGH))

    @property
    def _reward(self) -> float:
        """Far more than the largest plant can earn in a step."""
        instance = self.program.instance
        largest = max(1.0, *(instance.river.full_flows[plant] for plant in instance.river.units_of))
        return _DECISIVE * self.program.scale * instance.layout.stake * largest
