"""Series as Delft-FEWS and HEC-DSS see them, by location and parameter."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sohopy.formats.align.quantities import STATES
from sohopy.formats.faults import fault
from sohopy.formats.raw import DAY, seconds_of
from sohopy.series import ForecastArchive
from sohopy.system.arrays import Floats, Ints
from sohopy.system.time.zones import standard_offsets

_PARAMETERS = {"m3/s": "Q", "hm3": "V", "m": "H", "MW": "P", "MWh": "E", "mm/day": "R"}


@dataclass(frozen=True, eq=False)
class Series:
    """`values[time, member]`. FEWS stamps a mean or a total at the end of its step, and so do `times`."""

    location: str
    parameter: str
    unit: str
    times: Ints
    values: Floats
    members: tuple[str, ...] = ()
    issue: int | None = None

    @property
    def type(self) -> str:
        return "instantaneous" if self.unit in STATES else "accumulative" if self.unit == "MWh" else "mean"


@dataclass(frozen=True, eq=False)
class Export:
    """Times are on a clock that is `offset` seconds ahead of UTC, if they are `zoned` at all."""

    series: list[Series]
    step: int
    offset: int
    zoned: bool
    synthetic: bool

    @staticmethod
    def of(series: list[Series], step: int, zone: str | None, synthetic: bool) -> "Export":
        """A file has one offset, the newest, so hours from before a change of standard time move to it."""
        if not (series := [each for each in series if len(each.times)]):
            raise fault("there are no values to write.")
        offset = int(standard_offsets(zone, max((each.times[-1:] for each in series), key=max))[0])

        def moved(each: Series) -> Series:
            shifts = (offset - standard_offsets(zone, each.times)) * (step < DAY)
            return replace(each, times=each.times + shifts, issue=each.issue and each.issue + int(shifts[0]))

        return Export(list(map(moved, series)), step, offset, zone is not None, synthetic)


def table_series(table: pd.DataFrame, units: Mapping[str, str], step: int, issue: int | None) -> list[Series]:
    """A column "lake.release" is the parameter release at the location lake. A plain name is a location."""
    starts, series = seconds_of(pd.DatetimeIndex(table.index)), []
    for name in table.columns:
        unit = units.get(name, "m3/s")
        location, _, parameter = str(name).rpartition(".")
        if not location or not parameter:
            location, parameter = str(name), _PARAMETERS.get(unit, "value")
        values = table[[name]].loc[: table[name].last_valid_index()].to_numpy(dtype=np.float64)
        times = starts[: len(values)] + step * (unit not in STATES)
        series.append(Series(location, parameter, unit, times, values, issue=issue))
    return series


def archive_series(archive: ForecastArchive, step: int) -> list[Series]:
    series = []
    for position, (issue, origin) in enumerate(
        zip(seconds_of(archive.issue_times), seconds_of(archive.origins), strict=True)
    ):
        present = np.flatnonzero(archive.weights[position])
        flows = archive.flows[position][:, present]
        if len(filled := np.flatnonzero(~np.isnan(flows).all(axis=(1, 2)))):
            leads, members = np.arange(filled[0], filled[-1] + 1), tuple(archive.members[each] for each in present)
            series += [
                Series(site, "Q", "m3/s", origin + (leads + 1) * step, flows[leads, :, column], members, int(issue))
                for column, site in enumerate(archive.sites)
            ]
    return series


def are_indices(members: tuple[str, ...]) -> bool:
    """Whether the ids come back the same from being stored as whole numbers."""
    return all(
        member.isascii() and member.isdigit() and len(member) < 10 and str(int(member)) == member for member in members
    )
