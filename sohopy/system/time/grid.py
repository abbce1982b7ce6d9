"""The steps of a plan or a season, each with its own length."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sohopy.system.arrays import Floats, Ints


@dataclass(frozen=True)
class Grid:
    """Step t lasts `sizes[t]` ticks. A tick is one step of the case's series."""

    tick: pd.Timedelta
    sizes: tuple[int, ...]

    def window(self, first: int, steps: int) -> "Grid":
        return Grid(self.tick, self.sizes[first : first + steps])

    def up_to(self, ticks: int) -> "Grid":
        """End the grid after so many ticks at the latest, which may cut its last step short."""
        return self if ticks >= self.ticks else self.with_edges(np.minimum(self.edges, ticks))

    def with_edges(self, edges: Ints) -> "Grid":
        return Grid(self.tick, tuple(np.diff(np.unique(edges)).tolist()))

    def times(self, start: pd.Timestamp) -> pd.DatetimeIndex:
        """The start of each step."""
        ticks = pd.date_range(start, periods=self.ticks, freq=self.tick)
        return ticks if self.ticks == len(self.sizes) else ticks[self.edges[:-1]]

    def means(self, values: Floats, axis: int = -1) -> Floats:
        """Average values by tick over each step. Those after the last step are left out."""
        values = values.swapaxes(axis, -1)[..., : self.ticks]
        if self.ticks > len(self.sizes):
            values = np.add.reduceat(values, self.edges[:-1], axis=-1) / self.sizes
        return values.swapaxes(-1, axis)

    def volumes_ahead(self, flows: Floats, span: pd.Timedelta) -> Floats:
        """The hm3 of `flows[..., step]` over the `span` from each step's start. After the last step its flow holds."""
        so_far, ends = np.cumsum(flows * self.volumes, axis=-1), self.edges[:-1] + span / self.tick
        last = np.minimum(np.searchsorted(self.edges, ends), len(self.sizes)) - 1
        beyond = flows[..., last] * (ends - self.edges[last + 1]) * self.tick.total_seconds() / 1e6
        return np.asarray(so_far[..., last] + beyond - so_far + flows * self.volumes)

    @cached_property
    def ticks(self) -> int:
        return sum(self.sizes)

    @cached_property
    def edges(self) -> Ints:
        """The tick at which each step starts, and the one at which the last step ends."""
        return np.cumsum([0, *self.sizes])

    @cached_property
    def seconds(self) -> Floats:
        return np.array(self.sizes, dtype=np.float64) * self.tick.total_seconds()

    @cached_property
    def hours(self) -> Floats:
        return self.seconds / 3600

    @cached_property
    def volumes(self) -> Floats:
        """The hm3 that one m3/s carries in each step."""
        return self.seconds / 1e6
