"""A second program, to check plans against: the whole river in Pyomo, with a binary for each regime.

It shares the equations with the product, and none of the stages, the repairs or the search.
"""

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.contrib.solver.common.util import NoFeasibleSolutionError
from rivers import START

from sohopy.optimizer.extensive import extensive_form
from sohopy.optimizer.formulation.limits import breaches
from sohopy.optimizer.formulation.member import inputs_of
from sohopy.optimizer.formulation.parts import quantity
from sohopy.studies.planning.start.request import request_plan

LARGEST_FLOW = 5e3


def instance_of(case):
    return request_plan(case, START, None, None, None).instance


def whole_program(instance):
    model = extensive_form(instance, inputs_of(instance))
    model.taken, model.rules = pyo.VarList(within=pyo.Binary), pyo.ConstraintList()
    for block in model.member.values():
        for variable in (*block.running.values(), *block.pump_running.values()):
            variable.domain = pyo.Integers
        for terms in (terms for either in block.regimes for terms in either.terms.values()):
            ranges = [(term, *compute_bounds_on_expr(term)) for term in terms if pyo.is_potentially_variable(term)]
            if len(ranges) < len(terms):
                continue  # A term without variables is always at its least.
            binaries = []
            for term, low, high in (each for each in ranges if each[1] is not None):
                binaries.append(model.taken.add())
                span = LARGEST_FLOW if high is None else min(high - low, LARGEST_FLOW)
                model.rules.add(term - low <= span * (1 - binaries[-1]))
            model.rules.add(sum(binaries) == 1)
    return model


def solve(model, expression, sense):
    model.del_component("objective")
    model.objective = pyo.Objective(expr=expression, sense=sense)
    options = {"mip_rel_gap": 1e-9, "mip_feasibility_tolerance": 1e-9}
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model, options=options))
    return pyo.value(model.objective)


def most_money(instance):
    model = whole_program(instance)
    return solve(model, model.objective.expr, pyo.maximize)


def ranks_of(case):
    """The limits of each rank, highest first, as docs/promises.md lists them. None stands for the floods' peaks."""
    limits, order = case.river.soft_limits, case.spec.penalties.order

    def of(*kinds):
        return [limit for limit in limits if limit.type.kind in kinds and limit.name not in order]

    ordered = [[limit for limit in limits if limit.name == name] for name in order]
    return [of("overflow"), *ordered, of("flood"), None, of("shortage", "ramp"), of("storage"), of("target")]


def least_breaches(case, slack=1e-8):
    """For a certain future: each rank's least breach in turn, in hm3 of its dearest limit, and the peaks in m3/s.

    A lower rank may add a share of `slack` to a higher one, or the solver would find no solution. Routing turns that
    slack into a large trade, so there the figures are extrapolated to no slack.
    """
    try:
        least = np.array(_least_with(case, slack))
        is_routed = any(reach.routing for reach in case.river.reaches)
        return (2 * least - _least_with(case, 2 * slack) if is_routed else least).tolist()
    except NoFeasibleSolutionError:
        assert slack < 1e-6
        return least_breaches(case, 10 * slack)


def _least_with(case, slack):
    instance, least = instance_of(case), []
    model, layout = whole_program(instance), instance.layout
    block, model.kept = model.member[0], pyo.ConstraintList()
    model.peak = pyo.Var(list(instance.river.flood_limits), within=pyo.NonNegativeReals)
    for point, limit in instance.river.flood_limits.items():
        for _, flood in breaches(block, layout, limit):
            model.kept.add(model.peak[point] >= flood)
    for limits in ranks_of(case):
        total = sum(model.peak.values())
        if limits is not None:
            total = sum(
                sum(weights[t] * breach for t, breach in breaches(block, layout, limit))
                + (rate * quantity(block, "no_room", limit.element, 0) if limit.type.beyond else 0)
                for limit, rate, weights in _priced(instance, limits)
            )
        least.append(solve(model, total, pyo.minimize) if pyo.is_potentially_variable(total) else 0.0)
        if pyo.is_potentially_variable(total):
            model.kept.add(total <= least[-1] + slack * (1 + least[-1]))
    return least


def breaches_of(case, run):
    """The same figures for a plan in the simulator."""
    instance = run.trace.situation
    peaks = sum(run.breaches[limit].max() for limit in instance.river.flood_limits.values())
    return [
        peaks
        if limits is None
        else sum(
            run.charged(limit)[0] * rate / instance.economics.rate_of(limit)
            for limit, rate, _ in _priced(instance, limits)
        )
        for limits in ranks_of(case)
    ]


def _priced(instance, limits):
    economics = instance.economics
    top = max(map(economics.rate_of, limits), default=1.0)
    for limit in limits:
        yield limit, economics.rate_of(limit) / top, np.divide(economics.price_of(limit, instance.grid), top).tolist()
