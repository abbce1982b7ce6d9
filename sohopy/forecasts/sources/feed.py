"""What forecasts, baselines and pools have in common: each can give an ensemble for a step."""

from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sohopy.errors import InputError, Problem
from sohopy.series import Ensemble, ForecastArchive
from sohopy.series.ensemble import tally_warnings
from sohopy.system.time.clock import Period


class UncoveredError(InputError):
    """A feed has nothing for a step. The message is kept in parts, so that many steps can share one."""

    def __init__(self, place: str, fault: str, when: str, remedy: str) -> None:
        super().__init__(Problem("", place, f"{fault} {when}. {remedy}"))
        self.parts = (place, fault, remedy)

    def __reduce__(self) -> tuple[type[InputError], tuple[Problem, ...]]:
        return InputError, self.problems


@dataclass(frozen=True, eq=False)
class Feed(ABC):
    name: str
    sites: tuple[str, ...]
    step: pd.Timedelta

    @abstractmethod
    def at(self, start: pd.Timestamp, steps: int, now: pd.Timestamp) -> Ensemble:
        """At most `steps` steps from `start`, as forecast by `now`. Raises UncoveredError if there are none."""

    @abstractmethod
    def schedule(self, period: Period) -> dict[pd.Timestamp, pd.Timestamp]:
        """The first step that each issue of the period covers, by issue time."""

    def require(self, start: pd.Timestamp, now: pd.Timestamp) -> None:
        """Raise UncoveredError unless a plan for that step, made at `now`, would have a forecast."""
        self.at(start, 1, now)

    def newest(self, count: int, start: pd.Timestamp, steps: int, now: pd.Timestamp) -> list[Ensemble]:
        """The same from each of up to `count` issues, newest first."""
        return [self.at(start, steps, now)]

    def leads(self, horizon: int) -> int:
        """How many leads an issue has, from lead 0."""
        return horizon

    def archive(self, period: Period, horizon: int) -> ForecastArchive:
        """The issues of the period, at their full length."""
        issues, leads = [], self.leads(horizon)
        for now, start in sorted(self.schedule(period).items()):
            with suppress(UncoveredError):
                steps = max(leads + (now - start) // self.step, 1)
                issues.append(replace(self.at(start, steps, now), issue_time=now))
        return replace(ForecastArchive.of(issues, self.sites, self.step), warnings=tally_warnings(issues))


def without_gaps(ensemble: Ensemble, name: str) -> Ensemble:
    """Drop the members that have gaps. At least one must have its first step.

    The horizon ends with the last step that half of the members reach, so that one long member does not displace
    all the others, and sooner if no member is whole that far.
    """
    if not np.isnan(ensemble.flows.sum()):
        return ensemble
    present = ~np.isnan(ensemble.flows.sum(axis=2))
    runs = np.logical_and.accumulate(present, axis=1).sum(axis=1)
    reached = np.flatnonzero(2 * present.sum(axis=0) >= present[:, 0].sum())[-1] + 1
    steps = min(reached, runs.max())
    whole = replace(ensemble, flows=ensemble.flows[:, :steps]).take(np.flatnonzero(runs >= steps))
    if dropped := [f'"{ensemble.members[row]}"' for row in np.flatnonzero(runs < steps)]:
        listed = ", ".join(dropped[:5]) + (f" and {len(dropped) - 5} more" if len(dropped) > 5 else "")
        warning = f'Members of "{name}" with gaps were dropped and the weights of the others renormalised: {listed}.'
        return replace(whole, warnings=(*whole.warnings, warning))
    return whole
