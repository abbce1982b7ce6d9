"""What changed since the plan of the last issue, and how much of it each cause explains.

The last issue's plan is the logbook's, or else is made again from what was known then. Today's step is then planned
several times, changing one thing at a time: first the state, then the forecast, then the limits. So the parts add up,
but depend on that order.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.case.logbook import Logbook, digest
from sohopy.errors import InputError, SolverError
from sohopy.forecasts.sources.issues import Issues
from sohopy.series import Ensemble
from sohopy.studies.planning.outlook.outlook import outlook_table
from sohopy.studies.planning.planner import Planner
from sohopy.studies.planning.start.entries import Entry, advice_in
from sohopy.studies.planning.start.given import Today
from sohopy.studies.planning.start.opening import opening_at
from sohopy.studies.planning.start.request import Request, request_again, request_plan
from sohopy.studies.results import plain
from sohopy.system.arrays import Floats
from sohopy.system.river.conditions import Conditions
from sohopy.system.river.limits import Limit
from sohopy.system.river.state import State
from sohopy.system.time.clock import Period, time_label

CAUSES = ("sharing", "state", "forecast", "limits", "fix")
# An operator cannot set a release more finely than this share of it, nor than this many m3/s.
_SHARE, _LEAST = 0.005, 0.01


@dataclass(frozen=True, eq=False)
class Changes:
    """Today's plan against the one made for `date`, on the forecast of `issue_time`.

    `releases` has a row for each reservoir. `expected_m3s` is the mean of what that plan foresaw for today, and with
    the causes it adds up to `release_m3s`. `sharing_m3s` comes of choosing one release for all members, where the
    earlier plan let each have its own, and `fix_m3s` of the releases that the caller fixed.
    `inflows` has each site's mean flow in both forecasts, over the steps that they share. `limits` names the keys
    that differ. `note` says what weakens the comparison, or why there is none.
    """

    date: pd.Timestamp | None = None
    issue_time: pd.Timestamp | None = None
    releases: pd.DataFrame = field(default_factory=pd.DataFrame)
    inflows: pd.DataFrame = field(default_factory=pd.DataFrame)
    limits: tuple[tuple[str, str], ...] = ()
    note: str = ""

    def as_dict(self) -> dict[str, Any]:
        return {
            "date": self.date and time_label(self.date),
            "issue_time": self.issue_time and time_label(self.issue_time),
            "releases": plain(self.releases).to_dict("records"),
            "inflows": plain(self.inflows).to_dict("records"),
            "limits": [{"element": element, "limit": key} for element, key in self.limits],
            "note": self.note,
        }


def differ(releases: "pd.Series[float]", others: "pd.Series[float]") -> "pd.Series[bool]":
    return (releases - others).abs() > np.maximum(_SHARE * releases, _LEAST)


def changes_since(earlier: Case | Logbook, today: Request, releases: dict[str, float]) -> Changes:
    """Compare today's `releases` with the last advice in a logbook, or with the plan that an `earlier` case gives."""
    case = today.planner.case
    try:
        if isinstance(earlier, Logbook) and (entry := _last_advice(earlier, today)):
            last = request_again(case, entry, entry.options.get("fix"))
            outlook = earlier.table("outlook", ["element", "quantity", "mean"], "entry = ? ORDER BY step", entry.entry)
            return _compare(last, outlook, today, releases)
        earlier = earlier if isinstance(earlier, Case) else case
        last = request_plan(earlier, _last_date(earlier, today), today.strategy, None, None)
        outlook = outlook_table(last.planner.optimizer.optimise(last.instance).replay, last.times)
        changes = _compare(last, outlook, today, releases)
        return replace(changes, note=changes.note or _note(last, today))
    except SolverError:
        return Changes(note="The earlier plan could not be made again, so there is nothing to compare with.")
    except InputError as error:
        fault = error.problems[0].message.partition(". ")[0].rstrip(".")
        return Changes(note=f"There is no earlier plan to compare with: {fault}.")


def _last_advice(logbook: Logbook, today: Request) -> Entry | None:
    """Find the last advice for an earlier step or issue, or else today's first, if the files have changed since."""
    moment, inputs = today.moment, digest({file.name: file.sha256 for file in today.planner.case.inputs})
    lately = Entry.between(logbook, moment.date - (today.ensemble.end - moment.date), moment.date)
    lately = [each for each in lately if each.strategy == today.strategy]
    earlier = [each for each in lately if each.date < moment.date or each.issue_time < today.ensemble.issue_time]
    outdated = (each for each in lately if each.inputs != inputs and each.known_at <= moment.known_at)
    return advice_in(earlier)[-1] if earlier else next(outdated, None)


def _shape(case: Case) -> tuple[object, ...]:
    return list(case.river.elements), list(case.river.reservoirs), case.river.sites, case.clock.step


def _last_date(earlier: Case, today: Request) -> pd.Timestamp:
    """Find the first plan of the issue before today's. If that did not reach today, take the plan of the last step."""
    clock, time = earlier.clock, today.times[0]
    lately = Period(time - (clock.horizon_ticks - 1) * clock.tick, time - clock.tick)
    firsts = [
        clock.floor(max(first, issued) + clock.tick - pd.Timedelta(seconds=1))
        for name in today.planner.strategy.forecasts
        if name in earlier.forecasts
        for issued, first in Issues(name, earlier.river.sites, clock.tick, earlier.forecasts[name])
        .schedule(lately)
        .items()
        if issued < today.tree.ensemble.issue_time
    ]
    return max((first for first in firsts if first < time), default=time - clock.step)


def _compare(last: Request, outlook: pd.DataFrame, today: Request, releases: dict[str, float]) -> Changes:
    time, then, river, case = today.times[0], last.times[0], last.instance.river, today.planner.case
    if _shape(last.planner.case) != _shape(case):
        return Changes(note="The river's elements or its step have changed, so there is no earlier plan to compare.")
    if time >= last.ensemble.end:
        return Changes(note=f"The plan for {time_label(then)} did not reach {time_label(time)}, so nothing compares.")
    expected, storages = _foreseen(last, outlook, time)
    rows, state = [river.rows[lake] for lake in river.reservoirs], today.opening.state
    if last.planner.case.document != case.document:  # Its reaches and limits may need another state.
        held = Today({lake: float(state.storage[river.rows[lake]]) for lake in releases})
        state = opening_at(replace(last.planner.case, observed=case.observed), time, held).state
    old = replace(last.ensemble, start=time, flows=last.ensemble.flows[:, (time - then) // case.clock.tick :])
    new = today.ensemble
    limits = _limits_known(last, time, max(old.steps, new.steps))
    stages = ((old, replace(state, storage=storages)), (old, state), (new, state))
    planned = [_releases(last.planner, *stage, limits)[rows] for stage in stages]
    free, ordered = _without_fixes(today), np.array([*releases.values()])
    unfixed = ordered if free is today else _releases(free.planner, new, free.opening.state, free.conditions)[rows]
    path = np.array([expected[rows], *planned, unfixed, ordered])
    parts = dict(zip((f"{cause}_m3s" for cause in CAUSES), np.diff(path, axis=0).round(6) + 0.0, strict=True))
    table = {"reservoir": [*releases], "expected_m3s": path[0], **parts, "release_m3s": path[-1]}
    table |= {"expected_storage_hm3": storages[rows], "storage_hm3": state.storage[rows]}
    changed = _changed_limits(limits, free, [*today.instance.river.limits, *river.limits], new.steps)
    return Changes(then, last.ensemble.issue_time, pd.DataFrame(table), _inflows(old, new), changed)


def _without_fixes(today: Request) -> Request:
    """Keep only the releases that the case itself fixes. The request is the same if the caller fixed none."""
    case, conditions = today.planner.case, today.conditions
    own = case.conditions(case.clock.ticks_from(today.moment.date, len(conditions.price)))["fixed_release"]
    if np.array_equal(own, conditions["fixed_release"], equal_nan=True):
        return today
    return replace(today, conditions=conditions.replacing(fixed_release=own))


def _foreseen(last: Request, outlook: pd.DataFrame, time: pd.Timestamp) -> tuple[Floats, Floats]:
    """Give each element's mean release in the step that holds `time`, and its mean storage at that moment."""
    instance, means = last.instance, outlook.groupby(["quantity", "element"])["mean"].agg(list)
    releases, ends = (
        np.array(
            [means.get((quantity, name), [0.0] * instance.steps)[: instance.steps] for name in instance.river.rows]
        )
        for quantity in ("release_m3s", "storage_hm3")
    )
    edges, tick = instance.grid.edges[: instance.steps + 1], (time - last.times[0]) / instance.grid.tick
    storages = np.column_stack([instance.state.storage, ends])
    at_time = np.array([np.interp(tick, edges, row) for row in storages])
    return releases[:, edges.searchsorted(tick, side="right") - 1], np.maximum(at_time, 0.0)


def _limits_known(last: Request, time: pd.Timestamp, ticks: int) -> Conditions:
    """Work out the limits from `time` as the last plan saw them: those after its end stay at their last value."""
    case = last.planner.case
    conditions = case.conditions(case.clock.ticks_from(time, ticks + case.river.tail_ticks))
    past, seen = ((end - start) // case.clock.tick for start, end in pairwise((last.times[0], time, last.ensemble.end)))
    held = past + np.minimum(np.arange(len(conditions.price)), seen - 1)
    keys = {"max_flow", "max_power", "count", *(limit.key for limit in case.river.limits)}  # With any outages.
    values = {key: last.conditions[key][..., held] for key in keys & last.conditions.values.keys()}
    if "fixed_release" in values:
        values["fixed_release"][:, seen:] = np.nan
    return conditions.replacing(**values)


def _releases(planner: Planner, ensemble: Ensemble, state: State, conditions: Conditions) -> Floats:
    instance = planner.instance(planner.tree(ensemble, conditions), state, conditions)
    return np.asarray(planner.optimizer.optimise(instance).orders["release"][0, :, 0])


def _inflows(old: Ensemble, new: Ensemble) -> pd.DataFrame:
    ticks = min(old.steps, new.steps)
    earlier, now = (each.without_prices().mean().flows[0, :ticks].mean(axis=0) for each in (old, new))
    return pd.DataFrame(
        {"site": new.without_prices().sites, "until": new.times[ticks - 1], "earlier_m3s": earlier, "now_m3s": now}
    )


def _changed_limits(
    known: Conditions, today: Request, limits: Iterable[Limit], ticks: int
) -> tuple[tuple[str, str], ...]:
    """Name each element's limits and price whose value over today's horizon is not what the last plan knew."""
    river, now = today.instance.river, today.conditions
    places = [(limit.element, limit.type.label, limit.key) for limit in limits]
    places += [(plant, "price", "price") for plant in river.plants]

    def differs(row: int, key: str) -> bool:
        if key not in known.values or key not in now.values:
            return True
        return not np.allclose(now[key][row, :ticks], known[key][row, :ticks], equal_nan=True)

    return tuple(dict.fromkeys((element, word) for element, word, key in places if differs(river.rows[element], key)))


def _note(last: Request, today: Request) -> str:
    same_file = last.planner.case.document == today.planner.case.document
    numbers = any(not isinstance(lake.initial_storage, str) for lake in last.instance.river.reservoirs.values())
    doubt = "The case gives a storage as one number, so the earlier plan was made again from that same number."
    return doubt * (same_file and numbers)
