"""What a linear program cannot say: that the river is in one regime or another.

A lake overflows only when it is full, and the segments of a curve fill in order. The program leaves such rules out, and
`optimizer/search.py` enforces them on the days when a solution breaks one.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyomo.core import Constraint

from sohopy.optimizer.formulation.parts import Block, Term, between, offer
from sohopy.simulation.trace import Trace
from sohopy.system.arrays import Flags, Floats
from sohopy.system.curves import Curve

Cell = tuple[str, int]


@dataclass(frozen=True, eq=False)
class Either:
    """At each index, which starts with an element and a step, one of the `terms` is as low as its variables allow.

    So `(m.overflow[cell], -storage)` says that nothing overflows, or else that the lake is full. The usual regime comes
    first, and the terms are about as large as flows in m3/s. `taken` gives the number of the regime that a simulated
    river is in, `[member, element, step, ...]`. Where the first term `is_slack`, any plan would gladly use it,
    so it is held at zero at an element where no member has come to another regime.
    """

    terms: Mapping[tuple[Any, ...], Sequence[Term]]
    taken: Callable[[Trace], NDArray[Any]]
    is_slack: bool = False


def add_curve(
    m: Block,
    name: str,
    curves: Mapping[str, Curve],
    at: Mapping[Cell, Term],
    read: Callable[[Trace], Floats],
    ordered: Callable[[str], bool] = lambda element: True,
) -> dict[Cell, Term]:
    """at = the first knot + the segments, and the curve's value = its first value + the segments x their slopes.

    Returns that value for each cell. Each element's curve must span all that `at` can be, and `read` gives `at` in a
    simulated river. A concave curve that only sets an upper limit need not be `ordered`.
    """
    sizes = {element: np.diff(curve.x).tolist() for element, curve in curves.items()}
    slopes = {element: (np.diff(curve.y) / np.diff(curve.x)).tolist() for element, curve in curves.items()}
    cells = [(element, t, k) for element, t in at for k in range(len(sizes[element]))]
    m.add_component(f"{name}_segment", segment := between(cells, 0, lambda element, t, k: sizes[element][k]))

    def adds_up(m: Block, element: str, t: int) -> Term:
        return at[element, t] == curves[element].x[0] + sum(segment[element, t, k] for k in range(len(sizes[element])))

    m.add_component(f"{name}_segments", Constraint(list(at), rule=adds_up))
    fill_in_order(m, name, segment, {element: curves[element].x for element in filter(ordered, curves)}, read)
    return {
        (element, t): curves[element].y[0]
        + sum(slope * segment[element, t, k] for k, slope in enumerate(slopes[element]))
        for element, t in at
    }


def fill_in_order(
    m: Block,
    name: str,
    segment: Term,
    knots: Mapping[str, Sequence[float]],
    read: Callable[[Trace], Floats],
) -> None:
    """A segment stays empty until the one before it is full. The rows say only that it is never the fuller one."""
    cells = [(element, t, k) for element, t, k in segment if k and element in knots]

    def share(element: str, t: int, k: int) -> Term:
        return segment[element, t, k] / (knots[element][k + 1] - knots[element][k])

    def in_order(m: Block, element: str, t: int, k: int) -> Term:
        return (knots[element][k + 1] - knots[element][k]) * (share(element, t, k) - share(element, t, k - 1)) <= 0

    m.add_component(f"{name}_order", Constraint(cells, rule=in_order))
    terms = {(e, t, k): (share(e, t, k), -share(e, t, k - 1)) for e, t, k in cells}
    m.regimes.append(Either(terms, partial(segments_reached, knots, read)))
    for element, t, k in cells:
        offer(m, "disorder", {(element, t): k / len(knots[element]) * segment[element, t, k]})


def segments_reached(knots: Mapping[str, Sequence[float]], read: Callable[[Trace], Floats], trace: Trace) -> Flags:
    """Whether what is `read` has entered each segment of its element's curve, `[member, element, step, segment]`."""
    rows = trace.situation.river.rows
    starts = np.full((len(rows), 1, max(map(len, knots.values()))), np.inf)
    for element, own in knots.items():
        starts[rows[element], 0, : len(own)] = own
    return np.asarray(read(trace)[..., np.newaxis] > starts * (1 + 1e-9))
