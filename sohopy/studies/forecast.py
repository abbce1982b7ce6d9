"""Make inflow ensembles from weather."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.errors import InputError, Problem, bad_argument, collecting, raise_any, suggest
from sohopy.formats.align.weather import load_weather
from sohopy.formats.readers.input_file import InputFile
from sohopy.logs import logs_warnings
from sohopy.runoff.catchment import Basin, CatchmentRun, parameters_for, run_catchment
from sohopy.runoff.forcing import Forcing, earlier_years, forcing_of, precipitation_ratio
from sohopy.runoff.inflows import gather, startable
from sohopy.series import ForecastArchive
from sohopy.series.weather import Weather
from sohopy.studies.dates import When, step_at
from sohopy.studies.results import Provenance, Result, once_each
from sohopy.system.casefile.catchments import ESP, Parameters, WeatherTable
from sohopy.system.time.clock import DAY, Period, time_label
from sohopy.system.time.wall_clock import in_local_time
from sohopy.system.words import counted

T = TypeVar("T")


@dataclass(frozen=True, eq=False, kw_only=True)
class InflowForecast(Result):
    """Inflow ensembles that were made from weather.

    `archive` holds the ensembles, and `parameters` each modelled catchment's, ready to store in the case.

    `skill` scores the continuous run, without updating, and `hydrograph` sets that run beside the observed flow.
    """

    weather: str
    archive: ForecastArchive = field(repr=False)
    parameters: Mapping[str, Parameters]
    calibrated: tuple[str, ...]
    precipitation_ratios: Mapping[str, float]
    skill: pd.DataFrame = field(repr=False)
    hydrograph: pd.DataFrame = field(repr=False)

    @property
    def outlook(self) -> pd.DataFrame:
        """The least, mean and most flow of the newest issue's members, by site and day."""
        archive = self.archive
        days = pd.date_range(archive.origins[-1], periods=archive.leads)
        index = pd.MultiIndex.from_product([archive.sites, days], names=["site", "time"])
        members = pd.DataFrame(archive.flows[-1].transpose(2, 0, 1).reshape(len(index), -1), index)
        columns = {"least_m3s": members.min(axis=1), "mean_m3s": members.mean(axis=1), "most_m3s": members.max(axis=1)}
        return pd.DataFrame(columns).dropna().reset_index()

    def _fields(self) -> dict[str, Any]:
        archive = self.archive
        return {
            "weather": self.weather,
            "issues": len(archive.issue_times),
            "first_issue": time_label(archive.issue_times[0]),
            "last_issue": time_label(archive.issue_times[-1]),
            "leads": archive.leads,
            "members": list(archive.members),
            "sites": list(archive.sites),
            "parameters": {name: parameters.plain() for name, parameters in self.parameters.items()},
            "calibrated": list(self.calibrated),
            "precipitation_ratios": dict(self.precipitation_ratios),
            "skill": self.skill.to_dict("records"),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"skill": self.skill, "hydrograph": self.hydrograph, "outlook": self.outlook}


@dataclass(frozen=True, eq=False)
class _Forcings:
    """Each catchment's weather for the issues that were asked for."""

    forcings: Mapping[str, Forcing]
    ratios: Mapping[str, float] = field(default_factory=dict)
    inputs: tuple[InputFile, ...] = ()


@logs_warnings
@in_local_time
def forecast(
    case: Case, weather: str | None = None, *, start: When | None = None, end: When | None = None, refit: bool = False
) -> InflowForecast:
    """Make inflow ensembles from weather, with GR4J and CemaNeige.

    Parameters
    ----------
    case : Case
        A case with `[catchments]` and `[weather]`.
    weather : str, optional
        One of `[weather.forecasts]`, or "esp" for earlier years' weather. The default is the first.
    start, end : str or date, optional
        The first and the last issue. Without them a forecast gives all its issues, and "esp" one for each day of the
        seasons.
    refit : bool, optional
        Whether to calibrate again where the case stores parameters.

    Returns
    -------
    InflowForecast
        The ensembles as an `archive`, with the model's `parameters` and `skill`.

    Examples
    --------
    >>> import sohopy
    >>> case = sohopy.load_case(sohopy.write_example("gatineau", "gatineau"), river=False)
    >>> len(sohopy.forecast(case, "ensemble", start="2003-09-01", end="2003-09-01").archive.members)
    17
    """
    name = weather or next(iter(case.spec.weather.forecasts if case.spec.weather else ()), ESP)
    table, window = _checked_table(case, name), _window(case, start, end)
    record, files = load_weather(table, case.path.parent, case.clock, forecast=False)
    modelled = [site for site, catchment in case.spec.catchments.items() if not catchment.like]
    basins = _each(
        case, modelled, lambda site: Basin.of(site, case.spec.catchments[site], table, record, case.observed)
    )
    given = _esp(case, basins, window) if name == ESP else _forecast_weather(case, table, name, basins, window)
    able, warnings = startable(given.forcings[modelled[0]].origins, list(basins.values()), table.file)
    forcings = {site: forcing.take(able) for site, forcing in given.forcings.items()}
    issues = forcings[modelled[0]]
    parameters = _each(case, modelled, lambda site: parameters_for(basins[site], issues.issue_times[0], refit=refit))
    runs = _each(case, modelled, lambda site: run_catchment(basins[site], parameters[site], forcings[site]))
    archive = gather(runs, case.spec.catchments, issues)
    if not archive.members:
        raise case.fault("weather", f'no member of "{name}" has weather for every catchment on those dates. Add some.')
    synthetic = table.synthetic or case.observed.synthetic or (name != ESP and table.forecasts[name].synthetic)
    provenance = Provenance.of(case, weather=name, start=start, end=end, refit=refit)
    return InflowForecast(
        provenance=replace(provenance, synthetic=synthetic, inputs=(*case.inputs, *files, *given.inputs)),
        warnings=once_each([*case.observed.warnings, *warnings, *_warnings(runs, forcings), *archive.warnings]),
        weather=name,
        archive=replace(archive, synthetic=synthetic),
        parameters=parameters,
        calibrated=tuple(site for site in modelled if parameters[site] is not basins[site].catchment.parameters),
        precipitation_ratios=given.ratios,
        skill=_skill_table(runs),
        hydrograph=pd.concat(map(_hydrograph, runs.values()), axis=1, sort=True).rename_axis("time"),
    )


def _checked_table(case: Case, name: str) -> WeatherTable:
    spec, faults = case.spec, []
    if not spec.catchments:
        faults.append(("catchments", "the case has none. Add a [catchments.SITE] table, with its area and latitude."))
    if spec.weather is None:
        faults.append(("weather", "the case has no weather. Add a [weather] table, with the file of observed weather."))
    elif name not in (known := [*spec.weather.forecasts, ESP]):
        faults.append(("weather.forecasts", f'there is no weather forecast "{name}". {suggest(name, known)}'))
    if case.clock.step != DAY:
        faults.append(("time.step", 'the rainfall-runoff model is daily. Make the forecasts in a case of step = "1d".'))
    if faults or spec.weather is None:
        raise InputError(*(Problem(case.path.name, place, message) for place, message in faults))
    return spec.weather


def _window(case: Case, start: When | None, end: When | None) -> tuple[pd.Timestamp | None, pd.Timestamp | None]:
    first, last = (step_at(case, when, key) if when else None for when, key in ((start, "start"), (end, "end")))
    if first and last and last < first:
        raise InputError(bad_argument("end", f"{Period(first, last)} ends before it starts. Swap the two dates."))
    return first, last


def _each(case: Case, sites: Iterable[str], work: Callable[[str], T]) -> dict[str, T]:
    """Do `work` for each catchment, and raise the faults of all at once.

    One that names no file lies in the case file.
    """
    done, problems = {}, list[Problem]()
    for site in sites:
        with collecting(problems):
            done[site] = work(site)
    raise_any(replace(problem, file=problem.file or case.path.name) for problem in problems)
    return done


def _esp(case: Case, basins: Mapping[str, Basin], window: tuple[pd.Timestamp | None, pd.Timestamp | None]) -> _Forcings:
    first, last = window
    tomorrow = min(basin.record.days[-1] for basin in basins.values()) + DAY
    periods = [Period(first, last or max(first, tomorrow))] if first else case.clock.seasons
    days = {day for period in periods for day in period.times(DAY) if not last or day <= last}
    origins = pd.DatetimeIndex(sorted(days) or [last or tomorrow])
    years = range(min(basin.record.days[0].year for basin in basins.values()), origins[-1].year)
    return _Forcings(
        {site: earlier_years(b.record, origins, case.clock.horizon_ticks, years) for site, b in basins.items()}
    )


def _forecast_weather(
    case: Case,
    table: WeatherTable,
    name: str,
    basins: Mapping[str, Basin],
    window: tuple[pd.Timestamp | None, pd.Timestamp | None],
) -> _Forcings:
    source, key = table.forecasts[name], f"weather.forecasts.{name}.precipitation_ratio"
    weather, files = load_weather(source, case.path.parent, case.clock, forecast=True)
    forcings = _each(case, basins, lambda site: forcing_of(weather, site, basins[site].catchment, table))
    given, (first, last) = source.precipitation_ratio, window
    if isinstance(given, Period):
        if first and first <= given.last:
            message = f"it is fitted on {given}, so it has seen the weather of {time_label(first)}. Start after it."
            raise case.fault(key, message)
        first = first or given.last.normalize() + DAY
    ratios = _each(case, basins, lambda site: precipitation_ratio(forcings[site], basins[site].record, given, key))
    asked = _issued(weather, first, last)
    return _Forcings({site: forcings[site].take(asked).wetter(ratios[site]) for site in basins}, ratios, files)


def _issued(weather: Weather, first: pd.Timestamp | None, last: pd.Timestamp | None) -> np.ndarray:
    origins = weather.origins
    asked = np.asarray((origins >= (first or origins[0])) & (origins <= (last or origins[-1])))
    if not asked.any():
        limits = " and ".join(f"{word} {time_label(t)}" for word, t in (("from", first), ("until", last)) if t)
        message = f"there is no issue {limits}. Choose dates within {Period(origins[0], origins[-1])}."
        raise InputError(Problem(weather.file, "", message))
    return asked


def _warnings(runs: Mapping[str, CatchmentRun], forcings: Mapping[str, Forcing]) -> Iterator[str]:
    for site, run in runs.items():
        yield from (*run.basin.record.warnings, *forcings[site].warnings, *run.warnings)
        if count := forcings[site].interrupted:
            yield f'A gap in the weather cuts short {counted(count, "member forecast")} of "{site}".'


def _skill_table(runs: Mapping[str, CatchmentRun]) -> pd.DataFrame:
    rows = [
        {"catchment": site, "period": label, **asdict(period), **asdict(skill)}
        for site, run in runs.items()
        for label, (period, skill) in run.skill.items()
    ]
    return pd.DataFrame(rows, columns=["catchment", "period", "first", "last", "days", "kge", "nse", "bias"])


def _hydrograph(run: CatchmentRun) -> pd.DataFrame:
    basin = run.basin
    flows = {f"{basin.name}.observed_m3s": basin.observed, f"{basin.name}.simulated_m3s": run.simulated}
    return pd.DataFrame(flows, basin.record.days)
