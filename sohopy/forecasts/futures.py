"""The flows that may come: today's members, and what really followed forecasts and days like today's.

The record holds storms that no member saw. So the futures hold them too, as often as they came.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from sohopy.forecasts.auto.blend import Blend, Blended
from sohopy.forecasts.auto.track_record import credence
from sohopy.series import Ensemble
from sohopy.system.arrays import Floats, Ints
from sohopy.system.time.clock import DAY

_CANDIDATES = 1000  # The futures are picked from about so many of each kind.
# Assumed where the record is too short to tell: a forecast errs by this share of the flow times the root of the days
# ahead, up to the most, and an error fades by a factor of e in so many days.
_ASSUMED_ERROR, _MOST_ASSUMED_ERROR, _ASSUMED_MEMORY = 0.1, 0.4, 5.0


def futures_of(blend: Blend, start: pd.Timestamp, steps: int, now: pd.Timestamp, count: int) -> Ensemble:
    """About `count` weighted futures of so many ticks, from what was known at `now`.

    Similar days have the weight that their record has earned them. The forecasts' weight is shared between their
    members and their past errors.
    """
    similar_days, seen = blend.record.similar_days, min(start, now)
    blended = blend.blended(start, blend.record.clock.horizon_ticks, now)
    members, similar = blended.ensemble, similar_days.weighted(start, steps, seen, _CANDIDATES)
    trusted = 1 - float(blended.weights[-1]) if similar and not blended.parts[-1].biases else 1.0
    erring, evidence = _with_past_errors(blend, blended)
    kinds = [
        (similar, 1 - trusted),
        (members, trusted * evidence / 2),
        (erring, trusted * evidence / 2),
        (_with_assumed_errors(members), trusted * (1 - evidence)),
    ]
    parts = [(_lengthened(blend, each, steps, seen), share) for each, share in kinds if each and share > 1e-3]
    pool = replace(
        members,
        members=tuple(name for part, _ in parts for name in part.members),
        flows=np.concatenate([part.flows for part, _ in parts]),
        weights=np.concatenate([share * part.weights for part, share in parts]),
        groups=(),
    )
    picked, weights = _picked(pool.flows, pool.weights / pool.weights.sum(), count)
    return replace(pool.take(picked), weights=weights / weights.sum())


def _lengthened(blend: Blend, ensemble: Ensemble, steps: int, seen: pd.Timestamp) -> Ensemble:
    if ensemble.steps >= steps:
        return replace(ensemble, flows=ensemble.flows[:, :steps])
    return blend.record.similar_days.carrying_on(ensemble, steps, seen)


def _with_past_errors(blend: Blend, blended: Blended) -> tuple[Ensemble | None, float]:
    """What followed each earlier forecast, moved by how today's differs from it, and how far that evidence counts.

    As on similar days, the difference recedes with a flow that fell short, and a storm that was missed keeps its size.
    """
    past, bands, today = blended.past, blend.record.bands, blended.ensemble
    known = np.isfinite((blended.means + past.outcomes).sum(axis=2))
    reached = int(np.logical_and.accumulate(2 * known.sum(axis=0) > known[:, 0].sum()).sum())
    cases = np.flatnonzero(known[:, :reached].all(axis=1))
    if not reached or not len(cases) or not blended.parts[0].biases:
        return None, 0.0
    ticks = np.arange(bands.edges[reached])
    came = blend.record.similar_days.observed_at(past.starts[cases, np.newaxis] + ticks * today.step.value)
    expected = blended.means[cases, :reached].repeat(np.diff(bands.edges)[:reached], axis=1)
    receded = np.minimum((np.abs(came) + past.small) / (np.abs(expected) + past.small), 1.0)
    mean = today.mean().flows[:, : len(ticks)]
    flows = np.maximum(came + (mean - expected) * receded, np.minimum(came, mean).clip(max=0.0))
    weights = np.exp(-0.5 * np.log2(blended.ratios[cases]) ** 2) + 1e-12
    erring = replace(today, members=("error",) * len(cases), flows=flows, weights=weights / weights.sum(), groups=())
    return erring, float(credence(weights.sum() * past.days / (len(ticks) * today.step / DAY) ** 0.5))


def _with_assumed_errors(ensemble: Ensemble) -> Ensemble:
    """Copies of each member, times lognormal errors that have a mean of exactly 1."""
    copies, step = max(_CANDIDATES // len(ensemble.members), 2), ensemble.step / DAY
    scores, kept = np.random.default_rng(0).standard_normal((copies, ensemble.steps)), np.exp(-step / _ASSUMED_MEMORY)
    for t in range(1, ensemble.steps):
        scores[:, t] = kept * scores[:, t - 1] + np.sqrt(1 - kept**2) * scores[:, t]
    errors = np.minimum(_ASSUMED_ERROR * np.sqrt(step * np.arange(1, ensemble.steps + 1)), _MOST_ASSUMED_ERROR)
    factors = np.exp(np.sqrt(np.log1p(errors**2)) * (scores - scores.mean(axis=0)) / scores.std(axis=0))
    copied = ensemble.take(np.argsort(ensemble.flows.sum(axis=(1, 2)), kind="stable").repeat(copies))
    changes = np.tile(factors / factors.mean(axis=0) - 1, (len(ensemble.members), 1))[..., np.newaxis]
    return replace(copied, flows=copied.flows + np.abs(copied.flows) * changes)


def _picked(flows: Floats, weights: Floats, count: int) -> tuple[Ints, Floats]:
    """Pick about `count` candidates, and weigh each by those that it stands for.

    A flow that is rare for its step is picked more often and weighs less, so that a small chance is still seen.
    """
    total = flows.sum(axis=2)
    order = np.argsort(-total, axis=0, kind="stable")
    exceeded = np.empty_like(total)
    np.put_along_axis(exceeded, order, weights[order].cumsum(axis=0), axis=0)
    sizes = weights / np.sqrt(np.maximum(exceeded.min(axis=1), 1 / count**1.25))
    # In this order neighbours are alike, so picking at even distances leaves out no kind of future.
    rarest = np.where(exceeded.min(axis=1) < 1 / np.sqrt(count), exceeded.argmin(axis=1), -1)
    ranked = np.lexsort((total.sum(axis=1), rarest))
    reached = np.cumsum(sizes[ranked]) / sizes.sum()
    picked, times = np.unique(ranked[reached.searchsorted((np.arange(count) + 0.5) / count)], return_counts=True)
    return picked, times * weights[picked] / sizes[picked]
