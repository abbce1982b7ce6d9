"""How the strategies stand in one case: by value, against the bound, and between the yardsticks of their footing."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from itertools import combinations
from typing import Any

import pandas as pd

from sohopy.studies.comparison.descriptions import footing_words
from sohopy.studies.comparison.footing import Footing
from sohopy.studies.comparison.significance import Difference, same
from sohopy.studies.seasons.accounts import Accounts
from sohopy.studies.seasons.simulate import Simulation
from sohopy.system.casefile.strategy import Strategy

_MEASURES = ["value", "regret", "share_of_bound", "relative_value", "crps", "production_ratio"]
DIFFERENCE_COLUMNS = [field.name for field in fields(Difference)]


@dataclass(frozen=True)
class Group:
    """The `strategies` on one footing, best first, and what the yardsticks earn on it, where the data allow a run.

    `gain` is what this footing adds to the main one, with the reference's forecast on both. `gain_by_bids` is
    what its bid curves add to a fixed schedule.
    """

    footing: Footing
    strategies: tuple[str, ...]
    climatology: float | None
    perfect: float | None
    gain: Difference | None
    gain_by_bids: Difference | None

    def relative(self, value: float) -> float | None:
        """It is 0 for climatology and 1 for a perfect forecast, or None if one is missing or they earn the same."""
        if self.climatology is None or self.perfect is None or same(self.climatology, self.perfect):
            return None
        return (value - self.climatology) / (self.perfect - self.climatology)

    def as_dict(self) -> dict[str, Any]:
        planned = self.footing.on("perfect")
        return {
            "footing": footing_words(self.footing),
            "terminal": planned.terminal,
            "look_past_season": True,  # It is a field of summary.json, and now holds for every plan.
            "strategies": list(self.strategies),
            "climatology": self.climatology,
            "perfect": self.perfect,
            "gain": asdict(self.gain) if self.gain else None,
            "gain_by_bids": asdict(self.gain_by_bids) if self.gain_by_bids else None,
        }


@dataclass(frozen=True, eq=False)
class Standings:
    """The strategies of one case, side by side.

    `strategies` holds those that finished every season, best first. `clairvoyant` ones see the flows to come.
    Forecasts are compared on the `main` footing, and footings on the forecast of the strategy `reference`.

    `crps` is in m3/s, over the first `crps_steps` steps of each plan's forecast.
    """

    bound: float | None
    strategies: Mapping[str, Simulation]
    crps: Mapping[str, float]
    crps_steps: int
    settings: Mapping[str, Strategy]
    descriptions: Mapping[str, str]
    synthetic: frozenset[str]
    clairvoyant: frozenset[str]
    groups: tuple[Group, ...]
    main: Footing
    reference: str

    @property
    def values(self) -> dict[str, float]:
        return {name: simulation.accounts.value for name, simulation in self.strategies.items()}

    @property
    def contenders(self) -> list[str]:
        """The strategies on the main footing that do not see the future, best first."""
        names = (name for group in self.groups if group.footing == self.main for name in group.strategies)
        return [name for name in names if name not in self.clairvoyant]

    def lead(self, name: str, other: str) -> Difference:
        return Difference.between(by_season(self.strategies[name]), by_season(self.strategies[other]))

    def differences(self) -> pd.DataFrame:
        """Make a row for each pair of strategies, in which `strategy` ranks above `other`."""
        footings = {name: group.footing for group in self.groups for name in group.strategies}
        rows = [
            {"strategy": a, "other": b, **asdict(self.lead(a, b)), "same_footing": footings[a] == footings[b]}
            for a, b in combinations(self.strategies, 2)
        ]
        table = pd.DataFrame(rows, columns=["strategy", "other", *DIFFERENCE_COLUMNS, "same_footing"])
        return table.astype({"low": float, "high": float})

    def measures(self) -> dict[str, dict[str, Any]]:
        """Compute what a comparison adds to each strategy's accounts."""
        values, bound = self.values, self.bound
        groups = {name: group for group in self.groups for name in group.strategies}
        return {
            name: {
                "rank": _rank(value, values.values()),
                "footing": footing_words(groups[name].footing),
                "regret": None if bound is None else bound - value,
                "share_of_bound": value / bound if bound and bound > 0 else None,
                "relative_value": groups[name].relative(value),
                "crps": self.crps.get(name),
                "synthetic": name in self.synthetic,
                "description": self.descriptions[name],
            }
            for name, value in values.items()
        }

    def ranking(self) -> pd.DataFrame:
        """Make a table with a row for each strategy, best first."""
        rows = [
            {"strategy": name, **measures, **self.strategies[name].accounts.as_dict()}
            for name, measures in self.measures().items()
        ]
        names = ["rank", "strategy", *_MEASURES, *Accounts.__annotations__, "synthetic", "footing", "description"]
        return pd.DataFrame(rows, columns=list(dict.fromkeys(names))).astype(dict.fromkeys(_MEASURES, float))

    def as_dict(self) -> dict[str, Any]:
        measures = self.measures()
        strategies = {name: self.strategies[name]._fields() | measures[name] for name in measures}
        yardsticks = [group.as_dict() for group in self.groups]
        return {"bound": self.bound, "strategies": strategies, "crps_steps": self.crps_steps, "yardsticks": yardsticks}


def by_season(simulation: Simulation, account: str = "value") -> list[float]:
    return [getattr(season.accounts, account) for season in simulation.seasons]


def best_first(simulations: Sequence[Simulation]) -> dict[str, Simulation]:
    """Sort the strategies by value. Equal ones stay in the order given, so that rounding picks no leader."""
    values = [each.accounts.value for each in simulations]
    return {each.strategy: each for each in sorted(simulations, key=lambda each: _rank(each.accounts.value, values))}


def _rank(value: float, values: Iterable[float]) -> int:
    return 1 + sum(other > value and not same(other, value) for other in values)
