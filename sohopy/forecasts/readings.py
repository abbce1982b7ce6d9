"""What the tables of a river's limits read from outside it: an observed series, or a forecast as it comes."""

from contextlib import suppress

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.forecasts.sources.feed import UncoveredError
from sohopy.forecasts.sources.issues import Issues
from sohopy.system.arrays import Floats, weighted_quantiles
from sohopy.system.river.conditions import Conditions
from sohopy.system.river.limits import Limit
from sohopy.system.time.clock import time_label
from sohopy.system.time.grid import Grid


def as_known(case: Case, conditions: Conditions, start: pd.Timestamp, now: pd.Timestamp | None = None) -> Conditions:
    """Give the steps from `start` the readings that their plan has, at `now` if it is not made at the usual time."""
    now = now or case.clock.decision(start)
    readings = {limit: _Reader(case, limit).at(conditions.grid, start, now) for limit in _read_from_outside(case)}
    return conditions.reading(readings)


def as_each_step_knew(case: Case, conditions: Conditions, start: pd.Timestamp, steps: int) -> Conditions:
    """Give each of a season's steps the readings of its own plan. The last of them hold through the tail."""
    readings, grid = {}, conditions.grid
    for limit in _read_from_outside(case):
        reader, times = _Reader(case, limit), grid.times(start)[:steps]
        own = np.concatenate([reader.at(grid.window(t, 1), at, case.clock.decision(at)) for t, at in enumerate(times)])
        readings[limit] = np.pad(own, (0, len(grid.sizes) - steps), mode="edge")
    return conditions.reading(readings)


def _read_from_outside(case: Case) -> list[Limit]:
    return [limit for limit in case.river.table_limits if limit.lookup and not limit.lookup.reads_state]


class _Reader:
    def __init__(self, case: Case, limit: Limit) -> None:
        assert limit.lookup is not None
        self._case, self._table = case, limit.lookup.table
        self._place = next(place for place, table in case.spec.tables.items() if table is self._table)
        self._weights = np.array([weight for _, _, weight in limit.lookup.terms])
        if ahead := self._table.ahead:
            name = ahead.forecast or next(iter(case.forecasts))
            sites = tuple(case.river.elements[at].inflow or "" for at, _, _ in limit.lookup.terms)
            self._issues = Issues(name, sites, case.clock.tick, case.forecasts[name])

    def at(self, grid: Grid, start: pd.Timestamp, now: pd.Timestamp) -> Floats:
        if self._table.ahead:
            return self._volumes(grid, start, now)
        if np.isnan(newest := self._case.observed.newest(self._table.by, now)):
            found = f'the series "{self._table.by}" has no reading by {time_label(now)}'
            raise self._case.fault(self._place, f"{found}. Add one, or start later.")
        return np.full(len(grid.sizes), newest)

    def _volumes(self, grid: Grid, start: pd.Timestamp, now: pd.Timestamp) -> Floats:
        """The hm3 from the start of each step. It is NaN for a step that the issue does not reach."""
        assert self._table.ahead is not None
        ahead, volumes = self._table.ahead, np.full(len(grid.sizes), np.nan)
        with suppress(UncoveredError):
            issue = self._issues.at(start, grid.ticks + ahead.span // grid.tick + 1, now)
            by_member = issue.grid.volumes_ahead(issue.flows @ self._weights, ahead.span)
            firsts = grid.edges[:-1][grid.edges[:-1] < issue.steps]
            passed = weighted_quantiles(by_member[:, firsts], issue.weights, [1 - ahead.exceeded - 1e-9])
            volumes[: len(firsts)] = passed[0]
        return volumes
