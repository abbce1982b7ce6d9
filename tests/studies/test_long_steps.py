"""Weekly and monthly steps, and horizons whose steps lengthen. The answers are worked by hand."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from rivers import DAY, PENALTIES, START, STATION, one_lake

import sohopy
from sohopy.errors import InputError
from sohopy.report.saving import save

LAKE = {"inflow": "q", "capacity": 5000.0, "initial_storage": 2000.0, "water_value": 100.0}


def series(flows, every="D", start=START):
    return pd.DataFrame({"q": np.array(flows, dtype=float)}, pd.date_range(start, periods=len(flows), freq=every))


def river(observed, step, horizon=2, seasons=(), lake=None, **tables):
    """A lake above a plant that always runs at its 100 m3/s, since water is worth less kept."""
    settings = {
        "time": {"step": step, "horizon": horizon, "seasons": list(seasons)},
        "observed": observed,
        "reservoirs": {"lake": LAKE | {"to": "station"} | (lake or {})},
        "plants": {"station": STATION},
        "penalties": PENALTIES,
    }
    return sohopy.build_case(settings | tables)


def outlook(plan, element, quantity):
    return plan.outlook.query("element == @element and quantity == @quantity")["mean"].tolist()


@pytest.mark.parametrize(
    ("observed", "options"),
    [
        (series([50, 80, 20], "MS"), {}),
        (series([50, 80, 20], "ME"), {}),
        (series([50, 80, 20], "MS", "2024-02-01"), {"stamp": "end"}),
        (series(np.array([50 * 31, 80 * 29, 20 * 31]) * DAY, "MS"), {"unit": "hm3/step"}),
        (series([50] * 31 + [80] * 29 + [20] * 31), {}),
    ],
)
def test_months_have_their_own_lengths(observed, options):
    case = river({"data": observed, **options}, "1mo", seasons=[["2024-01-01", "2024-03-01"]])
    run, days = sohopy.simulate(case, "perfect"), np.array([31, 29, 31])
    assert run.steps.index.tolist() == series([0] * 3, "MS").index.tolist()
    assert run.steps["station.energy_mwh"].tolist() == pytest.approx(98.1 * 24 * days)
    assert run.steps["lake.storage_hm3"].tolist() == pytest.approx(2000 + np.cumsum([-50, -20, -80] * days * DAY))
    assert run.accounts.value == pytest.approx(run.bound)


def test_a_missing_month_or_week_is_a_gap_unless_it_is_filled():
    for step, every, last in (("1mo", "MS", "2024-05-01"), ("7d", "7D", "2024-01-29")):
        flows = series([10, 20, 30, 40, 50], every)
        flows, seasons = flows.drop(flows.index[2]), [["2024-01-01", last]]
        with pytest.raises(InputError, match="has no value from"):
            river(flows, step, seasons=seasons)
        filled = sohopy.simulate(river({"data": flows, "fill_gaps": 1}, step, seasons=seasons), "rule")
        assert filled.steps["lake.inflow_m3s"].tolist() == pytest.approx([10, 20, 20, 40, 50])


def test_weeks_are_counted_from_each_season_and_from_the_date_of_a_plan():
    case = river(series(range(40)), "7d", seasons=[["2024-01-01", "2024-01-08"], ["2024-01-18", "2024-01-25"]])
    assert sohopy.simulate(case, "perfect").steps["lake.inflow_m3s"].tolist() == pytest.approx([3, 10, 20, 27])
    assert outlook(sohopy.plan(case, "2024-01-10", "perfect"), "lake", "inflow_m3s") == pytest.approx([12, 19])
    assert outlook(sohopy.plan(case, "2024-01-10", "persistence"), "lake", "inflow_m3s") == pytest.approx([5, 5])


def test_climatology_keeps_each_month_to_itself_across_a_leap_day():
    case = river(series(range(1, 13), "MS", "2023-01-01"), "1mo", horizon=4)
    plan = sohopy.plan(case, strategy="climatology")
    assert (plan.date, plan.end) == (START, pd.Timestamp("2024-05-01"))
    assert outlook(plan, "lake", "inflow_m3s") == pytest.approx([1, 2, 3, 4])


def test_climatology_keeps_last_year_for_a_horizon_of_twelve_months():
    case = river(series([10] * 12 + [30] * 12, "MS", "2022-01-01"), "1mo", horizon=12)
    plan = sohopy.plan(case, strategy="climatology")
    assert outlook(plan, "lake", "inflow_m3s") == pytest.approx([20] * 12)
    assert not any("dropped" in warning for warning in plan.warnings)


@pytest.mark.parametrize("strategy", ["persistence", "auto"])
def test_a_week_that_is_under_way_is_not_yet_known(strategy):
    """The file's third week runs from 15 January. On the 17th its mean depends on days still to come."""
    dry, wet = (sohopy.plan(river(series([10, 20, last], "7D"), "7d"), "2024-01-17", strategy) for last in (30, 900))
    assert outlook(dry, "lake", "inflow_m3s") == outlook(wet, "lake", "inflow_m3s")
    assert any("straddle" in warning for warning in dry.warnings)
    on_monday = sohopy.plan(river(series([10, 20, 30], "7D"), "7d"), "2024-01-15", strategy)
    assert not any("straddle" in warning for warning in on_monday.warnings)


def test_a_long_step_holds_means_and_is_cut_short_where_the_forecast_ends(tmp_path):
    price = {"2024-01-01": 1.0, "2024-01-04": 4.0}
    lake = {"capacity": 500.0, "initial_storage": 200.0, "max_storage": {"2024-01-01": 400.0, "2024-01-04": 300.0}}
    draft = one_lake(
        [5, 10, 20, 60, 7, 9], lake, town={"min_flow": {"2024-01-01": 3.0, "2024-01-04": 6.0}}, price=price
    )
    plan = draft.but(horizon=[[1, "1d"], [4, "3d"]]).plan(tmp_path)
    assert list(plan.step_hours) == [24, 72, 48]
    assert outlook(plan, "lake", "inflow_m3s") == pytest.approx([5, 30, 8])
    limits = plan.limits[["price", "town.min_flow_m3s", "lake.max_storage_hm3"]]
    assert limits.to_numpy().tolist() == [[1, 3, 400], [2, 4, 300], [4, 6, 300]]
    assert plan.objective == pytest.approx(2354.4 * (1 + 3 * 2 + 2 * 4) + 100 * (200 + (111 - 600) * DAY))


def test_months_after_days_end_with_the_calendar():
    plan = sohopy.plan(river(series([1] * 100), "1d", [[10, "1d"], [2, "1mo"]]), START, "perfect")
    assert list(plan.step_hours)[-3:] == [24, 21 * 24, 29 * 24]


def test_a_ramp_keeps_its_meaning_in_hours(tmp_path):
    """From 0 the release rises by 2 an hour: 2, 4, then 6 to 16 with a mean of 11, then 18 to 28 with one of 23."""
    draft = one_lake([0] * 14, {"max_rise": 2.0, "initial_release": 0.0}, penalties=PENALTIES | {"ramp": 5000.0})
    plan = draft.but(step="1h", horizon=[[2, "1h"], [2, "6h"]]).plan(tmp_path)
    assert outlook(plan, "lake", "release_m3s") == pytest.approx([2, 4, 11, 23])
    assert plan.violations == ()


def test_a_limit_on_the_fall_of_a_level_keeps_its_meaning_in_hours(tmp_path):
    """A metre holds one hm3, so 0.18 m an hour is 50 m3/s, however long the step."""
    lake = {"level_curve": [[0, 0], [100, 100]], "max_level_fall": 0.18}
    plan = one_lake([0] * 14, lake, penalties={}).but(step="1h", horizon=[[2, "1h"], [2, "6h"]]).plan(tmp_path)
    assert outlook(plan, "lake", "release_m3s") == pytest.approx([50] * 4)


@pytest.mark.parametrize(
    ("step", "horizon", "over", "days", "releases"),
    [
        ("1d", [[2, "1d"], [2, "7d"]], "day", 1, [30] * 4),
        ("1mo", 2, "day", 1, [30] * 2),
        # The period holds three days of the second week, which earns for seven.
        ("7d", 3, ["2024-01-01", "2024-01-10"], 10, [0, 100, 100]),
    ],
)
def test_a_period_counts_its_own_share_of_a_long_step(step, horizon, over, days, releases):
    licence = {"sum": {"lake.release_m3s": 1.0}, "max": 30 * days * DAY, "over": over}
    case = river(series([0] * 70), step, horizon, limits={"licence": licence}, penalties={})
    assert outlook(sohopy.plan(case, START, "perfect"), "lake", "release_m3s") == pytest.approx(releases, abs=1e-6)


def test_a_delay_keeps_its_meaning_in_hours(tmp_path):
    """Of six hours at the town, three bring what was sent before the long step: 30, 40 and 50, then 3 x 60."""
    lake = {"capacity": 1.0, "initial_storage": 1.0, "max_release": 0.0, "delay": 3, "in_transit": [10.0, 20.0, 30.0]}
    plan = one_lake([40, 50, *[60] * 6], lake).but(step="1h", horizon=[[2, "1h"], [1, "6h"]]).plan(tmp_path)
    assert outlook(plan, "town", "flow_m3s") == pytest.approx([10, 20, 50])


def test_a_delay_of_a_month_keeps_a_steady_river_steady():
    lake, points = {"delay": 1, "in_transit": [100.0]}, {"town": {"min_flow": 100.0}}
    tables = {"plants": {"station": STATION | {"to": "town"}}, "points": points}
    run = sohopy.simulate(river(series([100] * 6, "MS"), "1mo", 2, [[START, "2024-03-01"]], lake, **tables), "perfect")
    assert run.steps["town.flow_m3s"].tolist() == pytest.approx([100] * 3)
    assert run.accounts.storage_gwh == pytest.approx(0, abs=1e-9)
    assert run.accounts.value == pytest.approx(run.accounts.revenue)


def test_a_fixed_day_splits_the_long_step_that_holds_it(tmp_path):
    draft = one_lake([100] * 9).but(horizon=[[2, "1d"], [1, "7d"]])
    in_case = one_lake([100] * 9, {"fixed_release": {"2024-01-05": 0.0}}).but(horizon=draft.horizon)
    for plan in (draft.plan(tmp_path, fix={"lake": {"2024-01-05": 0.0}}), in_case.plan(tmp_path)):
        assert list(plan.step_hours) == [24, 24, 48, 24, 96]
        assert outlook(plan, "lake", "release_m3s") == pytest.approx([100, 100, 100, 0, 100])
        assert plan.cost_of_fixing == pytest.approx(2354.4 - 100 * 100 * DAY)


def test_a_forecast_may_lengthen_as_the_horizon_does():
    valid = START + pd.to_timedelta([0, 1, 2, 9, 16], "D")
    rows = pd.DataFrame({"issue_time": START, "valid_time": valid, "site": "q", "member": 1, "flow": [1.0, 2, 3, 4, 5]})
    plan = sohopy.plan(river(None, "1d", [[2, "1d"], [3, "7d"]], forecasts={"ens": rows}), strategy="ens")
    assert outlook(plan, "lake", "inflow_m3s") == pytest.approx([1, 2, 3, 4, 5])


def test_flood_days_count_every_day_of_a_week():
    flooding = {"points": {"town": {"inflow": "q", "flood_flow": 15.0}}}
    case = river(series([10, 20], "7D"), "7d", seasons=[["2024-01-01", "2024-01-08"]], **flooding)
    accounts = sohopy.simulate(case, "rule").accounts
    assert (accounts.flood_days, accounts.flood_volume_hm3) == (7, pytest.approx(5 * 7 * DAY))


@pytest.mark.parametrize(("step", "every"), [("7d", "7D"), ("1mo", "MS")])
def test_verify_scores_whole_steps(step, every):
    """The flow rises by 10 a step, so persistence is 10 too low in the first step and 20 in the second."""
    flows = series(10 * np.arange(8), every)
    case = river(flows, step, seasons=[[flows.index[1], flows.index[4]]])
    scores = sohopy.verify(case, ["persistence"]).tables()["scores"]
    assert scores[["lead", "count", "mae"]].to_numpy() == pytest.approx(np.array([[0, 4, 10], [1, 4, 20]]))


def test_fews_gets_equal_steps_that_hold_the_same_water(tmp_path):
    plan = sohopy.plan(river(series([0, 10, 20, 30]), "1d", [[1, "1d"], [1, "3d"]]), START, "perfect")
    sohopy.write_fews(plan, tmp_path / "plan.xml")
    table = sohopy.read_observations(tmp_path / "plan.xml").table
    assert table["lake.release"].dropna().tolist() == [100] * 4
    assert table["lake.storage"].tolist() == pytest.approx(2000 - DAY * np.array([0, 100, 180, 260, 340]))


@pytest.mark.parametrize(("step", "horizon"), [("1mo", 3), ("7d", 3), ("1d", [[2, "1d"], [2, "7d"]])])
def test_every_command_runs_and_draws_its_page(step, horizon, tmp_path):
    flows = series(60 + 40 * np.sin(np.arange(1700) / 58), start="2020-01-01")
    last = pd.date_range(START, periods=3, freq={"1mo": "MS", "7d": "7D", "1d": "D"}[step])[-1]
    case = river(flows, step, horizon, [[START, last]], strategies={"ours": {"auto": True, "reduce_to": 3}})
    compared = sohopy.compare(case, jobs=1)
    assert all(run.accounts.value <= compared.bound + 1e-3 for run in compared.strategies.values())
    results = (compared, sohopy.plan(case, START), sohopy.simulate(case, "rule"), sohopy.verify(case))
    for number, result in enumerate((*results, sohopy.alert(case, START, high=80, severe=90))):
        save(result, tmp_path / str(number))
        assert (tmp_path / str(number) / "report.html").exists()


@pytest.mark.parametrize(
    ("time", "message"),
    [
        ({"step": "36h"}, "nor whole days"),
        ({"step": "2mo"}, "nor a month"),
        ({"step": "1h", "horizon": [[2, "1d"]]}, r'Begin it with \[COUNT, "1h"\]'),
        ({"step": "1h", "horizon": [[2, "1h"], [2, "1d"], [2, "6h"]]}, "shorter steps first"),
        ({"step": "6h", "horizon": [[2, "6h"], [2, "8h"]]}, "whole multiple of 6h"),
        ({"step": "1h", "horizon": [48, "1h"]}, "not a count of steps and their length"),
        ({"step": "1h", "horizon": [[1, "1h"], [9000, "1mo"]]}, "Shorten it"),
        ({"step": "7d", "seasons": [["2024-01-01", "2024-01-14"]]}, "such as 2024-01-01 to 2024-01-08"),
        ({"step": "1mo", "seasons": [["2024-01-15", "2024-03-31"]]}, "such as 2024-01-01 to 2024-03-01"),
    ],
)
def test_a_faulty_time_table_is_refused_with_its_remedy(time, message):
    with pytest.raises(InputError, match=message):
        sohopy.build_case({"time": time})


def test_dates_between_steps_are_refused():
    with pytest.raises(InputError, match="Try 2024-01-01"):
        sohopy.plan(river(series([1] * 90), "1mo"), "2024-01-15", "perfect")
    with pytest.raises(InputError, match="such as 2024-01-02 to 2024-01-09"):
        sohopy.simulate(river(series([1] * 90), "7d"), "perfect", start="2024-01-02", end="2024-01-12")


def test_a_file_can_be_read_at_a_step_of_several_days(tmp_path):
    series(range(15), start="2024-01-03").to_csv(tmp_path / "flows.csv", index_label="date")
    weeks = sohopy.read_observations(tmp_path / "flows.csv", step="7d").table["q"]
    assert weeks.to_dict() == pytest.approx({pd.Timestamp("2024-01-03"): 3, pd.Timestamp("2024-01-10"): 10})


def test_the_waitaki_runs_by_the_week_with_a_horizon_of_a_year(data):
    """Its daily file holds each week's flow for seven days, so both steps have the same bound."""
    settings = tomllib.loads((data / "waitaki" / "case.toml").read_text())
    settings["time"] = {"step": "1d", "seasons": [["2016-12-26", "2017-03-26"]]}
    daily = sohopy.simulate(sohopy.build_case(settings, folder=data / "waitaki"), "rule")
    settings["time"] = {"step": "7d", "horizon": 52, "seasons": [["2016-12-26", "2017-03-20"]]}
    case = sohopy.build_case(settings | {"observed": "weekly.csv"}, folder=data / "waitaki")
    weekly = sohopy.simulate(case, "perfect")
    assert (weekly.accounts.steps, weekly.warnings) == (13, ())
    assert weekly.bound == pytest.approx(daily.bound, rel=1e-7)
    assert sohopy.plan(case, "2016-12-26", "perfect").end == pd.Timestamp("2017-12-25")


@pytest.mark.parametrize("strategy", ["perfect", "rule"])
@pytest.mark.parametrize(("back", "days"), [("2024-01-16", 30), ("2024-01-31", 15)])
def test_a_unit_is_out_only_for_its_days_of_a_month(strategy, back, days):
    """With 15 days in service its mean flow is below its least, and it still runs at its best for those days."""
    unit = {"min_flow": 20.0, "max_flow": 31.0, "efficiency": [[20, 0.5], [31, 1.0]]}
    unit["count"] = {"2024-01-01": 1, "2024-01-15": 0, back: 1}
    plants = {"station": {"head": 100.0, "efficiency": 1.0, "units": [unit]}}
    case = river(series([40] * 4, "MS", "2023-12-01"), "1mo", 1, [["2024-01-01"] * 2], plants=plants)
    energy = sohopy.simulate(case, strategy, bound=False).steps["station.energy_mwh"]
    assert energy.tolist() == pytest.approx([days * 24 * 0.981 * 31])


@pytest.mark.parametrize("start", [2.0, 18.0])
@pytest.mark.parametrize("most", [20.0, 200.0])
def test_a_week_passes_through_straight_outlets_what_its_days_do(start, most):
    """The gates are wide open, and each day closes the share 0.0864 x most / 20 of the gap to 12 hm3."""
    lake = {"capacity": 20.0, "initial_storage": start, "outlet_curve": [[0, 0], [20, most]], "water_value": 0.0}
    plants = {"station": STATION | {"max_flow": 500.0}}
    case = river(series([0.6 * most] * 21), "7d", 1, [["2024-01-01", "2024-01-08"]], lake, plants=plants)
    run = sohopy.simulate(case, "perfect")
    expected = 12 + (start - 12) * (1 - DAY * most / 20) ** np.array([7, 14])
    assert run.steps["lake.storage_hm3"].tolist() == pytest.approx(expected)
    assert run.accounts.value == pytest.approx(run.bound)
    assert sohopy.plan(case, "2024-01-01", "perfect").reasons[0].limit == "outlet_curve"
