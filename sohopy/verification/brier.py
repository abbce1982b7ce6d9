"""Probabilities of passing a threshold: the Brier score, its two decompositions, and the ranked probability score."""

import numpy as np
from numpy.typing import ArrayLike

from sohopy.system.arrays import Floats
from sohopy.verification.arrays import ROUNDING, as_floats, bin_sums, count, mean, ratio
from sohopy.verification.contingency import event_pairs, with_both_outcomes
from sohopy.verification.pairs import Pairs, pair
from sohopy.verification.scores import NO_PAIRS, Scores


def event_probability(
    members: ArrayLike,
    observed: ArrayLike,
    threshold: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    below: bool = False,
) -> tuple[Floats, Floats]:
    """Turn ensembles into probabilities of passing a threshold, and observations into outcomes.

    Parameters
    ----------
    members : array_like
        The forecast flows, with forecasts on the first axis and members on the last. NaN is a missing member.
    observed : array_like
        The observed flow for each forecast.
    threshold : array_like
        The flow that the event passes.
    weights : array_like, optional
        The members' weights, which are normalised. By default they are equal.
    below : bool, optional
        Whether the event is a flow below the threshold, instead of above it.

    Returns
    -------
    probability, occurred : ndarray
        For each forecast, the weight of its members beyond the threshold, and 1 or 0 for what happened.

    Examples
    --------
    >>> from sohopy.verification import event_probability
    >>> event_probability([[80, 120], [60, 70]], [110, 65], threshold=100)
    (array([0.5, 0. ]), array([1., 0.]))
    """
    return pair(members, observed, weights).beyond(as_floats(threshold, getattr(members, "index", None)), below=below)


def brier_scores(probability: ArrayLike, occurred: ArrayLike, size: ArrayLike = np.inf, bins: int = 10) -> Scores:
    """Compute the Brier score, its skill against the sample's own frequency, and both its splits.

    brier = uncertainty + reliability - resolution = sharpness + conditional bias - discrimination

    The splits are those of Roulin (2007), section 3.1. Reliability and resolution come from the bins of
    `reliability_diagram`. Probabilities that vary inside a bin add to the resolution if they lower the score, and to
    the reliability term if they raise it. So the sum is exact, and neither part is negative.

    Parameters
    ----------
    probability : array_like
        Each forecast's probability of the event, from 0 to 1.
    occurred : array_like
        1 where the event happened, and 0 where it did not.
    size : array_like, optional
        The number of members. `brier_skill_debiased` adds Weigel's term for that size to the reference.
    bins : int, optional
        Probabilities are binned to the nearest multiple of 1 / bins.

    Returns
    -------
    Scores
        `brier`, `brier_skill`, and each term of the splits, also relative to the uncertainty.

    Examples
    --------
    >>> from sohopy.verification import brier_scores
    >>> print(brier_scores([0.5, 0.0], [1, 0])["brier"])
    0.125
    """
    p, o = event_pairs(probability, occurred)
    brier, frequency, cases = mean((p - o) ** 2), mean(o), count(o)
    uncertainty = frequency * (1 - frequency)
    parts = _given_the_forecast(p, o, bins) | _given_the_outcome(p, o)
    relative = {f"relative_{name}": ratio(part, uncertainty) for name, part in parts.items()}
    skills = _skills("brier_skill", brier, uncertainty, np.where(np.isnan(o), np.nan, size))
    events = np.nansum(o, axis=0).astype(np.int64)
    columns = {"count": cases, "events": events, "brier": brier, **skills, "uncertainty": uncertainty}
    return with_both_outcomes(Scores(columns | parts | relative), events, cases, *skills, *relative)


def _given_the_forecast(p: Floats, o: Floats, bins: int) -> dict[str, Floats]:
    """The calibration-refinement terms, from how often the event came in each bin."""
    in_bin, forecast, observed = _bins(p, o, bins)
    reliability, resolution = (
        ratio(np.nansum(in_bin * (observed - other) ** 2, axis=-1), count(o))
        for other in (forecast, mean(o)[..., np.newaxis])
    )
    remainder = mean((p - o) ** 2) - (mean(o) * (1 - mean(o)) + reliability - resolution)
    return {"reliability": reliability + np.maximum(remainder, 0), "resolution": resolution - np.minimum(remainder, 0)}


def _given_the_outcome(p: Floats, o: Floats) -> dict[str, Floats]:
    """The likelihood-base rate terms, from the mean probability given for the events and for the others."""
    given = np.where(o == 1, ratio(mean(p * o), mean(o)), ratio(mean(p * (1 - o)), mean(1 - o))) + 0 * o
    return {
        "sharpness": mean((p - mean(p)) ** 2),
        "conditional_bias": mean((given - o) ** 2),
        "discrimination": mean((given - mean(p)) ** 2),
    }


def _skills(name: str, score: Floats, reference: Floats, size: Floats) -> dict[str, Floats]:
    """Weigel's term is sum P (1 - P) / M over the thresholds: the reference score over the ensemble's size."""
    return {name: 1 - ratio(score, reference), f"{name}_debiased": 1 - ratio(score, reference * (1 + mean(1 / size)))}


def reliability_diagram(probability: ArrayLike, occurred: ArrayLike, bins: int = 10) -> Scores:
    """Compare forecast probabilities with how often the event then happened.

    Parameters
    ----------
    probability, occurred
        As for `brier_scores`.
    bins : int, optional
        Probabilities are binned to the nearest multiple of 1 / bins.

    Returns
    -------
    Scores
        For each `bin`, the `count` of its forecasts, their mean `probability` and the `observed_frequency`.

    Examples
    --------
    >>> from sohopy.verification import reliability_diagram
    >>> reliability_diagram([0.0, 0.5, 0.5, 1.0], [0, 0, 1, 1], bins=2)["observed_frequency"].tolist()
    [0.0, 0.5, 1.0]
    """
    in_bin, forecast, observed = _bins(*event_pairs(probability, occurred), bins)
    points = Scores({"probability": forecast, "observed_frequency": observed})
    counts = Scores({"bin": np.arange(bins + 1) / bins, "count": in_bin.astype(np.int64)})
    return counts | points.unless(in_bin == 0, "no forecast gave this probability")


def _bins(p: Floats, o: Floats, bins: int) -> tuple[Floats, Floats, Floats]:
    nearest = (np.nan_to_num(p) * bins + 0.5 + ROUNDING).astype(np.int64)
    in_bin, forecast, observed = (bin_sums(nearest, bins + 1, values) for values in (1 + 0 * o, p, o))
    return in_bin, ratio(forecast, in_bin), ratio(observed, in_bin)


def ranked_probability_scores(
    members: ArrayLike, observed: ArrayLike, edges: ArrayLike, weights: ArrayLike | None = None
) -> Scores:
    """Compute the ranked probability score (RPS), and its skill against the sample's own class frequencies.

    The RPS is the sum of the Brier scores at the edges (Thirel et al. 2008, appendices A and B).

    Parameters
    ----------
    members : array_like
        The forecast flows, with forecasts on the first axis and members on the last. NaN is a missing member.
    observed : array_like
        The observed flow for each forecast.
    edges : array_like
        The flows that part the classes. A flow on an edge belongs to the class below.
    weights : array_like, optional
        The members' weights, which are normalised. By default they are equal.

    Returns
    -------
    Scores
        `rps`, `rpss` and `rpss_debiased`.

    Examples
    --------
    >>> from sohopy.verification import ranked_probability_scores
    >>> print(ranked_probability_scores([[5, 25]], [15], edges=[10, 20])["rps"])
    0.5
    """
    return score_classes(pair(members, observed, weights), as_floats(edges))


def beyond_edges(pairs: Pairs, edges: Floats) -> Floats:
    """The probabilities of passing each distinct edge, and what happened, each as `[..., edge]`."""
    if not edges.size:
        raise ValueError("there is no edge between the classes. Give at least one flow.")
    return np.stack([pairs.beyond(edge) for edge in np.unique(edges)], axis=-1)


def score_classes(pairs: Pairs, edges: Floats) -> Scores:
    p, o = beyond_edges(pairs, edges)
    rps, reference = mean((p - o) ** 2).sum(axis=-1), (mean(o) * mean(1 - o)).sum(axis=-1)
    skills = _skills("rpss", rps, reference, pairs.effective_size)
    return (
        Scores({"rps": rps, **skills})
        .unless(np.isnan(rps), NO_PAIRS)
        .unless(reference == 0, "every observation is in one class", *skills)
    )
