"""A strategy's forecasts beside what was observed, one site at a time."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.errors import InputError, bad_argument, raise_any
from sohopy.forecasts.forecaster import Forecaster, prepare
from sohopy.series import ForecastArchive
from sohopy.studies.skill.step_means import lead_means, observed_means, step_starts
from sohopy.system.arrays import Floats, Ints
from sohopy.system.casefile.strategy import WITHOUT_FORECAST, Strategy
from sohopy.system.time.clock import Period, Step, shifted, steps_from
from sohopy.verification.crps import sorted_crps
from sohopy.verification.pairs import Pairs, pair


@dataclass(frozen=True, eq=False)
class Sample:
    """One site's `pairs[issue, lead]`, over the `leads` from the first that has a forecast to the last."""

    site: str
    issue_times: pd.DatetimeIndex
    origins: pd.DatetimeIndex
    step: Step
    leads: Ints
    pairs: Pairs

    @staticmethod
    def of(
        case: Case, archives: Sequence[ForecastArchive], site: str, origin: pd.Timestamp | None = None
    ) -> "Sample | None":
        """The issues of archives that follow one another. None if they have no flow for the site.

        Steps of several days are counted from `origin`, or else from the start of each issue's season.
        """
        archives = [part for part in archives if site in part.sites]
        starts = [step_starts(case, part.origins, origin) for part in archives]
        parts = [
            (part, lead_means(case, part.flows[..., part.sites.index(site)], part.origins, own))
            for part, own in zip(archives, starts, strict=True)
        ]
        given = [lead for _, flows in parts for lead in np.flatnonzero(~np.isnan(flows).all(axis=(0, 2)))]
        if not given:
            return None
        leads, step = np.arange(min(given), max(given) + 1), case.clock.step
        issued = pd.DatetimeIndex(np.concatenate([part.issue_times for part, _ in parts]))
        origins = pd.DatetimeIndex(np.concatenate(starts))
        members = _stacked([flows[:, leads[0] :] for _, flows in parts], np.nan)[:, : len(leads)]
        weights = _stacked([part.weights[:, np.newaxis] for part, _ in parts], 0.0)
        observed = observed_means(case, site, _valid_times(origins, leads, step)).reshape(members.shape[:2])
        return Sample(site, issued, origins, step, leads, pair(members, observed, weights))

    @cached_property
    def times(self) -> pd.DatetimeIndex:
        """The step that each pair is for, issue by issue."""
        return _valid_times(self.origins, self.leads, self.step)

    @cached_property
    def starts(self) -> Ints:
        """Each issue's origin as a count of steps, on one scale for all samples."""
        return steps_from(pd.Timestamp(0), self.origins, self.step)

    @cached_property
    def crps(self) -> Floats:
        return sorted_crps(self.pairs)

    def in_months(self, months: Sequence[int]) -> "Sample | None":
        """Only the pairs whose step lies in those months are scored. None if there is no such pair."""
        inside = np.isin(self.times.month, months).reshape(self.pairs.observed.shape)
        if not len(rows := np.flatnonzero(inside.any(axis=1))):
            return None
        pairs = self.pairs.only(inside).take(rows)
        return replace(self, issue_times=self.issue_times[rows], origins=self.origins[rows], pairs=pairs)

    def aligned(self, values: Floats, starts: Ints, leads: Ints) -> Floats:
        """This sample's `values[issue, lead]` at other starts and leads. Issues within one step are averaged."""
        table = pd.DataFrame(values, self.starts, self.leads)
        table = table if table.index.is_unique else table.groupby(level=0).mean()
        return table.reindex(index=starts, columns=leads).to_numpy(dtype=np.float64)


def _valid_times(origins: pd.DatetimeIndex, leads: Ints, step: Step) -> pd.DatetimeIndex:
    return shifted(origins.repeat(len(leads)), np.tile(leads, len(origins)), step)


def _stacked(parts: Sequence[Floats], fill: float) -> Floats:
    """Joined along the first axis, with `fill` where a part has fewer leads or members than another."""
    shape = np.max([part.shape for part in parts], axis=0)
    pads = ([(0, 0), *((0, extra) for extra in (shape - part.shape)[1:])] for part in parts)
    return np.concatenate([np.pad(part, pad, constant_values=fill) for part, pad in zip(parts, pads, strict=True)])


def forecasting_strategies(case: Case, names: Iterable[str] | None) -> dict[str, Strategy]:
    """Those named, or else every strategy of the case that has a forecast."""
    if not names:
        found = {name: each for name, each in case.strategies.items() if each.forecast not in WITHOUT_FORECAST}
        if not found:
            remedy = "Add a [forecasts.NAME] table, or choose the strategy climatology or persistence."
            raise case.fault("forecasts", f"the case has no forecast. {remedy}")
        return found
    found = dict(map(case.strategy, names))
    raise_any(
        bad_argument("strategy", f'"{name}" has no forecast. Choose a strategy that has one.')
        for name, strategy in found.items()
        if strategy.forecast in WITHOUT_FORECAST
    )
    return found


def sites_of(case: Case, strategy: Strategy) -> tuple[str, ...]:
    """The sites that all the strategy's forecasts have. A baseline takes the case's sites, or else its flow series."""
    if own := [case.forecasts[name].sites for name in strategy.forecasts if name in case.forecasts]:
        return tuple(site for site in own[0] if all(site in sites for sites in own))
    forecast = tuple(dict.fromkeys(site for archive in case.forecasts.values() for site in archive.sites))
    flows = tuple(name for name in case.observed.names if case.observed.units.get(name, "m3/s") == "m3/s")
    return case.river.sites or forecast or flows


def forecaster_for(case: Case, strategy: Strategy, known_at: pd.Timestamp) -> Forecaster:
    return prepare(strategy, case.forecasts, case.observed, sites_of(case, strategy), case.clock, known_at)


def prepared_archives(case: Case, strategy: Strategy) -> list[tuple[Forecaster, ForecastArchive]]:
    """Each period's issues, prepared with what was known when it began. An issue in two seasons counts once."""
    clock, prepared = case.clock, []
    done = pd.Timestamp.min
    for period in sorted(case.clock.seasons or _quarters(case, strategy), key=lambda period: period.first):
        if period.last > done:
            forecaster = forecaster_for(case, strategy, period.first)
            first = next(time for time in period.times(clock.step) if time > done)
            prepared.append((forecaster, forecaster.archive(clock.in_ticks(Period(first, period.last)))))
            done = clock.in_ticks(period).last
    return prepared


def _quarters(case: Case, strategy: Strategy) -> list[Period]:
    """With no seasons, every issue, in quarters of the year so that a fitted strategy learns as it goes."""
    own = [case.forecasts[name] for name in strategy.pooled if name in case.forecasts]
    origins = [archive.origins for archive in own or case.forecasts.values()]
    times = pd.DatetimeIndex(np.unique(np.concatenate(origins)) if origins else case.observed.table.index)
    times = step_starts(case, times)
    firsts = times[~times.to_period("Q").duplicated()]
    return [Period(first, end - case.clock.step) for first, end in pairwise([*firsts, *(times[-1:] + case.clock.step)])]


def baseline_sample(case: Case, baseline: str, samples: Sequence[Sample]) -> Sample | None:
    """The baseline as it could have been issued along with each forecast of these samples, all of one site."""
    site, origins = samples[0].site, pd.DatetimeIndex(np.unique(np.concatenate([each.origins for each in samples])))
    clock = case.clock.model_copy(update={"horizon": max(int(each.leads[-1]) for each in samples) + 1})
    forecaster = prepare(Strategy(forecast=baseline), {}, case.observed, [site], clock, origins[0])
    issues = []
    for origin in origins:
        with suppress(InputError):
            issues.append(forecaster.ensemble_at(origin))
    return Sample.of(case, [ForecastArchive.of(issues, (site,), clock.tick)], site)


def site_record(case: Case, site: str) -> "pd.Series[float]":
    """The site's mean in each step that was observed whole."""
    starts = step_starts(case, pd.DatetimeIndex(case.observed.table.index)).unique().sort_values()
    return pd.Series(observed_means(case, site, starts), starts, name=site).dropna()
