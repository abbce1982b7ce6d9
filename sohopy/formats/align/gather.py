"""Sort a series' rows into an array, and settle the rows that repeat."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sohopy.formats import size_limits as limits
from sohopy.formats.align.selection import Chosen
from sohopy.formats.faults import DESCRIBE, quoted
from sohopy.formats.raw import label_of
from sohopy.sentences import argument
from sohopy.system.arrays import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Gathered:
    """`values[slot, member]`, where a slot is one time of one issue, and slots are sorted by issue and then by time.

    Issue i has the slots from `starts[i]` to `starts[i + 1]`. An observed record is one issue of one member.
    `weights[issue, member]` is NaN where the issue lacks the member. `rows[slot]` is a row that the slot came from.
    """

    issues: Ints
    starts: Ints
    times: Ints
    values: Floats
    weights: Floats
    rows: Ints

    def of_members(self, members: Flags) -> "Gathered":
        """Only those, and the slots and the issues in which they have a value."""
        slots = np.flatnonzero(~np.isnan(self.values[:, members]).all(axis=1))
        starts = np.searchsorted(slots, self.starts)
        kept = np.diff(starts) > 0
        values, weights = self.values[slots][:, members], self.weights[kept][:, members]
        return Gathered(self.issues[kept], np.unique(starts), self.times[slots], values, weights, self.rows[slots])


def gather(series: Chosen, duplicates: str | None) -> Gathered:
    raw = series.raw
    width = len(raw.members)
    limits.MEMBERS.check(width)
    issue_of, issues = pd.factorize(np.zeros_like(raw.times) if raw.issues is None else raw.issues, sort=True)
    earliest, span = raw.times.min(), np.ptp(raw.times) + 1
    slot_of, slots = pd.factorize(issue_of * span + (raw.times - earliest), sort=True)
    limits.VALUES.check(len(slots) * width)
    values = _placed(series, slot_of[:, np.newaxis] * width + raw.member_of, len(slots) * width, duplicates)
    sources = np.empty(len(slots), dtype=np.int64)
    sources[slot_of] = np.arange(len(slot_of))
    starts = np.searchsorted(slots // span, np.arange(len(issues) + 1))
    weights = _weights(series, issue_of, len(issues))
    return Gathered(issues, starts, slots % span + earliest, values.reshape(-1, width), weights, sources)


def _placed(series: Chosen, cells: Ints, size: int, duplicates: str | None) -> Floats:
    """A row that repeats another does no harm, and a value wins over a missing mark."""
    cells, values = cells.ravel(), series.raw.values.ravel()
    placed = np.full(size, np.nan)
    placed[cells] = values
    if not ((placed[cells] != values) & ~np.isnan(values)).any():
        return placed
    known = np.flatnonzero(~np.isnan(values))
    kept = known[~pd.Index(cells[known]).duplicated(keep="last" if duplicates == "last" else "first")]
    placed[cells[kept]] = values[kept]
    if duplicates is None and len(clashes := known[placed[cells[known]] != values[known]]):
        raise _clash(series, int(kept[cells[kept] == cells[clashes[0]]][0]), int(clashes[0]), len(clashes))
    return placed


def _clash(series: Chosen, first: int, second: int, count: int) -> Exception:
    raw = series.raw
    row, earlier = (position // raw.values.shape[1] for position in (second, first))
    file, line = series.place(earlier)
    other = line if file == series.place(row)[0] else f"{file} {line}".strip()
    more = f" ({count:,} rows disagree in all)" if count > 1 else ""
    cause = f"If the clocks went back then, set `zone`. If the rows are of different series, {DESCRIBE}"
    if file != series.place(row)[0] and raw.issues is None:
        cause = "If each file is an issue of a forecast, read them as one: [forecasts.NAME], or "
        cause += argument("forecast", True) + "."
    return series.fault(
        row,
        f"{quoted(series.name)} has two values for {label_of(raw.times[row])}: {raw.values.flat[second]:g} here and "
        f'{raw.values.flat[first]:g} in {other or "another place"}{more}. Remove one, or set duplicates = "first" or '
        '"last". ' + cause,
    )


def _weights(series: Chosen, issue_of: Ints, count: int) -> Floats:
    raw = series.raw
    weights = np.full((count, len(raw.members)), np.nan)
    where = (issue_of[:, np.newaxis], raw.member_of)
    weights[where] = 1.0 if raw.weights is None else raw.weights
    if raw.weights is not None and (differs := ~np.isclose(weights[where], raw.weights, rtol=1e-9, atol=0)).any():
        row, column = np.argwhere(differs)[0]
        member = raw.members[np.broadcast_to(raw.member_of, differs.shape)[row, column]]
        raise series.fault(row, f"member {quoted(member)} has two weights in one issue. Give all its rows the same.")
    return weights
