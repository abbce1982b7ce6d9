"""Whether a plan may stop with its season, or has a flood to guard against after it."""

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.series import Ensemble
from sohopy.system.river.state import local_inflows, steady_flows


def is_threatened(case: Case, ensemble: Ensemble, after: pd.Timestamp) -> bool:
    """Whether some member's flows after that step could flood a point or overflow a lake, if the lakes were full.

    Where they could not, passing the inflow on is safe from any storage, so the steps before need make no room. To be
    on the safe side, the peaks of all sites are taken to meet.
    """
    river, later = case.river, ensemble.times > after
    conditions = case.conditions(ensemble.times[later])
    peaks = steady_flows(river, local_inflows(river, ensemble.flows[:, later]).max(axis=2)).max(axis=0)
    limits = [conditions[key] for key in ("flood_flow", "max_release", "fixed_release")]
    passable = np.fmin.reduce(np.hstack(limits), axis=1)
    for name, lake in river.reservoirs.items():
        if lake.outlet_curve:
            passable[river.rows[name]] = np.fmin(passable[river.rows[name]], lake.outlet_curve(lake.capacity))
    return bool((peaks > passable).any())
