"""A plan's schedule: what each unit, plant and pump does in each step, and at what price."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sohopy.optimizer.instance import ordered_steps
from sohopy.simulation.limits import TRICKLE
from sohopy.simulation.trace import Trace
from sohopy.system.arrays import Flags, Floats, Ints, weighted_quantiles
from sohopy.system.river.elements import Pump
from sohopy.system.units import HM3_IN_AN_HOUR


@dataclass(frozen=True, eq=False)
class _Machine:
    """A unit, a pump, or a plant that has no units. The arrays are `[member, step]`, and a pump's power is negative."""

    element: str
    unit: str
    running: Flags
    flow: Floats
    power: Floats
    ran_before: bool | None = None


def break_even_price(pump: Pump, water_values: Mapping[str, float]) -> float:
    """Divide what one hm3 gains by being lifted by the MWh that this takes."""
    return (water_values[pump.to] - water_values[pump.source]) * HM3_IN_AN_HOUR / pump.power_per_flow


def power_schedule(trace: Trace, start: pd.Timestamp, branches: Ints) -> pd.DataFrame:
    """A row for each machine and step, or none if the river has neither units, pumps nor a price that changes.

    A mean over the members would run half a unit. So the schedule is that of one member, the one whose powers lie
    nearest to the mean, and the last columns give the spread of them all.
    """
    situation, river = trace.situation, trace.situation.river
    if not (river.unit_groups or river.pumps or (river.plants and np.ptp(situation.prices))):
        return pd.DataFrame()
    machines, weights, steps = list(_machines(trace)), situation.weights, situation.steps
    running, flow, power = (
        np.stack([getattr(each, name)[:, :steps] for each in machines], axis=1) for name in ("running", "flow", "power")
    )
    mean = np.tensordot(weights, power, axes=1)
    central = int(np.square(power - mean).sum(axis=(1, 2)).argmin())
    before = [
        runs[0] if each.ran_before is None else each.ran_before
        for each, runs in zip(machines, running[central], strict=True)
    ]
    low, high = weighted_quantiles(power, weights, [0.05, 0.95])
    edges = pd.DatetimeIndex([start + ticks * situation.grid.tick for ticks in situation.grid.edges[: steps + 1]])
    columns = {
        "start": edges[:-1].to_numpy(),
        "end": edges[1:].to_numpy(),
        "element": [[each.element] for each in machines],
        "unit": [[each.unit] for each in machines],
        "ordered": np.arange(steps) < ordered_steps(branches),
        "running": running[central].astype(np.int64),
        "starts": np.diff(running[central].astype(np.int64), prepend=np.c_[before]).clip(0),
        "flow_m3s": flow[central],
        "power_mw": power[central],
        "energy_mwh": power[central] * situation.grid.hours[:steps],
        "price": situation.conditions["price"][[river.rows[each.element] for each in machines], :steps],
        "chance_of_running": np.minimum(np.tensordot(weights, running, axes=1), 1.0),
        "mean_power_mw": mean,
        "q05_power_mw": low,
        "q95_power_mw": high,
    }
    table = pd.DataFrame({name: np.broadcast_to(values, mean.shape).T.ravel() for name, values in columns.items()})
    return table.assign(**{str(name): column.round(6) + 0.0 for name, column in table.select_dtypes(float).items()})


def _machines(trace: Trace) -> Iterator[_Machine]:
    river = trace.situation.river
    for plant in river.plants:
        flow, power = (trace[name][:, river.rows[plant]] for name in ("turbined", "power"))
        yield from (
            _units(trace, plant) if plant in river.units_of else [_Machine(plant, "", flow > TRICKLE, flow, power)]
        )
    for pump in river.pumps:
        flow, power = (trace[name][:, river.rows[pump]] for name in ("pumped", "pumping"))
        yield _Machine(pump, "", flow > TRICKLE, flow, -power)


def _units(trace: Trace, plant: str) -> Iterator[_Machine]:
    """Units of one kind are alike, so the lowest numbers run. Those with no name are numbered through the plant."""
    situation, river, number = trace.situation, trace.situation.river, 0
    for name, group in river.units_of[plant].items():
        row, count = river.rows[name], max(group.installed, 1)
        running = trace["running"][:, row]
        for place in range(1, count + 1):
            runs, number = running >= place, number + 1
            flow, power = (runs * trace[key][:, row] / np.maximum(running, 1) for key in ("unit_flow", "unit_power"))
            label = f"{group.kind.name} {place}" if count > 1 else group.kind.name
            ran = bool(situation.state.last["running"][row] >= place)
            yield _Machine(plant, label if group.kind.name and label else str(number), runs, flow, power, ran)
