"""`check` finds what `plan` would refuse, and both say where a series runs out."""

import json

import pytest
from rivers import Draft, one_lake

NO_SEASON = {"step": "1d", "horizon": 5}
TWO_SITES = one_lake([0, 0], town={"inflow": "side"}, time=NO_SEASON, observed=[])
DRY = [0.0] * 5

SILENT = {"q": [0] * 40, "held": [5] + [None] * 39}  # The storage was last read 40 days ago.


def said(run, command, path):
    status, printed, errors = run(command, path, "--json")
    assert status == 0, errors
    return " ".join(json.loads(printed)["warnings"])


@pytest.mark.parametrize(
    ("draft", "words"),
    [
        (
            Draft(TWO_SITES.tables, {"1": {"q": [1]}, "2": {"q": [2]}, "3": {"side": [1]}, "4": {"side": [2]}}),
            'no member has flows at every site: "q" has 1, 2, and "side" has 3, 4',
        ),
        (one_lake(DRY, {"min_storage": 60.0, "max_storage": 50.0}, time=NO_SEASON), "above max_storage"),
        (one_lake(DRY, {"min_storage": {"01-01": 0, "01-04": 200}}), "above capacity (100) on 2024-01-04"),
        (one_lake(DRY, {"max_release": 5.0, "fixed_release": {"2024-01-02": 9}}, time=NO_SEASON), "above max_release"),
        (
            one_lake(DRY, {"initial_storage": "held"}, time=NO_SEASON).but(before=SILENT),
            '"held" has no value on 2024-01-01',
        ),
        (one_lake(DRY, strategies={"usual": {"forecast": "climatology"}}, forecasts={}), "climatology"),
    ],
)
@pytest.mark.parametrize("command", ["plan", "check"])
def test_check_refuses_what_plan_does(command, draft, words, run, tmp_path):
    status, _, errors = run(command, draft.write(tmp_path))
    assert status == 2 and words in errors


def test_a_case_whose_seasons_can_run_is_only_warned_that_the_newest_plan_cannot(run, tmp_path):
    time = NO_SEASON | {"seasons": [["2024-01-01", "2024-01-01"]]}
    lake = {"initial_storage": "held", "recorded_release": "q"}
    draft = one_lake(DRY, lake, steps=2, time=time).but(observed={"q": [0, 0], "held": [5, 50]})
    warned = said(run, "check", draft.write(tmp_path))
    assert "would be refused" in warned and "--storage lake=HM3" in warned
    assert run("plan", tmp_path)[0] == 2


@pytest.mark.parametrize("command", ["check", "plan", "simulate"])
@pytest.mark.parametrize(
    ("draft", "place"),
    [
        (one_lake(DRY, price="given"), "price"),
        (one_lake(DRY, town={"min_flow": "given"}), "points.town.min_flow"),
        (one_lake(DRY, {"diversion": {"max_flow": "given"}}), "reservoirs.lake.diversion.max_flow"),
    ],
)
def test_a_series_that_ends_inside_the_horizon_is_warned_of(draft, place, command, run, tmp_path):
    warned = said(run, command, draft.but(observed={"q": [0, 0], "given": [4, 5]}).write(tmp_path))
    assert f'"given" ({place}) has no value from 2024-01-03 to 2024-01-05, so its 5 of 2024-01-02 stands in' in warned


@pytest.mark.parametrize("command", ["check", "plan"])
def test_a_price_that_ends_inside_a_long_step_is_warned_of(command, run, tmp_path):
    draft = one_lake(DRY, price="given", time={"step": "1d", "horizon": [[1, "1d"], [1, "4d"]]})
    warned = said(run, command, draft.but(observed={"q": [0, 0], "given": [4, 5]}).write(tmp_path))
    assert "has no value from 2024-01-03 to 2024-01-05, so its 5 of 2024-01-02 stands in" in warned


@pytest.mark.parametrize(
    ("prices", "words"),
    [
        ([4, 5, None, 7, 8], "on 2024-01-03, so its 5 of 2024-01-02"),
        ([None, 5, 6, 7, 8], "on 2024-01-01, so its 5 of 2024-01-02"),
    ],
)
def test_a_gap_or_a_late_start_is_warned_of(prices, words, run, tmp_path):
    assert words in said(run, "plan", one_lake(DRY, price="p").but(observed={"q": DRY, "p": prices}).write(tmp_path))


@pytest.mark.parametrize("command", ["check", "plan", "simulate"])
def test_a_series_that_covers_the_forecast_is_not_warned_of(command, run, tmp_path):
    draft = one_lake(DRY, price="spot").but(observed={"q": DRY, "spot": [1] * 5}, horizon=9)
    assert "spot" not in said(run, command, draft.write(tmp_path))


def test_check_says_when_the_first_strategy_makes_no_plan(run, tmp_path):
    path = one_lake(DRY, strategies={"usual": {"forecast": "recorded"}}, forecasts={}).write(tmp_path)
    assert '"usual" makes no plan' in said(run, "check", path) and run("plan", path)[0] == 2
