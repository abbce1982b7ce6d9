"""The value of the water that a plan leaves at its horizon."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.series import Ensemble
from sohopy.simulation.situation import TerminalCurves
from sohopy.system.arrays import Floats
from sohopy.system.casefile.strategy import Strategy
from sohopy.system.curves import WaterValue
from sohopy.system.time.clock import Period
from sohopy.system.time.schedules import Timetable
from sohopy.valuation.analogues import wetness_after
from sohopy.valuation.history import History, Span, TooLittleHistoryError
from sohopy.valuation.lakes import SEGMENTS

_AT_CASE_VALUES = "at the case's water_value"


class TerminalValues(Protocol):
    @property
    def warnings(self) -> tuple[str, ...]: ...

    def at(self, end: pd.Timestamp, storages: Floats, ensemble: Ensemble) -> TerminalCurves:
        """The curves for a plan that starts from `storages[element]` and whose last step ends at `end`.

        Each lake's last segment ends at its capacity. A program is compiled for each count of segments.
        """

    def basis(self, end: pd.Timestamp) -> str:
        """Where those curves come from, as a phrase that can follow "valued"."""


@dataclass(frozen=True, eq=False)
class CaseValues:
    """The case's own `water_value`."""

    tables: Mapping[str, Timetable[WaterValue]]
    warnings: tuple[str, ...] = ()

    def at(self, end: pd.Timestamp, storages: Floats, ensemble: Ensemble) -> TerminalCurves:
        return case_curves(self.tables, end)

    def basis(self, end: pd.Timestamp) -> str:
        return _AT_CASE_VALUES + ", for want of enough earlier years" * bool(self.warnings)


@dataclass(frozen=True, eq=False)
class HistoryValues:
    """Values from past inflows, by each member's wetness. From the season's end on, the case's own."""

    case: Case
    history: History

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.history.warnings

    def at(self, end: pd.Timestamp, storages: Floats, ensemble: Ensemble) -> TerminalCurves:
        tables = self.case.economics.water_values
        if self.history.span.is_over(end):
            curves = case_curves(tables, end)
        else:
            curves = self.history.by_wetness(end, wetness_after(ensemble, self.case.observed), storages)
        return {lake: _padded(*curves[lake], table) for lake, table in tables.items()}

    def basis(self, end: pd.Timestamp) -> str:
        years = self.history.setting.analogues.years_by_day.min()
        if self.history.span.is_over(end):
            return f"{_AT_CASE_VALUES}, since the plan reaches the season's end"
        return f"from the inflows of {years} earlier years"


def _padded(storages: Floats, slopes: Floats, own: Timetable[WaterValue]) -> tuple[Floats, Floats]:
    """The same curve with empty segments added, so that one compiled program serves the whole season."""
    count = max(SEGMENTS, *(len(curve.storages) for curve in own.values))
    positions = np.minimum(np.arange(count), len(storages) - 1)
    return storages[positions], slopes[..., positions]


def case_curves(tables: Mapping[str, Timetable[WaterValue]], time: pd.Timestamp) -> TerminalCurves:
    curves = {lake: table.at(time) for lake, table in tables.items()}
    return {lake: (np.array(curve.storages), np.array(curve.slopes)) for lake, curve in curves.items()}


def terminal_values(case: Case, strategy: Strategy, start: pd.Timestamp, season: Period | None) -> TerminalValues:
    """`start` is the season's first step, or the plan's date outside any season."""
    if strategy.terminal == "case" or not case.river.reservoirs:
        return CaseValues(case.economics.water_values)
    try:
        return HistoryValues(case, History.of(case, Span.of(case, start, season)))
    except TooLittleHistoryError as lack:
        return CaseValues(case.economics.water_values, (str(lack),))
