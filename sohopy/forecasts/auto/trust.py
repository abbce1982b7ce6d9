"""The weight of each source: the mix whose volumes came closest on earlier days like today."""

import numpy as np

from sohopy.forecasts.auto.track_record import HALF_TRUST_DAYS, Bands, Past
from sohopy.system.arrays import Floats

# A source with less weight than this is left out, which keeps the program small.
_LEAST = 0.1


def trust(past: Past, bands: Bands, means: Floats, ratios: Floats, prior: Floats) -> tuple[Floats, float]:
    """Weights for the sources of `means[source, case, band, site]`, and the days of evidence behind them.

    They minimise the squared error of the volume up to each band (Bates and Granger, 1969), and are then drawn toward
    `prior`. A case counts only as far as its forecast was about as large as today's: `ratios[case]` times. So
    quiet weeks, in which the last flow is hard to beat, say nothing against a forecast of a flood.
    """
    errors = ((means - past.outcomes) * np.diff(bands.edges)[:, np.newaxis]).cumsum(axis=2)
    known = ~np.isnan(errors).any(axis=0)
    alike = np.exp(-0.5 * np.log2(ratios) ** 2)
    relative = np.where(known, errors, 0.0) * (np.sqrt(alike) / ratios)[:, np.newaxis, np.newaxis]
    products = np.einsum("icbs,jcbs->bij", relative, relative)
    scales = np.einsum("bii->b", products)
    days = float(alike @ known.any(axis=2).mean(axis=1) * past.days)
    if not scales.any():
        return prior, days
    best = _least_squares((products[scales > 0] / scales[scales > 0, np.newaxis, np.newaxis]).mean(axis=0))
    weights = prior + (best - prior) * days / (days + 2 * HALF_TRUST_DAYS)
    weights[weights < min(_LEAST, weights.max())] = 0.0
    return weights / weights.sum(), days


def _least_squares(products: Floats) -> Floats:
    """The weights, none negative and 1 in all, that minimise w' products w. A ridge shares a tie out evenly.

    This is Murty's pivoting, which is exact. To load scipy for it would add half to a small plan's time.
    """
    ridged, used = products + 0.01 * np.eye(len(products)), np.ones(len(products), dtype=bool)
    while True:
        weights = np.zeros(len(products))
        weights[used] = np.linalg.solve(ridged[np.ix_(used, used)], np.ones(used.sum()))
        wrong = np.where(used, weights, ridged @ weights - 1) < -1e-9
        if not wrong.any():
            return np.asarray(weights.clip(min=0.0) / weights.sum())
        used[wrong.argmax()] ^= True
