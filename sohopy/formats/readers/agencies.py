"""What the agencies' codes mean. Their tables are all read alike; this is only what the files leave unsaid."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from sohopy.formats.raw import DAY, HOUR, MONTH
from sohopy.formats.tables.roles import bare, first_language
from sohopy.system.casefile.sources import Stamp


@dataclass(frozen=True)
class Meaning:
    """What is known of a series. None is not known. `stamp`, `period` and `delay` are those of `Raw`.

    `statistic` names one that is no mean, such as a maximum. A `total` is an amount over its period. `zeros` are words
    for a value of 0. Where all times are `middle` seconds into the day in UTC, each is the middle of a daily mean.
    """

    name: str | None = None
    unit: str | None = None
    stamp: Stamp | None = None
    period: int | None = None
    delay: int | None = None
    statistic: str | None = None
    total: bool | None = None
    zeros: tuple[str, ...] | None = None
    middle: int | None = None

    def __or__(self, other: "Meaning") -> "Meaning":
        return replace(self, **{key: value for key, value in vars(other).items() if value is not None})


@dataclass(frozen=True)
class Agency:
    """A table is the agency's if it has all the headers of one of `signs`, or if the text above it has `title`.

    `always` holds for all its series, and `keys` stand in for those that a source does not set. `doubt` is a warning.
    """

    name: str = ""
    signs: tuple[str, ...] = ()
    codes: Mapping[str, Meaning] = field(default_factory=dict)
    always: Meaning = field(default_factory=Meaning)
    title: str = ""
    keys: Mapping[str, str] = field(default_factory=dict)
    doubt: str = ""

    def meaning(self, words: Iterable[str]) -> Meaning:
        """From a series' header, its parameter, its statistic and the like. A later word wins."""
        found = self.always
        for word in words:
            code = bare(first_language(word))
            found |= self.codes.get(code.lstrip("0")) or _USGS.get(code) or _statistic(code) or Meaning()
        return found


GLOFAS_HOURS = {"dis06": 6, "dis24": 24, "avg_dis": 24}
_SECONDS = {"sec": 1, "min": 60, "hou": HOUR, "day": DAY, "wee": 7 * DAY, "mon": MONTH, "yea": 366 * DAY}
_DAILY, _INSTANT = Meaning(stamp="start", period=DAY), Meaning(stamp="instant")
_FLOW, _LEVEL, _PRICE = Meaning("flow", "m3/s"), Meaning("level", "m"), Meaning(unit="1/MWh")
_CFS, _FEET = Meaning("flow", "cfs", zeros=("Dry", "DRY", "ZFl", "Zfl", "ZFL")), Meaning("level", "feet")
_LITRES, _MILLIMETRES = Meaning("flow", "l/s"), Meaning("level", "mm-level")
_USGS = {"00060": _CFS, "00054": Meaning("storage", "acre-feet"), "00065": Meaning("stage", "feet")}
_USGS |= dict.fromkeys(("00062", "62614", "62615"), _FEET)
_USGS_HEADER = re.compile(rf"(?:.*[_ ])?({'|'.join(_USGS)})(?:[_ ]([^()\[\]]+))?")
# The type, the interval and the duration in an id such as PINE.Flow-In.Ave.1Day.1Day.Rev.
_CWMS_ID = re.compile(r"\.(Inst|Ave|Total|Max|Min|Const)\.~?\w+\.(0|\d+[a-z]+)\.", re.I)
_STATISTICS = {
    "00003": _DAILY,
    "monthly": Meaning(period=MONTH),
    **dict.fromkeys(("00011", "inst", "instant", "instantaneous", "instval"), _INSTANT),
    **dict.fromkeys(("00001", "max", "maximum"), Meaning(statistic="maximum")),
    **dict.fromkeys(("00002", "min", "minimum"), Meaning(statistic="minimum")),
    **dict.fromkeys(("00008", "median"), Meaning(statistic="median")),
    # HEC-DSS stamps a period at its end.
    "peraver": Meaning(stamp="end"),
    "percum": Meaning(stamp="end", total=True),
    "permax": Meaning(stamp="end", statistic="maximum"),
    "permin": Meaning(stamp="end", statistic="minimum"),
}
_CANADA = dict.fromkeys(("flow", "discharge"), _FLOW) | dict.fromkeys(("level", "waterlevel"), _LEVEL)
_AGENCIES = (
    Agency("HYDAT", ("id param date",), {"1": _FLOW, "2": _LEVEL}, _DAILY),
    Agency("HYDAT", ("stationnumber parameter symbol", "stationnumber year month"), _CANADA),
    Agency(
        "ECCC",
        ("id parameterparamètre", "id qaqc", "stationnumber dischargesymbolen", "stationnumber parameter grade"),
        _CANADA | {"47": _FLOW | _INSTANT, "46": _LEVEL | _INSTANT, "6": _FLOW | _DAILY, "3": _LEVEL | _DAILY},
    ),
    Agency(
        "USGS",
        ("agencycd", "monitoringlocationid"),
        # A spreadsheet drops the zeros that a code begins with, and R's dataRetrieval can rename the columns.
        {code.lstrip("0"): meaning for code, meaning in (_USGS | _STATISTICS).items() if code.isdigit()}
        | {"flow": _CFS, "flowinst": _CFS | _INSTANT, "gh": _FEET, "ghinst": _FEET | _INSTANT},
    ),
    # CDEC dates a storage or a level by the day or the month at whose end it was read.
    Agency(
        "CDEC",
        ("stationid sensortype duration", "stationid sensortype durcode"),
        {"d": _DAILY | Meaning(delay=DAY), "m": Meaning(stamp="start", period=MONTH, delay=MONTH)},
    ),
    Agency(
        "Hub'Eau",
        ("resultatobselab",),
        dict.fromkeys(("qmnj", "qmj"), _DAILY)
        | {"qmm": Meaning("monthly flow", period=MONTH)}
        | {"qixnj": Meaning("QIXnJ", statistic="maximum"), "qinnj": Meaning("QINnJ", statistic="minimum")}
        | {"qixm": Meaning("QIXM", statistic="maximum"), "qinm": Meaning("QINM", statistic="minimum")}
        | {code.lower(): _MILLIMETRES | Meaning(code) for code in ("HIXnJ", "HIXM")},
        _LITRES,
    ),
    Agency("Hub'Eau", ("resultatobs grandeurhydro",), {"q": _LITRES, "h": _MILLIMETRES}, _INSTANT),
    Agency(
        "NRFA",
        title="national river flow archive|data-stream",
        doubt="gives each flow for the day from 09:00 GMT, as the archive usually does, which was taken as the "
        'calendar day. Set stamp = "start" to confirm it.',
    ),
    # Its semicolons and its three decimals would leave 15.574 in doubt.
    Agency(title="grdc station data file", keys={"decimal": "."}),
    Agency("NVE", ("korrigert kontrollert", "correction quality time"), always=Meaning(middle=11 * HOUR)),
    Agency("NWM", ("nwmfeatureid", "referencetime valuetime configuration"), always=_INSTANT),
    Agency("NWRFC", ("fcstvalidtimegmt",), always=_INSTANT, title=r"^file:\w+_sqin\.esp"),
    # The markets write CET for a clock that keeps summer time.
    Agency("Nord Pool", ("deliverystart(cet)",), keys={"zone": "Europe/Oslo", "date_order": "dmy"}),
    Agency("Nord Pool", always=_PRICE, title="multiareaentries"),
    Agency("Energinet", ("hourutc hourdk pricearea", "timeutc timedk pricearea"), always=_PRICE),
    Agency("ENTSO-E", ("mtu(cet)",), keys={"zone": "Europe/Brussels", "date_order": "dmy"}),
    Agency("ENTSO-E", ("mtu(cetcest)", "mtu(eeteest)", "mtu(wetwest)", "mtu(utc)"), keys={"date_order": "dmy"}),
    Agency("AEMO", ("totaldemand rrp",), always=Meaning(stamp="end")),
    Agency("ERCOT", ("deliverydate hourending settlementpoint",), always=_PRICE, keys={"date_order": "mdy"}),
)


def agency_of(headers: Sequence[str], title: str) -> Agency:
    words = set(map(bare, headers[:100]))
    for agency in _AGENCIES:
        if any(words >= set(sign.split()) for sign in agency.signs) or re.search(agency.title or "(?!)", title, re.I):
            return agency
    return Agency()


def interval_seconds(name: str) -> int | None:
    """Of an interval as HEC names it, such as "6Hour". None for an irregular one."""
    match = re.match(rf"(\d+)({'|'.join(_SECONDS)})", name.lower())
    return int(match[1]) * _SECONDS[match[2]] or None if match else None


def cwms_meaning(text: str) -> Meaning:
    """CWMS stamps a period at its end, unless its duration says BOP: the beginning of the period."""
    if not (match := _CWMS_ID.search(text)) or match[1].lower() == "inst":
        return _INSTANT if match else Meaning()
    stamp: Stamp = "start" if match[2].upper().endswith("BOP") else "end"
    timing = Meaning(stamp=stamp, period=interval_seconds(match[2]), total=match[1].lower() == "total")
    return timing | _STATISTICS.get(match[1].lower(), Meaning())


def usgs_meaning(header: str, *, sited: bool) -> Meaning | None:
    """That of a header such as "1_00060_00003" or "00060_Mean".

    A code with no statistic may be a station's number, unless the table is `sited`: it has a column of sites.
    """
    if not (match := _USGS_HEADER.fullmatch(header[:200])):
        return None
    parameter, word = _USGS[match[1]], bare((match[2] or "").rpartition("_")[2])
    if statistic := _DAILY if word == "mean" else _statistic(word):
        return parameter | _DAILY | statistic if statistic.stamp != "instant" else parameter | statistic
    if re.fullmatch(r"\d{5}", word) and word != "00000":
        return parameter | _DAILY | Meaning(statistic=f"statistic {word}")
    return parameter | _INSTANT if sited else None


def _statistic(code: str) -> Meaning | None:
    """The USGS calls the reading at 08:00 of each day statistic 30800."""
    if match := re.fullmatch(r"(?:3|observationat)([012]\d):?([0-5]\d)", code):
        delay = int(match[1]) * HOUR + int(match[2]) * 60
        return _DAILY | Meaning(delay=delay, statistic=f"reading at {match[1]}:{match[2]}")
    return _STATISTICS.get(code)
