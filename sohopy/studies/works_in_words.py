"""A river's works in words, so that the author of a case can see that they were read as meant."""

from collections.abc import Iterator

from sohopy.sentences import amount, sentence
from sohopy.system.river.elements import Element, Pump, Reservoir, UnitGroup
from sohopy.system.river.lookups import Lookup
from sohopy.system.river.river import River
from sohopy.system.time.clock import step_label
from sohopy.system.units import figure, percent

_WAYS = {"outflow": "route", "spilled": "spill"}


def works_of(river: River) -> list[dict[str, str]]:
    """List the crests, pumps and units, the ways that the table of elements does not show, and the limits' tables."""
    tables = [
        {"element": limit.element, "work": limit.type.label, "read_as": _table(limit.lookup)}
        for limit in river.table_limits
        if limit.lookup and not limit.is_stage
    ]
    return [
        {"element": getattr(element, "plant", name), "work": work, "read_as": words}
        for name, element in river.elements.items()
        for work, words in (*_structures(element), *_ways(element))
    ] + tables


def _table(lookup: Lookup) -> str:
    table, ahead = lookup.table, lookup.table.ahead
    by = f"{table.by} as each step begins" if lookup.terms else f'the newest reading of "{table.by}"'
    if ahead:
        by = f"the volume of {table.by} in {step_label(ahead.span)} that {percent(ahead.exceeded)} of the members pass"
    axes = (table.readings, table.by_unit), (table.levels(), table.unit)
    spans = (amount(end(values), unit) for values, unit in axes for end in (min, max))
    between = "held between rows" if table.holds else "joined by lines"
    return sentence("by {}, from {} to {}; bounds of {} to {}, {}", by, *spans, between)


def _structures(element: Element) -> Iterator[tuple[str, str]]:
    if isinstance(element, Reservoir) and (curve := element.spillway_curve):
        crest = curve.last_zero
        level = f" ({figure(float(element.level_curve(crest)))} m)" if element.level_curve else ""
        most = figure(float(curve(element.capacity)))
        yield "free crest", f"pours above {figure(crest)} hm3{level}, and {most} m3/s when the lake is full"
    if isinstance(element, Reservoir) and element.release_when_full:
        yield "gates", "open by themselves when the lake is full"
    if isinstance(element, Pump):
        yield "pump", f"from {element.source} to {element.to}; {figure(element.power_per_flow)} MW for each m3/s"
    if isinstance(element, UnitGroup):
        kind = element.kind
        flows = f"{figure(kind.min_flow)} to {figure(kind.max_flow)} m3/s each"
        parts = [str(kind.count), flows, f"a start costs {figure(kind.start_cost)}"]
        times = {"runs": kind.min_up, "stands": kind.min_down}
        parts += [f"{verb} for at least {hours:g} h" for verb, hours in times.items() if hours]
        yield f"{kind.name or ''} units".strip(), "; ".join(parts)


def _ways(element: Element) -> Iterator[tuple[str, str]]:
    for carried, route in element.routes.items():
        if carried != "outflow" or route.muskingum:
            end = f"to {route.to}" if route.to else "out of the system"
            parts = (
                end,
                route.delay and f"a delay of {route.delay:g}",
                route.muskingum and f"Muskingum {route.muskingum}",
            )
            yield _WAYS.get(carried, "diversion"), "; ".join(part for part in parts if part)
