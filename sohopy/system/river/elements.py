"""The elements of a river, as the case file gives them."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import AfterValidator, Field, PlainValidator, TypeAdapter

from sohopy.system.arrays import Floats
from sohopy.system.curves import Curve, WaterValue, curve_parser, parse_water_value
from sohopy.system.river.routing import Muskingum
from sohopy.system.river.tables import Bound, bound_parser
from sohopy.system.settings import Settings
from sohopy.system.time.clock import DAY, HOUR, MAX_HORIZON, Period, parse_length, parse_time
from sohopy.system.time.periods import is_day
from sohopy.system.time.schedules import (
    Schedule,
    Timetable,
    amount_parser,
    names_series,
    parse_timetable,
    schedule_parser,
)
from sohopy.system.units import MW_PER_M3S_AND_M

MAX_KINDS = 50
MAX_DIVERSIONS = 10
# The quantities that the diversions in a list carry. A diversion on its own carries "diverted".
NUMBERED_DIVERSIONS = tuple(f"diverted_{number}" for number in range(1, MAX_DIVERSIONS + 1))
FixedReleases = tuple[tuple[Period, float], ...]


def _or_name(parse: Callable[[Any], Any]) -> PlainValidator:
    return PlainValidator(lambda value: value if names_series(value) else parse(value))


def _flows(value: Any) -> tuple[float, ...]:
    if not isinstance(value, list | tuple):
        raise ValueError("give a list of flows, oldest first, or the name of an observed series.")
    return tuple(map(amount_parser("m3/s"), value))


def _positive(value: float) -> float:
    if value <= 0:
        raise ValueError(f"{value:g} is not above zero. Give a positive number.")
    return value


def _fraction(curve: Curve) -> Curve:
    if min(curve.y) < 0 or not 0 < max(curve.y) <= 1:
        raise ValueError("an efficiency lies above 0 and at most at 1. Write 0.9 for 90%.")
    return curve


def _share(value: float) -> float:
    return _fraction(Curve((0.0,), (value,))).y[0]


def _parse_hours(value: Any) -> float:
    if not isinstance(length := parse_length(value), pd.Timedelta):
        raise ValueError(f'{value!r:.60} is not a length of time above zero. Write "45min", "3h" or "2d".')
    return float(length / HOUR)


def _parse_flood_stages(value: Any) -> tuple[tuple[float, float], ...]:
    if not isinstance(value, list | tuple):
        raise ValueError("give each stage's flow and its multiple of the flood penalty, as [[300.0, 2.0]].")
    stages = curve_parser("m3/s", "")(value)
    if stages.y[0] < 1:
        raise ValueError(f"a stage cannot cost less than the flood below it (found {stages.y[0]:g}). Give 1 or more.")
    return tuple(zip(stages.x, stages.y, strict=True))


def parse_fixed_releases(value: Any) -> FixedReleases:
    """{date: m3/s}. A date fixes every step of that day; a date with a time fixes one step."""
    if not isinstance(value, Mapping):
        raise ValueError("give the dates and their releases, as { 2024-03-01 = 120.0 }.")
    return tuple((parse_steps(key), amount_parser("m3/s")(release)) for key, release in value.items())


def parse_steps(when: Any) -> Period:
    """A date means every step of that day, and a date with a time means one step."""
    first = parse_time(when)
    if not is_day(when):
        return Period(first, first)
    return Period(first, parse_time((pd.Timestamp(when) + DAY).date()) - pd.Timedelta(seconds=1))


Flow = Annotated[Schedule, PlainValidator(schedule_parser("m3/s"))]
FlowLimit = Annotated[Bound, PlainValidator(bound_parser("m3/s"))]
Volume = Annotated[Bound, PlainValidator(bound_parser("hm3"))]
Level = Annotated[Bound, PlainValidator(bound_parser("m", signed=True))]
Price = Annotated[Schedule, PlainValidator(schedule_parser("", signed=True))]
Height = Annotated[Bound, PlainValidator(bound_parser("m"))]
LastFlow = Annotated[float | str, _or_name(amount_parser("m3/s"))]
Efficiency = Annotated[Curve, PlainValidator(curve_parser("m3/s", "", rising=False)), AfterValidator(_fraction)]
WaterValues = Annotated[Timetable[WaterValue], PlainValidator(lambda value: parse_timetable(value, parse_water_value))]


class Route(Settings):
    """Where water goes, how long it takes, and what is already on its way."""

    to: str | None = None
    delay: float = Field(0.0, ge=0, le=MAX_HORIZON, strict=True)
    muskingum: Muskingum | None = None
    in_transit: Annotated[tuple[float, ...] | str, _or_name(_flows)] | None = None


class Diversion(Route):
    """A part of an element's outflow that the plan may send another way."""

    max_flow: Flow | None = None


def _parse_diversions(value: Any) -> Diversion | tuple[Diversion, ...] | None:
    if not isinstance(value, list | tuple):
        return Diversion.model_validate(value)
    if len(value) > MAX_DIVERSIONS:
        raise ValueError(f"an element has at most {MAX_DIVERSIONS} diversions. Move the rest to a point below it.")
    return TypeAdapter(tuple[Diversion, ...]).validate_python(value) or None


def _parse_spill_route(value: Any) -> Route | str:
    if not isinstance(value, str | Mapping):
        raise ValueError('give the name of an element in quotes, or a table such as { to = "town", delay = 1 }.')
    return value if isinstance(value, str) else Route.model_validate(value)


def max_flow_key(diversion: str) -> str:
    """Name the condition that holds the max_flow of the diversions that carry that quantity."""
    return diversion.replace("diverted", "max_diversion")


class Element(Route):
    display_name: str | None = Field(None, min_length=1, max_length=80)
    inflow: str | None = None
    diversion: Annotated[Diversion | tuple[Diversion, ...] | None, PlainValidator(_parse_diversions)] = None

    @property
    def diversions(self) -> dict[str, Diversion]:
        """Each diversion by the quantity that it carries, in the order in which they are served."""
        given = self.diversion if isinstance(self.diversion, tuple) else (self.diversion,) if self.diversion else ()
        return dict(zip(NUMBERED_DIVERSIONS if len(given) > 1 else ["diverted"], given, strict=False))

    @property
    def routes(self) -> dict[str, Route]:
        """The ways out of the element, by the quantity that each carries."""
        return {"outflow": self, **self.diversions}

    def prefix_of(self, carried: str) -> str:
        """What stands before the keys of a route in the case file, such as "diversion[2]."."""
        if carried in self.diversions and isinstance(self.diversion, tuple):
            return f"diversion[{list(self.diversions).index(carried) + 1}]."
        return {"outflow": "", "diverted": "diversion.", "spilled": "spill_to."}[carried]


class Spilling(Element):
    """A lake or a plant, which has water that it cannot hold or use."""

    spill_to: Annotated[Route | str, PlainValidator(_parse_spill_route)] | None = None

    @property
    def routes(self) -> dict[str, Route]:
        if self.spill_to is None or self.spill_to == self.to:
            return super().routes
        way = Route(to=self.spill_to) if isinstance(self.spill_to, str) else self.spill_to
        return {**super().routes, "spilled": way}


class Reservoir(Spilling):
    capacity: Annotated[float, PlainValidator(amount_parser("hm3")), AfterValidator(_positive)]
    initial_storage: Annotated[float | str, _or_name(amount_parser("hm3"))] | None = None
    initial_level: Annotated[float | str, _or_name(amount_parser("m", signed=True))] | None = None
    min_storage: Volume | None = None
    max_storage: Volume | None = None
    target_storage: Volume | None = None
    min_level: Level | None = None
    max_level: Level | None = None
    target_level: Level | None = None
    level_curve: Annotated[Curve, PlainValidator(curve_parser("hm3", "m"))] | None = None
    max_level_rise: Height | None = None
    max_level_fall: Height | None = None
    max_release: Flow | None = None
    outlet_curve: Annotated[Curve, PlainValidator(curve_parser("hm3", "m3/s"))] | None = None
    spillway_curve: Annotated[Curve, PlainValidator(curve_parser("hm3", "m3/s"))] | None = None
    release_when_full: bool = Field(False, strict=True)
    max_rise: FlowLimit | None = None
    max_fall: FlowLimit | None = None
    initial_release: LastFlow | None = None
    fixed_release: Annotated[FixedReleases, PlainValidator(parse_fixed_releases)] = ()
    withdrawal: FlowLimit | None = None
    evaporation: Annotated[Schedule, PlainValidator(schedule_parser("mm/day", signed=True))] | None = None
    area: Annotated[Curve, PlainValidator(curve_parser("hm3", "km2"))] | None = None
    water_value: WaterValues | None = None
    recorded_release: str | None = None


class Units(Settings):
    """One kind of generating unit. The flows and efficiency are those of one unit. A dated `count` gives outages."""

    name: str | None = None
    count: Annotated[Schedule, PlainValidator(schedule_parser(""))] = Field(1, validate_default=True)
    min_flow: Annotated[float, PlainValidator(amount_parser("m3/s"))] = 0.0
    max_flow: Annotated[float, PlainValidator(amount_parser("m3/s")), AfterValidator(_positive)]
    efficiency: Efficiency | None = None
    start_cost: Annotated[float, PlainValidator(amount_parser(""))] = 0.0
    min_up: Annotated[float, PlainValidator(_parse_hours)] | None = None
    min_down: Annotated[float, PlainValidator(_parse_hours)] | None = None
    running: Annotated[float | str, _or_name(amount_parser(""))] | None = None


class UnitGroup(Element):
    """The units of one kind in a plant. It has a row among the river's elements, but no water of its own."""

    plant: str
    installed: int
    kind: Units
    count: Annotated[Schedule, PlainValidator(lambda count: count)]
    efficiency: Annotated[Curve, PlainValidator(lambda curve: curve)]
    hours_up: float
    hours_down: float

    def __hash__(self) -> int:
        return id(self)


class Plant(Spilling):
    head: Annotated[float, PlainValidator(amount_parser("m")), AfterValidator(_positive)]
    efficiency: Efficiency
    max_flow: Flow | None = None
    max_power: Annotated[Schedule, PlainValidator(schedule_parser("MW"))] | None = None
    forebay: Annotated[float | str, _or_name(amount_parser("m", signed=True))] | None = None
    tailwater: Annotated[Curve | str, _or_name(curve_parser("m3/s", "m"))] | None = None
    price: Price | None = None
    units: Annotated[tuple[Units, ...], Field(min_length=1, max_length=MAX_KINDS)] | None = None

    @property
    def efficiencies(self) -> list[Curve]:
        """That of each kind of unit, or else the plant's own."""
        return [kind.efficiency or self.efficiency for kind in self.units] if self.units else [self.efficiency]

    @property
    def is_linear(self) -> bool:
        """Whether power is simply proportional to the turbined flow, or to that of each unit."""
        return self.forebay is None and all(curve.is_constant for curve in self.efficiencies)

    @property
    def rated_power(self) -> float:
        """MW per m3/s, at its `head` and its best efficiency."""
        return MW_PER_M3S_AND_M * max(max(curve.y) for curve in self.efficiencies) * self.head

    def unit_groups(self, name: str, series: pd.DataFrame) -> dict[str, UnitGroup]:
        """Each kind of unit, named for its place in the case file."""
        kinds = enumerate(zip(self.units or (), self.efficiencies, strict=False), start=1)
        return {
            f"{name}.units[{number}]": UnitGroup(
                plant=name,
                installed=int(kind.count.levels(series).max()),
                kind=kind,
                count=kind.count,
                efficiency=curve,
                hours_up=kind.min_up or 0.0,
                hours_down=kind.min_down or 0.0,
            )
            for number, (kind, curve) in kinds
        }

    @property
    def head_lakes(self) -> tuple[tuple[str, float], ...]:
        """The lakes whose levels set the head, each with the sign by which its level counts."""
        sides = ((self.forebay, 1.0), (self.tailwater, -1.0))
        return tuple((lake, sign) for lake, sign in sides if isinstance(lake, str))

    def head_at(self, flow: ArrayLike) -> Floats:
        """The head at a total outflow, in m, before the levels of `head_lakes` are counted in."""
        top = self.head if self.forebay is None else 0.0 if isinstance(self.forebay, str) else self.forebay
        return top - (self.tailwater(flow) if isinstance(self.tailwater, Curve) else np.zeros(np.shape(flow)))


class Point(Element):
    min_flow: FlowLimit | None = None
    flood_flow: FlowLimit | None = None
    flood_stages: Annotated[tuple[tuple[float, float], ...], PlainValidator(_parse_flood_stages)] = ()
    max_rise: FlowLimit | None = None
    max_fall: FlowLimit | None = None
    initial_flow: LastFlow | None = None
    withdrawal: FlowLimit | None = None


class Pump(Element):
    """Its water comes out of the lake `source`, which is no way of the river: that stays free of cycles."""

    source: str = Field(alias="from")
    to: str
    head: Annotated[float, PlainValidator(amount_parser("m")), AfterValidator(_positive)]
    efficiency: Annotated[float, PlainValidator(amount_parser("")), AfterValidator(_share)]
    max_flow: Flow
    price: Price | None = None

    @property
    def power_per_flow(self) -> float:
        """The MW that it takes to lift one m3/s."""
        return MW_PER_M3S_AND_M * self.head / self.efficiency
