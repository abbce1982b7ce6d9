"""What must hold on any river when its steps are long, or lengthen."""

from dataclasses import replace

import numpy as np
import pytest
from random_rivers import any_river, long_river
from rivers import DAY, START

import sohopy
from sohopy.optimizer.formulation.sharing import orders_of
from sohopy.simulation.simulator import route, state_after
from sohopy.simulation.works.reaches import arriving
from sohopy.simulation.worth import replay
from sohopy.studies.planning.start.request import request_plan
from sohopy.studies.seasons.hindsight import Hindsight
from sohopy.system.river.long_steps import over_steps
from sohopy.system.time.grid import Grid

seeds = pytest.mark.parametrize("seed", range(12))


@seeds
def test_every_reach_delivers_what_it_was_sent(seed, tmp_path):
    """By the end of each step, a reach without routing has delivered all that was sent up to its delay earlier."""
    case, rng = long_river(seed).load(tmp_path), np.random.default_rng(seed)
    plan = request_plan(case, START, None, None, None).instance
    trace = replay(plan, {name: rng.gamma(1, 80, plan.inflows.shape) for name in orders_of(case.river)}).trace
    hours = plan.grid.hours[: plan.steps]
    step = 730.5 if case.document["time"]["step"] == "1mo" else hours[0]
    for reach in (reach for reach in case.river.reaches if reach.delay and not reach.routing):
        earlier = case.river.elements[reach.source].routes[reach.carries].in_transit
        # The two months before START had 30 and 31 days, and the oldest flow reaches back as far as it must.
        lengths = [2 * step, 744.0 if step == 730.5 else step][-len(earlier) :]
        sent = [*earlier, *trace[reach.carries][0, case.river.rows[reach.source], : plan.steps]]
        edges, volumes = np.cumsum([-sum(lengths), *lengths, *hours]), np.cumsum([0, *(sent * np.r_[lengths, hours])])
        due = np.diff(np.interp(np.cumsum([0, *hours]) - reach.delay * step, edges, volumes))
        assert arriving(trace, reach)[0, : plan.steps] * hours == pytest.approx(due)


@seeds
def test_the_state_after_each_step_leads_where_the_whole_season_does(seed, tmp_path):
    case, rng = long_river(seed).load(tmp_path), np.random.default_rng(seed)
    season = Hindsight.of(case, case.clock.seasons[0]).instance
    orders, state = {name: rng.gamma(1, 80, season.inflows.shape) for name in orders_of(case.river)}, season.state
    for step in range(season.steps):
        now, conditions = np.s_[:, :, step : step + 1], season.conditions.window(step, 1)
        today = replace(season, conditions=conditions, state=state, inflows=season.inflows[now], steps=1)
        state = state_after(route(today, {name: flows[now] for name, flows in orders.items()}))
    whole = state_after(route(season, orders))
    assert (state.storage, state.travelling) == (pytest.approx(whole.storage), pytest.approx(whole.travelling))


@pytest.mark.parametrize("seed", range(6))
def test_no_strategy_beats_the_bound_and_the_accounts_add_up(seed, tmp_path):
    case = long_river(seed, curves=False).load(tmp_path)
    perfect, rule = sohopy.simulate(case, "perfect"), sohopy.simulate(case, "rule", bound=False)
    for run in (perfect, rule):
        accounts = run.accounts
        assert accounts.value <= perfect.bound + 1e-6 * abs(perfect.bound) + 1e-4
        costs = accounts.penalties + accounts.pumping_cost + accounts.start_costs
        assert accounts.revenue - costs + accounts.water_value_change == pytest.approx(accounts.value)


@pytest.mark.parametrize("seed", range(6))
def test_later_observations_change_no_earlier_plan(seed, tmp_path):
    draft = long_river(seed, curves=False)
    wetter = {site: [flows[0], *(3 * np.array(flows[1:]) + 50)] for site, flows in draft.observed.items()}
    cases = [each.load(tmp_path) for each in (draft, draft.but(observed=wetter))]
    plans = [sohopy.plan(case, START + case.clock.step, "persistence") for case in cases]
    assert plans[0].outlook.equals(plans[1].outlook)


def drop_routing(table):
    if isinstance(table, dict) and table.pop("muskingum", None) and not table["delay"]:
        del table["in_transit"]
    for inner in table.values() if isinstance(table, dict) else table:
        if isinstance(inner, dict | list):
            drop_routing(inner)


@pytest.mark.parametrize("seed", range(8))
def test_a_weekly_river_is_a_daily_one_with_seven_times_the_room(seed, tmp_path):
    """Storage is charged by the day, named limits follow the calendar, and routing and outlets go by days."""
    worths = []
    for step in ("1d", "7d"):
        draft = any_river(seed, step=step)
        draft.tables["penalties"]["storage"] = 0.0
        draft.tables.pop("limits", None)
        drop_routing(draft.tables)
        for lake in draft.tables["reservoirs"].values():
            lake.pop("outlet_curve", None)
        case = draft.load(tmp_path)
        season = Hindsight.of(case, case.clock.seasons[0]).instance
        rng, (_, elements, steps) = np.random.default_rng(seed), season.inflows.shape
        orders = {name: rng.gamma(1, 80, (1, 30, 40))[:, :elements, :steps] for name in orders_of(case.river)}
        worths.append(replay(season, orders).worth[0])
    assert worths[1] == pytest.approx(7 * worths[0])


@seeds
def test_weeks_settle_where_days_do_on_steady_flows(seed, tmp_path):
    """With steady inflows and orders, every key must leave each storage, flow and power the same at either step."""
    draft, rng = any_river(seed, step="1d"), np.random.default_rng(seed)
    for lake in draft.tables["reservoirs"].values():
        if lake["capacity"] < 70 * DAY / 0.2:  # Its outlets could empty it in a day, so daily steps never settle.
            lake.pop("outlet_curve", None)
    case = draft.load(tmp_path)
    river, days = case.river, 7 * 150
    daily = Hindsight.of(case, case.clock.seasons[0]).instance
    by_day = case.conditions(case.clock.ticks_from(START, days)).without_steering()
    flows, orders = daily.inflows[..., :1].clip(5), rng.gamma(2, 30, (2, 1, len(river.elements), 1))
    ends = []
    for grid in (by_day.grid, Grid(case.clock.tick, (7,) * (days // 7))):
        steps = len(grid.sizes)
        steady = replace(daily, conditions=over_steps(river, by_day, grid), inflows=flows.repeat(steps, 2), steps=steps)
        ordered = {"release": orders[0].repeat(steps, 2)} | dict.fromkeys(river.diversions, orders[1].repeat(steps, 2))
        columns = replay(steady, ordered).columns()
        ends.append(
            {name: values[0, -1] for name, values in columns.items() if "_mwh" not in name and ".sum" not in name}
        )
    assert {name: ends[1].get(name, 0) for name in ends[0]} == pytest.approx(ends[0], rel=1e-3, abs=1e-3)
