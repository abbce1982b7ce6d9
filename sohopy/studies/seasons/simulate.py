"""Replay seasons under one strategy."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import Any

import pandas as pd

from sohopy.case import Case
from sohopy.errors import Problem, collecting, raise_any
from sohopy.logs import logs_warnings
from sohopy.studies.dates import When, periods_of
from sohopy.studies.planning.planner import require_river
from sohopy.studies.results import Provenance, Result, once_each
from sohopy.studies.seasons.accounts import Accounts
from sohopy.studies.seasons.hindsight import bound_warnings, check_bound_size, season_bound
from sohopy.studies.seasons.outlooks import Outlooks, require_outlooks
from sohopy.studies.seasons.season import Season, run_season
from sohopy.system.time.wall_clock import in_local_time

Progress = Callable[[int, int], object]


@dataclass(frozen=True, eq=False, kw_only=True)
class Simulation(Result):
    """Each season has its own accounts, violations, steps and bound."""

    strategy: str
    seasons: tuple[Season, ...]

    @property
    def accounts(self) -> Accounts:
        """The totals over all seasons."""
        return Accounts.total([season.accounts for season in self.seasons])

    @property
    def bound(self) -> float | None:
        """The best value that any operation could reach."""
        bounds = [season.bound for season in self.seasons if season.bound is not None]
        return sum(bounds) if bounds else None

    @property
    def steps(self) -> pd.DataFrame:
        """One row a step. Storage is at the end of the step."""
        return pd.concat(season.steps for season in self.seasons)

    @property
    def limits(self) -> pd.DataFrame:
        return pd.concat(season.limits for season in self.seasons)

    @cached_property
    def outlooks(self) -> Outlooks | None:
        """Every plan's outlook and chances, and how well they held, if they were asked for."""
        kept = [season.outlooks for season in self.seasons if season.outlooks]
        return Outlooks.joined(kept) if kept else None

    def _fields(self) -> dict[str, Any]:
        seasons = [season.as_dict() for season in self.seasons]
        checks = self.outlooks.as_dict() if self.outlooks else {}
        return {"strategy": self.strategy, **self.accounts.as_dict(), "bound": self.bound, "seasons": seasons, **checks}

    def tables(self) -> dict[str, pd.DataFrame]:
        seasons = pd.DataFrame([season.as_dict() for season in self.seasons]).drop(columns="violations")
        tables = {"steps": self.steps.reset_index(), "seasons": seasons, "limits": self.limits.reset_index()}
        return tables | (self.outlooks.tables() if self.outlooks else {})


@logs_warnings
@in_local_time
def simulate(
    case: Case,
    strategy: str | None = None,
    *,
    start: When | None = None,
    end: When | None = None,
    bound: bool = True,
    outlooks: bool = False,
    progress: Progress | None = None,
) -> Simulation:
    """Plan each step of every season, and apply each plan's first releases to the observed inflows.

    Parameters
    ----------
    case : Case
        The river, its forecasts and its observed inflows.
    strategy : str, optional
        The name of a strategy or a forecast. By default it is the first of the `[strategies]`, or else "auto".
    start, end : str or date, optional
        The first and last steps to run, in place of the case's seasons.
    bound : bool, optional
        Whether also to solve each season with hindsight, for the best value that any operation could reach.
    outlooks : bool, optional
        Whether to keep every plan's outlook and chances, and check them against what then happened.
    progress : callable, optional
        It is called after each step, with the steps done and the steps in all.

    Returns
    -------
    Simulation
        The accounts, violations and steps of each season.

    Examples
    --------
    >>> import sohopy
    >>> run = sohopy.simulate(sohopy.load_case(sohopy.write_example("river")), "mean")
    >>> run.strategy, len(run.seasons)
    ('mean', 1)
    """
    require_river(case)
    name, settings = case.strategy(strategy)
    periods = periods_of(case, start, end)
    for period in periods if bound else ():
        check_bound_size(case, period)
    if outlooks:
        require_outlooks(case, name, settings, periods)
    done, total = count(1), sum(len(period.times(case.clock.step)) for period in periods)
    seasons: list[Season] = []
    problems: list[Problem] = []
    for period in periods:
        with collecting(problems):
            season = run_season(
                case, settings, period, lambda: progress and progress(next(done), total), outlooks=outlooks
            )
            seasons.append(replace(season, bound=season_bound(case, period)) if bound else season)
    raise_any(problems)
    warnings = [*(w for season in seasons for w in season.warnings), *case.warnings, *(bound_warnings(case) * bound)]
    provenance = Provenance.of(case, strategy=name, start=start, end=end, outlooks=outlooks or None)
    return Simulation(provenance=provenance, warnings=once_each(warnings), strategy=name, seasons=tuple(seasons))
