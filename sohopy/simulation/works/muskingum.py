"""Muskingum routing: a reach stores water as its flow rises, and so flattens a flood."""

from itertools import pairwise

import numpy as np

from sohopy.simulation.trace import Trace, Work
from sohopy.system.arrays import Floats
from sohopy.system.river.reaches import Reach
from sohopy.system.river.routing import Routing


def flows_along(routing: Routing, before: Floats, entering: Floats) -> Floats:
    """The flow into the reach and out of each part, `[place, member, tick]`, from those `before[..., place]`."""
    k, x = routing.k, routing.x
    now, last_in, last_out = np.array([1 - 2 * k * x, 1 + 2 * k * x, 2 * k * (1 - x) - 1]) / (2 * k * (1 - x) + 1)
    flows = np.empty((routing.parts + 1, len(entering), entering.shape[1] + 1))
    flows[:, :, 0], flows[0, :, 1:] = np.atleast_2d(before).T, entering
    for inflow, outflow in pairwise(flows):
        outflow[:, 1:] = now * inflow[:, 1:] + last_in * inflow[:, :-1]
        for tick in range(entering.shape[1]):
            outflow[:, tick + 1] += last_out * outflow[:, tick]
    return flows[:, :, 1:]


def routed(trace: Trace, reach: Reach, entering: Floats, steady: Floats) -> Floats:
    """What leaves the reach, `[member, tick]`.

    No water is lost at the end of the tail: the last step gets all that the reach holds beyond its `steady` flow.
    """
    situation, routing = trace.situation, reach.routing
    assert routing is not None
    before, grid = situation.state.routed[reach.number], situation.grid
    leaving = flows_along(routing, before, entering)[-1]
    last = situation.steps + situation.river.lags[reach.target] - 1
    if last < len(grid.sizes):
        first, end = grid.edges[last : last + 2]
        stored = routing.k * (routing.x * before[..., :-1] + (1 - routing.x) * before[..., 1:]).sum(axis=-1)
        # The stored water is that at the middle of the last tick, so the rest of that tick's gain counts too.
        held = stored + (before[..., 0] - before[..., -1]) / 2 + (entering - leaving)[:, :end].sum(axis=1)
        leaving[:, first:end] += ((held - routing.parts * routing.k * steady) / (end - first))[:, np.newaxis]
        leaving[:, end:] = entering[:, end:]
    return np.asarray(leaving)


WORK = Work(lambda element: False)
