"""Make one plan: solve, explain and look ahead."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.case.logbook import Logbook
from sohopy.errors import InputError, bad_argument
from sohopy.logs import logs_warnings
from sohopy.optimizer.extensive import last_stage
from sohopy.optimizer.instance import Instance
from sohopy.optimizer.optimum import Optimum
from sohopy.sentences import argument
from sohopy.simulation.violations import limits_table, violations_of
from sohopy.simulation.worth import Replay
from sohopy.studies.dates import When, last_of_outlook
from sohopy.studies.planning.by_rule.today import RuleToday
from sohopy.studies.planning.cautions import fixing_warnings, plan_warnings
from sohopy.studies.planning.earnings import Earnings
from sohopy.studies.planning.explanation.binding_limits import binding_limit, nearest_limit
from sohopy.studies.planning.explanation.changes import changes_since
from sohopy.studies.planning.explanation.cuts import cuts_of
from sohopy.studies.planning.explanation.information import value_of_information
from sohopy.studies.planning.explanation.reasons import Narrator, Reason
from sohopy.studies.planning.explanation.what_if import water_value, with_fixes
from sohopy.studies.planning.offtakes import offtakes_of
from sohopy.studies.planning.outlook.foresee import basis_of, foresee
from sohopy.studies.planning.outlook.outlook import (
    chances_table,
    horizon_chances_table,
    outlook_table,
    terminal_table,
)
from sohopy.studies.planning.plan import Plan
from sohopy.studies.planning.power_schedule import break_even_price, power_schedule
from sohopy.studies.planning.start.entries import Morning, add_entry
from sohopy.studies.planning.start.given import Running, Today
from sohopy.studies.planning.start.overrides import Overrides, overrun_warnings
from sohopy.studies.planning.start.past import past_table
from sohopy.studies.planning.start.request import Request, request_plan
from sohopy.studies.results import Provenance, once_each
from sohopy.system.time.clock import time_label
from sohopy.system.time.wall_clock import in_local_time

_ALL_EXPLAINED, _FEWEST_EXPLAINED = 50, 10  # Lakes.


@logs_warnings
@in_local_time
def plan(
    case: Case,
    date: When | None = None,
    strategy: str | None = None,
    *,
    now: When | bool | None = None,
    storage: Mapping[str, float] | None = None,
    level: Mapping[str, float] | None = None,
    used: Mapping[str, float] | None = None,
    running: Running | None = None,
    fix: Overrides | None = None,
    outage: Overrides | None = None,
    sold: Mapping[Any, float] | None = None,
    until: When | None = None,
    information: bool = False,
    changes: bool | Case | Logbook = False,
    logbook: str | PathLike[str] | None = None,
    record: bool = True,
    note: str | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Plan:
    """Plan the releases of one step, and give the outlook and the reasons.

    Parameters
    ----------
    case : Case
        The river and its forecasts.
    date : str or date, optional
        The start of the step. By default it is today: the step of the newest storage or issue on file.
    strategy : str, optional
        The name of a strategy or a forecast. By default it is the first of the `[strategies]`, or else "auto".
    now : str, datetime or True, optional
        Plan the step that holds this time, and read nothing that was issued or observed later. True is the clock's.
    storage : mapping, optional
        The storage at the start in hm3, by reservoir, in place of the case's.
    level : mapping, optional
        The same as a level in m, for a reservoir that has a level_curve.
    used : mapping, optional
        The total so far in hm3 or MWh, by the name of a limit over a period, in place of the case's.
    running : mapping, optional
        The units that ran in the step before, by plant: `{"station": 2}`, or `{"station": [2, 1]}` for two kinds.
        The last plan's `units` will do. For least times, say since when: `{"station": {"2024-03-02T06:00": 2}}`.
    fix : mapping, optional
        Releases to fix, in m3/s: `{"lake": 50}` for this step, or `{"lake": {"2024-03-02": 50}}` by date. A date
        may be a span, as "2024-03-02/2024-03-05".
    outage : mapping, optional
        The share of a plant that is out: `{"station": 0.5}` to the end of the plan, or by date as for `fix`.
        Where a plant has several kinds of unit, name one: `{"station.Pelton": 0.5}`, or `"station.units[2]"`.
    sold : mapping, optional
        The net MW that are already sold, by step or span of steps: `{"2024-05-06T13:00": 120}`.
    until : str or date, optional
        Carry the outlook and the chances on to this date, at most two years ahead. It changes no order.
    information : bool, optional
        Whether to add the values of the stochastic solution and of perfect information, which take more solves.
    changes : bool or Case, optional
        Whether to add what changed since the last issue's plan, and why. That plan is the logbook's. With none, give
        the case as it stood then, if its keys have been edited or its forecast written over since.
    logbook : str or path, optional
        A file of earlier plans, whose orders stand in where the gauges are silent. This plan is added to it.
    record : bool, optional
        Whether to add the plan. Give False to try a what-if that will not be followed.
    note : str, optional
        Record the plan as the one that was chosen, with this remark.
    progress : callable, optional
        It is called with the parts done and the parts in all: the releases, and then each reservoir's reasons.

    Returns
    -------
    Plan
        The releases, with the outlook, the limits at risk and the reasons.

    Examples
    --------
    >>> import sohopy
    >>> case = sohopy.load_case(sohopy.write_example("river"))
    >>> sohopy.plan(case, fix={"lake": 20}).releases
    {'lake': 20.0}
    """
    today = Today(
        storage or None,
        level or None,
        used or None,
        running or None,
        dict(sold.items()) or None if sold is not None else None,
    )
    book = Logbook(Path(logbook)) if logbook else None
    if note is not None and not (book and record):
        raise InputError(bad_argument("note", "there is no entry to hold it. Add " + argument("logbook", "FILE") + "."))
    request = request_plan(case, date, strategy, today, fix, outage, now=now, logbook=book)
    if rule := RuleToday.of(request):
        request, changes = rule.followed(), False
    case, moment = request.moment.case, request.moment
    last = last_of_outlook(until, moment.date)
    river, instance, times, optimizer = case.river, request.instance, request.times, request.planner.optimizer
    optimum, fixing = with_fixes(optimizer, instance, request.tree.branches)
    orders = optimum.orders
    lakes = {lake: river.rows[lake] for lake in river.reservoirs}
    ordered, cuts = {lake: _tidy(orders["release"][0, row, 0]) for lake, row in lakes.items()}, cuts_of(optimum, times)
    releases = ordered | {cut.element: _tidy(cut.most_m3s) for cut in cuts if cut.date == times[0]}
    values = {lake: water_value(optimizer, optimum, row) for lake, row in lakes.items()}
    reasons = _reasons(request, optimum, ordered, values, progress)
    warnings = [moment.notice] if moment.notice else []
    warnings += fixing_warnings(None if rule else fixing, request)
    warnings += overrun_warnings(fix or {}, request.ensemble.times[-1])
    known_steps = request.planner.strategy.known_steps
    foreseen = foresee(request.planner, optimum, request.ensemble, request.conditions, last)
    ahead = foreseen.trace.situation
    times = ahead.grid.times(moment.date)
    made = Plan(
        provenance=Provenance.of(
            case,
            date=time_label(times[0]),
            now=time_label(moment.known_at) if moment.known_at != case.clock.decision(times[0]) else None,
            strategy=request.strategy,
            **vars(today),
            until=until and str(until),
            fix=fix or None,
            outage=outage or None,
        ),
        warnings=once_each([*warnings, *plan_warnings(request, optimum)]),
        date=times[0],
        known_at=moment.known_at,
        day=moment.day,
        notice=moment.notice,
        readings=request.opening.readings,
        has_issue=moment.has_issue(request.planner.strategy),
        step_hours=tuple(ahead.grid.hours[: ahead.steps].tolist()),
        issue_time=request.tree.ensemble.issue_time,
        strategy=request.strategy,
        objective=optimum.objective,
        expected_value=float(instance.weights @ optimum.values),
        earnings=Earnings.of(foreseen),
        releases=releases,
        offtakes=offtakes_of(instance, orders),
        pumping={name: _tidy(orders["pumped"][0, river.rows[name], 0]) for name in river.pumps},
        break_even_prices={name: break_even_price(pump, values) for name, pump in river.pumps.items()},
        units={
            plant: tuple(round(orders["running"][0, river.rows[name], 0]) for name in groups)
            for plant, groups in river.units_of.items()
        },
        commitment_gap=optimum.commitment_gap if river.unit_groups else None,
        bids=request.offer.bids(optimum),
        power_schedule=power_schedule(foreseen.trace, times[0], instance.branches),
        water_values=values,
        storages={lake: float(instance.state.storage[row]) for lake, row in lakes.items()},
        levels={lake: float(curve(instance.state.storage[lakes[lake]])) for lake, curve in river.level_curves.items()},
        violations=violations_of(foreseen, times),
        reasons=reasons,
        choices=request.planner.choices(request.tree, instance.handover),
        cost_of_fixing=None if not fixing or fixing.loss is None else max(fixing.loss, 0.0),
        information=value_of_information(optimizer, instance, optimum.objective, known_steps) if information else None,
        changes=changes_since((book or case) if changes is True else changes, request, releases) if changes else None,
        past=past_table(case, times[0], request.tree.ensemble.grid.ticks),
        outlook=outlook_table(foreseen, times),
        chances=chances_table(foreseen, times),
        horizon_chances=horizon_chances_table(foreseen),
        outlook_basis=basis_of(request.planner, optimum, last),
        outlook_size=len(ahead.weights),
        limits=_limits(foreseen, instance, times),
        terminal_values=terminal_table(instance),
        branches=request.tree.table(),
        tree=request.tree.graph(),
        river=river.graph(),
        cuts=cuts,
        morning=Morning(river, instance.state, request.ensemble, moment.known_at, orders),
    )
    if rule and fixing:
        free = foresee(request.planner, fixing.before, request.ensemble, request.conditions, last)
        optimal = rule.optimal(fixing.before, free)
        reasons = tuple(rule.reason(each, releases[each.reservoir], optimal) for each in made.reasons)
        made = replace(made, reasons=reasons, optimum=optimal, verdict=rule.verdict(fixing, free, foreseen))
    if book and record:
        add_entry(book, made, made.morning, note)
    return made


@in_local_time
def build_model(
    case: Case,
    date: When | None = None,
    strategy: str | None = None,
    *,
    now: When | bool | None = None,
    storage: Mapping[str, float] | None = None,
    level: Mapping[str, float] | None = None,
    used: Mapping[str, float] | None = None,
    running: Running | None = None,
    fix: Overrides | None = None,
    outage: Overrides | None = None,
    sold: Mapping[Any, float] | None = None,
    logbook: str | PathLike[str] | None = None,
) -> Any:
    """Build the last linear program of a plan, without the tie-break.

    Parameters
    ----------
    case, date, strategy, now, storage, level, used, running, fix, outage, sold, logbook
        As for `plan`. Nothing is recorded.

    Returns
    -------
    pyomo.environ.ConcreteModel
        Solve it with any Pyomo solver, or save it with `model.write("plan.lp")` or `model.write("plan.mps")`.

    Examples
    --------
    >>> import sohopy
    >>> model = sohopy.build_model(sohopy.load_case(sohopy.write_example("river")), strategy="mean")
    >>> len(model.member)
    1
    """
    import_module("pyomo.environ")  # Registers the writers and the solvers.
    today, book = Today(storage, level, used, running, sold), Logbook(Path(logbook)) if logbook else None
    request = request_plan(case, date, strategy, today, fix, outage, now=now, logbook=book)
    request = rule.followed() if (rule := RuleToday.of(request)) else request
    return last_stage(with_fixes(request.planner.optimizer, request.instance, request.tree.branches)[0])


def _reasons(
    request: Request,
    optimum: Optimum,
    releases: Mapping[str, float],
    values: Mapping[str, float],
    progress: Callable[[int, int], object] | None,
) -> tuple[Reason, ...]:
    narrator, explained = Narrator(request), _explained(request.moment.case)
    bindings = {lake: nearest_limit(optimum, lake) for lake in releases if lake not in explained}
    for done, lake in enumerate(explained, 1):
        if progress:
            progress(done, len(explained) + 1)
        bindings[lake] = binding_limit(request.planner.optimizer, optimum, lake, values)
    return tuple(narrator.reason(lake, release, values[lake], bindings[lake]) for lake, release in releases.items())


def _limits(foreseen: Replay, today: Instance, times: pd.DatetimeIndex) -> pd.DataFrame:
    """The futures draw a sample of the prices, so the mean that is shown is the forecast's own."""
    conditions = foreseen.trace.situation.conditions
    price = np.append(today.conditions.price[: today.steps], conditions.price[today.steps :])
    return limits_table(foreseen.trace, replace(conditions, price=price), times)


def _explained(case: Case) -> list[str]:
    """The lakes that are planned again for their reasons, in the river's order. Each takes up to three more plans."""
    lakes, count = case.river.reservoirs, case.spec.solver.explained_lakes
    if count is None:  # The time for all the reasons would grow with the square of the lakes.
        count = max(_ALL_EXPLAINED**2 // max(len(lakes), 1), _FEWEST_EXPLAINED)
    largest = sorted(lakes, key=lambda lake: -lakes[lake].capacity)[:count]
    return [lake for lake in lakes if lake in largest]


def _tidy(flow: float) -> float:
    return round(float(flow), 9) + 0.0
