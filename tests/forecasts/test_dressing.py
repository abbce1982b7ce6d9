from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from forecasts.made import START, day, forecaster, record, river

from sohopy.case import load_case
from sohopy.forecasts import Calibrated
from sohopy.forecasts.forecaster import prepare
from sohopy.system.casefile.strategy import Strategy
from sohopy.system.time.clock import Period
from sohopy.verification.crps import crps

each_dressing = pytest.mark.parametrize("dressing", ["best-member", "fortin", "calibrated"])


def skill(made, raw, observed, period):
    """The prepared forecast's CRPS over the raw one's, by lead."""
    prepared, before = (
        np.nansum(crps(each.flows[..., 0], each.outcomes(observed)[..., 0], each.weights[:, None]), axis=0)
        for each in (made.archive(period), raw.issued_in(period))
    )
    return prepared[before > 0] / before[before > 0]


def calibrated_skill(**traits):
    issues, observed = river(500, **traits)
    return skill(
        forecaster(issues, observed, day(350), dressing="calibrated"), issues, observed, Period(day(350), day(499))
    )


@each_dressing
def test_dressing_widens_a_narrow_ensemble_and_keeps_its_order(dressing):
    issues, observed = river(400, spread=0.3)
    made = forecaster(issues, observed, day(200), dressing=dressing)
    raw, dressed = forecaster(issues).ensemble_at(day(250)), made.ensemble_at(day(250))
    assert (dressed.members, made.warnings) == (raw.members, ())
    assert dressed.weights == pytest.approx(raw.weights)
    np.testing.assert_array_equal(dressed.flows.argsort(axis=0), raw.flows.argsort(axis=0))
    assert dressed.flows.min() >= 0
    assert (skill(made, issues, observed, Period(day(200), day(399))) < 0.97).all()


@each_dressing
def test_a_plan_gets_the_forecast_that_is_verified(dressing):
    issues, observed = river(120, spread=0.5, memory=0.8)
    made = forecaster(issues, observed, day(100), dressing=dressing, weights={"A": 0.8, "B": 0.2})
    verified = made.archive(Period(day(100), day(119))).flows[5].swapaxes(0, 1)
    np.testing.assert_allclose(made.ensemble_at(day(105)).flows, verified)


@pytest.mark.parametrize("dressing", ["best-member", "fortin"])
def test_an_old_issue_is_dressed_at_its_own_leads(dressing):
    issues, observed = river(100, spread=0.3)
    made = forecaster(issues, observed, day(90), dressing=dressing)
    np.testing.assert_allclose(made.ensemble_at(day(100)).flows, made.ensemble_at(day(99)).flows[:, 1:])


@each_dressing
@pytest.mark.parametrize("calibration", ["past", [START, day(119)]])
def test_nothing_later_is_seen(dressing, calibration):
    issues, observed = river(120, bias=0.8, spread=0.5, memory=0.8)
    keys = {"dressing": dressing, "calibration": calibration, "weights": "gamma-mixture", "pooled_issues": 2}
    before = forecaster(issues, observed, day(100), **keys).ensemble_at(day(100))
    observed.table.iloc[100:] *= 9
    issues.flows[101:] *= 5
    after = forecaster(issues, observed, day(100), **keys).ensemble_at(day(100))
    np.testing.assert_array_equal(after.flows, before.flows)
    np.testing.assert_array_equal(after.weights, before.weights)


@each_dressing
def test_a_deterministic_forecast_is_dressed_into_an_ensemble(dressing):
    issues, observed = river(400)
    made = forecaster(issues, observed, day(200), dressing=dressing, members="1", dressed_members=7)
    ensemble = made.ensemble_at(day(200))
    assert ensemble.members[:2] == ("1.1", "1.2") and ensemble.weights == pytest.approx([1 / 7] * 7)
    assert (np.diff(ensemble.flows, axis=0) >= 0).all()
    assert (skill(made, issues.only("1"), observed, Period(day(200), day(399))) < 0.9).all()


@pytest.mark.parametrize("dressing", ["best-member", "fortin"])
@pytest.mark.parametrize("known", [0, 10])
def test_too_little_data_gives_the_raw_forecast_and_says_how_much_is_needed(dressing, known):
    issues, observed = river(20)
    made = forecaster(issues, observed, day(known), dressing=dressing)
    assert made.ensemble_at(day(12)).flows.tolist() == forecaster(issues).ensemble_at(day(12)).flows.tolist()
    assert "needs 20 pairs" in made.warnings[0]


def test_only_the_leads_that_lack_pairs_stay_raw():
    issues, observed = river(30, spread=0.3)
    made = forecaster(issues, observed, day(21), dressing="best-member")
    changed = (made.ensemble_at(day(21)).flows != forecaster(issues).ensemble_at(day(21)).flows).any(axis=0)
    assert changed.ravel().tolist() == [True, True, False]
    assert "at 1 of 3 sites and leads" in made.warnings[0]


def test_a_calibration_period_that_overlaps_a_season_is_warned_of():
    issues, observed = river(80)
    for last, count in ((59, 0), (60, 1)):
        keys = {"dressing": "fortin", "calibration": [START, day(last)], "seasons": [[day(60), day(70)]]}
        assert ["overlaps" in text for text in forecaster(issues, observed, day(60), **keys).warnings] == [True] * count


@each_dressing
def test_a_dry_river_and_a_baseline_can_be_dressed(dressing):
    issues, _ = river(60)
    dry = forecaster(replace(issues, flows=0 * issues.flows), record(np.zeros(60)), day(50), dressing=dressing)
    assert dry.ensemble_at(day(50)).flows == pytest.approx(0, abs=1e-9)
    held = forecaster(None, river(200)[1], day(190), forecast="persistence", dressing=dressing).ensemble_at(day(190))
    assert held.flows.shape == (21, 3, 1) and np.ptp(held.flows, axis=0).all()


@pytest.mark.parametrize("seed", range(4))
def test_calibration_leaves_a_reliable_ensemble_unharmed(seed):
    assert calibrated_skill(seed=seed).max() < 1.01


@pytest.mark.parametrize(("traits", "most"), [({"bias": 1.4}, 0.75), ({"bias": 0.6}, 0.7), ({"spread": 2.5}, 0.95)])
def test_calibration_corrects_bias_and_spread(traits, most):
    assert calibrated_skill(**traits).max() < most


def test_calibration_uses_the_latest_error():
    assert calibrated_skill(memory=0.9)[0] < 0.8
    issues, observed = river(220, memory=0.9)
    before = forecaster(issues, observed, day(200), dressing="calibrated").ensemble_at(day(210))
    observed.table.iloc[209] *= 1.2
    after = forecaster(issues, observed, day(200), dressing="calibrated").ensemble_at(day(210))
    assert (after.flows[:, 0] > before.flows[:, 0]).all()


def test_calibration_does_not_scale_down_what_lies_above_the_flows_that_it_was_fitted_on():
    issues, observed = river(400, bias=2.0)
    members = pd.DataFrame(issues.flows[:, 0, :, 0], issues.issue_times)
    fitted = Calibrated.fit(members, observed.table["a"])
    usual = np.linspace(80.0, 120.0, 11)
    assert fitted.dress(usual).mean() == pytest.approx(50, rel=0.15)
    assert (fitted.dress(40 * usual) - fitted.dress(30 * usual)).mean() == pytest.approx(1000, rel=0.01)


def test_calibration_on_folsom_gains_at_lead_one_and_harms_no_lead(data):
    case = load_case(data / "folsom" / "case.toml")
    strategy = Strategy(forecast="hefs", dressing="calibrated", calibration=["2013-11-18", "2016-03-31"])
    period = Period(case.clock.seasons[3].first, case.clock.seasons[5].last)
    made = prepare(strategy, case.forecasts, case.observed, ["FOLC1"], case.clock, period.first)
    ratios = skill(made, case.forecasts["hefs"], case.observed, period)
    assert len(ratios) == 14 and ratios[0] < 1 and ratios.max() <= 1.02


@each_dressing
def test_a_negative_net_inflow_is_kept_or_its_loss_is_warned_of(dressing):
    issues, observed = river(60)
    issues, observed = replace(issues, flows=issues.flows - 1000), record(observed.table["a"].to_numpy() - 1000)
    made = forecaster(issues, observed, day(50), dressing=dressing)
    kept = dressing == "calibrated"
    assert (made.ensemble_at(day(50)).flows < 0).all() == kept
    assert any('negative forecasts of "a" to zero' in text for text in made.warnings) != kept
