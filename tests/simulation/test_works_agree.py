"""The program and the simulator share no equation, so each checks the other, on rivers that draw every key."""

from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from random_rivers import any_river, long_river
from random_tables import ruled_river
from rivers import START

import sohopy
from sohopy.optimizer.extensive import extensive_form
from sohopy.optimizer.formulation.member import inputs_of
from sohopy.optimizer.formulation.parts import offered, quantity
from sohopy.optimizer.formulation.sharing import orders_of
from sohopy.optimizer.instance import Commitment, own_branches, position
from sohopy.optimizer.reference import Reference
from sohopy.simulation.worth import replay
from sohopy.studies.planning.start.request import request_plan
from sohopy.studies.seasons.hindsight import Hindsight
from sohopy.system.river.elements import Diversion, Plant, Point, Pump, Reservoir, Units
from sohopy.system.river.limits import TYPE_OF
from sohopy.system.river.named_limits import NamedLimit
from sohopy.system.river.works import OUTPUTS, QUANTITIES, WORKS
from sohopy.system.time.schedules import Schedule

SEEDS = range(40)
CHORD_ERROR = 0.01  # The share by which the program's chords may miss a curved plant's power.


def test_every_key_of_every_element_is_drawn():
    drawn = {"reservoirs": set(), "plants": set(), "points": set(), "pumps": set(), "diversion": set(), "units": set()}
    for seed in SEEDS:
        for table in ("reservoirs", "plants", "points", "pumps"):
            for element in any_river(seed).tables.get(table, {}).values():
                drawn[table] |= set(element)
                drawn["units"].update(*element.get("units", ()))
                diversions = element.get("diversion", [])
                drawn["diversion"].update(*(diversions if isinstance(diversions, list) else [diversions]))
    routes = set(Diversion.model_fields) - {"max_flow"}
    for table, model in (("reservoirs", Reservoir), ("plants", Plant), ("points", Point), ("diversion", Diversion)):
        assert set(model.model_fields) - drawn[table] - (routes & drawn["reservoirs"]) == set(), table
    assert drawn["units"] == set(Units.model_fields)
    assert drawn["pumps"] == {Pump.model_fields[key].alias or key for key in ("to", *Pump.__annotations__)}


def test_every_key_of_a_named_limit_is_drawn():
    drawn = {key for seed in SEEDS for limit in any_river(seed).tables["limits"].values() for key in limit}
    assert drawn == set(NamedLimit.model_fields)


def test_every_dated_key_is_a_limit_or_is_read_by_a_work():
    """A key that is added to an element and to nothing else would be ignored without a word."""
    works = "".join(file.read_text() for file in Path(sohopy.__file__).parent.glob("simulation/**/*.py"))
    for model in (Reservoir, Plant, Point, Pump, Units):
        for key, field in model.model_fields.items():
            if Schedule.__name__ in str(field.annotation) and f'conditions["{key}"]' not in works:
                assert any(issubclass(model, owner) for owner in TYPE_OF[key].on), (model, key)


@pytest.mark.parametrize("side", ["simulation", "optimizer/formulation"])
def test_each_work_has_a_file_on_each_side(side):
    assert {file.stem for file in (Path(sohopy.__file__).parent / side / "works").glob("[a-z]*.py")} == set(WORKS)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_program_allows_what_the_river_does_and_values_it_alike(seed, tmp_path):
    case = any_river(seed).load(tmp_path)
    assert_agree(Hindsight.of(case, case.clock.seasons[0]).instance, np.random.default_rng(seed))


def units_of(tables):
    return [kind for plant in tables["plants"].values() for kind in plant.get("units", ())]


# What few rivers have, or what the chords' error would hide.
RARE = {
    "pump": lambda tables: "pumps" in tables,
    "reserve": lambda tables: "reserve" in str(tables["limits"]) and not units_of(tables),
    "reserve in units": lambda tables: "reserve" in str(tables["limits"]) and units_of(tables),
    "running units": lambda tables: any(kind["running"] and "start_cost" in kind for kind in units_of(tables)),
    "max_power": lambda tables: "max_power" in str(tables["plants"]) and not units_of(tables),
}


@pytest.mark.parametrize(("first", "curves"), [(1000, True), (2000, True), (3000, False), (4000, False)])
@pytest.mark.parametrize("rare", RARE)
def test_they_agree_on_rare_machines(rare, first, curves, tmp_path):
    seed = next(seed for seed in count(first) if RARE[rare](any_river(seed, curves=curves).tables))
    case = any_river(seed, curves=curves).load(tmp_path)
    assert_agree(Hindsight.of(case, case.clock.seasons[0]).instance, np.random.default_rng(seed))


@pytest.mark.parametrize("seed", SEEDS[:18])
def test_they_agree_on_long_and_unequal_steps(seed, tmp_path):
    case = long_river(seed).load(tmp_path)
    assert_agree(request_plan(case, START, None, None, None).instance, np.random.default_rng(seed))


@pytest.mark.parametrize("seed", SEEDS[:12])
def test_they_agree_on_limits_that_are_tables(seed, tmp_path):
    case = ruled_river(seed, long=seed % 3 == 0).load(tmp_path)
    assert_agree(request_plan(case, START, None, None, None).instance, np.random.default_rng(seed))


def assert_agree(instance, rng):
    """Give both the same random orders, which are often more than the works can give."""
    instance = replace(instance, conditions=instance.conditions.without_steering())
    instance = replace(instance, branches=own_branches(1, instance.steps))
    model, run = under_random_orders(instance, rng)
    block, solver = model.member[0], pyo.SolverFactory("highs")
    hold_in_regimes(model, run.trace)
    tell_choices(model, run.trace)
    water = sorted(QUANTITIES.keys() - OUTPUTS.keys())
    # If a random sum is the river's both at its least and at its most, the program has no other way for the water.
    probe = sum(rng.normal() * term for _, term, _ in cells(block, run.trace, water))
    for aim in (probe, -probe, block.worth + 1e-3 * sum(offered(block, "reserve").values())):
        model.objective.expr = aim
        pyo.assert_optimal_termination(solver.solve(model))
        assert not differences(block, run.trace, water, 1e-3)
    assert_valued_alike(block, run)


def under_random_orders(instance, rng):
    """Return the program with its orders fixed, and the river's run. Orders beyond the program's bounds do nothing."""
    river, shape = instance.river, instance.inflows.shape
    orders = {name: rng.gamma(1, 80, shape) for name in orders_of(river)} | {"running": rng.integers(4, size=shape)}
    orders["pumped"] *= rng.random(shape) < 0.5
    orders["withheld"] /= 20
    unbounded = replay(instance, {name: each.copy() for name, each in orders.items()}).trace
    instance = replace(instance, commitment=Commitment(unbounded["running"], unbounded["running"]))
    model = extensive_form(instance, inputs_of(instance, Reference(instance, nearby(unbounded))))
    for name, (order, _) in orders_of(river).items():
        for (element, t), variable in model.member[0].component(order).items():
            cell = 0, river.rows[element], t
            # After the shared steps there are no orders, so the flow itself must have the same bound.
            assert variable.ub == compute_bounds_on_expr(quantity(model.member[0], name, element, t))[1]
            orders[name][cell] = min(orders[name][cell], np.inf if variable.ub is None else variable.ub)
            variable.bounds = (float(orders[name][cell]),) * 2
    run = replay(instance, orders)
    for name in QUANTITIES:
        assert run.trace[name] == pytest.approx(unbounded[name], abs=1e-6), name
    return model, run


def nearby(trace):
    """Levels and areas are straight between their knots, so a right tangent at a storage close by is exact too."""
    river = trace.situation.river
    if river.table_limits or not all(plant.is_linear for plant in river.plants.values()):
        return trace
    return replace(trace, quantities={**trace.quantities, "storage": 0.999 * trace["storage"]})


def cells(block, trace, names):
    """Yield each cell of those quantities, with the program's term and the river's value."""
    for name in names:
        for (element, t), term in offered(block, name).items():
            if t >= 0:
                yield (name, element, t), term, float(trace[name][0, trace.situation.river.rows[element], t])


def differences(block, trace, names, tolerance):
    found = ((cell, pyo.value(term), simulated) for cell, term, simulated in cells(block, trace, names))
    return [each for each in found if abs(each[1] - each[2]) > tolerance]


def hold_in_regimes(model, trace):
    """Of each `Either`, the term of the regime that the river is in must be as low as its variables allow."""
    model.regimes = pyo.ConstraintList()
    for either in (either for either in model.member[0].regimes if either.terms):
        taken = either.taken(trace)[0]
        for index, terms in either.terms.items():
            term = terms[int(taken[position(index, trace.situation.river.rows)])]
            model.regimes.add(term <= compute_bounds_on_expr(term)[0])


def tell_choices(model, trace):
    """Tell the program what it may choose besides its orders. It has to find other plants' flows by itself."""
    river, model.told = trace.situation.river, pyo.ConstraintList()
    always = {"turbined": {*river.dispatched, *river.spilling_by_order}, "power": river.dispatched}
    in_tail = {**river.diversions, "withdrawn": trace.situation.economics.yielding}
    for (name, element, t), term, found in cells(model.member[0], trace, always | in_tail):
        if element in (always | in_tail)[name] and (name in always or t >= trace.situation.steps):
            model.told.add((found - 1e-6, term, found + 1e-6))


def assert_valued_alike(block, run):
    curved = not all(plant.is_linear for plant in run.trace.situation.river.plants.values())
    share, revenue = CHORD_ERROR if curved else 1e-6, float(np.abs(run.trace["revenue"]).sum())
    assert not differences(block, run.trace, ["power", "reserve"], 1e-4 + share * run.trace["power"].max())
    assert pyo.value(block.revenue) == pytest.approx(run.revenue.sum(), abs=1e-2 + share * revenue)
    charged = pyo.value(block.penalties) - cost_of_cuts(block, run.trace.situation)
    assert pyo.value(block.water_left) - charged == pytest.approx(
        run.water_left[0] - run.penalties.sum(), rel=1e-6, abs=1e-2 + share * revenue
    )


def cost_of_cuts(block, instance):
    """The program charges for orders that cannot be carried out, and the river does not."""
    volume = sum(instance.grid.volumes[t] * pyo.value(cut) for (_, t), cut in offered(block, "cut").items())
    return instance.layout.economics.penalties.overflow * volume


@pytest.mark.parametrize("seed", SEEDS[5:])
def test_the_river_gives_what_the_program_orders(seed, tmp_path):
    """The program may hold no more than the works allow, or the simulator would cut its first orders."""
    case = any_river(seed).load(tmp_path)
    plan = sohopy.plan(case, START)
    first = plan.outlook[plan.outlook["time"] == START].set_index(["element", "quantity"])["mean"]
    for column, orders in (("release_m3s", plan.releases), ("diverted_m3s", plan.diversions)):
        for element, order in orders.items():
            assert first[element, column] == pytest.approx(order, abs=1e-4)
    for offtake in plan.offtakes:
        assert first[offtake.element, f"{offtake.quantity}_m3s"] == pytest.approx(offtake.order_m3s, abs=1e-4)


@pytest.mark.parametrize("seed", SEEDS[:12])
def test_the_accounts_add_up(seed, tmp_path):
    accounts = any_river(seed).simulate(tmp_path, "rule", bound=False).accounts
    earned = accounts.revenue - accounts.pumping_cost - accounts.start_costs
    assert earned - accounts.penalties + accounts.water_value_change == pytest.approx(accounts.value, abs=1e-5)
