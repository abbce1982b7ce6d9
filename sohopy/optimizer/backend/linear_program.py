"""One plan's linear program, and its solutions read back by the names of the formulation."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from sohopy.errors import InputError, Problem
from sohopy.optimizer.backend.face import Face
from sohopy.optimizer.backend.highs import RefusedError
from sohopy.optimizer.backend.program import Arrays, Vertex
from sohopy.optimizer.backend.regimes import TOLERANCE
from sohopy.optimizer.backend.solver import Solver, WarmProgram
from sohopy.optimizer.backend.stacking import Stack
from sohopy.optimizer.backend.template import Template
from sohopy.optimizer.dispatch import with_plant_orders
from sohopy.optimizer.formulation.parts import Inputs
from sohopy.optimizer.formulation.sharing import orders_of
from sohopy.optimizer.instance import Instance
from sohopy.simulation.trace import Orders
from sohopy.simulation.worth import Replay, replay
from sohopy.system.arrays import Flags, Floats, Ints
from sohopy.system.priorities import MONEY

# What to maximise: the weighted mean over the members of a sum of the model's named expressions, each times a factor.
Aim = Mapping[str, float]
GOAL: Aim = {"goal": 1.0}  # Money, with the small terms that break the last ties.
UTILITY: Aim = {MONEY: 1.0}

# The cost that HiGHS sees for one m3/s at its full worth in an average member. The tie-break's smallest terms must
# stay well above the solver's tolerance of 1e-7, whatever the currency, the step and the number of members.
_FULL_WORTH = 1e3


@dataclass(frozen=True, eq=False)
class LinearProgram:
    """`arrays` is the program with no costs, from the `params[member, slot]`.

    It is confined to a `face`: to the `regimes[member, rule]` that are held, and to the optima of each earlier aim in
    `settled`.
    """

    solver: Solver
    warm: WarmProgram
    stack: Stack
    instance: Instance
    inputs: Inputs
    params: Floats
    arrays: Arrays
    face: Face
    regimes: Ints | None = None
    settled: tuple[Aim, ...] = ()

    @staticmethod
    def of(solver: Solver, instance: Instance, inputs: Inputs) -> "LinearProgram":
        warm = solver.warm_program(instance)
        params = warm.stack.template.gather(inputs, len(instance.weights))
        arrays = warm.stack.arrays(params, instance.weights)
        return LinearProgram(solver, warm, warm.stack, instance, inputs, params, arrays, Face.whole(arrays))

    @property
    def template(self) -> Template:
        return self.stack.template

    @property
    def scale(self) -> float:
        """The solver's costs for one unit of money."""
        return _FULL_WORTH * len(self.instance.weights) / self.instance.layout.stake

    def holding(self, regimes: Ints | None) -> Self:
        """The program in those regimes and no others, with no aim settled."""
        face = Face.whole(self.arrays)
        if regimes is not None:
            members, columns, high = self.template.regimes.pins(regimes)
            face = face.holding(self.stack.columns[members, columns], high)
        return replace(self, face=face, regimes=regimes, settled=())

    def with_forms(self, forms: set[str]) -> "LinearProgram":
        """The program with the rows for those expressions, which most plans are spared, and with no aim settled."""
        instance = replace(self.instance, extras=self.instance.extras | forms)
        return LinearProgram.of(self.solver, instance, self.inputs).holding(self.regimes)

    def among_optima(self, best: "Solution", aim: Aim) -> Self:
        """The program confined to the solutions that are as good for that aim as the best one."""
        return replace(self, face=self.face.optima(*best.vertex.duals), settled=(*self.settled, aim))

    def columns_of(self, name: str) -> tuple[Ints, Ints]:
        """The columns of a variable, `[member, cell]`, and the step of each cell."""
        if family := self.template.variables.get(name):
            return self.stack.columns[:, family.place], family.index[1]
        return self.stack.columns[:, :0], np.zeros(0, dtype=np.int64)

    def costs(self, aim: Aim) -> Floats:
        forms = self.template.forms
        costs = np.asarray(sum(factor * forms[form].coefficients(self.params) for form, factor in aim.items()))
        return self.stack.merged(costs * (self.scale * self.instance.weights[:, np.newaxis]))

    def aimed(self, aim: Aim) -> Arrays:
        """All that a solver needs to maximise that aim."""
        return self.face.confine(replace(self.arrays, cost=self.costs(aim)))

    def solve(self, aim: Aim) -> "Solution":
        """Maximise the aim. Raises InfeasibleError if the program has no solution."""
        try:
            vertex = self.warm.solve(self.aimed(aim), self.stack, self.instance, (*aim, len(self.settled)))
        except RefusedError:
            raise InputError(self._largest_input()) from None
        return Solution(self, vertex)

    def _largest_input(self) -> Problem:
        sizes = np.nan_to_num(np.abs(self.params), posinf=0.0).max(axis=0)
        slot = int(sizes.argmax())
        name, family = next(each for each in self.template.params.items() if slot < each[1].place.stop)
        by_element = len(family.index) > 1
        place = list(self.instance.river.elements)[family.index[0][slot - family.place.start]] if by_element else ""
        message = (
            f"the {name} of {sizes[slot]:g} is more than the solver can take. Correct it in the case or its series."
        )
        return Problem("", place, message)


@dataclass(frozen=True, eq=False)
class Solution:
    """An optimum of a program."""

    program: LinearProgram
    vertex: Vertex

    @property
    def instance(self) -> Instance:
        return self.program.instance

    @property
    def template(self) -> Template:
        return self.program.template

    @cached_property
    def values(self) -> Floats:
        """The variables, `[member, column]`."""
        return np.asarray(self.vertex.values[self.program.stack.columns])

    def __getitem__(self, name: str) -> Floats:
        """A variable `[member, element, step]`; zero where it does not exist. Its segments are added up."""
        dense = np.zeros(self.instance.inflows.shape)
        if (family := self.template.variables.get(name)) and len(family.index) > 2:
            np.add.at(dense, family.cells[:3], self.values[:, family.place])
        elif family:
            dense[family.cells] = self.values[:, family.place]
        return dense

    def largest(self, name: str) -> float:
        family = self.template.variables.get(name)
        return float(self.values[:, family.place].max()) if family else 0.0

    def by_member(self, form: str) -> Floats:
        """Each member's value of one of the model's named expressions, such as "worth"."""
        linear, params = self.template.forms[form], self.program.params
        if linear.coefficients.layers:
            total = (linear.coefficients(params) * self.values).sum(axis=1)
        else:
            total = self.values @ linear.coefficients.constant
        return np.asarray(total + linear.constant(params)[:, 0])

    def mean(self, form: str) -> float:
        return float(self.instance.weights @ self.by_member(form))

    @cached_property
    def orders(self) -> Orders:
        """The branch's order where members share one, and after that the member's own flow."""
        shared, names = self.instance.branches.shape[1], orders_of(self.instance.river)
        orders = dict.fromkeys(names, np.broadcast_to(0.0, self.instance.inflows.shape))  # That takes no memory.
        for name, (order, _) in names.items():
            if order in self.template.variables or name in self.template.variables:
                orders[name] = flows = self[name]
                flows[..., :shared] = self[order][..., :shared]
                np.maximum(flows, 0.0, out=flows)
        return with_plant_orders(self.instance, self.__getitem__, orders)

    @cached_property
    def replay(self) -> Replay:
        """The orders, carried out in the simulator."""
        return replay(self.instance, self.orders)

    @cached_property
    def distances(self) -> Floats:
        """How far the solution is from each regime, `[member, term]`."""
        arrays, shape = self.program.arrays, self.values.shape
        return self.template.regimes.distances(self.values, arrays.lower.reshape(shape), arrays.upper.reshape(shape))

    @cached_property
    def violated(self) -> Flags:
        """The either-or rules for which the solution is in none of the regimes, `[member, rule]`."""
        return self.template.regimes.least_distances(self.distances) > TOLERANCE

    @cached_property
    def regimes(self) -> Ints:
        """The regimes that are held, `[member, rule]`. If the program holds none, the idle slacks count as held."""
        held = self.program.regimes
        return self.template.regimes.idle_slacks(self.distances) if held is None else held

    @cached_property
    def optimum_of(self) -> LinearProgram:
        """Its program in those regimes, to be solved for other aims."""
        return self.program.holding(self.regimes) if self.program.regimes is None else self.program

    def marginal(self, param: str) -> Floats:
        """What one more unit of a Param in the bounds is worth, `[member, ...]` by its index. Members add up."""
        if (family := self.template.params.get(param)) is None:
            return np.zeros(self.instance.inflows.shape)
        shape = [*self.instance.inflows.shape[1:], 0][: len(family.index)]
        dense = np.zeros((len(self.values), *np.maximum(shape, [axis.max() + 1 for axis in family.index])))
        dense[family.cells] = self._gradient[:, family.place]
        if (near := self.template.params.get(f"near.{param}")) and len(near.index) < 3 and param != "segment_size":
            dense[near.cells] += self._gradient[:, near.place]
        return dense

    @cached_property
    def _gradient(self) -> Floats:
        """Each dual belongs to the bound at which its row or column lies."""
        program, template, members = self.program, self.template, len(self.values)
        (rows, columns), gradient = self.vertex.duals, np.zeros_like(program.params)
        high = program.face.optima(rows, columns).high
        for duals, at_upper, count, lower, upper in (
            (rows, high[len(columns) :], template.rows, template.row_lower, template.row_upper),
            (columns, high, template.columns, template.lower, template.upper),
        ):
            money = duals[: members * count].reshape(members, -1) / program.scale
            of_upper = money * at_upper[: members * count].reshape(members, -1)
            lower.add_gradient(money - of_upper, gradient)
            upper.add_gradient(of_upper, gradient)
        template.forms[MONEY].constant.add_gradient(self.instance.weights[:, np.newaxis], gradient)
        return gradient
