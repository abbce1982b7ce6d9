"""What was observed before a plan, to be shown ahead of its outlook."""

import pandas as pd

from sohopy.case import Case
from sohopy.system.river.elements import Element

# For each quantity of the outlook, the keys that may name an observed series of it.
_KEYS = {
    "inflow_m3s": ("inflow",),
    "storage_hm3": ("initial_storage",),
    "level_m": ("initial_level",),
    "release_m3s": ("recorded_release", "initial_release"),
    "flow_m3s": ("initial_flow",),
}
_FEWEST_TICKS = 7


def past_table(case: Case, time: pd.Timestamp, ticks: int) -> pd.DataFrame:
    """Tabulate "NAME.quantity" for about so many ticks before `time`, and for nothing later.

    A flow is the mean over the tick that starts at its stamp. A storage or a level is the one at its stamp.
    """
    times = pd.date_range(end=time, periods=max(ticks, _FEWEST_TICKS) + 1, freq=case.clock.tick, name="time")[:-1]
    columns = {".".join(key): values for key, values in observed_quantities(case, times).items()}
    table = pd.DataFrame(columns, times).dropna(axis=1, how="all")
    return table.loc[table.first_valid_index() :]


def observed_quantities(case: Case, times: pd.DatetimeIndex) -> dict[tuple[str, str], "pd.Series[float]"]:
    """What the gauges read at those times, by element and by the outlook's name for it."""
    record, elements = case.observed.table.reindex(times), case.river.elements.items()
    return {(name, key): values for name, element in elements for key, values in _observed(element, record).items()}


def _observed(element: Element, record: pd.DataFrame) -> dict[str, "pd.Series[float]"]:
    keys = vars(element)
    named = ((quantity, keys.get(key)) for quantity, names in _KEYS.items() for key in reversed(names))
    found = {quantity: record[name] for quantity, name in named if isinstance(name, str) and name in record}
    if (curve := keys.get("level_curve")) and "storage_hm3" in found:
        found["level_m"] = pd.Series(curve(found["storage_hm3"].to_numpy()), record.index)
    elif curve and "level_m" in found:
        found["storage_hm3"] = pd.Series(curve.inverse()(found["level_m"].to_numpy()), record.index)
    return found
