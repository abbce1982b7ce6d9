"""The outlook that allows for the forecast's errors, and for later plans that do not know the future."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from machines import unit, with_units
from random_rivers import any_river
from rivers import DAY, START, one_lake

import sohopy
from sohopy.optimizer.formulation.sharing import orders_of
from sohopy.report.risks import plan_risk
from sohopy.report.schedule import schedule_table
from sohopy.report.units import Units
from sohopy.simulation.simulator import route, states_after
from sohopy.studies.planning.start.request import request_plan
from sohopy.system.units import percent

HONEST = {"honest": {"forecast": "ens", "outlook": "replanned"}}


def row(plan, quantity, step, element="lake"):
    return plan.outlook.query("element == @element and quantity == @quantity").iloc[step]


def flood_chance(plan):
    return plan.horizon_chances.set_index("event")["probability"]["flood"]


@pytest.fixture
def surge():
    """The members look alike until day 5. The wet one stays out of flood only by emptying the lake from day 2."""
    members = {"dry": [20] * 6, "wet": [20, 20, 20, 20, 420, 20]}
    lake = {"capacity": 300 * DAY, "initial_storage": 250 * DAY, "water_value": 1000.0}
    return one_lake(members, lake, town={"flood_flow": 120.0}, strategies=HONEST)


def test_a_member_that_knows_its_flood_avoids_it_and_a_future_does_not(surge, tmp_path):
    own, honest = (surge.plan(tmp_path, name) for name in ("ens", "honest"))
    assert flood_chance(own) == 0
    # The surge comes in half of the futures, and about half of those have acted on the dry member until then.
    assert 0.2 < flood_chance(honest) <= 0.5
    assert (own.outlook_basis, own.outlook_size, honest.outlook_basis) == ("members", 2, "replanned")
    assert honest.releases == own.releases


def test_the_texts_say_what_the_chances_rest_on_and_never_0_percent(surge, tmp_path, run):
    surge.tables["reservoirs"]["lake"]["to"], surge.tables["plants"] = "town", {}
    for name, phrase in (("ens", "flood in any of the 2 members"), ("honest", "% that town floods")):
        _, out, _ = run(
            "plan",
            surge.write(tmp_path / name),
            "--date",
            START.date(),
            "--strategy",
            name,
            "--out",
            tmp_path / f"{name}-out",
        )
        page = re.sub(
            r"<(script|style).*?</\1>", "", (tmp_path / f"{name}-out" / "report.html").read_text(), flags=re.S
        )
        for text in (out, page):
            assert phrase in text
            assert not re.search(r"(?<![\d.])0%", text)
    assert "own plans" not in out


def test_one_member_with_no_record_is_not_taken_for_certain(tmp_path):
    plan = one_lake([100] * 4, {"max_release": 0.0}, strategies=HONEST).plan(tmp_path, "honest")
    # A lognormal flow with a mean of 100 and a deviation of 10 has its 5 and 95% points at 84.4 and 117.2.
    first = row(plan, "storage_hm3", 0)
    assert (first[["q05", "mean", "q95"]].to_numpy(float) - 50) / DAY == pytest.approx([84.4, 100, 117.2], abs=2.5)


def test_a_perfect_forecast_has_no_band(tmp_path):
    draft = one_lake([100] * 3, strategies={"seer": {"auto": True, "forecast": "perfect"}})
    plan = draft.plan(tmp_path, "seer")
    assert (plan.outlook["min"] == plan.outlook["max"]).all()


def test_the_outlook_of_a_raw_forecast_allows_for_its_bias(tmp_path):
    flows = 100 + 30 * np.sin(np.arange(63))
    draft = one_lake({"1": (flows / 4).tolist()}, steps=60, strategies=HONEST)
    case = draft.but(observed={"q": flows.tolist()}, horizon=3).load(tmp_path)
    plan = sohopy.plan(case, START + pd.Timedelta(days=59), "honest")
    inflow = row(plan, "inflow_m3s", 0)
    assert inflow["q05"] < flows[59] < inflow["q95"]


@pytest.mark.parametrize("seed", [0, 1, 3, 5, 6])
def test_on_any_river_every_future_starts_with_the_plan_and_stays_physical(seed, tmp_path):
    draft = any_river(seed, members=3)
    plan = draft.but(tables=draft.tables | {"strategies": HONEST}).plan(tmp_path, "honest")
    assert np.isfinite(plan.outlook.query("not quantity.str.startswith('sum')")[["min", "max"]]).all(axis=None)
    for name, lake in draft.tables["reservoirs"].items():
        assert row(plan, "release_m3s", 0, name)["max"] <= plan.releases[name] + 1e-6
        rows = plan.outlook[plan.outlook["element"] == name].groupby("quantity")
        assert rows["min"].min()[["storage_hm3", "release_m3s"]].min() >= -1e-9
        assert rows["max"].max()["storage_hm3"] <= lake["capacity"] + 1e-9


def test_a_fixed_release_stands_in_every_future(surge, tmp_path):
    plan = surge.plan(tmp_path, "honest", fix={"lake": {"2024-01-03": 33.0}})
    assert row(plan, "release_m3s", 2)[["min", "max"]].tolist() == pytest.approx([33, 33])


def test_the_outlook_sees_no_later_flow(tmp_path):
    flows, outlooks = [40.0 + 7 * (day % 5) for day in range(24)], []
    for later in (0, 500):
        draft = one_lake({"1": [45] * 24, "2": [60] * 24}, steps=21, strategies=HONEST)
        case = draft.but(observed={"q": flows[:20] + [later] * 4}, horizon=4).load(tmp_path / str(later))
        outlooks.append(sohopy.plan(case, START + pd.Timedelta(days=20), "honest").outlook)
    pd.testing.assert_frame_equal(*outlooks)


def test_a_limit_that_every_member_just_keeps_has_an_even_chance_of_being_broken(tmp_path):
    lake = {"max_storage": 50 + 100 * DAY, "max_release": 0.0}
    plan = one_lake([100], lake, strategies=HONEST).plan(tmp_path, "honest")
    assert plan.violations[0].probability == pytest.approx(0.48, abs=0.03)
    assert plan.horizon_chances.set_index("event")["probability"]["max_storage"] == pytest.approx(0.48, abs=0.03)
    assert "that lake rises above its maximum storage" in plan_risk(plan, Units())


def test_no_future_spills_past_the_units_that_its_member_runs(tmp_path):
    draft = with_units([5, 50, 5, 50], [unit(count=2)], flows=[10.0] * 4, strategies=HONEST)
    assert not draft.plan(tmp_path, "honest").chances["probability"].any()


def test_a_lake_with_ample_water_keeps_the_minimum_flow_below_an_empty_pond(tmp_path):
    """The pond's own water lasts for the first day. Nothing that the inflow does can stop the lake from following."""
    draft = one_lake([20] * 5, {"water_value": 1000.0}, {"to": "pond"}, {"min_flow": 10.0}, strategies=HONEST)
    draft.tables["reservoirs"]["pond"] = {"to": "town", "capacity": 2.0, "initial_storage": 10 * DAY, "water_value": 0}
    assert draft.plan(tmp_path, "honest").horizon_chances.set_index("event")["probability"]["min_flow"] == 0


def test_one_future_of_200_is_no_chance_of_0_percent():
    assert percent(1 / 200) == "<1%"


AUTO = {"auto": True, "terminal": "case"}


def with_record(flows, days=3, points=None, **lake):
    """A lake under auto, with no forecast but its record."""
    observed = pd.DataFrame({"q": flows}, pd.date_range(end=START - pd.Timedelta(days=1), periods=len(flows)))
    lake = {"inflow": "q", "capacity": 100.0, "initial_storage": 50.0, "water_value": 100.0} | lake
    settings = {"time": {"step": "1d", "horizon": days}, "observed": observed, "reservoirs": {"lake": lake}}
    return sohopy.build_case(settings | {"points": points or {}, "strategies": {"auto": AUTO}})


def test_a_storm_that_no_member_saw_has_the_chance_that_the_record_gives_it():
    """One day in a hundred brings a storm, which overflows a lake with no outlet.

    A record has some 400 days like today, so its own share errs by 0.005, and the mean of six records by 0.002.
    """
    records = np.where(np.random.default_rng(0).random((6, 365 * 30)) < 0.01, 1000.0, 1.0)
    plans = [sohopy.plan(with_record(np.append(flows, [1.0] * 90), max_release=0.0), START) for flows in records]
    chances = [plan.chances.query("event == 'overflow'")["probability"].iloc[0] for plan in plans]
    assert np.mean(chances) == pytest.approx(0.01, abs=0.004)


def test_until_carries_the_outlook_on_and_changes_no_order():
    """The lake loses the town's 20 m3/s and gains 10, so its 10 hm3 above the minimum last for 11.6 days."""
    case = with_record([10.0] * 800, points={"town": {"min_flow": 20.0}}, min_storage=40.0, to="town")
    short, long = (sohopy.plan(case, START, until=until) for until in (None, "2024-01-20"))
    assert (short.releases, short.objective, short.violations) == (long.releases, long.objective, ())
    assert (long.times[-1], len(long.step_hours)) == (pd.Timestamp("2024-01-20"), 20)
    storages = long.outlook.query("quantity == 'storage_hm3'")["median"]
    assert storages.tolist() == pytest.approx(50 - 10 * DAY * np.arange(1, 21))
    assert long.horizon_chances.set_index("event")["probability"]["min_storage"] == pytest.approx(1)
    for until in ("2023-12-31", "2204-01-20"):
        with pytest.raises(sohopy.InputError, match="an outlook cannot end on"):
            sohopy.plan(case, START, until=until)


def test_tables_tiles_json_and_exports_tell_one_story(surge, tmp_path):
    plan = surge.plan(tmp_path, "honest")
    summary, releases = plan.summary(), plan.outlook.query("quantity == 'release_m3s'")
    energy = sum(each["mean"] for each in summary["outlook"] if each["quantity"] == "energy_mwh")
    assert summary["earnings"]["production_mwh"] == pytest.approx(energy)
    assert schedule_table(plan)["lake.release_m3s"].tolist() == pytest.approx(releases["median"].tolist())
    flood = next(each for each in summary["violations"] if each["limit"] == "flood_flow")
    assert flood["probability"] == pytest.approx(flood_chance(plan))
    sohopy.save(plan, tmp_path / "out")
    assert f"{energy:,.0f}" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert json.loads((tmp_path / "out/summary.json").read_text(encoding="utf-8"))["outlook"] == summary["outlook"]
    sohopy.write_fews(plan, tmp_path / "plan.xml")
    events = [float(value) for value in re.findall(r'value="([^"]+)"', (tmp_path / "plan.xml").read_text())]
    assert all(np.isclose(events, release, atol=1e-3).any() for release in releases["median"])


@pytest.mark.parametrize("seed", range(8))
def test_members_that_go_on_from_their_own_states_end_where_one_run_does(seed, tmp_path):
    case, rng = any_river(seed, members=3).load(tmp_path), np.random.default_rng(seed)
    whole = request_plan(case, START, "ens", None, None).instance
    orders, state = {name: rng.gamma(1, 80, whole.inflows.shape) for name in orders_of(case.river)}, whole.state
    for steps in (slice(0, 2), slice(2, 6)):
        conditions, count = whole.conditions.window(steps.start, steps.stop - steps.start), steps.stop - steps.start
        part = replace(whole, conditions=conditions, state=state, inflows=whole.inflows[..., steps], steps=count)
        run = route(replace(part, price_members=None), {name: each[..., steps] for name, each in orders.items()})
        state = states_after(run)
    ended = states_after(route(whole, orders))
    assert (state.storage, state.travelling) == (pytest.approx(ended.storage), pytest.approx(ended.travelling))
    assert all(state.used[name] == pytest.approx(used) for name, used in ended.used.items())
