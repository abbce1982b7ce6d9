"""Stochastic dual dynamic programming (Pereira and Pinto, 1991), on a Markov chain of classes of wetness."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sohopy.simulation.situation import Cuts, TerminalCurves
from sohopy.system.arrays import Floats, Ints
from sohopy.valuation.ending import Ending
from sohopy.valuation.stages import Outcome, Stage, StageSolver


@dataclass(frozen=True, eq=False)
class Paths:
    """Runs of the policy through all stages: the `states[stage, path, state]` from which each stage started.

    `gaps[path]` is an unbiased estimate of how much less the policy earns than its cuts promise.
    """

    states: Floats
    gaps: Floats


@dataclass(frozen=True, eq=False)
class Problem:
    """The `stages` in order. What the last one leaves is worth the `closing` curves.

    A policy is a list with the cuts at the start of each stage, in which a class takes the place of a member. A single
    lake can have `refinements`: so many more trials in each stage, each between the two that leave the most in doubt.
    """

    solver: StageSolver
    stages: Sequence[Stage]
    closing: TerminalCurves
    refinements: int = 0

    def train(self, trials: Floats, passes: int, tick: Callable[[], object]) -> list[Cuts]:
        """Make cuts at the `trials[stage, trial, state]`, and then wherever the policy leads from the first."""
        policy = self.backward([], trials, tick)
        for seed in range(1, passes):
            classes = np.random.default_rng(seed).integers(len(policy[0].intercepts), size=len(trials[0]))
            policy = self.backward(policy, self.forward(policy, trials[0], classes, seed).states, tick)
        return policy

    def backward(self, policy: Sequence[Cuts], trials: Floats, tick: Callable[[], object]) -> list[Cuts]:
        """From the last stage to the first, add a cut in every class at each of the `trials[stage, trial, state]`."""
        improved: list[Cuts] = []
        for number in reversed(range(len(self.stages))):
            stage = self.stages[number]
            classes = np.arange(len(stage.branches.onward))
            solve = self.solver.pose(stage, self._ending(stage, improved[-1] if improved else None, classes), classes)
            intercepts, slopes = self._cuts(solve, trials[number])
            if policy:
                intercepts = np.hstack([policy[number].intercepts, intercepts])
                slopes = np.hstack([policy[number].slopes, slopes])
            improved.append(Cuts(intercepts, slopes, self.solver.limits))
            tick()
        return improved[::-1]

    def _cuts(self, solve: Callable[[Floats], Outcome], trials: Floats) -> tuple[Floats, Floats]:
        """The intercepts and slopes of a cut at each of the `trials[trial, state]`, and of the `refinements`."""
        found = [(state, solve(state)) for state in trials]
        for refinement in range(self.refinements + 1):
            states = np.array([state for state, _ in found])
            slopes = np.stack([outcome.slopes for _, outcome in found], axis=1)
            intercepts = np.column_stack([outcome.values for _, outcome in found]) - (slopes * states).sum(axis=2)
            if refinement < self.refinements:
                place, state = _least_known(states[:, 0], intercepts, slopes[..., 0], self.solver.economics.worth)
                found.insert(place, (state, solve(state)))
        return intercepts, slopes

    def forward(self, policy: Sequence[Cuts], starts: Floats, classes: Ints, seed: int = 0) -> Paths:
        """Follow the policy from `starts[path, state]` in those classes, drawing each stage's branch and next class.

        A path's gap is what its stages find missing of what the cuts promised for them. That has the same mean as the
        first promise less the sum of the path's gains, without the noise of its inflows.
        """
        random, paths = np.random.default_rng(seed), np.arange(len(starts))
        states, gaps = [starts], np.zeros(len(starts))
        for stage, cuts, later in zip(self.stages, policy, [*policy[1:], None], strict=True):
            outcome = self.solver.pose(stage, self._ending(stage, later, classes), classes)(states[-1])
            gaps += _by_class(cuts, states[-1])[paths, classes] - outcome.values
            if later:
                drawn = random.choice(len(stage.branches.chances), len(paths), p=stage.branches.chances)
                onward, left = stage.branches.onward[classes, drawn], outcome.ends[paths, drawn]
                gaps += later.mixed(onward).planes(left).min(axis=1) - (onward * _by_class(later, left)).sum(axis=1)
                classes = (onward.cumsum(axis=1)[:, :-1] < random.random((len(paths), 1))).sum(axis=1)
                states.append(left)
        return Paths(np.array(states), gaps)

    def _ending(self, stage: Stage, later: Cuts | None, classes: Ints) -> Ending:
        if later is None:
            return Ending(self.closing)
        return Ending.of(self.solver.river, later.mixed(np.concatenate(stage.branches.onward[classes])))


def _by_class(cuts: Cuts, states: Floats) -> Floats:
    """`[path, class]`: the value of `states[path, state]` in every class."""
    return np.asarray(cuts.planes(states[:, np.newaxis]).min(axis=2))


def _least_known(storages: Floats, intercepts: Floats, slopes: Floats, worth: float) -> tuple[int, Floats]:
    """Where a lake's next trial goes among the rising `storages`, and its storage: where two cuts `[class, cut]` cross.

    The value lies between the cuts and their chord, and the widest such gap is taken. Slopes far beyond the water's
    `worth` count only by their logarithm, or all trials would go to storages that no plan comes near.
    """
    falls, widths = -np.diff(slopes), np.diff(storages)
    reach = np.clip(np.diff(intercepts) / np.maximum(falls, 1e-9 * worth) - storages[:-1], 0.0, widths)
    gaps = np.abs(np.diff(np.arcsinh(slopes / worth))) * reach * (1 - reach / np.maximum(widths, 1e-300))
    cell = int(gaps.sum(axis=0).argmax())
    return cell + 1, storages[[cell]] + np.average(reach[:, cell], weights=gaps[:, cell] + 1e-300)
