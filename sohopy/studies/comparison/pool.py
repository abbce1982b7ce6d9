"""Runs in local processes.

Not a ProcessPoolExecutor: when one of its processes dies, it gives up every run and cannot say which was to blame.
"""

import multiprocessing
import signal
import sys
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

import highspy

from sohopy.case import Case
from sohopy.sentences import argument, sentence
from sohopy.studies.comparison.runs import Fault, Run, attempt

# A fork starts at once, and does not run the caller's script again. It is safe on Linux only.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"


def in_pool(cases: Sequence[Case], runs: Sequence[Run], jobs: int) -> Generator[tuple[Run, Any]]:
    """Yield each run and its outcome, as they finish.

    The run of a process that dies is a Fault, and a new one goes on.
    """
    waiting, workers = deque(runs), list[_Worker]()
    try:
        while waiting or workers:
            # All start before any is given work, since a spawned one reads nothing until it has imported everything.
            fresh = [_Worker(cases) for _ in range(min(jobs - len(workers), len(waiting)))]
            workers += fresh
            for worker in fresh:
                worker.take(waiting.popleft())
            ready = wait([worker.pipe for worker in workers])
            for worker in [worker for worker in workers if worker.pipe in ready]:
                finished = worker.run, worker.outcome()
                if waiting and worker.process.is_alive():
                    worker.take(waiting.popleft())
                else:
                    worker.stop()
                    workers.remove(worker)
                yield finished
    finally:
        for worker in workers:
            worker.stop()


class _Worker:
    """A process that holds the cases and makes one run at a time."""

    def __init__(self, cases: Sequence[Case]) -> None:
        # A fork would inherit HiGHS's record of its threads but not the threads, and wait for them for ever.
        highspy.Highs.resetGlobalScheduler(True)
        context: Any = multiprocessing.get_context(START_METHOD)
        inherited = cases if START_METHOD == "fork" else ()
        self._unsent: Sequence[Case] = () if inherited else cases
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(inherited, theirs, self.pipe), daemon=True)
        self.process.start()
        theirs.close()

    def take(self, run: Run) -> None:
        self.run = run
        with suppress(OSError):  # A process that has just died shows when its outcome is read.
            self.pipe.send((self._unsent, run))
        self._unsent = ()

    def outcome(self) -> Any:
        try:
            return self.pipe.recv()
        except (EOFError, OSError):
            self.process.join()
            remedy = sentence("If memory ran out, lower {}.", argument("jobs"))
            return Fault(f"its worker process died with exit code {self.process.exitcode}. " + remedy)

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


def _serve(cases: Sequence[Case], pipe: Connection, parents_end: Connection) -> None:
    """Make the runs that come down the pipe.

    Ctrl-C is the parent's to handle. If the parent is killed, the pipe closes and the worker ends too.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parents_end.close()
    with suppress(EOFError, OSError):
        while True:
            sent, run = pipe.recv()
            cases = cases or sent
            pipe.send(attempt(cases, run))
