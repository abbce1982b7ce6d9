"""Steps that the series do not cover."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from sohopy.errors import Problem
from sohopy.series.observations import Observations
from sohopy.system.time.clock import Step, time_label

_LISTED = 5


def runs_of(times: pd.DatetimeIndex, step: Step) -> list[tuple[pd.Timestamp, str]]:
    """List the first few unbroken runs of `times`, each with its start and words such as "on 2003-09-13"."""
    starts = [0, *(np.flatnonzero(times[1:] != times[:-1] + step) + 1)] if len(times) else []
    runs = [times[first:end] for first, end in zip(starts, [*starts[1:], len(times)], strict=False)]
    words = [
        f"on {time_label(run[0])}" if len(run) == 1 else f"from {time_label(run[0])} to {time_label(run[-1])}"
        for run in runs
    ]
    if len(runs) > _LISTED:
        words[_LISTED - 1] += f" and in {len(runs) - _LISTED} later gaps"
    return [(run[0], text) for run, text in zip(runs[:_LISTED], words, strict=False)]


def gap_problems(observed: Observations, names: Iterable[str], times: pd.DatetimeIndex, why: str) -> list[Problem]:
    """Find where the named series have no value at `times`.

    `why` finishes the sentence, as in "inside the season. Fill it.".
    """
    problems = []
    for name in names:
        missing = times[np.isnan(observed.at(times, [name])[:, 0])]
        for first, when in runs_of(missing, observed.step):
            problems.append(Problem(*observed.place(name, first), f'"{name}" has no value {when}, ' + why))
    return problems


def straddle_warnings(observed: Observations, starts: pd.DatetimeIndex) -> list[str]:
    """Warn of each file whose values last for several days, where a step starts in the middle of one."""
    inside = {observed.files[name]: starts.intersection(days) for name, days in observed.midway.items()}
    return [
        f"{file} has values that straddle the steps, as on {time_label(days[0])}. Its flows were shared out by the "
        "day, and a storage or level is the reading before. Start on one of the file's own dates, if you can."
        for file, days in inside.items()
        if len(days)
    ]
