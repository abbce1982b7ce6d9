"""The page of a plan: today's releases and their reasons, then what the members foresee."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from sohopy.report import changes, power, schedule, wording
from sohopy.report.chances import basis, none_of, nothing_happens
from sohopy.report.charts.chart import POINTWISE, Chart, axis, share_axis, value_curve
from sohopy.report.charts.diagrams import river_chart, tree_chart
from sohopy.report.charts.style import EVENT_PENS, GREY, INK, POWER, SPILL, WATER, Pen, Trace, tint
from sohopy.report.charts.timeline import Gauges, Timeline, plotted, shape_of
from sohopy.report.head import plan_head
from sohopy.report.pages import bids
from sohopy.report.pages.page import Fact, Gallery, Page, Points, Section, Table, section, troubled_first
from sohopy.report.risks import plan_risk
from sohopy.report.units import Units, cell, percent
from sohopy.studies.planning.explanation.changes import Changes
from sohopy.studies.planning.outlook.outlook import QUANTILES
from sohopy.studies.planning.plan import Plan
from sohopy.system.arrays import weighted_quantiles
from sohopy.system.river.named_limits import SUMS
from sohopy.system.time.clock import usual
from sohopy.system.units import figure

_FANS = {
    "storage_hm3": ("Storage", WATER),
    "level_m": ("Level", WATER),
    "flow_m3s": ("River flow", WATER),
    "inflow_m3s": ("Inflow", WATER),
    "release_m3s": ("Release", WATER),
    "spillway_m3s": ("Flow over the crest", SPILL),
    "power_mw": ("Power", POWER),
    "pumped_m3s": ("Pumping", WATER),
    **dict.fromkeys(SUMS, ("The sums of the case's own limits", WATER)),
}
_MOST_DOTS = 31
_EXTREME = 5  # Times a lake's usual water value.
_TODAY = {
    "reservoir": ("releases", "release_m3s"),
    "plant": ("makes", "power_mw"),
    "point": ("passes", "flow_m3s"),
    "pump": ("lifts", "pumped_m3s"),
}


def plan_page(plan: Plan, units: Units) -> Page:
    timeline = Timeline([plan.times], plan.end - plan.times[-1])
    gauges = Gauges(timeline, plan.limits, units)
    chances = _chance_charts(plan, units)
    diagrams = [river_chart(plan.river, _remarks(plan, units), units), tree_chart(plan.tree, timeline)]
    sections = [
        section(
            "Releases",
            Table(wording.releases_table(plan)),
            Table(wording.diversions_table(plan, units)),
            Points(wording.plan_reasons(plan, units)),
        ),
        section(
            "Risks",
            Table(wording.violations_table(plan.violations, units), "Limits broken"),
            Gallery(chances, "Chance of spill and flood", "Places with no chance of either are left out."),
            nothing_happens(plan),
            basis(plan),
        ),
        bids.bids_section(plan, units),
        *([_changes(plan.changes, units)] if plan.changes else []),
        section("Energy and money", Points(wording.plan_earnings(plan, units))),
        section("What auto chose", Points(list(plan.choices))),
        section(
            "Schedule",
            *((Table(schedule.schedule_table(plan)), schedule.schedule_note(plan, units)) if plan.releases else ()),
        ),
        section(
            power.TITLE,
            Points(power.power_sentences(plan, units)),
            *(Gallery([chart]) for chart in power.power_charts(plan, timeline, units)),
            Table(power.power_table(plan, units)),
            power.power_note(plan),
        ),
        section("Outlook", *(_fans(plan, gauges, quantity) for quantity in _FANS)),
        section("River and tree", Gallery(diagrams)),
        section("Water values", _water_values(plan, units)),
    ]
    orders, risk = wording.plan_orders(plan, units), plan_risk(plan, units)
    run = f"{plan_head(plan, units)} {wording.plan_basis(plan, units)}"
    kind = "Plan" if {"fix", "outage"}.isdisjoint(plan.provenance.options) else "What-if"
    return Page(
        f"{kind} for {cell(plan.date)}", orders, run, _facts(plan, units), sections, risk=risk, notice=plan.notice
    )


def _changes(found: Changes, units: Units) -> Section:
    return section(changes.TITLE, Points(changes.change_sentences(found, units)), Table(changes.changes_table(found)))


def _facts(plan: Plan, units: Units) -> list[Fact]:
    largest = sorted(plan.releases, key=lambda lake: -plan.releases[lake])[:2]
    facts = [
        Fact(f"Release from {units.name(lake)}", figure(plan.releases[lake] * units.factor("m3s")), units.label("m3s"))
        for lake in largest
    ]
    earned, horizon = plan.earnings, wording.duration(plan.end - plan.date)
    if (plan.outlook["quantity"] == "energy_mwh").any():
        energy = "energy, less pumping," if plan.pumping else "energy"
        facts.append(Fact(f"Expected {energy} in {horizon}", figure(earned.production_mwh - earned.pumping_mwh), "MWh"))
    if earned.net != earned.production_mwh:
        facts.append(Fact("Expected net earnings", figure(earned.net), units.money))
    for what, events in (("flood", ["flood"]), ("spill", ["spill", "overflow"])):
        if len(rows := plan.horizon_chances[plan.horizon_chances["event"].isin(events)]):
            facts.append(_chance_fact(what, rows, plan, units))
    return facts


def _chance_fact(what: str, rows: pd.DataFrame, plan: Plan, units: Units) -> Fact:
    """Give the chance within the horizon, at the likeliest place."""
    element, share = rows.sort_values("probability", ascending=False, kind="stable")[["element", "probability"]].iloc[0]
    label = f"Chance of {what}"
    return Fact(f"{label} at {units.name(element)}", percent(share)) if share else Fact(label, "", none_of(plan))


def _fans(plan: Plan, gauges: Gauges, quantity: str) -> Gallery:
    title, colour = _FANS[quantity]
    outlooks = dict(iter(plan.outlook[plan.outlook["quantity"] == quantity].groupby("element", sort=False)))
    starts, charts = {"storage_hm3": plan.storages, "level_m": plan.levels}.get(quantity), []
    gauges = _from_today(gauges) if starts else gauges
    for element in troubled_first(map(str, outlooks), (violation.element for violation in plan.violations)):
        quantiles = outlooks[element][list(QUANTILES)]
        if starts:
            quantiles = pd.concat([pd.DataFrame(starts[element], [0], quantiles.columns), quantiles])
        fan = gauges.timeline.fan(quantiles * gauges.units.factor_of(quantity), colour, line=shape_of(quantity))
        past = _past(plan, f"{element}.{quantity}", starts[element] if starts else None, gauges.units)
        chart = gauges.chart(element, quantity, [*past, *fan])
        charts.append(_with_past(chart, plan) if past else chart)
    return Gallery(charts, title)


def _past(plan: Plan, column: str, start: float | None, units: Units) -> list[Trace]:
    """Draw what was observed. A storage or a level leads on to the one that the plan starts from."""
    if column not in plan.past:
        return []
    times, values = pd.DatetimeIndex(plan.past.index), plan.past[column].tolist()
    timeline = Timeline([times if start is None else times.insert(len(times), plan.date)], plan.date - times[-1])
    shown = np.array(values + ([start] if start is not None else [])) * units.factor_of(column)
    pen = Pen("observed", INK, width=1.5)
    if start is None:
        # The line closes where the plan begins. Unseen dots answer the pointer, so that it reads no value there.
        line = timeline.traces(pen.line, shown, line=shape_of(column), hoverinfo="skip")
        return line + timeline.traces(pen.dots, shown, opacity=0)
    return timeline.traces(partial(pen.curve, 4) if len(times) <= _MOST_DOTS else pen.line, shown)


def _with_past(chart: Chart, plan: Plan) -> Chart:
    """Shade the time before the plan, and make room for it among the ticks."""
    span = {"x0": plotted(plan.past.index[0]), "x1": plotted(plan.date), "yref": "paper", "y0": 0, "y1": 1}
    shade = {"type": "rect", "layer": "below", "fillcolor": tint(GREY, 0.08), "line": {"width": 0}, **span}
    x = Timeline([pd.DatetimeIndex(plan.past.index).append(plan.times)], plan.step).axis()  # type: ignore[list-item]
    return replace(chart, x=x, extras={**chart.extras, "shapes": [shade]})


def _from_today(gauges: Gauges) -> Gauges:
    """A storage holds at the end of its step, and today's comes before the first."""
    [starts], step = gauges.timeline.runs, gauges.timeline.step
    timeline = Timeline([starts.insert(len(starts), starts[-1] + step)], step)
    return Gauges(timeline, pd.concat([gauges.limits.iloc[:1], gauges.limits]), gauges.units)


def _chance_charts(plan: Plan, units: Units) -> list[Chart]:
    """Floods first, and then the likeliest."""
    groups = [rows for _, rows in plan.chances.groupby(["event", "element"], sort=False) if rows["probability"].any()]
    charts = []
    for rows in sorted(groups, key=lambda rows: (rows["event"].iloc[0] != "flood", -rows["probability"].max())):
        element, event = rows[["element", "event"]].iloc[0]
        times = pd.DatetimeIndex(rows["time"])
        timeline = Timeline([times], plan.end - times[-1] if times[-1] < plan.end else plan.step)
        widths = 0.8 * (timeline.ends(times) - times).total_seconds().to_numpy() * 1000
        bars = EVENT_PENS[event].bars(x=list(times.map(plotted)), y=rows["probability"].to_numpy())
        bars |= {"width": widths, "offset": widths / 8}
        x, y = timeline.axis(), share_axis("probability", dtick=0.5)
        title = f"{event.capitalize()} at {units.name(element)}"
        charts.append(Chart(f"{event}_chance.{element}", title, [bars], x, y, height=170))
    return charts


def _remarks(plan: Plan, units: Units) -> dict[str, str]:
    """What each element does in the first step, as the mean over the members, and how long its water travels."""
    today = plan.outlook[plan.outlook["time"] == plan.date].set_index(["element", "quantity"])["mean"].to_dict()
    remarks = {}
    for name, kind in plan.river.nodes(data="kind"):
        verb, quantity = _TODAY[kind]
        amount = plan.releases.get(name, today[name, quantity])
        remarks[name] = f"{verb} {units.amount(amount, quantity.rpartition('_')[2])}"
        for _, _, reach in plan.river.out_edges(name, data=True):
            if reach["delay"] and not reach["diverted"]:
                remarks[name] += f", delay {wording.duration(reach['delay'] * usual(wording.step_of(plan.provenance)))}"
    return remarks


def _water_values(plan: Plan, units: Units) -> Gallery:
    charts = []
    x = axis(units.heading("storage_hm3"))
    y = axis(f"{units.money} {units.label('per_hm3')}", rangemode="tozero")
    for lake, rows in units.convert(plan.terminal_values).groupby("reservoir", sort=False):
        curve = value_curve(Pen("at the horizon", WATER), rows)
        now = {"x": [plan.storages[str(lake)] * units.factor("hm3")]}
        now["y"] = [plan.water_values[str(lake)] * units.factor("per_hm3")]
        traces = [curve, Pen("today, at today's storage", INK, symbol="diamond").dots(10, **now)]
        chart = Chart(f"water_value.{lake}", units.name(str(lake)), traces, x, y, extras=POINTWISE)
        charts.append(_without_extremes(chart, rows, now["y"][0]))
    caption = "What a little more water is worth. The plan keeps water that is worth more in the lake than released."
    return Gallery(charts, caption=caption)


def _without_extremes(chart: Chart, curve: pd.DataFrame, today: float) -> Chart:
    """Keep the axis to the usual values. One that is set by a penalty would flatten the rest, and goes into a note."""
    values, widths = curve["water_value"].to_numpy(), np.diff(curve["storage_hm3"], prepend=0.0)
    if not (widths := np.where(np.isfinite(widths), widths, 1.0) * (values != 0)).any():
        return chart
    reach = _EXTREME * weighted_quantiles(np.abs(values), widths, [0.5])[0]
    beyond = {"today's value": today, "the highest": values.max(), "the lowest": values.min()}
    if not (far := [f"{what}, {figure(value)}" for what, value in beyond.items() if abs(value) > reach]):
        return chart
    near = [0.0, *(value for value in (*values, today) if abs(value) <= reach)]
    *line, dot = chart.traces
    y = {**chart.y, "range": [1.15 * min(near), 1.15 * max(near)]}
    return replace(
        chart, traces=[*line, dot] if abs(today) <= reach else line, y=y, note=f"Out of view: {'; '.join(far)}"
    )
