"""One season: each step's orders applied to the observed inflows."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.errors import Problem, collecting, raise_any
from sohopy.series.gaps import straddle_warnings
from sohopy.simulation.simulator import route, state_after
from sohopy.simulation.trace import Orders
from sohopy.simulation.violations import Violation, limits_table, violations_of
from sohopy.simulation.worth import replay
from sohopy.studies.planning.market import imbalance_warnings, selling
from sohopy.studies.seasons.accounts import Accounts, settle, tail_warnings
from sohopy.studies.seasons.hindsight import Hindsight
from sohopy.studies.seasons.outlooks import OutlookLog, Outlooks
from sohopy.studies.seasons.policies import Planned, Policy, policy_for, policy_problems
from sohopy.system.arrays import Floats
from sohopy.system.casefile.strategy import Strategy
from sohopy.system.time.clock import Period, time_label


@dataclass(frozen=True, eq=False)
class Season:
    """`steps` and `limits` have a row for each step. `bound` and `outlooks` are None where not asked for."""

    start: pd.Timestamp
    end: pd.Timestamp
    accounts: Accounts
    violations: tuple[Violation, ...]
    steps: pd.DataFrame
    limits: pd.DataFrame
    warnings: tuple[str, ...]
    bound: float | None = None
    outlooks: Outlooks | None = None

    def as_dict(self) -> dict[str, Any]:
        dates = {"start": time_label(self.start), "end": time_label(self.end)}
        violations = [violation.as_dict() for violation in self.violations]
        return {**dates, **self.accounts.as_dict(), "bound": self.bound, "violations": violations}


def run_season(
    case: Case, strategy: Strategy, period: Period, tick: Callable[[], object] = lambda: None, *, outlooks: bool = False
) -> Season:
    """`tick` is called after each step."""
    problems: list[Problem] = []
    log = OutlookLog() if outlooks else None
    with collecting(problems):
        season = Hindsight.of(case, period)
    with collecting(problems):
        problems += policy_problems(case, strategy, period)
    raise_any(problems)
    policy = policy_for(case, strategy, period, log)
    orders, ledger = _operate(season, policy, tick), season.instance
    if strategy.trades and isinstance(policy, Planned):
        ledger = selling(case, ledger, period.first, policy.sold)
    run = replay(ledger, orders)
    accounts, steps = settle(season, run)
    violations = violations_of(run, season.times)
    limits = limits_table(run.trace, season.conditions, season.times)
    warnings = (
        *season.opening.warnings,
        *straddle_warnings(case.observed, season.times),
        *imbalance_warnings(run, season.times),
        *policy.warnings(),
        *tail_warnings(season, run),
    )
    checked = log.against(run) if log else None
    return Season(period.first, period.last, accounts, violations, steps, limits, warnings, outlooks=checked)


def _operate(season: Hindsight, policy: Policy, tick: Callable[[], object]) -> Orders:
    """The policy sees each step's state before that step's inflow, and never a later one."""
    whole, state = season.instance, season.opening.state
    orders: dict[str, Floats] = defaultdict(lambda: np.zeros_like(whole.inflows))
    for step in range(whole.steps):
        ahead = season.by_tick.window(whole.grid.edges[step], whole.river.clock.horizon_ticks + whole.river.tail_ticks)
        now = np.s_[:, :, step : step + 1]
        for name, order in policy.order(step, state, ahead).items():
            orders[name][0, :, step:] = order[:, np.newaxis]  # The last orders hold on through the tail.
        conditions = season.conditions.window(step, 1)
        today = replace(whole, conditions=conditions, state=state, inflows=whole.inflows[now], steps=1)
        state = state_after(route(today, {name: flows[now] for name, flows in orders.items()}))
        tick()
    return dict(orders)
