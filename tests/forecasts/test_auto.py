"""The forecast of `auto`, on made-up archives whose faults are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from forecasts.made import NAN, START, archive, day, flows_of, forecaster, record, river
from hypothesis import given, settings
from hypothesis import strategies as st

from sohopy.forecasts.auto.bias import Bias
from sohopy.forecasts.auto.track_record import Bands
from sohopy.forecasts.forecaster import prepare
from sohopy.series import ForecastArchive, Observations
from sohopy.system.casefile.strategy import Strategy
from sohopy.system.time.clock import Clock, Period
from sohopy.verification.crps import crps


def auto(forecasts, observed, **keys):
    return forecaster(forecasts, observed, auto=True, **keys)


def means_of(ensemble):
    return ensemble.mean().flows[0, :, 0]


def scores(made, observed, days):
    """The CRPS, the ratio of the volumes, and how often the 5-95% band held the outcome."""
    rows = []
    for ensemble in (made.ensemble_at(day(number)) for number in days):
        flows, came = ensemble.flows[..., 0].T, observed.at(ensemble.times, ["a"])[:, 0]
        below = (flows < came[:, np.newaxis]) @ ensemble.weights
        rows.append([crps(flows, came, ensemble.weights), means_of(ensemble), came, abs(below - 0.5) < 0.45])
    score, forecast, came, held = np.mean(rows, axis=(0, 2))
    return score, forecast / came, held


def test_bands_double_in_length_and_are_empty_where_the_forecast_ends():
    bands = Bands(7, 1.0)
    assert bands.edges.tolist() == [0, 1, 2, 4, 7]
    np.testing.assert_array_equal(bands.means(np.arange(6.0)[:, np.newaxis])[:, 0], [0, 1, 2.5, NAN])


@pytest.mark.parametrize("observed", [record(), record([500.0, 400.0, 300.0], day(-3))], ids=["nothing", "no pairs"])
def test_with_no_evidence_the_forecast_stays_as_it_comes(observed):
    ensemble = auto(archive([[[1, 2, 3], [4, 5, 60]]], weights=[0.9, 0.1]), observed).ensemble_at(START)
    assert flows_of(ensemble) == [[1, 2, 3], [4, 5, 60]] and ensemble.weights.tolist() == [0.9, 0.1]


def test_a_reliable_forecast_is_left_nearly_alone():
    forecasts, observed = river(200, size=31)
    raw, own = (scores(made(forecasts, observed), observed, range(0, 200, 4)) for made in (forecaster, auto))
    assert own[0] < 1.05 * raw[0] and own[1] == pytest.approx(raw[1], abs=0.03)


@pytest.mark.parametrize("bias", [0.2, 3.0])
def test_six_weeks_mend_a_gross_bias_in_flows_of_the_size_seen(bias):
    forecasts, observed = river(90, bias=bias)
    made, flows = auto(forecasts, observed), observed.table["a"].to_numpy()
    usual = [number for number in range(42, 90) if flows[number : number + 3].max() < flows[:42].max()]
    assert scores(made, observed, usual)[1] == pytest.approx(1, abs=0.15)
    times, way = float(made.findings(day(42))[0].split()[4]), "low" if bias < 1 else "high"
    assert times == pytest.approx(max(bias, 1 / bias), rel=0.15)
    assert f"times too {way} over the last 42 days" in made.findings(day(42))[0]


def test_a_bias_that_changes_is_followed():
    forecasts, observed = river(400)
    days = range(365, 400, 2)
    sound = scores(forecaster(forecasts), observed, days)[1]
    forecasts.flows[300:] /= 4
    assert scores(auto(forecasts, observed), observed, days)[1] == pytest.approx(sound, abs=0.15)


def test_one_missed_flood_is_no_bias():
    forecast, ages = np.full((56, 1), 10.0), np.arange(56.0, 0, -1)[:, np.newaxis]
    came = forecast.copy()
    came[20] = 2000.0
    bias = Bias.fit(forecast, 0 * forecast, came, ages, 7.0)
    assert bias.ratio == pytest.approx(2550 / 560) and bias.factor == 1


def test_a_month_that_one_issue_missed_is_less_evidence_than_one_that_thirty_missed():
    """The river runs at twice the forecast for 30 days. That is four weeks, but only one monthly issue."""
    daily, monthly = (
        auto(archive(np.full((len(days), 1, 40), 100.0), days=days), record(np.full(30, 200.0)))
        for days in (range(31), range(0, 31, 30))
    )
    factors = [made.feed.blended(day(30), 3, day(30)).parts[0].biases[0].lasting.factor for made in (daily, monthly)]
    # The doubt is 2.5^2 x 0.35^2 / (log(2)^2 x spells): 0.375 for 30 / 7 of them, and above 1 for one.
    assert factors == pytest.approx([2 ** (1 - 0.375**2), 1.0], abs=0.02)


@pytest.mark.parametrize("quiet", [3.0, 30.0, 90.0], ids=["too low", "right", "too high"])
@pytest.mark.parametrize("late", [False, True], ids=["ahead", "overdue"])
def test_what_quiet_months_taught_leaves_a_flood_its_size(quiet, late):
    """For 120 days the river runs near 30 m3/s. Then the members foresee a flood of 2,000 to 4,000."""
    flows = 30 + 3 * np.sin(np.arange(124) / 9)
    members = (flows[np.arange(121)[:, None, None] + np.arange(3)] + quiet - 30) * [[0.9], [1.0], [1.1]]
    members[120 - late :] = [[2000], [3000], [4000]]
    ensemble = auto(archive(members), record(flows[:120])).ensemble_at(day(120))
    assert means_of(ensemble) == pytest.approx(3000, rel=0.12)


@pytest.mark.parametrize("size", [1, 11])
def test_a_narrow_forecast_is_widened_until_it_holds_the_outcomes(size):
    forecasts, observed = river(160, spread=0.1, size=size)
    raw, own = (scores(made(forecasts, observed), observed, range(60, 160, 2)) for made in (forecaster, auto))
    assert raw[2] < 0.2 and 0.8 < own[2] < 0.97 and own[0] < 0.85 * raw[0]


def test_an_old_forecast_is_brought_up_to_the_latest_flow():
    """Issues come every 30 days and know only the mean, while the river drifts slowly between 50 and 150."""
    flows = 100 + 50 * np.sin(np.arange(240) / 15)
    made = auto(archive(np.full((8, 1, 40), 100.0), days=range(0, 240, 30)), record(flows))
    for number in (118, 165, 209):
        assert means_of(made.ensemble_at(day(number)))[0] == pytest.approx(flows[number], abs=8)


def test_the_better_of_two_forecasts_gets_the_weight():
    good, observed = river(150)
    made = auto({"good": good, "noise": river(150, seed=1)[0]}, observed, forecast=["noise", "good"])
    ensemble = made.ensemble_at(day(140))
    trusted = [not name.startswith(("noise", "similar")) for name in ensemble.members]
    assert ensemble.weights[trusted].sum() > 0.7


def test_with_no_forecast_it_draws_on_what_followed_similar_days():
    """Each year the river rises from 10 to 100 on 1 April."""
    times = pd.date_range("1990-01-01", "2024-03-27")
    observed = record(np.where(times.month.isin([4, 5]), 100.0, 10.0), times[0])
    ensemble = auto({}, observed, forecast=(), horizon=8).ensemble_at(pd.Timestamp("2024-03-28"))
    assert np.median(ensemble.flows[:, [0, -1], 0], axis=0) == pytest.approx([10, 100], rel=0.05)


def test_a_step_that_no_forecast_covers_is_planned_with_a_warning():
    ensemble = auto(archive([[[1, 2]]]), record([5.0] * 4)).ensemble_at(day(4))
    assert means_of(ensemble) == pytest.approx(5) and '"ens" had no forecast' in ensemble.warnings[0]


def test_keys_beside_auto_stand():
    forecasts, observed = river(60, bias=0.2, spread=0.1)
    whole = auto(forecasts, observed).ensemble_at(day(50))
    [mean] = flows_of(auto(forecasts, observed, members="mean").ensemble_at(day(50)))
    assert mean == pytest.approx(means_of(whole))
    undressed = auto(forecasts, observed, dressing="none").ensemble_at(day(50))
    assert np.ptp(undressed.flows[:, 0]) < np.ptp(whole.flows[:, 0])
    unlearned = auto(forecasts, observed, calibration=[day(-9), day(-1)]).ensemble_at(day(50))
    assert flows_of(unlearned) == flows_of(forecaster(forecasts).ensemble_at(day(50)))
    weighted = auto(forecasts, record(), weights={"A": 1, "B": 0}).ensemble_at(day(50))
    assert weighted.groups == ("A",) * 5


@st.composite
def awkward_archives(draw):
    """Two sites on a short or a daily step, with gaps, zeros, negative flows and issues that come seldom or late."""
    random = np.random.default_rng(draw(st.integers(0, 2**16)))
    step, every, late = pd.Timedelta(draw(st.sampled_from(["6h", "1D"]))), draw(st.integers(1, 4)), draw(st.booleans())
    times = pd.date_range(START, periods=90, freq=step)
    flows = np.exp(random.normal(3, 1, (90, 2)).cumsum(axis=0) / np.arange(1, 91)[:, None]) * random.gamma(
        2, size=(90, 2)
    )
    flows[:, 1] = draw(st.sampled_from([flows[:, 1], flows[:, 1] - 40, 0 * flows[:, 1], -flows[:, 1]]))
    issues = np.arange(0, 80, every)
    members = flows[issues[:, None] + np.arange(8)][:, :, None] * random.gamma(2, size=(len(issues), 1, 3, 1))
    members[:, : int(late)] = NAN
    flows[random.random(flows.shape) < draw(st.sampled_from([0, 0.2]))] = NAN
    weights = np.full((len(issues), 3), 1 / 3)
    forecast = ForecastArchive(times[issues], times[issues], step, ("a", "b"), ("1", "2", "3"), members, weights)
    return forecast, Observations(pd.DataFrame(flows, times, ["a", "b"]), step), times[draw(st.integers(20, 75))]


@settings(max_examples=20)
@given(awkward_archives(), st.sampled_from([(), "ens"]), st.integers(1, 6))
def test_nothing_later_and_no_earlier_plan_changes_an_ensemble(made, names, horizon):
    forecast, observed, time = made
    clock = Clock(step=f"{observed.step // pd.Timedelta('1h')}h", horizon=horizon)

    def forecaster_of(forecast, observed, known_at):
        return prepare(Strategy(auto=True, forecast=names), {"ens": forecast}, observed, ["a", "b"], clock, known_at)

    in_season = forecaster_of(forecast, observed, START)
    for other in (time - 9 * clock.step, time - clock.step, time + 3 * clock.step):
        in_season.ensemble_at(other)
    known = forecast.issued_in(Period(START, time)), replace(observed, table=observed.table[: time - clock.step])
    alone, ensemble = forecaster_of(*known, time).ensemble_at(time), in_season.ensemble_at(time)
    assert np.array_equal(alone.flows, ensemble.flows) and np.array_equal(alone.weights, ensemble.weights)
    assert np.isfinite(ensemble.flows).all() and ensemble.flows[..., 0].min() >= 0
    assert ensemble.weights.sum() == pytest.approx(1) and len(set(ensemble.members)) == len(ensemble.members)
    assert all(sentence.endswith(".") and "nan" not in sentence for sentence in in_season.findings(time))


def test_foresight_is_the_steps_for_which_a_forecast_has_beaten_similar_days():
    """The flows are noise. One forecast has the first two days right and then the mean, and another only the mean."""
    flows = np.random.default_rng(0).uniform(50, 150, 408)
    ahead = np.lib.stride_tricks.sliding_window_view(flows, 8)[:400, np.newaxis]
    found = [
        auto(archive(np.where(np.arange(8) < right, ahead, 100.0)), record(flows[:399]), horizon=8)
        .ensemble_at(day(399))
        .foresight
        for right in (8, 2, 0)
    ]
    # The mean of 30 similar days is a little noisier than the true mean, so that has a little skill in every step.
    assert found[0] == 8 and 2 < found[1] < 3.2 and 0 < found[2] < 1.2


def test_a_forecast_that_ends_early_is_carried_on_from_each_members_last_flow():
    """The river halves each day after a storm. With no record, the last flow is held."""
    issue = archive(np.array([[[40.0, 80.0], [160.0, 320.0]]]), days=[1500])
    storms = record(np.tile(320 * 0.5 ** np.arange(5), 300))
    carried, held = (auto(issue, seen, horizon=4).ensemble_at(day(1500)) for seen in (storms, record(np.zeros(0))))
    assert held.flows[..., 0].tolist() == [[40, 80, 80, 80], [160, 320, 320, 320]]
    assert carried.flows[1, :, 0] == pytest.approx([160, 320, 160, 80], rel=0.05)
