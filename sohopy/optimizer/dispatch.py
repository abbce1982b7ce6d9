"""The orders that a solution gives to the plants, where those cannot simply turbine all that they get."""

from collections.abc import Callable

import numpy as np

from sohopy.optimizer.instance import Instance, most_in_branch
from sohopy.simulation.limits import TRICKLE, measured
from sohopy.simulation.tables import bounds
from sohopy.simulation.trace import Orders, Trace
from sohopy.simulation.worth import replay
from sohopy.system.arrays import Flags, Floats
from sohopy.system.river.limits import Limit
from sohopy.system.river.sales import Sales
from sohopy.system.river.works import OUTPUTS

_ROUNDING = 1e-9  # As a share of a flow. A plant that is held to its flow must not spill the solver's error.
_NEAR = 0.01  # A limit is at stake within this share of what a plant gives to its sum.


def with_plant_orders(instance: Instance, variable: Callable[[str], Floats], orders: Orders) -> Orders:
    """Add which units run and how they share the water, and the least and the most that a plant is to turbine.

    `variable` reads the solution. A plant is held back only where its output is sold, a limit is at stake or its spill
    has a way of its own, so that elsewhere it takes any water that the forecast did not foresee.
    """
    river = instance.river
    if not (river.unit_groups or river.dispatched or river.spilling_by_order):
        return orders
    running, turbined = variable("running"), variable("turbine")
    flows = variable("unit_load") + variable("tail_load")
    for name, group in river.unit_groups.items():
        flows[:, river.rows[name]] += group.kind.min_flow * running[:, river.rows[name]]
        turbined[:, river.rows[group.plant]] += flows[:, river.rows[name]]
    if river.unit_groups:
        orders = {**orders, "running": most_in_branch(running, instance.branches), "unit_flow": flows}
    most: Floats | float = np.inf
    if river.spilling_by_order:
        spills = [[name in river.spilling_by_order] for name in river.elements] * variable("spill")
        most = np.where(
            most_in_branch(spills, instance.branches) > TRICKLE, most_in_branch(turbined, instance.branches), most
        )
        orders = {**orders, "most_turbined": most}
    if not river.dispatched:
        return orders
    linear = [[name in river.plants and river.plants[name].is_linear] for name in river.elements]
    power = np.where(linear, np.inf, np.maximum(variable("curved_power") + variable("unit_power"), 0.0))
    turbined, power = (most_in_branch(each, instance.branches) for each in (turbined, power))
    dispatched = [[name in river.dispatched] for name in river.elements]
    orders = {**orders, "least_turbined": turbined * dispatched}
    is_limited = any(_held_by(limit) for limit in river.limits)
    if not (is_limited or river.sells):
        return orders
    held = np.isfinite(Sales.of(instance.conditions).most) & dispatched if river.sells else False
    if is_limited:
        exactly = replay(instance, {**orders, "most_turbined": np.where(dispatched, turbined, most)}).trace
        held = held | (most_in_branch(_held_back(exactly).astype(float), instance.branches) > 0)
    turbined = turbined * (1 + _ROUNDING)
    return {**orders, "most_turbined": np.where(held, turbined, most), "most_power": np.where(held, power, np.inf)}


def _held_by(limit: Limit) -> list[tuple[str, str, float]]:
    """The terms of one of the `[limits]` by which a plant that turbines more comes nearer to breaking it."""
    terms = limit.terms if limit.type.named else ()
    return [term for term in terms if any(side * term[2] * OUTPUTS.get(term[1], 0) > 0 for side in limit.type.sides)]


def _held_back(trace: Trace) -> Flags:
    """Where a limit that more output would break is at stake, `[member, element, step]`."""
    situation, rows = trace.situation, trace.situation.river.rows
    held = np.zeros(situation.inflows.shape, dtype=bool)
    for limit in situation.river.limits:
        for plant, quantity, weight in _held_by(limit):
            (side,), bound = limit.type.sides, bounds(trace, limit)
            room, near = (
                side * (bound - measured(trace, limit)),
                _NEAR * np.abs(weight * trace[quantity][:, rows[plant]]),
            )
            # A spill or a reserve of at least nothing is no limit at all.
            at_stake = (room <= np.maximum(near, _NEAR * np.abs(bound)) + TRICKLE) & (
                (OUTPUTS[quantity] > 0) | (bound != 0) | (len(limit.terms) > 1)
            )
            if limit.type.measure == "period":
                at_stake = np.logical_or.accumulate(at_stake[:, ::-1], axis=1)[:, ::-1]
            held[:, rows[plant]] |= at_stake
    return held
