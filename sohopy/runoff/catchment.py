"""One catchment from its record to its forecasts: calibrate, run up to each issue, run the members, update."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from sohopy.errors import InputError, Problem
from sohopy.runoff.calibration import Skill, calibrate, can_score, skill_of
from sohopy.runoff.forcing import Forcing, Record, record_of
from sohopy.runoff.model import WARM_UP_DAYS, Model, Terrain
from sohopy.sentences import argument, sentence
from sohopy.series import Observations
from sohopy.series.weather import Weather
from sohopy.system.arrays import Flags, Floats, Ints
from sohopy.system.casefile.catchments import Catchment, Parameters, WeatherTable
from sohopy.system.time.clock import DAY, Period, time_label
from sohopy.system.words import counted

POOR_KGE = 0.5
_KM2_MM_A_DAY_PER_M3S = 86.4
_LEAST_CALIBRATION_DAYS = 365
_CALIBRATION_SHARE = 0.75


@dataclass(frozen=True, eq=False)
class Basin:
    """A catchment with its data. `observed` is its flow on each day of the record in m3/s, NaN for a gap."""

    name: str
    catchment: Catchment
    terrain: Terrain
    record: Record
    observed: Floats

    @classmethod
    def of(cls, name: str, catchment: Catchment, table: WeatherTable, weather: Weather, flows: Observations) -> Self:
        heights = np.array(catchment.bands) - catchment.height if catchment.bands else np.zeros(1)
        record = record_of(weather, name, catchment, table)
        return cls(name, catchment, Terrain(heights, table.lapse_rate), record, flows.at(record.days, [name])[:, 0])

    @property
    def m3s_per_mm(self) -> float:
        return self.catchment.area / _KM2_MM_A_DAY_PER_M3S

    @property
    def scorable(self) -> Flags:
        """The days after the warm-up that have an observed flow."""
        return np.isfinite(self.observed) & (np.arange(len(self.observed)) >= WARM_UP_DAYS)

    def span(self, days: Flags) -> Period:
        return Period(*self.record.days[days][[0, -1]])

    def fault(self, key: str, message: str) -> InputError:
        return InputError(Problem("", f"catchments.{self.name}.{key}", message))


@dataclass(frozen=True, eq=False)
class CatchmentRun:
    """The flows that the model gives for one catchment.

    `simulated[day]` is the continuous run and `flows[issue, lead, member]` the forecast, both in m3/s.

    `skill` is that of the continuous run, without updating, under "calibration" and "held out".
    """

    basin: Basin
    parameters: Parameters
    skill: dict[str, tuple[Period, Skill]]
    simulated: Floats
    flows: Floats
    warnings: tuple[str, ...]


def parameters_for(basin: Basin, first_issue: pd.Timestamp, *, refit: bool) -> Parameters:
    """Return the stored parameters or newly fitted ones. Neither may have seen a flow from `first_issue` on."""
    if (stored := basin.catchment.parameters) and not refit:
        if stored.fitted_on:
            _check_past(basin, "parameters.fitted_on", stored.fitted_on, first_issue)
        return stored
    days = _calibration_days(basin, first_issue)
    first, last = np.flatnonzero(days)[[0, -1]]
    used = slice(first - WARM_UP_DAYS, last + 1)
    fitted = calibrate(basin.record.values[:, used], basin.observed[used] / basin.m3s_per_mm, basin.terrain)
    return fitted.model_copy(update={"fitted_on": basin.span(days)})


def _check_past(basin: Basin, key: str, period: Period, first_issue: pd.Timestamp) -> None:
    if period.last + DAY > first_issue:
        found = f"{period} does not end before the first issue, {time_label(first_issue)}"
        remedy = sentence("Forecast later dates, or set an earlier `calibration` and pass {}.", argument("refit", True))
        raise basin.fault(key, f"{found}, so the model would have seen the flows that it forecasts. " + remedy)


def _calibration_days(basin: Basin, first_issue: pd.Timestamp) -> Flags:
    asked, held_out = basin.catchment.calibration, basin.catchment.validation
    days = basin.scorable & np.asarray(basin.record.days + DAY <= first_issue)
    if asked:
        _check_past(basin, "calibration", asked, first_issue)
        days &= basin.record.within(asked)
    elif held_out:
        days &= np.asarray(basin.record.days < held_out.first)
    else:
        days &= days.cumsum() <= _CALIBRATION_SHARE * days.sum()
    if days.sum() < _LEAST_CALIBRATION_DAYS:
        found = f'only {days.sum()} days have both weather and an observed flow "{basin.name}" to calibrate on'
        needed = f"It takes {_LEAST_CALIBRATION_DAYS}, before the first issue and after a year of weather to warm up"
        raise basin.fault("calibration", f"{found}. {needed}. Add data, or give `parameters` or `like`.")
    if not can_score(basin.observed[days]):
        raise basin.fault("calibration", "the observed flow never varies, or its mean is not above zero. Check it.")
    return days


def run_catchment(basin: Basin, parameters: Parameters, forcing: Forcing) -> CatchmentRun:
    """Run the model over the record, and then for each issue.

    Each issue starts from the continuous run's state on its first day.
    """
    model, starts = Model.of(parameters, basin.terrain), basin.record.positions(forcing.origins)
    depths, states = model.run_through(basin.record.values, starts.tolist())
    simulated = depths * basin.m3s_per_mm
    flows = model.run(forcing.values, states)[0].flow.transpose(1, 0, 2) * basin.m3s_per_mm
    skill = _skills(basin, parameters, simulated)
    warnings = _skill_warnings(basin.name, skill)
    if basin.catchment.update:
        errors, ages = latest_errors(basin.observed - simulated, starts)
        fading = parameters.memory ** np.add.outer(ages, np.arange(flows.shape[1]))
        flows = np.maximum(flows + (errors[:, np.newaxis] * fading)[..., np.newaxis], 0)
        if stale := int((ages > 1).sum()):
            warnings.append(
                f'For {counted(stale, "issue")} there is no observed flow "{basin.name}" on the day before, so the '
                "model is updated from an older one or not at all."
            )
    return CatchmentRun(basin, parameters, skill, simulated, flows, tuple(warnings))


def latest_errors(errors: Floats, starts: Ints) -> tuple[Floats, Ints]:
    """Find the last known error before each of the days `starts`, or else 0, and how many days before it was."""
    known = np.flatnonzero(np.isfinite(errors))
    latest = np.searchsorted(known, starts)
    return np.append(0.0, errors[known])[latest], starts - np.append(-2, known)[latest]


def _skills(basin: Basin, parameters: Parameters, simulated: Floats) -> dict[str, tuple[Period, Skill]]:
    record, fitted_on, asked = basin.record, parameters.fitted_on, basin.catchment.validation
    seen = record.within(fitted_on) if fitted_on else np.zeros(len(simulated), dtype=bool)
    later = np.asarray(record.days > fitted_on.last) if fitted_on else seen
    held_out = record.within(asked) if asked else later
    if (held_out & seen).any():
        raise basin.fault("validation", f"{asked} overlaps the calibration, {fitted_on}. Hold out other days.")
    periods = {"calibration": seen & basin.scorable, "held out": held_out & basin.scorable}
    return {
        label: (basin.span(days), skill_of(simulated[days], basin.observed[days]))
        for label, days in periods.items()
        if can_score(basin.observed[days])
    }


def _skill_warnings(name: str, skill: dict[str, tuple[Period, Skill]]) -> list[str]:
    if "held out" not in skill:
        return [f'No held-out flow checks the model of "{name}". Set its `validation` to days with observed flow.']
    if (kge := skill["held out"][1].kge) < POOR_KGE:
        return [f'The model of "{name}" has a held-out KGE of only {kge:.2f}. Check its area, weather and flow units.']
    return []
