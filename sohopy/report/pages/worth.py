"""The page that says what a better forecast would be worth."""

import pandas as pd

from sohopy.report import comparison as tables
from sohopy.report.charts.gains import gains_chart
from sohopy.report.charts.style import FLOOD, INK, POWER, Pen
from sohopy.report.pages.page import Gallery, Page, Table, section
from sohopy.report.units import Units
from sohopy.sentences import joined
from sohopy.studies.comparison.worth import Worth

_METHOD = (
    "Each better forecast is synthetic: it is made from the present one and the flows that came. Every season is "
    "then replayed on it, with the river operated in the same way."
)


def worth_page(result: Worth, units: Units) -> Page:
    answer, *others = map(units.sentence, result.verdicts)
    title = f'What a better forecast than "{result.strategy}" is worth'
    if result.improvements.empty:
        return Page(title, answer, "", [], [])
    table = units.convert(result.improvements.set_index("improvement"))
    charts = [
        gains_chart(name, heading, gains.set_axis(["difference", "low", "high"], axis=1), _pens(table, colour), unit)
        for name, heading, gains, colour, unit in (
            ("gain", "Money gained", table.filter(like="gain"), POWER, f"{units.money} a year"),
            ("flood", "Change in flood volume", table.filter(like="flood"), FLOOD, f"{units.label('hm3')} a year"),
        )
        if name == "gain" or gains["flood_change_hm3"].any()
    ]
    present = f"{result.strategy}: {result.comparison.standings.descriptions[result.strategy]}"
    rankings = (Table(ranking, heading) for heading, ranking in tables.rankings(result.comparison, units))
    sections = [
        section("Improvements", Gallery(charts, keyed=False), Table(tables.improvements_table(result, units))),
        section("The runs", present, _METHOD, *rankings, " ".join(tables.key_sentences(result.comparison, units))),
    ]
    return Page(title, answer, joined(others[1:]), [], sections, verdict=others[0] if others else "")


def _pens(table: pd.DataFrame, colour: str) -> list[Pen]:
    return [Pen("", INK, symbol="star") if name == "perfect" else Pen("", colour) for name in table["strategy"]]
