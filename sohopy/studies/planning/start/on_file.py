"""What the files held at one time, and which of their issues are whole."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.series import ForecastArchive, Observations
from sohopy.system.casefile.required_series import needs_of
from sohopy.system.time.clock import DAY, MONTH, time_in_words, usual

_FEW = 3  # An issue is held against so many before it.


def as_of(case: Case, now: pd.Timestamp) -> Case:
    """The case without all that was issued or observed after `now`. Prices, limits and sales are known in advance."""

    def issued(archives: Mapping[str, ForecastArchive]) -> dict[str, ForecastArchive]:
        return {name: each.take(np.flatnonzero(each.issue_times <= now)) for name, each in archives.items()}

    ahead = {need.series for need in needs_of(case.spec) if need.scheduled or need.key == "sold"}
    observed = _observed_by(case.observed, now, ahead)
    return replace(
        case, observed=observed, forecasts=issued(case.forecasts), price_forecasts=issued(case.price_forecasts)
    )


def _observed_by(observed: Observations, now: pd.Timestamp, scheduled: set[str]) -> Observations:
    """A storage is known at its stamp, and a flow only once its step is over."""
    table = observed.table.copy()
    for name in set(observed.names) - scheduled:
        table.loc[table.index > (now if name in observed.read_at else now - observed.step), name] = np.nan
    return replace(observed, table=table, read_at={name: at[at <= now] for name, at in observed.read_at.items()})


def with_whole_issues(case: Case, names: list[str]) -> tuple[Case, list[str]]:
    """Set aside the newest issues of those forecasts that look half copied, and say so."""
    kept, notes = (dict(case.forecasts), dict(case.price_forecasts)), []
    for name, archives in ((name, archives) for name in names for archives in kept if name in archives):
        archive = whole = archives[name]
        while _is_short(whole, case.clock.step == MONTH):
            whole = whole.take(slice(-1))
        if whole is not archive:
            archives[name] = whole
            notes.append(
                f'The issue of {time_in_words(archive.issue_times[-1])} of "{name}" has fewer members or leads than '
                f"those before it, and may be half copied. It is set aside for the last whole issue, of "
                f"{time_in_words(whole.issue_times[-1])}."
            )
    return (replace(case, forecasts=kept[0], price_forecasts=kept[1]) if notes else case), notes


def _is_short(archive: ForecastArchive, by_month: bool) -> bool:
    """Whether the newest issue has fewer members or leads than each of the last few."""
    lately = archive.take(slice(-_FEW - 1, None))
    if len(lately.origins) < 2:
        return False
    present = np.isfinite(lately.flows).all(axis=3)
    reaches = (present * np.arange(1, lately.leads + 1)[:, np.newaxis]).max(axis=1)
    leads = reaches.max(axis=1)
    members = reaches.sum(axis=1) / np.maximum(leads, 1)  # A member that breaks off counts in part.
    # Some forecasts all run to one date, such as the end of the water year, and months differ in length.
    ends = lately.origins + leads * lately.step
    if ends.nunique() == 1:
        leads = np.ones_like(leads)
    elif by_month or np.diff(lately.origins).min() >= 28 * DAY:
        leads = np.rint(leads * (lately.step / usual(MONTH)))
    return bool(leads[-1] < leads[:-1].min() or members[-1] < members[:-1].min() - 1e-9)
