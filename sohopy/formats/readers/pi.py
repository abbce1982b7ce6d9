"""Delft-FEWS Published Interface time series, as XML or as JSON."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sohopy.formats.faults import fault, quoted
from sohopy.formats.raw import DAY, HOUR, Contents, Offer, Raw, Request, as_totals, dotted_names, joined_offers
from sohopy.formats.readers.xml_tree import Element
from sohopy.formats.tables.dates import BadDates, parse_dates
from sohopy.formats.tables.numbers import is_missing, parse_number
from sohopy.system.arrays import Floats, Ints
from sohopy.system.casefile.sources import Stamp
from sohopy.system.time.zones import parse_zone
from sohopy.system.units import inside_unit

_STAMPS: dict[str, Stamp] = {"instantaneous": "instant", "mean": "end", "accumulative": "end"}
_SECONDS = {"second": 1, "minute": 60, "hour": HOUR, "day": DAY, "week": 7 * DAY}
# Short names that the zone database lacks, or takes for a fixed offset.
_ZONES = {"EST": "America/New_York", "CST": "America/Chicago", "MST": "America/Denver", "PST": "America/Los_Angeles"}
_UNRELIABLE = frozenset("6789")
_XML_NAMES = {"timeSeries": "series", "events": "event"}


def from_json(value: Any, name: str = "TimeSeries") -> Element:
    """JSON does not tell attributes from elements, so each plain value serves as both."""
    if not isinstance(value, dict):
        return Element(name, text="" if value is None else str(value))
    lists = {} if name == "event" else {key: each if isinstance(each, list) else [each] for key, each in value.items()}
    children = [from_json(each, _XML_NAMES.get(key, key)) for key, items in lists.items() for each in items]
    return Element(name, 0, {key: each for key, each in value.items() if isinstance(each, str)}, children=children)


def read_pi(root: Element, request: Request, kind: str) -> Contents:
    if not (series := [_Series(each, root, request) for each in root.all("series") if each.all("event")]):
        remedy = "If they are in a .bin file beside it, export again without the binary option."
        raise fault(f"the file has no events. {remedy}")
    if request.source.columns or request.source.where:
        raise fault(f"{kind} has no columns for `columns` or `where` to name. Choose its series with `rename`.")
    forecasts, offers = [each for each in series if each.forecast], []
    for each in series:
        if not each.forecast and request.forecast is not False and each.serves(forecasts):
            note = f"has no forecast date for {quoted(each.place)}, which was taken to belong to every member"
            offers.append(each.offer(forecasts[0].issue).stating(f"{note} of the forecast."))
        else:
            offers.append(each.offer(each.issue if each.forecast or (request.forecast and not forecasts) else None))
    synthetic = any(each.header["fileDescription"].endswith("synthetic") for each in series)
    return Contents(f"FEWS {kind}", joined_offers(offers), synthetic)


@dataclass(frozen=True, eq=False)
class _Series:
    element: Element
    root: Element
    request: Request

    @cached_property
    def header(self) -> Element:
        return self.element.first("header")

    @cached_property
    def events(self) -> list[Element]:
        return self.element.all("event")

    @property
    def place(self) -> str:
        return self.header["locationId"]

    @property
    def member(self) -> str:
        return self.header["ensembleMemberId"] or self.header["ensembleMemberIndex"]

    @property
    def forecast(self) -> bool:
        return bool(self.header.all("forecastDate") or self.member)

    @cached_property
    def issue(self) -> Element:
        """The schema lets the forecast date default to the start."""
        return (self.header.all("forecastDate") or self.header.all("startDate") or self.events)[0]

    def serves(self, forecasts: Sequence["_Series"]) -> bool:
        """Whether this series with no member is a flow that runs on beyond the file's one issue, at a place of its own.

        Beside a forecast for the same place, or beside several issues, it is the record of what happened.
        """
        issues = {_time(series.issue) for series in forecasts}
        if len(issues) != 1 or any(series.place == self.place for series in forecasts):
            return False
        return inside_unit(self.header["units"] or "m3/s") == "m3/s" and _time(self.events[-1]) > max(issues)

    def offer(self, issue: Element | None) -> Offer:
        header = self.header
        if not self.place:
            raise fault("this series has no locationId. Add one.", _place(self.element))
        qualifiers = sorted(each.text.strip() for each in header.all("qualifierId"))
        names = dotted_names(self.place, header["parameterId"], *qualifiers, header["ensembleId"])
        return Offer((*names, *filter(None, [header["stationName"]])), lambda: self._read(issue), issue is not None)

    def _read(self, issue: Element | None) -> Raw:
        if (kind := self.header["type"].lower()) not in _STAMPS:
            remedy = "Write instantaneous, mean or accumulative."
            raise fault(f"the type {quoted(kind)} is not known. {remedy}", _place(self.element))
        offset, zone, values, notes = _offset(self.root), _zone(self.root, self.request), self._values(), []
        flagged = np.array([event.attributes.get("flag", "").strip() in _UNRELIABLE for event in self.events])
        if not np.isnan(values[flagged]).all():
            notes.append(f"flags some values of {quoted(self.place)} as unreliable: taken as missing.")
        if offset is None and not (zone or self.request.source.zone):
            notes.append("has no timeZone, so its times were taken as they stand. Set `zone` to confirm it.")
        times = _seconds([issue or self.events[0], *self.events]) - (offset or 0)
        raw = Raw(
            times[1:],
            np.where(flagged, np.nan, values)[:, np.newaxis],
            self.header["units"] or None,
            _STAMPS[kind],
            self.request.source.period or self._period(),
            utc=offset is not None,
            issues=np.full(len(values), times[0]) if issue else None,
            members=(self.member,),
            lines=np.array([event.line for event in self.events]) if self.element.line else None,
            notes=tuple(notes),
            zone=zone,
        )
        return as_totals(raw, since_last=True) if kind == "accumulative" else raw

    def _period(self) -> int | None:
        step = self.header.first("timeStep").attributes
        if not step or step.get("unit") == "nonequidistant":
            return None
        multiplier, divider = (parse_number(step.get(name, "1").strip(), ".") for name in ("multiplier", "divider"))
        seconds = _SECONDS.get(step.get("unit", ""), 0) * multiplier / divider if multiplier and divider else 0
        if 1 <= seconds <= 366 * DAY:
            return round(seconds)
        form, remedy = " ".join(map("=".join, step.items())), "Set `period` to the longest step."
        raise fault(f"the timeStep {quoted(form)} is not one fixed length. {remedy}", _place(self.element))

    def _values(self) -> Floats:
        mark, values = self.header["missVal"], np.full(len(self.events), np.nan)
        for position, event in enumerate(self.events):
            try:
                values[position] = float(text := event.attributes.get("value", ""))
            except ValueError:
                if not is_missing(text.strip(), (mark, *self.request.source.missing)):
                    raise fault(f"the value {quoted(text)} is not a number. Correct it.", _place(event)) from None
        return np.where(values == parse_number(mark, "."), np.nan, values)


def _place(element: Element) -> str:
    return f"line {element.line}" if element.line else ""


def _time(element: Element) -> str:
    return f"{element.attributes.get('date', '').strip()} {element.attributes.get('time', '00:00:00').strip()}"


def _seconds(elements: Sequence[Element]) -> Ints:
    try:
        return parse_dates(list(map(_time, elements)), None).seconds
    except BadDates as error:
        first = elements[error.positions[0]]
        raise fault(f"{quoted(_time(first))} {error.reason}", _place(first)) from None


def _zone(root: Element, request: Request) -> str | None:
    """That of a file on local time, which names its zone in place of an offset."""
    if not (name := root["daylightSavingObservingTimeZone"]) or request.source.zone:
        return None
    try:
        parse_zone(zone := _ZONES.get(name, name))
    except ValueError:
        raise fault(f'the zone {quoted(name)} is not known. Set `zone`, as to "Europe/Amsterdam".') from None
    return zone


def _offset(root: Element) -> int | None:
    """Seconds ahead of UTC. A file with no timeZone is not thereby in UTC."""
    if not root["timeZone"]:
        return None
    hours = parse_number(root["timeZone"], ".")
    if hours is None or abs(hours) > 14:
        raise fault(f"the timeZone {quoted(root['timeZone'])} is not in hours from GMT. Write it as -5.0.")
    return round(hours * HOUR)
