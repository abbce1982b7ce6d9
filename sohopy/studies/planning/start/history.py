"""The recorded past, run through the simulator, so that a plan starts where a season would be."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sohopy.simulation.simulator import finish, route
from sohopy.simulation.situation import Situation
from sohopy.simulation.trace import Trace
from sohopy.studies.planning.start.record import Gauge, Record
from sohopy.system.arrays import Flags, Floats
from sohopy.system.river.conditions import conditions_at
from sohopy.system.river.long_steps import over_steps
from sohopy.system.river.reaches import Reach
from sohopy.system.river.river import River
from sohopy.system.river.state import State, steady_flows
from sohopy.system.time.grid import Grid

# After this many times its travel time, a routed reach has forgotten its start to nine figures.
_FORGETTING = 21
_ORDERS = ("release", "pumped", "withheld")


def memory_of(river: River) -> pd.Timedelta:
    """For how long a flow still bears on the state: on its way down the river, or as the last before a change."""

    def ticks(name: str) -> float:
        return max((_memory(reach) for reach in river.reaches if reach.source == name), default=0)

    longest = max(river.most_downstream(ticks).values(), default=0)
    return (math.ceil(longest) + river.clock.longest_step) * river.clock.tick


def _memory(reach: Reach) -> float:
    routing = reach.routing
    return reach.span + (routing.parts * _FORGETTING * (routing.k + 1) if routing else 0)


def gauges_behind(record: Record, gauge: Gauge) -> list[Gauge] | None:
    """The gauges from which the simulator can work out a quantity, or None if those do not suffice."""
    if record.is_kept(gauge):
        return [gauge]
    river, (quantity, name) = record.case.river, gauge
    element = river.elements[name]
    if quantity in ("inflow", *_ORDERS, *element.diversions):
        return None
    if name in river.unit_groups:
        return gauges_behind(record, ("flow", river.unit_groups[name].plant))
    if name in river.reservoirs or name in river.pumps:
        return gauges_behind(record, ("pumped" if name in river.pumps else "release", name))
    return [("flow", name)] if record.is_kept(("flow", name)) else gauges_into(record, name)


def gauges_into(record: Record, name: str) -> list[Gauge] | None:
    """The same for all the water that arrives at an element. A diversion with no gauge is taken to be shut."""
    river = record.case.river
    ways = [(reach.carries, reach.source) for reach in river.reaches_into[name]]
    needed = [way for way in ways if way[0] not in river.elements[way[1]].diversions or record.is_kept(way)]
    found = [gauges_behind(record, way) for way in needed + ([("inflow", name)] if river.elements[name].inflow else [])]
    return None if None in found else [gauge for gauges in found for gauge in gauges or ()]


@dataclass(frozen=True, eq=False)
class History:
    """The `trace` of the steps between the `edges`, of which the last is the plan's start."""

    edges: pd.DatetimeIndex
    trace: Trace

    @staticmethod
    def of(
        record: Record,
        edges: pd.DatetimeIndex,
        start: State,
        storages: Mapping[str, "pd.Series[float]"],
        *,
        infer: bool,
    ) -> "History":
        """Run from the `start`, and set each lake to its `storages` wherever they were read.

        A lake with no record of its releases passes its inflow on. With `infer` it lets go what its storages imply.
        """
        case, river = record.case, record.case.river
        ticks = pd.date_range(edges[0], edges[-1], freq=case.clock.tick)[:-1]
        grid = Grid(case.clock.tick, tuple(((edges[1:] - edges[:-1]) // case.clock.tick).tolist()))
        known = {quantity: _by_step(record, quantity, ticks, grid) for quantity in _quantities(record)}
        read = np.array([storages.get(name, pd.Series()).reindex(edges) for name in river.elements], dtype=np.float64)
        inflows = np.nan_to_num(known.pop("inflow"))
        orders = _orders(record, known)
        # A logged order is no reading, since the river may not have given it.
        gauged = {q: np.where(_is_logged(record, q, ticks[grid.edges[:-1]]), np.nan, known[q]) for q in known}
        gauged["storage"] = read[:, :-1]
        unrecorded = [river.rows[lake] for lake in river.reservoirs if not record.is_kept(("release", lake))]
        orders["release"][0, unrecorded] = steady_flows(river, inflows.T).T[unrecorded]
        conditions = over_steps(river, conditions_at(river, case.spec.price, case.observed.table, ticks), grid)
        # What was released was released, whatever the case allows.
        conditions = conditions.replacing(max_release=np.maximum(conditions["max_release"], orders["release"][0]))
        past = Situation(river, case.economics, conditions, start, inflows[np.newaxis], len(grid.sizes), np.ones(1), {})
        for row in unrecorded if infer else ():
            orders["release"][0, row] = _implied_release(route(past, orders, gauged), row, read[row])
        return History(edges, finish(route(past, orders, gauged)))

    def storage_before(self, lake: str, time: pd.Timestamp) -> float:
        """What the flows had made of a lake by that time, before any reading set it right."""
        return float(self.trace["storage"][0, self.trace.situation.river.rows[lake], self.edges.searchsorted(time) - 1])

    def passed(self, lake: str, since: pd.Timestamp, until: pd.Timestamp) -> float:
        """The hm3 that left a lake between two times."""
        situation, steps = self.trace.situation, slice(*self.edges.searchsorted([since, until]))
        return float(self.trace["flow"][0, situation.river.rows[lake], steps] @ situation.grid.volumes[steps])


def edges_since(record: Record, since: pd.Timestamp, marks: Iterable[pd.Timestamp]) -> pd.DatetimeIndex:
    """The case's own steps from `since` to the plan's start, split at the `marks`."""
    clock = record.case.clock
    steps = pd.date_range(end=record.time, periods=(record.time - since) // clock.tick + 1, freq=clock.tick)
    if clock.longest_step > 1:
        is_month = not isinstance(clock.step, pd.Timedelta)
        steps = steps[steps.day == 1] if is_month else steps[:: -clock.longest_step]
    edges = pd.DatetimeIndex([since, *marks]).append(steps).unique().sort_values()
    return pd.DatetimeIndex(edges[edges >= since])


def _quantities(record: Record) -> Iterator[str]:
    river, logged = (
        record.case.river,
        (quantity for quantity, _ in record.logged if quantity not in ("used", "storage")),
    )
    ways = (carried for element in river.elements.values() for carried in element.routes)
    yield from dict.fromkeys(("inflow", "flow", "running", *_ORDERS, *river.diversions, *ways, *logged))


def _by_step(record: Record, quantity: str, ticks: pd.DatetimeIndex, grid: Grid) -> Floats:
    """`[element, step]`, with NaN for an element of which nothing is known lately."""
    values = np.full((len(record.case.river.elements), len(ticks)), np.nan)
    for name, row in record.case.river.rows.items():
        if record.is_kept((quantity, name)):
            values[row] = record.at((quantity, name), ticks)
    return np.rint(values[:, grid.edges[1:] - 1]) if quantity == "running" else grid.means(values)


def _orders(record: Record, known: Mapping[str, Floats]) -> dict[str, Floats]:
    """An order that is not known is none, or no ceiling. Without all the units' counts the simulator picks its own."""
    river, logged = record.case.river, {quantity for quantity, _ in record.logged}
    ordered = {*_ORDERS, *river.diversions, *logged} - {"used", "storage", "running"}
    if all(record.is_kept(("running", name)) for name in river.unit_groups):
        ordered.add("running")
    unset = {quantity: np.inf if quantity.startswith("most_") else 0.0 for quantity in ordered}
    return {quantity: np.where(np.isnan(known[quantity]), unset[quantity], known[quantity])[None] for quantity in unset}


def _is_logged(record: Record, quantity: str, steps: pd.DatetimeIndex) -> Flags:
    """`[element, step]`: whether it is the logbook that gives the value."""
    logged = np.zeros((len(record.case.river.elements), len(steps)), dtype=bool)
    for name, row in record.case.river.rows.items():
        if (quantity, name) in record.logged:
            logged[row] = ~steps.isin(record.recorded((quantity, name)).index)
    return logged


def _implied_release(trace: Trace, row: int, read: Floats) -> Floats:
    """The release that leads from each reading to the next. The last such release holds on."""
    unexplained = (trace["storage"][0, row] - read[1:]) / trace.situation.grid.volumes
    implied = trace["release"][0, row] + trace["overflow"][0, row] + np.where(np.isnan(read[:-1]), np.nan, unexplained)
    held = pd.Series(implied).ffill().to_numpy()
    return np.asarray(np.maximum(np.where(np.isnan(held), trace.ordered("release")[0, row], held), 0.0))
