"""The one form in which every reader hands over a series. Times are whole seconds since 1970."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from sohopy.system.arrays import Floats, Ints
from sohopy.system.casefile.sources import ForecastSource, Stamp
from sohopy.system.time.wall_clock import WallClock

HOUR = 3600
DAY = 86_400
MONTH = 31 * DAY
NO_MEMBER = ""


@dataclass(frozen=True, eq=False)
class Raw:
    """One site's `values[row, column]`, in the file's order, unit and clock. `times` and `issues` go by row.

    A file has either a column for each member, or one column and `member_rows`, which points into `members`.
    `unit` is None if the file should state it and does not, and "" if the layout implies the inside unit.
    `units_above` are those in the text above a table, for a series that has none of its own.
    `period` is how long a value lasts at most, if the file says so, and `lengths` is how long each row does.
    `delay` is how long after its stamp a storage or a level was read, if the file says so.
    `statistic` names what the values are, if they are neither means nor instants.
    `utc` is whether the times are in UTC. If not, the file may name their `zone`.
    `notes` are what the reader had to assume, as sentences that follow the file's name. So are `doubts`, which hold
    only for a flow that the user gives no stamp.
    """

    times: Ints
    values: Floats
    unit: str | None = ""
    stamp: Stamp = "start"
    period: int | None = None
    utc: bool = False
    issues: Ints | None = None
    members: tuple[str, ...] = (NO_MEMBER,)
    member_rows: Ints | None = None
    weights: Floats | None = None
    groups: Mapping[str, str] = field(default_factory=dict)
    lines: Ints | None = None
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    units_above: tuple[str, ...] = ()
    lengths: Ints | None = None
    delay: int | None = None
    statistic: str | None = None
    zone: str | None = None

    @property
    def member_of(self) -> Ints:
        """Each value's position in `members`, in a shape that broadcasts against `values`."""
        return np.arange(len(self.members))[np.newaxis] if self.member_rows is None else self.member_rows[:, np.newaxis]


@dataclass(frozen=True)
class Offer:
    """A series that a file holds. It is read only if it is chosen, so that a fault in any other does no harm.

    It answers to any of `names`, and goes by the first that no other series shares.
    `named` is false if the file gives it no site. An `optional` one may be passed over if its unit is not known.
    """

    names: tuple[str, ...]
    read: Callable[[], Raw]
    forecast: bool = False
    named: bool = True
    optional: bool = False

    def stating(self, *notes: str, **fields: Any) -> "Offer":
        """The same series with the fields of Raw that its format fixes, such as the unit, and with more notes."""

        def read() -> Raw:
            raw = self.read()
            return replace(raw, notes=raw.notes + notes, **fields)

        return replace(self, read=read)


@dataclass(frozen=True)
class Contents:
    format: str
    offers: Sequence[Offer]
    synthetic: bool = False


@dataclass(frozen=True)
class Request:
    """What a reader is told. `forecast` is None if the file is to decide; `wanted` holds folded series names."""

    file_name: str
    source: ForecastSource
    forecast: bool | None = None
    wanted: frozenset[str] = frozenset()


@lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """A name without the differences that people do not mean: letter case, spaces and the spelling of accents."""
    return re.sub(r"[\s_\u200b\ufeff]+", " ", unicodedata.normalize("NFKC", name).casefold()).strip()


def one_spelling(ids: Sequence[str]) -> list[str]:
    """Each id as it is first spelled. A column that once held decimals writes member 1 as 1.0."""
    first: dict[str, str] = {}
    return [first.setdefault(fold(each), each) for each in (re.sub(r"^(\d+)[.,]0$", r"\1", each) for each in ids)]


def seconds_of(times: pd.DatetimeIndex) -> Ints:
    return times.to_numpy().astype("datetime64[s]").astype(np.int64)


def times_of(seconds: Ints) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(seconds.astype("datetime64[s]").astype("datetime64[us]"))


def label_of(seconds: int) -> str:
    return WallClock().label(pd.Timestamp(int(seconds), unit="s"))  # A file has a clock of its own.


def duration_label(seconds: int) -> str:
    sizes = {"d": DAY, "h": HOUR, "min": 60, "s": 1}
    return next(f"{seconds // size}{unit}" for unit, size in sizes.items() if seconds % size == 0)
