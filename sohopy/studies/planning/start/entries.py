"""A plan as an entry of the logbook, and what later mornings take from the entries."""

import io
import json
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import date, time
from typing import Any, Self

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.case.logbook import Logbook, digest
from sohopy.formats.writers.output import json_text
from sohopy.series import Ensemble
from sohopy.studies.planning.start.given import Logged
from sohopy.studies.results import Result
from sohopy.system.river.state import State
from sohopy.system.time.clock import time_label

_FIGURES = ("mean", "min", "q05", "q25", "median", "q75", "q95", "max")


@dataclass(frozen=True, eq=False)
class Morning:
    """What a plan was made from. `orders` are those of its first step, by quantity and element, and it has its `edges`."""

    elements: tuple[str, ...]
    state: State
    ensemble: Ensemble
    orders: Mapping[str, Mapping[str, float]]
    edges: pd.DatetimeIndex


@dataclass(frozen=True, eq=False)
class Entry:
    """A row of the table "entries". It has a `note`, if only an empty one, where an operator chose that plan."""

    logbook: Logbook
    entry: int
    made: str
    date: pd.Timestamp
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
        rows = logbook.select(query, time_label(first) if first else "0", time_label(last) if last else "9")
        return [
            cls(logbook, *row[:2], *map(pd.Timestamp, row[2:4]), *row[4:6], *map(json.loads, row[6:9]), *row[9:])
            for row in rows
        ]

    def opening(self) -> State:
        state = self.state
        last, routed = ({key: np.array(each, float) for key, each in state[name].items()} for name in ("last", "routed"))
        travelling = np.array(state["travelling"], float).reshape(state["reaches"])
        by_number = {int(number): flows for number, flows in routed.items()}
        return State(np.array(state["storage"], float), last, travelling, state["used"], by_number)

    def ensemble(self) -> Ensemble:
        """The forecast by tick, as the plan took it."""
        [(stored,)] = self.logbook.select("SELECT forecast FROM plans WHERE entry = ?", self.entry)
        with np.load(io.BytesIO(stored)) as arrays:
            sites, members, groups = (tuple(arrays[name].tolist()) for name in ("sites", "members", "groups"))
            step, flows = pd.Timedelta(seconds=int(arrays["step_seconds"])), (arrays["flows"], arrays["weights"])
            return Ensemble(self.issue_time, self.date, step, sites, members, *flows, (), groups, (), int(arrays["prices"]))

    def case_then(self, case: Case) -> Case:
        """The case with the keys that it had for this plan, and the series that it has now."""
        if digest(_json(case.document)) == self.settings:
            return case
        return case.remembered(_with_settings, self.logbook, self.settings)


def _with_settings(case: Case, logbook: Logbook, sha256: str) -> Case:
    [(settings,)] = logbook.select("SELECT settings FROM settings WHERE sha256 = ?", sha256)
    return case.with_document(json.loads(settings))


def in_force(entries: list[Entry]) -> list[Entry]:
    """For each step the last plan that an operator chose, or else the last that was made."""
    return list({each.date: each for each in sorted(entries, key=lambda e: (e.date, e.note is not None))}.values())


def advice_in(entries: list[Entry]) -> list[Entry]:
    """For each step the last plan that was free to choose its releases, or else the last that was made."""
    return list({each.date: each for each in sorted(entries, key=lambda e: (e.date, "fix" not in e.options))}.values())


def logged_in(entries: list[Entry]) -> Logged:
    """What was ordered in each step, and the totals with which it began."""
    found: dict[tuple[str, str], dict[pd.Timestamp, float]] = defaultdict(dict)
    for entry in in_force(entries):
        for quantity, values in {**entry.orders, "used": entry.state["used"]}.items():
            for element, value in values.items():
                found[quantity, element][entry.date] = value
    return {key: pd.Series(values) for key, values in found.items()}


def require_own(logbook: Logbook, case: Case) -> None:
    """Refuse another river's logbook, whose orders would be taken for this one's."""
    for state, name in logbook.select(
        "SELECT state, json_extract(settings.settings, '$.name') FROM entries "
        "JOIN settings ON sha256 = entries.settings ORDER BY entry DESC LIMIT 1"
    ):
        if (name and case.spec.name and name != case.spec.name) or not case.river.rows.keys() & json.loads(state)["elements"]:
            whose = f'"{name}"' if name else "another river"
            raise logbook.fault(f"this is the logbook of {whose}. Give each case its own, or give this case that name.")


def add_entry(logbook: Logbook, plan: Result, morning: Morning, note: str | None = None) -> None:
    summary, tables, source, state = plan.summary(), plan.tables(), plan.provenance, morning.state
    entry = {name: summary[name] for name in ("date", "issue_time", "strategy")} | {
        "note": note,
        "options": _json(source.options),
        "orders": _json(morning.orders),
        "state": _json({"elements": morning.elements, "reaches": state.travelling.shape, **vars(state)}),
    }
    rest = {name: value for name, value in summary.items() if name not in ("outlook", "chances", "inputs")}
    rows = {
        "plans": pd.DataFrame([{"summary": json_text(rest), "forecast": _packed(morning.ensemble)}]),
        "outlook": _by_step(tables["outlook"][["element", "time", "quantity", *_FIGURES]], morning.edges),
        "chances": _by_step(tables["chances"][["element", "time", "event", "probability"]], morning.edges),
    }
    logbook.add(entry, rows, _json(source.settings), summary["inputs"])


def _by_step(table: pd.DataFrame, edges: pd.DatetimeIndex) -> pd.DataFrame:
    """Add each row's step and the hours to its end, which one that lies beyond the horizon lacks."""
    steps = edges.searchsorted(table["time"], side="right")
    hours = np.append((edges - edges[0]).total_seconds() / 3600, np.nan)
    return table.assign(step=steps, hours=hours[steps], time=table["time"].map(time_label))


def _packed(ensemble: Ensemble) -> bytes:
    names = {name: np.array(getattr(ensemble, name), str) for name in ("sites", "members", "groups")}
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
