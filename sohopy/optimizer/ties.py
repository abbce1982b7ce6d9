"""The days on which it pays to choose among equally good plans: those with a flood, or with releases that seesaw."""

from dataclasses import replace

import numpy as np

from sohopy.optimizer.backend.linear_program import LinearProgram, Solution
from sohopy.optimizer.formulation.sharing import orders_of
from sohopy.simulation.limits import TRICKLE
from sohopy.system.arrays import Floats
from sohopy.system.priorities import PEAKS, RISES

_SWING = 0.04  # A change of release counts towards a seesaw from this share of the largest release.


def ties_of(solution: Solution, *, first_orders_only: bool) -> list[str]:
    """The ties that are worth solves of their own. If only the first orders are used, a later seesaw is not."""
    seesaws, from_the_first = _seesaws(solution)
    wanted = {PEAKS: floods(solution), RISES: from_the_first if first_orders_only else seesaws}
    return [form for form in wanted if wanted[form]]


def floods(solution: Solution) -> bool:
    limits = solution.instance.river.flood_limits.values()
    return any(solution.largest(name) > TRICKLE for name in {n for limit in limits for n in limit.type.sides.values()})


def with_first_orders_kept(program: LinearProgram, solution: Solution) -> LinearProgram:
    """Hold the first orders, or only cap them if the seesaw starts there.

    Left free, the smoothest plan would spill today what a later forecast may save.
    """
    orders = (program.columns_of(order) for order, _ in orders_of(program.instance.river).values())
    columns = np.unique(np.hstack([columns[:, steps == 0] for columns, steps in orders]))
    lower, upper = program.arrays.lower[columns], program.arrays.upper[columns]
    first = np.clip(solution.vertex.values[columns], lower, upper)
    return replace(program, arrays=program.arrays.bounded(columns, lower if _seesaws(solution)[1] else first, first))


def _seesaws(solution: Solution) -> tuple[bool, bool]:
    """Whether some lake's mean release turns round twice running at one price, and whether one does so from the start.

    The latter counts only a seesaw that most members share, and that starts high, since no tie raises a first release.
    """
    instance, family = solution.instance, solution.template.variables.get("release")
    if family is None or instance.steps < 4:
        return False, False
    # Above a routed reach the last releases ring, to leave the least water in it. That is for money, and is no tie.
    ringing = any(reach.routing for reach in instance.river.reaches) * instance.river.longest_tail
    steps = max(instance.steps - min(ringing, instance.steps // 3), 4)
    releases = solution.values[:, family.place].reshape(len(instance.weights), -1, instance.steps)[..., :steps]
    if not (twice := _turns_twice(np.tensordot(instance.weights, releases, axes=1)) != 0).any():
        return False, False
    flat = (np.diff(instance.prices[..., :steps]) == 0).all(axis=(0, 1))
    twice &= (flat[:-2] & flat[1:-1]) | (flat[1:-1] & flat[2:])
    usual = instance.weights @ (_turns_twice(releases)[..., 0] < 0) > 0.5
    return bool(twice.any()), bool((twice[:, 0] & usual).any())


def _turns_twice(releases: Floats) -> Floats:
    """The change after each step where the two that follow it turn round, and else zero."""
    changes = releases[..., 1:] - releases[..., :-1]
    changes *= np.abs(changes) > _SWING * releases.max(axis=-1, keepdims=True) + TRICKLE
    turns = changes[..., 1:] * changes[..., :-1] < 0
    return np.asarray(changes[..., :-2] * (turns[..., 1:] & turns[..., :-1]))
