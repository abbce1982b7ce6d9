"""The dates that a caller asks for, checked against the case."""

from collections.abc import Callable
from datetime import date

import pandas as pd

from sohopy.case import Case
from sohopy.case.size import period_faults
from sohopy.errors import InputError, bad_argument, raise_any
from sohopy.sentences import argument, sentence
from sohopy.system.river.elements import parse_steps
from sohopy.system.time.clock import Period, parse_moment, parse_time, step_label, time_label, year_fault

When = str | date
_FURTHEST_OUTLOOK = pd.Timedelta(days=731)


def time_at(when: When, name: str, parse: Callable[[object], pd.Timestamp] = parse_moment) -> pd.Timestamp:
    try:
        time = parse(when)
    except ValueError as error:
        raise InputError(bad_argument(name, str(error))) from None
    if fault := year_fault(time):
        raise InputError(bad_argument(name, f'"{when}" {fault}'))
    return time


def step_at(case: Case, when: When, name: str) -> pd.Timestamp:
    if not case.clock.is_step(time := time_at(when, name, parse_time)):
        nearest = case.clock.floor(time)
        message = f"no step of {step_label(case.clock.step)} starts at {time_label(time)}. Try {time_label(nearest)}."
        raise InputError(bad_argument(name, message))
    return time


def last_of_outlook(until: When | None, start: pd.Timestamp) -> pd.Timestamp | None:
    """The last moment that an outlook from `start` must hold. A date alone means the whole of that day."""
    if until is None:
        return None
    last = time_at(until, "until", lambda when: parse_steps(when).last)
    if not start <= last <= start + _FURTHEST_OUTLOOK:
        span = f"from the plan's own, {time_label(start)}, to two years later"
        raise InputError(bad_argument("until", f"an outlook cannot end on {until}. Give a date {span}."))
    return last


def periods_of(case: Case, start: When | None, end: When | None) -> tuple[Period, ...]:
    """Return the case's seasons, or the one given. One end alone takes the other from the season that holds it."""
    if start is None and end is None:
        if not case.clock.seasons:
            remedy = sentence("Add one, or give {} and {}.", argument("start"), argument("end"))
            raise case.fault("time.seasons", "the case has no season. " + remedy)
        return case.clock.seasons
    given = [step_at(case, when, name) for when, name in ((start, "start"), (end, "end")) if when is not None]
    season = case.clock.season_of(given[0])
    if len(given) == 1 and season is None:
        raise InputError(bad_argument(("start", "end"), f"{time_label(given[0])} is in no season. Give both dates."))
    first = season.first if season and start is None else given[0]
    last = season.last if season and end is None else given[-1]
    if last < first:
        raise InputError(bad_argument("end", f"{time_label(last)} is before the start. Give a later date."))
    if fault := case.clock.period_fault(period := Period(first, last)):
        raise InputError(bad_argument(("start", "end"), f"{period} {fault}"))
    faults = period_faults(len(case.river.elements), period, case.clock.tick)
    raise_any(bad_argument(("start", "end"), message) for _, message in faults)
    return (period,)
