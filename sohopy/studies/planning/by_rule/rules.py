"""The rivals that make no plan: an operator's guide curve, and the risk curve of Ensemble Forecast Operations."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.forecasts.readings import as_known
from sohopy.series.ensemble import Ensemble, tally_warnings
from sohopy.simulation.situation import Situation
from sohopy.simulation.worth import Replay
from sohopy.studies.planning.by_rule.levers import Controls, Lever, Wishes
from sohopy.studies.planning.by_rule.trading import Trade, with_known_prices
from sohopy.studies.planning.planner import Planner
from sohopy.system.arrays import Floats
from sohopy.system.pricing.ranks import gravity_of
from sohopy.system.river.conditions import Conditions, with_periods_due
from sohopy.system.river.hydraulics import evaporation_rate
from sohopy.system.river.limits import Limit
from sohopy.system.river.long_steps import over_steps
from sohopy.system.river.river import River
from sohopy.system.river.state import State, local_inflows, steady_flows
from sohopy.valuation.ending import case_curves

_LAST_TOLERANCE = 0.5


class Rule(ABC):
    """Orders each of `times`, which are a season's steps or today's alone."""

    def __init__(self, case: Case, times: pd.DatetimeIndex) -> None:
        self._case, self._times, self._opening = case, times, np.zeros(0)

    def order(self, step: int, state: State, conditions: Conditions) -> Mapping[str, Floats]:
        self._opening = self._opening if step else state.storage
        return self.controls(
            step, state, conditions, self._opening, self._case.clock.decision(self._times[step])
        ).orders

    @abstractmethod
    def controls(self, step: int, state: State, by_tick: Conditions, opening: Floats, now: pd.Timestamp) -> Controls:
        """Set the step's orders from what is known `now`. The season began with the `opening` storages."""

    def warnings(self) -> list[str]:
        return []

    def _today(self, step: int, state: State, by_tick: Conditions, now: pd.Timestamp, inflows: Floats) -> Situation:
        """One step and its tail, with `inflows[element]`."""
        case, time = self._case, self._times[step]
        grid = case.clock.with_tail(case.clock.grid(time, 1), case.river.longest_tail)
        held = np.tile(inflows[:, np.newaxis], (1, 1, len(grid.sizes)))
        conditions = over_steps(case.river, with_known_prices(case, time, by_tick), grid)
        conditions = with_periods_due(case.river, as_known(case, conditions, time, now), state, 1, paced=True)
        curves = case_curves(case.economics.water_values, time)
        return Situation(case.river, case.economics, conditions, state, held, 1, np.ones(1), curves)


class GuideCurve(Rule):
    """Bring each lake to its guide in a day, if the last observed inflows hold. docs/baselines.md has the rule."""

    def controls(self, step: int, state: State, by_tick: Conditions, opening: Floats, now: pd.Timestamp) -> Controls:
        case = self._case
        seen = np.nan_to_num(case.observed.last_step(self._times[step], case.clock.step, case.river.sites))
        today = self._today(step, state, by_tick, now, local_inflows(case.river, seen[np.newaxis, np.newaxis])[0, :, 0])
        guide, top = _guide(today, opening), _tops(today)[:, 0]
        # The room above the guide saves spill, and half of it is kept for what the last inflows do not foretell.
        pool = np.where(np.isnan(_target(today)), (guide + top) / 2, guide)
        return _Operator(today, _in_a_day(today, guide), np.maximum(pool, _in_a_day(today, pool))).controls()


class RiskCurve(Rule):
    """The guide curve on the ensemble's mean, which spills only as the risk curve asks (Delaney et al., 2020)."""

    def __init__(self, planner: Planner, times: pd.DatetimeIndex) -> None:
        super().__init__(planner.case, times)
        self._planner, self._flawed = planner, list[Ensemble]()

    def controls(self, step: int, state: State, by_tick: Conditions, opening: Floats, now: pd.Timestamp) -> Controls:
        planner = self._planner
        tree = planner.tree(planner.ensemble_at(self._times[step], now), by_tick)
        if tree.ensemble.warnings:
            self._flawed.append(tree.ensemble.take([0]))
        ahead = planner.instance(tree, state, by_tick, now)
        today = self._today(step, state, by_tick, now, ahead.weights @ ahead.inflows[:, :, 0])
        tolerances = risk_tolerances(planner.strategy.risk_curve, max(self._case.clock.horizon_steps, ahead.steps))
        guide = _in_a_day(today, _guide(today, opening))
        return _Operator(today, guide, _tops(today)[:, 0], flood_releases(ahead, tolerances)).controls()

    def warnings(self) -> list[str]:
        return [*self._planner.warnings, *tally_warnings(self._flawed)]


def risk_tolerances(curve: bool | tuple[float, ...], horizon: int) -> Floats:
    """The accepted risk in each step. By default it rises evenly from none in the first."""
    if isinstance(curve, tuple):
        return np.array(curve)[np.minimum(np.arange(horizon), len(curve) - 1)]
    return np.linspace(0, _LAST_TOLERANCE, horizon)


def flood_releases(ahead: Situation, tolerances: Floats) -> Floats:
    """By element, the least steady release that leaves no more than each step's tolerance above the lake's top.

    Lakes upstream are taken to pass their inflows on.
    """
    steps, river = ahead.steps, ahead.river
    net = (ahead.inflows - ahead.conditions["withdrawal"])[:, :, :steps]
    arrivals = steady_flows(river, net.swapaxes(1, 2)).swapaxes(1, 2)
    volumes = ahead.grid.volumes[:steps]
    excess = ahead.state.storage[:, np.newaxis] + np.cumsum(arrivals * volumes, axis=2) - _tops(ahead)[:, :steps]
    to_release = [
        np.quantile(excess[:, :, t], max(1 - tolerances[t] - 1e-9, 0), 0, weights=ahead.weights, method="inverted_cdf")
        for t in range(steps)
        if tolerances[t] < 1
    ]
    spans = np.cumsum(volumes)[tolerances[:steps] < 1, np.newaxis]
    return np.asarray((np.reshape(to_release, (-1, len(river.elements))) / spans).max(axis=0, initial=0.0))


def _tops(situation: Situation) -> Floats:
    return np.asarray(np.fmin(situation.conditions.range_of("storage")[1], situation.river.capacities[:, np.newaxis]))


def _target(today: Situation) -> Floats:
    return today.conditions.range_of("storage", "horizon")[0][:, 0]


def _guide(today: Situation, opening: Floats) -> Floats:
    """Each lake's target, or else its opening storage within the limits of the day."""
    held = np.clip(opening, today.conditions.range_of("storage")[0][:, 0], _tops(today)[:, 0])
    return np.where(np.isnan(_target(today)), held, _target(today))


def _in_a_day(today: Situation, storage: Floats) -> Floats:
    """Where this step should end, to be at that storage a day from now."""
    start = today.state.storage
    return np.asarray(start + (storage - start) * min(today.grid.hours[0] / 24, 1.0))


@dataclass(frozen=True, eq=False)
class _Operator:
    """By element: the storage that is aimed at, the one above which water is spilled, and the least release."""

    today: Situation
    aim: Floats
    ceiling: Floats
    least: Floats | None = None

    @property
    def _river(self) -> River:
        return self.today.river

    @cached_property
    def _trade(self) -> Trade:
        return Trade.of(self.today)

    def controls(self) -> Controls:
        turns = list(self._turns())
        passed_on = steady_flows(self._river, self.today.inflows[0, :, 0]) * (self._river.capacities > 0)
        nothing = np.zeros_like(passed_on)
        asides = dict.fromkeys([*self._river.diversions, "withheld"], nothing)
        ranges = {"release": self._release_range(), **dict.fromkeys(asides, (nothing, nothing + np.inf))}
        ranges["pumped"] = nothing, self.today.conditions["max_flow"][:, 0]
        levers = list(dict.fromkeys(lever for lever, _ in turns))
        controls = Controls(self.today, levers, ranges, release=passed_on, pumped=self._trade.pumped, **asides)
        for lever, wishes in turns:
            controls.meet(lever, wishes | self._limits(lever))
        return controls

    def _turns(self) -> Iterator[tuple[Lever, Wishes]]:
        """From upstream down, each lever with its own wishes. The limits in its reach overrule them."""
        river = self._river
        yield from self._pump_turns()
        for name, element in river.elements.items():
            if name in river.reservoirs:
                yield self._release_turn(name)
            for carried, diversion in element.diversions.items():
                yield Lever(((carried, name),)), self._for_energy(name, diversion.to)
                plant = _largest_plant(river, diversion.to)
                for lake in (lake for lake in river.reservoirs if name in (lake, *river.below(lake, past_lakes=False))):
                    wishes = self._guided(lake) | _no_spill(river, plant) if plant else {}
                    yield Lever((("release", lake), (carried, name))), wishes | self._safe(lake)
                    yield self._release_turn(lake)
        for name in self.today.economics.yielding:
            yield Lever((("withheld", name),)), {}
            if name in river.reservoirs:
                yield Lever((("withheld", name), ("release", name))), {}
        yield from self._pump_turns()

    def _pump_turns(self) -> Iterator[tuple[Lever, Wishes]]:
        """The price sets a pump, so it has only limits to keep: before the lakes have their turns, and again after."""
        for name, pump in self._river.pumps.items():
            yield Lever((("pumped", name),), (pump.source, pump.to)), {}

    def _release_turn(self, lake: str) -> tuple[Lever, Wishes]:
        plant = _largest_plant(self._river, self._river.elements[lake].to)
        lever = Lever((("release", lake),), (self._trade.loops.get(lake, lake),))
        return lever, self._guided(lake) | _no_spill(self._river, plant) | self._safe(lake)

    def _guided(self, lake: str) -> Wishes:
        """A lake of pumped storage follows the price, and the one below it holds their joint storage on the guide."""
        rows, loops = self._river.rows, self._trade.loops
        if lake in loops:
            aim = 0.0 if lake in self._trade.selling else self._river.capacities[rows[lake]]
            return {"as the price asks": lambda run: _held(run, rows[lake]) - aim}
        joint = [rows[name] for name in (lake, *(upper for upper in loops if loops[upper] == lake))]
        return {"to follow its guide": lambda run: np.asarray(sum(_held(run, row) - self.aim[row] for row in joint))}

    def _safe(self, lake: str) -> Wishes:
        row = self._river.rows[lake]
        least = 0.0 if self.least is None else self.least[row]
        trades = lake in (*self._trade.loops, *self._trade.loops.values())
        ceiling = _tops(self.today)[row, 0] if trades else self.ceiling[row]
        return {
            "to keep room for a flood": lambda run: np.maximum(_held(run, row) - ceiling, 0.0),
            "as its risk curve asks": lambda run: np.maximum(least - run.trace["release"][:, row, :1], 0.0),
        }

    def _for_energy(self, name: str, other: str | None) -> Wishes:
        """Water takes the way on which it makes more energy, and the other where the first would spill it."""
        river, row = self._river, self._river.rows[name]
        main = river.elements[name].to
        by_main, by_other = (river.energy_equivalents[way] if way else 0.0 for way in (main, other))
        wishes: Wishes = {}
        if by_other > by_main:
            wishes = {"for more energy": lambda run: run.trace["outflow"][:, row, :1]}
        elif by_other:
            wishes = _no_spill(river, _largest_plant(river, main))
        return wishes | _no_spill(river, _largest_plant(river, other))

    def _limits(self, lever: Lever) -> Wishes:
        """The gravest last. A limit on where a plan ends binds no single step."""
        reach = lever.reach(self._river)
        return {
            limit: lambda run, limit=limit: run.breaches[limit]  # type: ignore[misc]
            for limit in sorted(self._river.soft_limits, key=self._gravity)[::-1]
            if limit.type.measure != "horizon" and any(name in reach for name, _, _ in limit.terms)
        }

    def _gravity(self, limit: Limit) -> tuple[int, float]:
        economics = self.today.economics
        return gravity_of(limit, economics.ranks, economics.rate_of(limit))

    def _release_range(self) -> tuple[Floats, Floats]:
        """No more than is stored above the lowest storage, since the inflow may fail. A release that is set stands."""
        today, river, conditions = self.today, self._river, self.today.conditions
        floor, storage = conditions.range_of("storage")[0][:, 0], today.state.storage
        spare = (storage - floor) / today.grid.volumes[0] - conditions["withdrawal"][:, 0]
        for name in river.having("evaporation"):
            row, area = river.rows[name], vars(river.elements[name])["area"]
            spare[row] -= max(evaporation_rate(conditions["evaporation"][row])[0] * area(storage[row]), 0.0)
        low, high = np.zeros_like(spare), np.where(floor > 0, np.maximum(spare, 0.0), np.inf)
        for limit in river.limits:
            exact = limit.type.quantity == "release" and not limit.type.kind and len(limit.type.sides) > 1
            if exact and not np.isnan(bound := conditions.bound(limit)[0]):
                low[limit.row] = high[limit.row] = bound
        return low, high


def _held(run: Replay, row: int) -> Floats:
    """The storage after the step, with all that found no room."""
    trace = run.trace
    no_room = (trace["overflow"] + trace["forced"])[:, row, :1] * trace.situation.grid.volumes[0]
    return np.asarray(trace["storage"][:, row, :1] + no_room)


def _largest_plant(river: River, first: str | None) -> str | None:
    """The plant of most power from an element on, before the next lake."""
    names = (first, *river.below(first, past_lakes=False)) if first and first not in river.reservoirs else ()
    plants = (name for name in names if name in river.plants)
    return max(plants, key=lambda name: river.rated_power[name] * river.full_flows[name], default=None)


def _no_spill(river: River, plant: str | None) -> Wishes:
    return {f"to spill nothing at {plant}": lambda run: run.trace["spill"][:, river.rows[plant]]} if plant else {}
