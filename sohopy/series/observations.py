"""Observed series on one regular time grid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from sohopy.system.arrays import Floats
from sohopy.system.time.clock import Step
from sohopy.system.units import INDEX


@dataclass(frozen=True, eq=False)
class Observations:
    """Observed series, as a table with a column for each and a row every `step`, NaN where there is no value.

    A flow is the mean over the step that starts at its stamp; a storage or a level is the value at its stamp.
    `units` and `files` give each column's unit (m3/s, hm3, m, ...) and the file that it came from. `lines` gives
    the line of that file behind each value, where the file has one line for each step. Where a file's values last for
    several rows, as weekly ones do, `midway` lists the rows in which such a value is under way. `read_at`
    has the times at which each storage or level was really read, since a row holds the newest reading before it.
    """

    table: pd.DataFrame
    step: pd.Timedelta
    units: Mapping[str, str] = field(default_factory=dict)
    files: Mapping[str, str] = field(default_factory=dict)
    synthetic: bool = False
    warnings: tuple[str, ...] = ()
    lines: Mapping[str, "pd.Series[int]"] = field(default_factory=dict)
    midway: Mapping[str, pd.DatetimeIndex] = field(default_factory=dict)
    read_at: Mapping[str, pd.DatetimeIndex] = field(default_factory=dict)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.table.columns)

    def at(self, times: pd.DatetimeIndex, names: Sequence[str]) -> Floats:
        """Look up the values as `[time, name]`, with NaN for a time or a name that the record lacks."""
        # In another unit than the record's, pandas would convert the whole record for each look-up.
        times = times.as_unit(getattr(self.table.index, "unit", times.unit))
        return self.table.reindex(index=times, columns=list(names)).to_numpy(dtype=np.float64)

    def before(self, time: pd.Timestamp) -> Self:
        """Keep the steps that had ended by `time`: all that a decision at `time` may know of the flows."""
        table = self.table.loc[: time - self.step]
        if self.midway:
            table = table.apply(lambda column: column.where(table.index < self.seen_until(time, [str(column.name)])))
        return replace(self, table=table)

    def seen_until(self, time: pd.Timestamp, names: Sequence[str]) -> pd.Timestamp:
        """Find how far those series are known at `time`. A week's mean is not known before the week is over."""
        while any(time in self.midway[name] for name in names if name in self.midway):
            time -= self.step
        return time

    def last_step(self, time: pd.Timestamp, step: Step, names: Sequence[str]) -> Floats:
        """Work out each series' mean over the last `step` that was known at `time`. A gap makes it NaN."""
        end, rows = self.seen_until(time, names), (time - (time - step)) // self.step
        return np.asarray(self.at(pd.date_range(end=end - self.step, periods=rows, freq=self.step), names).mean(axis=0))

    def newest(self, name: str, time: pd.Timestamp) -> float:
        """Find the last value that was known at `time`, or NaN. A mean over a step is known once the step is over."""
        is_reading = self.units.get(name) in ("hm3", "m", INDEX)
        known = self.table[name].loc[: time if is_reading else self.seen_until(time, [name]) - self.step].dropna()
        return float(known.iloc[-1]) if len(known) else np.nan

    def place(self, name: str, time: pd.Timestamp) -> tuple[str, str]:
        """Tell where a value is written, as ("observed.csv", "line 14"). The place is empty if no line holds it."""
        line = self.lines[name].get(time) if name in self.lines else None
        return self.files.get(name, ""), f"line {line}" if line else ""
