"""What later plans would release in each of many futures, knowing only what has happened in it so far.

Solving each of those plans would take thousands of programs. So a future borrows the orders of a member whose inflows
have been like its own, and corrects the releases as an operator would. docs/outlook.md has the method.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import networkx as nx
import numpy as np

from sohopy.forecasts.futures import lasting_errors
from sohopy.simulation.limits import TRICKLE
from sohopy.simulation.simulator import route
from sohopy.simulation.situation import Situation
from sohopy.simulation.trace import Trace
from sohopy.simulation.worth import Replay, replay
from sohopy.system.arrays import Floats, Ints
from sohopy.system.river.state import steady_flows

_MOST_DECISIONS = 32
# Inflows that differ by this share of the futures' standard deviation can hardly be told apart.
_BLUR = 0.5
# The share of a step's surprise that the forecast of that morning will have foreseen.
_FORESEEN = 0.5
# A lake that has strayed from its member's storage is brought back over this time, where that spills nothing.
_RETURN_HOURS = 72.0
# Later plans change their minds, and so move a release by this share of the lake's mean one, as a standard deviation.
_WAVERING = 0.3


def replanned(plan: Trace, inflows: Floats, weights: Floats) -> Replay:
    """Carry out the plan's first step in every future of `inflows[future, element, step]`, and then go on by sight."""
    members = plan.situation
    given = members.river, members.economics, members.conditions, members.state
    futures = Situation(*given, inflows, members.steps, weights, {})
    likeness = _Likeness(members, futures)
    orders = {quantity: ordered[likeness.followed(0)] for quantity, ordered in plan.orders.items()}
    minds, strayed = _Minds(plan, futures), np.zeros(inflows.shape[:2])
    firsts = np.unique(np.linspace(1, futures.steps, _MOST_DECISIONS + 1).round().astype(int)).tolist()
    for first, end in pairwise(firsts):
        followed = likeness.followed(first)
        for quantity, ordered in plan.orders.items():
            orders[quantity][..., first:] = ordered[followed, :, first:]
        expected = replace(futures, inflows=_expected(inflows, members.inflows[followed], first))
        steps = np.arange(first, end)
        changes = minds.changes(followed, steps)
        _Correction(plan, followed, route(expected, orders), steps, changes, strayed).apply(orders["release"])
        strayed = strayed - changes @ futures.grid.volumes[steps]
    return replay(futures, orders)


class _Likeness:
    """Which member each future takes for its own, by the flow in a step and the volume up to it."""

    def __init__(self, members: Situation, futures: Situation) -> None:
        rows = np.flatnonzero(futures.inflows.any(axis=(0, 2)))
        self._members, self._futures = (
            np.hstack([flows, np.cumsum(flows * futures.grid.volumes, axis=2)])
            for flows in (members.inflows[:, rows], futures.inflows[:, rows])
        )
        self._weights = futures.weights
        # With Gumbel noise the highest score is a draw by likelihood. Kept for all steps, it changes only on evidence.
        noise = np.random.default_rng(0).gumbel(size=(len(futures.weights), len(members.weights)))
        self._leaning = np.log(members.weights) + noise[:, members.inflows.sum(axis=(1, 2)).argsort().argsort()]

    def followed(self, step: int) -> Ints:
        mean = self._weights @ self._futures[..., step]
        scale = _BLUR * np.sqrt(self._weights @ np.square(self._futures[..., step] - mean)) + TRICKLE
        futures, members = ((signs[..., step] - mean) / scale for signs in (self._futures, self._members))
        closeness = (futures @ members.T - np.square(members).sum(axis=1) / 2) / max(len(mean), 1)
        return np.asarray((self._leaning + closeness).argmax(axis=1))


class _Minds:
    """How the later plans of each future depart from today's, even for the same inflows.

    Each of them sees further, so what today's plan leaves to its last steps is often put off again and again. In a
    quarter of the futures the first day's releases are simply repeated, and in another quarter all comes at half pace.
    """

    def __init__(self, plan: Trace, futures: Situation) -> None:
        count, elements, _ = futures.inflows.shape
        hours, self._releases = futures.grid.hours[: futures.steps], plan["release"][..., : futures.steps]
        starts = np.cumsum(hours) - hours
        delays = np.random.default_rng(1).permutation(np.resize([0, 0, 0.5, 1], count))
        put_off = 24 * np.floor(np.outer(delays, starts) / 24)  # By whole days, since releases follow the daily prices.
        self._instead = starts.searchsorted(starts - put_off + TRICKLE) - 1
        usual = np.average(np.tensordot(plan.situation.weights, self._releases, axes=1), axis=1, weights=hours)
        self._wavering = _WAVERING * usual[:, np.newaxis] * lasting_errors(count, hours, elements, 2).swapaxes(1, 2)

    def changes(self, followed: Ints, steps: Ints) -> Floats:
        """The m3/s `[future, element, step]` to add to the member's releases. They stay within those of the plan."""
        own = self._releases[followed]
        wished = np.take_along_axis(own, self._instead[:, np.newaxis, steps], axis=2) + self._wavering[..., steps]
        ends = (end(self._releases, axis=(0, 2))[:, np.newaxis] for end in (np.min, np.max))
        return np.asarray(np.clip(wished, *ends) - own[..., steps])


def _expected(inflows: Floats, members: Floats, step: int) -> Floats:
    """The inflows as seen at the start of a step: the real ones before it, and a forecast from then on."""
    persisting = members[..., step:] + (inflows - members)[..., step - 1 : step]
    persisting = np.maximum(persisting, np.minimum(members[..., step:], 0.0))
    return np.concatenate([inflows[..., :step], persisting + _FORESEEN * (inflows[..., step:] - persisting)], axis=2)


@dataclass(frozen=True, eq=False)
class _Correction:
    """The releases in `steps`, from the trace that each future `expected` under its `followed` member's orders.

    It wishes for `changes` to them, and earlier ones have `strayed[future, element]` hm3 from the member's storage.
    """

    plan: Trace
    followed: Ints
    expected: Trace
    steps: Ints
    changes: Floats
    strayed: Floats

    def apply(self, orders: Floats) -> None:
        """Correct each lake in turn, from upstream down, and let those below it expect the change."""
        situation, cushions = self.expected.situation, self._cushions()
        for lake in situation.river.reservoirs:
            row = situation.river.rows[lake]
            planned = self.expected["release"][:, row, self.steps]
            shift = np.maximum(self._shift(lake, planned, cushions), -planned)
            free = np.isnan(situation.conditions["fixed_release"][row, self.steps])
            shift = np.minimum(shift, situation.conditions["max_release"][row, self.steps] - planned) * free
            orders[:, row, self.steps[free]] = (planned + shift)[:, free]
            for name, arrival in self._way_down(lake):
                if name in situation.river.reservoirs:
                    volumes = situation.grid.volumes[self.steps] * (arrival <= self.steps[-1])
                    self.expected["storage"][:, situation.river.rows[name], self.steps[-1]] += shift @ volumes
                else:
                    self.expected["flow"][:, situation.river.rows[name], arrival] += shift

    def _shift(self, lake: str, planned: Floats, cushions: Floats) -> Floats:
        """The m3/s to add, `[future, step]`. Each bound overrules those before it."""
        situation, last = self.expected.situation, self.steps[-1:]
        row, volumes = situation.river.rows[lake], situation.grid.volumes[self.steps]
        held = self.expected["storage"][:, row, last] + self.expected["overflow"][:, row, self.steps] @ volumes[:, None]
        own = self.plan["storage"][:, row, last][self.followed]
        bottom, top = (bounds[row, last] for bounds in situation.conditions.range_of("storage"))
        usual, volume = self.plan["release"][:, row, : situation.steps], volumes.sum()
        gap = (held - own - self.strayed[:, row, np.newaxis]) / volume
        shift = self.changes[:, row] + gap * min(situation.grid.hours[self.steps].sum() / _RETURN_HOURS, 1.0)
        shift = np.clip(shift, usual.min() - planned, usual.max() - planned)
        spare, least, most = self._room_below(lake, cushions)
        shift = np.minimum(shift * self._has_leeway(lake), spare)
        shift = np.clip(shift, (held - np.maximum(top, own)) / volume, (held - np.minimum(bottom, own)) / volume)
        shift = self._ramped(row, planned + shift) - planned
        shift = np.maximum(np.minimum(shift, most), least)
        return np.asarray(np.maximum(shift, (held - situation.river.capacities[row]) / volume + cushions[:, row]))

    def _has_leeway(self, lake: str) -> bool:
        """A plant with orders of its own, such as which units run, would spill a release that strayed from them."""
        river = self.expected.situation.river
        return not any(name in river.units_of or name in river.dispatched for name, _ in self._way_down(lake))

    def _room_below(self, lake: str, cushions: Floats) -> tuple[Floats, Floats, Floats]:
        """The shifts at which a plant begins to spill, and at which a point falls short or floods.

        Where the member itself goes beyond one of these it has a reason, and the future may go as far.
        """
        river, conditions = self.expected.situation.river, self.expected.situation.conditions
        spare, most = np.full((2, len(self.followed), len(self.steps)), np.inf)
        least, (lows, highs) = -most, conditions.range_of("flow")
        for name, arrival in self._way_down(lake):
            if name in river.reservoirs:
                least = np.maximum(least, self._lack(name, arrival))
            else:
                row = river.rows[name]
                flow, own = self.expected["flow"][:, row, arrival], self.plan["flow"][:, row, arrival][self.followed]
                high = np.where(own > highs[row, arrival] + TRICKLE, own, highs[row, arrival] - cushions[:, row])
                spare = np.minimum(spare, np.maximum(conditions["max_flow"][row, arrival], own) - flow)
                least, most = (
                    np.maximum(least, np.minimum(lows[row, arrival], own) - flow),
                    np.minimum(most, high - flow),
                )
        return spare, least, most

    def _lack(self, lake: str, steps: Ints) -> Floats:
        """The m3/s more that a lake must receive to give the river below its minima, as far as the member does."""
        situation = self.expected.situation
        river, conditions, row = situation.river, situation.conditions, situation.river.rows[lake]
        below = [river.rows[name] for name in nx.descendants(river.graph(), lake)]
        needed = (np.maximum(conditions.range_of("flow")[0], 0.0) + conditions["withdrawal"])[below].sum(axis=0)
        given, own = (run["flow"][:, row, steps] for run in (self.expected, self.plan))
        diverted = self.plan["diverted"][:, row, steps]  # A future keeps the member's order, which is served first.
        stored = self.expected["storage"][:, row, steps] / situation.grid.volumes[steps].sum()
        return np.asarray(np.minimum(needed[steps] + diverted, own)[self.followed] - given - stored)

    def _ramped(self, row: int, releases: Floats) -> Floats:
        falls, rises = (bounds[row] for bounds in self.expected.situation.conditions.range_of("release", "change"))
        ramped = [self.expected["release"][:, row, self.steps[0] - 1]]
        for step, release in zip(self.steps, releases.T, strict=True):
            ramped.append(np.fmax(np.fmin(release, ramped[-1] + rises[step]), ramped[-1] + falls[step]))
        return np.column_stack(ramped[1:])

    def _cushions(self) -> Floats:
        """`[future, element, 1]`: the m3/s left free for a wet member. Later plans are as unsure as today's."""
        members, river = self.plan.situation, self.plan.situation.river
        today = members.inflows[:, :, 0]
        wet = np.quantile(today, 0.95, axis=0, weights=members.weights, method="inverted_cdf")
        share = np.clip((wet - members.weights @ today) / (members.weights @ np.abs(today) + TRICKLE), 0.0, 1.0)
        local = share * np.abs(self.expected.situation.inflows[:, :, self.steps[0]])
        passed = steady_flows(river, local, dict.fromkeys(river.reservoirs, 0.0))
        return np.asarray(np.maximum(local, passed)[..., np.newaxis])

    def _way_down(self, lake: str) -> Iterator[tuple[str, Ints]]:
        """Each element on the main way, up to the next lake, with the steps in which the releases reach it."""
        river, edges = self.expected.situation.river, self.expected.situation.grid.edges
        reaches = {reach.source: reach for reach in river.reaches if reach.carries == "outflow"}
        name, ticks = lake, 0.0
        while name in reaches and (name == lake or name not in river.reservoirs):
            name, ticks = reaches[name].target, ticks + reaches[name].travel
            middles = (edges[self.steps] + edges[self.steps + 1]) / 2 + ticks
            yield name, np.minimum(edges.searchsorted(middles) - 1, len(edges) - 2)
