"""When each row of a table is valid, and when it was issued."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from sohopy.formats.faults import DESCRIBE, fault, quoted
from sohopy.formats.raw import DAY, HOUR, fold, times_of
from sohopy.formats.tables.dates import looks_like_date, zone_offset
from sohopy.formats.tables.headers import split_header, words_of, zone_in
from sohopy.formats.tables.table import DateColumn, Labels, Table
from sohopy.system.arrays import Floats, Ints
from sohopy.system.casefile.sources import EVERY_SERIES
from sohopy.system.time.zones import parse_zone

_LEAD = re.compile(r"\+?(-?\d{1,6}(?:[.,]\d+)?) ?(d|days?|h|hrs?|hours?|min|minutes?)?(?: (\d\d):(\d\d):00)?", re.I)
_CLOCK = re.compile(r"(HE ?)?\d\d?(\d\d?$|[:hX*]|[.,]0$|\s?-|$)")
_ENDING = re.compile(r"\b(hour)?end(ing)?\b|\bhe\b")
_HOUR = re.compile(r"(?:HE ?)?(\d\d?)(?::00|[.,]0){0,2}[X*]?")  # Some markets mark the hour that repeats.
_WALL_CLOCKS = {"cet/cest": "Europe/Brussels", "eet/eest": "Europe/Athens", "wet/west": "Europe/Lisbon"}
_WALL_CLOCKS |= {"ept": "US/Eastern", "cpt": "US/Central", "mpt": "US/Mountain", "ppt": "US/Pacific"}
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
        times, columns = _valid_times(table, roles)
        valid, *issues = table.dates(times, *issued)
        valid = _with_end_signs(table, columns, valid, times.texts)
        valid = _in_header_zone(table, columns + roles.get("issue", []), valid)
        if issues:
            return valid, _in_header_zone(table, roles["issue"] + columns, issues[0])
        if valid.utc and issue not in (None, valid.seconds.min()):
            valid = replace(valid, notes=(*valid.notes, _ISSUED_IN_UTC))
        return valid, given
    start = _in_header_zone(table, roles["issue"], table.dates(*issued)[0]) if issued else given
    if "lead" not in roles or start is None:
        raise fault(f'there is no column of times, such as "time", or in a forecast "valid_time" or "lead". {DESCRIBE}')
    leads, notes = _leads(table, roles["lead"][0], lead_unit, start.seconds)
    notes += (_NO_LEAD_ZERO,) if not table.source.stamp and bool(leads.min() > 0) else ()
    return DateColumn(*pd.factorize(start.at() + leads), start.utc, start.notes + notes, zone=start.zone), start


def _valid_times(table: Table, roles: dict[str, list[int]]) -> tuple[Labels, list[int]]:
    """One text for each row, and the columns that it is from: one; a year, month and day; a date and an hour."""
    columns = roles["time"]
    dated = [column for column in columns if any(map(looks_like_date, table.labels(column).texts[:5]))]
    days = [column for column in columns if fold(table.headers[column]) in ("day", "jour")]
    # Of two dated columns the one with more times is the finer, or else the surer: UTC beside local time.
    sureness = {at: (len(table.labels(at).texts), bool(_zone_of(table, [at]))) for at in dated or (days or columns)[:1]}
    main = max(sureness, key=sureness.__getitem__)
    times = table.labels(main)
    if not dated and "year" in roles and "month" in roles:
        year, month = (table.labels(roles[role][0]).unified() for role in ("year", "month"))
        times = year.joined(month, "-").joined(times.unified(), "-")
    others = (column for column in columns if column not in (main, *days, *dated))
    clocks = [column for column in others if _CLOCK.match(table.labels(column).texts[0])][-1:]
    if not clocks or ":" in times.texts[0].removesuffix(" 00:00:00"):
        clocks = []
    else:
        dates = Labels(times.codes, [text.removesuffix(" 00:00:00") for text in times.texts])
        times = dates.joined(_clock_times(table, dates, [*clocks, main]), " ")
    return times.joined(table.labels(roles["zone"][0]), " ") if "zone" in roles else times, [*clocks, main]


def _clock_times(table: Table, dates: Labels, columns: list[int]) -> Labels:
    """Loggers write 06:00 as 0600, and a spreadsheet then as 600. Of "06:00-07:00" the start counts."""
    clocks = table.labels(columns[0])
    if len({text.partition("-")[2] for text in clocks.texts}) > 2:
        return Labels(clocks.codes, [text.partition("-")[0].strip() for text in clocks.texts])
    if all(map(str.isdecimal, clocks.texts)) and max(map(len, clocks.texts)) in (3, 4):
        return Labels(clocks.codes, [f"{text[:-2] or 0}:{text[-2:]:0>2}" for text in clocks.texts])
    if not _numbers_hours(table, columns[0]):
        return clocks
    hours = np.array([int(_HOUR.findall(text)[0]) for text in clocks.texts])[clocks.codes]
    if zone := table.source.zone or _WALL_CLOCKS.get(_zone_of(table, columns).lower()):
        hours = _on_wall_clock(hours, table.dates(dates)[0].at(), zone)
    if (hours > 24).any():
        remedy = 'Set `zone` to the market\'s, such as "America/Chicago".'
        raise table.refusal(clocks, hours > 24, f"is an hour only on the day when the clocks go back. {remedy}")
    codes, distinct = pd.factorize(hours)
    return Labels(codes, [f"{hour:02}:00" for hour in distinct])


def _numbers_hours(table: Table, column: int) -> bool:
    """Whether the column counts a day's hours from 1, as markets do, so that each is the hour ending then."""
    texts, stamp = table.labels(column).texts, table.source.stamps.get(EVERY_SERIES)
    if len(texts) > 30 or stamp not in (None, "end") or not all(map(_HOUR.fullmatch, texts)):
        return False
    hours = {int(_HOUR.findall(text)[0]) for text in texts}
    whole_day = max(hours) >= 24 or (len(hours) == 23 and table.source.zone)
    said = _ENDING.search(words_of(table.headers[column])) or (":" not in texts[0] and (stamp or whole_day))
    return bool(said) and 0 not in hours and any(hour + 1 in hours for hour in hours)


def _on_wall_clock(hours: Ints, days: Ints, zone: str) -> Ints:
    """When the clocks change, some markets count on to 23 or 25. Others skip or repeat an hour, as the clock does."""
    opening, closing = (
        times_of(each).tz_localize(parse_zone(zone), ambiguous=True, nonexistent="shift_forward")
        for each in (days, days + DAY)
    )
    counted = (closing - opening).total_seconds() == HOUR * pd.Series(hours).groupby(days).transform("max").to_numpy()
    return np.where(counted, (opening + pd.to_timedelta(hours - 1, unit="h")).hour + 1, hours)


def _zone_of(table: Table, columns: list[int]) -> str:
    cells = (cell for column in columns for cell in (table.headers[column], *table.subheaders[column : column + 1]))
    return next(filter(None, map(zone_in, cells)), "")


def _in_header_zone(table: Table, columns: list[int], dates: DateColumn) -> DateColumn:
    """A header's "GMT" or "+01:00" fixes the zone. People write "CET" or "EST" for summer time too, so `zone` wins."""
    name, given = _zone_of(table, columns), table.source.zone
    offset, is_exact = zone_offset(name.replace(" ", "")), re.match(r"utc|gmt|z$|[-+]", name, re.I)
    if dates.utc or not name or (given and not is_exact):
        return replace(dates, zone=None if dates.utc else given)
    if offset is None:
        with suppress(ValueError):
            parse_zone(zone := _WALL_CLOCKS.get(name.lower(), name))
            return dates if dates.dates_only else replace(dates, zone=zone)
        note = f"names the zone {quoted(name)} in a header, but its times were taken as they stand. Set `zone`."
        return replace(dates, notes=(*dates.notes, note))
    in_summer = not dates.dates_only and times_of(dates.seconds).month.isin(range(3, 11)).any()
    if in_summer and name.lower() in ("cet", "eet"):
        note = f"says {quoted(name)}, and was taken to keep no summer time. Set `zone` to a place or to an offset."
        dates = replace(dates, notes=(*dates.notes, note))
    return replace(dates, seconds=dates.seconds - offset, utc=True)


def _with_end_signs(table: Table, columns: list[int], dates: DateColumn, texts: list[str]) -> DateColumn:
    """A header may say that times are ends. Whoever writes 24:00, or ends each day at 23:59, may mean that too."""
    sign = next((table.headers[at] for at in columns if _ENDING.search(words_of(table.headers[at]))), None)
    hour_24, offsets = any(map(_HOUR_24.search, texts[:2000])), dates.seconds % DAY
    dates_only = not (hour_24 or offsets.any() or re.search(r":|[ T]0000$", texts[0]))
    hourly = sign and re.search(r"hour ?end|\bhe\b", words_of(sign)) and not (offsets % HOUR).any() and not dates_only
    if (columns[1:] and _numbers_hours(table, columns[0])) or (hourly and table.source.stamp in (None, "end")):
        return replace(dates, seconds=dates.seconds - HOUR, hours_ended=True)
    mark = "24:00" if hour_24 else "23:59" if all("23:59" in text for text in texts) else sign
    doubt = f'has {quoted(mark)}, but each mean was taken to start at its time. Set stamp = "end" if it ends then.'
    ending = bool(sign) and not dates_only
    return replace(dates, doubts=(doubt,) if mark else (), dates_only=dates_only, hour_24=hour_24, ending=ending)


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
