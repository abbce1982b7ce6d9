"""Dates and times in their many spellings. Day and month are never guessed."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np
import pandas as pd

from sohopy.formats.faults import quoted
from sohopy.formats.raw import DAY, HOUR, seconds_of
from sohopy.system.arrays import Ints
from sohopy.system.casefile.sources import DateOrder
from sohopy.system.time.zones import standard_offset

FIRST_TIME, LAST_TIME = (int(np.datetime64(year, "s").astype(np.int64)) for year in ("1700", "2250"))
_EPOCH = date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = date(1899, 12, 30).toordinal() - _EPOCH
_MONTHS = (
    "january janvier januar enero janv ene|february fevrier februar febrero fevr fev|march mars marz marzo mrz|"
    "april avril abril avr abr|may mai mayo|june juin juni junio|july juillet juli julio juil|august aout agosto ago|"
    "september septembre septiembre sept set|october octobre oktober octubre okt out|"
    "november novembre noviembre|december decembre dezember diciembre dez dic"
)
MONTH_OF = {name: n for n, names in enumerate(_MONTHS.split("|"), 1) for name in (*names.split(), names[:3])}
_HOURS_AHEAD = {"cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3, "hst": -10} | {
    f"{zone}{season}t": hours + (season == "d")
    for zone, hours in {"a": -4, "e": -5, "c": -6, "m": -7, "p": -8, "ak": -9}.items()
    for season in "sd"
}
_ISO = re.compile(r"\d{4}([-/]?)\d\d\1\d\d(?:[T ](\d\d:\d\d)(?::\d\d(?:\.\d+)?)?(Z|[-+]\d\d:\d\d)?)?")
# After the start of an interval. ENTSO-E's "(CEST)" goes too: only its repeated hour has one, and the order tells it.
_INTERVAL_END = re.compile(
    r"(?<=\d)(?: ?\(\w+\))?(?: (?:-|to|bis) (?=\d\d?[:./-]\d|\d{4}-|\d\d?$)|(?<=\d:\d\d)/).*|(?<=z)/.*"
)
_SINCE_1970 = re.compile(r"(1[0-8]\d{8})(000)?")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_COMPACT = re.compile(r"((?:1[789]|2[012])\d\d)(\d\d)(\d\d)(?:[t ]?(\d\d):?(\d\d)?:?(\d\d)?)?(z?)")
_GLUED = re.compile(r"^(\d\d?)([a-z]{3})(\d{4}|\d\d)\b:?")
_SERIAL = re.compile(r"[1-7]\d{4}(?:[.,]\d+)?")
_DAY = re.compile(
    r"(\d{1,4}|[a-z]{3,10})(?:st|nd|rd|th|er)?[-/., ]{1,3}"
    r"(\d\d?|[a-z]{3,10})(?:st|nd|rd|th)?[-/., ]{1,3}(\d{1,4})(?![\d:])"
)
_CLOCK = re.compile(
    r"[t ,_]*(?:(\d\d?)(?:(?:[:h.]|(?<=\d\d))(\d\d)(?:[:.](\d\d(?:[.,]\d+)?))?|h)?)?"
    r" ?([ap]\.?m\.?)?[ _]?\(?([-+a-z][\w:+-]*)?\)?"
)


class BadDates(ValueError):
    """`positions` are those of the texts at fault, and `reason` follows each text in a message."""

    def __init__(self, positions: Sequence[int], reason: str) -> None:
        self.positions, self.reason = positions, reason


@dataclass(frozen=True, eq=False)
class Dates:
    seconds: Ints
    utc: bool = False
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Written:
    """A time whose three date fields are not yet told apart. `orders` are those that its spelling allows."""

    fields: tuple[int, int, int]
    orders: tuple[str, ...]
    clock: int = 0
    offset: int | None = None

    def read_as(self, order: str, given: DateOrder | None) -> str:
        """24-Mar-13 has its day first, as Excel writes it, unless the user says otherwise."""
        year_first = given == "ymd" and self.orders == ("dmy",) and self.fields[2] < 100
        return order if self.orders[1:] or year_first else self.orders[0]


def looks_like_date(text: str) -> bool:
    """For finding where a table starts and ends. A bare number is no evidence, so Excel's serial dates do not count."""
    return _split(text) is not None and not (_SERIAL.fullmatch(text.strip()) or _SINCE_1970.fullmatch(text))


def parse_dates(texts: Sequence[str], order: DateOrder | None) -> Dates:
    """All the texts of a file at once, since one date such as 13/09/2003 settles the order of the rest."""
    if iso := _all_iso(texts):
        return iso
    split = [_split(text) for text in texts]
    if bad := [position for position, each in enumerate(split) if each is None]:
        raise BadDates(bad, "is not a date. Write it as 2003-09-01 or 2003-09-01T06:00.")
    written = [each for each in split if each]
    clocks = np.array([each.clock for each in written], dtype=np.int64)
    days = _days(written, order)
    _refuse_half_converted(written, days)
    seconds = days * DAY + clocks
    short = any(max(each.fields) < 100 for each in written)
    notes = ("has two-digit years, taken to be no later than next year.",) if short else ()
    if all(each.offset is None for each in written):
        return Dates(seconds, notes=notes)
    return Dates(seconds - _offsets(written, clocks), True, notes)


def _all_iso(texts: Sequence[str]) -> Dates | None:
    """Dates that a program wrote are read all at once. Their few offsets are read apart, which is much faster."""
    if not (form := _ISO.fullmatch(texts[0])) or len(set(map(len, texts))) > 1:
        return None
    end = form.start(3) if form[3] else len(texts[0])
    try:
        wall = pd.to_datetime([text[:end] for text in texts] if form[3] else list(texts), format="ISO8601", cache=False)
        seconds = seconds_of(wall.round("s") if end > len("2003-09-01T06:00:00") else wall)
    except ValueError:
        return None
    if wall.tz or seconds.min() < FIRST_TIME or seconds.max() >= LAST_TIME:
        return None
    if not form[3]:
        return Dates(seconds)
    codes, zones = pd.factorize(np.array([text[end:] for text in texts], dtype=object))
    offsets = [zone_offset(zone) for zone in zones]
    return None if None in offsets else Dates(seconds - _steady(np.array(offsets)[codes], seconds % DAY), True)


def _split(text: str) -> _Written | None:
    if not 5 <= len(text) <= 80:
        return None
    if not text.isascii():
        text = (
            re.sub("[\u2010-\u2015\u2212]", "-", unicodedata.normalize("NFKD", text)).encode("ascii", "ignore").decode()
        )
    text = _INTERVAL_END.sub("", _WEEKDAY.sub("", " ".join(text.lower().split())))
    if match := _SINCE_1970.fullmatch(text):
        text = f"{np.datetime64(int(match[1]), 's')}z".lower()
    if _SERIAL.fullmatch(text):
        days, clock = divmod(round(float(text.replace(",", ".")) * 1440) * 60, DAY)
        return _Written(date.fromordinal(_EPOCH + _EXCEL_EPOCH + days).timetuple()[:3], ("ymd",), clock)
    if match := _COMPACT.fullmatch(text):
        text = "{}-{}-{} {}:{}:{}{}".format(*match.groups("00"))
    if not (match := _DAY.match(text) or _DAY.match(text := _GLUED.sub(r"\1 \2 \3 ", text).rstrip())):
        return None
    day, clock_and_offset = _day(*match.groups()), _clock(text[match.end() :])
    return _Written(*day, *clock_and_offset) if day and clock_and_offset else None


@lru_cache(maxsize=1024)
def _day(first: str, second: str, third: str) -> tuple[tuple[int, int, int], tuple[str, ...]] | None:
    a, b, c = (int(part) if part.isdigit() else MONTH_OF.get(part, 0) for part in (first, second, third))
    if first.isalpha():
        return ((a, b, c), ("mdy",)) if a and second.isdigit() and len(third) in (2, 4) else None
    if len(first) == 4:
        return ((a, b, c), ("ymd",)) if b and a >= 100 else None
    if not b or len(first) == 3 or len(third) not in (2, 4):
        return None
    if second.isalpha():
        return (a, b, c), ("dmy",)
    return (a, b, c), ("dmy", "mdy", "ymd") if len(first) == len(third) == 2 else ("dmy", "mdy")


@lru_cache(maxsize=4096)
def _clock(text: str) -> tuple[int, int | None] | None:
    """Seconds since midnight, and the seconds ahead of UTC if the text says."""
    if not (match := _CLOCK.fullmatch(text)):
        return None
    hour, minute, second = (float((part or "0").replace(",", ".")) for part in match.groups()[:3])
    if match[4] and hour <= 12:
        hour = hour % 12 + 12 * match[4].startswith("p")
    clock = round(hour * HOUR + minute * 60 + second)
    if clock > DAY or minute > 59 or second > 60:
        return None
    offset = zone_offset(match[5]) if match[5] else None
    return None if match[5] and offset is None else (clock, offset)


def zone_offset(text: str) -> int | None:
    """Seconds ahead of UTC for "Z", "-05:00" or "EDT"; None if the text is no such thing."""
    if (name := text.strip().lower()) in _HOURS_AHEAD:
        return _HOURS_AHEAD[name] * HOUR
    try:
        return standard_offset(name) if re.fullmatch(r"z|(utc|gmt)|(utc|gmt)?[-+][\d:]+", name) else None
    except ValueError:
        return None


def _year(written: int) -> int:
    """A two-digit year is at most next year: records reach far back, and forecasts not far ahead."""
    latest = date.today().year + 1
    return written if written >= 100 else latest - (latest - written) % 100


@lru_cache(maxsize=1024)
def _day_number(fields: tuple[int, int, int], order: str) -> float:
    year, month, day = (fields[order.index(letter)] for letter in "ymd")
    try:
        number = date(_year(year), month, day).toordinal() - _EPOCH
    except ValueError:
        return np.nan
    return number if FIRST_TIME <= number * DAY < LAST_TIME else np.nan


def _days(written: list[_Written], given: DateOrder | None) -> Ints:
    """Read the dates in each order that their spelling allows, and keep the one reading that fits them all."""
    open_orders = [set(each.orders) for each in written if len(each.orders) > 1]
    orders = [given] if given else sorted(set.intersection(*open_orders)) if open_orders else ["ymd"]
    readings = {
        order: np.array([_day_number(each.fields, each.read_as(order, given)) for each in written]) for order in orders
    }
    fitting = {order: days for order, days in readings.items() if not np.isnan(days).any()}
    if not fitting:
        order = min(readings, key=lambda order: np.isnan(readings[order]).sum())
        advice = f'in the order "{order}". Correct it, or set `date_order`.' if open_orders else "from 1700 to 2249."
        raise BadDates(np.flatnonzero(np.isnan(readings[order])).tolist(), f"is not a day of the calendar {advice}")
    # Days mistaken for two-digit years scatter a record over decades.
    if len(fitting) > 1 and "ymd" in fitting and np.ptp(fitting["ymd"]) > min(map(np.ptp, fitting.values())):
        del fitting["ymd"]
    first, *others = fitting.values()
    if others and len(differing := np.flatnonzero((np.array(others) != first).any(axis=0))):
        choices = " or ".join(f"date_order = {quoted(order)}" for order in fitting)
        raise BadDates(
            differing[:1].tolist(), f"can be read with day and month either way, like every date. Set {choices}."
        )
    return first.astype(np.int64)


def _refuse_half_converted(written: list[_Written], days: Ints) -> None:
    """A spreadsheet set for another country swaps day and month where it can, and leaves the other dates as text."""
    typed = [position for position, each in enumerate(written) if each.orders == ("ymd",)]
    texts = [each for each in written if each.orders[1:]]
    if not typed or not texts or any(max(each.fields[:2]) <= 12 for each in texts):
        return
    swapped = days.astype(np.float64)
    swapped[typed] = [_day_number(written[position].fields, "ydm") for position in typed]
    if np.ptp(swapped) <= np.ptp(days) and len(differing := np.flatnonzero(swapped != days)):
        raise BadDates(
            differing[:1].tolist(),
            "seems to have day and month swapped by a spreadsheet, which left the days after the 12th as text. "
            "Import the dates again in their own order, or write them all as 2003-09-01.",
        )


def _offsets(written: list[_Written], clocks: Ints) -> Ints:
    if bare := [position for position, each in enumerate(written) if each.offset is None]:
        raise BadDates(bare, "has no UTC offset, though other times have. Give one to all of them, or to none.")
    return _steady(np.array([each.offset for each in written], dtype=np.int64), clocks)


def _steady(offsets: Ints, clocks: Ints) -> Ints:
    """Daily values keep their calendar day through daylight saving."""
    return np.full_like(offsets, offsets.min()) if not clocks.any() and np.ptp(offsets) <= HOUR else offsets
