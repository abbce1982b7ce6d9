"""Get every run's outcome: from the store, or else from this process, a pool or a cluster."""

import multiprocessing
import os
from collections.abc import Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from sohopy.case import Case
from sohopy.errors import InputError, bad_argument
from sohopy.formats.writers.runs import RunStore
from sohopy.studies.comparison.cluster import on_cluster
from sohopy.studies.comparison.pool import in_pool
from sohopy.studies.comparison.runs import Fault, Run, attempt
from sohopy.studies.seasons.simulate import Progress

_WORTH_A_POOL = 1.0  # Seconds of work.


@dataclass(frozen=True)
class Dispatcher:
    jobs: int | None
    scheduler: str | None
    store: RunStore | None
    progress: Progress | None

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs < 1:
            raise InputError(bad_argument("jobs", f"{self.jobs} processes can do no work. Give 1 or more."))
        if self.jobs is not None and self.scheduler is not None:
            raise InputError(
                bad_argument(("jobs", "scheduler"), "the cluster decides how many runs at once. Give one.")
            )

    def outcomes(self, cases: Sequence[Case], runs: Iterable[Run]) -> tuple[dict[str, Any], int]:
        """Return the outcomes by key, and how many came from the store. Runs with the same key are made once."""
        distinct = {run.key: run for run in runs}
        done = {key: found for key in distinct if self.store and (found := self.store.load(key)) is not None}
        resumed = len(done)
        waiting = [run for key, run in distinct.items() if key not in done]
        # The longest first, so that no worker is left alone with a long run at the end.
        waiting.sort(key=lambda run: -run.seconds(cases[run.variant]))
        with closing(self._finishing(cases, waiting)) as finishing:
            for run, outcome in finishing:
                done[run.key] = outcome
                if self.store and not isinstance(outcome, Fault):
                    self.store.save(run.key, outcome)
                if self.progress:
                    self.progress(len(done), len(distinct))
        return done, resumed

    def _finishing(self, cases: Sequence[Case], runs: list[Run]) -> Generator[tuple[Run, Any]]:
        if runs and self.scheduler is not None:
            return on_cluster(cases, runs, self.scheduler)
        jobs = self.jobs or _default_jobs(sum(run.seconds(cases[run.variant]) for run in runs))
        return in_pool(cases, runs, jobs) if jobs > 1 else ((run, attempt(cases, run)) for run in runs)


def _default_jobs(seconds: float) -> int:
    """Choose a process for each core that we may use. A worker of someone else's pool may not start processes."""
    if seconds < _WORTH_A_POOL or multiprocessing.current_process().daemon:
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
