"""The choice of units, against a search of all schedules that shares nothing with the optimizer."""

from itertools import product

import numpy as np
import pytest
from machines import HOUR, MW, pumped_storage, unit, with_units
from rivers import START

import sohopy
from sohopy.optimizer import mip, optimizer

LOT = 10  # Every flow and storage is a multiple of these m3/s, and so the best flows of any schedule are too.


def drawn_day(seed, kinds=2, hours=24):
    rng = np.random.default_rng(seed)
    units = [
        {
            "count": int(rng.integers(1, 3)),
            "min_flow": LOT * (low := int(rng.integers(1, 5))),
            "max_flow": LOT * (low + int(rng.integers(0, 3))),
            "efficiency": round(rng.uniform(0.8, 0.95), 2),
            "start_cost": int(rng.choice([0, 100, 600])),
            "running": int(rng.integers(2)),
        }
        for _ in range(kinds)
    ]
    prices = (20 + 25 * np.sin(np.arange(hours) / 2) + rng.normal(0, 12, hours)).round(2).tolist()
    return units, prices, (LOT * rng.integers(0, 5, hours)).tolist(), int(rng.integers(5, 30))


def ways_to_run(units, counts):
    """The most MW that those units make of each flow that they can take, in lots."""
    ranges = [range(n * u["min_flow"] // LOT, n * u["max_flow"] // LOT + 1) for u, n in zip(units, counts, strict=True)]
    ways = {}
    for flows in product(*ranges):
        power = sum(MW * LOT * flow * each["efficiency"] for flow, each in zip(flows, units, strict=True))
        ways[sum(flows)] = max(ways.get(sum(flows), 0.0), power)
    return ways


def best_of_all_schedules(units, prices, inflows, start, top, per_lot, pump=0):
    """Try every set of units, flow and spill in every hour, from every state. `pump` lots can be lifted at 80%."""
    sets = list(product(*(range(each["count"] + 1) for each in units)))
    later = dict.fromkeys(sets, per_lot * np.arange(top + 1))
    for price, inflow in zip(reversed(prices), reversed(inflows), strict=True):
        running = {}
        for counts in sets:
            kept = np.maximum.accumulate(later[counts])  # Any of the water that is left may be spilled.
            moves = {-flow: price * power for flow, power in ways_to_run(units, counts).items()}
            moves |= {lots: -price * MW * LOT * lots / 0.8 for lots in range(1, pump + 1) if not any(counts)}
            left = {move: np.arange(top + 1) + inflow // LOT + move for move in moves}
            values = [np.where(left[m] < 0, -np.inf, moves[m] + kept[np.clip(left[m], 0, top)]) for m in moves]
            running[counts] = np.max(values, axis=0)
        costs = np.array([each["start_cost"] for each in units])
        later = {
            before: np.max([running[now] - costs @ np.maximum(np.subtract(now, before), 0) for now in sets], axis=0)
            for before in sets
        }
    return later[tuple(each["running"] for each in units)][start]


def lake_of(start):
    return {"capacity": 30 * LOT * HOUR, "initial_storage": start * LOT * HOUR, "water_value": 15 * MW / HOUR}


@pytest.mark.parametrize("seed", range(4))
def test_a_day_of_hours_is_solved_exactly(seed, tmp_path):
    units, prices, inflows, start = drawn_day(seed)
    plan = with_units(prices, units, lake_of(start), flows=inflows).plan(tmp_path)
    best = best_of_all_schedules(units, prices, inflows, start, 30, 15 * MW * LOT)
    assert (plan.objective, plan.commitment_gap) == pytest.approx((best, 0), rel=1e-6)


@pytest.mark.parametrize("seed", range(4, 6))
def test_so_is_a_day_with_a_pump(seed, tmp_path):
    units, prices, _, start = drawn_day(seed)
    lower, pump = {"capacity": 100.0, "initial_storage": 50.0}, {"max_flow": 4 * LOT}
    draft = pumped_storage(prices, lake_of(start), lower, pump, {"units": units, "max_flow": 1000.0})
    best = best_of_all_schedules(units, prices, [0] * 24, start, 30, 15 * MW * LOT, pump=4)
    assert draft.plan(tmp_path).objective == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_the_gap_of_a_large_plan_covers_what_it_loses(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(optimizer, "EFFORT", 0)
    units, prices, inflows, start = drawn_day(seed)
    plan = with_units(prices, units, lake_of(start), flows=inflows).plan(tmp_path)
    best = best_of_all_schedules(units, prices, inflows, start, 30, 15 * MW * LOT)
    assert 0.95 * best <= plan.objective <= best * (1 + 1e-9) <= (plan.objective + plan.commitment_gap) * (1 + 1e-5)


def test_rounding_stops_a_pump_for_the_reserve_and_needs_no_branch_and_cut(tmp_path, monkeypatch):
    """Fractions would pump and keep the reserve in the same hour."""
    monkeypatch.setattr(mip, "mixed_integer", None)
    case = sohopy.load_case(sohopy.write_example(tmp_path, "pumped-storage"))
    assert sohopy.plan(case, "2024-05-06T16:00").violations == ()


def test_a_unit_with_poor_part_load_is_not_taken_for_a_better_one(tmp_path):
    """The unit first unit makes 62 x 0.981 MW of 80 m3/s, and its hull would promise 73. The second makes 68."""
    curve = [[40, 0.5], [60, 0.55], [100, 1.0]]
    units = [unit(min_flow=40.0, efficiency=curve), unit(min_flow=80.0, max_flow=80.0, efficiency=0.85)]
    plan = with_units([20], units, {"initial_storage": 80 * HOUR, "water_value": 0.0}).plan(tmp_path)
    assert (plan.units, plan.objective) == ({"station": (0, 1)}, pytest.approx(20 * MW * 68))


def test_the_model_of_a_plan_has_its_objective(tmp_path):
    import pyomo.environ as pyo

    case = with_units([30, 5, 30], [unit(start_cost=500.0)]).load(tmp_path)
    pyo.SolverFactory("highs").solve(model := sohopy.build_model(case, START))
    assert pyo.value(model.objective - model.correction) == pytest.approx(sohopy.plan(case, START).objective)
