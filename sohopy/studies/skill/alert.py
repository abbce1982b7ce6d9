"""Flood alert levels by site and step, from the newest forecasts."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.logs import logs_warnings
from sohopy.sentences import argument, sentence
from sohopy.studies.dates import When
from sohopy.studies.planning.start.moment import moment_of
from sohopy.studies.results import Provenance, Result, once_each, plain
from sohopy.studies.skill.samples import (
    Sample,
    forecaster_for,
    forecasting_strategies,
    site_record,
    sites_of,
)
from sohopy.studies.skill.thresholds import Given, alert_thresholds, signals, with_thresholds
from sohopy.system.arrays import Floats
from sohopy.system.casefile.thresholds import AlertRule
from sohopy.system.time.clock import DAY, Period, time_label, usual
from sohopy.system.time.wall_clock import in_local_time
from sohopy.verification.alerts import flows_needed

LEVELS = ("none", "high", "severe")
_LONG_RECORD = 5 * 365 * DAY


@dataclass(frozen=True, eq=False, kw_only=True)
class Alerts(Result):
    """`grid` has a row for each site, issue and step from `date` on. `thresholds` are by site and level.

    In the grid `signal` is the level that the issue reaches alone, and `level` the one that has persisted. Both are
    "none", "high" or "severe", or "unknown" at a site that has no threshold.
    """

    date: pd.Timestamp
    strategy: str
    rule: AlertRule
    thresholds: pd.DataFrame = field(repr=False)
    grid: pd.DataFrame = field(repr=False)

    @property
    def levels(self) -> pd.DataFrame:
        """The rows of each site's newest issue."""
        newest = self.grid.groupby("site")["issue_time"].transform("max")
        return self.grid[self.grid["issue_time"] == newest].reset_index(drop=True)

    @property
    def level(self) -> str:
        """The highest alert at any site and step."""
        return next((level for level in reversed(LEVELS) if level in set(self.levels["level"])), "unknown")

    def _fields(self) -> dict[str, Any]:
        return {
            "date": time_label(self.date),
            "strategy": self.strategy,
            "level": self.level,
            "rule": self.rule.model_dump(include={"probability", "members", "persistence"}),
            **{name: plain(table).to_dict("records") for name, table in self.tables().items()},
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"thresholds": self.thresholds, "levels": self.levels, "grid": self.grid}


@logs_warnings
@in_local_time
def alert(
    case: Case,
    date: When | None = None,
    strategy: str | None = None,
    *,
    high: Given | None = None,
    severe: Given | None = None,
) -> Alerts:
    """Give the flood alert level for each site and step.

    Parameters
    ----------
    case : Case
        The river and its series, from `load_case`.
    date : str or date, optional
        The alerts are as they stood then. The default is the newest forecast's first step.
    strategy : str, optional
        Whose forecast to use. The default is the case's first that has one.
    high, severe : float or str, optional
        Thresholds for every site, in place of the case's: flows in m3/s, or percentiles such as "p99".

    Returns
    -------
    Alerts
        The highest `level`, and the levels by site, issue and step.

    Examples
    --------
    >>> import sohopy
    >>> case = sohopy.load_case(sohopy.write_example("river"))
    >>> sohopy.alert(case, "2024-03-10", high=1000, severe=2000).level
    'none'
    """
    rule = with_thresholds(case, case.spec.alerts, high=high, severe=severe)
    name, settings = next(iter(forecasting_strategies(case, [strategy] if strategy else None).items()))
    moment = moment_of(case, settings, date)
    case, time = moment.case, moment.date
    case.require_observed(settings, time)
    season = case.clock.season_of(time)
    forecaster = forecaster_for(case, settings, season.first if season else time)
    current = forecaster.ensemble_at(time, moment.known_at)
    reach = max([case.clock.horizon_ticks, *(archive.leads for archive in case.forecasts.values())])
    archive = forecaster.archive(Period(time - math.ceil(reach / case.clock.ticks_per_step) * case.clock.step, time))
    sites = sites_of(case, settings)
    flows = {site: alert_thresholds(case, site, rule.at(site), pd.DatetimeIndex([time])) for site in sites}
    doubts = [doubt for site in sites for doubt in _doubts(case, site, rule.at(site), flows[site], time)]
    if all(np.isnan(levels["high"]).all() for levels in flows.values()):
        raise case.fault("alerts.high", doubts[0])
    samples = filter(None, (Sample.of(case, [archive], site, time) for site in sites))
    grid = pd.concat(_grid(sample, flows[sample.site], rule) for sample in samples)
    grid = grid[(grid["issue_time"] <= moment.known_at) & (grid["time"] >= time) & (grid["members"] > 0)].reset_index(
        drop=True
    )
    if (issues := grid["issue_time"].nunique()) < rule.persistence:
        doubts.append(f"An alert needs {rule.persistence} issues in a row, and the forecast has {issues} for it.")
    thresholds = [
        {"site": site, "level": level, "threshold": str(getattr(rule.at(site), level)), "flow_m3s": flow[0]}
        for site in sites
        for level, flow in flows[site].items()
    ]
    return Alerts(
        provenance=Provenance.of(case, date=time_label(time), strategy=name, high=high, severe=severe),
        warnings=once_each(
            [
                *filter(None, [moment.notice]),
                *moment.warnings,
                *case.warnings,
                *forecaster.warnings,
                *current.warnings,
                *doubts,
            ]
        ),
        date=time,
        strategy=name,
        rule=rule,
        thresholds=pd.DataFrame(thresholds),
        grid=grid,
    )


def _grid(sample: Sample, flows: Mapping[str, Floats], rule: AlertRule) -> pd.DataFrame:
    def level(issues: int) -> Any:
        reached = sum(signals(sample, flow, rule, issues).astype(int) for flow in flows.values())
        return np.where(np.isnan(flows["high"]), "unknown", np.take(LEVELS, reached)).ravel()

    columns = {
        "site": sample.site,
        "issue_time": sample.issue_times.repeat(len(sample.leads)),
        "time": sample.times,
        "level": level(rule.persistence),
        "signal": level(1),
        "members": sample.pairs.size.ravel(),
    }
    for name, flow in flows.items():
        columns[f"members_{name}"] = pd.Series(sample.pairs.count_above(flow).ravel()).astype("Int64")
        columns[f"probability_{name}"] = sample.pairs.beyond(flow)[0].ravel()
    return pd.DataFrame(columns)


def _doubts(case: Case, site: str, rule: AlertRule, flows: Mapping[str, Floats], time: pd.Timestamp) -> Iterator[str]:
    steps = int((site_record(case, site).index < time).sum())
    for level, threshold in (("high", rule.high), ("severe", rule.severe)):
        if threshold.percentile and steps < (needed := flows_needed(threshold.amount)):
            yield (
                f'"{site}" has no {level} threshold: {threshold} needs {needed} observed flows before '
                f"{time_label(time)}, and there are {steps}. Add earlier ones, or give a flow with "
                + argument(level)
                + "."
            )
        elif threshold.percentile and steps * usual(case.clock.step) < _LONG_RECORD:
            yield f'The percentiles of "{site}" rest on {steps} flows, under five years. Add more, or give flows.'
    if flows["severe"] == flows["high"]:
        remedy = sentence("Give a higher one with {}.", argument("severe"))
        yield f'The severe threshold of "{site}" is not above the high one, which stands for both. ' + remedy
