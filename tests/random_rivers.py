"""Random rivers that draw every key of every element. `test_works_agree.py` fails if a key is never drawn."""

import os

import numpy as np
import pandas as pd
from rivers import PENALTIES, START, Draft

from sohopy.system.time.clock import parse_step

STEPS = {"15min": 0.25, "1h": 1.0, "6h": 6.0, "1d": 24.0}
LONG_STEPS = {"7d": 168.0, "1mo": 730.5}
# The share of the rivers that have machines. SOHOPY_MACHINES=1 gives them to all.
MACHINES = float(os.environ.get("SOHOPY_MACHINES", 0.35))
# Each lasts for about twelve of its first steps.
HORIZONS = (
    [[2, "1h"], [2, "2h"], [1, "6h"]],
    [[3, "7d"]],
    [[1, "6h"], [1, "18h"], [2, "1d"]],
    [[4, "1mo"]],
    [[3, "1d"], [2, "7d"]],
    [[2, "7d"], [1, "10d"], [2, "1mo"]],
)


def any_river(seed, *, curves=True, penalties=None, members=1, steps=6, step=None):
    """A network whose horizon is its season, with prices that swing and go negative.

    Lakes are sized to the step, so that they fill and run dry within it. Without `curves` the river is linear.
    """
    rng = np.random.default_rng([seed, 7])
    drawn = str(rng.choice(list(STEPS)))
    step = step or drawn
    draw = _Draw(rng, step, steps, curves)
    kinds = ["reservoirs", *rng.choice(["reservoirs", "plants", "points"], rng.integers(1, 5)), "plants", "points"]
    tables = {"reservoirs": {}, "plants": {}, "points": {}}
    for position, kind in enumerate(kinds):
        element = draw.route(position, len(kinds)) | getattr(draw, kind)(tables)
        if position == 0 or draw.chance(0.5):
            element["inflow"] = str(rng.choice(["a", "b"]))
        if position < len(kinds) - 1 and draw.chance(0.25):
            element["diversion"] = draw.route(position, len(kinds)) | draw.some(max_flow=rng.uniform(5, 40))
        tables[kind][f"e{position}"] = element | ({"display_name": f"Site {position}"} if seed % 4 == 3 else {})
    _Dams(np.random.default_rng([seed, 14]), step, steps, curves).add_to(tables, priced=penalties != {})
    wetness = rng.choice([10, 40, 150])

    def flows():
        return {site: (rng.gamma(2, wetness / 2, steps) - 4).round(3).tolist() for site in "ab"}

    ensemble = {f"m{member}": flows() for member in range(members)}
    weights = dict(zip(ensemble, rng.uniform(0.2, 1, members).round(2).tolist(), strict=True))
    tables["price"] = draw.dated(-0.3, 2.0)
    tables["penalties"] = PENALTIES | {"spill": 0.1, "ramp": 900.0, "target": 300.0} if penalties is None else penalties
    observed = ensemble["m0"] | {"recorded": [20.0] * steps}
    before = {"a": [wetness], "b": [wetness], "recorded": [20.0]}
    _Spillways(np.random.default_rng([seed, 141]), step, steps, curves).add_to(tables, priced=penalties != {})
    if (power := _Power(np.random.default_rng([seed, 15]), step, steps, curves)).chance(MACHINES):
        power.add_to(tables, [observed, *ensemble.values()], before)
        _RunTimes(np.random.default_rng([seed, 28]), step, steps, curves).add_to(tables)
    return Draft(tables, ensemble, observed, weights, before, steps, steps, step)


def long_river(seed, **options):
    """Any river, with a season of three steps that last weeks or months, or whose plans have steps that lengthen."""
    horizon = HORIZONS[seed % len(HORIZONS)]
    return any_river(seed, steps=12, step=horizon[0][1], **options).but(steps=3, horizon=horizon)


class _Draw:
    def __init__(self, rng, step, steps, curves):
        self.rng, self.curves, self.volume = rng, curves, (STEPS | LONG_STEPS)[step] * 0.0036
        self.times = pd.date_range(START, periods=steps, freq=parse_step(step))

    def chance(self, probability):
        return self.rng.random() < probability

    def some(self, probability=0.6, /, **keys):
        return {key: value for key, value in keys.items() if self.chance(probability)}

    def dated(self, low, high):
        """One number, or one for each step."""
        if self.chance(0.5) and low >= 0:
            return self.rng.uniform(low, high)
        return {time.isoformat(): self.rng.uniform(low, high) for time in self.times}

    def route(self, position, count):
        if position == count - 1:
            return {}
        delay = float(self.rng.choice([0, 0, 0, 1, 2, 0.5, 1.25]))
        route = {"to": f"e{self.rng.integers(position + 1, min(position + 3, count))}", "delay": delay}
        return route | ({"in_transit": self.rng.uniform(0, 80, int(np.ceil(delay))).tolist()} if delay else {})

    def reservoirs(self, tables):
        rng = self.rng
        top = self.volume * rng.uniform(100, 1000)
        values = np.sort(rng.uniform(10, 300, 3))[::-1].tolist()
        lake = {
            "capacity": top,
            "initial_storage": top * rng.choice([0.02, rng.uniform(0, 1), 0.98]),
            "water_value": [[top * share, value] for share, value in zip((0.3, 0.7, 1), values, strict=True)],
            "level_curve": [[0, 80], [0.3 * top, 92], [top, 100]],
            **self.some(max_release=self.dated(40, 300), recorded_release="recorded"),
        }
        as_levels = self.chance(0.3)
        limits = {"min": 88, "max": 98} if as_levels else {"min": 0.2 * top, "max": 0.85 * top}
        limits = self.some(**limits) | self.some(0.2, target=95 if as_levels else 0.5 * top)
        lake |= {f"{side}_{'level' if as_levels else 'storage'}": bound for side, bound in limits.items()}
        lake |= self.some(0.3, max_rise=self.dated(10, 40), max_fall=self.dated(10, 40), withdrawal=self.dated(2, 20))
        lake |= self.some(initial_release=30.0) | self.some(0.1, fixed_release={self.times[1].isoformat(): 25.0})
        if self.chance(0.3):
            area = [[0, 20], [top, 60]] if self.curves and self.chance(0.5) else 40.0
            lake |= {"evaporation": self.dated(2, 8), "area": area}
        if self.curves:
            lake |= self.some(0.4, outlet_curve=[[0, 0], [0.2 * top, 70], [0.8 * top, 100], [top, 400]])
        return lake

    def plants(self, tables):
        rng = self.rng
        plant = {"head": rng.uniform(10, 60), "efficiency": rng.uniform(0.8, 0.95), "max_flow": self.dated(30, 150)}
        if self.curves and self.chance(0.6):
            plant["forebay"] = str(rng.choice(list(tables["reservoirs"]))) if self.chance(0.6) else 100.0
            plant["tailwater"] = [[0, 78 - plant["head"]], [500, 82 - plant["head"]]]
        if self.curves:
            plant |= self.some(0.4, efficiency=[[0, 0.7], [100, 0.93], [150, 0.88]])
        return plant | self.some(0.4, max_power=self.dated(10, 60))

    def points(self, tables):
        limits = self.some(min_flow=self.dated(5, 30), flood_flow=self.dated(60, 200))
        return limits | self.some(0.3, withdrawal=self.dated(2, 10))


class _Dams(_Draw):
    """Adds keys to a river from a stream of its own, so that the rest of each seed's river stays as it is."""

    def add_to(self, tables, priced):
        self.priced = priced
        for kind in ("reservoirs", "plants", "points"):
            for element in tables[kind].values():
                getattr(self, f"add_to_{kind}")(element, tables)
                for route in (element, element.get("diversion", {})):
                    self.add_to_route(route)
        tables["limits"] = {f"rule{k}": self.limit(tables) for k in range(2) if self.chance(0.35)}

    def limit(self, tables):
        """A licence, a quota, a share of the inflow that must pass, or a sum over all lakes."""
        rng, lakes, steps = self.rng, tables["reservoirs"], len(self.times)
        flows = [*(f"{lake}.release_m3s" for lake in lakes), *(f"{point}.flow_m3s" for point in tables["points"])]
        span = [self.times[1].to_pydatetime(), self.times[-2].to_pydatetime()]
        total = {
            "sum": {str(rng.choice(flows)): 1.0},
            "over": [span, "day", "week", ["01-01", "01-04"]][rng.integers(4)],
        }
        capacity = sum(lake["capacity"] for lake in lakes.values())
        kinds = [
            total | {"max": self.volume * steps * rng.uniform(20, 80)} | self.some(used=5 * self.volume),
            total | {"min": self.volume * steps * rng.uniform(2, 20), "max": self.volume * steps * 300},
            {"sum": {"e0.release_m3s": 1.0, "e0.inflow_m3s": -rng.uniform(0.1, 0.6)}, "min": 0.0},
            {"sum": {f"{lake}.storage_hm3": 1.0 for lake in lakes}, "max": self.dated(0.5 * capacity, capacity)},
        ]
        return kinds[rng.integers(len(kinds))] | (self.some(penalty=40.0) if self.priced else {})

    def add_to_route(self, route):
        """The longest reach has to be cut in two."""
        if "to" in route and self.chance(0.15):
            steps, x = [(0.8, 0.1), (1.5, 0.0), (2.0, 0.4)][self.rng.integers(3)]
            route["muskingum"] = {"k": f"{steps * self.volume / 0.0036:.4f}h", "x": x}
            route.setdefault("in_transit", [self.rng.uniform(0, 80)])

    def add_to_reservoirs(self, lake, tables):
        if rates := self.some(0.2, max_level_rise=self.dated(0.2, 2), max_level_fall=self.dated(0.2, 2)):
            lake |= rates | ({} if self.curves else {"level_curve": [[0, 80], [lake["capacity"], 100]]})
        if self.chance(0.2):
            lake["initial_level"] = float(np.interp(lake.pop("initial_storage"), *np.transpose(lake["level_curve"])))

    def add_to_plants(self, plant, tables):
        if plant.get("forebay") == 100.0 and self.chance(0.7):
            plant |= {"forebay": 90 + plant["head"], "tailwater": str(self.rng.choice(list(tables["reservoirs"])))}

    def add_to_points(self, point, tables):
        point |= self.some(0.2, max_rise=self.dated(10, 60), max_fall=self.dated(10, 60)) | self.some(initial_flow=40.0)
        if "flood_flow" in point:
            point |= self.some(0.4, flood_stages=[[200.0, 1.5], [260.0, 2.2]])


class _Spillways(_Dams):
    """Crests, gates, further ways out of an element, and priorities, from one more stream."""

    def add_to(self, tables, priced):
        elements = {name: each for kind in ("reservoirs", "plants", "points") for name, each in tables[kind].items()}
        for position in range(len(elements)):
            element, spills = elements[f"e{position}"], f"e{position}" not in tables["points"]
            if "diversion" in element and self.chance(0.5):
                second = self.way(position, len(elements)) | self.some(max_flow=self.dated(5, 40))
                element["diversion"] = [element["diversion"], second]
            if spills and self.chance(0.2):
                way = self.way(position, len(elements))
                element["spill_to"] = way["to"] if self.chance(0.5) else way
        for lake in tables["reservoirs"].values():
            lake |= self.some(0.25, spillway_curve=self.crest(lake["capacity"]), release_when_full=True)
        keys = ("min_flow", "withdrawal")
        supplies = [f"{name}.{key}" for name, element in elements.items() for key in keys if key in element]
        chosen = self.rng.permutation(supplies).tolist()[: self.rng.integers(4)]
        if priced:
            tables["penalties"] = tables["penalties"] | {name: self.rng.uniform(500, 1900) for name in chosen}
        elif chosen:
            tables["penalties"] = {"order": chosen}

    def way(self, position, count):
        route = self.route(position, count)
        self.add_to_route(route)
        return route

    def crest(self, top):
        """It bends upwards like a weir, downwards like an orifice, or both."""
        flows = [[100, 300], [150, 200], [20, 400], [0, 120]][self.rng.integers(4)]
        return [[self.rng.uniform(0.3, 0.7) * top, 0], [0.85 * top, flows[0]], [top, flows[1]]]


class _Power(_Draw):
    """Units, pumps, prices of their own, and limits on power, from one more stream."""

    def add_to(self, tables, futures, before):
        lakes, plants = list(tables["reservoirs"]), tables["plants"]
        for plant in plants.values():
            if self.chance(0.5):
                plant["units"] = [self.units(plant, f"kind{k}") for k in range(self.rng.integers(1, 3))]
            plant |= self.some(0.25, price="spot" if self.chance(0.5) else self.dated(-0.3, 2.0))
        if any(plant.get("price") == "spot" for plant in plants.values()):
            spots = self.rng.uniform(-0.3, 2.0, (len(futures) - 1, len(self.times))).round(3).tolist()
            for future, spot in zip(futures, [spots[0], *spots], strict=True):
                future["spot"] = spot
            before["spot"] = [1.0]
        if len(lakes) > 1 and self.chance(0.7):
            upper, lower = sorted(self.rng.choice(lakes, 2, replace=False).tolist())
            head = 10 + sum(plant["head"] for plant in plants.values())
            pump = {"from": lower, "to": upper, "head": head, "efficiency": 0.9, "max_flow": self.dated(20, 80)}
            tables["pumps"] = {"pump": pump | self.some(0.3, price=self.dated(-0.3, 1.0))}
        if self.chance(0.6):
            tables["limits"]["duty"] = self.duty(list(plants))

    def units(self, plant, name):
        most = self.rng.uniform(20, 60)
        outage = {time.isoformat(): int(self.rng.integers(3)) for time in self.times[1::2]}
        kind = {"count": {self.times[0].isoformat(): 2} | outage if self.chance(0.3) else int(self.rng.integers(1, 4))}
        kind |= {"max_flow": most, "running": int(self.rng.integers(2))}
        kind |= self.some(0.8, name=name, min_flow=most * self.rng.uniform(0.2, 0.8))
        kind |= self.some(start_cost=self.volume * plant["head"] * self.rng.uniform(5, 100))
        if isinstance(plant["efficiency"], list) or self.chance(0.5):
            curve = [[0, 0.7], [0.7 * most, 0.93], [most, 0.88]]
            kind["efficiency"] = curve if self.curves and self.chance(0.5) else self.rng.uniform(0.8, 0.95)
        return kind

    def duty(self, plants):
        """A load, a line that carries only so much, firm energy, or a reserve."""
        power = {"sum": {f"{plant}.power_mw": 1.0 for plant in plants}}
        firm = {"over": [self.times[0].to_pydatetime(), self.times[-1].to_pydatetime()]}
        kinds = [
            power | {"min": self.dated(1, 15)},
            power | {"max": self.dated(5, 30)},
            power | firm | {"min": self.volume / 0.0036 * len(self.times) * self.rng.uniform(1, 15)},
            {"sum": {f"{plant}.reserve_mw": 1.0 for plant in plants}, "min": self.dated(1, 10)},
        ]
        return kinds[self.rng.integers(len(kinds))]


class _RunTimes(_Draw):
    """Least times of up to three steps and a part, from one more stream."""

    def add_to(self, tables):
        for kind in (kind for plant in tables["plants"].values() for kind in plant.get("units", ())):
            kind |= self.some(0.5, min_up=self.length(), min_down=self.length())

    def length(self):
        minutes = round(self.rng.choice([1, 2, 2.5, 3]) * self.volume / 0.0036 * 60)
        return f"{minutes}min" if minutes < 10_000 else f"{minutes // 60}h"
