"""The page of a comparison: its answers, the ranking on each footing, skill against value, a sweep, trajectories."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, replace
from itertools import chain

import numpy as np
import pandas as pd

from sohopy.report import comparison as tables
from sohopy.report.charts.chart import POINTWISE, Chart, axis, names_axis
from sohopy.report.charts.gains import gains_chart
from sohopy.report.charts.style import Pen, literal, strategy_pens
from sohopy.report.charts.timeline import Gauges, elements_with
from sohopy.report.pages.page import Block, Fact, Gallery, Page, Table, section
from sohopy.report.pages.season import ratio_chart, season_basis, season_gauges
from sohopy.report.units import Units, cell, percent
from sohopy.sentences import figure
from sohopy.studies.comparison.compare import Comparison
from sohopy.studies.comparison.descriptions import footing_words
from sohopy.studies.comparison.verdicts import Verdicts
from sohopy.system.words import counted

Pens = Mapping[str, Pen]


def compare_page(result: Comparison, units: Units) -> Page:
    if not result.strategies:
        return Page("Comparison", "No strategy finished. The warnings say why.", "", [], [])
    sweep, say = result.sweep, Verdicts(result.standings, units.money)
    pens = strategy_pens([*result.strategies, *(() if sweep is None else sweep["strategy"])], result.provenance)
    seasons = next(iter(result.strategies.values())).seasons
    gauges = season_gauges(seasons, result.provenance, units)
    main, *others = (Table(table, title) for title, table in tables.rankings(result, units))
    sections = [
        section("Forecasts", _gaps(result, pens, units), main, " ".join(tables.key_sentences(result, units))),
        section("What each strategy is", Table(_described(result))),
        section("Ways of operating", _footings(result, pens, units), *others),
        section("Accounts", *(Table(table, title) for title, table in tables.accounts_tables(result))),
        section("Skill and value", _skill(result, pens, units)),
        section("Sweep", *(() if sweep is None or sweep.empty else _sweep(result, sweep, pens, units))),
        section("Trajectories", *_trajectories(result, gauges, pens)),
    ]
    title = f"{counted(len(result.strategies), 'strategy', 'strategies')} over {counted(len(seasons), 'season')}"
    basis = f"{say.noise()} {season_basis(seasons, gauges.timeline.step)} {result.seasons}".strip()
    operation = " ".join(filter(None, [say.bidding(), say.operation(), say.overall()]))
    kinds = f"{say.as_they_come()} {say.treatments()}".strip()
    return Page(title, say.best_forecast(), basis, _facts(result, units), sections, verdict=operation, risk=kinds)


def _facts(result: Comparison, units: Units) -> list[Fact]:
    if (leader := result.leader) is None:
        return []
    measures, accounts = result.standings.measures()[leader], result.strategies[leader].accounts
    seasons, relative = len(result.seasons.kept), measures["relative_value"]
    share = "Its share of what a perfect forecast adds to climatology"
    return [
        Fact(f"Value under {leader}", cell(accounts.value / seasons), f"{units.money} a season"),
        *([] if relative is None else [Fact(share, percent(relative))]),
        Fact("Its production", cell(accounts.production_gwh / seasons), "GWh a season"),
        Fact("Its flood days", figure(round(accounts.flood_days / seasons, 1)), "a season"),
    ]


def _described(result: Comparison) -> pd.DataFrame:
    names = tables.names_by_footing(result.standings)
    return tables.marked(result.ranking.set_index("strategy").loc[names, ["description"]], result.standings)


def _on_main_footing(result: Comparison) -> list[str]:
    return list(tables.groups_of(result.standings)[0].strategies)


def _gaps(result: Comparison, pens: Pens, units: Units) -> Gallery:
    if not result.leader or len(names := _on_main_footing(result)) < 2:
        return Gallery([])
    gaps = tables.marked(tables.gaps_to_leader(result).loc[names], result.standings)
    title, unit = f'Value against "{result.leader}"', f"{units.money} a season"
    return Gallery([gains_chart("ranking", title, gaps, [pens[name] for name in names], unit)], keyed=False)


def _footings(result: Comparison, pens: Pens, units: Units) -> Gallery:
    standings = result.standings
    gains = {group: asdict(group.gain) for group in standings.groups if group.gain}
    if not gains:
        return Gallery([])
    table = pd.DataFrame(gains.values(), ["as in " + ", ".join(group.strategies) for group in gains])
    title = f'What each way adds to the forecast of "{standings.reference}"'
    own = [pens[group.strategies[0]] for group in gains]
    return Gallery([gains_chart("footings", title, table, own, f"{units.money} a season")], keyed=False)


def _skill(result: Comparison, pens: Pens, units: Units) -> Gallery:
    crps, values, seasons = result.standings.crps, result.standings.values, len(result.seasons.kept)
    traces = [
        pens[name].dots(12, x=[crps[name] * units.factor("m3s")], y=[values[name] / seasons])
        for name in _on_main_footing(result)
        if name in crps
    ]
    x, y = axis(f"{units.heading('mean CRPS_m3s')}, lower is better"), axis(f"value a season ({units.money})")
    note = f"All with {footing_words(result.standings.main)}. A more accurate forecast need not earn more."
    chart = Chart("crps_against_value", "CRPS against value earned", traces, x, y, note, 320, POINTWISE)
    return Gallery([chart] if traces else [])


def _sweep(result: Comparison, sweep: pd.DataFrame, pens: Pens, units: Units) -> list[Block]:
    totals = ["value", "regret", "energy_gwh", "flood_volume_hm3"]
    means = sweep.assign(**{column: sweep[column] / len(result.seasons.kept) for column in totals})
    return [
        Gallery([_sweep_chart(means, pens, units.money), _trade_chart(means, pens, units, result.leader)]),
        Table(tables.sweep_table(result, sweep, units)),
        tables.sweep_note(sweep),
    ]


def _sweep_chart(sweep: pd.DataFrame, pens: Pens, money: str) -> Chart:
    option, settings = sweep["option"].iloc[0], list(sweep["setting"].unique())
    measure = "value" if sweep["comparable"].all() else "regret"
    traces = [
        pens[str(name)].curve(8, x=list(map(settings.index, rows["setting"])), y=rows[measure].to_numpy())
        for name, rows in sweep.groupby("strategy", sort=False)
    ]
    x = names_axis(settings, literal(option), range=[-0.3, len(settings) - 0.7])
    y = axis(f"{measure} a season ({money})")
    note = "" if measure == "value" else f"{option} changes how a season is valued, so regret stands in for value."
    return Chart("sweep", f"{measure.capitalize()} by {option}", traces, x, y, note, 320)


def _trade_chart(sweep: pd.DataFrame, pens: Pens, units: Units, leader: str | None) -> Chart:
    """Draw energy against flooding for each value of a sweep.

    Settings that give the same point share it. Only the leader's are written out, and the others show on hover.
    """
    traces, goods = [], ["flood_volume_hm3", "energy_gwh"]
    for name, rows in units.convert(sweep).round(6).groupby("strategy", sort=False):
        points = rows.groupby(goods, sort=False, as_index=False).agg({"setting": ", ".join, "efficient": "any"})
        trace = pens[str(name)].curve(
            np.where(points["efficient"], 12, 6),
            x=points["flood_volume_hm3"].to_numpy(),
            y=points["energy_gwh"].to_numpy(),
            text=[literal(setting, 16) for setting in points["setting"]],
        )
        traces.append(
            {**trace, "mode": "lines+markers+text", "textposition": "top center"} if name == leader else trace
        )
    x = axis(units.heading("flood a season_hm3"), **({} if sweep["flood_volume_hm3"].any() else {"tickvals": [0]}))
    note = "At a large mark, no other setting does better on both counts."
    y = axis("production + stored a season (GWh)")
    return Chart("sweep_trade", "Energy against floods", traces, x, y, note, 320, POINTWISE)


def _trajectories(result: Comparison, gauges: Gauges, pens: Pens) -> list[Block]:
    tables = {pens[name]: gauges.units.convert(run.steps) for name, run in result.strategies.items()}
    first = next(iter(tables.values()))

    def overlays(quantity: str, gauges: Gauges) -> Iterator[Chart]:
        for element in elements_with(first, quantity):
            lines = (gauges.timeline.traces(pen.line, steps[f"{element}.{quantity}"]) for pen, steps in tables.items())
            yield gauges.chart(element, quantity, list(chain(*lines)))

    def gallery(title: str, charts: Iterable[Chart], lines: int) -> Gallery:
        """Put charts under one key. Only so many lines start switched on: the best few, and the last."""
        hidden = list(result.strategies)[lines - 1 : -1]
        return Gallery([replace(chart, height=290).without(hidden) for chart in charts], title, shown=2, wide=True)

    ratios = [ratio_chart(gauges.timeline, tables)] if elements_with(first, "turbined_m3s") else []
    return [
        gallery("Storage", overlays("storage_hm3", gauges.at_ends()), 5),
        gallery("Level", overlays("level_m", gauges.at_ends()), 5),
        gallery("River flow", overlays("flow_m3s", gauges), 3),
        gallery("", ratios, 3),
    ]
