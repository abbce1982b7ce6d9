"""What members decide together: the orders, and the measures of risk."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pyomo.core import Constraint, Expression

from sohopy.optimizer.formulation.limits import bound
from sohopy.optimizer.formulation.parts import Block, Term, between, offer, offered, quantity
from sohopy.optimizer.formulation.regimes import Either
from sohopy.optimizer.instance import Layout
from sohopy.simulation.limits import TRICKLE
from sohopy.simulation.trace import Trace
from sohopy.system.arrays import Ints
from sohopy.system.river.limits import ABOVE
from sohopy.system.river.river import River

# For each quantity that is ordered: the variable of its order, and that of the part of the order that is cut.
ORDERS = {
    "release": ("order", "cut"),
    "diverted": ("diversion_order", "diversion_cut"),
    "pumped": ("pump_order", "pump_cut"),
    "withheld": ("withholding_order", "withholding_cut"),
}
# Variables that are one and the same for all members.
SHARED_BY_ALL = ("value_at_risk", "flood_at_risk", "breach", "bid")
# Variables whose weighted mean over the members may not be positive.
BOUNDED_IN_MEAN = ("flood_risk",)


def orders_of(river: River) -> dict[str, tuple[str, str]]:
    """Add to `ORDERS` those of the diversions that stand in a list."""
    return {way: (f"{way}_order", f"{way}_cut") for way in river.diversions} | ORDERS


def shared_in_branch(river: River) -> tuple[str, ...]:
    """Name the variables `[element, step]` that are one and the same for the members of a branch."""
    return (*(order for order, _ in orders_of(river).values()), "unit_order")


def add_orders(m: Block, layout: Layout, name: str, low: Term, high: Term, *, may_cut: bool = True) -> None:
    """quantity + cut = order + forced, in m3/s: a member that is too dry for its branch's order may cut it.

    A work may offer a part of the quantity as forced, which comes on top of the order.
    """
    cells = [(element, t) for element, t in offered(m, name) if t < layout.shared_steps]
    order, cut = between(cells, low, high), between(cells, 0, None if may_cut else 0)
    names = orders_of(layout.river)[name]
    for variable_name, variable in zip(names, (order, cut), strict=True):
        m.add_component(variable_name, variable)

    def follow(m: Block, *cell: Any) -> Term:
        return quantity(m, name, *cell) + cut[cell] == order[cell] + quantity(m, f"forced_{name}", *cell)

    m.add_component(f"follow_{names[0]}", Constraint(cells, rule=follow))
    offer(m, "cut", cut)


def cut_only_if(
    m: Block,
    layout: Layout,
    name: str,
    wants: Callable[[str, int], Sequence[Term]],
    want: Callable[[Trace], Ints | int] = lambda _: 1,
) -> None:
    """An order is cut only where one of the terms that `wants` gives is at its least, such as the water that is left.

    `want` says which of them it is in a simulated river, counted from 1.
    """
    terms = {cell: (cut, *wants(*cell)) for cell, cut in m.component(orders_of(layout.river)[name][1]).items()}

    def taken(trace: Trace) -> Ints:
        return np.where(trace.ordered(name) - trace[name] > TRICKLE, want(trace), 0)

    m.regimes.append(Either(terms, taken, is_slack=True))


def add_flood_risk_limits(m: Block, layout: Layout) -> None:
    """mean of (at_risk + excess / risk) <= flood_flow + breach, with excess >= flow - at_risk, in m3/s.

    The left side is the mean flow of the wettest `risk` share of the members (Rockafellar and Uryasev's CVaR).
    """
    risk = layout.risk
    floods = layout.river.flood_limits if risk.flood else {}
    cells = [(point, t) for point, t in layout.cells(floods) if risk.flood_at(t) < 1]
    m.flood_at_risk, m.flood_risk = between(cells), between(cells, None)
    m.flood_excess, m.breach = between(cells), between(cells)
    volume = sum(layout.volumes[t] * flow for (_, t), flow in m.breach.items())
    m.risk_breaches = Expression(expr=layout.economics.penalties.overflow * volume)

    @m.Constraint(cells)
    def flood_tail(m: Block, point: str, t: int) -> Term:
        return m.flood_excess[point, t] >= quantity(m, "flow", point, t) - m.flood_at_risk[point, t]

    @m.Constraint(cells)
    def flood_tail_mean(m: Block, point: str, t: int) -> Term:
        tail_mean = m.flood_at_risk[point, t] + m.flood_excess[point, t] / risk.flood_at(t)
        return m.flood_risk[point, t] == tail_mean - bound(m, floods[point], ABOVE, t) - m.breach[point, t]


def add_utility(m: Block, layout: Layout) -> None:
    """utility = (1 - aversion) x value + aversion x (value_at_risk - shortfall / tail) - breaches - unease.

    With shortfall >= value_at_risk - value, the weighted mean of the bracket is the CVaR of the value.
    `unease` is what steers a plan and is never charged to it.
    """
    risk, once = layout.risk, [0] if layout.risk.aversion else []
    m.value_at_risk, m.shortfall = between(once, None), between(once)
    unit = layout.stake  # Keeps this row on the scale of the flows.

    @m.Constraint(once)
    def value_tail(m: Block, _: int) -> Term:
        return m.shortfall[0] >= m.value_at_risk[0] - m.worth / unit

    cvar = unit * sum(m.value_at_risk[i] - m.shortfall[i] / risk.tail for i in once)
    m.unease = Expression(expr=m.unsteadiness + m.crowding)
    m.utility = Expression(expr=(1 - risk.aversion) * m.worth + risk.aversion * cvar - m.risk_breaches - m.unease)
