"""One program, solved for what matters in its order: the ranked limits, and then money.

Each stage keeps to the optima of those before it. A plan that breaks no ranked limit at the default prices is already
the best one, so most days take one solve.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from sohopy.optimizer.backend.face import Face
from sohopy.optimizer.backend.solution import Solution
from sohopy.optimizer.backend.solver import Aim, Posed
from sohopy.optimizer.instance import Instance
from sohopy.simulation.limits import TRICKLE
from sohopy.system.arrays import Floats, Ints
from sohopy.system.pricing.ranks import WIDEST_SPAN, Rank
from sohopy.system.priorities import PEAKS

GOAL: Aim = {"goal": 1.0}
UTILITY: Aim = {"utility": 1.0}
# A rank that is broken with a greater probability than this is not traded with any lower one.
_LIKELY = 0.5 + 1e-9


@dataclass(frozen=True, eq=False)
class Standing:
    """How a plan stands with the ranked limits: what each member is `charged` under each rank."""

    instance: Instance
    charged: Mapping[Rank, Floats]

    @staticmethod
    def of(solution: Solution) -> "Standing":
        ranks = solution.instance.economics.ranks
        return Standing(solution.instance, {rank: solution.by_member(rank.form) for rank in ranks})

    def chance(self, rank: Rank) -> float:
        return float(self.instance.weights @ (self.charged[rank] > rank.rate * self._rounding))

    def breaks(self, ranks: Sequence[Rank]) -> bool:
        return any(map(self.chance, ranks))

    def through_likely(self, ranks: Sequence[Rank]) -> Sequence[Rank]:
        """Those ranks, down to the first that is likely to be broken."""
        likely = (number for number, rank in enumerate(ranks) if self.chance(rank) > _LIKELY)
        return ranks[: next(likely, len(ranks)) + 1]

    def volume(self, block: Sequence[Rank]) -> float:
        """The expected breach of those ranks, as hm3 of the weightiest."""
        return sum(share * float(self.instance.weights @ self.charged[rank]) for rank, share in _shares(block).items())

    def difference(self, other: "Standing") -> tuple[Sequence[Rank], float]:
        """The highest ranks in which two plans differ, and by how much this one breaks them less."""
        ranks: Sequence[Rank] = self.instance.economics.ranks
        while ranks:
            block = other.through_likely(self.through_likely(_comparable(ranks)))
            mine, theirs = self.volume(block), other.volume(block)
            lightest = min(rank.weight for rank in block) / max(rank.weight for rank in block)
            if abs(mine - theirs) > 20 * self._rounding * lightest + 1e-7 * mine:
                return block, theirs - mine
            ranks = ranks[len(block) :]
        return (), 0.0

    def lead_over(self, other: "Standing") -> float:
        """Infinity for a plan that keeps the ranked limits better, its negative for a worse one, and else zero."""
        lead = self.difference(other)[1]
        return float(np.copysign(np.inf, lead)) if lead else 0.0

    @property
    def _rounding(self) -> float:
        return float(TRICKLE * self.instance.grid.volumes[0])


@dataclass(frozen=True, eq=False)
class Staged:
    """The best solution in the `chosen` regimes.

    The `stages` came before money, and their optima are `ranked`. The lower ranks are `kept` without a stage.
    """

    solution: Solution
    posed: Posed
    chosen: Ints | None
    stages: tuple[Aim, ...] = ()
    ranked: Face | None = None
    kept: Sequence[Rank] = ()

    @cached_property
    def standing(self) -> Standing:
        return Standing.of(self.solution)

    @property
    def regimes(self) -> Ints:
        """The regimes that were chosen. Where no search was needed, the reliefs count as shut."""
        return (
            self.solution.template.regimes.shut_reliefs(self.solution.distances) if self.chosen is None else self.chosen
        )

    def without_tie_break(self) -> Solution:
        """The last stage solved for money alone."""
        return self.posed.solve(UTILITY, self.ranked or self.posed.face(self.regimes))

    def gain_over(self, other: "Staged") -> float:
        """How much more this solution is worth; infinitely more, or less, where it differs in a ranked limit."""
        return self.standing.lead_over(other.standing) or self.solution.objective - other.solution.objective


def is_settled(solution: Solution) -> bool:
    """Whether a solution for the goal alone leaves the stages nothing to do."""
    return not Standing.of(solution).breaks(solution.instance.economics.ranks)


def in_stages(posed: Posed, chosen: Ints) -> Staged:
    """Find the best solution within the chosen regimes, ties aside."""
    return _from_stage(posed, chosen, (), posed.face(chosen), posed.instance.economics.ranks)


def narrowed(wider: Staged, chosen: Ints) -> Staged:
    """The best solution within more regimes that does as well in the `wider` one's stages, which are not repeated."""
    assert wider.ranked is not None
    return _from_stage(wider.posed, chosen, wider.stages, wider.ranked & wider.posed.face(chosen), wider.kept)


def _from_stage(posed: Posed, chosen: Ints, stages: tuple[Aim, ...], face: Face, ranks: Sequence[Rank]) -> Staged:
    while True:
        solution = posed.solve(GOAL, face)
        if PEAKS not in posed.instance.extras and peaks_rank(posed.instance) and floods(solution):
            return in_stages(posed.with_forms(PEAKS), chosen)
        if not Standing.of(solution).breaks(ranks):
            return Staged(solution, posed, chosen, stages, face, ranks)
        block, least = least_breach(posed, ranks, partial(posed.solve, face=face))
        stages, face, ranks = (*stages, breach_aim(posed, block)), least.optima(), ranks[len(block) :]


def least_breach(
    posed: Posed, ranks: Sequence[Rank], solve: Callable[[Aim], Solution]
) -> tuple[Sequence[Rank], Solution]:
    """Minimise the breaches, weighted by price and chance, down to the first rank that is likely to be broken."""
    block = _comparable(ranks)
    while True:
        least = solve(breach_aim(posed, block))
        if len(shorter := Standing.of(least).through_likely(block)) == len(block):
            return block, least
        block = shorter


def peaks_rank(instance: Instance) -> bool:
    return any(rank.form == PEAKS for rank in instance.economics.ranks)


def floods(solution: Solution) -> bool:
    limits = solution.instance.river.flood_limits.values()
    return any(solution.largest(name) > TRICKLE for name in {n for limit in limits for n in limit.type.sides.values()})


def _comparable(ranks: Sequence[Rank]) -> Sequence[Rank]:
    """The leading ranks whose weights one objective can tell apart."""
    far = (number for number, rank in enumerate(ranks) if rank.weight * WIDEST_SPAN < ranks[0].weight)
    return ranks[: next(far, len(ranks))]


def _shares(block: Sequence[Rank]) -> dict[Rank, float]:
    """The factors that turn each rank's charges into hm3 of the weightiest rank."""
    top = max(rank.weight for rank in block)
    return {rank: rank.weight / top / rank.rate for rank in block}


def breach_aim(posed: Posed, block: Sequence[Rank]) -> Aim:
    """The block's breaches, scaled so that the solver still tells its lightest rank from nothing."""
    return {rank.form: -100 * posed.instance.economics.worth * share for rank, share in _shares(block).items()}
