"""A free crest, whose flow is no choice."""

from sohopy.optimizer.formulation.parts import Block, Work, offer, quantity
from sohopy.optimizer.formulation.regimes import add_curve
from sohopy.optimizer.instance import Layout


def add_crests(m: Block, layout: Layout) -> None:
    """spillway = spillway_curve at the storage with which the step ends, in m3/s."""
    lakes = layout.river.reservoirs
    curves = {name: lake.spillway_curve.over(0.0, lake.capacity) for name, lake in lakes.items() if lake.spillway_curve}
    storage = {cell: quantity(m, "storage", *cell) for cell in layout.cells(curves)}
    spillway = add_curve(m, "crest", curves, storage, lambda trace: trace["storage"])
    for name, sign in (("spillway", 1), ("flow", 1), ("gain", -1), ("unchosen", 1)):
        offer(m, name, spillway, sign)


WORK = Work(add_crests)
