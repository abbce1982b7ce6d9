"""Which columns of a table hold values, and which say whose values they are."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sohopy.formats import size_limits as limits
from sohopy.formats.faults import fault, faults_at, quoted
from sohopy.formats.raw import Request, fold
from sohopy.formats.readers.agencies import usgs_meaning
from sohopy.formats.readers.members import member_columns
from sohopy.formats.tables.headers import split_header, unit_of
from sohopy.formats.tables.roles import FORECAST_ROLES, bare, is_named, names_no_quantity, place_rank, without_unit_word
from sohopy.formats.tables.table import Labels, Table
from sohopy.system.arrays import Ints
from sohopy.system.units import is_known

Rows = Ints | slice
_OWN_FORECAST = re.compile(r"issue_time|valid_time|lead(_\w+)?|site|member|flow|weight|group|")
_COORDINATE = re.compile(r"lat|latitude|lon|longitude|easting|northing")


@dataclass(frozen=True, eq=False)
class Part:
    """The rows of one series. `variants` are those that differ in the table; `aliases` are the site's other names."""

    rows: Rows
    site: str = ""
    parameter: str = ""
    variants: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()

    @property
    def first_row(self) -> int:
        return 0 if isinstance(self.rows, slice) else int(self.rows[0])


@dataclass(frozen=True, eq=False)
class Columns:
    table: Table
    request: Request

    @cached_property
    def roles(self) -> dict[str, list[int]]:
        """The columns of each role, and under "data" the rest."""
        table, roles = self.table, dict[str, list[int]]()
        for column, (header, role) in enumerate(zip(table.headers, table.roles, strict=True)):
            if role not in (None, "value") and (role != "time" or "time" in roles) and self._is_series(column):
                role = None
            elif bare(header) in ("id", "identifier") and role == "place" and self._counts_rows(column):
                role = "code"
            if header:
                roles.setdefault(role or "data", []).append(column)
        if "value" not in roles and "data" not in roles and "value" not in table.source.columns:
            # With nothing else to read, a column of numbers is a series whatever its name.
            unsure = roles.pop("place", []) + roles.pop("code", [])
            roles["data"] = sorted(column for column in unsure if table.holds_numbers(column))
        for role in ("issue", "site", "member", "weight"):
            if len({fold(table.headers[column]) for column in roles.get(role, [])}) < len(roles.get(role, [])):
                raise fault(f"two columns are headed {quoted(table.headers[roles[role][0]])}. Remove one.")
        return roles

    def _is_series(self, column: int) -> bool:
        """A record may well have a series called "station": the case names it, or it has decimals, as no id has."""
        table, header, role = self.table, self.table.headers[column], self.table.roles[column]
        if any(is_named(header, names) for names in table.source.columns.values()) or "value" in table.source.columns:
            return False
        forecast = self.request.forecast or any(table.with_role(role) for role in ("issue", "member"))
        if fold(header) in self.request.wanted and (not forecast or role in ("code", "place", "variant")):
            return True
        values = [table.headers[each] for each in table.with_role("value")]
        labels_values = any(map(names_no_quantity, values)) if role == "code" else bool(values)
        if forecast or role in ("time", "lead") or labels_values or _COORDINATE.fullmatch(bare(header)):
            return False
        # pandas writes the id 7 as 7.0 once its column has had a gap.
        is_id = role == "code" or re.search(r"(id|no|number|code)$", bare(header))
        fraction = r"\d*[1-9]\d*" if is_id else r"\d+"
        return any(re.fullmatch(rf"-?\d+[.,]{fraction}", text) for text in table.labels(column).texts[:9])

    def _counts_rows(self, column: int) -> bool:
        return len(self.table.labels(column).texts) == len(self.table.lines) > 1

    @cached_property
    def forecast(self) -> bool:
        return self.request.forecast or any(role in self.roles for role in FORECAST_ROLES)

    @cached_property
    def sites(self) -> list[int]:
        """The columns that name the site, the surest first."""
        places = sorted(self.roles.get("place", []), key=lambda column: place_rank(self.table.headers[column]))
        return self.roles.get("site", []) + places

    @cached_property
    def long(self) -> bool:
        """Whether one column holds values of any kind, and others say of what."""
        values = [self.table.headers[column] for column in self.roles.get("value", [])]
        keyed = bool(self.sites) or "parameter" in self.roles or "unit" in self.roles
        return keyed and any(map(names_no_quantity, values))

    @cached_property
    def own_layout(self) -> bool:
        """Whether this is one of the two tables that sohopy writes, whose units go without saying."""
        table = self.table
        if table.kind == "JSON":
            return False
        if {"issue_time", "flow"} <= set(table.headers) and all(map(_OWN_FORECAST.fullmatch, table.headers)):
            return True
        plain = set(self.roles) <= {"time", "data", "value"} and self.roles.get("time") == [0] and not self.forecast
        return plain and table.headers[0] in ("time", "date") and bool(re.match(r"\d{4}-", table.labels(0).texts[0]))

    @cached_property
    def values(self) -> list[int]:
        """The columns that may hold values. In a forecast, a column named as the flow is the only one."""
        values, headers = self.roles.get("value", []), self.table.headers
        if self.forecast and values:
            return values
        columns = sorted(values + self.roles.get("data", []))
        self._refuse_too_many_members(columns)
        if any(usgs_meaning(headers[column], sited=bool(self.sites)) for column in columns):
            unknown = (column for column in columns if not usgs_meaning(headers[column], sited=True))
            others = {column for column in unknown if re.search(r"\d{5}", headers[column])}
        elif self.long:
            others = {column for column in columns if column not in values and not unit_of(headers[column])}
        else:
            others = {column for column in columns if self.sites and values and headers[column] in ("x", "y")}
        held = [
            column for column in columns if self.is_wanted(column) or (column not in others and self._holds(column))
        ]
        return held or values[:1] or columns[:1]

    def _refuse_too_many_members(self, columns: list[int]) -> None:
        """Count them by the headers alone, since reading so many columns takes long."""
        across = self.forecast and "member" not in self.roles
        if across and len(columns) > limits.MEMBERS.most and not any(map(self.is_wanted, columns)):
            members, _ = member_columns({column: self.table.headers[column] for column in columns}, chosen=False)
            limits.MEMBERS.check(len(members))

    def _holds(self, column: int) -> bool:
        """Remarks are passed over. A blank column is a series with no values, unless the rows name the series."""
        unit = unit_of(self.table.headers[column])
        may_be_blank = not self.sites and (not unit or is_known(unit))
        return self.table.holds_numbers(column) or (may_be_blank and self.table.is_blank(column))

    def is_wanted(self, column: int) -> bool:
        header = self.table.headers[column]
        names = (fold(header), fold(split_header(header)[0]))
        qualified = bool(self.sites) and any(name.rpartition(".")[2] in names for name in self.request.wanted)
        return qualified or not self.request.wanted.isdisjoint(names)

    def labels(self, role: str) -> Labels | None:
        return self.table.labels(self.roles[role][0]) if role in self.roles else None

    @cached_property
    def _values_by_name(self) -> dict[str, int]:
        return {bare(self.table.headers[column]): column for column in self.values}

    def units_of(self, column: int) -> Labels | None:
        """The column that gives this one's units: its own, such as "flow_unit", or else one for the whole table."""
        if "unit" not in self.roles:
            return None
        table, names = self.table, self._values_by_name
        owners = {each: names.get(without_unit_word(table.headers[each]) or "") for each in self.roles.get("unit", [])}
        beside = self.long and table.roles[column] != "value"
        found = [each for each, owner in owners.items() if owner == column]
        found += [each for each, owner in owners.items() if owner is None and not beside]
        return table.labels(found[0]) if found else None

    def filled(self, labels: Labels, role: str) -> Labels:
        if "" in labels.texts and len(labels.texts) > 1:
            lines = self.table.lines[labels.codes == labels.texts.index("")].tolist()
            raise faults_at(lines, (f"the {role} is empty. Give one in every row." for _ in lines))
        return labels

    @cached_property
    def _site_labels(self) -> Labels | None:
        """A row with no station may still have its site, as at Hub'Eau."""
        if not self.sites:
            return None
        labels = self.table.labels(self.sites[0])
        if "" in labels.texts and self.sites[1:]:
            pairs = labels.joined(self.table.labels(self.sites[1]), "\0")
            labels = Labels(pairs.codes, [pair.strip("\0").partition("\0")[0] for pair in pairs.texts])
        return self.filled(labels, "site")

    def parts(self) -> Iterator[Part]:
        """The rows of each site, parameter and variant. Spellings that fold alike are one."""
        sites, parameters = self._site_labels, self.labels("parameter")
        parameters = parameters and parameters.unified()
        telling = (column for column in self.roles.get("variant", []) if self.long or column in self.table.inferred)
        variants = map(self.table.labels, telling)
        varying = [labels for labels in variants if len(labels.texts) > 1]
        keys = [labels for labels in (sites, parameters and self.filled(parameters, "parameter"), *varying) if labels]
        ids = set(sites.texts if sites else ())
        for rows in _rows_alike(keys):
            row = Part(rows).first_row
            site, parameter = (labels.at(row) if labels else "" for labels in (sites, parameters))
            others = (self.table.labels(column).at(row) for column in self.sites[1:])
            aliases = tuple(name for name in others if name and name not in ids)
            yield Part(rows, site, parameter, tuple(labels.at(row) for labels in varying), aliases)


def _rows_alike(columns: list[Labels]) -> list[Rows]:
    if not columns:
        return [slice(None)]
    keys = columns[0]
    for labels in columns[1:]:
        keys = keys.joined(labels, "\0")
    limits.COLUMNS.check(len(keys.texts))
    folded = np.array(["\0".join(map(fold, key.split("\0"))) for key in keys.texts], dtype=object)
    distinct, merged = np.unique(folded, return_inverse=True)  # pandas 2 would end each key at its first NUL.
    if len(distinct) == 1:
        return [slice(None)]
    codes = merged.astype(np.min_scalar_type(len(distinct)))[keys.codes]
    order = np.argsort(codes, kind="stable")
    return list(np.split(order, np.searchsorted(codes, np.arange(1, len(distinct), dtype=codes.dtype), sorter=order)))
