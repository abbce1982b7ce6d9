"""The feeds that a strategy's names stand for."""

from collections.abc import Mapping
from dataclasses import replace

from sohopy.errors import InputError, Problem, bad_argument, raise_any, suggest
from sohopy.forecasts.sources.baselines import Climatology, Perfect, Persistence
from sohopy.forecasts.sources.feed import Feed
from sohopy.forecasts.sources.issues import Issues
from sohopy.forecasts.sources.pooling import Pool
from sohopy.series import ForecastArchive, Observations
from sohopy.series.strategy_checks import groups_of, strategy_faults
from sohopy.system.casefile.strategy import BASELINES, SUMMARIES, Strategy
from sohopy.system.time.clock import Step


def feeds_of(
    strategy: Strategy,
    forecasts: Mapping[str, ForecastArchive],
    observed: Observations,
    sites: tuple[str, ...],
    step: Step | None = None,
) -> tuple[Feed, Feed | None]:
    """The feed of the strategy's members, and that of its known inflow if it names one. `step` is the case's."""
    raise_any(Problem("", key, fault) for key, fault in strategy_faults(strategy, forecasts))
    member = None if strategy.members in SUMMARIES else strategy.members
    grouped = {name: _grouped(name, strategy, forecasts) for name in strategy.pooled if name in forecasts}
    parts = tuple(_feed(name, grouped or forecasts, observed, sites, member, step) for name in strategy.pooled)
    pooled = Pool(" + ".join(strategy.pooled), sites, observed.step, parts, strategy.pooled_issues)
    known = _feed(strategy.known_forecast, forecasts, observed, sites, None, step) if strategy.known_forecast else None
    return pooled if len(parts) * strategy.pooled_issues > 1 else parts[0], known


def _grouped(name: str, strategy: Strategy, forecasts: Mapping[str, ForecastArchive]) -> ForecastArchive:
    archive = forecasts[name]
    if groups_of(name, strategy, forecasts) == (name,):
        return replace(archive, groups=())
    return replace(archive, groups=tuple(group or name for group in archive.groups))


def _feed(
    name: str,
    forecasts: Mapping[str, ForecastArchive],
    observed: Observations,
    sites: tuple[str, ...],
    member: str | None,
    step: Step | None,
) -> Feed:
    if name in forecasts:
        archive = forecasts[name]
        raise_any(
            Problem("", f"forecasts.{name}", f'there is no site "{site}". {suggest(site, archive.sites)}')
            for site in sites
            if site not in archive.sites
        )
        return Issues(name, sites, archive.step, archive.only(member) if member else archive)
    if name == "climatology":
        return Climatology(name, sites, observed.step, observed, int(member) if member else None, case_step=step)
    if name in BASELINES:
        return (Perfect if name == "perfect" else Persistence)(name, sites, observed.step, observed, case_step=step)
    raise InputError(bad_argument("forecast", f'"{name}" is not a forecast. {suggest(name, [*forecasts, *BASELINES])}'))
