"""A 51-member Gatineau season against other ways to solve its programs.

sohopy's time is that of the whole season. A rival is handed each day's program ready, and only has to solve it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import median
from unittest.mock import patch

import numpy as np

from benchmarks import rival_pyomo
from benchmarks.measure import Figure, seconds
from benchmarks.rivers import gatineau, season_of
from sohopy.optimizer.backend.linear_program import LinearProgram
from sohopy.optimizer.backend.solver import Solver
from sohopy.optimizer.formulation.parts import Inputs
from sohopy.optimizer.instance import Instance

_AGREEMENT = 1e-6
_EVERY = 6  # For a rival that starts each plan afresh, some days spread over the season give the mean.

Program = tuple[Instance, Inputs]
Rival = Callable[[Instance, Inputs], float]


@dataclass(frozen=True)
class Race:
    """Each side's mean time for a plan, and how far the rival's objectives lie from sohopy's, as a share of them."""

    ours: float
    theirs: float
    gap: float


def figures() -> list[Figure]:
    from benchmarks.rival_rtc_tools import Gatineau

    season = season_of(gatineau(51))
    programs = _programs_of(season)

    def ours() -> float:
        return seconds(season) / len(programs)

    races = (
        ("RTC-Tools", 100, _race(ours, Gatineau(), programs[::_EVERY], tie_break=False)),
        ("Pyomo, rebuilt daily", 50, _race(ours, rival_pyomo.rebuilt, programs[::_EVERY], tie_break=True)),
        ("Pyomo, persistent", 8, _race(ours, rival_pyomo.Persistent(), programs, tie_break=True)),
    )
    return [
        Figure(
            f"Times faster than {name}",
            race.theirs / race.ours,
            target,
            True,
            f"{1000 * race.theirs:.0f} ms and {1000 * race.ours:.1f} ms a plan; objectives agree to {race.gap:.0e}",
        )
        for name, target, race in races
    ]


def _programs_of(season: Callable[[], object]) -> list[Program]:
    """Run the season, and keep each day's first program."""
    with patch.object(LinearProgram, "of", side_effect=LinearProgram.of) as made:
        season()
    days: dict[bytes, Program] = {}
    for _, instance, inputs in (call.args for call in made.call_args_list):
        if not instance.extras:
            days.setdefault(instance.inflows.tobytes(), (instance, inputs))
    return list(days.values())


def _race(ours: Callable[[], float], rival: Rival, programs: Sequence[Program], *, tie_break: bool) -> Race:
    """sohopy runs just before the rival and just after, since the machine's speed drifts."""
    found: list[float] = []
    own = [ours()]
    spent = seconds(lambda: found.extend(rival(*program) for program in programs))
    own += [ours()]
    solver, form = Solver(time_limit=600), "goal" if tie_break else "utility"
    linear = (LinearProgram.of(solver, *program) for program in programs)
    expected = [each.solve({form: 1.0}).mean(form) for each in linear]
    gap = float(np.abs(np.divide(found, expected) - 1).max())
    if gap > _AGREEMENT:
        raise RuntimeError(f"A rival's objective differs by {gap:.1e} of sohopy's, so it solves another program.")
    return Race(median(own), spent / len(programs), gap)
