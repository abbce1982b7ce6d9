"""The weather that drives one catchment: its record, a forecast, or its earlier years."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from sohopy.errors import InputError, Problem
from sohopy.runoff.evapotranspiration import oudin
from sohopy.runoff.spatial import weather_at
from sohopy.series.weather import Weather
from sohopy.system.arrays import Flags, Floats, Ints
from sohopy.system.casefile.catchments import Catchment, WeatherTable
from sohopy.system.time.clock import DAY, Period, time_label
from sohopy.system.words import counted

_LEAST_RATIO_DAYS = 30


@dataclass(frozen=True, eq=False)
class Forcing:
    """One catchment's forecast weather, as `values[variable, day, issue, member]` in the units of `Weather`."""

    issue_times: pd.DatetimeIndex
    origins: pd.DatetimeIndex
    members: tuple[str, ...]
    values: Floats
    warnings: tuple[str, ...] = ()

    def take(self, issues: Flags) -> Self:
        values = self.values[:, :, issues]
        return replace(self, issue_times=self.issue_times[issues], origins=self.origins[issues], values=values)

    @property
    def interrupted(self) -> int:
        """How many trajectories have weather after a gap, which the model cannot reach."""
        known = np.isfinite(self.values.sum(axis=0))
        return int(np.count_nonzero((known[1:] & ~known[:-1]).sum(axis=0)))

    def wetter(self, ratio: float) -> Self:
        return replace(self, values=np.concatenate([ratio * self.values[:1], self.values[1:]]))


@dataclass(frozen=True, eq=False)
class Record:
    """A catchment's observed weather, `values[variable, day]`, with no gap."""

    days: pd.DatetimeIndex
    values: Floats
    warnings: tuple[str, ...] = ()

    def positions(self, times: pd.DatetimeIndex) -> Ints:
        """Tell which day of the record holds each time, also beyond its ends."""
        return np.asarray((times - self.days[0]) // DAY, dtype=np.int64)

    def within(self, period: Period) -> Flags:
        """Select the days of a period by their date, whatever the hour at which the case's days start."""
        dates = self.days.normalize()
        return np.asarray((dates >= period.first.normalize()) & (dates <= period.last))


def forcing_of(weather: Weather, name: str, catchment: Catchment, table: WeatherTable) -> Forcing:
    """Return the weather at the catchment, with the evapotranspiration computed wherever it is not given."""
    values, warnings = weather_at(weather, name, catchment, table)
    precipitation, temperature, demand = values
    if (lacking := np.isnan(demand) & np.isfinite(temperature)).any():
        if catchment.latitude is None:
            remedy = f"Add it, or give {weather.file} an evapotranspiration for every day."
            raise InputError(Problem("", f"catchments.{name}", f"evapotranspiration needs the latitude. {remedy}"))
        days = np.add.outer(np.arange(len(demand)) * DAY.to_timedelta64(), weather.origins.to_numpy())
        day_of_year = pd.DatetimeIndex(days.ravel()).day_of_year.to_numpy().reshape(*days.shape, 1)
        demand = np.where(lacking, oudin(temperature, day_of_year, catchment.latitude), demand)
    values = np.array([precipitation, temperature, demand])
    return Forcing(weather.issue_times, weather.origins, weather.members, values, (*weather.warnings, *warnings))


def record_of(weather: Weather, name: str, catchment: Catchment, table: WeatherTable) -> Record:
    """Return the weather from the catchment's first whole day to its last.

    The model cannot step over a gap between them.
    """
    forcing = forcing_of(weather, name, catchment, table)
    values = forcing.values[:, :, 0, 0]
    days = pd.date_range(weather.origins[0], periods=values.shape[1])
    whole = np.isfinite(values.sum(axis=0))
    if not whole.any():
        message = f'no day has both precipitation and temperature for "{name}". Add them.'
        raise InputError(Problem(weather.file, "", message))
    first, last = np.flatnonzero(whole)[[0, -1]]
    if len(gaps := first + np.flatnonzero(~whole[first:last])):
        found = f'"{name}" lacks precipitation or temperature on {counted(len(gaps), "day")}, starting here'
        remedy = "Fill them, add a station that has them, or start the file after the last one"
        raise InputError(Problem(weather.file, time_label(days[gaps[0]]), f"{found}. {remedy}."))
    return Record(days[first : last + 1], values[:, first : last + 1], forcing.warnings)


def earlier_years(record: Record, origins: pd.DatetimeIndex, leads: int, years: range) -> Forcing:
    """Make a member of each of `years`: its weather from the issue's date on, if all of it came before the issue."""
    first_days = pd.DatetimeIndex([origin + pd.DateOffset(year=year) for origin in origins for year in years])
    starts = record.positions(first_days).reshape(len(origins), len(years))
    known = np.minimum(record.positions(origins), len(record.days))[:, np.newaxis]
    days = np.clip(np.add.outer(np.arange(leads), starts), 0, len(record.days) - 1)
    values = np.where((starts >= 0) & (starts + leads <= known), record.values[:, days], np.nan)
    return Forcing(origins, origins, tuple(map(str, years)), values)


def precipitation_ratio(forcing: Forcing, record: Record, given: float | Period, key: str) -> float:
    """Return the factor on forecast precipitation.

    It is given, or else it is observed over forecast, summed over every lead that falls in a given period.
    """
    if not isinstance(given, Period):
        return given
    days = np.add.outer(np.arange(forcing.values.shape[1]), record.positions(forcing.origins))
    inside = np.isin(days, np.flatnonzero(record.within(given))) & np.isfinite(forcing.values[0]).any(axis=-1)
    observed, forecast = record.values[0, days[inside]].sum(), np.nanmean(forcing.values[0][inside], axis=-1).sum()
    if (count := len(np.unique(days[inside]))) < _LEAST_RATIO_DAYS or not min(observed, forecast):
        found = f"{given} has {count} days with both a forecast and observed weather"
        remedy = (
            f"A ratio takes {_LEAST_RATIO_DAYS}, and some precipitation in both. Widen the period, or give a factor"
        )
        raise InputError(Problem("", key, f"{found}. {remedy}."))
    return float(observed / forecast)
