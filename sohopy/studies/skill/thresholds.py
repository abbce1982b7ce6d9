"""A case's thresholds and its alert rule, as `alert` applies them today and `verify` replays them."""

from typing import TypeVar

import numpy as np
import pandas as pd
from pydantic import ValidationError

from sohopy.case import Case
from sohopy.errors import InputError, Problem, bad_argument, raise_any, suggest
from sohopy.studies.skill.samples import Sample, site_record, sites_of
from sohopy.system.arrays import Flags, Floats
from sohopy.system.casefile.strategy import Strategy
from sohopy.system.casefile.thresholds import AlertRule, Threshold, VerifySettings
from sohopy.verification.alerts import persistent_alerts, running_percentile

Given = float | str
Table = TypeVar("Table", AlertRule, VerifySettings)


def with_thresholds(case: Case, table: Table, **options: object) -> Table:
    """The table with the caller's thresholds, which also take the place of each site's own."""
    _check_site_tables(case)
    given = {key: value for key, value in options.items() if value is not None}
    try:
        parsed = type(table).model_validate(given)
    except ValidationError as error:
        faults = (bad_argument(str(fault["loc"][0]), str(fault["ctx"]["error"])) for fault in error.errors())
        raise InputError(*faults) from None
    sites = {site: own.model_copy(update=dict.fromkeys(given)) for site, own in table.sites.items()}
    return table.model_copy(update={"sites": sites, **{key: getattr(parsed, key) for key in given}})


def _check_site_tables(case: Case) -> None:
    """A misspelt site must not quietly get the general thresholds."""
    known = sites_of(case, Strategy(forecast="climatology"))
    raise_any(
        Problem(case.path.name, f"{table}.sites.{site}", f'no forecast has a site "{site}". {suggest(site, known)}')
        for table, sites in (("verify", case.spec.verify.sites), ("alerts", case.spec.alerts.sites))
        for site in sites
        if site not in known
    )


def alert_thresholds(case: Case, site: str, rule: AlertRule, times: pd.DatetimeIndex) -> dict[str, Floats]:
    """The high and the severe flow at each time, from the steps that had ended by then. NaN where those are too few."""
    record = site_record(case, site)
    known = (pd.DatetimeIndex(record.index) + case.clock.step).searchsorted(times, side="right")

    def flows(threshold: Threshold) -> Floats:
        if threshold.percentile:
            return running_percentile(record, threshold.amount)[known]
        return np.full(len(times), threshold.amount)

    high = flows(rule.high)
    return {"high": high, "severe": np.maximum(flows(rule.severe), high)}


def signals(sample: Sample, flow: Floats, rule: AlertRule, issues: int) -> Flags:
    """`[issue, lead]`: whether enough members have passed the flow in that many issues in a row."""
    pairs = sample.pairs
    if rule.members is None:
        return persistent_alerts(pairs.beyond(flow)[0], rule.probability, issues, sample.starts)
    return persistent_alerts(pairs.count_above(flow), np.clip(pairs.size, 1, rule.members), issues, sample.starts)
