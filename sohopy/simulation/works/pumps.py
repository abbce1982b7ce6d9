"""A pump lifts what was ordered, as far as it can carry it and the lake below has water left after its release."""

import numpy as np

from sohopy.simulation.trace import Taker, Trace, Work
from sohopy.system.arrays import Floats
from sohopy.system.river.elements import Pump, Reservoir

_ROUNDING = 1e-9  # m3/s
_SPARE_ROUNDS = 50


def _pump(trace: Trace, name: str) -> Taker | None:
    return _deliver(trace, name) if name in trace.situation.river.pumps else _draw(trace, name)


def _deliver(trace: Trace, name: str) -> Taker:
    situation, row = trace.situation, trace.situation.river.rows[name]
    ordered = np.minimum(trace.ordered("pumped")[:, row], situation.conditions["max_flow"][row])
    pumped = trace["pumped"][:, row]

    def take(t: int | slice, water: Floats, storage: Floats) -> Floats:
        pumped[:, t] = np.maximum(ordered - trace["not_found"][:, row], 0.0)[:, t]
        return water + pumped[:, t]

    return take


def _draw(trace: Trace, lake: str) -> Taker | None:
    """The pumps that share a lake are served in the order of the river's elements."""
    river, conditions = trace.situation.river, trace.situation.conditions
    rows = [river.rows[name] for name, pump in river.pumps.items() if pump.source == lake]
    if not rows:
        return None
    wanted = np.minimum(trace.ordered("pumped"), conditions["max_flow"]) - trace["not_found"]
    drawn = trace["drawn"]

    def take(t: int | slice, water: Floats, storage: Floats) -> Floats:
        for row in rows:
            drawn[:, row, t] = np.maximum(np.minimum(wanted[:, row, t], water), 0.0)
            water = water - drawn[:, row, t]
        return water

    return take


def not_found(trace: Trace, rounds: int) -> Floats | None:
    """Find by how much to cut each pump's order in the next round, or None if the lakes had all that was pumped.

    The river is followed from the top, so a pump delivers before it is known what its lake has. Each round settles at
    least one more step, unless water goes round between two empty lakes within a step. That ends with the pump stopped.
    """
    if not trace.situation.river.pumps or (short := trace["pumped"] - trace["drawn"]).max(initial=0.0) <= _ROUNDING:
        return None
    stuck = rounds > trace.situation.steps + _SPARE_ROUNDS
    return trace["not_found"] + np.where(stuck & (short > _ROUNDING), trace["pumped"], short)


def _buy(trace: Trace, name: str) -> None:
    situation = trace.situation
    if pump := situation.river.pumps.get(name):
        row = situation.river.rows[name]
        trace["pumping"][:, row] = pump.power_per_flow * trace["pumped"][:, row]
        trace["bought"][:, row] = trace["pumping"][:, row] * situation.grid.hours
        trace["pumping_cost"][:, row] = trace["bought"][:, row] * situation.prices[:, row]


WORK = Work(lambda element: isinstance(element, Pump | Reservoir), taker=_pump, finishes=_buy)
