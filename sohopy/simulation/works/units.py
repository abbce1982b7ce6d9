"""Which of a plant's units run, and how they share its water. A unit runs within its range of flows, or not at all."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sohopy.simulation.trace import Trace, Work
from sohopy.simulation.works.run_times import in_time
from sohopy.simulation.works.turbines import head_at, most_power, most_within, settle_power, turbine_range
from sohopy.system.arrays import Floats, shifted_in
from sohopy.system.curves import concave_hull
from sohopy.system.river.elements import UnitGroup
from sohopy.system.river.unit_curves import full_load_rate, unit_chords, unit_power

_ROUNDING = 1e-5  # A unit runs though this many m3/s, or MW, are missing.


@dataclass(frozen=True, eq=False)
class _Running:
    """How many units of each group run on average over each step, `[member, step]`, and the head at which they do.

    `planned` has each group's flow in the plan, if there is one.
    """

    groups: Sequence[UnitGroup]
    counts: Sequence[Floats]
    head: Floats
    planned: Sequence[Floats] = ()

    @cached_property
    def least(self) -> Floats:
        return np.asarray(sum(count * group.kind.min_flow for group, count in self._pairs))

    @cached_property
    def most(self) -> Floats:
        return np.asarray(sum(count * group.kind.max_flow for group, count in self._pairs))

    @property
    def _pairs(self) -> list[tuple[UnitGroup, Floats]]:
        return list(zip(self.groups, self.counts, strict=True))

    @cached_property
    def _merit_order(self) -> list[tuple[int, float]]:
        """Each stretch of flow above a unit's least, with its group's number. The one that adds most power is first."""
        stretches = []
        for number, chords in enumerate(map(unit_chords, self.groups)):
            hull = concave_hull(np.array(chords.x), np.array(chords.y))
            sizes = np.diff(hull.x)
            stretches += [(slope, number, size) for slope, size in zip(np.diff(hull.y) / sizes, sizes, strict=True)]
        return [(number, size) for _, number, size in sorted(stretches, key=lambda each: -round(each[0], 12))]

    def flows(self, turbined: Floats) -> list[Floats]:
        """Each group's flow, which its units share equally. It is the plan's, if that fits the water and the units."""
        flows = self._by_merit(turbined)
        if len(self.planned) < 2:
            return flows
        fits = np.abs(sum(self.planned) - turbined) <= _ROUNDING
        for (group, count), flow in zip(self._pairs, self.planned, strict=True):
            fits &= np.abs(np.clip(flow, count * group.kind.min_flow, count * group.kind.max_flow) - flow) <= _ROUNDING
        return [np.where(fits, *both) for both in zip(self.planned, flows, strict=True)]

    def _by_merit(self, turbined: Floats) -> list[Floats]:
        flows = [count * group.kind.min_flow for group, count in self._pairs]
        left = np.maximum(turbined - self.least, 0.0)
        for number, size in self._merit_order:
            taken = np.minimum(left, size * self.counts[number])
            flows[number], left = flows[number] + taken, left - taken
        return flows

    def powers(self, turbined: Floats) -> list[Floats]:
        shares = zip(self._pairs, self.flows(turbined), strict=True)
        return [
            count * unit_power(group, flow / np.maximum(count, 1e-9)) * self.head for (group, count), flow in shares
        ]

    def power(self, turbined: Floats) -> Floats:
        return np.asarray(sum(self.powers(turbined)))


def _run_units(trace: Trace, plant: str) -> None:
    situation, river = trace.situation, trace.situation.river
    row, rows = river.rows[plant], [river.rows[name] for name in river.units_of[plant]]
    wanted, possible = turbine_range(trace, plant)
    running = _committed(trace, plant, wanted, possible)
    flow = np.minimum(np.clip(wanted, running.least, running.most), possible)
    turbined = np.maximum(most_within(flow, running.power, most_power(trace, row)), np.minimum(running.least, flow))
    availability = situation.conditions["availability"][rows]
    counts = zip(rows, running.counts, availability, strict=True)
    whole = [trace.as_read("running", at, np.rint(count / share)) for at, count, share in counts]
    by_group = {"running": whole, "unit_flow": running.flows(turbined), "unit_power": running.powers(turbined)}
    for name, values in by_group.items():
        trace[name][:, rows] = np.stack(values, axis=1)
    _run_tail(trace, plant, wanted, running.head)
    _count_starts(trace, plant, rows)
    rates = [full_load_rate(group) for group in running.groups]
    full = np.multiply(rates, [group.kind.max_flow for group in running.groups]) @ (
        trace["running"][:, rows] * availability
    )
    capacity = np.minimum(full, max(rates) * situation.conditions["max_flow"][row]) * running.head
    turbined, power = (trace[name][:, rows].sum(axis=1) for name in ("unit_flow", "unit_power"))
    trace["units"][:, row] = trace["running"][:, rows].sum(axis=1)
    settle_power(trace, plant, np.minimum(turbined, trace["flow"][:, row]), power, capacity)


def _committed(trace: Trace, plant: str, wanted: Floats, water: Floats) -> _Running:
    """Run what was ordered, or with no orders the fewest units that take the flow.

    The groups have their turns as the case lists them, and each runs as many units as the water left can keep going.
    """
    conditions, river, head = trace.situation.conditions, trace.situation.river, head_at(trace, plant)
    room, counts = conditions["max_power"][river.rows[plant]], []
    for name, group in river.units_of[plant].items():
        row, share = river.rows[name], conditions["availability"][river.rows[name]]
        least, most = share * group.kind.min_flow, share * group.kind.max_flow
        needed = np.ceil(np.maximum(wanted - _ROUNDING, 0.0) / most)
        count = np.rint(trace.orders["running"][:, row]) if "running" in trace.orders else needed
        possible = np.broadcast_to(np.floor(conditions["count"][row] + 1e-9), water.shape)
        least_power = share * unit_power(group, group.kind.min_flow) * head
        if group.kind.min_flow:
            fits = np.minimum((water + _ROUNDING) / least, (room + _ROUNDING) / np.maximum(least_power, 1e-12))
            possible = np.maximum(np.minimum(possible, np.floor(fits)), 0.0)
        count = in_time(trace, name, count, possible) if name in river.timed_units else np.minimum(count, possible)
        water, room, wanted = water - count * least, room - count * least_power, wanted - count * most
        counts.append(count * share)
    planned = [trace.ordered("unit_flow")[:, river.rows[name]] for name in river.units_of[plant]]
    return _Running(list(river.units_of[plant].values()), counts, head, planned)


def _run_tail(trace: Trace, plant: str, wanted: Floats, head: Floats) -> None:
    """No units are ordered after the last step. The water on its way then makes what it would at full load."""
    situation, river, tail = trace.situation, trace.situation.river, slice(trace.situation.steps, None)
    water, room = wanted[:, tail], situation.conditions["max_power"][river.rows[plant], tail]
    for name, group in sorted(river.units_of[plant].items(), key=lambda each: -full_load_rate(each[1])):
        row, rate = river.rows[name], full_load_rate(group) * head[:, tail]
        count = np.floor(situation.conditions["count"][row, tail] + 1e-9)
        most = count * situation.conditions["availability"][row, tail] * group.kind.max_flow
        flow = np.minimum(np.minimum(water, most), room / np.maximum(rate, 1e-12))
        for quantity, values in (("running", count), ("unit_flow", flow), ("unit_power", flow * rate)):
            trace[quantity][:, row, tail] = values
        water, room = water - flow, room - flow * rate


def _count_starts(trace: Trace, plant: str, rows: list[int]) -> None:
    situation, steps = trace.situation, trace.situation.steps
    for row, group in zip(rows, situation.river.units_of[plant].values(), strict=True):
        running = trace["running"][:, row, :steps]
        changes = running - shifted_in(situation.state.last["running"][..., row], running)
        trace["starts"][:, row, :steps] = np.maximum(changes, 0.0)
        trace["start_costs"][:, row] = group.kind.start_cost * trace["starts"][:, row]


WORK = Work(lambda element: getattr(element, "units", None), finishes=_run_units)
