"""How far a forecast's volume has been off at one site, and the correction that the evidence supports."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sohopy.forecasts.auto.track_record import Past
from sohopy.system.arrays import Floats

RECENT_DAYS = 60.0
# Errors go together within a spell: a week, or the time for which one issue serves if that is longer.
_LEAST_SPELL_DAYS = 7.0
# An honest forecast is off by about this much in one spell, as the logarithm of a ratio.
_SPELL_NOISE = 0.35
# A bias within this many standard errors is left alone. A run of dry years looks like one, and passes two.
_HURDLE = 2.5


@dataclass(frozen=True)
class Bias:
    """Over the last `days` days, the observed volume was `ratio` times that forecast.

    Flows up to `reach`, the largest that those days tested, are multiplied by `factor`, and what lies above it by
    `beyond`. That is never less than 1, so nothing learned on small flows can take the top off a flood.
    """

    ratio: float = 1.0
    days: float = 0.0
    factor: float = 1.0
    reach: float = 0.0
    beyond: float = 1.0

    @classmethod
    def fit(cls, forecast: Floats, deviations: Floats, outcomes: Floats, ages: Floats, spell: float) -> Self:
        """From arrays `[case, band]`, in which each `spell` of days is one piece of evidence.

        A ratio of sums keeps the volume right, where a median would lose floods.
        """
        known = ~np.isnan(forecast + outcomes)
        spells = (ages[known] // spell).astype(np.int64)
        expected, came = (np.bincount(spells, flows[known]).astype(np.float64) for flows in (forecast, outcomes))
        # Where gains and losses nearly cancel, as in a net inflow, a ratio of sums means nothing.
        if not known[:, 0].any() or min(_one_sidedness(expected), _one_sidedness(came)) < 0.5:
            return cls()
        ratio, first = float(came.sum() / expected.sum()), known[:, 0]
        # A wet month is no bias in a forecast whose members allowed for one, and a few wet spells outweigh the rest.
        noise = _SPELL_NOISE**2 + (deviations[known].sum() / expected.sum()) ** 2
        volumes = np.abs(expected * ratio + came)
        spells_seen = min(volumes.sum() ** 2 / np.square(volumes).sum(), (np.ptp(ages[first, 0]) + 1) / spell)
        doubt = _HURDLE**2 * (_jackknife(expected, came) + noise / spells_seen) / max(np.log(ratio) ** 2, 1e-12)
        factor = ratio ** max(1 - doubt**2, 0.0)
        # A forecast that only lacks a base flow swings as widely as the river does, and its floods need no scaling up.
        swing = outcomes[first, 0].std() / max(forecast[first, 0].std(), 1e-12)
        beyond = max(min(swing or factor, factor), 1.0)
        # A flood that was forecast and has not come yet is no test of floods.
        reach = max(min(forecast[first, 0].max(), outcomes[first, 0].max() / factor), 0.0)
        return cls(ratio, float(ages[first, 0].max()), factor, float(reach), float(beyond))

    def __call__(self, flows: Floats) -> Floats:
        return self.factor * flows + (self.beyond - self.factor) * np.maximum(flows - self.reach, 0.0)


@dataclass(frozen=True)
class Biases:
    """The `lasting` bias of the whole track record, and the `recent` one that is left after it."""

    lasting: Bias
    recent: Bias

    @classmethod
    def fit(cls, forecast: Floats, deviations: Floats, outcomes: Floats, ages: Floats, spell: float) -> Self:
        lasting, lately = Bias.fit(forecast, deviations, outcomes, ages, spell), ages[:, 0] <= RECENT_DAYS
        if lasting.days <= RECENT_DAYS:
            return cls(lasting, Bias())
        corrected = lasting(forecast[lately]), lasting.factor * deviations[lately]
        return cls(lasting, Bias.fit(*corrected, outcomes[lately], ages[lately], spell))

    def __call__(self, flows: Floats) -> Floats:
        return self.recent(self.lasting(flows))


def biases_of(past: Past, source: int) -> tuple[Biases, ...]:
    """One source's biases at each site."""
    means, deviations, sites = past.means[source], np.sqrt(past.variances[source]), range(len(past.small))
    spell = max(past.days_between_issues(source), _LEAST_SPELL_DAYS)
    return tuple(Biases.fit(means[..., s], deviations[..., s], past.outcomes[..., s], past.ages, spell) for s in sites)


def _one_sidedness(volumes: Floats) -> float:
    return float(volumes.sum() / max(np.abs(volumes).sum(), 1e-12))


def _jackknife(expected: Floats, came: Floats) -> float:
    """The variance of the logarithm of the ratio, by leaving out each spell. One missed flood then proves nothing."""
    seen = (expected != 0) | (came != 0)
    if seen.sum() < 2:
        return 0.0
    rest = [np.maximum(volumes.sum() - volumes[seen], 1e-3 * volumes.sum()) for volumes in (came, expected)]
    return float(np.log(rest[0] / rest[1]).var() * (seen.sum() - 1))
