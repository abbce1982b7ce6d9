"""A case's multi-stage program over one span, and how much effort it gets."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count, pairwise

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.forecasts.readings import as_known
from sohopy.logs import report_progress
from sohopy.simulation.situation import Cuts
from sohopy.system.arrays import Floats
from sohopy.system.pricing.economics import operating_range
from sohopy.system.river.conditions import Conditions, with_periods_due
from sohopy.system.river.limits import Limit
from sohopy.system.time.clock import DAY, time_label
from sohopy.valuation.ending import case_curves
from sohopy.valuation.inflows import Lattice, Record
from sohopy.valuation.sddp import Problem
from sohopy.valuation.span import Span
from sohopy.valuation.stages import PromptRiver, Stage, StageSolver, in_blocks
from sohopy.valuation.wetness import Classes

MIN_YEARS = 3
# A single lake has the time for many classes and branches. With more states it is better spent on cuts.
_FINE = Lattice(means=(0.05, 0.5, 0.95), latest=8, strata=(0.0, 0.2, 0.75, 0.93, 0.99, 1.0))
_COARSE = Lattice(means=(0.05, 0.5, 0.95), latest=3, strata=(0.0, 0.3, 0.85, 1.0))
_PATHS = 24  # For the simulated value.
# Keys of an element that say where the river stands, or what was done. The values hold for any.
_OF_THE_MOMENT = ("initial_", "in_transit", "recorded_", "running")


class TooLittleHistoryError(Exception):
    """Its message is the warning to give."""


@dataclass(frozen=True)
class Effort:
    """About the most `stages`, the `lattice` of inflows, and the trial states in each of the backward `passes`."""

    stages: int
    lattice: Lattice
    trials: int
    passes: int
    refinements: int = 0

    @staticmethod
    def of(states: int, elements: int) -> "Effort":
        """It follows from the river's size alone, so that the values are the same on any machine."""
        if states == 1:
            return Effort(200, _FINE, 7, 1, 6)
        return Effort(max(500 // elements, 12), _COARSE, 6, 3)


@dataclass(frozen=True, eq=False)
class Training:
    """It reads no flow that was observed after the span's start."""

    case: Case
    span: Span

    @cached_property
    def limits(self) -> tuple[Limit, ...]:
        """The limits whose total so far is a state: those with periods that outlast a plan."""
        clock, limits = self.case.clock, [limit for limit in self.case.river.period_limits if not limit.is_share]
        periods = self._by_tick(self.span.start, self.span.start + clock.tick).periods
        longest = {key: (each.ends - each.starts).max() / clock.hours for key, each in periods.items()}
        return tuple(limit for limit in limits if longest[limit.key] > clock.horizon_ticks)

    @cached_property
    def effort(self) -> Effort:
        river = self.case.river
        return Effort.of(len(river.reservoirs) + len(self.limits), len(river.elements))

    @cached_property
    def edges(self) -> list[int]:
        """The unit at which each stage starts, and the closing's."""
        clock = self.case.clock
        return [int(edge) for edge in self.span.edges(clock.horizon_ticks * clock.tick, self.effort.stages)]

    @cached_property
    def times(self) -> pd.DatetimeIndex:
        return self.span.times(np.array(self.edges))

    @cached_property
    def record(self) -> Record:
        known = self.case.observed.before(self.span.start)
        return Record.of(known, self.case.river.sites, self.span, self.effort.lattice)

    def require_years(self) -> None:
        """Raise TooLittleHistoryError unless every stage has enough earlier years."""
        for (first, end), time in zip(pairwise(self.edges), self.times, strict=False):
            if (years := min(self.record.years(first, end - first), self.record.years(end, 1))) < MIN_YEARS:
                raise TooLittleHistoryError(
                    f"Water values from history need {MIN_YEARS} earlier years of observed inflow at every site, for "
                    f"each date up to {time_label(self.span.closing)}. The record before {time_label(self.span.start)} "
                    f"has {years} for the days around {time:%m-%d}, so the case's water_value is used. "
                    "Add earlier years to the observed record."
                )

    @cached_property
    def classes(self) -> list[Classes]:
        """At each edge."""
        return [self.record.classes(edge) for edge in self.edges]

    def inputs(self) -> Iterator[object]:
        """All that the outcome depends on, and nothing that changes from one morning to the next."""
        case = self.case
        yield from (self.span, self.edges, case.clock.step, case.clock.horizon, self.record.flows, self._marks)
        yield from (case.economics.worth, case.economics.penalties, case.spec.penalties, case.river.named_limits)
        for name, element in case.river.elements.items():
            yield name, {key: value for key, value in vars(element).items() if not key.startswith(_OF_THE_MOMENT)}
        yield from (part for curve in self._closing.values() for part in curve)
        for conditions in self._conditions:
            yield from (conditions.grid, *conditions.values.values())

    def run(self) -> Mapping[str, Floats]:
        """The "intercepts" and the "slopes" of the cuts at each edge."""
        done, total = count(1), self.effort.passes * len(self._conditions)
        trials = np.array([self._trials(conditions) for conditions in self._conditions])
        policy = self.problem.train(
            trials, self.effort.passes, lambda: report_progress("Valuing water", next(done), total)
        )
        policy.append(self._closing_cuts(policy[-1]))
        return {name: np.array([getattr(cuts, name) for cuts in policy]) for name in ("intercepts", "slopes")}

    def convergence(self, policy: Sequence[Cuts]) -> tuple[float, float]:
        """The bound and the simulated value of the cuts at each edge, from half-full lakes at the usual wetness.

        No operation of the modelled river can expect more than the first. Following the cuts earns the second.
        """
        start = np.append(self.storages(np.array([0.5])), np.zeros(len(self.limits)))
        chances = self.classes[0].shares(self.classes[0].at(np.array(0.5)))
        classes = np.random.default_rng(0).choice(len(chances), _PATHS, p=chances)
        bound = float(chances @ policy[0].planes(start).min(axis=1))
        return bound, bound - self.problem.forward(policy[:-1], np.tile(start, (_PATHS, 1)), classes).gaps.mean()

    @property
    def problem(self) -> Problem:
        stages = [
            Stage.of(conditions, self.record.branches(*edges, *classes))
            for conditions, edges, classes in zip(
                self._conditions, pairwise(self.edges), pairwise(self.classes), strict=True
            )
        ]
        # With programs of its own, so that they are freed once it has been solved.
        return Problem(replace(self._solver), stages, self._closing, self.effort.refinements)

    def storages(self, shares: Floats) -> Floats:
        """`[share, lake]`, from 0 at the bottom of the operating range to 1 at its top. -1 is empty, and 2 is full."""
        return np.column_stack([np.interp(shares, [-1, 0, 1, 2], marks) for marks in self._marks])

    @cached_property
    def _solver(self) -> StageSolver:
        case, river = self.case, self.case.river
        usual = np.zeros(len(river.elements))
        # A lake is mostly kept in the upper half of its range.
        usual[[river.rows[lake] for lake in river.reservoirs]] = self.storages(np.array([0.75]))[0]
        return StageSolver(PromptRiver.like(river), case.economics, usual, self.limits, case.spec.solver.time_limit)

    @cached_property
    def _closing(self) -> Mapping[str, tuple[Floats, Floats]]:
        return case_curves(self.case.economics.water_values, self.span.closing)

    def _closing_cuts(self, before: Cuts) -> Cuts:
        """Cuts that touch the case's own curves. They serve between the last stage's start and its end."""
        intercepts, slopes = np.zeros_like(before.intercepts), np.zeros_like(before.slopes)
        storages = self.storages(_shares(intercepts.shape[1]))
        for column, table in enumerate(self.case.economics.water_values.values()):
            curve, held = table.at(self.span.closing), storages[:, column]
            slopes[..., column] = np.array(curve.slopes)[np.searchsorted(curve.storages[:-1], held)]
            intercepts += curve(held) - slopes[..., column] * held
        return Cuts(intercepts, slopes, self.limits)

    def _by_tick(self, start: pd.Timestamp, end: pd.Timestamp) -> Conditions:
        ticks = pd.date_range(start, end, freq=self.case.clock.tick, inclusive="left")
        return self.case.expected_conditions(ticks, self.span.start)

    @cached_property
    def _conditions(self) -> list[Conditions]:
        """Those of each stage. A period is judged when it ends, or at the closing, and no plan's horizon is at hand."""
        river, found = self._solver.river, []
        lifted = {limit.key: np.nan for limit in river.limits if limit.type.measure == "horizon"}
        for (start, end), by_tick in zip(pairwise(self.times), self._ticks_of_stages(), strict=True):
            conditions = in_blocks(river, by_tick, river.clock.grid(start, 1).ticks)
            conditions = as_known(self.case, conditions, start, self.span.start)
            steps = len(conditions.price) if end == self.span.closing else 0
            found.append(
                with_periods_due(river, conditions, self._solver.state, steps, paced=False).replacing(**lifted)
            )
        return found

    def _ticks_of_stages(self) -> Iterator[Conditions]:
        """Each stage's conditions by tick. Years of short ticks would not fit in memory at once."""
        tick = self.case.clock.tick
        if tick < DAY:
            return (self._by_tick(start, end) for start, end in pairwise(self.times))
        edges = ((self.times - self.times[0]) // tick).tolist()
        return (self.by_day.window(first, end - first) for first, end in pairwise(edges))

    @cached_property
    def by_day(self) -> Conditions:
        """The whole span's conditions, where a tick is a day."""
        return self._by_tick(self.times[0], self.span.closing)

    def _trials(self, conditions: Conditions) -> Floats:
        """`[trial, state]`: all lakes equally full, and each limit used in part. The parts follow in another order."""
        shares = _shares(self.effort.trials)
        bounds = np.nan_to_num([conditions.periods[limit.key].at(conditions.edges[:1])[0] for limit in self.limits])
        used = np.append(shares[1::2], shares[::2]).clip(0, 1)
        return np.hstack([self.storages(shares), np.outer(used, bounds)])

    @cached_property
    def _marks(self) -> Floats:
        """`[lake, 4]`: empty, the ends of the operating range, and full. At the very ends a slope has no one value."""
        marks = []
        for lake in self.case.river.reservoirs.values():
            low, high = operating_range(lake, self.case.observed.table)
            ends = [0.0, *((low, high) if low < high else (0.0, lake.capacity)), lake.capacity]
            marks.append(np.clip(ends, 1e-3 * lake.capacity, (1 - 1e-3) * lake.capacity))
        return np.array(marks)


def _shares(count: int) -> Floats:
    """Shares of the operating range, closer toward its ends, where the value bends most, and one beyond each."""
    inner = (1 - np.cos(np.pi * (np.arange(count - 2) + 0.5) / (count - 2))) / 2
    return np.array([-0.5, *inner, 1.5])
