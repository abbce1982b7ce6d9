"""Forecasts and observations as means over the case's steps, where those last several days."""

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.system.arrays import Floats
from sohopy.system.time.clock import shifted, steps_from


def step_starts(case: Case, times: pd.DatetimeIndex, origin: pd.Timestamp | None = None) -> pd.DatetimeIndex:
    """Find the start of the step that holds each time.

    Steps are counted from `origin`, or else from the start of the time's season.
    """
    clock = case.clock
    if clock.step == clock.tick:
        return times
    starts = _counted_from(case, times, origin or _first_start(case))
    for season in () if origin else clock.seasons:
        inside = (times >= season.first) & (times < season.last + clock.step)
        starts = starts.where(~inside, _counted_from(case, times, season.first))
    return starts


def _counted_from(case: Case, times: pd.DatetimeIndex, origin: pd.Timestamp) -> pd.DatetimeIndex:
    step = case.clock.step
    return shifted(pd.DatetimeIndex([origin]).repeat(len(times)), steps_from(origin, times, step), step)


def _first_start(case: Case) -> pd.Timestamp:
    """Outside the seasons, steps are counted from the first season, or else from the first day of the data."""
    forecast = (
        archive.origins[0] + int(np.isfinite(archive.flows[0]).any(axis=(1, 2)).argmax()) * archive.step
        for archive in case.forecasts.values()
    )
    firsts = [*(season.first for season in case.clock.seasons), *forecast, *case.observed.table.index[:1]]
    return case.clock.floor(firsts[0] if firsts else pd.Timestamp(0))


def lead_means(case: Case, flows: Floats, origins: pd.DatetimeIndex, starts: pd.DatetimeIndex) -> Floats:
    """Turn `flows[issue, tick, member]` from `origins` into means by step from `starts`. A step with a gap is NaN."""
    clock = case.clock
    if clock.step == clock.tick:
        return flows
    leads = int(flows.shape[1] // clock.ticks_per_step) + 1
    means = np.full((len(flows), leads, flows.shape[2]), np.nan)
    for issue, (origin, start) in enumerate(zip(origins, starts, strict=True)):
        grid = clock.grid(start, leads)
        padded = np.pad(flows[issue], (((origin - start) // clock.tick, grid.ticks), (0, 0)), constant_values=np.nan)
        means[issue] = grid.means(padded, axis=0)
    return means


def observed_means(case: Case, site: str, starts: pd.DatetimeIndex) -> Floats:
    """Look up the site's mean in each of the steps that begin at `starts`. A step with a gap is NaN."""
    clock, ticks = case.clock, np.arange(case.clock.longest_step)
    sizes = np.asarray((starts + clock.step - starts) // clock.tick)
    times = np.add.outer(starts.to_numpy(), ticks * clock.tick.to_timedelta64())
    flows = case.observed.at(pd.DatetimeIndex(times.ravel()), [site]).reshape(times.shape)
    return np.asarray(flows.sum(axis=1, where=ticks < sizes[:, np.newaxis]) / sizes)
