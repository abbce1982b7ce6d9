"""Muskingum routing, as the water that a reach holds back from what its delay delivers."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from sohopy.optimizer.formulation.parts import Block, Inputs, Term, Work, between, declare, offer
from sohopy.optimizer.formulation.works.reaches import sent, shares_sent
from sohopy.optimizer.instance import Instance, Layout
from sohopy.optimizer.reference import Reference
from sohopy.system.arrays import Floats
from sohopy.system.river.reaches import Reach
from sohopy.system.river.routing import Routing

_NEGLIGIBLE = 1e-9  # The solver drops smaller coefficients.


def add_reach_storage(m: Block, layout: Layout) -> None:
    """A reach gives its target what its delay delivers, less the growth of the water that it holds, in m3/s.

    `reach_flow[reach, place, t]` is the flow into the reach (place 0) or out of one of its parts, as step t ends.
    At the end of the tail the reach holds only what its steady flow does.
    """
    declare(m, "reach_flow_before")
    routed = [(reach, reach.routing) for reach in layout.river.reaches if reach.routing]
    m.reach_flow = between(
        [(r.number, j, t) for r, how in routed for t in _steps(layout, r) for j in _places(how)], None
    )
    for reach, routing in routed:
        weights, steps = _held_per_flow(routing).tolist(), _steps(layout, reach)
        held = [sum(weight * _flow(m, reach, t, j) for j, weight in enumerate(weights)) for t in (-1, *steps)]
        held.append(sum(weights) * sent(m, layout, reach, len(steps)))
        given = {(reach.target, t): (held[t] - held[t + 1]) / layout.grid.sizes[t] for t in range(len(steps) + 1)}
        offer(m, "unrouted", given)


def add_muskingum(m: Block, layout: Layout) -> None:
    """In each part and tick, (in + last in) / 2 - (out + last out) / 2 = the change in k (x in + (1 - x) out).

    A step of several ticks has those equations solved for the flows in its last tick.
    """
    rows = {
        (reach.number, j, t): row
        for reach in layout.river.reaches
        if reach.routing
        for t in _steps(layout, reach)
        for j, row in enumerate(_balances(m, layout, reach, reach.routing, t))
    }

    @m.Constraint(list(rows))
    def muskingum(m: Block, reach: int, place: int, t: int) -> Term:
        return rows[reach, place, t] == 0


def _balances(m: Block, layout: Layout, reach: Reach, routing: Routing, t: int) -> Iterator[Term]:
    now, last = _tick_equations(routing)
    ticks = [dict(shares_sent(layout, reach, tick, tick + 1)) for tick in range(*layout.edges[t : t + 2])]
    sources = sorted(set().union(*ticks))
    known = [*map(partial(_flow, m, reach, t - 1), _places(routing)), *(sent(m, layout, reach, s) for s in sources)]
    flows: Floats = np.eye(len(now), len(known))
    for shares in ticks:
        sides = last @ flows
        sides[0, len(now) :] += [shares.get(source, 0.0) for source in sources]
        flows = np.asarray(np.linalg.solve(now, sides), dtype=float)
    left, right = (now, sides) if len(ticks) == 1 else (np.eye(len(now)), flows)  # The first form is the sparser.
    terms = [*map(partial(_flow, m, reach, t), _places(routing)), *known]
    for row in np.hstack([left, -right]).tolist():
        yield sum(weight * term for weight, term in zip(row, terms, strict=True) if abs(weight) > _NEGLIGIBLE)


def _tick_equations(routing: Routing) -> tuple[Floats, Floats]:
    """The matrices of `now` @ flows = `last` @ flows a tick earlier, but for what enters at place 0."""
    out, into = np.eye(routing.parts + 1), np.eye(routing.parts + 1, k=-1)
    stored, gained = routing.k * (routing.x * into + (1 - routing.x) * out), (into - out) / 2
    now, last = stored - gained, stored + gained
    now[0], last[0] = out[0], 0.0
    return now, last


def _held_per_flow(routing: Routing) -> Floats:
    """The water in the reach at the end of a tick, in m3/s for a tick, for one m3/s at each place."""
    by_inflow, by_outflow = routing.k * routing.x + 0.5, routing.k * (1 - routing.x) - 0.5
    return np.array([by_inflow, *[by_inflow + by_outflow] * (routing.parts - 1), by_outflow])


def _flow(m: Block, reach: Reach, t: int, place: int) -> Term:
    return m.reach_flow[reach.number, place, t] if t >= 0 else m.reach_flow_before[reach.number, place]


def _places(routing: Routing) -> range:
    return range(routing.parts + 1)


def _steps(layout: Layout, reach: Reach) -> range:
    """The steps in which water reaches the target, but for the last."""
    return range(layout.steps + layout.river.lags[reach.target] - 1)


def _inputs(instance: Instance, reference: Reference) -> Inputs:
    routed = instance.state.routed
    places = max((flows.shape[-1] for flows in routed.values()), default=0)
    before = np.zeros((len(reference.start), len(instance.river.reaches), places))
    for number, flows in routed.items():
        before[:, number, : flows.shape[-1]] = flows
    return {"reach_flow_before": before}


WORK = Work(add_reach_storage, add_muskingum, _inputs)
