"""Results that are hard to show: odd names, odd shapes and great sizes. Each maker takes a folder to write in."""

import numpy as np
import pandas as pd
from gauges import make_case, random_series
from rivers import STATION, Draft, one_lake

import sohopy

LAKE = '</script><img src=x onerror="window.ran=1">'
PLANT = "=1+1 <b>$x$</b> %{y} & [red]"
TOWN = "Saint-Jean-Baptiste-de-la-Rivière-aux-Très-Longs-Noms_near_the_old_mill_m"
STRATEGY = '<a href="https://example.invalid">@mean</a>'


def _members(count, steps, sites=("q",), mean=60.0):
    rng = np.random.default_rng(1)
    return {
        f"n{member}": {site: (mean * np.exp(rng.normal(0, 0.25, steps).cumsum())).round(2).tolist() for site in sites}
        for member in range(count)
    }


def odd_names(folder):
    tables = {
        "name": "<i>Case</i> & {{ more }}",
        "reservoirs": {LAKE: {"inflow": "<u>q", "to": PLANT, "capacity": 30.0, "initial_storage": 28.0}},
        "plants": {PLANT: {**STATION, "max_flow": 50.0, "to": TOWN}},
        "points": {TOWN: {"flood_flow": 70.0}},
        "strategies": {STRATEGY: {"forecast": "ens", "members": "mean"}},
        "alerts": {"high": 60.0, "severe": 90.0},
    }
    members = {f"<s>{name}": flows for name, flows in _members(4, 8, ["<u>q"]).items()}
    return Draft(tables, members, steps=4, horizon=4).load(folder)


def one_step(folder):
    """One member, one step, and a lake with nothing below it."""
    lake = {"inflow": "q", "capacity": 10.0, "initial_storage": 5.0, "water_value": 1.0}
    return Draft({"reservoirs": {"lake": lake}}, {"1": {"q": [3.0]}}).load(folder)


def no_lake(folder):
    return Draft({"plants": {"mill": {**STATION, "inflow": "q"}}}, _members(3, 6), steps=3, horizon=3).load(folder)


def six_hourly(folder, members=12):
    inflows = {name: sites["q"] for name, sites in _members(members, 20).items()}
    draft = one_lake(inflows, {"capacity": 12.0, "initial_storage": 10.0}, town={"flood_flow": 110.0}, steps=8)
    strategies = {"tree": {"forecast": "ens", "tree": "multi-stage"}}
    return draft.but(step="6h", horizon=12, tables=draft.tables | {"strategies": strategies}).load(folder)


def many_lakes(folder, count=50):
    """Lake n flows into lake (n - 1) // 2, and the last one also has a diversion."""
    lake = {"inflow": "q", "capacity": 40.0, "initial_storage": 20.0, "water_value": 100.0, "max_storage": 35.0}
    lakes = {f"lake_{n}": {**lake, "to": f"lake_{(n - 1) // 2}" if n else "station"} for n in range(count)}
    lakes[f"lake_{count - 1}"]["diversion"] = {"to": "lake_0", "max_flow": 5.0}
    tables = {"reservoirs": lakes, "plants": {"station": STATION}}
    return Draft(tables, _members(2, 5, mean=4.0), steps=2, horizon=3).load(folder)


def two_seasons(folder):
    """1 to 3 and 8 to 11 January, under 15 strategies."""
    inflows = {name: sites["q"] for name, sites in _members(15, 14).items()}
    strategies = {f"member {name}": {"forecast": "ens", "members": name} for name in inflows}
    lake = {"capacity": 20.0, "initial_storage": 15.0, "water_value": 300.0}
    case = one_lake(inflows, lake, town={"flood_flow": 120.0}, steps=11, strategies=strategies).but(horizon=3)
    return case.load(folder).with_options(
        {"time.seasons": [["2024-01-01", "2024-01-03"], ["2024-01-08", "2024-01-11"]]}
    )


def gauge(folder):
    """No river. Two groups of members, with weights fitted on a season before the one that is scored."""
    observed, flows = random_series()
    extra = (
        'groups = { A = ["0", "1"], B = ["2", "3", "4"] }\n[strategies.fitted]\nforecast = "ens"\n'
        'weights = "gamma-mixture"\n[verify]\nhigh = ["1500 cfs", "p90"]\nlow = [-1.0]\n'
    )
    case = make_case(folder, observed, flows, extra=extra)
    return case.with_options({"time.seasons": [[pd.Timestamp("2023-02-01"), pd.Timestamp("2023-03-31")]]})


def _example(folder, name):
    return sohopy.load_case(sohopy.write_example(folder / name, name))


def _compare(case, **options):
    return sohopy.compare(case, jobs=1, **options)


RESULTS = {
    "odd_plan": lambda folder: sohopy.plan(odd_names(folder), "2024-01-01", "ens"),
    "odd_season": lambda folder: sohopy.simulate(odd_names(folder), STRATEGY),
    "odd_sweep": lambda folder: _compare(odd_names(folder), sweep=("horizon", [1, 2, 4])),
    "odd_verification": lambda folder: sohopy.verify(odd_names(folder), high=55),
    "odd_alert": lambda folder: sohopy.alert(odd_names(folder), "2024-01-04", "ens"),
    "one_step_plan": lambda folder: sohopy.plan(one_step(folder)),
    "one_step_season": lambda folder: sohopy.simulate(one_step(folder)),
    "one_step_comparison": lambda folder: _compare(one_step(folder)),
    "no_lake_plan": lambda folder: sohopy.plan(no_lake(folder)),
    "six_hourly_plan": lambda folder: sohopy.plan(six_hourly(folder), "2024-01-01T06:00", "tree"),
    "many_lakes_plan": lambda folder: sohopy.plan(many_lakes(folder), "2024-01-01"),
    "flood_plan": lambda folder: sohopy.plan(_example(folder, "flood-control"), "2024-02-02", "mean"),
    "pumped_plan": lambda folder: sohopy.plan(_example(folder, "pumped-storage"), "2024-05-08", "mean"),
    "two_seasons": lambda folder: sohopy.simulate(two_seasons(folder), "ens"),
    "many_strategies": lambda folder: _compare(two_seasons(folder)),
    "verification": lambda folder: sohopy.verify(gauge(folder)),
    "water_values": lambda folder: sohopy.water_values(sohopy.load_case(sohopy.write_example(folder / "s"))),
    "forecast": lambda folder: sohopy.forecast(
        sohopy.load_case(sohopy.write_example(folder / "g", "gatineau")), "esp", start="2003-11-17", end="2003-11-18"
    ),
}
