"""Pick from a NetCDF file, before its values are read: the cell of a grid at a `point`, and the entries in `where`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sohopy.errors import suggest
from sohopy.formats import size_limits as limits
from sohopy.formats.faults import fault, quoted
from sohopy.formats.raw import fold
from sohopy.formats.readers import cf
from sohopy.formats.readers.cf import Variable
from sohopy.system.arrays import Floats

Picks = Mapping[str, int]
_LONE_CELL_DEGREES = 0.1


@dataclass(frozen=True)
class Cell:
    """`picks` gives the position along each dimension of the grid."""

    picks: Picks
    latitude: float
    longitude: float


def nearest_cell(variables: Mapping[str, Variable], point: tuple[float, float]) -> Cell:
    """On a regular or a projected grid, or among stations. The point may be at most a cell's diagonal away."""
    axes = [_coordinate(variables, name) for name in ("latitude", "longitude")]
    sizes = {name: size for axis in axes for name, size in zip(axis.dimensions, axis.shape, strict=True)}
    limits.VALUES.check(int(np.prod(list(sizes.values()), dtype=object)))
    latitudes, longitudes = np.broadcast_arrays(
        *(
            cf.numbers(axis).reshape([size if name in axis.dimensions else 1 for name, size in sizes.items()])
            for axis in axes
        )
    )
    distances = _degrees(latitudes, longitudes, *point)
    nearest = np.unravel_index(np.argmin(distances), distances.shape)
    cell = Cell(dict(zip(sizes, map(int, nearest), strict=True)), float(latitudes[nearest]), float(longitudes[nearest]))
    around = tuple(slice(max(index - 1, 0), index + 2) for index in nearest)
    spacing = _degrees(latitudes[around], longitudes[around], cell.latitude, cell.longitude)
    if distances[nearest] > (spacing[np.isfinite(spacing)].max(initial=0) or _LONE_CELL_DEGREES):
        raise fault(
            f"the `point` {point[0]:g}, {point[1]:g} is outside the grid, whose nearest cell is at {cell.latitude:g}, "
            f"{cell.longitude:g}. Give the latitude first, and a western longitude as negative."
        )
    return cell


def chosen_entries(variables: Mapping[str, Variable], where: Mapping[str, Sequence[str]]) -> Picks:
    picks = {}
    for name, wanted in where.items():
        variable = cf.named(variables, name, "where")
        if variable.ndim != 1 or len(wanted) != 1:
            raise fault("in NetCDF, `where` takes one value of a variable with one dimension. Give one.", name)
        labels = cf.labels(variable)
        if fold(wanted[0]) not in (folded := list(map(fold, labels))):
            raise fault(f"`where` asks for {quoted(wanted[0])}, which is not here. {suggest(wanted[0], labels)}", name)
        picks[variable.dimensions[0]] = folded.index(fold(wanted[0]))
    return picks


def _coordinate(variables: Mapping[str, Variable], standard: str) -> Variable:
    for name, variable in variables.items():
        if name.lower() in (standard, standard[:3]) or cf.attribute(variable, "standard_name") == standard:
            return variable
    raise fault(f"the file has no {standard}, so `point` cannot pick from it. Remove `point`.")


def _degrees(latitudes: Floats, longitudes: Floats, latitude: float, longitude: float) -> Floats:
    """Distances in degrees of latitude. Longitudes may run from 0 to 360, or from -180 to 180."""
    east = ((longitudes - longitude + 180) % 360 - 180) * np.cos(np.radians(latitude))
    return np.asarray(np.nan_to_num(np.hypot(latitudes - latitude, east), nan=np.inf, posinf=np.inf))
