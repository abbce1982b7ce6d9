"""Pumped storage beside PyPSA, and what whole units cost.

PyPSA runs in the Python that SOHOPY_PYPSA names, or else in this one. All times are CPU time.
"""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import sohopy
from benchmarks.measure import Figure
from benchmarks.rivers import season_of
from sohopy.optimizer.backend.template import compile_member

_WEEK, _EVERY, _AGREEMENT = 168, 14, 1e-6
_HOUR = 0.0036  # hm3 in one m3/s for an hour
_HOURS = pd.date_range("2024-05-06", periods=2 * _WEEK, freq="1h", name="time")
_SHAPE = {0: 52, 3: 34, 5: 42, 8: 104, 10: 70, 13: 28, 16: 58, 19: 138, 21: 96, 24: 52}
_UNIT = {"min_flow": 30.0, "max_flow": 50.0, "start_cost": 900.0, "running": 0}
_UNITS = {
    "alike": [{"count": 4, **_UNIT}],
    "alike, with a curve": [{"count": 4, **_UNIT, "efficiency": [[30, 0.86], [42, 0.93], [50, 0.91]]}],
    "all different": [_UNIT | {"min_flow": 24.0 + 4 * k, "efficiency": 0.9 - 0.01 * k} for k in range(4)],
}


def figures() -> list[Figure]:
    return [_against_pypsa(), *(_with_units(name, units) for name, units in _UNITS.items())]


def _prices(members: int) -> np.ndarray:
    noise = pd.DataFrame(np.random.default_rng(1).normal(0, 35, (len(_HOURS), members))).ewm(alpha=0.25).mean()
    return np.maximum(np.interp(_HOURS.hour, list(_SHAPE), list(_SHAPE.values())) + noise.to_numpy().T, 1.0)


def _case(horizon: int, members: int, station: dict[str, Any]) -> sohopy.Case:
    """With one member the prices are known."""
    prices = _prices(members)
    upper = {"inflow": "creek", "to": "station", "capacity": 5.0, "initial_storage": 2.0, "water_value": 65_000.0}
    settings = {
        "format": 1,
        "price": "spot",
        "time": {"step": "1h", "horizon": horizon, "seasons": [[_HOURS[0], _HOURS[horizon - 1]]]},
        "reservoirs": {
            "upper": upper,
            "lower": {"capacity": 12.0, "initial_storage": 5.0, "max_release": 0, "water_value": 0},
        },
        "plants": {"station": {"to": "lower", "head": 400.0, "efficiency": 0.9, **station}},
        "pumps": {"pump": {"from": "lower", "to": "upper", "head": 400.0, "efficiency": 0.86, "max_flow": 140.0}},
        "observed": [{"data": pd.DataFrame({"creek": 2.0, "spot": prices[0]}, _HOURS)}],
        "strategies": {"known": {"forecast": "perfect"}},
    }
    if members > 1:
        inflows = np.random.default_rng(2).gamma(4, 0.5, (members, 1)).repeat(horizon, axis=1)
        rows = [
            (_HOURS[0], _HOURS[hour], site, member, values[member, hour])
            for site, values in (("spot", prices), ("creek", inflows))
            for member in range(members)
            for hour in range(horizon)
        ]
        table = pd.DataFrame(rows, columns=["issue_time", "valid_time", "site", "member", "flow"])
        settings |= {"forecasts": {"ensemble": {"data": table}}, "strategies": {"ensemble": {"forecast": "ensemble"}}}
    return sohopy.build_case(settings)


def _cpu(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _against_pypsa() -> Figure:
    """sohopy's time is that of the whole season, with its compiling and simulating. PyPSA solves some of its plans."""
    case = _case(_WEEK, 1, {"max_flow": 200.0})
    season = season_of(case)
    ends = season().steps[["upper.storage_hm3", "lower.storage_hm3"]].to_numpy()
    starts = {hour: ends[hour - 1] for hour in range(1, _WEEK, _EVERY)}
    ours = [
        sohopy.plan(case, _HOURS[hour], storage={"upper": hm3[0], "lower": hm3[1]}).objective
        for hour, hm3 in starts.items()
    ]
    theirs = _pypsa(
        [
            {"prices": _prices(1)[0, hour : hour + _WEEK].tolist(), "storages": list(hm3 / _HOUR)}
            for hour, hm3 in starts.items()
        ]
    )
    if (gap := np.abs(np.divide(theirs["objectives"], ours) - 1).max()) > _AGREEMENT:
        raise RuntimeError(f"PyPSA's objective differs by {gap:.1e} of sohopy's, so it solves another program.")
    own, other = min(_cpu(season) for _ in range(2)) / _WEEK, theirs["seconds"] / len(starts)
    detail = f"{1000 * other:.0f} ms and {1000 * own:.1f} ms a plan; objectives agree to {gap:.0e}"
    return Figure(
        f"Times faster than PyPSA {theirs['version']}: a week of pumped storage", other / own, 5, True, detail
    )


def _pypsa(plans: list[dict[str, list[float]]]) -> dict[str, Any]:
    plant = {"upper": 5.0 / _HOUR, "lower": 12.0 / _HOUR, "inflow": 2.0, "water_value": 65_000.0 * _HOUR}
    plant |= {"turbine": 200.0, "pump": 140.0, "made": 0.00981 * 400 * 0.9, "taken": 0.00981 * 400 / 0.86}
    command = [os.environ.get("SOHOPY_PYPSA", sys.executable), "-P", str(Path(__file__).with_name("rival_pypsa.py"))]
    done = subprocess.run(
        command, input=json.dumps({"plant": plant, "plans": plans}), stdout=subprocess.PIPE, text=True, check=True
    )
    return dict(json.loads(done.stdout.splitlines()[-1]))


def _with_units(name: str, units: list[dict[str, Any]]) -> Figure:
    """Each plan is made from cold, with its compiling and its reasons."""
    cases = [_case(24, 20, station) for station in ({"max_flow": 200.0}, {"units": units})]

    def cold(case: sohopy.Case) -> float:
        compile_member.cache_clear()
        return _cpu(lambda: sohopy.plan(case))

    plain, whole = np.min([[cold(case) for case in cases] for _ in range(3)], axis=0)
    plan = sohopy.plan(cases[1])
    detail = f"{whole:.2f} s, {plain:.2f} s; at most {plan.commitment_gap / plan.objective:.2%} short of the optimum"
    return Figure(f"A day ahead with 20 members: 4 units, {name}, against none", whole / plain, 10, False, detail)
