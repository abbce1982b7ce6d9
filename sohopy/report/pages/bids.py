"""A plan's bids in a sentence, charts and a table."""

from itertools import groupby

import numpy as np
import pandas as pd

from sohopy.report.charts.chart import POINTWISE, Chart, axis
from sohopy.report.charts.style import POWER, Pen
from sohopy.report.pages.page import Gallery, Points, Section, Table, section
from sohopy.report.units import Units, cell
from sohopy.report.wording import counted
from sohopy.studies.planning.market import cleared
from sohopy.studies.planning.plan import Plan
from sohopy.system.time.wall_clock import wall_time
from sohopy.system.units import figure

TITLE = "Bids"
_CAPTION = "The river's net output at each price. Below zero it buys, to pump. Steps with the same curve share a chart."


def bid_sentences(plan: Plan) -> list[str]:
    if plan.bids.empty:
        return []
    prices = plan.power_schedule.groupby("start")["price"].first() if len(plan.power_schedule) else plan.limits["price"]
    energy = cleared(plan.bids, prices) * plan.step_hours[0]
    bought = f" and buy {figure(-energy[energy < 0].sum())} MWh" if (energy < 0).any() else ""
    day = f"{counted(len(energy), 'step')} from {cell(energy.index[0])}"
    return [f"The bids for the {day} sell {figure(energy[energy > 0].sum())} MWh{bought} at the mean prices."]


def bids_section(plan: Plan, units: Units) -> Section:
    curves = Gallery(_charts(plan, units), caption=_CAPTION, keyed=False)
    return section(TITLE, Points(bid_sentences(plan)), curves, Table(plan.bids, "The points, as in bids.csv", True))


def _charts(plan: Plan, units: Units) -> list[Chart]:
    """All have the same axes, which take in every corner and the prices that are expected."""
    if plan.bids.empty:
        return []
    prices = np.append(plan.bids["price"], plan.limits["price"])
    left, right = prices.min() - 0.1 * np.ptp(prices) - 1, prices.max() + 0.1 * np.ptp(prices) + 1
    power = np.append(plan.bids["power_mw"], 0.0)
    margin = 0.08 * np.ptp(power) + 1e-3
    x = axis(f"{units.money} per MWh", range=[left, right])
    y = axis("power (MW)", zeroline=True, range=[power.min() - margin, power.max() + margin])
    curves = {start: rows[["price", "power_mw"]].to_numpy() for start, rows in plan.bids.groupby("start")}
    charts = []
    for _, run in groupby(curves, lambda start: curves[start].tobytes()):
        starts = pd.DatetimeIndex(list(run))
        corners, levels = curves[starts[0]].T
        line = Pen("bid", POWER).line(x=np.r_[left, corners, right], y=np.pad(levels, 1, mode="edge"))
        title = f"{wall_time(starts[0]):%H:%M} to {wall_time(starts[-1] + plan.step):%H:%M}"
        charts.append(Chart(f"bid.{cell(starts[0])}", title, [line], x, y, height=190, extras=POINTWISE))
    return charts
