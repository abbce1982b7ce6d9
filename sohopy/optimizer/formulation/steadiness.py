"""How high a flood peaks, and how much the releases swing. Most plans need neither, and are spared the rows."""

import numpy as np
from pyomo.core import Expression

from sohopy.optimizer.formulation.limits import breaches
from sohopy.optimizer.formulation.parts import Block, Inputs, Term, between, declare
from sohopy.optimizer.instance import Instance, Layout
from sohopy.system.priorities import PEAKS, RISES


def add_peaks(m: Block, layout: Layout) -> None:
    """peak >= the flow above flood_flow in every step, in m3/s, at each point that can flood."""
    limits = layout.river.flood_limits if PEAKS in layout.extras else {}
    floods = {(point, t): flood for point, limit in limits.items() for t, flood in breaches(m, layout, limit)}
    m.peak = between(list(limits))

    @m.Constraint(list(floods))
    def flood_peak(m: Block, point: str, t: int) -> Term:
        return m.peak[point] >= floods[point, t]

    m.peaks = Expression(expr=layout.stake * sum(m.peak.values()))


def add_swings(m: Block, layout: Layout) -> None:
    """release - release before = swing up - swing down, in m3/s. `unsteadiness` is the strategy's charge on both."""
    cells = layout.cells(layout.river.reservoirs if RISES in layout.extras or layout.steadiness else ())
    declare(m, "least_before", "most_before")
    m.swing_up, m.swing_down = between(cells), between(cells)

    @m.Constraint(cells)
    def release_swing(m: Block, lake: str, t: int) -> Term:
        before = m.release[lake, t] - m.swing_up[lake, t] + m.swing_down[lake, t]
        return before == m.release[lake, t - 1] if t else (m.least_before[lake], before, m.most_before[lake])

    m.rises = Expression(expr=layout.stake * sum(up for (_, t), up in m.swing_up.items() if t))
    swings = sum(m.swing_up.values()) + sum(m.swing_down.values())
    m.unsteadiness = Expression(expr=layout.steadiness * layout.stake * swings)


def swing_inputs(instance: Instance) -> Inputs:
    """Where the last release is not known, the first one is free."""
    last = np.atleast_2d(instance.state.last.get("release", np.full(len(instance.river.rows), np.nan)))
    return {
        "least_before": np.where(np.isnan(last), -np.inf, last),
        "most_before": np.where(np.isnan(last), np.inf, last),
    }
