"""Outlets, evaporation, withdrawals, diversions, ramps and dated limits, in the plan and in the simulator."""

import numpy as np
import pandas as pd
import pytest
from rivers import DAY, START, STATION, one_lake

import sohopy


def first_plan_and_steps(draft, folder):
    """With one member and a season as long as the horizon, the plan's outlook must be the season."""
    draft = draft.but(steps=len(draft.members["1"]["q"]))
    plan, result = draft.plan(folder), draft.simulate(folder)
    outlook = plan.outlook.pivot(index="time", columns=["element", "quantity"], values="mean")
    for (element, quantity), values in outlook.items():
        assert result.steps[f"{element}.{quantity}"].tolist() == pytest.approx(values.tolist(), abs=1e-6)
    return plan, result


def test_a_concave_outlet_curve(tmp_path):
    """1 m3/s for each hm3 held."""
    _, result = first_plan_and_steps(one_lake([0, 0, 0], {"outlet_curve": [[0, 0], [60, 60], [100, 70]]}), tmp_path)
    assert result.steps["lake.release_m3s"].tolist() == pytest.approx([50 * (1 - DAY) ** day for day in range(3)])
    assert result.accounts.value == pytest.approx(result.bound)


def test_a_spillway_is_not_counted_on_below_its_crest(tmp_path):
    """Its concave envelope would promise 500 m3/s tomorrow, and let the plan wait for tomorrow's price."""
    draft = one_lake(
        [0, 0], {"outlet_curve": [[0, 20], [80, 20], [100, 1000]]}, price={"2024-01-01": 1.0, "2024-01-02": 2.0}
    )
    plan, result = first_plan_and_steps(draft, tmp_path)
    assert result.steps["lake.release_m3s"].tolist() == pytest.approx([20, 20])
    assert plan.objective == pytest.approx(23.544 * 20 * 3 + 100 * (50 - 40 * DAY))


@pytest.mark.parametrize(("area", "left"), [(10.0, 49.9), ([[0, 0], [100, 40]], 50 * 0.996**2)])
def test_evaporation(area, left, tmp_path):
    """5 mm a day from 10 km2 is 0.05 hm3. From 0.4 km2 for each hm3, 10 mm is 0.4% of the storage."""
    lake = {"evaporation": 5.0 if area == 10 else 10.0, "area": area, "water_value": 300.0}
    plan, result = first_plan_and_steps(one_lake([0, 0], lake), tmp_path)
    assert result.steps["lake.storage_hm3"].iloc[-1] == pytest.approx(left)
    assert plan.objective == pytest.approx(300 * left)


def test_a_withdrawal_is_served_before_energy_and_its_shortage_is_charged(tmp_path):
    plan, result = first_plan_and_steps(one_lake([0, 0], {"initial_storage": 30 * DAY, "withdrawal": 20.0}), tmp_path)
    assert result.steps["lake.withdrawn_m3s"].tolist() == pytest.approx([20, 10])
    assert plan.objective == pytest.approx(-1000 * 10 * DAY)
    assert [(each.limit, each.amount) for each in plan.violations] == [("withdrawal", pytest.approx(10))]


def test_a_diversion_takes_what_the_first_plant_cannot(tmp_path):
    draft = one_lake([0, 0], {"diversion": {"to": "canal", "max_flow": 30.0}})
    draft.tables["plants"]["canal"] = STATION | {"head": 50.0}
    plan, result = first_plan_and_steps(draft, tmp_path)
    assert (plan.releases, plan.diversions) == ({"lake": 130}, {"lake": 30})
    assert result.accounts.production_gwh == pytest.approx(2 * 23.544 * (100 + 15) / 1000)


def test_a_delay_of_a_step_and_a_quarter(tmp_path):
    lake = {"delay": 1.25, "in_transit": [40.0, 80.0], "max_release": 100.0}
    _, result = first_plan_and_steps(one_lake([0, 0, 0], lake), tmp_path)
    assert result.steps["station.turbined_m3s"].tolist() == pytest.approx([70, 95, 100])


@pytest.mark.parametrize(
    ("lake", "expected"),
    [
        ({"max_rise": 30.0, "initial_release": 20.0}, [50, 80, 100]),
        ({"max_fall": 30.0, "initial_release": 80.0, "water_value": 300.0}, [50, 20, 0]),
    ],
)
def test_ramps_bind_from_the_release_before_the_first_step(lake, expected, tmp_path):
    _, result = first_plan_and_steps(one_lake([0, 0, 0], lake), tmp_path)
    assert result.steps["lake.release_m3s"].tolist() == pytest.approx(expected)


def test_an_outage_and_a_negative_price_stop_the_turbines(tmp_path):
    outage = {"2024-01-01": 100.0, "2024-01-02": 40.0, "2024-01-03": 100.0}
    draft = one_lake([0, 0, 0], station={"max_flow": outage}, town={"min_flow": 10.0}, price="spot")
    _, result = first_plan_and_steps(draft.but(observed={"q": [0, 0, 0], "spot": [1, 2, -1]}), tmp_path)
    assert result.steps["station.turbined_m3s"].tolist() == pytest.approx([100, 40, 0])
    assert result.steps["station.spill_m3s"].tolist() == pytest.approx([0, 0, 10])


@pytest.mark.parametrize("year", [2023, 2024])
def test_the_first_of_march_is_the_first_of_march_in_any_year(year, tmp_path):
    case = one_lake([0], {"max_storage": {"03-01": 90.0, "11-01": 60.0}}).load(tmp_path)
    limits = case.conditions(pd.date_range(end=f"{year}-03-02", periods=4))["max_storage"][0]
    assert limits.tolist() == [60, 60, 90, 90]


def test_a_calendar_may_run_in_straight_lines_across_the_new_year(tmp_path):
    case = one_lake([0], {"max_storage": {"12-30": 60.0, "01-03": 80.0, "between": "linear"}}).load(tmp_path)
    assert case.conditions(pd.date_range("2023-12-30", periods=5))["max_storage"][0].tolist() == [60, 65, 70, 75, 80]


def test_a_limit_given_as_a_level_is_kept_and_reported_in_metres(tmp_path):
    lake = {"level_curve": [[0, 100], [100, 110]], "max_level": 104.0, "max_release": 100.0, "water_value": 280.0}
    plan, result = first_plan_and_steps(one_lake([0, 0], lake), tmp_path)
    assert result.steps["lake.storage_hm3"].tolist() == pytest.approx([41.36, 40])
    assert [(each.limit, each.amount, each.unit) for each in plan.violations] == [("max_level", pytest.approx(1), "m")]


def test_a_target_storage_is_reached_at_the_horizon_and_costs_the_season_nothing(tmp_path):
    plan, result = first_plan_and_steps(one_lake([0, 0], {"target_storage": 45.0}), tmp_path)
    assert result.steps["lake.storage_hm3"].iloc[-1] == pytest.approx(45)
    assert result.accounts.value == pytest.approx(5 * 172.5) == plan.objective - 5000
    assert result.bound == pytest.approx(200 * DAY * 172.5)


@pytest.mark.parametrize("fix", [{"lake": 40}, {"lake": {"2024-01-02": 40}}])
def test_a_fixed_release_shows_its_cost(fix, tmp_path):
    plan = one_lake({"a": [0, 0], "b": [1, 1]}).plan(tmp_path, fix=fix)
    assert plan.releases == {"lake": 40 if fix["lake"] == 40 else 100}
    assert plan.cost_of_fixing == pytest.approx(60 * DAY * 172.5)


def test_a_release_fixed_in_the_case_holds_for_the_whole_day(tmp_path):
    draft = one_lake([0] * 8, {"fixed_release": {"2024-01-02": 7.0}}, steps=8).but(step="6h")
    assert draft.simulate(tmp_path).steps["lake.release_m3s"].tolist() == pytest.approx([100] * 4 + [7] * 4)


def test_a_water_value_by_date_is_that_of_the_horizons_end(tmp_path):
    draft = one_lake([0, 0], {"water_value": {"01-01": 100.0, "01-03": [[40.0, 400.0], [100.0, 300.0]]}})
    assert draft.but(horizon=1).plan(tmp_path).releases == {"lake": 100}
    assert draft.plan(tmp_path).objective == pytest.approx(40 * 400 + 10 * 300)


def test_a_shorter_step_gives_the_same_accounts(tmp_path):
    lake, town, inflows = (
        {"initial_storage": 90.0, "max_storage": 95.0, "max_release": 300.0},
        {"flood_flow": 250.0},
        [200, 400],
    )
    daily = one_lake(inflows, lake | {"max_storage": None}, town=town, steps=2)
    hourly = one_lake(list(np.repeat(inflows, 4)), lake | {"max_storage": None}, town=town, steps=8).but(step="6h")
    expected, found = (draft.simulate(tmp_path).accounts.as_dict() | {"steps": 0} for draft in (daily, hourly))
    assert found == pytest.approx(expected)


def test_recorded_releases_are_replayed(tmp_path):
    draft = one_lake([0, 0], {"recorded_release": "out"}, steps=2).but(observed={"q": [0, 0], "out": [150, 20]})
    accounts = draft.simulate(tmp_path, "recorded").accounts
    assert (accounts.production_gwh, accounts.spillage_gwh) == pytest.approx((0.023544 * 120, 0.023544 * 50))
    assert (accounts.storage_gwh, accounts.production_ratio) == (pytest.approx(-0.023544 * 170), None)


def test_part_of_a_season_can_be_simulated(tmp_path):
    case = one_lake([0] * 4, steps=4).load(tmp_path)
    assert list(sohopy.simulate(case, end="2024-01-02").steps.index) == [START, START + pd.Timedelta(days=1)]


def test_the_walks_up_and_down_a_river_with_a_canal_and_a_second_lake(tmp_path):
    river = sohopy.load_case(sohopy.write_example(tmp_path, "flood-control")).river
    assert river.below("station") == ("afterbay", "intake", "north_canal", "south_canal", "town")
    assert river.below("lake", past_lakes=False) == ("station",)
    assert river.below("afterbay", main_way=True) == ("intake", "town")
    assert river.above("north_canal") == ("lake", "station", "afterbay")
    assert river.above("town", past_lakes=False) == ("intake",)
