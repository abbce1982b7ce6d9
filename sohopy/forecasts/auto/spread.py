"""Matching an ensemble's spread to its errors (Wang and Bishop, 2005), and keeping its mean."""

from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from sohopy.forecasts.auto.track_record import Bands, Past, credence, likeness
from sohopy.forecasts.members import Ranked
from sohopy.series import Ensemble
from sohopy.system.arrays import Floats

_LEVELS = np.linspace(0.0005, 0.9995, 1000)
_NORMAL_SCORES = np.array([NormalDist().inv_cdf(level) for level in _LEVELS])


@dataclass(frozen=True, eq=False)
class Spread:
    """`[band, site]`: the deviation that is `lacking`, as a share of the flow, and the share of it `needed`."""

    lacking: Floats
    needed: Floats

    @staticmethod
    def fit(past: Past, means: Floats, variances: Floats, mean: Floats, variance: Floats) -> "Spread":
        """For today's `mean` and `variance`, from those of each case, `[case, band, site]`. Like flows count most."""
        sizes, size = np.abs(means) + past.small, np.abs(mean) + past.small
        excess = (np.square(past.outcomes - means) - variances) / sizes**2
        known = ~np.isnan(excess)
        weights = likeness(sizes, size) * known
        # Only flows much like today's can show that members spread too far. A flood is never narrowed by quiet days.
        alike = credence((weights**4).sum(axis=0) * past.days)
        weights *= credence(known.sum(axis=0) * past.days) / (weights.sum(axis=0) + 1e-12)
        lacking = (weights * np.minimum(np.nan_to_num(excess), 9.0)).sum(axis=0)
        own, theirs = np.nan_to_num(variance / size**2), (weights * np.nan_to_num(variances / sizes**2)).sum(axis=0)
        needed = 1 - np.clip(-lacking * alike / (theirs + 1e-12), 0.0, 1.0) ** 2  # A slight excess may be chance.
        return Spread(np.sqrt(own + lacking.clip(0)) - np.sqrt(own), np.sqrt(needed))

    def narrowed(self, ensemble: Ensemble, bands: Bands) -> Ensemble:
        """Draw the members toward their mean, where they spread more than is needed."""
        offsets = ensemble.flows - ensemble.mean().flows
        return replace(ensemble, flows=ensemble.flows - (1 - _by_step(self.needed, ensemble, bands)) * offsets)

    def widened(self, ensemble: Ensemble, bands: Bands, small: Floats, floor: Floats) -> Ensemble:
        """Move each member by the lognormal quantile of its own rank, which keeps their order and gives a wet tail."""
        sigma = np.sqrt(np.log1p(_by_step(self.lacking, ensemble, bands) ** 2))[..., np.newaxis]
        ranked = Ranked.of(np.moveaxis(ensemble.flows, 0, -1)[np.newaxis], ensemble.weights)
        mean = np.abs(ensemble.mean().flows)[..., np.newaxis]
        sizes = np.minimum(np.abs(ranked.flows), mean) + small[:, np.newaxis]
        factors = np.exp(sigma * np.interp(ranked.levels, _LEVELS, _NORMAL_SCORES))
        shares = ranked.weights * sizes
        factors /= (shares * factors).sum(axis=-1, keepdims=True) / shares.sum(axis=-1, keepdims=True)
        flows = np.maximum(ranked.flows + sizes * (factors - 1), np.minimum(ranked.flows, floor[:, np.newaxis]))
        return replace(ensemble, flows=np.moveaxis(ranked.restore(flows)[0], -1, 0))


def _by_step(values: Floats, ensemble: Ensemble, bands: Bands) -> Floats:
    return bands.by_step(values, np.arange(ensemble.steps)[:, np.newaxis] + np.zeros(len(ensemble.sites)))
