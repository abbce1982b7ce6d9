"""Bid curves for the steps of a market day.

The members share a curve of a few blocks in the stochastic program. With so few, it cannot fit their noise, but it
runs fractions of units and says nothing of the prices between and beyond theirs. Trial plans with whole units fill
that in: they find how far the curve can safely go at each end, and the price at which each further output pays.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from sohopy.optimizer.backend.program import Program
from sohopy.optimizer.backend.stacking import Stack
from sohopy.optimizer.backend.template import compile_member
from sohopy.optimizer.formulation.member import inputs_of
from sohopy.optimizer.formulation.works.market import BIDS, BLOCKS
from sohopy.optimizer.instance import Instance, Risk, own_branches
from sohopy.optimizer.optimizer import Optimizer
from sohopy.optimizer.optimum import Optimum
from sohopy.scenarios.reduction import fast_forward
from sohopy.simulation.works.market import imbalance_cost, net_output
from sohopy.system.arrays import Flags, Floats, Ints, weighted_quantiles
from sohopy.system.river.sales import Sales

_REACH = 3.0  # Curves are worked out to this many times the most that a MWh is worth, above zero and below.
_DECISIVE = 10.0  # A cost that is this many times a gain outweighs it.
_TILT = 1e-3  # A trial price keeps this share of the day's shape, so that scarce water goes to the best steps.
_MOST_MEMBERS, _MOST_TRIALS = 6, 20
_RARELY = 0.2  # How much a corner at a negative price matters, against any other.
_TRIFLE = 0.005  # As a share of a curve's whole rise.
_ROUNDING = 1e-3  # MW


@dataclass(frozen=True, eq=False)
class Curves:
    """`levels[level, step]` are rising MW. The curve goes from one to the next over a `tick` above each threshold."""

    levels: Floats
    thresholds: Floats
    tick: float

    def points(self, step: int) -> tuple[Floats, Floats]:
        """The prices and the MW of a step's curve."""
        sizes = np.diff(self.levels[:, step])
        ticks = np.rint(self.thresholds[sizes > 0, step] / self.tick)
        corners = np.union1d(ticks, ticks + 1) if len(ticks) else np.zeros(1)
        power = self.levels[0, step] + (corners[:, np.newaxis] > ticks) @ sizes[sizes > 0]
        return np.round(corners * self.tick, 12) + 0.0, power.round(6) + 0.0

    def offered_in(self, instance: Instance, day: slice) -> Instance:
        """The plan in which each member has sold what the curves give at its own prices."""
        sales = Sales.of(instance.conditions).between(day, self.levels[0], self.levels[0])
        thresholds, sizes = np.zeros((2, len(self.thresholds), len(sales.least)))
        thresholds[:, day], sizes[:, day] = self.thresholds + self.tick / 2, np.diff(self.levels, axis=0)
        sales = replace(sales, thresholds=thresholds, sizes=sizes)
        return replace(instance, conditions=sales.added_to(instance.conditions))


@dataclass(frozen=True, eq=False)
class _Trial:
    """A plan with that `output` in the day's steps. At one price all day it is worth rest + price x energy."""

    output: Floats
    energy: float
    rest: float

    def worth_at(self, price: float) -> float:
        return self.rest + price * self.energy

    def break_even(self, higher: "_Trial") -> float:
        """The price from which a trial with more output is worth more."""
        return (self.rest - higher.rest) / max(higher.energy - self.energy, _ROUNDING)


@dataclass(frozen=True, eq=False)
class Bidder:
    """Bids for those steps of a plan that are the market `day`. `worth` is the most that a MWh is likely to earn."""

    optimizer: Optimizer
    instance: Instance
    day: slice
    worth: float
    time_limit: float

    def curves(self) -> Curves:
        shared = self._shared_levels()
        low, high = self._ends(shared[0], shared[-1])
        trials = self._trials(low, np.clip([shared[0], shared[-1], high], low, high))
        levels = np.array([trial.output for trial in trials])
        for below, level in pairwise(levels[:-1]):  # A rise by a trifle would only clutter the curve.
            level[:] = np.where(level - below > _TRIFLE * (high - low), level, below)
        costs = np.clip([lower.break_even(higher) for lower, higher in pairwise(trials)], -self._top, self._top)
        thresholds = self._agreeing(costs, levels, shared)
        return Curves(levels, np.round(thresholds / self._tick) * self._tick, self._tick)

    def schedule(self) -> Curves:
        """Level curves, which sell the best output for the mean prices at any price."""
        output = self._solve(self.instance.weights @ self._prices, -np.inf, np.inf)[0]
        return Curves(output[np.newaxis], np.zeros((0, len(output))), self._tick)

    def after(self, curves: Curves, plan: Optimum) -> Curves:
        """Hold the curves to what the river can deliver after the plan's first step, taken before they clear."""
        conditions, first = self.instance.conditions, self.instance.weights @ net_output(plan.replay.trace)[:, 0]
        fixed = conditions["fixed_release"].copy()
        fixed[:, 0] = plan.orders["release"][0, :, 0]
        conditions = Sales.of(conditions).between(slice(1), first, first).added_to(conditions)
        bound = replace(self, instance=replace(self.instance, conditions=conditions.replacing(fixed_release=fixed)))
        low, high = (bound._extreme(side, curves.levels[0], curves.levels[-1]) for side in (-1, 1))
        return replace(curves, levels=np.clip(curves.levels, np.minimum(low, high), high))

    @cached_property
    def _prices(self) -> Floats:
        """`[member, step]` of the day."""
        prices = self.instance.prices[:, self.instance.river.market_row, self.day]
        return np.broadcast_to(prices, (len(self.instance.weights), prices.shape[1]))

    @cached_property
    def _top(self) -> float:
        return _REACH * max(self.worth, float(np.abs(self._prices).max()))

    @cached_property
    def _tick(self) -> float:
        """A cent, where prices run to some hundreds."""
        return float(10.0 ** (math.floor(math.log10(self._top)) - 4))

    @cached_property
    def _group_prices(self) -> Floats:
        """The mean price of the members in each group, `[group, step]`. An empty group has that of the one below."""
        groups = _groups(self._prices, self.instance.weights)
        weights = [self.instance.weights[:, np.newaxis] * (groups == group) for group in range(BLOCKS)]
        with np.errstate(invalid="ignore"):
            return np.fmax.accumulate(np.sum(weights * self._prices, axis=1) / np.sum(weights, axis=1))

    def _shared_levels(self) -> Floats:
        """The MW that the members' shared curve has at the price of each group, `[group, step]`.

        A few members stand for all, since the time grows with their square. Each says which group it is in at each
        step, and takes that group's price. A wet member in the lowest and a dry one in the highest keep it deliverable.
        """
        instance, levels = self.instance, self._group_prices
        rows, nearest = fast_forward(self._prices, _MOST_MEMBERS, instance.weights)
        weights, count = np.bincount(nearest, instance.weights), len(rows)
        shares = np.eye(count)[:, nearest] * instance.weights / weights[:, np.newaxis]
        few = instance.mixed(np.vstack([shares, instance.weights, instance.weights]))
        prices, edges = few.prices.copy(), np.full((BLOCKS, few.inflows.shape[2]), np.inf)
        own = np.take_along_axis(levels, _groups(self._prices[rows], weights.astype(float)), axis=0)
        prices[..., self.day] = np.vstack([own, levels[0], levels[-1]])[:, np.newaxis]
        edges[0, self.day], edges[1:, self.day] = -np.inf, levels[:-1]
        sales = replace(self._strict(0.0, 0.0, count), thresholds=edges, sizes=np.zeros(edges.shape))
        few = replace(
            few,
            conditions=sales.added_to(instance.conditions),
            inflows=np.concatenate([few.inflows[:count], self._inflows(-1), self._inflows(1)]),
            price_members=prices,
            weights=np.append(count * weights, [1.0, 1.0]) / (count + 2),
            branches=own_branches(*few.branches.shape) * instance.branches.any(axis=0),
            extras=frozenset([BIDS]),
        )
        blocks = _best_blocks(few, self.time_limit)[self.day].T
        return np.asarray(((levels[:, np.newaxis] > edges[:, self.day]) * blocks).sum(axis=1))

    def _ends(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Widen the shared curve as far as the river can deliver, or narrow it where the river cannot.

        Any mix of the two ends keeps the storages between theirs, so only limits on change need more care.
        """
        river, anchor = self.instance.river, (low, high)
        low, high = self._extreme(-1, -np.inf, low), self._extreme(1, high, np.inf)
        low = np.minimum(low, high)
        if river.timed_units or any(limit.type.measure == "change" for limit in river.limits):
            schedule = self._solve(self.instance.weights @ self._prices, *np.clip(anchor, low, high))[0]
            return self._without_spill()._for_jumps(np.minimum(low, schedule), schedule, np.maximum(high, schedule))
        return low, high

    def _for_jumps(self, low: Floats, schedule: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Draw the ends in towards a schedule, until the river can follow prices that jump at every step."""
        for parity in (0, 1):
            up = np.arange(len(low)) % 2 == parity
            bounds = np.where(up, schedule, low), np.where(up, high, schedule)
            output = np.clip(self._solve(self._tilted(np.where(up, self._top, -self._top)), *bounds)[0], *bounds)
            low, high = np.where(up, low, output), np.where(up, output, high)
        return low, high

    def _without_spill(self) -> "Bidder":
        """Any output could follow a jump by spilling, but that would waste water at quite ordinary prices."""
        economics = self.instance.economics.steering
        dear = replace(economics, penalties=replace(economics.penalties, spill=_DECISIVE / 2 * self._top))
        return replace(self, instance=replace(self.instance, economics=dear))

    def _extreme(self, side: int, least: Floats | float, most: Floats | float) -> Floats:
        """The output at the highest price on the driest inflows, or with a negative `side` the opposite."""
        return self._solve(self._tilted(side * self._top), least, most, self._inflows(side))[0]

    def _inflows(self, side: int) -> Floats:
        return np.asarray(side * np.min(side * self.instance.inflows, axis=0, keepdims=True))

    def _trials(self, low: Floats, ceilings: Floats) -> list[_Trial]:
        """Trials with ever more output: the lowest, one just under each of the `ceilings`, and some between those.

        Each of these is made at the price at which its two neighbours break even (Eisner and Severance's method). If
        it does no better than they do, that price is a corner of the curve.
        """
        trials = [self._trial(-self._top, low, low)]
        for ceiling in ceilings:
            if (ceiling - trials[-1].output).max() > _ROUNDING:
                trials.append(self._trial(self._top, trials[-1].output, np.maximum(ceiling, trials[-1].output)))
        gaps = list(pairwise(trials))
        for _ in range(_MOST_TRIALS):
            if not gaps:
                break
            gaps.remove(gap := max(gaps, key=lambda pair: _at_stake(*pair)))
            lower, higher = gap
            price = float(np.clip(lower.break_even(higher), -self._top, self._top))
            new = self._trial(price, lower.output, higher.output)
            gain = new.worth_at(price) - max(lower.worth_at(price), higher.worth_at(price))
            if gain > self._tick * (higher.energy - lower.energy) / 2:
                trials.insert(trials.index(higher), new)
                gaps += [(lower, new), (new, higher)]
        return trials

    def _trial(self, price: float, least: Floats, most: Floats) -> _Trial:
        output, worth = self._solve(self._tilted(price), least, most)
        hours, within = self.instance.grid.hours[self.day], np.clip(output, least, most)
        within = np.select([within - least < _ROUNDING, most - within < _ROUNDING], [least, most], within)
        return _Trial(within, float(within @ hours), worth - float(self._tilted(price) * output @ hours))

    def _agreeing(self, costs: Floats, levels: Floats, shared: Floats) -> Floats:
        """Move each threshold from its cost just far enough that the curve agrees with the members' shared one."""
        middles = (levels[1:] + levels[:-1]) / 2
        sells: Flags = shared[:, np.newaxis] > middles
        prices = self._group_prices[:, np.newaxis]
        above = np.where(sells, -np.inf, prices + self._tick).max(axis=0)
        below = np.where(sells, prices - 2 * self._tick, np.inf).min(axis=0)
        agreeing = np.where(np.diff(levels, axis=0) > 0, np.clip(costs[:, np.newaxis], above, below), -self._top)
        return np.maximum.accumulate(agreeing)

    def _tilted(self, price: Floats | float) -> Floats:
        shape = self.instance.weights @ self._prices
        return np.asarray(price + _TILT * (shape - shape.mean()))

    def _strict(self, least: Floats | float, most: Floats | float, members: int = 1) -> Sales:
        """The plan's sales with that range in the day, and a penalty that no price outweighs in any one member."""
        sales = Sales.of(self.instance.conditions).between(self.day, least, most)
        return replace(sales, penalty=np.full_like(sales.penalty, _DECISIVE * self._top * members))

    @cached_property
    def _mean(self) -> Instance:
        mean = self.instance.mixed(self.instance.weights[np.newaxis])
        return replace(mean, risk=Risk(), steadiness=0.0, freeboard={})

    def _solve(
        self, prices: Floats, least: Floats | float, most: Floats | float, inflows: Floats | None = None
    ) -> tuple[Floats, float]:
        """Plan with whole units for those prices in the day. Returns the day's net output, and the plan's worth."""
        mean, all_prices = self._mean, self._mean.prices.copy()
        all_prices[:, :, self.day] = prices
        conditions = self._strict(least, most).added_to(mean.conditions)
        instance = replace(mean, conditions=conditions, price_members=all_prices)
        instance = instance if inflows is None else replace(instance, inflows=inflows)
        optimum = self.optimizer.optimise(instance, first_orders_only=True)
        trace = optimum.replay.trace  # The strict penalty only steers, and would make any block seem dear.
        return net_output(trace)[0, self.day], optimum.objective + float(np.sum(imbalance_cost(trace)))


def _groups(prices: Floats, weights: Floats) -> Ints:
    """Part the members in each step into groups of equal weight, one for each block, from the cheapest up."""
    edges = weighted_quantiles(prices, weights, [block / BLOCKS for block in range(1, BLOCKS)])
    return np.asarray((prices[:, np.newaxis] > edges).sum(axis=1))


def _at_stake(lower: _Trial, higher: _Trial) -> float:
    """How much it matters where the output between two trials is offered."""
    return (higher.energy - lower.energy) * (1.0 if lower.break_even(higher) > 0 else _RARELY)


def _best_blocks(instance: Instance, time_limit: float) -> Floats:
    """The blocks `[step, block]` that the members share, with fractions of units and the ranked limits very dear."""
    template, count = compile_member(instance.layout), len(instance.weights)
    stack, params = Stack(template, instance.branches), template.gather(inputs_of(instance), count)
    aim = {"goal": 1.0} | {rank.form: -float(count) for rank in instance.economics.ranks if rank.charges}
    costs = sum(factor * template.forms[form].coefficients(params) for form, factor in aim.items())
    costs = costs * instance.weights[:, np.newaxis] * (1e3 * count / instance.layout.stake)
    arrays = replace(stack.arrays(params, instance.weights), cost=stack.merged(costs))
    values = Program(time_limit).solve(arrays).values
    return np.asarray(values[stack.columns[0, template.variables["bid"].place]]).reshape(-1, BLOCKS)
