"""A call for one plan, turned into the program's data."""

from dataclasses import dataclass

import pandas as pd

from sohopy.case import Case
from sohopy.errors import InputError, bad_argument, collecting, raise_any
from sohopy.optimizer.instance import Instance
from sohopy.scenarios.tree import ScenarioTree
from sohopy.studies.dates import When, newest_step, step_at
from sohopy.studies.planning.planner import Planner, require_river
from sohopy.studies.planning.start.opening import Opening, Today, opening_at
from sohopy.studies.planning.start.overrides import Overrides, with_fixes, with_outages
from sohopy.system.river.conditions import Conditions
from sohopy.system.time.clock import Period


@dataclass(frozen=True, eq=False)
class Request:
    """`times` cover the horizon and its tail. `conditions` go by tick."""

    strategy: str
    planner: Planner
    opening: Opening
    tree: ScenarioTree
    instance: Instance
    times: pd.DatetimeIndex
    conditions: Conditions


def request_plan(
    case: Case,
    date: When | None,
    strategy: str | None,
    today: Today | None,
    fix: Overrides | None,
    outage: Overrides | None = None,
) -> Request:
    require_river(case)
    name, settings = case.strategy(strategy)
    if not settings.makes_plans:
        raise InputError(bad_argument("strategy", f'"{name}" makes no plan. Simulate it, or choose one such as auto.'))
    time = newest_step(case, settings) if date is None else step_at(case, date, "date")
    case.require_observed(settings, time)
    season = case.clock.season_of(time)
    planner = case.remembered(_fitted, name, season.first if season else time, season).afresh()
    problems = planner.uncovered(pd.DatetimeIndex([time]))
    with collecting(problems):
        opening = opening_at(case, time, today)
    raise_any(problems)
    ensemble = planner.ensemble_at(time)
    ticks = case.clock.ticks_from(time, ensemble.steps + case.river.tail_ticks)
    conditions = with_fixes(case.river, case.conditions(ticks), ensemble.times, fix or {})
    conditions = with_outages(case.river, conditions, ensemble.times, outage or {})
    tree = planner.tree(ensemble, conditions)
    instance = planner.instance(tree, opening.state, conditions)
    return Request(name, planner, opening, tree, instance, instance.grid.times(time), conditions)


def _fitted(case: Case, strategy: str, start: pd.Timestamp, season: Period | None) -> Planner:
    """Further plans on the same case, such as what-ifs, repeat no fit and no water values."""
    return Planner.of(case, case.strategy(strategy)[1], start, season)
