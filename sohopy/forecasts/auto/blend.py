"""The forecasts, each corrected by its track record, and what followed similar days, as one ensemble."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sohopy.forecasts.auto.correction import Corrected, CorrectedFeed
from sohopy.forecasts.auto.foresight import foresight
from sohopy.forecasts.auto.track_record import Past
from sohopy.forecasts.auto.trust import trust
from sohopy.forecasts.sources.feed import UncoveredError
from sohopy.forecasts.sources.pooling import pool
from sohopy.series import Ensemble
from sohopy.system.arrays import Floats


@dataclass(frozen=True, eq=False)
class Blended:
    """An ensemble, and how it came about. The `weights` of the `parts` rest on `days` days like today.

    The same blend gives the cases of the `past` those `means`, which were `ratios` times as large as today's.
    """

    ensemble: Ensemble
    parts: tuple[Corrected, ...]
    weights: Floats
    days: float
    past: Past
    means: Floats
    ratios: Floats


@dataclass(frozen=True, eq=False)
class Blend(CorrectedFeed):
    """All sources of the record. At a `size` of 0 none is widened."""

    def at(self, start: pd.Timestamp, steps: int, now: pd.Timestamp) -> Ensemble:
        return self.blended(start, steps, now).ensemble

    def require(self, start: pd.Timestamp, now: pd.Timestamp) -> None:
        self._raw(start, 1, now)

    def blended(self, start: pd.Timestamp, steps: int, now: pd.Timestamp) -> Blended:
        """So many steps from `start`, from what was known at `now`. Similar days carry on forecasts that end early."""
        seen = min(now, start)  # An issue may come after the step began, but no flow of that step is known.
        raw, past, bands = self._raw(start, steps, now), self.record.before(seen), self.record.bands
        parts = [self._corrected(row, ensemble, past, start, seen) for row, ensemble in raw.items()]
        ratios = self._ratios(parts, past)
        weights, days = self._weights(parts, past, ratios)
        # Each source gets the spread of its own errors. The mix's would hide how far a flood can pass its forecast.
        for number in np.flatnonzero(weights * self.size):
            parts[number] = parts[number].spread_as_its_errors(past, bands, self.size, may_narrow=False)
        used, shares = [part for part, weight in zip(parts, weights, strict=True) if weight], weights[weights > 0]
        ensemble, means = _mixed(used, shares), np.tensordot(shares, [part.means for part in used], axes=1)
        foreseen = min(foresight(past, bands, means, ratios), ensemble.steps) if parts[0].biases else 0.0
        ensemble = replace(ensemble, foresight=foreseen)
        if ensemble.steps < steps:
            ensemble = self.record.similar_days.carrying_on(ensemble, steps, seen)
        lacking = (source.name for row, source in enumerate(self.record.forecasts) if row not in raw)
        warnings = (f'"{name}" had no forecast for the step: "auto" went on without it.' for name in lacking)
        ensemble = replace(ensemble, issue_time=parts[0].ensemble.issue_time, warnings=(*ensemble.warnings, *warnings))
        return Blended(ensemble, tuple(parts), weights, days, past, means, ratios)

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
