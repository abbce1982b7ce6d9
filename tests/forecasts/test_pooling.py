import numpy as np
import pytest
from forecasts.made import NAN, START, archive, day, flows_of, forecaster, record

from sohopy.system.time.clock import Period

BOTH = {"ens": archive([[[1, 2, 3], [10, 20, 30]]], groups="AB"), "det": archive([[[9, 18]]])}


def test_forecasts_share_equally_and_a_short_one_follows_its_nearest_member():
    ensemble = forecaster(BOTH, forecast=["ens", "det"]).ensemble_at(START)
    assert ensemble.members == ("ens:1", "ens:2", "det:1")
    assert ensemble.weights.tolist() == [0.25, 0.25, 0.5]
    assert flows_of(ensemble) == [[1, 2, 3], [10, 20, 30], [9, 18, 30]]


@pytest.mark.parametrize(
    ("weights", "expected"),
    [
        ("equal", [1 / 3] * 3),
        ({"ens": 0.8, "det": 0.2}, [0.4, 0.4, 0.2]),
        ({"A": 0.7, "B": 0.1, "det": 0.2}, [0.7, 0.1, 0.2]),
    ],
)
def test_a_pool_is_weighted_by_forecast_or_by_group(weights, expected):
    made = forecaster(BOTH, forecast=["ens", "det"], weights=weights)
    assert made.ensemble_at(START).weights == pytest.approx(expected)
    assert made.archive(Period(START, START)).weights[0] == pytest.approx(expected)


def test_a_pool_goes_on_without_a_part():
    made = forecaster(BOTH, forecast=["det", "ens"])
    ensemble = made.ensemble_at(day(2))
    assert (flows_of(ensemble), ensemble.weights.tolist()) == ([[3], [30]], [0.5, 0.5])
    assert ensemble.warnings[0].startswith('"det" had no forecast')
    assert len(made.check([day(2), day(3)])) == 1


def test_successive_issues():
    made = forecaster(archive([[[1, 2, 3]], [[4, 5, 6]], [[7, 8, 9]]]), pooled_issues=2)
    assert flows_of(made.ensemble_at(START)) == [[1, 2, 3]]
    ensemble = made.ensemble_at(day(2))
    assert (ensemble.members, ensemble.warnings) == (("lag0:1", "lag1:1"), ())
    assert flows_of(ensemble) == [[7, 8, 9], [5, 6, 9]]


def test_an_archived_pool_holds_only_what_was_known_at_each_issue():
    late = archive([[[NAN, 1, 2]], [[NAN, 3, 4]]])
    made = forecaster(late, record([50, 60, 70], day(-1)), horizon=1, forecast=["ens", "persistence"])
    np.testing.assert_equal(made.archive(Period(day(1), day(1))).flows[0, :, :, 0], [[NAN, NAN], [3, 60], [4, 60]])
