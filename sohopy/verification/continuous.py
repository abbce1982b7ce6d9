"""Scores of a forecast's flows: of its whole distribution, of its mean, and of its spread."""

import numpy as np
from numpy.typing import ArrayLike

from sohopy.system.arrays import Flags, Floats
from sohopy.verification.arrays import ROUNDING, count, matched, mean, ratio
from sohopy.verification.crps import crps_reliability, sorted_crps
from sohopy.verification.pairs import Pairs, pair
from sohopy.verification.scores import NO_PAIRS, ONE_MEMBER, Scores

COVERAGES = (50, 80, 90)


def ensemble_scores(members: ArrayLike, observed: ArrayLike, weights: ArrayLike | None = None) -> Scores:
    """Score ensemble forecasts as whole distributions.

    Parameters
    ----------
    members, observed, weights
        As for `crps`.

    Returns
    -------
    Scores
        The mean `crps` and its split, the errors of the ensemble mean, spread against error, and interval coverage.

    Examples
    --------
    >>> from sohopy.verification import ensemble_scores
    >>> scores = ensemble_scores([[10, 20], [30, 40]], [10, 40])
    >>> print(scores["crps"], scores["mae"])
    2.5 5.0
    """
    return score_pairs(pair(members, observed, weights))


def score_pairs(pairs: Pairs) -> Scores:
    centre = pairs.where_observed(pairs.expect(pairs.members))
    return _crps_scores(pairs) | deterministic_scores(centre, pairs.observed) | _spread_scores(pairs, centre)


def _crps_scores(pairs: Pairs) -> Scores:
    total, reliability, pairs_count = mean(sorted_crps(pairs)), crps_reliability(pairs), count(pairs.observed)
    columns = {
        "count": pairs_count,
        "dropped_members": np.where(np.isnan(pairs.observed), 0, pairs.dropped).sum(axis=0),
        "crps": total,
        "crps_reliability": reliability,
        "crps_potential": np.maximum(total - reliability, 0.0),
    }
    return Scores(columns).unless(pairs_count == 0, NO_PAIRS)


def deterministic_scores(forecast: ArrayLike, observed: ArrayLike) -> Scores:
    """Score forecasts of one flow each.

    The Kling-Gupta efficiency has its first form:

    KGE = 1 - sqrt((correlation - 1)^2 + (ratio of deviations - 1)^2 + (ratio of means - 1)^2)

    Parameters
    ----------
    forecast, observed : array_like
        The forecast and the observed flows, with forecasts on the first axis.

    Returns
    -------
    Scores
        `mae`, `rmse`, `bias` (forecast - observed), `correlation`, `nse` (Nash-Sutcliffe) and `kge`.

    Examples
    --------
    >>> from sohopy.verification import deterministic_scores
    >>> scores = deterministic_scores([12, 16], [10, 20])
    >>> print(scores["mae"], scores["bias"])
    3.0 -1.0
    """
    f, o = matched(forecast, observed)
    mse, f_anomaly, o_anomaly = mean((f - o) ** 2), f - mean(f), o - mean(o)
    f_deviation, o_deviation = np.sqrt(mean(f_anomaly**2)), np.sqrt(mean(o_anomaly**2))
    correlation = ratio(mean(f_anomaly * o_anomaly), f_deviation * o_deviation)
    parts = (correlation, ratio(f_deviation, o_deviation), ratio(mean(f), mean(o)))
    columns = {
        "mae": mean(np.abs(f - o)),
        "rmse": np.sqrt(mse),
        "bias": mean(f - o),
        "correlation": correlation,
        "nse": 1 - ratio(mse, o_deviation**2),
        "kge": 1 - np.sqrt(sum((part - 1) ** 2 for part in parts)),
    }
    return (
        Scores(columns)
        .unless(count(o) == 0, NO_PAIRS)
        .unless(_negligible(o_deviation, o), "the observations do not vary", "correlation", "nse", "kge")
        .unless(_negligible(f_deviation, f), "the forecasts do not vary", "correlation", "kge")
        .unless(_negligible(mean(o), o), "the observations average zero", "kge")
    )


def _negligible(amount: Floats, flows: Floats) -> Flags:
    """Whether `amount` is no more than the rounding of a sum of these flows."""
    return np.asarray(np.abs(amount) <= 1e-12 * mean(np.abs(flows)))


def _spread_scores(pairs: Pairs, centre: Floats) -> Scores:
    """`spread` is the members' mean deviation (Thirel et al. 2008, appendix B).

    `spread_error_ratio` is their root mean variance over the RMSE. M members drawn from the observation's own
    distribution have a variance that is (M - 1) / (M + 1) of their mean's squared error, so that factor is removed.
    """
    variance = pairs.expect((pairs.members - centre[..., np.newaxis]) ** 2)
    size, rmse = pairs.effective_size, np.sqrt(mean((centre - pairs.observed) ** 2))
    fair_variance = np.where(size > 1, variance * ratio(size + 1, size - 1), variance)
    columns = {"spread": mean(np.sqrt(variance)), "spread_error_ratio": ratio(np.sqrt(mean(fair_variance)), rmse)}
    scores = _for_ensembles(Scores(columns | _coverages(pairs)), pairs)
    return scores.unless(_negligible(rmse, pairs.observed), "the ensemble mean has no error", "spread_error_ratio")


def _coverages(pairs: Pairs) -> dict[str, Floats]:
    """How often each central interval held the observation, ends included.

    Member i of M stands at the level i / (M + 1), where a reliable ensemble of any size covers what it claims.
    Weighted members stand at the middle of their weight, drawn in by the same amount.
    """
    size = pairs.size[..., np.newaxis]
    levels = (size * (pairs.cumulative - pairs.weights / 2) + 0.5) / (size + 1)
    coverages = {}
    for percent in COVERAGES:
        low, high = (_quantile(pairs.members, levels, 0.5 + side * percent / 200) for side in (-1, 1))
        inside = (low - ROUNDING <= pairs.observed) & (pairs.observed <= high + ROUNDING)
        coverages[f"coverage_{percent}"] = mean(pairs.where_observed(inside))
    return coverages


def _quantile(members: Floats, levels: Floats, level: float) -> Floats:
    """Linear between members, and level beyond the outer ones."""
    passed = np.count_nonzero(levels < level, axis=-1, keepdims=True)
    neighbours = np.clip(passed + np.array([-1, 0]), 0, members.shape[-1] - 1)
    x, p = (np.take_along_axis(values, neighbours, axis=-1) for values in (members, levels))
    share = np.nan_to_num(ratio(level - p[..., 0], p[..., 1] - p[..., 0]))
    return np.asarray(x[..., 0] + share * (x[..., 1] - x[..., 0]))


def _for_ensembles(scores: Scores, pairs: Pairs) -> Scores:
    """Undefined where there is nothing to score, or never more than one member."""
    size = pairs.largest_size
    size = size.reshape(size.shape + (1,) * (len(scores.shape) - size.ndim))
    return scores.unless(size == 0, NO_PAIRS).unless(size == 1, ONE_MEMBER)


def rank_histogram(members: ArrayLike, observed: ArrayLike, weights: ArrayLike | None = None) -> Scores:
    """Count how often the observation takes each rank among the members.

    Parameters
    ----------
    members, observed, weights
        As for `crps`.

    Returns
    -------
    Scores
        The `frequency` of each `rank`, from 1 (below every member) to M + 1 (above all M).

    Examples
    --------
    >>> from sohopy.verification import rank_histogram
    >>> rank_histogram([[10, 20], [10, 20]], [15, 25])["frequency"].tolist()
    [0.0, 0.5, 0.5]
    """
    return rank_pairs(pair(members, observed, weights))


def rank_pairs(pairs: Pairs) -> Scores:
    """Each observation takes up a stretch of the scale from 0 to 1, and is shared among the ranks that it overlaps.

    The stretch is one rank wide, and wider by the members that tie with it. So ties, weights and missing members
    need no random draw.
    """
    observed, size = pairs.observed[..., np.newaxis], pairs.size
    start = pairs.where_observed(size * pairs.expect(pairs.members < observed) / (size + 1))
    width = (size * pairs.expect(pairs.members == observed) + 1) / (size + 1)
    edges = np.linspace(0, 1, pairs.largest_size.max(initial=0) + 2)
    passed = mean(np.clip((edges - start[..., np.newaxis]) / width[..., np.newaxis], 0, 1))
    return _for_ensembles(Scores({"rank": np.arange(1, len(edges)), "frequency": np.diff(passed).round(12)}), pairs)


def skill(scores: ArrayLike, reference: ArrayLike, name: str = "skill") -> Scores:
    """Compute 1 - mean score / mean reference score, over the forecasts that both have.

    Parameters
    ----------
    scores, reference : array_like
        The score of each forecast and that of the reference, where 0 is perfect.
    name : str, optional
        What to call the result.

    Returns
    -------
    Scores
        The skill, under that name: 1 is perfect, and 0 is no better than the reference.

    Examples
    --------
    >>> from sohopy.verification import skill
    >>> print(skill([1, 2], [4, 8])["skill"])
    0.75
    """
    ours, theirs = matched(scores, reference)
    return (
        Scores({name: 1 - ratio(mean(ours), mean(theirs))})
        .unless(count(ours) == 0, "no observed step has both a forecast and the reference")
        .unless(mean(theirs) == 0, "the reference has no error")
    )
