"""What dated prices and limits mean for a step that lasts several ticks."""

from dataclasses import replace

import numpy as np

from sohopy.system.arrays import Floats, Ints
from sohopy.system.river.conditions import Conditions
from sohopy.system.river.limits import LimitType
from sohopy.system.river.river import River
from sohopy.system.time.clock import MONTH
from sohopy.system.time.grid import Grid

_STATES = ("hm3", "m")


def over_steps(river: River, by_tick: Conditions, grid: Grid) -> Conditions:
    """Turn conditions by tick into those of the grid's steps. Both start at the same time."""
    by_tick = by_tick.window(0, grid.ticks)
    if grid == by_tick.grid:
        return by_tick
    types = {limit.key: limit.type for limit in river.limits}
    types |= {limit.calendar_key: limit.type for limit in river.table_limits}
    values = {key: _bound(river, types.get(key), dated, grid) for key, dated in by_tick.values.items()}
    for limit in (limit for limit in river.period_limits if limit.lookup):
        values[limit.calendar_key] = by_tick[limit.calendar_key][:, grid.edges[:-1]]
    if river.unit_groups:
        values |= _units_in_service(np.floor(by_tick["count"] + 1e-9), grid)
    return replace(by_tick, grid=grid, price=grid.means(by_tick.price), values=values)


def _units_in_service(counts: Floats, grid: Grid) -> dict[str, Floats]:
    """A unit that is out for a part of a step can run for the rest, so the most units serve for a share of the time."""
    most = np.maximum.reduceat(counts, grid.edges[:-1], axis=1)
    return {"count": most, "availability": np.divide(grid.means(counts), most, out=np.ones_like(most), where=most > 0)}


def _bound(river: River, limit: LimitType | None, by_tick: Floats, grid: Grid) -> Floats:
    """A state is bounded at the end of its step, and so by the last tick. A rate is bounded by its mean."""
    if limit and (limit.measure == "change" or limit.unit == "MWh"):
        return grid.means(by_tick) * _steps_to_change(river, limit, grid)
    if limit and limit.unit in _STATES:
        return by_tick[:, grid.edges[1:] - 1]
    return _mean_where_set(by_tick, grid)


def _mean_where_set(by_tick: Floats, grid: Grid) -> Floats:
    is_set = ~np.isnan(by_tick)
    total, share = grid.means(np.where(is_set, by_tick, 0.0)), grid.means(is_set.astype(np.float64))
    return np.divide(total, share, out=np.full_like(total, np.nan), where=share > 0)


def _steps_to_change(river: River, limit: LimitType, grid: Grid) -> Floats:
    """Count the case's own steps in which each change comes about.

    A state changes, and energy is made, from the end of one step to the end of the next. A mean flow stands at the
    middle of its step: one that rises by r an hour has a mean over the next six hours that is 3.5 r above that of the
    last hour.
    """
    clock = river.clock
    lengths = np.ones(len(grid.sizes)) if clock.step == MONTH else np.array(grid.sizes) / clock.ticks_per_step
    return lengths if limit.unit != "m3/s" else (np.append(1.0, lengths[:-1]) + lengths) / 2


def split_at_fixes(river: River, grid: Grid, fixed: Floats) -> Grid:
    """Split the long steps of a horizon wherever `fixed[element, tick]` changes, so that a fix holds for its own time.

    Nothing is split finer than the case's own step.
    """
    if len(river.clock.stretches) == 1 or river.clock.step == MONTH:
        return grid
    own = grid.with_edges(np.append(np.arange(0, grid.ticks, round(river.clock.ticks_per_step)), grid.ticks))
    changes: Ints = np.flatnonzero(np.diff(np.nan_to_num(_mean_where_set(fixed, own), nan=-1.0)).any(axis=0))
    return grid.with_edges(np.append(grid.edges, own.edges[changes + 1]))
