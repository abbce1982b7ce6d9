"""Limits of the case's own, limits on change, levels and flood stages, on rivers small enough to work by hand."""

import json
from datetime import date

import pandas as pd
import pytest
from rivers import DAY, START, one_lake

import sohopy

RELEASE = {"lake.release_m3s": 1.0}
GAUGED = {"capacity": 86.4, "level_curve": [[0.0, 100.0], [86.4, 110.0]]}  # One metre is 100 m3/s for a day.


def limited(days, lake=None, steps=None, **limit):
    """The lake would run the station at 100 m3/s."""
    draft = one_lake([10] * days, lake, steps=steps or days, limits={"rule": {"sum": RELEASE} | limit})
    return draft.but(tables=draft.tables | {"penalties": {}})


def releases(draft, folder, strategy=None):
    return draft.simulate(folder, strategy).steps["lake.release_m3s"].tolist()


def test_a_share_of_the_inflow_must_pass(tmp_path):
    draft = limited(2, {"water_value": 900.0}, sum=RELEASE | {"lake.inflow_m3s": -0.3}, min=0.0)
    assert releases(draft, tmp_path) == pytest.approx([3, 3])


@pytest.mark.parametrize(
    ("limit", "expected"),
    [
        ({"sum": {"station.power_mw": 1.0}, "max": 49.05}, [50, 50]),
        ({"sum": {"station.energy_mwh": 1.0}, "max": 24 * 49.05}, [50, 50]),
        ({"sum": {"station.power_mw": 1.0}, "over": "day", "max": "1.1772 GWh"}, [50, 50]),
        ({"sum": {"lake": {"level_m": 1.0}}, "min": 104.6}, [50, 10]),
        ({"sum": {"lake.storage_hm3": 2.0}, "min": 2 * (43.2 - 40 * DAY)}, [50, 10]),
        ({"sum": {"town.flow_m3s": 1.0}, "over": ["12-20", "01-01"], "max": 30 * DAY, "used": 10 * DAY}, [20, 100]),
    ],
)
def test_a_sum_takes_any_quantity(limit, expected, tmp_path):
    draft = limited(2, GAUGED | {"initial_storage": 43.2}, **limit)
    assert releases(draft, tmp_path) == pytest.approx(expected, abs=1e-5)


def test_each_period_starts_afresh(tmp_path):
    """1 January 2024 is a Monday."""
    draft = limited(14, {"initial_storage": 100.0}, over="week", max={"01-01": 250 * DAY, "01-08": 120 * DAY})
    season = draft.simulate(tmp_path)
    assert season.steps["lake.release_m3s"].tolist() == pytest.approx(
        [100, 100, 50, 0, 0, 0, 0, 100, 20, 0, 0, 0, 0, 0]
    )
    assert season.steps["rule.sum_hm3"].iloc[[6, 7, 13]].tolist() == pytest.approx([250 * DAY, 100 * DAY, 120 * DAY])
    assert season.accounts.value == pytest.approx(season.bound)


def test_a_period_takes_in_the_whole_of_its_last_day(tmp_path):
    draft = limited(6, over=[date(2024, 1, 1), date(2024, 1, 1)], max=150 * DAY / 4).but(step="6h")
    assert releases(draft, tmp_path) == pytest.approx([100, 50, 0, 0, 100, 100])


def test_a_period_past_the_horizon_gets_its_share_of_what_is_left(tmp_path):
    """Two of the 31 days get 2/31 of the 620 that are left."""
    draft = limited(2, over="month", max=930 * DAY)
    plan = draft.plan(tmp_path, used={"rule": 310 * DAY})
    assert (plan.releases["lake"], plan.violations) == (pytest.approx(40), ())
    assert plan.limits["rule.max_hm3"].tolist() == pytest.approx([930 * DAY] * 2)


def test_a_season_is_not_charged_for_a_minimum_that_it_can_still_meet(tmp_path):
    draft = limited(2, {"max_release": 5.0}, over="month", min=310 * DAY)
    plan, season = draft.plan(tmp_path), draft.simulate(tmp_path)
    assert (plan.violations, plan.releases) == ((), {"lake": pytest.approx(5)})
    assert (season.seasons[0].violations, season.accounts.penalties) == ((), 0)


def test_a_price_makes_the_limit_a_trade(tmp_path):
    """One m3/s for a day earns 23.544 - 8.64."""
    assert releases(limited(1, max=60.0, penalty=15.0), tmp_path) == pytest.approx([60])
    season = limited(1, max=60.0, penalty=14.0).simulate(tmp_path)
    assert (season.accounts.penalties, season.accounts.shortage_hm3) == (pytest.approx(40 * 14), 0)


def test_the_reason_names_the_limit_and_its_worth(tmp_path):
    [reason] = limited(1, over="day", max=60 * DAY).plan(tmp_path).reasons
    assert (reason.limit, reason.worth) == ("rule", pytest.approx(272.5 - 100, rel=1e-3))


def test_a_plan_within_a_period_warns_unless_it_is_told_what_was_used(tmp_path):
    case = limited(3, over="month", max=100.0).load(tmp_path)
    assert any("nothing counts as used" in warning for warning in sohopy.plan(case, "2024-01-02").warnings)
    assert not any("used" in warning for warning in sohopy.plan(case, "2024-01-02", used={"rule": 1.0}).warnings)


def test_the_commands_take_levels_and_totals_in_any_unit(run, tmp_path):
    path = limited(1, GAUGED, over="day", max="5000 acre-feet").write(tmp_path)
    options = ("--level", "lake=350 feet", "--used", "rule=1000 acre-feet", "--json", "--fews", tmp_path / "plan.xml")
    plan = json.loads(run("plan", path, *options)[1])
    assert plan["start"]["lake"] == {"storage_hm3": pytest.approx(57.7152), "level_m": 106.68, "source": "given"}
    assert plan["releases"]["lake"] == pytest.approx(4000 * 1233.48184 / 86400)


def test_a_level_rate_holds_across_a_bend_in_the_curve(tmp_path):
    """A metre is 100 m3/s for a day above 105 m, and 20 below."""
    curve = [[0.0, 100.0], [100 * DAY, 105.0], [600 * DAY, 110.0]]
    lake = {"capacity": 600 * DAY, "level_curve": curve, "initial_storage": None, "initial_level": 105.7}
    season = one_lake([0] * 3, lake | {"max_level_fall": 0.5}, steps=3).simulate(tmp_path)
    assert season.steps["lake.level_m"].tolist() == pytest.approx([105.2, 104.7, 104.2], abs=1e-5)


def test_a_flood_is_spread_to_stay_under_a_stage(tmp_path):
    """400 must leave in two days. The first day's price would take it all."""
    town = {"flood_flow": 50.0, "flood_stages": [[250.0, 2.0], [500.0, 3.0]]}
    price = {START.isoformat(): 2.0, (START + pd.Timedelta(days=1)).isoformat(): 1.0}
    draft = one_lake([200, 200], {"initial_storage": 100.0}, {"max_flow": 400.0}, town, steps=2, price=price)
    draft.tables["penalties"] = {"flood": 2000.0, "overflow": 9000.0}
    season = draft.simulate(tmp_path)
    assert season.steps["town.flow_m3s"].tolist() == pytest.approx([250, 150])
    assert [each.limit for each in season.seasons[0].violations] == ["flood_flow"]


def test_default_overflow_stays_above_the_top_stage(tmp_path):
    town = {"flood_flow": 50.0, "flood_stages": [[80.0, 40.0]]}
    season = one_lake([300], {"initial_storage": 100.0}, town=town, penalties={"flood": 2000.0}).simulate(tmp_path)
    assert season.accounts.overflow_hm3 == 0


@pytest.mark.parametrize(
    ("draft", "place", "remedy"),
    [
        (limited(1, sum={"lake.relase_m3s": 1.0}, max=1.0), "limits.rule.sum", 'Did you mean "release_m3s"?'),
        (limited(1, sum={"lak.release_m3s": 1.0}, max=1.0), "limits.rule.sum", 'Did you mean "lake"?'),
        (limited(1, sum={"lake.level_m": 1.0}, max=1.0), "limits.rule.sum", "Give it `level_curve`"),
        (limited(1, sum={"lake.release_m3s": 0}, max=1.0), "limits.rule.sum", "every weight is zero"),
        (limited(1), "limits.rule.max", "Give max, min or both"),
        (limited(1, min=2.0, max=1.0), "limits.rule.min", "Lower the one"),
        (limited(1, max="3 hm3"), "limits.rule.max", "not a unit for this key"),
        (limited(1, max=1.0, used=1.0), "limits.rule.used", "Add `over`"),
        (limited(1, max=1.0, over="monthly"), "limits.rule.over", 'Did you mean "month"?'),
        (limited(1, max=1.0, over=[date(2024, 2, 1), date(2024, 1, 1)]), "limits.rule.over", "ends before it starts"),
        (limited(1, max=1.0, over=["02-30", "03-01"]), "limits.rule.over", "not a day of the year"),
        (limited(1, sum={"lake.storage_hm3": 1.0}, max=1.0, over="day"), "limits.rule.over", "Remove `over`"),
        (one_lake([0], {"max_level_fall": 0.5}), "reservoirs.lake.max_level_fall", "Add level_curve"),
        (one_lake([0], GAUGED | {"initial_level": 105.0}), "reservoirs.lake.initial_level", "Keep one of the two"),
        (one_lake([0], town={"flood_stages": [[9.0, 2.0]]}), "points.town.flood_stages", "Add flood_flow"),
        (one_lake([0], town={"flood_flow": 10.0, "flood_stages": [[9.0, 2.0]]}), "points.town.flood_stages", "Raise"),
        (
            one_lake([0], town={"flood_flow": 5.0, "flood_stages": [[9.0, 0.5]]}),
            "points.town.flood_stages",
            "1 or more",
        ),
    ],
)
def test_nonsense_is_refused_by_name(draft, place, remedy, tmp_path):
    with pytest.raises(sohopy.InputError) as raised:
        draft.load(tmp_path)
    [problem] = raised.value.problems
    assert (problem.place, remedy in problem.message) == (place, True), problem.message


@pytest.mark.parametrize("strategy", ["ens", "rule"])
@pytest.mark.parametrize(("lake", "town"), [({}, {"min_flow": 10.0}), ({"max_storage": 50.0}, {})])
def test_a_share_yields_to_every_real_limit(tmp_path, strategy, lake, town):
    """A day's share of the year's 20 hm3 is 0.63 m3/s. The town needs 10, or a full lake must pass its inflow."""
    draft = one_lake([10], lake, town=town, limits={"licence": {"sum": RELEASE, "over": "year", "max": 20.0}})
    season = draft.but(tables=draft.tables | {"penalties": {}}, before={"q": [10]}).simulate(tmp_path, strategy)
    assert season.steps["lake.release_m3s"].tolist() == pytest.approx([10])
    assert season.seasons[0].violations == ()


def test_a_share_gives_its_own_reason_and_is_no_breach(tmp_path):
    """366 days share 3,660 m3/s for a day, so today has 10."""
    draft = limited(1, over="year", max=3660 * DAY)
    plan = draft.plan(tmp_path)
    assert plan.releases == {"lake": pytest.approx(10)}
    assert 'share of the limit "rule"' in plan.reasons[0].text
    assert draft.plan(tmp_path, fix={"lake": 50}).violations == ()
