"""What the text above a table says of it: units, the station, and when storages were read."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from sohopy.formats.raw import fold
from sohopy.formats.tables.headers import FOREIGN_UNIT, delay_in, is_unit
from sohopy.system.units import is_known, spelled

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
_OWN_UNIT = re.compile(r"(?<![\d\w])(?<!\d )(m\^?[3³]/s|cumecs)", re.I)
_ON_READINGS = re.compile(rf"end[- ]of|{_KINDS['hm3']}|{_KINDS['m']}", re.I)
_CELLS = re.compile(r"[,;|\t]")
_LONGEST = 20_000


@dataclass(frozen=True)
class Title:
    """`stated` units are on a line such as "Units: cfs". Failing those, `units` are any that the text mentions.

    `says_own_unit` is whether it says "Flows in m3/s", or the like. `delay` is that of `Raw`.
    """

    stated: list[str]
    units: list[str]
    says_own_unit: bool
    site: str
    delay: int | None

    @staticmethod
    def of(text: str) -> "Title":
        text = text[-_LONGEST:]
        cells = (cell.strip(' "()[]') for line in _UNIT_LINE.findall(text) for cell in _CELLS.split(line[:200]))
        stated = _distinct(filter(is_known, cells))
        # A figure such as "capacity 977,000 acre-feet" states no unit.
        found = ((size.strip().lower(), unit) for size, unit in _MENTION.findall(text))
        mentioned = (f"{size} {unit}".strip() for size, unit in found if re.fullmatch(r"1,?000|[a-z ]*", size))
        # "Midnight" counts only on a line about storages or levels.
        delays = (delay_in(line) for line in text.splitlines() if _ON_READINGS.search(line))
        site, delay = "".join(_SITE_LINE.findall(text)[:1]), next(filter(None, delays), None)
        return Title(stated, stated or _distinct(mentioned), bool(_OWN_UNIT.search(text)), site, delay)


def listed_unit(title: str, header: str) -> str:
    """That on a line which begins with a column's own header, as in "Vattenföring (Dygn);m³/s"."""
    lines = (_CELLS.split(line) for line in title[-_LONGEST:].splitlines() if line.startswith(header))
    return next((cell.strip() for cells in lines if cells[0] == header for cell in cells[1:] if is_unit(cell)), "")


def kind_by_name(name: str) -> str | None:
    """The inside unit that a name such as "Lake storage" points to, if it points to just one."""
    kinds = [kind for kind, words in _KINDS.items() if re.search(words, fold(name))]
    return kinds[0] if len(kinds) == 1 else None


def _distinct(units: Iterable[str]) -> list[str]:
    return list({spelled(unit): unit for unit in units}.values())
