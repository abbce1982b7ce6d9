"""Whether a plan has a flood to guard against."""

import numpy as np

from sohopy.simulation.situation import Situation
from sohopy.system.river.state import steady_flows

_LEAST_CHANCE = 0.1  # The wettest of many members nearly always floods something.


def is_threatened(situation: Situation, steps: int) -> bool:
    """Whether within so many steps more may well come than the lakes have room for, and faster than can be passed.

    To be on the safe side, the peaks of all sites are taken to meet.
    """
    river, conditions, inflows = situation.river, situation.conditions, situation.inflows[..., :steps]
    passable = np.fmin.reduce(np.hstack([conditions["flood_flow"], conditions["max_release"]]), axis=1)
    for name, lake in river.reservoirs.items():
        if lake.outlet_curve:
            passable[river.rows[name]] = np.fmin(passable[river.rows[name]], lake.outlet_curve(lake.capacity))
    volumes = steady_flows(river, inflows @ situation.grid.volumes[:steps])
    room = steady_flows(river, river.capacities - situation.state.storage)
    floods = ((steady_flows(river, inflows.max(axis=2)) > passable) & (volumes > room)).any(axis=1)
    return bool(situation.weights @ floods >= _LEAST_CHANCE)
