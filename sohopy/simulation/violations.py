"""The limits that a plan or a season breaks, by name."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sohopy.simulation.limits import TRICKLE, measured
from sohopy.simulation.tables import bounds, readings
from sohopy.simulation.trace import Trace
from sohopy.simulation.worth import Replay
from sohopy.system.arrays import Floats, weighted_quantiles
from sohopy.system.river.conditions import Conditions
from sohopy.system.river.limits import Limit
from sohopy.system.river.river import River
from sohopy.system.time.clock import time_label


@dataclass(frozen=True)
class Violation:
    """`amount` is the worst in any member or future, on `date`. `probability` is that of a breach on any date."""

    element: str
    limit: str
    date: pd.Timestamp
    amount: float
    unit: str
    probability: float

    def as_dict(self) -> dict[str, Any]:
        return {**vars(self), "date": time_label(self.date)}


def violations_of(run: Replay, times: pd.DatetimeIndex) -> tuple[Violation, ...]:
    """List the limits that are broken in `times`, which may stop short of the tail."""
    found = []
    for limit, breach in run.breaches.items():
        amounts = _with_start(run.trace, limit, breach[:, : len(times)].copy())
        if not (limit.is_stage or limit.is_share) and (broken := (amounts > TRICKLE).any(axis=1)).any():
            key, unit, sizes = _as_in_case(run.trace, limit, amounts)
            worst, probability = sizes.max(axis=0), round(float(run.trace.situation.weights @ broken), 12)
            date = times[int(np.argmax(worst >= worst.max() - TRICKLE))]
            found.append(Violation(limit.element, key, date, float(worst.max()), unit, probability))
    return tuple(found)


def _with_start(trace: Trace, limit: Limit, amounts: Floats) -> Floats:
    """A start outside a limit on the storage counts as a breach in the first step."""
    if limit.type.has_rows and limit in trace.situation.river.limits_on(limit.element, "storage"):
        excess = trace.situation.state.storage[limit.row] - bounds(trace, limit)[:, 0]
        amounts[:, 0] = np.maximum(amounts[:, 0], np.max([side * excess for side in limit.type.sides], axis=0))
    return amounts


def _as_in_case(trace: Trace, limit: Limit, amounts: Floats) -> tuple[str, str, Floats]:
    """The key, unit and amounts as the case file has the limit: in metres where it gives a level."""
    keys, level_key = vars(trace.situation.river.elements[limit.element]), limit.type.level_key
    if not level_key or not keys[level_key]:
        return limit.type.label, limit.type.unit, amounts
    steps, level, sides = amounts.shape[1], keys["level_curve"], list(limit.type.sides)
    bound = bounds(trace, limit)[:, :steps]
    side = sides[0] if len(sides) == 1 else np.where(measured(trace, limit)[:, :steps] > bound, 1, -1)
    return level_key, "m", np.abs(level(bound + side * amounts) - level(bound))


def limits_table(trace: Trace, conditions: Conditions, times: pd.DatetimeIndex) -> pd.DataFrame:
    """Each limit that the case sets, as "NAME.key_unit" by time. A storage shows as a level too, if it can.

    A bound from a table is the median of the members' own.
    """
    situation, river = trace.situation, trace.situation.river
    shown = sorted((limit for limit in river.limits if limit.type.column), key=lambda limit: limit.row)
    columns = {}
    for limit in shown:
        periods = conditions.periods.get(limit.key)
        bound = (periods.at(conditions.edges) if periods else conditions.bound(limit))[: len(times)]
        if limit.lookup:
            own = conditions.looked_up(limit, readings(situation, limit, trace))[:, : len(times)]
            middle = weighted_quantiles(own, situation.weights[: len(own)], [0.5])[0]
            bound = np.where(np.isnan(bound), np.nan, middle)
        columns[f"{limit.owner}.{limit.type.column}"] = bound
        if limit.type.level_key and (curve := river.level_curves.get(limit.element)):
            columns[f"{limit.element}.{limit.type.level_key}_m"] = curve(bound)
    columns |= _heights(river)
    return pd.DataFrame({**columns, "price": conditions.price[: len(times)]}, index=times.rename("time"))


def _heights(river: River) -> dict[str, Any]:
    """Each free crest as a storage and a level, and the level of each full lake."""
    heights = {}
    for name, lake in river.reservoirs.items():
        if lake.spillway_curve:
            heights[f"{name}.crest_hm3"] = crest = lake.spillway_curve.last_zero
            if lake.level_curve:
                heights[f"{name}.crest_m"] = float(lake.level_curve(crest))
        if lake.level_curve:
            top = "top_of_dam" if lake.spillway_curve else "capacity"
            heights[f"{name}.{top}_m"] = float(lake.level_curve(lake.capacity))
    return heights
