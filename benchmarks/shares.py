"""`python -m benchmarks.shares [RIVER ...]` prints the tables of docs/results.md, for the rivers in SOHOPY_DATA."""

import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import sohopy
from sohopy.studies.seasons.hindsight import season_bound
from sohopy.studies.seasons.season import Season, run_season
from sohopy.system.casefile.strategy import Strategy
from sohopy.system.time.clock import Period

AUTO = {"auto": True}
HISTORY = {"terminal": "history"}
HEFS = {"forecast": "hefs"}


def _times(factor: float, case: sohopy.Case, season: Period) -> sohopy.Case:
    return replace(case, forecasts={k: replace(each, flows=factor * each.flows) for k, each in case.forecasts.items()})


def _storm(first: str, last: str, factor: float, case: sohopy.Case, season: Period) -> sohopy.Case:
    """Scale the inflows of those days, and every forecast of them."""
    table, forecasts = case.observed.table.copy(), {}
    table.loc[first:last, list(case.river.sites)] *= factor
    for name, each in case.forecasts.items():
        days = each.origins.to_numpy()[:, np.newaxis] + np.arange(each.leads) * np.timedelta64(1, "D")
        factors = np.where((days >= np.datetime64(first)) & (days <= np.datetime64(last)), factor, 1.0)
        forecasts[name] = replace(each, flows=each.flows * factors[..., np.newaxis, np.newaxis])
    return replace(case, observed=replace(case.observed, table=table), forecasts=forecasts)


@dataclass(frozen=True)
class Row:
    """A strategy, on the case as it is after some `changes` for each season."""

    label: str
    keys: dict[str, Any]
    changes: tuple[Callable[[sohopy.Case, Period], sohopy.Case], ...] = ()

    def run(self, case: sohopy.Case, season: Period) -> Season:
        for change in self.changes:
            case = change(case, season)
        strategy = Strategy(**self.keys).drawing_on(case.forecasts)
        return run_season(case, strategy, season)


RIVERS = {
    "folsom": (
        Row("`auto`", AUTO),
        Row("The ensemble as it comes", HEFS),
        Row('with `terminal = "history"`', HEFS | HISTORY),
        Row('with `known_inflow = "mean"`, the paper\'s tree', HEFS | {"known_inflow": "mean"}),
        Row('with `members = "mean"`', HEFS | {"members": "mean"}),
        Row("`persistence`", {"forecast": "persistence"}),
        Row("`climatology`", {"forecast": "climatology"}),
        Row("`efo`", HEFS | {"risk_curve": True}),
        Row("`rule`", {"forecast": "rule"}),
        Row("`perfect`, which sees 14 days", {"forecast": "perfect"}),
        Row("`auto`, forecasts x 0.2", AUTO, (partial(_times, 0.2),)),
        Row("`auto`, forecasts x 3", AUTO, (partial(_times, 3.0),)),
    ),
    "korea": (
        Row("`auto`", AUTO),
        Row("`esp` as it comes", {"forecast": "esp"}),
    ),
    "waitaki": (Row("`auto`", AUTO), Row("`persistence`", {"forecast": "persistence"})),
    "waitaki/firm.toml": (Row("`auto`", AUTO), Row("`persistence`", {"forecast": "persistence"})),
    "narmada": (
        Row("`auto`", AUTO),
        Row("`vic` as it comes", {"forecast": "vic"}),
        Row("`rule`", {"forecast": "rule"}),
    ),
    "flashy": (Row("`auto`", AUTO), Row("`persistence`", {"forecast": "persistence"})),
    "southeast": (Row("`auto`", AUTO), Row("`persistence`", {"forecast": "persistence"})),
}
STORMS = (("2017-02-05", "2017-02-13", 2.5), ("2017-01-06", "2017-01-14", 3.0), ("2017-02-05", "2017-02-13", 2.0))


def _line(*cells: object) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def shares(label: str, seasons: Sequence[Season], bounds: Sequence[float]) -> str:
    values = [season.accounts.value for season in seasons]
    each = (f"{100 * value / bound:.1f}" for value, bound in zip(values, bounds, strict=True))
    reversals = sum(season.accounts.reversals for season in seasons)
    return _line(label, f"**{100 * sum(values) / sum(bounds):.1f}**", *each, reversals)


def storms(case: sohopy.Case) -> None:
    """The hm3 of flood and overflow in Folsom's winter of 2017, with one storm scaled up."""
    for storm in STORMS:
        runs = (Row("", keys, (partial(_storm, *storm),)).run(case, case.clock.seasons[3]) for keys in (AUTO, HEFS))
        print(_line(*storm, *(f"{run.accounts.flood_volume_hm3 + run.accounts.overflow_hm3:.0f}" for run in runs)))


def main(rivers: list[str]) -> None:
    for river in rivers or RIVERS:
        case = sohopy.load_case(Path(os.environ["SOHOPY_DATA"]) / river)
        periods = case.clock.seasons
        bounds = [season_bound(case, period) for period in periods]
        print(_line(river.title(), "All", *(period.last.year for period in periods), "Reversals"))
        print("|---" * (len(periods) + 3) + "|")
        for row in RIVERS[river]:
            seasons = [row.run(case, period) for period in periods]
            print(shares(row.label, seasons, bounds), flush=True)
        print()
        if river == "folsom":
            storms(case)


if __name__ == "__main__":
    main(sys.argv[1:])
