"""An archive is extended to seasons whose real forecasts are held back, and the two are compared."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.signal import lfilter

import sohopy
from sohopy.series import ForecastArchive
from sohopy.verification import crps

DAYS = pd.date_range("2001-01-01", "2004-12-31")
LEADS, MEMBERS, SITES = 5, 8, ("upper", "lower")


def river_and_forecasts(issued):
    """Storms recede over days. A forecast knows the river's state, and half of each storm from three days out."""
    random = np.random.default_rng(0)
    rain = random.exponential(60, len(DAYS)) * (random.random(len(DAYS)) < 0.2)
    flow = 10 + lfilter([1], [1, -0.7], rain)
    rows = DAYS.get_indexer(issued)[:, np.newaxis] + np.arange(LEADS)
    imagined = random.permutation(rain)[rows][..., np.newaxis] * random.exponential(1, (*rows.shape, MEMBERS))
    doubt = np.array([0.1, 0.3, 0.5, 0.8, 1.0])[:, np.newaxis]
    errors = lfilter([1], [1, -0.7], doubt * (imagined - rain[rows][..., np.newaxis]), axis=1)
    flows = (flow[rows][..., np.newaxis] + errors)[..., np.newaxis] * [1.0, 0.5]
    members, weights = tuple(map(str, range(MEMBERS))), np.full((len(issued), MEMBERS), 1 / MEMBERS)
    archive = ForecastArchive(issued, issued, pd.Timedelta("1D"), SITES, members, flows, weights)
    return pd.DataFrame(flow[:, np.newaxis] * [1.0, 0.5], DAYS, SITES), archive


def extended(observed, archive, seasons, **keys):
    settings = {
        "time": {"step": "1d", "horizon": LEADS, "seasons": seasons},
        "points": {site: {"inflow": site} for site in archive.sites},
        "observed": observed,
        "forecasts": {"short": archive.to_xarray(), "long": {"like": "short", "extend": True, **keys}},
    }
    return sohopy.build_case(settings)


def errors_of(archive, observed):
    return archive.flows.mean(axis=2) - archive.outcomes(observed)


def crps_by_lead(archive, observed):
    return crps(np.moveaxis(archive.flows, 2, -1), archive.outcomes(observed)).mean(axis=(0, 2))


def correlation(first, second):
    return np.corrcoef(first.ravel(), second.ravel())[0, 1]


@pytest.fixture(scope="module")
def held_back():
    """The real and the made forecasts of the last two years, and the observations."""
    observed, real = river_and_forecasts(DAYS[1:-LEADS])
    case = extended(observed, real.take(slice(729)), [["2003-01-01", "2004-12-26"]])
    assert case.forecasts["long"].flows[:729] == approx(real.flows[:729])
    return real.take(slice(729, None)), case.forecasts["long"].take(slice(729, None)), case.observed


def test_the_skill_and_the_spread_at_each_lead_are_kept(held_back):
    real, made, observed = held_back
    assert made.issue_times.equals(real.issue_times)
    assert crps_by_lead(made, observed) == approx(crps_by_lead(real, observed), rel=1 / 3)
    assert made.flows.std(axis=2).mean(axis=0) == approx(real.flows.std(axis=2).mean(axis=0), rel=1 / 3)


def test_storms_are_missed_and_falsely_foretold_as_often(held_back):
    def misses_and_false_alarms(archive):
        warned, came = archive.flows[:, 3:, :, 0].mean(axis=2) > 100, archive.outcomes(observed)[:, 3:, 0] > 100
        return (~warned[came]).mean(), (~came[warned]).mean()

    real, made, observed = held_back
    assert misses_and_false_alarms(made) == approx(misses_and_false_alarms(real), abs=0.15)


def test_errors_persist_across_leads_sites_and_issues(held_back):
    def persistence(archive):
        errors = errors_of(archive, observed)
        pairs = (errors[:, 1:], errors[:, :-1]), (errors[..., 0], errors[..., 1]), (errors[1:, :-1], errors[:-1, 1:])
        return [correlation(*pair) for pair in pairs]

    real, made, observed = held_back
    assert persistence(made) == approx(persistence(real), abs=0.25)


@pytest.mark.parametrize("rhythm", ["3D", "MS"])
def test_new_issues_keep_the_rhythm_of_the_old_and_only_the_seed_changes_them(rhythm):
    issued = pd.date_range("2001-02-01", "2004-11-30", freq=rhythm)
    observed, real = river_and_forecasts(issued)
    short, due = real.take(np.flatnonzero(issued < "2004")), issued[issued >= "2004-03-01"][:2]
    short = replace(short, flows=np.tile(short.flows, (1, 7, 1, 1)))
    first, again, other = (
        extended(observed, short, [[str(day.date()) for day in due]], seed=seed).forecasts["long"] for seed in (0, 0, 1)
    )
    assert list(first.issue_times[len(short.flows) :]) == list(due)
    assert np.array_equal(first.flows, again.flows) and not np.array_equal(first.flows, other.flows)


def test_three_winters_at_folsom_give_the_skill_of_the_other_three(data):
    case = sohopy.load_case(data / "folsom")
    whole, seasons = case.forecasts["hefs"], [[each.first, each.last] for each in case.clock.seasons]
    early = whole.issue_times < "2016-07"
    long = extended(case.observed.table[["FOLC1"]], whole.take(np.flatnonzero(early)), seasons).forecasts["long"]
    real, made = (each.take(np.flatnonzero(each.issue_times > "2016-07")) for each in (whole, long))
    assert crps_by_lead(made, case.observed)[1:] == approx(crps_by_lead(real, case.observed)[1:], rel=1 / 3)
