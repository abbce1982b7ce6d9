"""Our own CSV, and any agency's table like it: a column for each series or member, or a row for each value."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from sohopy.formats import size_limits as limits
from sohopy.formats.faults import DESCRIBE, fault, faults_at, quoted
from sohopy.formats.raw import DAY, HOUR, Contents, Offer, Raw, Request, as_totals, dotted_names
from sohopy.formats.readers.agencies import Agency, Meaning, agency_of, cwms_meaning, usgs_meaning
from sohopy.formats.readers.columns import Columns, Part, Rows
from sohopy.formats.readers.issue_time import required_issue
from sohopy.formats.readers.members import member_columns, summary_members
from sohopy.formats.tables.headers import delay_in, says_start, split_header, unit_of
from sohopy.formats.tables.inferred_roles import with_inferred_roles
from sohopy.formats.tables.metadata import Title, kind_by_name, listed_unit
from sohopy.formats.tables.month_rows import with_a_row_for_each_value
from sohopy.formats.tables.roles import names_no_quantity, role_of
from sohopy.formats.tables.table import DateColumn, Labels, Table
from sohopy.formats.tables.timing import timing_of
from sohopy.system.arrays import Floats
from sohopy.system.units import inside_unit, is_known, spelled


def read_plain(table: Table, request: Request, agency: Agency | None = None) -> Contents:
    table = with_a_row_for_each_value(table.described())
    agency = agency or agency_of(table.headers, table.title)
    keys = {key: value for key, value in agency.keys.items() if getattr(table.source, key) is None}
    doubts = (agency.doubt,) if agency.doubt and not request.source.stamp else ()
    if keys or doubts:
        table = replace(table, source=table.source.model_copy(update=keys), notes=table.notes + doubts)
    if not agency.codes:
        table = with_inferred_roles(table, forecast=bool(request.forecast))
    offers = list(_Layout(table, request, Columns(table, request), agency, Title.of(table.title)).offers())
    return Contents(table.kind if agency.name in table.kind else f"{agency.name} {table.kind}", offers)


@dataclass(frozen=True, eq=False)
class _Layout:
    table: Table
    request: Request
    columns: Columns
    agency: Agency
    title: Title

    @cached_property
    def timing(self) -> tuple[DateColumn, DateColumn | None]:
        table, roles = self.table, self.columns.roles
        issue = required_issue(self.request, table.title) if self.columns.forecast and "issue" not in roles else None
        return timing_of(table, roles, self.request.source.lead_unit, issue)

    def offers(self) -> Iterator[Offer]:
        columns, forecast = self.columns.values, self.columns.forecast
        if not columns:
            raise fault('there is no column of values. Add one, such as "flow", or name it with `columns`.')
        self.timing  # noqa: B018 - a fault in the times is reported once, and not for each series.
        parts = list(self.columns.parts())
        limits.COLUMNS.check(len(parts) * len(columns))
        if self._members_across and len(columns) > 1:
            for part in parts:
                names = _names(part, "flow", Meaning(), main=True)
                yield Offer(names, partial(self._ensemble, part), True, bool(part.site or part.parameter))
            return
        series = [(part, column, self._meaning(part, column)) for part in parts for column in columns]
        has_flow = any(_is_mean_flow(meaning) for _, _, meaning in series)
        for part, column, meaning in series:
            header = self.table.headers[column]
            alone = len(columns) == 1 or [column] == self.columns.roles.get("value")
            # Where an agency's codes tell the flow from the rest, the site's bare name is the flow's.
            names = _names(part, header, meaning, main=_is_mean_flow(meaning) if has_flow else alone)
            if self._goes_by_header:
                names = (*_names(Part(part.rows), header, meaning, main=True), *names)
            names += (self.title.site,) if len(series) == 1 and bool(self.title.site) else ()
            named = bool(self.columns.sites) or (self.table.roles[column] != "value" and not self._members_across)
            read = partial(self._series, part, [column], meaning)
            yield Offer(names, read, forecast, named, optional=bool(part.parameter) and len(parts) > 1)

    @cached_property
    def _members_across(self) -> bool:
        columns = self.columns
        one_flow = "value" in columns.roles and len(self.table.source.columns.get("value", ())) < 2
        wanted = any(map(columns.is_wanted, columns.values))
        return columns.forecast and "member" not in columns.roles and not one_flow and not wanted

    @cached_property
    def _goes_by_header(self) -> bool:
        """A column that repeats one station's name or number only labels a table whose headers name its series."""
        columns = self.columns
        if not columns.sites or columns.long or self.agency.codes or {"site", "parameter"} & set(columns.roles):
            return False
        return len(self.table.labels(columns.sites[0]).texts) == 1

    def _meaning(self, part: Part, column: int) -> Meaning:
        table, header = self.table, self.table.headers[column]
        if coded := usgs_meaning(header, sited=bool(self.columns.sites)):
            return coded
        variants = [table.labels(each).at(part.first_row) for each in self.columns.roles.get("variant", [])]
        own = [split_header(header)[0]] if self.agency.codes else []
        meaning = self.agency.meaning([*own, part.parameter, *variants, *table.types[column : column + 1]])
        meaning |= cwms_meaning(f"{header} {table.title}" if len(self.columns.values) == 1 else header)
        if self.timing[0].dates_only and "inst-val" in map(str.lower, table.types[column : column + 1]):
            return meaning | Meaning(delay=DAY)
        words = " ".join([header, part.parameter, *variants, *table.subheaders[column : column + 1]])
        return Meaning(delay=delay_in(words) or (None if says_start(words) else self.title.delay)) | meaning

    def _ensemble(self, part: Part) -> Raw:
        headers = {column: self.table.headers[column] for column in self.columns.values}
        members, notes = member_columns(headers, chosen="value" in self.table.source.columns)
        raw = self._series(part, list(members), self._meaning(part, next(iter(members))))
        return replace(raw, members=tuple(members.values()), notes=raw.notes + notes)

    def _series(self, part: Part, columns: list[int], meaning: Meaning) -> Raw:
        part, summaries = self._without_summaries(part)
        rows, (times, issues) = part.rows, self.timing
        parsed = [self.table.numbers(column, rows, meaning.zeros or ()) for column in columns]
        unit = self._unit(part, columns) or meaning.unit
        implied = not self.title.units and (self.columns.own_layout or self.title.says_own_unit)
        raw = Raw(
            times.at(rows),
            np.column_stack([values for values, _ in parsed]) if parsed[1:] else parsed[0][0][:, np.newaxis],
            unit or ("" if implied else None),
            utc=times.utc,
            issues=issues.at(rows) if issues else None,
            lines=self.table.lines[rows],
            notes=(*self.table.notes, *times.notes, *self._unread, *summaries, *next((n for _, n in parsed if n), ())),
            units_above=() if unit else self._units_above(part, columns[0]),
            zone=times.zone,
            currency=currencies.at(part.first_row) if (currencies := self.columns.labels("currency")) else "",
        )
        raw = _timed(raw, meaning, times)
        if (members := self._members) is None:
            return raw
        weights = self._weights(rows)
        return replace(
            raw, members=tuple(members.texts), member_rows=members.codes[rows], weights=weights, groups=self._groups
        )

    def _without_summaries(self, part: Part) -> tuple[Part, tuple[str, ...]]:
        """Rows of a "mean" or a "p90" may stand among those of the members. With weights, all are meant as members."""
        members = self._members
        if not members or "weight" in self.columns.roles or "member" in self.table.source.columns:
            return part, ()
        summaries, notes = summary_members(members.texts)
        if not summaries:
            return part, ()
        rows = np.arange(len(members.codes))[part.rows]
        kept = rows[~members.among(summaries)[rows]]
        return (replace(part, rows=kept), notes) if 0 < len(kept) < len(rows) else (part, ())

    @cached_property
    def _members(self) -> Labels | None:
        labels = self.columns.labels("member")
        return labels and self.columns.filled(labels.unified(), "member")

    @cached_property
    def _unread(self) -> tuple[str, ...]:
        """A misspelt "weight" would otherwise pass for equal weights, and a column of "12 cfs" for remarks."""
        columns = self.columns
        unread = (column for column in columns.roles.get("data", []) if column not in columns.values)
        doubtful = (column for column in unread if columns.forecast or self._has_amounts(column))
        others = [self.table.headers[column] for column in doubtful]
        note = f"has columns that were not read: {', '.join(map(quoted, others[:8]))}."
        return (note,) if others else ()

    def _has_amounts(self, column: int) -> bool:
        if self.columns.long and not self.agency.codes and self.table.holds_numbers(column):
            return True
        return any(re.match(r"-?\d[\d.,]* ?[a-zA-Z%]", text) for text in self.table.labels(column).texts[:9])

    def _unit(self, part: Part, columns: list[int]) -> str | None:
        found = [unit_of(self.table.headers[column]) for column in columns]
        if not is_known(found[0]) and (listed := listed_unit(self.table.title, self.table.headers[columns[0]])):
            return listed
        found += [text.strip("()[]") for column in columns for text in self.table.subheaders[column : column + 1]]
        if labels := self.columns.units_of(columns[0]):
            in_rows = [labels.texts[code] for code in pd.unique(labels.codes[part.rows])]
            # One column of units beside a flow and a stage is the flow's.
            is_level = len(self.columns.values) > 1 and kind_by_name(self.table.headers[columns[0]]) == "m"
            found += [unit for unit in in_rows if not (is_level and inside_unit(unit) == "m3/s")]
        units = list({spelled(unit): unit for unit in found if unit.strip("-")}.values())
        if len(units) > 1:
            both = f"{quoted(units[0])} and {quoted(units[1])}"
            raise fault(f"one series is in both {both}. Give it one unit. If the rows are of several, {DESCRIBE}")
        if units:
            return units[0]
        if in_label := next(filter(is_known, map(unit_of, self._labels_of(part))), None):
            return in_label
        stated, alone = self.title.stated, len(self.columns.values) == len(columns) and not part.parameter
        return stated[0] if len(stated) == 1 and alone else None

    def _labels_of(self, part: Part) -> Iterator[str]:
        """What says what a series is, as "Discharge (ML/d)" does: its parameter, and any text that never changes."""
        yield part.parameter
        columns, table = self.columns, self.table
        if len(columns.values) == 1 and names_no_quantity(table.headers[columns.values[0]]):
            yield part.site
            texts = (column for column in columns.roles.get("data", []) if not table.holds_numbers(column))
            yield from (labels.texts[0] for labels in map(table.labels, texts) if len(labels.texts) == 1)

    @cached_property
    def _kinds(self) -> set[str | None]:
        """Those that the names in the table point to."""
        parameters = self.columns.labels("parameter")
        headers = (self.table.headers[column] for column in self.columns.values)
        return set(map(kind_by_name, (*headers, *(parameters.texts if parameters else ()))))

    def _units_above(self, part: Part, column: int) -> tuple[str, ...]:
        """The units in the text above the table that may be this series', as far as the names tell."""
        if not (units := self.title.units):
            return ()
        kind = kind_by_name(part.parameter or self.table.headers[column])
        fitting = tuple(unit for unit in units if kind and inside_unit(unit) == kind)
        return fitting or tuple(unit for unit in units if not kind or inside_unit(unit) not in self._kinds - {None})

    def _weights(self, rows: Rows) -> Floats | None:
        if "weight" not in self.columns.roles:
            return None
        weights, _ = self.table.numbers(self.columns.roles["weight"][0], rows)
        if (bad := ~(weights >= 0)).any():
            faults = ("is missing or nan" if np.isnan(weight) else f"{weight:g} is negative" for weight in weights[bad])
            messages = (f"the weight {what}. Give every row a weight of 0 or more." for what in faults)
            raise faults_at(self.table.lines[rows][bad].tolist(), messages)
        return weights[:, np.newaxis]

    @cached_property
    def _groups(self) -> dict[str, str]:
        groups: dict[str, str] = {}
        if self._members and (labels := self.columns.labels("group")):
            pairs = self._members.joined(labels.unified(), "\0")
            for code, (member, _, group) in enumerate(pair.partition("\0") for pair in pairs.texts):
                if group and groups.setdefault(member, group) != group:
                    message = f"member {quoted(member)} is in two groups. Give each member one group and its own id."
                    raise fault(message, f"line {self.table.lines[np.argmax(pairs.codes == code)]}")
        return groups


def _is_mean_flow(meaning: Meaning) -> bool:
    return meaning.name == "flow" and not meaning.statistic


def _timed(raw: Raw, meaning: Meaning, times: DateColumn) -> Raw:
    """With what the file's codes and headers say of its stamps."""
    raw = as_totals(raw) if meaning.total else raw
    if times.hours_ended:
        hours = np.full(len(raw.times), HOUR)
        return replace(raw, lengths=hours, read_after=hours)
    if meaning.middle and raw.utc and (raw.times % DAY == meaning.middle).all():
        return replace(raw, times=raw.times - DAY // 2, period=DAY, read_after=np.full(len(raw.times), DAY // 2))
    told = meaning.stamp or ("end" if times.ending else None)
    stamp, delay = told or raw.stamp, 0 if times.hour_24 else meaning.delay
    # dataretrieval marks the dates of daily values as UTC, though they are the station's own days.
    utc = raw.utc and not (meaning.period == DAY and stamp != "end" and not (raw.times % DAY).any())
    if times.dates_only and stamp == "end":
        stamp, delay = "start", DAY  # To HEC-DSS, a bare date is that day's 24:00.
    timed = replace(raw, stamp=stamp, period=meaning.period, delay=delay, utc=utc, statistic=meaning.statistic)
    return replace(timed, doubts=() if told else times.doubts)


def _names(part: Part, header: str, meaning: Meaning, *, main: bool) -> tuple[str, ...]:
    """From the shortest name to the fullest: "lake", "lake.flow". Only the `main` column goes by its site's name."""
    short = split_header(header)[0] if unit_of(header) else header
    own = (short, header) if header.endswith((")", "]")) else (header, short)
    coded = meaning.name and part.parameter and role_of(part.parameter) != "value"
    if not (stems := dotted_names(part.site, str(meaning.name) if coded else part.parameter, *part.variants)):
        return own
    names = stems if main else stems[1:] if meaning.name else ()
    as_written = (f"{part.site}.{part.parameter}", meaning.name or "", part.parameter) if part.parameter else ()
    aliases = part.aliases if main else ()
    return tuple(filter(None, (*names, f"{stems[-1]}.{short}", *as_written, *own, *aliases)))
