"""The chords that stand in for a plant's power curve."""

from functools import lru_cache

import numpy as np

from sohopy.system.arrays import Floats
from sohopy.system.curves import Curve
from sohopy.system.river.elements import Plant
from sohopy.system.river.hydraulics import power_per_metre
from sohopy.system.river.river import River

# The power curve's chords may fall this far below it, and pass this far above it, as shares of the full power.
_BELOW, _ABOVE = 6e-4, 2e-3


@lru_cache(maxsize=4096)
def turbine_knots(river: River, name: str) -> tuple[float, ...]:
    """The flow at which each segment of the power curve starts. The last one runs on to max_flow."""
    if river.plants[name].is_linear:
        return (0.0,)
    flows, power = _rated_curve(river.plants[name], full_flow(river, name))
    return tuple(_knots(flows, power / power.max()))


@lru_cache(maxsize=4096)
def has_poor_part_load(river: River, name: str) -> bool:
    """Whether the power curve bends upward, so that a program would rather run the plant fully for part of a step."""
    if river.plants[name].is_linear:
        return False
    flows, power = _rated_curve(river.plants[name], top := full_flow(river, name))
    knots = [*turbine_knots(river, name), top]
    return not Curve(tuple(knots), tuple(np.interp(knots, flows, power))).is_concave


def _knots(flows: Floats, power: Floats) -> list[float]:
    """Split the chord where it is furthest from the curve, until all are near enough (Douglas and Peucker)."""
    error = power - np.interp(flows, flows[[0, -1]], power[[0, -1]])
    excess = np.maximum(error / _BELOW, -error / _ABOVE)
    if excess[worst := int(excess.argmax())] <= 1:
        return [float(flows[0])]
    return [*_knots(flows[: worst + 1], power[: worst + 1]), *_knots(flows[worst:], power[worst:])]


def full_flow(river: River, name: str) -> float:
    return river.full_flows[name] or 1.0  # A plant that never runs still needs a curve.


def _rated_curve(plant: Plant, top: float) -> tuple[Floats, Floats]:
    """Flows, and the power at each, with the rated head at full flow."""
    flows = np.union1d(np.linspace(0, top, 121), [flow for flow in plant.efficiency.x if flow < top])
    head = plant.head + plant.head_at(flows) - plant.head_at(top)
    return flows, power_per_metre(plant, flows) * head
