"""The ways to choose each step's orders in a season: by plan, by rule, or as recorded."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.case.agreement import held_series_warnings
from sohopy.errors import Problem
from sohopy.optimizer.instance import Instance
from sohopy.optimizer.optimum import Optimum
from sohopy.series.ensemble import Ensemble, tally_warnings
from sohopy.series.gaps import gap_problems
from sohopy.studies.forecast_checks import recent_mismatches
from sohopy.studies.planning.by_rule.rules import GuideCurve, RiskCurve
from sohopy.studies.planning.market import NOTHING_SOLD, Sold, at_cleared_prices, cleared, offer_of, on_record
from sohopy.studies.planning.outlook.foresee import basis_of, foresee
from sohopy.studies.planning.planner import Planner
from sohopy.studies.planning.start.coverage import uncovered
from sohopy.studies.seasons.outlooks import OutlookLog
from sohopy.system.arrays import Floats
from sohopy.system.casefile.strategy import Strategy
from sohopy.system.river.conditions import Conditions
from sohopy.system.river.state import State
from sohopy.system.time.clock import Period, time_label

Order = Mapping[str, Floats]  # For each quantity that is ordered, such as "release", each element's order.


class Policy(Protocol):
    def order(self, step: int, state: State, conditions: Conditions) -> Order:
        """`conditions` go by tick from this step."""

    def warnings(self) -> list[str]: ...


def policy_problems(case: Case, strategy: Strategy, season: Period) -> list[Problem]:
    """Find what would stop a strategy in any step of the season, before anything is fitted."""
    times = season.times(case.clock.step)
    if strategy.forecast == "recorded":
        return Recorded(case, times).problems()
    return [] if strategy.forecast == "rule" else uncovered(case, strategy, times)


def policy_for(case: Case, strategy: Strategy, season: Period, log: OutlookLog | None = None) -> Policy:
    """Each plan's outlook goes into the `log`, if there is one."""
    times = season.times(case.clock.step)
    if strategy.forecast == "recorded":
        return Recorded(case, times)
    if strategy.forecast == "rule":
        return GuideCurve(case, times)
    planner = Planner.of(case, strategy, season.first, season)
    return Planned(planner, times, log) if strategy.makes_plans else RiskCurve(planner, times)


@dataclass
class Planned:
    """Each step, the first orders of a new plan. `sold` has all that the season has sold so far."""

    planner: Planner
    times: pd.DatetimeIndex
    log: OutlookLog | None = None
    sold: Sold = field(default_factory=NOTHING_SOLD.copy)
    _prices: "pd.Series[float]" = field(default_factory=NOTHING_SOLD.copy)  # Those that have cleared.
    _unbid: list[str] = field(default_factory=list)
    _reach: pd.Timestamp = pd.Timestamp.min  # The last step that any plan has looked at.
    _flawed: list[Ensemble] = field(default_factory=list)
    _doubts: dict[str, list[pd.Timestamp]] = field(default_factory=lambda: defaultdict(list))

    def order(self, step: int, state: State, conditions: Conditions) -> Order:
        time = self.times[step]
        tree = self.planner.tree(ensemble := self.planner.ensemble_at(time), conditions)
        instance = self.planner.instance(tree, state, conditions)
        optimum = self._traded(time, instance, conditions)
        if self.log:
            self.log.add(time, foresee(self.planner, optimum, ensemble, conditions), basis_of(self.planner, optimum))
        self._reach = max(self._reach, tree.ensemble.end - tree.ensemble.step)
        if tree.ensemble.warnings:
            self._flawed.append(tree.ensemble.take([0]))  # One member is enough to carry the warnings.
        for doubt in optimum.doubts:
            self._doubts[doubt].append(time)
        return {name: orders[0, :, 0] for name, orders in optimum.orders.items()}

    def _traded(self, time: pd.Timestamp, instance: Instance, conditions: Conditions) -> Optimum:
        """Plan, and clear any bids at the prices that came. The plans after this one know both."""
        planner, case = self.planner, self.planner.case
        if planner.strategy.sold:
            self.sold = self.sold.combine_first(on_record(case, planner.strategy, time))
        if len(self._prices):
            instance = at_cleared_prices(instance, time, self._prices)
        offer = offer_of(planner, instance, time, self.sold, self.times[-1] + case.clock.step)
        optimum = planner.optimizer.optimise(offer.instance, first_orders_only=not self.log)
        self._unbid += offer.warnings
        if offer.curves:
            prices = pd.Series(conditions["price"][case.river.market_row], conditions.grid.times(time))
            self.sold = cleared(offer.bids(optimum), prices).combine_first(self.sold)
            self._prices = prices[: offer.times[-1]]
        return optimum

    def warnings(self) -> list[str]:
        doubts = (
            f"In {len(times)} of {len(self.times)} plans, first on {time_label(times[0])}, {doubt}."
            for doubt, times in self._doubts.items()
        )
        case = self.planner.case
        misread = recent_mismatches(case, self.planner.strategy, self.times[-1])
        ticks = Period(self.times[0], self._reach).times(case.clock.tick)
        held = held_series_warnings(case.spec, case.observed, ticks, self.planner.prices.feeds)
        return [*misread, *held, *self._unbid[:1], *doubts, *self.planner.warnings, *tally_warnings(self._flawed)]


class Recorded:
    """The releases that the operators really made."""

    def __init__(self, case: Case, times: pd.DatetimeIndex) -> None:
        grid = case.clock.grid(times[0], len(times))
        self._case, self._ticks = case, case.clock.ticks_from(times[0], grid.ticks)
        series = [getattr(element, "recorded_release", None) or "" for element in case.river.elements.values()]
        recorded = np.hstack([case.observed.at(self._ticks, [name]) for name in series])
        self._releases = grid.means(np.fmax(recorded, 0.0), axis=0)

    def problems(self) -> list[Problem]:
        case, problems = self._case, list[Problem]()
        for name, lake in case.river.reservoirs.items():
            if lake.recorded_release is None:
                message = 'the strategy "recorded" needs it. Name the observed series of this lake\'s releases.'
                problems += case.fault(f"reservoirs.{name}.recorded_release", message).problems
            else:
                why = 'inside a season, where the strategy "recorded" needs it. Fill it, or set fill_gaps.'
                problems += gap_problems(case.observed, [lake.recorded_release], self._ticks, why)
        return problems

    def order(self, step: int, state: State, conditions: Conditions) -> Order:
        return {"release": self._releases[step]}

    def warnings(self) -> list[str]:
        works = {"diverts": self._case.river.having("diversion"), "pumps": tuple(self._case.river.pumps)}
        return [f'The strategy "recorded" makes no plan, so it {verb} nothing.' for verb in works if works[verb]]
