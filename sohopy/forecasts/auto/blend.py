"""The forecasts, each corrected by its track record, and what followed similar days, as one ensemble."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sohopy.forecasts.auto.bias import Biases, biases_of
from sohopy.forecasts.auto.foresight import foresight
from sohopy.forecasts.auto.spread import lacking_spread, widened
from sohopy.forecasts.auto.track_record import Past, TrackRecord, forecast_for
from sohopy.forecasts.auto.trust import trust
from sohopy.forecasts.auto.updating import Updating
from sohopy.forecasts.sources.feed import Feed, UncoveredError
from sohopy.forecasts.sources.pooling import pool
from sohopy.series import Ensemble
from sohopy.system.arrays import Floats
from sohopy.system.time.clock import Period


@dataclass(frozen=True, eq=False)
class Latest:
    """Each site's last observed flow, if it is no older than a horizon. Its step ended `ages[site]` steps ago."""

    flows: Floats
    ages: Floats


@dataclass(frozen=True, eq=False)
class Corrected:
    """One source today, with the `means` and `variances` that the same corrections give its past cases.

    `biases` has an entry for each site. Similar days need neither those nor `updating`.
    """

    name: str
    ensemble: Ensemble
    means: Floats
    variances: Floats
    biases: tuple[Biases, ...] = ()
    updating: Updating | None = None


@dataclass(frozen=True, eq=False)
class Blended:
    """An ensemble, and how it came about. The `weights` of the `parts` rest on `days` days like today."""

    ensemble: Ensemble
    parts: tuple[Corrected, ...]
    weights: Floats
    days: float
    widening: Floats


@dataclass(frozen=True, eq=False)
class Blend(Feed):
    """A source with fewer than `size` members is copied up to that many before it is widened. At 0 nothing is."""

    record: TrackRecord
    size: int

    def at(self, start: pd.Timestamp, steps: int, now: pd.Timestamp) -> Ensemble:
        return self.blended(start, steps, now).ensemble

    def schedule(self, period: Period) -> dict[pd.Timestamp, pd.Timestamp]:
        return self.record.sources[0].schedule(period)

    def leads(self, horizon: int) -> int:
        return self.record.sources[0].leads(horizon)

    def require(self, start: pd.Timestamp, now: pd.Timestamp) -> None:
        self._raw(start, 1, now)

    def blended(self, start: pd.Timestamp, steps: int, now: pd.Timestamp) -> Blended:
        """So many steps from `start`, from what was known at `now`. Similar days carry on forecasts that end early."""
        seen = min(now, start)  # An issue may come after the step began, but no flow of that step is known.
        raw, past, bands = self._raw(start, steps, now), self.record.before(seen), self.record.bands
        latest = self._latest(start, seen)
        floor = np.fmin(np.fmin.reduce(past.latest, axis=0, initial=0.0), latest.flows)
        parts = tuple(self._corrected(row, ensemble, past, latest, start, floor) for row, ensemble in raw.items())
        ratios = self._ratios(parts, past)
        weights, days = self._weights(parts, past, ratios)
        used = [part for part, weight in zip(parts, weights, strict=True) if weight]
        shares, widening = weights[weights > 0], np.zeros((len(bands.middles), len(self.sites)))
        ensemble = _mixed(used, shares)
        means = np.tensordot(shares, [part.means for part in used], axes=1)
        if self.size:
            variances = np.tensordot(shares, [part.variances + (part.means - means) ** 2 for part in used], axes=1)
            widening = lacking_spread(past, means, variances, *bands.moments(ensemble))
        if widening.max() > 1e-3:
            ensemble = _mixed([replace(part, ensemble=_copied(part.ensemble, self.size)) for part in used], shares)
            ensemble = widened(ensemble, bands, widening, past.small, floor)
        foreseen = min(foresight(past, bands, means, ratios), ensemble.steps) if parts[0].biases else 0.0
        ensemble = replace(ensemble, foresight=foreseen)
        if ensemble.steps < steps:
            ensemble = self.record.similar_days.carrying_on(ensemble, steps, seen)
        lacking = (source.name for row, source in enumerate(self.record.forecasts) if row not in raw)
        warnings = (f'"{name}" had no forecast for the step: "auto" went on without it.' for name in lacking)
        ensemble = replace(ensemble, issue_time=parts[0].ensemble.issue_time, warnings=(*ensemble.warnings, *warnings))
        return Blended(ensemble, parts, weights, days, widening)

    def _raw(self, start: pd.Timestamp, steps: int, now: pd.Timestamp) -> dict[int, Ensemble]:
        """The sources that cover the step, by their place. Similar days go no further than the longest forecast."""
        found: dict[int, Ensemble] = {}
        errors = []
        for row, source in enumerate(self.record.sources):
            if source is self.record.similar_days and found:
                steps = max(ensemble.steps for ensemble in found.values())
            try:
                found[row] = source.at(start, steps, now)
            except UncoveredError as error:
                errors.append(error)
        if not found:
            raise errors[0]
        return found

    def _latest(self, start: pd.Timestamp, now: pd.Timestamp) -> Latest:
        unseen = -((self.record.similar_days.observed.seen_until(now, self.sites) - start) // self.step)
        ages = unseen + np.arange(self.record.clock.horizon_ticks)
        flows = self.record.similar_days.observed_at(start.value - (ages + 1) * self.step.value)
        back = np.isnan(flows).argmin(axis=0)
        return Latest(flows[back, np.arange(len(self.sites))], ages[back])

    def _corrected(
        self, row: int, ensemble: Ensemble, past: Past, latest: Latest, start: pd.Timestamp, floor: Floats
    ) -> Corrected:
        source, raw = self.record.sources[row], past.means[row]
        if source is self.record.similar_days:
            return Corrected(source.name, ensemble, raw, past.variances[row])
        biases, deviations = biases_of(past, row), np.sqrt(past.variances[row])

        def unbiased(flows: Floats) -> Floats:
            return np.stack([bias(flows[..., site]) for site, bias in enumerate(biases)], axis=-1)

        expected = np.full(len(self.sites), np.nan)
        for age in np.unique(latest.ages):
            with suppress(UncoveredError):
                then = unbiased(forecast_for(source, start - (int(age) + 1) * self.step, start))
                expected = np.where(latest.ages == age, then, expected)
        means, previous = unbiased(raw), unbiased(past.previous[row])
        updating = Updating.fit(past, self.record.bands, means, previous, latest.flows, expected)
        ensemble = replace(ensemble, flows=unbiased(ensemble.flows))
        return Corrected(
            source.name,
            updating.apply(ensemble, self.record.bands, latest.ages, floor),
            updating.of_means(means, past.latest - previous),
            np.square(unbiased(raw + deviations) - means),
            biases,
            updating,
        )

    def _ratios(self, parts: Sequence[Corrected], past: Past) -> Floats:
        """`[case]`: how large the forecasts were on each earlier day, as a multiple of today's."""
        forecasts, small = [part for part in parts if part.biases] or parts, past.small.sum()
        sizes = np.max([_peak(part.means, part.variances) for part in forecasts], axis=0) + small
        size = max(float(_peak(*self.record.bands.moments(part.ensemble))) for part in forecasts) + small
        return np.asarray(np.fmax(sizes / size, 1e-9))

    def _weights(self, parts: Sequence[Corrected], past: Past, ratios: Floats) -> tuple[Floats, float]:
        """With no evidence the forecasts share the weight equally, and similar days have none."""
        if len(parts) == 1:
            return np.ones(1), 0.0
        prior = np.array([bool(part.biases) for part in parts], dtype=np.float64)
        return trust(past, self.record.bands, np.array([part.means for part in parts]), ratios, prior / prior.sum())


def _peak(means: Floats, variances: Floats) -> Floats:
    """How large a forecast is: its mean plus one standard deviation, over all sites, in its wettest band."""
    return np.asarray(np.fmax.reduce((np.abs(means) + np.sqrt(variances)).sum(axis=-1), axis=-1))


def _mixed(parts: Sequence[Corrected], shares: Floats) -> Ensemble:
    """Members are pooled, never averaged, so less trust in a forecast makes its flood less likely and no smaller."""
    if len(parts) == 1:
        return parts[0].ensemble
    weights = np.concatenate([share * part.ensemble.weights for share, part in zip(shares, parts, strict=True)])
    return replace(pool({part.name: part.ensemble for part in parts}), weights=weights)


def _copied(ensemble: Ensemble, size: int) -> Ensemble:
    """Member "3" becomes "3.1", "3.2" and so on, if the ensemble has less than half of `size`."""
    count = len(ensemble.members)
    if (copies := size // count) < 2:
        return ensemble
    members = tuple(f"{member}.{copy + 1}" for member in ensemble.members for copy in range(copies))
    return replace(ensemble.take(np.arange(count).repeat(copies)), members=members)
