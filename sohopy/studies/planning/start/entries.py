"""A plan as an entry of the logbook, and what later mornings take from the entries."""

import io
import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from datetime import date, time
from typing import Any, Self

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.case.logbook import Logbook, digest
from sohopy.formats.writers.output import json_text
from sohopy.series import Ensemble
from sohopy.simulation.trace import Orders
from sohopy.studies.planning.start.given import Logged
from sohopy.studies.results import Result
from sohopy.system.river.river import River
from sohopy.system.river.state import State
from sohopy.system.river.works import QUANTITIES
from sohopy.system.time.clock import DAY, longest
from sohopy.system.time.zones import offset_label

_FILES = ("observed", "forecasts")
_STAMP = "%Y-%m-%dT%H:%M:%S"  # On the case's standard time, so that the texts sort as the times do.
FIGURES = ("mean", "min", "q05", "q25", "median", "q75", "q95", "max")
# A plan draws on the entries of so long before it. That is twice the time for which a reading is carried forward.
_LATELY, _LATEST_STEPS = 62 * DAY, 6


@dataclass(frozen=True, eq=False)
class Morning:
    """What a plan was made from, with the forecast by tick. `orders` are as the optimizer gives them."""

    river: River
    state: State
    ensemble: Ensemble
    known_at: pd.Timestamp
    orders: Orders

    def first_orders(self) -> dict[str, dict[str, float]]:
        """By quantity, for the elements that can have such an order."""
        elements = self.river.elements
        having = {key: [name for name in elements if each.is_of(elements[name])] for key, each in QUANTITIES.items()}
        having["running"] = list(self.river.unit_groups)
        return {
            quantity: {name: float(orders[0, self.river.rows[name], 0]) for name in having.get(quantity, elements)}
            for quantity, orders in self.orders.items()
        }


@dataclass(frozen=True, eq=False)
class Entry:
    """A row of the table "entries". It has a `note`, if only an empty one, where an operator chose that plan."""

    logbook: Logbook
    entry: int
    made: str
    date: pd.Timestamp
    known_at: pd.Timestamp
    issue_time: pd.Timestamp
    strategy: str
    note: str | None
    options: Mapping[str, Any]
    orders: Mapping[str, Mapping[str, float]]
    state: Mapping[str, Any]
    settings: str
    inputs: str

    @classmethod
    def between(cls, logbook: Logbook, first: pd.Timestamp | None, last: pd.Timestamp | None) -> list[Self]:
        """The entries for those steps, by their dates and then as they were made."""
        columns = ", ".join(field.name for field in fields(cls)[1:])
        query = f"SELECT {columns} FROM entries WHERE date BETWEEN ? AND ? ORDER BY date, entry"
        rows = logbook.select(query, f"{first:{_STAMP}}" if first else "0", f"{last:{_STAMP}}~" if last else "9")
        return [
            cls(logbook, *row[:2], *map(_time, row[2:5]), *row[5:7], *map(json.loads, row[7:10]), *row[10:])
            for row in rows
        ]

    @property
    def storages(self) -> dict[str, float]:
        return dict(zip(self.state["elements"], self.state["storage"], strict=True))

    def summary(self) -> Any:
        return json.loads(self.logbook.select("SELECT summary FROM plans WHERE entry = ?", self.entry)[0][0])

    def opening(self) -> State:
        kept = self.state
        last = {quantity: np.array(values, float) for quantity, values in kept["last"].items()}
        routed = {int(reach): np.array(flows, float) for reach, flows in kept["routed"].items()}
        switches = {group: tuple(map(tuple, changes)) for group, changes in kept["switches"].items()}
        travelling = np.array(kept["travelling"], float).reshape(kept["reaches"])
        return State(np.array(kept["storage"], float), last, travelling, kept["used"], routed, switches)

    def ensemble(self) -> Ensemble:
        """The forecast by tick, as the plan took it."""
        [(stored,)] = self.logbook.select("SELECT forecast FROM plans WHERE entry = ?", self.entry)
        with np.load(io.BytesIO(stored)) as kept:
            sites, members, groups = (tuple(kept[name].tolist()) for name in ("sites", "members", "groups"))
            tick, prices = pd.Timedelta(seconds=int(kept["step_seconds"])), int(kept["prices"])
            ensemble = Ensemble(self.issue_time, self.date, tick, sites, members, kept["flows"], kept["weights"])
        return replace(ensemble, groups=groups, prices=prices, known_at=self.known_at)

    def given(self) -> Iterator[tuple[tuple[str, str], float]]:
        """The storages and totals that the caller gave by hand."""
        for lake in (*self.options.get("storage", ()), *self.options.get("level", ())):
            yield ("storage", lake), self.storages[lake]
        yield from ((("used", name), total) for name, total in self.options.get("used", {}).items())

    def case_then(self, case: Case) -> Case:
        """The case with the keys that it had for this plan, and the series that it has now."""
        if digest(_json(case.document)) == self.settings:
            return case
        then: Case = case.remembered(_with_settings, self.logbook, self.settings)
        return then


def _time(stamp: str) -> pd.Timestamp:
    return pd.Timestamp(stamp).tz_localize(None)


def _with_settings(case: Case, logbook: Logbook, sha256: str) -> Case:
    [(settings,)] = logbook.select("SELECT settings FROM settings WHERE sha256 = ?", sha256)
    files = {key: case.document[key] for key in _FILES if key in case.document}
    keys = {key: value for key, value in json.loads(settings).items() if key not in _FILES}
    return replace(case, document=files).with_options(keys)


def in_force(entries: list[Entry]) -> list[Entry]:
    """For each step the last plan that an operator chose, or else the last that was made."""
    return list({each.date: each for each in sorted(entries, key=lambda e: (e.date, e.note is not None))}.values())


def advice_in(entries: list[Entry]) -> list[Entry]:
    """For each step the last plan that was free to choose its releases, or else the last that was made."""
    return list({each.date: each for each in sorted(entries, key=lambda e: (e.date, "fix" not in e.options))}.values())


def logged_in(entries: list[Entry], until: pd.Timestamp) -> Logged:
    """What was ordered in each step before that time, and what was given by hand for it or for them.

    Of the totals that plans worked out only the first is taken, so that gauges which came in late put the rest right.
    """
    found: dict[tuple[str, str], dict[pd.Timestamp, float]] = defaultdict(dict)
    for number, entry in enumerate(each for each in in_force(entries) if each.date < until):
        for quantity, values in {**entry.orders, "used": {} if number else entry.state["used"]}.items():
            for element, value in values.items():
                found[quantity, element][entry.date] = value
    for entry in entries:
        for key, value in entry.given():
            found[key][entry.date] = value
    return {key: pd.Series(values) for key, values in found.items()}


def logged_before(logbook: Logbook, case: Case, step: pd.Timestamp) -> Logged:
    require_own(logbook, case)
    since = step - max(_LATELY, _LATEST_STEPS * longest(case.clock.step))
    return logged_in(Entry.between(logbook, since, step), step)


def require_own(logbook: Logbook, case: Case) -> None:
    """Refuse another river's logbook, whose orders would be taken for this one's."""
    last = "SELECT state, s.settings FROM entries e JOIN settings s ON sha256 = e.settings ORDER BY entry DESC LIMIT 1"
    for state, settings in logbook.select(last):
        name = json.loads(settings).get("name")
        if name and case.spec.name and name != case.spec.name:
            raise logbook.fault(f'this is the logbook of "{name}". Give each case its own, or give the case that name.')
        if case.river.rows.keys().isdisjoint(json.loads(state)["elements"]):
            raise logbook.fault("this is the logbook of another river. Give each case its own.")


def add_entry(logbook: Logbook, plan: Result, morning: Morning, note: str | None = None) -> None:
    summary, tables, source, state = plan.summary(), plan.tables(), plan.provenance, morning.state
    zone = morning.river.clock.zone
    stamp = _STAMP + (offset_label(zone, morning.known_at.year) if zone else "")
    times = {"date": morning.ensemble.start, "known_at": morning.known_at, "issue_time": morning.ensemble.issue_time}
    entry = {name: when.strftime(stamp) for name, when in times.items()} | {
        "strategy": summary["strategy"],
        "note": note,
        "options": _json(source.options),
        "orders": _json(morning.first_orders()),
        "state": _json({"elements": list(morning.river.elements), "reaches": state.travelling.shape, **vars(state)}),
    }
    rest = {name: value for name, value in summary.items() if name not in ("outlook", "chances", "inputs")}
    hours = np.cumsum([0.0, *summary["step_hours"]])
    edges = morning.ensemble.start + pd.to_timedelta(hours, "h").round("min")
    rows = {
        "plans": pd.DataFrame([{"summary": json_text(rest), "forecast": _packed(morning.ensemble)}]),
        "outlook": _by_step(tables["outlook"][["element", "time", "quantity", *FIGURES]], edges, stamp),
        "chances": _by_step(tables["chances"][["element", "time", "event", "probability"]], edges, stamp),
    }
    logbook.add(entry, rows, _json(source.settings), summary["inputs"])


def _by_step(table: pd.DataFrame, edges: pd.DatetimeIndex, stamp: str) -> pd.DataFrame:
    """Add each row's step and the hours to its end, which one that lies beyond the horizon lacks."""
    times = pd.DatetimeIndex(table["time"])
    steps = edges.searchsorted(times, side="right")
    hours = np.append((edges - edges[0]).total_seconds() / 3600, np.nan)
    return table.assign(step=steps, hours=hours[steps], time=times.strftime(stamp))


def _packed(ensemble: Ensemble) -> bytes:
    names: dict[str, Any] = {name: np.array(getattr(ensemble, name), str) for name in ("sites", "members", "groups")}
    numbers = {name: getattr(ensemble, name) for name in ("flows", "weights", "prices")}
    np.savez_compressed(packed := io.BytesIO(), step_seconds=ensemble.step.total_seconds(), **names, **numbers)
    return packed.getvalue()


def _json(value: object) -> str:
    """Unlike a summary, this keeps an infinite limit. A key may be a date, or None for the first step."""

    def plain(each: Any) -> Any:
        if isinstance(each, Mapping):
            return {"" if key is None else str(plain(key)): plain(item) for key, item in each.items()}
        if isinstance(each, list | tuple):
            return [plain(item) for item in each]
        return each.isoformat() if isinstance(each, date | time) else each.tolist() if hasattr(each, "tolist") else each

    return json.dumps(plain(value), ensure_ascii=False)
