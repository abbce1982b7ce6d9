"""The outlooks and chances of a season's plans, or of a logbook's, beside what then happened."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.errors import InputError, bad_argument
from sohopy.simulation.limits import TRICKLE
from sohopy.simulation.worth import Replay
from sohopy.studies.planning.outlook.outlook import chances_table, events, outlook_table
from sohopy.studies.results import plain
from sohopy.system.arrays import Floats
from sohopy.system.casefile.strategy import Strategy
from sohopy.system.river.works import QUANTITIES
from sohopy.system.time.clock import Period

_MOST_ROWS = 10_000_000  # A row takes about 200 bytes, in memory and again on disk.
STATES = ("storage_hm3", "level_m")  # They hold at the end of a step. The others are means over it.
SCORED = (*STATES, "inflow_m3s", "release_m3s", "flow_m3s", "power_mw")
_CHANCE_EDGES = np.array([0.0, 0.05, 0.2, 0.5, 0.8, 0.95, 1.0])  # No chance at all is a class of its own.
_HELPERS = ["step", "hours", "outcome"]


@dataclass(frozen=True, eq=False)
class Outlooks:
    """The rows of every plan's `outlook` and `chances`, with its date as `planned`.

    Each also has its `step` in the plan, from 1, the `hours` from the plan's date to the end of that step, and the
    `outcome`, which is NaN after the season. `basis` is the plans' `outlook_basis`.
    """

    basis: str
    outlooks: pd.DataFrame
    chances: pd.DataFrame

    @classmethod
    def joined(cls, seasons: Sequence[Self]) -> Self:
        outlooks = pd.concat([each.outlooks for each in seasons], ignore_index=True)
        return cls(seasons[0].basis, outlooks, pd.concat([each.chances for each in seasons], ignore_index=True))

    @classmethod
    def scored(cls, basis: str, outlooks: pd.DataFrame, chances: pd.DataFrame, outcomes: "Outcomes") -> Self:
        came = np.ceil(outcomes.of(chances, "event").round(9))
        return cls(basis, outlooks.assign(outcome=outcomes.of(outlooks, "quantity")), chances.assign(outcome=came))

    @cached_property
    def coverage(self) -> pd.DataFrame:
        """By element, quantity and step: the shares of outcomes `below`, `held` in and `above` the 5-95% band."""
        rows = self.outlooks.dropna(subset="outcome")
        outcome, rounding = rows["outcome"], TRICKLE * (1 + rows["outcome"].abs() / 1000)
        below, above = outcome < rows["q05"] - rounding, outcome > rows["q95"] + rounding
        shares = {
            "below": below,
            "held": ~(below | above),
            "above": above,
            "held_25_75": outcome.between(rows["q25"] - rounding, rows["q75"] + rounding),
            "mean_width": rows["q95"] - rows["q05"],
        }
        groups = rows.assign(**shares).groupby(["element", "quantity", "step"], sort=False)
        means = {name: (name, "mean") for name in shares}
        return groups.agg(hours=("hours", "median"), count=("outcome", "size"), **means).reset_index()

    @cached_property
    def reliability(self) -> pd.DataFrame:
        """By event and class of chance, over all places and steps: the mean chance, and how often the event came."""
        rows = self.chances.dropna(subset="outcome")
        classes = _CHANCE_EDGES.searchsorted(rows["probability"].to_numpy(float) - 1e-12)
        ends = {"from": _CHANCE_EDGES[np.maximum(classes - 1, 0)], "to": _CHANCE_EDGES[classes]}
        groups = rows.assign(**ends).groupby(["event", "from", "to"])
        means = {"probability": ("probability", "mean"), "observed_frequency": ("outcome", "mean")}
        return groups.agg(count=("outcome", "size"), **means).reset_index()

    def as_dict(self) -> dict[str, Any]:
        scores = {"coverage": self.coverage, "reliability": self.reliability}
        return {"outlook_basis": self.basis} | {name: plain(table).to_dict("records") for name, table in scores.items()}

    def tables(self) -> dict[str, pd.DataFrame]:
        plans = {"outlooks": self.outlooks.drop(columns=_HELPERS), "chances": self.chances.drop(columns=_HELPERS)}
        return plans | {"coverage": self.coverage, "reliability": self.reliability}


@dataclass(eq=False)
class OutlookLog:
    """Collects the outlooks of a season's plans, from its first step on."""

    _basis: str = ""
    _outlooks: list[pd.DataFrame] = field(default_factory=list)
    _chances: list[pd.DataFrame] = field(default_factory=list)

    def add(self, planned: pd.Timestamp, run: Replay, basis: str) -> None:
        grid, self._basis = run.trace.situation.grid, basis
        times = grid.times(planned)
        for kept, table in ((self._outlooks, outlook_table(run, times)), (self._chances, chances_table(run, times))):
            steps = times.get_indexer(pd.DatetimeIndex(table["time"]))
            table.insert(0, "planned", planned)
            kept.append(table.assign(step=steps + 1, hours=np.cumsum(grid.hours)[steps]))

    def against(self, season: Replay) -> Outlooks:
        """Add the outcomes from the season's own run."""
        outlooks, chances = (pd.concat(tables, ignore_index=True) for tables in (self._outlooks, self._chances))
        return Outlooks.scored(self._basis, outlooks, chances, Outcomes.in_run(season, outlooks["planned"].iloc[0]))


@dataclass(frozen=True, eq=False)
class Outcomes:
    """What happened in steps of so many `hours` from `start`, by element and quantity or event. NaN is not known.

    A plan's longer step has an outcome only where it begins and ends with one of them.
    """

    start: pd.Timestamp
    hours: Floats
    series: Mapping[Any, Floats]

    @classmethod
    def in_run(cls, run: Replay, start: pd.Timestamp) -> Self:
        situation = run.trace.situation
        values = {tuple(name.rsplit(".", 1)): column[0] for name, column in run.columns().items()}
        series = {key: column for key, column in values.items() if key[1] in SCORED}
        series |= {(name, event): happens[0].astype(float) for name, event, happens in events(run)}
        steps = situation.steps
        return cls(start, situation.grid.hours[:steps], {key: column[:steps] for key, column in series.items()})

    def of(self, table: pd.DataFrame, kind: str) -> Floats:
        """For each row, the mean over its step of `series[element, kind]`, or its last value if that is a state."""
        found = np.full(len(table), np.nan)
        if table.empty:
            return found
        edges = pd.Index(np.rint(60 * np.append(0, np.cumsum(self.hours))))
        first = edges.get_indexer(self._minutes(table["time"], 0))
        end = edges.get_indexer(self._minutes(table["planned"], table["hours"]))
        for key, rows in table.groupby(["element", kind], sort=False).indices.items():
            if key in self.series:
                known, values = rows[(first[rows] >= 0) & (end[rows] >= 0)], self.series[key]
                found[known] = values[end[known] - 1]
                if key[1] not in STATES and len(long := known[end[known] - first[known] > 1]):  # type: ignore[index]
                    spans = np.column_stack([first[long], end[long]]).ravel()
                    sums = (
                        np.add.reduceat(np.append(each, 0), spans)[::2] for each in (values * self.hours, self.hours)
                    )
                    found[long] = np.divide(*sums)
        return found

    def _minutes(self, times: pd.Series, hours_later: pd.Series | float) -> pd.Index:
        return pd.Index(((times - self.start).dt.total_seconds() / 60 + 60 * hours_later).round())


def require_outlooks(case: Case, name: str, strategy: Strategy, periods: Sequence[Period]) -> None:
    """Refuse a strategy that has no outlooks, and more of them than memory would hold."""
    if not strategy.makes_plans:
        raise InputError(bad_argument("outlooks", f'"{name}" makes no plan, so it has none. Choose one such as auto.'))
    plans = sum(len(period.times(case.clock.step)) for period in periods)
    series = sum(each.is_of(element) for element in case.river.elements.values() for each in QUANTITIES.values())
    if plans * case.clock.horizon_steps * series > _MOST_ROWS:
        found = f"{plans:,} plans x {case.clock.horizon_steps:,} steps x {series:,} series"
        raise InputError(bad_argument("outlooks", f"{found} are more than {_MOST_ROWS:,} rows. Run a shorter period."))
