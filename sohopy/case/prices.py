"""Prices that come as members of a forecast: their faults, and what stands in where no member can."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from sohopy.series import Ensemble, ForecastArchive
from sohopy.system.arrays import Floats
from sohopy.system.casefile.required_series import needs_of
from sohopy.system.casefile.top_level import CaseFile
from sohopy.system.checks.river import Faults
from sohopy.system.river.conditions import Conditions
from sohopy.system.time.clock import time_label


def price_series(spec: CaseFile) -> tuple[str, ...]:
    """List the series that the case, its plants and its pumps name as their price."""
    return tuple(dict.fromkeys(need.series for need in needs_of(spec) if need.key == "price"))


def rows_by_price(spec: CaseFile, rows: Mapping[str, int]) -> dict[str, list[int]]:
    """For each price series, the rows of the elements that trade at it."""
    sources = {
        row: (getattr(spec.elements.get(name), "price", None) or spec.price).source for name, row in rows.items()
    }
    return {series: [row for row in sources if sources[row] == series] for series in price_series(spec)}


def without_unfinished_issue(prices: ForecastArchive, flows: ForecastArchive | None, file: str) -> ForecastArchive:
    """Leave out the newest of several issues if its prices have gaps, as they do while the file is being copied."""
    if len(prices.issue_times) == 1 or [gap[0] for gap in _gaps(prices, flows)] != [len(prices.issue_times) - 1]:
        return prices
    warning = f"{file} lacks some prices in its newest issue, of {time_label(prices.issue_times[-1])}: left out."
    kept = {name: getattr(prices, name)[:-1] for name in ("issue_times", "origins", "flows", "weights")}
    return replace(prices, **kept, warnings=(*prices.warnings, warning))


def price_member_faults(prices: Mapping[str, ForecastArchive], flows: Mapping[str, ForecastArchive]) -> Faults:
    """Find the first gap in each forecast's prices. No member is dropped for one, as it is for a gap in flows."""
    for name, archive in prices.items():
        place, ids = f"forecasts.{name}", flows[name].members if name in flows else ()
        if min(len(ids), len(archive.members)) > 1 and (odd := sorted(set(ids) ^ set(archive.members))):
            found = f'member "{odd[0]}" has {"flows but no prices" if odd[0] in ids else "prices but no flows"}'
            yield place, f"{found}. Give every member both, or put the prices in a forecast of their own."
        for issue, lead, member, site in _gaps(archive, flows.get(name))[:1]:
            when = time_label(archive.origins[issue] + lead * archive.step)
            found = f'member "{archive.members[member]}" has no price "{archive.sites[site]}" for {when}'
            yield place, f"{found}, in the issue of {time_label(archive.issue_times[issue])}. Fill the gap."


def _gaps(archive: ForecastArchive, flows: ForecastArchive | None) -> list[list[int]]:
    """Each `[issue, lead, member, site]` that is empty, between the first and last leads that hold a price."""
    present = np.isfinite(archive.flows)
    filled = np.asarray(present.any(axis=2, keepdims=True))
    within = np.logical_or.accumulate(filled, axis=1) & np.logical_or.accumulate(filled[:, ::-1], axis=1)[:, ::-1]
    issued = archive.weights > 0
    if flows and flows.members == archive.members:
        issued = issued | (pd.DataFrame(flows.weights, flows.issue_times).reindex(archive.issue_times).to_numpy() > 0)
    return np.argwhere(within & ~present & issued[:, np.newaxis, :, np.newaxis])[:1].tolist()  # type: ignore[no-any-return]


def foreseen_prices(
    prices: Mapping[str, ForecastArchive], known_at: pd.Timestamp | None = None
) -> dict[str, pd.Series]:
    """Each series' mean over the members, in the newest issue made by `known_at`, or else in the first issue of all."""
    foreseen: dict[str, pd.Series] = {}
    for archive in prices.values():
        for column, series in enumerate(archive.sites):
            issues = np.flatnonzero(np.isfinite(archive.flows[..., column]).any(axis=(1, 2)))
            known = issues[archive.issue_times[issues] <= known_at] if known_at else issues[:0]
            issue = known[-1] if len(known) else issues[0]
            members = archive.weights[issue] > 0
            mean = archive.flows[issue, :, :, column][:, members] @ archive.weights[issue, members]
            times = pd.date_range(archive.origins[issue], periods=archive.leads, freq=archive.step)
            foreseen.setdefault(series, pd.Series(mean, times).dropna())
    return foreseen


def with_prices(
    spec: CaseFile, rows: Mapping[str, int], conditions: Conditions, new: Mapping[str, Floats]
) -> Conditions:
    """The same conditions with other values, by step, for some price series."""
    each, own = conditions["price"].copy(), conditions.price
    for series, places in rows_by_price(spec, rows).items():
        if series in new:
            each[places], own = new[series], new[series] if spec.price.source == series else own
    return replace(conditions.replacing(price=each), price=own)


def with_price_members(
    spec: CaseFile, rows: Mapping[str, int], conditions: Conditions, ensemble: Ensemble
) -> tuple[Conditions, Floats | None]:
    """The conditions at the mean of an ensemble's prices, and the prices `[member, element, step]` if it has any."""
    if not ensemble.prices:
        return conditions, None
    steps = np.minimum(np.arange(len(conditions.price)), ensemble.steps - 1)  # The last price holds in the tail.
    own = {ensemble.sites[site]: ensemble.flows[:, steps, site] for site in range(-ensemble.prices, 0)}
    members, trading = np.tile(conditions["price"], (len(ensemble.weights), 1, 1)), rows_by_price(spec, rows)
    for series, prices in own.items():
        members[:, trading[series]] = prices[:, np.newaxis]
    means = {series: ensemble.weights @ prices for series, prices in own.items()}
    return with_prices(spec, rows, conditions, means), members


def daily_round(prices: pd.Series, times: pd.DatetimeIndex) -> Floats:
    """The mean of `prices` at the time of day of each of `times`, or over the whole day where they have none then."""
    by_time = prices.groupby(pd.DatetimeIndex(prices.index).time).mean()
    return by_time.reindex(times.time, fill_value=prices.mean()).to_numpy(dtype=np.float64)
