"""Piecewise-linear curves: levels, tailwater, efficiency, outlets and the value of water."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise, takewhile
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sohopy.sentences import amount, sentence
from sohopy.system.arrays import Floats
from sohopy.system.units import to_inside


@dataclass(frozen=True)
class Curve:
    """Straight lines between points, level beyond the ends. One point makes a constant."""

    x: tuple[float, ...]
    y: tuple[float, ...]

    def __call__(self, x: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(x, dtype=np.float64), self.x, self.y))

    @property
    def is_constant(self) -> bool:
        return len(set(self.y)) == 1

    @property
    def is_concave(self) -> bool:
        slopes = np.diff(self.y) / np.diff(self.x)
        return bool((np.diff(slopes) <= 1e-12 * np.abs(slopes).max(initial=0.0)).all())

    def over(self, low: float, high: float) -> "Curve":
        """The same curve, with its first point at `low` and its last at `high`."""
        x = (low, *(each for each in self.x if low < each < high), high)
        return Curve(x, tuple(self(x).tolist()))

    def slope(self, x: ArrayLike) -> Floats:
        """The slope just to the right of `x`; at the last point, just to its left."""
        at = np.asarray(x, dtype=np.float64)
        slopes = np.concatenate([[0.0], np.diff(self.y) / np.diff(self.x), [0.0]])
        return np.asarray(slopes[np.searchsorted(self.x, at, side="right") - (at == self.x[-1])])

    @property
    def last_zero(self) -> float:
        """Where a curve that starts at zero leaves it, as a spillway's does at the crest."""
        return self.x[int(np.flatnonzero(self.y)[0]) - 1]

    def inverse(self) -> "Curve":
        return Curve(self.y, self.x)


@dataclass(frozen=True)
class WaterValue:
    """`slopes[k]` is the money per hm3 up to `storages[k]`. The last slope goes on without end."""

    storages: tuple[float, ...]
    slopes: tuple[float, ...]

    def __call__(self, storage: ArrayLike) -> Floats:
        """The worth of `storage`, integrated from zero."""
        edges = np.array([0.0, *self.storages[:-1], np.inf])
        filled = np.clip(np.asarray(storage, dtype=np.float64)[..., np.newaxis] - edges[:-1], 0, np.diff(edges))
        return np.asarray(filled @ np.array(self.slopes))

    def up_to(self, capacity: float) -> "WaterValue":
        """The same curve, ending at `capacity`. Water above a curve that ends lower is worth nothing."""
        kept = sum(storage < capacity for storage in self.storages)
        slopes = (*self.slopes, min(0.0, self.slopes[-1]))
        return WaterValue((*self.storages[:kept], capacity), slopes[: kept + 1])


def concave_hull(x: Floats, y: Floats) -> Curve:
    """The lowest concave curve on or above the points."""
    hull: list[tuple[float, float]] = []
    for x2, y2 in zip(x.tolist(), y.tolist(), strict=True):
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) * (x2 - x0) > (y2 - y0) * (x1 - x0):
                break
            hull.pop()
        hull.append((x2, y2))
    return Curve(*zip(*hull, strict=True))


def _points(value: Any, x_unit: str, y_unit: str) -> tuple[tuple[float, ...], tuple[float, ...]]:
    if not value or not all(isinstance(point, list | tuple) and len(point) == 2 for point in value):
        raise ValueError(f"a curve is a list of pairs. Write [[{x_unit}, {y_unit or 'value'}], ...].")
    x = tuple(to_inside(point[0], x_unit) for point in value)
    foot = max(sum(1 for _ in takewhile(lambda each: each == 0, x)) - 1, 0)  # Printed tables repeat a storage of zero.
    x, value = x[foot:], value[foot:]
    for left, right in pairwise(x):
        if right <= left:
            found = sentence("{:g} follows {}", right, amount(left, x_unit, "g"))
            raise ValueError(found + ". Sort the pairs so that their first numbers rise.")
    if x[0] < 0:
        raise ValueError(sentence("the curve starts at {}. Start it at zero or above.", amount(x[0], x_unit, "g")))
    return x, tuple(to_inside(point[1], y_unit) for point in value)


def curve_parser(x_unit: str, y_unit: str, *, rising: bool = True) -> Callable[[Any], Curve]:
    """Reads pairs, or one number as a constant."""

    def parse(value: Any) -> Curve:
        if not isinstance(value, list | tuple):
            return Curve((0.0,), (to_inside(value, y_unit),))
        curve = Curve(*_points(value, x_unit, y_unit))
        for x, (left, right) in zip(curve.x[1:], pairwise(curve.y), strict=True):
            if rising and right < left:
                raise ValueError(
                    f"the curve falls from {left:g} to {right:g} at " + amount(x, x_unit, "g") + ". Make it rise."
                )
        return curve

    return parse


def parse_water_value(value: Any) -> WaterValue:
    if not isinstance(value, list | tuple):
        return WaterValue((np.inf,), (to_inside(value, ""),))
    storages, slopes = _points(value, "hm3", "")
    for storage, (left, right) in zip(storages[1:], pairwise(slopes), strict=True):
        if right > left:
            fault = "the value rises from {:g} to {:g} at {:g hm3}. It must never rise."
            raise ValueError(sentence(fault, left, right, storage))
    return WaterValue(storages, slopes)
