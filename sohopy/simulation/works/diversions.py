"""Each diversion in turn takes what was ordered out of the main way, as far as it can carry it and there is flow."""

import numpy as np

from sohopy.simulation.trace import Trace, Work
from sohopy.system.river.elements import max_flow_key


def _divert(trace: Trace, name: str) -> None:
    river, conditions = trace.situation.river, trace.situation.conditions
    row, diversions = river.rows[name], river.elements[name].diversions
    for carried in diversions:
        allowed = np.minimum(trace["outflow"][:, row], conditions[max_flow_key(carried)][row])
        trace[carried][:, row] = np.minimum(trace.ordered(carried)[:, row], allowed)
        trace["outflow"][:, row] -= trace[carried][:, row]
    trace["diverted"][:, row] = sum(trace[carried][:, row] for carried in diversions)


WORK = Work(lambda element: element.diversion, sends=_divert)
