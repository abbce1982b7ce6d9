"""The runs that one variant needs, and the standings that their outcomes make."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sohopy.case import Case
from sohopy.studies.comparison.descriptions import description, footing_words, quoted
from sohopy.studies.comparison.footing import YARDSTICKS, Footing, main_footing
from sohopy.studies.comparison.keys import Keys
from sohopy.studies.comparison.runs import BoundRun, Fault, Run, SeasonRun
from sohopy.studies.comparison.significance import Difference, same
from sohopy.studies.comparison.skill import common_means
from sohopy.studies.comparison.standings import Group, Standings, best_first
from sohopy.studies.comparison.variants import Variant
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

        strategies = variant.strategies
        self._seasons = {name: runs_of(strategy) for name, strategy in strategies.items()}
        self._main = main_footing(list(strategies.values()))
        self._footings = {name: Footing.of(strategy) for name, strategy in strategies.items()}
        self._reference = min(strategies, key=lambda name: (self._footings[name] != self._main, name == "perfect"))
        # On each footing: the yardsticks, the reference's forecast, and that with a fixed schedule for any bids.
        self._measuring = {
            footing: [
                *(runs_of((footing if footing.takes_forecast else self._main).on(name)) for name in YARDSTICKS),
                runs_of(footing.on(strategies[self._reference])) if footing.takes_forecast else self._seasons[name],
                runs_of(footing.scheduled.on(strategies[self._reference])) if footing.scheduled else [],
            ]
            for name, footing in self._footings.items()
        }

    def runs(self) -> list[Run]:
        measuring = (runs for each in self._measuring.values() for runs in each)
        return [*self._bounds, *(run for runs in (*self._seasons.values(), *measuring) for run in runs)]

    def standings(self, outcomes: Outcomes) -> Standings:
        """Rank the strategies that finished.

        A total that lacks a season compares with no other, so a strategy must finish all of them.
        """
        case, strategies = self.variant.case, self.variant.strategies
        failed = {failure.strategy for failure in self._faults(outcomes)}
        finished = {name: runs for name, runs in self._seasons.items() if name not in failed}
        bounds = [None if None in failed else outcomes[run.key] for run in self._bounds]
        ranked = best_first([self._simulation(name, outcomes, bounds) for name in finished])
        scores = {name: np.vstack([outcomes[run.key]["crps"] for run in runs]) for name, runs in finished.items()}
        groups = (self._group(footing, list(ranked), outcomes) for footing in self._measuring)
        return Standings(
            None if None in failed else sum(outcomes[run.key] for run in self._bounds),
            ranked,
            *common_means(scores),
            settings=strategies,
            descriptions={name: description(case, strategies[name], self._main) for name in finished},
            synthetic=frozenset(name for name in finished if _is_synthetic(case, strategies[name])),
            clairvoyant=frozenset(name for name in finished if any(map(case.is_perfect, strategies[name].forecasts))),
            groups=tuple(group for group in groups if group.strategies),
            main=self._main,
            reference=self._reference,
        )

    def _group(self, footing: Footing, ranked: list[str], outcomes: Outcomes) -> Group:
        low, high, here, fixed = (_values(runs, outcomes) for runs in self._measuring[footing])
        there = _values(self._seasons[self._reference], outcomes)
        moved = footing != self._footings[self._reference]
        gain = Difference.between(here, there) if here and there and moved else None
        by_bids = Difference.between(here, fixed) if here and fixed else None
        names = tuple(name for name in ranked if self._footings[name] == footing)
        return Group(footing, names, sum(low) if low else None, sum(high) if high else None, gain, by_bids)

    def failures(self, outcomes: Outcomes) -> list[Failure]:
        return [failure for failure in self._faults(outcomes) if not self._excused(failure)]

    def warnings(self, outcomes: Outcomes, standings: Standings) -> list[str]:
        case, warnings = self.variant.case, []
        left_out = {failure.strategy: failure for failure in self._faults(outcomes)[::-1] if self._excused(failure)}
        for name, failure in left_out.items():
            warnings.append(f'"{name}" is left out, so there is no relative value: ' + failure.fault.message)
        warnings += _yardstick_warnings(standings)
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


def _values(runs: Sequence[SeasonRun], outcomes: Outcomes) -> list[float]:
    """List each season's value, or none if a run failed."""
    found = [outcomes[run.key] for run in runs]
    return [] if any(isinstance(each, Fault) for each in found) else [each["accounts"]["value"] for each in found]


def _yardstick_warnings(standings: Standings) -> Iterator[str]:
    """A yardstick that is missing from the ranking has a warning of its own."""
    for group in (group for group in standings.groups if group.footing.takes_forecast):
        way, names = footing_words(group.footing), quoted(group.strategies)
        for name in YARDSTICKS:
            if getattr(group, name) is None and name in standings.strategies:
                yield f'"{name}" failed with {way}, so there is no relative value for {names}.'
        low, high = group.climatology, group.perfect
        if low is not None and high is not None and high < low and not same(low, high):
            yield f'With {way}, "perfect" earns less than "climatology", so a higher relative value is worse there.'


def _is_synthetic(case: Case, strategy: Strategy) -> bool:
    archives = (case.forecasts[name] for name in strategy.forecasts if name in case.forecasts)
    return case.observed.synthetic or any(archive.synthetic for archive in archives)


def _of_strategies(standings: Standings) -> list[str]:
    """List each warning once, with the strategies that gave it unless all did."""
    givers = defaultdict(list)
    for name, simulation in standings.strategies.items():
        for warning in simulation.warnings:
            givers[warning].append(name)
    everyone = len(standings.strategies)
    return [text if len(names) == everyone else f"With {quoted(names)}: " + text for text, names in givers.items()]
