"""The time that one set of water values covers, and its stages."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sohopy.system.arrays import Ints
from sohopy.system.time.clock import DAY, Clock, Period, Step, shifted, steps_from, usual

YEAR_DAYS = 365.2425
# A long season's values are made anew after so many of its units, or after a year. Those of a plan outside any season
# are made at the start of each month.
_UNITS_SERVED = 128
# Values look no further than this beyond the last plan that they serve. By then the case's water_value hardly matters.
_YEARS_AHEAD = 2
_LATER_STAGE_DAYS = 14


@dataclass(frozen=True)
class Span:
    """Values made from what was known at `start`, for the plans until `renewal`. They work back from `closing`.

    Time is counted in `unit`s: the case's step, or a day if that is longer.
    """

    start: pd.Timestamp
    renewal: pd.Timestamp
    closing: pd.Timestamp
    unit: Step

    @staticmethod
    def of(clock: Clock, time: pd.Timestamp, season: Period | None) -> "Span":
        """The span that serves the plan at `time`."""
        unit = clock.step if usual(clock.step) >= DAY else DAY
        year = max(round(YEAR_DAYS * DAY / usual(unit)), 1)
        if season:
            served = min(_UNITS_SERVED, year)
            start = season.first + _units(season.first, time, unit) // served * served * unit
        else:
            served, month = -(-31 * DAY // usual(unit)), time.normalize().replace(day=1) + clock.offset
            start = min(month, time) if unit == DAY else time - _units(min(month, time), time, unit) * unit
        furthest = start + (served + _YEARS_AHEAD * year) * unit
        closing = min(season.last + clock.step, furthest) if season else furthest
        return Span(start, min(start + served * unit, closing), closing, unit)

    @property
    def unit_days(self) -> float:
        return usual(self.unit) / DAY

    @property
    def first(self) -> pd.Timestamp:
        """Days are counted back from the closing, so the first may begin some hours before the start."""
        return self.start - (self.start - self.closing) % DAY

    def units(self, time: pd.Timestamp) -> int:
        """Count the whole units from the first to `time`."""
        return _units(self.first, time, self.unit)

    def times(self, units: Ints) -> pd.DatetimeIndex:
        """The times that lie so many units after the first."""
        return shifted(pd.DatetimeIndex([self.first] * len(units)), units, self.unit)

    def edges(self, horizon: pd.Timedelta, most: int) -> Ints:
        """The unit at which each stage starts, and the closing's: about `most` stages at the most.

        Stages are as short as that allows as far as any of the plans looks, and longer after it.
        """
        last = self.units(self.closing)
        seen = min(self.units(self.renewal + horizon), last)
        later = max(round(_LATER_STAGE_DAYS / self.unit_days), -(-2 * (last - seen) // most), 1)
        early = -(-seen // max(most - (last - seen) // later, 1))
        edges = np.arange(0, min(seen + early, last), early)
        return np.unique([*edges, *range(edges[-1], last, max(later, early)), last])

    def is_over(self, time: pd.Timestamp) -> bool:
        return time >= self.closing


def _units(origin: pd.Timestamp, time: pd.Timestamp, unit: Step) -> int:
    return int(steps_from(origin, pd.DatetimeIndex([time]), unit)[0])
