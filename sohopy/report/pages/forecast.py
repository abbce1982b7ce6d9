"""The page of an inflow forecast: the newest issue, and how well the runoff model fits the record."""

import pandas as pd

from sohopy.report.charts.chart import Chart, axis
from sohopy.report.charts.style import INK, WATER, Pen
from sohopy.report.charts.timeline import STEPPED, Timeline, elements_with
from sohopy.report.pages.page import Gallery, Page, Table, section
from sohopy.report.units import Units, cell
from sohopy.report.wording import counted, listed
from sohopy.studies.forecast import InflowForecast
from sohopy.system.time.clock import DAY

_HYDROGRAPH = {"observed_m3s": Pen("observed", INK, width=1), "simulated_m3s": Pen("simulated", WATER, width=1.2)}
_SKILL = {"kge": "Kling-Gupta efficiency", "nse": "Nash-Sutcliffe efficiency"}


def forecast_page(result: InflowForecast, units: Units) -> Page:
    archive, outlook, flows = result.archive, result.outlook, units.convert(result.hydrograph)
    fans = [_fan(str(site), rows, units) for site, rows in units.convert(outlook).groupby("site", sort=False)]
    records = [_hydrograph(site, flows, units) for site in elements_with(flows, "simulated_m3s")]
    sections = [
        section("Newest issue", Gallery(fans)),
        section(
            "The model against the record",
            Table(result.skill.rename(columns=_SKILL)),
            Gallery(records, caption="The continuous run on observed weather, without updating.", shown=3, wide=True),
        ),
    ]
    issues = listed(list(dict.fromkeys(map(cell, archive.issue_times[[0, -1]])))).replace(" and ", " to ")
    basis = f"{counted(len(archive.issue_times), 'issue')} ({issues}) of {counted(len(archive.members), 'member')} "
    basis += f'and {counted(archive.leads, "day")}, from the weather "{result.weather}".'
    return Page(f"Inflow forecast of {cell(archive.issue_times[-1])}", _answer(outlook, units), basis, [], sections)


def _answer(outlook: pd.DataFrame, units: Units) -> str:
    if outlook.empty:
        return "The newest issue holds no flows."
    peak = outlook.iloc[outlook["mean_m3s"].argmax()]
    mean, least, most = (units.amount(peak[f"{name}_m3s"], "m3s") for name in ("mean", "least", "most"))
    spread = f" The members run from {least} to {most} that day." if least != most else ""
    return f"The highest expected inflow is {mean}, at {peak['site']} on {cell(peak['time'])}.{spread}"


def _fan(site: str, rows: pd.DataFrame, units: Units) -> Chart:
    timeline = Timeline([pd.DatetimeIndex(rows["time"])], DAY)
    members = rows.rename(columns={"least_m3s": "min", "most_m3s": "max", "mean_m3s": "mean"})
    y = axis(units.heading("inflow_m3s"), rangemode="tozero")
    return Chart(f"inflow.{site}", site, timeline.fan(members, WATER, middle="mean", line=STEPPED), timeline.axis(), y)


def _hydrograph(site: str, flows: pd.DataFrame, units: Units) -> Chart:
    flows = flows.asfreq("D")
    timeline = Timeline([pd.DatetimeIndex(flows.index)], DAY)
    traces = [trace for key, pen in _HYDROGRAPH.items() for trace in timeline.traces(pen.line, flows[f"{site}.{key}"])]
    y = axis(units.heading("flow_m3s"), rangemode="tozero")
    return Chart(f"hydrograph.{site}", site, traces, timeline.axis(), y, "Drag across the chart to look closer.")
