"""Which limit sets a release, found by nudging the release each way and solving again.

An optimal release sits at a corner: some quantity is exactly at its limit, and leaves or passes it under the nudge.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from sohopy.optimizer.backend.program import InfeasibleError
from sohopy.optimizer.optimizer import Optimizer
from sohopy.optimizer.optimum import Optimum
from sohopy.simulation.limits import TRICKLE, measured
from sohopy.simulation.tables import bounds
from sohopy.simulation.works.market import imbalance, net_output, sold_range
from sohopy.studies.planning.explanation.rows import row_in_words
from sohopy.studies.planning.explanation.what_if import Change, capacity_value, limit_value, nudge_of, with_release
from sohopy.system.arrays import Flags, Floats
from sohopy.system.river.elements import Plant, Reservoir
from sohopy.system.river.limits import BELOW, TYPE_OF, LimitType

NO_LOSS = 5e-5  # For each m3/s.
# What else can set a release, or be the harm of another one.
_OUTLETS = LimitType("outlet_curve", {Reservoir: "release"}, {}, sets="is all that the outlets of {element} can pass")
_VALUE_STEP = LimitType(
    "water_value", {Reservoir: "storage"}, {}, sets="leaves {element} just where its water value steps down"
)
_UNITS_LEAST = LimitType(
    "min_flow", {Plant: "turbined"}, {}, sets="keeps the running units of {element} just at their least flow"
)
_UNITS_MOST = LimitType("max_flow", {Plant: "turbined"}, {}, sets="just fills the running units of {element}")
_SALE = LimitType("sold", {Plant: "power"}, {}, sets="just delivers what is sold", harm="miss what is sold")
_SPILL = LimitType("spill", {Plant: "spill"}, {}, harm="spill at {element}")
_PEAK = LimitType("flood_flow", {}, {}, harm="raise the peak of the flood at {element}")
# The Params that hold the bound of a type of limit.
_PARAMS = {
    "fixed_release": ("min_order", "max_order"),
    **dict.fromkeys(("max_release", "outlet_curve"), ("max_release", "max_order")),
    **{key: (key,) for key in ("max_rise", "max_fall", "flood_flow", "min_flow", "min_storage", "max_storage")},
}

Place = tuple[LimitType, str]  # A type of limit at an element.


@dataclass(frozen=True, eq=False)
class Spot:
    """A limit at one element in one step, and the members in which it matters.

    A harm `is_broken` if the plan already breaks the limit there, or floods in any step, in most of those members.
    """

    type: LimitType
    element: str
    step: int
    members: Flags
    is_broken: bool = False

    @property
    def name(self) -> str:
        return self.type.label if self.type.named else f"{self.element}.{self.type.label}"

    @property
    def has_bound(self) -> bool:
        """Whether the case could give more of it. The worth of the others is that of more water in the lake."""
        return self.type.unit != "hm3" or (self.type.measure != "horizon" and bool(self.type.kind))


@dataclass(frozen=True, eq=False)
class Side:
    """What a release that is larger, or smaller, `by` some m3/s would lose, and the worst harm that it would add.

    The loss is None where the harm is to a limit that comes before money. Where the change would gain, but the strategy
    steers away from it, nothing is lost: `forgone` is that gain, given up for the sake of `steering`.
    """

    by: float
    loss: float | None
    harm: Spot | None
    forgone: float = 0.0
    steering: Literal["steadiness", "freeboard"] | None = None

    @property
    def is_free(self) -> bool:
        return self.loss is not None and abs(self.loss) + self.forgone < NO_LOSS * self.by


@dataclass(frozen=True, eq=False)
class Binding:
    """`worth` is that of one more unit of the limit. A side is None where the release cannot move that way.

    `others` are limits of other types that the release meets just as closely. With `same_units`, every figure holds
    with the same units running. `is_dry` says that the lake has nothing to release, and `is_wanted` that a limit below
    it is short of water. Where the release `was_nudged` neither way, there are no sides. `rows` say what the tables of
    those limits give, and why.
    """

    spot: Spot | None
    worth: float | None
    more: Side | None
    less: Side | None
    others: tuple[Spot, ...] = ()
    same_units: bool = False
    is_dry: bool = False
    is_wanted: bool = False
    was_nudged: bool = True
    rows: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class _Nudged:
    """All that is kept of a nudged plan, which is large: its side, and the `quantities` that limits measure."""

    side: Side
    quantities: list[Floats]


def binding_limit(optimizer: Optimizer, optimum: Optimum, lake: str, water_values: Mapping[str, float]) -> Binding:
    """Find what sets the lake's first release, and what another would lose."""
    instance, row = optimum.instance, optimum.instance.river.rows[lake]
    release = float(optimum.orders["release"][0, row, 0])
    nudges = (nudge_of(instance, row, _highest(optimum, lake) - release), -nudge_of(instance, row, release))
    changes = {by: change for by in nudges if by and (change := _nudged(optimizer, optimum, row, release, by))}
    if not (spots := _at_the_gates(optimum, lake)) and nudges[1]:
        spots = _own_first(optimum, changes, lake) if changes else []
        spots = spots or (_held_by_units(optimum) if len(changes) < len(nudges) else [])
    spot = spots[0] if spots else None
    worth = _worth(optimizer, optimum, spot, nudge_of(instance, row), water_values) if spot else None
    more, less = (changes[by].side if by in changes else None for by in nudges)
    trace = optimum.replay.trace
    is_dry = bool((trace["storage"][:, row, 0] / instance.grid.volumes[0] + trace["flow"][:, row, 0] <= TRICKLE).all())
    wanted = not nudges[1] and _is_short_below(optimum, lake)
    rows = _rows_of(optimum, *spots, *(side.harm for side in (more, less) if side))
    return Binding(spot, worth, more, less, tuple(spots[1:]), bool(instance.commitment), is_dry, wanted, rows=rows)


def nearest_limit(optimum: Optimum, lake: str) -> Binding:
    """With no new plan: a limit that the first release just meets on its way to the next lake, and its dual."""
    river, row = optimum.instance.river, optimum.instance.river.rows[lake]
    arrivals = {name: river.lags[name] for name in river.below(lake, past_lakes=False)} | {lake: 0}
    steps = np.arange(len(optimum.instance.grid.volumes))
    met = {
        place: (_meets(quantity, bound, error) & (steps == arrivals[place[1]])).astype(float)
        for place, bound, quantity, error in _limited_quantities(optimum, arrivals)
        if place[1] in arrivals and optimum.orders["release"][0, row, 0] > TRICKLE
    }
    spot = next(iter(_at_the_gates(optimum, lake)), None) or (
        _largest(met, optimum.instance.weights, 0) if met else None
    )
    worth = (_dual(optimum, spot) or None) if spot else None
    return Binding(spot, worth, None, None, was_nudged=False, rows=_rows_of(optimum, spot))


def _rows_of(optimum: Optimum, *spots: Spot | None) -> tuple[str, ...]:
    """Each table speaks once, for the first spot of its limit."""
    tabled, rows = {(limit.type, limit.element): limit for limit in optimum.instance.river.table_limits}, []
    for spot in filter(None, spots):
        if limit := tabled.pop((spot.type, spot.element), None):
            rows.append(row_in_words(optimum.replay.trace, limit, spot.step, spot.members))
    return tuple(rows)


def _highest(optimum: Optimum, lake: str) -> float:
    """The most that the lake can release in the first step. In a long step its outlets are read within the step."""
    row, outlets = optimum.instance.river.rows[lake], optimum.instance.river.reservoirs[lake].outlet_curve
    by_curve = np.max(outlets(optimum.replay.trace["outlet_storage"][:, row, 0])) if outlets else np.inf
    return float(min(optimum.instance.conditions["max_release"][row, 0], by_curve))


def _at_the_gates(optimum: Optimum, lake: str) -> list[Spot]:
    """The limit of a release that is fixed, or that cannot be any larger."""
    instance, row, highest = optimum.instance, optimum.instance.river.rows[lake], _highest(optimum, lake)
    if _is_fixed(optimum, row):
        each = TYPE_OF["fixed_release"]
    elif nudge_of(instance, row, highest - optimum.orders["release"][0, row, 0]):
        return []
    else:
        each = TYPE_OF["max_release"] if highest == instance.conditions["max_release"][row, 0] else _OUTLETS
    return [Spot(each, lake, 0, np.ones(len(instance.weights), dtype=bool))]


def _own_first(optimum: Optimum, changes: Mapping[float, _Nudged], lake: str) -> list[Spot]:
    """Among limits that tie, lead with those that the lake's own water meets.

    Where the release can move either way for nothing, the others differ only because equal plans were drawn.
    """
    reached = {lake, *optimum.instance.river.below(lake)}
    spots = _corners(optimum, changes)
    own = [spot for spot in spots if spot.type.named or spot.element in reached]
    is_free = sum(change.side.is_free for change in changes.values()) == 2
    return own if is_free else own + [spot for spot in spots if spot not in own]


def _is_short_below(optimum: Optimum, lake: str) -> bool:
    below = optimum.instance.river.below(lake)
    return any(
        (amounts > TRICKLE).any()
        for limit, amounts in optimum.replay.breaches.items()
        if limit.element in below and BELOW in limit.type.sides
    )


def _is_fixed(optimum: Optimum, row: int) -> bool:
    return bool(np.isfinite(optimum.instance.conditions["fixed_release"][row, 0]))


def _nudged(optimizer: Optimizer, optimum: Optimum, row: int, release: float, by: float) -> _Nudged | None:
    """The plan with another first release, or None if the same units could not run with it."""
    try:
        change = with_release(optimizer, optimum, row, max(release + by, 0.0))
    except InfeasibleError:
        if not optimum.instance.commitment:
            raise
        return None
    before, after = optimum.replay.trace, change.after.replay.trace
    if optimum.instance.commitment and not np.array_equal(after["running"], before["running"]):
        return None
    quantities = [quantity for _, _, quantity, _ in _limited_quantities(change.after)]
    return _Nudged(_side(change, abs(by), may_gain=_is_fixed(optimum, row)), quantities)


def _held_by_units(optimum: Optimum) -> list[Spot]:
    """Where running units come nearest to their least flow."""
    rooms = {place: np.nan_to_num(flow - least, nan=np.inf) for place, least, flow, _ in _unit_ranges(optimum)}
    rooms = {place: room for place, room in rooms.items() if place[0] is _UNITS_LEAST}
    nearest = min((room.min() for room in rooms.values()), default=np.inf)
    held = {place: (room <= nearest + TRICKLE).astype(float) for place, room in rooms.items()}
    return list(filter(None, [_largest(held, optimum.instance.weights, 0.0)])) if nearest < np.inf else []


def _unit_ranges(optimum: Optimum) -> Iterator[tuple[Place, Floats, Floats, float]]:
    """The least and the most that each plant's running units can turbine, where any run."""
    river, trace = optimum.instance.river, optimum.replay.trace
    for plant, groups in river.units_of.items():
        running = trace["running"][:, [river.rows[name] for name in groups]]
        running[..., optimum.instance.steps :] = 0.0
        for each in (_UNITS_LEAST, _UNITS_MOST):
            bound = np.array([getattr(group.kind, each.key) for group in groups.values()]) @ running
            yield (each, plant), np.where(bound > 0, bound, np.nan), trace["turbined"][:, river.rows[plant]], 1e-6


def _side(change: Change, by: float, *, may_gain: bool) -> Side:
    """A free release is the best that was found, so another gains only by rounding, or against what steers the plan."""
    loss, harm = change.loss, harm_of(change, by)
    if loss is None or loss >= 0 or may_gain:
        return Side(by, loss, harm)
    unease, crowding = (change.rise_in(form) for form in ("unease", "crowding"))
    if unease < -loss / 2:
        return Side(by, 0.0, harm)
    return Side(by, 0.0, harm, -loss, "freeboard" if crowding > unease / 2 else "steadiness")


def harm_of(change: Change, size: float) -> Spot | None:
    """The gravest harm that a change of about `size` m3/s adds. Where it worsens a rank, the harm is to that rank."""
    before, after, weights = _harms(change.before), _harms(change.after), change.before.instance.weights
    if change.raises_peak:
        peaks = {
            place: (before[place], after[place]) for limit in change.limits if (place := (limit.type, limit.element))
        }
        rises = {(_PEAK, point): new - old.max(axis=1, keepdims=True) for (_, point), (old, new) in peaks.items()}
        return _largest(rises, weights, 0.0)
    places = [(limit.type, limit.element) for limit in change.limits] or list(before)
    for each in dict.fromkeys(each for each, _ in places):
        added = {place: after[place] - before[place] for place in places if place[0] is each}
        floor = 0.0 if change.limits else TRICKLE * size
        if sum(weights @ amounts.sum(axis=1) for amounts in added.values()) > floor and (
            spot := _largest(added, weights, floor)
        ):
            broken = before[each, spot.element][spot.members] > TRICKLE
            already = broken.any(axis=1) if each.kind == "flood" else broken[:, spot.step]
            return replace(spot, is_broken=bool(already.mean() >= 0.5))
    return None


def _harms(optimum: Optimum) -> dict[Place, Floats]:
    """Each harm `[member, step]`, the gravest first."""
    river, run = optimum.instance.river, optimum.replay
    cut = (run.trace.ordered("release") - run.trace["release"]) * (run.trace["storage"] <= 0)
    cuts = {(TYPE_OF["empty"], lake): cut[:, river.rows[lake]] for lake in river.reservoirs}
    spills = {(_SPILL, plant): run.trace["spill"][:, river.rows[plant]] for plant in river.plants}
    sales = {(_SALE, river.machines[0]): np.abs(imbalance(run.trace))} if river.sells else {}
    return cuts | {(limit.type, limit.element): amounts for limit, amounts in run.breaches.items()} | sales | spills


def _corners(optimum: Optimum, changes: Mapping[float, _Nudged]) -> list[Spot]:
    """The limits whose quantities are at them, and move most with the release: the largest, and any that tie."""
    moves: dict[LimitType, dict[Place, Floats]] = {}
    nudged = (change.quantities for change in changes.values())
    for (place, limit, quantity, error), *others in zip(_limited_quantities(optimum), *nudged, strict=True):
        at_limit = _meets(quantity, limit, error)
        moved = np.max([np.abs((other - quantity) / by) for by, other in zip(changes, others, strict=True)], axis=0)
        moves.setdefault(place[0], {})[place] = np.where(at_limit, moved, 0.0)
    weights = optimum.instance.weights
    sizes = {each: max((weights @ moved).max() for moved in places.values()) for each, places in moves.items()}
    most = max(sizes.values())
    tied = sorted((each for each in moves if sizes[each] >= 0.99 * most), key=lambda t: sizes[t] < most * (1 - 1e-6))
    return list(filter(None, (_largest(moves[each], weights, 1e-3) for each in tied)))


def _limited_quantities(
    optimum: Optimum, at: Collection[str] | None = None
) -> Iterator[tuple[Place, Floats, Floats, float]]:
    """Each limit that can set a release, with its bound and its quantity in m3/s, and how closely they can meet."""
    instance, trace = optimum.instance, optimum.replay.trace
    river, volumes, last = instance.river, instance.grid.volumes, instance.steps - 1
    at = river.elements if at is None else at
    if river.sells and river.plants:
        rate, sold = min(river.rated_power.values()), sold_range(trace.situation)[1]
        yield (_SALE, river.machines[0]), sold / rate, net_output(trace) / rate, 1e-4
    for limit in river.limits:
        if limit.element not in at or not limit.type.sets or limit.key == "fixed_release":
            continue
        per_m3s = volumes / limit.water(instance.grid)
        curved = limit.type.unit == "MW" and not river.is_linear  # The program's power is then a chord's.
        bound, quantity = bounds(trace, limit) / per_m3s, measured(trace, limit) / per_m3s
        if limit.lookup and limit.lookup.side == BELOW:
            bound = np.where(bound == 0, np.nan, bound)  # A row that asks for nothing sets nothing.
        # What passes a physical limit goes another way. Without that, a limit that another lake keeps full seems idle.
        passed = limit.type.beyond or ("spill" if Plant in limit.type.on else None)
        quantity = quantity + trace[passed][:, limit.row] if passed else quantity
        yield (limit.type, limit.element), bound, quantity, 2e-3 if curved else 1e-6
    yield from _unit_ranges(optimum)
    for lake, (storages, _) in instance.terminal.items():
        if lake in at and len(steps := storages[:-1]):
            held, nearest = np.full((2, len(instance.weights), len(volumes)), np.nan)
            held[:, last] = trace["storage"][:, river.rows[lake], -1]
            nearest[:, last] = steps[np.abs(held[:, last, np.newaxis] - steps).argmin(axis=1)]
            yield (_VALUE_STEP, lake), nearest / volumes, held / volumes, 1e-6


def _meets(quantity: Floats, bound: Floats, error: float) -> Flags:
    return np.asarray(np.abs(quantity - bound) <= error * (1 + np.abs(quantity)))


def _largest(amounts: Mapping[Place, Floats], weights: Floats, floor: float) -> Spot | None:
    """Where the weighted amount is largest; among equals, the earliest step."""
    moved = np.array([np.where(amount > floor, amount, 0.0) for amount in amounts.values()])
    mean = weights @ moved
    if not mean.any():
        return None
    step, number = np.argwhere(mean.max() * (1 - 1e-6) <= mean.T)[0]
    each, element = list(amounts)[number]
    return Spot(each, element, int(step), moved[number, :, step] > 0)


def _worth(
    optimizer: Optimizer, optimum: Optimum, spot: Spot, nudge: float, water_values: Mapping[str, float]
) -> float | None:
    """Money for one more m3/s, MW or hm3 of the limit in that step, where that can be said."""
    river = optimum.instance.river
    if spot.type in (_UNITS_LEAST, _UNITS_MOST, _SALE):
        return None
    if not spot.has_bound:
        return water_values[spot.element]
    if spot.type.beyond:
        return capacity_value(optimum, spot.element)
    if spot.type.key in ("fixed_release", "outlet_curve"):
        return _dual(optimum, spot)
    limit = next(limit for limit in river.limits if (limit.type, limit.element) == (spot.type, spot.element))
    grid = optimum.instance.grid
    more = (nudge or TRICKLE) * float((grid.volumes / limit.water(grid))[spot.step])
    return limit_value(optimizer, optimum, limit, spot.step, more)


def _dual(optimum: Optimum, spot: Spot) -> float | None:
    """The worth of one more unit of the limit by the duals, where its bound is a Param of its own."""
    if spot.type is _OUTLETS and optimum.instance.grid.sizes[0] > 1:
        return None
    duals = (optimum.marginal(param) for param in _PARAMS.get(spot.type.key, ()))
    own = [worth[:, optimum.instance.river.rows[spot.element], spot.step].sum() for worth in duals if worth is not None]
    return float(sum(own)) if own else None
