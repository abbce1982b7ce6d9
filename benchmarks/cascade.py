"""A synthetic hourly cascade of a real one's size: `python -m benchmarks.cascade FOLDER MEMBERS [SEED]`.

Two storage lakes, two days upstream, feed a third, and below it runs a chain of small ponds. Every lake has a plant, a
travel time to the next, and a target for the end of the week. All its figures are made up.
"""

import math
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

START = pd.Timestamp("2024-01-01")
HOURS = 168
_HEADWATERS, _STORAGE_LAKES = 2, 3
_DRAWDOWN = 25.0  # The hm3 that each storage lake is to give in the week.
_WANDER = 0.03  # Of the logarithm of an inflow, in an hour.
_POND_DELAYS = (0.25, 0.5, 1.0, 2.5, 3.0)


def write_cascade(
    folder: Path, members: int, seed: int = 1, *, lakes: int = 15, hours: int = HOURS, hard: bool = False
) -> Path:
    """Write the case and its series, and return the case file. The river depends on `seed`, and not on `members`.

    In a `hard` one the members' inflows wander from hour to hour, and the drier ones miss the headwaters' targets.
    """
    rng = np.random.default_rng(seed)
    reservoirs = {f"lake{number}": _lake(rng, number) for number in range(lakes)}
    plants = {f"plant{number}": _plant(rng, number, lakes) for number in range(lakes)}
    usual = [rng.uniform(4, 25) if number < _STORAGE_LAKES else rng.uniform(0.1, 3) for number in range(lakes)]
    inflows = pd.Series(usual, index=list(reservoirs)).round(1)
    for name in list(reservoirs)[: _HEADWATERS * hard]:
        gain = 0.9 * inflows[name] * hours * 3600 / 1e6
        reservoirs[name]["target_storage"] = round(float(reservoirs[name]["initial_storage"] + gain), 2)
    times = pd.date_range(START, periods=hours, freq="h", name="time")
    price = 200 + 60 * np.sin(2 * np.pi * (times.hour.to_numpy() - 8) / 24) + rng.normal(0, 20, hours)
    document = {
        "format": 1,
        "name": "A synthetic hourly cascade",
        "price": "price",
        "time": {"step": "1h", "horizon": hours},
        "reservoirs": reservoirs,
        "plants": plants,
        "points": {"sea": {"min_flow": 20.0}},
        "penalties": {"spill": 0.0},
        "observed": [{"file": "observed.csv", "synthetic": True}],
        "forecasts": {"week": {"file": "forecasts.csv", "synthetic": True}},
        "strategies": {"week": {"forecast": "week"}},
    }
    folder.mkdir(parents=True, exist_ok=True)
    pd.DataFrame({**inflows.to_dict(), "price": price.round(2)}, times).to_csv(folder / "observed.csv")
    _forecast(rng, inflows, times, members, _WANDER * hard).to_csv(folder / "forecasts.csv")
    (folder / "case.toml").write_text(tomli_w.dumps(document), encoding="utf-8")
    return folder / "case.toml"


def _lake(rng: np.random.Generator, number: int) -> dict[str, Any]:
    stores = number < _STORAGE_LAKES
    capacity = rng.uniform(600, 900) if stores else 10 ** rng.uniform(0.2, 1.5)
    start = capacity * rng.uniform(0.6, 0.9)
    return {
        "inflow": f"lake{number}",
        "to": f"plant{number}",
        "capacity": round(capacity, 2),
        "initial_storage": round(start, 2),
        "target_storage": round(start - _DRAWDOWN * stores, 2),
        "water_value": 0.0,
    }


def _plant(rng: np.random.Generator, number: int, lakes: int) -> dict[str, Any]:
    upstream = number < _HEADWATERS
    delay = 48.0 if upstream else float(rng.choice(_POND_DELAYS))
    return {
        "to": "sea" if number == lakes - 1 else f"lake{max(number + 1, _HEADWATERS)}",
        "delay": delay,
        "in_transit": [60.0] * math.ceil(delay),
        "head": round(rng.uniform(12, 90), 1),
        "efficiency": 0.9,
        "max_flow": float(round(rng.uniform(70, 90) if upstream else rng.uniform(160, 310))),
    }


def _forecast(
    rng: np.random.Generator, inflows: pd.Series, hours: pd.DatetimeIndex, members: int, wander: float
) -> pd.DataFrame:
    """One issue, in which each member has each site's usual inflow times a factor of its own."""
    flows = inflows.to_numpy() * rng.lognormal(0, 0.3, (members, len(inflows)))
    names = ["issue_time", "member", "site", "valid_time"]
    rows = pd.MultiIndex.from_product([hours[:1], range(members), inflows.index, hours], names=names)
    walks = np.exp(rng.normal(0, wander, (*flows.shape, len(hours))).cumsum(axis=2))
    return pd.DataFrame({"flow": (flows[..., np.newaxis] * walks).ravel().round(3)}, rows)


if __name__ == "__main__":
    print(write_cascade(Path(sys.argv[1]), *map(int, sys.argv[2:])))
