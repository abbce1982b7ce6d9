"""One forecast, corrected by its track record: for its bias, its latest error and its spread."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sohopy.forecasts.auto.bias import Biases, biases_of
from sohopy.forecasts.auto.spread import Spread
from sohopy.forecasts.auto.track_record import Bands, Past, TrackRecord, forecast_for
from sohopy.forecasts.auto.updating import Updating
from sohopy.forecasts.sources.feed import Feed, UncoveredError
from sohopy.series import Ensemble
from sohopy.system.arrays import Floats
from sohopy.system.time.clock import Period


@dataclass(frozen=True, eq=False)
class Latest:
    """Each site's last observed flow, and what had been `expected` of it. Its step ended `ages[site]` steps ago."""

    flows: Floats
    ages: Floats
    expected: Floats


@dataclass(frozen=True, eq=False)
class Corrected:
    """One source today, with the `means` and `variances` that the same corrections give its past cases.

    `biases` has an entry for each site. Similar days need neither those nor `updating`.
    """

    name: str
    ensemble: Ensemble
    means: Floats
    variances: Floats
    biases: tuple[Biases, ...] = ()
    updating: Updating | None = None
    widening: float = 0.0

    @staticmethod
    def of(name: str, ensemble: Ensemble, past: Past, source: int, bands: Bands, latest: Latest) -> "Corrected":
        """Correct the bias of the `source` of that number in the `past`, and carry its latest error forward."""
        biases, raw = biases_of(past, source), past.means[source]

        def unbiased(flows: Floats) -> Floats:
            return np.stack([bias(flows[..., site]) for site, bias in enumerate(biases)], axis=-1)

        means, previous = unbiased(raw), unbiased(past.previous[source])
        updating = Updating.fit(past, bands, means, previous, latest.flows, unbiased(latest.expected))
        ensemble = replace(ensemble, flows=unbiased(ensemble.flows))
        return Corrected(
            name,
            updating.apply(ensemble, bands, latest.ages, np.fmin(past.floor, latest.flows)),
            updating.of_means(means, past.latest - previous),
            np.square(unbiased(raw + np.sqrt(past.variances[source])) - means),
            biases,
            updating,
        )

    def spread_as_its_errors(self, past: Past, bands: Bands, size: int, *, may_narrow: bool) -> "Corrected":
        """An ensemble that needs widening is first copied up to `size` members, if it has less than half of that."""
        spread, ensemble = Spread.fit(past, self.means, self.variances, *bands.moments(self.ensemble)), self.ensemble
        if may_narrow:
            ensemble = spread.narrowed(ensemble, bands)
        if spread.lacking.max() > 1e-3:
            ensemble = spread.widened(_copied(ensemble, size), bands, past.small, past.floor)
        return replace(self, ensemble=ensemble, widening=float(spread.lacking.max()))


@dataclass(frozen=True, eq=False)
class CorrectedFeed(Feed):
    """The first forecast of the `record`, corrected. Before it is widened it is copied up to `size` members."""

    record: TrackRecord
    size: int

    def at(self, start: pd.Timestamp, steps: int, now: pd.Timestamp) -> Ensemble:
        seen = min(now, start)  # An issue may come after the step began, but no flow of that step is known.
        raw, past = self.record.sources[0].at(start, steps, now), self.record.before(seen)
        # Every issue has the same members, whether or not it is widened.
        corrected = self._corrected(0, _copied(raw, self.size if len(raw.members) == 1 else 1), past, start, seen)
        return corrected.spread_as_its_errors(past, self.record.bands, 1, may_narrow=True).ensemble

    def require(self, start: pd.Timestamp, now: pd.Timestamp) -> None:
        self.record.sources[0].require(start, now)

    def schedule(self, period: Period) -> dict[pd.Timestamp, pd.Timestamp]:
        return self.record.sources[0].schedule(period)

    def leads(self, horizon: int) -> int:
        return self.record.sources[0].leads(horizon)

    def _corrected(self, row: int, ensemble: Ensemble, past: Past, start: pd.Timestamp, now: pd.Timestamp) -> Corrected:
        source = self.record.sources[row]
        if source is self.record.similar_days:
            return Corrected(source.name, ensemble, past.means[row], past.variances[row])
        return Corrected.of(source.name, ensemble, past, row, self.record.bands, self._latest(source, start, now))

    def _latest(self, source: Feed, start: pd.Timestamp, now: pd.Timestamp) -> Latest:
        """The last flows, if they are no older than a horizon."""
        unseen = -((self.record.similar_days.observed.seen_until(now, self.sites) - start) // self.step)
        ages = unseen + np.arange(self.record.clock.horizon_ticks)
        flows = self.record.similar_days.observed_at(start.value - (ages + 1) * self.step.value)
        back, expected = np.isnan(flows).argmin(axis=0), np.full(len(self.sites), np.nan)
        for age in np.unique(ages[back]):
            with suppress(UncoveredError):
                then = forecast_for(source, start - (int(age) + 1) * self.step, start)
                expected = np.where(ages[back] == age, then, expected)
        return Latest(flows[back, np.arange(len(self.sites))], ages[back], expected)


def _copied(ensemble: Ensemble, size: int) -> Ensemble:
    """Member "3" becomes "3.1", "3.2" and so on."""
    count = len(ensemble.members)
    if (copies := size // count) < 2:
        return ensemble
    members = tuple(f"{member}.{copy + 1}" for member in ensemble.members for copy in range(copies))
    return replace(ensemble.take(np.arange(count).repeat(copies)), members=members)
