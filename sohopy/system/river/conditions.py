"""Every dated key of the elements and the price, worked out for a run of steps."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Self

import numpy as np
import pandas as pd

from sohopy.system.arrays import Floats
from sohopy.system.priorities import SHARE
from sohopy.system.river.elements import Element, FixedReleases, max_flow_key
from sohopy.system.river.limits import (
    ABOVE,
    BELOW,
    LIMIT_TYPES,
    TYPE_OF,
    Limit,
    LimitType,
    Measure,
    soft_types,
    stage_key,
)
from sohopy.system.river.river import River
from sohopy.system.river.state import State
from sohopy.system.river.tables import Table
from sohopy.system.time.clock import HOUR
from sohopy.system.time.grid import Grid
from sohopy.system.time.periods import Periods, hours_of
from sohopy.system.time.schedules import Schedule


@dataclass(frozen=True, eq=False)
class Conditions:
    """`conditions[key]` is an array `[element, step]` in the key's unit. Levels have become storages.

    The first step starts at `hour`, as `periods.hours_of` counts. `periods` has those of each limit that adds up.
    """

    grid: Grid
    price: Floats
    values: Mapping[str, Floats]
    hour: float
    periods: Mapping[str, Periods]

    def __getitem__(self, key: str) -> Floats:
        return self.values[key]

    @property
    def edges(self) -> Floats:
        """The hour at which each step starts, and the one at which the last step ends."""
        return np.asarray(self.hour + self.grid.edges * (self.grid.tick / HOUR))

    def bound(self, limit: Limit) -> Floats:
        """The limit's bound in each step. NaN lifts it."""
        return np.asarray(self.values[limit.key][limit.row])

    def looked_up(self, limit: Limit, readings: Floats) -> Floats:
        """What a limit's table gives for `readings[..., step]`."""
        assert limit.lookup is not None
        return limit.lookup.bound(readings, self[limit.calendar_key]) + self.values.get(_raise_key(limit), 0.0)

    def reading(self, readings: Mapping[Limit, Floats]) -> Self:
        """The same conditions, with what those limits' tables read in each step and the bounds that follow."""
        values = dict(self.values)
        for limit, read in readings.items():
            values[limit.reading_key] = np.broadcast_to(read, self[limit.reading_key].shape)
            values[limit.key] = values[limit.key].copy()
            values[limit.key][limit.row] = self.looked_up(limit, values[limit.reading_key][0])
        return replace(self, values=values)

    def raising(self, limit: Limit, step: int, by: float) -> Self:
        """The same conditions, with one limit's bound higher in one step."""
        more, bounds = np.zeros((1, len(self.price))), self[limit.key].copy()
        more[0, step] = by
        bounds[limit.row] += more[0]
        return replace(self, values={**self.values, limit.key: bounds, _raise_key(limit): more})

    def range_of(self, quantity: str, measure: Measure = "step") -> tuple[Floats, Floats]:
        """The least and the most, `[element, step]`, that the soft limits allow of a quantity or of its change."""
        low, high = ([self[t.key] * t.weight for t in soft_types(quantity, side, measure)] for side in (BELOW, ABOVE))
        return reduce(np.fmax, low), reduce(np.fmin, high)

    def window(self, first: int, steps: int) -> Self:
        values = {key: array[:, first : first + steps] for key, array in self.values.items()}
        hour = float(self.edges[min(first, len(self.price))]) if first else self.hour
        return type(self)(self.grid.window(first, steps), self.price[first : first + steps], values, hour, self.periods)

    def beginning_with(self, own: "Conditions") -> Self:
        """Take a plan's `own` conditions, with its fixed releases and outages, for as far as those go."""
        ticks = min(len(own.price), len(self.price))
        return replace(
            self, values={key: np.hstack([own[key][:, :ticks], self[key][:, ticks:]]) for key in self.values}
        )

    def replacing(self, **values: Floats | float) -> Self:
        """The same conditions with other values for some keys."""
        changed = {key: np.full_like(self[key], value) for key, value in values.items()}
        return replace(self, values={**self.values, **changed})

    def without_steering(self) -> Self:
        """The same conditions without the targets and the fixed releases, which ask for one value exactly."""
        return self.replacing(**{each.key: np.nan for each in LIMIT_TYPES if len(each.sides) > 1})


def conditions_at(river: River, price: Schedule, series: pd.DataFrame, times: pd.DatetimeIndex) -> Conditions:
    shape = (len(river.elements), len(times))
    values = {each.key: np.full(shape, _unset(each)) for each in LIMIT_TYPES}
    values["price"] = np.tile(price.at(times, series), (shape[0], 1))
    for row, element in enumerate(river.elements.values()):
        for key, dated in _dated(element, series, times).items():
            if key not in values:
                values[key] = np.zeros(shape)
            values[key][row] = dated
    if river.unit_groups:
        values["availability"] = np.ones(shape)  # The share of a step for which a unit that runs in it is in service.
    limit_to_units(river, values)
    hours, periods, dates = hours_of(times), dict[str, Periods](), dict[Limit, pd.DatetimeIndex]()
    for limit in (limit for limit in river.limits if limit.type.named):
        table = river.named_limits[limit.name]
        bound = table.max if ABOVE in limit.type.sides else table.min
        assert bound is not None
        if table.over:
            spans = table.over.around(times[0], times[-1], river.clock)
            periods[limit.key] = Periods.of(spans, _at(bound, spans[0], series))
            # A period takes its table from the day on which it begins.
            dates[limit] = spans[0][np.maximum(spans[0].searchsorted(times, side="right") - 1, 0)]
        dated = periods[limit.key].at(hours) if table.over else _at(bound, times, series)
        values[limit.key] = np.broadcast_to(dated, shape)
    for limit in river.table_limits:
        assert limit.lookup is not None
        values[limit.calendar_key] = limit.lookup.table.shares(dates.get(limit, times))
        values[limit.reading_key] = np.full((1, len(times)), np.nan)
    grid = Grid(river.clock.tick, (1,) * len(times))
    conditions = Conditions(grid, price.at(times, series), values, hours[0], periods)
    return conditions.reading({limit: np.array(np.nan) for limit in river.table_limits})


def _at(bound: Schedule | Table, times: pd.DatetimeIndex, series: pd.DataFrame) -> Floats:
    """A table's bound is filled in later, from what it reads."""
    return np.zeros(len(times)) if isinstance(bound, Table) else bound.at(times, series)


def _raise_key(limit: Limit) -> str:
    return f"{limit.key}[{limit.row}].raised"


def limit_to_units(river: River, values: Mapping[str, Floats]) -> None:
    """Lower each plant's "max_flow" to what the "count" of its units that are in service can take."""
    for plant, groups in river.units_of.items():
        of_units = sum(values["count"][river.rows[name]] * group.kind.max_flow for name, group in groups.items())
        values["max_flow"][river.rows[plant]] = np.minimum(values["max_flow"][river.rows[plant]], of_units)


def with_periods_due(river: River, conditions: Conditions, state: State, steps: int, *, paced: bool) -> Conditions:
    """Bound each limit over periods only in the steps in which a period ends, and in the last.

    A period may go on past the last of the `steps`. Then only its maximum holds, since a minimum can be met later.
    If `paced`, the steps are also steered to their share, by time, of what is left of its bound.
    A table by the river's state is read at `state` first, as a guess for all the steps.
    """
    conditions = conditions.reading(_state_read(river, state)) if river.table_limits else conditions
    values, tables = dict(conditions.values), {limit.key for limit in river.table_limits}
    for limit in river.period_limits:
        periods, edges = conditions.periods[limit.key], conditions.edges
        due = np.full(len(edges) - 1, np.nan) if limit.is_share else periods.due(edges)
        count = len(river.steps_of(limit, steps))
        if looked_up := (key := limit.key.removesuffix(f"_{SHARE}")) in tables:
            due += conditions[key][limit.row]
        if steps and (unfinished := periods.unfinished(edges[: count + 1])):
            bound, share, under_way = unfinished
            bound = conditions[key][limit.row, count - 1] if looked_up else bound
            used = float(np.mean(state.used[limit.name])) if under_way else 0.0
            if not limit.is_share:
                due[count - 1] = bound if ABOVE in limit.type.sides else np.nan
            elif paced and (used < bound or BELOW in limit.type.sides):
                due[count - 1] = used + share * (bound - used)
        values[limit.key] = np.broadcast_to(due, values[limit.key].shape)
    return replace(conditions, values=values)


def _state_read(river: River, state: State) -> dict[Limit, Floats]:
    lookups = {limit: limit.lookup for limit in river.table_limits if limit.lookup and limit.lookup.reads_state}
    return {
        limit: np.asarray(sum(weight * state.value_of(river, at, each).mean() for at, each, weight in lookup.terms))
        for limit, lookup in lookups.items()
    }


def _unset(limit: LimitType) -> float:
    """The bound that holds where the case file says nothing."""
    return np.nan if len(limit.sides) > 1 else np.inf if ABOVE in limit.sides and not limit.implied_by else 0.0


def _dated(element: Element, series: pd.DataFrame, times: pd.DatetimeIndex) -> dict[str, Floats | float]:
    keys, dated = vars(element), dict[str, Floats | float]()
    for key, value in keys.items():
        if isinstance(value, Schedule) and key in TYPE_OF and key == TYPE_OF[key].level_key:
            dated[TYPE_OF[key].key] = keys["level_curve"].inverse()(value.at(times, series))
        elif isinstance(value, Schedule):
            dated[key] = value.at(times, series)
        elif key in TYPE_OF and value and not isinstance(value, Table):
            dated[key] = value if isinstance(value, float) else fixed_releases_at(value, times)
    for number, (flow, _) in enumerate(keys.get("flood_stages", ()), start=1):
        dated[stage_key(number)] = np.maximum(flow, dated.get("flood_flow", flow))
    for carried, diversion in element.diversions.items():
        dated[max_flow_key(carried)] = diversion.max_flow.at(times, series) if diversion.max_flow else np.inf
    return dated


def fixed_releases_at(fixed: FixedReleases, times: pd.DatetimeIndex) -> Floats:
    releases = np.full(len(times), np.nan)
    for period, release in fixed:
        releases[(times >= period.first) & (times <= period.last)] = release
    return releases
