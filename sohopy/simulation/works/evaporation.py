"""Evaporation from a lake's surface at the start of the step, as far as there is water."""

import numpy as np

from sohopy.simulation.trace import Taker, Trace, Work
from sohopy.system.arrays import Floats
from sohopy.system.river.hydraulics import evaporation_rate


def _evaporate(trace: Trace, name: str) -> Taker:
    river = trace.situation.river
    area, evaporated = vars(river.elements[name])["area"], trace["evaporated"][:, river.rows[name]]
    rate = evaporation_rate(trace.situation.conditions["evaporation"][river.rows[name]])

    def take(t: int | slice, water: Floats, storage: Floats) -> Floats:
        potential = rate[t] * area(storage)
        evaporated[:, t] = np.minimum(potential, np.maximum(water, 0.0))
        trace["unevaporated"][:, river.rows[name], t] = potential - evaporated[:, t]
        return water - evaporated[:, t]

    return take


WORK = Work(lambda element: getattr(element, "evaporation", None), taker=_evaporate)
