"""Pumped storage by rule: pump when the price is below what lifted water is worth, and generate when it is above."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.case.prices import foreseen_prices, with_prices
from sohopy.simulation.situation import Situation
from sohopy.system.arrays import Floats
from sohopy.system.river.conditions import Conditions
from sohopy.system.river.river import River
from sohopy.system.units import HM3_IN_AN_HOUR


@dataclass(frozen=True, eq=False)
class Trade:
    """What the step's prices ask for.

    `pumped[element]` is in m3/s. Each lake of `loops` can run its water back to the lake named there, from which it
    was pumped, and that pays for those that are `selling`.
    """

    pumped: Floats
    loops: dict[str, str]
    selling: frozenset[str]

    @classmethod
    def of(cls, today: Situation) -> Self:
        river, pumped = today.river, np.zeros(len(today.river.elements))
        loops, selling = {}, set()
        for name, pump in river.pumps.items():
            row, upper, way = river.rows[name], pump.to, _way(river, pump.to)
            lift = _worth(today, upper) - _worth(today, pump.source)
            if today.prices[0, row, 0] * pump.power_per_flow / HM3_IN_AN_HOUR < lift:
                pumped[row] = today.conditions["max_flow"][row, 0]
            if any(each in river.plants for each in way) and river.elements[way[-1]].to == pump.source:
                loops[upper] = pump.source
                if not pumped[row] and _earnings(today, upper) > lift:
                    selling.add(upper)
        return cls(pumped, loops, frozenset(selling))


def _way(river: River, element: str) -> tuple[str, ...]:
    return river.below(element, past_lakes=False, main_way=True)


def _worth(today: Situation, lake: str) -> float:
    """Money for one more hm3, at the lake's storage."""
    storages, slopes = today.terminal[lake]
    return float(slopes[storages[:-1].searchsorted(today.state.storage[today.river.rows[lake]])])


def _earnings(today: Situation, lake: str) -> float:
    """Money for one hm3 through the plants down to the next lake."""
    river = today.river
    rates = (today.prices[0, river.rows[name], 0] * river.rated_power.get(name, 0.0) for name in _way(river, lake))
    return float(sum(rates) / HM3_IN_AN_HOUR)


def with_known_prices(case: Case, time: pd.Timestamp, by_tick: Conditions) -> Conditions:
    """A price that is forecast is not yet observed, so take its forecast's mean, or else its last observed value."""
    ticks, known = case.clock.ticks_from(time, len(by_tick.price)), {}
    for series, mean in foreseen_prices(case.price_forecasts, time).items():
        last = np.nan_to_num(case.observed.last_step(time, case.clock.step, [series]))[0]
        known[series] = mean.reindex(ticks, method="ffill").fillna(last).to_numpy()
    return with_prices(case.spec, case.river.rows, by_tick, known) if known else by_tick
