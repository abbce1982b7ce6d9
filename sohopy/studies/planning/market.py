"""A plan on the day-ahead market: what it has sold already, and its bids for the next market day."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.errors import InputError, bad_argument
from sohopy.optimizer.bidding import Bidder, Curves
from sohopy.optimizer.instance import Instance, own_branches
from sohopy.optimizer.optimum import Optimum
from sohopy.sentences import argument, sentence
from sohopy.simulation.works.market import imbalance, imbalance_cost
from sohopy.simulation.worth import Replay
from sohopy.studies.planning.planner import Planner
from sohopy.system.arrays import Floats
from sohopy.system.casefile.strategy import Strategy
from sohopy.system.river.sales import Sales
from sohopy.system.time.clock import DAY, HOUR, Period, parse_time_of_day, time_in_words
from sohopy.system.time.wall_clock import WallClock
from sohopy.system.units import figure

Sold: TypeAlias = "pd.Series[float]"  # MW by tick.
BID_COLUMNS = ["start", "price", "power_mw"]
NOTHING_SOLD: Sold = pd.Series(np.zeros(0), pd.DatetimeIndex([]), dtype=np.float64)
_DEFAULT_PENALTY = 2.0  # Times the most that a MWh is worth, so that no price is a reason to leave a sale unmet.


def _worth_of_a_mwh(case: Case) -> float:
    return case.economics.worth / (max(case.river.energy_equivalents.values()) or 1.0)


def _imbalance_penalty(case: Case, instance: Instance) -> Floats:
    """For one MWh in each step."""
    prices, given = np.abs(instance.prices[:, case.river.market_row]).max(axis=0), case.spec.penalties.imbalance
    usual = _DEFAULT_PENALTY * np.maximum(prices, _worth_of_a_mwh(case))
    return np.full(len(prices), usual if given is None else given)


def _last_close(case: Case, close: str, time: pd.Timestamp) -> pd.Timestamp:
    """The date of the last close before that time."""
    dates = pd.date_range(time.normalize() - 2 * DAY, periods=4)
    return dates[WallClock(case.clock.zone, HOUR).at(dates + parse_time_of_day(close)) < time][-1]


def _sold_until(case: Case, strategy: Strategy, step: pd.Timestamp) -> pd.Timestamp:
    """The end of the last market day that has closed when that step is decided. With no bids, it is the step's day."""
    today = case.wall_clock.local_time(step).tz_localize(None).normalize()
    last = _last_close(case, strategy.bids, case.clock.decision(step)) + DAY if strategy.bids else today
    return case.wall_clock.at(pd.DatetimeIndex([last + DAY]))[0]


def _market_day(case: Case, strategy: Strategy, step: pd.Timestamp, until: pd.Timestamp | None) -> Period | None:
    """The day that this step's plan bids for, if it is the last plan before a close."""
    if not strategy.bids:
        return None
    first, end = (_sold_until(case, strategy, each) for each in (step, step + case.clock.step))
    end = min(end, until or end)
    return Period(first, end - pd.Timedelta(seconds=1)) if first < end else None


def on_record(case: Case, strategy: Strategy, step: pd.Timestamp) -> Sold:
    """The MW that the strategy's series `sold` has from that step on, as far as the market had closed by then."""
    if not strategy.sold:
        return NOTHING_SOLD
    ticks = pd.date_range(step, _sold_until(case, strategy, step), freq=case.clock.tick, inclusive="left")
    return pd.Series(case.observed.at(ticks, [strategy.sold])[:, 0], ticks).dropna()


def _by_step(values: "pd.Series[float]", instance: Instance, start: pd.Timestamp) -> Floats:
    """The mean in each step that has a value for all of its ticks. The other steps and the tail have NaN."""
    grid = instance.grid
    means = grid.means(np.asarray(values.reindex(pd.date_range(start, periods=grid.ticks, freq=grid.tick))))
    return np.where(np.arange(len(means)) < instance.steps, means, np.nan)


def at_cleared_prices(instance: Instance, start: pd.Timestamp, prices: "pd.Series[float]") -> Instance:
    """Once the market has closed, every member knows that day's prices."""
    known = _by_step(prices, instance, start)
    return replace(instance, price_members=np.where(np.isnan(known), instance.prices, known))


def selling(case: Case, instance: Instance, start: pd.Timestamp, sold: Sold) -> Instance:
    """Bind the steps of an instance to the MW that are `sold` by tick."""
    conditions = Sales.fixed(_by_step(sold, instance, start), _imbalance_penalty(case, instance)).added_to(
        instance.conditions
    )
    # A handover to the water values would discount the later steps, and with them what is sold there.
    return replace(instance, river=instance.river.selling, conditions=conditions, handover=None)


@dataclass(frozen=True, eq=False)
class Offer:
    """In the `instance`, the members have sold what the curves give at their prices. `times` are the steps bid for."""

    instance: Instance
    times: pd.DatetimeIndex
    warnings: tuple[str, ...] = ()
    bidder: Bidder | None = None
    curves: Curves | None = None

    def bids(self, optimum: Optimum) -> pd.DataFrame:
        """The points of each step's curve, for the plan that goes with them."""
        if not (self.bidder and (curves := self.curves)):
            return pd.DataFrame(columns=BID_COLUMNS)
        curves = self.bidder.after(curves, optimum)
        points = ((time, *point) for t, time in enumerate(self.times) for point in zip(*curves.points(t), strict=True))
        return pd.DataFrame(points, columns=BID_COLUMNS)


def offer_of(
    planner: Planner, instance: Instance, start: pd.Timestamp, sold: Sold, until: pd.Timestamp | None = None
) -> Offer:
    """Bind a plan to what is sold. If it is the last before a close, bid for the next day's steps, `until` a time."""
    case, day = planner.case, _market_day(planner.case, planner.strategy, start, until)
    if not (planner.strategy.trades or len(sold)):
        return Offer(instance, pd.DatetimeIndex([]))
    if not case.river.machines:
        raise InputError(bad_argument("sold", "the river has no plant or pump, so it can deliver nothing."))
    if day and len(sold.loc[day.first : day.last]):
        message = f"this plan bids for the day from {time_in_words(day.first)}, so none of that is sold yet."
        raise InputError(bad_argument("sold", message))
    instance, times = selling(case, instance, start, sold), instance.grid.times(start)[: instance.steps]
    own = np.array(instance.grid.sizes[: instance.steps]) == 1
    steps: list[int] = np.flatnonzero(own & (times >= day.first) & (times <= day.last)).tolist() if day else []
    warnings: tuple[str, ...] = ()
    if day and (end := times[steps[-1]] + case.clock.tick if steps else day.first) < day.last:
        warnings = (f"There are no bids from {time_in_words(end)} on: the forecast or the horizon ends too soon.",)
    if not steps:
        return Offer(instance, times[:0], warnings)
    span, branches = slice(steps[0], steps[-1] + 1), instance.branches.copy()
    branches[:, span.start :] = own_branches(*branches[:, span.start :].shape)
    instance = replace(instance, branches=branches)
    bidder = Bidder(planner.optimizer, instance, span, _worth_of_a_mwh(case), case.spec.solver.time_limit)
    curves = bidder.schedule() if planner.strategy.fixed_schedule else bidder.curves()
    return Offer(curves.offered_in(instance, span), times[span], warnings, bidder, curves)


def cleared(bids: pd.DataFrame, prices: "pd.Series[float]") -> Sold:
    """The MW that each step's curve sells at that step's price."""
    curves = {start: (rows["price"], rows["power_mw"]) for start, rows in bids.groupby("start")}
    return pd.Series({start: np.interp(prices[start], *curve) for start, curve in curves.items()}, dtype=float)


def unsold_warnings(strategy: Strategy, sold: Sold, start: pd.Timestamp) -> list[str]:
    text = "Nothing is given as sold for {}, so the plan is free to change today's output. "
    text += "Give it with {}, or name a series as the strategy's sold."
    is_missing = strategy.trades and start not in sold.index
    return [sentence(text, time_in_words(start), argument("sold"))] if is_missing else []


def imbalance_warnings(run: Replay, times: pd.DatetimeIndex) -> list[str]:
    situation = run.trace.situation
    if not situation.river.sells or not (missed := imbalance(run.trace)).any():
        return []
    weights, hours = situation.weights, situation.grid.hours
    short, over = (figure(float(weights @ np.maximum(side * missed, 0.0) @ hours)) for side in (-1, 1))
    first, cost = times[int(missed.any(axis=0).argmax())], weights @ np.sum(imbalance_cost(run.trace), axis=-1)
    return [
        f"The river cannot deliver all that is sold, first on {time_in_words(first)}: it is {short} MWh short and "
        f"{over} MWh over. The penalties include {figure(cost)} for that."
    ]
