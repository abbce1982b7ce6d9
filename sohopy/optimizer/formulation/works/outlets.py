"""A lake's release, and what its outlets can pass."""

import numpy as np

from sohopy.optimizer.formulation.parts import Block, Inputs, Term, Work, between, declare, offer, quantity
from sohopy.optimizer.formulation.regimes import add_curve
from sohopy.optimizer.formulation.sharing import add_orders, cut_only_if
from sohopy.optimizer.formulation.works.lakes import left_at
from sohopy.optimizer.instance import ANY_START, Instance, Layout
from sohopy.optimizer.reference import Reference
from sohopy.simulation.limits import TRICKLE
from sohopy.simulation.trace import Trace
from sohopy.system.arrays import Flags
from sohopy.system.river.hydraulics import outlet_weights


def add_releases(m: Block, layout: Layout) -> None:
    """0 <= release <= max_release, in m3/s. Its orders lie between min_order and max_order, which fix a release."""
    declare(m, "max_release", "min_order", "max_order")
    m.release = between(layout.cells(layout.river.reservoirs), 0, m.max_release)
    for name, sign in (("release", 1), ("flow", 1), ("gain", -1)):
        offer(m, name, m.release, sign)


def add_outlet_limits(m: Block, layout: Layout) -> None:
    """release + spare = outlet_curve at the storage before, or in a long step at one on the way to its end, in m3/s.

    The storage before the first step is known, so a limit that is read there is part of max_release.
    """
    add_orders(m, layout, "release", m.min_order, m.max_order)
    lakes = layout.river.reservoirs
    curves = {name: lake.outlet_curve.over(0.0, lake.capacity) for name, lake in lakes.items() if lake.outlet_curve}
    weights = {name: outlet_weights(lakes[name], layout.grid).tolist() for name in curves}
    at = {
        (lake, t): sum(w * quantity(m, "storage", lake, step) for step, w in ((t - 1, 1 - late), (t, late)) if w)
        for lake, t in layout.cells(curves)
        if (late := weights[lake][t]) or t or ANY_START in layout.extras
    }
    is_shared = any(t < layout.shared_steps for _, t in at)
    # The program must not understate the outlets' limit where that lets it cut an order, or overflow with shut gates.
    most = add_curve(
        m,
        "outlet",
        curves,
        at,
        lambda trace: trace["outlet_storage"],
        lambda lake: is_shared or lakes[lake].release_when_full or not curves[lake].is_concave,
    )
    m.spare_outlet = between(list(most))

    @m.Constraint(list(most))
    def outlet_limit(m: Block, lake: str, t: int) -> Term:
        return m.release[lake, t] + m.spare_outlet[lake, t] == most[lake, t]

    def wants(lake: str, t: int) -> list[Term]:
        left = left_at(m, layout, lake, t) + quantity(m, "lifted", lake, t)  # The release comes before the pumps.
        return [left, *([m.spare_outlet[lake, t]] if (lake, t) in most else [])]

    cut_only_if(m, layout, "release", wants, lambda trace: np.where(_has_water_left(trace), 2, 1))


def _has_water_left(trace: Trace) -> Flags:
    river, left = trace.situation.river, trace["storage"] > 0
    for name, pump in river.pumps.items():
        left[:, river.rows[pump.source]] |= trace["pumped"][:, river.rows[name]] > TRICKLE
    return left


def _inputs(instance: Instance, reference: Reference) -> Inputs:
    river, fixed = instance.river, instance.conditions["fixed_release"][np.newaxis]
    highest = np.tile(instance.conditions["max_release"], (len(reference.start), 1, 1))
    for name, lake in river.reservoirs.items():
        if lake.outlet_curve and instance.grid.sizes[0] == 1 and ANY_START not in instance.extras:
            row = river.rows[name]
            highest[:, row, 0] = np.minimum(highest[:, row, 0], lake.outlet_curve(reference.start[:, row]))
    orders = {"min_order": np.fmax(fixed, 0.0), "max_order": np.where(np.isnan(fixed), highest, fixed)}
    return {"max_release": highest, **orders}


WORK = Work(add_releases, add_outlet_limits, _inputs)
