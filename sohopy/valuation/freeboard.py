"""What the last of the room in a lake is worth: the chance that the next step brings more than was planned for.

A release is ordered before its step's inflow is known. A plan that knows too few futures fills a small lake to the
brim, and then overflows with every rise of the river.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.optimizer.instance import Freeboard
from sohopy.system.arrays import Floats
from sohopy.system.pricing.economics import operating_range
from sohopy.system.time.grid import Grid

# Room is valued in layers that double in depth from the brim down. These are their edges, as shares of the whole.
_EDGES = np.array([0.0, *2.0 ** np.arange(-5, 1)])
# The rises are those of this share of the last so many steps: the ones that began from a flow most like today's.
_ALIKE, _STEPS_READ = 0.25, 5000


@dataclass(frozen=True, eq=False)
class Rises:
    """How the natural inflow of each lake has risen from one step to the next."""

    case: Case

    def freeboard(self, now: pd.Timestamp, grid: Grid) -> dict[str, Freeboard]:
        """For the first step of `grid`, from the flows observed by `now`."""
        observed, ticks, found = self.case.observed, grid.sizes[0], {}
        end = observed.table.index.searchsorted(observed.seen_until(now, self.case.river.sites))
        for lake, (flows, most) in self._lakes.items():
            seen = flows[max(end - _STEPS_READ * ticks, 0) : end]
            rises = _rises_from_like_flows(seen[len(seen) % ticks :].reshape(-1, ticks).mean(axis=1)) * grid.volumes[0]
            edges = min(rises.max(initial=0.0), most) * _EDGES
            overflows = np.maximum(rises[:, np.newaxis] - edges, 0.0).sum(axis=0) / max(len(rises), 1)
            found[lake] = Freeboard(np.diff(edges), -np.diff(overflows) / np.maximum(np.diff(edges), 1e-12))
        return found

    @cached_property
    def _lakes(self) -> dict[str, tuple[Floats, float]]:
        """Each lake's inflow by row of the record, and the most room to keep.

        That is half of the lake, since a pond that is kept emptier breaks its lower limit instead. A lake that passes a
        surprise by itself needs no room.
        """
        river, table, found = self.case.river, self.case.observed.table, {}
        for name, lake in river.reservoirs.items():
            if lake.release_when_full or lake.spillway_curve:
                continue
            feeding = (each for each in river.above(name, past_lakes=False) if each not in river.reservoirs)
            sites = [site for each in (name, *feeding) if (site := river.elements[each].inflow)]
            flows = table.reindex(columns=sites).to_numpy(dtype=np.float64).sum(axis=1)
            found[name] = (flows, (lake.capacity - operating_range(lake, table)[0]) / 2)
        return found


def _rises_from_like_flows(flows: Floats) -> Floats:
    rises = np.diff(flows)
    before, rises = flows[:-1][np.isfinite(rises)], rises[np.isfinite(rises)]
    if not len(rises):
        return rises
    gaps = np.abs(before - (before[-1] + rises[-1]))
    return np.asarray(rises[gaps <= np.quantile(gaps, _ALIKE)])
