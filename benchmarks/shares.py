"""`python -m benchmarks.shares [RIVER ...]` prints the tables of docs/results.md, for the rivers in SOHOPY_DATA."""

import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import sohopy
from sohopy.studies.seasons.hindsight import season_bound
from sohopy.studies.seasons.outlooks import Outlooks
from sohopy.studies.seasons.season import Season, run_season
from sohopy.system.casefile.strategy import Strategy
from sohopy.system.time.clock import DAY, Period

AUTO = {"auto": True}
HISTORY = {"terminal": "history"}
HEFS = {"forecast": "hefs"}


def _times(factor: float, case: sohopy.Case, season: Period) -> sohopy.Case:
    return replace(case, forecasts={k: replace(each, flows=factor * each.flows) for k, each in case.forecasts.items()})


def _earlier_forecasts(days: int, case: sohopy.Case, season: Period) -> sohopy.Case:
    """Keep only the forecasts of the season, and of so many days before it."""
    kept = Period(season.first - (days + 1) * DAY, season.last)
    return replace(case, forecasts={name: each.issued_in(kept) for name, each in case.forecasts.items()})


def _no_earlier_data(case: sohopy.Case, season: Period) -> sohopy.Case:
    observed = replace(case.observed, table=case.observed.table.loc[season.first - DAY :])
    return replace(_earlier_forecasts(0, case, season), observed=observed)


@dataclass(frozen=True)
class Row:
    """A strategy, on the case as it is after some `changes` for each season.

    `outlooks` are the years in which they are checked, which takes three times as long.
    """

    label: str
    keys: dict[str, Any]
    changes: tuple[Callable[[sohopy.Case, Period], sohopy.Case], ...] = ()
    outlooks: Sequence[int] = ()

    def run(self, case: sohopy.Case, season: Period) -> Season:
        for change in self.changes:
            case = change(case, season)
        strategy = Strategy(**self.keys).drawing_on(case.forecasts)
        return run_season(case, strategy, season, outlooks=season.last.year in self.outlooks)


RIVERS = {
    "folsom": (
        Row("`auto`", AUTO, outlooks=range(2014, 2020)),
        Row("The ensemble as it comes", HEFS, outlooks=range(2014, 2020)),
        Row('with `terminal = "history"`', HEFS | HISTORY),
        Row('with `dressing = "calibrated"`', HEFS | {"dressing": "calibrated"}),
        Row('with `tree = "multi-stage"`', HEFS | {"tree": "multi-stage"}),
        Row('with `known_inflow = "mean"`, the paper\'s tree', HEFS | {"known_inflow": "mean"}),
        Row('with `members = "mean"`', HEFS | {"members": "mean"}),
        Row("`persistence`", {"forecast": "persistence"}),
        Row("`climatology`", {"forecast": "climatology"}),
        Row("`efo`", HEFS | {"risk_curve": True}),
        Row("`rule`", {"forecast": "rule"}),
        Row("`perfect`, which sees 14 days", {"forecast": "perfect"}),
        Row('`perfect` with `terminal = "history"`', {"forecast": "perfect"} | HISTORY),
        Row("`auto` with `steadiness = 0`", AUTO | {"steadiness": 0.0}),
        Row("`auto`, forecasts x 0.2", AUTO, (partial(_times, 0.2),)),
        Row("`auto`, forecasts x 3", AUTO, (partial(_times, 3.0),)),
        Row("`auto`, x 0.2, none from earlier winters", AUTO, (partial(_times, 0.2), partial(_earlier_forecasts, 0))),
        Row("`auto`, no earlier data at all", AUTO, (_no_earlier_data,)),
    ),
    "korea": (
        Row("`auto`", AUTO, outlooks=(2011, 2014)),
        Row("`esp` as it comes", {"forecast": "esp"}),
        Row('`perfect` with `terminal = "history"`', {"forecast": "perfect"} | HISTORY),
    ),
    "waitaki": (
        Row("`auto`", AUTO),
        Row("`persistence`", {"forecast": "persistence"}),
        Row('with `terminal = "history"`', {"forecast": "persistence"} | HISTORY),
    ),
}


def _line(*cells: object) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def shares(label: str, seasons: Sequence[Season], bounds: Sequence[float]) -> str:
    values = [season.accounts.value for season in seasons]
    each = (f"{100 * value / bound:.1f}" for value, bound in zip(values, bounds, strict=True))
    reversals = sum(season.accounts.reversals for season in seasons)
    return _line(label, f"**{100 * sum(values) / sum(bounds):.1f}**", *each, reversals)


def bands(label: str, seasons: Sequence[Season]) -> str:
    """How often the 5-95% band of storage held on days 1, 3 and 7, and how reliable the chances were."""
    outlooks = Outlooks.joined([season.outlooks for season in seasons if season.outlooks])
    held = outlooks.coverage.query("quantity == 'storage_hm3' and step in (1, 3, 7)")
    return f"{label}\n{held.round(3).to_string(index=False)}\n{outlooks.reliability.round(3).to_string(index=False)}"


def main(rivers: list[str]) -> None:
    for river in rivers or RIVERS:
        case = sohopy.load_case(Path(os.environ["SOHOPY_DATA"]) / river / "case.toml")
        periods, checks = case.clock.seasons, []
        bounds = [season_bound(case, period) for period in periods]
        print(_line(river.title(), "All", *(period.last.year for period in periods), "Reversals"))
        print("|---" * (len(periods) + 3) + "|")
        for row in RIVERS[river]:
            seasons = [row.run(case, period) for period in periods]
            print(shares(row.label, seasons, bounds), flush=True)
            checks += [bands(row.label, seasons)] if row.outlooks else []
        print("", *checks, sep="\n\n")


if __name__ == "__main__":
    main(sys.argv[1:])
