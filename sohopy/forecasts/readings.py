"""What the tables of a river's limits read from outside it: an observed series, or a forecast as it comes."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.errors import Problem
from sohopy.forecasts.sources.feed import UncoveredError
from sohopy.forecasts.sources.issues import Issues
from sohopy.system.arrays import Floats, weighted_quantiles
from sohopy.system.casefile.required_series import series_read_by_tables
from sohopy.system.river.conditions import Conditions
from sohopy.system.river.limits import Limit
from sohopy.system.river.tables import Ahead
from sohopy.system.time.clock import time_label
from sohopy.system.time.grid import Grid


def as_known(case: Case, conditions: Conditions, start: pd.Timestamp, now: pd.Timestamp | None = None) -> Conditions:
    """Give the steps from `start` the readings that their plan has, at `now` if it is not made at the usual time."""
    now = now or case.clock.decision(start)
    return conditions.reading({limit: read(conditions.grid, start, now) for limit, read in _readers(case)})


def as_each_step_knew(case: Case, conditions: Conditions, start: pd.Timestamp, steps: int) -> Conditions:
    """Give each of a season's steps the readings of its own plan. The last of them hold through the tail."""
    readings, grid = {}, conditions.grid
    for limit, read in _readers(case):
        own = [
            read(grid.window(t, 1), at, case.clock.decision(at))[0] for t, at in enumerate(grid.times(start)[:steps])
        ]
        readings[limit] = np.pad(own, (0, len(grid.sizes) - steps), mode="edge")
    return conditions.reading(readings)


def unread_series(case: Case, time: pd.Timestamp) -> Iterator[Problem]:
    """Find the tables that go by a series which has no reading yet."""
    for place, table in case.spec.tables.items():
        if table.by in series_read_by_tables(case.spec) and np.isnan(case.observed.newest(table.by, time)):
            found = f'the series "{table.by}" has no reading by {time_label(time)}'
            yield Problem(case.path.name, place, f"{found}. Add one, or start later.")


def _readers(case: Case) -> Iterator[tuple[Limit, Callable[[Grid, pd.Timestamp, pd.Timestamp], Floats]]]:
    """Each limit that reads outside the river, with a function from a grid, its start and `now` to the readings."""
    for limit in case.river.table_limits:
        lookup = limit.lookup
        assert lookup is not None
        if ahead := lookup.table.ahead:
            name = ahead.forecast or next(iter(case.forecasts))
            sites = tuple(case.river.elements[at].inflow or "" for at, _, _ in lookup.terms)
            issues = Issues(name, sites, case.clock.tick, case.forecasts[name])
            yield limit, partial(_volumes, issues, [weight for _, _, weight in lookup.terms], ahead)
        elif not lookup.terms:
            yield limit, partial(_newest, case, lookup.table.by)


def _newest(case: Case, series: str, grid: Grid, start: pd.Timestamp, now: pd.Timestamp) -> Floats:
    return np.full(len(grid.sizes), case.observed.newest(series, now))


def _volumes(
    issues: Issues, weights: list[float], ahead: Ahead, grid: Grid, start: pd.Timestamp, now: pd.Timestamp
) -> Floats:
    """The hm3 from the start of each step. It is NaN for a step that the issue does not reach."""
    volumes = np.full(len(grid.sizes), np.nan)
    with suppress(UncoveredError):
        issue = issues.at(start, grid.ticks + ahead.span // grid.tick + 1, now)
        firsts = grid.edges[:-1][grid.edges[:-1] < issue.steps]
        by_member = issue.grid.volumes_ahead(issue.flows @ weights, ahead.span)[:, firsts]
        volumes[: len(firsts)] = weighted_quantiles(by_member, issue.weights, [1 - ahead.exceeded - 1e-9])[0]
    return volumes
