"""What every result has in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from sohopy._version import __version__
from sohopy.case import Case
from sohopy.formats.readers.input_file import InputFile
from sohopy.system.time.clock import time_label, wall_clock_of
from sohopy.system.time.wall_clock import WallClock, in_local_time

SUMMARY_FORMAT = 1


@dataclass(frozen=True, eq=False)
class Provenance:
    """What it takes to repeat a run. `settings` is the case file's content, and `options` the call's own arguments."""

    version: str
    case: str
    note: str | None
    synthetic: bool
    settings: Mapping[str, Any]
    options: Mapping[str, Any]
    inputs: tuple[InputFile, ...]
    money: str = "MWh"
    display_names: Mapping[str, str] = field(default_factory=dict)

    @staticmethod
    def of(case: Case, **options: Any) -> "Provenance":
        given = {key: value for key, value in options.items() if value is not None}
        spec = case.spec
        names = [given["strategy"]] if "strategy" in given else given.get("strategies", ())
        synthetic = case.synthetic or any(case.made_forecasts_of(case.strategy(name)[1]) for name in names)
        run = __version__, case.name, spec.note, synthetic, case.document, given, case.inputs
        return Provenance(*run, spec.money, spec.display_names)


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(ABC):
    provenance: Provenance
    warnings: tuple[str, ...]

    @property
    def wall_clock(self) -> WallClock:
        return wall_clock_of(self.provenance.settings)

    @in_local_time
    def summary(self) -> dict[str, Any]:
        """Return the result as plain values, as summary.json holds it."""
        source = self.provenance
        return {
            "format": SUMMARY_FORMAT,
            "case": source.case,
            "synthetic": source.synthetic,
            **self._fields(),
            "warnings": [str(warning) for warning in self.warnings],
            "version": source.version,
            "inputs": {file.name: file.sha256 for file in source.inputs},
        }

    @abstractmethod
    def _fields(self) -> dict[str, Any]:
        """Return the summary's own fields, as plain values."""

    @abstractmethod
    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the tables that `save` writes as NAME.csv."""


def plain(table: pd.DataFrame) -> pd.DataFrame:
    """Ready a table for a summary, with None for NaN and times as text."""
    times = {str(name): column.map(time_label) for name, column in table.items() if column.dtype.kind == "M"}
    return table.assign(**times).astype(object).where(table.notna(), None)


def once_each(warnings: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(warnings))
