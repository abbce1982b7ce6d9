"""The steps for which a strategy has no forecast, found before anything is fitted."""

import pandas as pd

from sohopy.case import Case
from sohopy.case.prices import price_series
from sohopy.errors import Problem
from sohopy.forecasts.forecaster import prepare
from sohopy.forecasts.prices import PriceMembers
from sohopy.system.casefile.strategy import Strategy


def uncovered(
    case: Case, strategy: Strategy, times: pd.DatetimeIndex, now: pd.Timestamp | None = None
) -> list[Problem]:
    """Each step is decided as the case's clock says, or else at `now`."""
    weights = "file" if strategy.weights == "gamma-mixture" else strategy.weights
    unfitted = strategy.model_copy(update={"dressing": "none", "weights": weights})
    forecaster = prepare(unfitted, case.forecasts, case.observed, case.river.sites, case.clock, times[0])
    prices = PriceMembers.of(strategy, case.price_forecasts, case.forecasts, price_series(case.spec))
    found = *forecaster.check(times, now), *prices.uncovered(times, lambda time: now or case.clock.decision(time))
    places = {f"forecasts.{name}": f"forecasts.{name} ({each.file})" for name, each in case.spec.forecasts.items()}
    return [Problem(each.file or case.path.name, places.get(each.place, each.place), each.message) for each in found]
