"""The market settles what the river delivers against what it has sold. That moves no water."""

import numpy as np

from sohopy.simulation.situation import Situation
from sohopy.simulation.trace import Trace, Work
from sohopy.system.arrays import Floats
from sohopy.system.river.sales import Sales

_ROUNDING = 1e-4  # MW


def net_output(trace: Trace) -> Floats:
    """The plants' MW less those of the pumps, `[member, step]`."""
    return np.asarray((trace["power"] - trace["pumping"]).sum(axis=1))


def sold_range(situation: Situation) -> tuple[Floats, Floats]:
    """The least and the most MW that each member has to deliver at its own prices."""
    return Sales.of(situation.conditions).range_at(situation.prices[:, situation.river.market_row])


def imbalance(trace: Trace) -> Floats:
    """The MW delivered beyond what was sold, `[member, step]`. A shortfall is negative."""
    delivered = net_output(trace)
    beyond = delivered - np.clip(delivered, *sold_range(trace.situation))
    return np.where(np.abs(beyond) > _ROUNDING, beyond, 0.0)


def imbalance_cost(trace: Trace) -> Floats | float:
    situation = trace.situation
    if not situation.river.sells:
        return 0.0
    return np.asarray(np.abs(imbalance(trace)) * situation.grid.hours * Sales.of(situation.conditions).penalty)


WORK = Work(lambda element: False)
