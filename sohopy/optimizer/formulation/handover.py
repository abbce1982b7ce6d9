"""A plan's hand-over to the water values, at the step from which its members foresee more than an operator will.

After its shared steps each member knows its own future, so waiting looks free and a full lake looks safe. The water
values have no such foresight. The block `near` is the same member with a horizon that ends at the hand-over. It takes
the same flows, and values what they leave by the water values.
"""

from pyomo.core import Block as PyomoBlock
from pyomo.core import Constraint

from sohopy.optimizer.formulation.parts import Block, Term, offered, quantity
from sohopy.optimizer.formulation.sharing import orders_of
from sohopy.optimizer.instance import Layout

# The weight of the water values. The rest is left to the members' later steps, which makes a whole plan of them.
_LEANING = 0.9


def add_near_block(m: Block) -> Block:
    m.near = PyomoBlock(concrete=True)
    return m.near


def add_handover(m: Block, layout: Layout) -> None:
    """near flow = flow, for all that is ordered. `crowding` takes back most of what foresight adds to the worth."""
    if not (near := layout.near):
        return
    names = orders_of(layout.river)
    cells = [(name, element, t) for name in names for element, t in offered(m, name) if t < near.steps]
    m.same_flow = Constraint(cells, rule=_same_flow)
    m.crowding.expr += _LEANING * (m.worth + m.orders_cut - m.near.worth)


def _same_flow(m: Block, name: str, element: str, t: int) -> Term:
    return quantity(m.near, name, element, t) == quantity(m, name, element, t)
