"""Whether a case file and its series agree: the names that it uses exist, and its seasons are covered."""

import re
from collections.abc import Container, Iterator, Mapping

import numpy as np
import pandas as pd

from sohopy.errors import Problem, suggest
from sohopy.series import strategy_checks
from sohopy.series.archive import ForecastArchive
from sohopy.series.gaps import gap_problems, runs_of
from sohopy.series.observations import Observations
from sohopy.system.arrays import Flags
from sohopy.system.casefile.required_series import Need, needs_of
from sohopy.system.casefile.strategy import BASELINES, WITHOUT_FORECAST
from sohopy.system.casefile.top_level import CaseFile
from sohopy.system.checks.river import Faults
from sohopy.system.checks.tables import table_faults
from sohopy.system.time.clock import Period, time_label


def name_faults(spec: CaseFile, observed: Observations | None, forecasts: Mapping[str, ForecastArchive]) -> Faults:
    """Find the series and sites that no file holds. `observed` is None where its files could not be read."""
    for need in needs_of(spec):
        if observed is not None and (spec.observed or need.key != "inflow" or not spec.forecasts):
            yield from _series_faults(need, observed)
        for name, archive in forecasts.items():
            if need.key == "inflow" and need.series not in archive.sites:
                remedy = f"Add it, or map the file's own name with rename in [forecasts.{name}]."
                yield need.place, f'{spec.forecasts[name].file} has no site "{need.series}". {remedy}'


def reading_faults(spec: CaseFile, observed: Observations, forecasts: Mapping[str, ForecastArchive]) -> Faults:
    """Find the tables that go by something which the case lacks, or which look further than its forecast."""
    leads = {name: np.isfinite(each.flows).any(axis=(0, 2, 3)) for name, each in forecasts.items() if spec.tables}
    reaches = {name: (int(np.flatnonzero(has).max(initial=-1)) + 1) * spec.time.tick for name, has in leads.items()}
    return table_faults(spec, observed.names, observed.files, reaches)


def strategy_faults(spec: CaseFile, forecasts: Mapping[str, ForecastArchive]) -> Faults:
    """Find the forecasts, members and groups that a strategy names and the case lacks."""
    known = (*spec.forecasts, *BASELINES)
    for name in spec.forecasts.keys() & {*BASELINES, *WITHOUT_FORECAST}:
        yield f"forecasts.{name}", "this name belongs to a built-in strategy. Choose another."
    for name, strategy in spec.strategies.items():
        for source in strategy.forecasts:
            key = "known_inflow" if source == strategy.known_forecast else "forecast"
            allowed = (*known, *(("members", "mean") if key == "known_inflow" else WITHOUT_FORECAST))
            if source not in allowed:
                yield f"strategies.{name}.{key}", f'there is no forecast "{source}". {suggest(source, allowed)}'
        for key, fault in strategy_checks.strategy_faults(strategy, forecasts):
            yield f"strategies.{name}.{key}", fault


def _series_faults(need: Need, observed: Observations) -> Faults:
    if need.series not in observed.names:
        known = {*observed.names, *observed.files}
        hint = suggest(need.series, known) if known else "Add an [[observed]] file that has it."
        if re.match(r"\s*[-+]?\d", need.series) and need.key != "inflow":
            hint += ' Write a number without quotes, or with a space and its unit, as in "10594 cfs".'
        yield need.place, f'no observed file has a series "{need.series}". {hint}'
    elif need.scheduled and not len(values := observed.table[need.series].dropna()):
        yield need.place, f'the series "{need.series}" is empty. Fill it, or give a number.'
    elif need.scheduled and need.unit in ("m3/s", "hm3", "MW") and values.min() < 0:
        yield need.place, f'the series "{need.series}" is negative on {values.idxmin():%Y-%m-%d}. Give zero or more.'


def season_problems(spec: CaseFile, observed: Observations) -> Iterator[Problem]:
    for season in spec.time.seasons:
        yield from record_problems(spec, observed, season)


def record_problems(spec: CaseFile, observed: Observations, period: Period) -> list[Problem]:
    """Find the gaps in the inflows, limits, prices and opening storages that a simulation of `period` needs."""
    needs = [need for need in needs_of(spec) if need.series in observed.names]
    throughout = dict.fromkeys(need.series for need in needs if need.scheduled or need.key == "inflow")
    opening = dict.fromkeys(need.series for need in needs if need.key in ("initial_storage", "initial_level"))
    times = spec.time.in_ticks(period).times(spec.time.tick)
    return [
        *gap_problems(observed, throughout, times, "inside the season. Fill it, set fill_gaps, or shorten the season."),
        *gap_problems(observed, opening, times[:1], "where the season starts. Fill it, or give a number."),
    ]


def coverage_faults(spec: CaseFile, forecasts: Mapping[str, ForecastArchive]) -> Faults:
    """Find the steps that no forecast covers, if every season has some. A comparison needs only one without."""
    gaps = []
    for season in spec.time.seasons if forecasts else ():
        times = season.times(spec.time.step)
        gaps.append(times[~np.any([covered_by(archive, times) for archive in forecasts.values()], axis=0)])
    files = " or ".join(spec.forecasts[name].file for name, archive in forecasts.items() if not archive.like)
    for times in gaps if all(map(len, gaps)) else ():
        for _, when in runs_of(times, spec.time.step):
            remedy = "Add an issue made by then that covers it, or shorten the season."
            yield "time.seasons", f"no forecast in {files} covers the season {when}. {remedy}"


def member_faults(name: str, archive: ForecastArchive) -> Faults:
    """Find whether the newest issue has members at each site, but none at all of them."""
    present = np.isfinite(archive.flows[-1]).any(axis=0)
    if present.any(axis=0).all() and not present.all(axis=1).any():
        other = int(np.argmin(present[present[:, 0].argmax()]))
        ids = {archive.sites[site]: np.compress(present[:, site], archive.members)[:5] for site in (0, other)}
        found = ", and ".join(f'"{site}" has {", ".join(members)}' for site, members in ids.items())
        issue = f"in the issue of {time_label(archive.issue_times[-1])} no member has flows at every site"
        yield f"forecasts.{name}", f"{issue}: {found}. Give the members the same ids at all sites."


def held_series_warnings(
    spec: CaseFile, observed: Observations, times: pd.DatetimeIndex, forecast: Container[str] = ()
) -> Iterator[str]:
    """Warn where a price or a limit comes from a series that has no value for some of `times`, and no `forecast`."""
    places: dict[str, list[str]] = {}
    for need in needs_of(spec):
        if need.scheduled and not (need.key == "price" and need.series in forecast):
            places.setdefault(need.series, []).append(need.place)
    for series, keys in places.items():
        missing = times[np.isnan(observed.at(times, [series])[:, 0])]
        for first, when in runs_of(missing, observed.step):
            known = observed.table[series].dropna()
            used = known.index[max(int(known.index.searchsorted(first)) - 1, 0)]
            named = f"{keys[0]} and others" if len(keys) > 1 else keys[0]
            yield (
                f'The series "{series}" ({named}) has no value {when}, so its '
                f"{known[used]:g} of {time_label(used)} stands in. Add the values that are missing."
            )


def covered_by(archive: ForecastArchive, times: pd.DatetimeIndex) -> Flags:
    """Tell whether each step has values, from an issue made at or before its start."""
    issue, lead = np.nonzero(np.any(np.isfinite(archive.flows).all(axis=3), axis=2))
    valid = archive.origins.to_numpy()[issue] + lead * archive.step.to_timedelta64()
    return np.asarray(times.isin(valid[valid >= archive.issue_times.to_numpy()[issue]]))
