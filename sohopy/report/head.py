"""The head of a plan: which moment it is for, how old its forecast and its readings are, and what was estimated."""

from collections.abc import Iterable
from itertools import groupby

import pandas as pd

from sohopy.report.units import Units
from sohopy.studies.planning.plan import Plan
from sohopy.studies.planning.start.opening import Reading
from sohopy.system.time.clock import DAY, HOUR, time_in_words
from sohopy.system.words import counted, listed

_MOST_NAMED = 4
_WORDS = {"in_transit": "water on its way from", "running": "units running at", "used": "total of"}


def plan_head(plan: Plan, units: Units) -> str:
    known = "as it began" if plan.known_at == plan.date else f"at {time_in_words(plan.known_at)}"
    moment = f"For the step from {time_in_words(plan.date)}, as known {known}."
    issued = f"The forecast was issued {_when(plan.issue_time, plan)}." if plan.has_issue else ""
    read = sorted((each for each in plan.readings if each.read_at and not each.estimated), key=_read_at)
    ages = (f"Read {_when(at, plan)}: {_named(alike, units)}." for at, alike in groupby(read, _read_at))
    estimates = sorted((each for each in plan.readings if each.estimated), key=_read_at)
    estimated = (
        f"Estimated: {_named(alike, units)}{'' if at == pd.Timestamp.min else f', last read {_when(at, plan)}'}."
        for at, alike in groupby(estimates, _read_at)
    )
    return " ".join(filter(None, (moment, issued, *ages, *estimated)))


def _read_at(reading: Reading) -> pd.Timestamp:
    return reading.read_at or pd.Timestamp.min


def _when(time: pd.Timestamp, plan: Plan) -> str:
    age = plan.known_at - time
    size = counted(age // DAY, "day") if age >= 2 * DAY else counted(age // HOUR, "hour")
    return f"{time_in_words(time)} ({f'{size} old' if age >= HOUR else 'new'})"


def _named(readings: Iterable[Reading], units: Units) -> str:
    names = [f"the {_WORDS.get(each.quantity, f'{each.quantity} at')} {units.name(each.element)}" for each in readings]
    return listed(names, _MOST_NAMED)
