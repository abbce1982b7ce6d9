"""Fit a catchment's parameters to its observed flow, and score a run."""

import math
from dataclasses import dataclass

import numpy as np

from sohopy.runoff.model import FITTED, WARM_UP_DAYS, Model, Terrain
from sohopy.system.arrays import Floats
from sohopy.system.casefile.catchments import Parameters

BOUNDS = {
    "x1": (10.0, 3000.0),
    "x2": (-20.0, 20.0),
    "x3": (5.0, 1500.0),
    "x4": (0.5, 10.0),
    "inertia": (0.0, 1.0),
    "melt_rate": (0.5, 15.0),
}
_BLOCK_DAYS = 3 * 365
# Good fits lie along a narrow, slanting valley. Moving all the parameters together follows it; scipy's defaults stall.
_SEARCH = {
    "strategy": "currenttobest1bin",
    "mutation": (0.4, 0.9),
    "recombination": 1.0,
    "popsize": 8,
    "maxiter": 100,
    "tol": 0,
    "atol": 2e-4,
    "polish": False,
}


@dataclass(frozen=True)
class Skill:
    """How well a run follows the observed flow. `bias` is its volume over the observed one, less 1."""

    days: int
    kge: float
    nse: float
    bias: float


def kling_gupta(simulated: Floats, observed: Floats) -> Floats:
    """Compute the Kling-Gupta efficiency.

    It is 1 - |(r, ratio of deviations, ratio of means) - 1| (Gupta et al., 2009), for `simulated[day, ...]`.
    """
    deviation = np.maximum(simulated.std(axis=0), 1e-12)
    correlation = (observed - observed.mean()) @ simulated / (len(observed) * deviation * observed.std())
    terms = np.array([correlation, deviation / observed.std(), simulated.mean(axis=0) / observed.mean()])
    return np.asarray(1 - np.linalg.norm(terms - 1, axis=0))


def can_score(observed: Floats) -> bool:
    """Tell whether the observed flow has a mean and a deviation, by which the efficiencies divide."""
    known = observed[np.isfinite(observed)]
    return bool(len(known) > 1 and known.mean() > 0 and np.ptp(known) > 0)


def skill_of(simulated: Floats, observed: Floats) -> Skill:
    """Score a run over the days on which `observed` is not NaN."""
    known = np.isfinite(observed)
    run, flow = simulated[known], observed[known]
    nse = 1 - np.mean((run - flow) ** 2) / flow.var()
    return Skill(len(flow), float(kling_gupta(run, flow)), float(nse), float(run.sum() / flow.sum() - 1))


def calibrate(record: Floats, observed: Floats, terrain: Terrain) -> Parameters:
    """Find the parameters with the best Kling-Gupta efficiency, by a seeded differential evolution.

    `record[variable, day]` and `observed[day]` (mm a day, NaN for a gap) begin with an unscored year of warm-up.
    """
    from scipy.optimize import differential_evolution

    snowfall = terrain.yearly_snowfall(record)
    weather, target = _in_blocks(record, observed)
    known = np.isfinite(target)

    def loss(searched: Floats) -> Floats:
        # Stores and exchange span orders of magnitude, and exchange has a sign: search on the scale of arcsinh.
        model = Model(terrain, snowfall, np.sinh(searched)[:, np.newaxis])
        return 1 - kling_gupta(model.run(weather, model.opening_state())[0].flow[known], target[known])

    bounds = np.arcsinh([BOUNDS[name] for name in FITTED])
    best = differential_evolution(loss, bounds, vectorized=True, updating="deferred", rng=0, **_SEARCH).x
    fitted = {name: _rounded(value) for name, value in zip(FITTED, np.sinh(best), strict=True)}
    parameters = Parameters.model_validate({**fitted, "snowfall": _rounded(snowfall), "memory": 0.0})
    simulated, _ = Model.of(parameters, terrain).run_through(record, [0])
    return parameters.model_copy(update={"memory": _rounded(error_memory((observed - simulated)[WARM_UP_DAYS:]))})


def error_memory(errors: Floats) -> float:
    """Fit the least-squares slope of a day's error on the day before's, within 0 to 1."""
    pairs = np.isfinite(errors[1:] + errors[:-1])
    before, after = errors[:-1][pairs], errors[1:][pairs]
    return float(np.clip(before @ after / np.maximum(before @ before, 1e-12), 0, 1))


def _in_blocks(record: Floats, observed: Floats) -> tuple[Floats, Floats]:
    """Cut the record into blocks that run side by side, each after its own warm-up, to shorten the loop over days."""
    scored = len(observed) - WARM_UP_DAYS
    length = math.ceil(scored / math.ceil(scored / _BLOCK_DAYS))
    days = np.arange(WARM_UP_DAYS + length)[:, np.newaxis] + np.arange(0, scored, length)
    within = np.minimum(days, len(observed) - 1)
    target = np.where(days == within, observed[within], np.nan)
    target[:WARM_UP_DAYS] = np.nan
    return record[:, within, np.newaxis], target


def _rounded(value: float) -> float:
    """Round to the digits that are written out, so that stored parameters give the very same forecast."""
    return float(f"{value:.4g}")
