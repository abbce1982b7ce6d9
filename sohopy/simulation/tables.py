"""Each limit's bound in each member and step. Where it comes from a table, it is read as the step begins."""

import numpy as np

from sohopy.simulation.situation import Situation
from sohopy.simulation.trace import Trace
from sohopy.system.arrays import Floats
from sohopy.system.river.conditions import Conditions
from sohopy.system.river.limits import Limit
from sohopy.system.river.named_limits import Terms


def bounds(trace: Trace, limit: Limit) -> Floats:
    """The limit's bound, `[member, step]`. One row may serve all members, and NaN lifts it."""
    conditions = trace.situation.conditions
    if limit.lookup is None:
        return conditions.bound(limit)[np.newaxis]
    return bound_at(conditions, limit, readings(trace.situation, limit, trace))


def set_for_works(situation: Situation, trace: Trace | None) -> dict[str, Floats]:
    """The dated keys that a work follows and a table sets, `[member, element, step]`."""
    values: dict[str, Floats] = {}
    for limit in (limit for limit in situation.river.table_limits if limit.type.by_work):
        values.setdefault(limit.key, np.tile(situation.conditions[limit.key], (len(situation.inflows), 1, 1)))
        values[limit.key][:, limit.row] = bound_at(situation.conditions, limit, readings(situation, limit, trace))
    return values


def bound_at(conditions: Conditions, limit: Limit, read: Floats) -> Floats:
    """The bound `[..., step]` that the limit's table gives for those readings."""
    return np.where(np.isnan(conditions.bound(limit)), np.nan, conditions.looked_up(limit, read))


def readings(situation: Situation, limit: Limit, trace: Trace | None) -> Floats:
    """What the limit's table goes by, `[member, step]`. Where no forecast reaches, a member's own inflow stands in."""
    assert limit.lookup is not None
    lookup, given = limit.lookup, situation.conditions[limit.reading_key]
    if lookup.table.ahead and np.isnan(given).any():
        flows = sum(weight * situation.inflows[:, situation.river.rows[name]] for name, _, weight in lookup.terms)
        return np.where(
            np.isnan(given), situation.grid.volumes_ahead(np.asarray(flows), lookup.table.ahead.span), given
        )
    return sums_before(situation, lookup.terms, trace) if lookup.reads_state else given


def sums_before(situation: Situation, terms: Terms, trace: Trace | None) -> Floats:
    """The sum of those terms as each step begins. With no trace, all but the inflows stay as they are at first.

    In the tail, where nothing is ordered any more, the sum after the last step holds.
    """
    river, (members, _, steps) = situation.river, situation.inflows.shape
    total = np.zeros((members, situation.steps + 1))
    for name, quantity, weight in terms:
        start = np.reshape(situation.state.value_of(river, name, quantity), (-1, 1))
        later = situation.inflows if quantity == "inflow" else trace[quantity] if trace else None
        total[:, :1] += weight * start
        total[:, 1:] += weight * (start if later is None else later[:, river.rows[name], : situation.steps])
    return total[:, np.minimum(np.arange(steps), situation.steps)]
