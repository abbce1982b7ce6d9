"""One program, solved for each priority in turn: the ranked limits, money, and the ties.

Each solve keeps to the optima of those before it. A plan that breaks no ranked limit at the default prices, and has no
tie worth breaking, is already the best one. So most days take one solve.
"""

from collections.abc import Callable, Collection, Sequence

from sohopy.optimizer.backend.linear_program import GOAL, UTILITY, Aim, LinearProgram, Solution
from sohopy.optimizer.breaches import Breaches, comparable, least_breach
from sohopy.optimizer.ties import floods, with_first_orders_kept
from sohopy.system.pricing.ranks import Rank
from sohopy.system.priorities import MONEY, PEAKS, RISES, TIES

# Names the ties that are worth breaking in a solution.
TieFinder = Callable[[Solution], Collection[str]]


def solve_in_order(
    program: LinearProgram, ties: TieFinder = lambda _: (), solution: Solution | None = None
) -> Solution:
    """Find the best solution, going on from any priorities that the program has settled, and from its `solution`."""
    solution = solution or program.solve(GOAL)
    while at_stake := {*broken_ranks(solution), *ties(solution)}.intersection(unsettled(program)):
        if missing := at_stake.intersection(TIES) - program.instance.extras:
            program = program.with_forms(missing)
            solution = program.solve(GOAL)
            continue
        program, aim, best = _solve_next(program, solution, at_stake)
        program = program.among_optima(best, aim)
        if not at_stake.isdisjoint(aim):  # Otherwise the solution at hand is among those optima.
            solution = program.solve(GOAL)
    return solution


def unsettled(program: LinearProgram) -> list[str]:
    """The priorities that no earlier solve has seen to, highest first, by the names of their expressions."""
    priorities = (*(rank.form for rank in program.instance.economics.ranks), MONEY, *TIES)
    return [form for form in priorities if not any(form in aim for aim in program.settled)]


def broken_ranks(solution: Solution) -> list[str]:
    """A flood's peak is at stake as soon as it floods, also in a program that has no rows to measure it."""
    breaches = Breaches.of(solution)
    return [
        rank.form for rank in breaches.charged if (floods(solution) if rank.form == PEAKS else breaches.chance(rank))
    ]


def _solve_next(program: LinearProgram, solution: Solution, at_stake: set[str]) -> tuple[LinearProgram, Aim, Solution]:
    """Optimise the highest priority that is at stake. Money is settled before any tie."""
    forms = unsettled(program)
    ranks = [rank for rank in program.instance.economics.ranks if rank.form in forms]
    if any(rank.form in at_stake for rank in ranks):
        return program, *_least_breach(program, ranks, solution)
    if MONEY in forms:
        return program, UTILITY, program.solve(UTILITY)
    tie = next(form for form in TIES if form in at_stake)
    program = with_first_orders_kept(program, solution) if tie == RISES else program
    return program, {tie: -1.0}, program.solve({tie: -1.0})


def _least_breach(program: LinearProgram, ranks: Sequence[Rank], solution: Solution) -> tuple[Aim, Solution]:
    """The leading ranks are weighed together, down to the first that is likely to be broken whatever is done.

    That is mostly the first that the solution at hand is likely to break. If it is not, all the ranks are tried.
    """
    block, is_guess = Breaches.of(solution).first_block(ranks), True
    while True:
        best = program.solve(aim := least_breach(program.instance, block))
        breaches = Breaches.of(best)
        if is_guess and not any(map(breaches.is_likely, block)) and len(block) < len(comparable(ranks)):
            block = comparable(ranks)
        elif len(shorter := breaches.first_block(block)) < len(block):
            block = shorter
        else:
            return aim, best
        is_guess = False
