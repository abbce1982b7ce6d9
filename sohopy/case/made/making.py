"""Make each of a case's forecasts that has `like`, after the one that it is like."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from sohopy.case.agreement import covered_by
from sohopy.case.made.changes import earlier, errorless, rescaled
from sohopy.case.made.extension import FEWEST_DONORS, borrowed, donors_of, missing_origins
from sohopy.errors import InputError, Problem, collecting, suggest
from sohopy.formats.size_limits import VALUES
from sohopy.series import ForecastArchive, Observations
from sohopy.system.casefile.made import MadeForecast
from sohopy.system.casefile.top_level import CaseFile
from sohopy.system.checks.river import Faults
from sohopy.system.time.clock import Clock, step_label

# An extension is warned of where its flows pass the archive's greatest by this factor.
_FAR_BEYOND = 2


def like_faults(spec: CaseFile) -> Faults:
    """Find each `like` that names no forecast, or that leads back to itself."""
    for name, table in spec.made_forecasts.items():
        chain = spec.lineage(name)
        if table.like not in spec.forecasts:
            others = (other for other in spec.forecasts if other != name)
            yield f"forecasts.{name}.like", f'there is no forecast "{table.like}". {suggest(table.like, others)}'
        elif name in chain[1:]:
            circle = " is like ".join(f'"{each}"' for each in chain)
            yield f"forecasts.{name}.like", f"{circle}, in a circle. Make one of them like a forecast with a file."


def with_made(
    spec: CaseFile, observed: Observations, archives: Mapping[str, ForecastArchive]
) -> tuple[dict[str, ForecastArchive], Faults]:
    """Return the `archives` that were read, and after them those that are made from them, with any faults."""
    found, problems = dict(archives), list[Problem]()
    for name, table in sorted(spec.made_forecasts.items(), key=lambda item: len(spec.lineage(item[0]))):
        if table.like in found:
            with collecting(problems):
                found[name] = _made(name, table, found[table.like], observed, spec.time)
    return found, ((problem.place, problem.message) for problem in problems)


def _made(
    name: str, table: MadeForecast, original: ForecastArchive, observed: Observations, clock: Clock
) -> ForecastArchive:
    if not np.isfinite(original.outcomes(observed)).any():
        raise _fault(name, "like", f'nothing that "{table.like}" forecasts was observed. Add the observed flows.')
    if table.earlier % clock.tick:
        raise _fault(name, "earlier", f"this is no whole number of steps. Give a multiple of {step_label(clock.tick)}.")
    archive = replace(_with_first_steps(original), synthetic=True, like=table.like, warnings=())
    if table.extend:
        archive = _extended(name, table, archive, observed, clock)
    if table.earlier:
        _check_size(name, "earlier", archive, 0, table.earlier // clock.tick)
        archive = earlier(archive, table.earlier)
    archive = rescaled(archive, observed, table) if table.error else errorless(archive, observed, clock.horizon_ticks)
    return _first_steps_apart(archive) if original.first_steps else archive


def _with_first_steps(archive: ForecastArchive) -> ForecastArchive:
    """Put the first steps that only plans read among the other flows, so that they change with them."""
    flows = archive.flows.copy() if archive.first_steps else archive.flows
    for issued, first in archive.first_steps.items():
        flows[archive.issue_times == issued, 0] = first
    return replace(archive, flows=flows, first_steps={})


def _first_steps_apart(archive: ForecastArchive) -> ForecastArchive:
    late, flows = archive.issue_times > archive.origins, archive.flows.copy()
    flows[late, 0] = np.nan
    first_steps = dict(zip(archive.issue_times[late], archive.flows[late, 0], strict=True))
    return replace(archive, flows=flows, first_steps=first_steps)


def _extended(
    name: str, table: MadeForecast, archive: ForecastArchive, observed: Observations, clock: Clock
) -> ForecastArchive:
    donors = donors_of(archive, observed)
    if len(donors.origins) < FEWEST_DONORS:
        found = f'"{table.like}" has too little archive to extend: it takes {FEWEST_DONORS} whole issues'
        remedy = "Add issues, or the flows that followed them."
        raise _fault(name, "extend", f"{found} whose flows were observed, and has {len(donors.origins)}. {remedy}")
    lacking = (each for each in clock.seasons if not covered_by(archive, each.times(clock.step)).all())
    origins = pd.DatetimeIndex(sorted({origin for season in lacking for origin in missing_origins(archive, season)}))
    if origins.empty:
        return archive
    _check_size(name, "extend", archive, len(origins), 0)
    new = borrowed(donors, observed, origins, table.seed)
    joined = replace(
        archive,
        issue_times=pd.DatetimeIndex(archive.issue_times.append(new.issue_times)),
        origins=pd.DatetimeIndex(archive.origins.append(new.origins)),
        flows=np.concatenate([archive.flows, new.flows]),
        weights=np.concatenate([archive.weights, new.weights]),
        warnings=_extrapolation(name, donors, new, observed),
    )
    return joined.take(joined.issue_times.argsort())


def _extrapolation(name: str, donors: ForecastArchive, new: ForecastArchive, observed: Observations) -> tuple[str, ...]:
    seen, met = (np.nansum(each.outcomes(observed), axis=2).max() for each in (donors, new))
    if not met > _FAR_BEYOND * seen > 0:
        return ()
    return (
        f'"{name}" is extended to flows {met / seen:.1f} times the greatest that "{new.like}" has forecast. '
        "Its errors in such floods are scaled up from smaller ones, and are a guess.",
    )


def _check_size(name: str, key: str, archive: ForecastArchive, more_issues: int, more_leads: int) -> None:
    issues, leads, members, sites = archive.flows.shape
    if (count := (issues + more_issues) * (leads + more_leads) * members * sites) > VALUES.most:
        raise _fault(name, key, f"this makes {count:,} values, over the limit of {VALUES.most:,}. {VALUES.remedy}")


def _fault(name: str, key: str, message: str) -> InputError:
    return InputError(Problem("", f"forecasts.{name}.{key}", message))
