"""The soft limits. Nothing here names one: `system/river/limits.py` lists them.

A limit on an element's own storage or flow splits that quantity into a part within the limits and breaches outside
them, which takes bounds and no row. Any other limit takes a row, as does one whose bound is read from a table.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from pyomo.core import Constraint

from sohopy.optimizer.formulation.parts import Block, Inputs, Term, between, declare, offer, offered, quantity
from sohopy.optimizer.formulation.tables import add_table, table_inputs
from sohopy.optimizer.instance import Layout
from sohopy.optimizer.reference import Reference
from sohopy.simulation.tables import set_for_works
from sohopy.system.arrays import Floats
from sohopy.system.river.conditions import Conditions
from sohopy.system.river.limits import ABOVE, BELOW, LIMIT_TYPES, Limit, LimitType, soft_types
from sohopy.system.river.river import River
from sohopy.system.river.works import QUANTITIES

# The quantities that are split, with the type of limit that bounds the inner part on each side.
_SPLIT = {name: {side: soft_types(name, side)[0] for side in (BELOW, ABOVE)} for name in ("storage", "flow")}


def add_split(m: Block, layout: Layout, name: str, elements: Iterable[str], top: Term = None) -> Term:
    """quantity = inner + breach above - breach below, with the inner part within the limits, and 0 <= quantity <= top.

    Returns the inner part's variable, for the work to name.
    """
    types = _SPLIT[name]
    declare(m, *(each.key for each in types.values()))
    low, high = (m.component(each.key) for each in types.values())
    for side, each in types.items():
        limits = [limit for limit in layout.river.limits if limit.type is each]
        split = layout.cells(limit.element for limit in limits if not limit.lookup)
        breach = between(layout.cells(limit.element for limit in limits))
        m.add_component(each.sides[side], breach)
        for cell in split:
            breach[cell].setub(low[cell] if side == BELOW else None if top is None else top[cell[0]] - high[cell])
        offer(m, name, {cell: breach[cell] for cell in split}, side)
    return between(layout.cells(elements), low, high)


def add_limit_rows(m: Block, layout: Layout) -> None:
    """measured - breach <= bound, for a limit from above, and measured + breach >= bound for one from below."""
    limits = [limit for limit in layout.river.soft_limits if _has_row(limit.type) or _has_table_row(limit)]
    for limit in layout.river.period_limits:
        add_period_totals(m, layout, limit)
    rows = {
        (name, *cell): limit for limit in limits for name in limit.type.sides.values() for cell in _cells(layout, limit)
    }
    types = filter(_has_row, (*LIMIT_TYPES, *(limit.type for limit in limits)))
    for name in dict.fromkeys(name for each in types for name in each.sides.values()):
        m.add_component(name, between([row[1:] for row in rows if row[0] == name]))
    tabled = ((limit, side) for limit in filter(_has_table_row, limits) for side in limit.type.sides)
    m.tables = {(limit, side): add_table(m, layout, limit, side) for limit, side in tabled}

    @m.Constraint(list(rows))
    def limit_row(m: Block, name: str, element: str, t: int) -> Term:
        limit = rows[name, element, t]
        side = next(side for side, breach in limit.type.sides.items() if breach == name)
        return side * _measured(m, limit, t) - m.component(name)[element, t] - side * bound(m, limit, side, t) <= 0


def bound(m: Block, limit: Limit, side: int, t: int) -> Term:
    """A soft limit's bound on one side, in one step."""
    if limit.lookup:
        return side * m.tables[limit, side][t]
    declare(m, param := _param(limit.type, side))
    return m.component(param)[limit.element, t]


def add_period_totals(m: Block, layout: Layout, limit: Limit) -> None:
    """total = what the step before carried over + share x amount, where the amount is the step's hm3 or MWh.

    A step carries over its total, or if a period ends in it, only the share of its amount that lies in the next.
    """
    (name,) = limit.type.sides.values()
    cells, sizes = _cells(layout, limit), {"m3/s": layout.volumes, "MW": layout.hours}
    amount, total = between(cells, None), between(cells, None)
    declare(m, *(params := [f"{name}_{part}" for part in ("used", "share", "goes_on", "next_share")]))
    used, share, goes_on, next_share = map(m.component, params)

    def measure(m: Block, at: str, t: int) -> Term:
        terms = ((weight * quantity(m, q, each, t), sizes.get(QUANTITIES[q].unit)) for each, q, weight in limit.terms)
        return amount[at, t] == sum(term * size[t] if size else term for term, size in terms)

    def add_up(m: Block, at: str, t: int) -> Term:
        carried = goes_on[t - 1] * total[at, t - 1] + next_share[t - 1] * amount[at, t - 1] if t else used[0]
        return total[at, t] == carried + share[t] * amount[at, t]

    rows = {"measure": Constraint(cells, rule=measure), "add_up": Constraint(cells, rule=add_up)}
    for part, component in {"amount": amount, "total": total, **rows}.items():
        m.add_component(f"{name}_{part}", component)


def breaches(m: Block, layout: Layout, limit: Limit) -> Iterator[tuple[int, Term]]:
    """Each step in which a soft limit can be broken, with the breach in the unit of its key."""
    for name in limit.type.sides.values():
        variable, made_good = m.component(name), m.made_good.get(limit, {})
        for element, t in filter(variable.__contains__, _cells(layout, limit)):
            breach = variable[element, t] - made_good[t] if t in made_good else variable[element, t]
            yield t, breach * layout.volumes[t] if limit.type.beyond else breach


def limit_inputs(reference: Reference) -> Inputs:
    """Each limit's bound. One that is lifted, or that starts from an unknown value, is infinite."""
    instance, conditions, inputs, start = reference.instance, reference.instance.conditions, {}, {}
    for each in {limit.type for limit in instance.river.soft_limits if _has_row(limit.type)}:
        for side in each.sides:
            inputs[_param(each, side)] = np.where(np.isnan(conditions[each.key]), side * np.inf, conditions[each.key])
    for limit in (limit for limit in instance.river.soft_limits if limit.type.measure == "change"):
        for element, name, _ in limit.terms:
            start[f"{name}_before"] = np.nan_to_num(np.atleast_2d(instance.before(name)))
            if np.isnan(instance.before(name)[..., instance.river.rows[element]]).any():
                inputs[limit.key][limit.row, 0] = np.inf
    for limit in instance.river.period_limits:
        (name,) = limit.type.sides.values()
        share, closes, next_share = conditions.periods[limit.key].shares(conditions.edges)
        inputs |= {f"{name}_share": share, f"{name}_goes_on": 1.0 - closes, f"{name}_next_share": next_share}
        start[f"{name}_used"] = np.reshape(instance.state.used[limit.name], (-1, 1))
    for name, types in _SPLIT.items():
        low, high = (_split_bounds(instance.river, conditions, each) for each in types.values())
        high = np.minimum(high, conditions["capacity"]) if name == "storage" else high
        inputs |= {types[BELOW].key: np.minimum(low, high), types[ABOVE].key: high}
    inputs = {name: values[np.newaxis] for name, values in inputs.items()} | start
    for limit in filter(_has_table_row, instance.river.table_limits):
        for side in limit.type.sides:
            inputs |= table_inputs(reference, limit, side)
    return inputs | set_for_works(instance, reference.trace)


def _split_bounds(river: River, conditions: Conditions, each: LimitType) -> Floats:
    """A limit that has a row does not bound the inner part."""
    bounds = conditions[each.key].copy()
    bounds[[limit.row for limit in river.table_limits if limit.type is each]] = np.inf if ABOVE in each.sides else 0.0
    return bounds


def _has_table_row(limit: Limit) -> bool:
    return limit.type.has_rows and limit.lookup is not None


def _has_row(each: LimitType) -> bool:
    return each.has_rows and each not in _SPLIT.get(each.quantity, {}).values()


def _cells(layout: Layout, limit: Limit) -> list[tuple[str, int]]:
    return [(limit.element, t) for t in layout.river.steps_of(limit, layout.steps)]


def _param(each: LimitType, side: int) -> str:
    """A built-in key names its Param, unless it bounds both sides."""
    if each.named:
        return f"{each.sides[side]}_bound"
    return each.key if len(each.sides) == 1 else f"{each.key}_{'high' if side == ABOVE else 'low'}"


def _measured(m: Block, limit: Limit, t: int) -> Term:
    def at(element: str, name: str, step: int) -> Term:
        if step >= 0 or (element, step) in offered(m, name):
            return quantity(m, name, element, step)
        declare(m, f"{name}_before")
        return m.component(f"{name}_before")[element]

    if limit.type.measure == "period":
        (name,) = limit.type.sides.values()
        return m.component(f"{name}_total")[limit.element, t]
    steps = {t: 1.0, t - 1: -1.0} if limit.type.measure == "change" else {t: 1.0}
    return sum(sign * weight * at(name, q, step) for name, q, weight in limit.terms for step, sign in steps.items())
