"""Every limit that a case can set, as data.

The program's rows, the simulator's breaches, the penalties, violations, reasons, tables and charts all loop over these.
A new limit is one entry in `LIMIT_TYPES`, and its key in `elements.py`.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from typing import Any, Literal, SupportsIndex

import numpy as np

from sohopy.system.arrays import Floats
from sohopy.system.priorities import MONEY, SHARE, priority_of
from sohopy.system.river.elements import Element, Plant, Point, Pump, Reservoir, UnitGroup
from sohopy.system.river.lookups import Lookup, terms_read
from sohopy.system.river.named_limits import TOTALS, NamedLimit, Terms
from sohopy.system.river.tables import Table
from sohopy.system.river.works import QUANTITIES, column_of
from sohopy.system.time.grid import Grid
from sohopy.system.units import MW_PER_M3S_AND_M

ABOVE, BELOW = 1, -1

# A quantity is measured in each step, as its change from the step before, in the last step alone, or over periods.
Measure = Literal["step", "change", "horizon", "period"]


@dataclass(frozen=True, eq=False)
class LimitType:
    """One key of the case file that bounds a quantity.

    Attributes
    ----------
    on
        The quantity that it measures on each class of element, times `weight`.
    sides
        The sides on which it can be broken, each with the name of the program's variable for that breach.
    kind
        The penalty for a breach. A physical limit has none, since a work enforces it.
    by_work
        A work has the variable for the breach already, so the limit needs no row.
    beyond
        The flow that passes the limit, where the quantity itself cannot.
    level_key
        The key that gives the same limit as a level.
    implied_by
        The keys that bring about a limit of zero which has no key of its own.
    sets, harm, happens
        The phrases for a release that just meets it, for one that would break it, and for a breach.
    named
        The name and the unit of the `[limits]` table that it comes from, if it does.
    """

    key: str
    on: Mapping[type[Element], str]
    sides: Mapping[int, str]
    kind: str | None = None
    measure: Measure = "step"
    weight: float = 1.0
    by_work: bool = False
    beyond: str | None = None
    level_key: str | None = None
    implied_by: tuple[str, ...] = ()
    sets: str | None = None
    harm: str = "break the {key} at {element}"
    happens: str = "{element} breaks its {key}"
    named: tuple[str, str] | None = None

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        """Types are compared by identity, so an entry of the table must reach another process as that entry."""
        return (_listed, (self.key,)) if TYPE_OF.get(self.key) is self else super().__reduce_ex__(protocol)

    @property
    def label(self) -> str:
        """The word by which results name it."""
        return self.named[0] if self.named else self.key

    @property
    def quantity(self) -> str:
        """The first of the quantities that it measures. They all have one unit."""
        return next(iter(self.on.values()))

    @property
    def unit(self) -> str:
        return self.named[1] if self.named else QUANTITIES[self.quantity].unit

    @property
    def has_rows(self) -> bool:
        """Whether it is a soft limit that the program has to measure for itself."""
        return self.kind is not None and not self.by_work

    @property
    def gravity(self) -> int:
        """Its row in the table of priorities, from 0 for the gravest."""
        return priority_of(self.kind or MONEY)

    @property
    def column(self) -> str | None:
        """How its column ends in the table of limits, if that shows it."""
        shown = self.measure != "change" and not self.implied_by and self.sets != _AS_FIXED
        shown = shown and self.kind != SHARE
        return column_of(self.key.rpartition(".")[2], self.unit) if shown else None


_STORAGE: Mapping[type[Element], str] = {Reservoir: "storage"}
_RELEASE: Mapping[type[Element], str] = {Reservoir: "release"}
_RAMPED: Mapping[type[Element], str] = {Reservoir: "release", Point: "flow"}
_LEVEL: Mapping[type[Element], str] = {Reservoir: "level"}
_USES_ALL = "uses all of the {key} at {element}"
_AS_FIXED = "is fixed"

# fmt: off
# Where several limits set a release together, its reason names the earliest of them first.
LIMIT_TYPES = (
    LimitType("flood_flow", {Point: "flow"}, {ABOVE: "flood"}, "flood",
        sets="brings {element} just to its {key}", harm="flood {element}", happens="{element} floods"),
    LimitType("min_flow", {Point: "flow"}, {BELOW: "shortage"}, "shortage",
        sets="just meets the {key} at {element}", harm="miss the {key} at {element}",
        happens="{element} falls below its {key}"),
    LimitType("withdrawal", {Reservoir: "withdrawn", Point: "withdrawn"}, {BELOW: "unserved"}, "shortage", by_work=True,
        harm="miss the {key} at {element}", happens="{element} falls short of its {key}"),
    LimitType("max_flow", {Plant: "turbined"}, {ABOVE: ""}, sets="runs the turbines of {element} at their {key}"),
    LimitType("max_power", {Plant: "power"}, {ABOVE: ""}, sets="brings {element} just to its {key}"),
    LimitType("max_storage", _STORAGE, {ABOVE: "above"}, "storage", level_key="max_level",
        sets="holds {element} just at its {key}", harm="take {element} {further}above its {key}",
        happens="{element} rises above its {key}"),
    LimitType("min_storage", _STORAGE, {BELOW: "below"}, "storage", level_key="min_level",
        sets="draws {element} just to its {key}", harm="draw {element} {further}below its {key}",
        happens="{element} falls below its {key}"),
    LimitType("capacity", _STORAGE, {ABOVE: "overflow"}, "overflow", by_work=True, beyond="overflow",
        sets="fills {element} just to its {key}", harm="overflow {element}", happens="{element} overflows"),
    LimitType("deficit", {Element: "deficit"}, {ABOVE: "deficit"}, "overflow", by_work=True,
        implied_by=("inflow", "evaporation"), harm="leave {element} short of water",
        happens="{element} runs short of water"),
    LimitType("empty", _STORAGE, {BELOW: ""}, implied_by=("capacity",),
        sets="just empties {element}", harm="run {element} dry"),
    LimitType("max_release", _RELEASE, {ABOVE: ""}, sets="takes {element} to its {key}"),
    LimitType("fixed_release", _RELEASE, {ABOVE: "", BELOW: ""}, sets=_AS_FIXED),
    LimitType("max_rise", _RAMPED, {ABOVE: "rise"}, "ramp", "change", sets=_USES_ALL),
    LimitType("max_fall", _RAMPED, {ABOVE: "fall"}, "ramp", "change", -1.0, sets=_USES_ALL),
    LimitType("max_level_rise", _LEVEL, {ABOVE: "level_rise"}, "ramp", "change", sets=_USES_ALL),
    LimitType("max_level_fall", _LEVEL, {ABOVE: "level_fall"}, "ramp", "change", -1.0, sets=_USES_ALL),
    LimitType("min_up", {UnitGroup: "stopped_early"}, {ABOVE: "stopped_early"}, "ramp", by_work=True,
        implied_by=("hours_up",), harm="stop one of {element} too soon", happens="one of {element} stops too soon"),
    LimitType("target_storage", _STORAGE, {ABOVE: "over_target", BELOW: "under_target"}, "target", "horizon",
        level_key="target_level", sets="brings {element} to its {key}", harm="miss the {key} at {element}",
        happens="{element} misses its {key}"),
)
# fmt: on
TYPE_OF = {key: each for each in LIMIT_TYPES for key in (each.key, each.level_key) if key}
_STAGE = "flood_stage_"
_NAMED = LimitType(
    "",
    {Element: "sum"},
    {},
    "shortage",
    sets='just meets the limit "{key}"',
    harm='break the limit "{key}"',
    happens='the limit "{key}" is broken',
)
_SHARE_PHRASES = {
    ABOVE: ('uses all of this plan\'s share of the limit "{key}"', 'leave less of the limit "{key}" for later'),
    BELOW: ('just makes this plan\'s share of the limit "{key}"', 'leave more of the limit "{key}" for later'),
}
SIDES = {"max": ABOVE, "min": BELOW}


@cache
def type_of(word: str) -> LimitType:
    """Find the type of limit that a result names by that word. Any other word names one of the case's `[limits]`."""
    if word in TYPE_OF:
        return TYPE_OF[word]
    if word.startswith(_STAGE):
        phrases = "brings {element} just to its {key}", "take {element} above its {key}"
        return LimitType(word, {Point: "flow"}, {ABOVE: f"above_{word}"}, "flood", sets=phrases[0], harm=phrases[1])
    return replace(_NAMED, key=word, sides={SIDES.get(word, ABOVE): word})


def in_words(key: str) -> str:
    """Write a key of the case file for prose: "max_storage" as "maximum storage". A user's own name stays as it is."""
    if key not in TYPE_OF and not key.startswith(_STAGE):
        return key
    return " ".join(
        {"max": "maximum", "min": "minimum", "up": "running time"}.get(word, word) for word in key.split("_")
    )


def quantities_of(word: str) -> Collection[str]:
    """The quantities that the limit of that name can bound."""
    return ("level",) if word == type_of(word).level_key else type_of(word).on.values()


@dataclass(frozen=True, eq=False)
class Limit:
    """One limit of a river. It bounds the sum of `terms`, and its bound in each step is `conditions[key][row]`.

    Attributes
    ----------
    name
        What `[penalties]` calls it, such as "river.min_flow" or "licence". A flood stage has its flood_flow's name.
    flow, volume
        The water that one unit of the sum stands for, in m3/s and in hm3. By that a penalty per hm3 applies to it.
    factor
        What its breach adds, as a multiple of the penalty under its name.
    penalty
        Its own price for one unit of breach in a step or period, if it has one.
    lookup
        Its table, if it has one. Then `simulation.tables.bounds` has the bound, and the conditions only a first guess.
    """

    type: LimitType
    name: str
    element: str
    row: int
    terms: Terms
    flow: float
    volume: float
    factor: float = 1.0
    penalty: float | None = None
    lookup: Lookup | None = None

    @property
    def key(self) -> str:
        return self.type.key

    @property
    def calendar_key(self) -> str:
        """The condition `[curve, step]` that says how much each curve of its table counts."""
        return f"{self.key}[{self.row}].calendar"

    @property
    def reading_key(self) -> str:
        """The condition `[1, step]` that holds what its table reads of a series or a forecast, or else NaN."""
        return f"{self.key}[{self.row}].reading"

    @property
    def is_stage(self) -> bool:
        """Whether it only raises the price of another limit's breach."""
        return self.key.startswith(_STAGE)

    @property
    def is_share(self) -> bool:
        """Whether it only steers a plan to its share of another limit's period."""
        return self.type.kind == SHARE

    @property
    def owner(self) -> str:
        """The name with which its columns begin."""
        return self.name if self.type.named else self.element

    def water(self, grid: Grid) -> Floats:
        """The hm3 that one unit of its breach stands for, in each step."""
        return np.maximum(self.flow * grid.volumes, self.volume)


def limits_of(elements: Mapping[str, Element], named: Mapping[str, NamedLimit]) -> tuple[Limit, ...]:
    """List a river's limits: those of its elements in the order of `LIMIT_TYPES`, flood stages, and `[limits]`."""
    own = [
        Limit(each, f"{name}.{each.key}", name, row, ((name, quantity, each.weight),), *_water_in(element, quantity))
        for each in LIMIT_TYPES
        for row, (name, element) in enumerate(elements.items())
        for owner, quantity in each.on.items()
        if isinstance(element, owner)
        and any(vars(element).get(key or "") for key in each.implied_by or (each.key, each.level_key))
    ]
    own = [_with_table(limit, vars(elements[limit.element]), elements, named) for limit in own]
    stages = (stage for limit in own if limit.type.kind == "flood" for stage in _stages(limit, elements[limit.element]))
    sums = (limit for number, name in enumerate(named) for limit in _sides(number, name, elements, named))
    return (*own, *stages, *sums)


def _with_table(
    limit: Limit, keys: Mapping[str, Any], elements: Mapping[str, Element], named: Mapping[str, NamedLimit]
) -> Limit:
    """Give a limit its table, if it has one among those `keys` of the case file."""
    levels = keys.get(limit.type.level_key or "")
    if not isinstance(table := levels or keys.get(limit.key.rpartition(".")[2]), Table):
        return limit
    storage_at = keys["level_curve"].inverse() if levels else None
    return replace(limit, lookup=Lookup(table, terms_read(table, elements, named), sum(limit.type.sides), storage_at))


def _listed(key: str) -> LimitType:
    return TYPE_OF[key]


def stage_key(number: int) -> str:
    return f"{_STAGE}{number}"


def _stages(flood: Limit, point: Element) -> Iterator[Limit]:
    """Each stage adds the step from the multiple below it to its own."""
    stages = [(0.0, 1.0), *vars(point)["flood_stages"]]
    for number, ((_, below), (flow, own)) in enumerate(pairwise(stages), start=1):
        is_passed = flood.lookup and flow < flood.lookup.table.levels().max()
        lookup = replace(flood.lookup, least=flow) if flood.lookup and is_passed else None
        yield replace(flood, type=type_of(stage_key(number)), factor=own - below, lookup=lookup)


def _sides(number: int, name: str, elements: Mapping[str, Element], named: Mapping[str, NamedLimit]) -> Iterator[Limit]:
    """A `[limits]` table is a limit for its max and one for its min. They stand at the element of its first term."""
    table = named[name]
    element, quantity, _ = table.sum[0]
    steered = [term for term in table.sum if term[1] != "inflow"] or table.sum
    waters = [np.divide(_water_in(elements[at], q, bool(table.over)), abs(weight)) for at, q, weight in steered]
    flow, volume = np.max(waters, axis=0).tolist()
    for word, side in SIDES.items():
        if getattr(table, word):
            each = replace(
                _NAMED,
                key=f"limits.{name}.{word}",
                on={Element: quantity},
                sides={side: f"limit_{number}_{word}"},
                measure="period" if table.over else "step",
                named=(f"limits.{name}" if name in TYPE_OF or name.startswith(_STAGE) else name, table.unit),
            )
            row = list(elements).index(element)
            limit = Limit(each, name, element, row, table.sum, flow, volume, penalty=table.penalty)
            yield _with_table(limit, vars(table), elements, named)
            if table.over:
                yield _share_of(limit)


def _share_of(limit: Limit) -> Limit:
    ((side, breach),) = limit.type.sides.items()
    sets, harm = _SHARE_PHRASES[side]
    each = replace(
        limit.type, key=f"{limit.key}_{SHARE}", sides={side: f"{breach}_pace"}, kind=SHARE, sets=sets, harm=harm
    )
    return replace(limit, type=each, penalty=None)


def _water_in(element: Element, quantity: str, over_period: bool = False) -> tuple[float, float]:
    """The m3/s or the hm3 that one unit of a quantity stands for. A metre of level counts where the lake is widest."""
    keys, unit = vars(element), QUANTITIES[quantity].unit
    unit = TOTALS[unit] if over_period else unit
    if unit == "m":
        return 0.0, float(max(np.diff(keys["level_curve"].x) / np.diff(keys["level_curve"].y)))
    if isinstance(element, UnitGroup):
        return element.kind.max_flow, 0.0
    if unit in ("MW", "MWh") and isinstance(element, Plant | Pump):
        is_pump = isinstance(element, Pump)
        flow = 1 / (
            MW_PER_M3S_AND_M * element.head * (1 / keys["efficiency"] if is_pump else max(keys["efficiency"].y))
        )
        return (flow, 0.0) if unit == "MW" else (0.0, flow * 3600 / 1e6)
    return (0.0, 1.0) if unit == "hm3" else (1.0, 0.0)


def soft_types(quantity: str, side: int, measure: Measure = "step") -> list[LimitType]:
    """List the types of soft limit that keep a quantity, or its change, from going too far to that side."""
    alike = (each for each in LIMIT_TYPES if each.has_rows and each.measure == measure and quantity in each.on.values())
    return [each for each in alike if side * each.weight in each.sides]
