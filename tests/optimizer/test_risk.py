"""Risk aversion, the flood risk limit, and what sharing releases costs."""

from itertools import pairwise

import pytest
from rivers import DAY, PENALTIES, START, one_lake, random_river

import sohopy

seeds = pytest.mark.parametrize("seed", range(8))


def plan_with(case, information=False, **options):
    varied = case.with_options({"strategies.ens": {"forecast": "ens", **options}})
    return sohopy.plan(varied, START, information=information)


def convex_river(seed, folder):
    """With unlimited outlets no overflow has to be forbidden, so each plan is one linear program."""
    draft = random_river(seed, members=8)
    for lake in draft.tables["reservoirs"].values():
        lake.pop("max_release", None)
    return draft.load(folder)


def never_rises(values):
    return all(later <= earlier + 1e-6 * abs(earlier) for earlier, later in pairwise(values))


@seeds
def test_no_aversion_is_the_plain_plan_and_more_never_raises_the_expected_value(seed, tmp_path):
    case = convex_river(seed, tmp_path)
    plain, plans = (
        sohopy.plan(case, START),
        [plan_with(case, risk_aversion=k, risk_tail=0.25) for k in (0, 0.3, 0.7, 1)],
    )
    assert (plans[0].releases, plans[0].objective) == (plain.releases, plain.objective)
    assert never_rises([plan.expected_value for plan in plans])
    assert never_rises([plan.objective for plan in plans])


@seeds
def test_sharing_more_releases_never_gains(seed, tmp_path):
    case = convex_river(seed, tmp_path)
    two_stage, multi_stage = plan_with(case, information=True), plan_with(case, tree="multi-stage")
    assert never_rises([two_stage.information.wait_and_see, two_stage.objective, multi_stage.objective])
    assert never_rises([two_stage.objective, two_stage.information.mean_forecast])


def test_the_values_of_information_by_hand(tmp_path):
    """A full lake, and a 10% chance of 200 m3/s tomorrow. The mean releases 20 today, and the members 100."""
    draft = one_lake({"dry": [0, 0], "wet": [0, 200]}, {"initial_storage": 100.0, "water_value": 300.0})
    worth = draft.but(weights={"dry": 0.9, "wet": 0.1}).plan(tmp_path, information=True).information
    assert worth.value_of_stochastic_solution == pytest.approx(80 * DAY * (0.1 * 272.5 - 0.9 * 27.5))
    assert worth.value_of_perfect_information == pytest.approx(8.64 * 0.9 * 27.5)


def test_each_value_of_information_has_its_own_sentence(run, tmp_path):
    """The same lake. The members save 80 x 0.0864 x (27.25 - 24.75), and knowing which is true 8.64 x 24.75 more."""
    draft = one_lake({"dry": [0, 0], "wet": [0, 200]}, {"initial_storage": 100.0, "water_value": 300.0})
    printed = run("plan", draft.but(weights={"dry": 0.9, "wet": 0.1}).load(tmp_path).path, "--information")[1]
    assert "on the members and not their mean is worth 17.28 MWh." in printed
    assert "which member comes true would be worth 213.8 MWh more." in printed


def town_at_risk(folder):
    """Today's release meets a tributary tomorrow, which brings 120 m3/s in one member of 20. The town takes 150."""
    draft = one_lake([0], station={"delay": 1, "in_transit": [0.0]}, town={"inflow": "side", "flood_flow": 150.0})
    members = {"dry": {"q": [0, 0], "side": [0, 0]}, "wet": {"q": [0, 0], "side": [0, 120]}}
    return draft.but(members=members, weights={"dry": 0.95, "wet": 0.05}).load(folder)


@pytest.mark.parametrize(
    ("options", "release", "chance"),
    [
        ({}, 100, 0.05),  # 5% of 2000 is less than the 172.5 that the water gains.
        ({"flood_risk": 0.04}, 30, 0),
        ({"flood_risk": [0.01, 0.1]}, 90, 0.05),  # The wettest 10% are half wet: 90 + 60 = 150.
        ({"flood_risk": [0.01, 1]}, 100, 0.05),
        ({"risk_aversion": 1.0, "risk_tail": 0.05}, 30, 0),
    ],
)
def test_risk_settings_by_hand(options, release, chance, tmp_path):
    plan = plan_with(town_at_risk(tmp_path), **options)
    assert plan.releases == {"lake": pytest.approx(release)}
    assert plan.chances.query("event == 'flood'")["probability"].iloc[1] == pytest.approx(chance)


def test_full_aversion_is_the_worst_members_value(tmp_path):
    case = one_lake({"dry": [0], "wet": [50]}).load(tmp_path)
    plan = plan_with(case, risk_aversion=1.0, risk_tail=0.5)
    assert plan.objective == pytest.approx(2354.4 + 100 * (50 - 100 * DAY))
    assert plan.expected_value == pytest.approx(plan.objective + 100 * 25 * DAY)


def test_a_flood_risk_that_cannot_be_kept_is_said(tmp_path):
    case = one_lake([200], town={"inflow": "q", "flood_flow": 150.0}, penalties=PENALTIES).load(tmp_path)
    plan = plan_with(case, flood_risk=0.1)
    assert plan.releases == {"lake": 0}
    assert "flood_risk" in plan.warnings[-1]
