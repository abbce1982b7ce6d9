"""Every issue of one forecast, as a dense array."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from sohopy.series.ensemble import Ensemble
from sohopy.series.labelled import forecast_dataset
from sohopy.series.observations import Observations
from sohopy.system.arrays import Floats, Ints
from sohopy.system.time.clock import Period

if TYPE_CHECKING:
    import xarray


@dataclass(frozen=True, eq=False)
class ForecastArchive:
    """Many issues of one forecast, as `flows[issue, lead, member, site]` in m3/s, NaN where there is no value.

    Lead k of issue i is the step that starts at `origins[i] + k * step`, where `origins[i]` is the start of the step
    that holds the issue time. Leads count from 0 even where the forecast begins later. `issue_times` rise strictly.
    `weights[issue, member]` sum to 1 in each issue, and are 0 for a member that the issue lacks. `groups` names each
    member's group, or is empty. `like` names the forecast that this one was made from, if it was. An issue that covers
    only the later part of lead 0 has no flows there, but `first_steps[issue time][member, site]` has them for plans.
    """

    issue_times: pd.DatetimeIndex
    origins: pd.DatetimeIndex
    step: pd.Timedelta
    sites: tuple[str, ...]
    members: tuple[str, ...]
    flows: Floats
    weights: Floats
    groups: tuple[str, ...] = ()
    synthetic: bool = False
    warnings: tuple[str, ...] = ()
    like: str = ""
    first_steps: Mapping[pd.Timestamp, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, ensembles: Sequence[Ensemble], sites: tuple[str, ...], step: pd.Timedelta) -> Self:
        """Make an archive with one issue for each ensemble, matching the members by their ids."""
        groups: dict[str, str] = {}
        for ensemble in ensembles:
            groups.update(zip_longest(ensemble.members, ensemble.groups, fillvalue=""))
        columns = {member: column for column, member in enumerate(groups)}
        leads = max((ensemble.lead + ensemble.steps for ensemble in ensembles), default=0)
        flows = np.full((len(ensembles), leads, len(columns), len(sites)), np.nan)
        weights = np.zeros((len(ensembles), len(columns)))
        for issue, ensemble in enumerate(ensembles):
            present = [columns[member] for member in ensemble.members]
            flows[issue, ensemble.lead : ensemble.lead + ensemble.steps, present] = ensemble.flows
            weights[issue, present] = ensemble.weights
        issued = np.array([ensemble.issue_time.value for ensemble in ensembles], "M8[ns]")
        origins = np.array([ensemble.start.value - ensemble.lead * step.value for ensemble in ensembles], "M8[ns]")
        named = tuple(groups.values()) if any(groups.values()) else ()
        return cls(
            pd.DatetimeIndex(issued), pd.DatetimeIndex(origins), step, sites, tuple(groups), flows, weights, named
        )

    @property
    def leads(self) -> int:
        return int(self.flows.shape[1])

    def outcomes(self, observed: Observations) -> Floats:
        """Look up what was observed for each `[issue, lead, site]`, NaN where nothing was."""
        valid = self.origins.to_numpy()[:, np.newaxis] + np.arange(self.leads) * self.step.to_timedelta64()
        flows = observed.at(pd.DatetimeIndex(valid.ravel()), self.sites)
        return flows.reshape(*valid.shape, len(self.sites))

    def only(self, member: str) -> Self:
        """Keep that member alone, as a deterministic forecast."""
        column = slice(self.members.index(member), self.members.index(member) + 1)
        flows, weights = self.flows[:, :, column], np.sign(self.weights[:, column])
        firsts = {time: first[column] for time, first in self.first_steps.items()}
        return replace(self, members=(member,), flows=flows, weights=weights, groups=(), first_steps=firsts)

    def issued_in(self, period: Period) -> Self:
        """Keep the issues made during the period's steps."""
        return self.take(slice(*self.issue_times.searchsorted([period.first, period.last + self.step])))

    def take(self, rows: slice | Ints) -> Self:
        """Keep the issues at those positions."""
        times, origins = self.issue_times[rows], self.origins[rows]
        return replace(self, issue_times=times, origins=origins, flows=self.flows[rows], weights=self.weights[rows])

    def to_xarray(self) -> "xarray.Dataset":
        """Give `flow(issue_time, lead, member, site)` in m3/s, with `weight`, `valid_time` and any `group`.

        `lead` is the time from the issue to the start of the step. Where issues are made at different times within a
        step, it only numbers the steps, and `lead_time` has each issue's own.
        """
        issues = self.issue_times.as_unit("ns").to_numpy()
        valid = (
            self.origins.as_unit("ns").to_numpy()[:, np.newaxis] + np.arange(self.leads) * self.step.to_timedelta64()
        )
        leads, by_issue = valid - issues[:, np.newaxis], ("issue_time", "lead")
        shared = len(leads) and (leads == leads[0]).all()
        coordinates = {
            "issue_time": issues,
            **({"lead": leads[0]} if shared else {"lead_time": (by_issue, leads)}),
            "member": list(self.members),
            "site": list(self.sites),
            "valid_time": (by_issue, valid),
            "weight": (("issue_time", "member"), self.weights),
        }
        flows = (*by_issue, "member", "site"), self.flows
        return forecast_dataset(flows, coordinates, self.groups, self.step, synthetic=self.synthetic)
