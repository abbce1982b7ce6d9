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
from sohopy.system.time.clock import DAY, Period, time_label
from sohopy.system.time.wall_clock import in_local_time
from sohopy.valuation.ending import case_curves, curves_along
from sohopy.valuation.history import History
from sohopy.valuation.terminal import TerminalValues

_PERCENTILES = np.array([5.0, 25.0, 50.0, 75.0, 95.0])
_YEAR_DAYS = 365
_CURVE = ["reservoir", "time", "wetness_percentile"]
# By reservoir and date: [storage, value] pairs, as `water_value` takes them.
Pairs = dict[str, dict[str, list[list[float]]]]


@dataclass(frozen=True)
class Dates:
    """The days that a table covers: those of a `season` from its `start`, or else a year that repeats."""

    start: pd.Timestamp
    closing: pd.Timestamp
    season: Period | None

    @property
    def repeating(self) -> bool:
        return self.season is None

    @property
    def days(self) -> int:
        return -((self.start - self.closing) // DAY)

    @property
    def times(self) -> pd.DatetimeIndex:
        """The start of each day, and a season's closing. The first may begin some hours before the start."""
        return pd.date_range(self.closing - self.days * DAY, periods=self.days + (not self.repeating), freq=DAY)


@dataclass(frozen=True, eq=False, kw_only=True)
class WaterValues(Result):
    """In `table`, one hm3 more is worth `water_value` from the row before's storage up to `storage_hm3`.

    It has a curve for each reservoir, day and percentile of the wetness. `openings` are the case's own curves at the
    seasons' starts. `convergence` has a row for each time that values were made, with the `bound` on what any operation
    of the modelled river can expect from half-full lakes, and the `simulated` value of following them.
    """

    spans: tuple[Dates, ...]
    table: pd.DataFrame
    openings: Mapping[pd.Timestamp, TerminalCurves]
    convergence: pd.DataFrame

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
        convergence = [
            {"made": time_label(made), "bound": bound, "simulated": simulated}
            for made, bound, simulated in self.convergence.itertuples(index=False)
        ]
        return {"periods": periods, "curves": curves, "convergence": convergence}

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
    parts, warnings, made = list[pd.DataFrame](), list(case.warnings), dict[History | None, None]()
    for span in spans:
        values = TerminalValues(case, span.season, from_history=True)
        # A season's values are made anew from time to time. Those of a year that repeats are one plan's.
        days = {
            time: values.history(span.start if span.repeating else max(time, span.start))
            for time in span.times[: span.days]
        }
        warnings, made = [*warnings, *values.warnings], made | dict.fromkeys(days.values())
        table = pd.DataFrame(
            [row for time in span.times for row in _rows(case, time, days.get(time), percentiles)],
            columns=[*_CURVE, "wetness_m3s", "storage_hm3", "water_value"],
        )
        # Where one season closes as the next opens, or they overlap, the later one holds.
        parts = [*(part[~part["time"].isin(span.times)] for part in parts), table]
    convergence = [(history.span.start, *history.training.convergence(history.policy)) for history in made if history]
    return WaterValues(
        provenance=Provenance.of(case, date=date, wetness=wetness),
        warnings=once_each(warnings),
        spans=spans,
        table=pd.concat(parts).sort_values(_CURVE, kind="stable", ignore_index=True),
        openings={s.times[0]: case_curves(case.economics.water_values, s.start) for s in spans if s.season},
        convergence=pd.DataFrame(convergence, columns=["made", "bound", "simulated"]),
    )


def _percentiles(wetness: float | None) -> Floats:
    kept = _PERCENTILES
    if wetness is not None and not kept[0] <= wetness <= kept[-1]:
        message = f"{wetness:g} is not a percentile from {kept[0]:g} to {kept[-1]:g}. Write 50 for a usual river."
        raise InputError(bad_argument("wetness", message))
    return kept if wetness is None else np.array([float(wetness)])


def _spans(case: Case, date: When | None) -> tuple[Dates, ...]:
    seasons: tuple[Period, ...] = case.clock.seasons
    if date is not None or not seasons:
        time = moment_of(case, Strategy(forecast="climatology"), date).date
        if not (season := case.clock.season_of(time)):
            return (Dates(time, time + _YEAR_DAYS * DAY, None),)
        seasons = (season,)
    return tuple(Dates(season.first, season.last + case.clock.step, season) for season in seasons)


def _rows(case: Case, time: pd.Timestamp, history: History | None, percentiles: Floats) -> Iterator[tuple[Any, ...]]:
    """One day's rows. At a season's closing, and without a history, the curves are the case's own."""
    wetness = history.usual_wetness(time, percentiles / 100) if history else np.full((len(percentiles), 2), np.nan)
    for number, percentile in enumerate(percentiles):
        if history:
            curves = curves_along(case.river, history.cuts(time, wetness[[number]]))
        else:
            curves = case_curves(case.economics.water_values, time)
        for lake, curve in curves.items():
            yield from ((lake, time, percentile, wetness[number, 0], *segment) for segment in _merged(*curve))


def _merged(storages: Floats, values: Floats) -> list[list[float]]:
    """[storage, value] pairs, without empty segments, and with neighbours of one value joined."""
    wide = np.diff(storages, prepend=0.0) > 1e-6 * storages[-1]
    storages, values = np.append(storages[wide][:-1], storages[-1]), values[wide]
    last = np.append(~np.isclose(values[1:], values[:-1], rtol=1e-5, atol=1e-6 * np.abs(values).max()), True)
    pairs: list[list[float]] = np.column_stack([storages, values])[last].tolist()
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
