"""The water values from history, as a table and in the syntax of the case file."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.errors import InputError, bad_argument
from sohopy.logs import logs_warnings
from sohopy.simulation.situation import TerminalCurves
from sohopy.studies.dates import When
from sohopy.studies.planning.start.moment import moment_of
from sohopy.studies.results import Provenance, Result, once_each
from sohopy.system.arrays import Floats
from sohopy.system.casefile.strategy import Strategy
from sohopy.system.time.clock import time_label
from sohopy.system.time.wall_clock import in_local_time
from sohopy.valuation.analogues import WETNESS_LEVELS
from sohopy.valuation.history import History, Span, TooLittleHistoryError
from sohopy.valuation.terminal import case_curves

_CURVE = ["reservoir", "time", "wetness_percentile"]
# By reservoir and date: [storage, value] pairs, as `water_value` takes them.
Pairs = dict[str, dict[str, list[list[float]]]]


@dataclass(frozen=True, eq=False, kw_only=True)
class WaterValues(Result):
    """In `table`, one hm3 more is worth `water_value` from the row before's storage up to `storage_hm3`.

    It has a curve for each reservoir, day and percentile of the wetness. `openings` are the case's own curves at the
    seasons' starts.
    """

    spans: tuple[Span, ...]
    table: pd.DataFrame
    openings: Mapping[pd.Timestamp, TerminalCurves]

    @property
    def usual(self) -> pd.DataFrame:
        """The rows of the one percentile asked for, or else of the median."""
        percentiles = self.table["wetness_percentile"]
        return self.table.loc[percentiles.eq(np.median(percentiles.unique()))]

    def pairs(self) -> Pairs:
        """The `usual` curves as each reservoir's `water_value`: by date, or by day of a repeating year.

        A season opens with the case's own curve. No plan reads that one, but the season's value is counted from it.
        """
        found: Pairs = {}
        for (lake, time), curve in _curves(self.usual, _CURVE[:2]):
            storages, values = self.openings.get(time, {}).get(lake, (curve["storage_hm3"], curve["water_value"]))
            key = f"{time:%m-%d}" if self.spans[0].repeating else time_label(time)
            found.setdefault(lake, {})[key] = np.column_stack([storages, values]).tolist()
        return found

    def toml(self) -> str:
        """`pairs` as text that can be added to the end of a case file."""
        lines = ["# [up to hm3, money per hm3] from each date on. Take each reservoir's own water_value line out."]
        if self.openings:
            lines.append("# A season's first and last curves are the case's own: its value is counted by them.")
        for lake, curves in self.pairs().items():
            lines += ["", f"[reservoirs.{json.dumps(lake, ensure_ascii=False)}.water_value]"]
            lines += [f'"{key}" = {_rounded(pairs)}' for key, pairs in curves.items()]
        return "\n".join([*lines, ""])

    def _fields(self) -> dict[str, Any]:
        periods = [
            {"start": time_label(span.start), "closing": time_label(span.closing), "repeating": span.repeating}
            for span in self.spans
        ]
        curves = [
            {"reservoir": lake, "date": time_label(time), "wetness_percentile": percentile}
            | {"wetness_m3s": curve["wetness_m3s"][0], "storage_hm3": curve["storage_hm3"].tolist()}
            | {"water_value": curve["water_value"].tolist()}
            for (lake, time, percentile), curve in _curves(self.table, _CURVE)
        ]
        return {"periods": periods, "curves": curves}

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"water_values": self.table}


@logs_warnings
@in_local_time
def water_values(case: Case, date: When | None = None, *, wetness: float | None = None) -> WaterValues:
    """Work out the water values that `terminal = "history"` uses, with all lakes equally full.

    Parameters
    ----------
    case : Case
        The river, with some years of observed inflows.
    date : str or date, optional
        Give the values that a plan for this date would use. By default they are those of every season.
    wetness : float, optional
        One percentile of the river's wetness for the time of year, from 5 (dry) to 95 (wet). By default several.

    Returns
    -------
    WaterValues
        A curve for each reservoir, day and wetness.

    Examples
    --------
    >>> import sohopy
    >>> values = sohopy.water_values(sohopy.load_case(sohopy.write_example("river")), wetness=50)
    >>> list(values.pairs())
    ['lake']
    """
    if not case.river.reservoirs:
        raise case.fault("reservoirs", "the case has no reservoir whose water could be valued. Add one.")
    percentiles, spans = _percentiles(wetness), _spans(case, date)
    parts, warnings = list[pd.DataFrame](), list(case.warnings)
    for span in spans:
        try:
            history = History.of(case, span)
            warnings += history.warnings
        except TooLittleHistoryError as lack:
            history = None
            warnings.append(str(lack))
        # Where one season closes as the next opens, or they overlap, the later one holds.
        parts = [*(part[~part["time"].isin(span.times)] for part in parts), _table(case, span, history, percentiles)]
    return WaterValues(
        provenance=Provenance.of(case, date=date, wetness=wetness),
        warnings=once_each(warnings),
        spans=spans,
        table=pd.concat(parts).sort_values(_CURVE, kind="stable", ignore_index=True),
        openings={s.first: case_curves(case.economics.water_values, s.start) for s in spans if not s.repeating},
    )


def _percentiles(wetness: float | None) -> Floats:
    kept = np.round(100 * np.array(WETNESS_LEVELS))
    if wetness is not None and not kept[0] <= wetness <= kept[-1]:
        message = f"{wetness:g} is not a percentile from {kept[0]:g} to {kept[-1]:g}. Write 50 for a usual river."
        raise InputError(bad_argument("wetness", message))
    return kept if wetness is None else np.array([float(wetness)])


def _spans(case: Case, date: When | None) -> tuple[Span, ...]:
    if date is None and case.clock.seasons:
        return tuple(Span.of(case, season.first, season) for season in case.clock.seasons)
    time = moment_of(case, Strategy(forecast="climatology"), date).date
    season = case.clock.season_of(time)
    return (Span.of(case, season.first if season else time, season),)


def _table(case: Case, span: Span, history: History | None, percentiles: Floats) -> pd.DataFrame:
    """At a season's closing, and without a history, the curves are the case's own."""
    rows = []
    for day, time in enumerate(span.times):
        if history and not span.is_over(time):
            curves, flows = history.by_quantile(day, percentiles / 100)
        else:
            curves, flows = case_curves(case.economics.water_values, time), {}
        for lake, (storages, slopes) in curves.items():
            wetness = np.broadcast_to(flows.get(lake, np.nan), percentiles.shape)
            by_percentile = zip(
                percentiles, wetness, np.broadcast_to(slopes, (len(wetness), len(storages))), strict=True
            )
            rows += [
                (lake, time, percentile, flow, *segment)
                for percentile, flow, values in by_percentile
                for segment in _merged(storages, values)
            ]
    return pd.DataFrame(rows, columns=[*_CURVE, "wetness_m3s", "storage_hm3", "water_value"])


def _merged(storages: Floats, values: Floats) -> list[list[float]]:
    """[storage, value] pairs, with neighbours of one value joined."""
    pairs: list[list[float]] = np.column_stack([storages, values])[np.append(np.diff(values) != 0, True)].tolist()
    return pairs


def _curves(table: pd.DataFrame, keys: list[str]) -> Iterator[tuple[Any, dict[str, Floats]]]:
    columns = {name: table[name].to_numpy() for name in ("wetness_m3s", "storage_hm3", "water_value")}
    for key, rows in table.groupby(keys).indices.items():
        yield key, {name: column[rows] for name, column in columns.items()}


def _rounded(pairs: list[list[float]]) -> list[list[float]]:
    """Short enough to edit. The last storage stays the capacity exactly."""
    short = [[float(f"{storage:.8g}"), float(f"{value:.6g}")] for storage, value in pairs]
    short[-1][0] = pairs[-1][0]
    return short
