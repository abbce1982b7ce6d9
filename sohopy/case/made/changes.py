"""A forecast with less error, no bias, another spread or more warning. Arrays are `[issue, lead, member, site]`."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sohopy.series import ForecastArchive, Observations
from sohopy.system.arrays import Floats
from sohopy.system.casefile.made import MadeForecast


def rescaled(archive: ForecastArchive, observed: Observations, table: MadeForecast) -> ForecastArchive:
    """Change the bias, the spread and the error. Where nothing was observed, no error is known and none is taken."""
    if (table.error, table.bias, table.spread) == (1, 1, 1):
        return archive
    came, mean = archive.outcomes(observed)[:, :, np.newaxis], member_mean(archive.flows, archive.weights)
    centre = mean - (1 - table.bias) * _bias(mean, came)
    flows = centre + table.spread * (archive.flows - mean)
    flows = np.where(np.isnan(came), flows, came + table.error * (flows - came))
    floor = np.fmin(np.fmin(archive.flows, came), 0.0)
    return replace(archive, flows=_raised_to(floor, flows, archive.weights))


def errorless(archive: ForecastArchive, observed: Observations, horizon: int) -> ForecastArchive:
    """Make every member the observed flow, and far enough ahead that every plan has its whole `horizon`."""
    came = _lengthened(archive, horizon).outcomes(observed)[:, :, np.newaxis]
    begun = np.logical_or.accumulate(_has_values(_lengthened(archive, horizon).flows), axis=1)
    return replace(archive, flows=np.where(begun & (archive.weights > 0)[:, np.newaxis, :, np.newaxis], came, np.nan))


def earlier(archive: ForecastArchive, by: pd.Timedelta) -> ForecastArchive:
    """Give each issue, for each step, what the newest issue said of that step `by` later. So it reaches further too.

    Where issues are further apart than that, nothing would be newer, so they are also made sooner.
    """
    step, count = archive.step, len(archive.origins)
    sooner = by % issue_interval(archive) // step * step
    made = _lengthened(archive, by // step)
    made = replace(made, issue_times=made.issue_times - sooner, origins=made.origins - sooner)
    newest = archive.issue_times.searchsorted(made.issue_times + by, side="right") - 1
    first_lead, has_values = _has_values(archive.flows).any(axis=0).argmax(), _has_values(archive.flows)[..., 0, 0]
    flows = np.full_like(made.flows, np.nan)
    for issue in range(count):
        for source in range(max(issue - 1, 0), newest[issue] + 1):
            leads = np.flatnonzero(has_values[source])
            places = leads + (archive.origins[source] - made.origins[issue]) // step
            inside = (first_lead <= places) & (places < made.leads)
            flows[issue, places[inside]] = archive.flows[source, leads[inside]]
    return replace(made, flows=flows)


def issue_interval(archive: ForecastArchive) -> pd.Timedelta:
    """The usual time from one issue to the next, in whole steps."""
    gaps = np.sort(np.diff(archive.origins.unique()))
    return pd.Timedelta(gaps[(len(gaps) - 1) // 2]) if len(gaps) else archive.step


def member_mean(flows: Floats, weights: Floats) -> Floats:
    """The weighted mean of the members that have a value, with the members' axis kept."""
    shares = np.where(np.isnan(flows), 0.0, weights[:, np.newaxis, :, np.newaxis])
    total = shares.sum(axis=2, keepdims=True)
    return np.asarray(np.nansum(flows * shares, axis=2, keepdims=True) / np.where(total > 0, total, np.nan))


def _bias(mean: Floats, came: Floats) -> Floats:
    """Share out the mean error of each lead and site among the issues, in proportion to their flows.

    Equal shares would lay the errors of the floods on the dry days.
    """
    scored = ~np.isnan(mean - came)
    error, size = (np.where(scored, each, 0.0).sum(axis=0) for each in (mean - came, np.abs(mean)))
    return np.asarray(np.abs(mean) * error / np.where(size > 0, size, np.inf))


def _raised_to(floor: Floats, flows: Floats, weights: Floats) -> Floats:
    """Lift the members that lie under the floor, and lower the others so that their mean stays what it was."""
    above = np.maximum(flows - floor, 0.0)
    wanted, found = member_mean(flows - floor, weights).clip(min=0.0), member_mean(above, weights)
    return np.where(found > wanted, floor + above * wanted / np.where(found > 0, found, np.inf), flows)


def _has_values(flows: Floats) -> Floats:
    return np.asarray(np.isfinite(flows).any(axis=(2, 3), keepdims=True))


def _lengthened(archive: ForecastArchive, leads: int) -> ForecastArchive:
    return replace(archive, flows=np.pad(archive.flows, [(0, 0), (0, leads), (0, 0), (0, 0)], constant_values=np.nan))
