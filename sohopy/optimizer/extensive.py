"""The whole stochastic program as an ordinary Pyomo model: a block for each member, tied together by the tree."""

from collections.abc import Mapping

import numpy as np
from pyomo.core import Block as MemberBlocks
from pyomo.core import ConcreteModel, ConstraintList, Objective, Param, Var, maximize

from sohopy.optimizer.backend.linear_program import UTILITY
from sohopy.optimizer.formulation.member import add_member, forms_of
from sohopy.optimizer.formulation.parts import Block, Inputs
from sohopy.optimizer.formulation.sharing import BOUNDED_IN_MEAN, SHARED_BY_ALL, shared_in_branch
from sohopy.optimizer.instance import Instance, position
from sohopy.optimizer.optimum import Optimum
from sohopy.system.priorities import MONEY


def extensive_form(instance: Instance, inputs: Inputs, *, tie_break: bool = False) -> Block:
    model = ConcreteModel(name="sohopy")
    layout = instance.layout
    model.member = MemberBlocks(range(len(instance.weights)), rule=lambda block, _: add_member(block, layout))
    _add_nonanticipativity(model, instance)
    _add_mean_limits(model, instance)
    gains = (block.goal if tie_break else block.utility for block in model.member.values())
    total = sum(weight * gain for weight, gain in zip(instance.weights.tolist(), gains, strict=True))
    model.objective = Objective(expr=total, sense=maximize)
    fill(model, inputs, instance.river.rows)
    return model


def last_stage(optimum: Optimum) -> Block:
    """The last program of a plan, with its regimes and earlier stages as constraints. Its optimum is the plan's."""
    program, weights = optimum.untied.optimum_of, optimum.instance.weights.tolist()
    model = extensive_form(program.instance, program.inputs)
    variables = [list(block.component_data_objects(Var)) for block in model.member.values()]
    model.regimes = ConstraintList()
    for member, column, high in zip(*program.template.regimes.pins(optimum.untied.regimes), strict=True):
        variable = variables[member][column]
        model.regimes.add(variable == (variable.upper if high else variable.lower))
    model.stages = ConstraintList()
    forms = [forms_of(block) for block in model.member.values()]
    for aim in program.settled:
        reached = sum(factor * optimum.untied.mean(form) for form, factor in aim.items())
        total = sum(
            f * weight * own[form] for form, f in aim.items() for weight, own in zip(weights, forms, strict=True)
        )
        model.stages.add(total >= float(reached - 1e-10 * abs(reached)))
    # What the straight lines miss, and what the program's prices leave out of the case's, is a constant by now.
    model.correction = Param(initialize=optimum.objective - program.solve(UTILITY).mean(MONEY))
    model.objective.expr += model.correction
    return model


def fill(model: Block, inputs: Inputs, rows: Mapping[str, int]) -> None:
    """Give every Param its value."""
    for member, block in model.member.items():
        for param in block.component_objects(Param):
            for index in param.sparse_keys():
                values = inputs[param.getname(fully_qualified=True, relative_to=block)]
                param[index] = float(values[min(member, len(values) - 1)][position(index, rows)])


def _add_nonanticipativity(model: Block, instance: Instance) -> None:
    """Each member's shared variables equal those of the first member in its branch."""
    model.nonanticipativity = ConstraintList()
    branches = instance.branches
    for member, block in model.member.items():
        for name in shared_in_branch(instance.river) + SHARED_BY_ALL:
            for index, variable in block.component(name).items():
                first = (
                    0 if name in SHARED_BY_ALL else int(np.argmax(branches[:, index[1]] == branches[member, index[1]]))
                )
                if first != member:
                    model.nonanticipativity.add(variable == model.member[first].component(name)[index])


def _add_mean_limits(model: Block, instance: Instance) -> None:
    model.mean_limits = ConstraintList()
    weighted = list(zip(instance.weights.tolist(), model.member.values(), strict=True))
    for name in BOUNDED_IN_MEAN:
        for index in model.member[0].component(name):
            model.mean_limits.add(sum(weight * block.component(name)[index] for weight, block in weighted) <= 0)
