"""What each source forecast on earlier days, and what came."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from sohopy.forecasts.sources.feed import Feed, UncoveredError
from sohopy.forecasts.sources.similar_days import SimilarDays
from sohopy.series import Ensemble
from sohopy.system.arrays import Floats, Ints
from sohopy.system.time.clock import DAY, Clock, Period

MEMORY = 3 * 365 * DAY
# Whatever is learned counts for half once it rests on this many days.
HALF_TRUST_DAYS = 7.0


@dataclass(frozen=True, eq=False)
class Bands:
    """The horizon in runs of steps that double in length: 1, 1, 2, 4 and so on. A lake feels volumes, not timing."""

    horizon: int
    step_days: float

    @cached_property
    def edges(self) -> Ints:
        return np.array([0, *(2**power for power in range((self.horizon - 1).bit_length())), self.horizon])

    @cached_property
    def middles(self) -> Floats:
        return np.asarray((self.edges[:-1] + self.edges[1:] - 1) / 2)

    def means(self, flows: Floats) -> Floats:
        """`[..., band, site]` from `[..., step, site]`. A band that the flows do not fill is NaN."""
        whole = np.full((*flows.shape[:-2], self.horizon, flows.shape[-1]), np.nan)
        whole[..., : flows.shape[-2], :] = flows[..., : self.horizon, :]
        return np.asarray(np.add.reduceat(whole, self.edges[:-1], axis=-2) / np.diff(self.edges)[:, np.newaxis])

    def by_step(self, values: Floats, steps: Floats) -> Floats:
        """`[step, site]` from `[band, site]`, at `steps[step, site]` ahead."""
        return np.column_stack([np.interp(at, self.middles, site) for at, site in zip(steps.T, values.T, strict=True)])

    def moments(self, ensemble: Ensemble) -> tuple[Floats, Floats]:
        """The mean and the variance over the members, `[band, site]`."""
        volumes = np.moveaxis(self.means(ensemble.flows), 0, -1)
        mean = volumes @ ensemble.weights
        return mean, np.square(volumes - mean[..., np.newaxis]) @ ensemble.weights


@dataclass(frozen=True, eq=False)
class Past:
    """One case for each earlier day that had a forecast, as known at one time. Flows are in m3/s, NaN where unknown.

    `means` and `variances` are `[source, case, band, site]`, and `outcomes` is `[case, band, site]`. For the step
    before each case, `previous[source, case, site]` had been forecast and `latest[case, site]` was observed.
    `ages[case, band]` are the days since the middle of each band, and a case stands for `days` days.
    `issues[source, case]` tells by its time which issue a forecast was read from. `starts` are in nanoseconds.
    """

    means: Floats
    variances: Floats
    previous: Floats
    outcomes: Floats
    latest: Floats
    ages: Floats
    days: float
    issues: Floats
    starts: Ints

    def days_between_issues(self, source: int) -> float:
        """How long one issue of the source has served on average."""
        issues = self.issues[source, ~np.isnan(self.issues[source])]
        return self.days * len(issues) / max(len(np.unique(issues)), 1)

    @cached_property
    def floor(self) -> Floats:
        """`[site]`: no correction takes a flow below this. It is zero, unless a net inflow has been lower."""
        return np.asarray(np.fmin.reduce(self.latest, axis=0, initial=0.0))

    @cached_property
    def small(self) -> Floats:
        """`[site]`: a tenth of the mean flow. Below it, ratios of flows say little."""
        known = ~np.isnan(self.latest)
        return np.asarray(np.nansum(np.abs(self.latest), axis=0) / np.maximum(known.sum(axis=0), 1) / 10 + 1e-9)


@dataclass(eq=False)
class TrackRecord:
    """Cases lie on a fixed grid of days and are kept once made, so no answer depends on what was asked before.

    Only outcomes within `period` are learned from.
    """

    forecasts: Sequence[Feed]
    similar_days: SimilarDays
    clock: Clock
    period: Period | None
    _days: range = range(0)
    _table: list[Floats] = field(default_factory=list)

    @property
    def sources(self) -> tuple[Feed, ...]:
        return (*self.forecasts, self.similar_days)

    @cached_property
    def bands(self) -> Bands:
        return Bands(self.clock.horizon_ticks, self.clock.days)

    @cached_property
    def _stride(self) -> pd.Timedelta:
        """Where steps last several days, one case stands for each. Months have no fixed length, and go by the day."""
        return max(DAY, self.clock.step) if isinstance(self.clock.step, pd.Timedelta) else DAY

    def before(self, now: pd.Timestamp) -> Past:
        """The cases of the period, or else of the last three years, with the outcomes observed by `now`."""
        step, stride, record = self.clock.tick.value, self._stride.value, self.similar_days.observed.table.index
        origin, last = (record[0].value, record[-1].value) if len(record) else (now.value, now.value - step)
        first = max((self.period.first if self.period else now - MEMORY).value, origin)
        seen = self.similar_days.observed.seen_until(now, self.similar_days.sites)
        end = min(seen.value, last + step, self.period.last.value + step if self.period else now.value)
        days = range(-((origin - first) // stride), -((origin - end) // stride))
        means, variances, previous, issues, outcomes, latest = self._cases(origin, days)
        starts = origin + stride * np.arange(days.start, days.start + len(days))[:, np.newaxis]
        outcomes = np.where((starts + step * self.bands.edges[1:] <= end)[..., np.newaxis], outcomes, np.nan)
        ages = (now.value - starts - step * self.bands.middles) / DAY.value
        kept = ~np.isnan(means[:, :, 0, 0]).all(axis=1)
        means, variances, previous, issues = (p[kept].swapaxes(0, 1) for p in (means, variances, previous, issues))
        cases = outcomes[kept], latest[kept], ages[kept], stride / DAY.value, issues, starts[kept, 0]
        return Past(means, variances, previous, *cases)

    def _cases(self, origin: int, days: range) -> list[Floats]:
        if not self._table or not self._days.start <= days.start <= self._days.stop:
            self._days, self._table = range(days.start, days.start), self._made(origin, range(0))
        if days.stop > self._days.stop:
            fresh = self._made(origin, range(self._days.stop, days.stop))
            self._days = range(self._days.start, days.stop)
            self._table = [np.concatenate(parts) for parts in zip(self._table, fresh, strict=True)]
        first = days.start - self._days.start
        return [part[first : first + len(days)] for part in self._table]

    def _made(self, origin: int, days: range) -> list[Floats]:
        """The arrays of `Past`, with the cases first."""
        step, horizon, sites = self.clock.tick, self.clock.horizon_ticks, self.sources[0].sites
        starts = origin + self._stride.value * np.array(days, dtype=np.int64)
        moments = np.full((2, len(days), len(self.sources), len(self.bands.middles), len(sites)), np.nan)
        previous = np.full((len(days), len(self.sources), len(sites)), np.nan)
        issues = np.full((len(days), len(self.sources)), np.nan)
        for case, start in enumerate(pd.DatetimeIndex(starts.view("M8[ns]"))):
            for row, source in enumerate(self.forecasts):
                with suppress(UncoveredError):
                    ensemble = source.at(start, horizon, start)
                    moments[:, case, row], issues[case, row] = self.bands.moments(ensemble), ensemble.issue_time.value
                    previous[case, row] = forecast_for(source, start - step, start)
            if not self.forecasts or not np.isnan(moments[0, case]).all():
                with suppress(UncoveredError):
                    moments[:, case, -1] = self.bands.moments(self.similar_days.at(start, horizon, start))
        flows = self.similar_days.observed_at(starts[:, np.newaxis] + step.value * np.arange(-1, horizon))
        return [*moments, previous, issues, self.bands.means(flows[:, 1:]), flows[:, 0]]


def forecast_for(source: Feed, step: pd.Timestamp, now: pd.Timestamp) -> Floats:
    """`[site]`: the mean that was last forecast for a step that is over by `now`."""
    ensemble = source.at(step, 1, min(step, now))
    return np.asarray(ensemble.weights @ ensemble.flows[:, 0])


def likeness(sizes: Floats, size: Floats) -> Floats:
    """How much a case of one size says about another: 1 if they are equal, and a half at a factor of 2."""
    return np.asarray(np.nan_to_num(1 / (1 + np.log2(sizes / size) ** 2)))


def credence(days: Floats) -> Floats:
    """From 0 with no evidence toward 1."""
    return days / (days + HALF_TRUST_DAYS)
