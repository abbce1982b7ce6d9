"""Whether a plan has a flood or a shortage to guard against."""

import numpy as np

from sohopy.simulation.situation import Situation
from sohopy.system.arrays import Flags
from sohopy.system.river.state import steady_flows

_LEAST_CHANCE = 0.1  # The most extreme of many members nearly always breaks something.


def is_threatened(situation: Situation, flood_steps: int) -> bool:
    """Whether a shortage may well come, or a flood within the steps for which one can be foretold."""
    return bool(situation.weights @ (_floods(situation, flood_steps) | _runs_short(situation)) >= _LEAST_CHANCE)


def _floods(situation: Situation, steps: int) -> Flags:
    """The members that bring more than the lakes have room for, and faster than can be passed if all peaks meet."""
    river, conditions, inflows = situation.river, situation.conditions, situation.inflows[..., :steps]
    passable = np.fmin.reduce(np.hstack([conditions["flood_flow"], conditions["max_release"]]), axis=1)
    for name, lake in river.reservoirs.items():
        if lake.outlet_curve:
            passable[river.rows[name]] = np.fmin(passable[river.rows[name]], lake.outlet_curve(lake.capacity))
    volumes = steady_flows(river, inflows @ situation.grid.volumes[:steps])
    room = steady_flows(river, river.capacities - situation.state.storage)
    return np.asarray(((steady_flows(river, inflows.max(axis=2)) > passable) & (volumes > room)).any(axis=1))


def _runs_short(situation: Situation) -> Flags:
    """The members in which all the water held and to come, less what is withdrawn, cannot give a minimum flow."""
    steps = situation.steps
    conditions, volumes = situation.conditions.window(0, steps), situation.grid.volumes[:steps]
    water = situation.state.storage + (situation.inflows[..., :steps] - conditions["withdrawal"]) @ volumes
    return np.asarray((steady_flows(situation.river, water) < conditions.range_of("flow")[0] @ volumes).any(axis=1))
