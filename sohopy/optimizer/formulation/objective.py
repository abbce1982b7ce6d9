"""What a member's trajectory is worth, and how ties are broken."""

from collections.abc import Iterator

from pyomo.core import Expression

from sohopy.optimizer.formulation.limits import breaches
from sohopy.optimizer.formulation.parts import Block, Term, declare, offered, quantity
from sohopy.optimizer.instance import Layout
from sohopy.system.pricing.ranks import SPILL, Charge

# The most that the tie-break adds to an hm3, as a share of the most that an hm3 can earn.
_TIE = 1e-4
# With no weight on the mean, the members outside the tail would run at random. They keep this much.
_LEAST_MEAN_WEIGHT = 1e-3
_CAUTION = 1e3  # A first solve takes an hm3 of free slack to cost this many times the water's worth.


def add_worth(m: Block, layout: Layout) -> None:
    """worth = price x energy - penalties + the value of the water left, in money.

    A cut costs as much as overflow. `ranked` has the penalties of each rank, and `caution` prices the free slacks.
    """
    declare(m, "water_value")
    economics, charges = layout.economics, _charges(m, layout)
    m.revenue = Expression(expr=sum(offered(m, "revenue").values()))
    m.water_left = Expression(expr=sum(m.water_value[index] * held for index, held in m.held.items()) + m.future_worth)
    m.orders_cut = Expression(expr=economics.penalties.overflow * _volume(m, layout, "cut"))
    m.penalties = Expression(expr=sum(charges.values()) + m.orders_cut)
    m.worth = Expression(expr=m.revenue - m.penalties + m.water_left)
    m.windfall = Expression(expr=economics.worth * (_volume(m, layout, "free_slack") + _volume(m, layout, "deficit")))
    m.caution = Expression(expr=_CAUTION * economics.worth * _volume(m, layout, "free_slack"))
    m.ranked = {rank.form: sum(map(charges.__getitem__, rank.charges)) for rank in economics.ranks if rank.charges}
    for rank in economics.ranks[:1]:
        m.ranked[rank.form] += m.risk_breaches


def _charges(m: Block, layout: Layout) -> dict[Charge, Term]:
    """The penalties for each limit, and for spill, which is charged by the MWh that it would have made."""
    economics = layout.economics
    charges: dict[Charge, Term] = {SPILL: economics.penalties.spill * sum(offered(m, "spillage").values())}
    for limit in layout.river.soft_limits:
        price = economics.price_of(limit, layout.grid).tolist()
        charges[limit] = sum(price[t] * breach for t, breach in breaches(m, layout, limit))
        if limit.type.beyond:
            charges[limit] += economics.rate_of(limit) * quantity(m, "no_room", limit.element, 0)
    return charges


def _volume(m: Block, layout: Layout, name: str) -> Term:
    return sum(layout.volumes[t] * flow for (_, t), flow in offered(m, name).items())


def add_tie_break(m: Block, layout: Layout) -> None:
    """goal = utility + a nudge to generate sooner; to spill, and break limits, later; and to keep water upstream."""
    river = layout.river
    span = layout.edges[-1]
    sooner = [volume * (span - edge) / span for volume, edge in zip(layout.volumes, layout.edges, strict=False)]
    share = {name: rated / sum(river.rated_power.values()) for name, rated in river.rated_power.items()}
    generating = sum(sooner[t] * share[plant] * flow for (plant, t), flow in offered(m, "turbined").items())
    wasting = sum(sooner[t] * flow for t, flow in _wastes(m, layout))
    letting_go = sum(
        weight * sooner[t] * _reluctance(layout, name) * flow
        for order, weight in (("release", 1.0), ("aside", 0.3))
        for (name, t), flow in offered(m, order).items()
    )
    weaker = 0.2 * min(share.values(), default=1.0)
    disorder = 0.01 / layout.steps * sum(offered(m, "disorder").values())  # Curves fill in order, all else equal.
    nudge = _TIE * layout.economics.worth * (generating - weaker * (wasting + letting_go + disorder))
    mean_weight = max(1 - layout.risk.aversion, _LEAST_MEAN_WEIGHT)
    m.goal = Expression(expr=m.utility + mean_weight * nudge + (mean_weight - (1 - layout.risk.aversion)) * m.worth)


def _wastes(m: Block, layout: Layout) -> Iterator[tuple[int, Term]]:
    """Each step with a flow that is spilled, or that breaks a limit."""
    yield from ((t, flow) for (_, t), flow in [*m.spill.items(), *m.overflow.items(), *offered(m, "unchosen").items()])
    for limit in layout.river.soft_limits:
        if (limit.type.unit, limit.type.measure) == ("m3/s", "step"):
            yield from breaches(m, layout, limit)


def _reluctance(layout: Layout, name: str) -> float:
    """Larger upstream, different for every element, and adding up to less than 1 along any way down."""
    count = len(layout.river.elements)
    return float((1 + (1 - layout.river.rows[name] / count) ** 0.5) / (2.5 * max(len(layout.river.reservoirs), 1)))
