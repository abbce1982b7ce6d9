"""The page of a review: where the releases left the advice, and how well the outlooks held."""

import pandas as pd

from sohopy.report.charts.chart import Chart, axis
from sohopy.report.charts.style import INK, WATER, Pen
from sohopy.report.charts.timeline import plotted
from sohopy.report.pages.outlooks import outlooks_section
from sohopy.report.pages.page import Gallery, Page, Points, Table, section
from sohopy.report.units import Units, cell
from sohopy.studies.review.review import Review
from sohopy.system.words import counted

BIAS_TITLE = "The forecasts' recent bias"
COST_NOTE = "A cost is what that morning's plan would have lost with the release fixed, by what was known then."


def review_page(review: Review, units: Units) -> Page:
    charts = [_chart(str(lake), rows, units) for lake, rows in review.releases.groupby("element", sort=False)]
    sections = [
        section("Departures", Gallery(charts), Table(departures_table(review)), COST_NOTE),
        section(BIAS_TITLE, Points(bias_sentences(review, units)), Table(review.biases, "By step", folded=True)),
        *([outlooks_section(review.outlooks)] if len(review.outlooks.coverage) else []),
    ]
    return Page("Review of the logbook", review_answer(review, units), review_basis(review), [], sections)


def review_basis(review: Review) -> str:
    dates = review.outlooks.outlooks["planned"]
    return f"{counted(review.plans, 'plan')}, for {cell(dates.min())} to {cell(dates.max())}."


def review_answer(review: Review, units: Units) -> str:
    known, departures = review.releases["released_m3s"].count(), review.departures
    if departures.empty:
        return f"No release of the {known:,} on record left the advice." if known else "No release is on record yet."
    costs, harms = departures["cost"].dropna(), departures["harm"].count()
    priced = f" The {len(costs):,} with a price cost {units.worth(costs.sum())}." if len(costs) else ""
    harmful = f" {harms:,} went against a limit that comes before money." if harms else ""
    return f"{len(departures):,} of {counted(known, 'release')} on record left the advice.{priced}{harmful}"


def departures_table(review: Review) -> pd.DataFrame:
    """The newest come first."""
    table = review.departures.iloc[::-1].dropna(axis=1, how="all")
    return table.rename(columns={"harm": "in place of a cost, it would"})


def bias_sentences(review: Review, units: Units) -> list[str]:
    sentences = []
    for element, rows in review.biases.groupby("element", sort=False):
        forecast, observed = rows["count"] @ rows[["forecast_m3s", "observed_m3s"]] / rows["count"].sum()
        bias = round(forecast / observed - 1, 2) if observed > 0 else 0
        way = f": {abs(bias):.0%} too {'high' if bias > 0 else 'low'}" if bias else ""
        sentences.append(
            f"Since {cell(review.recent)} the plans expected an inflow of {units.amount(forecast, 'm3s')} at "
            f"{units.name(str(element))}, and {units.amount(observed, 'm3s')} came{way}."
        )
    return sentences


def _chart(lake: str, rows: pd.DataFrame, units: Units) -> Chart:
    times, shown = list(rows["date"].map(plotted)), units.convert(rows)
    pens = {"advised_m3s": Pen("advised", WATER), "released_m3s": Pen("released", INK, "dot")}
    traces = [pen.curve(3, x=times, y=shown[column].to_numpy(float)) for column, pen in pens.items()]
    y = axis(units.heading("release_m3s"), rangemode="tozero")
    return Chart(f"departures.{lake}", units.name(lake), traces, axis("", type="date"), y)
