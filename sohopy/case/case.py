"""A case file and its series, read and checked together."""

from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sohopy.case.agreement import coverage_faults, name_faults, reading_faults, season_problems, strategy_faults
from sohopy.case.curve_files import with_curves_read
from sohopy.case.keys import key_parts
from sohopy.case.made.making import like_faults, with_made
from sohopy.case.market import bid_faults
from sohopy.case.prices import (
    daily_round,
    foreseen_prices,
    price_member_faults,
    price_series,
    with_prices,
    without_unfinished_issue,
)
from sohopy.case.size import period_faults, program_faults
from sohopy.errors import InputError, Problem, collecting, raise_any, suggest
from sohopy.formats.align.sources import load_forecast, load_observed
from sohopy.formats.readers.case_file import read_case_document
from sohopy.formats.readers.input_file import InputFile
from sohopy.formats.readers.memory import InMemory
from sohopy.logs import logs_warnings
from sohopy.series import ForecastArchive, Observations
from sohopy.system.casefile.made import MadeForecast
from sohopy.system.casefile.parsing import parse_case
from sohopy.system.casefile.required_series import needs_of, series_read_by_tables
from sohopy.system.casefile.strategy import AUTO, BASELINES, RISK_CURVE, WITHOUT_FORECAST, Strategy
from sohopy.system.casefile.top_level import MAX_ELEMENTS, CaseFile
from sohopy.system.checks.river import (
    Faults,
    crossed_limit_faults,
    element_faults,
    network_faults,
    penalty_faults,
    river_warnings,
)
from sohopy.system.pricing.economics import Economics, economics_of
from sohopy.system.river.conditions import Conditions, conditions_at
from sohopy.system.river.river import River
from sohopy.system.time.clock import DAY, Clock, time_label, wall_clock_of
from sohopy.system.time.wall_clock import WallClock

# A change to any of these would need the files to be read again.
_READ_WITH_FILES = ("observed", "forecasts", "time.step", "time.zone")
_REMEMBERED = 4  # A desk compares a plan with those of another date and another strategy.
_DATA_SUFFIXES = (".csv", ".nc", ".parquet", ".xlsx", ".xml")
_RIVER_TABLES = ("reservoirs", "plants", "points", "limits", "pumps", "forecasts", "strategies")


@dataclass(frozen=True, eq=False)
class _Series:
    observed: Observations
    forecasts: Mapping[str, ForecastArchive]
    inputs: tuple[InputFile, ...]
    prices: Mapping[str, ForecastArchive] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Case:
    """A river, its series and its strategies. `load_case` or `build_case` makes one."""

    path: Path
    document: Mapping[str, Any] = field(repr=False)
    spec: CaseFile = field(repr=False)
    river: River = field(repr=False)
    economics: Economics = field(repr=False)
    observed: Observations = field(repr=False)
    forecasts: Mapping[str, ForecastArchive] = field(repr=False)
    inputs: tuple[InputFile, ...] = field(repr=False)
    price_forecasts: Mapping[str, ForecastArchive] = field(default_factory=dict, repr=False)

    @cached_property
    def remembered(self) -> Callable[..., Any]:
        """Call `make(case, *arguments)`, or give what one of the last few such calls gave."""
        return lru_cache(maxsize=_REMEMBERED)(lambda make, *arguments: make(self, *arguments))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "remembered"}

    @property
    def name(self) -> str:
        return self.spec.name or self.path.resolve().parent.name

    @property
    def clock(self) -> Clock:
        return self.spec.time

    @property
    def wall_clock(self) -> WallClock:
        return self.clock.wall_clock

    @property
    def synthetic(self) -> bool:
        """Whether any data that were read are made up. A made forecast marks only the results that use it."""
        return self.observed.synthetic or any(each.synthetic and not each.like for each in self._archives)

    @property
    def real_forecasts(self) -> dict[str, ForecastArchive]:
        """The forecasts that were read, and not made from another."""
        return {name: archive for name, archive in self.forecasts.items() if not archive.like}

    @property
    def _archives(self) -> tuple[ForecastArchive, ...]:
        return (*self.forecasts.values(), *self.price_forecasts.values())

    @property
    def warnings(self) -> tuple[str, ...]:
        read = dict.fromkeys(warning for archive in self._archives for warning in archive.warnings)
        return (*river_warnings(self.spec, self.river), *self.economics.warnings, *read, *self.observed.warnings)

    @property
    def strategies(self) -> dict[str, Strategy]:
        """The `[strategies]`, and each forecast under its own name, in the order of the case file."""
        tables = (self.document[key] for key in self.document if key in ("forecasts", "strategies"))
        given = {name: each.drawing_on(self.real_forecasts) for name, each in self.spec.strategies.items()}
        names = (name for table in tables for name in table if name in given or name in self.forecasts)
        return {name: given.get(name) or Strategy(forecast=name) for name in names}

    def strategy(self, name: str | None = None) -> tuple[str, Strategy]:
        """Find the strategy of that name, or else the first of the case's `[strategies]`, or else `auto`."""
        known, name = self.strategies, next(iter(self.spec.strategies), AUTO) if name is None else name
        if name in known or name in BASELINES + WITHOUT_FORECAST:
            return name, known.get(name) or Strategy(forecast=name)
        if name == AUTO:
            return name, Strategy(auto=True, forecast=()).drawing_on(self.real_forecasts)
        if name == RISK_CURVE:
            return name, Strategy(forecast=next(iter(self.forecasts), "climatology"), risk_curve=True)
        choices = [*known, AUTO, *BASELINES, *WITHOUT_FORECAST, RISK_CURVE]
        raise self.fault("strategies", f'there is no strategy "{name}". {suggest(name, choices)}')

    def made_forecasts_of(self, strategy: Strategy) -> list[str]:
        return [name for name in strategy.forecasts if name in self.spec.made_forecasts]

    def is_perfect(self, forecast: str) -> bool:
        """Tell whether a forecast is the flows that came, by its name or since it is made with no error."""
        return forecast == "perfect" or getattr(self.spec.forecasts.get(forecast), "error", 1) == 0

    def require_observed(self, strategy: Strategy, time: pd.Timestamp) -> None:
        """Refuse a made forecast for a step whose flows, from which it is made, are still to come."""
        for name in self.made_forecasts_of(strategy):
            if np.isnan(self.observed.at(pd.DatetimeIndex([time]), self.river.sites)).any():
                found = f"it is made from the observed flows, and those of {time_label(time)} are not yet observed"
                remedy = f'It serves studies of the past. For that day, use "{self.spec.lineage(name)[-1]}".'
                raise self.fault(f"forecasts.{name}", f"{found}. {remedy}")

    def conditions(self, times: pd.DatetimeIndex) -> Conditions:
        """Work out the limits and the price in each of those steps."""
        conditions = conditions_at(self.river, self.spec.price, self.observed.table, times)
        raise_any(_problems(self.path, crossed_limit_faults(self.spec, self.river, conditions, times)))
        return conditions

    def expected_conditions(self, times: pd.DatetimeIndex, known_at: pd.Timestamp) -> Conditions:
        """The same for times beyond any plan.

        A price that has members follows the daily round of its forecast. Past the end of its series any other follows
        that of its last year, since the last hour's price says little of the months ahead.
        """
        foreseen = foreseen_prices(self.price_forecasts, known_at)
        prices = {series: daily_round(values, times) for series, values in foreseen.items()}
        for series in price_series(self.spec):
            if series not in prices and (known := self.observed.table[series].dropna()).index[-1] < times[-1]:
                usual = daily_round(known.loc[known.index[-1] - 365 * DAY :], times)
                held = known.reindex(times, method="ffill").fillna(known.iloc[0])
                prices[series] = np.where(times > known.index[-1], usual, held)
        return with_prices(self.spec, self.river.rows, self.conditions(times), prices)

    def check_size(self, members: int, steps: int, place: str, remedy: str) -> None:
        """Refuse a linear program that would not fit in memory, before any of it is taken."""
        raise_any(_problems(self.path, program_faults(self.river, members, steps, place, remedy)))

    def fault(self, place: str, message: str) -> InputError:
        return InputError(Problem(self.path.name, place, message))

    def with_options(self, options: Mapping[str, Any]) -> "Case":
        """Make a copy of the case with other values for some keys. No file is read.

        Parameters
        ----------
        options : mapping
            The new values, by the dotted path of each key in the case file. A name in it may be quoted, as in TOML.

        Returns
        -------
        Case
            The changed copy, checked as a case file would be.

        Examples
        --------
        >>> import sohopy
        >>> case = sohopy.load_case(sohopy.write_example("river"))
        >>> case.with_options({"time.horizon": 5, "reservoirs.lake.max_release": 200}).clock.horizon
        5
        """
        document = deepcopy(dict(self.document))
        for key, value in options.items():
            table, parts = document, key_parts(key, document)
            if parts[0] == "forecasts" and len(parts) > 1:
                _refuse_reading(self, key, parts, value)
            elif ".".join(parts).startswith(_READ_WITH_FILES):
                raise self.fault(key, "this key decides how the files are read. Change it in the case file.")
            for part in parts[:-1]:
                table = table.setdefault(part, {})
                if not isinstance(table, dict):
                    raise self.fault(key, f'"{part}" is not a table. Name a key as in "time.horizon".')
            table[parts[-1]] = value
        series = _Series(self.observed, self.forecasts, self.inputs, self.price_forecasts)
        return assemble(self.path, document, series, check_seasons=False)


def _refuse_reading(case: Case, key: str, parts: list[str], value: object) -> None:
    """Only a forecast that is made from another can change without its file being read."""
    keys = value if len(parts) == 2 and isinstance(value, Mapping) else parts[2:3]
    is_read = parts[1] in case.spec.forecasts and parts[1] not in case.spec.made_forecasts
    if is_read or "file" in keys:
        remedy = f'Change it in the case file, or vary another forecast that has like = "{parts[1]}".'
        raise case.fault(key, f"this table decides how the files are read. {remedy}")


@logs_warnings
def load_case(path: str | PathLike[str], *, check_seasons: bool = True, river: bool = True) -> Case:
    """Read a case file and its series, and check them together.

    Parameters
    ----------
    path : str or path
        The case file, or the folder that holds its case.toml.
    check_seasons : bool, optional
        Whether the observed series must cover the seasons. They need not, to plan in the middle of one.
    river : bool, optional
        Whether to read the elements, forecasts and strategies. Leave them out if the forecasts are yet to be made.

    Returns
    -------
    Case
        The river, its series and its strategies.

    Raises
    ------
    InputError
        With every fault that was found.

    Examples
    --------
    >>> import sohopy
    >>> case = sohopy.load_case(sohopy.write_example("river"))
    >>> list(case.strategies)
    ['ensemble', 'auto', 'mean']
    """
    path = Path(path)
    path = path / "case.toml" if path.is_dir() else path
    if path.suffix.lower() in _DATA_SUFFIXES:
        raise InputError(
            Problem(str(path), "", "this is a data file. Give the case file that names it, such as case.toml.")
        )
    document, file = read_case_document(path)
    document = {key: value for key, value in document.items() if river or key not in _RIVER_TABLES}
    case = assemble(path, document, None, check_seasons=check_seasons)
    return replace(case, inputs=(file, *case.inputs))


def assemble(
    path: Path,
    document: Mapping[str, Any],
    series: _Series | None,
    *,
    check_seasons: bool,
    held: Mapping[str, InMemory] = {},
) -> Case:
    """Make a case of a case file's tables, or raise with every fault.

    Each check runs if what it builds on is sound, so that one pass finds all faults and none of their echoes.
    """
    with wall_clock_of(document).in_force():
        return _assembled(path, document, series, check_seasons, held)


def _assembled(
    path: Path, document: Mapping[str, Any], series: _Series | None, check_seasons: bool, held: Mapping[str, InMemory]
) -> Case:
    document, curve_files = with_curves_read(document, path)
    spec, faults = parse_case(document)
    problems = _problems(path, faults)
    if spec is None:
        raise InputError(*problems)
    broken = [place for place, _ in faults]
    if too_large := _problems(path, _size_faults(spec)):  # The other checks would take long.
        raise InputError(*problems, *too_large)
    network = _problems(path, network_faults(spec))
    series = series or _read_series(spec, path.parent, held, broken, problems)
    observed, forecasts = series.observed, {name: each for name, each in series.forecasts.items() if not each.like}
    unread = len(problems) > len(faults) or any(place.startswith(_READ_WITH_FILES) for place in broken)
    unknown = list(name_faults(spec, None if unread else observed, forecasts))
    unsound = [*broken, *(place for place, _ in unknown)]
    if unread:
        unsound += [need.place for need in needs_of(spec) if need.scheduled]
    problems += network + _problems(path, [*unknown, *element_faults(spec, observed.table, unsound)])
    prices = {name: each for name, each in series.prices.items() if not each.like}
    problems += _problems(path, [*like_faults(spec), *price_member_faults(prices, forecasts)])
    if not unread and not unknown:
        (forecasts, unmade), (prices, unpriced) = (with_made(spec, observed, each) for each in (forecasts, prices))
        problems += _problems(path, [*unmade, *unpriced])
    problems += _problems(path, strategy_faults(spec, forecasts))
    if not unread:
        problems += _problems(path, bid_faults(spec, {site for each in series.prices.values() for site in each.sites}))
    problems += _problems(path, () if unread or broken else reading_faults(spec, observed, forecasts))
    if check_seasons and spec.elements:
        problems += season_problems(spec, observed)
        if len({*forecasts, *prices}) == len(spec.forecasts):
            problems += _problems(path, coverage_faults(spec, forecasts))
    raise_any(problems)
    river = River.of(spec.elements, spec.time, observed.table, spec.limits)
    raise_any(_problems(path, program_faults(river, 1, 1, "", "Shorten the delays, or lengthen time.step.")))
    raise_any(_problems(path, penalty_faults(spec.penalties, river)))
    economics = economics_of(spec, river, observed.table, foreseen_prices(prices))
    case = Case(path, document, spec, river, economics, observed, forecasts, (*series.inputs, *curve_files), prices)
    for season in spec.time.seasons or ():
        case.conditions(spec.time.in_ticks(season).times(spec.time.tick))
    return case


def _size_faults(spec: CaseFile) -> Faults:
    if (elements := len(spec.elements)) > MAX_ELEMENTS:
        yield "", f"{elements:,} elements are over the limit of {MAX_ELEMENTS:,}. Split the river into several cases."
    for season in spec.time.seasons:
        yield from period_faults(elements, season, spec.time.tick)


def _read_series(
    spec: CaseFile, folder: Path, held: Mapping[str, InMemory], broken: list[str], problems: list[Problem]
) -> _Series:
    """Read the series that can be read. A table that is itself at fault is left alone."""
    observed = Observations(pd.DataFrame(index=pd.DatetimeIndex([]), dtype=np.float64), spec.time.tick)
    forecasts, prices, inputs = {}, {}, list[InputFile]()
    if any(place.startswith("time.step") for place in broken):
        return _Series(observed, {}, ())
    sites = tuple(dict.fromkeys(element.inflow for element in spec.elements.values() if element.inflow))
    for name, source in spec.forecasts.items():
        at_fault = any(f"{place}.".startswith(f"forecasts.{name}.") for place in broken)
        if not at_fault and not isinstance(source, MadeForecast):
            with collecting(problems):
                found, priced, files = load_forecast(
                    source, folder, spec.time, sites, price_series(spec), held, spec.currency
                )
                if priced:
                    prices[name] = without_unfinished_issue(priced, found, source.file)
                if found := found or (None if sites else priced):  # On a river with no inflow it still gives members.
                    forecasts[name] = found
                inputs += files
    if spec.observed and not any(place.startswith("observed") for place in broken):
        # With no river, only the forecasts say which flows matter.
        flows = [*spec.catchments, *(site for archive in forecasts.values() for site in archive.sites)]
        with collecting(problems):
            wanted = series_read_by_tables(spec) | dict.fromkeys(flows, "m3/s")
            wanted |= {need.series: need.unit for need in needs_of(spec)}
            observed, files = load_observed(spec.observed, folder, spec.time, wanted, held, spec.currency)
            inputs[:0] = files
    return _Series(observed, forecasts, tuple(inputs), prices)


def _problems(path: Path, faults: Iterable[tuple[str, str]]) -> list[Problem]:
    return [Problem(path.name, place, message) for place, message in faults]
