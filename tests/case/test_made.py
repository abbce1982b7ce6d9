"""Forecasts that are made from another, worked by hand."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sohopy

RIVER = {
    "reservoirs": {
        "lake": {"inflow": "q", "to": "station", "capacity": 100.0, "initial_storage": 50.0, "water_value": 100.0}
    },
    "plants": {"station": {"head": 50.0, "efficiency": 0.9, "max_flow": 60.0}},
}


def day(number):
    return pd.Timestamp("2024-01-01") + pd.Timedelta(days=number)


def case_of(observed, issues, **tables):
    """`issues` gives, by the day of issue, each member's flows from that day on."""
    rows = [
        (day(issued), day(issued + lead), "q", member, flow)
        for issued, members in issues.items()
        for member, flows in enumerate(members)
        for lead, flow in enumerate(flows)
    ]
    forecast = pd.DataFrame(rows, columns=["issue_time", "valid_time", "site", "member", "flow"])
    record = pd.DataFrame({"q": observed}, pd.date_range(day(0), periods=len(observed)), dtype=float)
    forecasts = {"ens": forecast, **tables}
    return sohopy.build_case(RIVER | {"time": {"step": "1d", "horizon": 2}, "observed": record, "forecasts": forecasts})


def made(observed, issues, **keys):
    """The made flows as `[issue, member, lead]`."""
    archive = case_of(observed, issues, new={"like": "ens", **keys}).forecasts["new"]
    assert archive.synthetic
    return archive.flows[..., 0].swapaxes(1, 2)


def test_a_plan_on_half_the_error():
    case = case_of([100, 100], {0: [[140, 60]]}, better={"like": "ens", "error": 0.5})
    plan = sohopy.plan(case, "2024-01-01", "better").summary()
    assert [row["mean"] for row in plan["outlook"] if row["quantity"] == "inflow_m3s"] == approx([120, 80])
    assert plan["synthetic"]


def test_the_real_forecast_and_auto_know_nothing_of_a_made_one():
    case = case_of([100, 100], {0: [[140, 60]]}, better={"like": "ens", "error": 0.5})
    assert case.strategy("auto")[1].forecasts == ("ens",)
    assert not sohopy.plan(case, "2024-01-01", "ens").summary()["synthetic"]
    assert sohopy.verify(case).summary()["synthetic"]


def test_bias_is_taken_by_lead_and_most_from_the_large_flows():
    """At lead 0 the means are 50 and 150 against 40 and 120, so a fifth of each goes. Lead 1 has no mean error."""
    issues = {0: [[40, 130], [60, 150]], 1: [[140, 70], [160, 90]]}
    assert made([40, 120, 100], issues, bias=0) == approx(np.array([[[30, 130], [50, 150]], [[110, 70], [130, 90]]]))
    assert made([40, 120, 100], issues, bias=0.5)[:, 0, 0] == approx([35, 125])


def test_spread_keeps_the_mean_also_where_a_member_would_go_below_zero():
    assert made([50, 50], {0: [[80, 10], [120, 90]]}, spread=1.5)[0] == approx(np.array([[70, 0], [130, 100]]))


def test_past_the_record_the_original_stands():
    assert made([100], {0: [[140, 60]]}, error=0.5)[0, 0] == approx([120, 60])


def test_with_no_error_it_sees_the_whole_horizon():
    assert made([10, 20, 30], {0: [[99]]}, error=0)[0, 0] == approx([10, 20, 30])


def test_earlier_takes_each_step_from_the_issue_of_a_day_later():
    flows = made([1] * 5, {0: [[10, 11, 12]], 1: [[20, 21, 22]], 2: [[30, 31, 32]]}, earlier="1d")[:, 0]
    assert flows == approx(np.array([[10, 20, 21, 22], [20, 30, 31, 32], [30, 31, 32, np.nan]]), nan_ok=True)


def test_issues_that_are_far_apart_come_sooner():
    case = case_of([1] * 9, {0: [[10, 11, 12, 13]], 3: [[20, 21, 22, 23]]}, new={"like": "ens", "earlier": "1d"})
    archive = case.forecasts["new"]
    assert archive.issue_times[1] == day(2)
    assert archive.flows[1, :, 0, 0] == approx([12, 20, 21, 22, 23])


def test_a_made_forecast_may_be_like_one_that_is_written_after_it():
    tables = {"quarter": {"like": "half", "error": 0.5}, "half": {"like": "ens", "error": 0.5}}
    case = case_of([100, 100], {0: [[140, 60]]}, **tables)
    assert case.forecasts["quarter"].flows.ravel() == approx([110, 90])
    assert case.with_options({"forecasts.half.error": 1}).forecasts["quarter"].flows.ravel() == approx([120, 80])


@pytest.mark.parametrize("study", [sohopy.plan, sohopy.alert])
def test_a_day_that_is_not_yet_observed_is_refused(study):
    case = case_of([100], {0: [[140, 60]], 1: [[50, 50]]}, better={"like": "ens", "error": 0.5})
    with pytest.raises(sohopy.InputError, match=r'forecasts.better: .* 2024-01-02 are not yet observed.*use "ens"'):
        study(case, "2024-01-02", "better")


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"a": {"like": "b"}, "b": {"like": "a"}}, 'forecasts.a.like: "a" is like "b" is like "a", in a circle'),
        ({"a": {"like": "a"}}, 'forecasts.a.like: "a" is like "a"'),
        ({"a": {"like": "ems"}}, 'forecasts.a.like: there is no forecast "ems". Did you mean "ens"'),
        ({"a": {"like": "ens", "error": -0.5}}, "forecasts.a.error: found -0.5"),
        ({"a": {"like": "ens", "eror": 0.5}}, 'forecasts.a.eror: this key is not known. Did you mean "error"'),
        ({"a": {"error": 0.5}}, "forecasts.a.like: this key is missing"),
        ({"a": {"like": "ens", "file": "a.csv"}}, 'forecasts.a: "file" is for a forecast that is read'),
        ({"a": {"like": "ens", "earlier": "6h"}}, "forecasts.a.earlier: this is no whole number of steps"),
        ({"a": {"like": "ens", "earlier": "-1d"}}, 'forecasts.a.earlier: "-1d" is not a length of time'),
        ({"a": {"like": "ens", "extend": True}}, 'forecasts.a.extend: "ens" has too little archive to extend'),
    ],
)
def test_nonsense_is_refused_by_name(tables, message):
    with pytest.raises(sohopy.InputError, match=message):
        case_of([100, 100], {0: [[140, 60]]}, **tables)


def test_an_issue_within_a_step_is_changed_from_its_own_first_step():
    """The issue of 06:00 says 140 for the rest of its day, which also stands for the hours before it."""
    times = pd.date_range("2024-01-01 06:00", periods=7, freq="6h")
    forecast = pd.DataFrame({"issue_time": times[0], "valid_time": times, "site": "q", "member": 1, "flow": 140.0})
    observed = pd.DataFrame({"q": 100.0}, pd.date_range(day(0), periods=2))
    clock, forecasts = {"step": "1d", "horizon": 2, "decided_at": "07:00"}, {"ens": forecast}
    forecasts["better"] = {"like": "ens", "error": 0.5}
    case = sohopy.build_case(RIVER | {"time": clock, "observed": observed, "forecasts": forecasts})
    outlook = sohopy.plan(case, "2024-01-01", "better").summary()["outlook"]
    assert [row["mean"] for row in outlook if row["quantity"] == "inflow_m3s"] == approx([120, 120])
