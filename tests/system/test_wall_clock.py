"""Local times in and out. Oslo is at +01:00 in winter, and at +02:00 from 31 March to 27 October 2024."""

import json

import openpyxl
import pandas as pd
import pytest

import sohopy
from sohopy.system.time.clock import wall_clock_of

T = pd.Timestamp


def oslo(first, last, step="1h", **tables):
    """The price is 90 at 06:00 UTC and else 10, and the water is worth 50 a MWh."""
    times = pd.date_range(T(first[:10]) - pd.Timedelta("2D"), periods=24 * 6, freq="1h", tz="UTC")
    observed = pd.DataFrame({"q": 0.0, "spot": 10.0 + 80 * (times.hour == 6)}, times)
    lake = {"inflow": "q", "to": "station", "capacity": 100.0, "initial_storage": 50.0, "water_value": 12262.5}
    settings = {
        "price": "spot",
        "time": {"step": step, "horizon": 4, "zone": "Europe/Oslo", "seasons": [[first, last]]},
        "reservoirs": {"lake": lake},
        "plants": {"station": {"head": 100.0, "efficiency": 0.9, "max_flow": 50.0}},
        "observed": [{"data": observed}],
        "strategies": {"known": {"forecast": "perfect"}},
    }
    return sohopy.build_case(settings | tables)


@pytest.fixture(scope="module")
def summer():
    return oslo("2024-07-01T06:00", "2024-07-01T10:00")


@pytest.mark.parametrize("date", ["2024-07-01T08:00", "2024-07-01 08:00:00+02:00", "2024-07-01T06:00Z"])
def test_a_typed_time_is_local_unless_it_says_otherwise(summer, date):
    plan = sohopy.plan(summer, date)
    assert (plan.summary()["date"], plan.releases["lake"]) == ("2024-07-01T08:00:00+02:00", 50)
    assert sohopy.plan(summer, plan.date).date == plan.date


def test_an_outage_typed_in_local_time_hits_the_peak(summer):
    plan = sohopy.plan(summer, "2024-07-01T07:00", outage={"station": {"2024-07-01T08:00": 1.0}})
    assert plan.power_schedule["power_mw"].max() == 0


def test_files_carry_the_offset_and_the_page_shows_local_time(summer, tmp_path):
    plan = sohopy.plan(summer, "2024-07-01T07:00")
    page = sohopy.save(plan, tmp_path, excel=True).read_text(encoding="utf-8")
    schedule = pd.read_csv(tmp_path / "power_schedule.csv")
    assert schedule["start"][schedule["power_mw"] > 0].tolist() == ["2024-07-01 08:00:00+02:00"]
    assert pd.read_csv(tmp_path / "limits.csv")["time"][0] == "2024-07-01 07:00:00+02:00"
    assert json.loads((tmp_path / "summary.json").read_text())["outlook"][0]["time"] == "2024-07-01T07:00:00+02:00"
    cell = openpyxl.load_workbook(tmp_path / "tables.xlsx")["power_schedule"]["A2"]
    assert (cell.value.hour, cell.number_format[-8:]) == (7, '"+02:00"')
    assert "from 07:00" in page
    assert sohopy.figures(plan)["power_schedule"].data[0].x[1] == "2024-07-01T08:00:00"


@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 23), ("2024-07-01", 24), ("2024-10-27", 25)])
def test_a_local_day_has_its_own_length(day, hours, tmp_path):
    """A limit over each day has used nothing yet at local midnight."""
    limits = {"firm": {"sum": {"station.power_mw": 1.0}, "over": "day", "max": 24.0}}
    case = oslo(day, f"{day}T23:00", limits=limits)
    run = sohopy.simulate(case, bound=False)
    sohopy.save(run, tmp_path)
    assert (run.accounts.steps, pd.read_csv(tmp_path / "steps.csv")["time"].nunique()) == (hours, hours)
    assert not [warning for warning in run.warnings if "began on" in warning]
    assert sohopy.plan(case, day, fix={"lake": {day: 1.0}}).releases["lake"] == 1


def test_a_comparison_keeps_the_time_of_a_breach(summer):
    short = summer.with_options(
        {"limits.load": {"sum": {"station.power_mw": 1.0}, "min": {"2024-01-01": 0, "2024-07-01T10:00": 99}}}
    )
    (season,) = sohopy.compare(short, ["known"], jobs=1).strategies["known"].seasons
    assert season.violations[0].date == T("2024-07-01T09:00")


@pytest.mark.parametrize(
    ("typed", "message"),
    [("2024-03-31T02:30", "does not exist"), ("2024-10-27T02:00", r"twice.*T02:00:00\+02:00 or .*T02:00:00\+01:00")],
)
def test_a_time_that_the_clocks_skip_or_repeat_is_refused(summer, typed, message):
    with pytest.raises(sohopy.InputError, match=message):
        sohopy.plan(summer, typed)


@pytest.mark.parametrize(
    ("step", "first", "typed", "label"),
    [
        ("1d", "2024-07-01", "2024-07-02", "2024-07-02"),
        ("1d", "2024-07-01T07:00", "2024-12-01T07:00", "2024-12-01T07:00:00+01:00"),
        ("1d", "2024-01-01T07:00", "2024-07-01T08:00", "2024-07-01T08:00:00+02:00"),
        ("6h", "2024-01-01", "2024-07-01", "2024-07-01T01:00:00+02:00"),
        ("6h", "2024-07-01", "2024-07-02T06:00", "2024-07-02T06:00:00+02:00"),
        ("6h", "2024-07-01", "2024-12-01T18:00", "2024-12-01T17:00:00+01:00"),
    ],
)
def test_a_long_step_goes_by_either_offset(step, first, typed, label):
    wall = wall_clock_of({"time": {"step": step, "zone": "Europe/Oslo", "seasons": [[first, first]]}})
    assert wall.label(wall.read(typed)) == label
