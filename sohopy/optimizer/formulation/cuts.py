"""The joint value of what a plan leaves: the water in all lakes, and what has been used of each limit over periods."""

from pyomo.core import Expression

from sohopy.optimizer.formulation.parts import Block, Inputs, Term, between, declare
from sohopy.optimizer.instance import Instance, Layout
from sohopy.system.river.limits import Limit


def add_cuts(m: Block, layout: Layout) -> None:
    """future <= intercept + slopes x (the water held in each lake, each period's total so far), for every cut.

    `future` counts in hm3 at the water's full worth, which keeps these rows on the scale of the storages.
    """
    count, limits = layout.cuts
    declare(m, "cut_intercept", "cut_slope")
    m.future, m.carried = between([0] if count else [], None), between(list(range(len(limits))), None)
    m.future_worth = Expression(expr=layout.economics.worth * sum(m.future.values()))
    # With cuts a lake's water is held in one segment, which has no value of its own.
    state = [*m.held.values(), *m.carried.values()]

    @m.Constraint(range(len(limits)))
    def carry_over(m: Block, number: int) -> Term:
        return m.carried[number] == _carried(m, layout, limits[number])

    @m.Constraint(range(count))
    def future_cut(m: Block, k: int) -> Term:
        return m.future[0] <= m.cut_intercept[k] + sum(m.cut_slope[k, i] * part for i, part in enumerate(state))


def _carried(m: Block, layout: Layout, limit: Limit) -> Term:
    """What the step after the last would start from."""
    (name,), t = limit.type.sides.values(), layout.river.steps_of(limit, layout.steps)[-1]
    goes_on, total, next_share, amount = (
        m.component(f"{name}_{part}") for part in ("goes_on", "total", "next_share", "amount")
    )
    return goes_on[t] * total[limit.element, t] + next_share[t] * amount[limit.element, t]


def cut_inputs(instance: Instance) -> Inputs:
    if not (cuts := instance.cuts):
        return {}
    worth = instance.economics.worth
    return {"cut_intercept": cuts.intercepts / worth, "cut_slope": cuts.slopes / worth}
