"""The past forecasts and outcomes that a method may learn from."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from sohopy.series import ForecastArchive, Observations
from sohopy.system.arrays import Flags, Floats
from sohopy.system.casefile.strategy import Strategy
from sohopy.system.time.clock import Clock, Period, time_label


def calibration_period(strategy: Strategy, observed: Observations, known_at: pd.Timestamp) -> Period:
    """The strategy's period, cut to the steps that had ended by `known_at`. It may be empty."""
    times = observed.table.index
    whole = Period(times[0], times[-1]) if len(times) else Period(known_at, known_at)
    asked = whole if strategy.calibration == "past" else strategy.calibration
    return Period(max(asked.first, whole.first), min(asked.last, whole.last, known_at - observed.step))


def overlap_warnings(strategy: Strategy, clock: Clock) -> tuple[str, ...]:
    period = strategy.calibration
    seasons = [s for s in clock.seasons if period != "past" and s.first <= period.last and period.first <= s.last]
    if not seasons:
        return ()
    which = f"the season {seasons[0]}" + (f" and {len(seasons) - 1} more" if len(seasons) > 1 else "")
    return (
        f"The calibration period {period} overlaps {which}. "
        "Each season is calibrated only on what had been observed when it began.",
    )


def members_last(archive: ForecastArchive) -> tuple[Floats, Floats]:
    """`flows[issue, lead, site, member]` and weights to match, as the methods take them."""
    return archive.flows.swapaxes(2, 3), archive.weights[:, np.newaxis, np.newaxis]


@dataclass(frozen=True, eq=False)
class Training:
    """The issues of a period, with `outcomes[issue, lead, site]` that are NaN after the period's end."""

    archive: ForecastArchive
    outcomes: Floats
    period: Period

    @classmethod
    def of(cls, archive: ForecastArchive, observed: Observations, period: Period) -> Self:
        return cls(archive, archive.outcomes(observed.before(period.last + archive.step)), period)

    @cached_property
    def forecast(self) -> Flags:
        """`[issue, lead, site]`: is there one?"""
        return np.asarray(~np.isnan(self.archive.flows).all(axis=2))

    def with_at_least(self, needed: int, method: str) -> tuple[Self, tuple[str, ...]]:
        """The same with no outcomes at a site and lead that has too few pairs, and a warning if one has."""
        pairs = (self.forecast & ~np.isnan(self.outcomes)).sum(axis=0)
        training = replace(self, outcomes=np.where(self.forecast & (pairs >= needed), self.outcomes, np.nan))
        return training, self.shortfall(pairs, needed, method)

    def shortfall(self, pairs: Floats, needed: int, method: str) -> tuple[str, ...]:
        """A warning if `pairs[lead, site]` are too few anywhere that there are forecasts, or if there are none."""
        wanted = self.forecast.any(axis=0)
        short = wanted & (pairs < needed)
        if wanted.any() and not short.any():
            return ()
        where = "" if short.sum() == wanted.sum() else f" at {short.sum()} of {wanted.sum()} sites and leads"
        return (
            f"Too little data to calibrate {method}, so the raw forecast is used{where}: it needs {needed} pairs of "
            f"forecast and observation for each site and lead, and had {int(pairs[short].max(initial=0))} "
            f"by {time_label(self.period.last)}.",
        )
