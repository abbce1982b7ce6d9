"""The guide curve and the risk curve, on rivers worked by hand."""

import numpy as np
import pandas as pd
import pytest
from machines import HOUR, MW, pumped_storage, unit, with_units
from random_rivers import any_river
from rivers import DAY, START, STATION, one_lake

import sohopy


def releases(draft, folder, strategy="rule", column="lake.release_m3s"):
    return draft.simulate(folder, strategy, bound=False).steps[column].tolist()


def test_the_rule_passes_on_yesterdays_inflow_and_corrects_the_storage(tmp_path):
    draft = one_lake([30, 50, 20], steps=3).but(before={"q": [10]})
    assert releases(draft, tmp_path) == pytest.approx([10, 30 + 20, 50 + 20])


def test_the_rule_orders_no_more_than_is_stored_above_the_minimum(tmp_path):
    lake = {"min_storage": 50 - 20 * DAY}
    draft = one_lake([0, 0], lake, town={"min_flow": 30.0}, steps=2).but(before={"q": [90]})
    assert releases(draft, tmp_path) == pytest.approx([20, 0])


@pytest.mark.parametrize(("room", "release"), [(200, 100), (60, 150 - 30)])
def test_the_rule_stores_what_it_would_spill_in_half_of_its_room(room, release, tmp_path):
    draft = one_lake([150], {"max_storage": 50 + room * DAY}).but(before={"q": [150]})
    assert releases(draft, tmp_path) == pytest.approx([release])


def test_the_rule_follows_a_dated_target(tmp_path):
    lake = {"target_storage": {"2024-01-01": 50 - 40 * DAY, "2024-01-02": 50 - 30 * DAY}}
    assert releases(one_lake([20, 20], lake, steps=2).but(before={"q": [20]}), tmp_path) == pytest.approx([60, 10])


@pytest.mark.parametrize(("room", "release"), [(100, 70), (10, 80)])
def test_the_rule_floods_only_to_keep_the_lake_from_overflowing(room, release, tmp_path):
    draft = one_lake([90], {"capacity": 50 + room * DAY}, town={"flood_flow": 70.0}).but(before={"q": [90]})
    assert releases(draft, tmp_path) == pytest.approx([release])


def test_the_rule_diverts_to_a_plant_all_that_the_river_can_spare(tmp_path):
    lake = {"to": "town", "diversion": {"to": "station"}}
    draft = one_lake([80], lake, {"to": "sea"}, {"min_flow": 15.0}).but(before={"q": [80]})
    draft.tables["points"]["sea"] = {}
    steps = draft.simulate(tmp_path, "rule", bound=False).steps
    assert steps[["town.flow_m3s", "station.turbined_m3s"]].iloc[0].tolist() == pytest.approx([15, 65])


def test_the_rule_diverts_what_a_canal_needs(tmp_path):
    draft = one_lake([80], {"diversion": {"to": "canal"}}).but(before={"q": [80]})
    draft.tables["points"]["canal"] = {"min_flow": 25.0}
    steps = draft.simulate(tmp_path, "rule", bound=False).steps
    assert steps[["canal.flow_m3s", "station.turbined_m3s"]].iloc[0].tolist() == pytest.approx([25, 55])


def test_the_rule_spreads_a_licence_over_its_period(tmp_path):
    licence = {"sum": {"lake.release_m3s": 1.0}, "max": 90 * DAY, "over": ["01-01", "01-03"]}
    draft = one_lake([80, 80, 80], steps=3, limits={"licence": licence}).but(before={"q": [80]})
    assert releases(draft, tmp_path) == pytest.approx([30, 30, 30])


def test_the_rule_keeps_to_a_ramp_down_the_river(tmp_path):
    draft = one_lake([80, 80], town={"max_rise": 15.0, "initial_flow": 10.0}, steps=2).but(before={"q": [80]})
    assert releases(draft, tmp_path) == pytest.approx([25, 40])


def test_the_rule_passes_on_what_the_lake_above_releases(tmp_path):
    draft = one_lake([40], {"to": "lower", "target_storage": 50 - 10 * DAY}).but(before={"q": [40]})
    draft.tables["reservoirs"]["lower"] = {"to": "station", "capacity": 9.0, "initial_storage": 5.0, "water_value": 9.0}
    assert releases(draft, tmp_path, column="lower.release_m3s") == pytest.approx([50])


@pytest.mark.parametrize(
    ("curve", "release"),
    # The lake has room for 100 m3/s for a day. By day 3 the members bring 60, 400, 700 and 1000.
    [([0], (1000 - 100) / 3), ([0, 0, 0.25], (700 - 100) / 3), ([0, 0, 0.6], (400 - 100) / 3), ([0, 0, 1], 20)],
)
def test_the_risk_curve_releases_what_keeps_the_tolerated_share_of_members_above_the_top(curve, release, tmp_path):
    members = {str(volume): [20, 20, volume - 40] for volume in (60, 400, 700, 1000)}
    strategies = {"curve": {"forecast": "ens", "risk_curve": curve}}
    draft = one_lake(
        members, {"max_storage": 50 + 100 * DAY}, {"max_flow": STATION["max_flow"] / 2}, strategies=strategies
    )
    assert releases(draft, tmp_path, "curve") == pytest.approx([release])


def test_the_risk_curve_needs_no_entry(tmp_path):
    draft = one_lake({"dry": [20, 20], "wet": [300, 20]}, {"max_storage": 50 + 100 * DAY})
    assert releases(draft, tmp_path, "efo") == pytest.approx([200])
    assert draft.plan(tmp_path, "efo").releases == pytest.approx({"lake": 200})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"forecast": "rule", "risk_curve": True}, "needs members"),
        ({"forecast": "ens", "risk_curve": [5]}, "risk curve"),
    ],
)
def test_a_bad_risk_curve_is_refused(keys, message, tmp_path):
    with pytest.raises(sohopy.InputError, match=message):
        one_lake([0], strategies={"curve": keys}).load(tmp_path)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("strategy", ["rule", "efo"])
def test_on_any_river_no_release_exceeds_the_water_above_the_minimum(seed, strategy, tmp_path):
    draft = any_river(seed, members=3)
    for lake in draft.tables["reservoirs"].values():
        lake.pop("fixed_release", None), lake.pop("min_level", None), lake.pop("initial_level", None)
        lake["min_storage"] = 0.2 * lake["capacity"]
        lake.setdefault("initial_storage", 0.25 * lake["capacity"])
    case = draft.load(tmp_path)
    steps = sohopy.simulate(case, strategy, bound=False).steps
    for name, lake in draft.tables["reservoirs"].items():
        before = np.array([lake["initial_storage"], *steps[f"{name}.storage_hm3"].iloc[:-1]])
        spare = np.maximum(before - lake["min_storage"], 0)
        assert (steps[f"{name}.release_m3s"] * case.clock.volume <= spare + 1e-9).all()


@pytest.mark.parametrize("strategy", ["rule", "efo"])
def test_a_rule_pumps_below_the_worth_of_the_water_and_generates_above_it(strategy, tmp_path):
    # Water is worth 40 a MWh before losses, so pumping pays below 32 and generating above 44.4.
    draft = pumped_storage([30, 33, 44, 45], {"water_value": 40 * MW / HOUR})
    steps = draft.simulate(tmp_path, strategy, bound=False).steps
    assert steps["pump.pumped_m3s"].tolist() == pytest.approx([100, 0, 0, 0])
    assert steps["upper.release_m3s"].tolist() == pytest.approx([0, 0, 0, 100])


@pytest.mark.parametrize(
    ("upper", "lower"), [({"capacity": 130 * HOUR}, {}), ({}, {"min_storage": 5 - 130 * HOUR})], ids=["full", "low"]
)
def test_the_rule_stops_a_pump_at_the_limit_of_either_lake(upper, lower, tmp_path):
    draft = pumped_storage([1, 1, 1], {"water_value": 40 * MW / HOUR} | upper, lower)
    assert releases(draft, tmp_path, column="pump.pumped_m3s") == pytest.approx([100, 30, 0], abs=1e-6)


def test_the_lower_lake_keeps_the_water_that_is_only_lent_to_it(tmp_path):
    draft = pumped_storage([50, 50], {"initial_storage": 1.0}, {"max_release": 500.0})
    assert releases(draft, tmp_path, column="upper.release_m3s") == pytest.approx([100, 100])
    assert releases(draft, tmp_path, column="lower.release_m3s") == pytest.approx([0, 0])


def test_the_rule_pumps_at_a_loss_to_keep_a_limit(tmp_path):
    draft = pumped_storage([50], {"min_storage": 12 * HOUR})
    assert releases(draft, tmp_path, column="pump.pumped_m3s") == pytest.approx([12])


def test_the_rule_acts_on_the_forecast_of_a_price_and_not_on_its_outcome(tmp_path):
    draft = pumped_storage([99, 10], {"water_value": 40 * MW / HOUR})
    draft = draft.but(members={"1": {"q": [0, 0], "spot": [10, 40]}})
    assert releases(draft, tmp_path, column="pump.pumped_m3s") == pytest.approx([100, 0])


def test_the_rule_holds_back_what_no_unit_could_take(tmp_path):
    draft = with_units([50] * 2, [unit(count=2)], flows=[110.0] * 2).but(before={"q": [110], "spot": [50]})
    steps = draft.simulate(tmp_path, "rule", bound=False).steps
    assert steps["station.spill_m3s"].tolist() == pytest.approx([0, 0], abs=1e-4)
    assert steps["station.turbined_m3s"].iloc[0] == pytest.approx(100)


def test_the_rule_leaves_room_below_for_what_a_crest_pours(tmp_path):
    lake = {"spillway_curve": [[0, 0], [40, 0], [100, 180]]}  # 30 m3/s at the guide
    draft = one_lake([80], lake).but(before={"q": [80]})
    assert releases(draft, tmp_path) == pytest.approx([80 - 30])


def test_the_rule_allows_for_a_reach_that_flattens_its_release(tmp_path):
    # With k = 1 day and x = 0, a third of a rise arrives in its first day: 10 + (40 - 10) / 3 = 20.
    lake = {"to": "town", "muskingum": {"k": "1d", "x": 0.0}, "in_transit": [10.0]}
    draft = one_lake([10], lake, town={"min_flow": 20.0}).but(before={"q": [10]})
    assert releases(draft, tmp_path) == pytest.approx([40])


def test_a_rule_gives_todays_release_beside_the_optimum(tmp_path):
    """The rule passes on the 40 m3/s that came last. Each m3/s more would earn 172.5 an hm3 over the water's value."""
    case = one_lake([40.0, 40.0]).but(before={"q": [40.0]}, horizon=1).load(tmp_path)
    for strategy in ("rule", "efo"):
        plan = sohopy.plan(case, START, strategy)
        assert (plan.strategy, plan.releases, plan.optimum.releases) == (strategy, {"lake": 40}, {"lake": 100})
        assert plan.cost_of_fixing == pytest.approx(60 * DAY * 172.5)
        assert plan.optimum.expected_value - plan.expected_value == pytest.approx(plan.cost_of_fixing)
        assert "costs 894.2 MWh" in plan.summary()["verdict"]


def test_a_rules_plan_says_which_risk_it_adds_and_which_row_it_follows(tmp_path):
    """At 50 hm3 the rule keeps its minimum of 20 m3/s. Then 500 come in, and 80 more must pass than the town takes."""
    town = {"flood_flow": 100.0, "min_flow": {"by": "lake.storage_hm3", "table": [[0, 10], [100, 30]]}}
    draft = one_lake([0.0, 500.0], {"capacity": 50 + 300 * DAY}, town=town, strategies={"own": {"forecast": "ens"}})
    plan = draft.plan(tmp_path, "rule")
    assert (plan.releases, plan.optimum.releases) == ({"lake": 20}, {"lake": pytest.approx(100)})
    assert "The chance that town floods goes from 0% to 100%" in plan.verdict
    assert (
        "gives 20 m3/s between rows 1 and 2 (0 hm3 and 100 hm3), since the storage at lake is 50"
        in plan.reasons[0].text
    )


@pytest.mark.parametrize("strategy", ["rule", "efo"])
def test_a_rules_plan_releases_what_its_season_does(strategy, tmp_path):
    case = sohopy.load_case(sohopy.write_example(tmp_path))
    steps = sohopy.simulate(
        case,
        strategy,
        end=case.clock.seasons[0].first + pd.Timedelta(days=9),
        start=case.clock.seasons[0].first,
        bound=False,
    ).steps
    plan = sohopy.plan(case, steps.index[-1], strategy, storage={"lake": steps["lake.storage_hm3"].iloc[-2]})
    assert plan.releases["lake"] == pytest.approx(steps["lake.release_m3s"].iloc[-1])
