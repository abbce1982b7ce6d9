"""Which step a plan is for, and what it may know."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.case.agreement import member_faults
from sohopy.case.prices import price_series
from sohopy.errors import InputError, Problem, bad_argument, raise_any
from sohopy.forecasts.prices import PriceMembers
from sohopy.forecasts.sources.issues import Issues
from sohopy.sentences import argument, sentence
from sohopy.studies.dates import When, step_at, time_at
from sohopy.studies.planning.start.on_file import as_of, with_whole_issues
from sohopy.system.casefile.strategy import Strategy
from sohopy.system.time.clock import time_in_words, time_label
from sohopy.system.time.zones import clock_time


@dataclass(frozen=True, eq=False)
class Moment:
    """A plan for the step at `date` knows what `case` holds up to `known_at`.

    Its `day` is "today", one that was "asked" for by its date, or the last of a "past" archive. The `notice` is what
    its reader must know before anything else.
    """

    case: Case
    date: pd.Timestamp
    known_at: pd.Timestamp
    day: Literal["today", "asked", "past"]
    notice: str = ""
    warnings: tuple[str, ...] = ()

    def has_issue(self, strategy: Strategy) -> bool:
        """Whether any forecast that the strategy reads covers the step."""
        return _is_covered(_feeds(self.case, strategy), self.date, self.known_at)


def moment_of(case: Case, strategy: Strategy, date: When | None = None, now: When | bool | None = None) -> Moment:
    """Take the `date`, or the step that holds `now`, or else that of the newest thing on file."""
    if date is not None and now:
        raise InputError(bad_argument(("date", "now"), "each says which step to plan. Give one of them."))
    if date is not None:
        step = step_at(case, date, "date")
        known_at = case.clock.decision(step)
        return Moment(case, step, known_at, "asked", warnings=tuple(_unused_issues(case, strategy, step, known_at)))
    if now:
        known_at = clock_time(case.clock.zone) if now is True else time_at(now, "now")
        return _today(as_of(case, known_at), strategy, case.clock.floor(known_at), known_at)
    return _newest(case, strategy)


def _newest(case: Case, strategy: Strategy) -> Moment:
    feeds, readings = _feeds(case, strategy), _newest_readings(case)
    if not feeds and not readings:
        step = _after_the_record(case, strategy)
        return Moment(case, step, case.clock.decision(step), "today")
    issues = [(_first_step(case, feed), feed.source.issue_times[-1]) for feed in feeds]
    steps, times = zip(*issues, *((case.clock.floor(time), time) for time in readings), strict=True)
    today, known_at = max(steps), max(*steps, *times)
    if issues and not _is_covered(feeds, today, known_at) and (last := max(issues))[0] < today:
        text = (
            "This plan is for {}, which is past: the forecasts end with that day's issue, and the readings go on to {}."
        )
        if case.clock.season_of(last[0]):
            return Moment(case, last[0], max(last), "past", text.format(*map(time_in_words, (last[0], today))))
    return _today(case, strategy, today, known_at)


def _today(case: Case, strategy: Strategy, today: pd.Timestamp, known_at: pd.Timestamp) -> Moment:
    case, warnings = with_whole_issues(case, list(dict.fromkeys(feed.name for feed in _feeds(case, strategy))))
    flows = [feed for feed in _feeds(case, strategy) if feed.name in strategy.pooled]
    warnings += _old_sole_issues(case, flows, today) + _late_readings(case, today)
    if not flows or _is_covered(flows, today, known_at):
        return Moment(case, today, known_at, "today", warnings=tuple(warnings))
    raise_any(Problem(case.path.name, *fault) for feed in flows for fault in member_faults(feed.name, feed.source))
    newest = time_in_words(max(feed.source.issue_times[-1] for feed in flows))
    overdue = f"no issue covers today, {time_in_words(today)}, and the newest whole one is of {newest}."
    if strategy.auto or not case.forecasts.keys() >= set(strategy.pooled):
        stand_in = "similar days" if strategy.auto else "the record alone"
        notice = f"The forecast is overdue, so this plan is made on {stand_in}: {overdue}"
        return Moment(case, today, known_at, "today", notice, tuple(warnings))
    remedy = "Add today's issue, or plan on similar days with {}. For an earlier day, or a short issue, give {}."
    remedy = sentence(remedy, argument("strategy", "auto"), argument("date"))
    raise case.fault(f"forecasts.{flows[0].name}", f"the forecast is overdue: {overdue} " + remedy)


def _feeds(case: Case, strategy: Strategy) -> list[Issues]:
    """The forecasts of flows and of prices that the strategy reads, if they have any issue."""
    archives = {name: case.forecasts[name] for name in strategy.forecasts if name in case.forecasts}
    flows = [Issues(name, case.river.sites or each.sites, each.step, each) for name, each in archives.items()]
    prices = PriceMembers.of(strategy, case.price_forecasts, case.forecasts, price_series(case.spec)).feeds
    return [feed for feed in (*flows, *(each for feeds in prices.values() for each in feeds)) if feed.source.flows.size]


def _is_covered(feeds: list[Issues], step: pd.Timestamp, known_at: pd.Timestamp) -> bool:
    return any(feed.covers(step, known_at) for feed in feeds)


def _first_step(case: Case, feed: Issues) -> pd.Timestamp:
    """The step in which the newest issue begins, or the next, if no issue has the start of that step."""
    begins, issued = feed.beginning(-1), feed.source.issue_times[-1]
    step = case.clock.floor(begins)
    return step if step == begins or feed.covers(step, issued) else step + case.clock.step


def _newest_readings(case: Case) -> list[pd.Timestamp]:
    """When the state of each lake that has a gauge was last read."""
    gauges = (lake.initial_level or lake.initial_storage for lake in case.river.reservoirs.values())
    return [last for gauge in gauges if isinstance(gauge, str) for last in case.observed.read_at.get(gauge, ())[-1:]]


def _after_the_record(case: Case, strategy: Strategy) -> pd.Timestamp:
    """With no forecast and no gauge of its own, a strategy takes the day of the case's forecast, or of its flows."""
    for feed in _feeds(case, Strategy(forecast=tuple(case.real_forecasts))) if case.real_forecasts else ():
        return _first_step(case, feed)
    observed = case.observed.table.reindex(columns=list(case.river.sites)).dropna().index
    if not len(observed):
        raise InputError(bad_argument("date", "no forecast or observation says which day to plan. Give a date."))
    unseen = case.clock.floor(observed[-1] + case.clock.tick)
    return unseen - case.clock.step if strategy.forecast == "perfect" else unseen


def _unused_issues(case: Case, strategy: Strategy, step: pd.Timestamp, known_at: pd.Timestamp) -> list[str]:
    text = 'This plan knows only what was issued by {}. For the newer issue of "{}", give {}.'
    warnings: list[str] = []
    for feed in _feeds(case, strategy):
        times = feed.source.issue_times
        if len(newer := times[(times > known_at) & (times < step + case.clock.step)]):
            option = argument("now", time_label(newer[-1]))
            warnings.append(sentence(text, time_in_words(known_at), feed.name, option))
    return warnings


def _old_sole_issues(case: Case, feeds: list[Issues], today: pd.Timestamp) -> list[str]:
    """A file that each download overwrites has no other issues by which to tell that its own is late."""
    return [
        f'The only issue of "{feed.name}" is an old one, of {time_in_words(feed.source.issue_times[0])}. '
        "See whether a newer one failed to arrive."
        for feed in feeds
        if len(feed.source.issue_times) == 1 and _first_step(case, feed) < today
    ]


def _late_readings(case: Case, today: pd.Timestamp) -> list[str]:
    """Flows that were recorded for the step after today show that the lakes' gauges and the forecasts are behind."""
    later = case.observed.at(pd.DatetimeIndex([today + case.clock.step]), case.river.sites)
    if not _newest_readings(case) or not later.size or np.isnan(later).any():
        return []
    text = "Inflows are on file for steps after {}, but no newer storage or issue is. For a later step, give {}."
    return [sentence(text, time_in_words(today), argument("now", True))]
