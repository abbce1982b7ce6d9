"""What one generating unit makes of its flow."""

import math
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from sohopy.system.arrays import Floats
from sohopy.system.curves import Curve
from sohopy.system.river.elements import UnitGroup
from sohopy.system.units import MW_PER_M3S_AND_M

_CHORD_ERROR = 6e-4  # A chord may miss the curve by this share of the unit's full power.


def unit_power(group: UnitGroup, flow: ArrayLike) -> Floats:
    """The MW for each metre of head that one unit makes of `flow`."""
    return np.asarray(MW_PER_M3S_AND_M * group.efficiency(flow) * np.asarray(flow))


def full_load_rate(group: UnitGroup) -> float:
    """The MW for each metre of head and each m3/s, at full load."""
    return float(unit_power(group, group.kind.max_flow)) / group.kind.max_flow


@lru_cache(maxsize=1024)
def unit_chords(group: UnitGroup) -> Curve:
    """The same power as straight lines, from the unit's least flow to its greatest.

    Between two points of the efficiency curve the power is a parabola, so it is known how many chords that takes.
    """
    low, high, efficiency = group.kind.min_flow, group.kind.max_flow, group.efficiency
    knots, allowed = [low], _CHORD_ERROR * high * max(efficiency.y)
    for left, right in pairwise(sorted({low, high, *(flow for flow in efficiency.x if low < flow < high)})):
        bend = abs(float(efficiency(right) - efficiency(left))) * (right - left) / 4
        knots += np.linspace(left, right, max(math.ceil(math.sqrt(bend / allowed)), 1) + 1)[1:].tolist()
    return Curve(tuple(knots), tuple(unit_power(group, knots).tolist()))
