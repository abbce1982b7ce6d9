"""The parts of an element's outflow that the plan sends other ways."""

from functools import partial

from sohopy.optimizer.formulation.parts import Block, Inputs, Term, Work, as_given, between, declare, offer
from sohopy.optimizer.formulation.sharing import add_orders, cut_only_if
from sohopy.optimizer.formulation.works.reaches import outflow
from sohopy.optimizer.instance import Instance, Layout
from sohopy.optimizer.reference import Reference
from sohopy.system.river.elements import max_flow_key


def add_diversions(m: Block, layout: Layout) -> None:
    """0 <= diverted <= max_diversion, in m3/s. Where an element has several, each is numbered and they add up."""
    for carried, names in layout.river.diversions.items():
        declare(m, max_flow_key(carried))
        most = m.component(max_flow_key(carried))
        m.add_component(carried, flow := between(layout.cells(names), 0, most))
        offer(m, carried, flow)
        offer(m, "aside", flow)
        add_orders(m, layout, carried, 0, most)
        if carried != "diverted":
            offer(m, "diverted", flow)


def add_diversion_limits(m: Block, layout: Layout) -> None:
    """flow - spilled - diverted = undiverted >= 0, in m3/s: an element cannot divert more than leaves it."""
    cells = layout.cells(layout.river.having("diversion"))
    m.undiverted = between(cells)

    def left_after(carried: str, name: str, t: int) -> list[Term]:
        in_turn = list(layout.river.elements[name].diversions)
        later = in_turn[in_turn.index(carried) + 1 :]
        return [m.undiverted[name, t] + sum(m.component(each)[name, t] for each in later)]

    for carried in layout.river.diversions:
        cut_only_if(m, layout, carried, partial(left_after, carried))

    @m.Constraint(cells)
    def diversion_limit(m: Block, name: str, t: int) -> Term:
        return outflow(m, name, t) == m.undiverted[name, t]


def _inputs(instance: Instance, reference: Reference) -> Inputs:
    return as_given(instance, *map(max_flow_key, instance.river.diversions))


WORK = Work(add_diversions, add_diversion_limits, _inputs)
