"""The rivers that the benchmarks run: the Gatineau on its observed inflows, with synthetic ensembles of any size."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any
from unittest.mock import patch

import highspy
import numpy as np
import pandas as pd

import sohopy
from sohopy.optimizer.backend.template import compile_member
from sohopy.series import ForecastArchive

CASE = Path(__file__).parents[1] / "cases" / "gatineau" / "case.toml"
_HANDING = ("passModel", "setBasis", "changeColsCost", "changeColsBounds", "changeRowsBounds", "getSolution")
_ERROR_A_DAY = 0.12  # Of the logarithm of the flow; the errors add up with the lead.


@cache
def _bundled() -> sohopy.Case:
    return sohopy.load_case(CASE)


def gatineau(members: int, *, head: bool = False, options: dict[str, Any] | None = None) -> sohopy.Case:
    """The 108 days of autumn 2003, at fixed heads unless `head`."""
    fixed = {f"plants.{plant}.{key}": None for plant in _bundled().river.plants for key in ("forebay", "tailwater")}
    alone = {"strategies": {"ensemble": {"forecast": "ensemble"}}}
    return with_ensemble(_bundled().with_options({**alone, **({} if head else fixed), **(options or {})}), members)


def with_ensemble(case: sohopy.Case, members: int) -> sohopy.Case:
    """Each member is the observed flow times a random walk, partly shared by the sites and by the members."""
    clock, sites, rng = case.clock, case.river.sites, np.random.default_rng(0)
    issues = pd.date_range(clock.seasons[0].first, clock.seasons[-1].last, freq=clock.step)
    shape = (len(issues), clock.horizon, members, len(sites))
    weights = np.full((len(issues), members), 1 / members)
    archive = ForecastArchive(
        issues, issues, clock.step, sites, tuple(map(str, range(members))), np.zeros(shape), weights
    )
    errors = sum(
        share * rng.normal(size=shape[:axes] + (1,) * (4 - axes)) for axes, share in ((2, 0.5), (3, 0.8), (4, 0.3))
    )
    factors = np.exp(_ERROR_A_DAY * np.sqrt(clock.days) * np.cumsum(errors, axis=1))
    flows = archive.outcomes(case.observed)[:, :, np.newaxis] * factors
    return replace(case, forecasts={"ensemble": replace(archive, flows=flows, synthetic=True)})


def season_of(case: sohopy.Case) -> Callable[[], sohopy.Simulation]:
    """The whole job, compilation included. The bound is left out, as no rival computes it."""
    name = "ensemble" if "ensemble" in case.strategies else next(iter(case.strategies))

    def run() -> sohopy.Simulation:
        compile_member.cache_clear()
        return sohopy.simulate(case, name, bound=False)

    return run


@dataclass
class SolverTime:
    """Seconds in `Highs.run`, and in the calls that hand a program over or fetch its solution."""

    solving: float = 0.0
    handing: float = 0.0


@contextmanager
def solver_time() -> Iterator[SolverTime]:
    spent = SolverTime()

    def timed(call: Callable[..., Any], account: str) -> Callable[..., Any]:
        def method(*arguments: Any) -> Any:
            start = time.process_time()
            result = call(*arguments)
            setattr(spent, account, getattr(spent, account) + time.process_time() - start)
            return result

        return method

    with ExitStack() as stack:
        for name, account in {"run": "solving", **dict.fromkeys(_HANDING, "handing")}.items():
            stack.enter_context(patch.object(highspy.Highs, name, timed(getattr(highspy.Highs, name), account)))
        yield spent
