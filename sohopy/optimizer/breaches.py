"""How far a plan breaks the limits that come before money, and which of two plans breaks them less."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sohopy.optimizer.backend.linear_program import Aim, Solution
from sohopy.optimizer.instance import Instance
from sohopy.simulation.limits import TRICKLE
from sohopy.system.arrays import Floats
from sohopy.system.pricing.ranks import WIDEST_SPAN, Rank
from sohopy.system.priorities import MONEY

_LIKELY = 0.5 + 1e-9  # A rank that is broken with a greater probability than this is not traded with any lower one.
_YIELDS = 0.999  # Two kinds may have one default price. The lower must still weigh less.
_BREACH_COST = 100  # Times the water's worth, so that the solver still tells the lightest rank of a block from nothing.


@dataclass(frozen=True, eq=False)
class Breaches:
    """What each member is `charged` under each rank. A block is a run of ranks that are weighed against each other."""

    instance: Instance
    charged: Mapping[Rank, Floats]

    @staticmethod
    def of(solution: Solution) -> "Breaches":
        ranks = solution.instance.economics.ranks
        return Breaches(solution.instance, {rank: solution.by_member(rank.form) for rank in ranks})

    def chance(self, rank: Rank) -> float:
        return float(self.instance.weights @ (self.charged[rank] > rank.rate * self._rounding))

    def is_likely(self, rank: Rank) -> bool:
        return self.chance(rank) > _LIKELY

    def first_block(self, ranks: Sequence[Rank]) -> Sequence[Rank]:
        """The leading ranks that can be weighed together, down to the first that is likely to be broken."""
        likely = (number for number, rank in enumerate(ranks) if self.is_likely(rank))
        return comparable(ranks[: next(likely, len(ranks)) + 1])

    def volume(self, block: Sequence[Rank]) -> float:
        """The expected breach of those ranks, as hm3 of the weightiest."""
        return sum(share * float(self.instance.weights @ self.charged[rank]) for rank, share in _shares(block).items())

    def difference(self, other: "Breaches") -> tuple[Sequence[Rank], float]:
        """The highest block in which two plans differ, and by how much this one breaks it less."""
        ranks: Sequence[Rank] = self.instance.economics.ranks
        while ranks:
            block = other.first_block(self.first_block(ranks))
            mine, theirs = self.volume(block), other.volume(block)
            lightest = min(rank.weight for rank in block) / max(rank.weight for rank in block)
            if abs(mine - theirs) > 20 * self._rounding * lightest + 1e-7 * mine:
                return block, theirs - mine
            ranks = ranks[len(block) :]
        return (), 0.0

    def lead_over(self, other: "Breaches") -> float:
        """Infinity for a plan that keeps the ranked limits better, its negative for a worse one, and else zero."""
        lead = self.difference(other)[1]
        return float(np.copysign(np.inf, lead)) if lead else 0.0

    @property
    def _rounding(self) -> float:
        return float(TRICKLE * self.instance.grid.volumes[0])


def gain(solution: Solution, other: Solution) -> float:
    """How much more a solution is worth than the other; infinitely more, or less, where they differ in a rank."""
    return Breaches.of(solution).lead_over(Breaches.of(other)) or solution.mean(MONEY) - other.mean(MONEY)


def comparable(ranks: Sequence[Rank]) -> Sequence[Rank]:
    """The leading ranks whose weights one objective can tell apart."""
    far = (number for number, rank in enumerate(ranks) if rank.weight * WIDEST_SPAN < ranks[0].weight)
    return ranks[: next(far, len(ranks))]


def least_breach(instance: Instance, block: Sequence[Rank]) -> Aim:
    """The aim that minimises the block's breaches, weighted by price and chance."""
    return {rank.form: -_BREACH_COST * instance.economics.worth * share for rank, share in _shares(block).items()}


def _shares(block: Sequence[Rank]) -> dict[Rank, float]:
    """The factors that turn each rank's charges into hm3 of the weightiest rank."""
    top = max(rank.weight for rank in block)
    return {rank: _YIELDS**place * rank.weight / top / rank.rate for place, rank in enumerate(block)}
