"""The values in plans and seasons, as a table, and handed back."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from random_tables import ruled_river
from rivers import DAY, START, one_lake, random_river

import sohopy
from sohopy.logs import progress_listener
from sohopy.optimizer.instance import Handover
from sohopy.optimizer.optimizer import Optimizer
from sohopy.series import Ensemble
from sohopy.studies.planning.planner import Planner
from sohopy.studies.planning.start.opening import opening_at
from sohopy.system.time.clock import Clock, Period
from sohopy.valuation.span import Span
from sohopy.valuation.terminal import TerminalValues
from sohopy.valuation.wetness import MEMORY_DAYS

ONE_DAY = pd.Timedelta(days=1)
CURVE = [[40.0, 300.0], [100.0, 100.0]]
RIVER = one_lake([0], {"water_value": CURVE}).tables
# A flood of 10 days, which fills the lake once more than the turbines can empty it.
FLOOD = {"q": lambda times: np.where((times.month == 2) & (times.day <= 10), 220.0, 30.0)}


def varied(times):
    return 60 + 50 * np.sin(times.day_of_year / 9 + times.year)


def ensemble_of(flows, start=START):
    flows = np.array(flows, dtype=float)[..., np.newaxis]
    members = tuple(map(str, range(len(flows))))
    return Ensemble(start, start, ONE_DAY, ("q",), members, flows, np.full(len(flows), 1 / len(flows)))


def share(case, strategy):
    result = sohopy.simulate(case, strategy)
    return result.accounts.value / result.bound


def test_no_flow_from_the_start_on_changes_the_values(case_of):
    def table(changed_from):
        flows = {"q": lambda times: np.where(times >= changed_from, 900.0, varied(times))}
        return sohopy.water_values(case_of(RIVER, flows, years=4), "2024-01-05", wetness=95).table

    never = table(pd.Timestamp("2030-01-01"))
    assert table(START).equals(never)
    assert not table(START - ONE_DAY).equals(never)


@pytest.mark.parametrize("step", ["1h", "1d", "7d", "1mo"])
@pytest.mark.parametrize("last", [None, "2024-01-01", "2204-10-01"])
def test_values_are_made_before_each_plan_that_they_serve_and_in_bounded_time(step, last):
    clock = Clock(step=step, horizon=10)
    season = last and Period(START, pd.Timestamp(last))
    for time in pd.date_range(START, periods=1 if last == "2024-01-01" else 300, freq=clock.step)[::23]:
        span = Span.of(clock, time, season)
        edges = span.edges(clock.horizon_ticks * clock.tick, 40)
        assert span.start <= time < span.renewal <= span.closing < span.start + 1100 * ONE_DAY
        assert len(edges) <= 44 and span.times(edges)[-1] == span.closing


def test_values_are_kept_on_disk_until_something_changes_that_they_rest_on(case_of, tmp_path, monkeypatch):
    def planned(tables=RIVER, later=0.0, **options):
        flows, heard = {"q": lambda t: varied(t) + later * (t >= START)}, []
        token = progress_listener.set(lambda *progress: heard.append(progress))
        plan = sohopy.plan(case_of(tables, flows, days=5).with_options(options), START, "history")
        progress_listener.reset(token)
        return heard, plan.objective, plan.releases

    monkeypatch.setenv("SOHOPY_CACHE", str(tmp_path / "cache"))
    heard, *first = planned()
    assert heard == [("Valuing water", done, 5) for done in range(1, 6)]
    assert planned() == ([], *first)
    assert not planned(later=5.0, **{"reservoirs.lake.initial_storage": 20.0})[0]
    (file,) = (tmp_path / "cache").rglob("*.npz")
    file.write_bytes(file.read_bytes()[:100])
    assert planned() == (heard, *first)
    for key, value in {
        "plants.station.head": 90.0,
        "price": {"01-01": 1.0, "01-04": 0.9},
        "penalties.overflow": 6e3,
    }.items():
        assert planned(**{key: value})[0]
    monkeypatch.setenv("SOHOPY_CACHE", str(file))  # No folder can be made there.
    assert planned() == (heard, *first)


def test_a_plan_reads_no_flow_from_its_own_date_on(case_of):
    def plan(changed_from, later):
        flows = {"q": lambda t: np.where(t >= changed_from, later, np.where((t.year + (t.month > 6)) % 2, 150, 20))}
        case = case_of(RIVER, flows, years=6, days=30).with_options({"strategies.history.forecast": "climatology"})
        result = sohopy.plan(case, "2024-01-04", "history")
        return result.objective, result.releases, result.terminal_values.to_dict()

    assert plan("2024-01-04", 0.0) == plan("2024-01-04", 900.0)
    # Climatology's members stay the same, so only the wetness can carry the day before into the plan.
    assert plan("2024-01-03", 0.0) != plan("2024-01-03", 900.0)


def test_wetness_fades_from_the_observed_flows_to_the_members(case_of):
    case, kept = case_of(RIVER, {"q": 10.0}), np.exp(-5 / MEMORY_DAYS)
    history = TerminalValues(case, case.clock.seasons[0], from_history=True).history(START)
    wetness = history.wetness(ensemble_of([[10] * 5, [110] * 5]))
    assert wetness.ravel() == pytest.approx([10, 10, 110 - 100 * kept, 110])


def test_each_member_has_the_curve_of_its_own_wetness_until_the_season_closes(case_of):
    case = case_of(RIVER, {"q": lambda t: np.where((t.year + (t.month > 6)) % 2, 150.0, 20.0)}, years=8, days=20)
    values = TerminalValues(case, case.clock.seasons[0], from_history=True)
    dry, wet = values.after(ensemble_of([[0] * 5, [900] * 5])).curves["lake"][1][:, -1]
    assert wet < 5 < 95 < dry
    assert np.column_stack(values.after(ensemble_of([[0] * 20])).curves["lake"]).tolist() == CURVE


def test_the_key_of_earlier_releases_for_stopping_with_the_season_is_read_and_stops_nothing(case_of):
    case = case_of(RIVER, FLOOD, horizon=5).with_options({"strategies.history.look_past_season": False})
    assert len(sohopy.plan(case, "2024-01-09", "history").step_hours) == 5


def test_a_period_given_for_a_simulation_is_its_season(case_of):
    case = case_of(one_lake([0], {"water_value": 280.0, "initial_storage": 90.0}).tables, FLOOD, days=50)
    given = sohopy.simulate(case.with_options({"time.seasons": []}), "history", start=START, end="2024-02-19")
    pd.testing.assert_frame_equal(given.steps, sohopy.simulate(case, "history").steps)


@pytest.mark.parametrize("step", ["1d", "12h"])
def test_a_short_forecast_makes_room_for_the_usual_flood(case_of, step):
    lake = {"water_value": 280.0, "initial_storage": 90.0}
    case = case_of(one_lake([0], lake).tables, FLOOD, days=50, step=step)
    assert share(case, "history") > 0.99 > 0.85 > share(case, "case")


def test_a_cascade_with_delays_makes_room_too(case_of):
    tables = one_lake([0], {"water_value": 280.0, "initial_storage": 45.0, "capacity": 50.0, "inflow": None}).tables
    upper = {"inflow": "q", "to": "lake", "delay": 1, "in_transit": [30.0]}
    tables["reservoirs"]["upper"] = tables["reservoirs"]["lake"] | upper
    case = case_of(tables, FLOOD, days=50, horizon=3)
    assert share(case, "history") > 0.98 > 0.85 > share(case, "case")


@pytest.mark.parametrize("seed", range(8))
def test_any_river_gets_finite_concave_curves_up_to_each_capacity(case_of, seed):
    draft = random_river(seed)
    case = case_of(draft.tables, {"a": varied, "b": lambda times: varied(times) - 30}, days=4, step=draft.step)
    for (lake, *_), curve in sohopy.water_values(case).table.groupby(["reservoir", "time", "wetness_percentile"]):
        assert np.isfinite(curve["water_value"]).all()
        assert (np.diff(curve["water_value"]) < 0).all()
        assert (np.diff(curve["storage_hm3"], prepend=0) > 0).all()
        assert curve["storage_hm3"].iloc[-1] == case.river.reservoirs[lake].capacity


@pytest.mark.parametrize(("years", "found"), [(2, 2), (0, 0)])
def test_too_little_history_gives_the_cases_values_and_says_how_much_is_needed(case_of, years, found):
    case = case_of(RIVER, {"q": varied}, years=years, days=20)
    plan, result = sohopy.plan(case, START, "history"), sohopy.water_values(case)
    assert plan.objective == sohopy.plan(case, START, "case").objective
    assert result.pairs()["lake"]["2024-01-05"] == CURVE
    for warnings in (plan.warnings, result.warnings):
        assert sum("need 3 earlier years" in text and f"has {found} for" in text for text in warnings) == 1


def test_gaps_in_the_history_are_left_out(case_of):
    def holed(times):
        lost = (times < START) & ((times.day_of_year % 4 == 0) | (times.year == 2021))
        return np.where(lost, np.nan, 25.0)

    whole, with_gaps = (sohopy.water_values(case_of(RIVER, {"q": q}, years=5)) for q in (25.0, holed))
    assert with_gaps.warnings == whole.warnings
    pd.testing.assert_frame_equal(with_gaps.table, whole.table, rtol=1e-6)


def test_the_exported_values_handed_back_operate_the_season_alike(case_of, run):
    case = case_of(RIVER | {"price": {"01-01": 0.5, "01-12": 1.5, "01-17": 0.2}}, {"q": 30.0}, days=20)
    export, edited = case.path.with_name("values.toml"), case.path.with_name("edited.toml")
    assert run("water-values", case.path, "--export", export)[0] == 0
    text = case.path.read_text()
    start = text.index("water_value = [")
    edited.write_text(text[:start] + text[text.index("\n]\n", start) + 3 :] + export.read_text())
    expected = sohopy.simulate(case, "history").accounts.value
    assert sohopy.simulate(sohopy.load_case(edited), "case").accounts.value == pytest.approx(expected, rel=1e-5)
    assert sohopy.simulate(case, "case").accounts.value < 0.95 * expected
    status, _, errors = run("water-values", case.path, "--export", export)
    assert (status, "this file exists" in errors) == (2, True)
    status, _, errors = run("water-values", case.path, "--export", case.path, "--force")
    assert (status, "is an input of the case" in errors, case.path.read_text()) == (2, True, text)


def test_the_later_of_two_seasons_holds_where_they_meet(case_of):
    seasons = [["2024-01-01", "2024-01-04"], ["2024-01-05", "2024-01-08"]]
    result = pickle.loads(
        pickle.dumps(sohopy.water_values(case_of(RIVER, FLOOD).with_options({"time.seasons": seasons})))
    )
    assert not result.table.duplicated(["time", "wetness_percentile", "storage_hm3"]).any()
    assert result.table.loc[result.table["wetness_m3s"].isna(), "time"].unique().tolist() == [START + 8 * ONE_DAY]


def test_the_command_prints_and_saves_the_table(case_of, run, tmp_path):
    # The turbines have room for 10 x (100 - 25) m3/s-days, on top of the 40 hm3 that are better kept.
    case = case_of(
        one_lake([0], {"capacity": 200.0, "water_value": [[40.0, 300.0], [200.0, 100.0]]}).tables, {"q": 25.0}
    )
    status, shown, _ = run("water-values", case.path, "--out", tmp_path / "out")
    first = next(line for line in shown.splitlines() if line.startswith("2024-01-01")).split()
    assert (status, first[1], first[4], first[-1]) == (0, "25.00", "272.5", "100.0")
    saved = pd.read_csv(tmp_path / "out" / "water_values.csv")
    assert saved["wetness_percentile"].unique().tolist() == [5, 25, 50, 75, 95]
    curve = json.loads(run("water-values", case.path, "--wetness", 60, "--json")[1])["curves"][0]
    worth = np.diff(curve["storage_hm3"], prepend=0) @ curve["water_value"]
    assert (curve["date"], curve["wetness_percentile"]) == ("2024-01-01", 60)
    kept = 200 - 750 * DAY
    assert worth == pytest.approx(1000 * DAY * 272.5 + 40 * 300 + (kept - 40) * 100 - 250 * DAY * 300, rel=1e-3)


def test_bad_requests_are_refused(case_of):
    case = case_of(RIVER, FLOOD)
    with pytest.raises(sohopy.InputError, match=r"^wetness: 0\.5 is not a percentile from 5 to 95"):
        sohopy.water_values(case, wetness=0.5)
    with pytest.raises(sohopy.InputError, match=r"strategies\.case\.terminal.*history"):
        case.with_options({"strategies.case.terminal": "histroy"})
    with pytest.raises(sohopy.InputError, match="no reservoir"):
        sohopy.water_values(case_of({"points": {"town": {"inflow": "q"}}}, FLOOD))


def test_history_gains_on_folsoms_earlier_winters(data):
    case = sohopy.load_case(data / "folsom" / "case.toml")
    seasons = [[f"{year}-11-19", f"{year + 1}-02-28"] for year in (2004, 2005, 2006)]
    strategies = {name: {"forecast": "persistence", "terminal": name} for name in ("history", "case")}
    case = case.with_options({"time.seasons": seasons, "time.horizon": 3, "strategies": strategies})
    assert share(case, "history") > 0.96 > 0.9 > share(case, "case")


def test_history_gains_ten_points_in_folsoms_flood_winter(data):
    case = sohopy.load_case(data / "folsom" / "case.toml")
    strategies = {name: {"forecast": "hefs", "terminal": name} for name in ("history", "case")}
    case = case.with_options({"time.seasons": [["2016-11-19", "2017-02-28"]], "strategies": strategies})
    assert share(case, "history") > share(case, "case") + 0.1


def test_a_plan_with_no_forecast_leans_on_the_values_unless_it_knows_more_than_they_do(case_of):
    case = case_of(RIVER, {"q": varied}, days=8, horizon=5)
    usual, out = (sohopy.plan(case, START, "auto", outage=each) for each in (None, {"station": {"2024-01-03": 1.0}}))
    assert "leans on such values after its first step" in usual.choices[-1] and len(usual.step_hours) == 5
    assert "leans" not in out.choices[-1]


@pytest.mark.parametrize(("blind", "release"), [(265.0, 100.0), (275.0, 0.0)])
def test_the_values_at_the_handover_count_for_nine_tenths_and_only_steer(tmp_path, blind, release):
    """Water makes 272.5, and is worth 300 at the end. So it goes today if it is worth under 269.4 at the handover."""
    case = one_lake([0.0, 0.0], {"water_value": 300.0, "initial_storage": 50.0}).load(tmp_path)
    planner, conditions = (
        Planner.of(case, case.strategy()[1], START, None),
        case.conditions(case.clock.ticks_from(START, 2)),
    )
    instance = planner.instance(
        planner.tree(planner.ensemble_at(START), conditions), opening_at(case, START).state, conditions
    )
    handover = Handover(1, {"lake": (np.array([100.0]), np.array([blind]))}, None)
    found = Optimizer(60).optimise(replace(instance, handover=handover))
    assert found.orders["release"][0, 0] == pytest.approx([release, 0.0])
    assert found.objective == pytest.approx(50 * 300 - release * DAY * 27.5)


def test_a_pump_waits_for_cheap_power(case_of):
    """20 - 12 x 0.432 hm3 stays above 5 until power falls from 300 to 20, and the pump is 4 times the need."""
    upper = {"capacity": 100.0, "initial_storage": 20.0, "withdrawal": 5.0, "min_storage": 5.0, "water_value": 1e4}
    tables = {
        "price": {"2024-01-01": 300.0, "2024-01-13": 20.0},
        "reservoirs": {
            "upper": upper,
            "pond": {"inflow": "q", "capacity": 10.0, "initial_storage": 5.0, "water_value": 1.0},
        },
        "pumps": {"pump": {"from": "pond", "to": "upper", "head": 100.0, "efficiency": 0.9, "max_flow": 20.0}},
        "penalties": {},
    }
    assert sohopy.plan(case_of(tables, {"q": 30.0}, days=20), START, "auto").pumping["pump"] == pytest.approx(
        0, abs=0.01
    )


def test_water_is_kept_for_a_fixed_release(case_of):
    """30 hm3 and 1.7 of inflow cover 18 days at 5 m3/s (7.8) and the pulse (17.3), if little else is sold."""
    lake = {"initial_storage": 30.0, "water_value": 100.0, "fixed_release": {"2024-01-12": 100, "2024-01-13": 100}}
    case = case_of(one_lake([0], lake, town={"min_flow": 5.0}).tables, {"q": 1.0}, days=20, horizon=4)
    run = sohopy.simulate(case, "auto", bound=False)
    assert run.accounts.shortage_hm3 < 0.05 and run.steps["lake.release_m3s"]["2024-01-13"] == pytest.approx(100)


def test_water_is_kept_for_a_dear_winter(case_of):
    """From April the turbines take more at a price of 100 than the lake holds and gets. January pays 75."""
    lake = {"capacity": 1000.0, "initial_storage": 300.0, "water_value": 50 * 272.5}
    tables = one_lake([0], lake, {"max_flow": 40.0}, price={"01-01": 75.0, "04-01": 100.0}, penalties={}).tables
    case = case_of(tables, {"q": 10.0}, step="10d", years=4).with_options({"time.seasons": []})
    assert sohopy.plan(case, START, "history").releases["lake"] == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_a_river_whose_limits_go_by_its_state_is_valued_and_planned(tmp_path, seed):
    draft = ruled_river(seed)
    count = pd.Timedelta(days=1130) // pd.Timedelta(draft.step.replace("d", "D"))
    before = {name: np.resize(values, count) for name, values in (draft.observed | draft.before).items()}
    plan = draft.but(before=before).plan(tmp_path, "auto")
    assert np.isfinite(plan.objective) and "for want of" not in plan.choices[-1]
