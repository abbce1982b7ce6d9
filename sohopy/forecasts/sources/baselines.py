"""The forecasts that are made from observed flows alone."""

from calendar import isleap
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from sohopy.forecasts.sources.feed import Feed, UncoveredError, without_gaps
from sohopy.series import Ensemble, Observations
from sohopy.system.arrays import Floats, Ints
from sohopy.system.time.clock import MONTH, Period, Step, time_label


@dataclass(frozen=True, eq=False)
class Baseline(Feed):
    """Issued afresh at the start of every step. `case_step` is that step, where it may be longer than the record's."""

    observed: Observations
    case_step: Step | None = field(default=None, kw_only=True)

    @cached_property
    def _record(self) -> Floats:
        """`[step, site]`, with a last row of NaN that stands for every step outside the record."""
        flows = self.observed.table.reindex(columns=list(self.sites)).to_numpy(dtype=np.float64)
        return np.vstack([flows, np.full(len(self.sites), np.nan)])

    @cached_property
    def _first(self) -> pd.Timestamp:
        times = self.observed.table.index
        return pd.Timestamp(times[0] if len(times) else 0)

    def schedule(self, period: Period) -> dict[pd.Timestamp, pd.Timestamp]:
        first = self._first + (self._row(period.first.value - 1) + 1) * self.step
        return {time: time for time in Period(first, period.last).times(self.case_step or self.step)}

    def observed_at(self, nanoseconds: Ints) -> Floats:
        """`[..., site]`: the flows of the steps that start at those times, NaN where there are none."""
        return self._flows((nanoseconds - self._first.value) // self.step.value)

    def _row(self, nanoseconds: int) -> int:
        return (nanoseconds - self._first.value) // self.step.value

    def _first_unseen(self, start: pd.Timestamp, now: pd.Timestamp) -> int:
        return self._row(self.observed.seen_until(min(now, start), self.sites).value)

    def _flows(self, rows: Ints) -> Floats:
        return self._record[np.where((rows >= 0) & (rows < len(self._record)), rows, -1)]

    def _ensemble(
        self, start: pd.Timestamp, members: tuple[str, ...], flows: Floats, warnings: tuple[str, ...] = ()
    ) -> Ensemble:
        weights = np.full(len(members), 1 / len(members))
        return without_gaps(Ensemble(start, start, self.step, self.sites, members, flows, weights, warnings), self.name)

    def _uncovered(self, needs: str, start: pd.Timestamp, remedy: str) -> UncoveredError:
        fault = f'"{self.name}" needs {needs.format(", ".join(self.sites))}, and there is none for'
        return UncoveredError("observed", fault, time_label(start), f"{remedy}, or choose another strategy.")


class Perfect(Baseline):
    """The flows that came, as far as the record runs without a gap."""

    def at(self, start: pd.Timestamp, steps: int, now: pd.Timestamp) -> Ensemble:
        flows = self._flows(self._row(start.value) + np.arange(steps))
        whole = int(np.logical_and.accumulate(~np.isnan(flows).any(axis=1)).sum())
        if not whole:
            raise self._uncovered("the step's own observed flow at {}", start, "Add it")
        return self._ensemble(start, (self.name,), flows[np.newaxis, :whole])


class Persistence(Baseline):
    """Each site's mean flow in the last observed step, held."""

    @cached_property
    def _latest(self) -> Ints:
        """`[step, site]`: the row of the last flow up to that step, or -1."""
        rows = np.arange(len(self._record))[:, np.newaxis]
        return np.maximum.accumulate(np.where(np.isnan(self._record), -1, rows))

    def at(self, start: pd.Timestamp, steps: int, now: pd.Timestamp) -> Ensemble:
        before = self._first_unseen(start, now) - 1
        rows = self._latest[np.clip(before, 0, len(self._record) - 1)]
        if before < 0 or (rows < 0).any():
            remedy = "Add the step before it to the observations, start a step later"
            raise self._uncovered("an earlier observed flow at {}", start, remedy)
        back = np.arange(max((start - (start - (self.case_step or self.step))) // self.step, 1))[:, np.newaxis]
        last_step = self._record[np.maximum(rows - back, -1), np.arange(len(self.sites))]
        flows = np.tile(np.nanmean(last_step, axis=0), (1, steps, 1))
        if (rows == before).all():
            return self._ensemble(start, (self.name,), flows)
        held = f"{self.sites[rows.argmin()]} on {time_label(self._first + int(rows.min()) * self.step)}"
        warning = f'"{self.name}" found no flow for the step before, so it held an older one: that of {held}.'
        return self._ensemble(start, (self.name,), flows, (warning,))


@dataclass(frozen=True, eq=False)
class Climatology(Baseline):
    """The flows from the same date of each earlier year, as far as they were known. `year` picks one."""

    year: int | None = None

    def at(self, start: pd.Timestamp, steps: int, now: pd.Timestamp) -> Ensemble:
        years = np.arange(self._first.year, start.year)
        years = years if self.year is None else years[years == self.year]
        firsts = np.array([self._row(_in_year(start, year).value) for year in years.tolist()], dtype=np.int64)
        rows = firsts[:, np.newaxis] + np.arange(steps)
        if self.case_step == MONTH:
            rows = self._same_dates(start, steps, start.year - years)
        flows = self._flows(np.where(rows < self._first_unseen(start, now), rows, -1))
        present = ~np.isnan(flows.sum(axis=2))
        if not present[:, 0].any():
            needs = f"a flow at {{}} observed earlier on the same date in {self.year or 'another year'}"
            raise self._uncovered(needs, start, "Add that year to the observations")
        recorded = present.any(axis=1) & (firsts >= 0)
        return self._ensemble(start, tuple(map(str, years[recorded].tolist())), flows[recorded])

    def _same_dates(self, start: pd.Timestamp, steps: int, years_back: Ints) -> Ints:
        """Go by the calendar for every day, so that a leap day does not shift one month into the next."""
        days = pd.date_range(start, periods=steps, freq=self.step)
        rows = [(days - pd.DateOffset(years=back) - self._first) // self.step for back in years_back.tolist()]
        return np.array(rows, dtype=np.int64).reshape(-1, steps)


def _in_year(time: pd.Timestamp, year: int) -> pd.Timestamp:
    """The same date and hour; 28 February stands for a 29th that the year lacks."""
    lacking = (time.month, time.day) == (2, 29) and not isleap(year)
    return time.replace(year=year, day=28 if lacking else time.day)
