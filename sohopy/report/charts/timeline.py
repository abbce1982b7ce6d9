"""Series against time: separate seasons, fans of members, and the limits that hold for them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sohopy.report.charts.chart import Axis, Chart, axis
from sohopy.report.charts.style import MARKS, Pen, Trace, limit_pen
from sohopy.report.units import Units, split_unit
from sohopy.system.arrays import Floats
from sohopy.system.river.limits import quantities_of
from sohopy.system.time.clock import DAY, Step, usual
from sohopy.system.time.wall_clock import wall_clock, wall_time

STEPPED = {"shape": "hv"}

# With the year, two days' labels would overlap on a phone. The range is in ms.
_HOUR_TICKS = [{"dtickrange": [60_000, 86_399_999], "value": "%H:%M\n%b %-d"}]
_BANDS = (("min", "max", "lowest to highest", 0.14), ("q05", "q95", "5 to 95%", 0.18), ("q25", "q75", "25 to 75%", 0.3))
# A limit further from the series than this many times its range would flatten it, and goes into a note instead.
_REACH = 2
_MOST_TICKS = 6
_STATES = ("storage", "level")
_MILLISECOND = pd.Timedelta(milliseconds=1)


def plotted(time: pd.Timestamp) -> str:
    """A time for a chart, which shows the wall clock."""
    return wall_time(time).isoformat()


@dataclass(frozen=True, eq=False)
class Timeline:
    """Runs of steps, such as seasons. A series holds the values of all runs in turn, and no line joins two runs.

    Each step lasts until the next begins, and the last of a run for `step`.
    """

    runs: Sequence[pd.DatetimeIndex]
    step: Step

    def ends(self, run: pd.DatetimeIndex) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(run[1:].append(run[-1:] + self.step))

    def traces(self, draw: Callable[..., Trace], values: ArrayLike, **options: Any) -> list[Trace]:
        """A `STEPPED` line goes on to the end of its last step. So does a run of one, since a line needs two points."""
        parts = np.split(np.asarray(values, dtype=np.float64), np.cumsum([len(run) for run in self._pieces])[:-1])
        stepped = options.get("line") == STEPPED
        return [
            draw(**places, y=np.append(part, part[-1]) if stepped or len(part) == 1 else part, **options)
            for places, part in zip(self._places_by_run, parts, strict=True)
        ]

    @cached_property
    def _places_by_run(self) -> list[dict[str, Any]]:
        return [self._places(run) for run in self._pieces]

    @cached_property
    def _pieces(self) -> list[pd.DatetimeIndex]:
        """The runs, cut where the clocks change."""
        pieces = []
        for run in self.runs:
            ahead = wall_clock().local(run).tz_localize(None) - run
            cuts = [0, *(np.flatnonzero(ahead[1:] != ahead[:-1]) + 1), len(run)]
            pieces += [run[first:end] for first, end in pairwise(cuts)]
        return pieces

    def _places(self, run: pd.DatetimeIndex) -> dict[str, Any]:
        """Equal steps need no list of their times, which keeps a page small."""
        if len(lengths := (self.ends(run) - run).unique()) == 1:
            return {"x0": plotted(run[0]), "dx": lengths[0] / _MILLISECOND}
        return {"x": [plotted(time) for time in (*run, run[-1] + self.step)]}

    def axis(self, **options: Any) -> Axis:
        """The time between runs shrinks to a narrow gap."""
        steps = sum(map(len, self.runs))
        margin = usual(self.step) * max(1, steps // 80)
        gaps = [(before[-1] + margin, after[0] - margin) for before, after in pairwise(sorted(self.runs, key=min))]
        breaks = [{"bounds": [plotted(start), plotted(end)]} for start, end in gaps if start < end]
        stamp = (
            "%a %-d %b %Y" if min((self.ends(run) - run).min() for run in self.runs) >= DAY else "%a %-d %b %Y, %H:%M"
        )
        ticks = {"tickangle": 0, "tickformatstops": _HOUR_TICKS, **self._ticks()}
        return axis(type="date", rangebreaks=breaks, hoverformat=stamp, **ticks, **options)

    def _ticks(self) -> dict[str, Any]:
        """Across gaps, plotly would put its round dates wherever a gap ends, under days that they do not name."""
        if len(self.runs) > 1:
            starts = sorted(run[0] for run in self.runs)[:: math.ceil(len(self.runs) / _MOST_TICKS)]
            labels = [f"{start:%b} {start.day}<br>{start.year}" for start in map(wall_time, starts)]
            return {"tickvals": [plotted(start) for start in starts], "ticktext": labels}
        (run,) = self.runs
        if len(run) >= _MOST_TICKS:
            return {}
        places = self._places(run)
        return {"tick0": places["x0"], "dtick": places["dx"]} if "dx" in places else {"tickvals": places["x"]}

    def fan(self, quantiles: pd.DataFrame, colour: str, middle: str = "median", **options: Any) -> list[Trace]:
        """The middle line within its bands. `quantiles` has the columns of a plan's outlook, or some of them."""
        traces, outer = list[Trace](), np.zeros(len(quantiles))
        for low, high, name, opacity in (band for band in _BANDS if band[0] in quantiles):
            width = (quantiles[high] - quantiles[low]).to_numpy()
            if width.any() and (width != outer).any():
                outer = width
                pen = Pen(name, colour, width=0)
                lows = self.traces(pen.line, quantiles[low], showlegend=False, name=_edge(low), **options)
                band = {"opacity": opacity, "fill": "tonexty", "name": _edge(high)}
                highs = self.traces(pen.area, quantiles[high], **band, **options)
                traces += chain(*zip(lows, highs, strict=True))
        return traces + self.traces(Pen(middle, colour).line, quantiles[middle], **options)


@dataclass(frozen=True, eq=False)
class Gauges:
    """Charts of one river's quantities. `limits` has a "NAME.key_unit" column for each limit, and a row a step."""

    timeline: Timeline
    limits: pd.DataFrame
    units: Units

    def at_ends(self) -> "Gauges":
        """For storages, which hold at the end of their step."""
        return replace(
            self, timeline=Timeline([run + self.timeline.step for run in self.timeline.runs], self.timeline.step)
        )

    def chart(self, element: str, quantity: str, traces: Sequence[Trace]) -> Chart:
        """`traces` are in display units already. Their limits join them, unless far away."""
        stem, suffix = split_unit(quantity)
        factor, limits = self.units.factor(suffix), self._limits(element, quantity)
        values = np.concatenate([trace["y"] for trace in traces]) / factor
        from_zero = stem not in ("storage", "level", "sum")
        near = _in_reach(limits, 0.0 if from_zero else np.nanmin(values), np.nanmax(values))
        shape = shape_of(quantity) or {"shape": "hvh"}
        lines = (self.timeline.traces(limit_pen(key).line, limits[key] * factor, line=shape) for key in near)
        far = [
            f"{limit_pen(key).name} {self.units.amount(np.nanmedian(limits[key]), suffix)}"
            for key in limits
            if key not in near
        ]
        y = axis(self.units.heading(quantity), rangemode="tozero" if from_zero else "normal")
        note = f"Out of view: {', '.join(far)}" if far else ""
        return Chart(
            f"{stem}.{element}", self.units.name(element), [*traces, *chain(*lines)], self.timeline.axis(), y, note
        )

    def _limits(self, element: str, quantity: str) -> dict[str, Floats]:
        limits = {}
        for column in self.limits:
            owner, _, ending = str(column).rpartition(".")
            (key, unit), (stem, suffix) = split_unit(ending), split_unit(quantity)
            if owner == element and (
                unit == suffix and stem in _STATES if key in MARKS else stem in quantities_of(key)
            ):
                limits[key] = self.limits[column].to_numpy()
        steps = sum(map(len, self.timeline.runs))
        finite = {key: np.where(np.isfinite(limit), limit, np.nan)[:steps] for key, limit in limits.items()}
        return {key: limit for key, limit in finite.items() if not np.isnan(limit).all()}


def _in_reach(limits: Mapping[str, Floats], low: float, high: float) -> list[str]:
    """The limits near a series from `low` to `high`. A storage, or a flow of zero, has at least its nearest."""
    distances = {key: max(np.nanmin(limit) - high, low - np.nanmax(limit), 0) for key, limit in limits.items()}
    reach = max(_REACH * (high - low), min(distances.values(), default=0) if low or not high else 0)
    return [key for key, distance in distances.items() if distance <= reach]


def shape_of(quantity: str) -> dict[str, str]:
    """A flow or a power is a mean over its step, and is drawn as a step. A storage runs straight between its ends."""
    return STEPPED if split_unit(quantity)[1] in ("m3s", "mw", "") else {}


def elements_with(steps: pd.DataFrame, quantity: str) -> list[str]:
    """The elements that have a "NAME.quantity" column."""
    return [column.removesuffix(f".{quantity}") for column in steps.columns if column.endswith(f".{quantity}")]


def _edge(column: str) -> str:
    return f"{int(column[1:])}%" if column.startswith("q") else {"min": "lowest", "max": "highest"}[column]
