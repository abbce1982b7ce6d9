"""What water and energy are worth on a river, with the defaults for what the case leaves out."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace

import numpy as np
import pandas as pd

from sohopy.sentences import sentence
from sohopy.system.arrays import Floats
from sohopy.system.casefile.penalties import GivenPenalties, Penalties, Stakes, complete_penalties, order_warnings
from sohopy.system.casefile.top_level import CaseFile
from sohopy.system.curves import WaterValue
from sohopy.system.pricing.ranks import SPILL, WIDEST_SPAN, Charge, Rank, ranks_of
from sohopy.system.pricing.withdrawals import yielding_withdrawals
from sohopy.system.priorities import KINDS
from sohopy.system.river.elements import Reservoir
from sohopy.system.river.limits import ABOVE, BELOW, Limit, soft_types
from sohopy.system.river.river import River
from sohopy.system.time.grid import Grid
from sohopy.system.time.schedules import Schedule, Timetable

# Shares of the energy downstream, for each quarter of the operating range: above 1 the lake keeps its water.
_DEFAULT_SHARES = (1.3, 1.1, 0.9, 0.7)


@dataclass(frozen=True, eq=False)
class Economics:
    """`worth` is the most that one hm3 can earn, which sets the scale of the defaults and of the tie-break.

    `rates` has the limits whose price for one hm3 is not that of their kind. `ranks` come before money.
    `yielding` has the elements whose withdrawal is an order of the plan, and is not simply served first.
    """

    worth: float
    penalties: Penalties
    water_values: Mapping[str, Timetable[WaterValue]]
    warnings: tuple[str, ...]
    rates: Mapping[Limit, float] = field(default_factory=dict)
    ranks: tuple[Rank, ...] = ()
    yielding: tuple[str, ...] = ()
    program_prices: "Economics | None" = None

    @property
    def steering(self) -> "Economics":
        """The prices in the program. They are these very ones, unless some are too high for a solver."""
        return self.program_prices or self

    def rate_of(self, limit: Limit) -> float:
        """The penalty for breaking a soft limit, in the unit of its kind."""
        if limit in self.rates:
            return self.rates[limit]
        return limit.factor * float(getattr(self.penalties, limit.type.kind or ""))

    def price_of(self, limit: Limit, grid: Grid) -> Floats:
        """The penalty in each step for a breach of one unit. It goes by the water, and for storage by the day too."""
        if limit.penalty is not None and limit not in self.rates:
            return np.full_like(grid.hours, limit.penalty)
        return self.rate_of(limit) * limit.water(grid) * (grid.hours / 24 if limit.type.kind == "storage" else 1.0)


def economics_of(
    spec: CaseFile,
    river: River,
    series: pd.DataFrame,
    foreseen: Mapping[str, pd.Series] = {},
    held: Penalties | None = None,
) -> Economics:
    """Work out the default penalties, or take them from those that are `held`, and rank the limits.

    A price that has members is `foreseen` by its forecast, since no plan may read what it turned out to be.
    """
    schedules = dict.fromkeys(plant.price or spec.price for plant in river.plants.values()) or [spec.price]
    levels = [np.maximum(_price_levels(schedule, series, foreseen), 0.0) for schedule in schedules]
    prices, price = np.concatenate(levels), float(np.mean([each.mean() for each in levels])) or 1.0
    values = {
        name: _water_values(lake, price * river.energy_equivalents[name], series)
        for name, lake in river.reservoirs.items()
    }
    energy = float(prices.max()) * max(river.energy_equivalents.values(), default=0.0)
    worth = max([energy, *(curve.slopes[0] for table in values.values() for curve in table.values)]) or 1.0
    stakes = Stakes(worth, price, _repeats(river))
    given = spec.penalties
    penalties = complete_penalties(given, stakes)
    if held:
        penalties = replace(held, **{kind: rate for kind in asdict(held) if (rate := getattr(given, kind)) is not None})
    warnings = [*_water_value_warnings(river, values), *order_warnings(given, penalties, replace(stakes, worth=energy))]
    own = {river.limit_names[name]: rate for name, rate in given.own.items()}
    rates = {limit: limit.factor * own[limit.name] for limit in river.soft_limits if limit.name in own}
    return _with_ranks(Economics(worth, penalties, values, tuple(warnings), rates), given, river)


def _with_ranks(economics: Economics, given: GivenPenalties, river: River) -> Economics:
    """Add the ranks, and where their weights are not the case's prices, the prices that the program takes instead."""
    prices: dict[Charge, float] = {SPILL: economics.penalties.spill * max(river.energy_equivalents.values(), default=0)}
    step = Grid(river.clock.tick, (1,))
    for limit in (limit for limit in river.soft_limits if not limit.is_share):
        by_unit = limit.penalty is not None and limit not in economics.rates
        prices[limit] = (limit.penalty or 0.0) / float(limit.water(step)[0]) if by_unit else economics.rate_of(limit)
    shares = {limit: _share_price(limit, prices, economics.worth) for limit in river.soft_limits if limit.is_share}
    economics, prices = replace(economics, rates={**economics.rates, **shares}), prices | shares
    priced = [
        limit
        for limit in river.soft_limits
        if limit in economics.rates or limit.penalty is not None or getattr(given, limit.type.kind or "") is not None
    ]
    ranks = ranks_of(prices, priced, [river.limit_names[name] for name in given.order], economics.worth)
    yielding = yielding_withdrawals(river, given, ranks, prices)
    economics, steered = replace(economics, ranks=ranks, yielding=yielding), dict[Charge, float]()
    for rank in ranks:
        top = max((prices[charge] for charge in rank.charges), default=rank.rate)
        if top != rank.rate:
            steered |= {charge: rank.rate * (prices[charge] / top if top else 1.0) for charge in rank.charges}
    rates = {limit: rate for limit, rate in steered.items() if isinstance(limit, Limit)}
    spill = economics.penalties.spill * (steered[SPILL] / prices[SPILL] if SPILL in steered else 1.0)
    cut = min(economics.penalties.overflow, WIDEST_SPAN * economics.worth)
    if not steered and cut == economics.penalties.overflow:
        return economics
    every = {limit: economics.rate_of(limit) for limit in river.soft_limits if limit.type.kind == "overflow"}
    penalties = replace(economics.penalties, overflow=cut, spill=spill)
    return replace(
        economics, program_prices=replace(economics, penalties=penalties, rates={**economics.rates, **every, **rates})
    )


def _share_price(share: Limit, prices: Mapping[Charge, float], worth: float) -> float:
    """Dearer than anything that the water can earn, but cheaper than any limit that is, and than its own limit."""
    limits = {limit: price for limit, price in prices.items() if isinstance(limit, Limit)}
    next_dearer = min([2 * worth, *(price for price in limits.values() if price > worth)])
    return min((worth + next_dearer) / 2, *(price for limit, price in limits.items() if limit.name == share.name))


def _price_levels(price: Schedule, series: pd.DataFrame, foreseen: Mapping[str, pd.Series]) -> Floats:
    return price.levels(pd.DataFrame(foreseen) if price.source in foreseen else series)


def _repeats(river: River) -> dict[str, float]:
    def of_kind(kind: str) -> float:
        limits = [limit for limit in river.limits if limit.type.kind == kind and not limit.type.implied_by]
        if kind == "storage":
            return river.clock.horizon_ticks * river.clock.days * bool(limits)
        places: dict[str, float] = defaultdict(float)
        for limit in (limit for limit in limits if limit.type.has_rows):
            places[limit.element] = places[limit.element] + limit.factor if limit.is_stage else 1.0
        return max([bool(limits), *river.most_downstream(places.__getitem__).values()])

    return {kind: of_kind(kind) for kind in KINDS}


def _water_values(lake: Reservoir, energy_worth: float, series: pd.DataFrame) -> Timetable[WaterValue]:
    table = lake.water_value or Timetable((0.0,), (_default_curve(lake, energy_worth or 1.0, series),))
    return replace(table, values=tuple(curve.up_to(lake.capacity) for curve in table.values))


def _default_curve(lake: Reservoir, energy_worth: float, series: pd.DataFrame) -> WaterValue:
    edges = np.linspace(*operating_range(lake, series), len(_DEFAULT_SHARES) + 1)[1:-1]
    return WaterValue((*edges.tolist(), lake.capacity), tuple(share * energy_worth for share in _DEFAULT_SHARES))


def operating_range(lake: Reservoir, series: pd.DataFrame) -> tuple[float, float]:
    """The widest range of storages that the limits allow on any date, within the lake."""
    keys, ends = vars(lake), {BELOW: 0.0, ABOVE: lake.capacity}
    for side, widest in ((BELOW, np.min), (ABOVE, np.max)):
        for limit in soft_types("storage", side):
            if keys[limit.key]:
                ends[side] = float(widest(keys[limit.key].levels(series)))
            elif lake.level_curve and (levels := keys.get(limit.level_key or "")):
                ends[side] = float(lake.level_curve.inverse()(widest(levels.levels(series))))
    return min(ends[BELOW], lake.capacity), min(ends[ABOVE], lake.capacity)


def _assumed_values_warning(curves: Mapping[str, WaterValue]) -> str:
    """One warning serves all the lakes, so that a large river's other warnings are still seen."""
    (name, curve), *others = curves.items()
    used = sentence("{:per hm3} when low, falling to {:per hm3} when full", curve.slopes[0], curve.slopes[-1])
    same = f" The same rule gives one to {', '.join(name for name, _ in others)}." if others else ""
    text = "reservoirs.{} has no water_value, so an assumed one is used: {}.{} It steers every plan; set your own."
    return sentence(text, name, used, same)


def _water_value_warnings(river: River, values: Mapping[str, Timetable[WaterValue]]) -> list[str]:
    assumed = {name: values[name].values[0] for name, lake in river.reservoirs.items() if lake.water_value is None}
    warnings = [_assumed_values_warning(assumed)] if assumed else []
    for name, lake in river.reservoirs.items():
        if lake.water_value and (end := min(curve.storages[-1] for curve in lake.water_value.values)) < lake.capacity:
            found = "reservoirs.{}.water_value ends at {:g hm3}, below the capacity of {:g hm3}. "
            remedy = "The water above that is worth nothing; add a pair to change that."
            warnings.append(sentence(found + remedy, name, end, lake.capacity))
    return warnings
