"""The roles that a table's cells show, where its headers are in words that sohopy does not know."""

import re
from dataclasses import replace

from sohopy.formats.tables.dates import looks_like_date
from sohopy.formats.tables.headers import is_unit
from sohopy.formats.tables.metadata import kind_by_name
from sohopy.formats.tables.roles import FORECAST_ROLES, without_unit_word
from sohopy.formats.tables.table import Labels, Table
from sohopy.system.units import is_known

_CLOCK = re.compile(r"\d\d?[:h]\d\d(:\d\d)?( ?[ap]m)?( ?- ?[\d:h]+)?|[012]\d - [012]\d", re.I)
_MOST_UNITS = 50
_MOST_TEXT_COLUMNS = 30
# A key multiplies the distinct rows. A remark on the few rows that come twice does not.
_LEAST_GAIN = 1.2


def with_inferred_roles(table: Table, *, forecast: bool) -> Table:
    """Find the columns of units, and in a record those that tell apart the rows of one time."""
    unnamed = [column for column, role in enumerate(table.roles) if role is None and table.headers[column]]
    texts = [column for column in unnamed if not table.holds_numbers(column)][:_MOST_TEXT_COLUMNS]
    table = _with_roles(table, dict.fromkeys(_halves_of_times(table, texts), "time"))
    if "unit" not in table.source.columns:
        table = _with_roles(table, {column: "unit" for column in texts if _holds_units(table, column)})
    if forecast or table.source.duplicates or any(map(table.with_role, FORECAST_ROLES)):
        return table
    numbered = [column for column in unnamed[:_MOST_TEXT_COLUMNS] if column not in texts and _may_be_id(table, column)]
    return _with_keys(table, [column for column in texts + numbered if table.roles[column] is None])


def _with_roles(table: Table, roles: dict[int, str]) -> Table:
    return replace(table, inferred={**table.inferred, **roles}) if roles else table


def _halves_of_times(table: Table, columns: list[int]) -> list[int]:
    """The clock times beside a column of dates, or else the first dates."""
    known = [table.labels(column).texts[0] for column in table.with_role("time")]
    if known[1:] or any(map(table.with_role, ("year", "lead"))):
        return []
    if not any(map(looks_like_date, known)):
        return [column for column in columns if looks_like_date(table.labels(column).texts[0])][:1]
    # A clock time beside one row a day, such as that of the day's peak, is a remark.
    if ":" in known[0].removesuffix(" 00:00:00") or len(table.labels(table.with_role("time")[0]).texts) == len(
        table.lines
    ):
        return []
    return [column for column in columns if all(map(_CLOCK.fullmatch, table.labels(column).texts))][:1]


def _holds_units(table: Table, column: int) -> bool:
    """A header that speaks of units needs one that is known. Any other needs half that could be nothing else."""
    texts = list(filter(None, table.labels(column).texts[: _MOST_UNITS + 1]))
    if not 0 < len(texts) <= _MOST_UNITS:
        return False
    if without_unit_word(table.headers[column]) is not None:
        return any(map(is_known, texts))
    return not table.with_role("unit") and 2 * sum(len(text) > 2 and is_unit(text) for text in texts) >= len(texts)


def _may_be_id(table: Table, column: int) -> bool:
    """Whole numbers may be those of stations or parameters, if there are about as few as one time has rows."""
    times = max((len(table.labels(each).texts) for each in table.with_role("time")), default=len(table.lines))
    if times * _LEAST_GAIN > len(table.lines) or kind_by_name(table.headers[column]):
        return False
    most, cells = 2 * len(table.lines) / times, table.cells[column]
    if cells.iloc[:1000].nunique() > most or cells.nunique() > most:
        return False
    return all(map(str.isdecimal, table.labels(column).texts))


def _with_keys(table: Table, columns: list[int]) -> Table:
    candidates = [column for column in columns if _may_be_key(table.labels(column))]
    keys = [column for role in ("time", "year", "month", "zone") for column in table.with_role(role)]
    if not candidates or not keys:
        return table
    keys += [column for role in ("site", "place", "parameter", "variant") for column in table.with_role(role)]
    measured = (column for column, role in enumerate(table.roles) if role in (None, "value", "unit"))
    numbers = [column for column in measured if column not in columns or table.holds_numbers(column)]
    count = table.distinct_rows(keys)
    for column in candidates:
        if count * _LEAST_GAIN > len(table.lines):
            break
        finer = table.distinct_rows([*keys, column])
        # Rows that come twice with the same numbers are one series, whatever else they say.
        others = [each for each in numbers if each != column]
        if finer >= _LEAST_GAIN * count and table.distinct_rows(keys + others) > count:
            table, keys, count = _with_roles(table, {column: _key_role(table, column)}), [*keys, column], finer
    return table


def _may_be_key(labels: Labels) -> bool:
    texts = labels.texts
    return 1 < len(texts) <= len(labels.codes) / 2 and "" not in texts and not looks_like_date(texts[0])


def _key_role(table: Table, column: int) -> str:
    """Texts that speak of unlike quantities are parameters. Any others are sites, if the table has none."""
    kinds = set(map(kind_by_name, table.labels(column).texts[:_MOST_UNITS]))
    if not (table.with_role("site") or table.with_role("place")) and len(kinds - {None}) < 2:
        return "site"
    return "variant" if table.with_role("parameter") else "parameter"
