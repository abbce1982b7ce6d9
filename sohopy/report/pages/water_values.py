"""The page of the water values from history: by date and storage, and by how wet the river is."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sohopy.report.charts.chart import Chart, axis, value_curve
from sohopy.report.charts.style import water_pens
from sohopy.report.charts.timeline import Timeline
from sohopy.report.pages.page import Gallery, Page, section
from sohopy.report.units import Units, cell
from sohopy.report.wording import counted
from sohopy.studies.planning.water_values import WaterValues
from sohopy.system.time.clock import DAY

_FULLNESS = (0.1, 0.3, 0.5, 0.7, 0.9)


def water_values_page(result: WaterValues, units: Units) -> Page:
    unit = f"{units.money} {units.label('per_hm3')}"
    usual, first = units.convert(result.usual), result.spans[0]
    levels = {str(lake): _by_fullness(curves) for lake, curves in usual.groupby("reservoir", sort=False)}
    middle = first.times[len(first.times) // 2]
    that_day = units.convert(result.table[result.table["time"] == middle])
    sections = [
        section(
            "By date", Gallery([_by_date(lake, table, unit) for lake, table in levels.items()], wide=True, shown=3)
        ),
        section("By wetness", Gallery(list(_by_wetness(that_day, units, unit)), caption=f"On {cell(middle)}.")),
    ]
    largest = str(usual["reservoir"].iloc[usual["storage_hm3"].argmax()])
    values = levels[largest][0.5]
    answer = (
        f"With {units.name(largest)} half full, more water in it is worth between {cell(values.min())} and "
        f"{cell(values.max())} {unit}. It is worth least on {cell(values.idxmin())} and most on "
        f"{cell(values.idxmax())}."
    )
    period = "A repeating year" if first.repeating else counted(len(result.spans), "season")
    wetness = f"the river's wetness at percentile {usual['wetness_percentile'].iloc[0]:g} for the time of year"
    return Page("Water values", answer, f"{period}, with all lakes equally full and {wetness}.", [], sections)


def _by_fullness(curves: pd.DataFrame) -> pd.DataFrame:
    """Tabulate the water values with a row for each day, and a column for each share of the lake."""
    rows = {}
    for time, curve in curves.groupby("time"):
        ends = curve["storage_hm3"].to_numpy()
        rows[time] = curve["water_value"].to_numpy()[np.searchsorted(ends, ends[-1] * np.array(_FULLNESS))]
    return pd.DataFrame.from_dict(rows, orient="index", columns=list(_FULLNESS))


def _by_date(lake: str, levels: pd.DataFrame, unit: str) -> Chart:
    days = levels.index.to_series()
    timeline = Timeline([pd.DatetimeIndex(run) for _, run in days.groupby(days.diff().ne(DAY).cumsum())], DAY)
    pens = zip(_FULLNESS, water_pens([f"{share:.0%} full" for share in _FULLNESS]), strict=True)
    traces = [trace for share, pen in pens for trace in timeline.traces(pen.line, levels[share])]
    return Chart(f"by_date.{lake}", lake, traces, timeline.axis(), axis(unit), height=290)


def _by_wetness(table: pd.DataFrame, units: Units, unit: str) -> Iterator[Chart]:
    pens = water_pens([f"percentile {percentile:g}" for percentile in table["wetness_percentile"].unique()])
    for lake, curves in table.groupby("reservoir", sort=False):
        traces = [
            value_curve(pen, rows) for pen, (_, rows) in zip(pens, curves.groupby("wetness_percentile"), strict=True)
        ]
        yield Chart(f"by_wetness.{lake}", str(lake), traces, axis(units.heading("storage_hm3")), axis(unit), height=290)
