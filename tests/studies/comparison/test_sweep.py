import numpy as np
import pytest
from pytest import approx

import sohopy
from sohopy.cli.compare import parse_sweep


@pytest.fixture
def ensemble(edit):
    """In 2001, when 40 came, "wet" has members of 50 (group A) and 20 (group B)."""
    edit("wet.csv", "river,1,50\n", "river,1,50\n2001-06-01,2001-06-01,river,2,20\n")
    return edit("case.toml", 'file = "wet.csv"', 'file = "wet.csv"\ngroups = { A = ["1"], B = ["2"] }')


def rows(result, strategy):
    return result.sweep[result.sweep["strategy"] == strategy].set_index("setting")


def test_a_strategy_key_varies_the_strategies_and_not_the_yardsticks(ensemble):
    result = sohopy.compare(ensemble, ["wet", "rule"], end="2001-06-01", sweep=("members", ["all", "mean"]))
    assert rows(result, "wet")["regret"].to_dict() == approx({"all": 2.376 * 10, "mean": 432 * 5})
    assert rows(result, "wet")["difference"].to_dict() == approx({"all": 0, "mean": 23.76 - 2160})
    assert rows(result, "climatology")["difference"].tolist() == [0, 0]
    assert result.sweep["comparable"].all()


def test_weights_as_tables(ensemble):
    sweep = parse_sweep(["strategies.wet.weights={A=1,B=0},{A=0, B=1}"])
    result = sohopy.compare(ensemble, ["wet"], end="2001-06-01", sweep=sweep)
    assert rows(result, "wet")["regret"].to_dict() == approx({"{A=1,B=0}": 23.76, "{A=0,B=1}": 432 * 20})


def test_values_under_another_penalty_are_not_set_against_the_case(case):
    found = rows(sohopy.compare(case, sweep=("penalties.overflow", [2500, 5000])), "dry")
    assert found["regret"].to_dict() == approx({"2500": 216, "5000": 432})
    assert found["comparable"].tolist() == [False, True]
    assert np.isnan(found.loc["2500", "difference"])


def test_each_setting_has_its_own_bound(case):
    result = sohopy.compare(case, ["wet"], sweep=("plants.station.head", np.array([62.5, 125.0])))
    assert [point.standings.bound for point in result.points] == approx([11.772 * 120, 23.544 * 120])


def test_default_penalties_stay_put_when_the_horizon_varies(edit):
    case = edit("case.toml", "overflow = 5000.0", "").with_options({"reservoirs.lake.min_storage": 1.0})
    assert case.with_options({"time.horizon": 5}).economics.penalties != case.economics.penalties
    found = rows(sohopy.compare(case, ["dry"], sweep=("horizon", [1, 5])), "dry")
    assert found["regret"].tolist() == approx([0.0864 * case.economics.penalties.overflow] * 2)
    assert found["comparable"].all()


def test_runs_that_settings_share_are_made_once(case):
    totals = set()
    sohopy.compare(case, ["wet"], sweep=("risk_aversion", [0, 0.5]), progress=lambda done, total: totals.add(total))
    assert totals == {3 * (1 + 2 * len(["perfect", "climatology", "wet"]))}  # One bound, and two footings.


def test_the_trade_between_energy_and_floods(case):
    """Stored water is cheap, so the plant runs at its 60 unless a flood above 45 is dear. No water is lost."""
    lake = {"reservoirs.lake.initial_storage": 4.32, "reservoirs.lake.water_value": 100.0}
    town = {"plants.station.max_flow": 60.0, "plants.station.to": "town", "points.town.flood_flow": 45.0}
    case = case.with_options(lake | town)
    found = rows(sohopy.compare(case, ["wet"], end="2001-06-01", sweep=("penalties.flood", [0, 2000])), "wet")
    assert found["flood_volume_hm3"].tolist() == approx([15 * 0.0864, 0])
    assert found["production_gwh"].tolist() == approx([0.023544 * 60, 0.023544 * 45])
    assert found["energy_gwh"].tolist() == approx([0.023544 * 40] * 2)
    assert found["efficient"].tolist() == [False, True]


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        (("horizn", [3]), 'Did you mean "horizon"?'),
        (("horizon", [0, 3, "long"]), "2 problems"),
        (("horizon", []), "no list of values"),
        (("members", ["7"]), "sweep members=7"),
        (("strategies.damp.members", ["mean"]), "no key of a strategy in the comparison"),
        (("step", ["6h"]), "how the files are read"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_run(case, sweep, message):
    with pytest.raises(sohopy.InputError) as raised:
        sohopy.compare(case, sweep=sweep, progress=pytest.fail)
    assert message in str(raised.value)


def test_values_are_written_as_in_a_case_file():
    assert parse_sweep(["x= 3,0.5, mean,true,[1,[2,3]],'7'"]) == ("x", [3, 0.5, "mean", True, [1, [2, 3]], "7"])


@pytest.mark.parametrize("texts", [["horizon"], ["horizon=3,,5"], ["=3"], ["weights={A=1"], ["a=1", "b=2"]])
def test_a_malformed_sweep(texts):
    with pytest.raises(sohopy.InputError, match="sweep "):
        parse_sweep(texts)
