"""Units. Inside sohopy flows are in m3/s, volumes in hm3, lengths in m, power in MW and energy in MWh."""

import math
import re
import unicodedata

from sohopy.errors import suggest
from sohopy.sentences import figure as figure

MW_PER_M3S_AND_M = 0.00981
HM3_IN_AN_HOUR = 0.0036  # Of one m3/s.
# The Amazon in flood carries less than this, in m3/s, and no reservoir holds this much, in hm3.
MOST_FLOW, MOST_STORAGE = 400_000, 250_000
# The unit of a series that a table goes by, and that is no flow, storage or level: it is taken as it is written.
INDEX = "index"
_FOOT = 0.3048
_ACRE_FOOT_HM3 = 43_560 * _FOOT**3 / 1e6

# For each inside unit: the units that it accepts, and what one of each is in the inside unit.
FACTORS: dict[str, dict[str, float]] = {
    "m3/s": {"m3/s": 1.0, "cfs": _FOOT**3, "kcfs": 1000 * _FOOT**3, "l/s": 1e-3},
    "hm3": {
        "hm3": 1.0,
        "m3": 1e-6,
        "dam3": 1e-3,
        "km3": 1e3,
        "acre-feet": _ACRE_FOOT_HM3,
        "taf": 1000 * _ACRE_FOOT_HM3,
        "maf": 1e6 * _ACRE_FOOT_HM3,
        "cfs-day": _FOOT**3 * 86_400 / 1e6,
        "m3/s-day": 86_400 / 1e6,
    },
    "m": {"m": 1.0, "cm": 0.01, "mm-level": 0.001, "feet": _FOOT},
    "MW": {"mw": 1.0, "kw": 1e-3, "gw": 1e3},
    "MWh": {"mwh": 1.0, "kwh": 1e-3, "gwh": 1e3},
    "km2": {"km2": 1.0, "ha": 0.01, "acres": 43_560 * _FOOT**2 / 1e6, "mi2": (5280 * _FOOT / 1000) ** 2},
    "mm": {"mm": 1.0, "inches": 25.4},
    "mm/day": {"mm/day": 1.0, "mm/hour": 24.0, "inches/day": 25.4},
    "running": {},
    "": {},
}
FACTORS["m3/s"] |= {
    f"{volume}/{time}": size * 1e6 / seconds
    for volume, size in FACTORS["hm3"].items()
    for time, seconds in (("hour", 3600), ("day", 86_400))
    if not volume.endswith("-day")
}
_SPELLINGS = {
    "m3/s": "cms cumec cumecs m3s m3s-1 m3ps",
    "cfs": "ft3/s ft3s ft3s-1 cusec cusecs",
    "kcfs": "1000cfs thousandcfs 1000ft3/s",
    "l/s": "lps ls-1",
    "hm3": "mm3 mcm gl 106m3 millionm3 millionsm3 millm3 miom3 miljm3",
    "m3": "cubicmetre cubicmetres cubicmeter cubicmeters",
    "ft3": "cubicfoot cubicfeet",
    "l": "litre litres liter liters",
    "dam3": "1000m3 103m3 ml megalitre megalitres tcm",
    "cfs-day": "cfsd cfsday cfsdays cfs-days sfd dsf",
    "m3/s-day": "cmsd cms-day cumec-day cumec-days cumecday cumecdays",
    "acre-feet": "af acft ac-ft acre-ft acre-foot acrefeet",
    "taf": "kaf 1000af 1000acre-feet thousandacre-feet",
    "maf": "millionacre-feet millionacrefeet millionaf millionac-ft millionsofacre-feet",
    "m": "metre metres meter meters masl mamsl mmsl maod mald mahd mnap m+nap mngf müm münn mnhn moh msnm",
    "feet": "ft foot",
    "inches": "in inch",
    "mi2": "sqmi",
    "mwh": "mwhr",
    "acres": "acre ac",
    "mm/day": "mmd-1 mmday-1",
    "m3/day": "m3d m3d-1 m3day-1",
    "dam3/day": "mld",
    "s": "sec second",
    "day": "d j jour",
    "hour": "h hr",
}
_USUAL = {spelling: usual for usual, spellings in _SPELLINGS.items() for spelling in spellings.split()}
US_UNITS = {"m3/s": "cfs", "hm3": "acre-feet", "m": "feet"}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s+(\S.*?)\s*")


def spelled(unit: str) -> str:
    """The spelling that FACTORS uses: "m3/s" for "m³/s", "CMS" or "m**3 s**-1". Mm3 is a million m3."""
    text = re.sub(r"[\s*^.·]", "", unicodedata.normalize("NFKC", unit).casefold()).replace("\N{MINUS SIGN}", "-")
    text = re.sub(
        r"[-_]?per[-_]?(?=[sdh]|[kmg]wh)|(?<=[3lmft])_(?=(s|sec|d|day|h|hr|hour)$)|_(?=[kmg]wh$)", "/", text
    ).replace("_", "-")
    text = _USUAL.get(text) or "/".join(_USUAL.get(part, part) for part in text.split("/"))
    return _USUAL.get(text, text)


def inside_unit(unit: str) -> str | None:
    """The inside unit of the same kind, or None if the unit is not known. Any money for energy is a price."""
    name = spelled(unit)
    if name.endswith(("/mwh", "/kwh", "/gwh")):
        return ""
    return next((inside for inside, factors in FACTORS.items() if name in factors), None)


def is_known(unit: str) -> bool:
    return inside_unit(unit) is not None


def us_factor(unit: str) -> float:
    """What turns a value in an inside unit into US units."""
    return 1 / FACTORS[unit][US_UNITS[unit]] if unit in US_UNITS else 1.0


def percent(share: float) -> str:
    """Write a share as a percentage, but never 0% for what may happen, nor 100% for what may not."""
    if math.isnan(share):
        return "-"
    return "<1%" if 0 < share <= 0.005 else ">99%" if 0.995 <= share < 1 - 1e-9 else f"{share:.0%}"


def is_quantity(text: str) -> bool:
    """Whether `text` reads as a number, a space and a unit, and so is not the name of a series."""
    return _QUANTITY.fullmatch(text) is not None


def to_inside(value: object, unit: str) -> float:
    """A number, or a string such as "115000 cfs", in the inside `unit`. Raises ValueError with the remedy."""
    if isinstance(value, str) and (match := _QUANTITY.fullmatch(value)):
        factors = FACTORS[unit]
        if spelled(match[2]) not in factors:
            raise ValueError(f'"{match[2]}" is not a unit for this key. {suggest(match[2], factors)}')
        value = float(match[1]) * factors[spelled(match[2])]
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError(f"{value!r} is not a finite number. Give a number{f' in {unit}' if unit else ''}.")
    return float(value)
