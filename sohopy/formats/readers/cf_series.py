"""The series in a CF dataset: our own layout, and those of Delft-FEWS, GloFAS, EFAS and the National Water Model."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import xarray as xr

from sohopy.formats import size_limits as limits
from sohopy.formats.faults import damaged, fault
from sohopy.formats.raw import HOUR, NO_MEMBER, Contents, Offer, Raw, Request, as_totals
from sohopy.formats.readers import cf
from sohopy.formats.readers.agencies import GLOFAS_HOURS
from sohopy.formats.readers.cf import Axes, attribute
from sohopy.formats.readers.grid import chosen_entries, nearest_cell, wanted_sites
from sohopy.formats.readers.issue_time import required_issue
from sohopy.formats.tables.roles import role_of
from sohopy.system.arrays import Floats
from sohopy.system.casefile.sources import EVERY_SERIES

_NOT_DATA = ("weight", "group", "member_id")
_MEANS = ("", "mean", "sum", "point", "average", "instantaneous")
_TIME_METHOD = re.compile(r"(?:time|lead|step): *(?:\w+: *)*(\w+)")


def cf_contents(data: xr.Dataset, request: Request, kind: str = "NetCDF") -> Contents:
    source, offers, places = request.source, list[Offer](), ""
    axes = cf.find_axes(data, source.columns)
    names = _data_variables(data, axes, source.columns.get("value", ()))
    data = chosen_entries(data, source.where)
    cells = [(name, *nearest_cell(data, point)) for name, point in source.point.items()]
    for point, cell, place in cells or [(EVERY_SERIES, wanted_sites(data, axes, request.wanted), "")]:
        fields = (_Field(station, name, axes, request) for station in cf.stations(cell, axes) for name in names)
        found = (offer for field in fields for offer in field.offers(alone=len(names) == 1))
        offers += found if point == EVERY_SERIES else (_at_point(point, offer) for offer in found)
        places += place
    glofas = kind == "NetCDF" and names[-1] in GLOFAS_HOURS and not attribute(data, "sohopy_format")
    maker = "GloFAS " if glofas else "FEWS " if kind == "NetCDF" and "station_id" in data.variables else ""
    return Contents(f"{maker}{kind}{places}", offers, attribute(data, "synthetic").lower() == "true")


def _data_variables(data: xr.Dataset, axes: Axes, chosen: Sequence[str]) -> list[str]:
    """Those that run along the times. In a file of one time, the National Water Model's run along the sites alone."""
    timing = ("issue", "lead") if {"issue", "lead"} <= axes.keys() else ("time",) if "time" in axes else ("lead",)
    taken = {*_NOT_DATA, *axes.values(), *(attribute(data[name], "bounds") for name in axes.values())}
    listed = [data[cf.named(data, name, "columns")] for name in chosen]
    listed = listed or [data[name] for name in data.variables if name not in taken and not _holds_flags(data[name])]
    numeric = [each for each in listed if each.dtype.kind in "fiu" and each.ndim and each.name not in data.dims]
    needed = {dimension for axis in timing for dimension in data[axes[axis]].dims}
    along = [each for each in numeric if needed <= set(each.dims)]
    if not along and all(data.sizes[dimension] == 1 for dimension in needed):
        along = [each for each in numeric if role_of(str(each.name)) != "code" and attribute(each, "units")]
    if not along:
        raise fault('no variable runs along the time axis. Add one, such as "flow".')
    return [str(each.name) for each in along]


def _holds_flags(array: xr.DataArray) -> bool:
    is_code = attribute(array, "units") in ("", "1", "-") and role_of(str(array.name)) == "code"
    return is_code or not {"flag_meanings", "instance_dimension"}.isdisjoint(array.attrs)


def _at_point(name: str, offer: Offer) -> Offer:
    return replace(offer, names=(name, f"{name}.{offer.names[0]}"), named=True)


@dataclass(frozen=True, eq=False)
class _Field:
    """One data variable, seen as `[row, member, site]`, where the rows run over all its dimensions of time."""

    data: xr.Dataset
    name: str
    axes: Axes
    request: Request

    @cached_property
    def array(self) -> xr.DataArray:
        return self.data[self.name]

    def _sizes(self, *axes: str) -> dict[Any, int]:
        """The dimensions of those axes that the variable has. Members or sites may have a dimension and no variable."""
        usual = {axis: cf.NAMES[axis] for axis in ("member", "site")}
        named = (self.data[self.axes[axis]].dims if axis in self.axes else usual.get(axis, ()) for axis in axes)
        return {name: self.array.sizes[name] for names in named for name in names if name in self.array.dims}

    def _by_row(self, variable: xr.Variable) -> Any:
        return cf.spread(variable, self._sizes("issue", "lead", "time"), self.name).ravel()

    def _by_member(self, array: xr.DataArray) -> Floats:
        sizes = self._sizes("issue", "lead", "time", "member", "site")
        cf.spread(xr.Variable(array.dims, np.broadcast_to(0, array.shape)), sizes, self.name)  # Before a grid is read.
        values: Floats = cf.spread(xr.Variable(array.dims, cf.numbers(array)), sizes, self.name)
        return values.reshape(-1, *(max(self._sizes(axis).values(), default=1) for axis in ("member", "site")))

    @cached_property
    def _values(self) -> Floats:
        limits.MEMBERS.check(sum(self._sizes("member").values()), self.name)
        if not self.array.size:
            raise fault("it is empty. Export the file again.", self.name)
        return self._by_member(self.array)

    @cached_property
    def _own_layout(self) -> bool:
        return {"issue_time", "lead"} <= set(self.array.dims) or bool(attribute(self.data, "sohopy_format"))

    @cached_property
    def _forecast(self) -> bool:
        """A reanalysis has a reference time too, but one fixed lead and no members."""
        reanalysis = "lead" in self.axes and not self.data[self.axes["lead"]].ndim
        has_members = self._sizes("member") or "member" in self.data.attrs
        return bool(has_members or self.request.forecast) or ("issue" in self.axes and not reanalysis)

    def offers(self, *, alone: bool) -> Iterator[Offer]:
        sites = cf.labels(self.data[self.axes["site"]]) if "site" in self.axes else []
        if not self._sizes("site") and len(sites) != 1:
            own = attribute(self.array, "series")
            yield Offer((own or self.name,), partial(self._read, 0), self._forecast, named=bool(own) or not alone)
            return
        if not sites:
            raise fault('its sites have no ids. Add a variable with cf_role = "timeseries_id".', self.name)
        aliases = cf.labels(self.data["station_names"]) if "station_names" in self.data.variables else []
        for position, site in enumerate(sites):
            if alone or not np.isnan(self._values[..., position]).all():
                names = (site, f"{site}.{self.name}", *filter(None, aliases[position : position + 1]))
                yield Offer(names, partial(self._read, position, padded=not alone), self._forecast)

    def _read(self, site: int, *, padded: bool = False) -> Raw:
        """Variables that share one time axis are `padded` at their ends."""
        with damaged("file"):
            values = self._values[..., site]
            raw = replace(self._frame, values=values)
        if not padded:
            return raw
        filled = np.flatnonzero(~np.isnan(values).all(axis=1))
        return raw.only(slice(filled[0], filled[-1] + 1))

    @cached_property
    def _frame(self) -> Raw:
        """All that the sites share."""
        source, lacks_issue = (
            self.request.source,
            "issue" not in self.axes and (self._forecast or "time" not in self.axes),
        )
        issued = required_issue(self.request) if lacks_issue else None
        timing = cf.timing_of(self.data, self.axes, source.lead_unit, issued)
        method = match[1] if (match := _TIME_METHOD.search(attribute(self.array, "cell_methods"))) else ""
        raw = Raw(
            self._by_row(timing.valid),
            np.empty(0),
            attribute(self.array, "units") or ("" if self._own_layout else None),
            # CF means UTC where it names no zone. Our own layout, like our own CSV, is then on the clock of the case.
            utc=timing.states_zone or not (self._own_layout or source.zone),
            issues=self._by_row(timing.issue) if self._forecast and timing.issue is not None else None,
            members=(attribute(self.data, "member") or NO_MEMBER,),
            statistic=None if method in _MEANS else method,
        )
        raw = self._with_stamps(raw, method, timing)
        raw = as_totals(raw) if method == "sum" else raw
        return self._with_members(raw) if self._sizes("member") else raw

    def _with_stamps(self, raw: Raw, method: str, timing: cf.Timing) -> Raw:
        source, grib = self.request.source, self.array.attrs
        hours = int(grib.get("GRIB_endStep:int", 0) - grib.get("GRIB_startStep:int", 0))
        if grib.get("GRIB_stepType") == "avg" and grib.get("GRIB_stepUnits") == 1 and hours:
            return replace(raw, stamp="end", period=hours * HOUR)
        # A series that was converted from GloFAS keeps its name, and not its stamps.
        if self.name in GLOFAS_HOURS and not attribute(self.data, "sohopy_format"):
            return replace(raw, stamp="end", period=GLOFAS_HOURS[self.name] * HOUR)
        if method == "point" or grib.get("GRIB_stepType") == "instant":
            return replace(raw, stamp="instant")
        if timing.bounds and EVERY_SERIES not in source.stamps:
            starts, ends = map(self._by_row, timing.bounds)
            lengths = ends - starts
            # With no method a storage is that at its own time. A mean one is not known until its period ends.
            raw = replace(raw, times=starts, read_after=lengths if method else raw.times - starts)
            exact = lengths.all() and not source.period
            return replace(raw, period=int(lengths.max()) or None, lengths=lengths if exact else None)
        if self._own_layout:
            return replace(raw, period=max(int(attribute(self.data, "step_seconds") or 0), 0) or None)
        taken = "means that end at their stamps" if method else "instants"
        note = f"does not say what period its values cover, so they were taken as {taken}. Set `stamp` to confirm it."
        return replace(raw, stamp="end" if method else "instant", doubts=(note,))

    def _with_members(self, raw: Raw) -> Raw:
        data, count = self.data, self._values.shape[1]
        ids = "member_id" if "member_id" in data.variables else self.axes.get("member")
        members = tuple(cf.labels(data[ids]) if ids else map(str, range(1, count + 1)))
        if len(set(members) - {NO_MEMBER}) != count:
            raise fault("the members' ids are not all different. Give each its own.", self.name)
        groups = dict(zip(members, cf.labels(data["group"]), strict=True)) if "group" in data.variables else {}
        weights = self._by_member(data["weight"])[..., 0] if "weight" in data.variables else None
        if weights is not None and not (np.isfinite(weights) & (weights >= 0)).all():
            raise fault("a weight is negative or missing. Give every member a weight of 0 or more.", "weight")
        return replace(raw, members=members, weights=weights, groups=groups)
