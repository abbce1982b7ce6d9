"""A whole season with its inflows known: the ledger in which every strategy is valued, and the bound on that value."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.case.agreement import record_problems
from sohopy.errors import raise_any
from sohopy.forecasts.readings import as_each_step_knew, as_known
from sohopy.optimizer.instance import Instance, own_branches
from sohopy.optimizer.optimizer import Optimizer
from sohopy.simulation.worth import replay
from sohopy.studies.planning.start.opening import Opening, opening_at
from sohopy.system.river.conditions import Conditions, with_periods_due
from sohopy.system.river.long_steps import over_steps
from sohopy.system.river.state import local_inflows
from sohopy.system.time.clock import Period
from sohopy.valuation.ending import case_curves

_BOUND_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Hindsight:
    """`instance` is the season as one deterministic program.

    `conditions` are those of its steps, and `by_tick` run on for a horizon past its end.
    """

    times: pd.DatetimeIndex
    opening: Opening
    conditions: Conditions
    by_tick: Conditions
    instance: Instance
    opening_worth: float

    @staticmethod
    def of(case: Case, period: Period) -> "Hindsight":
        river, clock, times = case.river, case.clock, period.times(case.clock.step)
        raise_any(record_problems(case.spec, case.observed, period))
        opening, tail = opening_at(case, period.first), river.longest_tail
        grid = clock.grid(period.first, len(times))
        ticks = clock.ticks_from(period.first, grid.ticks + clock.horizon_ticks + river.tail_ticks)
        by_tick = case.conditions(ticks)
        conditions = over_steps(river, by_tick, clock.with_tail(grid, tail))
        conditions = as_each_step_knew(case, conditions, period.first, len(times))
        flows = grid.means(case.observed.at(ticks[: grid.ticks], river.sites), axis=0)
        instance = Instance(
            river,
            case.economics,
            # Targets and fixed releases steer plans. They are no part of a season's value, nor do they limit the bound.
            with_periods_due(river, conditions, opening.state, len(times), paced=False).without_steering(),
            opening.state,
            local_inflows(river, flows[np.newaxis], tail),
            len(times),
            np.ones(1),
            case_curves(case.economics.water_values, period.last + clock.step),
            own_branches(1, 0),
        )
        return Hindsight(times, opening, conditions, by_tick, instance, _opening_worth(case, instance, by_tick, period))


def _opening_worth(case: Case, season: Instance, by_tick: Conditions, period: Period) -> float:
    """What the water held at the start is worth: a season of no steps, which is all tail."""
    tail = case.river.longest_tail
    inflows = np.repeat(season.inflows[:, :, :1], tail, axis=2)
    curves = case_curves(case.economics.water_values, period.first)
    conditions = over_steps(case.river, by_tick, case.clock.with_tail(season.grid.window(0, 0), tail))
    conditions = with_periods_due(case.river, as_known(case, conditions, period.first), season.state, 0, paced=False)
    empty = replace(season, inflows=inflows, steps=0, conditions=conditions.without_steering(), terminal=curves)
    return float(replay(empty, {}).worth[0])


def season_bound(case: Case, period: Period) -> float:
    """The best value that any operation could reach in the season.

    It keeps the same ranks as a plan. Where the search for a real operation is cut short, it is that of the linear
    program, which may overflow a lake with room. With curves it is the better of two local
    optima, one sought from the opening storages and one from lakes kept full.
    """
    check_bound_size(case, period)
    season = Hindsight.of(case, period)
    return Optimizer(case.spec.solver.time_limit, _BOUND_TOLERANCE).bound(season.instance) - season.opening_worth


def check_bound_size(case: Case, period: Period) -> None:
    """Refuse a season that is too long to be solved as one program."""
    remedy = f"The bound solves {period} as one program. Split it into shorter seasons, or simulate without the bound."
    case.check_size(1, len(period.times(case.clock.step)), "time.seasons", remedy)


def bound_warnings(case: Case) -> list[str]:
    if case.river.is_linear:
        return []
    return ["The bound is approximate, because the river's curves are linearised. A strategy may pass it slightly."]
