"""The corrections of `auto` for bias, latest error and spread, for forecasts that are given as arrays."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sohopy.forecasts.auto.correction import Corrected, Latest
from sohopy.forecasts.auto.track_record import Bands, Past
from sohopy.forecasts.members import cases, copied, labelled_like
from sohopy.series import Ensemble
from sohopy.system.arrays import Floats
from sohopy.system.casefile.strategy import DRESSED_MEMBERS
from sohopy.system.time.clock import DAY
from sohopy.verification.arrays import as_floats

LatestPair = tuple[ArrayLike, ArrayLike]

# Each place, such as a lead at a site, is corrected as a site of its own whose forecasts have one step.
_ONE_DAY = Bands(1, 1.0)


@dataclass(frozen=True, eq=False)
class Calibrated:
    """A correction of bias, latest error and spread, learned apart for each place on the middle axes."""

    past: Past

    @classmethod
    def fit(
        cls, members: ArrayLike, observed: ArrayLike, weights: ArrayLike | None = None, latest: LatestPair | None = None
    ) -> Self:
        """Learn the correction from past forecasts, which must be in order of time. Each counts as a day's evidence.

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
            The fitted dressing. The fewer the pairs, the less it changes a forecast.

        Examples
        --------
        >>> from sohopy.forecasts import Calibrated
        >>> half_of_it = Calibrated.fit([[45, 55]] * 60, [90, 110] * 30)
        >>> print(half_of_it.dress([[45, 55]]).mean().round(-1))
        100.0
        """
        flows, outcomes, shares = cases(members, observed, weights)
        expected, seen = _latest(latest, members, outcomes.shape)
        flows, shares = (part.reshape(len(part), 1, -1, flows.shape[-1]) for part in np.broadcast_arrays(flows, shares))
        means = np.where(np.isnan(flows).all(axis=-1), np.nan, np.nansum(shares * flows, axis=-1))
        variances = np.nansum(shares * np.square(flows - means[..., np.newaxis]), axis=-1)
        outcomes, ages = outcomes.reshape(means.shape), np.arange(len(flows), 0.0, -1)
        seen = np.where(np.isnan(seen), outcomes[:, 0], seen)  # With nothing expected, they only tell the usual flow.
        when = ages[:, None], 1.0, ages[None], np.arange(len(flows))
        return cls(Past(means[None], variances[None], expected[None], outcomes, seen, *when))

    def dress(
        self,
        members: ArrayLike,
        weights: ArrayLike | None = None,
        size: int = DRESSED_MEMBERS,
        latest: LatestPair | None = None,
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
        expected, seen = _latest(latest, members, outcomes.shape)
        flows, shares = np.broadcast_arrays(*copied(flows, shares, size))
        places, dressed = self.past.outcomes.shape[-1], np.full(flows.shape, np.nan)
        rows = (part.reshape(-1, places, flows.shape[-1]) for part in (flows, shares, dressed))
        for own, weighted, out, *last in zip(
            *rows, seen.reshape(-1, places), expected.reshape(-1, places), strict=True
        ):
            chances = np.nan_to_num(weighted).max(axis=0)
            if (there := chances > 0).any():
                out[:, there] = self._one(own[:, there], chances[there], Latest(last[0], np.zeros(places), last[1]))
        return labelled_like(members, dressed)

    def _one(self, flows: Floats, weights: Floats, latest: Latest) -> Floats:
        """Correct one forecast, `flows[place, member]`. A missing value stands at the others' mean meanwhile."""
        known, time = ~np.isnan(flows), pd.Timestamp(0)
        filled = np.where(known, flows, (np.nan_to_num(flows) @ weights / np.maximum(known @ weights, 1e-300))[:, None])
        names = ("",) * len(flows), ("",) * len(weights)
        ensemble = Ensemble(time, time, DAY, *names, filled.T[:, np.newaxis], weights / weights.sum())
        corrected = Corrected.of("", ensemble, self.past, 0, _ONE_DAY, latest)
        spread = corrected.spread_as_its_errors(self.past, _ONE_DAY, 1, may_narrow=True)
        return np.where(known, spread.ensemble.flows[:, 0].T, np.nan)


def _latest(latest: LatestPair | None, members: ArrayLike, shape: tuple[int, ...]) -> list[Floats]:
    """What was expected and what was seen, each as `[case, place]`."""
    parts = (as_floats(part, getattr(members, "index", None)) for part in latest or (np.nan, np.nan))
    return [np.broadcast_to(part, shape).reshape(shape[0] if shape else 1, -1) for part in parts]
