"""From a strategy, a time and a state to the optimal orders."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.case.prices import price_series, with_price_members
from sohopy.forecasts.forecaster import Forecaster, prepare
from sohopy.forecasts.prices import PriceMembers
from sohopy.forecasts.readings import as_known
from sohopy.optimizer.instance import Handover, Instance, Risk, own_branches
from sohopy.optimizer.optimizer import Optimizer
from sohopy.scenarios.tree import ScenarioTree, build_tree
from sohopy.series import Ensemble
from sohopy.studies.planning.threats import is_threatened
from sohopy.system.arrays import Ints
from sohopy.system.casefile.strategy import Strategy
from sohopy.system.river.conditions import Conditions, with_periods_due
from sohopy.system.river.long_steps import over_steps, split_at_fixes
from sohopy.system.river.state import State, local_inflows
from sohopy.system.time.clock import Period, time_label
from sohopy.valuation.freeboard import Rises
from sohopy.valuation.terminal import TerminalValues

_SMALLER = "Give the strategy a reduce_to that keeps fewer members, or shorten the horizon."


@dataclass(frozen=True, eq=False)
class Planner:
    """Serves one season, or one plan. Only `auto` learns from the season's flows, as they are observed."""

    case: Case
    strategy: Strategy
    forecaster: Forecaster
    terminal: TerminalValues
    optimizer: Optimizer
    prices: PriceMembers
    rises: Rises | None
    corrected: Callable[[], Forecaster]  # It allows for the forecast's errors, and is fitted when first asked for.

    @staticmethod
    def of(case: Case, strategy: Strategy, start: pd.Timestamp, season: Period | None) -> "Planner":
        """`start` is the season's first step, or the plan's date outside any season."""
        known = (case.forecasts, case.observed, case.river.sites, case.clock, start)
        forecaster = prepare(strategy, *known)
        optimizer = Optimizer(case.spec.solver.time_limit)
        terminal = TerminalValues(case, season, strategy.terminal == "history")
        prices = PriceMembers.of(strategy, case.price_forecasts, case.forecasts, price_series(case.spec))
        foreseen = bool(strategy.pooled) and all(map(case.is_perfect, strategy.pooled))  # Then no surprise can come.
        rises = Rises(case) if strategy.keeps_freeboard and not foreseen else None
        corrected = cache(lambda: forecaster if strategy.corrected == strategy else prepare(strategy.corrected, *known))
        return Planner(case, strategy, forecaster, terminal, optimizer, prices, rises, corrected)

    def afresh(self) -> "Planner":
        """The same with a solver of its own, so that no earlier plan's basis decides a tie."""
        return replace(self, optimizer=Optimizer(self.case.spec.solver.time_limit))

    @property
    def warnings(self) -> tuple[str, ...]:
        """`auto` tells of too short a record among its choices, since nobody asked it for values from history."""
        return (*self.forecaster.warnings, *(() if self.strategy.auto else self.terminal.warnings))

    def ensemble_at(self, time: pd.Timestamp, now: pd.Timestamp | None = None) -> Ensemble:
        """The forecast by tick, for as far as the plan at `time` looks. An earlier `now` gives it as it was then."""
        ensemble = self.forecaster.ensemble_at(time, now)
        ensemble = replace(ensemble, flows=ensemble.flows[:, : self.case.clock.horizon_grid(time).ticks])
        if ensemble.steps < self.case.clock.grid(time, 1).ticks:
            cut = f"The forecast ends within the first step, which was planned that far: to {time_label(ensemble.end)}."
            ensemble = replace(ensemble, warnings=(*ensemble.warnings, cut))
        return self.prices.joined(ensemble)

    def tree(self, ensemble: Ensemble, conditions: Conditions) -> ScenarioTree:
        """Lay a forecast on the plan's steps, and build its tree. It and the `conditions` go by tick."""
        grid = self.case.clock.horizon_grid(ensemble.start).up_to(ensemble.steps)
        grid = split_at_fixes(self.case.river, grid, conditions["fixed_release"])
        tree = build_tree(ensemble.over(grid), self.strategy)
        self.case.check_size(len(tree.ensemble.members), tree.ensemble.steps, "time.horizon", _SMALLER)
        return tree

    def choices(self, tree: ScenarioTree, handover: Handover | None) -> tuple[str, ...]:
        """What `auto` chose for a plan, and on what evidence. Other strategies choose nothing."""
        if not self.strategy.auto:
            return ()
        ensemble = tree.ensemble
        values = f"The water left at the end is valued {self.terminal.basis(ensemble)}"
        if handover:
            steps = f"{handover.steps} steps" if handover.steps > 1 else "its first step"
            values += f". The plan leans on such values after {steps}, since little has been foreseen further ahead"
        return (*self.forecaster.findings(ensemble.start, ensemble.known_at), f"{values}.")

    def instance(
        self, tree: ScenarioTree, state: State, conditions: Conditions, now: pd.Timestamp | None = None
    ) -> Instance:
        """`conditions` go by tick from the tree's first step, and reach at least through the horizon and its tail."""
        river, ensemble, strategy = self.case.river, tree.ensemble, self.strategy
        handover = self._handover(ensemble, conditions)
        conditions = over_steps(river, conditions, river.clock.with_tail(ensemble.grid, river.longest_tail))
        conditions, price_members = with_price_members(self.case.spec, river.rows, conditions, ensemble)
        conditions = as_known(self.case, conditions, ensemble.start, now)
        conditions = with_periods_due(river, conditions, state, ensemble.steps, paced=True)
        ending = self.terminal.after(ensemble)
        # Where the values know what is left of a limit over periods, a plan needs no share of it by time.
        valued = {(limit.name, *limit.type.sides) for limit in ending.cuts.limits} if ending.cuts else set()
        shares = (
            limit for limit in river.period_limits if limit.is_share and (limit.name, *limit.type.sides) in valued
        )
        conditions = conditions.replacing(**{share.key: np.nan for share in shares})
        instance = Instance(
            river,
            self.case.economics,
            conditions,
            state,
            local_inflows(river, ensemble.flows, river.longest_tail),
            ensemble.steps,
            ensemble.weights,
            ending.curves,
            through_fixed_releases(tree.branches, conditions.window(0, ensemble.steps)),
            Risk(strategy.risk_aversion, strategy.risk_tail, strategy.flood_risk),
            steadiness=strategy.steadiness,
            freeboard=self.rises.freeboard(ensemble.start, ensemble.grid) if self.rises else {},
            price_members=price_members,
            cuts=ending.cuts,
            handover=handover,
        )
        is_blind = ensemble.foresight == 0  # Similar days foretell no flood beyond the step at hand.
        if (strategy.steadiness or handover) and is_threatened(instance, 1 if is_blind else instance.steps):
            # A charge on changes would put off a release that a limit calls for, and the values know of no forecast.
            return replace(instance, steadiness=0.0, handover=handover if is_blind else None)
        return instance

    def _handover(self, ensemble: Ensemble, by_tick: Conditions) -> Handover | None:
        """Hand over to the water values where the forecast's foresight ends, if they know all that the plan does."""
        history = self.terminal.history(ensemble.start) if self.strategy.foresight == "measured" else None
        if (
            history is None
            or ensemble.prices
            or not history.knows(ensemble.start, by_tick.window(0, ensemble.grid.ticks))
        ):
            return None
        foresight = ensemble.foresight
        if foresight is None:
            foresight = self.corrected().ensemble_at(ensemble.start, ensemble.known_at).foresight or 0.0
        # Powers of two keep a season to a few shapes of program.
        steps = 2 ** round(np.log2(max(int(ensemble.grid.edges.searchsorted(foresight)), self.strategy.known_steps)))
        if steps >= ensemble.steps or 4 * steps > max(ensemble.steps, 4):
            return None
        ending = self.terminal.after(ensemble, steps)
        return Handover(steps, ending.curves, ending.cuts)


def through_fixed_releases(branches: Ints, conditions: Conditions) -> Ints:
    """Only an order can be fixed, so give each member its own orders up to the last fixed release."""
    fixed = np.flatnonzero(np.isfinite(conditions["fixed_release"]).any(axis=0))
    missing = fixed[-1] + 1 - branches.shape[1] if len(fixed) else 0
    return np.hstack([branches, own_branches(len(branches), missing)]) if missing > 0 else branches


def require_river(case: Case) -> None:
    if not case.river.elements:
        raise case.fault("reservoirs", "the case has no river to operate. Add a [reservoirs.NAME] table.")
