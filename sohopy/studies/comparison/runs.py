"""The units of work. Each is made the same way in this process, in a pool and on a cluster."""

import traceback
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import pandas as pd

from sohopy.case import Case
from sohopy.errors import InputError, Problem, SolverError
from sohopy.sentences import joined, restored, stored
from sohopy.simulation.violations import Violation
from sohopy.studies.comparison.skill import planned_crps
from sohopy.studies.seasons.accounts import Accounts
from sohopy.studies.seasons.hindsight import season_bound
from sohopy.studies.seasons.season import Season, run_season
from sohopy.system.casefile.strategy import Strategy
from sohopy.system.time.clock import Period, parse_time
from sohopy.system.time.wall_clock import in_local_time

# Rough seconds for one element and step, and for each member and step ahead in its plan. They put the runs in order,
# and tell whether a pool is worth starting.
_STEP_SECONDS, _MEMBER_STEP_SECONDS = 3e-4, 4e-6
_USUAL_YEARS = 20


@dataclass(frozen=True)
class Fault:
    """Why a run has no result, in a form that can leave a worker whatever was raised.

    Bad input has `problems`, a solver's failure has the `model` of its SolverError, and a bug has a `traceback`.
    """

    message: str
    problems: tuple[Problem, ...] = ()
    model: tuple[object, ...] = field(default=(), repr=False)
    traceback: str = ""


@dataclass(frozen=True, eq=False)
class Run(ABC):
    """One piece of work over one season.

    `variant` is the position of the run's case among those that each worker holds.
    """

    key: str
    variant: int
    period: Period

    @abstractmethod
    def make(self, case: Case) -> Any:
        """Do the work, and return its outcome as plain values that can be stored."""

    def seconds(self, case: Case) -> float:
        """Guess how long the run takes."""
        return len(self.period.times(case.clock.step)) * len(case.river.elements) * _STEP_SECONDS


@dataclass(frozen=True, eq=False)
class SeasonRun(Run):
    strategy: Strategy

    @in_local_time
    def make(self, case: Case) -> dict[str, Any]:
        season = run_season(case, self.strategy, self.period)
        return {
            "accounts": asdict(season.accounts),
            "violations": [violation.as_dict() for violation in season.violations],
            "steps": season.steps.to_dict("list"),
            "limits": season.limits.to_dict("list"),
            "warnings": [stored(warning) for warning in season.warnings],
            "crps": planned_crps(case, self.strategy, self.period.times(case.clock.step)).tolist(),
        }

    @in_local_time
    def season(self, case: Case, outcome: dict[str, Any], bound: float | None) -> Season:
        times = self.period.times(case.clock.step).rename("time")
        return Season(
            start=self.period.first,
            end=self.period.last,
            accounts=Accounts(**outcome["accounts"]),
            violations=tuple(Violation(**v | {"date": parse_time(v["date"])}) for v in outcome["violations"]),
            steps=pd.DataFrame(outcome["steps"], times),
            limits=pd.DataFrame(outcome["limits"], times),
            warnings=tuple(map(restored, outcome["warnings"])),
            bound=bound,
        )

    def seconds(self, case: Case) -> float:
        sizes = {"climatology": _USUAL_YEARS} | {name: len(each.members) for name, each in case.forecasts.items()}
        size = sum(sizes.get(name, 1) for name in self.strategy.pooled) * case.clock.horizon_steps
        return super().seconds(case) * (1 + size * _MEMBER_STEP_SECONDS / _STEP_SECONDS)


@dataclass(frozen=True, eq=False)
class BoundRun(Run):
    def make(self, case: Case) -> float:
        return float(season_bound(case, self.period))


def attempt(cases: Sequence[Case], run: Run) -> Any:
    """Return the run's outcome, or a Fault."""
    try:
        return run.make(cases[run.variant])
    except InputError as error:
        return Fault(joined(map(str, error.problems)), problems=error.problems)
    except SolverError as error:
        return Fault(str(error), model=error.model)
    except Exception as error:
        return Fault(f"{type(error).__name__}: {error}", traceback=traceback.format_exc())
