"""Small rivers for tests: written by hand, or drawn at random."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import tomli_w

import sohopy
from sohopy.system.time.clock import parse_step

START = pd.Timestamp("2024-01-01")
DAY = 0.0864  # hm3 in one m3/s for a day
PENALTIES = {"overflow": 5000.0, "flood": 2000.0, "shortage": 1000.0, "storage": 100.0, "spill": 0.0}
STATION = {"head": 100.0, "efficiency": 1.0, "max_flow": 100.0}  # 272.5 MWh per hm3, or 23.544 per m3/s and day


@dataclass(frozen=True)
class Draft:
    """A case before it is written.

    `members[id][site]` are flows by step from START; each step issues a forecast of the flows from there on.
    `observed` defaults to the first member. `before` are observations of the steps before START.
    """

    tables: dict
    members: dict
    observed: dict | None = None
    weights: dict = field(default_factory=dict)
    before: dict = field(default_factory=dict)
    steps: int = 1
    horizon: int | None = None
    step: str = "1d"

    def but(self, **changes):
        return replace(self, **changes)

    def write(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        step = parse_step(self.step)
        first = next(iter(self.members.values()))
        length = len(next(iter(first.values())))
        times = pd.date_range(START, periods=length, freq=step)
        observed = pd.concat([pd.DataFrame(self.before), pd.DataFrame(self.observed or first)], ignore_index=True)
        observed.index = pd.date_range(START - len(pd.DataFrame(self.before)) * step, periods=len(observed), freq=step)
        observed.to_csv(folder / "observed.csv", index_label="time")
        rows = [
            (times[issue], times[valid], site, member, flows[valid], self.weights.get(member, 1.0))
            for issue in range(self.steps)
            for member, sites in self.members.items()
            for site, flows in sites.items()
            for valid in range(issue, length)
        ]
        columns = ["issue_time", "valid_time", "site", "member", "flow", "weight"]
        pd.DataFrame(rows, columns=columns).to_csv(folder / "forecasts.csv", index=False)
        season = [START.to_pydatetime(), times[self.steps - 1].to_pydatetime()]
        document = {
            "format": 1,
            "time": {"step": self.step, "horizon": self.horizon or length, "seasons": [season]},
            "penalties": PENALTIES,
            "observed": [{"file": "observed.csv"}],
            "forecasts": {"ens": {"file": "forecasts.csv"}},
            **self.tables,
        }
        # A test that names no strategy plans on the first forecast as it comes.
        raw = {name: {"forecast": name} for name in list(document["forecasts"])[:1]}
        document["strategies"] = raw | document.get("strategies", {})
        (folder / "case.toml").write_text(tomli_w.dumps(document))
        return folder / "case.toml"

    def load(self, folder):
        return sohopy.load_case(self.write(folder))

    def plan(self, folder, strategy=None, **options):
        return sohopy.plan(self.load(folder), START, strategy, **options)

    def simulate(self, folder, strategy=None, **options):
        return sohopy.simulate(self.load(folder), strategy, **options)


def one_lake(inflows, lake=None, station=None, town=None, steps=1, **tables):
    """lake -> station -> town. `inflows` is a list, or a list for each member. A key set to None is left out."""
    members = inflows if isinstance(inflows, dict) else {"1": inflows}
    lake = {"inflow": "q", "to": "station", "capacity": 100.0, "initial_storage": 50.0, "water_value": 100.0} | (
        lake or {}
    )
    elements = {
        "reservoirs": {"lake": {key: value for key, value in lake.items() if value is not None}},
        "plants": {"station": {**STATION, "to": "town", **(station or {})}},
        "points": {"town": town or {}},
    }
    return Draft(elements | tables, {member: {"q": flows} for member, flows in members.items()}, steps=steps)


def random_river(seed, *, works=True, members=4, steps=5, horizon=4):
    """A network with confluences and delays. `works` adds diversions, withdrawals, ramps and part-step delays."""
    rng = np.random.default_rng(seed)
    kinds = ["reservoirs", *rng.choice(["reservoirs", "plants", "points"], rng.integers(1, 6)), "plants"]
    tables = {"reservoirs": {}, "plants": {}, "points": {}}
    for position, kind in enumerate(kinds):
        element = _random_route(rng, position, len(kinds), works) | _RANDOM[kind](rng, works)
        if position == 0 or rng.random() < 0.5:
            element["inflow"] = str(rng.choice(["a", "b"]))
        if works and position < len(kinds) - 1 and rng.random() < 0.25:
            element["diversion"] = _random_route(rng, position, len(kinds), works) | {"max_flow": rng.uniform(5, 40)}
        tables[kind][f"e{position}"] = element
    wetness = rng.choice([10, 40, 150])

    def flows():
        return {site: (rng.gamma(2, wetness / 2, steps + horizon) - 2).round(3).tolist() for site in "ab"}

    ensemble = {f"m{member}": flows() for member in range(members)}
    weights = dict(zip(ensemble, rng.uniform(0.2, 1, members).round(2).tolist(), strict=True))
    tables["penalties"] = {"overflow": 2e5, "flood": 3e4, "shortage": 5e3, "storage": 200.0, "spill": 0.1}
    before = {"a": [wetness], "b": [wetness]}
    step = str(rng.choice(["1d", "6h"]))
    return Draft(tables, ensemble, flows(), weights, before, steps, horizon, step)


def _random_route(rng, position, count, works):
    if position == count - 1:
        return {}
    delay = float(rng.choice([0, 0, 1, 2, *([0.5, 1.25] if works else [])]))
    route = {"to": f"e{rng.integers(position + 1, min(position + 3, count))}", "delay": delay}
    return route | ({"in_transit": rng.uniform(0, 80, int(np.ceil(delay))).tolist()} if delay else {})


def _some(rng, keys):
    return {key: value for key, value in keys.items() if rng.random() < 0.6}


def _random_lake(rng, works):
    capacity = rng.uniform(10, 100)
    values = np.sort(rng.uniform(10, 500, 3))[::-1]
    lake = {
        "capacity": capacity,
        "initial_storage": capacity * rng.uniform(0, 1),
        "water_value": [[capacity * share, value] for share, value in zip((0.3, 0.7, 1), values.tolist(), strict=True)],
    }
    lake |= _some(
        rng, {"min_storage": 0.2 * capacity, "max_storage": 0.85 * capacity, "max_release": rng.uniform(40, 300)}
    )
    if works and rng.random() < 0.5:
        lake |= {"initial_release": 30.0, "area": 20.0}
        lake |= _some(rng, {"max_rise": 25.0, "max_fall": 15.0, "withdrawal": 4.0, "evaporation": 6.0})
    return lake


def _random_plant(rng, works):
    plant = {"head": rng.uniform(10, 60), "efficiency": rng.uniform(0.8, 0.95), "max_flow": rng.uniform(30, 150)}
    return plant | _some(rng, {"max_power": rng.uniform(10, 60)})


def _random_point(rng, works):
    return _some(
        rng,
        {"min_flow": rng.uniform(5, 30), "flood_flow": rng.uniform(80, 250), **({"withdrawal": 3.0} if works else {})},
    )


_RANDOM = {"reservoirs": _random_lake, "plants": _random_plant, "points": _random_point}
