"""The files that a case reads, and how to read them."""

import re
from typing import Annotated, Literal, get_args

import pandas as pd
from pydantic import AfterValidator, Field, PlainValidator

from sohopy.errors import suggest
from sohopy.system.settings import Settings
from sohopy.system.time.clock import parse_moment
from sohopy.system.time.zones import Zone
from sohopy.system.units import FACTORS, inside_unit, to_inside

Stamp = Literal["start", "end", "instant"]
DateOrder = Literal["dmy", "mdy", "ymd"]
EVERY_SERIES = "*"
PER_STEP = "/step"
COLUMN_ROLES = ("time", "site", "member", "value", "issue", "lead", "parameter", "unit", "weight", "year", "month")
# A month is the longest one here. Values that are stamped by calendar months get each month's own length.
_SECONDS = {"mo": 31 * 86_400, "d": 86_400, "h": 3600, "min": 60}


def _by_series(value: object) -> dict[str, object]:
    return value if isinstance(value, dict) else {EVERY_SERIES: value}


def _units(value: object) -> dict[str, str]:
    units = {name: str(unit) for name, unit in _by_series(value).items()}
    for unit in units.values():
        if inside_unit(unit.removesuffix(PER_STEP)) is None:
            known = (name for factors in FACTORS.values() for name in factors if not name.endswith("/hour"))
            raise ValueError(f'"{unit}" is not a known unit. {suggest(unit, known)}')
    return units


def _areas(value: object) -> dict[str, float]:
    areas = {name: to_inside(area, "km2") for name, area in _by_series(value).items()}
    if any(area <= 0 for area in areas.values()):
        raise ValueError("an area must be above zero. Give it in km2.")
    return areas


def _seconds(value: object) -> int:
    match = re.fullmatch(r"\s*([1-9]\d{0,3})\s*(mo|d|h|min)\s*", str(value).lower())
    if not match:
        raise ValueError(f'"{value}" is not a length of time. Write "1mo", "7d", "6h" or "15min".')
    return int(match[1]) * _SECONDS[match[2]]


def _encoding(name: str) -> str:
    try:
        "".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f'"{name}" is not a text encoding. Write "cp1252", "cp1250" or "utf-8".') from None
    return name


def _labels(value: object) -> tuple[str, ...]:
    """Ids and marks are text, but people write 1 for "1"."""
    if not isinstance(value, list | tuple) or not all(isinstance(item, str | int | float) for item in value):
        raise ValueError('this must be a list. Write it as ["1", "2"].')
    return tuple(str(item).strip() for item in value)


def _stamps(value: object) -> object:
    for stamp in () if value is None else _by_series(value).values():
        if stamp not in get_args(Stamp):
            raise ValueError(f'"{stamp}" is not a stamp. Write "start", "end" or "instant".')
    return value


def _lists(value: object) -> dict[str, tuple[str, ...]]:
    """A table whose entries are each one text or several."""
    if not isinstance(value, dict):
        raise ValueError('this must be a table. Write it as { name = "text" }.')
    return {str(key): _labels(each if isinstance(each, list | tuple) else [each]) for key, each in value.items()}


def _columns(value: object) -> dict[str, tuple[str, ...]]:
    columns = _lists(value)
    for role in columns:
        if role not in COLUMN_ROLES:
            raise ValueError(f'"{role}" is not what a column can be. {suggest(role, COLUMN_ROLES)}')
    return columns


def _points(value: object) -> dict[str, tuple[float, float]]:
    points = {}
    for name, point in _by_series(value).items():
        try:
            latitude, longitude = map(float, point.split(",") if isinstance(point, str) else _labels(point))
        except ValueError:
            raise ValueError("a point is a latitude and a longitude in degrees. Write [45.02, -75.83].") from None
        if not (abs(latitude) <= 90 and abs(longitude) <= 360):
            raise ValueError(f"there is no place at {latitude:g}, {longitude:g}. Give the latitude first.")
        points[name] = (latitude, longitude)
    return points


Labels = Annotated[tuple[str, ...], PlainValidator(_labels)]


class Source(Settings):
    """What the user can say of a file. docs/formats.md explains each key."""

    file: str
    unit: Annotated[dict[str, str], PlainValidator(_units)] = Field({})
    area: Annotated[dict[str, float], PlainValidator(_areas)] = Field({})
    rename: dict[str, str] = Field({})
    site: str | None = None
    columns: Annotated[dict[str, tuple[str, ...]], PlainValidator(_columns)] = Field({})
    where: Annotated[dict[str, tuple[str, ...]], PlainValidator(_lists)] = Field({})
    point: Annotated[dict[str, tuple[float, float]], PlainValidator(_points)] = Field({})
    stamp: Annotated[Stamp | dict[str, Stamp] | None, PlainValidator(_stamps)] = None
    period: Annotated[int | None, PlainValidator(_seconds)] = None
    zone: Zone | None = None
    date_order: DateOrder | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    sheet: str | None = None
    missing: Labels = ()
    duplicates: Literal["first", "last"] | None = None
    fill_gaps: int = Field(0, ge=0, le=1000, strict=True)
    synthetic: bool = False

    @property
    def stamps(self) -> dict[str, Stamp]:
        """The stamp of each series that has its own, and under EVERY_SERIES that of the rest."""
        return {EVERY_SERIES: self.stamp} if isinstance(self.stamp, str) else self.stamp or {}


class ObservedSource(Source):
    """One `[[observed]]` table."""


class ForecastSource(Source):
    """One `[forecasts.NAME]` table."""

    groups: dict[str, Labels] = Field({})
    issue_time: Annotated[pd.Timestamp | None, PlainValidator(parse_moment)] = None
    lead_unit: Literal["days", "hours", "minutes"] | None = None
