"""Water that leaves the river at a lake or a point."""

import numpy as np

from sohopy.optimizer.formulation.parts import Block, Term, Work, as_given, between, declare, offer
from sohopy.optimizer.formulation.regimes import Either
from sohopy.optimizer.formulation.sharing import add_orders
from sohopy.optimizer.formulation.works.lakes import water_at
from sohopy.optimizer.instance import Layout
from sohopy.simulation.limits import TRICKLE
from sohopy.simulation.trace import Trace
from sohopy.system.arrays import Flags


def add_withdrawals(m: Block, layout: Layout) -> None:
    """withdrawn = withdrawal - unserved, in m3/s."""
    declare(m, "withdrawal")
    m.unserved = between(layout.cells(layout.river.having("withdrawal")), 0, m.withdrawal)
    withdrawn = {cell: m.withdrawal[cell] - unserved for cell, unserved in m.unserved.items()}
    offer(m, "withdrawn", withdrawn)
    offer(m, "gain", withdrawn, -1)


def add_withholding(m: Block, layout: Layout) -> None:
    """unserved = withheld + dry, in m3/s, where a withdrawal yields. The plan orders what is withheld.

    Any other withdrawal is served first, and so falls short only where no water is left.
    """
    cells = layout.cells(layout.economics.yielding)
    m.withheld = between(cells, 0, m.withdrawal)
    # A member that has its own orders withholds what it lacks.
    m.dry = between(cells, 0, lambda _, t: None if t < layout.shared_steps else 0)
    offer(m, "withheld", m.withheld)
    add_orders(m, layout, "withheld", 0, m.withdrawal, may_cut=False)

    @m.Constraint(cells)
    def withholding(m: Block, name: str, t: int) -> Term:
        return m.unserved[name, t] == m.withheld[name, t] + m.dry[name, t]

    def taken(trace: Trace) -> Flags:
        return np.asarray(trace.condition("withdrawal") - trace["withheld"] - trace["withdrawn"] > TRICKLE)

    short = {**m.unserved, **m.dry}
    m.regimes.append(Either({cell: (flow, water_at(m, layout, *cell)) for cell, flow in short.items()}, taken))


WORK = Work(add_withdrawals, add_withholding, lambda instance, _: as_given(instance, "withdrawal"))
