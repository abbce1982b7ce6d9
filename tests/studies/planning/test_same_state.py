"""A morning's plan, made alone from files that hold a season's own steps, is that day's plan in the season."""

import copy
import os

import numpy as np
import pandas as pd
import pytest
from random_rivers import any_river, long_river

import sohopy
from sohopy.simulation.worth import replay
from sohopy.studies.planning.start.opening import opening_at
from sohopy.studies.planning.start.request import request_plan
from sohopy.studies.seasons.hindsight import Hindsight
from sohopy.studies.seasons.policies import Planned

SEEDS = range(int(os.environ.get("SOHOPY_SEEDS", 10)))


def season_of(draft, folder, monkeypatch):
    """The case, the season's steps, and the state and the orders of each of them."""
    seen, order = [], Planned.order

    def watched(self, step, state, conditions):
        seen.append((state, order(self, step, state, conditions)))
        return seen[-1][1]

    monkeypatch.setattr(Planned, "order", watched)
    case = draft.load(folder)
    return case, sohopy.simulate(case, "ens", bound=False).steps, seen


class Gauges:
    """Gives a draft's lakes, and whatever else is asked for, a series that holds what the season did."""

    def __init__(self, draft, steps):
        self.draft, self.steps, self.tables, self.series = draft, steps, copy.deepcopy(draft.tables), {}
        self.elements = {
            name: each for kind in ("reservoirs", "plants", "points") for name, each in self.tables[kind].items()
        }

    def add(self, table, key, values, before=()):
        name = f"gauge{len(self.series)}"
        table[key], self.series[name] = name, (list(before), list(values))

    def on_lakes(self, opening):
        for name, lake in self.tables["reservoirs"].items():
            lake.pop("initial_level", None)
            self.add(lake, "initial_storage", [opening[name], *self.steps[f"{name}.storage_hm3"][:-1]])
            self.add(
                lake,
                "recorded_release",
                self.steps[f"{name}.release_m3s"],
                [20.0] if "recorded_release" in lake else [],
            )

    def load(self, folder):
        length, depth = (
            len(self.draft.observed["a"]),
            max(len(before) for before, _ in [([0], 0), *self.series.values()]),
        )
        observed = {name: values + [np.nan] * (length - len(values)) for name, (_, values) in self.series.items()}
        before = self.draft.before | {name: before for name, (before, _) in self.series.items()}
        before = {name: [np.nan] * (depth - len(values)) + values for name, values in before.items()}
        return self.draft.but(tables=self.tables, observed=self.draft.observed | observed, before=before).load(folder)


def gauged(case, draft, steps, seen):
    gauges = Gauges(draft, steps)
    gauges.on_lakes(dict(zip(case.river.elements, seen[0][0].storage, strict=True)))
    return gauges


def assert_same(river, found, expected):
    assert found.storage == pytest.approx(expected.storage)
    assert found.used == pytest.approx(expected.used, abs=1e-6)
    assert all(found.switches.get(name, ()) == expected.switches.get(name, ()) for name in river.unit_groups)
    for reach in river.reaches:
        spans = (state.travelling[reach.number, : reach.span] for state in (found, expected))
        assert next(spans) == pytest.approx(next(spans), abs=1e-6)
        assert found.routed.get(reach.number, 0) == pytest.approx(expected.routed.get(reach.number, 0), abs=1e-6)
    kept = [*river.remembered, *((lake, "release") for lake in river.reservoirs)]
    for name, quantity in [*kept, *((name, "running") for name in river.unit_groups)]:
        flows = (state.last[quantity][river.rows[name]] for state in (found, expected))
        assert next(flows) == pytest.approx(next(flows), abs=1e-6, nan_ok=True)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_recorded_releases_and_the_last_orders_lead_to_the_seasons_state(seed, tmp_path, monkeypatch):
    """Only the lakes have gauges. The orders that no gauge sees come as a logbook gives them."""
    draft = long_river(seed, curves=False) if seed % 5 == 4 else any_river(seed, members=2, steps=5)
    case, steps, seen = season_of(draft, tmp_path / "season", monkeypatch)
    grown = gauged(case, draft, steps, seen).load(tmp_path / "mornings")
    logged = {
        (quantity, name): pd.Series([orders[quantity][row] for _, orders in seen], steps.index)
        for quantity in seen[0][1].keys() - {"release"}
        for name, row in case.river.rows.items()
    }
    for time, (state, _) in zip(steps.index, seen, strict=True):
        assert_same(case.river, opening_at(grown, time, logged=logged, judged=True).state, state)


@pytest.mark.parametrize("seed", SEEDS)
def test_each_mornings_plan_from_gauges_is_the_seasons(seed, tmp_path, monkeypatch):
    """Every reach, point, kind of unit and total has its own series."""
    draft = any_river(100 + seed, curves=False, members=2, steps=4)
    case, steps, seen = season_of(draft, tmp_path / "season", monkeypatch)
    river, gauges, opening = case.river, gauged(case, draft, steps, seen), seen[0][0]
    run = replay(
        Hindsight.of(case, case.clock.seasons[0]).instance,
        {
            name: np.pad(np.array([orders[name] for _, orders in seen]).T, ((0, 0), (0, river.longest_tail)))[None]
            for name in seen[0][1]
        },
    ).trace
    for reach in (reach for reach in river.reaches if reach.span or reach.routing):
        element = gauges.elements[reach.source]
        ways = [element, *np.atleast_1d(element.get("diversion", [])), element.get("spill_to")]
        route = ways[list(river.elements[reach.source].routes).index(reach.carries)]
        gauges.add(route, "in_transit", run[reach.carries][0, river.rows[reach.source], :4], route["in_transit"])
    for name, point in gauges.tables["points"].items():
        if (name, "flow") in river.remembered:
            gauges.add(point, "initial_flow", steps[f"{name}.flow_m3s"], [opening.last["flow"][river.rows[name]]])
    for name, lake in gauges.tables["reservoirs"].items():
        gauges.add(lake, "initial_release", steps[f"{name}.release_m3s"], [opening.last["release"][river.rows[name]]])
    for plant, groups in river.units_of.items():
        for kind, name in zip(gauges.tables["plants"][plant]["units"], groups, strict=True):
            gauges.add(kind, "running", run["running"][0, river.rows[name], :4], [kind["running"]])
    for name in opening.used:
        gauges.add(gauges.tables["limits"][name], "used", [state.used[name] for state, _ in seen])
    grown = gauges.load(tmp_path / "mornings")
    for time, (state, orders) in list(zip(steps.index, seen, strict=True))[1:]:
        request = request_plan(grown, time, "ens", None, None)
        assert_same(river, request.opening.state, state)
        alone = request.planner.optimizer.optimise(request.instance).orders
        assert alone["release"][0, :, 0] == pytest.approx(orders["release"], abs=1e-3)
