"""How wet the river is, and the classes of wetness for which values are kept.

Wetness is two flows of all sites together, in m3/s: a mean of the past with fading weights, and the latest flow. The
first tells a dry season from a wet one, and the second a flood from a calm.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sohopy.system.arrays import Floats

# The weights of the fading mean fall by a factor of e in this time, or in two of a case's longer steps.
MEMORY_DAYS = 30.0


@dataclass(frozen=True, eq=False)
class Classes:
    """The classes at one time. They rest on `years` earlier years.

    There is one for each pair of the fading `means` and the `latest` flows, in m3/s. After those come two that last: a
    drought and a wet spell, each beyond any on record. `usual[rank, 2]` is the wetness at the quantiles `ranks`.
    """

    ranks: Floats
    usual: Floats
    latest: Floats
    years: int

    @property
    def means(self) -> Floats:
        return self.usual[:, 0]

    def at(self, quantiles: Floats) -> Floats:
        """The wetness `[..., 2]` at those quantiles for the time of year."""
        return between(quantiles, self.ranks) @ self.usual

    def shares(self, wetness: Floats, exposure: float = 1.0) -> Floats:
        """`[..., class]`: the mix of classes that stands for each `wetness[..., 2]`.

        One year in n + 1 is drier than the n before it, and one is wetter. The wetter the river is now, the less likely
        is the first, and the more likely the second. Those chances count `exposure` times.
        """
        by_mean, by_latest = between(wetness[..., 0], self.means), between(wetness[..., 1], self.latest)
        usual = (by_mean[..., np.newaxis] * by_latest[..., np.newaxis, :]).reshape(*wetness.shape[:-1], -1)
        rank = by_mean @ self.ranks
        lasting = 2 * exposure / (self.years + 1) * np.stack([1 - rank, rank], axis=-1)
        return np.concatenate([usual * (1 - lasting.sum(axis=-1, keepdims=True)), lasting], axis=-1)


def memory_days(unit_days: float) -> float:
    return max(MEMORY_DAYS, 2 * unit_days)


def between(values: Floats, levels: Floats) -> Floats:
    """`[..., level]`: the weights that interpolate between the rising `levels`. Of equal levels the first serves."""
    positions = np.arange(len(levels))
    place = -np.interp(-values, -levels[::-1], -positions[::-1])
    return np.asarray(np.maximum(1 - np.abs(place[..., np.newaxis] - positions), 0.0))


def fading_means(flows: Floats, memory: float) -> Floats:
    """The fading mean up to and with each of the flows, for a `memory` of so many of them. A gap leaves it alone."""
    return np.asarray(pd.Series(flows).ewm(alpha=1 - np.exp(-1 / memory), ignore_na=True).mean())


def wetness_after(mean: Floats | float, flows: Floats, memory: float, latest: int = 1) -> Floats:
    """`[..., 2]` after the `flows[..., time]`, from the fading `mean` before them. So many are the `latest` flow."""
    kept = np.exp(-np.arange(flows.shape[-1] + 1)[::-1] / memory)
    return np.stack([kept[0] * mean + flows @ np.diff(kept), flows[..., -latest:].mean(axis=-1)], axis=-1)
