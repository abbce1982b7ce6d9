"""Series as Delft-FEWS and HEC-DSS see them, by location and parameter."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sohopy.formats.align.quantities import STATES
from sohopy.formats.faults import fault
from sohopy.formats.raw import DAY, seconds_of
from sohopy.series import ForecastArchive, Observations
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

    @property
    def has_indices(self) -> bool:
        """Whether the members' ids come back the same from being stored as whole numbers."""
        return all(re.fullmatch("0|[1-9][0-9]{0,8}", member) for member in self.members)


@dataclass(frozen=True, eq=False)
class Export:
    """Times are on a clock that is `offset` seconds ahead of UTC, if they are `zoned` at all."""

    series: list[Series]
    step: int
    offset: int
    zoned: bool
    synthetic: bool

    @staticmethod
    def of(value: ForecastArchive | Observations, zone: str | None, issue: pd.Timestamp | None = None) -> "Export":
        """A file has one offset, the newest, so hours from before a change of standard time move to it."""
        step = round(value.step.total_seconds())
        series = list(_issues(value, step) if isinstance(value, ForecastArchive) else _columns(value, step, issue))
        if not (series := [each for each in series if len(each.times)]):
            raise fault("there are no values to write.")
        offset = int(standard_offsets(zone, max((each.times[-1:] for each in series), key=max))[0])

        def moved(each: Series) -> Series:
            shifts = (offset - standard_offsets(zone, each.times)) * (step < DAY)
            return replace(each, times=each.times + shifts, issue=each.issue and each.issue + int(shifts[0]))

        return Export(list(map(moved, series)), step, offset, zone is not None, value.synthetic)


def _columns(record: Observations, step: int, issue: pd.Timestamp | None) -> Iterator[Series]:
    """A column "lake.release" is the parameter release at the location lake. A plain name is a location."""
    for name, column in record.table.items():
        unit, column = record.units.get(str(name), "m3/s"), column.loc[: column.last_valid_index()]
        location, _, parameter = str(name).rpartition(".")
        if not location or not parameter:
            location, parameter = str(name), _PARAMETERS.get(unit, "value")
        times = seconds_of(pd.DatetimeIndex(column.index)) + step * (unit not in STATES)
        values = column.to_numpy(dtype=np.float64)[:, np.newaxis]
        yield Series(
            location, parameter, unit, times, values, issue=None if issue is None else round(issue.timestamp())
        )


def _issues(archive: ForecastArchive, step: int) -> Iterator[Series]:
    for at, (issue, origin) in enumerate(
        zip(seconds_of(archive.issue_times), seconds_of(archive.origins), strict=True)
    ):
        present = np.flatnonzero(archive.weights[at])
        flows, members = archive.flows[at][:, present], tuple(archive.members[each] for each in present)
        if len(filled := np.flatnonzero(~np.isnan(flows).all(axis=(1, 2)))):
            leads = np.arange(filled[0], filled[-1] + 1)
            for column, site in enumerate(archive.sites):
                yield Series(
                    site, "Q", "m3/s", origin + (leads + 1) * step, flows[leads, :, column], members, int(issue)
                )
