"""What a sound case holds, so that its author can see that it was read as meant."""

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.case.agreement import covered_by, held_series_warnings
from sohopy.case.prices import price_series
from sohopy.errors import InputError, Problem, collecting, raise_any
from sohopy.series.gaps import runs_of
from sohopy.studies.forecast_checks import all_mismatches
from sohopy.studies.implausible import implausible_values
from sohopy.studies.planning.start.opening import opening_at
from sohopy.studies.planning.start.request import request_plan
from sohopy.studies.results import Provenance, Result, once_each, plain
from sohopy.studies.works_in_words import works_of
from sohopy.system.arrays import Floats
from sohopy.system.river.named_limits import NamedLimit
from sohopy.system.time.clock import Clock, step_label
from sohopy.system.time.wall_clock import in_local_time

_PENALTY_UNITS = {"storage": "hm3 and day", "spill": "MWh"}
# A figure that stands alone, and is no part of a name such as "lake2".
_FIGURE = re.compile(r'(?<=\s)-?\d[\d.,:T+e-]*(?![\w"])')

_SIZES: dict[str, Callable[[Floats], Any]] = {"least": np.nanmin, "mean": np.nanmean, "most": np.nanmax}


@dataclass(frozen=True, eq=False, kw_only=True)
class Inventory(Result):
    clock: str
    contents: Mapping[str, pd.DataFrame]

    def _fields(self) -> dict[str, Any]:
        return {"time": self.clock, **{name: plain(table).to_dict("records") for name, table in self.contents.items()}}

    def tables(self) -> dict[str, pd.DataFrame]:
        return dict(self.contents)


@in_local_time
def take_inventory(case: Case) -> Inventory:
    clock, penalties = case.clock, asdict(case.economics.penalties) if case.river.elements else {}
    contents = {
        "files": [{"file": file.name, "read_as": file.description} for file in case.inputs],
        "river": _elements(case),
        **({"works": works} if (works := works_of(case.river)) else {}),
        "limits": [_named_limit(name, limit) for name, limit in case.river.named_limits.items()],
        "observed": _observed(case),
        "forecasts": _forecasts(case),
        **({"price_forecasts": _price_forecasts(case)} if case.price_forecasts else {}),
        "penalties": [
            {
                "penalty": kind,
                "money": rate,
                "per": _PENALTY_UNITS.get(kind, "hm3"),
                "source": "default" if getattr(case.spec.penalties, kind) is None else "case",
            }
            for kind, rate in penalties.items()
        ],
        "strategies": [{"strategy": name, "forecast": ", ".join(s.forecasts)} for name, s in case.strategies.items()],
    }
    seasons = "; ".join(map(str, clock.seasons)) or "none"
    doubts = [*implausible_values(case), *all_mismatches(case)]
    return Inventory(
        provenance=Provenance.of(case),
        warnings=once_each([*case.warnings, *doubts, *_season_warnings(case), *_plan_warnings(case)]),
        clock=f"Steps of {step_label(clock.step)}, a horizon of {_horizon(clock)}. Seasons: {seasons}.",
        contents={name: pd.DataFrame(rows) for name, rows in contents.items()},
    )


def _horizon(clock: Clock) -> str:
    runs = (f"{count} of {step_label(step)}" for count, step in clock.stretches)
    return str(clock.horizon_steps) if len(clock.stretches) == 1 else f"{clock.horizon_steps}: {', then '.join(runs)}"


def _elements(case: Case) -> list[dict[str, Any]]:
    return [
        {
            "element": name,
            "kind": type(element).__name__.lower(),
            "inflow": element.inflow,
            "to": element.to,
            "delay_steps": f"{element.delay:g}",
            "MWh_per_hm3 downstream": case.river.energy_equivalents[name],
        }
        for name, element in case.river.elements.items()
        if name not in case.river.unit_groups
    ]


def _named_limit(name: str, limit: NamedLimit) -> dict[str, Any]:
    terms = (f"{weight:+g} x {element}.{quantity}" for element, quantity, weight in limit.sum)
    bounds = {side: getattr(limit, side) for side in ("min", "max")}
    return {
        "limit": name,
        "sum": " ".join(terms).removeprefix("+"),
        "over": str(limit.over or "each step"),
        "unit": limit.unit or "mixed",
        **{side: bound and str(bound) for side, bound in bounds.items()},
    }


def _observed(case: Case) -> list[dict[str, Any]]:
    rows = []
    for name, series in case.observed.table.items():
        known = series.loc[series.first_valid_index() : series.last_valid_index()]
        span = {"first": known.index.min(), "last": known.index.max(), "missing": int(known.isna().sum())}
        sizes = {"least": known.min(), "mean": known.mean(), "most": known.max()}
        rows.append({"series": name, "unit": case.observed.units.get(str(name)), **span, **sizes})
    return rows


def _forecasts(case: Case) -> list[dict[str, Any]]:
    return [
        {
            "forecast": name + (" (synthetic)" if archive.synthetic else ""),
            "issues": len(archive.issue_times),
            "first": archive.issue_times[0],
            "last": archive.issue_times[-1],
            "members": len(archive.members),
            "leads": "{} to {}".format(*np.flatnonzero(np.isfinite(archive.flows).any(axis=(0, 2, 3)))[[0, -1]]),
            "sites": len(archive.sites),
            "mean_m3s": float(np.nanmean(archive.flows)),
        }
        for name, archive in case.forecasts.items()
        if archive.sites and set(archive.sites).isdisjoint(price_series(case.spec))
    ]


def _price_forecasts(case: Case) -> list[dict[str, Any]]:
    return [
        {
            "forecast": name + (" (synthetic)" if archive.synthetic else ""),
            "price": series,
            "issues": len(archive.issue_times),
            "members": len(archive.members),
            **{word: float(of(archive.flows[..., site])) for word, of in _SIZES.items()},
        }
        for name, archive in case.price_forecasts.items()
        for site, series in enumerate(archive.sites)
    ]


def _season_warnings(case: Case) -> list[str]:
    """Find what a simulation would warn of, or stumble on with one of several forecasts."""
    warnings: list[str] = []
    problems: list[Problem] = []
    for season in case.clock.seasons if case.river.elements else ():
        with collecting(problems):
            warnings += opening_at(case, season.first).warnings
        times = season.times(case.clock.step)
        with collecting(problems):
            case.conditions(case.clock.ticks_from(season.last, case.clock.horizon_ticks))
        for name, archive in case.forecasts.items():
            for _, when in runs_of(times[~covered_by(archive, times)], case.clock.step):
                warnings.append(f'The forecast "{name}" has no values {when}, so it cannot run that season.')
    raise_any(problems)
    return _alike_as_one(warnings)


def _alike_as_one(warnings: Iterable[str]) -> list[str]:
    """Keep the first of the warnings that differ only in their dates and figures, and count the others."""
    kinds: dict[tuple[str, ...], list[str]] = {}
    for warning in once_each(warnings):
        kinds.setdefault((_FIGURE.sub("", warning), *re.findall(r'"[^"]*"', warning)), []).append(warning)
    more = " The same holds at {} more of the seasons' dates."
    return [first + (more.format(len(others)) if others else "") for first, *others in kinds.values()]


def _plan_warnings(case: Case) -> list[str]:
    """Prepare each strategy's newest plan, all but solving it, and raise what `plan` would refuse.

    A case may be meant for its seasons alone. So where it can run one of them, a refusal is only a warning.
    """
    warnings: list[str] = []
    problems: list[Problem] = []
    for name in _planning_strategies(case) if case.river.elements else ():
        try:
            request = request_plan(case, None, name, None, None)
            ticks = case.clock.ticks_from(request.moment.date, request.tree.ensemble.grid.ticks)
            warnings += held_series_warnings(case.spec, case.observed, ticks, request.planner.prices.feeds)
        except InputError as error:
            if name is None or any(_can_plan(case, name, season.first) for season in case.clock.seasons):
                warnings += ("Today's plan would be refused. " + str(each) for each in error.problems)
            else:
                problems += error.problems
    raise_any(problems)
    return warnings


def _planning_strategies(case: Case) -> list[str | None]:
    """List the strategies that could make today's plan. None stands for a default that is not among them."""
    strategies = case.strategies
    foreseeing = {"perfect", *case.spec.made_forecasts}
    names = [name for name, each in strategies.items() if each.makes_plans and foreseeing.isdisjoint(each.forecasts)]
    return [*names] if names and names[0] == next(iter(strategies)) else [None, *names]


def _can_plan(case: Case, strategy: str, time: pd.Timestamp) -> bool:
    with suppress(InputError):
        return bool(request_plan(case, time, strategy, None, None).tree)
    return False
