"""What the text above a table says of it: units, the station, and when storages were read."""

import re

from sohopy.formats.raw import fold
from sohopy.formats.tables.headers import FOREIGN_UNIT, delay_in, is_unit
from sohopy.system.units import inside_unit, spelled

_SEPARATOR = r"[ \t\"]*[,;:=|\t][ \t\",;|]*"
_KEY = r"^[#\" \t]*(?:\w+" + _SEPARATOR + ")?"
_UNIT_LINE = re.compile(
    _KEY + r"(?:\w+[ _])?(?:units?|unités?|einheit|unidad|enhet)(?:[ _]?(?:of[ _]measure(?:ment)?|symbol|name))?"
    rf"{_SEPARATOR}(.+)",
    re.I | re.M,
)
_SITE_LINE = re.compile(
    rf"^[#\" \t]*(?:station|site|grdc|time-series)\W{{1,3}}(?:id|no\.?|number){_SEPARATOR}([\w.-]+)", re.I | re.M
)
_MENTION = re.compile(
    rf"(?<![^\W_])(\d[\d,.]* ?|(?:thousand|million)s? (?:of )?)?({FOREIGN_UNIT}|cubic feet|(?<=in )feet)(?![^\W_])",
    re.I,
)
_KINDS = {
    "m3/s": r"flow|discharge|release|spill|runoff|débit|debit|\bq\b",
    "hm3": r"storage|volume|content|\bvol\b",
    "m": r"level|elev|stage|height|niveau",
}
_LONGEST = 20_000


def stated_units(title: str) -> list[str]:
    """Those on a line such as "Units: cfs" or "dataType,units,m3/s"."""
    lines = (line[:200] for line in _UNIT_LINE.findall(title[-_LONGEST:]))
    cells = (cell.strip(' "()[]') for line in lines for cell in re.split(r"[,;|\t]", line))
    return _distinct([cell for cell in cells if inside_unit(cell)])


def listed_unit(title: str, header: str) -> str:
    """That on a line which begins with a column's own header, as in "Vattenföring (Dygn);m³/s"."""
    lines = (re.split(r"[,;|\t]", line) for line in title[-_LONGEST:].splitlines() if line.startswith(header))
    return next((cell.strip() for cells in lines if cells[0] == header for cell in cells[1:] if is_unit(cell)), "")


def mentioned_units(title: str) -> list[str]:
    """Those in running text, as in "Flows in cfs". A figure such as "capacity 977,000 acre-feet" states none."""
    found = [(size.strip().lower(), unit) for size, unit in _MENTION.findall(title[-_LONGEST:])]
    scaled = ((size, unit) for size, unit in found if re.fullmatch(r"1,?000|[a-z ]*", size))
    return _distinct([f"{size} {unit}".strip() for size, unit in scaled])


def mentions_own_unit(title: str) -> bool:
    """Whether it says "Flows in m3/s", or the like."""
    return re.search(r"(?<![\d\w])(?<!\d )(m\^?[3³]/s|cumecs)", title[-_LONGEST:], re.I) is not None


def stated_delay(title: str) -> int | None:
    """How long after their date the readings were taken. "Midnight" counts only on a line about storages or levels."""
    lines = title[-_LONGEST:].splitlines()
    telling = (line for line in lines if re.search(rf"end[- ]of|{_KINDS['hm3']}|{_KINDS['m']}", line, re.I))
    return next(filter(None, map(delay_in, telling)), None)


def stated_site(title: str) -> str:
    return match[1] if (match := _SITE_LINE.search(title[-_LONGEST:])) else ""


def kind_by_name(name: str) -> str | None:
    """The inside unit that a name such as "Lake storage" points to, if it points to just one."""
    kinds = [kind for kind, words in _KINDS.items() if re.search(words, fold(name))]
    return kinds[0] if len(kinds) == 1 else None


def _distinct(units: list[str]) -> list[str]:
    return list({spelled(unit): unit for unit in units}.values())
