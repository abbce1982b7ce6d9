"""A river as a set of one-lake problems.

All the water held at and above a lake changes only by the natural inflow and by that lake's outflow, whatever the lakes
above it do. So each such pool is a lake of its own, which earns what its outflow makes down to the next pool, and the
river's water is worth the sum over the pools. These are Clark and Scarf's echelon stocks.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import takewhile

import numpy as np

from sohopy.system.arrays import Floats
from sohopy.system.river.river import River
from sohopy.valuation.concave import Concave


@dataclass(frozen=True, eq=False)
class Pool:
    """`lakes` taken as one, filled by what enters at `catchment`, whose water leaves at `outlet`."""

    outlet: str
    lakes: tuple[str, ...]
    catchment: frozenset[str]


@dataclass(frozen=True, eq=False)
class Basin:
    """The river by its main ways alone, which form a tree."""

    river: River

    def way_down(self, name: str | None) -> list[str]:
        """The element and all below it."""
        way = []
        while name:
            way.append(name)
            name = self.river.elements[name].to
        return way

    @cached_property
    def feeders(self) -> dict[str, list[str]]:
        elements = self.river.elements
        return {name: [above for above in elements if elements[above].to == name] for name in elements}

    @cached_property
    def catchments(self) -> dict[str, frozenset[str]]:
        """Each element and all above it."""
        found: dict[str, frozenset[str]] = {}
        for name, feeders in self.feeders.items():
            found[name] = frozenset([name]).union(*(found[above] for above in feeders))
        return found

    @cached_property
    def unregulated(self) -> dict[str, frozenset[str]]:
        """Each element, and those whose water reaches it without passing a lake."""
        found: dict[str, frozenset[str]] = {}
        for name, feeders in self.feeders.items():
            found[name] = frozenset([name]).union(*(found[a] for a in feeders if a not in self.river.reservoirs))
        return found

    def lakes_above(self, name: str) -> tuple[str, ...]:
        return tuple(lake for lake in self.river.reservoirs if lake in self.catchments[name])

    @cached_property
    def pools(self) -> dict[str, Pool]:
        """By outlet, from upstream down: one for each lake, and one wherever the outflows of several lakes meet."""
        pools = {}
        for name, feeders in self.feeders.items():
            if name in self.river.reservoirs:
                pools[name] = Pool(name, self.lakes_above(name), self.catchments[name])
            elif sum(bool(self.lakes_above(above)) for above in feeders) > 1:
                pools[name] = Pool(name, self.lakes_above(name), self.catchments[name] - self.unregulated[name])
        return pools

    @cached_property
    def alone(self) -> dict[str, Pool]:
        """Each lake that shares a pool with others, as it would be without them."""
        joined = (lake for lake in self.river.reservoirs if self.is_fed(lake) or self.pools_below[lake])
        return {lake: Pool(lake, (lake,), self.unregulated[lake]) for lake in joined}

    def is_fed(self, lake: str) -> bool:
        """Whether another lake lies above it."""
        return len(self.pools[lake].lakes) > 1

    @cached_property
    def pools_below(self) -> dict[str, list[str]]:
        """The outlets of the other pools that hold each pool's water, nearest first."""
        return {outlet: [name for name in self.way_down(outlet)[1:] if name in self.pools] for outlet in self.pools}

    def stretch(self, name: str | None) -> list[str]:
        """The way down from an element, as far as it is no pool's outlet."""
        return list(takewhile(lambda below: below not in self.pools, self.way_down(name)))

    def transfers(self) -> Iterator[tuple[str, str]]:
        """Each element that diverts water to another pool than its main way leads to, with that pool's outlet."""
        for name, element in self.river.elements.items():
            ways = (element.to, *(diversion.to for diversion in element.diversions.values()))
            main, *others = (next((below for below in self.way_down(to) if below in self.pools), None) for to in ways)
            yield from ((name, other) for other in dict.fromkeys(others) if other and other != main)

    def site_shares(self, names: frozenset[str]) -> Floats:
        """How many of those elements each site feeds."""
        inflows = [self.river.elements[name].inflow for name in names]
        return np.array([inflows.count(site) for site in self.river.sites], dtype=np.float64)


def usual_values(basin: Basin, lakes: Mapping[str, float]) -> dict[str, float]:
    """Money per hm3 at each pool's outlet, from that in each lake. At a confluence it is the part yet to be earned."""
    usual, energy = dict(lakes), basin.river.energy_equivalents
    for outlet, pool in basin.pools.items():
        if outlet not in lakes:
            usual[outlet] = min(lakes[k] * (energy[outlet] / energy[k] if energy[k] else 1.0) for k in pool.lakes)
    return usual


def closing_values(basin: Basin, curves: Mapping[str, Concave], usual: Mapping[str, float]) -> dict[Pool, Concave]:
    """Share the lakes' closing `curves` out among the pools.

    A pool keeps the part by which water is usually worth more in it than in the next pool, and hands on the rest.
    Alone, a lake that others feed keeps the same part as its pool, and one at the head of a river keeps all.
    """
    closing: dict[Pool, Concave] = {}
    parts = {outlet: [curves[outlet]] if outlet in curves else [] for outlet in basin.pools}
    for outlet, pool in basin.pools.items():
        whole, handed_on = reduce(Concave.either, parts[outlet]), 0.0
        if below := basin.pools_below[outlet]:
            handed_on = float(np.clip(usual[below[0]] / usual[outlet], 0, 1)) if usual[outlet] > 0 else 1.0
            parts[below[0]].append(Concave(whole.ends, handed_on * whole.slopes))
        closing[pool] = Concave(whole.ends, (1 - handed_on) * whole.slopes)
        if outlet in basin.alone:
            kept = 1 - handed_on if basin.is_fed(outlet) else 1.0
            closing[basin.alone[outlet]] = Concave(curves[outlet].ends, kept * curves[outlet].slopes)
    return closing
