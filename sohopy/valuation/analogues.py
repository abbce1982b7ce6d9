"""The inflows that the days ahead may bring: those of the same dates in earlier years."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sohopy.series import Ensemble, Observations
from sohopy.system.arrays import Flags, Floats, Ints
from sohopy.system.time.clock import DAY

MIN_YEARS = 3
# Wetness is a mean of the inflow whose weights fall by a factor of e in this many days.
MEMORY_DAYS = 20.0
# A plan reads back this many times as far. Older flows weigh less than 1e-4 together.
_MEMORIES_READ = 10
# Values are kept for these quantiles of the wetness at each date, and are linear in between.
WETNESS_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
# Each year also serves moved by up to this many days, as often as it takes to have about `_COUNT` analogues.
_SHIFT_DAYS = 10
_COUNT = 100
_YEAR_DAYS = 365.2425


@dataclass(frozen=True, eq=False)
class Analogues:
    """`record[day, site]` holds daily mean flows. Analogue i puts the row `rows[i, day]` on each day ahead.

    The record's last row is NaN, and stands for every day outside it. `rows` ends with the day after the last.
    """

    record: Floats
    rows: Ints
    years: int

    @staticmethod
    def of(known: Observations, sites: tuple[str, ...], first: pd.Timestamp, days: int) -> "Analogues":
        """For `days` days from `first`. `known` must hold nothing that was observed later than the values are made."""
        flows = known.table.reindex(columns=list(sites))
        ago = np.asarray((pd.DatetimeIndex(flows.index) - first) // DAY)
        length = max(-int(ago.min(initial=0)), 1)
        record = flows.groupby(ago).mean().reindex(range(-length, 2)).to_numpy(dtype=np.float64, copy=True)
        record[-1] = np.nan
        years = np.round(_YEAR_DAYS * np.arange(1, (length + days) / _YEAR_DAYS + 1)).astype(np.int64)
        copies = min(_COUNT // len(years) // 2, _SHIFT_DAYS) or 1
        shifts = np.round(np.linspace(-_SHIFT_DAYS, _SHIFT_DAYS, 2 * copies + 1)).astype(np.int64)
        rows = (length - years[:, np.newaxis] + shifts).reshape(-1, 1) + np.arange(days + 1)
        return Analogues(record, np.where((rows >= 0) & (rows <= length), rows, -1), len(years))

    @cached_property
    def present(self) -> Flags:
        """`[analogue, day]`: whether every site has a flow."""
        return np.asarray(np.isfinite(self.record[self.rows]).all(axis=2))

    @property
    def years_by_day(self) -> Ints:
        """How many years have flows for each day."""
        return np.asarray(self.present.reshape(self.years, -1, self.rows.shape[1]).any(axis=1).sum(axis=0)[:-1])

    @cached_property
    def drought(self) -> "Analogues":
        """A single analogue that is, week by week and at each site, as dry as the driest year on those dates."""
        copies = len(self.rows) // self.years
        weekly = pd.DataFrame(self.record).rolling(7, center=True, min_periods=1).mean().to_numpy(copy=True)
        weekly[-1] = np.nan
        driest = np.fmin.reduce(weekly[self.rows[copies // 2 :: copies]], axis=0)
        record = pd.DataFrame(driest).ffill().bfill().reindex(range(len(driest) + 1)).to_numpy()
        return Analogues(record, np.arange(len(driest))[np.newaxis], 1)

    @property
    def chances_of_drought(self) -> Floats:
        """`[level]`: one year in n + 1 is drier than the n before it. The chance falls to none as the wetness rises."""
        return np.linspace(2.0, 0.0, len(WETNESS_LEVELS)) / (int(self.years_by_day.min()) + 1)

    def flows(self, shares: Floats) -> Floats:
        """m3/s, `[analogue, day]`, of the sum of `shares[site]` x each site's flow. Zero where it is not `present`."""
        return np.asarray(np.nan_to_num(self.record @ shares)[self.rows])

    def wetness(self, shares: Floats) -> Floats:
        """The wetness of that sum at the start of each day, `[analogue, day]`; NaN where nothing is known of it."""
        after = pd.Series(self.record @ shares).ewm(alpha=1 - np.exp(-1 / MEMORY_DAYS)).mean()
        before = after.shift().fillna(after).to_numpy(copy=True)
        before[-1] = np.nan
        return np.asarray(before[self.rows])


def wetness_after(ensemble: Ensemble, observed: Observations) -> Floats:
    """`[member, site]` at the ensemble's end, from each member's flows and those observed before its start."""
    step, memory = ensemble.step, MEMORY_DAYS * DAY / ensemble.step
    times = pd.date_range(
        end=observed.seen_until(ensemble.start, ensemble.sites) - step,
        periods=round(_MEMORIES_READ * memory),
        freq=step,
    )
    seen = observed.at(times, ensemble.sites)
    before, ahead = np.split(np.exp(-np.arange(len(seen) + ensemble.grid.ticks)[::-1] / memory), [len(seen)])
    return np.asarray(
        (before @ np.nan_to_num(seen) + ahead @ ensemble.even_flows) / (before @ ~np.isnan(seen) + ahead.sum())
    )


def level_weights(wetness: Floats, levels: Floats) -> Floats:
    """`[..., level]`: the weights that interpolate between the rising `levels`."""
    positions = np.arange(len(levels))
    return np.asarray(np.maximum(1 - np.abs(np.interp(wetness, levels, positions)[..., np.newaxis] - positions), 0.0))
