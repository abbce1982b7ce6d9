"""A lake's storage and overflow, and the water that it holds at the horizon."""

import numpy as np

from sohopy.optimizer.formulation.limits import add_split
from sohopy.optimizer.formulation.parts import Block, Inputs, Term, Work, between, declare, offer, quantity
from sohopy.optimizer.formulation.regimes import Either
from sohopy.optimizer.formulation.works.reaches import arrivals, from_upstream
from sohopy.optimizer.instance import Instance, Layout
from sohopy.optimizer.reference import Reference
from sohopy.simulation.limits import TRICKLE
from sohopy.simulation.trace import Trace
from sohopy.system.arrays import Flags
from sohopy.system.river.tail import tail_room


def add_storage(m: Block, layout: Layout) -> None:
    """0 <= storage <= capacity in hm3, and overflow >= 0 in m3/s. `surplus` is a start above capacity, running off."""
    lakes = list(layout.river.reservoirs)
    declare(m, "initial_storage", "capacity", "surplus")
    m.start = between(lakes, m.initial_storage, m.initial_storage)
    m.pool = add_split(m, layout, "storage", lakes, m.capacity)
    m.overflow = between(layout.cells(lakes))
    surplus = {(lake, 0): m.surplus[lake] for lake in lakes}
    offer(m, "storage", {**m.pool, **{(lake, -1): start for lake, start in m.start.items()}})
    for name in ("flow", "overflow"):
        offer(m, name, m.overflow)
        offer(m, name, surplus)
    offer(m, "gain", m.overflow, -1)
    offer(m, "no_room", {cell: layout.volumes[0] * flow for cell, flow in surplus.items()})


def left_at(m: Block, layout: Layout, name: str, t: int) -> Term:
    """The water that an element holds at the end of a step, as m3/s."""
    return quantity(m, "storage", name, t) / layout.volumes[t]


def water_at(m: Block, layout: Layout, name: str, t: int) -> Term:
    """All the water that an element holds or passes on, as m3/s."""
    return left_at(m, layout, name, t) + quantity(m, "flow", name, t) + quantity(m, "lifted", name, t)


def or_dry(m: Block, layout: Layout, slack: Term) -> dict[tuple[str, int], tuple[Term, Term]]:
    """The terms of the rule that a slack is zero, or else no water is left at its element or withdrawn there."""
    return {cell: (flow, water_at(m, layout, *cell) + quantity(m, "withdrawn", *cell)) for cell, flow in slack.items()}


def _overflow_only_when_full(m: Block, layout: Layout) -> None:
    def taken(trace: Trace) -> Flags:
        is_full = trace["storage"] >= trace.situation.river.capacities[:, np.newaxis]
        return np.asarray(is_full & (trace["overflow"] > TRICKLE))

    m.regimes.append(Either({cell: (flow, -left_at(m, layout, *cell)) for cell, flow in m.overflow.items()}, taken))


def add_reservoir_balance(m: Block, layout: Layout) -> None:
    """storage = storage before + (arrivals + all that the works give or take) x step, in hm3."""

    @m.Constraint(layout.cells(layout.river.reservoirs))
    def reservoir_balance(m: Block, lake: str, t: int) -> Term:
        gained = layout.volumes[t] * arrivals(m, layout, lake, t)
        return quantity(m, "storage", lake, t) == quantity(m, "storage", lake, t - 1) + gained


def add_water_held(m: Block, layout: Layout) -> None:
    """sum of held + beyond = storage at the horizon + water that arrives after it, in hm3.

    `held` has one segment for each water value; the best fill first. `beyond` is what the lake has no room for.
    """
    river, last = layout.river, layout.steps - 1
    declare(m, "segment_size")
    segments = dict(zip(river.reservoirs, layout.value_segments, strict=True))
    m.held = between([(lake, k) for lake, count in segments.items() for k in range(count)], 0, m.segment_size)
    m.beyond = between([lake for lake in segments if river.lags[lake]])
    offer(m, "no_room", {(lake, 0): beyond for lake, beyond in m.beyond.items()})

    @m.Constraint(list(segments))
    def water_held(m: Block, lake: str) -> Term:
        late = range(layout.steps, layout.steps + river.lags[lake])
        arriving = sum(layout.volumes[t] * from_upstream(m, layout, lake, t) for t in late)
        held = sum(m.held[lake, k] for k in range(segments[lake])) + (m.beyond[lake] if late else 0.0)
        return held == quantity(m, "storage", lake, last) + arriving


def add_trust_region(m: Block, layout: Layout) -> None:
    """trust_low <= storage <= trust_high, in hm3, where a linearisation depends on the storage."""
    declare(m, "trust_low", "trust_high")

    @m.Constraint(layout.cells(layout.river.curved_lakes))
    def trust_region(m: Block, lake: str, t: int) -> Term:
        return (m.trust_low[lake, t], quantity(m, "storage", lake, t), m.trust_high[lake, t])


def _rows(m: Block, layout: Layout) -> None:
    for add in (add_reservoir_balance, add_water_held, add_trust_region, _overflow_only_when_full):
        add(m, layout)


def _inputs(instance: Instance, reference: Reference) -> Inputs:
    river = instance.river
    inputs = {
        "capacity": instance.conditions["capacity"].max(axis=1)[np.newaxis],
        "initial_storage": reference.start,
        "surplus": (instance.state.storage - reference.start) / instance.grid.volumes[0],
        **_water_values(instance),
    }
    if river.curved_lakes:
        reach = reference.radius * river.capacities[:, np.newaxis]
        inputs |= {"trust_low": reference.storage - reach, "trust_high": reference.storage + reach}
    return inputs


def _water_values(instance: Instance) -> Inputs:
    river, room = instance.river, tail_room(instance.river, instance.inflows, instance.conditions)
    shape = (*room.shape, max((storages.shape[-1] for storages, _ in instance.terminal.values()), default=0))
    sizes, slopes = np.zeros(shape), np.zeros(shape)
    for lake, (storages, values) in instance.terminal.items():
        row, count = river.rows[lake], storages.shape[-1]
        slopes[:, row, :count] = values
        sizes[:, row, :count] = np.diff(storages, prepend=0.0)
        sizes[:, row, count - 1] += room[:, row]
    return {"segment_size": sizes, "water_value": slopes}


WORK = Work(add_storage, _rows, _inputs)
