"""Gates that open beyond their order before a lake overflows."""

import numpy as np

from sohopy.optimizer.formulation.parts import Block, Term, Work, between, offer
from sohopy.optimizer.formulation.regimes import Either
from sohopy.optimizer.formulation.works.lakes import left_at
from sohopy.optimizer.instance import Layout
from sohopy.simulation.limits import TRICKLE
from sohopy.simulation.trace import Trace
from sohopy.system.arrays import Ints


def _lakes(layout: Layout) -> list[str]:
    return [name for name, lake in layout.river.reservoirs.items() if lake.release_when_full]


def add_forced_releases(m: Block, layout: Layout) -> None:
    """forced >= 0, in m3/s: what a member releases beyond its branch's order, which it does only from a full lake."""
    m.forced = between([(lake, t) for lake, t in layout.cells(_lakes(layout)) if t < layout.shared_steps])
    for name in ("forced_release", "unchosen"):
        offer(m, name, m.forced)
    terms = {cell: (flow, -left_at(m, layout, *cell)) for cell, flow in m.forced.items()}
    m.regimes.append(Either(terms, lambda trace: trace["forced"] > TRICKLE))


def _overflow_only_with_gates_open(m: Block, layout: Layout) -> None:
    """The gates are wide open at max_release, or at what the outlet_curve allows."""

    def ways(lake: str, t: int) -> list[Term]:
        by_curve = [m.spare_outlet[lake, t]] if (lake, t) in m.spare_outlet else []
        return [m.overflow[lake, t], -m.release[lake, t], *by_curve]

    def taken(trace: Trace) -> Ints:
        situation = trace.situation
        surplus = np.maximum(situation.state.storage - situation.river.capacities, 0.0)
        overflow, by_curve = trace["overflow"].copy(), trace["release"] < situation.conditions["max_release"] - TRICKLE
        # In a short first step the curve is part of max_release, and a start above capacity runs off by itself.
        by_curve[..., 0] &= situation.grid.sizes[0] > 1
        overflow[..., 0] -= surplus / situation.grid.volumes[0]
        return np.where(overflow > TRICKLE, 1 + by_curve, 0)

    m.regimes.append(Either({cell: ways(*cell) for cell in layout.cells(_lakes(layout))}, taken))


WORK = Work(add_forced_releases, _overflow_only_with_gates_open)
