"""The forecast that each future will have: from its own past, and as good as the real ones have been."""

import numpy as np

from sohopy.forecasts.sources.similar_days import moved_to
from sohopy.series import Ensemble
from sohopy.system.arrays import Floats
from sohopy.system.time.grid import Grid

# A forecast's members are the means of the outcomes between these quantiles. Plans guard most against the tails.
STRATA = np.array([0.0, 0.05, 0.4, 0.75, 0.95, 1.0])
_ALIKE = 0.2  # A future's forecast rests mostly on this share of the others: those with a flow most like its own.


def later_forecasts(futures: Ensemble, tick: int, grid: Grid, latest: int) -> Floats:
    """`[future, member, step, site]` on a grid from that tick, for `futures` that go by tick.

    Without skill a forecast is what follows in the other futures whose `latest` ticks were alike. Skill keeps only a
    share of that forecast's error, and so is the one way in which a future learns of what comes.
    """
    flows = futures.flows
    came, seen = grid.means(flows[:, tick:], axis=1), flows[:, tick - latest : tick].mean(axis=1, keepdims=True)
    small = np.abs(flows).mean(axis=(0, 1)) / 10 + 1e-9
    blind = _by_stratum(moved_to(seen[:, np.newaxis], seen, came, small), _likeness(futures, seen / small.sum()))
    middles, foresight = (grid.edges[:-1] + grid.edges[1:]) / 2, futures.foresight or 0.0
    kept = np.sqrt(_unforeseen(middles, foresight) / _unforeseen(tick + middles, foresight))[:, np.newaxis]
    return np.asarray(came[:, np.newaxis] + kept * (blind - came[:, np.newaxis]))


def _unforeseen(ticks: Floats, foresight: float) -> Floats:
    """The share of the variance that a forecast leaves so far ahead. What it foresees adds up to its foresight."""
    return np.minimum(ticks / max(2 * foresight, 1e-9), 1.0)


def _likeness(futures: Ensemble, seen: Floats) -> Floats:
    """`[future, other future]`: the weight of each in a future's forecast. Its own course has all but none."""
    sizes = np.arcsinh(seen.sum(axis=(1, 2)))
    distances = np.abs(sizes[:, np.newaxis] - sizes)
    width = np.quantile(distances, _ALIKE, axis=1, keepdims=True) + 1e-9
    weights = futures.weights * np.exp(-0.5 * np.square(distances / width)) * (1 - np.eye(len(sizes))) + 1e-300
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _by_stratum(runs: Floats, weights: Floats) -> Floats:
    """In each step, the means of `runs[future, run, step, site]` between the `STRATA` of their total flow."""
    order = runs.sum(axis=3).argsort(axis=1, kind="stable")
    reached = np.take_along_axis(weights[..., np.newaxis], order, axis=1).cumsum(axis=1)
    low, high = STRATA[:-1].reshape(-1, 1, 1, 1), STRATA[1:].reshape(-1, 1, 1, 1)
    within = np.diff(np.clip(np.pad(reached, [(0, 0), (1, 0), (0, 0)]), low, high), axis=2) / (high - low)
    return np.asarray(np.einsum("kfrt,frts->fkts", within, np.take_along_axis(runs, order[..., np.newaxis], axis=1)))
