"""Our own dressing: a quantile regression that corrects bias and spread, and leaves alone what it cannot improve.

A member x, at cumulative weight p of an ensemble with median m, moves by

    fade(size) (spread size z(p) + stretch (x - m) + carry error + bias size + offset typical)

where z is the normal score, size is |m| plus a tenth of the typical flow, and error is the latest one observed. With
all five coefficients at zero the forecast is raw. The members' CRPS, a sum of pinball losses, is convex in them.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from sohopy.forecasts.members import Ranked, cases, copied, labelled_like
from sohopy.system.arrays import Floats, Ints
from sohopy.system.casefile.strategy import DRESSED_MEMBERS
from sohopy.verification.arrays import as_floats

Latest = tuple[ArrayLike, ArrayLike]

_TERMS = 5
_LOWEST = np.array([0.0, -0.8, -np.inf, -np.inf, -np.inf])  # Any lower, and members would change places.
# Each stage's number of terms, and the t statistic that its gain must pass. A run of dry years looks like a bias, so
# the two bias terms need a gain that is all but the same in every fold.
_STAGES = ((3, 0.0), (5, 4.0))
_HALF_TRUST = 3.0  # The evidence, as a t statistic, at which half of a stage's correction is applied.
_FOLDS = 6
_RIDGE = 30.0  # The pull toward the raw forecast, in pairs' worth of loss.
_LEVELS = (np.arange(7) + 0.5) / 7  # The members that stand for an ensemble in the fit.


@dataclass(frozen=True, eq=False)
class Calibrated:
    """A correction of bias and spread, fitted apart for each place (such as lead and site) on the middle axes.

    `coefficients[..., 5]` are spread, stretch, carry, bias and offset. `scales[..., 3]` are the typical flow, and the
    least and the greatest size that get the whole correction.
    """

    coefficients: Floats
    scales: Floats

    @classmethod
    def fit(
        cls, members: ArrayLike, observed: ArrayLike, weights: ArrayLike | None = None, latest: Latest | None = None
    ) -> Self:
        """Learn the correction from past forecasts, which must be in order of time.

        Parameters
        ----------
        members : array_like
            Past forecasts, as `[case, ..., member]`.
        observed : array_like
            What was observed, as `[case, ...]`.
        weights : array_like, optional
            The members' weights, which are normalised. By default they are equal.
        latest : pair of array_like, optional
            What was forecast and what was observed for the last step known when each case was issued.

        Returns
        -------
        Calibrated
            The fitted dressing. With fewer than twelve pairs it leaves forecasts raw.

        Examples
        --------
        >>> from sohopy.forecasts import Calibrated
        >>> past, observed = [[9, 10], [19, 21], [28, 30], [41, 42]], [12, 17, 33, 38]
        >>> Calibrated.fit(past, observed).coefficients.tolist()
        [0.0, 0.0, 0.0, 0.0, 0.0]
        """
        flows, outcomes, shares = cases(members, observed, weights)
        last = _latest(latest, members, outcomes.shape)
        coefficients, scales = np.zeros((*outcomes.shape[1:], _TERMS)), np.ones((*outcomes.shape[1:], 3))
        ranked = Ranked.of(*copied(flows, shares, DRESSED_MEMBERS))
        for place in np.ndindex(outcomes.shape[1:]):
            rows = (np.flatnonzero(~np.isnan(outcomes[:, *place])), *place)
            if len(rows[0]) >= 2 * _FOLDS and np.any(outcomes[rows]):
                sample = Ranked(ranked.flows[rows], ranked.weights[rows], ranked.order[rows])
                scales[place] = _scales(sample, outcomes[rows])
                coefficients[place] = _cross_validate(sample, outcomes[rows], last[rows], scales[place])
        return cls(coefficients, scales)

    def dress(
        self,
        members: ArrayLike,
        weights: ArrayLike | None = None,
        size: int = DRESSED_MEMBERS,
        latest: Latest | None = None,
    ) -> Floats | pd.DataFrame:
        """Correct forecasts. The members keep their order and their weights, and none is moved below zero.

        Parameters
        ----------
        members : array_like
            The forecasts to dress, as `[case, ..., member]`.
        weights : array_like, optional
            The members' weights, which are normalised. By default they are equal.
        size : int, optional
            How many members a deterministic forecast becomes.
        latest : pair of array_like, optional
            What was forecast and what was observed for the last step known when each case was issued.

        Returns
        -------
        ndarray or DataFrame
            The dressed members, with the labels of `members` if it has any.

        Examples
        --------
        >>> from sohopy.forecasts import Calibrated
        >>> too_narrow = Calibrated.fit([[99, 101]] * 60, [80, 120] * 30)
        >>> low, high = too_narrow.dress([[99, 101]])[0]
        >>> print(low < 99, high > 101)
        True True
        """
        flows, outcomes, shares = cases(members, np.nan, weights)
        ranked = Ranked.of(*copied(flows, shares, size))
        terms = _terms(ranked, _latest(latest, members, outcomes.shape), self.scales)
        return labelled_like(members, ranked.restore(_corrected(ranked.flows, terms, self.coefficients)))


def _latest(latest: Latest | None, members: ArrayLike, shape: tuple[int, ...]) -> Floats:
    labels = getattr(members, "index", None)
    return np.stack([np.broadcast_to(as_floats(part, labels), shape) for part in latest or (np.nan, np.nan)], axis=-1)


def _size(flows: Floats, typical: Floats | float) -> Floats:
    return np.abs(flows) + typical / 10


def _scales(ranked: Ranked, observed: Floats) -> Floats:
    """The correction starts to fade in the top tenth of the sample, where there is little to learn from."""
    typical = float(np.abs(ranked.median).mean() + np.abs(observed).mean()) / 2
    return np.array([typical, *np.quantile(_size(ranked.median, typical), [0.0, 0.9])])


def _terms(ranked: Ranked, latest: Floats, scales: Floats) -> Floats:
    """`[..., rank, term]`, in the unit of the flows."""
    typical, least, greatest = (scales[..., [column]] for column in range(3))
    centre = ranked.median[..., np.newaxis]
    size, size_then = _size(centre, typical), _size(latest[..., :1], typical)
    # An error shrinks with a falling river and does not grow with a rising one. One wild reading counts for little.
    error = np.nan_to_num(np.diff(latest).clip(-size_then, size_then) * np.minimum(size / size_then, 1.0))
    fade = np.minimum(np.minimum(greatest / size, size / least), 1.0) ** 2
    terms = (size * ndtri(ranked.levels.clip(1e-4, 1 - 1e-4)), ranked.flows - centre, error, size, typical)
    return np.stack(np.broadcast_arrays(*(fade * term for term in terms)), axis=-1)


def _corrected(flows: Floats, terms: Floats, coefficients: Floats) -> Floats:
    """A net inflow that was already negative may stay so."""
    return np.maximum(flows + (terms @ coefficients[..., np.newaxis])[..., 0], np.minimum(flows, 0.0))


def _cross_validate(ranked: Ranked, observed: Floats, latest: Floats, scales: Floats) -> Floats:
    """Adopt each stage as far as it gains on the one before, in runs of cases that it was not fitted on."""
    terms, size, levels = _terms(ranked, latest, scales), _size(ranked.median, scales[0]), ranked.levels
    folds = np.arange(len(observed)) * _FOLDS // len(observed)

    def losses(coefficients: Floats) -> Floats:
        """`[2, fold]`: the CRPS, which floods rule, and the CRPS relative to size, which all cases share."""
        errors = observed[:, np.newaxis] - _corrected(ranked.flows, terms, coefficients[folds])
        scores = np.nansum(ranked.weights * errors * (levels - (errors < 0)), axis=1)
        return np.array([np.bincount(folds, scores), np.bincount(folds, scores / size)])

    picks = np.arange(len(observed))[:, np.newaxis], ranked.ranks_at(_LEVELS)
    relative_terms = terms[picks] / size[:, np.newaxis, np.newaxis]
    relative_errors = (observed[:, np.newaxis] - ranked.flows[picks]) / size[:, np.newaxis]
    adopted = np.zeros((_FOLDS, _TERMS))
    raw = np.maximum(losses(adopted), 1e-12)
    for count, hurdle in _STAGES:
        fitted = np.zeros_like(adopted)
        fitted[:, :count] = _regress(relative_terms[..., :count], relative_errors, levels[picks], folds)
        adopted += _trust((losses(adopted) - losses(fitted)) / raw, hurdle) * (fitted - adopted)
    return np.asarray(adopted.mean(axis=0))


def _trust(gains: Floats, hurdle: float) -> float:
    """From 0, when the folds show no gain beyond the hurdle by either measure, toward 1 as the evidence grows."""
    t = (gains.mean(axis=1) / (gains.std(axis=1, ddof=1) / np.sqrt(_FOLDS) + 1e-9)).min()
    evidence = t**2 - hurdle**2 if t > hurdle else 0.0
    return float(evidence / (evidence + _HALF_TRUST**2))


def _regress(terms: Floats, errors: Floats, levels: Floats, folds: Ints) -> Floats:
    """`[fold, term]`: ridge quantile regression without each fold, by iteratively reweighted least squares."""
    count = terms.shape[-1]
    x, y = terms.reshape(-1, count), errors.ravel()
    used = (folds.repeat(len(_LEVELS)) != np.arange(_FOLDS)[:, np.newaxis]) / len(_LEVELS)
    products = np.hstack([(x[:, :, np.newaxis] * x[:, np.newaxis]).reshape(len(x), -1), x * y[:, np.newaxis]])
    tilt = (used * (2 * levels.ravel() - 1)) @ x
    scale = max(float(np.abs(y).mean()), 1e-9)
    coefficients = np.zeros((_FOLDS, count))
    for _ in range(8):
        sums = (used / np.maximum(np.abs(y - coefficients @ x.T), scale / 20)) @ products
        normal = sums[:, :-count].reshape(_FOLDS, count, count) + _RIDGE * scale * np.eye(count)
        coefficients = _solve_bounded(normal, sums[:, -count:] + tilt)
    return coefficients


def _solve_bounded(normal: Floats, right: Floats) -> Floats:
    """A coefficient that falls below its bound is held there, and the others are solved for again."""
    lowest = _LOWEST[: right.shape[1]]
    held = np.linalg.solve(normal, right[..., np.newaxis])[..., 0] < lowest
    normal = np.where(held[..., np.newaxis], np.eye(len(lowest)), normal)
    solved = np.linalg.solve(normal, np.where(held, lowest, right)[..., np.newaxis])[..., 0]
    return np.asarray(np.maximum(solved, lowest))
