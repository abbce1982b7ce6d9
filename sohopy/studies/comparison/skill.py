"""The CRPS of the forecasts that the plans were made from, over the same steps for every strategy."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.forecasts.forecaster import prepare
from sohopy.system.arrays import Floats
from sohopy.system.casefile.strategy import WITHOUT_FORECAST, Strategy
from sohopy.verification.crps import crps


def planned_crps(case: Case, strategy: Strategy, times: pd.DatetimeIndex) -> Floats:
    """Score each plan's forecast, as `[plan, step ahead]` in m3/s.

    It is the mean over the sites, and NaN where the forecast or a site's record has ended.
    """
    clock, sites = case.clock, case.river.sites
    scores = np.full((len(times), clock.horizon_steps), np.nan)
    if strategy.forecast in WITHOUT_FORECAST or not sites:
        return scores
    forecaster = prepare(strategy, case.forecasts, case.observed, sites, clock, times[0])
    firsts = (times - times[0]) // clock.tick
    observed = case.observed.at(clock.ticks_from(times[0], firsts[-1] + clock.horizon_ticks), sites)
    for plan, (time, first) in enumerate(zip(times, firsts, strict=True)):
        ensemble = forecaster.ensemble_at(time).over(clock.horizon_grid(time))
        came = ensemble.grid.means(observed[first:], axis=0)
        by_site = crps(np.moveaxis(ensemble.flows, 0, -1), came, ensemble.weights)
        scores[plan, : ensemble.steps] = by_site.mean(axis=1)
    return scores


def common_means(scores: Mapping[str, Floats]) -> tuple[dict[str, float], int]:
    """Return each strategy's mean over the scores that all have, and how many steps ahead those reach.

    Errors grow with lead, so a short forecast would otherwise look better than a long one for that alone.
    """
    scored = {name: each for name, each in scores.items() if not np.isnan(each).all()}
    if not scored:
        return {}, 0
    common = ~np.isnan(list(scored.values())).any(axis=0)
    return {name: float(each[common].mean()) for name, each in scored.items()}, int(common.any(axis=0).sum())
