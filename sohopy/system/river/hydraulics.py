"""What a case file's curves mean."""

import numpy as np

from sohopy.system.arrays import Floats, shifted_in
from sohopy.system.river.elements import Plant, Reservoir
from sohopy.system.time.grid import Grid
from sohopy.system.units import MW_PER_M3S_AND_M


def power_per_metre(plant: Plant, turbined: Floats) -> Floats:
    """MW for each metre of head."""
    return MW_PER_M3S_AND_M * plant.efficiency(turbined) * turbined


def evaporation_rate(millimetres_a_day: Floats) -> Floats:
    """m3/s from each km2 of surface."""
    return millimetres_a_day / 86.4


def outlet_weights(lake: Reservoir, grid: Grid) -> Floats:
    """Where in each step an outlet_curve is read: 0 at the storage with which it starts, and 1 at that of its end.

    In one tick the outlets pass what the opening storage allows. Over n ticks, a lake that closes the share s of its
    gap to steady flow in each has its mean storage at 1 / (1 - (1 - s)^n) - 1 / (n s) of the way. That is near the
    middle for a slow lake, and near the end for a quick one. The steepest part of the curve sets s, so that no step
    overshoots.
    """
    assert lake.outlet_curve is not None
    curve, ticks = lake.outlet_curve.over(0.0, lake.capacity), np.array(grid.sizes, dtype=np.float64)
    steepest = np.max(np.diff(curve.y) / np.diff(curve.x))
    share = np.clip(steepest * grid.tick.total_seconds() / 1e6, 1e-4, 1.0)
    return np.where(ticks > 1, 1 / (1 - (1 - share) ** ticks) - 1 / (ticks * share), 0.0)


def head_storage(start: Floats, storage: Floats, steps: int) -> Floats:
    """The storage that sets the head: each step's mean, and in the tail the last step's end."""
    mean = (shifted_in(start, storage) + storage) / 2
    mean[:, :, steps:] = storage[:, :, steps - 1 : steps] if steps else start[..., np.newaxis]
    return mean
