"""Signs that a case's forecasts or observations were misread, or that a forecast is far off."""

from collections.abc import Mapping

import pandas as pd

from sohopy.case import Case
from sohopy.forecasts.auto.bias import RECENT_DAYS, biases_of
from sohopy.forecasts.auto.findings import ran_off
from sohopy.forecasts.auto.track_record import TrackRecord
from sohopy.forecasts.consistency import mismatch_warnings
from sohopy.forecasts.sources.selection import feeds_of
from sohopy.forecasts.sources.similar_days import SimilarDays
from sohopy.series import ForecastArchive, Observations
from sohopy.system.casefile.strategy import Strategy
from sohopy.system.time.clock import DAY, Period

_DAYS_CHECKED = 120
# A forecast is far off if the evidence supports a correction by more than this factor.
_FAR_OFF = 1.5


def all_mismatches(case: Case) -> list[str]:
    """Warn where any forecast, taken as a whole, seems to have the wrong unit or time stamp."""
    return _mismatches(case.real_forecasts, case.observed, shifts=True)


def recent_mismatches(case: Case, strategy: Strategy, until: pd.Timestamp) -> list[str]:
    """Warn where the strategy's last issues seem to have the wrong unit, by the flows before `until`.

    Not of a wrong stamp: over so short a time, an honest forecast that sees a flood late looks the same.
    """
    lately = Period(until - _DAYS_CHECKED * DAY, until)
    archives = {name: case.forecasts[name].issued_in(lately) for name in strategy.forecasts if name in case.forecasts}
    return _mismatches(archives, case.observed.before(until), shifts=False)


def recent_biases(case: Case, strategy: Strategy, until: pd.Timestamp) -> list[str]:
    """Warn where a forecast that the strategy takes as it comes was far off in the weeks before `until`."""
    names = [name for name in strategy.pooled if name in case.forecasts and not strategy.auto]
    sites, step, warnings = case.river.sites, case.clock.tick, []
    for name in names if sites else ():
        feed, _ = feeds_of(Strategy(forecast=name), case.forecasts, case.observed, sites)
        lately = Period(until - RECENT_DAYS * DAY, until)
        past = TrackRecord([feed], SimilarDays("", sites, step, case.observed), case.clock, lately).before(until)
        warnings += [
            f'The forecast "{name}" at "{site}" {ran_off(bias.lasting)}, and this plan may be far off too. '
            'The strategy "auto" corrects a bias as it goes.'
            for site, bias in zip(sites, biases_of(past, 0), strict=True)
            if not 1 / _FAR_OFF < bias.lasting.factor < _FAR_OFF
        ]
    return warnings


def _mismatches(archives: Mapping[str, ForecastArchive], observed: Observations, *, shifts: bool) -> list[str]:
    found = (mismatch_warnings(name, archive, observed, shifts=shifts) for name, archive in archives.items())
    return [warning for warnings in found for warning in warnings]
