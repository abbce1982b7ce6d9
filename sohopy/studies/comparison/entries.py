"""The runs that one variant needs, and the standings that their outcomes make."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sohopy.case import Case
from sohopy.studies.comparison.keys import Keys
from sohopy.studies.comparison.runs import BoundRun, Fault, Run, SeasonRun
from sohopy.studies.comparison.significance import listed
from sohopy.studies.comparison.skill import common_means
from sohopy.studies.comparison.standings import Standings, best_first
from sohopy.studies.comparison.variants import Variant
from sohopy.studies.comparison.yardsticks import YARDSTICKS, Footing, Yardsticks
from sohopy.studies.results import Provenance, once_each
from sohopy.studies.seasons.hindsight import bound_warnings
from sohopy.studies.seasons.simulate import Simulation
from sohopy.system.casefile.strategy import Strategy

Outcomes = Mapping[str, Any]


@dataclass(frozen=True)
class Failure:
    """A run without a result. `strategy` is None for a bound, and `variant` is empty for the case as written."""

    variant: str
    strategy: str | None
    season: str
    fault: Fault

    def __str__(self) -> str:
        what = "The bound" if self.strategy is None else f'"{self.strategy}"'
        return f"{what} failed in {self.season}{f' with {self.variant}' if self.variant else ''}: " + self.fault.message

    def as_dict(self) -> dict[str, Any]:
        return {"variant": self.variant, "strategy": self.strategy, "season": self.season, "error": self.fault.message}


def failure_sentences(failures: Sequence[Failure]) -> list[str]:
    """Write a sentence for each strategy that failed, and each cause."""
    alike = defaultdict(list)
    for failure in failures:
        alike[failure.strategy, failure.fault.message].append(failure)
    return [str(first) + (f" (Likewise in {len(rest)} more.)" if rest else "") for first, *rest in alike.values()]


class Entries:
    def __init__(self, position: int, variant: Variant) -> None:
        keys, seasons = Keys(variant.case), variant.seasons
        self.variant, self.ledger = variant, keys.ledger
        self._bounds = [BoundRun(keys.bound(*season), position, season[0]) for season in seasons]

        def runs_of(strategy: Strategy) -> list[SeasonRun]:
            return [SeasonRun(keys.season(strategy, *season), position, season[0], strategy) for season in seasons]

        self._seasons = {name: runs_of(strategy) for name, strategy in variant.strategies.items()}
        self._yardsticks = {
            footing: [runs_of(footing.strategy(name)) for name in YARDSTICKS]
            for footing in dict.fromkeys(map(Footing.of, variant.strategies.values()))
        }

    def runs(self) -> list[Run]:
        matched = (runs for pair in self._yardsticks.values() for runs in pair)
        return [*self._bounds, *(run for runs in (*self._seasons.values(), *matched) for run in runs)]

    def standings(self, outcomes: Outcomes) -> Standings:
        """Rank the strategies that finished.

        A total that lacks a season compares with no other, so a strategy must finish all of them.
        """
        case, strategies = self.variant.case, self.variant.strategies
        failed = {failure.strategy for failure in self._faults(outcomes)}
        finished = {name: runs for name, runs in self._seasons.items() if name not in failed}
        bounds = [None if None in failed else outcomes[run.key] for run in self._bounds]
        simulations = [self._simulation(name, outcomes, bounds) for name in finished]
        scores = {name: np.vstack([outcomes[run.key]["crps"] for run in runs]) for name, runs in finished.items()}
        return Standings(
            None if None in failed else sum(outcomes[run.key] for run in self._bounds),
            best_first(simulations),
            *common_means(scores),
            synthetic=frozenset(name for name in finished if _is_synthetic(case, strategies[name])),
            clairvoyant=frozenset(name for name in finished if "perfect" in strategies[name].forecasts),
            yardsticks=tuple(
                Yardsticks(footing, names, *(_total_value(runs, outcomes) for runs in pair))
                for footing, pair in self._yardsticks.items()
                if (names := tuple(name for name in finished if Footing.of(strategies[name]) == footing))
            ),
        )

    def failures(self, outcomes: Outcomes) -> list[Failure]:
        return [failure for failure in self._faults(outcomes) if not self._excused(failure)]

    def warnings(self, outcomes: Outcomes, standings: Standings) -> list[str]:
        case, warnings = self.variant.case, _uneven_horizons(self.variant)
        left_out = {failure.strategy: failure for failure in self._faults(outcomes)[::-1] if self._excused(failure)}
        for name, failure in left_out.items():
            warnings.append(f'"{name}" is left out, so there is no relative value: ' + failure.fault.message)
        if (standings.span or 0) < 0:
            warnings.append('"perfect" earns less than "climatology", so a higher relative value is worse here.')
        warnings += _matched_warnings(standings)
        return [*warnings, *_of_strategies(standings), *case.warnings, *bound_warnings(case)]

    def _simulation(self, name: str, outcomes: Outcomes, bounds: list[float | None]) -> Simulation:
        case = self.variant.case
        runs = zip(self._seasons[name], bounds, strict=True)
        seasons = tuple(run.season(case, outcomes[run.key], bound) for run, bound in runs)
        warnings = once_each(warning for season in seasons for warning in season.warnings)
        provenance = Provenance.of(case, strategy=name)
        return Simulation(provenance=provenance, warnings=warnings, strategy=name, seasons=seasons)

    def _faults(self, outcomes: Outcomes) -> list[Failure]:
        named: list[tuple[str | None, Sequence[Run]]] = [(None, self._bounds), *self._seasons.items()]
        return [
            Failure(self.variant.label, name, str(run.period), outcomes[run.key])
            for name, runs in named
            for run in runs
            if isinstance(outcomes[run.key], Fault)
        ]

    def _excused(self, failure: Failure) -> bool:
        """Tell whether a failure only means that the data do not allow a yardstick that nobody asked for."""
        return failure.strategy in self.variant.added and bool(failure.fault.problems)


def _total_value(runs: Sequence[SeasonRun], outcomes: Outcomes) -> float | None:
    found = [outcomes[run.key] for run in runs]
    return None if any(isinstance(each, Fault) for each in found) else sum(each["accounts"]["value"] for each in found)


def _matched_warnings(standings: Standings) -> list[str]:
    """The yardsticks of the usual footing are in the ranking, and have their own warnings."""
    warnings = []
    for each in (each for each in standings.yardsticks if each.footing != Footing()):
        for name in YARDSTICKS:
            if getattr(each, name) is None and name in standings.strategies:
                warnings.append(f'"{name}" failed with {each.footing}, so that footing has no matched relative value.')
        if each.perfect is not None and each.climatology is not None and each.perfect < each.climatology:
            warnings.append(
                f'With {each.footing}, "perfect" earns less than "climatology", so a higher matched relative value '
                f"is worse for {listed(each.strategies)}."
            )
    return warnings


def _is_synthetic(case: Case, strategy: Strategy) -> bool:
    archives = (case.forecasts[name] for name in strategy.forecasts if name in case.forecasts)
    return case.observed.synthetic or any(archive.synthetic for archive in archives)


def _uneven_horizons(variant: Variant) -> list[str]:
    """Warn where only some strategies stop with the season.

    A plan that looks past the season pays within it for what comes after, and one that stops with it does not.
    """
    asked = {name: each for name, each in variant.strategies.items() if name not in variant.added}
    planned = {name: each for name, each in asked.items() if each.makes_plans}
    stopping = [name for name, each in planned.items() if each.stops_with_season]
    if len(stopping) in (0, len(planned)):
        return []
    return [
        f"The plans of {listed(stopping)} stop with the season, and the others' look past it, which alone can change "
        "the ranking. To compare like with like, sweep look_past_season=true,false."
    ]


def _of_strategies(standings: Standings) -> list[str]:
    """List each warning once, with the strategies that gave it unless all did."""
    givers = defaultdict(list)
    for name, simulation in standings.strategies.items():
        for warning in simulation.warnings:
            givers[warning].append(name)
    everyone = len(standings.strategies)
    return [text if len(names) == everyone else f"With {listed(names)}: {text}" for text, names in givers.items()]
