"""What it earns and costs to keep water in a pool for a day, apart from what the water does when it leaves."""

import numpy as np

from sohopy.system.arrays import Floats
from sohopy.system.curves import concave_hull
from sohopy.system.river.hydraulics import evaporation_rate, power_per_metre
from sohopy.system.river.limits import ABOVE, BELOW
from sohopy.valuation.pools import Pool
from sohopy.valuation.setting import Setting


def storage_limits(setting: Setting, pool: Pool) -> tuple[Floats, Floats]:
    """The sums of the least and of the most that the limits allow in the lakes, by day."""
    rows = [setting.river.rows[lake] for lake in pool.lakes]
    low, high = (
        np.minimum(bounds[rows].reshape(len(rows), *setting.price.shape).mean(axis=2).T, setting.river.capacities[rows])
        for bounds in setting.conditions.range_of("storage")
    )
    return low.sum(axis=1), high.sum(axis=1)


def holding_values(setting: Setting, pool: Pool, grid: Floats) -> Floats:
    """Money per hm3 and day in each cell of `grid`, `[day, cell]`: more head, less the penalties on storage."""
    low, high = (limit[:, np.newaxis] for limit in storage_limits(setting, pool))
    soft = [limit for lake in pool.lakes for limit in setting.river.limits_on(lake, "storage") if limit.type.has_rows]
    below, above = (
        max((setting.economics.rate_of(limit) for limit in soft if side in limit.type.sides), default=0.0)
        for side in (BELOW, ABOVE)
    )
    worth = _head_revenue(setting, pool, grid) - below * np.maximum(low - grid, 0) - above * np.maximum(grid - high, 0)
    return np.asarray(np.diff(worth) / np.diff(grid))


def _head_revenue(setting: Setting, pool: Pool, grid: Floats) -> Floats | float:
    """What the outlet's level earns in a day, `[day, storage]`, if its plants turbine the mean natural flow."""
    river, basin = setting.river, setting.basin
    plants = [name for name, plant in river.plants.items() if plant.forebay == pool.outlet]
    if not plants:
        return 0.0
    natural = setting.net_inflow(basin.catchments[pool.outlet], pool.outlet)
    mean_flows = np.maximum(natural.sum(axis=1), 0.0) / np.maximum(setting.analogues.present[:, :-1].sum(axis=1), 1)
    flows = mean_flows[setting.analogues.present[:, :-1].any(axis=1), np.newaxis]
    revenue = np.zeros(len(setting.price))
    for name in plants:
        turbined = np.minimum(flows, setting.limit("max_flow", name).mean(axis=1))
        prices = np.maximum(setting.limit("price", name), 0.0).sum(axis=1)
        revenue += power_per_metre(river.plants[name], turbined).mean(axis=0) * prices * river.clock.hours
    level = river.level_curves[pool.outlet]
    return np.outer(revenue, concave_hull(grid, level(_own_storage(setting, pool, pool.outlet, grid)))(grid))


def evaporation(setting: Setting, pool: Pool, grid: Floats) -> Floats:
    """m3/s, `[day, storage]`."""
    lost = np.zeros((len(setting.price), len(grid)))
    for name in pool.lakes:
        if area := setting.river.reservoirs[name].area:
            rates = evaporation_rate(setting.limit("evaporation", name).mean(axis=1))
            lost += np.outer(rates, area(_own_storage(setting, pool, name, grid)))
    return lost


def _own_storage(setting: Setting, pool: Pool, lake: str, grid: Floats) -> Floats:
    """A lake's part of the pool's storage, when all its lakes are equally full."""
    return np.asarray(np.interp(grid, setting.pool_marks[pool], setting.marks[lake]))
