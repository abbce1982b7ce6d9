"""With `spill_to`, a lake's crest flow and overflow, or a plant's spill, leave by a way of their own."""

import numpy as np

from sohopy.simulation.trace import Trace, Work
from sohopy.system.arrays import Floats

_ROUNDING = 1e-9  # m3/s
_MOST_ROUNDS = 50


def _spill(trace: Trace, name: str) -> None:
    row = trace.situation.river.rows[name]
    if name in trace.situation.river.reservoirs:
        trace["spilled"][:, row] = trace["spillway"][:, row] + trace["overflow"][:, row]
    else:
        trace["spilled"][:, row] = np.maximum(trace["flow"][:, row] - _intakes(trace)[:, row], 0.0)
    trace["outflow"][:, row] -= trace["spilled"][:, row]


def _intakes(trace: Trace) -> Floats:
    """The present guess at the flow that each plant can turbine."""
    first_guess = np.broadcast_to(trace.situation.conditions["max_flow"], trace.situation.inflows.shape)
    return trace.quantities.get("intake", first_guess)


def next_intakes(finished: Trace, rounds: int) -> Floats | None:
    """Correct the guess at what each plant can turbine, or give None if it was right.

    What a plant turbines can depend on the level of a lake below it, and so is known only once all the river is.
    """
    river, intakes = finished.situation.river, _intakes(finished)
    at_plants = np.array([[name in river.plants and name in river.spill_losses] for name in river.elements])
    wrong = at_plants & (np.abs(finished["spill"] - finished["spilled"]) > _ROUNDING)
    if rounds >= _MOST_ROUNDS or not wrong.any():
        return None
    return np.where(wrong, finished["turbined"], intakes)


def _count_loss(trace: Trace, name: str) -> None:
    river, hours = trace.situation.river, trace.situation.grid.hours
    trace["spillage"][:, river.rows[name]] = river.spill_losses[name] * trace["spilled"][:, river.rows[name]] * hours


WORK = Work(lambda element: "spilled" in element.routes, sends=_spill, finishes=_count_loss)
