"""One forecast: weighted members, each a whole trajectory at every site."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from sohopy.series.labelled import forecast_dataset
from sohopy.system.arrays import Floats, Ints
from sohopy.system.time.clock import time_label
from sohopy.system.time.grid import Grid

if TYPE_CHECKING:
    import xarray


@dataclass(frozen=True, eq=False)
class Ensemble:
    """One forecast, as `flows[member, step, site]` in m3/s with no gaps, and positive `weights` that sum to 1.

    `groups` names each member's group, or is empty. A warning is a general clause, a colon, then this step's details.
    In a plan with longer steps than the forecast's, `sizes` says how many times `step` each of them lasts. In a plan
    with price members, the last `prices` sites are those, in money per MWh. A plan's was chosen at `known_at`.
    `foresight` is how many times `step` ahead such forecasts have told what would come, where that has been measured.
    """

    issue_time: pd.Timestamp
    start: pd.Timestamp
    step: pd.Timedelta
    sites: tuple[str, ...]
    members: tuple[str, ...]
    flows: Floats
    weights: Floats
    warnings: tuple[str, ...] = ()
    groups: tuple[str, ...] = ()
    sizes: tuple[int, ...] = ()
    prices: int = 0
    foresight: float | None = None
    known_at: pd.Timestamp | None = None

    @property
    def steps(self) -> int:
        return int(self.flows.shape[1])

    @property
    def lead(self) -> int:
        """Steps from the one that holds the issue time to `start`, or 0 for an issue that was made later."""
        return max(-((self.issue_time.value - self.start.value) // self.step.value), 0)

    @property
    def times(self) -> pd.DatetimeIndex:
        return self.grid.times(self.start)

    @property
    def end(self) -> pd.Timestamp:
        """The time at which the last step ends."""
        return self.start + self.grid.ticks * self.step

    @property
    def grid(self) -> Grid:
        return Grid(self.step, self.sizes or (1,) * self.steps)

    @property
    def even_flows(self) -> Floats:
        """The flows with each long step's mean repeated, so that every row lasts for one `step`."""
        return self.flows.repeat(self.sizes, axis=1) if self.sizes else self.flows

    def over(self, grid: Grid) -> Self:
        """Average the flows over the grid's steps. The last of them is cut short where the forecast ends."""
        grid = grid.up_to(self.grid.ticks)
        sizes = grid.sizes if grid.ticks > len(grid.sizes) else ()
        return replace(self, flows=grid.means(self.even_flows, axis=1), sizes=sizes)

    def without_prices(self) -> Self:
        """Keep only the sites that are flows."""
        count = len(self.sites) - self.prices
        return replace(self, sites=self.sites[:count], flows=self.flows[..., :count], prices=0) if self.prices else self

    def mean(self) -> Self:
        """Return the weighted mean, as an ensemble of one."""
        flows = np.tensordot(self.weights, self.flows, axes=1)[np.newaxis]
        return replace(self, members=("mean",), flows=flows, weights=np.ones(1), groups=())

    def take(self, positions: Sequence[int] | Ints) -> Self:
        """Keep the members at `positions`, in that order, with their weights normalised."""
        rows = np.asarray(positions)
        weights = self.weights[rows]
        members = tuple([self.members[row] for row in rows.tolist()])
        groups = tuple([self.groups[row] for row in rows.tolist()]) if self.groups else ()
        return replace(self, members=members, groups=groups, flows=self.flows[rows], weights=weights / weights.sum())

    def to_xarray(self) -> "xarray.Dataset":
        """Give `flow(member, time, site)` in m3/s, with the `issue_time`, `weight` and any `group`."""
        coordinates = {
            "member": list(self.members),
            "time": self.times.as_unit("ns"),
            "site": list(self.sites),
            "issue_time": self.issue_time.as_unit("ns").to_datetime64(),
            "weight": ("member", self.weights),
        }
        return forecast_dataset((("member", "time", "site"), self.flows), coordinates, self.groups, self.step)


def tally_warnings(ensembles: Iterable[Ensemble]) -> tuple[str, ...]:
    """Write a sentence for each kind of warning, with how many steps it touches and the details of the first."""
    kinds: dict[str, dict[pd.Timestamp, str]] = {}
    for ensemble in ensembles:
        for warning in ensemble.warnings:
            kind, _, details = warning.partition(": ")
            kinds.setdefault(kind, {}).setdefault(ensemble.start, details)
    return tuple(_tally(kind, steps) for kind, steps in kinds.items())


def _tally(kind: str, details: dict[pd.Timestamp, str]) -> str:
    first = min(details)
    count = f"{len(details)} steps, first " if len(details) > 1 else ""
    return f"{kind} (for {count}{time_label(first)}): {details[first]}"
