"""What the plants make of the water that reaches them, on the exact curves. `units.py` has those with units."""

from collections.abc import Callable

import numpy as np

from sohopy.simulation.limits import TRICKLE
from sohopy.simulation.trace import Trace, Work
from sohopy.system.arrays import Floats
from sohopy.system.river.elements import Plant
from sohopy.system.river.hydraulics import head_storage, power_per_metre

_BISECTIONS = 50
_ROUNDING = 1e-9  # MW


def _generate(trace: Trace, name: str) -> None:
    river, conditions = trace.situation.river, trace.situation.conditions
    row, plant, head = river.rows[name], river.plants[name], head_at(trace, name)

    def power(flow: Floats) -> Floats:
        return power_per_metre(plant, flow) * head

    wanted, _ = turbine_range(trace, name)
    turbined = most_within(wanted, power, most_power(trace, row), straight=plant.efficiency.is_constant)
    capacity = power(conditions["max_flow"][row]) if name in river.reserving else None
    settle_power(trace, name, turbined, power(turbined), capacity)


def head_at(trace: Trace, name: str) -> Floats:
    """A plant's head in m, `[member, step]`."""
    situation, river = trace.situation, trace.situation.river
    start = np.minimum(situation.state.storage, river.capacities)

    def storage_of(lake: str) -> Floats:
        at = [river.rows[lake]]
        return head_storage(start[..., at], trace["storage"][:, at], situation.steps)[:, 0]

    return river.head_of(name, trace["flow"][:, river.rows[name]], storage_of)


def turbine_range(trace: Trace, name: str) -> tuple[Floats, Floats]:
    """The flow that a plant would like to turbine, and the most that it may.

    It turbines all it can, and nothing at a negative price, unless it has orders for less or for more. It stands still
    while one of its pumps runs.
    """
    situation, river = trace.situation, trace.situation.river
    row = river.rows[name]
    possible = np.minimum(trace["flow"][:, row], situation.conditions["max_flow"][row])
    if "most_turbined" in trace.orders:
        possible = np.minimum(possible, trace.orders["most_turbined"][:, row])
    for pump in (pump for pump, plant in river.pump_turbines if plant == name):
        possible = np.where(trace["pumped"][:, river.rows[pump]] > TRICKLE, 0.0, possible)
    least = trace.orders["least_turbined"][:, row] if "least_turbined" in trace.orders else 0.0
    return np.where(situation.prices[:, row] < 0, np.minimum(least, possible), possible), possible


def most_power(trace: Trace, row: int) -> Floats:
    """The MW that a plant may make, by its max_power and any order."""
    most: Floats = trace.situation.conditions["max_power"][row]
    return np.minimum(most, trace.orders["most_power"][:, row] + _ROUNDING) if "most_power" in trace.orders else most


def settle_power(trace: Trace, name: str, turbined: Floats, power: Floats, capacity: Floats | None) -> None:
    """Note what a plant made and spilled, and what its turbines' `capacity` in MW leaves in reserve."""
    situation, row = trace.situation, trace.situation.river.rows[name]
    trace["turbined"][:, row], trace["spill"][:, row] = turbined, trace["flow"][:, row] - turbined
    trace["power"][:, row], trace["energy"][:, row] = power, power * situation.grid.hours
    trace["revenue"][:, row] = trace["energy"][:, row] * situation.prices[:, row]
    trace["spillage"][:, row] = situation.river.rated_power[name] * trace["spill"][:, row] * situation.grid.hours
    if capacity is not None:
        trace["reserve"][:, row] = np.maximum(np.minimum(capacity, situation.conditions["max_power"][row]) - power, 0.0)


def most_within(
    flow: Floats, power_of: Callable[[Floats], Floats], max_power: Floats, *, straight: bool = False
) -> Floats:
    """The most of `flow` that keeps the power within `max_power`. A `straight` power is proportional to the flow."""
    power = power_of(flow)
    over = power > max_power
    if straight or not over.any():
        return flow * np.divide(max_power, power, out=np.ones_like(power), where=over)
    low, high = np.zeros_like(flow), flow
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        too_much = power_of(middle) > max_power
        low, high = np.where(too_much, low, middle), np.where(too_much, middle, high)
    return np.where(over, low, flow)


WORK = Work(lambda element: isinstance(element, Plant) and not element.units, finishes=_generate)
