"""NetCDF time series and ensembles: our own layout, and those of Delft-FEWS and GloFAS, which are all CF."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from sohopy.formats import size_limits as limits
from sohopy.formats.faults import damaged, fault, quoted
from sohopy.formats.raw import HOUR, NO_MEMBER, Contents, Offer, Raw, Request
from sohopy.formats.readers import cf
from sohopy.formats.readers.cf import Variable, attribute
from sohopy.formats.readers.grid import Picks, chosen_entries, nearest_cell
from sohopy.formats.readers.issue_time import required_issue
from sohopy.formats.tables.roles import role_of
from sohopy.system.arrays import Floats, Ints
from sohopy.system.casefile.sources import EVERY_SERIES, PER_STEP
from sohopy.system.units import inside_unit

FORMAT_VERSION = 1
_PADDING = 512  # A sound file that was made in memory is padded to a multiple of this.
_NOT_DATA = ("weight", "group", "member_id")
_GLOFAS_HOURS = {"dis06": 6, "dis24": 24, "avg_dis": 24}
_MEANS = ("mean", "sum", "point", "average", "instantaneous")


@contextmanager
def open_netcdf(path: Path, request: Request) -> Iterator[Contents]:
    """The offers can be read until the block ends."""
    with sound_netcdf(path) as file:
        with damaged("NetCDF file"):
            contents = netcdf_contents(file, request)
        yield contents


@contextmanager
def sound_netcdf(path: Path) -> Iterator[Any]:
    """The open file, unless it is cut short or shifted."""
    with damaged("NetCDF file"), warnings.catch_warnings(action="ignore"):
        _check_length(path)
        file = netCDF4.Dataset(path)
    with file:
        with damaged("NetCDF file"):
            _check_whole(file, path)
        yield file


def _check_length(path: Path) -> None:
    """Bytes that slipped into a NetCDF-4 file shift its data, which the library then takes for values and lengths."""
    with path.open("rb") as file:
        head = file.read(100)
    if not head.startswith(b"\x89HDF"):
        return
    # By the version of HDF5's superblock: the width of an address, and where they start. The third is the file's end.
    width, first = (head[9], 12) if head[8] > 1 else (head[13], 24 + 4 * head[8])
    stated, size = int.from_bytes(head[first + 2 * width :][:width], "little"), path.stat().st_size
    if size > stated and size % _PADDING:
        raise fault(
            f"this NetCDF file is damaged: it has {size:,} bytes, and says {stated:,}. Export or copy it again."
        )


def _check_whole(file: Any, path: Path) -> None:
    """The library reads zeros from the part of a classic file that is not there, but not from one held in memory."""
    if (version := attribute(file, "sohopy_format")) not in ("", str(FORMAT_VERSION)):
        raise fault(f"the file is in format {quoted(version)}, and this sohopy reads {FORMAT_VERSION}. Upgrade sohopy.")
    if file.data_model.startswith("NETCDF3"):
        with netCDF4.Dataset(path.name, memory=path.read_bytes()) as copy:
            for variable in copy.variables.values():
                if variable.size:
                    variable[(-1,) * variable.ndim]


def netcdf_contents(file: Any, request: Request) -> Contents:
    source = request.source
    axes = cf.find_axes(file.variables, source.columns)
    variables, picks = (
        _data_variables(file, axes, source.columns.get("value")),
        chosen_entries(file.variables, source.where),
    )
    cells = {name: nearest_cell(file.variables, point) for name, point in source.point.items()}
    offers: list[Offer] = []
    for name, own in [(name, cell.picks) for name, cell in cells.items()] or [(EVERY_SERIES, {})]:
        fields = [_Field(file, variable, axes, request, {**picks, **own}) for variable in variables]
        found = (offer for field in fields for offer in field.offers(alone=len(fields) == 1))
        offers += found if name == EVERY_SERIES else (_at_point(name, offer) for offer in found)
    kind = "GloFAS " if fields[0].glofas_hours else ("FEWS " if "station_id" in file.variables else "")
    places = "".join(f", the cell at {cell.latitude:g}, {cell.longitude:g}" for cell in cells.values())
    return Contents(f"{kind}NetCDF{places}", offers, attribute(file, "synthetic") == "true")


def _data_variables(file: Any, axes: dict[str, Variable], chosen: Sequence[str] | None) -> list[Variable]:
    timing = [axes[name] for name in ("issue", "lead") if name in axes] if "time" not in axes else [axes["time"]]
    if "issue" in axes and "lead" in axes:
        timing = [axes["issue"], axes["lead"]]
    if not timing or ("time" not in axes and "lead" not in axes):
        raise fault('there is no time axis. Add "time", or "issue_time" and "lead", or name it with `columns`.')
    taken = {*_NOT_DATA, *(name for each in axes.values() for name in (each.name, attribute(each, "bounds")))}
    needed = {dimension for variable in timing for dimension in variable.dimensions}
    listed = [cf.named(file.variables, name, "columns") for name in chosen or ()] or [
        variable for name, variable in file.variables.items() if name not in taken and not _holds_flags(variable)
    ]
    numeric = (variable for variable in listed if np.dtype(variable.dtype).kind in "fiu" and variable.ndim)
    if not (variables := [variable for variable in numeric if needed <= set(variable.dimensions)]):
        raise fault('no variable runs along the time axis. Add one, such as "flow".')
    return variables


def _holds_flags(variable: Variable) -> bool:
    unmeasured = attribute(variable, "units") in ("", "1", "-")
    return "flag_meanings" in variable.ncattrs() or (unmeasured and role_of(variable.name) == "code")


def _at_point(name: str, offer: Offer) -> Offer:
    return replace(offer, names=(name, f"{name}.{offer.names[0]}"), named=True)


@dataclass(frozen=True, eq=False)
class _Field:
    """One data variable, seen as `[row, member, site]`, where the rows run over all its dimensions of time.

    Of each dimension in `picks`, only that entry is read.
    """

    file: Any
    variable: Variable
    axes: dict[str, Variable]
    request: Request
    picks: Picks

    def _dimension(self, axis: str) -> str | None:
        """That of the axis's variable, or one that has no variable and goes by a usual name."""
        named = self.axes[axis].dimensions[:1] if axis in self.axes else cf.usual_names(axis)
        return next((dimension for dimension in named if dimension in self.variable.dimensions), None)

    @cached_property
    def _time_dimensions(self) -> list[str]:
        used = (
            dimension
            for axis in ("issue", "lead", "time")
            if axis in self.axes
            for dimension in self.axes[axis].dimensions
        )
        return [dimension for dimension in dict.fromkeys(used) if dimension in self.variable.dimensions]

    @cached_property
    def _own_layout(self) -> bool:
        return {"issue_time", "lead"} <= set(self.variable.dimensions) or bool(attribute(self.file, "sohopy_format"))

    @property
    def glofas_hours(self) -> int | None:
        """A series converted from GloFAS keeps its name, and not its stamps."""
        return None if attribute(self.file, "sohopy_format") else _GLOFAS_HOURS.get(self.variable.name)

    @cached_property
    def _forecast(self) -> bool:
        """A reanalysis has a reference time too, but one fixed lead and no members."""
        reanalysis = "lead" in self.axes and not self.axes["lead"].ndim
        return bool(self._dimension("member")) or ("issue" in self.axes and not reanalysis)

    def _size(self, dimension: str | None) -> int:
        return len(self.file.dimensions[dimension]) if dimension and dimension not in self.picks else 1

    def _arranged(self, array: Any, dimensions: tuple[str, ...], order: list[str | None]) -> Any:
        """The array with its dimensions in that order, stretched over those that it lacks."""
        for dimension in dimensions:
            if dimension not in order and self._size(dimension) != 1:
                message = (
                    f"it also runs along {quoted(dimension)}. Pick a cell of a grid with `point`, or one entry with "
                    "`where`, or name the variable of the sites or the members with `columns`."
                )
                raise fault(message, self.variable.name)
        moved = np.moveaxis(
            array, [dimensions.index(d) for d in order if d in dimensions], range(len(set(order) & set(dimensions)))
        )
        shaped = moved.reshape([self._size(dimension) if dimension in dimensions else 1 for dimension in order])
        return np.broadcast_to(shaped, [self._size(dimension) for dimension in order])

    def _by_row(self, axis: str, seconds: Ints) -> Ints:
        rows: Ints = self._arranged(seconds, self.axes[axis].dimensions, [*self._time_dimensions]).ravel()
        return rows

    def _by_member(self, variable: Variable) -> Floats:
        order = [*self._time_dimensions, self._dimension("member"), self._dimension("site")]
        array: Floats = self._arranged(cf.numbers(variable, self.picks), variable.dimensions, order)
        return array

    @cached_property
    def _values(self) -> Floats:
        return self._by_member(self.variable)

    def offers(self, *, alone: bool) -> Iterator[Offer]:
        name, forecast = self.variable.name, self._forecast or bool(self.request.forecast)
        if not self._dimension("site") and ("site" not in self.axes or len(cf.labels(self.axes["site"])) != 1):
            own = attribute(self.variable, "series")
            yield Offer((own or name,), partial(self._read, 0), forecast, named=bool(own) or not alone)
            return
        if "site" not in self.axes:
            raise fault('its sites have no ids. Add a variable with cf_role = "timeseries_id".', name)
        station_names = self.file.variables.get("station_names")
        aliases = [] if station_names is None else self._labels(station_names)
        for position, site in enumerate(self._labels(self.axes["site"])):
            if alone or not np.isnan(self._values[..., position]).all():
                names = (site, f"{site}.{name}", *filter(None, aliases[position : position + 1]))
                yield Offer(names, partial(self._read if alone else self._read_own_rows, position), forecast)

    def _labels(self, variable: Variable) -> list[str]:
        labels, pick = cf.labels(variable), self.picks.get("".join(variable.dimensions[:1]))
        return labels if pick is None else [labels[pick]]

    def _read_own_rows(self, site: int) -> Raw:
        """Variables share one time axis, which pads each of them at its ends."""
        raw = self._read(site)
        filled = np.flatnonzero(~np.isnan(raw.values).all(axis=1))
        rows = slice(filled[0], filled[-1] + 1)
        issues = None if raw.issues is None else raw.issues[rows]
        weights = None if raw.weights is None else raw.weights[rows]
        raw = replace(raw, lengths=None if raw.lengths is None else raw.lengths[rows])
        return replace(raw, times=raw.times[rows], values=raw.values[rows], issues=issues, weights=weights)

    def _read(self, site: int) -> Raw:
        with damaged("NetCDF file"), warnings.catch_warnings(action="ignore"):
            limits.MEMBERS.check(self._size(self._dimension("member")), self.variable.name)
            if not self._values.size:
                raise fault("it is empty. Export the file again.", self.variable.name)
            return replace(self._frame, values=self._values[..., site].reshape(len(self._frame.times), -1))

    @cached_property
    def _frame(self) -> Raw:
        """All that the sites share."""
        raw = self._with_stamps(self._with_times())
        unit = attribute(self.variable, "units") or ("" if self._own_layout else None)
        if unit and inside_unit(unit) == "hm3" and ": sum" in attribute(self.variable, "cell_methods"):
            unit += PER_STEP
        raw = replace(raw, unit=unit)
        return self._with_members(raw) if self._dimension("member") else raw

    def _with_times(self) -> Raw:
        axes, issues = self.axes, None
        clock = cf.times(axes["issue"] if "issue" in axes else axes["time"]) if {"issue", "time"} & set(axes) else None
        if clock is not None and "issue" in axes:
            issues = self._by_row("issue", clock.seconds)
        elif "time" not in axes or self._forecast or self.request.forecast:
            issues = np.array(required_issue(self.request))
        if issues is not None and "lead" in axes and ("issue" in axes or "time" not in axes):
            leads = cf.durations(axes["lead"], attribute(axes["lead"], "units"), self.request.source.lead_unit)
            times = issues + self._by_row("lead", leads)
        else:
            times = self._by_row("time", cf.times(axes["time"]).seconds)
        # CF means UTC where it names no zone. Our own layout, like our own CSV, is then on the clock of the case.
        utc = bool(clock and clock.states_zone) or not (self._own_layout or self.request.source.zone)
        if issues is None or not (self._forecast or self.request.forecast):
            return Raw(times, np.empty(0), utc=utc)
        return Raw(times, np.empty(0), utc=utc, issues=np.broadcast_to(issues, times.shape))

    def _with_stamps(self, raw: Raw) -> Raw:
        method = re.search(r"(?:time|lead): *(\w+)", attribute(self.variable, "cell_methods"))
        bounds = self.file.variables.get(attribute(self.axes["time"], "bounds")) if "time" in self.axes else None
        stamped = EVERY_SERIES in self.request.source.stamps
        raw = replace(raw, statistic=method[1] if method and method[1] not in _MEANS else None)
        if hours := self.glofas_hours:
            return replace(raw, stamp="end", period=hours * HOUR)
        if method and method[1] == "point":
            return replace(raw, stamp="instant")
        if bounds is not None and not stamped:
            edges = cf.times(bounds, like=self.axes["time"]).seconds
            starts, lengths = (self._by_row("time", each) for each in (edges.min(axis=-1), np.ptp(edges, axis=-1)))
            exact = lengths.all() and not self.request.source.period
            return replace(raw, times=starts, period=int(lengths.max()) or None, lengths=lengths if exact else None)
        if self._own_layout:
            return replace(raw, period=max(int(attribute(self.file, "step_seconds") or 0), 0) or None)
        taken = "means that end at their stamps" if method else "instants"
        note = f"does not say what period its values cover, so they were taken as {taken}. Set `stamp` to confirm it."
        return replace(raw, stamp="end" if method else "instant", doubts=(note,))

    def _with_members(self, raw: Raw) -> Raw:
        variables, count = self.file.variables, self._size(self._dimension("member"))
        ids = variables.get("member_id", self.axes.get("member"))
        members = tuple(map(str, range(1, count + 1)) if ids is None else self._labels(ids))
        if len(set(members) - {NO_MEMBER}) != count:
            raise fault("the members' ids are not all different. Give each its own.", self.variable.name)
        groups = dict(zip(members, self._labels(variables["group"]), strict=True)) if "group" in variables else {}
        weights = self._by_member(variables["weight"])[..., 0].reshape(-1, count) if "weight" in variables else None
        if weights is not None and not (np.isfinite(weights) & (weights >= 0)).all():
            raise fault("a weight is negative or missing. Give every member a weight of 0 or more.", "weight")
        return replace(raw, members=members, weights=weights, groups=groups)
