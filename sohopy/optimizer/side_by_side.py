"""Many independent plans in one program, in a few solves, for an outlook.

Only their first orders are used, and no single one counts for much. So the limits are weighed at their prices in one
solve, the curves are drawn once, and one more solve holds the rules that were broken as the river would have them.
"""

from contextlib import suppress

import numpy as np

from sohopy.optimizer.backend.linear_program import LinearProgram
from sohopy.optimizer.backend.program import InfeasibleError
from sohopy.optimizer.backend.regimes import FREE
from sohopy.optimizer.backend.solver import Solver
from sohopy.optimizer.backend.template import compile_member
from sohopy.optimizer.commitment import rounded
from sohopy.optimizer.formulation.member import inputs_of
from sohopy.optimizer.instance import Instance
from sohopy.optimizer.reference import Reference
from sohopy.simulation.trace import Orders

_CAUTIOUS = {"goal": 1.0, "caution": -1.0}


class SideBySide:
    """Keeps its solver warm from one moment of the outlook to the next."""

    def __init__(self, time_limit: float) -> None:
        self._solver = Solver(time_limit)

    def orders(self, instance: Instance, steps: int) -> Orders:
        """Those of the first `steps` steps."""
        guess = Reference(instance, keeps_rows=True)  # No second program mends what a table's envelope would allow.
        program = LinearProgram.of(self._solver, instance, inputs_of(instance, guess))
        best, regimes = program.solve(_CAUTIOUS), program.template.regimes
        with suppress(InfeasibleError):
            if (violated := best.violated).any():
                held = np.where(regimes.alike(violated) | violated, regimes.taken(best.replay.trace), FREE)
                best = program.holding(held).solve(_CAUTIOUS)
        with suppress(InfeasibleError):
            best = rounded(best, steps) if instance.river.unit_groups else best
        return {name: order[..., :steps] for name, order in best.orders.items()}


def columns_a_step(instance: Instance) -> float:
    """How large one member's program is. Rounding its units takes about as long again."""
    steps = instance.steps + (instance.near.steps if instance.near else 0)
    return compile_member(instance.layout).columns / steps * (2 if instance.river.unit_groups else 1)
