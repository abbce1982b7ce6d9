import numpy as np
import pandas as pd
import pytest
from forecasts.made import NAN, START, day, flows_of, forecaster, record

from sohopy.errors import InputError
from sohopy.forecasts.forecaster import prepare
from sohopy.series import Observations
from sohopy.system.casefile.strategy import Strategy
from sohopy.system.time.clock import Clock, Period

DATES = pd.date_range("2019-06-01", "2025-12-31")
STAMPS = record(DATES.strftime("%Y%m%d").astype(float), DATES[0])  # Each flow spells its own date.


def test_perfect_stops_where_the_observations_do():
    made = forecaster(observed=record([1, 2, 3, 4, NAN, 6]), forecast="perfect")
    assert [flows_of(made.ensemble_at(day(n))) for n in (0, 2, 5)] == [[[1, 2, 3]], [[3, 4]], [[6]]]
    (problem,) = made.check([day(-1), day(3), day(4), day(6)])
    assert "2023-12-31, 2024-01-05, 2024-01-07 (3 steps)" in problem.message


def test_persistence_holds_the_last_flow_before_the_step():
    made = forecaster(observed=record([1, 2, NAN, 4]), forecast="persistence")
    ensembles = [made.ensemble_at(day(number)) for number in (2, 3, 4, 9)]
    assert [flows_of(ensemble) for ensemble in ensembles] == [[[2] * 3], [[2] * 3], [[4] * 3], [[4] * 3]]
    assert [len(ensemble.warnings) for ensemble in ensembles] == [0, 1, 0, 1]


@pytest.mark.parametrize("name", ["persistence", "climatology"])
@pytest.mark.parametrize("flows", [[], [1, 2]])
def test_a_baseline_with_no_past_says_what_to_do(name, flows):
    with pytest.raises(InputError, match=f'"{name}" needs .* none for 2024-01-01. Add'):
        forecaster(observed=record(flows), forecast=name).ensemble_at(START)


def test_climatology_takes_the_earlier_years():
    ensemble = forecaster(observed=STAMPS, forecast="climatology").ensemble_at(pd.Timestamp("2021-12-30"))
    assert ensemble.members == ("2019", "2020")
    assert flows_of(ensemble) == [[20191230, 20191231, 20200101], [20201230, 20201231, 20210101]]


def test_climatology_on_29_february():
    ensemble = forecaster(observed=STAMPS, forecast="climatology").ensemble_at(pd.Timestamp("2024-02-29"))
    assert (ensemble.members, ensemble.warnings) == (("2020", "2021", "2022", "2023"), ())
    assert ensemble.flows[:2, :2, 0].tolist() == [[20200229, 20200301], [20210228, 20210301]]


def test_climatology_with_a_horizon_over_a_year_sees_nothing_new():
    ensemble = forecaster(observed=STAMPS, forecast="climatology", horizon=400).ensemble_at(START)
    assert ensemble.members == ("2020", "2021", "2022")
    assert ensemble.flows.max() < 20240101


def test_one_year_of_climatology():
    assert flows_of(forecaster(observed=STAMPS, forecast="climatology", members=2021).ensemble_at(START)) == [
        [20210101, 20210102, 20210103]
    ]
    assert "in 2025" in forecaster(observed=STAMPS, forecast="climatology", members=2025).check([START])[0].message


def test_a_baseline_is_archived_with_one_issue_a_step():
    period = Period(pd.Timestamp("2021-12-31"), pd.Timestamp("2022-01-01"))
    issues = forecaster(observed=STAMPS, forecast="climatology").archive(period)
    assert (list(issues.issue_times), issues.members) == ([period.first, period.last], ("2019", "2020", "2021"))
    np.testing.assert_equal(issues.flows[:, 0, :, 0], [[20191231, 20201231, NAN], [NAN, 20200101, 20210101]])
    assert issues.weights.tolist() == [[0.5, 0.5, 0], [0, 0.5, 0.5]]


def test_sub_daily_steps():
    clock = Clock(step="6h", horizon=2)
    times = pd.date_range("2023-01-01", "2024-01-02", freq="6h")
    observed = Observations(pd.DataFrame({"a": times.strftime("%y%m%d%H").astype(float)}, times), clock.step)
    expected = {"perfect": [24010106, 24010112], "persistence": [24010100] * 2, "climatology": [23010106, 23010112]}
    for name, flows in expected.items():
        made = prepare(Strategy(forecast=name), {}, observed, ["a"], clock, START)
        assert flows_of(made.ensemble_at(START + clock.step)) == [flows]
