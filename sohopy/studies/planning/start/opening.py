"""The state that a plan or a season starts from, and where each figure of it came from.

A figure is the caller's, or else a gauge's, or else what the simulator makes of the record. A number in the case file
is a season's opening, so on other days it serves only where the record does not.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.errors import InputError, Problem, raise_any
from sohopy.forecasts.readings import unread_series
from sohopy.sentences import argument, joined, sentence
from sohopy.studies.planning.start.given import Logged, Today, runs_of_kind
from sohopy.studies.planning.start.history import gauges_behind
from sohopy.studies.planning.start.record import Gauge, Record
from sohopy.studies.planning.start.sources import Sources
from sohopy.studies.planning.start.storages import LakeGauge
from sohopy.system.arrays import Floats
from sohopy.system.checks.river import level_fault
from sohopy.system.river.reaches import Reach
from sohopy.system.river.state import State, Switches, local_inflows, steady_flows
from sohopy.system.time.clock import HOUR, steps_from, time_in_words, time_label

_MOST_NAMED = 4


@dataclass(frozen=True)
class Reading:
    """Where one figure of the start came from. `read_at` is when its gauges last spoke, if it has any."""

    element: str
    quantity: str
    source: str
    read_at: pd.Timestamp | None = None
    estimated: bool = False

    def as_dict(self, now: pd.Timestamp) -> dict[str, Any]:
        when = self.read_at
        return {**vars(self), "read_at": when and time_label(when), "age_hours": when and (now - when) / HOUR}


@dataclass(frozen=True, eq=False)
class Opening:
    state: State
    readings: tuple[Reading, ...]
    warnings: tuple[str, ...]


def opening_at(
    case: Case, time: pd.Timestamp, today: Today | None = None, logged: Logged | None = None, *, judged: bool = False
) -> Opening:
    """Find the state at `time`. If `judged`, a storage that the recorded flows cannot explain is refused."""
    today, river, logged = today or Today(), case.river, logged or {}
    raise_any(today.faults(river))
    reader = _Reader(Sources(Record(case, time, logged), lambda: season_opening(case, time, logged)), today)
    storage = np.array([reader.storage(name, judged) if name in river.reservoirs else 0.0 for name in river.elements])
    travelling = np.zeros((len(river.reaches), river.longest_span))
    routed: dict[int, Floats] = {}
    for reach in (reach for reach in river.reaches if reach.span or reach.routing):
        travelling[reach.number, : reach.span], along = reader.reach(reach)
        routed |= {reach.number: along} if reach.routing else {}
    last: dict[str, Floats] = defaultdict(lambda: np.full(len(river.elements), np.nan))
    for name, quantity in dict.fromkeys([*((lake, "release") for lake in river.reservoirs), *river.remembered]):
        last[quantity][river.rows[name]] = reader.last_flow(name, quantity)
    for name in river.unit_groups:
        last["running"][river.rows[name]] = reader.running(name)
    used = {name: reader.used(name) for name, limit in river.named_limits.items() if limit.over}
    raise_any([*reader.problems, *unread_series(case, time)])
    state = State(storage, dict(last), travelling, used, routed, reader.switches)
    return Opening(state, (*reader.readings, *reader.inflows()), reader.all_warnings())


def season_opening(case: Case, time: pd.Timestamp, logged: Logged) -> State | None:
    """The state with which the season that holds `time` began, if the files give it."""
    season = case.clock.season_of(time)
    try:
        return opening_at(case, season.first, logged=logged).state if season else None
    except InputError:
        return None


@dataclass
class _Reader:
    """Finds each figure, and notes where it came from, what was assumed and what is missing."""

    past: Sources
    today: Today
    readings: list[Reading] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    stale: dict[str, str] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    switches: dict[str, Switches] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.record = self.past.record
        self.case, self.time = self.record.case, self.record.time

    def storage(self, name: str, judged: bool) -> float:
        river, gauge = self.case.river, self.past.lakes[name]
        storages, levels = self.today.storage or {}, self.today.level or {}
        if name in storages or name in levels:
            self.readings.append(Reading(name, "storage", "given"))
            storage = storages[name] if name in storages else float(river.level_curves[name].inverse()(levels[name]))
        elif gauge.number is None:
            storage = self._gauged_storage(gauge, judged)
        else:
            self._number(name, "storage", f"reservoirs.{name}.initial_{gauge.quantity}", gauge.option)
            storage = gauge.number
        if storage > gauge.lake.capacity:
            text = (
                "{} starts at {:g hm3} on {}, above its capacity of {:g hm3}. The excess overflows in the first step."
            )
            self.warnings.append(sentence(text, name, storage, time_label(self.time), gauge.lake.capacity))
        return float(storage)

    def _gauged_storage(self, gauge: LakeGauge, judged: bool) -> float:
        name, at = gauge.name, gauge.latest[-1] if gauge.is_late else self.time
        if at not in gauge.rows.index:
            why = f"where {name} starts. Fill it, or give today's {gauge.quantity} with " + gauge.option + "."
            return self._missing(gauge.series, self.time, why)
        row: dict[Hashable, Any] = gauge.rows.loc[[at]].to_dict("records")[0]
        source = "the logbook" if at in gauge.by_hand else f'observed series "{gauge.series}"'
        if gauge.quantity == "level" and (fault := level_fault(gauge.lake.level_curve, row["value"])):
            place = f"reservoirs.{name}.initial_level, on {time_label(at)}"
            self.problems.append(Problem(self.case.path.name, place, fault))
        elif judged and gauge.can_be_judged:
            self.problems += filter(None, [gauge.unexplained(self.past.history)])
        if not gauge.is_late:
            self.readings.append(Reading(name, "storage", source, row["read_at"]))
            return float(row["storage"])
        self.readings.append(Reading(name, "storage", f"{source}, carried forward", row["read_at"], estimated=True))
        storage = self.past.history.storage_before(name, self.time)
        text = "{} has no reading for {}, so its {:hm3} of {} was carried forward to {:hm3}, on {}. "
        text += "If you know better, give {}."
        basis = "the flows since" if gauge.has_balance else "flows that are partly assumed, since not all are recorded"
        dates = time_in_words(self.time), time_in_words(at)
        self.warnings.append(sentence(text, name, dates[0], row["storage"], dates[1], storage, basis, gauge.option))
        self.warnings += self._gaps(gauge.flows, at)
        return storage

    def reach(self, reach: Reach) -> tuple[Floats, Floats]:
        """What entered it in each tick of its delay, newest first, and the flows along it if it is routed."""
        element, way = self.case.river.elements[reach.source], (reach.carries, reach.source)
        given, clock = element.routes[reach.carries].in_transit, self.case.clock
        place = f"{self.case.spec.place_of(reach.source)}.{element.prefix_of(reach.carries)}in_transit"
        ticks = pd.date_range(end=self.time - clock.tick, periods=max(reach.span, 1), freq=clock.tick)
        if self._follows(way, given, ticks[0], "in_transit"):
            state = self.past.state
            read = self.record.recorded(way).reindex(ticks).to_numpy()[::-1][: reach.span]  # It may go by the day.
            flows = np.where(np.isnan(read), state.travelling[reach.number, : reach.span], read)
            return flows, state.routed.get(reach.number, flows)
        if isinstance(given, str):
            flows = np.full(len(ticks), self._missing(given, ticks[-1], f"where {place} needs it. Fill it."))
        elif given is not None:
            self._number(reach.source, "in_transit", place)
            flows = np.array(given)[np.maximum(steps_from(self.time, ticks, clock.step), -len(given))]
        else:
            flows = np.full(len(ticks), self._steady_flow(reach, place))
        return flows[::-1][: reach.span], np.full(reach.routing.parts + 1 if reach.routing else 0, flows[0])

    def _steady_flow(self, reach: Reach, place: str) -> float:
        river, flow = self.case.river, 0.0
        inflows, basis = self.record.latest_inflows()
        if reach.diverted:
            basis = f"nothing being {reach.carries.partition('_')[0]}"
        else:
            flow = steady_flows(river, local_inflows(river, inflows[None, None])[0, :, 0])[river.rows[reach.source]]
        text = "{} is not given, so a steady flow of {:m3/s} is assumed before {} ({}). "
        remedy = "Give the flows that were on their way."
        self.warnings.append(sentence(text + remedy, place, flow, time_label(self.time), basis))
        self.readings.append(Reading(reach.source, "in_transit", "a steady flow", estimated=True))
        return flow

    def last_flow(self, name: str, quantity: str) -> float:
        """The flow in the step before the first. Where no limit needs it, it only steers, and its lack is no fault."""
        river, clock = self.case.river, self.case.clock
        element, gauge, key = river.elements[name], (quantity, name), f"initial_{quantity}"
        place, given = f"{self.case.spec.place_of(name)}.{key}", getattr(element, key, None)
        if given is None and quantity in ("release", "flow") and len(element.routes) == 1 and element.in_transit:
            is_recorded = self.record.is_kept(gauge) or isinstance(element.in_transit, str)
            given = None if is_recorded else element.in_transit[-1]
        ticks = pd.date_range(self.time - clock.step, self.time, freq=clock.tick)[:-1]
        reader = self if (name, quantity) in river.remembered else _Reader(self.past, self.today)
        if reader._follows(gauge, given, ticks[0]):
            is_kept = self.record.is_kept(gauge)
            return float(
                self.record.at(gauge, ticks).mean() if is_kept else self.past.state.last[quantity][river.rows[name]]
            )
        if isinstance(given, str):
            return reader._missing(given, ticks[-1], f"where {place} needs it. Fill it.")
        if given is not None:
            reader._number(name, quantity, place)
            return float(given)
        reader.warnings.append(self._unknown_flow(gauge, place if key in vars(element) else ""))
        return np.nan

    def _unknown_flow(self, gauge: Gauge, place: str) -> str:
        quantity, name = gauge
        silent = next((f' and "{series}" has no recent value' for series in self.record.series_of(gauge)), "")
        if (name, quantity) not in self.case.river.read_by_tables:
            remedy = f"Give the last {quantity}."
            return f"{place} is not given{silent}, so the ramp limits do not bind the first step. {remedy}"
        return (
            f"The last {quantity} of {name} is not known, so a table that goes by it holds the first step only to its "
            f"loosest row. {f'Give {place}.' if place else 'The later steps keep it in full.'}"
        )

    def running(self, name: str) -> float:
        """How many units of one kind ran in the step before the first."""
        river, gauge = self.case.river, ("running", name)
        group = river.unit_groups[name]
        kinds, given, place = list(river.units_of[group.plant]), group.kind.running, f"plants.{name}.running"
        option = argument("running", ",".join("N" * len(kinds)), of=group.plant)
        if (counts := (self.today.running or {}).get(group.plant)) is not None:
            self.readings.append(Reading(name, "running", "given"))
            count, self.switches[name] = runs_of_kind(river, name, counts, self.time)
            return count
        reader = self if group.kind.start_cost or name in river.timed_units else _Reader(self.past, self.today)
        if reader._follows(gauge, given, self.time - self.case.clock.tick):
            self.switches[name] = self.past.state.switches.get(name, ())
            return float(self.past.state.last["running"][river.rows[name]])
        if isinstance(given, str):
            why = f"where {place} needs it. Fill it, or give the units that run with " + option + "."
            return self._missing(given, self.time - self.case.clock.tick, why)
        if given is not None:
            reader._number(name, "running", place, option)
            return given
        text = "{} is not given, so those units are taken to stand still. "
        text += "Give how many run there, or for one plan with {}."
        reader.warnings.append(sentence(text, place, option))
        return 0.0

    def used(self, name: str) -> float:
        """The total so far of the period under way."""
        limit, given, began = self.case.river.named_limits[name], self.today.used or {}, self.past.began(name)
        place, option = f"limits.{name}.used", argument("used", limit.unit.upper() or "TOTAL", of=name)
        if began is None and given.get(name):
            self.warnings.append(f"No period of {name} is under way, so what was given as used does not count.")
        if began is not None and name in given:
            self.readings.append(Reading(name, "used", "given"))
            return float(given[name])
        if began is None or began == self.time:
            return 0.0
        if (total := self.past.total(name)) and (not isinstance(limit.used, float) or self.past.is_underway):
            gaps = self._gaps(total.gauges, total.since)
            self.warnings += gaps
            self.readings.append(Reading(name, "used", total.source, total.read_at, bool(gaps)))
            return total.amount
        if isinstance(limit.used, str):
            why = f"where {place} needs it. Fill it, or give the total so far with " + option + "."
            return self._missing(limit.used, self.time, why)
        season = self.case.clock.season_of(self.time)
        if limit.used is not None and not (season and season.first <= began):
            self._number(name, "used", place, option)
            return limit.used
        text = "The period of {} began on {}, but nothing counts as used before {}. "
        text += "Give the total so far as {}, or for one plan with {}."
        self.warnings.append(sentence(text, name, time_label(began), time_label(self.time), place, option))
        return 0.0

    def inflows(self) -> Iterator[Reading]:
        """How old each observed inflow is. It is no part of the state, but forecasts are corrected by it."""
        for name, element in self.case.river.elements.items():
            if element.inflow and (read_at := self.record.read_at([("inflow", name)])):
                yield Reading(name, "inflow", f'observed series "{element.inflow}"', read_at)

    def _follows(self, gauge: Gauge, given: object, since: pd.Timestamp, quantity: str = "") -> bool:
        """Whether the record gives a figure, in place of any number that the case has `given`. If so, note it."""
        is_number = given is not None and not isinstance(given, str)
        gauges = None if is_number and not self.past.is_underway else gauges_behind(self.record, gauge)
        if gauges is None:
            return False
        gaps = self._gaps(gauges, since) if gauges != [gauge] else [*self.record.gaps(gauge, since)]
        self.warnings += gaps
        source = self.record.source_of(gauge) if gauges == [gauge] else "the recorded flows above it"
        self.readings.append(Reading(gauge[1], quantity or gauge[0], source, self.record.read_at(gauges), bool(gaps)))
        return True

    def _gaps(self, gauges: list[Gauge], since: pd.Timestamp) -> list[str]:
        """The gaps since then, and as much earlier as water takes to travel."""
        earlier = min(since, self.time) - self.case.river.tail_ticks * self.case.clock.tick
        return [gap for gauge in gauges for gap in self.record.gaps(gauge, earlier)] if since < self.time else []

    def _number(self, element: str, quantity: str, place: str, option: str = "") -> None:
        self.stale[place] = option
        self.readings.append(Reading(element, quantity, f"the case's {place.rpartition('.')[2]}"))

    def _missing(self, series: str, time: pd.Timestamp, why: str) -> float:
        message = f'"{series}" has no value on {time_label(time)}, ' + why
        self.problems.append(Problem(*self.case.observed.place(series, time), message))
        return np.nan

    def all_warnings(self) -> tuple[str, ...]:
        """Begin with one warning for all the figures that the case gives as numbers, if they are for another day."""
        warnings = tuple(dict.fromkeys(self.warnings))
        if not self.stale or not self.past.is_underway:
            return warnings
        places = sorted(self.stale, key=lambda place: not self.stale[place])[:_MOST_NAMED]
        more = f" and {len(self.stale) - _MOST_NAMED} more" if len(self.stale) > _MOST_NAMED else ""
        arguments = joined(dict.fromkeys(self.stale[place] for place in places))
        text = "This run starts on {}, but from the season's opening {} ({}{}). {}, or name an observed series."
        give = "Give that day's figures with " + arguments if arguments else "Update the case"
        numbers = "numbers" if len(places) > 1 else "number"
        return (sentence(text, time_label(self.time), numbers, ", ".join(places), more, give), *warnings)
