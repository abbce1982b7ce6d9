"""Small synthetic archives and records."""

import numpy as np
import pandas as pd

from sohopy.forecasts.forecaster import prepare
from sohopy.series import ForecastArchive, Observations
from sohopy.system.casefile.strategy import Strategy
from sohopy.system.time.clock import DAY, Clock

START = pd.Timestamp("2024-01-01")
NAN = np.nan


def day(number):
    return START + number * DAY


def archive(flows, days=None, weights=None, groups=()):
    """`flows[issue, member, lead]` at the site "a", issued on those days. Members are "1", "2" and so on."""
    flows = np.array(flows, dtype=float).swapaxes(1, 2)[..., np.newaxis]
    issues, _, size, _ = flows.shape
    times = pd.DatetimeIndex([day(number) for number in (range(issues) if days is None else days)])
    weights = np.broadcast_to(1 / size if weights is None else weights, (issues, size))
    members = tuple(str(number + 1) for number in range(size))
    return ForecastArchive(times, times.floor("D"), DAY, ("a",), members, flows, weights, tuple(groups))


def record(flows=(), first=START):
    return Observations(pd.DataFrame({"a": flows}, pd.date_range(first, periods=len(flows)), dtype=float), DAY)


def forecaster(forecasts=None, observed=None, known_at=START, horizon=3, seasons=(), **keys):
    """A lone archive is named "ens"."""
    forecasts = {"ens": forecasts} if isinstance(forecasts, ForecastArchive) else forecasts or {}
    clock = Clock(step="1d", horizon=horizon, seasons=seasons)
    return prepare(Strategy(**{"forecast": "ens", **keys}), forecasts, observed or record(), ["a"], clock, known_at)


def flows_of(ensemble):
    return ensemble.flows[..., 0].tolist()


def river(issues, bias=1.0, spread=1.0, memory=0.0, size=11, leads=3, seed=0):
    """Log-normal flows and their forecasts, which are reliable at the defaults. `memory` links successive errors."""
    random = np.random.default_rng(seed)
    signal, noise = random.normal(size=(2, issues + leads))
    for step in range(1, issues + leads):
        signal[step] = 0.9 * signal[step - 1] + np.sqrt(1 - 0.9**2) * signal[step]
        noise[step] = memory * noise[step - 1] + np.sqrt(1 - memory**2) * noise[step]
    centres = 4 + 0.7 * signal[np.arange(issues)[:, None, None] + np.arange(leads)]
    flows = bias * np.exp(centres + 0.25 * spread * random.normal(size=(issues, size, leads)))
    groups = ["A" if member < size // 2 else "B" for member in range(size)]
    return archive(flows, groups=groups), record(np.exp(4 + 0.7 * signal + 0.25 * noise))
