"""The review of a logbook: each departure from the advice and its cost, and how well the outlooks held."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from sohopy.case import Case
from sohopy.case.logbook import Logbook
from sohopy.errors import InputError, SolverError
from sohopy.forecasts.auto.bias import RECENT_DAYS
from sohopy.logs import logs_warnings
from sohopy.studies.dates import When, time_at
from sohopy.studies.planning.explanation.binding_limits import harm_of
from sohopy.studies.planning.explanation.changes import differ
from sohopy.studies.planning.explanation.reasons import Narrator
from sohopy.studies.planning.explanation.what_if import with_fixes
from sohopy.studies.planning.start.entries import FIGURES, Entry, advice_in, in_force, require_own
from sohopy.studies.planning.start.request import request_again
from sohopy.studies.results import Provenance, Result, plain
from sohopy.studies.review.outcomes import outcomes_since
from sohopy.studies.seasons.outlooks import SCORED, Outlooks
from sohopy.system.time.clock import DAY, time_in_words
from sohopy.system.time.wall_clock import in_local_time
from sohopy.system.words import counted

Progress = Callable[[int, int], object]


@dataclass(frozen=True, eq=False, kw_only=True)
class Review(Result):
    """`plans` counts the entries. `releases` has a row for each step and lake, and `departures` those that differ.

    A departure's `cost` is that morning's `cost_of_fixing` the release that was made. Where it went against a limit
    that comes before money, `harm` says so instead. `note` is the operator's. `biases` has the mean inflow that the
    plans expected since the day `recent`, and the one that came, by element and step.
    """

    plans: int
    releases: pd.DataFrame
    departures: pd.DataFrame
    outlooks: Outlooks
    recent: pd.Timestamp
    biases: pd.DataFrame

    def _fields(self) -> dict[str, Any]:
        return {
            "plans": self.plans,
            "releases_on_record": int(self.releases["released_m3s"].count()),
            "cost": float(self.departures["cost"].sum()),
            "departures": plain(self.departures).to_dict("records"),
            "biases": plain(self.biases).to_dict("records"),
            **self.outlooks.as_dict(),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        scores = {"coverage": self.outlooks.coverage, "reliability": self.outlooks.reliability}
        return {"releases": self.releases, "departures": self.departures, "biases": self.biases, **scores}


@logs_warnings
@in_local_time
def review(
    case: Case,
    logbook: str | PathLike[str],
    *,
    start: When | None = None,
    end: When | None = None,
    progress: Progress | None = None,
) -> Review:
    """Set a logbook's advice against what was done and what came.

    Parameters
    ----------
    case : Case
        The river, with the record of what happened. A lake's `recorded_release` names what was released.
    logbook : str or path
        The file that `plan` or the desk wrote. Each cost is added to it, so that it is worked out only once.
    start, end : str or date, optional
        The first and the last plan to review. By default all are.
    progress : callable, optional
        It is called with the departures that are priced, and those in all.

    Returns
    -------
    Review
        The departures and their costs, how well the outlooks held, and the forecasts' recent bias.

    Examples
    --------
    >>> import sohopy
    >>> case = sohopy.load_case(sohopy.write_example("river"))
    >>> _ = sohopy.plan(case, "2024-03-10", logbook="log.sqlite")
    >>> sohopy.review(case, "log.sqlite").plans
    1
    """
    book = Logbook(Path(logbook))
    require_own(book, case)
    first, last = (time_at(when, name) if when else None for when, name in ((start, "start"), (end, "end")))
    if not (entries := Entry.between(book, first, last)):
        raise book.fault("there is no entry to review. Check the name and any dates.")
    advice = {entry.entry: entry for entry in advice_in(entries)}
    outlooks = _scored(case, entries, advice)
    releases = _releases(outlooks.outlooks, advice, entries)
    departures = releases[differ(releases["advised_m3s"], releases["released_m3s"])]
    departures, warnings = _priced(case, departures, advice, progress)
    warnings += [
        f"{name} has no recorded_release, so nothing is known of its departures. Name the series of its releases."
        for name, lake in case.river.reservoirs.items()
        if lake.recorded_release is None and not isinstance(lake.initial_release, str)
    ]
    recent = max(entries[0].date, entries[-1].date - RECENT_DAYS * DAY)
    return Review(
        provenance=Provenance.of(case, logbook=str(logbook), start=start, end=end),
        warnings=(*warnings, *case.warnings),
        plans=len(entries),
        releases=releases.drop(columns="entry"),
        departures=departures.drop(columns="entry"),
        outlooks=outlooks,
        recent=recent,
        biases=_biases(outlooks.outlooks, recent),
    )


def _scored(case: Case, entries: list[Entry], advice: dict[int, Entry]) -> Outlooks:
    """Set the outlooks and chances of the advice, as far as its horizons, against what came."""
    dates = pd.Series({number: entry.date for number, entry in advice.items()})
    wanted = f"hours IS NOT NULL AND entry IN ({', '.join(map(str, advice))})"

    def read(table: str, columns: list[str], where: str) -> pd.DataFrame:
        rows = entries[0].logbook.table(table, ["entry", "element", "time", "step", "hours", *columns], where)
        return rows.assign(
            time=pd.to_datetime(rows["time"].str[: len("YYYY-MM-DDTHH:MM:SS")]), planned=rows["entry"].map(dates)
        )

    outlooks = read("outlook", ["quantity", *FIGURES], f"{wanted} AND quantity IN {SCORED}")
    chances = read("chances", ["event", "probability"], wanted)
    end = (outlooks["planned"] + pd.to_timedelta(outlooks["hours"], "h").dt.round("min")).max()
    basis = entries[-1].summary()["outlook_basis"]
    return Outlooks.scored(basis, outlooks, chances, outcomes_since(case, entries, end))


def _releases(outlooks: pd.DataFrame, advice: dict[int, Entry], entries: list[Entry]) -> pd.DataFrame:
    """Tabulate each first step's advised release beside the one that was made."""
    notes = {entry.date: entry.note for entry in in_force(entries) if entry.note}
    first = outlooks.query("quantity == 'release_m3s' and step == 1").sort_values("time", kind="stable")
    rows = [
        (entry, date, lake, round(advice[entry].orders["release"][lake], 9), released, notes.get(date))
        for entry, date, lake, released in first[["entry", "time", "element", "outcome"]].to_numpy()
    ]
    table = pd.DataFrame(rows, columns=["entry", "date", "element", "advised_m3s", "released_m3s", "note"])
    return table.astype({"advised_m3s": float, "released_m3s": float})


def _priced(
    case: Case, departures: pd.DataFrame, advice: dict[int, Entry], progress: Progress | None
) -> tuple[pd.DataFrame, list[str]]:
    """Add each departure's cost, from the logbook if it is there. Those that can have none get a warning."""
    book = next(iter(advice.values())).logbook
    costs = {row[:3]: row[3:] for row in book.select("SELECT entry, element, released_m3s, cost, harm FROM costs")}
    keys = list(departures[["entry", "element", "released_m3s"]].round(6).itertuples(index=False, name=None))
    new, failed = [key for key in keys if key not in costs], []
    for done, (entry, lake, released) in enumerate(new):
        if progress:
            progress(done, len(new))
        try:
            costs[entry, lake, released] = cost = _cost(case, advice[entry], lake, released)
        except (InputError, SolverError) as error:
            failed.append(f"The first is of {time_in_words(advice[entry].date)}: " + str(error))
        else:
            with suppress(OSError):  # A logbook that cannot be written can still be reviewed.
                book.add_cost((entry, lake, released, *cost))
    found = pd.DataFrame([costs.get(key, (None, None)) for key in keys], departures.index, ["cost", "harm"])
    warnings = [f"{counted(len(failed), 'departure')} could not be priced. " + first for first in failed[:1]]
    table = pd.concat([departures.drop(columns="note"), found.astype({"cost": float}), departures["note"]], axis=1)
    return table.reset_index(drop=True), warnings


def _cost(case: Case, entry: Entry, lake: str, released: float) -> tuple[float | None, str | None]:
    request = request_again(case, entry, {lake: max(released, 0.0)})
    _, change = with_fixes(request.planner.optimizer, request.instance, request.tree.branches)
    assert change is not None
    if change.loss is None:
        return None, str(Narrator(request).breach(harm_of(change, 1.0)))
    return max(change.loss, 0.0), None


def _biases(outlooks: pd.DataFrame, since: pd.Timestamp) -> pd.DataFrame:
    rows = outlooks[(outlooks["quantity"] == "inflow_m3s") & (outlooks["planned"] >= since)].dropna(subset="outcome")
    means = {"forecast_m3s": ("mean", "mean"), "observed_m3s": ("outcome", "mean")}
    return rows.groupby(["element", "step"], sort=False).agg(count=("outcome", "size"), **means).reset_index()
