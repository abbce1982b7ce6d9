"""Faults in the pumps and units that no single key shows."""

from collections.abc import Iterator

import networkx as nx
import numpy as np
import pandas as pd

from sohopy.errors import suggest
from sohopy.sentences import sentence
from sohopy.system.casefile.top_level import CaseFile
from sohopy.system.curves import Curve
from sohopy.system.river.elements import Plant, Pump, Units
from sohopy.system.river.reaches import graph_of

Faults = Iterator[tuple[str, str]]  # The place in the case file, and the message.
_MOST_UNITS = 100
_OF_A_PLANT = 1.5  # A curve that runs this far past a unit's greatest flow describes the whole plant.


def pump_faults(spec: CaseFile, unsound: list[str]) -> Faults:
    """Find the pumps that do not join two lakes, or that would make energy out of nothing."""
    for name, pump in spec.pumps.items():
        if not any(place.startswith(f"pumps.{name}.") for place in unsound):
            yield from ((f"pumps.{name}.{key}", message) for key, message in _end_faults(spec, pump))
    if spec.pumps and not any(place.startswith(("pumps.", "plants.")) for place in unsound):
        yield from _round_trip_faults(spec)


def _end_faults(spec: CaseFile, pump: Pump) -> Faults:
    for key, lake in (("from", pump.source), ("to", pump.to)):
        if lake not in spec.reservoirs and (key == "from" or lake in spec.elements):
            yield key, f'there is no reservoir "{lake}", and a pump joins two. {suggest(lake, spec.reservoirs)}'
    if pump.source == pump.to:
        yield "to", "the pump would lift water into the lake that it takes it from. Name the upper lake."
    for key in pump.model_fields_set & {"inflow", "diversion"}:
        yield key, "a pump has only the water that it lifts. Move this key to one of its lakes."


def _round_trip_faults(spec: CaseFile) -> Faults:
    """Water may go round through any of the pumps and plants, and every such circle has to lose energy."""
    graph = nx.DiGraph(graph_of(spec.elements))
    graph.add_edges_from((pump.source, name) for name, pump in spec.pumps.items() if pump.source in spec.reservoirs)
    made = {name: plant.rated_power for name, plant in spec.plants.items()}
    taken = {name: pump.power_per_flow for name, pump in spec.pumps.items()}
    for source, _, edge in graph.edges(data=True):
        edge["weight"] = taken.get(source, 0.0) * (1 + 1e-9) - made.get(source, 0.0)
    for name in spec.pumps:
        try:
            circle = set(nx.find_negative_cycle(graph, name))
        except nx.NetworkXError:
            continue
        if name in circle:
            gives, takes = (sum(power.get(each, 0.0) for each in circle) for power in (made, taken))
            plants = " and ".join(each for each in made if each in circle)
            found = sentence("lifting {:m3/s} takes {:.4g} MW, and that water makes {:.4g} MW", 1, takes, gives)
            found += f" in {plants}, so a round trip would make energy."
            yield f"pumps.{name}.head", found + " Check the heads and efficiencies."


def unit_faults(plant: Plant, series: pd.DataFrame) -> Faults:
    """Find what is wrong with a plant's units. The places are within the plant's table."""
    if not (kinds := plant.units):
        return
    several = sum(kind.count.levels(series).max() for kind in kinds) > 1
    least = min(kind.min_flow for kind in kinds)
    if plant.max_flow and 0 < (most := plant.max_flow.levels(series).max()) < least:
        yield "max_flow", f"{most:g} is below the min_flow of every unit, so none could run. Raise or remove it."
    for number, (kind, curve) in enumerate(zip(kinds, plant.efficiencies, strict=True), start=1):
        place = f"units[{number}]"
        yield from ((f"{place}.{key}", message) for key, message in _kind_faults(kind, series))
        if kind.name and kind.name in [other.name for other in kinds[: number - 1]]:
            yield f"{place}.name", f'another kind of unit is also called "{kind.name}". Rename one of them.'
        if several and not kind.efficiency and not curve.is_constant and curve.x[-1] > _OF_A_PLANT * kind.max_flow:
            found = "the plant's curve runs to {:g m3/s}, and so is not that of one unit of {:g m3/s}. "
            yield (
                f"{place}.efficiency",
                sentence(found, curve.x[-1], kind.max_flow) + "Give the unit its own efficiency.",
            )
        elif message := _curve_fault(kind, curve):
            yield f"{place}.efficiency" if kind.efficiency else "efficiency", message


def _kind_faults(kind: Units, series: pd.DataFrame) -> Faults:
    counts = kind.count.levels(series)
    if kind.min_flow > kind.max_flow:
        yield "min_flow", f"{kind.min_flow:g} is above max_flow ({kind.max_flow:g}). Lower the one or raise the other."
    if kind.count.linear:
        yield "count", 'units come and go whole. Remove between = "linear".'
    elif len(odd := counts[(counts != np.rint(counts)) | (counts < 0) | (counts > _MOST_UNITS)]):
        yield "count", f"{odd[0]:g} is no number of units. Give a whole number from 0 to {_MOST_UNITS}."
    elif isinstance(kind.running, float) and (kind.running % 1 or kind.running > counts.max()):
        yield "running", f"{kind.running:g} units cannot be running. Give a whole number from 0 to {counts.max():g}."


def _curve_fault(kind: Units, curve: Curve) -> str | None:
    if curve.is_constant or kind.min_flow > kind.max_flow:
        return None
    if curve.x[-1] < kind.max_flow * (1 - 1e-6):
        fault = "the curve ends at {:g m3/s}, below the unit's max_flow ({:g}). Extend it."
        return sentence(fault, curve.x[-1], kind.max_flow)
    flows = np.unique(np.clip(curve.x, kind.min_flow, kind.max_flow))
    if (np.diff(flows * curve(flows)) < 0).any():
        return "more flow would give less power. End the curve, and max_flow, where the power peaks."
    return None
