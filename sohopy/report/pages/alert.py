"""The page of an alert: for each site, the grid of issues against days of Bartholmes et al. (2008)."""

import numpy as np
import pandas as pd

from sohopy.report.charts.chart import POINTWISE, Chart, names_axis, rows_height
from sohopy.report.charts.style import ALERT_PENS, Trace
from sohopy.report.charts.timeline import Timeline, plotted
from sohopy.report.pages.page import Gallery, Page, Table, section
from sohopy.report.units import Units, cell, percent
from sohopy.report.wording import counted, listed, step_of
from sohopy.studies.skill.alert import LEVELS, Alerts
from sohopy.system.time.clock import Step, usual

_ISSUES_SHOWN = 10
_NUMBERED_STEPS = 16  # With more, a cell is too narrow for its count.
_FEW_STEPS = 10
_NAMED_SITES = 3
_RAISED = LEVELS[1:]


def alert_page(result: Alerts, units: Units) -> Page:
    newest, step = result.levels, step_of(result.provenance)
    grades = pd.Series(_grades(newest)).groupby(newest["site"], sort=False).max()
    sites = list(grades.sort_values(ascending=False, kind="stable").index)
    known = result.grid[result.grid["level"] != "unknown"].groupby("site")
    charts = [_grid_chart(site, known.get_group(site), step) for site in sites if site in known.groups]
    caption = (
        "Each row is one issue, the newest at the bottom. A number counts the members above the high threshold. "
        "A column that stays coloured from issue to issue is a persistent warning."
    )
    sections = [
        section("Sites", Table(_sites_table(result, sites))),
        section("Issues against days", Gallery(charts, caption=caption, wide=newest["time"].nunique() > _FEW_STEPS)),
    ]
    rule = result.rule
    needed = counted(rule.members, "member") if rule.members else f"a probability of {percent(rule.probability)}"
    lasting = f"{rule.persistence} issues in a row" if rule.persistence > 1 else "the newest issue"
    basis = f'Strategy "{result.strategy}". An alert needs {needed} above the threshold, in {lasting}.'
    return Page(f"Flood alerts for {cell(result.date)}", _answer(result), basis, [], sections)


def _answer(result: Alerts) -> str:
    newest, sentences = result.levels, []
    named = pd.Series(False, newest.index)
    for opening, found in (
        ("Severe alert", newest["level"] == "severe"),
        ("High alert", newest["level"] == "high"),
        ("A severe signal has yet to persist", newest["signal"] == "severe"),
        ("A signal has yet to persist", newest["signal"] == "high"),
    ):
        if len(rows := newest[found & ~named]):
            places = listed(list(rows["site"].unique()), _NAMED_SITES)
            sentences.append(f"{opening} at {places}, from {cell(rows['time'].min())}.")
            named |= newest["site"].isin(rows["site"])
    if unknown := list(newest.loc[newest["level"] == "unknown", "site"].unique()):
        sentences.append(f"{counted(len(unknown), 'site has', 'sites have')} no threshold.")
    if result.level not in _RAISED:
        sentences.insert(0, f"No alert{' yet' if named.any() else ''} up to {cell(newest['time'].max())}.")
    return " ".join(sentences)


def _grades(grid: pd.DataFrame) -> np.ndarray:
    """Find each row's place in ALERT_PENS."""
    return np.select([grid["level"] == "severe", grid["level"] == "high", grid["signal"].isin(_RAISED)], [3, 2, 1], 0)


def _sites_table(result: Alerts, sites: list[str]) -> pd.DataFrame:
    flows, newest, rows = result.thresholds.set_index(["site", "level"])["flow_m3s"], result.levels, []
    for site in sites:
        steps = newest[newest["site"] == site]
        grades = _grades(steps)
        worst = steps.loc[(grades == grades.max()) & (grades > 0), "time"]
        state = "no threshold" if (steps["level"] == "unknown").all() else ALERT_PENS[grades.max()].name
        highest = {f"highest chance of {level}": steps[f"probability_{level}"].max() for level in _RAISED}
        chances = {heading: percent(share) if share else "in no member" for heading, share in highest.items()}
        limits = {f"{level} threshold_m3s": flows[site, level] for level in _RAISED}
        rows.append({"site": site, "state": state, "from": worst.min(), "to": worst.max(), **chances, **limits})
    return pd.DataFrame(rows).dropna(axis=1, how="all")


def _grid_chart(site: str, grid: pd.DataFrame, step: Step) -> Chart:
    times = pd.date_range(grid["time"].min(), grid["time"].max(), freq=step)
    cells = grid.assign(grade=_grades(grid)).pivot(index="issue_time", columns="time").iloc[-_ISSUES_SHOWN:]
    grades, counts = (
        pd.DataFrame(cells[name]).reindex(columns=times).to_numpy(float, na_value=np.nan)
        for name in ("grade", "members_high")
    )
    shades = len(ALERT_PENS)
    heatmap: Trace = {
        "type": "heatmap",
        "x": list(times.map(plotted)),
        "y": list(range(len(cells))),
        "z": grades,
        "text": [[f"{count:.0f}" if count > 0 else "" for count in row] for row in counts],
        "texttemplate": "%{text}" if len(times) <= _NUMBERED_STEPS else "",
        "textfont": {"size": 11},
        "hovertemplate": "%{x}<br>%{text}<extra></extra>",
        "hoverongaps": False,
        "colorscale": [[(at + edge) / shades, pen.colour] for at, pen in enumerate(ALERT_PENS) for edge in (0, 1)],
        "zmin": -0.5,
        "zmax": shades - 0.5,
        "showscale": False,
        "xgap": 2 if len(times) <= 3 * _NUMBERED_STEPS else 0,
        "ygap": 2,
    }
    span = [plotted(times[0] - usual(step) / 2), plotted(times[-1] + usual(step) / 2)]
    x, y = Timeline([times], step).axis(range=span), names_axis([cell(time)[5:] for time in cells.index], "issued")
    swatches = [pen.bars(x=[None], y=[None]) for pen in ALERT_PENS]
    note = counted(int(grid["members"].max()), "member")
    return Chart(f"alerts.{site}", site, [heatmap, *swatches], x, y, note, rows_height(len(cells), 22), POINTWISE)
