"""The ways between the elements, on which water takes its time."""

import numpy as np

from sohopy.simulation.trace import Trace, Work
from sohopy.simulation.works import muskingum
from sohopy.system.arrays import Floats
from sohopy.system.river.reaches import Reach


def _send_on(trace: Trace, name: str) -> None:
    row = trace.situation.river.rows[name]
    trace["outflow"][:, row] = trace["flow"][:, row]


def arriving(trace: Trace, reach: Reach, steady: Floats | None = None) -> Floats:
    """What comes out of a reach, `[member, step]`. A branch that has run out in the tail goes on at `steady` flow."""
    situation, river = trace.situation, trace.situation.river
    sent = trace[reach.carries][:, river.rows[reach.source]]
    later = np.zeros(len(sent))
    if steady is not None and not reach.diverted and reach.target not in river.reservoirs:
        sent, later = sent.copy(), steady[:, river.rows[reach.source]]
        sent[:, situation.steps + river.tails[reach.source] :] = later[:, np.newaxis]
    if not reach.travel and not reach.routing:
        return sent
    ticks = _delayed(trace, reach, sent)
    return situation.grid.means(muskingum.routed(trace, reach, ticks, later) if reach.routing else ticks)


def _delayed(trace: Trace, reach: Reach, sent: Floats) -> Floats:
    """The flows `sent[member, step]` as they are after the delay, by tick."""
    grid, (whole, part) = trace.situation.grid, divmod(reach.travel, 1)
    earlier = trace.situation.state.travelling[..., reach.number, : reach.span][..., ::-1]
    ticks = np.hstack([np.broadcast_to(earlier, (len(sent), reach.span)), sent.repeat(grid.sizes, axis=1)])
    first = reach.span - int(whole)
    return np.asarray((1 - part) * ticks[:, first : first + grid.ticks] + part * ticks[:, : grid.ticks])


def routed_after(trace: Trace) -> dict[int, Floats]:
    """Each member's flows along each Muskingum reach after the last step, as `State.routed`."""
    situation, routed = trace.situation, {}
    for reach in situation.river.reaches:
        if reach.routing:
            entering = _delayed(trace, reach, trace[reach.carries][:, situation.river.rows[reach.source]])
            flows = muskingum.flows_along(reach.routing, situation.state.routed[reach.number], entering)
            routed[reach.number] = flows[..., situation.grid.edges[situation.steps] - 1].T
    return routed


def travelling_after(trace: Trace) -> Floats:
    """What each member has on its way after the last step, as `State.travelling`."""
    situation, steps = trace.situation, trace.situation.steps
    before = situation.state.travelling
    travelling = np.array(np.broadcast_to(before, (len(situation.inflows), *before.shape[-2:])))
    for reach in (reach for reach in situation.river.reaches if reach.span):
        sent = trace[reach.carries][:, situation.river.rows[reach.source], :steps].repeat(
            situation.grid.sizes[:steps], 1
        )
        travelling[:, reach.number] = np.hstack([sent[:, ::-1], travelling[:, reach.number]])[:, : before.shape[-1]]
    return travelling


WORK = Work(lambda element: True, sends=_send_on)
