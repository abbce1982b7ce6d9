"""Pick from a dataset, before its values are read: the cell of a grid at a `point`, and the entries in `where`."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import xarray as xr

from sohopy.errors import suggest
from sohopy.formats import size_limits as limits
from sohopy.formats.faults import fault, quoted
from sohopy.formats.raw import fold
from sohopy.formats.readers import cf
from sohopy.system.arrays import Floats

_LONE_CELL_DEGREES = 0.1


def nearest_cell(data: xr.Dataset, point: tuple[float, float]) -> tuple[xr.Dataset, str]:
    """On a regular or a projected grid, or among stations, with its place in words. It is at most a diagonal away."""
    north, east = (_coordinate(data, name) for name in ("latitude", "longitude"))
    sizes = {**north.sizes, **east.sizes}
    limits.VALUES.check(int(np.prod(list(sizes.values()), dtype=object)))
    latitudes, longitudes = (cf.spread(axis, sizes, "point").astype(np.float64) for axis in (north, east))
    distances = _degrees(latitudes, longitudes, *point)
    nearest = np.unravel_index(np.argmin(distances), distances.shape)
    around, place = tuple(slice(max(at - 1, 0), at + 2) for at in nearest), (latitudes[nearest], longitudes[nearest])
    spacing, cell = _degrees(latitudes[around], longitudes[around], *place), "cell at {:g}, {:g}".format(*place)
    if distances[nearest] > (spacing[np.isfinite(spacing)].max(initial=0) or _LONE_CELL_DEGREES):
        remedy = "Give the latitude first, and a western longitude as negative."
        raise fault(
            f"the `point` {point[0]:g}, {point[1]:g} is outside the grid, far from the nearest {cell}. {remedy}"
        )
    return data.isel({name: slice(at, at + 1) for name, at in zip(sizes, nearest, strict=True)}), f", the {cell}"


def chosen_entries(data: xr.Dataset, where: Mapping[str, Sequence[str]]) -> xr.Dataset:
    for name, wanted in where.items():
        array = data[cf.named(data, name, "where")]
        if array.ndim != 1 or len(wanted) != 1:
            raise fault("in NetCDF, `where` takes one value of a variable with one dimension. Give one.", name)
        labels = cf.labels(array)
        if fold(wanted[0]) not in (folded := list(map(fold, labels))):
            raise fault(f"`where` asks for {quoted(wanted[0])}, which is not here. {suggest(wanted[0], labels)}", name)
        data = data.isel({array.dims[0]: [folded.index(fold(wanted[0]))]})
    return data


def wanted_sites(data: xr.Dataset, axes: cf.Axes, wanted: Collection[str]) -> xr.Dataset:
    """Of more sites than can be listed, such as the millions of reaches in a national model, only those asked for."""
    if "site" not in axes or (ids := data[axes["site"]]).size <= limits.COLUMNS.most:
        return data
    kept = np.flatnonzero(np.isin(ids.values.astype(str), [name.partition(".")[0] for name in wanted]))
    limits.COLUMNS.check(len(kept) or ids.size, axes["site"])
    return data.isel({ids.dims[0]: kept})


def _coordinate(data: xr.Dataset, standard: str) -> xr.Variable:
    for name, variable in data.variables.items():
        if str(name).lower() in (standard, standard[:3]) or cf.attribute(variable, "standard_name") == standard:
            return variable.to_base_variable()
    raise fault(f"the file has no {standard}, so `point` cannot pick from it. Remove `point`.")


def _degrees(latitudes: Floats, longitudes: Floats, latitude: float, longitude: float) -> Floats:
    """Distances in degrees of latitude. Longitudes may run from 0 to 360, or from -180 to 180."""
    east = ((longitudes - longitude + 180) % 360 - 180) * np.cos(np.radians(latitude))
    return np.asarray(np.nan_to_num(np.hypot(latitudes - latitude, east), nan=np.inf, posinf=np.inf))
