"""Prices as members of the forecast. There is water for 98.1 MWh, which is worth 30 a MWh if it is kept."""

import numpy as np
import pandas as pd
import pytest
from machines import MW
from rivers import START, Draft

import sohopy

ENERGY = 100 * MW
RIVER = {
    "price": "spot",
    "reservoirs": {
        "lake": {"inflow": "q", "to": "station", "capacity": 1.0, "initial_storage": 0.36, "water_value": 8175.0}
    },
    "plants": {"station": {"head": 100.0, "efficiency": 1.0, "max_flow": 100.0}},
    "penalties": {},
}
MEMBERS = {"1": {"q": [0, 0], "spot": [55, 0]}, "2": {"q": [0, 0], "spot": [55, 100]}}
GAMBLE = Draft(RIVER, MEMBERS, {"q": [0, 0], "spot": [55, 0]}, before={"q": [0], "spot": [55]}, steps=2, step="1h")


def with_strategy(draft=GAMBLE, **keys):
    return draft.but(tables=draft.tables | {"strategies": {"own": {"forecast": "ens", **keys}}})


def edited(draft, folder, change):
    """The case, once `change` has been made to the table of its forecasts."""
    path = draft.write(folder)
    change(pd.read_csv(folder / "forecasts.csv")).to_csv(folder / "forecasts.csv", index=False)
    return sohopy.load_case(path)


@pytest.mark.parametrize(
    ("keys", "release", "worth"),
    [
        ({}, 0, 65),
        ({"members": "mean"}, 100, 55),
        ({"members": "2"}, 0, 100),
        ({"risk_aversion": 1.0, "risk_tail": 0.5}, 100, 55),
        ({"forecast": "persistence"}, 0, 65),
        ({"forecast": "perfect"}, 100, 55),
        ({"auto": True}, 0, 65),
    ],
)
def test_each_strategy_plans_on_the_prices_that_it_may_know(keys, release, worth, tmp_path):
    plan = with_strategy(**keys).plan(tmp_path, "own")
    assert (plan.releases["lake"], plan.objective) == pytest.approx((release, worth * ENERGY), rel=1e-6)


@pytest.mark.parametrize("strategy", ["ens", "persistence", "auto"])
def test_no_plan_reads_an_observed_price(strategy, tmp_path):
    """Not even through the default water value, or the default penalties."""
    lake = {key: value for key, value in RIVER["reservoirs"]["lake"].items() if key != "water_value"}
    draft = GAMBLE.but(tables=RIVER | {"reservoirs": {"lake": lake}})
    one, other = (
        draft.but(observed={"q": [0, 0], "spot": real}).plan(tmp_path, strategy) for real in ([55, 0], [9, 900])
    )
    assert (one.objective, one.releases, one.water_values) == (other.objective, other.releases, other.water_values)
    assert one.limits["price"].tolist() == other.limits["price"].tolist() == [55, 50]


def test_the_observed_prices_settle_the_accounts(tmp_path):
    result = GAMBLE.but(observed={"q": [0, 0], "spot": [55, 80]}).simulate(tmp_path)
    assert (result.accounts.revenue, result.bound) == pytest.approx((80 * ENERGY, 50 * ENERGY))


def test_a_member_keeps_its_own_prices(tmp_path):
    """Only the member whose price is 100 has water to sell."""
    members = {"1": {"q": [0, 0], "spot": [0, 40]}, "2": {"q": [100, 0], "spot": [0, 100]}}
    tables = RIVER | {"reservoirs": {"lake": RIVER["reservoirs"]["lake"] | {"initial_storage": 0.0}}}
    assert GAMBLE.but(tables=tables, members=members).plan(tmp_path).objective == pytest.approx(50 * ENERGY)


def test_the_unit_of_the_flows_leaves_the_prices_alone(tmp_path):
    tables = RIVER | {"forecasts": {"ens": {"file": "forecasts.csv", "unit": "cfs"}}}
    assert GAMBLE.but(tables=tables).plan(tmp_path).objective == pytest.approx(65 * ENERGY)


def test_prices_may_have_a_file_of_their_own(tmp_path):
    files = {"ens": {"file": "forecasts.csv"}, "market": {"file": "prices.csv"}}

    def split(table):
        table[table["site"] == "spot"].to_csv(tmp_path / "prices.csv", index=False)
        return table[(table["site"] == "q") & (table["member"] == 1)]

    case = edited(GAMBLE.but(tables=RIVER | {"forecasts": files}), tmp_path, split)
    plan = sohopy.plan(case, START)
    assert (list(case.strategies), plan.branches["member"].tolist()) == (["ens"], ["1/1", "1/2"])
    assert plan.objective == pytest.approx(65 * ENERGY)


def test_a_river_with_no_inflow_plans_on_price_members(tmp_path):
    lake = {key: value for key, value in RIVER["reservoirs"]["lake"].items() if key != "inflow"}
    members = {member: {"spot": sites["spot"]} for member, sites in MEMBERS.items()}
    draft = GAMBLE.but(tables=RIVER | {"reservoirs": {"lake": lake}}, members=members)
    assert draft.plan(tmp_path).objective == pytest.approx(65 * ENERGY)


def test_prices_that_end_early_repeat_with_a_warning(tmp_path):
    late = str(START + pd.Timedelta("1h"))
    case = edited(GAMBLE.but(steps=1), tmp_path, lambda rows: rows[(rows["site"] == "q") | (rows["valid_time"] < late)])
    plan = sohopy.plan(case, START)
    assert plan.limits["price"].tolist() == [55, 55]
    assert any("ends before the horizon" in warning for warning in plan.warnings)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([7], 'member "2" has no price "spot" for 2024-01-01T01:00'),
        ([6], 'member "2" has no price "spot" for 2024-01-01'),
    ],
)
def test_a_price_member_with_a_gap_is_refused(rows, words, tmp_path):
    with pytest.raises(sohopy.InputError, match=words):
        edited(GAMBLE, tmp_path, lambda table: table.drop(index=rows))


def test_a_newest_issue_whose_prices_are_half_copied_gives_way_to_the_one_before(tmp_path):
    case = edited(GAMBLE, tmp_path, lambda rows: rows[:-1])
    assert list(case.price_forecasts["ens"].issue_times) == [START]
    assert any("lacks some prices in its newest issue" in warning for warning in case.warnings)


def test_the_tree_does_not_depend_on_the_currency(tmp_path):
    rng = np.random.default_rng(1)
    flows, prices = rng.gamma(2, 20, (2, 8, 4))

    def branches(rate):
        members = {str(k): {"q": flows[k].tolist(), "spot": (rate * prices[k]).tolist()} for k in range(8)}
        draft = with_strategy(GAMBLE.but(members=members, observed=members["0"]), tree="multi-stage", reduce_to=5)
        return draft.plan(tmp_path, "own").branches

    assert branches(1).equals(branches(1000))
