"""The state that a plan or a season starts from, and where each figure of it came from."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.errors import InputError, Problem, bad_argument, raise_any, suggest
from sohopy.forecasts.forecaster import prepare
from sohopy.sentences import argument, joined, sentence
from sohopy.series.gaps import gap_problems
from sohopy.system.arrays import Floats
from sohopy.system.casefile.strategy import Strategy
from sohopy.system.checks.river import level_fault
from sohopy.system.river.elements import Reservoir, Units
from sohopy.system.river.named_limits import NamedLimit
from sohopy.system.river.river import Reach, River
from sohopy.system.river.state import State, local_inflows, steady_flows
from sohopy.system.time.clock import steps_from, time_label
from sohopy.system.units import MOST_STORAGE

_MOST_NAMED = 4
# By plant: how many units run, or how many of each kind.
Running = Mapping[str, int | Sequence[int]]


@dataclass(frozen=True, eq=False)
class Opening:
    """`sources` says, for each reservoir, where its storage came from."""

    state: State
    sources: Mapping[str, str]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Today:
    """What the caller knows of the start: of each reservoir in hm3 or m, each limit over a period, and the units."""

    storage: Mapping[str, float] | None = None
    level: Mapping[str, float] | None = None
    used: Mapping[str, float] | None = None
    running: Running | None = None


def opening_at(case: Case, time: pd.Timestamp, today: Today | None = None) -> Opening:
    """The state at `time`: what is given for `today`, and for the rest what the case says or had observed by then."""
    today = today or Today()
    river, reader = case.river, _Reader(case, time, today.storage or {}, today.level or {}, today.used or {})
    raise_any([*_running_faults(river, today.running or {})])
    reader.check_given()
    state = State(np.zeros(len(river.elements)), {}, np.zeros((len(river.reaches), river.longest_span)))
    routed = {}
    for reach in (reach for reach in river.reaches if reach.span or reach.routing):
        earlier = reader.in_transit(reach)
        state.travelling[reach.number, : reach.span] = earlier[::-1][: reach.span]
        if reach.routing:
            routed[reach.number] = np.full(reach.routing.parts + 1, earlier[0])
    for name, lake in river.reservoirs.items():
        state.storage[river.rows[name]] = reader.storage(name, lake)
    last: dict[str, Floats] = defaultdict(lambda: np.full(len(river.elements), np.nan))
    for name in river.reservoirs:
        last["release"][river.rows[name]] = _release_if_known(case, time, name)
    for name, quantity in river.remembered:
        last[quantity][river.rows[name]] = reader.last_flow(name, quantity)
    used = {name: reader.used(name, limit) for name, limit in river.named_limits.items() if limit.over}
    for plant, groups in river.units_of.items():
        given = (today.running or {}).get(plant)
        last["running"][[river.rows[name] for name in groups]] = reader.running(plant) if given is None else given
    raise_any(reader.problems)
    return Opening(replace(state, last=dict(last), used=used, routed=routed), reader.sources, reader.all_warnings())


def _running_faults(river: River, running: Running) -> Iterator[Problem]:
    for plant, given in running.items():
        if plant not in river.units_of:
            yield bad_argument("running", f'there is no plant "{plant}" with units. {suggest(plant, river.units_of)}')
            continue
        counts, installed = np.atleast_1d(given), [group.installed for group in river.units_of[plant].values()]
        if len(counts) != len(installed) or any(
            n not in range(most + 1) for n, most in zip(counts, installed, strict=True)
        ):
            each = " for each kind of unit, in the case's order" if len(installed) > 1 else ""
            message = f"give a whole number{each}, from 0 up to {','.join(map(str, installed))}."
            yield bad_argument("running", message, plant)


def _release_if_known(case: Case, time: pd.Timestamp, lake: str) -> float:
    """Steadiness starts from the last release too. It only steers, so a release that is not known is no fault."""
    return _Reader(case, time, {}, {}, {}).last_flow(lake, "release")


@dataclass
class _Reader:
    """Looks up each figure, and notes what it assumed and what it missed."""

    case: Case
    time: pd.Timestamp
    storages: Mapping[str, float]
    levels: Mapping[str, float]
    totals: Mapping[str, float]
    sources: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    stale: dict[str, str] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)

    def check_given(self) -> None:
        lakes = self.case.river.reservoirs
        for what, given in (("storage", self.storages), ("level", self.levels)):
            for name in (name for name in given if name not in lakes):
                self.problems.append(bad_argument(what, f'there is no reservoir "{name}". {suggest(name, lakes)}'))
        for name, storage in self.storages.items():
            if fault := _storage_fault(storage, lakes[name].capacity if name in lakes else np.inf):
                self.problems.append(bad_argument("storage", fault, name))
            if name in self.levels:
                message = "the storage and the level say the same. Give one of them."
                self.problems.append(bad_argument(("storage", "level"), message, name))
        adding_up = [name for name, limit in self.case.river.named_limits.items() if limit.over]
        for name, total in self.totals.items():
            if name not in adding_up:
                message = f'there is no limit "{name}" over a period. {suggest(name, adding_up)}'
                self.problems.append(bad_argument("used", message))
            elif not np.isfinite(total):
                self.problems.append(bad_argument("used", f"a total must be a finite number (found {total:g}).", name))

    def storage(self, name: str, lake: Reservoir) -> float:
        if name in self.storages:
            storage, self.sources[name] = self.storages[name], "given"
        elif name in self.levels:
            storage, self.sources[name] = (
                self._at_level(lake, self.levels[name], bad_argument("level", "", name)),
                "given",
            )
        else:
            storage = self._opening_storage(name, lake)
        if storage > lake.capacity:
            text = (
                "{} starts at {:g hm3} on {}, above its capacity of {:g hm3}. The excess overflows in the first step."
            )
            self.warnings.append(sentence(text, name, storage, time_label(self.time), lake.capacity))
        return float(storage)

    def _opening_storage(self, name: str, lake: Reservoir) -> float:
        what, unit = ("storage", "HM3") if lake.initial_level is None else ("level", "M")
        place, value = f"reservoirs.{name}.initial_{what}", getattr(lake, f"initial_{what}")
        option = argument(what, unit, of=name)
        if isinstance(value, str):
            self.sources[name] = f'observed series "{value}"'
            why = f"where {name} starts. Fill it, or give today's {what} with " + option + "."
            value = self._observed(value, pd.DatetimeIndex([self.time]), why, 0.0 if what == "storage" else -np.inf)[0]
        else:
            self.sources[name] = f"the case's initial_{what}"
            self.stale[place] = option
        if what == "storage" or np.isnan(value):
            return float(value)
        return self._at_level(lake, value, Problem(self.case.path.name, f"{place}, on {time_label(self.time)}", ""))

    def _at_level(self, lake: Reservoir, level: float, where: Problem) -> float:
        if (fault := level_fault(lake.level_curve, level)) or lake.level_curve is None:
            self.problems.append(replace(where, message=fault or ""))
            return np.nan
        return float(lake.level_curve.inverse()(level))

    def used(self, name: str, limit: NamedLimit) -> float:
        """The total so far of the period under way."""
        place, option = f"limits.{name}.used", argument("used", limit.unit.upper() or "TOTAL", of=name)
        assert limit.over is not None
        starts, ends = limit.over.around(self.time, self.time, self.case.clock)
        began = starts[(starts <= self.time) & (self.time < ends)]
        if began.empty:
            if self.totals.get(name):
                self.warnings.append(f"No period of {name} is under way, so what was given as used does not count.")
            return 0.0
        if name in self.totals:
            return float(self.totals[name])
        if isinstance(limit.used, str):
            why = f"where {place} needs it. Fill it, or give the total so far with " + option + "."
            return float(self._observed(limit.used, pd.DatetimeIndex([self.time]), why, -np.inf)[0])
        if limit.used is None and began[0] < self.time:
            self.warnings.append(
                f"The period of {name} began on {time_label(began[0])}, but nothing counts as used before "
                f"{time_label(self.time)}. Give the total so far as {place}, or for one plan with " + option + "."
            )
        elif limit.used is not None:
            self.stale[place] = option
        return limit.used or 0.0

    def in_transit(self, reach: Reach) -> Floats:
        """By tick, oldest first."""
        element = self.case.river.elements[reach.source]
        given = element.routes[reach.carries].in_transit
        place = f"{self.case.spec.place_of(reach.source)}.{element.prefix_of(reach.carries)}in_transit"
        span = max(reach.span, 1)
        ticks = self.case.clock.ticks_from(self.time - span * self.case.clock.tick, span)
        if isinstance(given, str):
            return self._observed(given, ticks, f"where {place} needs it. Fill it.")
        if given is not None:
            self.stale[place] = ""
            return np.array(given)[np.maximum(steps_from(self.time, ticks, self.case.clock.step), -len(given))]
        inflows, basis = (
            (None, f"nothing being {reach.carries.partition('_')[0]}") if reach.diverted else self._latest_inflows()
        )
        flow = 0.0 if inflows is None else steady_flows(self.case.river, inflows)[self.case.river.rows[reach.source]]
        text = "{} is not given, so a steady flow of {:m3/s} is assumed before {} ({}). "
        remedy = "Give the flows that were on their way."
        self.warnings.append(sentence(text + remedy, place, flow, time_label(self.time), basis))
        return np.full(span, flow)

    def last_flow(self, name: str, quantity: str) -> float:
        """The flow in the step before the first, from the key `initial_QUANTITY` or from what else is known of it."""
        river, before = self.case.river, self._last_step()
        element, key = river.elements[name], f"initial_{quantity}"
        place, given = f"{self.case.spec.place_of(name)}.{key}", getattr(element, key, None)
        if isinstance(given, str):
            return float(self._observed(given, before, f"where {place} needs it. Fill it.").mean())
        if given is not None:
            self.stale[place] = ""
            return float(given)
        recorded = self.case.observed.at(before, [getattr(element, f"recorded_{quantity}", None) or ""]).mean()
        if quantity == "inflow":
            recorded = self.case.observed.last_step(self.time, self.case.clock.step, [element.inflow or ""])[0]
        elif np.isnan(recorded) and quantity in ("release", "flow") and element.in_transit and len(element.routes) == 1:
            recorded = self.in_transit(next(reach for reach in river.reaches if reach.source == name))[-1]
        if np.isnan(recorded) and (name, quantity) in river.read_by_tables:
            remedy = f"Give {place}." if key in vars(element) else "The later steps keep it in full."
            self.warnings.append(
                f"The last {quantity} of {name} is not known, so a table that goes by it holds the first step only "
                f"to its loosest row. {remedy}"
            )
        elif np.isnan(recorded):
            self.warnings.append(
                f"{place} is not given, so the ramp limits do not bind the first step. Give the last {quantity}."
            )
        return float(recorded)

    def running(self, plant: str) -> list[float]:
        """How many units of each kind ran in the step before the first."""
        groups = self.case.river.units_of[plant]
        option = argument("running", ",".join("N" * len(groups)), of=plant)
        return [self._running(f"plants.{name}.running", group.kind, option) for name, group in groups.items()]

    def _running(self, place: str, kind: Units, option: str) -> float:
        if isinstance(given := kind.running, str):
            why = f"where {place} needs it. Fill it, or give the units that run with " + option + "."
            return float(np.rint(self._observed(given, self._last_step()[-1:], why)[0]))
        if kind.start_cost and given is None:
            self.warnings.append(
                f"{place} is not given, so those units are taken to stand still. Give how many run there, or for one "
                "plan with " + option + "."
            )
        elif kind.start_cost:
            self.stale[place] = option
        return given or 0.0

    def _last_step(self) -> pd.DatetimeIndex:
        """The ticks of the step before the start."""
        clock = self.case.clock
        return pd.date_range(self.time - clock.step, self.time, freq=clock.tick)[:-1]

    def _observed(self, series: str, times: pd.DatetimeIndex, why: str, least: float = 0.0) -> Floats:
        self.problems += gap_problems(self.case.observed, [series], times, why)
        return np.maximum(self.case.observed.at(times, [series])[:, 0], least)

    def all_warnings(self) -> tuple[str, ...]:
        """Begin with one warning for all the figures that the case gives as numbers, if they are for another day."""
        seasons = self.case.clock.seasons
        if not self.stale or not seasons or any(season.first == self.time for season in seasons):
            return tuple(self.warnings)
        places = sorted(self.stale, key=lambda place: not self.stale[place])[:_MOST_NAMED]
        more = f" and {len(self.stale) - _MOST_NAMED} more" if len(self.stale) > _MOST_NAMED else ""
        arguments = joined(dict.fromkeys(self.stale[place] for place in places))
        give = "Give that day's figures with " + arguments if arguments else "Update the case"
        stale = (
            f"This run starts on {time_label(self.time)}, but from the season's opening "
            f"{'numbers' if len(places) > 1 else 'number'} ({', '.join(places)}{more}). "
            + give
            + ", or name an observed series."
        )
        return (stale, *self.warnings)

    def _latest_inflows(self) -> tuple[Floats | None, str]:
        """The local inflows as best they were known at the start, without the flow of the first step itself."""
        case = self.case
        flows = case.observed.last_step(self.time, case.clock.step, case.river.sites)
        if np.isfinite(flows).all():
            return local_inflows(case.river, flows[np.newaxis, np.newaxis])[0, :, 0], "from the last observed inflows"
        for name in case.real_forecasts:
            try:
                forecaster = prepare(
                    Strategy(forecast=name), case.forecasts, case.observed, case.river.sites, case.clock, self.time
                )
                mean = forecaster.ensemble_at(self.time).mean().flows
            except InputError:
                continue
            return local_inflows(case.river, mean)[0, :, 0], f'from the forecast "{name}"'
        return None, "no earlier inflow being known"


def _storage_fault(storage: float, capacity: float) -> str:
    if storage < 0:
        return f"a storage cannot be negative (found {storage:g}). Give zero or more."
    if not storage < max(MOST_STORAGE, 2 * capacity):
        return sentence("no reservoir holds {:g hm3}. Check the figure and its unit.", storage)
    return ""
