"""A chart and its axes, as the plain dictionaries that plotly.js reads. Only a notebook pays for plotly's classes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sohopy.report.charts.style import FAINT, FONT, GREY, INK, Pen, Trace, literal

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Axis = dict[str, Any]

POINTWISE = {"hovermode": "closest"}

_LABEL_LENGTH = 22
_AXIS = {
    "automargin": True,
    "gridcolor": FAINT,
    "linecolor": GREY,
    "tickcolor": GREY,
    "showline": False,
    "ticks": "",
    "ticklabelstandoff": 4,
    "zeroline": False,
    "zerolinecolor": GREY,
    "exponentformat": "none",
    "separatethousands": True,
}
_LAYOUT = {
    "font": {"family": FONT, "size": 12, "color": INK},
    "margin": {"l": 56, "r": 20, "t": 10, "b": 36},
    "paper_bgcolor": "white",
    "plot_bgcolor": "white",
    "hovermode": "x unified",
    "hoverdistance": 80,
    "hoverlabel": {"bgcolor": "white", "bordercolor": FAINT, "font": {"color": INK}, "namelength": -1},
    "showlegend": False,
}


@dataclass(frozen=True, eq=False)
class Chart:
    """One chart.

    `name` is its key in `sohopy.figures`. The page sets the title, the note and the key as text around it.
    """

    name: str
    title: str
    traces: Sequence[Trace]
    x: Axis
    y: Axis
    note: str = ""
    height: int = 250
    extras: dict[str, Any] = field(default_factory=dict)

    @property
    def layout(self) -> dict[str, Any]:
        x = {"showgrid": False, **self.x, "showline": True, "ticks": "outside", "ticklen": 4, "ticklabelstandoff": 0}
        return {**_LAYOUT, "height": self.height, "xaxis": x, "yaxis": self.y, **self.extras}

    def without(self, names: Sequence[str]) -> "Chart":
        """Return the same chart with those lines switched off, until the reader clicks them in the key."""
        off = {"visible": "legendonly"}
        return replace(self, traces=[{**t, **off} if t.get("legendgroup") in names else t for t in self.traces])

    def figure(self) -> "Figure":
        """Draw the chart on its own, with its title and legend."""
        from plotly.graph_objects import Figure

        keyed = list(key_of([self]).values())
        traces = [{**trace, "showlegend": any(trace is each for each in keyed)} for trace in self.traces]
        title = {"text": literal(self.title, 90), "subtitle": {"text": literal(self.note, 140)}, "x": 0.01}
        alone = {"title": title, "height": self.height + 130, "margin": {"l": 70, "r": 20, "t": 70, "b": 40}}
        return Figure(traces, {**self.layout, **alone, "showlegend": True, "template": "none"})


def key_of(charts: Iterable[Chart]) -> dict[str, Trace]:
    """Find the first trace of each name that the charts' key shows."""
    key: dict[str, Trace] = {}
    for trace in (trace for chart in charts for trace in chart.traces):
        if trace.get("legendgroup") and trace.get("showlegend", True):
            key.setdefault(trace["legendgroup"], trace)
    return key


def axis(title: str = "", /, **options: Any) -> Axis:
    return {**_AXIS, "title": {"text": title, "standoff": 8, "font": {"size": 12}}, "hoverformat": ",.5~r", **options}


def share_axis(title: str, **options: Any) -> Axis:
    """Make an axis that runs from 0 to 100%."""
    return axis(title, **{"range": [-0.01, 1.01], "tickformat": ".0%", "hoverformat": ".1%", "dtick": 0.25, **options})


def names_axis(names: Sequence[str], title: str = "", /, **options: Any) -> Axis:
    """Make an axis of names, numbered from 0 at the top.

    They go by number, so that a name that looks like a date or a number stays a name.
    """
    ticks = {"tickvals": list(range(len(names))), "ticktext": [literal(name, _LABEL_LENGTH) for name in names]}
    return axis(title, **{**ticks, "range": [len(names) - 0.5, -0.5], "showgrid": False, "fixedrange": True, **options})


def guide(left: float, right: float) -> dict[str, Any]:
    """Draw a thin line across the chart, from one height to another, to judge the data by."""
    ends = {"xref": "paper", "x0": 0, "x1": 1, "y0": left, "y1": right}
    return {"type": "line", "layer": "below", "line": {"color": GREY, "width": 1}, **ends}


def interval(rows: pd.DataFrame, centre: str, pen: Pen) -> dict[str, Any]:
    """Draw error bars from the column "low" to the column "high"."""
    reach = {"array": (rows["high"] - rows[centre]).to_numpy(), "arrayminus": (rows[centre] - rows["low"]).to_numpy()}
    return {"type": "data", "symmetric": False, "color": pen.colour, "thickness": 1.5, "width": 0, **reach}


def value_curve(pen: Pen, rows: pd.DataFrame) -> Trace:
    """Draw water values as steps.

    Each row's water value holds from the storage of the row before up to its own.
    """
    values = rows["water_value"].to_numpy()
    return pen.line(x=np.append(0, rows["storage_hm3"]), y=np.append(values[0], values), line={"shape": "vh"})


def rows_height(rows: int, each: int = 26) -> int:
    return 70 + each * rows
