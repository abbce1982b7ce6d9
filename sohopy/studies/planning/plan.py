"""The releases for one step, with the outlook and the reasons."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

import networkx as nx
import pandas as pd

from sohopy.case import Case
from sohopy.case.agreement import held_series_warnings
from sohopy.case.logbook import Logbook
from sohopy.errors import InputError, bad_argument
from sohopy.logs import logs_warnings
from sohopy.optimizer.extensive import last_stage
from sohopy.optimizer.optimum import Optimum
from sohopy.sentences import argument, sentence
from sohopy.series.ensemble import tally_warnings
from sohopy.series.gaps import straddle_warnings
from sohopy.simulation.violations import Violation, limits_table, violations_of
from sohopy.studies.dates import When, last_of_outlook
from sohopy.studies.forecast_checks import recent_biases, recent_mismatches
from sohopy.studies.planning.by_rule.today import Optimal, RuleToday
from sohopy.studies.planning.earnings import Earnings
from sohopy.studies.planning.explanation.binding_limits import binding_limit, harm_of, nearest_limit
from sohopy.studies.planning.explanation.changes import Changes, changes_since
from sohopy.studies.planning.explanation.cuts import LEAST_CUT, Cut, cuts_of
from sohopy.studies.planning.explanation.information import Information, value_of_information
from sohopy.studies.planning.explanation.reasons import Narrator, Reason
from sohopy.studies.planning.explanation.what_if import Change, water_value, with_fixes
from sohopy.studies.planning.market import imbalance_warnings, unsold_warnings
from sohopy.studies.planning.offtakes import Offtake, diverted_in_all, offtakes_of
from sohopy.studies.planning.outlook.foresee import basis_of, foresee
from sohopy.studies.planning.outlook.outlook import (
    chances_table,
    horizon_chances_table,
    outlook_table,
    terminal_table,
)
from sohopy.studies.planning.power_schedule import break_even_price, power_schedule
from sohopy.studies.planning.start.entries import Morning, add_entry
from sohopy.studies.planning.start.given import Running, Today
from sohopy.studies.planning.start.opening import Reading
from sohopy.studies.planning.start.overrides import Overrides, overrun_warnings
from sohopy.studies.planning.start.past import past_table
from sohopy.studies.planning.start.request import Request, request_plan
from sohopy.studies.results import Provenance, Result, once_each, plain
from sohopy.system.time.clock import HOUR, time_label
from sohopy.system.time.wall_clock import in_local_time
from sohopy.system.units import percent

_ALL_EXPLAINED, _FEWEST_EXPLAINED = 50, 10  # Lakes.


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan(Result):
    """Flows are in m3/s and storages in hm3. `water_values` are money per hm3 more at the start.

    `objective` is the weighted mean of price x energy - penalties + the value of the water left. Under risk aversion
    it is the mix that was maximised, and `expected_value` is that mean. `earnings` has each kind of money apart.
    `cost_of_fixing` is what fixed releases lose;
    it is None where they worsen a limit that comes before money, and a warning then names it.
    `cuts` lists the fixed releases that a lake cannot give, and `releases` then has the most that it could.
    The plan of a rule has the `optimum` beside it, and a `verdict` on the difference in value and risk.
    `offtakes` has the order for each diversion and each withdrawal that yields.
    `choices` says what the strategy `auto` chose, and on what evidence. `step_hours` gives the length of each
    step. `past` holds what was observed just before the plan.

    The plan knows what was on file at `known_at`. Its `day` is "today", one that was "asked" for, or the last of a
    "past" archive, and the `notice` is what its reader must know first. `readings` says where each figure of the start
    came from. `has_issue` is false where the forecast was made from the record alone.

    `units` says how many units of each kind run in the first step, by plant. No other choice of units is worth more
    than `commitment_gap` more. `power_schedule` has a row for each machine and step. `break_even_prices` has, for each
    pump, the price at which lifting water costs what it adds by the `water_values`. `bids` has the points of the
    next market day's curves, if this is the last plan before the close.

    The outlook, the chances, the violations, the earnings and the schedules are all read from `outlook_size` runs of
    the river. Their `outlook_basis` is "members", for the members' own plans, or "replanned", for futures that allow
    for the forecast's errors and for later plans that do not know what comes.
    """

    date: pd.Timestamp
    known_at: pd.Timestamp
    day: str
    notice: str = ""
    readings: tuple[Reading, ...]
    has_issue: bool
    step_hours: tuple[float, ...]
    issue_time: pd.Timestamp
    strategy: str
    objective: float
    expected_value: float
    earnings: Earnings
    releases: Mapping[str, float]
    offtakes: tuple[Offtake, ...] = ()
    pumping: Mapping[str, float] = field(default_factory=dict)
    break_even_prices: Mapping[str, float] = field(default_factory=dict)
    units: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    commitment_gap: float | None = None
    power_schedule: pd.DataFrame = field(default_factory=pd.DataFrame)
    bids: pd.DataFrame = field(default_factory=pd.DataFrame)
    water_values: Mapping[str, float]
    storages: Mapping[str, float]
    levels: Mapping[str, float] = field(default_factory=dict)
    violations: tuple[Violation, ...]
    reasons: tuple[Reason, ...]
    choices: tuple[str, ...] = ()
    cost_of_fixing: float | None
    cuts: tuple[Cut, ...] = ()
    optimum: Optimal | None = None
    verdict: str = ""
    information: Information | None
    changes: Changes | None = None
    past: pd.DataFrame = field(default_factory=pd.DataFrame)
    outlook: pd.DataFrame
    chances: pd.DataFrame
    horizon_chances: pd.DataFrame
    outlook_basis: str
    outlook_size: int
    limits: pd.DataFrame
    terminal_values: pd.DataFrame
    branches: pd.DataFrame
    tree: nx.DiGraph
    river: nx.MultiDiGraph
    morning: Morning = field(repr=False)

    @property
    def step(self) -> pd.Timedelta:
        """The length of the first step."""
        return pd.Timedelta(minutes=round(60 * self.step_hours[0]))

    @property
    def diversions(self) -> dict[str, float]:
        """The first step's orders for each element's diversions, added up."""
        return diverted_in_all(self.offtakes)

    @property
    def storage_sources(self) -> dict[str, str]:
        """Where each reservoir's storage came from."""
        return {each.element: each.source for each in self.readings if each.quantity == "storage"}

    @property
    def times(self) -> pd.DatetimeIndex:
        """The start of each step."""
        return pd.DatetimeIndex(self.outlook["time"].unique())

    @property
    def end(self) -> pd.Timestamp:
        """The time at which the last step ends."""
        return self.date + pd.Timedelta(minutes=round(60 * sum(self.step_hours)))

    def _fields(self) -> dict[str, Any]:
        as_they_are = (
            "strategy",
            "objective",
            "expected_value",
            "releases",
            "pumping",
            "break_even_prices",
            "commitment_gap",
            "water_values",
            "cost_of_fixing",
        )
        return {
            "date": time_label(self.date),
            "known_at": time_label(self.known_at),
            "day": self.day,
            "notice": self.notice,
            "issue_time": time_label(self.issue_time),
            "issue_age_hours": (self.known_at - self.issue_time) / HOUR if self.has_issue else None,
            "readings": [reading.as_dict(self.known_at) for reading in self.readings],
            "step_hours": list(self.step_hours),
            **{name: getattr(self, name) for name in as_they_are},
            "earnings": asdict(self.earnings),
            "start": {
                lake: {"storage_hm3": hm3, "level_m": self.levels.get(lake), "source": self.storage_sources[lake]}
                for lake, hm3 in self.storages.items()
            },
            "units": {plant: list(counts) for plant, counts in self.units.items()},
            "power_schedule": plain(self.power_schedule).to_dict("records"),
            "bids": plain(self.bids).to_dict("records"),
            "diversions": self.diversions,
            "offtakes": [asdict(offtake) for offtake in self.offtakes],
            "violations": [violation.as_dict() for violation in self.violations],
            "cuts": [cut.as_dict() for cut in self.cuts],
            "reasons": [reason.as_dict() for reason in self.reasons],
            "choices": list(self.choices),
            "optimum": self.optimum and self.optimum.as_dict(),
            "verdict": self.verdict,
            "information": self.information and asdict(self.information),
            "changes": self.changes and self.changes.as_dict(),
            "outlook_basis": self.outlook_basis,
            "outlook_size": self.outlook_size,
            "horizon_chances": plain(self.horizon_chances).to_dict("records"),
            "outlook": plain(self.outlook).to_dict("records"),
            "chances": plain(self.chances).to_dict("records"),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        columns = {"storage_hm3": self.storages, "release_m3s": self.releases, "water_value": self.water_values}
        columns |= {"level_m": self.levels} if self.levels else {}
        return {
            "releases": pd.DataFrame(columns).rename_axis("reservoir").reset_index(),
            "outlook": self.outlook,
            "chances": self.chances,
            "limits": self.limits.reset_index(),
            "terminal_values": self.terminal_values,
            "branches": self.branches,
            **({} if self.power_schedule.empty else {"power_schedule": self.power_schedule}),
            **({} if self.bids.empty else {"bids": self.bids}),
        }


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
    narrator = Narrator(request)
    explained = _explained(case)
    bindings = {lake: nearest_limit(optimum, lake) for lake in lakes if lake not in explained}
    for done, lake in enumerate(explained, 1):
        if progress:
            progress(done, len(explained) + 1)
        bindings[lake] = binding_limit(optimizer, optimum, lake, values)
    overruns = overrun_warnings(fix or {}, request.ensemble.times[-1])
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
        warnings=once_each(
            filter(
                None,
                [
                    moment.notice,
                    *_fixing_warnings(None if rule else fixing, narrator),
                    *overruns,
                    *_warnings(request, optimum),
                ],
            )
        ),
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
        reasons=tuple(narrator.reason(lake, ordered[lake], values[lake], bindings[lake]) for lake in lakes),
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
        limits=limits_table(foreseen.trace, ahead.conditions, times),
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


def _explained(case: Case) -> list[str]:
    """The lakes whose releases get a reason, in the river's order. Each takes up to three more plans."""
    lakes, count = case.river.reservoirs, case.spec.solver.explained_lakes
    if count is None:  # The time for all the reasons would grow with the square of the lakes.
        count = max(_ALL_EXPLAINED**2 // max(len(lakes), 1), _FEWEST_EXPLAINED)
    largest = sorted(lakes, key=lambda lake: -lakes[lake].capacity)[:count]
    return [lake for lake in lakes if lake in largest]


def _tidy(flow: float) -> float:
    return round(float(flow), 9) + 0.0


def _fixing_warnings(fixing: Change | None, narrator: Narrator) -> list[str]:
    if fixing is None or fixing.loss is not None:
        return []
    harm = narrator.breach(harm_of(fixing, 1.0))
    text = "The fixed releases would {}, more than a free plan does. That comes before money, so no cost is given."
    return [sentence(text, harm)]


def _warnings(request: Request, optimum: Optimum) -> tuple[str, ...]:
    """The gravest first, since a report shows only the first few unasked."""
    planner, instance = request.planner, request.instance
    warnings = recent_mismatches(planner.case, planner.strategy, request.times[0])
    warnings = warnings or recent_biases(planner.case, planner.strategy, request.times[0])
    ticks = planner.case.clock.ticks_from(request.times[0], request.tree.ensemble.grid.ticks)
    warnings += held_series_warnings(planner.case.spec, planner.case.observed, ticks, planner.prices.feeds)
    warnings += imbalance_warnings(optimum.replay, request.times) + list(request.offer.warnings)
    warnings += unsold_warnings(planner.strategy, request.sold, request.times[0])
    warnings += straddle_warnings(planner.case.observed, request.times[:1])
    warnings += [f"In this plan {doubt}." for doubt in optimum.doubts]
    short = (optimum.orders["release"] - optimum.replay.trace["release"])[:, :, 0] > LEAST_CUT
    for lake, chance in zip(instance.river.elements, instance.weights @ short, strict=True):
        if chance:
            name = planner.case.spec.display_names.get(lake, lake)
            warnings.append(
                f"The chance is {percent(chance)} that {name} cannot give its whole release and must cut it."
            )
    if optimum.breaks_flood_risk:
        warnings.append("No releases keep the wettest members within flood_risk. This plan comes as close as it can.")
    start = [*request.moment.warnings, *request.opening.warnings, *tally_warnings([request.tree.ensemble])]
    return once_each([*start, *warnings, *planner.warnings, *planner.case.warnings])
