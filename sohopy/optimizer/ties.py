"""The choice among plans that are equally good: the lowest flood peak, and then no seesaw."""

from dataclasses import replace

import numpy as np

from sohopy.optimizer.backend.face import Face
from sohopy.optimizer.backend.solution import Solution
from sohopy.optimizer.backend.solver import Posed
from sohopy.optimizer.dispatch import has_plant_orders
from sohopy.optimizer.stages import GOAL, UTILITY, Staged, floods, in_stages, peaks_rank
from sohopy.simulation.limits import TRICKLE
from sohopy.system.arrays import Floats, Ints
from sohopy.system.priorities import PEAKS, RISES

_SWING = 0.04  # A change of release counts towards a seesaw from this share of the largest release.


def ties_of(solution: Solution, *, opening: bool) -> list[str]:
    """The forms that are worth solves of their own. With `opening`, a seesaw counts only if the first orders do it."""
    seesaws, from_the_first = _seesaws(solution)
    wanted = {
        PEAKS: floods(solution) and not peaks_rank(solution.instance),
        RISES: from_the_first if opening else seesaws,
    }
    return [form for form in wanted if wanted[form]]


def untied(best: Staged, chosen: Ints, *, opening: bool) -> Staged:
    """Among the plans in the chosen regimes that are as good as the best, take the lowest peak, then the steadiest."""
    ties = ties_of(best.solution, opening=opening)
    if (posed := best.posed.with_forms(*ties)) is not best.posed or chosen is not best.chosen:
        best = in_stages(posed, chosen)
    posed, solution, face = best.posed, best.solution, _as_good(best)
    if PEAKS in ties:
        solution = posed.solve(GOAL, face := posed.solve({PEAKS: -1.0}, face).optima())
    if RISES in ties_of(solution, opening=opening):
        if RISES not in posed.instance.extras:  # The lowest peak has brought a seesaw about.
            return untied(in_stages(posed.with_forms(RISES), chosen), chosen, opening=opening)
        posed = _opening_as(posed, solution, may_fall=_seesaws(solution)[1])
        solution = posed.solve(GOAL, posed.solve({RISES: -1.0}, face).optima())
    return replace(best, solution=solution)


def _opening_as(posed: Posed, solution: Solution, *, may_fall: bool) -> Posed:
    """Hold the first orders, or only cap them. The smoothest plan would spill today what a later forecast may save."""
    columns = np.flatnonzero(posed.aimed({"opening": 1.0}).cost)
    lower, upper = posed.arrays.lower[columns], posed.arrays.upper[columns]
    first = np.clip(solution.vertex.values[columns], lower, upper)
    return replace(posed, bounds=(columns, lower if may_fall else first, first))


def opens_alike(best: Staged) -> bool:
    """Whether all the plans that are as good as the best have its first orders, so that no tie can change those."""
    if not best.posed.instance.river.is_linear or has_plant_orders(best.posed.instance.river):
        return False
    face, own = _as_good(best), best.solution.orders
    ends = (best.posed.solve({**UTILITY, "opening": way}, face).orders for way in (1.0, -1.0))
    return all(np.abs(end[name] - own[name])[0, :, 0].max() <= TRICKLE for end in ends for name in own)


def _as_good(best: Staged) -> Face:
    """The solutions that keep the limits that the best one keeps, and earn the most."""
    posed, face = best.posed, best.solution.face
    unbroken = {rank.form: -posed.instance.economics.worth / rank.rate for rank in best.kept}
    for aim in filter(None, (unbroken, UTILITY)):
        face = posed.solve(aim, face).optima()
    return face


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
