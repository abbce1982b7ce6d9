"""Which withdrawals give way to another limit."""

from collections.abc import Mapping, Sequence

from sohopy.system.casefile.penalties import GivenPenalties
from sohopy.system.pricing.ranks import Charge, Rank, gravity_of
from sohopy.system.river.limits import Limit
from sohopy.system.river.river import River

_HELPED_BY_WITHDRAWING = ("overflow", "flood")


def yielding_withdrawals(
    river: River, given: GivenPenalties, ranks: Sequence[Rank], prices: Mapping[Charge, float]
) -> tuple[str, ...]:
    """List the elements whose withdrawal has a price of its own, or ranks below a limit that its water could serve.

    Only what the user has said of single limits counts. Otherwise a withdrawal is served before the water goes on.
    """
    priced = {river.limit_names[name] for name in given.own}
    singled_out = priced | {river.limit_names[name] for name in given.order}

    def gives_way(withdrawal: Limit) -> bool:
        own = gravity_of(withdrawal, ranks, prices[withdrawal])
        reached = {withdrawal.element, *river.below(withdrawal.element)}
        return any(
            gravity_of(limit, ranks, prices[limit]) < own and any(name in reached for name, _, _ in limit.terms)
            for limit in river.soft_limits
            if limit.type.kind not in _HELPED_BY_WITHDRAWING
            and not limit.is_share
            and (limit.name in singled_out or limit.penalty is not None)
        )

    withdrawals = (limit for limit in river.soft_limits if limit.type.quantity == "withdrawn" and limit.type.by_work)
    return tuple(limit.element for limit in withdrawals if limit.name in priced or gives_way(limit))
