"""Floods, where the priorities, the regimes and the units all meet. The two cases in cases/ are made up."""

from pathlib import Path

import highspy
import pytest
from rivers import one_lake

import sohopy
from sohopy.optimizer.optimizer import EFFORT

CASES = Path(__file__).parent / "cases"


@pytest.mark.parametrize("penalties", [{}, {"flood": 2000.0, "overflow": 5000.0, "spill": 0.0}])
def test_the_first_release_lowers_the_peak_of_a_flood_that_must_come(penalties, tmp_path):
    """The full lake must pass 500 m3/s in two days, so any split floods alike by volume. An even one peaks lowest."""
    draft = one_lake([100, 400], {"initial_storage": 100.0}, town={"flood_flow": 100.0}, penalties=penalties)
    assert draft.plan(tmp_path).releases == {"lake": pytest.approx(250)}


@pytest.fixture(scope="module")
def crest():
    case = sohopy.load_case(CASES / "crest-in-flood").with_options({"solver": {"explained_lakes": 1}})
    return case, sohopy.plan(case, strategy="raw")


def test_fixing_a_plans_own_releases_costs_nothing(crest):
    case, free = crest
    fixed = sohopy.plan(case, strategy="raw", fix=free.releases)
    assert fixed.cost_of_fixing == pytest.approx(0, abs=1e-6 * abs(free.objective))


def test_the_worth_of_a_limit_is_a_slope_and_no_jump_between_plans(crest):
    """One m3/s for a month is 2.7 hm3. Were each of them to flood, or overflow, they would still cost under 1e9."""
    assert abs(crest[1].reasons[0].worth or 0) < 1e9


@pytest.mark.parametrize("strategy", ["five", "six"])
def test_branching_keeps_to_its_effort_whatever_the_members(strategy, monkeypatch):
    work, run = [], highspy.Highs.run

    def counted(highs):
        run(highs)
        work.append(max(highs.getInfo().mip_node_count, 0) * highs.getNumCol())

    monkeypatch.setattr(highspy.Highs, "run", counted)
    plan = sohopy.plan(sohopy.load_case(CASES / "units-in-flood"), strategy=strategy)
    assert sum(work) <= 2 * EFFORT
    assert plan.releases["L0"] == pytest.approx(44.9 + 20.9)  # The lake is far too full, so it uses all of max_rise.
