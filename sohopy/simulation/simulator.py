"""The river simulator: what the water does under given orders. It shares no equation with the linear program."""

from collections.abc import Mapping
from functools import lru_cache
from importlib import import_module
from itertools import count

import numpy as np

from sohopy.simulation.limits import running_totals
from sohopy.simulation.situation import Situation
from sohopy.simulation.tables import set_for_works
from sohopy.simulation.trace import Orders, Trace, Work
from sohopy.simulation.works import channels, lakes, pumps, reaches, run_times, spills
from sohopy.system.arrays import Floats
from sohopy.system.river.river import River
from sohopy.system.river.state import State
from sohopy.system.river.tail import tail_flows
from sohopy.system.river.works import WORKS

_WORKS: list[Work] = [import_module(f"sohopy.simulation.works.{name}").WORK for name in WORKS]
_SETTLED = 1e-9  # m3/s


@lru_cache(maxsize=16)
def _works_of(river: River) -> dict[str, list[Work]]:
    return {name: [work for work in _WORKS if work.stands_at(element)] for name, element in river.elements.items()}


def route(situation: Situation, orders: Orders, readings: Mapping[str, Floats] = {}) -> Trace:
    """Carry out the orders, and follow the water down the river. `finish` adds what follows from its way.

    In a run of the past, `readings[quantity][element, step]` overrule the simulator wherever they are not NaN. A
    storage is read as its step begins.
    """
    known = {"inflow": situation.inflows, **{f"read_{quantity}": read for quantity, read in readings.items()}}
    asked = set_for_works(situation, None)
    trace = _with_intakes_settled(situation, orders, known | asked)
    # What a table asks of a work depends only on earlier steps, so each round settles at least one more.
    for _ in range(situation.steps if any(limit.type.by_work for limit in situation.river.moving_limits) else 0):
        before, asked = asked, set_for_works(situation, finish(trace))
        if all(np.allclose(asked[key], before[key], rtol=0, atol=_SETTLED) for key in asked):
            break
        trace = _with_intakes_settled(situation, orders, known | asked)
    return trace


def _with_intakes_settled(situation: Situation, orders: Orders, known: dict[str, Floats]) -> Trace:
    rounds = count()
    trace = _with_pumps_settled(situation, orders, known)
    if not situation.river.plants.keys().isdisjoint(situation.river.spill_losses):
        while (intakes := spills.next_intakes(finish(trace), next(rounds))) is not None:
            trace = _with_pumps_settled(situation, orders, {**known, "intake": intakes})
    return trace


def _with_pumps_settled(situation: Situation, orders: Orders, known: dict[str, Floats]) -> Trace:
    trace, rounds = _follow(Trace(situation, orders, {**known})), count()
    while (missing := pumps.not_found(trace, next(rounds))) is not None:
        trace = _follow(Trace(situation, orders, {**known, "not_found": missing}))
    return trace


def _follow(trace: Trace) -> Trace:
    situation, river, inflows = trace.situation, trace.situation.river, trace.situation.inflows
    steady = tail_flows(river, inflows, situation.conditions) if inflows.shape[2] > situation.steps else None
    for name, works in _works_of(river).items():
        upstream = np.zeros_like(inflows[:, 0])
        for reach in river.reaches_into[name]:
            upstream += reaches.arriving(trace, reach, steady)
        takers = [take for work in works if work.taker and (take := work.taker(trace, name))]
        (lakes.fill if name in river.reservoirs else channels.pass_through)(trace, name, upstream, takers)
        for work in works:
            if work.sends:
                work.sends(trace, name)
        for carried in river.elements[name].routes if "read_outflow" in trace.quantities else ():
            row = river.rows[name]
            trace[carried][:, row] = trace.as_read(carried, row, trace[carried][:, row])
    return trace


def finish(trace: Trace) -> Trace:
    """Add the quantities that move no water, such as power and levels."""
    for name, works in _works_of(trace.situation.river).items():
        for work in works:
            if work.finishes:
                work.finishes(trace, name)
    return trace


def states_after(trace: Trace) -> State:
    """Each member's state after the last step."""
    river, last = trace.situation.river, trace.situation.steps - 1
    finished = finish(trace) if river.period_limits or river.unit_groups or river.table_limits else trace
    flows = {quantity: finished[quantity][..., last] for quantity in trace.situation.state.last}
    used = {limit.name: running_totals(finished, limit)[1][:, last] for limit in river.period_limits}
    travelling, routed = reaches.travelling_after(trace), reaches.routed_after(trace)
    return State(trace["storage"][..., last], flows, travelling, used, routed, run_times.switches_after(finished))


def state_after(trace: Trace) -> State:
    """The same for the first member alone."""
    return states_after(trace).take(0)
