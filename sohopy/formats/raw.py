"""The one form in which every reader hands over a series. Times are whole seconds since 1970."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from itertools import accumulate
from typing import Any

import numpy as np
import pandas as pd

from sohopy.formats.faults import fault, quoted
from sohopy.system.arrays import Flags, Floats, Ints
from sohopy.system.casefile.sources import PER_STEP, ForecastSource, Stamp
from sohopy.system.time.wall_clock import WallClock
from sohopy.system.units import inside_unit

HOUR = 3600
DAY = 86_400
MONTH = 31 * DAY
NO_MEMBER = ""
NETCDF_VERSION = 1
_BY_ROW = ("times", "issues", "lines", "lengths", "read_after")


@dataclass(frozen=True, eq=False)
class Raw:
    """One site's `values[row, column]`, in the file's order, unit and clock. `times` and `issues` go by row.

    A file has either a column for each member, or one column and `member_rows`, which points into `members`.
    `unit` is None if the file should state it and does not, and "" if the layout implies the inside unit.
    `units_above` are those in the text above a table, for a series that has none of its own.
    `period` is how long a value lasts at most, if the file says so, and `lengths` is how long each row does.
    `delay` is how long after its date a storage or a level was read, if the file says so. Where `times` are the
    starts of periods that the file bounds, `read_after` says that for each row.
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
    read_after: Ints | None = None
    currency: str = ""

    def only(self, rows: slice | Flags) -> "Raw":
        arrays = {name: getattr(self, name) for name in (*_BY_ROW, "values", "member_rows", "weights")}
        return replace(self, **{name: array[rows] for name, array in arrays.items() if array is not None})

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


def joined(raws: Sequence[Raw]) -> Raw:
    """Pieces of one series, such as members or files, with a row for each value."""
    if len(raws) == 1:
        return raws[0]
    members = {member: at for at, member in enumerate(dict.fromkeys(each for raw in raws for each in raw.members))}

    def spread(arrays: Iterable[Any]) -> Any:
        pieces = zip(arrays, raws, strict=True)
        return np.concatenate([np.broadcast_to(array, raw.values.shape).ravel() for array, raw in pieces])

    by_row: dict[str, Any] = dict.fromkeys(_BY_ROW)
    for name in (name for name in _BY_ROW if all(getattr(raw, name) is not None for raw in raws)):
        by_row[name] = spread(getattr(raw, name)[:, np.newaxis] for raw in raws)
    weights = [1.0 if raw.weights is None else raw.weights for raw in raws]
    return replace(
        raws[0],
        **by_row,
        values=spread(raw.values for raw in raws)[:, np.newaxis],
        members=tuple(members),
        member_rows=spread(np.array([members[each] for each in raw.members])[raw.member_of] for raw in raws),
        weights=spread(weights)[:, np.newaxis] if any(raw.weights is not None for raw in raws) else None,
        groups={member: group for raw in raws for member, group in raw.groups.items()},
        notes=tuple(dict.fromkeys(note for raw in raws for note in raw.notes)),
    )


def joined_offers(offers: Sequence[Offer]) -> list[Offer]:
    """One offer for all the members, issues or stretches of time that have the same names."""
    groups: dict[object, list[Offer]] = {}
    for offer in offers:
        groups.setdefault((offer.names, offer.forecast), []).append(offer)
    return [replace(group[0], read=partial(_read_together, group)) for group in groups.values()]


def _read_together(offers: Sequence[Offer]) -> Raw:
    raws = [offer.read() for offer in offers]
    if len({(raw.unit, raw.stamp, raw.period, raw.utc, raw.zone) for raw in raws}) > 1:
        raise fault(f"a series of {quoted(offers[0].names[0])} differs in unit, type, step or zone. Export them alike.")
    return joined(raws)


def as_totals(raw: Raw, *, since_last: bool = False) -> Raw:
    """A volume that is summed over a period is a flow. With no period, it may be the sum `since_last` stamp."""
    if raw.unit and inside_unit(raw.unit) == "hm3":
        raw = replace(raw, unit=raw.unit + PER_STEP)
    if since_last and not raw.period and len(gaps := np.diff(raw.times)) and gaps.min() > 0:
        return replace(raw, lengths=np.append(gaps[0], gaps))
    return raw


def dotted_names(*parts: str) -> tuple[str, ...]:
    """From the shortest name to the fullest: "lake", "lake.flow"."""
    return tuple(accumulate(filter(None, parts), "{}.{}".format))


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
