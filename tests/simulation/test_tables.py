"""Limits that are read from tables. Each answer is worked by hand. One m3/s for a day is 0.0864 hm3."""

import pytest
from pytest import approx
from rivers import DAY, START, one_lake

import sohopy

LEVELS = {"level_curve": [[0, 400], [100, 500]]}  # One metre for each hm3.
RELEASE = {"sum": {"lake.release_m3s": 1.0}}


def table(by, *pairs, **keys):
    return {"by": by, "table": [list(pair) for pair in pairs], **keys}


def released(result):
    return result.steps["lake.release_m3s"].tolist()


def emergency(between, initial_storage, inflows):
    """From 60 hm3 up the gates must pass 300 m3/s, which floods the town. Water is worth more than it can earn."""
    must = RELEASE | {"min": table("lake.storage_hm3", (59.999, 0), (60, 300), between=between)}
    lake = {"initial_storage": initial_storage, "water_value": 1000.0}
    tables = {"limits": {"emergency": must}, "penalties": {"order": ["emergency"]}}
    return one_lake(inflows, lake, town={"flood_flow": 150.0}, **tables)


@pytest.mark.parametrize("between", ["hold", "linear"])
def test_an_emergency_release_is_made_whatever_floods_below(between, tmp_path):
    plan = emergency(between, 61.0, [0.0]).plan(tmp_path)
    assert plan.releases["lake"] == approx(300)
    assert [(each.limit, round(each.amount)) for each in plan.violations] == [("flood_flow", 150)]


@pytest.mark.parametrize("between", ["hold", "linear"])
def test_a_plan_releases_early_to_keep_out_of_an_emergency(between, tmp_path):
    """Kept in, 100 m3/s would lift the lake from 55 to 63.64 hm3. To stay at 60 takes 42.13 m3/s."""
    plan = emergency(between, 55.0, [100.0, 0.0]).plan(tmp_path)
    assert plan.releases["lake"] == approx(100 - 5 / DAY, abs=0.02)
    assert plan.violations == ()


def test_todays_release_keeps_a_limit_that_it_meets_tomorrow(tmp_path):
    """The town may take 2 m3/s for each hm3 in the lake tomorrow: r = 2 x (50 - 0.0864 r)."""
    town = {"flood_flow": table("lake.storage_hm3", (0, 0), (100, 200))}
    draft = one_lake([0.0], station={"delay": 1, "in_transit": [0.0]}, town=town)
    assert draft.plan(tmp_path).releases["lake"] == approx(100 / (1 + 2 * DAY))


def test_a_withdrawal_is_cut_as_the_lake_falls(tmp_path):
    """The first day takes 100 m3/s and leaves 41.36 hm3, which is in the lower row."""
    lake = {"withdrawal": table("lake.storage_hm3", (0, 20), (45, 100), between="hold"), "water_value": 1000.0}
    result = one_lake([0.0] * 3, lake, steps=3).simulate(tmp_path)
    assert result.steps["lake.withdrawn_m3s"].tolist() == approx([100, 20, 20])
    assert result.limits["lake.withdrawal_m3s"].tolist() == approx([100, 20, 20])
    assert result.seasons[0].violations == ()


CALENDARS = [
    {"by": "lake.level_m", "table": {"01-01": [[440, 10], [460, 30]], "01-02": 5}},
    {"01-01": table("lake.level_m", (440, 10), (460, 30)), "01-02": 5},
    {"01-01": table("lake.level_m", ("1443.56955 ft", "10000 l/s"), (460, 30)), "01-02": 5},
]


@pytest.mark.parametrize("calendar", CALENDARS)
@pytest.mark.parametrize("strategy", ["ens", "rule", "efo"])
def test_a_calendar_of_tables(calendar, strategy, tmp_path):
    draft = one_lake([0.0] * 2, LEVELS | {"water_value": 1000.0}, town={"min_flow": calendar}, steps=2)
    assert released(draft.simulate(tmp_path, strategy, bound=False)) == approx([20, 5], abs=1e-4)


def test_a_calendar_may_glide_from_one_table_to_the_next(tmp_path):
    ends = {"01-01": table("lake.level_m", (0, 10)), "01-03": table("lake.level_m", (0, 30))}
    draft = one_lake([0.0] * 3, LEVELS | {"water_value": 1000.0}, town={"min_flow": ends | {"between": "linear"}})
    assert released(draft.but(steps=3).simulate(tmp_path, bound=False)) == approx([10, 20, 30])


def test_a_release_by_yesterdays_inflow_reads_no_flow_of_its_own_day(tmp_path):
    for by in ("lake.inflow_m3s", "q"):
        draft = one_lake([40.0, 80.0], limits={"pass": RELEASE | {"max": table(by, (0, 0), (100, 50))}}, steps=2)
        assert released(draft.but(before={"q": [10.0]}).simulate(tmp_path, bound=False)) == approx([5, 20])


def test_a_licence_by_the_type_of_year(tmp_path):
    """The dry year's licence is 100 m3/s-days."""
    licence = RELEASE | {"over": ["01-01", "01-02"], "max": table("kind", (0, 100 * DAY), (1, 200 * DAY))}
    draft = one_lake([0.0] * 2, limits={"licence": licence}, price={"01-01": 1, "01-02": 2}, steps=2)
    result = draft.but(observed={"q": [0, 0], "kind": [0, 0]}).simulate(tmp_path)
    assert released(result) == approx([0, 100], abs=1e-6)
    assert result.bound == approx(result.accounts.value)


def test_a_table_goes_by_the_storage_of_two_lakes_together(tmp_path):
    both = {"sum": {"lake.storage_hm3": 1.0, "other.storage_hm3": 1.0}, "min": 0.0}
    draft = one_lake([0.0], {"water_value": 1000.0}, town={"min_flow": table("both.sum_hm3", (0, 0), (200, 20))})
    draft.tables["reservoirs"]["other"] = {"capacity": 100.0, "initial_storage": 30.0, "water_value": 1.0}
    assert draft.but(tables=draft.tables | {"limits": {"both": both}}).plan(tmp_path).releases["lake"] == approx(8)


def test_more_water_is_worth_the_release_that_it_allows(tmp_path):
    """One more hm3 is worth its 100, and lets 1 m3/s more earn 272.5 - 100 for each hm3."""
    draft = one_lake([0.0], limits={"most": RELEASE | {"max": table("lake.storage_hm3", (0, 0), (100, 100))}})
    assert draft.plan(tmp_path).water_values["lake"] == approx(100 + 172.5 * DAY, rel=1e-4)


@pytest.mark.parametrize(
    ("bound", "words"),
    [
        (table("lake.storage_hm3", (50, 1), (40, 2)), "40 follows 50 in row 2"),
        (table("lake.storage_hm3", (50, 1), (50, 2)), 'between = "hold"'),
        (table("lake.storge_hm3", (0, 1)), 'Did you mean "lake.storage_hm3"'),
        (table("lake.level_m", (0, 1)), '"lake.level_m" is neither'),
        (table("year_type", (0, 1)), '"year_type" is neither'),
        (table("lake.inflow_m3s", (0, 1), ahead="3d"), 'ahead = "3d" lies beyond the forecast "ens", which reaches 2d'),
        (table("lake.release_m3s", (0, 1), ahead="1d"), "only an inflow is forecast"),
        (table("lake.inflow_m3s", (0, 1), ahead="1d", forecast="enz"), 'Did you mean "ens"'),
        (table("lake.inflow_m3s", (0, 1), ahead="1d", exceeded=25), "not a share"),
        (table("lake.inflow_m3s", (0, 1), exceeded=0.2), "Add how far it looks"),
        (table("lake.storage_hm3", (0, -1)), "negative"),
        (table("lake.storage_hm3", (0, 1), betwen="hold"), 'Did you mean "between"'),
        ({"01-01": table("q", (0, 1)), "06-01": table("lake.storage_hm3", (0, 1))}, "the same `by`"),
        ([[0, 1], [2, 3]], "need a quantity to go by"),
    ],
)
def test_nonsense_is_refused_by_name(bound, words, tmp_path):
    with pytest.raises(sohopy.InputError, match=r"points\.town\.min_flow") as refusal:
        one_lake([0.0] * 2, town={"min_flow": bound}).load(tmp_path)
    assert words in str(refusal.value)


def test_a_physical_limit_is_no_table(tmp_path):
    with pytest.raises(sohopy.InputError, match=r"max_release.*under \[limits\]"):
        one_lake([0.0], {"max_release": table("lake.storage_hm3", (0, 1))}).load(tmp_path)


def test_an_index_that_has_no_reading_yet_is_refused(tmp_path):
    draft = one_lake([0.0] * 2, town={"min_flow": table("kind", (0, 1))})
    with pytest.raises(sohopy.InputError, match=r'min_flow.*"kind" has no reading by 2024-01-01'):
        sohopy.plan(draft.but(observed={"q": [0, 0], "kind": [None, 1]}).load(tmp_path), START)


def test_a_reason_names_the_row_and_its_reading_and_the_chart_has_the_moving_limit(tmp_path):
    """At 450 m the rule gives 50 m3/s. That takes 4.32 m off the lake, and so off the next day's 50."""
    most = RELEASE | {"max": table("lake.level_m", (400, 0), (500, 100))}
    plan = one_lake([0.0] * 2, LEVELS, limits={"most": most}, price={"01-01": 2, "01-02": 1}).plan(tmp_path)
    assert (
        "gives 50 m3/s between rows 1 and 2 (400 m and 500 m), since the level at lake is 450 m" in plan.reasons[0].text
    )
    assert plan.limits["most.max_m3s"].tolist() == approx([50, 45.68])


def test_water_values_from_history_keep_a_table(tmp_path):
    """Water that may hardly be released is worth less, and a table of one value is as good as that number."""
    case = sohopy.load_case(sohopy.write_example(tmp_path))
    cases = [
        case.with_options({"limits.most": RELEASE | {"max": most}})
        for most in (300, 20, table("lake.storage_hm3", (0, 20), (120, 20)))
    ]
    free, number, tabled = (
        sohopy.water_values(each, "2024-03-10", wetness=50).table["water_value"].median() for each in cases
    )
    assert tabled == approx(number, rel=0.2)
    assert tabled < free / 2


def test_each_future_of_the_outlook_keeps_the_table_at_its_own_storage(tmp_path):
    """The rule gives 1 m3/s for each hm3, and all of it pays. The ramp, by an index, never binds."""
    most = RELEASE | {"max": table("lake.storage_hm3", (0, 0), (100, 100))}
    lake, strategies = (
        {"max_rise": table("kind", (0, 500)), "initial_release": 50.0},
        {"own": {"forecast": "ens", "outlook": "replanned"}},
    )
    draft = one_lake({"dry": [0.0] * 3, "wet": [60.0] * 3}, lake, limits={"most": most}, strategies=strategies)
    outlook = draft.but(observed={"q": [0] * 3, "kind": [0] * 3}).plan(tmp_path, "own").outlook.set_index("quantity")
    storages, releases = (outlook.loc[each, ["min", "max"]].to_numpy() for each in ("storage_hm3", "release_m3s"))
    assert releases[1:] == approx(storages[:-1])
    assert storages[0, 0] < storages[0, 1] - 1
