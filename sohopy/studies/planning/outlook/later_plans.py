"""Each future, operated as a season is: plan, carry out the first orders in the simulator, and plan again.

All futures plan at one moment in one program, each from its own state and on its own forecast.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from sohopy.optimizer.instance import Instance, Risk
from sohopy.optimizer.optimum import Optimum
from sohopy.optimizer.side_by_side import SideBySide
from sohopy.scenarios.tree import ScenarioTree
from sohopy.series import Ensemble
from sohopy.simulation.simulator import route, states_after
from sohopy.simulation.trace import Orders
from sohopy.simulation.worth import Replay, replay
from sohopy.studies.planning.outlook.later_forecasts import STRATA, later_forecasts
from sohopy.studies.planning.planner import Planner
from sohopy.system.arrays import Floats, Ints
from sohopy.system.river.conditions import Conditions
from sohopy.system.river.state import State
from sohopy.system.time.clock import DAY
from sohopy.system.time.grid import Grid
from sohopy.valuation.ending import Ending
from sohopy.valuation.terminal import TerminalValues

_MOMENTS_A_HORIZON = 6  # Steps of under a day are planned in blocks: so many in a horizon, and at least one a day.


@dataclass(frozen=True, eq=False)
class Timing:
    """The outlook's steps, the step at which each later plan is made, and how many ticks such a plan looks ahead."""

    grid: Grid
    moments: list[int]
    reach: int

    @staticmethod
    def of(plan: Instance, grid: Grid) -> "Timing":
        """A later plan ends where today's hands over to the water values, which are a policy by themselves."""
        edges, horizon = grid.edges, int(plan.grid.edges[plan.steps])
        apart = max(min(DAY // grid.tick, horizon // _MOMENTS_A_HORIZON), 1)
        _, firsts = np.unique((edges[1:-1] - edges[1]) // apart, return_index=True)
        reach = int(edges[plan.handover.steps]) if plan.handover else horizon
        return Timing(grid, [*(firsts + 1).tolist(), len(grid.sizes)], reach)

    def plan_grid(self, first: int, end: int) -> Grid:
        """The steps up to the next plan, and then steps that double in length."""
        own = self.grid.window(first, end - first)
        doubling = own.ticks * 2 ** np.arange((self.reach // own.ticks).bit_length())
        return own.with_edges(np.concatenate([own.edges, doubling, [max(self.reach, own.ticks)]]))

    @property
    def ticks(self) -> int:
        """How far the last of the plans looks."""
        return max(self.grid.ticks, int(self.grid.edges[-2]) + self.reach)

    @cached_property
    def cells(self) -> int:
        """How many steps of a member the plans of one future have in all."""
        blocks = pairwise(self.moments)
        return sum(len(self.plan_grid(first, end).sizes) * len(_weights(end - first)) for first, end in blocks)


def _weights(steps: int) -> Floats:
    """Of a later plan's members. One that stands for a block of plans knows its own flows, as those soon would."""
    return np.diff(STRATA) if steps == 1 else np.ones(1)


@dataclass(frozen=True, eq=False)
class LaterPlans:
    """The `futures` and the `conditions` go by tick from today's step, for as far as the `timing` looks."""

    planner: Planner
    today: Optimum
    futures: Ensemble
    conditions: Conditions
    timing: Timing

    def run(self) -> Replay:
        """Carry out today's first orders in every future, and then each future's own."""
        grid, everyone = self.timing.grid, np.arange(len(self.futures.members))
        whole = self._instance(self.futures.over(grid), everyone[:, np.newaxis], self.today.instance.state, 0)
        orders: dict[str, Floats] = defaultdict(lambda: np.zeros_like(whole.inflows))
        decided: Mapping[str, Floats] = {name: order[:1, :, :1] for name, order in self.today.orders.items()}
        state = whole.state
        for first, end in pairwise([0, *self.timing.moments]):
            decided = self._orders(first, end, state) if first else decided
            for name, order in decided.items():
                orders[name][..., first:end], orders[name][..., end:] = order, order[..., -1:]
            now, conditions = np.s_[..., first:end], whole.conditions.window(first, end - first)
            prices = None if whole.price_members is None else whole.price_members[now]
            block = replace(whole, conditions=conditions, state=state, inflows=whole.inflows[now], steps=end - first)
            state = states_after(route(replace(block, price_members=prices), {k: v[now] for k, v in orders.items()}))
        return replay(whole, dict(orders))

    def _orders(self, first: int, end: int, state: State) -> Orders:
        """`[future, element, step]`: the orders of each future's plan, for the steps from `first` to `end`."""
        tick, weights = int(self.timing.grid.edges[first]), _weights(end - first)
        forecast = self._forecast(tick, self._plan_grid(first, end), end - first, self.timing.grid.sizes[first - 1])
        owners = np.arange(len(self.futures.members)).repeat(len(weights))
        branches = (len(weights) * owners)[:, np.newaxis]
        instance = self._instance(forecast, branches, state.take(owners), tick)
        orders = self._optimizer.orders(replace(instance, freeboard=self.today.instance.freeboard), end - first)
        return {name: order[:: len(weights)] for name, order in orders.items()}

    def _plan_grid(self, first: int, end: int) -> Grid:
        """A long step is split where a fixed release begins or ends."""
        grid, tick = self.timing.plan_grid(first, end), int(self.timing.grid.edges[first])
        fixed = np.nan_to_num(self.conditions["fixed_release"][:, tick : tick + grid.ticks], nan=-1.0)
        changes = 1 + np.flatnonzero(np.diff(fixed).any(axis=0))
        return grid.with_edges(np.append(grid.edges, changes[changes > grid.edges[end - first]]))

    def _forecast(self, tick: int, grid: Grid, steps: int, latest: int) -> Ensemble:
        """The members of all futures' forecasts, future by future. Each knows the prices of its own `steps`."""
        futures, weights = self.futures, _weights(steps)
        flows, came = (
            later_forecasts(futures.without_prices(), tick, grid, latest),
            grid.means(futures.flows[:, tick:], axis=1),
        )
        if len(weights) == 1:
            flows = np.tensordot(flows, np.diff(STRATA), axes=(1, 0))[:, np.newaxis]
            flows[:, 0, :steps] = came[:, :steps, : flows.shape[-1]]
        prices = came[..., flows.shape[-1] :]
        prices[:, steps:] = np.tensordot(futures.weights, prices[:, steps:], axes=1)
        flows = np.concatenate([np.concatenate(flows), prices.repeat(len(weights), axis=0)], axis=2)
        return replace(
            futures,
            start=futures.start + tick * futures.step,
            members=tuple(map(str, range(len(flows)))),
            flows=flows,
            weights=np.tile(weights, len(futures.members)) / len(futures.members),
            sizes=grid.sizes if grid.ticks > len(grid.sizes) else (),
        )

    @cached_property
    def _optimizer(self) -> SideBySide:
        return SideBySide(self.planner.case.spec.solver.time_limit)

    def _instance(self, ensemble: Ensemble, branches: Ints, state: State, tick: int) -> Instance:
        """The program of a plan made at that tick, which reads nothing that was observed or issued after today."""
        planner, terminal = self.planner, self.planner.terminal
        past = self.futures.flows[:, :tick].repeat(len(ensemble.members) // len(self.futures.members), axis=0)
        values = _LaterValues(terminal.case, terminal.season, terminal.from_history, today=terminal, past=past)
        strategy = planner.strategy.model_copy(update={"foresight": "whole"})
        planner = replace(planner, strategy=strategy, terminal=values, rises=None)
        conditions = self.conditions.window(tick, len(self.conditions.price))
        tree = ScenarioTree(ensemble, branches, ensemble, branches[:, 0])
        return replace(planner.instance(tree, state, conditions, self.futures.known_at), risk=Risk())


@dataclass(frozen=True, eq=False)
class _LaterValues(TerminalValues):
    """Today's water values, read at the wetness that each member has after its own `past[member, tick, site]`."""

    today: TerminalValues = field(kw_only=True)
    past: Floats = field(kw_only=True)

    def after(self, ensemble: Ensemble, steps: int | None = None) -> Ending:
        flows = np.concatenate([self.past, ensemble.even_flows], axis=1)
        start: pd.Timestamp = ensemble.start - self.past.shape[1] * ensemble.step
        return self.today.after(replace(ensemble, start=start, flows=flows, sizes=()))
