"""A unit that has stopped cannot start within its min_down. One that stops within its min_up breaks a limit."""

import numpy as np

from sohopy.simulation.trace import Trace, Work
from sohopy.system.arrays import Floats, shifted_in
from sohopy.system.river.state import Switches

_ROUNDING = 1e-9  # hours


def in_time(trace: Trace, name: str, wanted: Floats, possible: Floats) -> Floats:
    """How many of a group's units run, `[member, step]`, of those that are wanted and that could.

    Orders may stop a unit early. Without orders it runs on for its min_up, if it can.
    """
    situation, row = trace.situation, trace.situation.river.rows[name]
    group, count = situation.river.unit_groups[name], np.minimum(wanted, possible)
    in_service = np.floor(situation.conditions["count"][row] + 1e-9)
    changes, before = np.zeros_like(count), situation.state.last["running"][..., row]
    for t in range(situation.steps):
        if group.hours_up and "running" not in trace.orders:
            bound = _switched(trace, name, changes, t, 1, group.hours_up)
            count[:, t] = np.maximum(count[:, t], np.minimum(bound, possible[:, t]))
        if group.hours_down:
            at_hand = in_service[max(_first_within(trace, t, group.hours_down) - 1, 0) : t + 1].max()
            rested = at_hand - _switched(trace, name, changes, t, -1, group.hours_down)
            count[:, t] = np.minimum(count[:, t], np.maximum(rested, before))
        changes[:, t], before = count[:, t] - before, count[:, t]
    return count


def _first_within(trace: Trace, t: int, hours: float) -> int:
    """The first step that began less than so many hours before step t."""
    edges = trace.situation.conditions.edges
    return int(edges.searchsorted(edges[t] - hours + _ROUNDING))


def _switched(trace: Trace, name: str, changes: Floats, t: int, sign: int, hours: float) -> Floats:
    """Each member's starts, or with a negative sign its stops, in step t and in less than so many hours before it."""
    situation, edges = trace.situation, trace.situation.conditions.edges
    earlier = situation.state.switched(name, sign, hours - (edges[t] - edges[0]))
    if sign > 0:
        earlier = np.minimum(earlier, np.floor(situation.conditions["count"][situation.river.rows[name], t] + 1e-9))
    return np.asarray(earlier + np.maximum(sign * changes[:, _first_within(trace, t, hours) : t + 1], 0.0).sum(axis=1))


def _changes(trace: Trace, name: str) -> Floats:
    situation, row = trace.situation, trace.situation.river.rows[name]
    running = trace["running"][:, row, : situation.steps]
    return running - shifted_in(situation.state.last["running"][..., row], running)


def _count_early_stops(trace: Trace, name: str) -> None:
    river, changes = trace.situation.river, _changes(trace, name)
    row, hours = river.rows[name], river.unit_groups[name].hours_up
    for t in range(trace.situation.steps):
        missing = _switched(trace, name, changes, t, 1, hours) - trace["running"][:, row, t]
        trace["stopped_early"][:, row, t] = np.maximum(missing, 0.0)


def switches_after(trace: Trace) -> dict[str, Switches]:
    """The starts and stops that still bind once the last step is over, by member."""
    situation, edges = trace.situation, trace.situation.conditions.edges[: trace.situation.steps + 1]
    after = {}
    for name in situation.river.timed_units:
        group = situation.river.unit_groups[name]
        earlier = [
            (ago + edges[-1] - edges[0], by + 0 * situation.weights)
            for ago, by in situation.state.switches.get(name, ())
        ]
        own = zip((edges[-1] - edges[:-1]).tolist(), _changes(trace, name).T, strict=True)
        longest = max(group.hours_up, group.hours_down)
        after[name] = tuple((ago, change) for ago, change in (*earlier, *own) if change.any() and ago < longest)
    return after


WORK = Work(lambda element: getattr(element, "hours_up", None), finishes=_count_early_stops)
