"""From a strategy to the ensemble for each step: choose and pool, weight, summarise, dress."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from sohopy.errors import Problem
from sohopy.forecasts.auto.blend import Blend
from sohopy.forecasts.auto.correction import CorrectedFeed
from sohopy.forecasts.auto.findings import findings
from sohopy.forecasts.auto.track_record import TrackRecord
from sohopy.forecasts.members import mean, median
from sohopy.forecasts.postprocess.group_weights import FittedWeights, reweighted
from sohopy.forecasts.postprocess.training import Training, calibration_period, members_last, overlap_warnings
from sohopy.forecasts.sources.baselines import Perfect
from sohopy.forecasts.sources.feed import Feed, UncoveredError
from sohopy.forecasts.sources.selection import feeds_of
from sohopy.forecasts.sources.similar_days import SimilarDays
from sohopy.series import Ensemble, ForecastArchive, Observations
from sohopy.system.casefile.strategy import AUTO, Strategy
from sohopy.system.time.clock import Clock, Period, Step, time_label

if TYPE_CHECKING:
    from sohopy.forecasts.postprocess.dressing import Dressing


@dataclass(frozen=True, eq=False)
class Forecaster:
    """A strategy's forecasts, with everything fitted for one season. `prepare` makes one."""

    strategy: Strategy
    clock: Clock
    observed: Observations
    feed: Feed
    known_feed: Feed | None
    fitted_weights: FittedWeights | None = None
    dressing: "Dressing | None" = None
    warnings: tuple[str, ...] = ()

    def ensemble_at(self, time: pd.Timestamp, now: pd.Timestamp | None = None) -> Ensemble:
        """What the plan for the step at `time` works from. `tally_warnings` words the warnings of many."""
        # Months differ in length, and a day too many would lose climatology its last year. A blend keeps one length.
        ticks = self.clock.horizon_ticks if isinstance(self.feed, Blend) else self.clock.horizon_grid(time).ticks
        now = now or self.clock.decision(time)
        ensemble = replace(self.at(time, ticks, now), known_at=now)
        return ensemble if self.strategy.known_inflow == "members" else self._with_known_inflow(ensemble, now)

    def at(self, start: pd.Timestamp, steps: int, now: pd.Timestamp) -> Ensemble:
        """At most `steps` prepared steps from `start`, as forecast by `now`."""
        ensemble = self.feed.at(start, steps, now)
        if self.dressing or self.strategy.weights != "file" or self.strategy.members in ("mean", "median"):
            raw = ForecastArchive.of([ensemble], ensemble.sites, ensemble.step)
            ensemble = _sole_issue(self._prepared(raw), ensemble)
        return ensemble

    def findings(self, time: pd.Timestamp, now: pd.Timestamp | None = None) -> tuple[str, ...]:
        """What `auto` made of the forecasts for the step at `time`, in sentences. Other strategies have none."""
        if not isinstance(self.feed, Blend):
            return ()
        return findings(self.feed.blended(time, self.clock.horizon_ticks, now or self.clock.decision(time)))

    def check(self, times: Iterable[pd.Timestamp], now: pd.Timestamp | None = None) -> list[Problem]:
        """Every step that cannot be forecast, in one problem for each cause."""
        causes: dict[tuple[str, str, str], list[pd.Timestamp]] = {}
        for time in times:
            for feed in filter(None, (self.feed, self.known_feed)):
                try:
                    feed.require(time, now or self.clock.decision(time))
                except UncoveredError as error:
                    causes.setdefault(error.parts, []).append(time)
        return [
            UncoveredError(place, fault, _spans(steps, self.clock.step), remedy).problems[0]
            for (place, fault, remedy), steps in causes.items()
        ]

    def archive(self, period: Period) -> ForecastArchive:
        """The prepared forecasts that were issued in the period. `known_inflow` is the tree's, so it is not applied."""
        return self._prepared(self.feed.archive(period, self.clock.horizon_ticks))

    def group_weights(self) -> pd.DataFrame | None:
        """The fitted Gamma-mixture weights with their 90% intervals, or None if there are none. It takes seconds."""
        return self.fitted_weights.table() if self.fitted_weights and self.fitted_weights.pooled else None

    def fit(self, training: Training) -> Self:
        """The same forecaster with its weights fitted, and then its dressing on the forecasts so weighted."""
        fitted = self
        if self.strategy.weights == "gamma-mixture":
            weights = FittedWeights.fit(training)
            fitted = replace(self, fitted_weights=weights, warnings=self.warnings + weights.warnings)
        if self.strategy.dressing == "none":
            return fitted
        from sohopy.forecasts.postprocess.dressing import Dressing  # It needs scipy, which is slow to load.

        training = replace(training, archive=fitted._undressed(training.archive))
        dressing, warnings = Dressing.fit(self.strategy, training)
        return replace(fitted, dressing=dressing, warnings=fitted.warnings + warnings)

    def _prepared(self, raw: ForecastArchive) -> ForecastArchive:
        archive = self._undressed(raw)
        return self.dressing.apply(archive) if self.dressing and archive.flows.size else archive

    def _undressed(self, raw: ForecastArchive) -> ForecastArchive:
        fitted, choice = self.fitted_weights, self.strategy.members
        archive = reweighted(raw, fitted.pooled if fitted and fitted.pooled else self.strategy.weights)
        if choice not in ("mean", "median") or not archive.members:
            return archive
        flows = (mean if choice == "mean" else median)(*members_last(archive))[:, :, np.newaxis]
        return replace(archive, members=(choice,), flows=flows, weights=np.ones((len(flows), 1)), groups=())

    def _with_known_inflow(self, ensemble: Ensemble, now: pd.Timestamp) -> Ensemble:
        """The paper's single first branch. The ensemble's mean fills any known step that the named forecast lacks."""
        steps = min(self.clock.horizon_grid(ensemble.start).window(0, self.strategy.known_steps).ticks, ensemble.steps)
        flows, warnings = ensemble.flows.copy(), ensemble.warnings
        flows[:, :steps] = ensemble.mean().flows[:, :steps]
        if self.known_feed:
            known = self.known_feed.at(ensemble.start, steps, now).mean()
            flows[:, : known.steps] = known.flows
            warnings += known.warnings
            if known.steps < steps:
                warnings += (f'"{self.known_feed.name}" ends before the known steps do: the mean filled the rest.',)
        return replace(ensemble, flows=flows, warnings=warnings)


def prepare(
    strategy: Strategy,
    forecasts: Mapping[str, ForecastArchive],
    observed: Observations,
    sites: Sequence[str],
    clock: Clock,
    known_at: pd.Timestamp,
) -> Forecaster:
    """Fit what the strategy asks for, on flows that were observed before `known_at`."""
    if not sites:  # A closed loop of lakes has no inflow, so there is nothing to forecast or to fit.
        return Forecaster(
            Strategy(forecast="perfect"), clock, observed, Perfect("none", (), clock.tick, observed), None
        )
    if strategy.auto or strategy.dressing == "calibrated":
        return _prepare_corrected(strategy, forecasts, observed, tuple(sites), clock, known_at)
    feed, known_feed = feeds_of(strategy, forecasts, observed, tuple(sites), clock.step)
    forecaster = Forecaster(strategy, clock, observed, feed, known_feed)
    if strategy.dressing == "none" and strategy.weights != "gamma-mixture":
        return forecaster
    period = calibration_period(strategy, observed, known_at)
    training = Training.of(feed.archive(period, clock.horizon_ticks), observed, period)
    return replace(forecaster, warnings=overlap_warnings(strategy, clock)).fit(training)


def _prepare_corrected(
    strategy: Strategy,
    forecasts: Mapping[str, ForecastArchive],
    observed: Observations,
    sites: tuple[str, ...],
    clock: Clock,
    known_at: pd.Timestamp,
) -> Forecaster:
    """Keys that prepare a forecast act before its correction. Under `auto`, those that sum it up act after it."""
    plain = strategy.sources if strategy.auto else [strategy.model_copy(update={"dressing": "none"})]
    parts = [prepare(part, forecasts, observed, sites, clock, known_at) for part in plain]
    sources = [_Prepared(part.feed.name, sites, part.feed.step, part) for part in parts]
    similar_days = SimilarDays("similar days", sites, observed.step, observed)
    period = None if strategy.calibration == "past" else strategy.calibration
    record = TrackRecord(sources, similar_days, clock, period)
    feed: Feed = Blend(AUTO, sites, observed.step, record, strategy.dressed_members * (strategy.dressing == AUTO))
    after = strategy.model_copy(update={"weights": "file"})
    if not strategy.auto:
        feed = CorrectedFeed(sources[0].name, sites, observed.step, record, strategy.dressed_members)
        after = after.model_copy(update={"members": "all"})
    known = strategy.known_forecast and feeds_of(
        Strategy(forecast=strategy.known_forecast), forecasts, observed, sites, clock.step
    )
    warnings = tuple(warning for part in parts for warning in part.warnings)
    return Forecaster(after, clock, observed, feed, known[0] if known else None, warnings=warnings)


@dataclass(frozen=True, eq=False)
class _Prepared(Feed):
    """A forecaster as one source of a blend."""

    forecaster: Forecaster

    def at(self, start: pd.Timestamp, steps: int, now: pd.Timestamp) -> Ensemble:
        return self.forecaster.at(start, steps, now)

    def schedule(self, period: Period) -> dict[pd.Timestamp, pd.Timestamp]:
        return self.forecaster.feed.schedule(period)

    def leads(self, horizon: int) -> int:
        return self.forecaster.feed.leads(horizon)


def _sole_issue(archive: ForecastArchive, raw: Ensemble) -> Ensemble:
    flows, weights = archive.flows[0, raw.lead :].swapaxes(0, 1), archive.weights[0]
    ensemble = replace(raw, members=archive.members, groups=archive.groups, flows=flows, weights=weights)
    return ensemble.take(np.flatnonzero(weights))


def _spans(times: list[pd.Timestamp], step: Step) -> str:
    """Runs of steps in words, the first few of them."""
    steps = set(times)
    firsts = sorted(time for time in steps if time - step not in steps)
    lasts = sorted(time for time in steps if time + step not in steps)
    runs = [time_label(a) if a == b else str(Period(a, b)) for a, b in zip(firsts, lasts, strict=True)]
    listed = ", ".join(runs[:8]) + (", ..." if len(runs) > 8 else "")
    return listed if len(steps) == 1 else f"{listed} ({len(steps)} steps)"
