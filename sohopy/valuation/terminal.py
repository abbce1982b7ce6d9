"""The value of the water that a plan leaves: the case's own, or that from history."""

from dataclasses import dataclass, field

import pandas as pd

from sohopy.case import Case
from sohopy.series import Ensemble
from sohopy.system.time.clock import Period
from sohopy.valuation.ending import Ending, case_curves
from sohopy.valuation.history import History
from sohopy.valuation.span import Span
from sohopy.valuation.training import TooLittleHistoryError

_AT_CASE_VALUES = "at the case's water_value"


@dataclass(frozen=True, eq=False)
class TerminalValues:
    """Serves the plans of one `season`, or one plan outside any. Values `from_history` are made when first needed."""

    case: Case
    season: Period | None
    from_history: bool
    _made: dict[Span, History | TooLittleHistoryError] = field(default_factory=dict)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(str(lack) for lack in self._made.values() if isinstance(lack, TooLittleHistoryError))[:1]

    def history(self, time: pd.Timestamp) -> History | None:
        """The values that serve the plan at `time`, unless that is to use the case's own."""
        if not (self.from_history and self.case.river.reservoirs and self.case.river.sites):
            return None
        served = (span for span in self._made if self.season and span.start <= time < span.renewal)
        span = next(served, None) or Span.of(self.case.clock, time, self.season)
        if span not in self._made:
            try:
                self._made[span] = self.case.remembered(History.of, span)
            except TooLittleHistoryError as lack:
                self._made[span] = lack
        return made if isinstance(made := self._made[span], History) else None

    def after(self, ensemble: Ensemble, steps: int | None = None) -> Ending:
        """The value of what each member leaves after so many of its steps, or at its end."""
        ticks = int(ensemble.grid.edges[steps or ensemble.steps])
        time, history = ensemble.start + ticks * ensemble.step, self.history(ensemble.start)
        if history is None or history.span.is_over(time):
            return Ending(case_curves(self.case.economics.water_values, time))
        cuts = history.cuts(time, history.wetness(ensemble, ticks))
        return Ending.of(self.case.river, cuts).with_common_corners(ensemble.weights)

    def basis(self, ensemble: Ensemble) -> str:
        """Where the values at the ensemble's end come from, as a phrase that can follow "valued"."""
        if not (history := self.history(ensemble.start)):
            return f"{_AT_CASE_VALUES}, for want of enough earlier years" if self.warnings else _AT_CASE_VALUES
        if history.span.is_over(ensemble.end):
            return f"{_AT_CASE_VALUES}, since the plan reaches the season's end"
        return f"from the inflows of {history.years} earlier years"
