"""The bound of a limit that is read from a table.

The first step's bound is known. A later one moves with the orders before it, by a table that need not be concave. So
the first program takes the table's concave envelope, which allows all that the table does. Each later one draws a
concave curve under the table, which touches it at the reference. What that program allows, the table allows too.
A second first guess, which `keeps_rows`, draws that curve about the present state.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from pyomo.core import Constraint

from sohopy.optimizer.formulation.parts import Block, Inputs, Term, between, declare, quantity
from sohopy.optimizer.instance import ANY_START, Layout
from sohopy.optimizer.reference import Reference
from sohopy.simulation.limits import TRICKLE, measured
from sohopy.simulation.tables import bound_at, readings, sums_before
from sohopy.simulation.trace import Trace
from sohopy.system.arrays import Floats
from sohopy.system.curves import Curve, concave_hull
from sohopy.system.river.limits import Limit
from sohopy.system.river.named_limits import Terms
from sohopy.system.river.river import River
from sohopy.system.river.tables import ROUNDING, Table
from sohopy.system.river.works import QUANTITIES

# The program draws a long table, and a level_curve under it, through so many points. It is exact at the reference.
_TABLE_KNOTS, _LEVEL_KNOTS = 12, 6
_MARGIN = 1e-3  # A guess keeps this share of the table's range from a stricter row.


def add_table(m: Block, layout: Layout, limit: Limit, side: int) -> dict[int, Term]:
    """side x bound = offset + the segments x their slopes, where reading = the second knot + the segments.

    Returns the left side for each step. The outer segments have no end. A table that holds its values has no slope, so
    there low <= reading + under - over <= high, short of any stricter row. Both slacks cut the bound `steep`ly.
    """
    name, steps = _name(limit, side), layout.river.steps_of(limit, layout.steps)
    declare(m, *(params := [f"{name}_{part}" for part in ("offset", "slope", "low", "high", "give", "steep")]))
    offset, slope, low, high, give, steep = map(m.component, params)
    bound = {t: offset[t] for t in steps}
    if not (axis := _Axis.of(layout.river, limit)):
        return bound
    sizes = dict(enumerate([0.0, *np.diff(axis.knots[1:-1]).tolist(), None]))
    moving = [t for t in steps if t >= axis.first_step]
    held = [t for t in moving if t and axis.table.holds]
    segment = between([(t, k) for t in moving for k in sizes], lambda t, k: 0.0 if k else None, lambda t, k: sizes[k])
    under, over = between(held, 0, give), between(held, 0, give)

    def reading(t: int) -> Term:
        return sum(weight * quantity(m, each, at, min(t, layout.steps) - 1) for at, each, weight in axis.terms)

    def adds_up(m: Block, t: int) -> Term:
        return reading(t) == float(axis.knots[1]) + sum(segment[t, k] for k in sizes)

    rows = {
        "segments": Constraint(moving, rule=adds_up),
        "row": Constraint(held, rule=lambda m, t: (low[t], reading(t) + under[t] - over[t], high[t])),
    }
    for part, component in {"segment": segment, "under": under, "over": over, **rows}.items():
        m.add_component(f"{name}_{part}", component)
    bound |= {t: offset[t] + sum(slope[t, k] * segment[t, k] for k in sizes) for t in moving}
    return bound | {t: bound[t] - steep[t] * (under[t] + over[t]) for t in held}


def table_inputs(reference: Reference, limit: Limit, side: int) -> Inputs:
    """A bound that is lifted, or that limits the change from an unknown value, is infinite."""
    instance = reference.instance
    exact = side * bound_at(instance.conditions, limit, readings(instance, limit, reference.trace))
    axis = _Axis.of(instance.river, limit)
    inputs = _drawn_about(reference, axis, side, np.nan_to_num(exact)) if axis else {"offset": exact}
    lifted = np.isnan(exact).repeat(len(instance.inflows) // len(exact), axis=0)
    for at, each, _ in limit.terms if limit.type.measure == "change" else ():
        lifted[:, 0] |= np.isnan(instance.before(each)[..., instance.river.rows[at]])
    inputs["offset"] = np.where(lifted, np.inf, inputs["offset"])
    return {f"{_name(limit, side)}_{part}": values for part, values in inputs.items()}


def is_stranded(trace: Trace, limit: Limit) -> bool:
    """Whether the limit binds in a row that is stricter than the present one, and has no slope to lead out of it."""
    assert limit.lookup is not None
    read, side = readings(trace.situation, limit, trace), limit.lookup.side
    own, nearby, now = (
        side * bound_at(trace.situation.conditions, limit, at) for at in (read, read + ROUNDING, read[:, :1])
    )
    binds = side * measured(trace, limit) > own - TRICKLE
    return bool((binds & (own < now - TRICKLE) & (own == nearby)).any())


@dataclass(frozen=True, eq=False)
class _Axis:
    """What a limit's table goes by, as a sum of the program's variables. A `lake`'s level goes as its storage."""

    river: River
    limit: Limit
    table: Table
    terms: Terms
    lake: str | None

    @staticmethod
    @lru_cache(maxsize=64)
    def of(river: River, limit: Limit) -> "_Axis | None":
        """There is none unless the orders move the reading in a straight line. It is then taken from the reference."""
        if (lookup := limit.lookup) is None or not lookup.follows_orders:
            return None
        if lookup.terms in [((lake := lookup.terms[0][0], each, 1.0),) for each in ("level", "storage")]:
            return _Axis(river, limit, lookup.table, ((lake, "storage", 1.0),), lake)
        is_linear = all(QUANTITIES[each].unit in ("hm3", "m3/s") for _, each, _ in lookup.terms)
        return _Axis(river, limit, lookup.table, lookup.terms, None) if is_linear else None

    @property
    def first_step(self) -> int:
        """The opening storage is a variable too, so that its dual counts what more water does to the bound."""
        return 0 if all(each == "storage" for _, each, _ in self.terms) else 1

    @cached_property
    def knots(self) -> Floats:
        """Where the bound bends, and the ends of the range in which the sum is likely to lie."""
        bends = self.sum_at(_thinned(self.table.readings, _TABLE_KNOTS))
        if self.lake is None:
            return _between(min(0.0, bends[0]), bends, 10 * max(1.0, *np.abs(bends)))
        if self._levels and not self.table.holds:
            among_rows = np.array([x for x in self._levels.x if bends[0] < x < bends[-1]])
            bends = np.append(bends, _thinned(among_rows, _LEVEL_KNOTS))
        return _between(0.0, bends, self.river.reservoirs[self.lake].capacity)

    def sum_at(self, read: Floats) -> Floats:
        return self._levels.inverse()(read) if self._levels else read

    def reading_at(self, sums: Floats) -> Floats:
        return self._levels(sums) if self._levels else sums

    @property
    def _levels(self) -> Curve | None:
        return self.river.level_curves[self.lake] if self.lake and self.table.by_unit == "m" else None


def _drawn_about(reference: Reference, axis: _Axis, side: int, exact: Floats) -> dict[str, Floats]:
    """The Params of a bound that is `exact[member, step]` on the reference."""
    instance, knots, holds = reference.instance, axis.knots, axis.table.holds
    at = np.nan_to_num(sums_before(instance, axis.terms, reference.trace))
    values = np.nan_to_num(side * bound_at(instance.conditions, axis.limit, axis.reading_at(knots)[:, np.newaxis])).T
    slopes = np.zeros((len(values), len(knots) - 1))
    low, high = np.full_like(at, -np.inf), np.full_like(at, np.inf)
    if reference.trace is None and not reference.keeps_rows:
        first = axis.first_step if ANY_START in instance.extras else 1  # Otherwise the first step's reading is known.
        slopes[:] = 0.0 if holds else np.diff(values) / np.diff(knots)
        envelopes = _envelopes(knots, values, holds=holds)[first:]
        at[:, first:], exact[:, first:], slopes[first:] = knots[0], envelopes[:, 0], np.diff(envelopes) / np.diff(knots)
    elif holds:
        low, high = _short_of_stricter_rows(reference, axis, side, at, exact)
    else:
        slopes[:] = np.diff(values) / np.diff(knots)
    slopes[: axis.first_step] = 0.0
    bent = _concave_from(slopes, knots, at)
    filled = np.diff(np.minimum(at[..., np.newaxis], [*knots[1:-1], np.inf]), prepend=knots[1])
    # Only a guess may leave its row, since it may not be feasible. It keeps a margin, so that to stray does not pay.
    margin, give = (_MARGIN * (knots[-2] - knots[0]), np.inf) if reference.keeps_rows else (0.0, 0.0)
    return {
        "offset": exact - (bent * filled).sum(axis=2),
        "slope": bent,
        "low": np.minimum(low + margin, at),
        "high": np.maximum(high - margin, at),
        "give": np.full_like(at, give),
        "steep": np.full_like(at, np.ptp(values) / margin if margin else 0.0),
    }


def _concave_from(slopes: Floats, knots: Floats, at: Floats) -> Floats:
    """Go outward from the segment that `at[member, step]` lies in, and let `slopes[step, segment]` only bend down."""
    own = np.searchsorted(knots[1:-1], at, side="right")
    away = np.arange(slopes.shape[1]) - own[..., np.newaxis]
    right = np.minimum.accumulate(np.where(away >= 0, slopes, np.inf), axis=2)
    left = np.maximum.accumulate(np.where(away <= 0, slopes, -np.inf)[..., ::-1], axis=2)[..., ::-1]
    return np.where(away >= 0, right, left)


def _envelopes(knots: Floats, values: Floats, *, holds: bool) -> Floats:
    """The lowest concave curve on or above each step's `values[step, knot]`. A held value reaches the next knot."""
    tops = np.maximum(values, np.hstack([values[:, :1], values[:, :-1]])) if holds else values
    distinct, position = np.unique(tops, axis=0, return_inverse=True)
    return np.array([concave_hull(knots, each)(knots) for each in distinct])[position.ravel()]


def _short_of_stricter_rows(
    reference: Reference, axis: _Axis, side: int, at: Floats, exact: Floats
) -> tuple[Floats, Floats]:
    """How far down and up the sum can go from `at[member, step]` before the bound is stricter than `exact`."""
    values = side * bound_at(reference.instance.conditions, axis.limit, axis.table.readings[:, np.newaxis]).T
    stricter, starts = values < exact[..., np.newaxis] - ROUNDING, axis.table.readings[1:]
    reached = axis.reading_at(at)[..., np.newaxis] + ROUNDING >= starts
    low = np.where(reached & stricter[..., :-1], axis.sum_at(starts), -np.inf)
    high = np.where(~reached & stricter[..., 1:], axis.sum_at(starts - 10 * ROUNDING), np.inf)
    return low.max(axis=2, initial=-np.inf), high.min(axis=2, initial=np.inf)


def _between(low: float, bends: Floats, high: float) -> Floats:
    """The two ends, and at least one knot between them."""
    return np.unique([low, *(bends[(low < bends) & (bends < high)].tolist() or [(low + high) / 2]), high])


def _thinned(values: Floats, most: int) -> Floats:
    return values[np.linspace(0, len(values) - 1, min(len(values), most)).round().astype(np.int64)]


def _name(limit: Limit, side: int) -> str:
    return f"{limit.type.sides[side]}_{limit.row}_table"
