"""`simulate --outlooks`: every plan's outlook, and how well it held."""

import json

import pandas as pd
import pytest
from rivers import DAY, START, one_lake

import sohopy
from sohopy.studies.seasons.outlooks import require_outlooks
from sohopy.system.time.clock import Period


@pytest.fixture
def shut():
    """A lake that cannot release, with room for 100 m3/s for a day. 15, 50, 15 and 45 m3/s come."""
    lake = {"max_release": 0.0, "capacity": 50 + 100 * DAY}
    draft = one_lake({"dry": [10] * 5, "wet": [30] * 5}, lake, steps=4)
    return draft.but(observed={"q": [15, 50, 15, 45, 0]}, horizon=2)


def test_the_bands_are_checked_against_the_season(shut, tmp_path):
    coverage = shut.simulate(tmp_path, outlooks=True).outlooks.coverage.set_index(["quantity", "step"])
    # One day brings 10 to 30 and two bring 20 to 60, but they brought 65, 65 and 60. On day 4 the wet member is full.
    shares = coverage.loc["storage_hm3", ["count", "below", "held", "above"]].to_numpy(float)
    assert shares.ravel() == pytest.approx([4, 0, 3 / 4, 1 / 4, 3, 0, 1 / 3, 2 / 3])
    assert coverage.loc[("inflow_m3s", 1), ["held", "mean_width"]].tolist() == pytest.approx([2 / 4, 20])


def test_the_chances_are_checked_against_the_season(shut, tmp_path):
    reliability = shut.simulate(tmp_path, outlooks=True).outlooks.reliability.query("event == 'overflow'")
    # The lake overflows on day 4, as the wet member foresaw on days 3 and 4. The other five steps had no chance.
    found = reliability[["to", "count", "probability", "observed_frequency"]].to_numpy()
    assert found.ravel() == pytest.approx([0, 5, 0, 0, 0.5, 2, 0.5, 1])


def test_a_long_step_is_checked_against_its_mean_flow_and_its_last_storage(shut, tmp_path):
    draft = shut.but(horizon=[[1, "1d"], [1, "2d"]])
    rows = draft.simulate(tmp_path, outlooks=True).outlooks.outlooks
    outcomes = rows[(rows["planned"] == START) & (rows["step"] == 2)].set_index("quantity")["outcome"]
    assert outcomes[["inflow_m3s", "storage_hm3"]].tolist() == pytest.approx([(50 + 15) / 2, 50 + 80 * DAY])


@pytest.mark.parametrize("strategy", ["ens", "auto"])
def test_the_files_hold_what_each_plan_would_say_alone(strategy, shut, tmp_path, run):
    path, out = shut.write(tmp_path / "case"), tmp_path / "out"
    status, text, _ = run("simulate", path, "--strategy", strategy, "--outlooks", "--out", out)
    assert status == 0
    assert "How often the 5-95% band held" in text
    assert "How the outlooks held" in (out / "report.html").read_text()
    assert json.loads((out / "summary.json").read_text())["coverage"]
    alone = sohopy.plan(sohopy.load_case(path), "2024-01-02", strategy, storage={"lake": 50 + 15 * DAY})
    for name, table in (("outlooks", alone.outlook), ("chances", alone.chances)):
        saved = pd.read_csv(out / f"{name}.csv", parse_dates=["time"])
        assert list(saved) == ["planned", *table]
        rows = saved[saved["planned"] == "2024-01-02"].drop(columns="planned").reset_index(drop=True)
        pd.testing.assert_frame_equal(rows, table, check_dtype=False)


def test_a_rule_has_no_outlooks(shut, tmp_path, run):
    status, _, errors = run("simulate", shut.write(tmp_path), "--strategy", "rule", "--outlooks")
    assert status == 2
    assert "makes no plan" in errors


def test_too_many_rows_are_refused(shut, tmp_path):
    case = shut.load(tmp_path)
    century = Period(pd.Timestamp("1900-01-01"), pd.Timestamp("1999-12-31"))
    with pytest.raises(sohopy.InputError, match="3,652,400 plans x 2 steps"):
        require_outlooks(case, *case.strategy(None), [century] * 100)
