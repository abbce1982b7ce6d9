"""Which limits come before money, and in what order."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from sohopy.system.priorities import MONEY, ORDER, PEAKS, priority_of
from sohopy.system.river.limits import Limit

# One objective can weigh prices that are this many times apart. Beyond that the dearer one gets a stage of its own.
WIDEST_SPAN = 1e5
SPILL = "spill"
_DEAREST = 1e3  # The most that the program charges for a ranked limit, as a multiple of the water's worth.
_PEAK_SHARE = 0.8  # A flood's peak weighs less than its volume, and more than any lower kind.
_RUNG = 3.0  # How much more each limit of `order` weighs than the next, where the members' chances are weighed too.

Charge = Limit | str  # A limit, or SPILL.


@dataclass(frozen=True, eq=False)
class Rank:
    """Charges that are minimised together, before any lower rank and before money.

    `form` names their sum in the program, where the dearest costs `rate` for each hm3. Against other ranks that hm3
    counts as `weight`, which may be far more than a solver could take. A `priced` rank is a trade with money
    after all, at a price too high to be weighed in the same solve.
    """

    form: str
    charges: tuple[Charge, ...]
    weight: float
    rate: float
    priced: bool = False


def ranks_of(
    prices: Mapping[Charge, float], given: Collection[Charge], order: Sequence[str], worth: float
) -> tuple[Rank, ...]:
    """List the ranks, highest first, from each charge's price for one hm3 and those that the user has `given`."""
    places = {limit: _place(limit, order) for limit in prices if isinstance(limit, Limit)}
    listed = priority_of(ORDER)
    # The limits in `order` are ranked whatever else has a price, so an overflow that outweighs money stays above them.
    anyway = {limit for limit, (row, _) in places.items() if row == listed}
    anyway |= {limit for limit, (row, _) in places.items() if order and row < listed and prices[limit] > worth}
    priced = (places[limit] for limit in places if limit in given and limit not in anyway)
    first_priced = min(priced, default=(priority_of(MONEY), 0))
    ranked = [
        limit for limit in sorted(places, key=places.__getitem__) if places[limit] < first_priced or limit in anyway
    ]
    traded = {charge: price for charge, price in prices.items() if charge not in ranked}
    groups = [(place[0], tuple(limits)) for place, limits in groupby(ranked, places.__getitem__)]
    floor = max([worth, *(prices[limit] for limit, place in places.items() if place[0] > listed)])
    weighed = [*_weighed(groups, prices, floor), *_far_above(traded, worth)]
    ranks = [
        Rank(f"rank_{number}", charges, weight, min(weight, _DEAREST * worth), priced=number >= len(groups))
        for number, (charges, weight) in enumerate(weighed)
    ]
    floods = [limit for limit in places if limit.type.kind == "flood"]
    if floods and first_priced[0] > priority_of("flood"):
        above = sum(place < priority_of(PEAKS) for place, _ in groups)
        ranks.insert(
            above, Rank(PEAKS, (), _PEAK_SHARE * min(prices[limit] for limit in floods if not limit.is_stage), worth)
        )
    return tuple(ranks)


def gravity_of(limit: Limit, ranks: Sequence[Rank], price: float) -> tuple[int, float]:
    """A key that sorts a river's limits as its plans do: by rank, and then by price. The gravest comes first."""
    return next((number for number, rank in enumerate(ranks) if limit in rank.charges), len(ranks)), -price


def _place(limit: Limit, order: Sequence[str]) -> tuple[int, int]:
    """The limit's row in the table of priorities, and its turn within the row of `order`."""
    if limit.name in order and limit.type.gravity > priority_of(ORDER) and not limit.is_share:
        return priority_of(ORDER), order.index(limit.name)
    return limit.type.gravity, 0


def _weighed(
    groups: Sequence[tuple[int, tuple[Limit, ...]]], prices: Mapping[Charge, float], floor: float
) -> list[tuple[tuple[Charge, ...], float]]:
    """Each group weighs as its price, but that the limits of `order`, and overflow above them, climb from `floor`."""
    weighed = list[tuple[tuple[Charge, ...], float]]()
    climbing = False
    for place, limits in reversed(groups):
        weight = max(prices[limit] for limit in limits)
        if climbing := climbing or place == priority_of(ORDER):
            floor = weight = max(weight, _RUNG * floor)
        weighed.insert(0, (limits, weight))
    return weighed


def _far_above(prices: Mapping[Charge, float], worth: float) -> Iterator[tuple[tuple[Charge, ...], float]]:
    """The prices that are too high to be traded with money, in groups that can be traded with one another."""
    for tier in _tiers(sorted({worth, *(price for price in prices.values() if price > worth)}, reverse=True))[:-1]:
        yield tuple(charge for charge, price in prices.items() if price in tier), tier[0]


def _tiers(prices: list[float]) -> list[list[float]]:
    """Part falling prices at their widest gaps, until no part spans too much."""
    if prices[0] <= WIDEST_SPAN * prices[-1]:
        return [prices]
    gap = int(np.argmax(np.divide(prices[:-1], prices[1:]))) + 1
    return [*_tiers(prices[:gap]), *_tiers(prices[gap:])]
