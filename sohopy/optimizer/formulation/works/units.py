"""A plant's generating units. `WHOLE` has the variables that `optimizer/commitment.py` makes whole, and then fixes."""

from functools import partial
from itertools import pairwise

import numpy as np
from pyomo.core import Constraint

from sohopy.optimizer.formulation.parts import Block, Inputs, Term, Work, between, declare, offer, quantity
from sohopy.optimizer.formulation.regimes import Either, segments_reached
from sohopy.optimizer.formulation.works.turbines import level_terms, offer_power, stands_still
from sohopy.optimizer.instance import Instance, Layout
from sohopy.optimizer.reference import Reference
from sohopy.simulation.trace import Trace
from sohopy.system.arrays import Floats
from sohopy.system.curves import Curve
from sohopy.system.river.elements import UnitGroup
from sohopy.system.river.hydraulics import head_storage
from sohopy.system.river.river import River
from sohopy.system.river.unit_curves import full_load_rate, unit_chords, unit_power

WHOLE = ("pump_running", "running", "stopping")  # In the order in which a step's fractions are rounded.
_SHORT = 1e-3  # The m3/s by which water must fall short of a unit's least flow for the program to stop it.


def add_units(m: Block, layout: Layout) -> None:
    """turbined = min_flow x running + the loads on the segments of the units' curves, in m3/s.

    In the tail every unit that is in service may take any flow, at the efficiency of its full load.
    """
    river, groups = layout.river, layout.river.unit_groups
    declare(m, "least_running", "most_running", "most_load", "in_service", "availability")
    cells = [(name, t) for name in groups for t in range(layout.steps)]
    m.running = between(cells, m.least_running, m.most_running)
    # In a long step a unit may be out of service for a part of the time.
    m.working = between(long := [(name, t) for name, t in cells if layout.grid.sizes[t] > 1])
    m.unit_service = Constraint(long, rule=lambda m, *cell: m.working[cell] == m.availability[cell] * m.running[cell])
    loads = [(name, t, k) for name, t in cells for k in range(len(_sizes(groups[name])))]
    m.unit_load = between(loads, 0, lambda name, t, k: _sizes(groups[name])[k] * m.most_load[name, t])
    tail = [(name, t) for name, t in layout.cells(groups) if t >= layout.steps]
    m.tail_load = between(tail, 0, lambda name, t: groups[name].kind.max_flow * m.most_load[name, t])
    m.unit_power = between(layout.cells(river.units_of), None, m.max_power)
    offer_power(m, layout, m.unit_power)
    for name, t in layout.cells(groups):
        running, flow, per_metre = _output(m, layout, name, t)
        working = _working(m, name, t) if t < layout.steps else running
        full = full_load_rate(groups[name]) * groups[name].kind.max_flow * working
        terms = {"units": running, "turbined": flow, "flow": flow, "per_metre": per_metre, "full": full}
        for key, term in terms.items():
            offer(m, key, {(groups[name].plant, t): term})


def _working(m: Block, name: str, t: int) -> Term:
    """The units that run, on average over the step."""
    return m.working[name, t] if (name, t) in m.working else m.running[name, t]


def _sizes(group: UnitGroup) -> list[float]:
    """The m3/s in each segment of one unit's curve."""
    return [right - left for left, right in pairwise(unit_chords(group).x)]


def add_unit_ranges(m: Block, layout: Layout) -> None:
    """load + room = the segment's size x running, in m3/s. A segment stays empty while the one before it has room."""
    sizes = {name: _sizes(group) for name, group in layout.river.unit_groups.items()}
    later = [(name, t, k) for name, t, k in m.unit_load if k]
    m.unit_room = between(
        [(name, t, k - 1) for name, t, k in later], 0, lambda name, t, k: sizes[name][k] * m.in_service[name, t]
    )
    knots = {name: unit_chords(group).x for name, group in layout.river.unit_groups.items()}
    terms = {(e, t, k): (m.unit_load[e, t, k], m.unit_room[e, t, k - 1]) for e, t, k in later}
    m.regimes.append(Either(terms, partial(segments_reached, knots, _flow_of_one)))
    for name, t, k in later:
        offer(m, "disorder", {(name, t): k / len(sizes[name]) * m.unit_load[name, t, k]})

    @m.Constraint(list(m.unit_load))
    def unit_range(m: Block, name: str, t: int, k: int) -> Term:
        load, size = m.unit_load[name, t, k], sizes[name][k] * _working(m, name, t)
        return load + m.unit_room[name, t, k] == size if k + 1 < len(sizes[name]) else load <= size

    @m.Constraint([(name, t, k) for name, t, k in later if not unit_chords(layout.river.unit_groups[name]).is_concave])
    def unit_load_order(m: Block, name: str, t: int, k: int) -> Term:
        return m.unit_load[name, t, k] <= sizes[name][k] / sizes[name][k - 1] * m.unit_load[name, t, k - 1]


def _flow_of_one(trace: Trace) -> Floats:
    return np.asarray(
        trace["unit_flow"] / (np.maximum(trace["running"], 1) * trace.situation.conditions["availability"])
    )


def _output(m: Block, layout: Layout, name: str, t: int) -> tuple[Term, Term, Term]:
    """How many of a group's units run, their flow, and their MW for each metre of head."""
    group = layout.river.unit_groups[name]
    if t >= layout.steps:
        return m.in_service[name, t], m.tail_load[name, t], full_load_rate(group) * m.tail_load[name, t]
    chords, working = unit_chords(group), _working(m, name, t)
    loads = [(m.unit_load[name, t, k], float(slope)) for k, slope in enumerate(np.diff(chords.y) / np.diff(chords.x))]
    flow = chords.x[0] * working + sum(load for load, _ in loads)
    return m.running[name, t], flow, chords.y[0] * working + sum(slope * load for load, slope in loads)


def add_starts(m: Block, layout: Layout) -> None:
    """starts >= running - running before, each at its start_cost. Among equal plans, the fewer units run the better."""
    groups = layout.river.unit_groups
    declare(m, "running_before")
    counted = {name for name, group in groups.items() if group.kind.start_cost or name in layout.river.timed_units}
    m.starts = between([(name, t) for name, t in m.running if name in counted])
    offer(m, "revenue", {cell: groups[cell[0]].kind.start_cost * starts for cell, starts in m.starts.items()}, -1)
    weights = {name: 10 * layout.steps * layout.volumes[0] * group.kind.max_flow for name, group in groups.items()}
    offer(m, "disorder", {cell: weights[cell[0]] * running for cell, running in m.running.items()})

    @m.Constraint(list(m.starts))
    def unit_start(m: Block, name: str, t: int) -> Term:
        return m.starts[name, t] >= m.running[name, t] - (m.running[name, t - 1] if t else m.running_before[name])


def add_unit_orders(m: Block, layout: Layout) -> None:
    """0 <= the branch's order - running <= count x stopping, and a member stops units only for want of water.

    Then flow - the least flows of these units, and of the kinds before them, < min_flow.
    """
    river = layout.river
    declare(m, "must_stop", "may_stop", "stop_reach")
    shared = [(name, t) for name, t in m.running if t < layout.shared_steps]
    m.unit_order, m.stopping = between(shared, 0, m.in_service), between(shared, m.must_stop, m.may_stop)

    @m.Constraint(shared)
    def follow_unit_order(m: Block, name: str, t: int) -> Term:
        return m.running[name, t] <= m.unit_order[name, t]

    @m.Constraint(shared)
    def stop_units(m: Block, name: str, t: int) -> Term:
        return m.unit_order[name, t] - m.running[name, t] <= river.unit_groups[name].installed * m.stopping[name, t]

    @m.Constraint(shared)
    def stop_when_dry(m: Block, name: str, t: int) -> Term:
        group = river.unit_groups[name]
        kinds = [(each, other.kind) for each, other in river.units_of[group.plant].items()]
        served = [(each, kind) for each, kind in kinds if river.rows[each] <= river.rows[name]]
        least = sum(kind.min_flow * _working(m, each, t) for each, kind in served)
        left = quantity(m, "flow", group.plant, t) - least + _reach(river, group) * m.stopping[name, t]
        return left <= group.kind.min_flow * m.availability[name, t] - _SHORT + m.stop_reach[name, t]


def _reach(river: River, group: UnitGroup) -> float:
    """A member that may stop units is taken to get no more than these m3/s beyond their least flows."""
    return 10 * max(river.full_flows[group.plant], 1.0)


def add_reserve(m: Block, layout: Layout) -> None:
    """reserve = the running units' full power - power, in MW. That full power is cut to the plant's own limits."""
    river = layout.river
    cells = layout.cells(plant for plant in river.units_of if plant in river.reserving)
    declare(m, "most_power")
    limited = [(plant, t) for plant, t in cells if river.plants[plant].max_flow or river.plants[plant].max_power]
    m.spinning = between(limited, 0, m.most_power)
    full = {cell: _head(m, layout, *cell) * quantity(m, "full", *cell) for cell in cells if cell[1] < layout.steps}
    declare(m, "tail_power")
    full |= {cell: m.tail_power[cell] for cell in cells if cell[1] >= layout.steps}
    offer(m, "reserve", {cell: term - m.unit_power[cell] for cell, term in (full | dict(m.spinning)).items()})

    @m.Constraint(limited)
    def spinning_limit(m: Block, plant: str, t: int) -> Term:
        return m.spinning[plant, t] <= full[plant, t]


def _head(m: Block, layout: Layout, plant: str, t: int) -> Term:
    declare(m, "unit_head")
    return layout.river.plants[plant].head if layout.river.plants[plant].forebay is None else m.unit_head[plant, t]


def add_unit_power(m: Block, layout: Layout) -> None:
    """power = head x the units' power for each metre, in MW; turbined <= the plant's max_flow.

    A head that varies is that of the reference, and changes in the levels and the outflow enter by their tangents.
    """
    plants = layout.river.plants
    declare(m, "unit_offset", "unit_flow_slope", "unit_storage_slope", "max_turbined")

    @m.Constraint(list(m.unit_power))
    def unit_curve(m: Block, plant: str, t: int) -> Term:
        made = _head(m, layout, plant, t) * quantity(m, "per_metre", plant, t)
        made += m.unit_offset[plant, t]
        if plants[plant].forebay is not None:
            made += m.unit_flow_slope[plant, t] * quantity(m, "flow", plant, t)
            made += level_terms(m, layout, plant, t, m.unit_storage_slope)
        return m.unit_power[plant, t] == made

    @m.Constraint([(plant, t) for plant, t in m.unit_power if plants[plant].max_flow])
    def plant_flow_limit(m: Block, plant: str, t: int) -> Term:
        return quantity(m, "turbined", plant, t) <= m.max_turbined[plant, t]


def add_pump_switches(m: Block, layout: Layout) -> None:
    """pumped <= max_flow x pump_running, and running <= count x (1 - pump_running) for the units of that pump."""
    river = layout.river
    pairs = [(pump, name) for pump, plant in river.pump_turbines for name in river.units_of.get(plant, ())]
    declare(m, "may_pump")
    m.pump_running = between(layout.cells(dict.fromkeys(pump for pump, _ in pairs)), 0, m.may_pump)
    offer(m, "disorder", m.pump_running)

    @m.Constraint(list(m.pump_running))
    def pump_switch(m: Block, pump: str, t: int) -> Term:
        return m.pumped[pump, t] <= m.max_pumped[pump, t] * m.pump_running[pump, t]

    @m.Constraint([(pump, name, t) for pump, name in pairs for t in range(layout.steps)])
    def pump_or_units(m: Block, pump: str, name: str, t: int) -> Term:
        return m.running[name, t] <= m.in_service[name, t] * (1 - m.pump_running[pump, t])


def _variables(m: Block, layout: Layout) -> None:
    for add in (add_units, add_unit_ranges, add_starts, add_reserve):
        add(m, layout)


def _rows(m: Block, layout: Layout) -> None:
    for add in (add_unit_power, add_unit_orders, add_pump_switches):
        add(m, layout)


def _inputs(instance: Instance, reference: Reference) -> Inputs:
    """The units run as they were committed, or else in any share of those that are in service."""
    river, conditions, given = instance.river, instance.conditions, instance.commitment
    if not river.unit_groups:
        return {}
    in_service = np.floor(conditions["count"] + 1e-9)[np.newaxis]
    availability = conditions["availability"][np.newaxis]
    plants = [river.rows[getattr(element, "plant", name)] for name, element in river.elements.items()]
    stopping = (given.orders > given.running).astype(float) if given else 0 * in_service
    may_pump = np.ones(stopping.shape)
    for pump, plant in river.pump_turbines:
        for name in river.units_of.get(plant, ()):
            may_pump[:, river.rows[pump]] *= given.orders[:, river.rows[name]] == 0 if given else 1.0
    return {
        "in_service": in_service,
        "availability": availability,
        "least_running": given.running if given else 0 * in_service,
        "most_running": given.running if given else in_service,
        "most_load": in_service * availability * ~stands_still(instance)[:, plants],
        "must_stop": stopping,
        **stop_inputs(river, stopping),
        "may_pump": may_pump,
        "running_before": np.nan_to_num(np.atleast_2d(instance.state.last["running"])),
        "max_turbined": conditions["max_flow"][np.newaxis],
        "max_power": conditions["max_power"][np.newaxis],
        **_heads(instance, reference, in_service * availability),
    }


def stop_inputs(river: River, may_stop: Floats) -> Inputs:
    """The inputs that let members stop units where `may_stop[member, element, step]` is 1."""
    reach = [[_reach(river, each) if isinstance(each, UnitGroup) else 0.0] for each in river.elements.values()]
    return {"may_stop": may_stop, "stop_reach": np.where(may_stop > 0, reach, np.inf)}


def _heads(instance: Instance, reference: Reference, in_service: Floats) -> Inputs:
    river, conditions = instance.river, instance.conditions
    storage = head_storage(reference.start, reference.storage, instance.steps)
    flow = reference.turbined + reference.spill
    head, offset, by_flow, most, in_tail = np.zeros((5, *storage.shape))
    by_storage = np.zeros((*storage.shape, 2))
    for name, groups in river.units_of.items():
        plant, row, rates = river.plants[name], river.rows[name], [full_load_rate(group) for group in groups.values()]
        head[:, row] = river.head_of(name, flow[:, row], lambda lake: storage[:, river.rows[lake]])
        per_metre = np.minimum(max(rates) * reference.turbined[:, row], conditions["max_power"][row] / plant.head)
        if isinstance(plant.tailwater, Curve):
            by_flow[:, row] = -per_metre * plant.tailwater.slope(flow[:, row])
        offset[:, row] = -by_flow[:, row] * flow[:, row]
        for k, (lake, sign) in enumerate(plant.head_lakes):
            by_storage[:, row, :, k] = sign * per_metre * river.level_curves[lake].slope(storage[:, river.rows[lake]])
            offset[:, row] -= by_storage[:, row, :, k] * storage[:, river.rows[lake]]
        if reference.trace and instance.commitment and name in river.dispatched:
            offset[:, row] += head[:, row] * _chord_errors(reference.trace, name)
        most[:, row] = np.minimum(max(rates) * conditions["max_flow"][row] * head[:, row], conditions["max_power"][row])
        if reference.trace:  # At part load the plant's max_flow can make more than that, and no reserve is negative.
            most[:, row] = np.maximum(most[:, row], reference.trace["power"][:, row])
        full = np.multiply(rates, [group.kind.max_flow for group in groups.values()])
        in_tail[:, row] = full @ in_service[:, [river.rows[each] for each in groups]] * head[:, row]
    names = ("unit_head", "unit_offset", "unit_flow_slope", "unit_storage_slope", "most_power", "tail_power")
    return dict(zip(names, (head, offset, by_flow, by_storage, most, in_tail), strict=True))


def _chord_errors(trace: Trace, plant: str) -> Floats:
    """By how many MW for each metre the curves pass their chords at a trace's flows. A limit on power needs that."""
    river, flows, errors = trace.situation.river, _flow_of_one(trace), np.zeros_like(trace["flow"][:, 0])
    for name, group in river.units_of[plant].items():
        flow = flows[:, river.rows[name]]
        working = trace["running"][:, river.rows[name]] * trace.situation.conditions["availability"][river.rows[name]]
        errors += working * (unit_power(group, flow) - unit_chords(group)(flow))
    errors[:, trace.situation.steps :] = 0.0
    return errors


WORK = Work(_variables, _rows, _inputs)
