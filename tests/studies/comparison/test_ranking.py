import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import sohopy
from sohopy.studies.comparison.significance import Difference

BOUND = 23.544 * (40 + 50 + 30)
# Climatology releases the 80 of the year 2000 every time.
REGRETS = {"perfect": 0.0, "wet": 2.376 * (10 + 20 + 30), "climatology": 2.376 * (40 + 30 + 50), "dry": 432.0}


def test_values_regrets_and_relative_values_worked_by_hand(case):
    summary = sohopy.compare(case).summary()
    assert summary["bound"] == approx(BOUND)
    assert list(summary["strategies"]) == list(REGRETS)
    for rank, (name, regret) in enumerate(REGRETS.items(), 1):
        found = summary["strategies"][name]
        assert (found["rank"], found["synthetic"], len(found["seasons"])) == (rank, name == "dry", 3)
        assert (found["value"], found["regret"]) == approx((BOUND - regret, regret), abs=1e-6)
        assert found["relative_value"] == approx(1 - regret / REGRETS["climatology"], abs=1e-9)


def test_emptying_the_lake_makes_most_energy_and_does_not_win(case):
    ranking = sohopy.compare(case).ranking.set_index("strategy")
    assert ranking["production_gwh"].idxmax() == "climatology"
    assert ranking.loc["climatology", "storage_gwh"] == approx(-0.023544 * 120)
    assert ranking.loc["climatology", "rank"] == 3


def test_a_strategy_is_what_simulate_gives(starter):
    compared, alone = sohopy.compare(starter, "mean").strategies["mean"], sohopy.simulate(starter, "mean")
    assert compared.summary() | {"warnings": []} == alone.summary() | {"warnings": []}
    for name, table in alone.tables().items():
        pd.testing.assert_frame_equal(compared.tables()[name], table, check_exact=True)


def test_crps_worked_by_hand(case):
    crps = sohopy.compare(case, ["wet", "dry", "rule"]).ranking.set_index("strategy")["crps"]
    climatology = (40 + (20 - 10) + (80 / 3 - 80 / 9)) / 3
    expected = {"wet": 20, "dry": 1 / 3, "perfect": 0, "climatology": climatology, "rule": np.nan}
    assert crps.to_dict() == approx(expected, nan_ok=True)


def test_crps_covers_only_the_steps_that_every_forecast_has(edit):
    longer = edit("wet.csv", "2001-06-01,river,1,50\n", "2001-06-01,river,1,50\n2001-06-01,2001-06-02,river,1,90\n")
    longer = longer.with_options({"time.horizon": 2})
    assert sohopy.compare(longer, ["wet"]).standings.crps["wet"] == approx((10 + 50 + 20 + 30) / 4)
    both = sohopy.compare(longer).standings
    assert (both.crps["wet"], both.crps_steps) == (approx(20), 1)


def test_the_yardsticks_join_the_strategies_asked_for(case):
    assert list(sohopy.compare(case, ["dry", "dry"]).strategies) == ["perfect", "climatology", "dry"]


def test_without_earlier_years_climatology_is_left_out_and_a_warning_says_why(edit):
    result = sohopy.compare(edit("observed.csv", "2000-06-01,80.0\n", ""))
    assert "climatology" not in result.strategies and not result.failures
    assert result.summary()["strategies"]["wet"]["relative_value"] is None
    assert any('"climatology" is left out' in text and "2001-06-01" in text for text in result.warnings)


def test_relative_value_is_undefined_where_a_perfect_forecast_gains_nothing(edit):
    result = sohopy.compare(edit("observed.csv", "2000-06-01,80.0", "2000-06-01,40.0"), end="2001-06-01")
    assert result.ranking["relative_value"].isna().all()
    assert result.ranking["rank"].tolist() == [1, 1, 3, 4]


def test_rounding_picks_no_leader(edit):
    result = sohopy.compare(edit("wet.csv", ",1,70", ",1,50.0000000001"), start="2002-06-01")
    assert list(result.strategies) == ["wet", "dry", "perfect", "climatology"]
    assert '"wet" and the synthetic "dry" earn most, and just the same.' in result.verdicts[0]


def test_the_interval_worked_by_hand(case):
    result = sohopy.compare(case)
    row = result.differences.set_index(["strategy", "other"]).loc["wet", "climatology"]
    margin = 4.302653 * 23.76 / 3**0.5  # The gains are 2.376 x (30, 10, 20).
    assert row[["difference", "low", "high"]].tolist() == approx([47.52, 47.52 - margin, 47.52 + margin])
    assert (row["seasons_ahead"], row["within_noise"], result.leader) == (3, True, "wet")
    assert result.verdicts[0].startswith(
        'The best forecast is "wet". With the case\'s water values, it earns 47.52 MWh a season more than '
        '"climatology" (95% interval -11.5 to 106.5, so it may be luck).'
    )
    assert 'within the noise against "climatology" and "dry"' in result.verdicts[2]


def test_a_steady_lead_is_beyond_the_noise(edit):
    edit("wet.csv", ",1,70", ",1,50")
    result = sohopy.compare(edit("wet.csv", ",1,60", ",1,50"), ["wet"])  # It gains 2.376 x 30 in every season.
    assert result.verdicts[2] == 'Over 3 seasons, the lead of "wet" is beyond the noise against "climatology".'


def test_one_season_gives_no_interval_and_says_so(case):
    result = sohopy.compare(case, start="2002-06-01")
    assert {(row["low"], row["within_noise"]) for row in result.summary()["differences"]} == {(None, None)}
    assert "One season gives no interval" in result.verdicts[-1]


@pytest.mark.parametrize("seasons", [2, 6, 30])
def test_intervals_agree_with_scipy_and_cry_wolf_one_time_in_twenty(seasons):
    gains = np.random.default_rng(0).normal(size=(2000, seasons))
    found = [Difference.of(row.tolist()) for row in gains]
    expected = stats.ttest_1samp(gains[0], 0).confidence_interval(0.95)
    assert (found[0].low, found[0].high) == approx(tuple(expected))
    assert np.mean([not each.within_noise for each in found]) == approx(0.05, abs=0.015)


def test_faults_that_stop_every_strategy_come_together_before_any_run(edit):
    with pytest.raises(sohopy.InputError) as raised:
        sohopy.compare(edit("observed.csv", "2002-06-01,50.0", "2002-06-01,"), ["wett"], progress=pytest.fail)
    assert 'Did you mean "wet"?' in str(raised.value) and "2002-06-01" in str(raised.value)
