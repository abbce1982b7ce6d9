"""Short names for the array types, and weighted quantiles and a sort along one axis."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def weighted_quantiles(values: Floats, weights: Floats, levels: Sequence[float]) -> Floats:
    """`[level, ...]` from `values[member, ...]`. Each quantile is some member's own value."""
    return np.asarray(np.quantile(values, levels, axis=0, weights=weights, method="inverted_cdf"))


def sorted_by(keys: Floats, values: Floats, *, stable: bool = False) -> tuple[Floats, Floats]:
    """Both in the order of `keys`, along the last axis. One flat index is quicker than take_along_axis."""
    keys, values = np.broadcast_arrays(keys, values)
    order = keys.argsort(axis=-1, stable=stable)
    order += np.arange(0, keys.size, keys.shape[-1]).reshape(*keys.shape[:-1], 1)
    return keys.take(order), values.take(order)


def shifted_in(first: Floats | float, values: Floats) -> Floats:
    """Each step's value from the step before, for `values[..., step]`. The `first` step's has no axis of steps."""
    before = np.roll(values, 1, axis=-1)
    before[..., :1] = np.expand_dims(first, -1)
    return before
