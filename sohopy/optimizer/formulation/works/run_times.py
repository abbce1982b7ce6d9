"""The least times for which a unit runs once it has started, and stands once it has stopped."""

from bisect import bisect_right

import numpy as np

from sohopy.optimizer.formulation.parts import Block, Inputs, Term, Work, between, declare
from sohopy.optimizer.instance import Instance, Layout
from sohopy.optimizer.reference import Reference
from sohopy.system.time.clock import HOUR
from sohopy.system.time.grid import Grid


def _recent(grid: Grid, t: int, hours: float) -> range:
    """The steps up to t that began less than so many hours before it did."""
    return range(bisect_right(grid.edges, grid.edges[t] - hours * HOUR / grid.tick), t + 1)


def _cells(layout: Layout, key: str) -> list[tuple[str, int]]:
    timed = (name for name, group in layout.river.unit_groups.items() if getattr(group, key))
    return [(name, t) for name in timed for t in range(layout.steps)]


def add_min_up(m: Block, layout: Layout) -> None:
    """running + stopped early >= the starts within the last min_up, those before the plan included."""
    declare(m, "started_before")
    m.stopped_early = between(_cells(layout, "hours_up"))

    @m.Constraint(list(m.stopped_early))
    def least_time_up(m: Block, name: str, t: int) -> Term:
        recent = _recent(layout.grid, t, layout.river.unit_groups[name].hours_up)
        started = sum(m.starts[name, step] for step in recent) + m.started_before[name, t]
        return m.running[name, t] + m.stopped_early[name, t] >= started


def add_min_down(m: Block, layout: Layout) -> None:
    """the units that ran min_down ago + the starts since <= the units that were in service and at rest.

    So each start takes a unit that has not run in that time (Rajan and Takriti's form).
    """
    declare(m, "rested")

    @m.Constraint(_cells(layout, "hours_down"))
    def least_time_down(m: Block, name: str, t: int) -> Term:
        recent = _recent(layout.grid, t, layout.river.unit_groups[name].hours_down)
        ran = m.running[name, recent.start - 1] if recent.start else m.running_before[name]
        return ran + sum(m.starts[name, step] for step in recent) <= m.rested[name, t]


def _rows(m: Block, layout: Layout) -> None:
    add_min_up(m, layout)
    add_min_down(m, layout)


def _inputs(instance: Instance, reference: Reference) -> Inputs:
    """What the starts and stops before the plan still ask of each step. An outage lifts that."""
    river, state, grid = instance.river, instance.state, instance.grid
    if not river.timed_units:
        return {}
    in_service = np.floor(instance.conditions["count"] + 1e-9)
    started, rested = np.zeros((2, len(reference.start), *in_service.shape))
    begins = np.cumsum(grid.hours) - grid.hours
    for name in river.timed_units:
        row, group = river.rows[name], river.unit_groups[name]
        started[:, row] = np.minimum(state.switched(name, 1, group.hours_up - begins), in_service[row])
        resting = state.switched(name, -1, group.hours_down - begins)
        for t in range(instance.steps):
            first = _recent(grid, t, group.hours_down).start
            at_hand = in_service[row, max(first - 1, 0) : t + 1].max() - resting[..., t]
            rested[:, row, t] = at_hand if first else np.fmax(at_hand, state.last["running"][..., row])
    return {"started_before": started, "rested": rested}


WORK = Work(rows=_rows, inputs=_inputs)
