"""The compiled program against the Pyomo model solved the ordinary way, and what happens when HiGHS fails."""

from dataclasses import replace

import highspy
import pyomo.environ as pyo
import pytest
from exact import instance_of
from rivers import START, one_lake, random_river

import sohopy
from sohopy.optimizer.optimizer import Optimizer

STRATEGIES = [
    {},
    {"known_steps": 2, "known_inflow": "mean"},
    {"tree": "multi-stage"},
    {"risk_aversion": 0.5, "risk_tail": 0.3, "flood_risk": [0.2, 0.5]},
]


@pytest.mark.parametrize("seed", range(16))
def test_the_compiled_program_agrees_with_pyomo(seed, tmp_path):
    draft = random_river(seed)
    draft.tables["strategies"] = {"ens": {"forecast": "ens", **STRATEGIES[seed % 4]}}
    case = draft.load(tmp_path)
    model = sohopy.build_model(case, START)
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model))
    assert sohopy.plan(case, START).objective == pytest.approx(pyo.value(model.objective - model.correction), rel=1e-7)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_a_written_model_solves_to_the_hand_worked_objective(suffix, run, tmp_path):
    """Two days at full turbines, 4708.8 MWh, and 50 - 17.28 hm3 left at 100."""
    path = tmp_path / f"plan.{suffix}"
    assert run("plan", one_lake([0, 0]).write(tmp_path), "--model", path)[0] == 0
    highs = highspy.Highs()
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(4708.8 + 3272)
    assert "reservoir_balance" in path.read_text()


def test_a_failed_solve_is_tried_again_from_cold(monkeypatch, tmp_path):
    calls, solve = [], highspy.Highs.run
    monkeypatch.setattr(highspy.Highs, "run", lambda highs: calls.append(1) or (len(calls) > 1 and solve(highs)))
    assert one_lake([0, 0]).plan(tmp_path).releases == {"lake": 100}


def test_a_bound_that_highs_refuses_is_not_planned_on(tmp_path):
    """HiGHS keeps the old bounds when it is given one of 1e20 or more, and calls the old program optimal."""
    instance, optimizer = instance_of(one_lake([10, 10]).load(tmp_path)), Optimizer(60)
    optimizer.optimise(instance)
    with pytest.raises(sohopy.InputError, match=r"lake: the inflow of 1e\+22"):
        optimizer.optimise(replace(instance, inflows=1e21 * instance.inflows))
    assert optimizer.optimise(instance).orders["release"][0, 0, 0] == pytest.approx(100)


def test_a_time_limit_is_reported_with_the_model_and_no_plan(run, monkeypatch, tmp_path):
    draft = random_river(1, members=30)
    draft.tables["solver"] = {"time_limit": 1e-12}
    monkeypatch.chdir(tmp_path)
    status, output, errors = run("plan", draft.write(tmp_path), "--json")
    assert (status, output) == (1, "")
    assert "Time limit" in errors and "sohopy-failed-1.mps" in errors
    highs = highspy.Highs()
    highs.readModel("sohopy-failed-1.mps")
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
