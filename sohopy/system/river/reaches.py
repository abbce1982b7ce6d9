"""The ways between the river's elements, as reaches and as a graph."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import networkx as nx

from sohopy.system.river.elements import Element, Route
from sohopy.system.river.routing import Routing
from sohopy.system.time.clock import Clock


@dataclass(frozen=True)
class Reach:
    """The way from one element to the next. It `carries` a quantity of its source, such as "outflow" or "diverted".

    Its `delay` is in the case's steps, and its `travel` is the same time in ticks. Any `routing` comes after that.
    """

    number: int
    source: str
    target: str
    delay: float
    carries: str
    travel: float
    routing: Routing | None

    @property
    def diverted(self) -> bool:
        return self.carries != "outflow"

    @property
    def span(self) -> int:
        """How many past ticks of outflow are still travelling."""
        return math.ceil(self.travel)


def reaches_of(elements: Mapping[str, Element], clock: Clock) -> tuple[Reach, ...]:
    reaches: list[Reach] = []
    for name, carries, route, target in _ways(elements):
        routing = route.muskingum.routing(clock.tick) if route.muskingum else None
        travel = route.delay * clock.ticks_per_step
        reaches.append(Reach(len(reaches), name, target, route.delay, carries, travel, routing))
    return tuple(reaches)


def _ways(elements: Mapping[str, Element]) -> Iterator[tuple[str, str, Route, str]]:
    """Each route that stays in the river: its source, the quantity that it carries, itself and its target."""
    for name, element in elements.items():
        yield from ((name, carries, route, route.to) for carries, route in element.routes.items() if route.to)


def graph_of(elements: Mapping[str, Element]) -> nx.MultiDiGraph:
    graph = nx.MultiDiGraph()
    graph.add_nodes_from((name, {"kind": type(element).__name__.lower()}) for name, element in elements.items())
    for name, carries, route, target in _ways(elements):
        graph.add_edge(name, target, delay=route.delay, diverted=carries != "outflow", spilled=carries == "spilled")
    return graph
