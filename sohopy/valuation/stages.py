"""A stage: a short plan whose members are the inflows that may come. They share the orders of its first step."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np

from sohopy.optimizer.backend.program import Program
from sohopy.optimizer.backend.stacking import Stack
from sohopy.optimizer.backend.template import compile_member
from sohopy.optimizer.formulation.member import inputs_of
from sohopy.optimizer.instance import ANY_START, Instance, Layout, own_branches
from sohopy.system.arrays import Floats, Ints
from sohopy.system.pricing.economics import Economics
from sohopy.system.river.conditions import Conditions
from sohopy.system.river.limits import Limit
from sohopy.system.river.long_steps import over_steps
from sohopy.system.river.reaches import Reach
from sohopy.system.river.river import River
from sohopy.system.river.state import State, local_inflows
from sohopy.valuation.ending import Ending
from sohopy.valuation.inflows import Branches

_PRICE_BLOCKS = 3
_COST_SCALE = 1e3  # The solver's cost for one m3/s at its full worth in an average step.


@dataclass(frozen=True, eq=False)
class PromptRiver(River):
    """The `real` river, but that its water arrives at once. Between two stages none is then on its way."""

    real: River = field(kw_only=True)

    @staticmethod
    def like(real: River) -> "PromptRiver":
        return PromptRiver(**{each.name: getattr(real, each.name) for each in fields(River)}, real=real)

    @cached_property
    def reaches(self) -> tuple[Reach, ...]:
        return tuple(replace(reach, delay=0, travel=0, routing=None) for reach in self.real.reaches)

    @cached_property
    def limits(self) -> tuple[Limit, ...]:
        """The very same, since the penalties know a limit by its identity."""
        return self.real.limits


@dataclass(frozen=True, eq=False)
class Stage:
    """The `conditions` of its steps, and its `branches` with their flows by step."""

    conditions: Conditions
    branches: Branches

    @staticmethod
    def of(conditions: Conditions, by_unit: Branches) -> "Stage":
        """The first step has the first unit's flows, and the others the mean of the rest."""
        ticks, first, flows = conditions.grid.ticks, conditions.grid.sizes[0], by_unit.flows
        rest = (ticks * flows.mean(axis=2) - first * flows[:, :, 0]) / max(ticks - first, 1)
        by_step = np.stack([flows[:, :, 0], *[rest] * (len(conditions.price) - 1)], axis=2)
        return Stage(conditions, replace(by_unit, flows=by_step))


def in_blocks(river: River, by_tick: Conditions, first_step: int) -> Conditions:
    """A stage's conditions: the case's own `first_step`, of so many ticks, and then the rest in a few long steps."""
    order, edges = _blocks(by_tick, first_step)
    by_tick = replace(by_tick, values={key: dated[:, order] for key, dated in by_tick.values.items()})
    return over_steps(river, by_tick, by_tick.grid.with_edges(np.array([0, first_step, *edges, len(order)])))


def _blocks(by_tick: Conditions, first: int) -> tuple[Ints, Ints]:
    """An order of the ticks, and edges that part those after the first step where a fixed release changes.

    Without such a change they are parted by price, since a mean price would hide what the dear hours pay.
    """
    ticks, prices = np.arange(len(by_tick.price)), by_tick["price"].mean(axis=0)[first:]
    fixes = 1 + np.flatnonzero(np.diff(np.nan_to_num(by_tick["fixed_release"], nan=-1.0)).any(axis=0))
    if len(fixes) or len(np.unique(prices)) < 2:
        return ticks, fixes[fixes > first]
    edges = np.linspace(first, len(ticks), _PRICE_BLOCKS + 1).round().astype(np.int64)
    return np.append(ticks[:first], first + prices.argsort(kind="stable")), edges


@dataclass(frozen=True, eq=False)
class Outcome:
    """A stage's optimum in some classes, each from its own state.

    It is worth `values[class]`, and `slopes[class, state]` more for each unit. It leaves `ends[class, branch, state]`.
    """

    values: Floats
    slopes: Floats
    ends: Floats


@dataclass(frozen=True, eq=False)
class StageSolver:
    """Keeps a warm program for each shape of stage. Curves are drawn about the `usual` storage of each element.

    The state is each lake's storage, and what has been used of each of the `limits`.
    """

    river: River
    economics: Economics
    usual: Floats
    limits: tuple[Limit, ...]
    time_limit: float
    _programs: dict[tuple[Layout, int], tuple[Stack, Program]] = field(default_factory=dict, init=False)

    @cached_property
    def state(self) -> State:
        """The usual storages, with nothing known of the step before and nothing used of any limit."""
        river = self.river
        unknown = defaultdict[str, Floats](lambda: np.full(len(river.elements), np.nan))
        return State(self.usual, unknown, np.zeros((len(river.reaches), 0)), defaultdict(float))

    def pose(self, stage: Stage, ending: Ending, classes: Ints) -> Callable[[Floats], Outcome]:
        """A function that solves the stage in the `classes`, side by side, from `states[class, state]` or one state.

        `ending` values what each branch of each of those classes leaves.
        """
        instance = self._instance(stage, ending, classes)
        stack, program = self._program(instance)
        template, weights, shape = stack.template, instance.weights, (len(classes), len(stage.branches.chances))
        params = template.gather(inputs_of(instance), len(weights))
        worth, windfall = template.forms["worth"], template.forms["windfall"]
        gains = worth.coefficients(params) - windfall.coefficients(params)
        constants = worth.constant(params)[:, 0] + ending.base
        scale = _COST_SCALE * shape[1] / (self.economics.worth * instance.grid.volumes.mean())
        cost = stack.merged(scale * weights[:, np.newaxis] * gains)
        slots, arrays = self._state_slots(stack), replace(stack.arrays(params, weights), cost=cost)
        starts = stack.columns[:, template.variables["start"].place]

        def solve(states: Floats) -> Outcome:
            params[:, slots] = np.broadcast_to(states, (shape[0], len(slots))).repeat(shape[1], axis=0)
            storages = params[:, slots[: starts.shape[1]]]
            posed = stack.arrays(params, weights) if self.limits else arrays.bounded(starts, storages, storages)
            vertex = program.solve(replace(posed, cost=cost))
            solved = vertex.values[stack.columns]
            values = (weights * ((gains * solved).sum(axis=1) + constants)).reshape(shape).sum(axis=1)
            slopes = self._slopes(stack, params, *vertex.duals).reshape(*shape, -1).sum(axis=1) / scale
            return Outcome(values, slopes, self._ends(stack, solved).reshape(*shape, -1))

        return solve

    def _instance(self, stage: Stage, ending: Ending, classes: Ints) -> Instance:
        river, conditions, chances = self.river, stage.conditions, stage.branches.chances
        flows, steps = np.concatenate(stage.branches.flows[classes]), len(conditions.price)
        # Only an order can be fixed, so with a fixed release the later steps have orders too: each member its own.
        branches = own_branches(len(flows), steps if np.isfinite(conditions["fixed_release"]).any() else 1)
        branches[:, 0] -= branches[:, 0] % len(chances)
        return Instance(
            river,
            self.economics,
            conditions,
            self.state,
            local_inflows(river, flows),
            steps,
            np.tile(chances, len(classes)),
            ending.curves,
            branches,
            extras=frozenset([ANY_START]),
            cuts=ending.cuts,
        )

    def _program(self, instance: Instance) -> tuple[Stack, Program]:
        if (key := (instance.layout, len(instance.weights))) not in self._programs:
            self._programs[key] = Stack(compile_member(instance.layout), instance.branches), Program(self.time_limit)
        return self._programs[key]

    def _state_slots(self, stack: Stack) -> list[int]:
        """Where the state lies among the Params."""
        params = stack.template.params
        used = (params[f"{name}_used"].place.start for limit in self.limits for name in limit.type.sides.values())
        return [*range(params["initial_storage"].place.start, params["initial_storage"].place.stop), *used]

    def _slopes(self, stack: Stack, params: Floats, of_rows: Floats, of_columns: Floats) -> Floats:
        """`[member, state]`. A storage fixes a column, and a total so far is the right side of an equation."""
        template, members = stack.template, len(params)
        lakes = of_columns.reshape(members, -1)[:, template.variables["start"].place]
        if not self.limits:
            return lakes
        gradient = np.zeros_like(params)
        template.row_lower.add_gradient(of_rows.reshape(members, -1), gradient)
        return np.hstack([lakes, gradient[:, self._state_slots(stack)[lakes.shape[1] :]]])

    def _ends(self, stack: Stack, solved: Floats) -> Floats:
        """`[member, state]`. After the last stage nothing is carried, and nobody asks."""
        variables, segments = stack.template.variables, stack.template.layout.value_segments
        lakes = np.add.reduceat(solved[:, variables["held"].place], np.cumsum([0, *segments[:-1]]), axis=1)
        carried = variables.get("carried")
        return np.hstack([lakes, solved[:, carried.place] if carried else np.zeros((len(lakes), len(self.limits)))])
