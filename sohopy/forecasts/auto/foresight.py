"""How far ahead a forecast has really told an operator what would come."""

import numpy as np

from sohopy.forecasts.auto.track_record import Bands, Past, credence
from sohopy.system.arrays import Floats


def foresight(past: Past, bands: Bands, means: Floats, ratios: Floats) -> float:
    """Add up, over the steps of the horizon, the share of similar days' squared error that `means` was spared.

    `means[case, band, site]` is the forecast of each earlier day, which was `ratios[case]` times as large as today's.
    Only days like today count, and without any a forecast is taken at its word. So one of a great flood is believed.
    """
    errors = np.stack([means, past.means[-1]]) - past.outcomes
    known = ~np.isnan(errors).any(axis=(0, 3))
    weights = np.exp(-0.5 * np.log2(ratios) ** 2)[:, np.newaxis] * known
    own, similar = (weights * np.nan_to_num(np.square(errors.sum(axis=3) / ratios[:, np.newaxis]))).sum(axis=1)
    unforeseen = np.minimum(own / np.maximum(similar, 1e-300), 1.0) * credence(weights.sum(axis=0) * past.days)
    # What is not foreseen at one lead is not at a longer one either, whether or not the record reaches that far.
    return float(np.diff(bands.edges) @ (1 - np.maximum.accumulate(unforeseen)))
