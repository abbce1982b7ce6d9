"""What came after a logbook's plans: what the gauges read, and what follows from that in the simulator."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.simulation.worth import Replay
from sohopy.studies.planning.start.entries import Entry, logged_in
from sohopy.studies.planning.start.history import History, memory_of
from sohopy.studies.planning.start.past import observed_quantities
from sohopy.studies.planning.start.record import Record
from sohopy.studies.planning.start.sources import at_rest
from sohopy.studies.planning.start.storages import LakeGauge
from sohopy.studies.seasons.outlooks import STATES, Outcomes

_READ = (*STATES, "inflow_m3s", "release_m3s")


def outcomes_since(case: Case, entries: list[Entry], end: pd.Timestamp) -> Outcomes:
    """Find the outcomes by tick, from the first entry's step to `end`.

    Inflows, releases, storages and levels are the gauges' alone. The rest, such as power and floods, are simulated in
    each tick for which the inflows and the releases are known. A lake with no gauge of its releases is taken to have
    followed the logbook's orders.
    """
    river, tick, start = case.river, case.clock.tick, entries[0].date
    edges = pd.date_range(case.clock.floor(start - memory_of(river)), end, freq=tick)
    record = Record(case, end, logged_in(entries, end))
    logged = pd.DataFrame([each.storages for each in entries], [each.date for each in entries]).groupby(level=0).last()
    storages = {
        lake: LakeGauge(record, lake).storages.combine_first(logged.reindex(columns=[lake])[lake]).reindex(edges)
        for lake in river.reservoirs
    }
    trace = History.of(record, edges, at_rest(river), storages, infer=False).trace
    simulated = Outcomes.in_run(Replay(trace), edges[0])
    needed = [("inflow", name) for name, each in river.elements.items() if each.inflow]
    needed += [("release", lake) for lake in river.reservoirs]
    known = (record.recorded(gauge) if record.series_of(gauge) else record.known(gauge) for gauge in needed)
    is_known = np.all([edges[:-1].isin(each.index) for each in known], axis=0)
    series = {
        key: np.where(is_known, values, np.nan) for key, values in simulated.series.items() if key[1] not in _READ
    }
    for (name, quantity), read in observed_quantities(case, edges).items():
        series[name, quantity] = read.to_numpy()[1:] if quantity in STATES else read.to_numpy()[:-1]
    return replace(simulated, series=series)
