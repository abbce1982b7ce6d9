"""A case's water values from history over one span: cuts for any date and wetness."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.series import Ensemble
from sohopy.simulation.situation import Cuts
from sohopy.system.arrays import Floats
from sohopy.system.river.conditions import Conditions
from sohopy.system.time.clock import DAY
from sohopy.valuation.cache import kept
from sohopy.valuation.span import Span
from sohopy.valuation.training import Training
from sohopy.valuation.wetness import between, fading_means, memory_days, wetness_after


@dataclass(frozen=True, eq=False)
class History:
    """The `policy` has the cuts at each of the training's times, for each of its classes then."""

    training: Training
    policy: list[Cuts]

    @staticmethod
    def of(case: Case, span: Span) -> "History":
        """From the flows observed before the span's start. Raises TooLittleHistoryError."""
        training = Training(case, span)
        training.require_years()
        found = kept(training.inputs(), training.run)
        policy = [Cuts(*parts, training.limits) for parts in zip(found["intercepts"], found["slopes"], strict=True)]
        return History(training, policy)

    @property
    def case(self) -> Case:
        return self.training.case

    @property
    def span(self) -> Span:
        return self.training.span

    @property
    def years(self) -> int:
        return min(classes.years for classes in self.training.classes)

    def cuts(self, time: pd.Timestamp, wetness: Floats) -> Cuts:
        """The value of what is left at `time`, for each row of `wetness[member, 2]`."""
        parts = [
            self.policy[edge].mixed(share * self.training.classes[edge].shares(wetness))
            for edge, share in self._near(time)
        ]
        intercepts, slopes = (np.sum([getattr(part, name) for part in parts], 0) for name in ("intercepts", "slopes"))
        return Cuts(intercepts, slopes, parts[0].limits)

    def wetness(self, ensemble: Ensemble, ticks: int | None = None) -> Floats:
        """`[member, 2]` after so many ticks of the ensemble, or at its end, from its flows and the record's."""
        observed, ensemble = self.case.observed, ensemble.without_prices()
        seen = observed.table.index.searchsorted(observed.seen_until(ensemble.start, ensemble.sites))
        flows, latest = ensemble.even_flows[:, :ticks].sum(axis=2), round(self.span.unit_days * DAY / ensemble.step)
        return wetness_after(self._means[seen - 1], flows, self._memory, latest)

    def usual_wetness(self, time: pd.Timestamp, quantiles: Floats) -> Floats:
        """`[quantile, 2]`: the wetness at those quantiles for the time of year."""
        return np.asarray(sum(share * self.training.classes[edge].at(quantiles) for edge, share in self._near(time)))

    def knows(self, start: pd.Timestamp, by_tick: Conditions) -> bool:
        """Whether the values can take over within a plan from `start` that has those conditions.

        They cannot where steps are shorter than the days by which they go, or where the plan has a target at its
        horizon, or limits and fixes of its own after its first step.
        """
        clock, ticks = self.case.clock, len(by_tick.price)
        if self.span.unit != clock.step or any(limit.type.measure == "horizon" for limit in self.case.river.limits):
            return False
        first, own = clock.grid(start, 1).ticks, self.training.by_day.window((start - self.span.first) // DAY, ticks)
        return all(
            np.array_equal(dated[:, first:], by_tick[key][:, first : dated.shape[1]], equal_nan=True)
            for key, dated in own.values.items()
        )

    def _near(self, time: pd.Timestamp) -> list[tuple[int, float]]:
        """The edges between which `time` is interpolated, each with its share."""
        shares = between(np.array((time - self.training.times[0]).total_seconds()), self._seconds)
        return [(edge, shares[edge]) for edge in np.flatnonzero(shares).tolist()]

    @cached_property
    def _seconds(self) -> Floats:
        return np.asarray((self.training.times - self.training.times[0]).total_seconds())

    @property
    def _memory(self) -> float:
        """In ticks."""
        return memory_days(self.span.unit_days) / self.case.clock.days

    @cached_property
    def _means(self) -> Floats:
        """The fading mean as each row of the record ends. None of them reads a later row."""
        flows = self.case.observed.table.reindex(columns=list(self.case.river.sites)).to_numpy(dtype=np.float64)
        return fading_means(flows.sum(axis=1), self._memory)
