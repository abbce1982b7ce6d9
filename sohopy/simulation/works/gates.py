"""With `release_when_full`, a lake's gates open beyond their order, as far as they can, before it overflows."""

import numpy as np

from sohopy.simulation.trace import Taker, Trace, Work
from sohopy.system.arrays import Floats


def _open(trace: Trace, name: str) -> Taker:
    situation, river = trace.situation, trace.situation.river
    row, lake = river.rows[name], river.reservoirs[name]
    most, full = situation.conditions["max_release"][row], lake.capacity / situation.grid.volumes
    release, forced, flow, at = (trace[name][:, row] for name in ("release", "forced", "flow", "outlet_storage"))

    def take(t: int | slice, water: Floats, storage: Floats) -> Floats:
        passable = np.minimum(most[t], lake.outlet_curve(at[:, t])) if lake.outlet_curve else most[t]
        forced[:, t] = np.maximum(np.minimum(water - full[t], passable - release[:, t]), 0.0)
        release[:, t] += forced[:, t]
        flow[:, t] += forced[:, t]
        return water - forced[:, t]

    return take


WORK = Work(lambda element: getattr(element, "release_when_full", False), taker=_open)
