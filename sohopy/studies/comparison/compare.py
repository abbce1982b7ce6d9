"""Strategies side by side over all seasons, as in Tables 3 and 4 of Boucher et al. (2012)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from sohopy.case import Case
from sohopy.formats.writers.runs import RunStore
from sohopy.logs import logs_warnings
from sohopy.sentences import joined
from sohopy.studies.comparison.dispatch import Dispatcher
from sohopy.studies.comparison.entries import Entries, Failure, failure_sentences
from sohopy.studies.comparison.settings import raw_and_corrected
from sohopy.studies.comparison.shared import SharedSeasons
from sohopy.studies.comparison.standings import Standings
from sohopy.studies.comparison.sweep import SweepPoint, sweep_table
from sohopy.studies.comparison.variants import Sweep, variants_of
from sohopy.studies.comparison.verdicts import Verdicts
from sohopy.studies.dates import When
from sohopy.studies.results import Provenance, Result, once_each, plain
from sohopy.studies.seasons.simulate import Progress, Simulation
from sohopy.system.time.wall_clock import in_local_time


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison(Result):
    """The standings of the case as written, and in `points` those at each value of a sweep.

    `seasons` says which were compared, and `resumed` counts the runs that were stored.
    """

    standings: Standings = field(repr=False)
    points: tuple[SweepPoint, ...] = field(repr=False)
    seasons: SharedSeasons = field(repr=False)
    failures: tuple[Failure, ...]
    resumed: int

    @property
    def bound(self) -> float | None:
        """The best value that any operation could reach."""
        return self.standings.bound

    @property
    def strategies(self) -> Mapping[str, Simulation]:
        """Each strategy that finished every season, best first."""
        return self.standings.strategies

    @property
    def ranking(self) -> pd.DataFrame:
        """One row a strategy, best first: value, regret, relative value, CRPS, the accounts and the footing."""
        return self.standings.ranking()

    @property
    def differences(self) -> pd.DataFrame:
        """For each pair, the mean difference in a season's value, and its 95% interval from `low` to `high`."""
        return self.standings.differences()

    @property
    def leader(self) -> str | None:
        """The best forecast: the strategy that earns most on the main footing, and does not see the future."""
        return next(iter(self.standings.contenders), None)

    @property
    def verdicts(self) -> tuple[str, ...]:
        """Which forecast is best, what the way of operating adds, and how sure that is."""
        say = Verdicts(self.standings, self.provenance.money)
        forecasts = joined([say.best_forecast(), say.as_they_come(), say.treatments()])
        operation = joined([say.bidding(), say.operation(), say.overall()])
        return tuple(filter(None, [forecasts, operation, say.noise(), str(self.seasons)]))

    @property
    def sweep(self) -> pd.DataFrame | None:
        """The ranking's columns for each strategy and `setting`, with the `difference` from the case as written."""
        return sweep_table(self.standings, self.points) if self.points else None

    def _fields(self) -> dict[str, Any]:
        return {
            **self.standings.as_dict(),
            "differences": plain(self.differences).to_dict("records"),
            "leader": self.leader,
            "seasons_left_out": [str(period) for period in self.seasons.left_out],
            "verdicts": list(self.verdicts),
            "sweep": [] if (sweep := self.sweep) is None else plain(sweep).to_dict("records"),
            "failures": [failure.as_dict() for failure in self.failures],
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {"ranking": self.ranking, "differences": self.differences}
        parts = {name: simulation.tables() for name, simulation in self.strategies.items()}
        for kind in ("seasons", "steps") if parts else ():
            stacked = pd.concat({name: part[kind] for name, part in parts.items()}, names=["strategy"])
            tables[kind] = stacked.reset_index("strategy").reset_index(drop=True)
        return tables if (sweep := self.sweep) is None else tables | {"sweep": sweep}


@logs_warnings
@in_local_time
def compare(
    case: Case,
    strategies: Sequence[str] | None = None,
    *,
    start: When | None = None,
    end: When | None = None,
    sweep: Sweep | None = None,
    corrected: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    store: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Simulate several strategies over the seasons that they share, and rank them.

    "climatology" and "perfect" are added where the data allow. A run that fails raises nothing: it is listed in the
    result's `failures` and `warnings`.

    Parameters
    ----------
    case : Case
        The river and its series, from `load_case`.
    strategies : sequence of str, optional
        The strategies to compare. The default is all of the case's.
    start, end : str or date, optional
        The first and the last step, in place of the case's seasons.
    sweep : (str, sequence), optional
        An option and the values to try, such as ("horizon", [3, 5, 10]).
    corrected : bool, optional
        Whether to compare each forecast as it comes and as "auto" corrects it, all operated as "auto" is.
    jobs : int, optional
        How many processes make the runs. The default is one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, to make the runs on its cluster.
    store : str or path, optional
        A folder in which each run is saved as it finishes, so that it is not made again.
    progress : callable, optional
        It is called with the runs done and the runs in all.

    Returns
    -------
    Comparison
        The `ranking`, the `differences` between strategies, and a Simulation of each.

    Examples
    --------
    >>> import sohopy
    >>> case = sohopy.load_case(sohopy.write_example("river"))
    >>> sorted(sohopy.compare(case, ["mean"], end="2024-03-05", jobs=1).strategies)
    ['climatology', 'mean', 'perfect']
    """
    dispatcher = Dispatcher(jobs, scheduler, None if store is None else RunStore(Path(store)), progress)
    names = [strategies] if isinstance(strategies, str) else list(strategies or ())
    source = Provenance.of(case, start=start, end=end, sweep=sweep, corrected=corrected or None)
    source = replace(source, options={"strategies": names, **source.options}) if names else source
    case, names = raw_and_corrected(case, names) if corrected else (case, names)
    variants, seasons = variants_of(case, names, sweep, start, end)
    entries = [Entries(position, variant) for position, variant in enumerate(variants)]
    runs = (run for each in entries for run in each.runs())
    outcomes, resumed = dispatcher.outcomes([variant.case for variant in variants], runs)
    standings = {each: each.standings(outcomes) for each in entries}
    written, *varied = entries
    failures = tuple(failure for each in entries for failure in each.failures(outcomes))
    warnings = {each.variant.label: each.warnings(outcomes, standings[each]) for each in entries}
    return Comparison(
        provenance=replace(source, synthetic=source.synthetic or bool(standings[written].synthetic)),
        warnings=once_each([*failure_sentences(failures), *_labelled(warnings)]),
        standings=standings[written],
        points=tuple(
            SweepPoint(sweep[0], each.variant.setting, each.ledger == written.ledger, standings[each])
            for each in varied
            if sweep
        ),
        seasons=seasons,
        failures=failures,
        resumed=resumed,
    )


def _labelled(warnings: Mapping[str, list[str]]) -> list[str]:
    """List the warnings of the case as written, and then those that a value of the sweep adds."""
    added = (f"At {label}: " + text for label, texts in warnings.items() for text in texts if text not in warnings[""])
    return [*warnings[""], *added]
