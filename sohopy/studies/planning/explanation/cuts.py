"""Fixed releases that a lake cannot give."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sohopy.optimizer.optimum import Optimum
from sohopy.simulation.limits import TRICKLE
from sohopy.system.time.clock import time_label

LEAST_CUT = 100 * TRICKLE


@dataclass(frozen=True)
class Cut:
    """The members give `mean_m3s` of a fixed release, and none more than `most_m3s`. `penalty` is the mean charge."""

    element: str
    date: pd.Timestamp
    fixed_m3s: float
    mean_m3s: float
    most_m3s: float
    probability: float
    penalty: float

    def as_dict(self) -> dict[str, Any]:
        return {**vars(self), "date": time_label(self.date)}


def cuts_of(optimum: Optimum, times: pd.DatetimeIndex) -> tuple[Cut, ...]:
    """List them by their dates. What is cut is charged as overflow is."""
    instance, weights = optimum.instance, optimum.instance.weights
    fixed, given = instance.conditions["fixed_release"][:, : instance.steps], optimum.replay.trace["release"]
    is_short = fixed - given[..., : instance.steps] > LEAST_CUT
    prices, names = instance.economics.steering.penalties.overflow * instance.grid.volumes, list(instance.river.rows)
    cuts = []
    for step, row in np.argwhere(is_short.any(axis=0).T):
        flows, chance = given[:, row, step], weights @ is_short[:, row, step]
        figures = (
            fixed[row, step],
            weights @ flows,
            flows.max(),
            chance,
            prices[step] * weights @ (fixed[row, step] - flows),
        )
        cuts.append(Cut(names[row], times[step], *map(float, figures)))
    return tuple(cuts)
