"""What the plants make of the water that reaches them."""

import numpy as np

from sohopy.optimizer.formulation.parts import Block, Inputs, Term, Work, as_given, between, declare, offer, quantity
from sohopy.optimizer.formulation.regimes import fill_in_order
from sohopy.optimizer.instance import Instance, Layout
from sohopy.optimizer.power_curves import full_flow, has_poor_part_load, turbine_knots
from sohopy.optimizer.reference import Reference
from sohopy.system.arrays import Flags, Floats
from sohopy.system.curves import Curve
from sohopy.system.river.hydraulics import head_storage, power_per_metre

_FLAT = 1e-12  # MW per m3/s


def add_turbines(m: Block, layout: Layout) -> None:
    """turbined = sum of the segments of the power curve, each within its size; spill >= 0. In m3/s.

    At a fixed head and efficiency, power = 0.00981 x efficiency x head x turbined, in MW.
    """
    river, rated = layout.river, layout.river.rated_power
    declare(m, "turbine_size", "max_power", "price")
    m.turbine_segments = {name: range(len(turbine_knots(river, name))) for name in river.whole_plants}
    cells = layout.cells(river.whole_plants)
    m.turbine = between([(plant, t, k) for plant, t in cells for k in m.turbine_segments[plant]], 0, m.turbine_size)
    # Under a limit on its output, a plant could gain by running on the worse segments of its curve.
    poor = (plant for plant in river.whole_plants if has_poor_part_load(river, plant) or plant in river.dispatched)
    knots = {plant: (*turbine_knots(river, plant), full_flow(river, plant)) for plant in poor}
    fill_in_order(m, "turbine", m.turbine, knots, lambda trace: trace["turbined"])
    m.spill = between(layout.cells(river.plants))
    curved = [(plant, t) for plant, t in cells if not river.plants[plant].is_linear]
    m.curved_power = between(curved, None, m.max_power)
    m.curtailed = between(curved, 0, lambda plant, t: 0 if plant in river.dispatched else None)
    turbined = {(plant, t): sum(m.turbine[plant, t, k] for k in m.turbine_segments[plant]) for plant, t in cells}
    power = {(plant, t): rated[plant] * flow for (plant, t), flow in turbined.items()} | dict(m.curved_power)
    for name, terms in (("turbined", turbined), ("flow", turbined), ("spill", m.spill), ("flow", m.spill)):
        offer(m, name, terms)
    offer_power(m, layout, power)
    offer(m, "spillage", {(plant, t): layout.hours[t] * rated[plant] * flow for (plant, t), flow in m.spill.items()})
    offer(m, "spillage", {(plant, t): layout.hours[t] * lost for (plant, t), lost in m.curtailed.items()})


def offer_power(m: Block, layout: Layout, power: Term) -> None:
    """Offer the plants' MW, with the energy and the revenue that follow from them."""
    offer(m, "power", power)
    offer(m, "energy", {(plant, t): layout.hours[t] * made for (plant, t), made in power.items()})
    offer(m, "revenue", {(plant, t): layout.hours[t] * m.price[plant, t] * made for (plant, t), made in power.items()})


def add_spare_capacity(m: Block, layout: Layout) -> None:
    """reserve = full_power - power, in MW, at a plant that has no units and so counts as running."""
    declare(m, "full_power")
    cells = layout.cells(plant for plant in layout.river.whole_plants if plant in layout.river.reserving)
    offer(m, "reserve", {cell: m.full_power[cell] - quantity(m, "power", *cell) for cell in cells})


def add_power_curves(m: Block, layout: Layout) -> None:
    """power + curtailed = offset + segments x their slopes + storage and spill terms, in MW, with power <= max_power.

    This holds only where head or efficiency varies.
    """
    declare(m, "power_offset", "power_slope", "storage_slope", "spill_slope")

    @m.Constraint(list(m.curved_power))
    def power_curve(m: Block, plant: str, t: int) -> Term:
        made = sum(m.power_slope[plant, t, k] * m.turbine[plant, t, k] for k in m.turbine_segments[plant])
        made += m.power_offset[plant, t] + m.spill_slope[plant, t] * m.spill[plant, t]
        made += level_terms(m, layout, plant, t, m.storage_slope)
        return m.curved_power[plant, t] + m.curtailed[plant, t] == made


def level_terms(m: Block, layout: Layout, plant: str, t: int, slopes: Term) -> Term:
    """Each lake that bears on the plant's head, by its mean storage over the step, times its slope."""
    steps = [min(step, layout.steps - 1) for step in (t - 1, t)]
    lakes = enumerate(layout.river.plants[plant].head_lakes)
    return sum(
        slopes[plant, t, k] * sum(quantity(m, "storage", lake, step) for step in steps) / 2 for k, (lake, _) in lakes
    )


def stands_still(instance: Instance) -> Flags:
    """Where the price is negative, and no limit on the plant's output could call for it to run."""
    free = [[name not in instance.river.dispatched] for name in instance.river.elements]
    return np.asarray((instance.prices < 0) & free)


def _variables(m: Block, layout: Layout) -> None:
    add_turbines(m, layout)
    add_spare_capacity(m, layout)


def _inputs(instance: Instance, reference: Reference) -> Inputs:
    """The price does not matter where a plant without units stands still."""
    river, still = instance.river, stands_still(instance)
    usable = np.where(still, 0.0, instance.conditions["max_flow"])
    price = np.where(still & [[name not in river.units_of] for name in river.elements], 0.0, instance.prices)
    inputs = {"price": price, "turbine_size": _turbine_sizes(instance, usable)}
    if river.reserving:
        inputs["full_power"] = _full_powers(instance, reference)
    if all(plant.is_linear for plant in river.whole_plants.values()):
        return inputs
    inputs |= {**as_given(instance, "max_power"), **_power_lines(instance, reference, usable)}
    sizes = _within_max_power(instance, reference, inputs["turbine_size"], inputs["power_slope"])
    return {**inputs, "turbine_size": sizes}


def _within_max_power(instance: Instance, reference: Reference, sizes: Floats, slopes: Floats) -> Floats:
    """Where spill goes its own way, water that `max_power` shuts out cannot count as turbined and curtailed."""
    river = instance.river
    for name in (
        name for name, plant in river.whole_plants.items() if name in river.spill_losses and not plant.is_linear
    ):
        row, count = river.rows[name], len(turbine_knots(river, name))
        sizes = np.broadcast_to(sizes, (max(len(sizes), len(slopes)), *sizes.shape[1:])).copy()
        own, slope = sizes[:, row, :, :count], np.maximum(slopes[:, row, :, :count], _FLAT)
        room = instance.conditions["max_power"][row, :, np.newaxis] - np.cumsum(own * slope, axis=2) + own * slope
        if reference.trace:  # The chords must reach max_power at the same flow as the curve, or the spill would differ.
            filled = np.clip(reference.turbined[:, row, :, np.newaxis] - np.cumsum(own, axis=2) + own, 0.0, own)
            room += ((filled * slope).sum(axis=2) - reference.trace["power"][:, row])[..., np.newaxis]
        sizes[:, row, :, :count] = np.clip(room / slope, 0.0, own)
    return sizes


def _full_powers(instance: Instance, reference: Reference) -> Floats:
    """The MW of each plant with its turbines full, at the reference's head."""
    river, storage = instance.river, head_storage(reference.start, reference.storage, instance.steps)
    full, flow = np.zeros(storage.shape), reference.turbined + reference.spill
    for name in river.reserving & river.whole_plants.keys():
        row = river.rows[name]
        head = river.head_of(name, flow[:, row], lambda lake: storage[:, river.rows[lake]])
        full[:, row] = power_per_metre(river.plants[name], instance.conditions["max_flow"][row]) * head
    return np.minimum(full, instance.conditions["max_power"])


def _turbine_sizes(instance: Instance, usable: Floats) -> Floats:
    """How much each segment can take, given the outages, `max_power` at a fixed head, and negative prices."""
    river, conditions = instance.river, instance.conditions
    segments = max((len(turbine_knots(river, name)) for name in river.whole_plants), default=0)
    sizes = np.zeros((*usable.shape, segments))
    for name, plant in river.whole_plants.items():
        row = river.rows[name]
        if plant.is_linear:
            sizes[:, row, :, 0] = np.minimum(usable[:, row], conditions["max_power"][row] / river.rated_power[name])
        else:
            edges = np.minimum([*turbine_knots(river, name), np.inf], usable[:, row, :, np.newaxis])
            sizes[:, row, :, : edges.shape[2] - 1] = np.diff(edges)
    return sizes


def _power_lines(instance: Instance, reference: Reference, usable: Floats) -> Inputs:
    """Power is exact at the knots for the reference's levels and spill, and linear in changes of those."""
    river, storage = instance.river, head_storage(reference.start, reference.storage, instance.steps)
    storage = np.broadcast_to(storage, np.broadcast_shapes(storage.shape, usable.shape))
    curved = {name: plant for name, plant in river.whole_plants.items() if not plant.is_linear}
    lines = {name: np.zeros(storage.shape) for name in ("power_offset", "spill_slope")}
    lines["storage_slope"] = np.zeros((*storage.shape, 2))
    lines["power_slope"] = np.zeros((*storage.shape, max(len(turbine_knots(river, name)) for name in curved)))
    for name, plant in curved.items():
        row = river.rows[name]
        turbined, spill = reference.turbined[:, row], reference.spill[:, row]
        if (dispatched := name in river.dispatched) and not reference.trace:
            turbined = np.minimum(turbined, instance.conditions["max_power"][row] / river.rated_power[name])
        knots = np.array([*turbine_knots(river, name), full_flow(river, name)])
        heads = river.head_of(name, knots + spill[..., np.newaxis], lambda lake: storage[:, river.rows[lake], :, None])
        power = power_per_metre(plant, knots) * heads
        lines["power_slope"][:, row, :, : len(knots) - 1] = np.diff(power) / np.diff(knots)
        if reference.trace and dispatched:  # A limit on power needs the chords to be exact here.
            filled = np.clip(turbined[..., np.newaxis] - knots[:-1], 0.0, np.diff(knots))
            chords = (filled * lines["power_slope"][:, row, :, : len(knots) - 1]).sum(axis=2)
            lines["power_offset"][:, row] += reference.trace["power"][:, row] - chords
        if isinstance(plant.tailwater, Curve):
            # Without orders, spill starts only when the turbines are full.
            spilling = np.where((spill > 0) | dispatched, turbined, usable[:, row])
            lines["spill_slope"][:, row] = -power_per_metre(plant, spilling) * plant.tailwater.slope(spilling + spill)
            lines["power_offset"][:, row] -= lines["spill_slope"][:, row] * spill
        for k, (lake, sign) in enumerate(plant.head_lakes):
            stored = storage[:, river.rows[lake]]
            by_storage = sign * power_per_metre(plant, turbined) * river.level_curves[lake].slope(stored)
            lines["storage_slope"][:, row, :, k] = by_storage
            lines["power_offset"][:, row] -= by_storage * stored
    return lines


WORK = Work(_variables, add_power_curves, _inputs)
