"""When each row of a table is valid, and when it was issued."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from sohopy.formats.faults import DESCRIBE, fault, quoted
from sohopy.formats.raw import DAY, HOUR, fold
from sohopy.formats.tables.dates import looks_like_date, zone_offset
from sohopy.formats.tables.headers import split_header, zone_in
from sohopy.formats.tables.table import DateColumn, Labels, Table
from sohopy.system.arrays import Floats, Ints

_LEAD = re.compile(r"\+?(-?\d{1,6}(?:[.,]\d+)?) ?(d|days?|h|hrs?|hours?|min|minutes?)?(?: (\d\d):(\d\d):00)?", re.I)
_ENDING = re.compile(r"\bend(ing)?\b")
_HOUR_24 = re.compile(r"(?:[ T,]|\d{4}:)24:?00|[-/.]\d+ 24$")
_ISSUED_IN_UTC = "has times with a zone and an issue time with none, which was taken to be in UTC."
_NO_LEAD_ZERO = (
    'has no lead 0, and each lead was taken as the start of its step. Set stamp = "start" to confirm it, or '
    'stamp = "end" if the first lead means the step that starts at the issue time.'
)
_LEAD_SECONDS = {"d": DAY, "h": HOUR, "m": 60}


def timing_of(
    table: Table, roles: dict[str, list[int]], lead_unit: str | None, issue: int | None
) -> tuple[DateColumn, DateColumn | None]:
    """The valid times, and the issue times if any. `issue` stands in where the table has no column of those."""
    given = None if issue is None else DateColumn(np.zeros(len(table.lines), dtype=np.int64), np.array([issue]))
    issued = [table.labels(column) for column in roles.get("issue", [])[:1]]
    if "time" in roles:
        times = _valid_times(table, roles)
        valid, *issues = table.dates(times, *issued)
        valid = _in_header_zone(table, roles["time"] + roles.get("issue", []), valid)
        valid = _with_end_signs(valid, [table.headers[column] for column in roles["time"]], times.texts)
        if issues:
            return valid, _in_header_zone(table, roles["issue"] + roles["time"], issues[0])
        if valid.utc and issue not in (None, valid.seconds.min()):
            valid = replace(valid, notes=(*valid.notes, _ISSUED_IN_UTC))
        return valid, given
    start = _in_header_zone(table, roles["issue"], table.dates(*issued)[0]) if issued else given
    if "lead" not in roles or start is None:
        raise fault(f'there is no column of times, such as "time", or in a forecast "valid_time" or "lead". {DESCRIBE}')
    leads, notes = _leads(table, roles["lead"][0], lead_unit, start.seconds)
    notes += (_NO_LEAD_ZERO,) if not table.source.stamp and bool(leads.min() > 0) else ()
    return DateColumn(*pd.factorize(start.at() + leads), start.utc, start.notes + notes), start


def _valid_times(table: Table, roles: dict[str, list[int]]) -> Labels:
    """One text for each row, from a single column or from several: year, month and day; date and hour; a zone."""
    parts = [table.labels(column) for column in roles["time"]]
    dated = [part for part in parts if any(map(looks_like_date, part.texts[:5]))]
    days = [at for at, column in enumerate(roles["time"]) if fold(table.headers[column]) in ("day", "jour")]
    if not dated and "year" in roles and "month" in roles:
        year, month = (table.labels(roles[role][0]).unified() for role in ("year", "month"))
        dated = [year.joined(month, "-").joined(parts.pop(days[0] if days else 0).unified(), "-")]
    elif dated:  # The day of the month beside a date is no hour.
        parts = [part for at, part in enumerate(parts) if at not in days]
    # Of two dated columns, the one with more times is the finer: a timestamp beside its date.
    times = max(dated, key=lambda part: len(part.texts)) if dated else parts[0]
    others = (_with_colons(part) for part in parts if part is not times)
    clocks = [part for part in others if re.match(r"\d\d?(:|h|$)", part.texts[0])]
    if clocks and ":" not in times.texts[0].removesuffix(" 00:00:00"):
        dates = Labels(times.codes, [text.removesuffix(" 00:00:00") for text in times.texts])
        times = dates.joined(clocks[-1], " ")
    return times.joined(table.labels(roles["zone"][0]), " ") if "zone" in roles else times


def _with_colons(clocks: Labels) -> Labels:
    """Loggers write 06:00 as 0600, and a spreadsheet then as 600."""
    if not all(map(str.isdecimal, clocks.texts)) or max(map(len, clocks.texts)) not in (3, 4):
        return clocks
    return Labels(clocks.codes, [f"{text[:-2] or 0}:{text[-2:]:0>2}" for text in clocks.texts])


def _in_header_zone(table: Table, columns: list[int], dates: DateColumn) -> DateColumn:
    """A header such as "GMT" or "time (EST)" fixes the zone, and the first of `columns` to have one counts."""
    cells = (cell for column in columns for cell in (table.headers[column], *table.subheaders[column : column + 1]))
    zone = next(filter(None, map(zone_in, cells)), "")
    if not zone or dates.utc:
        return dates
    if (offset := zone_offset(zone.replace(" ", ""))) is not None:
        return replace(dates, seconds=dates.seconds - offset, utc=True)
    note = f"names the zone {quoted(zone)} in a header, but its times were taken as they stand. Set `zone` to apply it."
    return dates if table.source.zone else replace(dates, notes=(*dates.notes, note))


def _with_end_signs(dates: DateColumn, headers: list[str], texts: list[str]) -> DateColumn:
    """Whoever writes 24:00, or ends each day at 23:59, is stamping the ends of periods."""
    sign = next((header for header in headers if _ENDING.search(fold(header))), None)
    if hour_24 := any(map(_HOUR_24.search, texts[:2000])):
        sign = "24:00"
    elif all("23:59" in text for text in texts):
        sign = "23:59"
    doubt = f'has {quoted(sign)}, but each mean was taken to start at its time. Set stamp = "end" if it ends then.'
    dates_only = not (hour_24 or (dates.seconds % DAY).any() or re.search(r":|[ T]0000$", texts[0]))
    return replace(dates, doubts=(doubt,) if sign else (), dates_only=dates_only, hour_24=hour_24)


def _leads(table: Table, column: int, given: str | None, issues: Ints) -> tuple[Ints, tuple[str, ...]]:
    labels = table.labels(column)
    matches = [_LEAD.fullmatch(text) for text in labels.texts]
    if not all(matches):
        bad = np.array([match is None for match in matches])[labels.codes]
        raise table.refusal(labels, bad, 'is not a lead. Write a number, such as 24 or "24h".')
    leads = [match for match in matches if match]
    amounts = np.array([float(lead[1].replace(",", ".")) for lead in leads])
    in_header = _LEAD.fullmatch("1" + fold(split_header(table.headers[column])[1]))
    unit, notes = given or (in_header and in_header[2]), tuple[str, ...]()
    if not unit and not all(lead[2] for lead in leads):
        unit, notes = _days_if_plain(table.headers[column], amounts, issues)
    sizes = [_LEAD_SECONDS[str(lead[2] or unit)[0].lower()] for lead in leads]
    clocks = [int(lead[3] or 0) * HOUR + int(lead[4] or 0) * 60 for lead in leads]
    return (np.rint(amounts * sizes / 60).astype(np.int64) * 60 + clocks)[labels.codes], notes


def _days_if_plain(header: str, amounts: Floats, issues: Ints) -> tuple[str, tuple[str, ...]]:
    """Leads of 1, 2, 3 from a date with no time of day, too few to be the hours of even one day, are days."""
    if set(np.diff(np.sort(amounts))) <= {1} and amounts.min() <= 1 and amounts.max() < 23 and not (issues % DAY).any():
        return "days", ("gives no unit for its leads, which were taken as days. Set `lead_unit` to confirm it.",)
    raise fault(f'{quoted(header)} has no unit. Set lead_unit = "days" or "hours", or head the column "lead_hours".')
