"""Price members, joined to the inflow members that a strategy has prepared.

Prices stay out of the dressing, the weighting and the blend, which are made for flows.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from sohopy.errors import Problem
from sohopy.forecasts.members import median
from sohopy.forecasts.sources.feed import UncoveredError
from sohopy.forecasts.sources.issues import Issues
from sohopy.series import Ensemble, ForecastArchive
from sohopy.system.arrays import Floats
from sohopy.system.casefile.strategy import Strategy
from sohopy.system.time.clock import DAY, time_label

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class PriceMembers:
    """`feeds` has the forecasts of each series. Those that are `kin` have the same members as the strategy's flows."""

    feeds: Mapping[str, tuple[Issues, ...]]
    kin: frozenset[str]
    summary: str

    @staticmethod
    def of(
        strategy: Strategy,
        prices: Mapping[str, ForecastArchive],
        flows: Mapping[str, ForecastArchive],
        series: Sequence[str],
    ) -> "PriceMembers":
        """A strategy takes the prices of its own forecasts, or else the case's first. `perfect` knows the real ones."""
        feeds = {}
        for each in series if strategy.pooled != ("perfect",) else ():
            having = [name for name, archive in prices.items() if each in archive.sites]
            if names := [name for name in strategy.pooled if name in having] or having[:1]:
                feeds[each] = tuple(Issues(name, (each,), prices[name].step, prices[name]) for name in names)
        own = (name for name in strategy.pooled if name in prices and name in flows)
        kin = frozenset(name for name in own if prices[name].members == flows[name].members)
        return PriceMembers(feeds, kin, strategy.members)

    def uncovered(
        self, times: Iterable[pd.Timestamp], decision: Callable[[pd.Timestamp], pd.Timestamp]
    ) -> Iterator[Problem]:
        """The first step for which each series has no forecast by the time of its `decision`."""
        for series, feeds in self.feeds.items():
            for time in (time for time in times if not _issued(feeds, time, 1, decision(time))):
                remedy = "Add an issue made at or before that step which covers it."
                yield Problem(
                    "", f"forecasts.{feeds[0].name}", f'no price "{series}" covers {time_label(time)}. {remedy}'
                )
                break

    def joined(self, ensemble: Ensemble) -> Ensemble:
        """Add each series as one more site. A member splits where it has to meet several price members."""
        origins, now = ensemble.members, ensemble.known_at or ensemble.start
        for series, feeds in self.feeds.items():
            issued = _issued(feeds, ensemble.start, ensemble.steps, now)
            prices = {name: self._summed_up(each) for name, each in issued.items()}
            if not ensemble.sites:  # With no inflow, the prices are the whole forecast.
                first = next(iter(prices.values()))
                ensemble = replace(first, sites=(), flows=first.flows[..., :0], warnings=(), known_at=now)
                origins = first.members
            rows, keys, weights = zip(*self._pairs(origins, ensemble.weights, prices), strict=True)
            by_step = {name: _lengthened(each, ensemble.steps) for name, each in prices.items()}
            column = np.array([by_step[name][member] for name, member in keys])[..., np.newaxis]
            labels = [prices[name].members[member] for name, member in keys]
            taken, origins = ensemble.take(rows), tuple(origins[row] for row in rows)
            ensemble = replace(
                taken,
                sites=(*taken.sites, series),
                prices=taken.prices + 1,
                members=tuple(_names(taken.members, labels)),
                flows=np.concatenate([taken.flows, column], axis=2),
                weights=np.array(weights) / sum(weights),
                warnings=(*taken.warnings, *_warnings(series, issued.values(), ensemble.steps)),
            )
        return ensemble

    def _summed_up(self, prices: Ensemble) -> Ensemble:
        if self.summary == "median":
            middle = median(prices.flows.transpose(1, 2, 0), prices.weights)
            return replace(prices.mean(), flows=middle[np.newaxis])
        if self.summary in prices.members:
            return prices.take([prices.members.index(self.summary)])
        return prices.mean() if self.summary == "mean" else prices

    def _pairs(
        self, ids: Sequence[str], weights: Floats, prices: Mapping[str, Ensemble]
    ) -> Iterator[tuple[int, tuple[str, int], float]]:
        """Each flow member's row, with a price member and the weight of the two together."""
        kin = {name: each.members for name, each in prices.items() if name in self.kin}
        strangers = []
        for row, member in enumerate(ids):
            if key := _parent(member, kin):
                yield row, key, weights[row]
            else:
                strangers.append(row)
        name = next(iter(prices))
        for position, other, weight in _overlaps(weights[strangers], prices[name].weights) if strangers else ():
            yield strangers[position], (name, other), weight


def _issued(feeds: Sequence[Issues], start: pd.Timestamp, steps: int, now: pd.Timestamp) -> dict[str, Ensemble]:
    found = {}
    for feed in feeds:
        try:
            found[feed.name] = feed.at(start, steps, now)
        except UncoveredError:
            continue
    return found


def _parent(member: str, kin: Mapping[str, tuple[str, ...]]) -> tuple[str, int] | None:
    """The member of a forecast that this one comes from. Pooling, lagging and dressing make "ens:lag1:3.2" of "3"."""
    for name, ids in kin.items():
        bare = re.sub(r"^lag\d+:", "", member.removeprefix(f"{name}:"))
        for candidate in (member, bare, bare.rpartition(".")[0]):
            if candidate in ids:
                return name, ids.index(candidate)
    return None


def _overlaps(flows: Floats, prices: Floats) -> Iterator[tuple[int, int, float]]:
    """Lay both lists of weights end to end, and pair the members that overlap. So each keeps its own probability."""
    flow_ends, price_ends = flows.cumsum(), prices.cumsum() * flows.sum()
    ends = np.union1d(flow_ends, price_ends)
    for end, weight in zip(ends, np.diff(ends, prepend=0.0), strict=True):
        if weight > _ROUNDING:
            middle = end - weight / 2
            yield int(flow_ends.searchsorted(middle)), int(price_ends.searchsorted(middle)), float(weight)


def _lengthened(prices: Ensemble, steps: int) -> Floats:
    """`[member, step]`. Prices that end before the flows do go on by repeating their last day."""
    day = min(max(DAY // prices.step, 1), prices.steps)
    later = prices.steps - day + np.arange(steps - prices.steps) % day
    return prices.flows[:, np.append(np.arange(prices.steps), later), 0]


def _names(members: Sequence[str], prices: Sequence[str]) -> Iterator[str]:
    """A member that has split is named for its price member too, as "1/3"."""
    split = {member for member, following in pairwise(sorted(members)) if member == following}
    return (f"{member}/{price}" if member in split else member for member, price in zip(members, prices, strict=True))


def _warnings(series: str, issued: Iterable[Ensemble], steps: int) -> Iterator[str]:
    for prices in issued:
        yield from prices.warnings
        if prices.steps < steps:
            last = time_label(prices.times[-1])
            yield f'The forecast of "{series}" ends before the horizon, so its last day repeats: after {last}.'
