"""How often the releases of a season turned round."""

import numpy as np

from sohopy.simulation.trace import Trace
from sohopy.system.arrays import Floats

# A change counts from this share of a lake's usual flow.
_NOTICEABLE = 0.2


def reversals(trace: Trace, steps: int) -> int:
    """Count, over all lakes, the large changes of release that went the other way from the large change before."""
    river = trace.situation.river
    changes = {lake: np.diff(trace["release"][0, river.rows[lake], :steps]) for lake in river.reservoirs}
    return sum(
        _turns(each[np.abs(each) > _NOTICEABLE * _usual_flow(trace, lake, steps)]) for lake, each in changes.items()
    )


def _turns(changes: Floats) -> int:
    return int(np.count_nonzero(changes[1:] * changes[:-1] < 0))


def _usual_flow(trace: Trace, lake: str, steps: int) -> float:
    """The turbine flow of the first plant before the next lake, or else the mean inflow at and above the lake."""
    river = trace.situation.river
    for name in river.below(lake, past_lakes=False, main_way=True):
        if 0 < river.full_flows.get(name, 0.0) < np.inf:
            return river.full_flows[name]
    above = [river.rows[name] for name in (lake, *river.above(lake))]
    inflows = trace["inflow"][0, above, :steps].sum(axis=0)
    return max(float(np.average(inflows, weights=trace.situation.grid.sizes[:steps])), 1e-3)
