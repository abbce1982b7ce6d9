"""Forecasts for the seasons that an archive lacks, with the errors of its issues on similar days.

Each new issue copies a real one, its donor, whole: all leads, members and sites, so that their errors stay joined.
The donor is one after which the river did much the same, so a storm is missed, or falsely foretold, as storms like it
were. The next issue copies the donor's next while that still fits, so errors last from issue to issue.

No donor fits exactly. To move its members by the whole gap between the two rivers would tell them of every storm
that the donor lacked. So they move only as far as a real forecast of that lead follows the flows to come, by a
regression on the archive.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from sohopy.case.made.changes import issue_interval, member_mean
from sohopy.series import ForecastArchive, Observations
from sohopy.system.arrays import Floats, Ints
from sohopy.system.time.clock import DAY, Period

FEWEST_DONORS = 20
# Errors grow with the flow, but less than in proportion. On this power of the flow they are of about one size.
_POWER = 0.25
# A donor's next issue is taken while it is among this many times as many neighbours as a new donor is drawn from.
_LOYALTY = 3
_MONTH_DAYS = range(28, 32)


def donors_of(archive: ForecastArchive, observed: Observations) -> ForecastArchive:
    """Keep the issues that are as whole as most, and whose flows were all observed."""
    present = np.isfinite(archive.flows)
    sizes, unseen = present.sum(axis=(1, 2, 3)), present.any(axis=2) & np.isnan(archive.outcomes(observed))
    return archive.take(np.flatnonzero((sizes >= np.median(sizes)) & ~unseen.any(axis=(1, 2))))


def missing_origins(archive: ForecastArchive, season: Period) -> pd.DatetimeIndex:
    """List the steps in which the archive's own rhythm would have brought an issue for the season, and did not."""
    interval, anchor = issue_interval(archive), archive.origins[0]
    wait = np.median(archive.issue_times > archive.origins) > 0
    first = season.first - max(int(np.isfinite(archive.flows).any(axis=(0, 2, 3)).argmax()), int(wait)) * archive.step
    if interval / DAY in _MONTH_DAYS and archive.origins.day.nunique() < len(_MONTH_DAYS):
        months = pd.period_range(first - 2 * interval, season.last, freq="M").to_timestamp()
        due = months + (anchor - anchor.to_period("M").to_timestamp())
    else:
        due = pd.date_range(first - (first - anchor) % interval, season.last, freq=interval)
    due = due[due.searchsorted(first, side="right") - 1 : due.searchsorted(season.last, side="right")]
    before, after = (archive.origins.searchsorted(due + side * interval / 2) for side in (-1, 1))
    return pd.DatetimeIndex(due[before == after])


def borrowed(donors: ForecastArchive, observed: Observations, origins: pd.DatetimeIndex, seed: int) -> ForecastArchive:
    """Make an issue in each of the steps `origins`."""
    record = observed.table.reindex(columns=list(donors.sites))
    unit = np.maximum(record.abs().mean().to_numpy() / 10, 1e-9)  # Below it, ratios of flows say little.
    scaled = pd.DataFrame(_rooted(record.to_numpy() / unit), record.index)
    theirs, ours = _signs(scaled, donors.origins, donors), _signs(scaled, origins, donors)
    members = _rooted(donors.flows / unit)
    means = member_mean(members, donors.weights)[:, :, 0]
    rows = _choose(ours, theirs, origins, donors.origins, seed)
    moves = np.zeros(ours.shape[:-1])
    for lead, site in np.argwhere(np.isfinite(means).any(axis=0)):
        moves[:, lead, site] = _moves(ours[:, lead, site], theirs[:, lead, site], means[:, lead, site], rows)
    flows = _unrooted(members[rows] + moves[:, :, np.newaxis]) * unit
    floor = np.minimum(np.nanmin(donors.flows, axis=(0, 1, 2)), 0.0)
    issued = origins + (donors.issue_times - donors.origins)[rows]
    return replace(donors.take(rows), issue_times=issued, origins=origins, flows=np.maximum(flows, floor))


def _rooted(flows: Floats) -> Floats:
    return np.asarray(np.sign(flows) * ((1 + np.abs(flows)) ** _POWER - 1))


def _unrooted(scaled: Floats) -> Floats:
    return np.asarray(np.sign(scaled) * ((1 + np.abs(scaled)) ** (1 / _POWER) - 1))


def _signs(scaled: pd.DataFrame, origins: pd.DatetimeIndex, archive: ForecastArchive) -> Floats:
    """`[issue, lead, site, sign]`: what a forecast may follow.

    The signs are the flow that came, its mean over the steps around, the flow before the issue, and the usual flow of
    the time of year. Errors of timing grow with the lead, and so do the steps around.
    """
    flows, leads = scaled.interpolate(limit_direction="both").to_numpy(), np.arange(archive.leads)
    by_day = scaled.groupby(pd.DatetimeIndex(scaled.index).day_of_year).mean().reindex(range(1, 367))
    usual = pd.concat([by_day] * 3).rolling(31, min_periods=1, center=True).mean().to_numpy()[366:]
    starts = ((origins - scaled.index[0]) // archive.step).to_numpy()[:, np.newaxis]
    rows, reach = (starts + leads).clip(0, len(flows) - 1), 1 + leads // 3
    low, high = (rows - reach).clip(min=0), (rows + reach + 1).clip(max=len(flows))
    totals = np.vstack([np.zeros(flows.shape[1]), flows.cumsum(axis=0)])
    around = (totals[high] - totals[low]) / (high - low)[..., np.newaxis]
    before = flows[(starts - 1 + 0 * leads).clip(0, len(flows) - 1)]
    season = usual[pd.DatetimeIndex(scaled.index).day_of_year.to_numpy()[rows] - 1]
    return np.stack([flows[rows], around, before, np.where(np.isnan(season), around, season)], axis=-1)


def _moves(ours: Floats, theirs: Floats, means: Floats, rows: Ints) -> Floats:
    """How far to move the donors `rows` at one lead and site, given the signs `[issue, sign]` and the donors' means.

    A forecast follows each sign by a share. These sum to 1, so that none can run wild on a short archive. What is left
    over is larger where the river changes fast, so it is scaled by how fast the new river does against the donor's.
    """
    from scipy.optimize import nnls

    known = np.isfinite(means)
    gaps = (theirs - means[:, np.newaxis]) - (theirs - means[:, np.newaxis])[known].mean(axis=0)
    shares = nnls(np.vstack([gaps[known], np.ones(gaps.shape[1])]), np.append(np.zeros(known.sum()), 1))[0]
    shares /= shares.sum()
    left_over = -gaps @ shares
    # An error's size is a constant, and a part for the flow's distance from each of the next two signs.
    new, old = (np.column_stack([np.ones(len(each)), np.abs(each[:, :1] - each[:, 1:3])]) for each in (ours, theirs))
    sizes = nnls(old[known], np.abs(left_over[known]))[0]
    sizes[0] = max(sizes[0], np.abs(left_over[known]).mean() / 4, 1e-9)  # A calm donor's error is never scaled far up.
    return np.asarray((ours - theirs[rows]) @ shares + left_over[rows] * ((new @ sizes) / (old[rows] @ sizes) - 1))


def _choose(ours: Floats, theirs: Floats, origins: pd.DatetimeIndex, donated: pd.DatetimeIndex, seed: int) -> Ints:
    """Draw each donor among the root of n nearest, the k-th with a weight of 1 / k (Lall and Sharma, 1996)."""
    weights = 1 / np.arange(1, round(len(donated) ** 0.5) + 1)
    rows: list[int] = []
    for issue, origin in enumerate(origins):
        nearest = np.square(theirs - ours[issue]).sum(axis=(1, 2, 3)).argsort(kind="stable")
        following = donated.searchsorted(donated[rows[-1]] + (origin - origins[issue - 1]) * 0.9) if rows else -1
        random = np.random.default_rng([seed, origin.toordinal(), origin.hour, origin.minute])
        drawn = random.choice(nearest[: len(weights)], p=weights / weights.sum())
        rows.append(int(following if following in nearest[: _LOYALTY * len(weights)] else drawn))
    return np.array(rows)
