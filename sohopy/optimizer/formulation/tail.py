"""After the horizon a shortage counts only if the water left upstream could not go on meeting it."""

import numpy as np
from pyomo.core import Constraint

from sohopy.optimizer.formulation.parts import Block, Inputs, Term, between, declare, quantity
from sohopy.optimizer.instance import Instance, Layout
from sohopy.system.arrays import Floats
from sohopy.system.river.limits import Limit
from sohopy.system.river.tail import TailSupply, tail_supplies


def add_made_good(m: Block, layout: Layout) -> None:
    """made good <= the shortage and the spare flow, in m3/s, and their sum <= the water left upstream, in hm3."""
    m.made_good = {}
    for limit, source in tail_supplies(layout.river, layout.grid, layout.steps).items():
        m.made_good[limit] = _add_for(m, layout, limit, source)


def _add_for(m: Block, layout: Layout, limit: Limit, source: TailSupply) -> dict[int, Term]:
    (shortage,) = map(m.component, limit.type.sides.values())
    declare(m, *(params := [f"{_name(limit)}_{part}" for part in ("rate", "running")]))
    rate, running = map(m.component, params)
    m.add_component(_name(limit), given := between(source.steps, 0, rate))
    left = sum(quantity(m, "storage", lake, layout.steps - 1) for lake in source.lakes)
    rows = {
        "needed": Constraint(source.steps, rule=lambda m, t: given[t] <= shortage[limit.element, t]),
        "there": Constraint(expr=sum(layout.volumes[t] * flow for t, flow in given.items()) <= left + running[0]),
    }
    for part, row in rows.items():
        m.add_component(f"{_name(limit)}_{part}", row)
    return dict(given)


def tail_inputs(instance: Instance) -> Inputs:
    inputs: dict[str, Floats] = {}
    for limit, source in tail_supplies(instance.river, instance.grid, instance.steps).items():
        rate, running = source.supply(instance.river, instance.inflows, instance.conditions)
        inputs |= {f"{_name(limit)}_rate": rate, f"{_name(limit)}_running": running[:, np.newaxis]}
    return inputs


def _name(limit: Limit) -> str:
    return f"{limit.key}_{limit.row}_made_good"
