"""Faults in a river that no single key shows."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping

import networkx as nx
import numpy as np
import pandas as pd

from sohopy.errors import suggest
from sohopy.sentences import sentence
from sohopy.system.casefile.penalties import GivenPenalties
from sohopy.system.casefile.top_level import ELEMENT_TABLES, CaseFile
from sohopy.system.checks.machines import pump_faults, unit_faults
from sohopy.system.curves import Curve
from sohopy.system.pricing.economics import operating_range
from sohopy.system.river.conditions import Conditions
from sohopy.system.river.elements import Element, Plant, Point, Reservoir, Route
from sohopy.system.river.limits import ABOVE, BELOW, LIMIT_TYPES
from sohopy.system.river.named_limits import COLUMNS, TOTALS, NamedLimit
from sohopy.system.river.reaches import graph_of
from sohopy.system.river.river import River
from sohopy.system.river.works import QUANTITIES
from sohopy.system.time.clock import Clock, step_label, time_label

Faults = Iterator[tuple[str, str]]  # The place in the case file, and the message.
_USUAL_HEADS = (0.7, 2.0)  # The largest head, as a share of the rated one.
_NO_LEVELS = "a level needs the lake's curve. Add level_curve = [[hm3, m], ...]."


def network_faults(spec: CaseFile) -> Faults:
    """Unknown and repeated names, and cycles: what must be right before there is a river at all."""
    elements = spec.elements
    for name, element in elements.items():
        place = spec.place_of(name)
        if sum(name in getattr(spec, table) for table in ELEMENT_TABLES) > 1:
            yield place, f'another element is also called "{name}". Rename one of them.'
        for carried, route in element.routes.items():
            if route.to is not None and route.to not in elements:
                remedy = suggest(route.to, set(elements) - {name})
                yield f"{place}.{_to_key(element, carried)}", f'there is no element "{route.to}". {remedy}'
    graph = graph_of(elements)
    for group in nx.strongly_connected_components(graph):
        if (loop := graph.subgraph(group)).number_of_edges():
            names = [edge[0] for edge in nx.find_cycle(loop, min(group))]
            way = " -> ".join([*names, names[0]])
            last = elements[names[-1]]
            key = next(_to_key(last, carried) for carried, route in last.routes.items() if route.to == names[0])
            yield f"{spec.place_of(names[-1])}.{key}", f"the water runs in a cycle: {way}. Change one `to` on the way."


def _to_key(element: Element, carried: str) -> str:
    """The key that says where a route leads."""
    bare = carried == "spilled" and isinstance(vars(element)["spill_to"], str)
    return "spill_to" if bare else f"{element.prefix_of(carried)}to"


def element_faults(spec: CaseFile, series: pd.DataFrame, unsound: list[str]) -> Faults:
    """Faults between the keys of one element or limit, but for those that hold one of the `unsound` places."""
    for name, element in spec.elements.items():
        if any(place.startswith(f"{spec.place_of(name)}.") for place in unsound):
            continue
        routes = element.routes.items()
        faults = [fault for way, route in routes for fault in _route_faults(route, element.prefix_of(way), spec.time)]
        if isinstance(element, Reservoir):
            faults += [*_lake_faults(element), *_level_faults(element, series), *_coverage_faults(element, series)]
            faults += _crest_faults(element)
        if isinstance(element, Plant):
            faults += [*_head_faults(element, spec.reservoirs), *_turbine_faults(element, series)]
        if isinstance(element, Point):
            faults += _stage_faults(element, series)
        yield from ((f"{spec.place_of(name)}.{key}", message) for key, message in faults)
    yield from pump_faults(spec, unsound)
    for name, limit in spec.limits.items():
        if not any(f"{place}.".startswith(f"limits.{name}.") for place in unsound):
            yield from ((f"limits.{name}.{key}", message) for key, message in _sum_faults(limit, spec, unsound))


def crossed_limit_faults(spec: CaseFile, river: River, conditions: Conditions, times: pd.DatetimeIndex) -> Faults:
    """A lower limit above its upper one, on any of `times`."""
    limits = [limit for limit in river.limits if limit.type.measure in ("step", "period") and not limit.is_share]
    lower = (limit for limit in limits if BELOW in limit.type.sides)
    upper = defaultdict(list)
    for limit in limits:
        if list(limit.type.sides) == [ABOVE] and not limit.is_stage:
            upper[limit.terms, limit.type.named].append(limit)
    for low, high in ((each, other) for each in lower for other in upper[each.terms, each.type.named]):
        floor, ceiling = conditions.bound(low), conditions.bound(high)
        for step in np.flatnonzero(floor > ceiling)[:1]:
            found = f"{floor[step]:g} is above {high.key} ({ceiling[step]:g}) on {time_label(times[step])}"
            place = low.key if low.type.named else f"{spec.place_of(low.element)}.{low.key}"
            yield place, f"{found}. Lower the one or raise the other."


def _sum_faults(limit: NamedLimit, spec: CaseFile, unsound: list[str]) -> Faults:
    if limit.min is None and limit.max is None:
        yield "max", "the limit has no bound. Give max, min or both."
    if limit.used is not None and limit.over is None:
        yield "used", "only a limit over a period has a total so far. Add `over`, or remove this key."
    for name, quantity, _ in limit.sum:
        if (element := spec.elements.get(name)) is None:
            yield "sum", f'there is no element "{name}". {suggest(name, spec.elements)}'
        elif not QUANTITIES[quantity].is_of(element):
            if not any(place.startswith(f"{spec.place_of(name)}.") for place in unsound):
                has = ", ".join(column for column, each in COLUMNS.items() if QUANTITIES[each].is_of(element))
                key = QUANTITIES[quantity].key
                remedy = f"Give it `{key}`, or choose" if key in vars(element) else "Choose"
                yield "sum", f'"{name}" has no {quantity}. {remedy} from {has}.'
        elif quantity == "reserve" and not any(vars(element)[key] for key in ("units", "max_flow", "max_power")):
            if not any(place.startswith(f"{spec.place_of(name)}.") for place in unsound):
                yield "sum", f'"{name}" has no capacity, and so no reserve. Give it units, max_flow or max_power.'
        elif limit.over and QUANTITIES[quantity].unit not in TOTALS:
            found = f'only flows and powers add up over a period, and not the {quantity} of "{name}"'
            yield "over", f"{found}. Remove `over`, and date the bound instead."


def _stage_faults(point: Point, series: pd.DataFrame) -> Faults:
    if not point.flood_stages:
        return
    if point.flood_flow is None:
        yield "flood_stages", "the stages lie above the flow at which a flood begins. Add flood_flow."
    elif (first := point.flood_stages[0][0]) < (flood := point.flood_flow.levels(series).min()):
        found = sentence("the stage at {:g m3/s} is below flood_flow ({:g})", first, flood)
        yield "flood_stages", found + ". Raise or remove it."


def _route_faults(route: Route, prefix: str, clock: Clock) -> Faults:
    if route.to is None and route.delay:
        yield f"{prefix}delay", "a delay needs somewhere to arrive. Add `to`, or remove the delay."
    if route.muskingum and route.to is None:
        yield f"{prefix}muskingum", "a reach needs somewhere to arrive. Add `to`, or remove this key."
    elif route.muskingum and (fault := route.muskingum.fault(clock.tick)):
        yield f"{prefix}muskingum", fault
    span = math.ceil(route.delay)
    if route.muskingum and not span:
        if isinstance(route.in_transit, tuple) and len(route.in_transit) != 1:
            yield f"{prefix}in_transit", "a reach with no delay starts from one steady flow. Give one, as [30.0]."
    elif isinstance(route.in_transit, tuple) and len(route.in_transit) != span:
        found = f"a delay of {route.delay:g} needs {span} flows, not {len(route.in_transit)}"
        yield f"{prefix}in_transit", f"{found}. Give one for each step of the delay, oldest first."


def _lake_faults(lake: Reservoir) -> Faults:
    if lake.initial_storage is None and lake.initial_level is None:
        yield "initial_storage", "this key is missing. Add it, or initial_level."
    if lake.initial_storage is not None and lake.initial_level is not None:
        yield "initial_level", "initial_storage says the same. Keep one of the two."
    if lake.evaporation and not lake.area:
        yield "evaporation", "it needs the lake's surface. Add `area`, in km2 or as [[hm3, km2], ...]."
    if lake.outlet_curve and min(lake.outlet_curve.y) < 0:
        yield "outlet_curve", "a flow is negative. Give zero or more."
    if lake.area and min(lake.area.y) < 0:
        yield "area", "an area is negative. Give zero or more."


def _crest_faults(lake: Reservoir) -> Faults:
    if (curve := lake.spillway_curve) is None:
        return
    if len(curve.x) < 2 or curve.y[0] != 0:
        yield "spillway_curve", "it must start with no flow, at the crest or below. Write [[hm3, 0], [hm3, m3/s], ...]."
    elif curve.x[-1] < lake.capacity * (1 - 1e-6):
        found = sentence("the curve ends at {:g hm3}, below the capacity of {:g hm3}", curve.x[-1], lake.capacity)
        yield "spillway_curve", found + ". Extend the curve."
    elif not curve(lake.capacity):
        found = sentence("nothing flows over the crest up to the capacity of {:g hm3}", lake.capacity)
        found += ", where the lake overflows"
        yield "spillway_curve", found + ". Give the storage at the top of the dam as capacity, and the curve in hm3."


def _level_faults(lake: Reservoir, series: pd.DataFrame) -> Faults:
    curve = lake.level_curve
    if curve and (len(curve.y) < 2 or min(np.diff(curve.y)) <= 0):
        yield "level_curve", "the level must rise with every storage. Give two or more pairs with rising levels."
    for key in ("initial_level", "max_level_rise", "max_level_fall"):
        if getattr(lake, key) is not None and curve is None:
            yield key, _NO_LEVELS
    if curve and isinstance(lake.initial_level, float) and (fault := level_fault(curve, lake.initial_level)):
        yield "initial_level", fault
    for storage_key, key in ((each.key, each.level_key) for each in LIMIT_TYPES if each.level_key):
        if (schedule := getattr(lake, key)) is None:
            continue
        levels = schedule.levels(series)
        if getattr(lake, storage_key):
            yield key, f"{storage_key} sets the same limit. Keep one of the two."
        elif curve is None:
            yield key, _NO_LEVELS
        elif levels.min() < curve.y[0] or levels.max() > curve.y[-1]:
            yield (
                key,
                sentence("it lies outside level_curve ({:g} to {:g m}). Extend the curve.", curve.y[0], curve.y[-1]),
            )


def level_fault(curve: Curve | None, level: float) -> str | None:
    """Say why a level cannot be turned into a storage, if it cannot."""
    if curve is None:
        return _NO_LEVELS
    if curve.y[0] <= level <= curve.y[-1]:
        return None
    found = sentence(
        "{:g m} lies outside level_curve, which runs from {:g m} to {:g m}", level, curve.y[0], curve.y[-1]
    )
    return found + ". Check its unit and datum, or extend the curve."


def _coverage_faults(lake: Reservoir, series: pd.DataFrame) -> Faults:
    low, _ = operating_range(lake, series)
    for key in ("level_curve", "outlet_curve", "area"):
        curve = getattr(lake, key)
        if curve and len(curve.x) > 1 and (curve.x[0] > low * (1 + 1e-6) or curve.x[-1] < lake.capacity * (1 - 1e-6)):
            found = sentence("the curve covers {:g} to {:g hm3}", curve.x[0], curve.x[-1])
            yield key, found + f", but the lake runs from {low:g} to {lake.capacity:g}. Extend the curve."


def _head_faults(plant: Plant, lakes: Mapping[str, Reservoir]) -> Faults:
    if plant.forebay is None or plant.tailwater is None:
        if (plant.forebay is None) != (plant.tailwater is None):
            yield "forebay", "the head is forebay less tailwater. Give both, or neither for a fixed head."
        return
    faults = []
    for key in ("forebay", "tailwater"):
        if isinstance(lake := getattr(plant, key), str) and lake not in lakes:
            faults.append((key, f'there is no reservoir "{lake}". {suggest(lake, lakes)}'))
        elif isinstance(lake, str) and lakes[lake].level_curve is None:
            faults.append((key, f'"{lake}" has no level. Give that reservoir a level_curve.'))
    yield from faults
    if plant.forebay == plant.tailwater and not faults:
        yield "tailwater", f'"{plant.tailwater}" is the forebay too. Name the lake below the plant.'
    elif not faults and _largest_head(plant, lakes) <= 0:
        yield "tailwater", "it is not below the forebay. Give both as levels above the same datum."


def _largest_head(plant: Plant, lakes: Mapping[str, Reservoir]) -> float:
    levels = (sign * np.array(vars(lakes[lake])["level_curve"].y) for lake, sign in plant.head_lakes)
    return float(plant.head_at(0.0) + sum(map(max, levels)))


def _turbine_faults(plant: Plant, series: pd.DataFrame) -> Faults:
    yield from unit_faults(plant, series)
    if plant.is_linear or plant.units:
        return
    if plant.max_flow is None:
        yield "max_flow", "a plant whose head or efficiency varies needs it. Give the turbines' largest flow."
        return
    flows, largest = np.array(plant.efficiency.x), plant.max_flow.levels(series).max()
    if len(flows) > 1 and flows[-1] < largest * (1 - 1e-6):
        found = sentence("the curve ends at {:g m3/s}, below max_flow ({:g})", flows[-1], largest)
        yield "efficiency", found + ". Extend it."
    elif (np.diff(flows * plant.efficiency.y) < 0).any():
        yield "efficiency", "more flow would give less power. End the curve, and max_flow, where the power peaks."


def river_warnings(spec: CaseFile, river: River) -> Iterator[str]:
    """Warn of settings that are allowed, but are most likely mistakes."""
    for name, element in river.elements.items():
        if isinstance(element, Plant | Point) and not element.inflow and not river.reaches_into[name]:
            yield f'No water reaches {spec.place_of(name)}. Give it an `inflow`, or to = "{name}" to the element above.'
    for reach in river.reaches:
        if reach.routing and reach.routing.parts > 1:
            yield (
                f'The way from {spec.place_of(reach.source)} to "{reach.target}" is routed as {reach.routing.parts} '
                f"reaches in a row, since its k and x would give negative flows at steps of "
                f"{step_label(spec.time.tick)}. The travel time is the same, but a flood is flattened less."
            )
    for name, pump in river.pumps.items():
        if pump.to in river.below(pump.source):
            yield (
                f'{spec.place_of(name)} lifts water from "{pump.source}" to "{pump.to}", which lies downstream of it. '
                "Check that `from` names the lower lake."
            )
    for name, plant in river.plants.items():
        if plant.tailwater and plant.forebay is not None:
            most = _largest_head(plant, river.reservoirs)
            if not _USUAL_HEADS[0] <= most / plant.head <= _USUAL_HEADS[1]:
                found = sentence("forebay less tailwater is up to {:m}, far from its head of {:m}", most, plant.head)
                yield sentence("{}: {}. Check both levels and their datum.", spec.place_of(name), found)


def penalty_faults(given: GivenPenalties, river: River) -> Faults:
    """Keys of `[penalties]`, and entries of its `order`, that name no limit of the river."""
    names = river.limit_names
    for name in (name for name in given.own if name not in names):
        known = [*GivenPenalties.model_fields, *names]
        yield f"penalties.{name}", f"this key is not known, nor is it a limit of the case. {suggest(name, known)}"
    overflows = {limit.name for limit in river.soft_limits if limit.type.kind == "overflow"}
    seen = set()
    for name in given.order:
        if name not in names:
            yield "penalties.order", f'the case has no limit "{name}". {suggest(name, set(names) - overflows)}'
        elif name in overflows:
            yield "penalties.order", f'overflow always comes first. Take "{name}" off the list.'
        elif names[name] in seen:
            yield "penalties.order", f'"{name}" is on the list twice. Give each limit one place.'
        seen.add(names.get(name))
