"""How water gets from one element to the next."""

from bisect import bisect_right
from collections.abc import Iterator

import numpy as np

from sohopy.optimizer.formulation.parts import Block, Inputs, Term, Work, declare, offer, quantity
from sohopy.optimizer.instance import Instance, Layout
from sohopy.optimizer.reference import Reference
from sohopy.system.river.reaches import Reach
from sohopy.system.river.tail import tail_flows


def add_inflows(m: Block, layout: Layout) -> None:
    """Each element gains its local inflow, in m3/s."""
    declare(m, "inflow", "travelling", "steady_flow")
    for name in ("inflow", "gain"):
        offer(m, name, {cell: m.inflow[cell] for cell in layout.cells(layout.river.having("inflow"))})


def arrivals(m: Block, layout: Layout, name: str, t: int) -> Term:
    """The delayed outflows from upstream, and all that the works at the element give or take, in m3/s."""
    return from_upstream(m, layout, name, t) + quantity(m, "gain", name, t)


def from_upstream(m: Block, layout: Layout, name: str, t: int) -> Term:
    """What the delays deliver, and what routing adds to that or holds back, in m3/s."""
    delayed = (
        share * sent(m, layout, reach, then)
        for reach in layout.river.reaches_into[name]
        for then, share in shares_sent(layout, reach, *layout.edges[t : t + 2])
    )
    return sum(delayed) + quantity(m, "unrouted", name, t)


def shares_sent(layout: Layout, reach: Reach, first: int, end: int) -> Iterator[tuple[int, float]]:
    """Each step that sent the water of the ticks from `first` to `end`, and its share. Earlier steps are ticks."""
    edges, since = layout.edges, first - reach.travel
    while since < end - reach.travel:
        then = bisect_right(edges, since) - 1 if since >= 0 else int(since // 1)
        until = min(edges[then + 1] if then >= 0 else then + 1, end - reach.travel)
        yield then, (until - since) / (end - first)
        since = until


def sent(m: Block, layout: Layout, reach: Reach, t: int) -> Term:
    """What entered a reach in step t: before the start, within the plan, or after the source's last step.

    A branch that has run out goes on at its steady flow. Otherwise the longer branch of a confluence would find the
    turbines and the channel empty, and dump water in its last steps.
    """
    source, river = reach.source, layout.river
    if t < 0:
        return m.travelling[reach.number, -1 - t]
    if t >= layout.steps + river.tails[source]:
        return 0.0 if reach.diverted or reach.target in river.reservoirs else m.steady_flow[source]
    return quantity(m, reach.carries, source, t) if reach.diverted else outflow(m, source, t)


def outflow(m: Block, name: str, t: int) -> Term:
    """What leaves an element by its main way, in m3/s."""
    return quantity(m, "flow", name, t) - quantity(m, "aside", name, t)


def _inputs(instance: Instance, reference: Reference) -> Inputs:
    return {
        "inflow": instance.inflows,
        "travelling": np.array(instance.state.travelling, ndmin=3),
        "steady_flow": tail_flows(instance.river, instance.inflows, instance.conditions),
    }


WORK = Work(add_inflows, inputs=_inputs)
