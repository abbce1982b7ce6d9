"""Delft-FEWS Published Interface time series."""

from dataclasses import dataclass, field, replace
from functools import partial
from xml.parsers import expat

import numpy as np

from sohopy.errors import InputError
from sohopy.formats import size_limits as limits
from sohopy.formats.faults import UNFINISHED, fault, quoted
from sohopy.formats.raw import DAY, HOUR, NO_MEMBER, Contents, Offer, Raw, Request
from sohopy.formats.tables.dates import BadDates, parse_dates
from sohopy.formats.tables.numbers import is_missing, parse_number
from sohopy.system.arrays import Floats, Ints
from sohopy.system.casefile.sources import PER_STEP, Stamp
from sohopy.system.time.zones import parse_zone
from sohopy.system.units import inside_unit
from sohopy.system.words import counted

_STAMPS: dict[str, Stamp] = {"instantaneous": "instant", "mean": "end", "accumulative": "end"}
_SECONDS = {"second": 1, "minute": 60, "hour": HOUR, "day": DAY, "week": 7 * DAY}
# Short names that the zone database lacks, or takes for a fixed offset.
_ZONES = {"EST": "America/New_York", "CST": "America/Chicago", "MST": "America/Denver", "PST": "America/Los_Angeles"}
_UNRELIABLE = frozenset("6789")


@dataclass
class _Series:
    """One <series>: its header's texts and attributes by element, and its events as (time, value, flag, line)."""

    line: int
    texts: dict[str, str] = field(default_factory=dict)
    attributes: dict[str, dict[str, str]] = field(default_factory=dict)
    qualifiers: list[str] = field(default_factory=list)
    events: list[tuple[str, str, str, int]] = field(default_factory=list)

    @property
    def member(self) -> str:
        return self.texts.get("ensembleMemberId") or self.texts.get("ensembleMemberIndex", NO_MEMBER)

    @property
    def forecast(self) -> bool:
        return "forecastDate" in self.attributes or self.member != NO_MEMBER

    @property
    def issue(self) -> dict[str, str]:
        """The schema lets the forecast date default to the start."""
        date, _, time = self.events[0][0].partition(" ")
        return self.attributes.get("forecastDate") or self.attributes.get("startDate") or {"date": date, "time": time}

    @property
    def key(self) -> tuple[str, ...]:
        parts = (self.texts.get(name, "") for name in ("locationId", "parameterId"))
        return (*parts, *sorted(self.qualifiers), self.texts.get("ensembleId", ""))

    def fault(self, message: str) -> InputError:
        return fault(message, f"line {self.line}")


class _Document:
    """Collects the series as the parser streams past them. No tree is built, and no entity is ever expanded."""

    def __init__(self, text: bytes) -> None:
        self.series: list[_Series] = []
        self.texts: dict[str, str] = {}
        self._path: list[str] = []
        self._text: list[str] = []
        self._parser = expat.ParserCreate("utf-8")
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._text.append
        self._parser.StartDoctypeDeclHandler = self._refuse_doctype
        start = text.index(b"<")  # Expat allows nothing before the declaration, not even a blank line.
        self._lines_above = text.count(b"\n", 0, start)
        try:
            self._parser.Parse(text[start:], True)
        except expat.ExpatError as error:
            message = f"the XML is broken or cut short ({expat.ErrorString(error.code)}). {UNFINISHED}"
            raise fault(message, f"line {error.lineno + self._lines_above}") from None

    def _refuse_doctype(self, *_: object) -> None:
        raise fault("XML with a DOCTYPE or entities is refused, and so is a saved web page. Export PI-XML again.")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name, line = tag.rpartition(":")[2], self._parser.CurrentLineNumber + self._lines_above
        self._path.append(name)
        self._text.clear()
        limits.NESTING.check(len(self._path))
        match self._path:
            case [root] if root != "TimeSeries":
                raise fault(f"the XML is {quoted(root)} and not a FEWS TimeSeries. Export PI-XML time series.")
            case [_, "series"]:
                self.series.append(_Series(line))
            case [_, "series", "event"]:
                event = (_time(attributes), attributes.get("value", ""), attributes.get("flag", ""), line)
                self.series[-1].events.append(event)
            case [_, "series", "header", _]:
                self.series[-1].attributes[name] = attributes

    def _end(self, _: str) -> None:
        match self._path:
            case [_, "series", "header", "qualifierId"]:
                self.series[-1].qualifiers.append("".join(self._text).strip())
            case [_, "series", "header", name]:
                self.series[-1].texts[name] = "".join(self._text).strip()
            case [_, name]:
                self.texts[name] = "".join(self._text).strip()
        self._path.pop()


def _time(attributes: dict[str, str]) -> str:
    return f"{attributes.get('date', '').strip()} {attributes.get('time', '00:00:00').strip()}"


def read_pi_xml(text: bytes, request: Request) -> Contents:
    document = _Document(text)
    if not any(series.events for series in document.series):
        raise fault(
            "the file has no events. If they are in a .bin file beside it, export again without the binary option."
        )
    if request.source.columns or request.source.where:
        raise fault("PI-XML has no columns for `columns` or `where` to name. Choose its series with `rename`.")
    offset, zone = _offset(document.texts), _zone(document.texts, request)
    grouped: dict[tuple[bool, tuple[str, ...]], list[_Series]] = {}
    for series in document.series:
        if series.events:
            grouped.setdefault((series.forecast, series.key), []).append(series)
    forecasts = [series for series in document.series if series.events and series.forecast]
    offers = []
    for (forecast, key), group in grouped.items():
        if shared := not forecast and request.forecast is not False and _serves_ensemble(group, forecasts):
            issue = {"forecastDate": forecasts[0].issue}
            group = [replace(series, attributes=series.attributes | issue) for series in group]
        forecast = forecast or shared or (bool(request.forecast) and not forecasts)
        offer = Offer(_names(key, group[0]), partial(_read, group, offset, zone, forecast, request), forecast)
        note = f"has no forecast date for {quoted(key[0])}, which was taken to belong to every member of the forecast."
        offers.append(offer.stating(note) if shared else offer)
    synthetic = any(series.texts.get("fileDescription", "").endswith("synthetic") for series in document.series)
    return Contents("FEWS PI-XML", offers, synthetic)


def _serves_ensemble(group: list[_Series], forecasts: list[_Series]) -> bool:
    """Whether a series with no member is a flow that runs on beyond the file's one issue, at a place of its own.

    Beside a forecast for the same place, or beside several issues, it is the record of what happened.
    """
    first, issues = group[0], {_time(series.issue) for series in forecasts}
    if len(issues) != 1 or any(series.key[0] == first.key[0] for series in forecasts):
        return False
    return inside_unit(first.texts.get("units") or "m3/s") == "m3/s" and first.events[-1][0] > max(issues)


def _zone(texts: dict[str, str], request: Request) -> str | None:
    """That of a file on local time, which names its zone in place of an offset."""
    if not (name := texts.get("daylightSavingObservingTimeZone")) or request.source.zone:
        return None
    try:
        parse_zone(zone := _ZONES.get(name, name))
    except ValueError:
        raise fault(f'the zone {quoted(name)} is not known. Set `zone`, as to "Europe/Amsterdam".') from None
    return zone


def _offset(texts: dict[str, str]) -> int | None:
    """Seconds ahead of UTC. A file with no timeZone is not thereby in UTC."""
    if "timeZone" not in texts:
        return None
    hours = parse_number(texts["timeZone"], ".")
    if hours is None or abs(hours) > 14:
        raise fault(f"the timeZone {quoted(texts['timeZone'])} is not in hours from GMT. Write it as -5.0.")
    return round(hours * HOUR)


def _names(key: tuple[str, ...], series: _Series) -> tuple[str, ...]:
    if not key[0]:
        raise series.fault("this series has no locationId. Add one.")
    parts = [part for part in key if part]
    names = (".".join(parts[: count + 1]) for count in range(len(parts)))
    return (*names, *filter(None, [series.texts.get("stationName")]))


def _read(group: list[_Series], offset: int | None, zone: str | None, forecast: bool, request: Request) -> Raw:
    conventions = [(_unit(series), _stamp(series), request.source.period or _period(series)) for series in group]
    if len(set(conventions)) > 1:
        odd = next(series for series, each in zip(group, conventions, strict=True) if each != conventions[0])
        raise odd.fault("this series differs from the first of its location in unit, type or step. Export them alike.")
    members = {member: position for position, member in enumerate(dict.fromkeys(each.member for each in group))}
    sizes = [len(series.events) for series in group]
    lines = np.array([event[3] for series in group for event in series.events])
    values = np.concatenate([_values(series, request) for series in group])
    flagged = np.array([event[2].strip() in _UNRELIABLE for series in group for event in series.events])
    notes = []
    if unreliable := int((flagged & ~np.isnan(values)).sum()):
        notes.append(
            f"flags {counted(unreliable, 'value')} of {quoted(group[0].key[0])} as unreliable: taken as missing."
        )
    if offset is None and not (zone or request.source.zone):
        notes.append("has no timeZone, so its times were taken as they stand. Set `zone` to confirm it.")
    times = _seconds([event[0] for series in group for event in series.events], lines) - (offset or 0)
    return Raw(
        times,
        np.where(flagged, np.nan, values)[:, np.newaxis],
        *conventions[0],
        utc=offset is not None,
        issues=np.repeat(_issues(group) - (offset or 0), sizes) if forecast else None,
        members=tuple(members),
        member_rows=np.repeat([members[series.member] for series in group], sizes),
        lines=lines,
        notes=tuple(notes),
        zone=zone,
    )


def _unit(series: _Series) -> str | None:
    unit = series.texts.get("units") or None
    return (
        unit + PER_STEP if unit and series.texts.get("type") == "accumulative" and inside_unit(unit) == "hm3" else unit
    )


def _stamp(series: _Series) -> Stamp:
    if (kind := series.texts.get("type", "").lower()) not in _STAMPS:
        raise series.fault(f"the type {quoted(kind)} is not known. Write instantaneous, mean or accumulative.")
    return _STAMPS[kind]


def _period(series: _Series) -> int | None:
    step = series.attributes.get("timeStep", {"unit": "nonequidistant"})
    if step.get("unit") == "nonequidistant":
        return None
    multiplier, divider = (parse_number(step.get(name, "1").strip(), ".") for name in ("multiplier", "divider"))
    seconds = _SECONDS.get(step.get("unit", ""), 0) * multiplier / divider if multiplier and divider else 0
    if 1 <= seconds <= 366 * DAY:
        return round(seconds)
    form = " ".join(f"{name}={value}" for name, value in step.items())
    raise series.fault(f"the timeStep {quoted(form)} is not one fixed length. Set `period` to the longest step.")


def _issues(group: list[_Series]) -> Ints:
    return _seconds([_time(series.issue) for series in group], np.array([series.line for series in group]))


def _seconds(texts: list[str], lines: Ints) -> Ints:
    try:
        return parse_dates(texts, None).seconds
    except BadDates as error:
        first = error.positions[0]
        raise fault(f"{quoted(texts[first])} {error.reason}", f"line {lines[first]}") from None


def _values(series: _Series, request: Request) -> Floats:
    mark = series.texts.get("missVal", "")
    values = np.full(len(series.events), np.nan)
    for position, (_, text, _, line) in enumerate(series.events):
        try:
            values[position] = float(text)
        except ValueError:
            if not is_missing(text.strip(), (mark, *request.source.missing)):
                raise fault(f"the value {quoted(text)} is not a number. Correct it.", f"line {line}") from None
    return np.where(values == parse_number(mark, "."), np.nan, values)
