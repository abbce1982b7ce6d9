"""What spares a plan or a season time may change none of its figures."""

import signal
from itertools import count
from unittest.mock import Mock

import highspy
import numpy as np
import pytest
from exact import instance_of
from random_rivers import any_river
from rivers import START, one_lake, random_river

import sohopy
from sohopy.optimizer.backend.highs import Highs
from sohopy.optimizer.backend.linear_program import GOAL, LinearProgram
from sohopy.optimizer.backend.solver import Solver
from sohopy.optimizer.formulation.member import inputs_of
from sohopy.optimizer.optimizer import Optimizer
from sohopy.system.arrays import weighted_quantiles


@pytest.mark.parametrize("seed", [1, 2, 3, 6, 7])
def test_a_lake_fills_alike_in_sweeps_and_step_by_step(seed, tmp_path):
    """A long run is filled in sweeps, and a short one step by step."""
    case = any_river(seed, steps=30).load(tmp_path)
    found = sohopy.simulate(case, "rule", bound=False).steps.select_dtypes(float)
    expected = sohopy.simulate(case, "rule", end=found.index[11], bound=False).steps.select_dtypes(float)
    found, expected = found[:9].align(expected[:9], join="inner")  # A deficit has a column only if it comes.
    assert found.to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-7, nan_ok=True)


@pytest.mark.parametrize("seed", [7, 11])
def test_a_season_skips_only_the_ties_that_cannot_change_its_orders(seed, tmp_path):
    instance = instance_of(random_river(seed, members=4, horizon=6).load(tmp_path).with_options({"price": 1.0}))
    found, expected = (Optimizer(60).optimise(instance, first_orders_only=only).orders for only in (True, False))
    assert found["release"][..., 0] == pytest.approx(expected["release"][..., 0], abs=1e-5)


def test_weighted_quantiles_are_those_of_numpy():
    rng, levels = np.random.default_rng(0), [0.0, 0.05, 0.25, 0.5, 0.95, 1.0]
    values = rng.normal(size=(20, 3, 4))
    for weights in (np.full(20, 0.05), rng.random(20) * (rng.random(20) < 0.7)):
        expected = np.quantile(values, levels, axis=0, weights=weights, method="inverted_cdf")
        assert np.array_equal(weighted_quantiles(values, weights, levels), expected)


def test_only_the_largest_lakes_are_explained_where_the_case_asks(tmp_path):
    draft = next(each for each in map(random_river, count()) if len(each.tables["reservoirs"]) > 1)
    whole, calls = sohopy.plan(case := draft.load(tmp_path), START), []
    largest = max(case.river.reservoirs, key=lambda lake: case.river.reservoirs[lake].capacity)
    case = case.with_options({"solver": {"explained_lakes": 1}})
    short = sohopy.plan(case, START, progress=lambda *parts: calls.append(parts))
    assert (short.releases, short.water_values, calls) == (whole.releases, whole.water_values, [(1, 2)])
    for reason, full in zip(short.reasons, whole.reasons, strict=True):
        assert reason.text == full.text if reason.reservoir == largest else "was not worked out" in reason.text


def test_a_lake_that_is_not_planned_again_still_has_its_limit_and_the_dual(tmp_path):
    """A m3/s for a day makes 23.544 MWh, and takes 0.0864 hm3 that are worth 300 each."""
    draft = one_lake([0, 0], {"water_value": 300.0}, town={"min_flow": 10.0}, solver={"explained_lakes": 0})
    (reason,) = draft.plan(tmp_path).reasons
    assert (reason.limit, reason.element, reason.more_by) == ("min_flow", "town", None)
    assert reason.worth == pytest.approx(23.544 - 300 * 0.0864)


def test_ctrl_c_stops_highs_in_the_middle_of_a_long_solve(monkeypatch, tmp_path):
    instance = instance_of(one_lake([0, 0]).load(tmp_path))
    monkeypatch.setattr(highspy, "Highs", Mock(return_value=(pressing := highspy.Highs())))
    pressing.cbSimplexInterrupt += lambda _: signal.raise_signal(signal.SIGINT)
    highs = Highs({"presolve": "off"})
    highs.passModel(*LinearProgram.of(Solver(60), instance, inputs_of(instance)).aimed(GOAL).model())
    highs.set_options({"presolve": "off"})
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell's background jobs ignore Ctrl-C.
    try:
        with pytest.raises(KeyboardInterrupt):
            highs.run(interruptible=True)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert highs.getModelStatus().name == "kInterrupt"
