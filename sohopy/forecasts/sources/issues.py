"""Choosing the issue of a forecast for a step."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np
import pandas as pd

from sohopy.forecasts.sources.feed import Feed, UncoveredError, without_gaps
from sohopy.series import Ensemble, ForecastArchive
from sohopy.system.arrays import Flags, Floats, Ints
from sohopy.system.time.clock import Period, time_label

_WEEK = pd.Timedelta(weeks=1).value
_LONGEST_MONTH = pd.Timedelta(days=31).value
# Twice a week, one interval is 4/3 of the other. A missed issue makes one at least 7/4 of the usual.
_LATE = 1.4


@dataclass(frozen=True, eq=False)
class Issues(Feed):
    """The newest issue that covers a step, less the leads already past. Times are nanoseconds here, for speed."""

    source: ForecastArchive

    @cached_property
    def _issued(self) -> Ints:
        return self.source.issue_times.to_numpy("M8[ns]").view(np.int64)

    @cached_property
    def _origins(self) -> Ints:
        return self.source.origins.to_numpy("M8[ns]").view(np.int64)

    @cached_property
    def _columns(self) -> Ints:
        return np.array([self.source.sites.index(site) for site in self.sites], dtype=np.int64)

    def at(self, start: pd.Timestamp, steps: int, now: pd.Timestamp) -> Ensemble:
        return self.newest(1, start, steps, now)[0]

    def newest(self, count: int, start: pd.Timestamp, steps: int, now: pd.Timestamp) -> list[Ensemble]:
        found: list[Ensemble] = []
        for issue, lead in islice(self._covering(start, now), count):
            warnings = () if found else self._staleness(issue, lead, now)
            ensemble = without_gaps(self._ensemble(issue, lead, start, steps, warnings), self.name)
            found.append(ensemble if found or now <= start else self._updated(ensemble, issue, steps, now))
        if not found:
            raise self._uncovered(start)
        return found

    def covers(self, start: pd.Timestamp, now: pd.Timestamp) -> bool:
        return any(self._covering(start, now))

    def beginning(self, issue: int) -> pd.Timestamp:
        """The first step for which an issue has flows."""
        return self.source.origins[issue] + int(self._covered(issue).argmax()) * self.step

    def leads(self, horizon: int) -> int:
        return self.source.leads

    def schedule(self, period: Period) -> dict[pd.Timestamp, pd.Timestamp]:
        times = self.source.issued_in(period).issue_times
        return {
            time: self.beginning(issue)
            for issue, time in enumerate(times, int(self._issued.searchsorted(period.first.value)))
            if self._covered(issue).any()
        }

    def archive(self, period: Period, horizon: int) -> ForecastArchive:
        part = self.source.issued_in(period)
        return replace(part, sites=self.sites, flows=part.flows[..., self._columns], warnings=(), first_steps={})

    def _covering(self, start: pd.Timestamp, now: pd.Timestamp) -> Iterator[tuple[int, int]]:
        """Each issue up to `now` that covers the step, newest first, with the step's lead in it."""
        for issue in range(int(self._issued.searchsorted(now.value, side="right")) - 1, -1, -1):
            lead, off_grid = divmod(start.value - int(self._origins[issue]), self.step.value)
            if lead >= self.source.leads:
                return
            if lead >= 0 and not off_grid and self._covered(issue)[lead]:
                yield issue, lead

    def _updated(self, ensemble: Ensemble, issue: int, steps: int, now: pd.Timestamp) -> Ensemble:
        """Go over to each issue made since the step began, from its own first step. Until then the older one holds."""
        first, end = self._issued.searchsorted([ensemble.start.value, now.value], side="right")
        for newer in range(max(first, issue + 1), end):
            begins = self.beginning(newer)
            if self._covered(newer).any() and 0 < (older := (begins - ensemble.start) // self.step) < steps:
                lead = (begins - self.source.origins[newer]) // self.step
                later = without_gaps(self._ensemble(newer, lead, begins, steps - older, ()), self.name)
                ensemble = _spliced(ensemble, later) if older <= ensemble.steps else ensemble
        return ensemble

    def _flows(self, issue: int) -> Floats:
        """An issue's flows, with its first step completed."""
        source, flows = self.source, self.source.flows[issue]
        first = source.first_steps.get(source.issue_times[issue]) if source.first_steps else None
        return flows if first is None else np.concatenate([first[np.newaxis], flows[1:]])

    def _covered(self, issue: int) -> Flags:
        """By lead: does some member have a flow at every site?"""
        flows = self._flows(issue)
        if not np.isnan(flows.sum()):
            return np.full(len(flows), self.source.weights[issue].any())
        return np.asarray(~np.isnan(flows[..., self._columns].sum(axis=2)) @ self.source.weights[issue] > 0)

    def _ensemble(self, issue: int, lead: int, start: pd.Timestamp, steps: int, warnings: tuple[str, ...]) -> Ensemble:
        source, issued = self.source, pd.Timestamp(self._issued[issue])
        flows = self._flows(issue)[lead : lead + steps].transpose(1, 0, 2).take(self._columns, axis=2)
        weights = source.weights[issue].copy()
        ensemble = Ensemble(
            issued, start, self.step, self.sites, source.members, flows, weights, warnings, source.groups
        )
        return ensemble if weights.all() else ensemble.take(np.flatnonzero(weights))

    def _staleness(self, issue: int, lead: int, now: pd.Timestamp) -> tuple[str, ...]:
        """A warning if a newer issue should have been there by now."""
        first = int(self._covered(issue).argmax()) if lead else 0
        due = now.value - max(int(self._origins[issue]) + first * self.step.value - int(self._issued[issue]), 0)
        age = due - self._issued[issue]
        if lead == first or age < (usual := self._usual_interval(issue)):
            return ()
        following = self._issued[issue + 1] if issue + 1 < len(self._issued) else np.inf
        if following > due and following - self._issued[issue] < _LATE * usual:
            return ()
        used = time_label(self.source.issue_times[issue])
        return (f'Forecast "{self.name}" missed an issue, so the plan fell back to the one before: that of {used}.',)

    def _usual_interval(self, issue: int) -> float:
        """How long the next issue takes at this time of nearby weeks, or else after nearby issues of any time."""
        time = self._issued[issue]
        first, last = self._issued.searchsorted([time - 4 * _WEEK, time + 4 * _WEEK])
        nearby = self._issued[max(min(first, issue - 4), 0) : max(last, issue + 5)]
        others, intervals = nearby[:-1] != time, np.diff(nearby)
        weekly = others & ((nearby[:-1] - time) % _WEEK == 0)
        usual = np.sort(intervals[weekly if weekly.any() else others])
        middle = float(usual[(len(usual) - 1) // 2]) if len(usual) else np.inf
        return _LONGEST_MONTH if 4 * _WEEK <= middle <= _LONGEST_MONTH else middle

    def _uncovered(self, start: pd.Timestamp) -> UncoveredError:
        times = self.source.issue_times
        held = f"Its issues run from {Period(times[0], times[-1])}" if len(times) else "It has no issues"
        remedy = "Add an issue made at or before the step that has a flow for it at every site, or choose other dates."
        return UncoveredError(f"forecasts.{self.name}", "no forecast covers", time_label(start), f"{held}. {remedy}")


def _spliced(older: Ensemble, newer: Ensemble) -> Ensemble:
    """A member that the older issue lacks begins with that issue's mean."""
    by_member, mean = dict(zip(older.members, older.flows, strict=True)), older.mean().flows[0]
    first = np.array([by_member.get(member, mean) for member in newer.members])
    flows = np.concatenate([first[:, : (newer.start - older.start) // older.step], newer.flows], axis=1)
    return replace(newer, start=older.start, flows=flows)
