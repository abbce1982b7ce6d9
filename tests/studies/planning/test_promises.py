"""The four promises of docs/promises.md, on random rivers. SOHOPY_SEEDS=500 tries that many."""

import os

import pyomo.environ as pyo
import pytest
from exact import breaches_of, instance_of, least_breaches, most_money
from pytest import approx
from random_rivers import any_river
from rivers import START

import sohopy
from sohopy.optimizer.optimizer import Optimizer


def seeds(count, *hard):
    return pytest.mark.parametrize("seed", sorted({*range(int(os.environ.get("SOHOPY_SEEDS", count))), *hard}))


def optimum_of(case):
    return Optimizer(60).optimise(instance_of(case))


@seeds(10, 12, 191, 307, 363)  # HiGHS must branch; a lake must run dry (twice); two kinds have one price.
def test_no_limit_is_broken_for_money_and_no_flood_peaks_higher_than_it_must(seed, tmp_path):
    case = any_river(seed, curves=False, penalties={}).load(tmp_path)
    found, least = breaches_of(case, optimum_of(case).replay), least_breaches(case)
    assert found == approx(least, rel=1e-4, abs=1e-3 * case.clock.volume)


@seeds(5)
def test_a_thousandfold_price_buys_no_breach(seed, tmp_path):
    """The breaches that count are the same whatever the energy would earn in the dearest step."""
    draft = any_river(seed, curves=False, penalties={})
    usual = breaches_of(case := draft.load(tmp_path), optimum_of(case).replay)
    dearest = max(draft.tables["price"], key=draft.tables["price"].get)
    draft.tables["price"][dearest] = 1000 * abs(draft.tables["price"][dearest])
    case = draft.load(tmp_path)
    assert breaches_of(case, optimum_of(case).replay) == approx(usual, rel=1e-4, abs=1e-3 * case.clock.volume)


@seeds(9, 366)  # It pays to empty a lake that evaporates.
def test_with_the_users_prices_the_plan_is_the_best_trade(seed, tmp_path):
    case = any_river(seed, curves=False).load(tmp_path)
    instance = instance_of(case)
    assert optimum_of(case).objective == approx(most_money(instance), rel=1e-5, abs=0.1 * instance.layout.stake)


@seeds(12)
def test_the_river_delivers_what_the_program_counted_on(seed, tmp_path):
    """The simulator gives the objective. The program must see the same, and its head iterations must converge."""
    case = any_river(seed, penalties={} if seed % 2 else None).load(tmp_path)
    optimum = optimum_of(case)
    assert not optimum.doubts
    if case.river.is_linear:
        assert optimum.mean("utility") == approx(optimum.utility, rel=1e-6, abs=1e-3 * optimum.instance.layout.stake)


def units_of(plan):
    schedule = plan.power_schedule
    return schedule.loc[schedule["unit"] != "", ["chance_of_running"]] if plan.units else schedule.iloc[:0, :0]


@seeds(8)
def test_each_figure_in_a_reason_is_what_fixing_that_release_costs(seed, tmp_path):
    draft = any_river(seed, curves=seed % 3 == 2, penalties={} if seed % 2 else None, members=1 + seed % 4 // 2 * 2)
    for lake in draft.tables["reservoirs"].values():
        lake.pop("fixed_release", None)  # The cost of fixing would count the case's own fixed releases too.
    plan = sohopy.plan(case := draft.load(tmp_path), START)
    reason = plan.reasons[seed % len(plan.reasons)]
    for sign, by, loss in ((1, reason.more_by, reason.loss_if_more), (-1, reason.less_by, reason.loss_if_less)):
        if by:
            release = max(plan.releases[reason.reservoir] + sign * by, 0.0)
            fixed = sohopy.plan(case, START, fix={reason.reservoir: release})
            if not units_of(fixed).equals(units_of(plan)):
                continue  # A reason holds with the same units running.
            cost = fixed.cost_of_fixing
            assert cost == (None if loss is None else approx(loss * by, rel=1e-3, abs=1e-6 * abs(plan.objective)))
            assert cost is None or cost >= 0


@seeds(4)
def test_the_optimum_of_the_model_is_the_objective(seed, tmp_path):
    case = any_river(seed, curves=seed % 4 > 1, penalties={} if seed % 2 else None, members=1 + seed % 3).load(tmp_path)
    model = sohopy.build_model(case, START)
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model))
    optimum, economics = optimum_of(case), case.economics
    near = {"rel": 1e-6, "abs": 1e-2 * optimum.instance.layout.stake}
    assert pyo.value(model.objective) == approx(optimum.objective, **near)
    if economics.steering is economics:
        # The constant would hide any error, so it may hold only what the chords and the tangents miss.
        sales = optimum.instance.weights @ abs(optimum.replay.revenue).sum(axis=1)
        assert abs(model.correction.value) <= near["abs"] + (1e-6 if case.river.is_linear else 1e-2) * sales
