"""The river and the scenario tree, drawn from their graphs."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import count
from typing import Any

import networkx as nx
import numpy as np

from sohopy.report.charts.chart import Chart, axis, names_axis
from sohopy.report.charts.style import GREY, INK, POWER, WATER, Pen, Trace, literal
from sohopy.report.charts.timeline import Timeline, plotted
from sohopy.report.units import Units
from sohopy.report.wording import counted

_KINDS = {
    "reservoir": Pen("reservoir", WATER, symbol="triangle-down"),
    "plant": Pen("plant", POWER, symbol="square"),
    "point": Pen("point", INK),
    "pump": Pen("pump", POWER, symbol="triangle-up"),
}
_REACHES = {False: Pen("", GREY), True: Pen("diversion", GREY, "dot")}
_NAMED_SCENARIOS = 20

Node = tuple[int, int]


def river_chart(river: nx.MultiDiGraph, remarks: Mapping[str, str], units: Units) -> Chart:
    """Draw the river with a row for each element, so that names never collide.

    Tributaries run in lanes beside the main stem.
    """
    lanes = _lanes(river)
    rows = {name: row for row, name in enumerate(lanes)}
    traces = [_reaches(river, lanes, rows, diverted) for diverted in _REACHES]
    for kind, pen in _KINDS.items():
        names = [name for name in lanes if river.nodes[name]["kind"] == kind]
        size = 17 if kind == "reservoir" else 11
        traces.append(pen.dots(size, x=[lanes[name] for name in names], y=[rows[name] for name in names]))
    labels = [
        f'<b>{literal(units.name(name), 32)}</b><br><span style="color:#52606d">{remarks[name]}</span>'
        for name in lanes
    ]
    width = max(lanes.values()) + 1
    x = axis(visible=False, range=[width - 0.4, -0.6], domain=[0, min(0.08 * width, 0.3)], fixedrange=True)
    y = names_axis(list(lanes), side="right", ticktext=labels, automargin=False)
    extras = {"hovermode": False, "margin": {"l": 4, "r": 4, "t": 4, "b": 4}}
    drawn = [trace for trace in traces if trace["x"]]
    note = f"{counted(len(lanes), 'element')}, upstream first. Flows and powers are means over the members."
    return Chart("river", "The river in this step", drawn, x, y, note, 16 + 46 * len(lanes), extras)


def _lanes(river: nx.MultiDiGraph) -> dict[str, int]:
    """Choose each element's lane, in the order of the rows, which is upstream first.

    A stem is a chain of elements, each the largest branch of the next. It keeps one lane until it joins another.
    """
    main = nx.DiGraph([(source, to) for source, to, diverted in river.edges(data="diverted") if not diverted])
    main.add_nodes_from(river)
    stems: dict[str, str] = {}
    waiting = [(name, name) for name in sorted(river, key=lambda name: _size(main, name)) if not main.out_degree(name)]
    while waiting:
        name, stems[name] = waiting.pop()
        feeders = sorted(main.predecessors(name), key=lambda feeder: -_size(main, feeder))
        waiting += [(feeder, feeder if rank else stems[name]) for rank, feeder in enumerate(feeders)]
    places = {name: -place for place, name in enumerate(stems)}
    rows = {name: row for row, name in enumerate(nx.lexicographical_topological_sort(river, places.__getitem__))}
    taken: dict[int, set[int]] = defaultdict(set)
    lanes: dict[str, int] = {}
    for stem in dict.fromkeys(stems.values()):
        top = min(rows[name] for name in stems if stems[name] == stem)
        span = {*range(top, rows[next(main.successors(stem), stem)] + 1)}
        lanes[stem] = next(lane for lane in count() if span.isdisjoint(taken[lane]))
        taken[lanes[stem]] |= span
    return {name: lanes[stems[name]] for name in rows}


def _size(main: nx.DiGraph, name: str) -> int:
    return len(nx.ancestors(main, name))


def _reaches(river: nx.MultiDiGraph, lanes: Mapping[str, int], rows: Mapping[str, int], diverted: bool) -> Trace:
    x: list[float | None] = []
    y: list[float | None] = []
    for source, to, kind in river.edges(data="diverted"):
        if kind == diverted:
            # A tributary joins its stem at once. A diversion runs beside the lanes, and may pass other elements.
            way, turn = lanes[to] - 0.45 * diverted, 0.5 * np.sign(rows[to] - rows[source])
            x += [lanes[source], way, way, lanes[to], None]
            y += [rows[source], rows[source] + turn, rows[to] - turn, rows[to], None]
    return _REACHES[diverted].line(x=x, y=y)


def tree_chart(tree: nx.DiGraph, timeline: Timeline) -> Chart:
    """Draw the scenario tree.

    Members on one line share their releases. The line's width grows with its probability.
    """
    leaves = [node for node in _depth_first(tree) if not tree.out_degree(node)]
    heights = {leaf: float(row) for row, leaf in enumerate(leaves)}
    for node in sorted(set(tree) - set(leaves), reverse=True):
        heights[node] = float(np.mean([heights[child] for child in tree.successors(node)]))
    x: dict[float, list[Any]] = defaultdict(list)
    y: dict[float, list[float | None]] = defaultdict(list)
    ends = timeline.ends(timeline.runs[0])
    for node, about in tree.nodes.items():
        parent = next(tree.predecessors(node), None)
        if parent is None or tree.out_degree(parent) > 1:
            width, start = max(0.5, round(14 * about["probability"] ** 0.5) / 2), about["time"]
            end = ends[_end_of_branch(tree, node)[0]]
            x[width] += [plotted(start), plotted(start), plotted(end), None]
            y[width] += [heights[parent or node], heights[node], heights[node], None]
    traces = [Pen("", WATER, width=width).line(x=x[width], y=y[width]) for width in x]
    names = [_members(tree.nodes[leaf]["members"]) for leaf in leaves]
    title, rising = "members, drier to wetter", [-0.6, len(leaves) - 0.4]
    rows = names_axis(names, title, range=rising, side="right", showticklabels=len(leaves) <= _NAMED_SCENARIOS)
    note = "Members on one line share their releases. A wider line is more probable."
    extras = {"hovermode": False, "margin": {"l": 24, "r": 40, "t": 4, "b": 36}}
    return Chart(
        "tree",
        "The scenario tree",
        traces,
        timeline.axis(),
        rows,
        note,
        height=min(190 + 12 * len(leaves), 340),
        extras=extras,
    )


def _depth_first(tree: nx.DiGraph) -> list[Node]:
    roots = sorted(node for node in tree if not tree.in_degree(node))
    return [node for root in roots for node in nx.dfs_preorder_nodes(tree, root, sort_neighbors=sorted)]


def _end_of_branch(tree: nx.DiGraph, node: Node) -> Node:
    while tree.out_degree(node) == 1:
        node = next(tree.successors(node))
    return node


def _members(ids: tuple[str, ...]) -> str:
    return ids[0] if len(ids) == 1 else f"{ids[0]} +{len(ids) - 1}"
