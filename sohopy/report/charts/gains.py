"""Gains with their intervals, a row for each."""

from collections.abc import Sequence

import pandas as pd

from sohopy.report.charts.chart import POINTWISE, Chart, axis, interval, names_axis, rows_height
from sohopy.report.charts.style import Pen, literal
from sohopy.studies.comparison.significance import CONFIDENCE


def gains_chart(name: str, title: str, gains: pd.DataFrame, pens: Sequence[Pen], unit: str) -> Chart:
    """Draw each row's `difference`, with a bar from `low` to `high`, under the row's label."""
    gains = gains[["difference", "low", "high"]].astype(float)
    traces = [
        pen.dots(11, x=gain["difference"].to_numpy(), y=[row], error_x=interval(gain, "difference", pen))
        for row, pen in enumerate(pens)
        for gain in [gains.iloc[[row]]]
    ]
    low, high = min(gains.min().min(), 0.0), max(gains.max().max(), 0.0)
    margin = 0.04 * (high - low) or 1.0
    x = axis(literal(unit), zeroline=True, range=[low - margin, high + margin], nticks=3)
    bars = f"Bars are {CONFIDENCE:.0%} intervals: one that crosses zero is within the noise."
    note = bars if gains["low"].notna().any() else "One season gives no interval."
    extras = {**POINTWISE, "margin": {"l": 20, "r": 20, "t": 4, "b": 36}}
    y = names_axis(list(gains.index), ticktext=[literal(label, 32) for label in gains.index], showgrid=True)
    return Chart(name, title, traces, x, y, note, rows_height(len(gains)), extras)
