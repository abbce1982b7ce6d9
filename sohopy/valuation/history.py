"""A case's water values from history, for one season or for a repeating year."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.simulation.situation import TerminalCurves
from sohopy.system.arrays import Floats
from sohopy.system.pricing.economics import operating_range
from sohopy.system.river.limits import in_words
from sohopy.system.river.river import River
from sohopy.system.time.clock import DAY, Period, time_label
from sohopy.system.words import listed
from sohopy.valuation.analogues import MIN_YEARS, WETNESS_LEVELS, Analogues, level_weights
from sohopy.valuation.concave import Concave
from sohopy.valuation.lakes import Cut
from sohopy.valuation.pools import Basin, Pool, closing_values, usual_values
from sohopy.valuation.recursion import Recursion, Surface
from sohopy.valuation.setting import Setting

_YEAR_DAYS = 365


class TooLittleHistoryError(Exception):
    """Its message is the warning to give."""


@dataclass(frozen=True)
class Span:
    """The time for which values are made at `start`: up to `closing`, or a year that repeats."""

    start: pd.Timestamp
    closing: pd.Timestamp
    repeating: bool

    @staticmethod
    def of(case: Case, start: pd.Timestamp, season: Period | None) -> "Span":
        closing = season.last + case.clock.step if season else start + _YEAR_DAYS * DAY
        return Span(start, closing, repeating=season is None)

    @property
    def days(self) -> int:
        return -((self.start - self.closing) // DAY)

    @property
    def first(self) -> pd.Timestamp:
        """Days are counted back from the closing, so the first may begin some hours before the start."""
        return self.closing - self.days * DAY

    @property
    def times(self) -> pd.DatetimeIndex:
        """The start of each day, and a season's closing."""
        return pd.date_range(self.first, periods=self.days + (not self.repeating), freq=DAY)

    def is_over(self, time: pd.Timestamp) -> bool:
        return not self.repeating and time >= self.closing


@dataclass(frozen=True, eq=False)
class History:
    span: Span
    setting: Setting
    surfaces: Mapping[Pool, Surface]

    @staticmethod
    def of(case: Case, span: Span) -> "History":
        """From the flows observed before the span's start. Raises TooLittleHistoryError."""
        curves = {lake: table.at(span.closing) for lake, table in case.economics.water_values.items()}
        basin, marks = Basin(case.river), _marks(case)
        means = {k: float(curves[k](high) - curves[k](low)) / (high - low) for k, (_, low, high, _) in marks.items()}
        times = pd.date_range(span.first, span.closing, freq=case.clock.tick, inclusive="left")
        conditions = case.expected_conditions(times, span.start)
        setting = Setting(basin, case.economics, conditions, _analogues(case, span), marks, usual_values(basin, means))
        lakes = {lake: Concave(np.array(curve.storages), np.array(curve.slopes)) for lake, curve in curves.items()}
        surfaces = {
            pool: _surface(setting, pool, values, span)
            for pool, values in closing_values(basin, lakes, setting.usual).items()
        }
        return History(span, setting, surfaces)

    @property
    def warnings(self) -> tuple[str, ...]:
        transfers = (
            f'The water values from history take what "{source}" diverts to "{target}" at the case\'s water_value, '
            "and do not count on it as an inflow there."
            for source, target in self.setting.basin.transfers()
        )
        pumps = (f'The water values from history leave out the pump "{name}".' for name in self.setting.river.pumps)
        units = (
            f'The water values from history leave out the least flows and start costs of the units of "{name}".'
            for name in self.setting.river.units_of
        )
        return (*transfers, *pumps, *units, *_left_out(self.setting.river))

    def by_wetness(self, time: pd.Timestamp, wetness: Floats, storages: Floats) -> TerminalCurves:
        """The curves at `time` for each row of `wetness[member, site]`, about `storages[element]`."""
        day = (time - self.span.first) / DAY % self.span.days
        slopes = {pool: surface.at(day, wetness) for pool, surface in self.surfaces.items()}
        lakes = {lake: float(storages[self.setting.river.rows[lake]]) for lake in self.setting.marks}
        return Cut(self.setting, self.surfaces, slopes, lakes).curves()

    def by_quantile(self, day: int, quantiles: Floats) -> tuple[TerminalCurves, dict[str, Floats]]:
        """The curves for those quantiles of the wetness with all lakes equally full, and each lake's wetness there."""
        setting, weights = self.setting, level_weights(quantiles, np.array(WETNESS_LEVELS))
        slopes = {pool: weights @ surface.slopes[day] for pool, surface in self.surfaces.items()}
        storages = {lake: setting.usual_storage(lake) for lake in setting.marks}
        flows = {lake: weights @ self.surfaces[setting.basin.pools[lake]].levels[day] for lake in setting.marks}
        return Cut(setting, self.surfaces, slopes, storages).curves(), flows


def _left_out(river: River) -> list[str]:
    """The recursion knows a day's storage and outflow, and nothing that ties days or elements together."""
    names = {name: element.display_name or name for name, element in river.elements.items()}
    tying = [
        f'the limit "{limit.name}"' if limit.type.named else f"the {in_words(limit.key)} at {names[limit.element]}"
        for limit in river.limits
        if limit.type.named or limit.type.measure == "change"
    ]
    tying += (f"the Muskingum routing below {names[reach.source]}" for reach in river.reaches if reach.routing)
    tying += (f"the way that the spill of {names[name]} takes" for name in river.spill_losses)
    tying += (f"that the crest of {names[lake]} cannot hold water back" for lake in river.having("spillway_curve"))
    left_out = listed(list(dict.fromkeys(tying)))
    warning = f"The water values from history leave out {left_out}. Within its horizon, a plan allows for all that."
    return [warning] if tying else []


def _surface(setting: Setting, pool: Pool, closing: Concave, span: Span) -> Surface:
    """Weigh the values of the analogues against those of a drought that lasts.

    Changing from one analogue to another ends every drought within weeks. By the analogues alone the lake is thus sure
    to refill, and the last of its water is worth no more than the first.
    """
    usual, dry = (
        Recursion(replace(setting, analogues=analogues), pool, closing).solve(repeating=span.repeating)
        for analogues in (setting.analogues, setting.analogues.drought)
    )
    chances = setting.analogues.chances_of_drought[:, np.newaxis]
    return replace(usual, slopes=usual.slopes + chances * (dry.slopes - usual.slopes))


def _marks(case: Case) -> dict[str, Floats]:
    marks = {}
    for name, lake in case.river.reservoirs.items():
        low, high = operating_range(lake, case.observed.table)
        marks[name] = np.array([0.0, *((low, high) if low < high else (0.0, lake.capacity)), lake.capacity])
    return marks


def _analogues(case: Case, span: Span) -> Analogues:
    analogues = Analogues.of(case.observed.before(span.start), case.river.sites, span.first, span.days)
    years = analogues.years_by_day
    if years.min() < MIN_YEARS:
        raise TooLittleHistoryError(
            f"Water values from history need {MIN_YEARS} earlier years of observed inflow at every site, for each "
            f"date up to {time_label(span.closing)}. The record before {time_label(span.start)} has {years.min()} for "
            f"the days around {span.first + int(years.argmin()) * DAY:%m-%d}, so the case's water_value is used. "
            "Add earlier years to the observed record."
        )
    return analogues
