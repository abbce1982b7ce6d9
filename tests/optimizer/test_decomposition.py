"""Large ensembles are solved member by member. That may change the time, and nothing else."""

from contextlib import suppress
from unittest.mock import Mock

import numpy as np
import pytest
from random_rivers import any_river
from rivers import random_river
from scipy.sparse import csc_array, csr_array

from sohopy.optimizer.backend import decomposition, solver
from sohopy.optimizer.backend.bundle import Bundle, Terms
from sohopy.optimizer.backend.master import Master, StuckError
from sohopy.optimizer.backend.program import Basis, InfeasibleError, Program

STRATEGIES = [{}, {"known_steps": 2}, {"risk_aversion": 0.5}]
MOST_SOLVES = 20


class EnoughError(Exception):
    """A search on a river that is not convex can take hundreds of solves."""


@pytest.fixture
def checked(monkeypatch):
    """Decompose even the smallest program, check each answer against the whole program's, and list the outcomes."""
    outcomes, solve = [], decomposition.Decomposition.solve

    def both(self, arrays, weights, **options):
        if len(outcomes) == MOST_SOLVES:
            raise EnoughError
        outcomes.append("lost")
        try:
            found = solve(self, arrays, weights, **options)
        except InfeasibleError:
            outcomes[-1] = "infeasible"
            with pytest.raises(InfeasibleError):
                Program(60).solve(arrays)
            raise
        outcomes[-1] = "optimal"
        best = Program(60).solve(arrays).values
        assert arrays.cost @ found.values == pytest.approx(
            arrays.cost @ best, abs=1e-6 * np.abs(arrays.cost).max() + 1e-4
        )
        assert_optimal(arrays, found)
        return found

    monkeypatch.setattr(decomposition.Decomposition, "solve", both)
    monkeypatch.setattr(solver, "DECOMPOSED_FROM", 0)
    monkeypatch.setattr(decomposition, "BUNDLE_COLUMNS", 300)
    return outcomes


def assert_optimal(arrays, vertex):
    """The conditions of Karush, Kuhn and Tucker, on which the stages and the water values rely."""
    starts, shape = np.append(arrays.starts, len(arrays.values)), (len(arrays.starts), len(arrays.cost))
    matrix, (rows, columns) = csr_array((arrays.values, arrays.columns, starts), shape), vertex.duals
    noise = 1e-6 + 1e-12 * np.abs(rows).max()
    assert arrays.cost - matrix.T @ rows == pytest.approx(columns, abs=noise, rel=1e-9)
    values, duals = np.append(vertex.values, matrix @ vertex.values), np.append(columns, rows)
    above = values - np.append(arrays.lower, arrays.row_lower)
    below = np.append(arrays.upper, arrays.row_upper) - values
    assert min(above.min(), below.min()) > -2e-6
    assert max(above[duals < -1e-6].max(initial=0), below[duals > 1e-6].max(initial=0)) < 2e-6


@pytest.mark.parametrize("seed", range(8))
def test_every_solve_of_a_plan_is_that_of_the_whole_program(seed, checked, tmp_path):
    draft = any_river(seed, members=7, steps=4, curves=seed % 4 == 0, penalties={} if seed % 2 else None)
    draft.tables["strategies"] = {"ens": {"forecast": "ens", **STRATEGIES[seed % 3]}}
    with suppress(EnoughError):
        draft.plan(tmp_path)
    assert checked.count("optimal") > 2 * checked.count("lost")


@pytest.mark.parametrize(("seed", "pivots"), [(0, 1), (1, 1), (2, 1), (0, 5000), (1, 60)])
def test_bundles_change_no_release_of_a_season(seed, pivots, monkeypatch, tmp_path):
    """Later plans go on from the bundles' bases as a whole, unless that takes more than those pivots."""
    draft = random_river(seed, members=31, steps=3)
    draft.tables["strategies"] = {"ens": {"forecast": "ens", **STRATEGIES[seed % 3]}}
    expected = draft.simulate(tmp_path, bound=False).steps.filter(like="_m3s")
    monkeypatch.setattr(solver, "DECOMPOSED_FROM", 0)
    monkeypatch.setattr(decomposition, "BUNDLE_COLUMNS", 500)
    monkeypatch.setattr(solver, "NEARBY_PIVOTS", pivots)
    found = draft.simulate(tmp_path, bound=False).steps.filter(like="_m3s")
    assert found.to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-5)


def test_the_whole_program_is_solved_where_the_bundles_lead_nowhere(checked, monkeypatch, tmp_path):
    draft = random_river(0, members=9, steps=1)
    monkeypatch.setattr(solver, "DECOMPOSED_FROM", np.inf)
    expected = draft.simulate(tmp_path, bound=False).summary()["value"]
    monkeypatch.setattr(solver, "DECOMPOSED_FROM", 0)
    monkeypatch.setattr(Master, "solve", Mock(side_effect=StuckError))
    assert draft.simulate(tmp_path, bound=False).summary()["value"] == pytest.approx(expected)
    assert checked[-1] == "lost"


def test_gains_within_the_solvers_tolerance_do_not_reach_the_master():
    """Over 500 members they added up to a ray. A shared column's own gain is kept, however small."""
    basis = Basis(np.array([False, False, False, True]), np.zeros(4, dtype=bool))
    bundle = Bundle(csc_array([[1.0, 1.0, 1.0, -1.0]]), np.zeros(4, dtype=np.int64), np.array([0]), basis)
    bundle.pose(Terms(np.array([9e-8, 9e-8, -1.0, 0.0]), np.zeros(4), np.full(4, np.inf)))
    assert bundle.reduced.tolist() == [9e-8, 0.0, -1.0, 0.0]
