"""The forecast and the way of operating are kept apart."""

import pytest
from pytest import approx

import sohopy
from sohopy.studies.comparison.descriptions import description
from sohopy.studies.comparison.footing import Footing


def test_relative_value_is_between_yardsticks_that_are_operated_alike(starter):
    forecasts = {"ours": "persistence", "low": "climatology", "high": "perfect", "twin": "ensemble"}
    options = {f"strategies.{name}": {"forecast": each, "steadiness": 50.0} for name, each in forecasts.items()}
    # With so little room, each forecast and each footing earns something else.
    case = starter.with_options(options | {"reservoirs.lake.max_storage": 85.0})
    ours, low, high, twin = (sohopy.simulate(case, name, bound=False).accounts.value for name in forecasts)
    summary = sohopy.compare(case, ["ours", "ensemble", "mean"], jobs=1).summary()
    found, own = summary["strategies"], summary["yardsticks"][0]
    assert set(found) == {"ours", "ensemble", "mean", "climatology", "perfect"}
    assert found["ours"]["relative_value"] == approx((ours - low) / (high - low))
    assert (own["strategies"], own["climatology"], own["perfect"]) == (["ours"], approx(low), approx(high))
    assert high != approx(found["perfect"]["value"])
    assert own["gain"]["difference"] == approx(twin - found["ensemble"]["value"])


def test_a_better_way_of_operating_wins_no_prize_for_its_forecast(edit):
    """The guide curve expects yesterday's flow, which here always holds, so it loses nothing."""
    result = sohopy.compare(edit("case.toml", "[penalties]", '[strategies.guide]\nforecast = "rule"\n[penalties]'))
    ranking = result.ranking.set_index("strategy")
    assert (result.leader, ranking.loc["guide", "rank"]) == ("wet", 1)
    assert ranking.loc[["wet", "guide"], "footing"].tolist() == [
        "the case's water values",
        "a guide curve and no forecast",
    ]
    assert not result.differences.set_index(["strategy", "other"]).loc[("guide", "wet"), "same_footing"]
    assert result.verdicts[1].startswith(
        'The way of operating adds to that: with a guide curve and no forecast ("guide"), the river earns 47.52 MWh a '
        'season more than under "wet" (95% interval -11.5 to 106.5, so it may be luck).'
    )


def test_the_usual_footing_costs_no_more_runs(case):
    totals = set()
    sohopy.compare(case, ["wet", "rule"], jobs=1, progress=lambda done, total: totals.add(total))
    assert totals == {3 * (1 + 4)}


def test_added_yardsticks_stand_on_the_footing_of_the_strategies(case):
    result = sohopy.compare(case.with_options({"strategies.calm": {"forecast": "wet", "steadiness": 1.0}}), ["calm"])
    assert result.ranking["footing"].nunique() == 1 and result.leader == "calm"


def test_every_forecast_as_it_comes_and_corrected(case):
    result = sohopy.compare(case, corrected=True, end="2001-06-01", jobs=1)
    assert set(result.strategies) == {"wet", "wet corrected", "dry", "dry corrected", "climatology", "perfect"}
    settings = result.standings.settings
    assert {Footing.of(each) for each in settings.values()} == {Footing.of(case.strategy("auto")[1])}
    assert (settings["wet"].auto, settings["wet"].dressing) == (False, "none")
    alone = case.with_options({"strategies.one": {"auto": True, "forecast": "wet"}})
    assert settings["wet corrected"] == alone.strategy("one")[1]


@pytest.mark.parametrize(
    ("table", "line"),
    [
        ({"forecast": "wet"}, 'The single-valued forecast "wet", as it comes.'),
        (
            {"forecast": ["wet", "climatology"], "weights": {"wet": 4, "climatology": 1}},
            'The single-valued forecast "wet" and the flows of the same dates in earlier years, pooled, '
            "weighted 80% wet and 20% climatology.",
        ),
        (
            {"forecast": "better", "risk_aversion": 0.5, "risk_tail": 0.2},
            'A synthetic copy of "wet" with 50% of the error and no bias; operated with a risk aversion of 0.5 and '
            "risk_tail = 0.2.",
        ),
        ({"forecast": "recorded"}, "Operation by the releases that were really made."),
    ],
)
def test_a_strategy_says_what_it_is(case, table, line):
    case = case.with_options({"forecasts.better": {"like": "wet", "error": 0.5, "bias": 0}, "strategies.it": table})
    assert description(case, case.strategy("it")[1], Footing()) == line


def test_the_headline_names_the_best_of_each_kind(edit):
    """In 2001 "wet" has members of 50 and 30 where 40 came. Their mean is right, and both together lose 2.376 x 10."""
    edit("wet.csv", "river,1,50\n", "river,1,50\n2001-06-01,2001-06-01,river,2,30\n")
    tables = {"mean": {"forecast": "wet", "members": "mean"}, "high": {"forecast": "wet", "members": "1"}}
    case = edit("dry.csv", ",1,39", ",1,45").with_options({"strategies": tables})
    assert sohopy.compare(case, end="2001-06-01").verdicts[0] == (
        'The best forecast is "mean" ("wet", reduced to one trace). With the case\'s water values, it earns 11.88 MWh '
        'a season more than the synthetic "dry". As they come, "dry" earns 11.88 MWh more than "wet" and 83.16 MWh '
        'more than "climatology". At best, "wet" earns 23.76 MWh more if reduced to one trace ("mean").'
    )


def test_strategies_are_compared_on_the_seasons_that_they_share(edit, tiny):
    edit("wet.csv", "2002-06-01,2002-06-01,river,1,70\n", "")
    edit("dry.csv", "2002-06-01,2002-06-01,river,1,50\n", "")
    result = sohopy.compare(sohopy.load_case(tiny), ["wet"])
    assert not result.failures and result.summary()["seasons_left_out"] == ["2002-06-01 to 2002-06-01"]
    assert result.bound == approx(23.544 * (40 + 30))
    assert result.strategies["wet"].accounts.value == approx(result.bound - 2.376 * (10 + 30))
    assert "on the 2 of 3 seasons that they share: 2001-06-01 to 2001-06-01 and 2003-06-01" in result.verdicts[-1]


def test_strategies_that_share_no_season_are_refused(edit):
    edit("wet.csv", "2001-06-01,2001-06-01,river,1,50\n", "")
    case = edit("dry.csv", "2002-06-01,2002-06-01,river,1,50\n2003-06-01,2003-06-01,river,1,30\n", "")
    with pytest.raises(sohopy.InputError, match=r'share no season. The forecast of "wet" does not cover 2001-06-01'):
        sohopy.compare(case, progress=pytest.fail)
