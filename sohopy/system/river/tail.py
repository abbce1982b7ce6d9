"""What is assumed of the river in the tail: the steps after the last, while water is still travelling."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sohopy.system.arrays import Floats
from sohopy.system.river.conditions import Conditions
from sohopy.system.river.limits import Limit
from sohopy.system.river.river import River
from sohopy.system.river.state import steady_flows
from sohopy.system.time.grid import Grid


def tail_flows(river: River, inflows: Floats, conditions: Conditions) -> Floats:
    """What each element is taken to pass once it has run out in the tail, from `inflows[member, element, step]`.

    It is the steady flow of the last inflows, but that lakes hold back their share of a flood below them. Otherwise a
    horizon that ends on a peak would be charged for a flood that no one means to release.
    """
    if not river.has_short_branch:
        return np.zeros(inflows.shape[:2])
    net, limits = _last_inflows(inflows, conditions), conditions.range_of("flow")[1][:, -1]
    natural = steady_flows(river, net)
    if (natural <= limits).all():
        return natural
    unregulated = steady_flows(river, net, dict.fromkeys(river.reservoirs, 0.0))
    regulated = natural - unregulated
    shares = np.divide(limits - unregulated, regulated, out=np.ones_like(natural), where=regulated > 0).clip(0, 1)
    for row, element in reversed(list(enumerate(river.elements.values()))):
        if element.to and element.to not in river.reservoirs:
            shares[..., row] = np.minimum(shares[..., row], shares[..., river.rows[element.to]])
    passed = {lake: (shares * natural)[..., river.rows[lake]] for lake in river.reservoirs}
    return steady_flows(river, net, passed)


def tail_room(river: River, inflows: Floats, conditions: Conditions) -> Floats:
    """hm3 that each lake could pass on at steady flow while the last water reaches it, `[..., element]`.

    That much may arrive on top of a full lake without counting as overflow. Without it, the lakes upstream would
    hoard in the last steps.
    """
    steady = steady_flows(river, _last_inflows(inflows, conditions))
    room = np.zeros_like(steady)
    for reach in river.reaches:
        if reach.target in river.reservoirs:
            room[..., river.rows[reach.target]] += steady[..., river.rows[reach.source]] * river.lags[reach.target]
    return room * river.clock.volume * river.clock.longest_step


@dataclass(frozen=True, eq=False)
class TailSupply:
    """The water upstream that could still meet a minimum flow in the tail, where no release is ordered any more.

    `stopped` has each lake or diversion above it, with the share of each step that its last order does not reach. The
    water would come from the `lakes`, which are all those upstream.
    """

    stopped: Mapping[str, Floats]
    lakes: tuple[str, ...]

    @property
    def steps(self) -> list[int]:
        return [int(step) for step in np.flatnonzero(sum(self.stopped.values()))]

    def supply(self, river: River, inflows: Floats, conditions: Conditions) -> tuple[Floats, Floats]:
        """The m3/s that could be added, `[member, step]`, and the hm3 of that which need not come out of a lake."""
        passed = tail_flows(river, inflows, conditions)
        natural = steady_flows(river, _last_inflows(inflows, conditions))
        stored, running = np.zeros((2, len(inflows), inflows.shape[2]))
        for name, shares in self.stopped.items():
            row = river.rows[name]
            if name in river.reservoirs:
                spare = np.maximum(conditions["max_release"][row, -1] - passed[:, row, np.newaxis], 0.0)
                stored += np.where(shares > 0, spare, 0.0) * shares
            if any(reach.source == name and reach.diverted for reach in river.reaches):
                running += natural[:, row, np.newaxis] * shares
        return stored + running, running @ conditions.grid.volumes


@lru_cache(maxsize=16)
def tail_supplies(river: River, grid: Grid, steps: int) -> dict[Limit, TailSupply]:
    """Find the minimum flows that would seem missed in the tail only because the releases above them end."""
    found, edges = {}, grid.edges - grid.edges[steps]
    for limit in river.soft_limits:
        if limit.type.kind == "shortage" and not limit.type.named and river.tails[limit.element]:
            in_tail = np.arange(len(grid.sizes)) < steps + river.tails[limit.element]
            stops = _stops(river)[limit.element].items()
            shares = {name: ((edges[1:] - tick) / grid.sizes).clip(0, 1) * in_tail for name, tick in stops}
            if stopped := {name: share for name, share in shares.items() if share.any()}:
                above = river.above(limit.element)
                found[limit] = TailSupply(stopped, tuple(lake for lake in river.reservoirs if lake in above))
    return found


@lru_cache(maxsize=16)
def _stops(river: River) -> dict[str, dict[str, float]]:
    """For each element: the ticks after the horizon at which the ordered water of each source begins to fail there."""
    stops: dict[str, dict[str, float]] = {}
    for name, reaches in river.reaches_into.items():
        stops[name] = {name: 0.0} if name in river.reservoirs else {}
        for reach in reaches if name not in river.reservoirs else ():
            own = {reach.source: river.tails[reach.source] * river.clock.longest_step} if reach.diverted else {}
            for source, tick in (stops[reach.source] | own).items():
                stops[name][source] = min(stops[name].get(source, np.inf), tick + reach.travel)
    return stops


def _last_inflows(inflows: Floats, conditions: Conditions) -> Floats:
    return np.asarray(inflows[..., -1] - conditions["withdrawal"][:, -1])
