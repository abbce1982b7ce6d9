"""The river as a graph, with all that follows from its shape."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import networkx as nx
import numpy as np
import pandas as pd

from sohopy.system.arrays import Floats
from sohopy.system.curves import Curve
from sohopy.system.river.elements import Element, Plant, Point, Pump, Reservoir, UnitGroup
from sohopy.system.river.limits import ABOVE, Limit, limits_of, soft_types
from sohopy.system.river.named_limits import NamedLimit
from sohopy.system.river.reaches import Reach, graph_of, reaches_of
from sohopy.system.river.works import OUTPUTS
from sohopy.system.time.clock import Clock

_HOURS_PER_HM3_AT_ONE_M3S = 1e6 / 3600


def _full_flow(plant: Plant, series: pd.DataFrame) -> float:
    of_units = sum(kind.count.levels(series).max() * kind.max_flow for kind in plant.units) if plant.units else math.inf
    return float(min(of_units, plant.max_flow.levels(series).max() if plant.max_flow else math.inf))


@dataclass(frozen=True, eq=False)
class River:
    """An acyclic network. `elements` run from upstream to downstream. `full_flows` is each plant's highest max_flow."""

    elements: Mapping[str, Element]
    clock: Clock
    full_flows: Mapping[str, float]
    named_limits: Mapping[str, NamedLimit]
    sells: bool = field(default=False, kw_only=True)

    @staticmethod
    def of(
        elements: Mapping[str, Element], clock: Clock, series: pd.DataFrame, named: Mapping[str, NamedLimit]
    ) -> "River":
        order = nx.lexicographical_topological_sort(graph_of(elements))
        plants = {name: element for name, element in elements.items() if isinstance(element, Plant)}
        full = {name: _full_flow(plant, series) for name, plant in plants.items()}
        groups = {
            key: group for name in sorted(plants) for key, group in plants[name].unit_groups(name, series).items()
        }
        return River({name: elements[name] for name in order} | groups, clock, full, named)

    @cached_property
    def selling(self) -> "River":
        """The same river with its net output bound to the `Sales` in its conditions."""
        river = replace(self, sells=True)
        vars(river)["limits"] = self.limits  # Their prices and ranks go by identity.
        return river

    @cached_property
    def machines(self) -> tuple[str, ...]:
        return (*self.plants, *self.pumps)

    @property
    def market_row(self) -> int:
        """The row that has the price of the river's net output."""
        return self.rows[self.machines[0]]

    @cached_property
    def rows(self) -> dict[str, int]:
        """Each element's place on the element axis of an array."""
        return {name: row for row, name in enumerate(self.elements)}

    @cached_property
    def capacities(self) -> Floats:
        return np.array([getattr(element, "capacity", 0.0) for element in self.elements.values()])

    @cached_property
    def reservoirs(self) -> dict[str, Reservoir]:
        return {name: element for name, element in self.elements.items() if isinstance(element, Reservoir)}

    @cached_property
    def plants(self) -> dict[str, Plant]:
        return {name: element for name, element in self.elements.items() if isinstance(element, Plant)}

    @cached_property
    def points(self) -> dict[str, Point]:
        return {name: element for name, element in self.elements.items() if isinstance(element, Point)}

    @cached_property
    def pumps(self) -> dict[str, Pump]:
        return {name: element for name, element in self.elements.items() if isinstance(element, Pump)}

    @cached_property
    def unit_groups(self) -> dict[str, UnitGroup]:
        return {name: element for name, element in self.elements.items() if isinstance(element, UnitGroup)}

    @cached_property
    def units_of(self) -> dict[str, dict[str, UnitGroup]]:
        """The groups of each plant that has units, as the case lists them."""
        groups = self.unit_groups.items()
        return {plant: {name: each for name, each in groups if each.plant == plant} for plant in self.having("units")}

    @cached_property
    def timed_units(self) -> tuple[str, ...]:
        """The groups whose units have a least time to run or to stand."""
        return tuple(name for name, group in self.unit_groups.items() if group.hours_up or group.hours_down)

    @cached_property
    def whole_plants(self) -> dict[str, Plant]:
        """The plants that have no units, and so run as one machine at any flow."""
        return {name: plant for name, plant in self.plants.items() if not plant.units}

    @cached_property
    def dispatched(self) -> frozenset[str]:
        """The plants whose output is sold or limited. They may have orders to turbine less, or more, than pays."""
        if self.sells:
            return frozenset(self.plants)
        return frozenset(name for table in self.named_limits.values() for name, q, _ in table.sum if q in OUTPUTS)

    @cached_property
    def spilling_by_order(self) -> frozenset[str]:
        """The plants with a `spill_to` that are told what to run anyway, and so are told what to spill too."""
        told = {*self.dispatched, *self.units_of, *(plant for _, plant in self.pump_turbines)}
        return frozenset(told & self.spill_losses.keys())

    @cached_property
    def reserving(self) -> frozenset[str]:
        """The plants whose reserve a named limit measures."""
        return frozenset(name for table in self.named_limits.values() for name, q, _ in table.sum if q == "reserve")

    @cached_property
    def pump_turbines(self) -> tuple[tuple[str, str], ...]:
        """Each pump with each plant that lies between its two lakes and no others. The two never run together."""
        return tuple(
            (name, plant)
            for name, pump in self.pumps.items()
            for plant in self.below(pump.to, past_lakes=False)
            if plant in self.plants and plant in self.above(pump.source, past_lakes=False)
        )

    @cached_property
    def sites(self) -> tuple[str, ...]:
        """The inflow series, each once."""
        return tuple(dict.fromkeys(element.inflow for element in self.elements.values() if element.inflow))

    @cached_property
    def reaches(self) -> tuple[Reach, ...]:
        return reaches_of(self.elements, self.clock)

    @cached_property
    def reaches_into(self) -> dict[str, tuple[Reach, ...]]:
        return {name: tuple(reach for reach in self.reaches if reach.target == name) for name in self.elements}

    def below(self, name: str, *, past_lakes: bool = True, main_way: bool = False) -> tuple[str, ...]:
        """The elements that an element's water reaches, upstream first.

        Without `past_lakes` they end before the next lakes. The `main_way` leaves out diversions and spillways.
        """
        ways = ((way.source, way.target) for way in self.reaches if not (main_way and way.diverted))
        return self._walk(name, ways, past_lakes)

    def above(self, name: str, *, past_lakes: bool = True) -> tuple[str, ...]:
        """The elements whose water reaches an element, upstream first."""
        return self._walk(name, ((way.target, way.source) for way in reversed(self.reaches)), past_lakes)

    def _walk(self, start: str, ways: Iterable[tuple[str, str]], past_lakes: bool) -> tuple[str, ...]:
        """One pass is enough, since the ways come in the order of the walk."""
        reached = {start}
        for here, there in ways:
            if here in reached and (past_lakes or there not in self.reservoirs):
                reached.add(there)
        return tuple(sorted(reached - {start}, key=self.rows.__getitem__))

    def graph(self) -> nx.MultiDiGraph:
        """Nodes carry `kind`; edges carry `delay`, `diverted` for any but the main way, and `spilled`."""
        return graph_of({name: each for name, each in self.elements.items() if name not in self.unit_groups})

    def having(self, key: str) -> tuple[str, ...]:
        """The elements on which the case file sets `key`."""
        return tuple(name for name, element in self.elements.items() if vars(element).get(key) is not None)

    @cached_property
    def diversions(self) -> dict[str, list[str]]:
        """The elements that have a diversion, by the quantity that it carries."""
        found: dict[str, list[str]] = {"diverted": []}
        for name, element in self.elements.items():
            for carried in element.diversions:
                found.setdefault(carried, []).append(name)
        return found

    @cached_property
    def spill_losses(self) -> dict[str, float]:
        """The MW that one m3/s loses by going the way of `spill_to`, at each element that has such a way."""
        ways = {name: element.routes.get("spilled") for name, element in self.elements.items()}
        power = self.most_downstream(lambda name: self.rated_power.get(name, 0.0))
        return {name: power[name] - (power[way.to] if way.to else 0.0) for name, way in ways.items() if way}

    @cached_property
    def limits(self) -> tuple[Limit, ...]:
        return limits_of(self.elements, self.named_limits)

    @cached_property
    def soft_limits(self) -> tuple[Limit, ...]:
        """The limits that can be broken at a price, gravest first."""
        return tuple(sorted((limit for limit in self.limits if limit.type.kind), key=lambda limit: limit.type.gravity))

    @cached_property
    def period_limits(self) -> tuple[Limit, ...]:
        return tuple(limit for limit in self.limits if limit.type.measure == "period")

    @cached_property
    def table_limits(self) -> tuple[Limit, ...]:
        return tuple(limit for limit in self.limits if limit.lookup)

    @cached_property
    def moving_limits(self) -> tuple[Limit, ...]:
        """The limits whose bounds depend on the orders of earlier steps."""
        return tuple(limit for limit in self.limits if limit.lookup and limit.lookup.follows_orders)

    @cached_property
    def read_by_tables(self) -> tuple[tuple[str, str], ...]:
        """Each element and quantity by whose state a table goes."""
        lookups = (limit.lookup for limit in self.limits if limit.lookup and limit.lookup.reads_state)
        return tuple(term[:2] for lookup in lookups for term in lookup.terms)

    @cached_property
    def remembered(self) -> tuple[tuple[str, str], ...]:
        """Each element and quantity of the step before that a limit reads, for its change or for its table."""
        changing = (term[:2] for limit in self.limits if limit.type.measure == "change" for term in limit.terms)
        read = dict.fromkeys((*changing, *self.read_by_tables))
        return tuple((name, quantity) for name, quantity in read if quantity not in ("storage", "level"))

    @cached_property
    def limit_names(self) -> dict[str, str]:
        """Each word by which `[penalties]` may name a soft limit, and that limit's name. A level has two such words."""
        names = {limit.name: limit.name for limit in self.soft_limits}
        return names | {
            f"{limit.element}.{key}": limit.name for limit in self.soft_limits if (key := limit.type.level_key)
        }

    @cached_property
    def flood_limits(self) -> dict[str, Limit]:
        """For each point that can flood, the limit at which it begins to."""
        return {limit.element: limit for limit in self.limits if limit.type is soft_types("flow", ABOVE)[0]}

    def limits_on(self, name: str, quantity: str) -> list[Limit]:
        """The element's own soft limits on that one quantity, as it is in each step."""
        own = (limit for limit in self.soft_limits if limit.terms == ((name, quantity, 1.0),))
        return [limit for limit in own if limit.type.measure == "step" and not limit.type.named]

    def steps_of(self, limit: Limit, steps: int) -> range:
        """The steps in which a limit holds, of a run of `steps` steps and its tail."""
        if limit.type.measure == "horizon":
            return range(max(steps - 1, 0), steps)
        # What is assumed in the tail would count as a sudden change, or as a use of a licence.
        tails = self.decided_tails if limit.type.named or limit.type.measure == "change" else self.tails
        return range(steps + min(tails[name] for name, _, _ in limit.terms))

    @cached_property
    def lags(self) -> dict[str, int]:
        """For how many steps after the last one water still arrives at each element."""
        lags: dict[str, int] = {}
        for name, reaches in self.reaches_into.items():
            passing = (self._lag_of(way) + (way.source not in self.reservoirs) * lags[way.source] for way in reaches)
            lags[name] = max(passing, default=0)
        return lags

    def _lag_of(self, reach: Reach) -> int:
        """A routed reach never quite drains. Into a lake, where timing does not matter, it is given its travel time."""
        routing, size = reach.routing, self.clock.longest_step
        if routing is None:
            return math.ceil(reach.delay)
        into_lake = reach.target in self.reservoirs
        draining = math.ceil(routing.parts * routing.k / size) if into_lake else routing.steps_to_drain(size)
        return math.ceil(reach.delay) + draining

    @cached_property
    def decided_tails(self) -> dict[str, int]:
        """For how many steps of its tail an element's flow is free of what is only assumed of the lakes above it."""
        decided: dict[str, float] = {}
        for name, reaches in self.reaches_into.items():
            ways = (decided[way.source] + way.travel // self.clock.longest_step for way in reaches)
            decided[name] = 0 if name in self.reservoirs else min(ways, default=math.inf)
        return {name: int(min(decided[name], tail)) for name, tail in self.tails.items()}

    @cached_property
    def tails(self) -> dict[str, int]:
        """For how many steps after the last one each element still passes water on. A reservoir keeps what arrives."""
        tails = {name: 0 if name in self.reservoirs else lag for name, lag in self.lags.items()}
        return tails | {name: tails[group.plant] for name, group in self.unit_groups.items()}

    @cached_property
    def longest_tail(self) -> int:
        return max(self.lags.values(), default=0)

    @cached_property
    def tail_ticks(self) -> int:
        return self.longest_tail * self.clock.longest_step

    @cached_property
    def has_short_branch(self) -> bool:
        """Whether some element runs out in the tail while the plant or point that it feeds goes on."""
        ways = (reach for reach in self.reaches if not reach.diverted)
        size = self.clock.longest_step
        return any(self.tails[way.source] + way.travel // size < self.tails[way.target] for way in ways)

    @cached_property
    def longest_span(self) -> int:
        return max((reach.span for reach in self.reaches), default=0)

    @cached_property
    def gauged_lakes(self) -> tuple[str, ...]:
        """The reservoirs whose level a limit measures."""
        return tuple(dict.fromkeys(name for limit in self.limits for name, q, _ in limit.terms if q == "level"))

    @cached_property
    def curved_lakes(self) -> tuple[str, ...]:
        """The reservoirs whose storage sets a head, an evaporating area or a limited level."""
        curved = {lake for plant in self.plants.values() for lake, _ in plant.head_lakes}
        curved |= {lake for lake in self.gauged_lakes if any(self.level_curves[lake].x[:-1])}
        return tuple(
            name
            for name, lake in self.reservoirs.items()
            if name in curved or (lake.evaporation and lake.area and not lake.area.is_constant)
        )

    @cached_property
    def is_linear(self) -> bool:
        """Whether one linear program describes the river exactly."""
        return not (self.curved_lakes or self.moving_limits) and all(plant.is_linear for plant in self.plants.values())

    @cached_property
    def level_curves(self) -> dict[str, Curve]:
        return {name: lake.level_curve for name, lake in self.reservoirs.items() if lake.level_curve}

    def levels(self, storages: Floats) -> Floats:
        """Each lake's level in m, from `storages[..., element]`. It is NaN for an element without a level_curve."""
        levels = np.full(storages.shape, np.nan)
        for name, curve in self.level_curves.items():
            levels[..., self.rows[name]] = curve(storages[..., self.rows[name]])
        return levels

    def head_of(self, name: str, flow: Floats, storage_of: Callable[[str], Floats | float]) -> Floats:
        """A plant's head in m, at its total outflow and with each lake that bears on it at `storage_of` that lake."""
        plant = self.plants[name]
        levels = sum(sign * self.level_curves[lake](storage_of(lake)) for lake, sign in plant.head_lakes)
        return np.asarray(np.maximum(plant.head_at(flow) + levels, 0.0))

    @cached_property
    def rated_power(self) -> dict[str, float]:
        """MW per m3/s of each plant, at its `head` and its best efficiency."""
        return {name: plant.rated_power for name, plant in self.plants.items()}

    @cached_property
    def energy_equivalents(self) -> dict[str, float]:
        """MWh that one hm3 arriving at each element makes in the plants from there on, by its best way down."""
        return self.most_downstream(lambda name: self.rated_power.get(name, 0.0) * _HOURS_PER_HM3_AT_ONE_M3S)

    def most_downstream(self, amount: Callable[[str], float]) -> dict[str, float]:
        """The largest sum of `amount` over the ways from each element out of the system, itself included."""
        sums: dict[str | None, float] = {None: 0.0}
        for name, element in reversed(list(self.elements.items())):
            ways = element.routes.items()  # What a plant spills has not passed through it.
            sums[name] = max(sums[way.to] + amount(name) * (carried != "spilled") for carried, way in ways)
        return {name: sums[name] for name in self.elements}
