"""Ten years of given releases on a synthetic chain of lakes, simulated by sohopy and by Pywr.

Pywr allocates each step's water by a linear program, and looks no further. So this races only the simulators.
"""

from typing import Any

import numpy as np
import pandas as pd
from pywr.core import Catchment, Link, Model, Output, Storage, Timestepper
from pywr.parameters import ArrayIndexedParameter
from pywr.recorders import NumpyArrayStorageRecorder

import sohopy
from benchmarks.measure import Figure, best_of_each

_DAYS = pd.date_range("2001-01-01", "2010-12-31")
_LAKES, _CAPACITY, _START = 3, 300.0, 200.0
_HM3 = 0.0864  # One m3/s for a day.


def figures() -> list[Figure]:
    flows, storages = _flows(), dict[str, Any]()
    case = _case(flows)

    def ours() -> None:
        storages["ours"] = sohopy.simulate(case, "recorded", bound=False).steps.filter(like="storage_hm3").to_numpy()

    own, theirs = best_of_each(ours, lambda: storages.update(theirs=_in_pywr(flows)))
    if (gap := np.abs(storages["ours"] - storages["theirs"]).max()) > 1e-6:
        raise RuntimeError(f"Pywr's storages differ from sohopy's by {gap:.1e} hm3, so it simulates another river.")
    detail = f"{theirs:.2f} s and {own:.2f} s; storages agree to {gap:.0e} hm3"
    return [Figure("Times faster than Pywr, on ten years of given releases", theirs / own, None, True, detail)]


def _flows() -> pd.DataFrame:
    """The releases are out of season with the inflows, so that the lakes both overflow and run dry."""
    rng, year = np.random.default_rng(0), 2 * np.pi * _DAYS.day_of_year.to_numpy() / 365
    inflows = {f"q{n}": 50 * np.exp(np.sin(year) + rng.normal(0, 0.3, len(year))) for n in range(_LAKES)}
    return pd.DataFrame(inflows | {f"r{n}": (n + 1) * (65 - 20 * np.sin(year)) for n in range(_LAKES)}, _DAYS)


def _case(flows: pd.DataFrame) -> sohopy.Case:
    size = {"capacity": _CAPACITY, "initial_storage": _START, "water_value": 0.0}
    lakes = {f"lake{n}": {"inflow": f"q{n}", "recorded_release": f"r{n}", "to": f"lake{n + 1}"} for n in range(_LAKES)}
    lakes[f"lake{_LAKES - 1}"]["to"] = "sea"
    time = {"step": "1d", "seasons": [[f"{_DAYS[0]:%F}", f"{_DAYS[-1]:%F}"]]}
    river = {"reservoirs": {name: lake | size for name, lake in lakes.items()}, "points": {"sea": {}}}
    return sohopy.build_case({"time": time, "observed": flows, **river})


def _in_pywr(flows: pd.DataFrame) -> Any:
    """A release is worth more than storing, and an overflow less. Each lake's costs outweigh all those below it."""
    model, recorders = Model(), []
    model.timestepper = Timestepper(_DAYS[0], _DAYS[-1], 1)
    below: Any = Output(model, "sea")
    for n in reversed(range(_LAKES)):
        inflow, order = (ArrayIndexedParameter(model, _HM3 * flows[f"{key}{n}"].to_numpy()) for key in "qr")
        lake = Storage(model, f"lake{n}", max_volume=_CAPACITY, initial_volume=_START)
        cost = 100.0 ** (_LAKES - 1 - n)
        Catchment(model, f"inflow{n}", flow=inflow).connect(lake)
        for way in (Link(model, f"release{n}", max_flow=order, cost=-cost), Link(model, f"overflow{n}", cost=cost)):
            lake.connect(way)
            way.connect(below)
        recorders.insert(0, NumpyArrayStorageRecorder(model, lake))
        below = lake
    model.run()
    return np.hstack([recorder.data for recorder in recorders])
