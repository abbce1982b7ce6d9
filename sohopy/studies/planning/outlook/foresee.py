"""The one set of futures from which a plan's outlook, chances, schedule and earnings are all read."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sohopy.forecasts.auto.blend import Blend
from sohopy.forecasts.futures import futures_of
from sohopy.optimizer.optimum import Optimum
from sohopy.optimizer.side_by_side import columns_a_step
from sohopy.series import Ensemble
from sohopy.simulation.worth import Replay
from sohopy.studies.planning.outlook.later_plans import LaterPlans, Timing
from sohopy.studies.planning.planner import Planner
from sohopy.system.river.conditions import Conditions, conditions_at
from sohopy.system.time.clock import DAY
from sohopy.system.time.grid import Grid

_FEWEST_FUTURES, _MOST_FUTURES = 20, 200
# The later plans of one horizon may have this many columns in all, or twice as many as today's plan.
_COLUMNS = 300_000


def basis_of(planner: Planner, optimum: Optimum, until: pd.Timestamp | None = None) -> str:
    """A perfect forecast and a river with no inflow have no errors, and output that is sold is not planned anew."""
    river = optimum.instance.river
    is_sure = planner.strategy.pooled == ("perfect",) or not river.sites or river.sells
    return "members" if until is None and (is_sure or planner.strategy.outlook == "members") else "replanned"


def foresee(
    planner: Planner, optimum: Optimum, ensemble: Ensemble, conditions: Conditions, until: pd.Timestamp | None = None
) -> Replay:
    """Run the river through the horizon, or on `until` that step. The plan's `ensemble` and `conditions` go by tick."""
    if basis_of(planner, optimum, until) == "members":
        return optimum.replay
    plan, case = optimum.instance, planner.case
    grid = _carried_on(
        plan.grid.window(0, plan.steps), 0 if until is None else (until - ensemble.start) // ensemble.step
    )
    timing = Timing.of(plan, grid)
    cells = max(_COLUMNS / columns_a_step(plan) / plan.steps, 2 * len(plan.weights)) * len(grid.sizes)
    count = int(np.clip(cells // max(timing.cells, 1), _FEWEST_FUTURES, _MOST_FUTURES))
    futures = planner.prices.joined(_futures(planner, ensemble, timing.ticks, count))
    ticks = case.clock.ticks_from(ensemble.start, timing.ticks + case.river.tail_ticks)
    longer = conditions_at(case.river, case.spec.price, case.observed.table, ticks)
    return LaterPlans(planner, optimum, futures, longer.beginning_with(conditions), timing).run()


def _carried_on(grid: Grid, last: int) -> Grid:
    """Add steps like the last, but of a day or more, until one holds the tick `last`."""
    size = max(grid.sizes[-1], DAY // grid.tick)
    return Grid(grid.tick, grid.sizes + (size,) * max((last - grid.ticks) // size + 1, 0))


def _futures(planner: Planner, ensemble: Ensemble, ticks: int, count: int) -> Ensemble:
    """Whichever strategy plans, the forecast is corrected as `auto` would correct it."""
    start, now, feed = ensemble.start, ensemble.known_at or ensemble.start, planner.corrected().feed
    futures = futures_of(feed, start, ticks, now, count) if isinstance(feed, Blend) else feed.at(start, ticks, now)
    return replace(futures, known_at=now)
