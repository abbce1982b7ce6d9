"""A call for one plan, turned into the program's data."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from sohopy.case import Case
from sohopy.case.logbook import Logbook
from sohopy.errors import InputError, bad_argument, collecting, raise_any
from sohopy.optimizer.instance import Instance
from sohopy.scenarios.tree import ScenarioTree
from sohopy.series import Ensemble
from sohopy.studies.dates import When
from sohopy.studies.planning.market import Offer, Sold, offer_of, on_record
from sohopy.studies.planning.planner import Planner, require_river
from sohopy.studies.planning.start.coverage import uncovered
from sohopy.studies.planning.start.entries import Entry, logged_before
from sohopy.studies.planning.start.given import Today
from sohopy.studies.planning.start.moment import Moment, moment_of
from sohopy.studies.planning.start.opening import Opening, opening_at
from sohopy.studies.planning.start.overrides import Overrides, sold_by_tick, with_fixes, with_outages
from sohopy.system.casefile.strategy import AUTO, Strategy
from sohopy.system.river.conditions import Conditions
from sohopy.system.time.clock import Period


@dataclass(frozen=True, eq=False)
class Request:
    """The `ensemble`, the `conditions` and what is `sold` go by tick."""

    strategy: str
    moment: Moment
    planner: Planner
    opening: Opening
    ensemble: Ensemble
    conditions: Conditions
    sold: Sold

    @cached_property
    def tree(self) -> ScenarioTree:
        return self.planner.tree(self.ensemble, self.conditions)

    @cached_property
    def offer(self) -> Offer:
        free = self.planner.instance(self.tree, self.opening.state, self.conditions, self.moment.known_at)
        return offer_of(self.planner, free, self.moment.date, self.sold)

    @property
    def instance(self) -> Instance:
        return self.offer.instance

    @cached_property
    def times(self) -> pd.DatetimeIndex:
        """The steps of the horizon and its tail."""
        return self.instance.grid.times(self.moment.date)


def request_plan(
    case: Case,
    date: When | None,
    strategy: str | None,
    today: Today | None,
    fix: Overrides | None,
    outage: Overrides | None = None,
    *,
    now: When | bool | None = None,
    logbook: Logbook | None = None,
) -> Request:
    """Every fault of the input is found before anything is fitted, which can take long."""
    require_river(case)
    name, _ = case.strategy(strategy)
    _, settings = case.strategy(planning_strategy(case, name))
    moment = moment_of(case, settings, date, now)
    case, time = moment.case, moment.date
    case.require_observed(settings, time)
    logged = logged_before(logbook, case, time) if logbook else None
    problems = uncovered(case, settings, pd.DatetimeIndex([time]), moment.known_at)
    with collecting(problems):
        opening = opening_at(case, time, today, logged, judged=True)
    ticks = case.clock.ticks_from(time, case.clock.horizon_grid(time).ticks)
    with collecting(problems):
        _conditions(case, ticks, fix, outage)
    with collecting(problems):
        sold = _sold(case, settings, ticks, today.sold if today else None)
    raise_any(problems)
    planner = _planner(case, name, time)
    ensemble = planner.ensemble_at(time, moment.known_at)
    return Request(name, moment, planner, opening, ensemble, _conditions(case, ensemble.times, fix, outage), sold)


def request_again(case: Case, entry: Entry, fix: Overrides | None) -> Request:
    """A logged plan's own state, forecast, outages and keys, whatever has become of the files since."""
    step, case, ensemble = case.clock.step, entry.case_then(case), entry.ensemble()
    if case.clock.step != step:
        raise case.fault("time.step", "that plan was made on other steps than the case now has.")
    moment, opening = Moment(case, entry.date, entry.known_at, "asked"), Opening(entry.opening(), (), ())
    conditions = _conditions(case, ensemble.times, fix, entry.options.get("outage"))
    planner = _planner(case, entry.strategy, entry.date)
    sold = _sold(case, planner.strategy, ensemble.times, entry.options.get("sold"))
    return Request(entry.strategy, moment, planner, opening, ensemble, conditions, sold)


def _sold(case: Case, strategy: Strategy, ticks: pd.DatetimeIndex, given: Mapping[Any, float] | None) -> Sold:
    """What the caller gives, and in other steps what the strategy's series has."""
    recorded = on_record(case, strategy, ticks[0])
    return sold_by_tick(ticks, given).combine_first(recorded) if given else recorded


def planning_strategy(case: Case, strategy: str) -> str:
    """The strategy itself. A rule orders one step, so the case's first strategy that plans, or auto, does the rest."""
    _, settings = case.strategy(strategy)
    if settings.forecast == "recorded":
        raise InputError(
            bad_argument("strategy", f'"{strategy}" makes no plan. Simulate it, or choose one such as auto.')
        )
    planning = (name for name in case.spec.strategies if case.strategies[name].makes_plans)
    return strategy if settings.makes_plans else next(planning, AUTO)


def _planner(case: Case, strategy: str, time: pd.Timestamp) -> Planner:
    season, strategy = case.clock.season_of(time), planning_strategy(case, strategy)
    planner: Planner = case.remembered(_fitted, strategy, season.first if season else time, season)
    return planner.afresh()


def _conditions(case: Case, ticks: pd.DatetimeIndex, fix: Overrides | None, outage: Overrides | None) -> Conditions:
    """The limits and prices in those ticks and in their tail, with what the caller has fixed or taken out."""
    conditions = case.conditions(case.clock.ticks_from(ticks[0], len(ticks) + case.river.tail_ticks))
    return with_outages(case.river, with_fixes(case.river, conditions, ticks, fix or {}), ticks, outage or {})


def _fitted(case: Case, strategy: str, start: pd.Timestamp, season: Period | None) -> Planner:
    """Further plans on the same case, such as what-ifs, repeat no fit and no water values."""
    return Planner.of(case, case.strategy(strategy)[1], start, season)
