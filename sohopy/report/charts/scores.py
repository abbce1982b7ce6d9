"""The charts of a verification. Each takes rows of one of its tables, and draws a line for each strategy."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sohopy.report.charts.chart import POINTWISE, Chart, axis, guide, interval, share_axis
from sohopy.report.charts.style import FAINT, Pen, group_pens, literal
from sohopy.report.units import Units
from sohopy.report.wording import counted
from sohopy.system.arrays import Floats

_CRPS_PARTS = {"crps": "CRPS", "crps_reliability": "Reliability part", "crps_potential": "Potential part"}
_MOST_BINS = 20
_PANEL = 1.15  # The width of a rank histogram and the gap after it.
_BACKGROUND = {
    "type": "rect",
    "layer": "below",
    "yref": "paper",
    "y0": 0,
    "y1": 1,
    "fillcolor": FAINT,
    "line": {"width": 0},
}
# Each line is thinner than the one drawn before it, and broken otherwise, so that both show where they run together.
_STROKES = (("solid", 4.0), ("longdash", 2.8), ("dash", 2.0), ("dot", 1.6))
MOST_LINES = len(_STROKES)
_COST_LOSS_TICKS = [0.001, 0.01, 0.03, 0.1, 0.3, 0.9]
_DIAGONAL = {**POINTWISE, "shapes": [guide(0, 1)]}


@dataclass(frozen=True, eq=False)
class ScoreCharts:
    """The charts of a verification.

    `step` is the length of a lead, in words. The `hidden` strategies start switched off.
    """

    pens: Mapping[str, Pen]
    units: Units
    step: str
    hidden: Sequence[str]

    def by_lead(self, scores: pd.DataFrame) -> Iterator[Chart]:
        """Draw the CRPS and its two parts at one site, on one scale."""
        site, factor = scores["site"].iloc[0], self.units.factor("m3s")
        y = axis(self.units.heading("CRPS_m3s"), range=[0, 1.05 * scores["crps"].max() * factor or 1])
        for score, title in _CRPS_PARTS.items():
            traces = [
                pen.curve(5, x=rows["lead"].to_numpy(), y=rows[score].to_numpy() * factor)
                for pen, rows in self._each(scores)
            ]
            yield Chart(f"{score}.{site}", title, traces, self._lead_axis(scores), y, site).without(self.hidden)

    def ranks(self, ranks: pd.DataFrame) -> Chart:
        """Draw the strategies' histograms side by side, on one scale."""
        site, lead = ranks[["site", "lead"]].iloc[0]
        traces, names = [], list(ranks["strategy"].unique())
        for place, name in enumerate(names):
            edges, heights = rank_bins(ranks.loc[ranks["strategy"] == name, "frequency"].to_numpy())
            middles, widths = place * _PANEL + (edges[1:] + edges[:-1]) / 2, np.diff(edges)
            traces.append(self.pens[name].bars(x=middles, y=heights, width=widths, hoverinfo="y+name"))
        ticks = {"tickvals": np.arange(len(names)) * _PANEL + 0.5, "ticktext": [literal(name, 22) for name in names]}
        x = axis("from below all members, to above all", **ticks)
        panels = [_BACKGROUND | {"x0": place * _PANEL, "x1": place * _PANEL + 1} for place in range(len(names))]
        y, extras = axis("frequency (1 is flat)", rangemode="tozero"), {**POINTWISE, "shapes": [*panels, guide(1, 1)]}
        return Chart(f"ranks.{site}.{lead}", f"Lead {lead}", traces, x, y, site, 220, extras | {"barmode": "overlay"})

    def event(self, scores: Mapping[Any, Any], *tables: pd.DataFrame) -> Iterator[Chart]:
        """Draw the reliability, the ROC and the economic value for one row of the event scores."""
        site, event, lead = scores["site"], scores["event"], scores["lead"]
        size = "" if event.endswith("m3/s") else f" ({self.units.amount(scores['threshold_m3s'], 'm3s')})"
        note = f"{site} {self.units.event(event)}{size}, lead {lead}, {counted(int(scores['events']), 'time')}"
        for draw, rows in zip((self._reliability, self._roc, self._value), tables, strict=True):
            chart = draw(rows).without(self.hidden)
            yield replace(chart, name=f"{chart.name}.{site}.{event}.{lead}", note=note)

    def _reliability(self, bins: pd.DataFrame) -> Chart:
        traces = []
        for pen, rows in self._each(bins.dropna(subset="probability")):
            sizes = 4 + 10 * np.sqrt(rows["count"].to_numpy() / rows["count"].sum())
            traces.append(pen.curve(sizes, x=rows["probability"].to_numpy(), y=rows["observed_frequency"].to_numpy()))
        x, y = share_axis("forecast probability"), share_axis("observed frequency")
        return Chart("reliability", "Reliability", traces, x, y, extras=_DIAGONAL)

    def _roc(self, roc: pd.DataFrame) -> Chart:
        traces = [pen.line(x=np.append(rows["pofd"], 0), y=np.append(rows["pod"], 0)) for pen, rows in self._each(roc)]
        return Chart("roc", "ROC", traces, share_axis("false alarm rate"), share_axis("hit rate"), extras=_DIAGONAL)

    def _value(self, values: pd.DataFrame) -> Chart:
        traces = [
            pen.line(x=rows["cost_loss"].to_numpy(), y=rows["value"].to_numpy()) for pen, rows in self._each(values)
        ]
        x = axis("cost of acting / loss avoided", type="log", tickvals=_COST_LOSS_TICKS, tickformat="~g")
        return Chart("economic_value", "Economic value", traces, x, share_axis("share of the saving"))

    def weights(self, weights: pd.DataFrame) -> Chart:
        """Draw the weights of one strategy's groups at one site.

        They stand a little apart, so that their intervals can be read.
        """
        strategy, site = weights[["strategy", "site"]].iloc[0]
        pens, traces = group_pens(weights["group"].unique()), []
        for place, (group, pen) in enumerate(pens.items()):
            rows = weights[weights["group"] == group]
            leads = rows["lead"].to_numpy() + 0.4 * ((place + 0.5) / len(pens) - 0.5)
            traces.append(pen.dots(x=leads, y=rows["weight"].to_numpy(), error_y=interval(rows, "weight", pen)))
        x = {**self._lead_axis(weights), "hoverformat": ".0f"}
        return Chart(f"weights.{strategy}.{site}", site, traces, x, share_axis("weight"), strategy, extras=POINTWISE)

    def _each(self, table: pd.DataFrame) -> Iterator[tuple[Pen, pd.DataFrame]]:
        for place, name in enumerate(self.pens):
            dash, width = _STROKES[min(place, MOST_LINES - 1)]
            if len(rows := table[table["strategy"] == name]):
                yield replace(self.pens[name], dash=dash, width=width if len(self.pens) > 1 else 2.0), rows

    def _lead_axis(self, table: pd.DataFrame) -> dict[str, object]:
        return axis(f"lead (steps of {self.step})", **({"dtick": 1} if table["lead"].nunique() < 7 else {}))


def rank_bins(frequencies: Floats) -> tuple[Floats, Floats]:
    """Return edges from 0 to 1, and heights that are 1 for a flat histogram, so that any two ensembles compare."""
    ranks = len(frequencies)
    cuts = np.linspace(0, ranks, min(ranks, _MOST_BINS) + 1).round().astype(int)
    return cuts / ranks, np.add.reduceat(frequencies, cuts[:-1]) * ranks / np.diff(cuts)
