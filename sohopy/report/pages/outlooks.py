"""The section of a season's page that checks its plans' outlooks against what happened."""

import numpy as np
import pandas as pd

from sohopy.report import chances
from sohopy.report.charts.chart import POINTWISE, Chart, axis, guide, share_axis
from sohopy.report.charts.style import EVENT_PENS, GREY, WATER, Pen
from sohopy.report.pages.page import Gallery, Points, Section, Table, section
from sohopy.studies.seasons.outlooks import Outlooks

_BANDS = {"held": (Pen("5-95% band", WATER), 0.9), "held_25_75": (Pen("25-75% band", GREY, "dash"), 0.5)}


def outlooks_section(outlooks: Outlooks) -> Section:
    storages = outlooks.coverage[outlooks.coverage["quantity"] == "storage_hm3"].groupby("element", sort=False)
    events = [
        rows for _, rows in outlooks.reliability.groupby("event") if rows[["to", "observed_frequency"]].any(axis=None)
    ]
    return section(
        "How the outlooks held",
        Points(chances.track_record(outlooks)),
        Gallery(
            [_coverage_chart(str(lake), rows) for lake, rows in storages],
            "Storage within its bands",
            "True bands would follow the thin lines.",
        ),
        Table(chances.coverage_table(outlooks), chances.COVERAGE_TITLE),
        Gallery(
            list(map(_reliability_chart, events)),
            "Reliability of the chances",
            "True chances would follow the diagonal. One event is counted by every plan that looked ahead to it, so "
            "the counts overstate the evidence.",
            keyed=False,
        ),
        Table(chances.reliability_table(outlooks), chances.RELIABILITY_TITLE),
    )


def _coverage_chart(lake: str, rows: pd.DataFrame) -> Chart:
    days = rows["hours"].to_numpy() / 24
    traces = [pen.curve(4, x=days, y=rows[column].to_numpy()) for column, (pen, _) in _BANDS.items()]
    guides = {"shapes": [guide(share, share) for _, share in _BANDS.values()]}
    return Chart(f"coverage.{lake}", lake, traces, axis("days ahead"), share_axis("outcomes held"), extras=guides)


def _reliability_chart(rows: pd.DataFrame) -> Chart:
    event, counts = rows["event"].iloc[0], rows["count"].to_numpy()
    points = {"x": rows["probability"].to_numpy(), "y": rows["observed_frequency"].to_numpy()}
    curve = EVENT_PENS[event].curve(4 + 10 * np.sqrt(counts / counts.sum()), **points)
    x, y, diagonal = share_axis("chance given"), share_axis("how often it came"), {"shapes": [guide(0, 1)]}
    return Chart(f"reliability.{event}", event.capitalize(), [curve], x, y, extras=POINTWISE | diagonal)
