"""Dressing with normal kernels (Boucher et al. 2012, section 4.3)."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import gammaincinv

from sohopy.forecasts.members import Ranked, cases, copied, labelled_like, mean
from sohopy.forecasts.postprocess.mixture import mixture_quantiles
from sohopy.system.arrays import Flags, Floats, Ints
from sohopy.system.casefile.strategy import DRESSED_MEMBERS
from sohopy.verification import arrays
from sohopy.verification.arrays import bin_sums, ratio


class KernelDressing(ABC):
    """Fitted on `members[case, ..., member]`, apart for each place (such as lead and site) on the middle axes."""

    @abstractmethod
    def kernels(self, ranked: Ranked) -> tuple[Floats, Floats]:
        """The standard deviation and the weight of each ranked member's kernel."""

    def dress(
        self, members: ArrayLike, weights: ArrayLike | None = None, size: int = DRESSED_MEMBERS
    ) -> Floats | pd.DataFrame:
        """Move each member to the mixture's quantile at the midpoint of its own cumulative weight, or to zero.

        The members keep their order and their weights. A place that was not fitted, for want of two pairs, stays raw.

        Parameters
        ----------
        members : array_like
            The forecasts to dress, as `[case, ..., member]`.
        weights : array_like, optional
            The members' weights, which are normalised. By default they are equal.
        size : int, optional
            How many members a deterministic forecast becomes.

        Returns
        -------
        ndarray or DataFrame
            The dressed members, with the labels of `members` if it has any.

        Examples
        --------
        >>> from sohopy.forecasts import BestMember
        >>> past, observed = [[9, 10], [19, 21], [28, 30], [41, 42]], [12, 17, 33, 38]
        >>> low, high = BestMember.fit(past, observed).dress([[24, 25]])[0]
        >>> print(low < 24, high > 25)
        True True
        """
        flows, _, shares = cases(members, np.nan, weights)
        ranked = Ranked.of(*copied(flows, shares, size))
        deviations, kernel_weights = np.broadcast_arrays(*self.kernels(ranked))
        dressed, fitted = ranked.flows.copy(), ~np.isnan(ranked.flows[..., 0] + deviations[..., 0])
        parts = (values[fitted] for values in (ranked.flows, deviations, kernel_weights, ranked.levels))
        dressed[fitted] = np.maximum(mixture_quantiles(*parts), 0.0)
        return labelled_like(members, ranked.restore(dressed))


@dataclass(frozen=True, eq=False)
class BestMember(KernelDressing):
    """Roulston and Smith's (2003) dressing: `deviations[..., 4]` for the flow classes between `limits[..., 3]`."""

    limits: Floats
    deviations: Floats

    @classmethod
    def fit(cls, members: ArrayLike, observed: ArrayLike, weights: ArrayLike | None = None) -> Self:
        """Learn the errors of the best member in each of four classes of flow.

        The limits are the quartiles of a Gamma fit to the observations, which also class the errors.

        Parameters
        ----------
        members : array_like
            Past forecasts, as `[case, ..., member]`.
        observed : array_like
            What was observed, as `[case, ...]`.
        weights : array_like, optional
            The members' weights, which are normalised. By default they are equal.

        Returns
        -------
        BestMember
            The fitted dressing.

        Examples
        --------
        >>> from sohopy.forecasts import BestMember
        >>> past, observed = [[9, 10], [19, 21], [28, 30], [41, 42]], [12, 17, 33, 38]
        >>> BestMember.fit(past, observed).deviations.shape
        (4,)
        """
        _, outcomes, _, errors = _best_members(members, observed, weights)
        limits = _gamma_quartiles(outcomes)
        classes = (outcomes[..., np.newaxis] > limits).sum(axis=-1)
        by_class = np.where(classes[..., np.newaxis] == np.arange(4), errors[..., np.newaxis], np.nan)
        return cls(limits, _deviations(by_class, errors))

    def kernels(self, ranked: Ranked) -> tuple[Floats, Floats]:
        classes = (mean(ranked.flows, ranked.weights)[..., np.newaxis] > self.limits).sum(axis=-1, keepdims=True)
        return _look_up(self.deviations, classes), ranked.weights


@dataclass(frozen=True, eq=False)
class Fortin(KernelDressing):
    """Fortin et al.'s (2006) dressing: `deviations[..., rank]`, and `probabilities[..., rank]` of being best."""

    deviations: Floats
    probabilities: Floats

    @classmethod
    def fit(cls, members: ArrayLike, observed: ArrayLike, weights: ArrayLike | None = None) -> Self:
        """Learn how often the member of each rank is best, and its errors then.

        Of equal members, the rank next to the observation is best. Ranks that are equally near share the count.

        Parameters
        ----------
        members : array_like
            Past forecasts, as `[case, ..., member]`.
        observed : array_like
            What was observed, as `[case, ...]`.
        weights : array_like, optional
            The members' weights, which are normalised. By default they are equal.

        Returns
        -------
        Fortin
            The fitted dressing.

        Examples
        --------
        >>> from sohopy.forecasts import Fortin
        >>> past, observed = [[9, 10], [19, 21], [28, 30], [41, 42]], [12, 17, 33, 38]
        >>> Fortin.fit(past, observed).probabilities.tolist()
        [0.5, 0.5]
        """
        ranked, _, errors, least = _best_members(members, observed, weights)
        best, size = _best_ranks(errors, least), errors.shape[-1]
        slots = np.moveaxis(_slots(ranked, size), -1, 0)
        wins, sums = (bin_sums(slots, size, np.moveaxis(values, -1, 0)) for values in (best, best * errors))
        probabilities = ratio(wins, wins.sum(axis=-1, keepdims=True))
        return cls(_deviations(ratio(sums, wins), least), arrays.mean(probabilities))

    def kernels(self, ranked: Ranked) -> tuple[Floats, Floats]:
        slots = _slots(ranked, self.deviations.shape[-1])
        weights = _look_up(self.probabilities, slots) * ranked.weights
        total = weights.sum(axis=-1, keepdims=True)
        return _look_up(self.deviations, slots), np.where(total > 0, ratio(weights, total), ranked.weights)


def _best_members(
    members: ArrayLike, observed: ArrayLike, weights: ArrayLike | None
) -> tuple[Ranked, Floats, Floats, Floats]:
    """The ranked members, the observations, the signed error of each rank, and that of the nearest member."""
    flows, outcomes, shares = cases(members, observed, weights)
    ranked = Ranked.of(flows, shares)
    errors = ranked.flows - outcomes[..., np.newaxis]
    nearest = np.nan_to_num(np.abs(errors), nan=np.inf).argmin(axis=-1, keepdims=True)
    return ranked, outcomes, errors, np.take_along_axis(errors, nearest, axis=-1)[..., 0]


def _best_ranks(errors: Floats, least: Floats) -> Flags:
    """Equal members count as if they lay a hair apart, so that rounding a forecast cannot move its best rank."""
    nearest = np.isclose(np.abs(errors), np.abs(least)[..., np.newaxis], rtol=arrays.ROUNDING, atol=0)
    equals_next, equals_last = np.diff(errors, append=np.nan) == 0, np.diff(errors, prepend=np.nan) == 0
    return np.asarray(nearest & ~(equals_next & (errors < 0)) & ~(equals_last & (errors > 0)))


def _gamma_quartiles(observed: Floats) -> Floats:
    """By the method of moments. Flows that no Gamma fits give NaN, which puts them all in one class."""
    centre = arrays.mean(observed)
    variance = arrays.mean((observed - centre) ** 2)
    shape, scale = ratio(centre**2, variance), ratio(variance, np.maximum(centre, 0.0))
    return np.asarray(gammaincinv(shape[..., np.newaxis], [0.25, 0.5, 0.75]) * scale[..., np.newaxis])


def _deviations(by_class: Floats, errors: Floats) -> Floats:
    """The sample standard deviation in each class, or that of all errors for a class with fewer than two."""
    own, overall = (
        np.sqrt(ratio(np.nansum((values - arrays.mean(values)) ** 2, axis=0), np.maximum(arrays.count(values) - 1, 0)))
        for values in (by_class, errors[..., np.newaxis])
    )
    return np.where(np.isnan(own), overall, own)


def _slots(ranked: Ranked, size: int) -> Ints:
    """The ranks of the members that are there, stretched over `size` ranks so that the extremes stay extremes."""
    present = np.count_nonzero(ranked.weights, axis=-1, keepdims=True)
    positions = np.arange(ranked.weights.shape[-1]) / np.maximum(present - 1, 1)
    return np.asarray(np.rint(np.minimum(positions, 1.0) * (size - 1)), dtype=np.int64)


def _look_up(table: Floats, columns: Ints) -> Floats:
    return np.take_along_axis(np.broadcast_to(table, (*columns.shape[:-1], table.shape[-1])), columns, axis=-1)
