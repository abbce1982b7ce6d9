"""The value of what a plan leaves, in the form that the program takes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sohopy.simulation.situation import Cuts, TerminalCurves
from sohopy.system.arrays import Floats
from sohopy.system.curves import WaterValue
from sohopy.system.river.river import River
from sohopy.system.time.schedules import Timetable

_CELLS = 20  # Of a curve that is read from joint cuts.


@dataclass(frozen=True, eq=False)
class Ending:
    """`base` + the `curves` of the lakes + any joint `cuts`. The base is the value of empty lakes, by member."""

    curves: TerminalCurves
    cuts: Cuts | None = None
    base: Floats | float = 0.0

    @staticmethod
    def of(river: River, cuts: Cuts) -> "Ending":
        """The cuts of a single lake make a curve, which takes no rows. Each member's has its own corners."""
        base = cuts.intercepts.min(axis=1)
        if cuts.slopes.shape[2] == 1:
            ((name, lake),) = river.reservoirs.items()
            return Ending({name: _envelope(cuts.intercepts, cuts.slopes[..., 0], lake.capacity)}, None, base)
        held = {name: (np.array([lake.capacity]), np.zeros(1)) for name, lake in river.reservoirs.items()}
        return Ending(held, Cuts(cuts.intercepts - base[:, np.newaxis], cuts.slopes, cuts.limits), base)

    def with_common_corners(self, weights: Floats) -> "Ending":
        """Give all members the corners of their weighted mean, as a plan shows them, and their chords between those."""
        curves = dict(self.curves)
        for lake, (ends, slopes) in self.curves.items():
            if ends.ndim > 1:
                corners = np.append(np.minimum(weights @ ends[:, :-1], ends[0, -1]), ends[0, -1])
                starts, own = np.append(0.0, corners[:-1]), np.pad(ends, [(0, 0), (1, 0)])[:, np.newaxis]
                # `[member, new segment, own segment]`: how much of each new segment lies in each of a member's own.
                within = np.diff(own.clip(starts[:, np.newaxis], corners[:, np.newaxis]))
                chords = (within @ slopes[..., np.newaxis])[..., 0] / np.maximum(corners - starts, 1e-300)
                curves[lake] = corners, np.where(corners - starts > 1e-9 * corners[-1], chords, slopes)
        return replace(self, curves=curves)


def case_curves(tables: Mapping[str, Timetable[WaterValue]], time: pd.Timestamp) -> TerminalCurves:
    curves = {lake: table.at(time) for lake, table in tables.items()}
    return {lake: (np.array(curve.storages), np.array(curve.slopes)) for lake, curve in curves.items()}


def curves_along(river: River, cuts: Cuts) -> TerminalCurves:
    """Each lake's curve by the cuts of one member, as all lakes fill together.

    Nothing has been used of any limit. A single lake's curve is exact.
    """
    if cuts.slopes.shape[2] == 1:
        return {lake: (ends[0], slopes[0]) for lake, (ends, slopes) in Ending.of(river, cuts).curves.items()}
    capacities = np.array([lake.capacity for lake in river.reservoirs.values()])
    states = np.outer((np.arange(_CELLS) + 0.5) / _CELLS, np.append(capacities, np.zeros(len(cuts.limits))))
    slopes = np.minimum.accumulate(cuts.slopes[0, cuts.planes(states).argmin(axis=1)])
    ends = np.arange(1, _CELLS + 1) / _CELLS
    return {lake: (ends * capacities[column], slopes[:, column]) for column, lake in enumerate(river.reservoirs)}


def _envelope(intercepts: Floats, slopes: Floats, capacity: float) -> tuple[Floats, Floats]:
    """The least of the lines `[member, line]`, as the storage at which each gives way, and its slope."""
    order = np.lexsort((intercepts, -slopes))
    intercepts, slopes = (np.take_along_axis(part, order, axis=1) for part in (intercepts, slopes))
    rise, fall = (
        intercepts[:, np.newaxis] - intercepts[..., np.newaxis],
        slopes[..., np.newaxis] - slopes[:, np.newaxis],
    )
    # `[member, i, j]`: line i lies below the flatter line j up to this storage.
    crossings = np.where(fall > 0, rise / np.maximum(fall, 1e-200), np.inf)
    later = np.triu(np.ones(crossings.shape[1:], dtype=bool), 1)
    ends = np.maximum.accumulate(np.where(later, crossings, np.inf).min(axis=2), axis=1)
    return np.clip(ends, 0.0, capacity), slopes
