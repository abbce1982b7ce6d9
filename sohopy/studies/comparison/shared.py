"""The seasons on which strategies can be compared: those that all their forecasts cover."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.case.agreement import covered_by
from sohopy.studies.comparison.descriptions import quoted
from sohopy.system.casefile.strategy import Strategy
from sohopy.system.time.clock import Period
from sohopy.system.words import counted, listed

_MOST_LISTED = 6


@dataclass(frozen=True)
class SharedSeasons:
    """The seasons that are compared, and for each of the others the strategies that lack a forecast in it."""

    kept: tuple[Period, ...]
    left_out: Mapping[Period, tuple[str, ...]]

    @staticmethod
    def of(entrants: Sequence[tuple[Case, Mapping[str, Strategy]]], periods: Sequence[Period]) -> "SharedSeasons":
        """A strategy that covers no season at all takes none from the others. Its runs fail, and say why."""
        lacking: dict[Period, dict[str, None]] = {}
        for case, strategies in entrants:
            for name, strategy in strategies.items():
                missed = _missed(case, strategy, periods)
                for period in missed if len(missed) < len(periods) else ():
                    lacking.setdefault(period, {})[name] = None
        left_out = {period: tuple(lacking[period]) for period in periods if period in lacking}
        shared = SharedSeasons(tuple(period for period in periods if period not in lacking), left_out)
        if not shared.kept:
            remedy = "Compare fewer strategies, or make a forecast with extend = true."
            raise entrants[0][0].fault("time.seasons", f"the strategies share no season. {shared._gaps()} {remedy}")
        return shared

    def __str__(self) -> str:
        if not self.left_out:
            return ""
        count = f"{len(self.kept)} of {counted(len(self.kept) + len(self.left_out), 'season')}"
        return f"The strategies are compared on the {count} that they share: {_periods(self.kept)}. {self._gaps()}"

    def _gaps(self) -> str:
        missed: dict[tuple[str, ...], list[Period]] = {}
        for period, names in self.left_out.items():
            missed.setdefault(names, []).append(period)
        gaps = (f"The forecast of {quoted(names)} does not cover {_periods(missed[names])}." for names in missed)
        return " ".join(gaps)


def _missed(case: Case, strategy: Strategy, periods: Sequence[Period]) -> list[Period]:
    """`auto` can plan without its forecasts, and a pool with any one of them."""
    steps = [period.times(case.clock.step) for period in periods]
    times = pd.DatetimeIndex(np.concatenate(steps))
    covered = np.ones(len(times), dtype=bool)
    for names in (() if strategy.auto else strategy.pooled, (strategy.known_forecast or "",)):
        if names and all(name in case.forecasts for name in names):
            covered &= np.any([covered_by(case.forecasts[name], times) for name in names], axis=0)
    return [period for period, own in zip(periods, steps, strict=True) if own.isin(times[~covered]).any()]


def _periods(periods: Sequence[Period]) -> str:
    if len(periods) > _MOST_LISTED:
        return f"{len(periods)} seasons from that of {periods[0]} to that of {periods[-1]}"
    return listed([str(period) for period in periods])
