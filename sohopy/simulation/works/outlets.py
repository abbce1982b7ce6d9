"""A lake's outlets give the release that was ordered, as far as they can pass it and there is water."""

import numpy as np

from sohopy.simulation.trace import Taker, Trace, Work
from sohopy.system.arrays import Floats
from sohopy.system.river.elements import Reservoir


def _release(trace: Trace, name: str) -> Taker:
    river = trace.situation.river
    row, curve = river.rows[name], river.reservoirs[name].outlet_curve
    ordered = np.minimum(trace.ordered("release")[:, row], trace.situation.conditions["max_release"][row])
    release, flow, at = (trace[quantity][:, row] for quantity in ("release", "flow", "outlet_storage"))

    def take(t: int | slice, water: Floats, storage: Floats) -> Floats:
        release[:, t] = np.minimum(ordered[:, t], np.minimum(water, curve(at[:, t])) if curve else water)
        flow[:, t] += release[:, t]
        return water - release[:, t]

    return take


WORK = Work(lambda element: isinstance(element, Reservoir), taker=_release)
