"""Bids, and the delivery of what is sold. One m3/s makes 1 MW, and the water is worth 50 a MWh unless a test says."""

import os

import numpy as np
import pandas as pd
import pytest
from random_rivers import any_river
from rivers import START

import sohopy

HEAD = 1 / 0.00981
MWH = 1e6 / 3600  # In one hm3.
NOON = "2024-01-01T12:00"


def market(members=(20, 70), came=(70, 45, 55, 20), inflow=(0, 0), lake=None, station=None, **tables):
    """Steps of six hours. Today's price is 10. Tomorrow each member has its own price and inflow, and these `came`."""
    times = pd.date_range("2024-01-01", periods=8, freq="6h")
    rows = [
        (times[0], time, site, number, value)
        for number, price in enumerate(members)
        for step, time in enumerate(times)
        for site, value in (("spot", np.append([10] * 4, np.broadcast_to(price, 4))[step]), ("q", inflow[0]))
    ]
    usual = {"inflow": "q", "to": "station", "capacity": 100.0, "initial_storage": 50.0, "water_value": 50 * MWH}
    settings = {
        "price": "spot",
        "strategies": {"market": {"forecast": "ens", "bids": "12:00"}},
        "time": {"step": "6h", "horizon": 8, "seasons": [[times[0], times[-1]]]},
        "reservoirs": {"lake": usual | (lake or {})},
        "plants": {"station": {"head": HEAD, "efficiency": 1.0, "max_flow": 50.0} | (station or {})},
        "observed": [pd.DataFrame({"q": [inflow[0]] * 4 + [inflow[1]] * 4, "spot": [10] * 4 + list(came)}, times)],
        "forecasts": {"ens": pd.DataFrame(rows, columns=["issue_time", "valid_time", "site", "member", "flow"])},
    }
    for name, table in tables.items():
        settings[name] = settings.get(name, {}) | table if isinstance(table, dict) else table
    return sohopy.build_case(settings)


def sells(case, prices, date=NOON):
    """The MW `[step, price]` that the curves sell."""
    bids = sohopy.plan(case, date, "market").bids
    assert bids["start"].nunique() == 4
    assert all((rows["price"].diff()[1:] > 0).all() for _, rows in bids.groupby("start"))
    assert all(rows["power_mw"].is_monotonic_increasing for _, rows in bids.groupby("start"))
    return np.array([np.interp(prices, rows["price"], rows["power_mw"]) for _, rows in bids.groupby("start")]).round(3)


def season(case, strategy="market"):
    return sohopy.simulate(case, strategy, bound=False)


@pytest.mark.parametrize("members", [(20, 70), (60, 70), (20, 30), (50,), (-5, 48, 52, 300)])
def test_a_curve_rises_at_the_waters_worth_wherever_the_members_lie(members):
    assert (sells(market(members), [-100, 20, 49.9, 50.1, 70, 5000]) == [0, 0, 0, 50, 50, 50]).all()


def test_the_members_share_the_curves_and_not_the_releases():
    case = market(strategies={"market": {"forecast": "ens", "bids": "12:00", "known_steps": 6}})
    outlook = sohopy.plan(case, NOON).outlook.query("quantity == 'power_mw'")
    assert outlook[["min", "max"]].to_numpy()[2:].ravel() == pytest.approx([0, 50] * 4)


def test_only_the_last_plan_before_the_close_bids():
    case = market()
    assert [len(sohopy.plan(case, f"2024-01-01T{hour:02}:00").bids) > 0 for hour in (6, 12, 18)] == [False, True, False]
    early = case.with_options({"strategies.market.bids": "11:30"})
    assert sohopy.plan(early, "2024-01-01T06:00").bids["start"].nunique() == 4


def test_a_season_delivers_what_cleared_and_earns_more_than_a_fixed_schedule():
    """At a mean price of 45 the plan stands still. The bids gain 6 x 50 x (20 + 5)."""
    case = market()
    run = season(case)
    assert run.steps["station.turbined_m3s"].tolist()[4:] == pytest.approx([50, 0, 50, 0])
    assert run.steps["sold_mw"].tolist() == pytest.approx([np.nan] * 4 + [50, 0, 50, 0], nan_ok=True)
    assert (run.accounts.value, season(case, "ens").accounts.value) == pytest.approx((7500, 0), abs=1e-3)


def test_no_step_before_the_close_knows_tomorrows_prices():
    lake = {"initial_storage": 300 / MWH, "water_value": 5 * MWH}
    runs = [season(market(came=came, lake=lake)).steps["lake.release_m3s"][:3] for came in ([90] * 4, [1] * 4)]
    assert runs[0].tolist() == pytest.approx(runs[1].tolist())


def test_each_lake_and_unit_has_a_corner_of_its_own():
    """The second lake's water is worth 30, and its poorer unit breaks even at 30 / 0.8."""
    units = [{"min_flow": 10.0, "max_flow": 20.0}, {"min_flow": 10.0, "max_flow": 20.0, "efficiency": 0.8}]
    pond = {"to": "mill", "capacity": 100.0, "initial_storage": 50.0, "water_value": 30 * MWH}
    case = market(reservoirs={"pond": pond}, plants={"mill": {"head": HEAD, "efficiency": 1.0, "units": units}})
    assert (sells(case, [29.9, 30.1, 37.4, 37.6, 49.9, 50.1]) == [0, 20, 20, 36, 36, 86]).all()


def test_a_pump_buys_below_what_lifting_adds():
    """Lifting 1 m3/s takes 1.25 MW, so it pays below 40."""
    lower = {"capacity": 100.0, "initial_storage": 50.0, "max_release": 0.0, "water_value": 0.0}
    pump = {"from": "lower", "to": "lake", "head": HEAD, "efficiency": 0.8, "max_flow": 40.0}
    case = market((60, 70), (70, 45, 35, 20), station={"to": "lower"}, reservoirs={"lower": lower}, pumps={"p": pump})
    assert (sells(case, [5, 39.9, 40.1, 49.9, 50.1]) == [-50, -50, 0, 0, 50]).all()
    assert season(case).steps["p.pumped_m3s"].tolist()[4:] == pytest.approx([0, 0, 40, 40])


def test_scarce_water_is_offered_once_and_where_it_is_worth_most():
    """The lake has one step's water above its floor. A price of 20 or 90 gains 20, and a sure 60 gains 10."""
    lake = {"initial_storage": 10 + 300 / MWH, "min_storage": 10.0}
    case = market([(60, 20, 10, 10), (60, 90, 10, 10)], [900] * 4, lake=lake)
    assert sells(case, [49, 61, 900]).tolist() == [[0, 0, 0], [0, 50, 50], [0, 0, 0], [0, 0, 0]]
    run = season(case)
    assert (run.seasons[0].violations, run.accounts.imbalance_gwh) == ((), 0)


def test_water_that_the_first_step_uses_is_not_offered():
    case = market((5, 6), [900] * 4, lake={"initial_storage": 900 / MWH, "water_value": 1 * MWH})
    assert season(case).accounts.imbalance_gwh == 0


def test_a_minimum_flow_is_sold_at_any_price_above_that_of_spilling_it():
    case = market(station={"to": "river"}, points={"river": {"min_flow": 10.0}}, penalties={"spill": 0.0})
    assert (sells(case, [-1, 1, 49, 51]) == [0, 10, 10, 50]).all()


@pytest.mark.parametrize(
    "keys",
    [
        {"lake": {"max_rise": 20.0, "max_fall": 20.0, "initial_release": 0.0}},
        {"station": {"units": [{"min_flow": 30.0, "max_flow": 50.0, "min_up": "12h", "running": 0}]}},
        {"station": {"units": [{"min_flow": 30.0, "max_flow": 50.0, "min_down": "12h", "running": 0}]}},
    ],
)
@pytest.mark.parametrize("came", [(900, 1, 900, 1), (1, 900, 1, 900), (900, 900, 1, 900)])
def test_prices_that_jump_sell_nothing_that_a_limit_on_change_forbids(keys, came):
    run = season(market((40, 90), came, **keys))
    assert (run.seasons[0].violations, run.accounts.imbalance_gwh) == ((), 0)
    assert run.accounts.production_gwh > 0


def test_what_the_river_cannot_deliver_is_reported_and_charged():
    """A river with no room sells its 30 m3/s, but gets 20: that is 10 MW short for a day, at 7 a MWh."""
    lake = {"capacity": 1e-6, "initial_storage": 0.0, "water_value": 0.0}
    run = season(market(came=[60] * 4, inflow=(30, 20), lake=lake, penalties={"imbalance": 7.0, "spill": 0.0}))
    assert run.steps["imbalance_mw"].tolist()[4:] == pytest.approx([-10] * 4, abs=1e-3)
    found = run.accounts.imbalance_gwh, run.accounts.imbalance_cost, run.accounts.penalties
    assert found == pytest.approx((0.24, 1680, 1680), rel=1e-4)
    assert any("240 MWh short" in warning for warning in run.warnings)


def test_a_plan_delivers_what_is_given_as_sold(run, tmp_path):
    """At today's price of 10 a free plan would stand still."""
    plan = sohopy.plan(market(), NOON, sold={f"{NOON}/2024-01-01T18:00": 30})
    assert plan.power_schedule["power_mw"].tolist()[:2] == pytest.approx([30, 30])
    assert not any("sold" in warning for warning in plan.warnings)
    short = sohopy.plan(market(), NOON, "ens", sold={NOON: 60})
    assert (short.releases["lake"], "60 MWh short" in " ".join(short.warnings)) == (50, True)


def test_a_series_of_sales_counts_only_for_days_that_have_closed():
    times = pd.date_range("2024-01-01", periods=8, freq="6h")
    observed = [pd.DataFrame({"q": 0.0, "spot": 10.0, "deals": 25.0}, times)]
    case = market(observed=observed, strategies={"market": {"forecast": "ens", "bids": "12:00", "sold": "deals"}})
    planned = (sohopy.plan(case, now=f"2024-01-01T{hour}").power_schedule for hour in ("06:00", "18:00"))
    assert [each["chance_of_running"].tolist() for each in planned] == [[1] * 3 + [0.5] * 4, [1] * 5]


@pytest.mark.parametrize(("eve", "hours"), [("2024-03-30", 23), ("2024-06-30", 24), ("2024-10-26", 25)])
def test_a_market_day_goes_by_the_wall_clock(eve, hours, tmp_path):
    times = pd.date_range(eve, periods=60, freq="1h", tz="Europe/Oslo")
    rows = [(times[0], time, site, p, v) for p in (20, 70) for time in times for site, v in (("spot", p), ("q", 0))]
    case = market(
        time={"step": "1h", "horizon": 40, "zone": "Europe/Oslo", "seasons": []},
        observed=[pd.DataFrame({"q": 0.0, "spot": 10.0}, times)],
        forecasts={"ens": pd.DataFrame(rows, columns=["issue_time", "valid_time", "site", "member", "flow"])},
    )
    page = sohopy.save(sohopy.plan(case, f"{eve}T12:00"), tmp_path).read_text(encoding="utf-8")
    starts = pd.read_csv(tmp_path / "bids.csv")["start"].unique()
    assert starts.tolist() == [str(time) for time in times[24 : 24 + hours]]
    assert f"The bids for the {hours} steps" in page


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strategies.market.bids": "noon"}, 'strategies.market.bids: "noon" is not a time of day'),
        ({"strategies.market.bids": "25:00"}, 'strategies.market.bids: "25:00" is not a time of day'),
        ({"price": 40.0}, "strategies.market.bids: bids are made from members of the price"),
        ({"time.horizon": 5}, "strategies.market.bids: .* at least 6 steps of 6h"),
        ({"strategies.market.forecast": "rule"}, "strategies.market: Only a plan can make bids"),
        ({"strategies.market.sold": "deals"}, 'strategies.market.sold: no observed file has a series "deals"'),
    ],
)
def test_bad_input_is_refused_by_name(options, message):
    with pytest.raises(sohopy.InputError, match=message):
        market().with_options(options)


def bidding_river(seed):
    """A random river with the season's six steps in two days, whose machines all trade at one price with members."""
    draft, rng = any_river(seed, curves=False, members=3, steps=8, step="6h"), np.random.default_rng([seed, 280])
    for machine in (*draft.tables["plants"].values(), *draft.tables.get("pumps", {}).values()):
        machine.pop("price", None)
    for future in (draft.observed, *draft.members.values()):
        future["spot"] = rng.uniform(-0.3, 2.0, 8).round(3).tolist()
    draft.before["spot"] = [1.0]
    keys = {"forecast": "ens", "bids": str(rng.choice(["00:00", "09:30", "12:00"]))}
    return draft.but(tables=draft.tables | {"price": "spot", "strategies": {"market": keys}})


@pytest.mark.parametrize("seed", range(int(os.environ.get("SOHOPY_SEEDS", 3))))
def test_any_river_sells_by_its_curves_and_accounts_for_what_it_misses(seed, tmp_path):
    case = bidding_river(seed).load(tmp_path)
    run = season(case)
    day, accounts = run.steps[START + pd.Timedelta("1D") :], run.accounts
    net = day.filter(like=".power_mw").sum(axis=1) - day.filter(like=".pumping_mw").sum(axis=1)
    assert net.tolist() == pytest.approx((day["sold_mw"] + day["imbalance_mw"]).tolist(), abs=1e-3)
    earned = accounts.revenue - accounts.pumping_cost - accounts.start_costs - accounts.penalties
    assert earned + accounts.water_value_change == pytest.approx(accounts.value, abs=1e-4)


def test_a_comparison_says_what_bids_earn_over_a_fixed_schedule():
    result = sohopy.compare(market(), ["market"], jobs=1)
    assert "Bid curves earn 7,500 money units a season more than a fixed schedule" in " ".join(result.verdicts)


def test_a_release_that_delivers_a_sale_says_so():
    (reason,) = sohopy.plan(market(), NOON, sold={NOON: 30}).reasons
    assert (reason.limit, "just delivers what is sold" in reason.text) == ("sold", True)


def test_a_small_charge_is_no_reason_to_miss_a_sale_that_pays():
    """At the members' mean of 45 the sale would seem to lose 5 a MWh, but it cleared at 70."""
    assert season(market(penalties={"imbalance": 1.0})).accounts.value == pytest.approx(7500)


def test_the_day_that_is_bid_for_cannot_be_given_as_sold():
    with pytest.raises(sohopy.InputError, match="sold: this plan bids for the day from 2024-01-02"):
        sohopy.plan(market(), NOON, sold={"2024-01-02T06:00": 30})
