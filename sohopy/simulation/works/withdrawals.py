"""A withdrawal is served before any water goes on downstream, but for what the plan withholds from one that yields."""

import numpy as np

from sohopy.simulation.trace import Taker, Trace, Work
from sohopy.system.arrays import Floats


def _withdraw(trace: Trace, name: str) -> Taker:
    row = trace.situation.river.rows[name]
    wanted, withdrawn = trace.condition("withdrawal")[:, row], trace["withdrawn"][:, row]
    if name in trace.situation.economics.yielding:
        trace["withheld"][:, row] = np.minimum(trace.ordered("withheld")[:, row], wanted)
        wanted = wanted - trace["withheld"][:, row]

    def take(t: int | slice, water: Floats, storage: Floats) -> Floats:
        withdrawn[:, t] = np.minimum(water, wanted[..., t])
        return water - withdrawn[:, t]

    return take


WORK = Work(lambda element: getattr(element, "withdrawal", None), taker=_withdraw)
