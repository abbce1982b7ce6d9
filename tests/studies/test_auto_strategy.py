"""The strategy `auto` as a user meets it."""

import json

import numpy as np
import pandas as pd
import pytest
from rivers import DAY, START, STATION, Draft

import sohopy

RIVER = {
    "reservoirs": {
        "lake": {"inflow": "q", "to": "station", "capacity": 100.0, "initial_storage": 90.0, "water_value": 300.0}
    },
    "plants": {"station": {**STATION, "to": "town"}},
    "points": {"town": {"flood_flow": 200.0}},
}


def too_low(days=30):
    """The forecast is a fifth of the flow."""
    flows = 50 + 20 * np.sin(np.arange(days + 4) / 3)
    return Draft(RIVER, {"1": {"q": flows / 5}}, {"q": flows}, steps=days, horizon=4)


def test_plan_says_what_auto_chose_and_warns_without_it(tmp_path, run):
    path = too_low().write(tmp_path)
    raw, auto = (
        json.loads(run("plan", path, "--date", "2024-01-25", "--json", *more)[1])
        for more in ([], ["--strategy", "auto"])
    )
    evidence = "ran 5.0 times too low over the last 24 days"
    assert raw["strategy"] == "ens" and any(evidence in text and '"auto"' in text for text in raw["warnings"])
    assert len(auto["choices"]) == 3 and evidence in auto["choices"][0] and not raw["choices"]
    assert not any("too low" in warning for warning in auto["warnings"])
    assert evidence in run("plan", path, "--date", "2024-01-25", "--strategy", "auto", "--out", tmp_path / "out")[1]
    assert evidence in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_auto_learns_to_stop_overflowing_and_a_plan_alone_agrees(tmp_path):
    case = too_low().load(tmp_path)
    raw, auto = (sohopy.simulate(case, name, bound=False).steps for name in ("ens", "auto"))
    assert auto["lake.overflow_m3s"][14:].sum() < 0.05 * raw["lake.overflow_m3s"][14:].sum()
    for date in auto.index[[10, 28]]:
        before = auto.shift().loc[date]
        today = case.with_options({"reservoirs.lake.initial_release": before["lake.release_m3s"]})
        alone = sohopy.plan(today, date, "auto", storage={"lake": before["lake.storage_hm3"]})
        assert alone.releases["lake"] == pytest.approx(auto["lake.release_m3s"][date], abs=1e-4)


@pytest.mark.parametrize(("later", "release"), [(0.0, 0.0), (500.0, 500 - 200 - 10 / DAY)])
def test_auto_guards_against_a_flood_after_the_season(tmp_path, later, release):
    """Water is worth most kept. Of the 500 m3/s, 10 hm3 find room, 200 can pass, and the rest goes today."""
    sure = {"strategies": {"sure": {"auto": True, "outlook": "members"}}}
    plan = Draft(RIVER | sure, {"1": {"q": [0.0, later]}}).plan(tmp_path, "sure")
    assert len(plan.step_hours) == 2 and plan.releases["lake"] == pytest.approx(release) and not plan.violations


def test_the_cases_own_strategy_of_that_name_wins_and_keys_beside_auto_stand(tmp_path):
    strategies = {"auto": {"forecast": "perfect"}, "mine": {"auto": True, "terminal": "case"}}
    case = too_low(2).but(tables={**RIVER, "strategies": strategies}).load(tmp_path)
    assert not case.strategy("auto")[1].auto
    mine = case.strategy("mine")[1]
    assert (mine.auto, mine.forecast, mine.terminal) == (True, "ens", "case")


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ({"auto": True, "forecast": "rule"}, "makes no plan"),
        ({"forecast": "ens", "dressing": "auto"}, "Add auto = true"),
        ({"auto": True, "members": "7"}, 'has no member "7"'),
        ({"auto": False}, "forecast"),
    ],
)
def test_keys_that_contradict_auto_are_refused(tmp_path, table, expected):
    with pytest.raises(sohopy.InputError, match=expected):
        too_low(2).but(tables={**RIVER, "strategies": {"mine": table}}).load(tmp_path)


def test_auto_is_compared_swept_and_verified(tmp_path):
    case = too_low(16).load(tmp_path)
    compared = sohopy.compare(case, ["auto", "ens"], sweep=("dressed_members", [5])).summary()["strategies"]
    assert compared["auto"]["value"] > compared["ens"]["value"]
    scores = pd.DataFrame(sohopy.verify(case, ["auto", "ens"]).summary()["scores"]).groupby("strategy")["crps"].mean()
    assert scores["auto"] < scores["ens"]


def test_a_river_with_no_forecast_is_planned_from_its_record(tmp_path):
    draft = Draft({**RIVER, "forecasts": {}}, {"1": {"q": [40.0, 40.0]}}, before={"q": [40.0] * 5})
    plan = draft.plan(tmp_path, "auto")
    assert plan.date == START and plan.choices[0].startswith("There is no forecast")


def test_a_second_plan_repeats_no_fit_and_owes_nothing_to_the_first(tmp_path, monkeypatch):
    case = too_low().load(tmp_path)
    expected = sohopy.plan(too_low().load(tmp_path), "2024-01-20", "auto").summary()
    sohopy.plan(case, "2024-01-25", "auto", storage={"lake": 10.0})
    for name in ("prepare", "TerminalValues"):
        monkeypatch.setattr(f"sohopy.studies.planning.planner.{name}", None)
    monkeypatch.setattr("sohopy.optimizer.backend.template.add_member", None)
    found = sohopy.plan(case, "2024-01-20", "auto").summary()
    assert {**found, "provenance": None} == {**expected, "provenance": None}


def test_the_default_is_the_first_of_the_strategies_or_else_auto(tmp_path):
    case = too_low(2).load(tmp_path)
    given = {"mine": {"forecast": "perfect"}, "ens": {"forecast": "ens"}}
    assert [case.with_options({"strategies": each}).strategy()[0] for each in (given, {})] == ["mine", "auto"]


@pytest.mark.parametrize(("chance", "release"), [(0.05, 0.0), (0.15, 500 - 200 - 10 / DAY)])
def test_steadiness_does_not_put_off_a_release_that_a_likely_flood_calls_for(tmp_path, chance, release):
    """The wet member floods by 300 m3/s, less 10 hm3 of room, unless that goes today.

    An hm3 that goes today loses 10, and saves 2,000 in the wet member. Steadiness would charge it 100 or more.
    """
    lake = RIVER["reservoirs"]["lake"] | {"initial_release": 0.0, "water_value": 10.0}
    strategies = {"steady": {"forecast": "ens", "steadiness": 10.0}}
    tables = RIVER | {"reservoirs": {"lake": lake}, "price": 0.0, "strategies": strategies}
    members = {"dry": {"q": [0.0, 0.0]}, "wet": {"q": [0.0, 500.0]}}
    plan = Draft(tables, members, weights={"dry": 1 - chance, "wet": chance}).plan(tmp_path, "steady")
    assert plan.releases["lake"] == pytest.approx(release)
