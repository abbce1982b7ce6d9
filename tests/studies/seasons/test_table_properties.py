"""What holds on any river whose limits are tables. SOHOPY_SEEDS=100 tries that many."""

import os

import numpy as np
import pandas as pd
import pytest
from random_tables import SOFT_KEYS, ruled_river
from rivers import START

import sohopy


def seeds(count):
    return pytest.mark.parametrize("seed", range(int(os.environ.get("SOHOPY_SEEDS", count))))


def test_every_soft_limit_is_drawn_as_a_table():
    owners = (
        each
        for seed in range(200)
        for kind in ("reservoirs", "points", "limits")
        for each in ruled_river(seed).tables[kind].values()
    )
    drawn = {key for each in owners for key, value in each.items() if isinstance(value, dict) and "by" in value}
    assert drawn == {*SOFT_KEYS, "min", "max"}


@pytest.mark.parametrize(("seed", "strategy"), [(9, "ens"), (16, "rule"), (19, "efo"), (22, "persistence")])
def test_no_plan_reads_a_later_observation_or_issue(seed, strategy, tmp_path):
    """From the third step on the flows are others, and from the fourth the index and the issues."""
    draft = ruled_river(seed, curves=False, members=2).but(steps=4, horizon=3)
    before = draft.simulate(tmp_path, strategy, bound=False)
    later = {
        name: [
            *values[:first],
            *(2 - np.array(values[first:]) if name == "index" else 3 * np.array(values[first:]) + 50),
        ]
        for name, first in (("a", 2), ("b", 2), ("index", 3))
        if (values := draft.observed[name])
    }
    path = draft.but(observed=draft.observed | later).write(tmp_path)
    issues = pd.read_csv(tmp_path / "forecasts.csv")
    issues.loc[issues["issue_time"] == issues["issue_time"].max(), "flow"] += 500
    issues.to_csv(tmp_path / "forecasts.csv", index=False)
    after = sohopy.simulate(sohopy.load_case(path), strategy, bound=False)
    pd.testing.assert_frame_equal(before.steps.iloc[:2], after.steps.iloc[:2])
    pd.testing.assert_frame_equal(before.limits.iloc[:3], after.limits.iloc[:3])
    plans = [
        sohopy.plan(each, before.steps.index[2], strategy) for each in (sohopy.load_case(path), draft.load(tmp_path))
    ]
    assert plans[0].releases == plans[1].releases
    pd.testing.assert_frame_equal(plans[0].limits, plans[1].limits)


@seeds(2)
def test_a_season_is_held_to_the_bounds_that_its_first_plan_had(seed, tmp_path):
    case = ruled_river(seed, long=seed % 4 == 3, members=1 + seed % 3).load(tmp_path)
    plan, season = sohopy.plan(case, START), sohopy.simulate(case, start=START, end=START, bound=False)
    assert plan.limits.iloc[0].to_dict() == pytest.approx(season.limits.iloc[0].to_dict(), nan_ok=True)
