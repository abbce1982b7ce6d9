"""A plan made in the morning, from files that are late, cut short or wrong. The answers are worked by hand."""

import json

import pandas as pd
import pytest
import tomli_w
from pytest import approx

import sohopy
from sohopy.studies.planning.planner import Planner

LAKE = {"inflow": "q", "to": "station", "capacity": 100.0, "initial_storage": "s", "recorded_release": "r"}
LAKE |= {"max_fall": 20.0, "max_rise": 20.0, "water_value": 100.0}
STATION = {"head": 50.0, "efficiency": 0.9, "max_flow": 60.0}
STEADY = "2024-01-01,50,50,50\n2024-01-02,50,50,50\n"
TODAY = STEADY + "2024-01-03,,50,\n"


def issue(at, flows, first=None, every="1D", member=1):
    times = pd.date_range(first or at, periods=len(flows), freq=every)
    return "".join(f"{at},{time.isoformat()},q,{member},{flow}\n" for time, flow in zip(times, flows, strict=True))


DAILY = "".join(issue(f"2024-01-0{day}", [50] * 3) for day in (1, 2, 3))
AT_SIX = issue("2024-01-02T06:00", [99] * 3 + [10] + [77] * 16, every="6h") + issue(
    "2024-01-03T06:00", [400] * 20, every="6h"
)


@pytest.fixture
def morning(tmp_path):
    def write(rows=TODAY, forecast=DAILY, lake=None, time=None, header="date,q,s,r", **tables):
        (tmp_path / "observed.csv").write_text(f"{header}\n{rows}")
        (tmp_path / "forecast.csv").write_text(f"issue_time,valid_time,site,member,flow\n{forecast}")
        document = {
            "format": 1,
            "time": {"step": "1d", "horizon": 3} | (time or {}),
            "reservoirs": {"lake": {key: value for key, value in (LAKE | (lake or {})).items() if value is not None}},
            "plants": {"station": STATION},
            "observed": [{"file": "observed.csv"}],
            "forecasts": {"f": {"file": "forecast.csv"}},
            "strategies": {"f": {"forecast": "f"}},
        }
        (tmp_path / "case.toml").write_text(tomli_w.dumps(document | tables))
        return sohopy.load_case(tmp_path, check_seasons=False)

    return write


def inflows(plan):
    return plan.outlook.query("quantity == 'inflow_m3s'")["mean"].tolist()


def day(number, hour=0):
    return pd.Timestamp(2024, 1, number, hour)


def test_today_is_the_newest_reading_and_an_old_issue_says_so(morning):
    plan = sohopy.plan(morning(forecast=issue("2024-01-01", [50] * 5)), strategy="f")
    assert (plan.date, plan.summary()["issue_age_hours"]) == (day(3), 48)
    assert "is an old one, of 2024-01-01" in plan.warnings[0]


def test_a_reading_at_seven_is_of_that_day(morning, tmp_path):
    (tmp_path / "level.csv").write_text("time,s\n2024-01-02T07:00,50\n2024-01-03T07:00,51\n")
    files = [{"file": "observed.csv"}, {"file": "level.csv"}]
    plan = sohopy.plan(morning("2024-01-02,50,50\n", header="date,q,r", observed=files), strategy="f")
    assert (plan.date, plan.known_at, plan.storages) == (day(3), day(3, 7), {"lake": 50})
    assert plan.summary()["readings"][0]["age_hours"] == 24


LATER = STEADY + "2024-01-03,50,50,50\n2024-01-04,50,50,50\n2024-01-05,,50,\n"
STOPPED = issue("2024-01-01", [50] * 3) + issue("2024-01-02", [50] * 3)


def test_an_overdue_forecast_is_refused_or_replaced_by_similar_days(morning):
    case = morning(LATER, STOPPED)
    with pytest.raises(sohopy.InputError, match=r"overdue: no issue covers today, 2024-01-05.*`date=`"):
        sohopy.plan(case, strategy="f")
    plan = sohopy.plan(case, strategy="auto")
    assert (plan.date, plan.day) == (day(5), "today")
    assert plan.warnings[0].startswith("The forecast is overdue, so this plan is made on similar days")


def test_a_past_archive_takes_its_last_issue_and_says_so_first(morning, run, tmp_path):
    plan = sohopy.plan(morning(LATER, STOPPED, time={"seasons": [["2024-01-01", "2024-01-02"]]}), strategy="f")
    assert (plan.date, plan.day) == (day(2), "past")
    assert "2024-01-02, which is past" in plan.warnings[0]
    assert "which is past" in run("plan", tmp_path, "--strategy", "f")[1].splitlines()[1]


def test_this_mornings_issue_serves_today_with_the_night_from_the_one_before(morning):
    plan = sohopy.plan(morning(forecast=AT_SIX), strategy="f")
    assert (plan.date, plan.issue_time) == (day(3), day(3, 6))
    assert inflows(plan) == approx([(6 * 10 + 18 * 400) / 24, 400, 400])


def test_each_issue_of_a_day_has_its_own_hours(morning):
    forecast = AT_SIX + issue("2024-01-03T18:00", [100] * 20, every="6h")
    assert inflows(sohopy.plan(morning(forecast=forecast), strategy="f"))[0] == approx((10 + 2 * 400 + 100) / 4)


def test_an_issue_that_begins_tomorrow_serves_from_tomorrow(morning):
    forecast = issue("2024-01-02T06:00", [10] * 3, "2024-01-03") + issue("2024-01-03T06:00", [400] * 3, "2024-01-04")
    case = morning(forecast=forecast)
    assert inflows(sohopy.plan(case, strategy="f", now="2024-01-03T08:00")) == approx([10, 400, 400])
    assert sohopy.plan(case, strategy="f").date == day(4)


def test_a_date_decides_as_its_step_begins_or_at_decided_at(morning):
    plan = sohopy.plan(morning(forecast=AT_SIX), "2024-01-03", "f")
    assert plan.issue_time == day(2, 6)
    assert "`now=2024-01-03T06:00:00`" in plan.warnings[0]
    case = morning(STEADY + "2024-01-03,0,50,\n", AT_SIX, time={"decided_at": "07:00"})
    assert sohopy.plan(case, "2024-01-03", "f").issue_time == day(3, 6)
    # By the newer issue the lake overflows unless three days, that each rise by 20, pass all but 50 hm3.
    season = sohopy.simulate(case, "f", start="2024-01-03", end="2024-01-03", bound=False)
    assert season.steps["lake.release_m3s"].tolist() == approx([(302.5 + 800 - 50 / 0.0864 - 60) / 3])


def test_now_reads_nothing_later(morning):
    case = morning(STEADY + "2024-01-03,999,50,70\n2024-01-04,,99,\n", AT_SIX)
    plan = sohopy.plan(case, strategy="f", now="2024-01-03T05:00")
    assert (plan.date, plan.issue_time, plan.known_at) == (day(3), day(2, 6), day(3, 5))
    with pytest.raises(sohopy.InputError, match="own observed flow"):
        sohopy.plan(case, strategy="perfect", now="2024-01-03T05:00")
    with pytest.raises(sohopy.InputError, match="Give one of them"):
        sohopy.plan(case, "2024-01-03", "f", now="2024-01-03T05:00")


@pytest.mark.parametrize("words", [["--now"], ["--now", "--json"]])
def test_a_bare_now_is_the_clocks(morning, run, tmp_path, words):
    morning()
    status, _, errors = run("plan", tmp_path, "--strategy", "f", *words)
    assert status == 2
    assert f"no issue covers today, {pd.Timestamp.now():%Y-%m}" in errors


@pytest.mark.parametrize(
    ("rows", "lake", "storage", "said"),
    [
        ("2024-01-01,50,50,50\n2024-01-02,250,50,50\n", {}, 50 + 200 * 0.0864, "carried forward"),
        ("2024-01-01,50,50,30\n2024-01-02,,,\n", {}, 50 + 40 * 0.0864, "the forecast stands in"),
        ("2024-01-01,50,50,\n2024-01-02,250,50.864,\n", {"recorded_release": None}, 50.864 + 210 * 0.0864, "partly"),
    ],
)
def test_a_late_storage_is_carried_forward(morning, rows, lake, storage, said):
    """On the recorded flows; on the forecast's and the last release; on the release that the last readings imply."""
    plan = sohopy.plan(morning(rows, lake=lake), strategy="f")
    assert (plan.date, plan.storages["lake"]) == (day(3), approx(storage))
    assert said in " ".join(plan.warnings)
    assert plan.readings[0].estimated


def test_a_storage_that_the_flows_cannot_explain_is_refused_with_both_figures(morning):
    case = morning(STEADY + "2024-01-03,,5,\n")
    with pytest.raises(sohopy.InputError, match=r"line 4.* at 5 hm3 on 2024-01-03.* give 50 hm3.*`storage="):
        sohopy.plan(case, strategy="f")
    assert sohopy.plan(case, strategy="f", storage={"lake": 5}).storages == {"lake": 5}


def test_yesterdays_wrong_storage_does_not_stop_today(morning):
    case = morning("2024-01-01,50,50,50\n2024-01-02,50,5,50\n2024-01-03,,50,\n")
    assert sohopy.plan(case, strategy="f").storages == {"lake": 50}


def test_a_pond_is_not_refused_for_the_error_of_its_flow_gauges(morning):
    """4% of a day's 50 m3/s is 0.17 hm3."""
    case = morning("2024-01-02,52,0.5,50\n2024-01-03,,0.5,\n", lake={"capacity": 1.0})
    assert sohopy.plan(case, strategy="f").storages == {"lake": 0.5}


def test_a_row_that_is_still_being_written_is_not_read(morning):
    plan = sohopy.plan(morning("2024-01-02,50,50.4,50\n2024-01-03,,5"), strategy="f")
    assert plan.storages == {"lake": approx(50.4)}


def test_a_missing_release_keeps_the_ramp_from_the_last_one(morning):
    plan = sohopy.plan(morning("2024-01-01,50,50,10\n2024-01-02,50,50,\n2024-01-03,,50,\n"), strategy="f")
    assert plan.releases == {"lake": approx(10 + 20)}
    assert '"r" has no value on 2024-01-02, so its last value stands in.' in plan.warnings


def both(at, leads=3):
    return issue(at, [10] * leads, member="dry") + issue(at, [300] * leads, member="wet")


@pytest.mark.parametrize(
    "newest",
    [
        issue("2024-01-03", [10] * 3, member="dry"),
        both("2024-01-03", 2),
        both("2024-01-03").rsplit("2024-01-03,", 1)[0],
    ],
)
def test_a_half_copied_issue_is_set_aside_but_not_for_a_date(morning, newest):
    case = morning(forecast=both("2024-01-01") + both("2024-01-02") + newest)
    plan = sohopy.plan(case, strategy="f")
    assert (plan.date, plan.issue_time) == (day(3), day(2))
    assert "may be half copied" in plan.warnings[0]
    assert sohopy.plan(case, "2024-01-03", "f").issue_time == day(3)


def test_issues_that_all_run_to_one_date_are_whole(morning):
    case = morning(forecast=both("2024-01-01", 5) + both("2024-01-02", 4) + both("2024-01-03", 3))
    assert sohopy.plan(case, strategy="f").issue_time == day(3)


@pytest.mark.parametrize("gauge", [{"in_transit": "r"}, {}])
def test_a_routed_reach_remembers_the_releases(morning, gauge):
    """Yesterday's outflow was .2 x 0 + .2 x 200 + .6 x 200 = 160, so today .2 R + .6 x 160 <= 110 gives R = 70."""
    station = STATION | {"to": "town", "max_flow": 200.0, "muskingum": {"k": "2d", "x": 0.0}} | gauge
    lake = {"initial_storage": 90.0, "max_fall": None, "max_rise": None, "water_value": 10.0}
    tables = {
        "plants": {"station": station},
        "points": {"town": {"flood_flow": {"2024-01-03": 110.0, "2024-01-04": 900.0}}},
    }
    case = morning("2024-01-01,0,,200\n2024-01-02,0,,0\n", lake=lake, **tables)
    assert sohopy.plan(case, strategy="f").releases == {"lake": approx(70)}


def test_a_periods_total_comes_from_the_record_and_starts_anew(morning):
    """January's total is its opening 3 hm3 and a day's 50 m3/s, and none of that counts in February."""
    licence = {"sum": {"lake.release_m3s": 1.0}, "over": "month", "max": 300.0, "used": 3.0}
    rows = "".join(f"{time:%F},50,50,50\n" for time in pd.date_range("2024-01-30", "2024-02-06"))
    case = morning(rows, time={"seasons": [["2024-01-30", "2024-02-03"]]}, limits={"licence": licence})
    for date, used in (("2024-01-31", 3 + 4.32), ("2024-02-01", 0), ("2024-02-03", 2 * 4.32)):
        plan = sohopy.plan(case, date, "perfect", fix={"lake": 50})
        assert plan.outlook.query("element == 'licence'")["mean"].iloc[0] == approx(used + 4.32)


def test_bad_input_is_named_before_anything_is_fitted(morning, monkeypatch):
    monkeypatch.setattr(Planner, "of", lambda *_: pytest.fail("It fitted first."))
    case = morning("2024-01-02,50,,50\n")
    with pytest.raises(sohopy.InputError, match=r'(?s)"s" has no value on 2024-01-03.*no reservoir "lakke"'):
        sohopy.plan(case, strategy="auto", fix={"lakke": 1})
    with pytest.raises(sohopy.InputError, match="has no value"):
        sohopy.simulate(case, "auto", start="2024-01-02", end="2024-01-03")


def test_the_head_gives_the_moment_the_ages_and_the_estimates(morning, run, tmp_path):
    morning(STEADY, AT_SIX)
    words = ("plan", tmp_path, "--strategy", "f", "--now", "2024-01-03T08:00")
    head = " ".join(run(*words)[1].split())
    assert "as known at 2024-01-03 08:00" in head
    assert "issued 2024-01-03 06:00 (2 hours old)" in head
    assert "Estimated: the storage at lake, last read 2024-01-02 (32 hours old)." in head
    summary = json.loads(run(*words, "--json")[1])
    assert (summary["known_at"], summary["day"], summary["issue_age_hours"]) == ("2024-01-03T08:00:00", "today", 2)
    ages = {each["quantity"]: (each["age_hours"], each["estimated"]) for each in summary["readings"]}
    assert ages == {"storage": (32, True), "release": (8, False), "inflow": (8, False)}
