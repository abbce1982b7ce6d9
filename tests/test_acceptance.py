"""Cases whose answers were worked by hand, and the real Folsom forecasts against an independent program."""

import json
from pathlib import Path

import pandas as pd
import pytest

import sohopy

CASES = sorted(path.parent for path in Path(__file__).parent.glob("acceptance/*/case.toml"))


def assert_holds(found, expected):
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_holds(found[key], value)
    elif isinstance(expected, list):
        for item, value in zip(found, expected, strict=True):
            assert_holds(item, value)
    else:
        assert found == (expected if isinstance(expected, str) else pytest.approx(expected, rel=1e-9, abs=1e-9))


@pytest.mark.parametrize("folder", CASES, ids=lambda folder: folder.name)
def test_hand_worked_case(folder, run, tmp_path):
    case = (folder / "case.toml", "--strategy", next(iter(sohopy.load_case(folder).strategies)))
    planned = run("plan", *case, "--date", "2024-01-01", "--json")
    simulated = run("simulate", *case, "--json", "--out", tmp_path / "out")
    assert (planned[0], simulated[0]) == (0, 0)
    steps = pd.read_csv(tmp_path / "out" / "steps.csv").to_dict("list")
    found = {"plan": json.loads(planned[1]), "simulate": json.loads(simulated[1]), "steps": steps}
    assert_holds(found, json.loads((folder / "expected.json").read_text()))


@pytest.fixture(scope="module")
def folsom(data):
    return sohopy.load_case(data / "folsom" / "case.toml"), json.loads((data / "folsom" / "expected.json").read_text())


def test_folsom_objectives(folsom):
    case, expected = folsom
    found = {date: sohopy.plan(case, date, "hefs").objective for date in expected["plan_objectives"]}
    assert found == pytest.approx(expected["plan_objectives"], rel=1e-6)


def test_folsom_bounds_and_value(folsom):
    case, expected = folsom
    result = sohopy.simulate(case, "hefs")
    assert (result.accounts.steps, result.warnings) == (612, ())
    assert {str(season.end.year): season.bound for season in result.seasons} == pytest.approx(
        expected["season_bounds"], rel=1e-6
    )
    assert result.bound == pytest.approx(expected["bound"], rel=1e-6)
    assert result.accounts.value >= 0.915 * expected["bound"]
