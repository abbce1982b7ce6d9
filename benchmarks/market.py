"""What bids cost in time, and what they earn at prices that were not among the members. The data are made up."""

import time
from typing import Any

import numpy as np
import pandas as pd

import sohopy
from benchmarks.measure import Figure
from sohopy.optimizer.backend.template import compile_member

_SHAPE = {0: 52, 3: 34, 5: 42, 8: 104, 10: 70, 13: 28, 16: 58, 19: 138, 21: 96, 24: 52}
_FIRST, _NOON = pd.Timestamp("2024-05-06"), "2024-05-06T12:00"
_UNITS = [
    {"count": 3, "min_flow": 32.0, "max_flow": 56.0, "efficiency": 0.92, "start_cost": 900.0, "running": 0},
    {"min_flow": 5.0, "max_flow": 30.0, "start_cost": 200.0, "running": 0},
]
_UNIT = {"min_flow": 30.0, "max_flow": 50.0, "start_cost": 900.0, "running": 0}
_TIMED = {
    "of two kinds": _UNITS,
    "with a curve": [{"count": 4, **_UNIT, "efficiency": [[30, 0.86], [42, 0.93], [50, 0.91]]}],
    "all different": [_UNIT | {"min_flow": 24.0 + 4 * k, "efficiency": 0.9 - 0.01 * k} for k in range(4)],
}
_BIDS = {"forecast": "ensemble", "bids": "12:00"}
_DAYS = 7


def figures() -> list[Figure]:
    gains = (("seven hours", 5.0, 3), ("seven hours", 5.0, 10), ("three days", 50.0, 10))
    return [*(_time(name, units) for name, units in _TIMED.items()), *(_gain(*each) for each in gains)]


def _prices(times: pd.DatetimeIndex, count: int, random: np.random.Generator) -> np.ndarray:
    """`[path, step]`: the usual day, a level for each day, and noise that remembers some four hours."""
    noise = pd.DataFrame(random.normal(size=(len(times), count))).ewm(halflife="4h", times=times).mean().to_numpy().T
    days = (times - times[0]).days
    levels = random.normal(0, 12, (count, days.max() + 1))[:, days]
    usual = np.interp(times.hour + times.minute / 60, list(_SHAPE), list(_SHAPE.values()))
    return (usual + levels + 14 * noise / noise.std()).round(2)


def _case(step: str, days: int, members: int, capacity: float) -> sohopy.Case:
    """Each day's issue knows that day's prices. Its members for the next are drawn as the real prices were."""
    per_day, random = pd.Timedelta("1D") // pd.Timedelta(step), np.random.default_rng(1)
    times = pd.date_range(_FIRST, periods=(days + 2) * per_day, freq=step, name="time")
    real, issues = _prices(times, 1, random)[0], []
    for day in range(days):
        ahead = slice(day * per_day, (day + 2) * per_day)
        prices = _prices(times, members, random)[:, ahead]
        prices[:, :per_day] = real[ahead][:per_day]
        for site, values in (("spot", prices), ("creek", np.full(prices.shape, 2.0))):
            table = pd.DataFrame(values.T, times[ahead]).melt(var_name="member", value_name="flow", ignore_index=False)
            issues.append(table.reset_index(names="valid_time").assign(site=site, issue_time=times[ahead][0]))
    upper: dict[str, Any] = {
        "inflow": "creek",
        "to": "station",
        "capacity": capacity,
        "initial_storage": 0.4 * capacity,
    }
    lower = {"capacity": 2 * capacity, "initial_storage": capacity, "max_release": 0, "water_value": 0}
    return sohopy.build_case(
        {
            "price": "spot",
            "time": {"step": step, "horizon": per_day * 3 // 2, "seasons": [[_FIRST, times[days * per_day - 1]]]},
            "reservoirs": {"upper": upper | {"water_value": 68_000.0}, "lower": lower},
            "plants": {"station": {"to": "lower", "head": 400.0, "efficiency": 0.9, "units": _UNITS}},
            "pumps": {"pump": {"from": "lower", "to": "upper", "head": 400.0, "efficiency": 0.86, "max_flow": 140.0}},
            "observed": [pd.DataFrame({"creek": 2.0, "spot": real}, times)],
            "forecasts": {"ensemble": pd.concat(issues)},
            "strategies": {"market": _BIDS, "schedule": _BIDS | {"fixed_schedule": True}},
        }
    )


def _time(kinds: str, units: list[dict[str, Any]]) -> Figure:
    """Each plan is made from cold, with its compiling and its reasons."""
    case = _case("15min", 1, 20, 5.0).with_options({"plants.station.units": units})

    def cold(strategy: str) -> float:
        compile_member.cache_clear()
        start = time.process_time()
        sohopy.plan(case, _NOON, strategy)
        return time.process_time() - start

    plain, bidding = np.min([[cold(strategy) for strategy in ("ensemble", "market")] for _ in range(2)], axis=0)
    name = f"Bids for 96 quarters, 20 members and 4 units {kinds}, against the plan without"
    return Figure(name, bidding / plain, 5, False, f"{bidding:.1f} s, {plain:.1f} s")


def _gain(lake: str, capacity: float, members: int) -> Figure:
    """The fixed schedule is the best for the members' mean prices, and is sold at the close whatever the price."""
    case = _case("1h", _DAYS, members, capacity)
    run = sohopy.simulate(case, "market")
    fixed, bound = sohopy.simulate(case, "schedule", bound=False).accounts.value, run.bound or np.nan
    detail = (
        f"{run.accounts.value / fixed - 1:+.1%} in value; {1000 * run.accounts.imbalance_gwh:.0f} MWh not delivered"
    )
    name = f"Share of the gap from a fixed schedule to the bound that bids close: a lake of {lake}, {members} members"
    return Figure(name, (run.accounts.value - fixed) / (bound - fixed), 0, True, detail)
