"""Evaporation from a lake's surface."""

import numpy as np

from sohopy.optimizer.formulation.parts import Block, Inputs, Work, between, declare, offer, quantity
from sohopy.optimizer.formulation.regimes import Either
from sohopy.optimizer.formulation.works.lakes import or_dry
from sohopy.optimizer.instance import Instance, Layout
from sohopy.optimizer.reference import Reference
from sohopy.system.river.hydraulics import evaporation_rate


def add_evaporation(m: Block, layout: Layout) -> None:
    """evaporated = evaporation + evaporation_slope x storage before - unevaporated, in m3/s.

    That is the tangent at the reference, less what finds no water.
    """
    declare(m, "evaporation", "evaporation_slope", "most_evaporation")
    m.unevaporated = between(layout.cells(layout.river.having("evaporation")), 0, m.most_evaporation)
    evaporated = {
        (lake, t): m.evaporation[lake, t] + m.evaporation_slope[lake, t] * quantity(m, "storage", lake, t - 1) - less
        for (lake, t), less in m.unevaporated.items()
    }
    offer(m, "evaporated", evaporated)
    offer(m, "gain", evaporated, -1)
    offer(m, "free_slack", m.unevaporated)


def _only_when_dry(m: Block, layout: Layout) -> None:
    m.regimes.append(Either(or_dry(m, layout, m.unevaporated), lambda trace: trace["unevaporated"] > 0, is_slack=True))


def _inputs(instance: Instance, reference: Reference) -> Inputs:
    river = instance.river
    if not river.having("evaporation"):
        return {}
    before = reference.storage_before
    intercept, slope, most = np.zeros((3, *before.shape))
    for name, lake in river.reservoirs.items():
        if lake.evaporation and lake.area:
            row = river.rows[name]
            rate = evaporation_rate(instance.conditions["evaporation"][row])
            slope[:, row] = rate * lake.area.slope(before[:, row])
            intercept[:, row] = rate * lake.area(before[:, row]) - slope[:, row] * before[:, row]
            most[:, row] = np.maximum(np.maximum(rate * max(lake.area.y), intercept[:, row]), 0.0)
    return {"evaporation": intercept, "evaporation_slope": slope, "most_evaporation": most}


WORK = Work(add_evaporation, _only_when_dry, _inputs)
