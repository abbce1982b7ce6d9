"""The inflows that a stage may bring in each class of wetness, and the classes that follow: a Markov chain.

It is drawn from the record alone. A stage's samples are the runs of flows that began near its date in earlier years.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sohopy.series import Observations
from sohopy.system.arrays import Floats, Ints
from sohopy.system.time.clock import steps_from
from sohopy.valuation.span import YEAR_DAYS, Span
from sohopy.valuation.wetness import Classes, between, fading_means, memory_days, wetness_after

# Samples begin up to this many days from the stage's date. The usual flow of a date is smoothed over a third of that.
_WINDOW_DAYS = 31.0
# A class with few samples of its own borrows about so many from those of the same latest flow.
_BORROWED = 20.0


@dataclass(frozen=True, eq=False)
class Branches:
    """What a stage may bring in each class: `flows[class, branch, unit, site]` in m3/s, with `chances[branch]`.

    `onward[class, branch, class]` is the mix of classes in which each branch ends.
    """

    flows: Floats
    chances: Floats
    onward: Floats


@dataclass(frozen=True)
class Lattice:
    """Classes lie at the quantiles `means` and at so many `latest` flows. The quantiles `strata` part branches."""

    means: tuple[float, ...]
    latest: int
    strata: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Record:
    """The mean `flows[unit, site]` before a span, NaN where they are not known. The last is that of its unit -1."""

    flows: Floats
    unit_days: float
    lattice: Lattice

    @staticmethod
    def of(known: Observations, sites: tuple[str, ...], span: Span, lattice: Lattice) -> "Record":
        """`known` must hold nothing that was observed after the values are made."""
        table = known.table.reindex(columns=list(sites))
        units = steps_from(span.first, pd.DatetimeIndex(table.index), span.unit)
        flows = table.groupby(units).mean().reindex(range(int(units.min(initial=-1)), 0))
        return Record(flows.to_numpy(dtype=np.float64), span.unit_days, lattice)

    def years(self, unit: int, length: int) -> int:
        """Count the earlier years that have a run of so many flows near the date of that unit."""
        return int(np.count_nonzero(np.unique(self._year(unit, self._samples(unit, length)))))

    def classes(self, unit: int) -> Classes:
        """The classes as that unit starts."""
        wetness = self._moved(self._samples(unit, 1), unit, -1)[:, -2:]
        ranks, latest = np.array(self.lattice.means), wetness[:, 1]
        # Between two levels a flow counts as a mix of both, so the levels of a flood must lie close in their ratio too.
        low, usual, top = np.quantile(latest, [0.05, 0.4, 1.0])
        offset = np.abs(latest).mean() + 1e-9 - usual
        levels = np.append(low, np.geomspace(usual + offset, top + offset, self.lattice.latest - 1) - offset)
        return Classes(ranks, np.quantile(wetness, ranks, axis=0), np.maximum.accumulate(levels), self.years(unit, 1))

    def branches(self, first: int, end: int, now: Classes, then: Classes) -> Branches:
        """Part each class's samples of the units from `first` to `end` by their volume."""
        samples, strata = self._samples(first, end - first), np.array(self.lattice.strata)
        moved = np.stack([self._moved(samples, first, ahead) for ahead in range(-1, end - first)], axis=1)
        before, runs = moved[:, 0, -2:], moved[:, 1:, :-2]
        by_mean, by_latest = between(before[:, 0], now.means).T, between(before[:, 1], now.latest).T
        gaps = np.abs(before[:, 1] - now.latest[:, np.newaxis])
        by_latest = np.maximum(by_latest, gaps <= np.sort(gaps, axis=1)[:, : round(_BORROWED), np.newaxis][:, -1])
        usual = [
            _stratified(
                _from_level(runs, before[:, 1], level, alike), alike * (by_mean + _BORROWED / alike.sum()), strata
            )
            for level, alike in zip(now.latest, by_latest, strict=True)
        ]
        lasting = _stratified(runs, _extreme_years(self._year(first, samples), runs.sum(axis=(1, 2))), strata)
        flows = np.concatenate([*np.stack(usual, axis=1), lasting])
        means = np.append(now.means.repeat(len(now.latest)), now.means[[0, -1]])[:, np.newaxis]
        # A class that lasts does so for a year on average.
        ending = 1 - np.exp(-(end - first) * self.unit_days / YEAR_DAYS)
        onward = then.shares(wetness_after(means, flows.sum(axis=3), self._memory), ending)
        onward[-2:] = ending * onward[-2:] + (1 - ending) * np.eye(len(onward))[-2:, np.newaxis]
        return Branches(flows, np.diff(strata), onward)

    @property
    def _memory(self) -> float:
        return memory_days(self.unit_days) / self.unit_days

    def _samples(self, unit: int, length: int) -> Ints:
        """The units near that one's date from which on `length` units are known, as is the one before."""
        starts = np.arange(1 - len(self.flows), 1 - length)
        days = (unit - starts) * self.unit_days
        near = np.abs(days - YEAR_DAYS * np.round(days / YEAR_DAYS)) <= max(_WINDOW_DAYS, self.unit_days / 2)
        return np.asarray(starts[near & (self._gaps[starts + length - 1] == self._gaps[starts - 2])])

    def _year(self, unit: int, samples: Ints) -> Ints:
        return np.round((unit - samples) * self.unit_days / YEAR_DAYS).astype(np.int64)

    def _day(self, units: Ints | int) -> Ints:
        """The day of the year, counted from the span's first."""
        return np.asarray(np.asarray(units) * self.unit_days % YEAR_DAYS).astype(np.int64)

    def _moved(self, samples: Ints, unit: int, ahead: int) -> Floats:
        """The `_series` so far ahead of each sample, scaled from what is usual at its date to what is at the unit's."""
        usual = self._usual_series
        return np.asarray(
            self._series[samples + ahead] * usual[self._day(unit + ahead)] / usual[self._day(samples + ahead)]
        )

    @cached_property
    def _gaps(self) -> Ints:
        """How many units up to each lack a flow, after a first entry of none."""
        return np.append(0, np.isnan(self.flows).any(axis=1).cumsum())

    @cached_property
    def _series(self) -> Floats:
        """`[unit, column]`: the flow of each site, and then the wetness as the unit ends."""
        total = self.flows.sum(axis=1)
        mean = np.where(np.isnan(total), np.nan, fading_means(total, self._memory))
        return np.column_stack([self.flows, mean, total])

    @cached_property
    def _usual_series(self) -> Floats:
        return self._usual(self._series)

    def _usual(self, series: Floats) -> Floats:
        """`[day, column]`: the smoothed mean size. A tenth of the year's is added: small flows have wild ratios."""
        days, known = self._day(np.arange(-len(series), 0)), np.isfinite(series)
        sums, counts = np.zeros((2, 366, series.shape[1]))
        np.add.at(sums, days, np.abs(np.nan_to_num(series)))
        np.add.at(counts, days, known)
        apart = np.abs(np.arange(366) - np.arange(366)[:, np.newaxis])
        kernel = np.exp(-0.5 * (np.minimum(apart, 366 - apart) / (_WINDOW_DAYS / 3)) ** 2)
        mean = sums.sum(axis=0) / np.maximum(counts.sum(axis=0), 1)
        return np.asarray(kernel @ sums / np.maximum(kernel @ counts, 1e-300) + mean / 10 + 1e-9)


def _from_level(runs: Floats, latest: Floats, level: float, weights: Floats) -> Floats:
    """Move the `runs[sample, unit, site]` to start from `level` instead of their own `latest` flows.

    The gap is carried on as far as a regression with those `weights` shows. So floods can pass any on record.
    """
    gaps = latest - np.average(latest, weights=weights)
    carried = np.tensordot(weights * gaps, runs, axes=1) / (weights @ gaps**2 + 1e-12 * weights @ latest**2 + 1e-300)
    carried = carried.clip(0) / np.maximum(carried.clip(0).sum(axis=1, keepdims=True), 1.0)
    return np.asarray(np.maximum(runs + np.multiply.outer(level - latest, carried), runs.min(axis=0).clip(max=0)))


def _extreme_years(years: Ints, volumes: Floats) -> Floats:
    """`[2, sample]`: whether each is of the year that was driest near this date, and of the wettest.

    Other years are the driest at other dates, so a run of these is drier than any year on record.
    """
    counts = np.bincount(years)
    means = np.where(2 * counts >= counts.max(), np.bincount(years, volumes) / np.maximum(counts, 1), np.nan)
    return np.array([years == np.nanargmin(means), years == np.nanargmax(means)], dtype=np.float64)


def _stratified(runs: Floats, weights: Floats, strata: Floats) -> Floats:
    """`[class, branch, unit, site]`: the mean run in each stratum of volume, by `weights[class, sample]`."""
    order = runs.sum(axis=(1, 2)).argsort(kind="stable")
    reached = np.pad(weights[:, order].cumsum(axis=1), [(0, 0), (1, 0)]) / weights.sum(axis=1, keepdims=True)
    within = np.clip(reached[:, np.newaxis], strata[:-1, np.newaxis], strata[1:, np.newaxis])
    return np.tensordot(np.diff(within, axis=2) / np.diff(strata)[:, np.newaxis], runs[order], axes=1)
