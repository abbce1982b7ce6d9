"""The releases for one step, with the outlook and the reasons."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import networkx as nx
import pandas as pd

from sohopy.simulation.violations import Violation
from sohopy.studies.planning.by_rule.today import Optimal
from sohopy.studies.planning.earnings import Earnings
from sohopy.studies.planning.explanation.changes import Changes
from sohopy.studies.planning.explanation.cuts import Cut
from sohopy.studies.planning.explanation.information import Information
from sohopy.studies.planning.explanation.reasons import Reason
from sohopy.studies.planning.offtakes import Offtake, diverted_in_all
from sohopy.studies.planning.start.entries import Morning
from sohopy.studies.planning.start.opening import Reading
from sohopy.studies.results import Result, plain
from sohopy.system.time.clock import HOUR, time_label


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan(Result):
    """Flows are in m3/s and storages in hm3. `water_values` are money per hm3 more at the start.

    `objective` is the weighted mean of price x energy - penalties + the value of the water left. Under risk aversion
    it is the mix that was maximised, and `expected_value` is that mean. `earnings` has each kind of money apart.
    `cost_of_fixing` is what fixed releases lose;
    it is None where they worsen a limit that comes before money, and a warning then names it.
    `cuts` lists the fixed releases that a lake cannot give, and `releases` then has the most that it could.
    The plan of a rule has the `optimum` beside it, and a `verdict` on the difference in value and risk.
    `offtakes` has the order for each diversion and each withdrawal that yields.
    `choices` says what the strategy `auto` chose, and on what evidence. `step_hours` gives the length of each
    step. `past` holds what was observed just before the plan.

    The plan knows what was on file at `known_at`. Its `day` is "today", one that was "asked" for, or the last of a
    "past" archive, and the `notice` is what its reader must know first. `readings` says where each figure of the start
    came from. `has_issue` is false where the forecast was made from the record alone.

    `units` says how many units of each kind run in the first step, by plant. No other choice of units is worth more
    than `commitment_gap` more. `power_schedule` has a row for each machine and step. `break_even_prices` has, for each
    pump, the price at which lifting water costs what it adds by the `water_values`. `bids` has the points of the
    next market day's curves, if this is the last plan before the close.

    The outlook, the chances, the violations, the earnings and the schedules are all read from `outlook_size` runs of
    the river. Their `outlook_basis` is "members", for the members' own plans, or "replanned", for futures that allow
    for the forecast's errors and for later plans that do not know what comes.
    """

    date: pd.Timestamp
    known_at: pd.Timestamp
    day: str
    notice: str = ""
    readings: tuple[Reading, ...]
    has_issue: bool
    step_hours: tuple[float, ...]
    issue_time: pd.Timestamp
    strategy: str
    objective: float
    expected_value: float
    earnings: Earnings
    releases: Mapping[str, float]
    offtakes: tuple[Offtake, ...] = ()
    pumping: Mapping[str, float] = field(default_factory=dict)
    break_even_prices: Mapping[str, float] = field(default_factory=dict)
    units: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    commitment_gap: float | None = None
    power_schedule: pd.DataFrame = field(default_factory=pd.DataFrame)
    bids: pd.DataFrame = field(default_factory=pd.DataFrame)
    water_values: Mapping[str, float]
    storages: Mapping[str, float]
    levels: Mapping[str, float] = field(default_factory=dict)
    violations: tuple[Violation, ...]
    reasons: tuple[Reason, ...]
    choices: tuple[str, ...] = ()
    cost_of_fixing: float | None
    cuts: tuple[Cut, ...] = ()
    optimum: Optimal | None = None
    verdict: str = ""
    information: Information | None
    changes: Changes | None = None
    past: pd.DataFrame = field(default_factory=pd.DataFrame)
    outlook: pd.DataFrame
    chances: pd.DataFrame
    horizon_chances: pd.DataFrame
    outlook_basis: str
    outlook_size: int
    limits: pd.DataFrame
    terminal_values: pd.DataFrame
    branches: pd.DataFrame
    tree: nx.DiGraph
    river: nx.MultiDiGraph
    morning: Morning = field(repr=False)

    @property
    def step(self) -> pd.Timedelta:
        """The length of the first step."""
        return pd.Timedelta(minutes=round(60 * self.step_hours[0]))

    @property
    def diversions(self) -> dict[str, float]:
        """The first step's orders for each element's diversions, added up."""
        return diverted_in_all(self.offtakes)

    @property
    def storage_sources(self) -> dict[str, str]:
        """Where each reservoir's storage came from."""
        return {each.element: each.source for each in self.readings if each.quantity == "storage"}

    @property
    def times(self) -> pd.DatetimeIndex:
        """The start of each step."""
        return pd.DatetimeIndex(self.outlook["time"].unique())

    @property
    def end(self) -> pd.Timestamp:
        """The time at which the last step ends."""
        return self.date + pd.Timedelta(minutes=round(60 * sum(self.step_hours)))

    def _fields(self) -> dict[str, Any]:
        as_they_are = (
            "strategy",
            "objective",
            "expected_value",
            "releases",
            "pumping",
            "break_even_prices",
            "commitment_gap",
            "water_values",
            "cost_of_fixing",
        )
        return {
            "date": time_label(self.date),
            "known_at": time_label(self.known_at),
            "day": self.day,
            "notice": self.notice,
            "issue_time": time_label(self.issue_time),
            "issue_age_hours": (self.known_at - self.issue_time) / HOUR if self.has_issue else None,
            "readings": [reading.as_dict(self.known_at) for reading in self.readings],
            "step_hours": list(self.step_hours),
            **{name: getattr(self, name) for name in as_they_are},
            "earnings": asdict(self.earnings),
            "start": {
                lake: {"storage_hm3": hm3, "level_m": self.levels.get(lake), "source": self.storage_sources[lake]}
                for lake, hm3 in self.storages.items()
            },
            "units": {plant: list(counts) for plant, counts in self.units.items()},
            "power_schedule": plain(self.power_schedule).to_dict("records"),
            "bids": plain(self.bids).to_dict("records"),
            "diversions": self.diversions,
            "offtakes": [asdict(offtake) for offtake in self.offtakes],
            "violations": [violation.as_dict() for violation in self.violations],
            "cuts": [cut.as_dict() for cut in self.cuts],
            "reasons": [reason.as_dict() for reason in self.reasons],
            "choices": list(self.choices),
            "optimum": self.optimum and self.optimum.as_dict(),
            "verdict": self.verdict,
            "information": self.information and asdict(self.information),
            "changes": self.changes and self.changes.as_dict(),
            "outlook_basis": self.outlook_basis,
            "outlook_size": self.outlook_size,
            "horizon_chances": plain(self.horizon_chances).to_dict("records"),
            "outlook": plain(self.outlook).to_dict("records"),
            "chances": plain(self.chances).to_dict("records"),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        columns = {"storage_hm3": self.storages, "release_m3s": self.releases, "water_value": self.water_values}
        columns |= {"level_m": self.levels} if self.levels else {}
        return {
            "releases": pd.DataFrame(columns).rename_axis("reservoir").reset_index(),
            "outlook": self.outlook,
            "chances": self.chances,
            "limits": self.limits.reset_index(),
            "terminal_values": self.terminal_values,
            "branches": self.branches,
            **({} if self.power_schedule.empty else {"power_schedule": self.power_schedule}),
            **({} if self.bids.empty else {"bids": self.bids}),
        }
