"""What each limit measures on a trace, and by how much it is broken."""

import numpy as np

from sohopy.simulation.tables import bounds
from sohopy.simulation.trace import Trace
from sohopy.system.arrays import Floats, shifted_in
from sohopy.system.river.limits import Limit
from sohopy.system.river.tail import TailSupply, tail_supplies
from sohopy.system.river.works import QUANTITIES

TRICKLE = 1e-6  # A limit that is broken by less is met, but for rounding.
_ROUNDING = 1e-8


def measured(trace: Trace, limit: Limit) -> Floats:
    """The limit's sum, `[member, step]`. It is NaN in the steps for which the limit does not hold."""
    situation, river = trace.situation, trace.situation.river
    if limit.type.measure == "period":
        total = running_totals(trace, limit)[0]
    else:
        total = np.asarray(sum(weight * trace[q][:, river.rows[name]] for name, q, weight in limit.terms))
    if limit.type.measure == "change":
        before = sum(weight * situation.before(q)[..., river.rows[name]] for name, q, weight in limit.terms)
        total = total - shifted_in(before, total)
    holds = river.steps_of(limit, situation.steps)
    total[:, : holds.start] = total[:, holds.stop :] = np.nan
    return total


def running_totals(trace: Trace, limit: Limit) -> tuple[Floats, Floats]:
    """The total of each step's period up to the end of the step, and what the next step starts from."""
    situation, conditions = trace.situation, trace.situation.conditions
    sizes = {"m3/s": situation.grid.volumes, "MW": situation.grid.hours, "MWh": np.ones(1)}
    rows = situation.river.rows
    amounts = np.asarray(sum(w * trace[q][:, rows[name]] * sizes[QUANTITIES[q].unit] for name, q, w in limit.terms))
    totals, carried = np.zeros((2, *amounts.shape))
    so_far = situation.state.used[limit.name]
    shares = zip(*conditions.periods[limit.key].shares(conditions.edges), strict=True)
    for t, (share, closes, next_share) in enumerate(shares):
        totals[:, t] = so_far + share * amounts[:, t]
        carried[:, t] = so_far = next_share * amounts[:, t] if closes else totals[:, t]
    return totals, carried


def breaches(trace: Trace) -> dict[Limit, Floats]:
    """By how much each soft limit is broken, `[member, step]` in the unit of its key. The gravest come first."""
    situation = trace.situation
    found = {limit: _breach(trace, limit) for limit in situation.river.soft_limits}
    for limit, source in tail_supplies(situation.river, situation.grid, situation.steps).items():
        found[limit] = found[limit] - _met_from_upstream(trace, source, found[limit])
    # At a high price the solver's rounding would otherwise show as money.
    return {limit: np.where(amounts > _ROUNDING, amounts, 0.0) for limit, amounts in found.items()}


def _met_from_upstream(trace: Trace, source: TailSupply, short: Floats) -> Floats:
    """The part of a shortage after the horizon that the water left upstream could still meet, the earliest first."""
    situation, river, volumes = trace.situation, trace.situation.river, trace.situation.grid.volumes
    rate, running = source.supply(river, situation.inflows, situation.conditions)
    left = trace["storage"][..., situation.steps - 1] if situation.steps else situation.state.storage[np.newaxis]
    water = running + left[:, [river.rows[lake] for lake in source.lakes]].sum(axis=1)
    given = np.minimum(np.cumsum(np.minimum(short, rate) * volumes, axis=1), water[:, np.newaxis])
    return np.asarray(np.diff(given, prepend=0.0) / volumes)


def _breach(trace: Trace, limit: Limit) -> Floats:
    if limit.type.beyond:
        return np.asarray(trace[limit.type.beyond][:, limit.row] * trace.situation.grid.volumes)
    excess = measured(trace, limit) - bounds(trace, limit)
    return np.asarray(sum(np.fmax(side * excess, 0.0) for side in limit.type.sides))
