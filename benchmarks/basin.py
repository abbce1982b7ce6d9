"""A synthetic basin by the day: `python -m benchmarks.basin FOLDER [LAKES [YEARS]]`.

The lakes stand on the branches of a tree. Below each are its plant and, a travel time on, a town that can flood. Storms
strike the whole basin, and the forecasts of the last spring blur with the lead. All its figures are made up.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

SEASON = ("2024-03-01", "2024-05-29")
_HORIZON, _MEMBERS = 10, 20
_ERROR_A_DAY = 0.12  # Of the logarithm of the flow; the errors add up with the lead.


def write_basin(folder: Path, lakes: int = 12, years: int = 30) -> Path:
    """Write the case and its series, and return the case file."""
    rng = np.random.default_rng(7)
    days = pd.date_range(end=pd.Timestamp(SEASON[1]) + pd.Timedelta(days=_HORIZON), periods=365 * years, name="time")
    usual = rng.uniform(8, 40, lakes)
    flows = pd.DataFrame(usual * _weather(rng, days, lakes), days, [f"lake{number}" for number in range(lakes)])
    document: dict[str, Any] = {
        "format": 1,
        "name": "A synthetic basin",
        "time": {"step": "1d", "horizon": _HORIZON, "seasons": [list(SEASON)]},
        "observed": [{"file": "observed.csv", "synthetic": True}],
        "forecasts": {"ensemble": {"file": "forecasts.csv", "synthetic": True}},
        **_river(rng, usual),
    }
    folder.mkdir(parents=True, exist_ok=True)
    flows.round(2).to_csv(folder / "observed.csv")
    _forecasts(rng, flows).to_csv(folder / "forecasts.csv")
    (folder / "case.toml").write_text(tomli_w.dumps(document), encoding="utf-8")
    return folder / "case.toml"


def _weather(rng: np.random.Generator, days: pd.DatetimeIndex, lakes: int) -> np.ndarray:
    """`[day, lake]`, with a mean of about 1: storms that recede in some five days, and most of them in spring."""
    storms = rng.gamma(0.15, 1 / 0.15, (len(days), 1)) * rng.lognormal(0, 0.3, (len(days), lakes))
    year = 1 + 0.6 * np.sin(2 * np.pi * days.day_of_year.to_numpy() / 365)
    return 0.2 + 0.8 * pd.DataFrame(storms * year[:, np.newaxis]).ewm(span=9).mean().to_numpy()


def _river(rng: np.random.Generator, usual: np.ndarray) -> dict[str, Any]:
    """Lake n drains to lake (n - 1) // 2, so lake 0 is the lowest."""
    passing, river = usual.copy(), {kind: dict[str, Any]() for kind in ("reservoirs", "plants", "points")}
    for number in reversed(range(len(usual))):
        flow, below = float(round(passing[number])), (number - 1) // 2
        capacity, delay = round(flow * rng.uniform(1, 6)), int(rng.integers(3))
        lake = {
            "inflow": f"lake{number}",
            "to": f"plant{number}",
            "capacity": capacity,
            "initial_storage": capacity / 2,
        }
        plant = {"to": f"town{number}", "head": round(rng.uniform(20, 90)), "efficiency": 0.9, "max_flow": 1.6 * flow}
        river["reservoirs"][f"lake{number}"] = lake
        river["plants"][f"plant{number}"] = plant | {"delay": delay, "in_transit": [flow] * delay}
        river["points"][f"town{number}"] = {"flood_flow": 3 * flow, "min_flow": 0.1 * flow}
        if number:
            river["points"][f"town{number}"]["to"] = f"lake{below}"
            passing[below] += flow
    return river


def _forecasts(rng: np.random.Generator, flows: pd.DataFrame) -> pd.DataFrame:
    issues, leads = pd.date_range(*SEASON), np.arange(_HORIZON)
    came = flows.to_numpy()[flows.index.get_indexer(issues)[:, np.newaxis] + leads]
    errors = sum(rng.normal(size=(len(issues), count, _HORIZON, 1)) for count in (1, _MEMBERS))
    members = came[:, np.newaxis] * np.exp(_ERROR_A_DAY * np.cumsum(errors, axis=2))
    names = ["issue_time", "member", "valid_time", "site"]
    table = pd.MultiIndex.from_product([issues, range(_MEMBERS), leads, flows.columns], names=names).to_frame()
    table["valid_time"] = table["issue_time"] + pd.to_timedelta(table["valid_time"], unit="D")
    return table.assign(flow=members.ravel().round(2)).set_index(names)


if __name__ == "__main__":
    print(write_basin(Path(sys.argv[1]), *map(int, sys.argv[2:])))
