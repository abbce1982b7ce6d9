"""The page of a simulation, after figures 4, 9, 10 and 11 of Boucher et al. (2012)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sohopy.report import wording
from sohopy.report.charts.chart import Chart, axis, guide, names_axis, rows_height
from sohopy.report.charts.style import POWER, SPILL, WATER, Pen
from sohopy.report.charts.timeline import STEPPED, Gauges, Timeline, elements_with, shape_of
from sohopy.report.pages.outlooks import outlooks_section
from sohopy.report.pages.page import Fact, Gallery, Page, Table, section, troubled_first
from sohopy.report.units import Units, cell
from sohopy.studies.results import Provenance
from sohopy.studies.seasons.season import Season
from sohopy.studies.seasons.simulate import Simulation
from sohopy.system.river.named_limits import SUMS
from sohopy.system.time.clock import Step

_RATIO_NOTE = "Production over the energy that arrives. Above 1 lakes are drawn down; below 1 water is kept or spilled."
_HIGHEST_RATIO = 4.0  # The ratio has no bound where a step brings almost no water.
_HIGHEST_SPILL = 2.5  # Times the highest turbined flow.
_ENERGIES = {
    "production_gwh": Pen("production", POWER),
    "spillage_gwh": Pen("spillage", SPILL),
    "storage_gwh": Pen("change in storage", WATER),
}


def season_page(simulation: Simulation, units: Units) -> Page:
    seasons, violations = simulation.seasons, wording.violations_in(simulation)
    gauges, steps = season_gauges(seasons, simulation.provenance, units), units.convert(simulation.steps)
    wide = len(seasons) > 2

    def having(quantity: str) -> list[str]:
        return troubled_first(elements_with(steps, quantity), (violation.element for violation in violations))

    def series(quantity: str, name: str, title: str, gauges: Gauges = gauges) -> Gallery:
        pen, shape = Pen(name, WATER, width=1.5), {"line": shape_of(quantity)}
        lines = {e: gauges.timeline.traces(pen.line, steps[f"{e}.{quantity}"], **shape) for e in having(quantity)}
        return Gallery([gauges.chart(element, quantity, line) for element, line in lines.items()], title, wide=wide)

    lakes = [_storage_chart(gauges, steps, lake, simulation.provenance) for lake in having("storage_hm3")]
    plants = [_turbine_chart(gauges, steps, plant) for plant in having("turbined_m3s")]
    ratios = [ratio_chart(gauges.timeline, {Pen("production ratio", POWER, width=1.5): steps})] if plants else []
    sections = [
        section(
            "Storage and spill",
            Gallery(lakes, wide=wide),
            series("level_m", "level", "Level", gauges.at_ends()),
            series("spillway_m3s", "flow", "Flow over the crest"),
        ),
        section(
            "Plants",
            Gallery(plants, "Turbine flow against capacity", wide=wide),
            series("units_running", "units", "Units running"),
            series("pumped_m3s", "pumped", "Pumps"),
            Gallery(ratios),
        ),
        section(
            "River", series("flow_m3s", "flow", "Flow against its limits"), series("inflow_m3s", "inflow", "Inflow")
        ),
        section("The case's own limits", *(series(column, "sum", "") for column in SUMS)),
        *([outlooks_section(simulation.outlooks)] if simulation.outlooks else []),
        section(
            "Accounts",
            *(Table(table, title) for title, table in wording.accounts_tables(simulation).items()),
            "The value is the revenue from sales, less the costs of pumping and of starts, less the penalties, plus "
            "the change in the value of the water held. The bound is the best value that any operation could "
            "reach, knowing every inflow. The regret is the bound less the value.",
            Gallery([_energy_chart(seasons)] if plants and len(seasons) > 1 else [], wide=True),
            Table(wording.violations_table(violations, units, odds=False), "Limits broken"),
        ),
    ]
    title = f"Season from {cell(seasons[0].start)}" if len(seasons) == 1 else f"{len(seasons)} seasons"
    basis = season_basis(seasons, gauges.timeline.step)
    return Page(
        title, wording.season_answer(simulation, units), basis, _facts(simulation, bool(plants), units), sections
    )


def season_gauges(seasons: Sequence[Season], source: Provenance, units: Units) -> Gauges:
    runs = [pd.DatetimeIndex(season.steps.index) for season in seasons]
    timeline = Timeline(runs, wording.step_of(source))
    return Gauges(timeline, pd.concat(season.limits for season in seasons), units)


def season_basis(seasons: Sequence[Season], step: Step) -> str:
    steps = wording.counted(sum(len(season.steps) for season in seasons), "step")
    first, last = min(season.start for season in seasons), max(season.end for season in seasons)
    return f"{steps} of {wording.duration(step)}, from {cell(first)} to {cell(last)}."


def ratio_chart(timeline: Timeline, tables: Mapping[Pen, pd.DataFrame]) -> Chart:
    ratios = {pen: steps["production_ratio"].to_numpy() for pen, steps in tables.items()}
    traces = [trace for pen, ratio in ratios.items() for trace in timeline.traces(pen.line, ratio)]
    beyond = any((ratio > _HIGHEST_RATIO).any() for ratio in ratios.values())
    y = axis("production ratio (no unit)", rangemode="tozero", autorangeoptions={"clipmax": _HIGHEST_RATIO})
    note = _RATIO_NOTE + (f" Ratios above {_HIGHEST_RATIO:g} are out of view." if beyond else "")
    return Chart(
        "production_ratio", "Production ratio", traces, timeline.axis(), y, note, extras={"shapes": [guide(1, 1)]}
    )


def _facts(simulation: Simulation, has_plants: bool, units: Units) -> list[Fact]:
    accounts = simulation.accounts
    energies = [Fact(pen.name.capitalize(), cell(getattr(accounts, key)), "GWh") for key, pen in _ENERGIES.items()]
    energies[1:1] = [Fact("Pumping", cell(accounts.pumping_gwh), "GWh")] if accounts.pumping_gwh else []
    energies.append(Fact("Production ratio", cell(accounts.production_ratio)))
    return [
        *(energies if has_plants else [Fact("Value", cell(accounts.value), units.money)]),
        Fact("Flood days", str(accounts.flood_days)),
        Fact("Reversals of release", str(accounts.reversals)),
    ]


def _storage_chart(gauges: Gauges, steps: pd.DataFrame, lake: str, source: Provenance) -> Chart:
    """Below the storage: what overflows the lake, or the most that a plant between it and the next one spills."""
    ends = gauges.at_ends()
    storage = ends.timeline.traces(Pen("storage", WATER).line, steps[f"{lake}.storage_hm3"])
    chart = ends.chart(lake, "storage_hm3", storage)
    columns = [f"{lake}.overflow_m3s", *(f"{plant}.spill_m3s" for plant in _plants_below(lake, source))]
    spill = steps[columns].max(axis=1).round(6)
    if not spill.any():
        return replace(chart, height=310)
    pen = Pen("overflow, or spill at the plants below", SPILL, width=1)
    below = gauges.timeline.traces(pen.area, spill, opacity=0.7, yaxis="y2", line=STEPPED)
    lower = axis(gauges.units.heading("spill_m3s"), domain=[0, 0.24], rangemode="tozero", nticks=3)
    x, y = {**gauges.timeline.axis(), "anchor": "y2"}, {**chart.y, "domain": [0.32, 1]}
    extras = {"yaxis2": lower, "hoversubplots": "axis"}
    return replace(chart, traces=[*chart.traces, *below], x=x, y=y, height=310, extras=extras)


def _plants_below(lake: str, source: Provenance) -> Iterator[str]:
    plants = source.settings.get("plants", {})
    passing = {**plants, **source.settings.get("points", {})}
    name = source.settings["reservoirs"][lake].get("to")
    while name in passing:
        if name in plants:
            yield name
        name = passing[name].get("to")


def _turbine_chart(gauges: Gauges, steps: pd.DataFrame, plant: str) -> Chart:
    """The spill stands on top of the turbined flow. A great flood is cut off, since it would flatten the rest."""
    turbined, spill = steps[f"{plant}.turbined_m3s"], steps[f"{plant}.spill_m3s"].round(6)
    stepped, pale = {"line": STEPPED}, {"opacity": 1, "fillcolor": "#a6ddce"}
    above = gauges.timeline.traces(
        Pen("spill", SPILL, width=0).area, turbined + spill, opacity=0.8, name="with spill", **stepped
    )
    below = gauges.timeline.traces(Pen("turbined", POWER, width=1).area, turbined, **pale, **stepped)
    chart = gauges.chart(plant, "turbined_m3s", above + below if spill.any() else below)
    top, peak = _HIGHEST_SPILL * turbined.max(), (turbined + spill).max()
    y = axis(gauges.units.heading("flow_m3s"), rangemode="tozero")
    if not 0 < top < peak:
        return replace(chart, y=y)
    note = f"Out of view: the highest flow, {cell(peak)} {gauges.units.label('m3s')}"
    return replace(chart, y={**y, "range": [0, top]}, note=note)


def _energy_chart(seasons: Sequence[Season]) -> Chart:
    rows = np.arange(len(seasons))
    traces = [
        pen.bars(x=np.array([getattr(season.accounts, key) for season in seasons]), y=rows, orientation="h")
        for key, pen in _ENERGIES.items()
    ]
    x, y = axis("energy (GWh)", showgrid=True), names_axis([cell(season.start) for season in seasons])
    extras = {"barmode": "relative", "hovermode": "y unified"}
    return Chart(
        "energy", "Where each season's energy went", traces, x, y, height=rows_height(len(rows)), extras=extras
    )
