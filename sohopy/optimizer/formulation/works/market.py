"""The sale of the river's net output. Its variables stand at one of the machines, since all trade at one price."""

from sohopy.optimizer.formulation.parts import Block, Inputs, Term, Work, between, declare, offer, quantity
from sohopy.optimizer.instance import Instance, Layout
from sohopy.optimizer.reference import Reference
from sohopy.system.river.sales import Sales

# Among a layout's extras, it has the program choose the size of so many blocks of each step's bid.
BIDS, BLOCKS = "bids", 3


def add_sales(m: Block, layout: Layout) -> None:
    """power - pumping + undelivered - unsold = sold + the blocks of the bid that the member's price reaches, in MW.

    All members share the blocks. The first may be negative, which is a purchase, and the curve rises by the others.
    """
    river = layout.river
    cells = [(river.machines[0], t) for t in range(layout.steps)] if river.sells else []
    blocks = range(BLOCKS if BIDS in layout.extras else 0)
    declare(m, "least_sold", "most_sold", "imbalance_price", "reached")
    m.sold = between(cells, lambda _, t: m.least_sold[t], lambda _, t: m.most_sold[t])
    m.bid = between([(*cell, k) for cell in cells for k in blocks], lambda _, t, k: 0 if k else None)
    m.undelivered, m.unsold = between(cells), between(cells)
    missed = {(at, t): layout.hours[t] * (m.undelivered[at, t] + m.unsold[at, t]) for at, t in cells}
    offer(m, "revenue", {cell: m.imbalance_price[cell[1]] * mwh for cell, mwh in missed.items()}, -1)

    @m.Constraint(cells)
    def delivery(m: Block, at: str, t: int) -> Term:
        net = sum(quantity(m, "power", name, t) - quantity(m, "pumping", name, t) for name in river.machines)
        bid = sum(m.reached[k, t] * m.bid[at, t, k] for k in blocks)
        return net + m.undelivered[at, t] - m.unsold[at, t] == m.sold[at, t] + bid


def _inputs(instance: Instance, reference: Reference) -> Inputs:
    if not instance.river.sells:
        return {}
    sales, prices = Sales.of(instance.conditions), instance.prices[:, instance.river.market_row]
    least, most = sales.range_at(prices)
    return {
        "least_sold": least,
        "most_sold": most,
        "imbalance_price": sales.penalty[None],
        "reached": sales.reached(prices),
    }


WORK = Work(rows=add_sales, inputs=_inputs)
