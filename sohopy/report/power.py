"""A plan's power schedule in sentences, a table and charts."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np
import pandas as pd

from sohopy.report.charts.chart import Chart, axis
from sohopy.report.charts.style import INK, WATER, Pen, Trace
from sohopy.report.charts.timeline import Timeline, plotted
from sohopy.report.units import Units, cell
from sohopy.report.wording import counted, listed
from sohopy.studies.planning.plan import Plan
from sohopy.system.units import figure

TITLE = "Power schedule"
_SHADES = ("#00664a", "#009e73", "#5cc4a6", "#a8e0cf")
_MOST_STARTS, _FLOW = 6, "m3s"


def power_sentences(plan: Plan, units: Units) -> list[str]:
    """Say which units run now and when others start, what is pumped, and how near the optimum that is known to be."""
    schedule = plan.power_schedule
    if schedule.empty:
        return []
    plants = schedule[schedule["unit"] != ""].groupby("element", sort=False)
    sentences = [_units(units.name(str(plant)), sum(plan.units[str(plant)]), rows) for plant, rows in plants]
    sentences += [_pump(plan, pump, units) for pump in plan.pumping]
    if plan.commitment_gap:
        sentences.append(
            "The plan is too large to prove that these units are the best. Another choice could be worth at most "
            f"{units.worth(plan.commitment_gap)} more."
        )
    return sentences


def _pump(plan: Plan, pump: str, units: Units) -> str:
    flow, prices = plan.pumping[pump], plan.power_schedule.loc[plan.power_schedule["element"] == pump, "price"]
    order = f"{units.name(pump)} {f'lifts {units.amount(flow, _FLOW)}' if flow else 'stands still'}."
    pays = f"By the two lakes' water values, pumping pays below {units.worth(plan.break_even_prices[pump])} per MWh"
    return f"{order} {pays}, and the price is {figure(prices.iloc[0])}."


def _units(plant: str, ordered: int, rows: pd.DataFrame) -> str:
    now = rows[(rows["start"] == rows["start"].min()) & (rows["running"] > 0)]["unit"].tolist()
    running = f"{plant} runs {counted(ordered, 'unit') if ordered else 'no unit'}"
    starts = [
        f"{listed(_labels(started['unit']))} at {cell(time)}"
        for time, started in rows[rows["starts"] > 0].groupby("start")
    ]
    more = f"; and {len(starts) - _MOST_STARTS} more" if len(starts) > _MOST_STARTS else ""
    later = f"Starts: {'; '.join(starts[:_MOST_STARTS])}{more}." if starts else "No start is planned."
    return f"{running}{f': {listed(_labels(now))}' if now and len(now) == ordered else ''}. {later}"


def _machine(element: str, unit: str, units: Units) -> str:
    return " ".join([units.name(element), *_labels([unit])]).strip()


def _labels(names: pd.Series | list[str]) -> list[str]:
    return [f"unit {name}" if name.isdigit() else name for name in names]


def power_note(plan: Plan) -> str:
    if plan.power_schedule.empty:
        return ""
    spread = " After the orders, this is the schedule of the most central member, and the price is the members' mean."
    return f"A pump's power is negative.{spread * (len(plan.branches) > 1)} power_schedule.csv has it all."


def power_table(plan: Plan, units: Units) -> pd.DataFrame:
    """Make a row for each step, with the price and the MW of each machine."""
    schedule = plan.power_schedule
    if schedule.empty:
        return schedule
    columns = {f"{name}_per_mwh": rows["price"].to_numpy() for name, rows in _prices(schedule)}
    for (element, unit), rows in schedule.groupby(["element", "unit"], sort=False):
        name = _machine(str(element), str(unit), units)
        columns[f"{name}.power_mw"] = rows["power_mw"].to_numpy()
    return pd.DataFrame(columns, plan.times.rename("time")).reset_index()


def _prices(schedule: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """One price if all trade at the same, and else each element's."""
    by_element = list(schedule.drop_duplicates(["start", "element"]).groupby("element", sort=False))
    if (schedule.groupby("start")["price"].nunique() == 1).all():
        return iter([("price", by_element[0][1])])
    return ((f"{element}.price", rows) for element, rows in by_element)


def power_charts(plan: Plan, timeline: Timeline, units: Units) -> list[Chart]:
    """Draw each plant's units as stacked bars, with any pump below them, and then the price."""
    schedule = plan.power_schedule
    if schedule.empty:
        return []
    shades, bars = cycle(_SHADES), []
    for (element, unit), rows in schedule.groupby(["element", "unit"], sort=False):
        name = _machine(str(element), str(unit), units)
        bars.append(_bars(Pen(name, WATER if element in plan.pumping else next(shades)), rows))
    edges = [plotted(time) for time in (*plan.times, plan.end)]
    prices = [
        Pen(name.replace(".", " "), INK, dash).line(
            x=edges, y=np.append(rows["price"], rows["price"].iloc[-1]), line={"shape": "hv"}
        )
        for (name, rows), dash in zip(_prices(schedule), cycle(("solid", "dash", "dot", "dashdot")), strict=False)
    ]
    x = timeline.axis(range=[edges[0], edges[-1]])
    return [
        Chart(
            "power_schedule",
            "Power by machine",
            bars,
            x,
            axis("power (MW)", zeroline=True),
            extras={"barmode": "relative"},
        ),
        Chart("price", "Price", prices, x, axis(f"{units.money} per MWh", rangemode="tozero"), height=170),
    ]


def _bars(pen: Pen, rows: pd.DataFrame) -> Trace:
    """Each bar covers its step."""
    widths = (rows["end"] - rows["start"]).to_numpy() / np.timedelta64(1, "ms")
    starts = [plotted(time) for time in rows["start"]]
    return pen.bars(x=starts, y=rows["power_mw"].to_numpy(), width=0.94 * widths, offset=0.03 * widths)
