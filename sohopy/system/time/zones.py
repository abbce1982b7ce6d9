"""Time zones. A case keeps its zone's standard time all year, so that every step is as long as the next."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from typing import Annotated
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from pydantic import AfterValidator

from sohopy.system.arrays import Ints

_OFFSET = re.compile(r"(?:utc|gmt)?\s*([-+])(\d\d?)(?::?([0-5]\d))?", re.IGNORECASE)


def parse_zone(name: str) -> tzinfo:
    """A zone from "UTC", "-05:00" or "America/Toronto". Raises ValueError with the remedy."""
    if name.strip().upper() in ("Z", "UTC", "GMT"):
        return timezone(timedelta(0))
    if (match := _OFFSET.fullmatch(name.strip())) and int(match[2]) <= 14:
        return timezone(int(f"{match[1]}1") * timedelta(hours=int(match[2]), minutes=int(match[3] or 0)))
    try:
        return ZoneInfo(name.strip())
    except (KeyError, ValueError, OSError):
        raise ValueError(f'"{name}" is not a time zone. Write "UTC", "-05:00" or "America/Toronto".') from None


def _checked(name: str) -> str:
    parse_zone(name)
    return name


Zone = Annotated[str, AfterValidator(_checked)]


def clock_time(name: str | None) -> pd.Timestamp:
    """The present time on a case's clock, to the second. With no zone that is this computer's clock."""
    if name is None:
        return pd.Timestamp.now().floor("s")
    return pd.Timestamp.now("UTC").tz_localize(None).floor("s") + pd.Timedelta(seconds=standard_offset(name))


def standard_offset(name: str | None, year: int | None = None) -> int:
    """Seconds that the zone is ahead of UTC without daylight saving, in that year or else in this one.

    No zone counts as UTC.
    """
    zone, year = parse_zone(name or "UTC"), year or datetime.now().year
    offsets = (datetime(year, month, 15, tzinfo=zone).utcoffset() or timedelta(0) for month in (1, 7))
    return round(min(offsets).total_seconds())


def standard_offsets(name: str | None, seconds: Ints) -> Ints:
    """The standard offset in the year of each of these times, since laws change it. Times are seconds since 1970."""
    first, last = (pd.Timestamp(int(end), unit="s").year for end in (seconds.min(), seconds.max()))
    offsets = np.array([standard_offset(name, year) for year in range(first, last + 1)])
    if not np.ptp(offsets):
        return np.broadcast_to(offsets[0], seconds.shape)
    return offsets[seconds.astype("M8[s]").astype("M8[Y]").astype(np.int64) + 1970 - first]


def offset_label(name: str | None, year: int | None = None) -> str:
    """The zone's standard offset, as "-05:00"."""
    hours, minutes = divmod(abs(offset := standard_offset(name, year)) // 60, 60)
    return f"{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}"
