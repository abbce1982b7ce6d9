"""What a case file's curves mean."""

import numpy as np

from sohopy.system.arrays import Floats
from sohopy.system.river.elements import Plant
from sohopy.system.units import MW_PER_M3S_AND_M


def power_per_metre(plant: Plant, turbined: Floats) -> Floats:
    """MW for each metre of head."""
    return MW_PER_M3S_AND_M * plant.efficiency(turbined) * turbined


def evaporation_rate(millimetres_a_day: Floats) -> Floats:
    """m3/s from each km2 of surface."""
    return millimetres_a_day / 86.4


def storage_before(start: Floats, storage: Floats) -> Floats:
    """The storage at the start of each step, from `start[element]` and `storage[member, element, step]` at its end."""
    before = np.roll(storage, 1, axis=2)
    before[:, :, :1] = start[:, np.newaxis]
    return before


def head_storage(start: Floats, storage: Floats, steps: int) -> Floats:
    """The storage that sets the head: each step's mean, and in the tail the last step's end."""
    mean = (storage_before(start, storage) + storage) / 2
    mean[:, :, steps:] = storage[:, :, steps - 1 : steps] if steps else start[:, np.newaxis]
    return mean
