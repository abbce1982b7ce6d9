"""What changed since the last issue, and what-ifs over several steps, on rivers worked by hand."""

import pandas as pd
import pytest
from pytest import approx
from rivers import DAY, one_lake

import sohopy

# Water is worth more in the lake than in the turbines, so the lake lets out only what would take it above 50 hm3.
KEEPS = {"initial_storage": "stored", "max_storage": 50.0, "water_value": 300.0}
# It does so as late as it can, since the price rises.
RISING = {"2024-01-01": 1.0, "2024-01-02": 1.01, "2024-01-03": 1.02}
TODAY = "2024-01-02"


def two_issues(folder, *, stored=50.0, inflow=10.0, **lake):
    """Yesterday's issue foresaw 10 m3/s on both of its days, and today's foresees `inflow`."""
    draft = one_lake([10, 10, 10], KEEPS | lake, steps=2, price=RISING).but(horizon=2)
    draft.but(observed={"q": [10, 10, 10], "stored": [50.0, stored, None]}).write(folder)
    rows = pd.read_csv(folder / "forecasts.csv")
    rows.assign(flow=rows["flow"].mask(rows["issue_time"] == TODAY, inflow)).to_csv(
        folder / "forecasts.csv", index=False
    )
    case = folder / "case.toml"
    case.write_text(case.read_text().replace("storage = 100.0", "storage = 1000.0"))
    return sohopy.load_case(folder)


def causes(plan):
    row = plan.changes.releases.iloc[0]
    return [row[f"{part}_m3s"] for part in ("expected", "sharing", "state", "forecast", "limits", "release")]


def test_each_cause_gets_its_own_part(tmp_path):
    earlier = two_issues(tmp_path, stored=50 + 5 * DAY, inflow=30.0)
    case = earlier.with_options({"reservoirs.lake.max_storage": 50 - 2 * DAY})
    plan = sohopy.plan(case, TODAY, changes=earlier)
    assert causes(plan) == approx([10, 0, 5, 20, 2, 37], abs=1e-4)
    assert plan.changes.limits == (("lake", "max_storage"),)
    assert plan.summary()["changes"]["inflows"] == [
        {"site": "q", "until": "2024-01-02", "earlier_m3s": 10, "now_m3s": 30}
    ]


def test_a_limit_that_comes_into_view_is_a_change_of_limits(tmp_path):
    """To be 110 m3/s-days lower tomorrow, with 10 coming and outlets of 100 m3/s, 30 must go today."""
    case = two_issues(tmp_path, max_release=100.0, max_storage={"2024-01-01": 50.0, "2024-01-03": 50 - 110 * DAY})
    assert causes(sohopy.plan(case, TODAY, changes=True)) == approx([10, 0, 0, 0, 20, 30], abs=1e-4)


def test_a_fixed_release_is_its_own_cause(tmp_path, run):
    two_issues(tmp_path)
    _, out, _ = run("plan", tmp_path, "--changes", "--fix", "lake=25")
    assert "15 m3/s more than the 10 m3/s that the plan for 2024-01-01 expected, because of the release that you" in out
    assert "newly in view" not in out


def test_the_command_says_why_in_words(tmp_path, run):
    two_issues(tmp_path, inflow=30.0)
    _, out, _ = run("plan", tmp_path, "--changes")
    assert "20 m3/s more than the 10 m3/s that the plan for 2024-01-01 expected, because of the new forecast." in out
    two_issues(tmp_path / "copy", max_storage=50 + 4 * DAY)
    _, out, _ = run("plan", tmp_path, "--since", tmp_path / "copy")
    assert "Changed, or newly in view: the maximum storage at lake." in out


def test_the_first_issue_has_nothing_to_compare_with(tmp_path):
    changes = sohopy.plan(two_issues(tmp_path), "2024-01-01", changes=True).changes
    assert changes.releases.empty and "no earlier plan" in changes.note


def medians(plan, quantity):
    return plan.outlook.query("quantity == @quantity")["median"].tolist()


@pytest.mark.parametrize(
    ("when", "releases"),
    [("2024-01-02/2024-01-03", [100, 7, 7, 100]), ("/2024-01-02", [7, 7, 100, 100]), ("2024-01-03/", [100, 100, 7, 7])],
)
def test_a_release_is_fixed_over_a_span(tmp_path, when, releases):
    plan = one_lake([0, 0, 0, 0]).plan(tmp_path, fix={"lake": {when: 7}})
    assert medians(plan, "release_m3s") == approx(releases)


def test_an_outage_takes_that_share_of_a_plant(tmp_path):
    draft = one_lake([0, 0, 0])
    assert medians(draft.plan(tmp_path, outage={"station": 0.25}), "turbined_m3s") == approx([75, 75, 75])
    plan = draft.plan(tmp_path, outage={"station": {"2024-01-02": 1}})
    assert medians(plan, "turbined_m3s") == approx([100, 0, 100])
    assert draft.plan(tmp_path).objective - plan.objective == approx(100 * DAY * (272.5 - 100))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"outage": {"station": 2}}, "outage station: .* from 0 to 1"),
        ({"outage": {"staton": 1}}, 'Did you mean "station"'),
        ({"fix": {"lake": {"2024-01-02/2024-01-01": 1}}}, "is before the first"),
        ({"fix": {"lake": {"2024-02-01/": 1}}}, "2024-02-01 is no step of this plan"),
    ],
)
def test_a_bad_what_if_is_refused_by_name(tmp_path, options, message):
    with pytest.raises(sohopy.InputError, match=message):
        one_lake([0, 0]).plan(tmp_path, **options)


def test_the_past_ends_before_the_plan_and_leads_into_its_fans(tmp_path):
    plan = sohopy.plan(two_issues(tmp_path, stored=49.0), TODAY)
    assert plan.past.to_dict("index") == {pd.Timestamp("2024-01-01"): {"lake.inflow_m3s": 10, "lake.storage_hm3": 50}}
    [observed] = (trace for trace in sohopy.figures(plan)["storage.lake"].data if trace.name == "observed")
    assert (observed.x0, list(observed.y)) == ("2024-01-01T00:00:00", [50, 49])


def test_a_fixed_release_that_the_lake_cannot_give_is_told_as_what_would_flow(tmp_path, run):
    """The lake has 50 m3/s for a day. The other 30 are cut, at the overflow's 5,000 for each hm3."""
    case = one_lake([0, 0], {"initial_storage": 50 * DAY}).write(tmp_path)
    plan = sohopy.plan(sohopy.load_case(case), fix={"lake": 80})
    assert plan.releases == approx({"lake": 50}) and plan.cuts[0].penalty == approx(30 * DAY * 5000)
    assert plan.cost_of_fixing == approx(plan.cuts[0].penalty)
    output = run("plan", case, "--fix", "lake=80")[1]
    assert "Release 50 m3/s" in output and "No limit is broken" not in output
    assert "cannot give the 80 m3/s that is fixed for 2024-01-01: 50 m3/s would flow" in output
    assert "a penalty of 12,960 MWh" in output


def test_a_release_that_is_fixed_beyond_the_horizon_is_warned_of(tmp_path):
    draft = one_lake([0, 0])
    [warning] = draft.plan(tmp_path, fix={"lake": {"2024-01-02/2024-01-09": 7}}).warnings
    assert "fixed through 2024-01-09, but this plan ends with 2024-01-02" in warning
    assert not draft.plan(tmp_path, fix={"lake": {"2024-01-01/2024-01-02": 7}}).warnings
