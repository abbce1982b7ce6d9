"""Today's releases by rule, as a plan whose first releases are fixed, and what they lose to the optimum."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sohopy.errors import raise_any
from sohopy.optimizer.optimum import Optimum
from sohopy.sentences import joined, sentence
from sohopy.simulation.violations import Violation, violations_of
from sohopy.simulation.worth import Replay
from sohopy.studies.planning.by_rule.levers import Controls
from sohopy.studies.planning.by_rule.rules import GuideCurve, RiskCurve, Rule
from sohopy.studies.planning.explanation.reasons import Reason
from sohopy.studies.planning.explanation.rows import limit_in_words, row_in_words
from sohopy.studies.planning.explanation.what_if import Change
from sohopy.studies.planning.outlook.outlook import horizon_chances_table
from sohopy.studies.planning.planner import Planner
from sohopy.studies.planning.start.coverage import uncovered
from sohopy.studies.planning.start.opening import season_opening
from sohopy.studies.planning.start.request import Request, planning_strategy
from sohopy.studies.results import plain
from sohopy.system.river.conditions import Conditions
from sohopy.system.river.limits import Limit, in_words, type_of
from sohopy.system.units import figure, percent

_SAME_FLOOD = 0.005  # A smaller share of a flood is no difference worth a sentence.
_LIMIT_OF = {"flood": "flood_flow", "overflow": "capacity"}


@dataclass(frozen=True, eq=False)
class Optimal:
    """The plan that `strategy` would make with no release fixed. Its forecast values the rule's plan too."""

    strategy: str
    releases: Mapping[str, float]
    expected_value: float
    horizon_chances: pd.DataFrame
    violations: tuple[Violation, ...]

    def as_dict(self) -> dict[str, Any]:
        chances, violations = plain(self.horizon_chances), [each.as_dict() for each in self.violations]
        return {**vars(self), "horizon_chances": chances.to_dict("records"), "violations": violations}


@dataclass(frozen=True, eq=False)
class RuleToday:
    """What the rule of a `request` orders in its first step."""

    request: Request
    controls: Controls

    @staticmethod
    def of(request: Request) -> "RuleToday | None":
        """There is none for a strategy that plans. The guide is that of the season, if the files give its opening."""
        case, moment, state = request.moment.case, request.moment, request.opening.state
        _, settings = case.strategy(request.strategy)
        if settings.makes_plans:
            return None
        times, season = pd.DatetimeIndex([moment.date]), case.clock.season_of(moment.date)
        rule: Rule = GuideCurve(case, times)
        if settings.risk_curve:
            raise_any(uncovered(case, settings, times, moment.known_at))
            rule = RiskCurve(Planner.of(case, settings, season.first if season else moment.date, season), times)
        opening = state
        if season and season.first < moment.date:
            opening = season_opening(case, moment.date, {}) or state
        return RuleToday(request, rule.controls(0, state, _whole_horizon(request), opening.storage, moment.known_at))

    def followed(self) -> Request:
        """The request, with the rule's releases fixed through the first step."""
        request, river = self.request, self.request.moment.case.river
        fixed, rows = request.conditions["fixed_release"].copy(), [river.rows[lake] for lake in river.reservoirs]
        most = request.instance.conditions["max_release"][rows, :1]
        fixed[rows, : request.instance.grid.sizes[0]] = self.controls.orders["release"][rows, None].clip(max=most)
        return replace(request, conditions=request.conditions.replacing(fixed_release=fixed))

    def optimal(self, free: Optimum, foreseen: Replay) -> Optimal:
        request, river = self.request, free.instance.river
        return Optimal(
            planning_strategy(request.moment.case, request.strategy),
            {lake: round(float(free.orders["release"][0, river.rows[lake], 0]), 9) + 0.0 for lake in river.reservoirs},
            float(free.instance.weights @ free.values),
            horizon_chances_table(foreseen),
            violations_of(foreseen, foreseen.trace.situation.grid.times(request.moment.date)),
        )

    def reason(self, fixed: Reason, release: float, optimal: Optimal) -> Reason:
        """Give the rule's own cause, in place of the plan's, which is only that the release is fixed."""
        lake, cause = fixed.reservoir, self.controls.causes.get(fixed.reservoir, "to pass on what flows in")
        fixed, row = replace(fixed, limit=None, element=None, worth=None), ""
        if isinstance(cause, Limit):
            fixed, trace = replace(fixed, limit=cause.type.label, element=cause.element), self.controls.trace
            row = row_in_words(trace, cause, 0, np.arange(len(trace.situation.inflows)) == 0)
            cause = f"as set by {limit_in_words(trace.situation.river, cause)}"
        text = sentence("The rule releases {:m3/s} from {}, {}.", release, self._name(lake), cause)
        beside = sentence("The optimum releases {:m3/s}.", optimal.releases[lake])
        return replace(fixed, text=joined([text, row, beside]))

    def verdict(self, change: Change, free: Replay, ruled: Replay) -> str:
        """Say what following the rule for one step costs, and which risks it changes from one run to the other."""
        case, strategy = self.request.moment.case, self.request.strategy
        loss = round(max(change.before.objective - change.after.objective, 0.0), 6)
        cost = f"costs {figure(loss)} {case.spec.money}"
        if change.loss is None:
            cost = "worsens a limit that comes before money" + (f", and {cost} with the penalties" if loss else "")
        both = horizon_chances_table(free).merge(horizon_chances_table(ruled), on=["element", "event"])
        risks = [
            f"The chance that {self._happens(element, event)} goes from {percent(was)} to {percent(now)}."
            for element, event, was, now in both.to_numpy()
            if percent(was) != percent(now)
        ]
        for point, limit in case.river.flood_limits.items():
            was, now = (_expected_volume(run, limit) for run in (free, ruled))
            if abs(now - was) > _SAME_FLOOD * max(was, now):
                text = "The expected flood at {} goes from {:hm3} to {:hm3}."
                risks.append(sentence(text, self._name(point), was, now))
        judge = f'Against the optimum of "{planning_strategy(case, strategy)}", following "{strategy}" for this step'
        return joined([f"{judge} {cost}.", *(risks or ["No risk becomes more or less likely."])])

    def _happens(self, element: str, event: str) -> str:
        phrase = "{element} spills" if event == "spill" else type_of(_LIMIT_OF.get(event, event)).happens
        return phrase.format(element=self._name(element), key=in_words(event))

    def _name(self, element: str) -> str:
        return self.request.moment.case.spec.display_names.get(element, element)


def _whole_horizon(request: Request) -> Conditions:
    """The request's conditions by tick, carried on to the horizon, since a rule's forecast may outlast the plan's."""
    case, given = request.moment.case, request.conditions
    ticks = case.clock.ticks_from(request.moment.date, case.clock.horizon_ticks + case.river.tail_ticks)
    return case.conditions(ticks).beginning_with(given)


def _expected_volume(run: Replay, limit: Limit) -> float:
    situation = run.trace.situation
    return round(float(situation.weights @ run.breaches[limit] @ situation.grid.volumes), 6)
