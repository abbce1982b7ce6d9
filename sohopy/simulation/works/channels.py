"""Plants and points store nothing: what their works leave flows on."""

from collections.abc import Sequence

from sohopy.simulation.trace import Taker, Trace, Work
from sohopy.system.arrays import Floats


def pass_through(trace: Trace, name: str, upstream: Floats, takers: Sequence[Taker]) -> None:
    """Balance an element that stores nothing. Its works, the `takers`, draw their water for all the steps at once."""
    river = trace.situation.river
    row, running = river.rows[name], slice(trace.situation.steps + river.tails[name])
    water = (trace["inflow"][:, row] + upstream)[:, running]
    for take in takers:
        water = take(running, water, trace["storage"][:, row, running])
    trace["flow"][:, row, running] = trace.as_read("flow", row, water)


WORK = Work(lambda element: False)
