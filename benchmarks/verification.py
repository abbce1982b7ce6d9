"""The weighted CRPS against other libraries, and verifying an archive against simulating it."""

import os
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scoringrules
import xarray as xr
from scores.probability import crps_for_ensemble

import sohopy
from benchmarks.measure import Figure, best_of, best_of_each
from sohopy.verification import crps

FORECASTS, MEMBERS = 100_000, 51


def figures() -> list[Figure]:
    return [_speed(), _memory(), _archive()]


def _forecasts(count: int, size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    return rng.gamma(2, size=(count, size)), rng.gamma(2, size=count), rng.dirichlet(np.ones(size), count)


def _speed() -> Figure:
    """`scores` takes no member weights, so it gets the easier task. scoringrules' `nrg` is quadratic in members."""
    members, observed, weights = _forecasts(FORECASTS, MEMBERS)
    labelled = xr.DataArray(members, dims=["time", "member"]), xr.DataArray(observed, dims="time")
    rivals: dict[str, Callable[[], object]] = {
        "scoringrules qd": lambda: scoringrules.crps_ensemble(observed, members, ens_w=weights, backend="numpy"),
        "scores, unweighted": lambda: crps_for_ensemble(*labelled, "member", preserve_dims="all"),
    }
    ours, *others = best_of_each(lambda: crps(members, observed, weights), *rivals.values(), repeats=7)
    theirs = dict(zip(rivals, others, strict=True))
    detail = ", ".join(f"{name} {time:.3f} s" for name, time in {"sohopy": ours, **theirs}.items())
    name = f"Weighted CRPS of {FORECASTS:,} x {MEMBERS}: the fastest rival's time over ours"
    return Figure(name, min(theirs.values()) / ours, 1, at_least=True, detail=detail)


def _memory() -> Figure:
    """Memory that grew faster than the input would show with the most forecasts or with the most members."""
    shares = {}
    for shape in ((FORECASTS, MEMBERS), (FORECASTS // 100, MEMBERS * 100)):
        arrays = _forecasts(*shape)
        tracemalloc.start()
        crps(*arrays)
        shares[shape] = tracemalloc.get_traced_memory()[1] / sum(array.nbytes for array in arrays)
        tracemalloc.stop()
    detail = ", ".join(f"{share:.2f} at {count:,} x {size:,}" for (count, size), share in shares.items())
    return Figure("Weighted CRPS: peak memory over the input's size", max(shares.values()), 1, False, detail)


def _archive() -> Figure:
    """Folsom where SOHOPY_DATA gives it, or else the Gatineau case."""
    data = os.environ.get("SOHOPY_DATA")
    case = sohopy.load_case(Path(data, "folsom") if data else Path(__file__).parents[1] / "cases" / "gatineau")
    name = next(iter(case.forecasts))
    verifying = best_of(lambda: sohopy.verify(case, name))
    simulating = best_of(lambda: sohopy.simulate(case, name, bound=False), 2)
    detail = f"{case.name}: {verifying:.2f} s against {simulating:.2f} s"
    return Figure("Verifying an archive: time over that of simulating it", verifying / simulating, 1, False, detail)
