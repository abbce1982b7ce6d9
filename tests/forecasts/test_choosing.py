import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from forecasts.made import NAN, START, archive, day, flows_of, forecaster, record

from sohopy.errors import InputError
from sohopy.forecasts.forecaster import prepare
from sohopy.series.ensemble import tally_warnings
from sohopy.system.casefile.strategy import Strategy
from sohopy.system.time.clock import Clock, Period

THREE = archive([[[30, 3], [10, 1], [20, 8]]], weights=[0.2, 0.5, 0.3])


def test_the_newest_issue_is_used_less_the_leads_past():
    made = forecaster(archive([[[1, 2, 3, 4]], [[5, 6, 7, 8]]], days=[0, 2]))
    assert [flows_of(made.ensemble_at(day(n))) for n in (0, 1, 2, 5)] == [[[1, 2, 3]], [[2, 3, 4]], [[5, 6, 7]], [[8]]]
    assert (made.ensemble_at(day(1)).issue_time, made.ensemble_at(day(1)).start) == (START, day(1))


def test_an_issue_that_begins_tomorrow_is_not_used_today():
    ensemble = forecaster(archive([[[NAN, 1, 2]], [[NAN, 3, 4]]])).ensemble_at(day(1))
    assert (flows_of(ensemble), ensemble.warnings) == ([[1, 2]], ())


def test_an_issue_made_during_a_step_waits_for_the_next():
    made = forecaster(archive([[[1, 2, 3]], [[4, 5, 6]]], days=[0.25, 1.25]))
    ensemble = made.ensemble_at(day(1))
    assert (flows_of(ensemble), ensemble.lead, ensemble.warnings) == ([[2, 3]], 1, ())
    assert len(made.check([START])) == 1


def test_sites_come_in_the_order_asked():
    two = replace(archive([[[0]]]), sites=("a", "b"), flows=np.array([[[[1.0, 2.0]]]]))
    made = prepare(Strategy(forecast="ens"), {"ens": two}, record(), ["b", "a"], Clock(step="1d"), START)
    assert made.ensemble_at(START).flows.tolist() == [[[2, 1]]]
    assert made.archive(Period(START, START)).flows.tolist() == [[[[2, 1]]]]


def test_every_uncovered_step_is_in_one_problem():
    made = forecaster(archive([[[1, 2]], [[3, 4]]], days=[1, 6]))
    (problem,) = made.check(pd.date_range(START, day(7)))
    assert "covers 2024-01-01, 2024-01-04 to 2024-01-06 (4 steps)" in problem.message
    with pytest.raises(InputError, match="no forecast covers 2024-01-04") as caught:
        made.ensemble_at(day(3))
    assert pickle.loads(pickle.dumps(caught.value)).problems == caught.value.problems


@pytest.mark.parametrize(
    ("days", "warned"),
    [
        ([0, 1, 2, 5, 6], [3, 4]),
        ([0, 1, 3], [2]),
        ([0, 3, 7], []),
        ([0, 3, 7, 10, 14, 17, 21], []),
        ([0, 3, 7, 14, 17, 21], [10, 11, 12, 13]),
        ([0, 1, 2, 3, 4, 7, 8, 9, 10, 11, 14], []),
    ],
    ids=["daily", "short daily", "short twice-weekly", "twice-weekly", "twice-weekly with one missed", "weekdays"],
)
def test_only_a_missed_issue_is_warned_of(days, warned):
    made = forecaster(archive(np.ones((len(days), 1, 10)), days=days))
    assert [number for number in range(days[-1] + 1) if made.ensemble_at(day(number)).warnings] == warned


def test_a_monthly_forecast_is_not_late_on_the_last_day_of_a_long_month():
    firsts = [0, 31, 60, 91, 121]  # January to May 2024.
    made = forecaster(archive(np.ones((5, 1, 40)), days=firsts))
    assert [number for number in range(154) if made.ensemble_at(day(number)).warnings] == [152, 153]


def test_an_empty_issue_counts_as_missed_and_the_warnings_are_tallied():
    made = forecaster(archive([[[0, 0, 0]], [[1, 2, 3]], [[NAN] * 3], [[NAN] * 3], [[7, 8, 9]]]))
    ensembles = [made.ensemble_at(day(number)) for number in range(5)]
    assert flows_of(ensembles[2]) == [[2, 3]]
    assert tally_warnings(ensembles) == (
        'Forecast "ens" missed an issue, so the plan fell back to the one before (for 2 steps, first 2024-01-03): '
        "that of 2024-01-02.",
    )


def test_a_member_with_a_gap_is_dropped_only_while_the_gap_is_ahead():
    made = forecaster(archive([[[1, 1, 1], [2, NAN, 2], [3, 3, 3]]], weights=[0.1, 0.6, 0.3]))
    ensemble = made.ensemble_at(START)
    assert (ensemble.members, ensemble.steps) == (("1", "3"), 3)
    assert ensemble.weights == pytest.approx([0.25, 0.75])
    assert ensemble.warnings[0].endswith('renormalised: "2".')
    assert made.ensemble_at(day(2)).members == ("1", "2", "3")


def test_one_long_member_does_not_displace_the_rest():
    assert flows_of(forecaster(archive([[[1, 1, 1], [2, 2, NAN], [3, 3, NAN]]])).ensemble_at(START)) == [
        [1, 1],
        [2, 2],
        [3, 3],
    ]


def test_the_horizon_shortens_if_no_member_is_whole():
    assert flows_of(forecaster(archive([[[1, NAN, 1], [2, 2, NAN]]])).ensemble_at(START)) == [[2, 2]]


def test_a_member_that_an_issue_lacks_is_left_out_quietly():
    ensemble = forecaster(archive([[[1], [NAN]]], weights=[1, 0])).ensemble_at(START)
    assert (ensemble.members, ensemble.warnings) == (("1",), ())


@pytest.mark.parametrize(("members", "flows"), [("mean", [17, 3.5]), ("median", [15, 2]), ("3", [20, 8]), (3, [20, 8])])
def test_members(members, flows):
    made = forecaster(THREE, members=members)
    ensemble = made.ensemble_at(START)
    assert (ensemble.members, ensemble.weights.tolist()) == ((str(members),), [1])
    assert ensemble.flows.ravel() == pytest.approx(flows)
    assert made.archive(Period(START, START)).flows.ravel() == pytest.approx(flows)


def test_a_chosen_member_falls_back_to_the_last_issue_that_has_it():
    made = forecaster(archive([[[1, 2], [3, 4]], [[5, 6], [NAN, NAN]]], weights=[[0.5, 0.5], [1, 0]]), members="2")
    assert flows_of(made.ensemble_at(day(1))) == [[4]]


def test_known_inflow_gives_one_first_branch():
    assert flows_of(forecaster(THREE, known_inflow="mean").ensemble_at(START)) == [[17, 3], [17, 1], [17, 8]]
    made = forecaster({"ens": THREE, "det": archive([[[99]]])}, known_inflow="det", known_steps=2)
    assert made.ensemble_at(START).flows[..., 0] == pytest.approx(np.tile([99, 3.5], (3, 1)))
    assert "the mean filled the rest" in made.ensemble_at(START).warnings[0]
    assert [problem.place for problem in made.check([day(1)])] == ["forecasts.det"]
    assert THREE.flows[0, 0, :, 0].tolist() == [30, 10, 20]


@pytest.mark.parametrize(
    ("weights", "expected"),
    [
        ("equal", [1 / 3] * 3),
        ({"A": 3, "B": 1}, [0.3, 0.25, 0.45]),
        ({"A": 1, "B": 0}, [0.4, 0.6]),
    ],
)
def test_fixed_weights(weights, expected):
    ensemble = forecaster(replace(THREE, groups=("A", "B", "A")), weights=weights).ensemble_at(START)
    assert ensemble.weights == pytest.approx(expected)


def test_a_group_keeps_its_total_when_a_member_is_dropped():
    gappy = archive([[[1, 1], [2, NAN], [3, 3]]], groups="AAB")
    assert forecaster(gappy, weights={"A": 0.6, "B": 0.4}).ensemble_at(START).weights == pytest.approx([0.6, 0.4])
