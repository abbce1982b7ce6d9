"""Join the catchments: choose the issues that all can start, and gather their flows into one archive."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from sohopy.errors import InputError, Problem
from sohopy.runoff.catchment import Basin, CatchmentRun
from sohopy.runoff.forcing import Forcing
from sohopy.runoff.model import WARM_UP_DAYS
from sohopy.series import ForecastArchive
from sohopy.system.arrays import Flags, Floats
from sohopy.system.casefile.catchments import Catchment
from sohopy.system.time.clock import DAY, Period, time_label
from sohopy.system.words import counted

_ISSUES_ARE = ("issue is", "issues are")


def startable(origins: pd.DatetimeIndex, basins: Sequence[Basin], file: str) -> tuple[Flags, list[str]]:
    """Tell which issues have a starting state, and warn of the others.

    That takes a year of weather, up to the eve.
    """
    first = max(basin.record.days[0] for basin in basins) + WARM_UP_DAYS * DAY
    last = min(basin.record.days[-1] for basin in basins) + DAY
    able = np.asarray((origins >= first) & (origins <= last))
    reach = f"can start issues from {Period(first, last)}" if first <= last else "is too short to start any issue"
    reason = f"An issue needs a year of observed weather up to the day before it, so {file} {reach}."
    if not able.any():
        asked = Period(origins[0], origins[-1]) if len(origins) > 1 else time_label(origins[0])
        raise InputError(Problem(file, "", f"no state is known for {asked}. {reason} Add weather or change the dates."))
    return able, [] if able.all() else [f"{counted(int((~able).sum()), *_ISSUES_ARE)} left out. {reason}"]


def gather(runs: Mapping[str, CatchmentRun], catchments: Mapping[str, Catchment], issues: Forcing) -> ForecastArchive:
    """Join the catchments' runs in one archive, with equal weights for the members that reach them all.

    Members and issues with no flow at all are left out.
    """
    flows = np.stack([_site_flows(name, runs, catchments) for name in catchments], axis=-1)
    present = np.isfinite(flows[:, 0].sum(axis=-1))
    flows[~np.broadcast_to(present[:, np.newaxis], flows.shape[:-1])] = np.nan
    rows, columns = np.flatnonzero(present.sum(axis=1)), np.flatnonzero(present.sum(axis=0))
    kept = present[rows][:, columns]
    empty = len(present) - len(rows)
    left_out = f"{counted(empty, *_ISSUES_ARE)} left out: no member has weather for every catchment."
    return ForecastArchive(
        issues.issue_times[rows],
        issues.origins[rows],
        DAY,
        tuple(catchments),
        tuple(issues.members[column] for column in columns),
        flows[rows][:, :, columns],
        kept / kept.sum(axis=1, keepdims=True),
        warnings=(left_out,) if empty else (),
    )


def _site_flows(name: str, runs: Mapping[str, CatchmentRun], catchments: Mapping[str, Catchment]) -> Floats:
    donor = catchments[name].like or name
    return runs[donor].flows * (catchments[name].area / catchments[donor].area)
