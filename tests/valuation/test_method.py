"""The values against hand working, the season's linear program and the whole scenario tree.

Flows are written in hm3 a day, as multiples of UNIT. The station makes 272.5 MWh of one hm3.
"""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from rivers import DAY, START, STATION
from scipy.optimize import linprog

import sohopy
from sohopy.studies.seasons.hindsight import Hindsight, season_bound
from sohopy.valuation.history import History
from sohopy.valuation.inflows import Branches
from sohopy.valuation.span import Span
from sohopy.valuation.stages import Stage
from sohopy.valuation.training import Training

UNIT = 1 / DAY
LAKE = {"inflow": "q", "to": "station", "capacity": 96.0, "initial_storage": 50.0, "water_value": 100.0}
LIMITED = {"capacity": 120.0, "min_storage": 12.0, "max_storage": 108.0}
PRICES = {"2024-01-01": 0.5, "2024-01-04": 1.5, "2024-01-06": -0.2, "2024-01-07": 1.0, "2024-01-09": 0.3}


def river(lake=None, station=None, town=None, **tables):
    """lake -> station -> town. The station takes 5 hm3 a day."""
    return {
        "reservoirs": {"lake": LAKE | (lake or {})} | tables.pop("reservoirs", {}),
        "plants": {"station": STATION | {"to": "town", "max_flow": 5 * UNIT} | (station or {})}
        | tables.pop("plants", {}),
        "points": {"town": town or {}} | tables.pop("points", {}),
        **tables,
    }


def span_of(case):
    return Span.of(case.clock, START, case.clock.seasons[0])


def opening_cuts(case):
    history = History.of(case, span_of(case))
    return history.cuts(START, history.usual_wetness(START, np.array([0.5])))


def opening_values(case, storages, lake="lake", **options):
    table = sohopy.water_values(case, **{"wetness": 50} | options).table
    curve = table[(table["time"] == table["time"].min()) & (table["reservoir"] == lake)]
    return curve["water_value"].to_numpy()[np.searchsorted(curve["storage_hm3"], storages)]


def one_class(flows, chances):
    """A stage's branches `flows[branch, step, site]`, where no wetness tells of the next."""
    return Branches(flows[np.newaxis], np.array(chances), np.ones((1, len(chances), 1)))


def best_worth(case, **storages):
    """What the season's linear program makes of those storages, with the water left."""
    case = case.with_options({f"reservoirs.{lake}.initial_storage": float(held) for lake, held in storages.items()})
    season = case.clock.seasons[0]
    return season_bound(case, season) + Hindsight.of(case, season).opening_worth


def test_water_is_worth_its_energy_until_the_turbines_are_full(case_of):
    # 10 days leave room for 10 x (5 - 2) = 30 hm3 in the turbines. The rest is kept.
    case = case_of(river(), {"q": 2 * UNIT})
    assert opening_values(case, [1, 29.9, 30.1, 95]) == pytest.approx([272.5, 272.5, 100, 100])


def test_water_that_will_be_spilled_is_worth_nothing(case_of):
    # 10 x (8 - 5) = 30 hm3 pile up, and 108 may be held: above 78 hm3 a drop more is spilled.
    case = case_of(river(LIMITED), {"q": 8 * UNIT})
    assert opening_values(case, [20, 77.9, 78.1, 115]) == pytest.approx([100, 100, 0, 0], abs=0.001)


def test_water_that_will_overflow_costs_the_penalty(case_of):
    case = case_of(river({"max_release": 5 * UNIT}), {"q": 8 * UNIT})
    assert opening_values(case, [65, 67]) == pytest.approx([100, -5000])


@pytest.mark.parametrize(
    ("tables", "scarce"),
    [
        (river(town={"min_flow": 3 * UNIT}), 1272.5),
        (river(town={"withdrawal": 3 * UNIT}), 1272.5),
        (river({"withdrawal": 3 * UNIT}), 1000),
        (river(town={"min_flow": 3 * UNIT}, penalties={"overflow": 9e3, "town.min_flow": 700.0}), 972.5),
        (river(limits={"load": {"sum": {"station.power_mw": 1.0}, "min": 3 * 272.5 / 24, "penalty": 48.0}}), 817.5),
    ],
    ids=["minimum flow", "withdrawal below", "withdrawal from the lake", "own price", "firm load"],
)
def test_water_that_prevents_a_shortage_is_worth_the_penalty(case_of, tables, scarce):
    # 10 x (3 - 1) = 20 hm3 are missing. Only what is drawn below the station also generates. The load costs 2 a MWh.
    assert opening_values(case_of(tables, {"q": UNIT}), [19, 21]) == pytest.approx([scarce, 272.5])


def test_evaporation_takes_its_share_of_what_is_kept(case_of):
    # Each hm3 spreads over 1 km2, of which 10 mm a day is 1%.
    lake = {"evaporation": 10.0, "area": [[0.0, 0.0], [96.0, 96.0]], "water_value": 400.0}
    assert opening_values(case_of(river(lake), {"q": 0.0}), [50]) == pytest.approx(400 * 0.99**10)


def test_a_net_loss_is_not_wished_away(case_of):
    # The lake loses 10 hm3 in any case, so the turbines' 50 are covered only from 60 on.
    assert opening_values(case_of(river(), {"q": -UNIT}), [59, 61]) == pytest.approx([272.5, 100])


def test_a_fuller_lake_gives_more_head(case_of):
    # One hm3 raises the level by 0.1 m, and each of the 10 x 5 hm3 that pass makes 2.725 MWh a metre.
    lake, station = {"level_curve": [[0.0, 95.0], [96.0, 104.6]]}, {"forebay": "lake", "tailwater": 0.0}
    case = case_of(river(lake, station), {"q": 5 * UNIT})
    assert opening_values(case, [50]) == pytest.approx(100 + 0.1 * 50 * 2.725)


def test_an_outlet_passes_more_from_a_fuller_lake(case_of):
    # It lets out 5% of the storage in a day, which makes 272.5 instead of being kept for 100.
    case = case_of(river({"outlet_curve": [[0.0, 0.0], [96.0, 4.8 * UNIT]]}), {"q": 0.0})
    assert opening_values(case, [50]) == pytest.approx(272.5 - 172.5 * 0.95**10)


def test_outside_a_season_the_values_forget_the_cases_own_and_draw_down_for_the_flood(case_of):
    # Each May brings 31 x (12 - 5) hm3 more than the turbines take: over twice the lake.
    case = case_of(river({"water_value": 1.0}), {"q": lambda t: np.where(t.month == 5, 12, 1) * UNIT}, years=5)
    result = sohopy.water_values(case, "2024-01-20", wetness=50)
    fullest = result.table[result.table["storage_hm3"] == 96].set_index("time")["water_value"]
    assert (fullest["2024-05-10"], fullest["2024-08-01"]) == pytest.approx((0, 272.5), abs=30)
    pairs = result.pairs()["lake"]
    table = case.with_options({"reservoirs.lake.water_value": pairs}).economics.water_values["lake"]
    assert len(fullest) == len(pairs) == 365
    assert table.at(pd.Timestamp("2031-05-10")).slopes[-1] == fullest["2024-05-10"]


def test_a_river_that_has_been_wet_stays_wet_but_for_the_chance_of_a_year_that_lasts(case_of):
    # Winters alternate, and each is wet or dry from July to July. After 8 years, a drought beyond the record has a
    # chance of 2 x 0.05 / 9 at the wet end, and so has a wet spell at the dry end.
    case = case_of(river(), {"q": lambda t: np.where((t.year + (t.month > 6)) % 2, 12, 2) * UNIT}, years=8)
    dry, wet, other = np.array([272.5, 100]), np.array([100, 0]), 0.1 / 9
    assert opening_values(case, [10, 60], wetness=5) == pytest.approx(dry + other * (wet - dry), abs=1)
    assert opening_values(case, [10, 60], wetness=95) == pytest.approx(wet + other * (dry - wet), abs=1)


def test_the_years_to_come_can_be_drier_and_wetter_than_any_on_record(case_of):
    """Each of 3 years brings 1, 3 and 5 hm3 a day for 100 days each, in an order of its own: 900 hm3 in all."""
    flows = {"q": lambda t: np.choose((t.day_of_year // 100 + t.year) % 3, [1, 3, 5]) * UNIT}
    case = case_of(river(), flows, days=300, step="10d")
    stages = Training(case, span_of(case)).problem.stages
    drought, wet_spell = 10 * DAY * sum(stage.branches.flows[-2:, :, 0, 0] @ stage.branches.chances for stage in stages)
    assert drought < 600 < 1200 < wet_spell


SIDE = {"side": STATION | {"head": 150.0, "max_flow": 2 * UNIT}}
ONE_LAKE = {
    "dated prices": river(price=PRICES),
    "dated limits": river(
        LIMITED | {"max_storage": {"2024-01-01": 108.0, "2024-01-05": 40.0}, "max_release": 9 * UNIT},
        {"max_flow": {"2024-01-01": 5 * UNIT, "2024-01-03": 0.0, "2024-01-06": 4 * UNIT}},
    ),
    "inflow below": river(None, {"inflow": "r"}, {"inflow": "r", "min_flow": 6 * UNIT, "flood_flow": 8 * UNIT}),
    "diversion that leaves": river({"diversion": {"to": "side"}}, town={"min_flow": UNIT}, plants=SIDE, price=PRICES),
}


@pytest.mark.parametrize("name", ONE_LAKE)
def test_a_certain_inflow_gives_the_values_of_the_linear_program(case_of, name):
    case = case_of(ONE_LAKE[name], {"q": 2 * UNIT, "r": UNIT})
    storages = np.array([[6.0], [30.0], [55.0], [90.0]])
    best = np.array([best_worth(case, lake=storage) for (storage,) in storages])
    assert (opening_cuts(case).planes(storages).min(axis=1) >= best - 1e-3).all()
    # Every volume is a whole number of hm3, so a trial between each two finds every corner.
    training = Training(case, span_of(case))
    certain = [Stage(each.conditions, one_class(each.branches.flows[0, :1], [1.0])) for each in training.problem.stages]
    trials = np.tile(np.arange(0.5, case.river.capacities.max())[:, np.newaxis], (10, 1, 1))
    policy = replace(training.problem, stages=certain).train(trials, 1, lambda: None)
    assert policy[0].planes(storages).min(axis=1) == pytest.approx(best, rel=1e-6)


def test_short_steps_generate_in_the_dear_hours(case_of):
    # In the 6 dear hours of 10 days the turbines take 12.5 hm3; in all the hours, 50.
    flows = {"q": 0.0, "price": lambda times: np.where(times.hour == 12, 3.0, 0.5)}
    case = case_of(river(price="price"), flows, step="6h")
    assert opening_values(case, [8, 30, 70]) == pytest.approx([817.5, 136.25, 100], rel=0.01)


def test_a_lakes_water_is_worth_less_when_the_lake_above_is_full(case_of):
    # Together they can turbine 10 x (5 - 3) = 20 hm3 more; the rest is kept.
    case = case_of(river(reservoirs={"upper": LAKE | {"inflow": "r", "to": "lake"}}), {"q": UNIT, "r": 2 * UNIT})
    worth = opening_cuts(case).planes(np.array([[5.0, 10], [5, 11], [60, 10], [60, 11]])).min(axis=1)
    assert np.diff(worth)[::2] == pytest.approx([272.5, 100])


def test_a_licence_is_kept_for_the_dear_days(case_of):
    """Its 15 hm3 fill the turbines for the three last days, which pay twice as much. A share by time would not wait."""
    licence = {"sum": {"lake.release_m3s": 1.0}, "max": 15.0, "over": ["2024-01-01", "2024-01-10"]}
    case = case_of(river(limits={"licence": licence}, price={"2024-01-01": 1.0, "2024-01-08": 2.0}), {"q": UNIT})
    releases = sohopy.simulate(case, "history", bound=False).steps["lake.release_m3s"]
    assert releases.tolist() == pytest.approx([0] * 7 + [5 * UNIT] * 3, abs=1e-4)


def whole_tree(inflows, chances, days, start):
    """The best mean value of two lakes in series, by one program over every node. An order precedes its day's inflow.

    A node has the upper lake's release, the turbined and spilled water, and for each branch two storages and overflows.
    """
    nodes = [path for day in range(days) for path in itertools.product(range(len(chances)), repeat=day)]
    width = 3 + 4 * len(chances)
    gain, rows, sides = np.zeros(width * len(nodes)), [], []
    for number, path in enumerate(nodes):
        first, reach = width * number, np.prod([chances[k] for k in path])
        gain[first + 1] = reach * 272.5
        for k, lake in itertools.product(range(len(chances)), range(2)):
            own, row = first + 3 + 4 * k, np.zeros(len(gain))
            row[[own + lake, own + 2 + lake]] = 1
            row[first : first + 3] = [-1, 1, 1] if lake else [1, 0, 0]
            row[own + 2] -= lake
            if path:
                row[width * nodes.index(path[:-1]) + 3 + 4 * path[-1] + lake] = -1
            rows.append(row)
            sides.append(inflows[k][lake] + (0 if path else start[lake]))
            gain[own + 2 + lake] = -5000 * reach * chances[k]
            gain[own + lake] = 200 * reach * chances[k] * (len(path) == days - 1)
    bounds = [(0, None), (0, 5), (0, None), *[(0, 10), (0, 10), (0, None), (0, None)] * len(chances)] * len(nodes)
    return -linprog(-gain, A_eq=np.array(rows), b_eq=sides, bounds=bounds).fun


def test_the_cuts_converge_to_the_optimum_of_the_whole_scenario_tree(case_of):
    pond = {"capacity": 10.0, "initial_storage": 5.0, "water_value": 200.0}
    case = case_of(
        river(pond, reservoirs={"upper": LAKE | pond | {"inflow": "r", "to": "lake"}}), {"q": 0, "r": 0}, days=4
    )
    inflows, chances, start = np.array([[0.0, 0.0], [2, 1], [7, 6]]), np.array([0.5, 0.4, 0.1]), np.array([6.0, 4.0])
    given = Training(case, span_of(case)).problem
    branches = one_class(UNIT * inflows[:, np.newaxis], chances)
    problem = replace(given, stages=[Stage(stage.conditions, branches) for stage in given.stages])
    starts, best = np.tile(start, (8, 1)), whole_tree(inflows, chances, 4, start)
    rough, settled = (problem.train(np.tile(starts, (4, 1, 1)), passes, lambda: None) for passes in (1, 8))
    assert rough[0].planes(start).min() > 1.01 * best
    assert settled[0].planes(start).min() == pytest.approx(best, rel=1e-6)
    rough_gaps, gaps = (problem.forward(policy, starts, np.zeros(8, dtype=int)).gaps for policy in (rough, settled))
    assert rough_gaps.mean() > 0.01 * best > 100 * gaps.mean()


def test_the_last_price_on_file_does_not_stand_for_the_weeks_after_it(case_of):
    # The series ends before the season on a spike of 300. With its 365 days at 1, that makes a mean of 665 / 366.
    last = START - pd.Timedelta(days=1)
    flows = {"q": 0.0, "price": lambda t: np.where(t < last, 1.0, np.where(t == last, 300.0, np.nan))}
    assert opening_values(case_of(river(price="price"), flows), [10]) == pytest.approx(272.5 * 665 / 366)
