"""Runs on a Dask cluster. The series travel over the network, so workers need no shared disk."""

import pickle
import threading
import warnings
from collections.abc import Generator, Sequence
from typing import Any

from sohopy.case import Case
from sohopy.errors import InputError, bad_argument
from sohopy.formats.writers.runs import code_fingerprint
from sohopy.studies.comparison.runs import Fault, Run, attempt

SCHEDULER_SECONDS = 10
WORKER_SECONDS = 60  # Machines may still be starting.

# Pyomo is not safe in threads, and a worker has several unless it is told otherwise.
_ONE_AT_A_TIME = threading.Lock()


def on_cluster(cases: Sequence[Case], runs: Sequence[Run], address: str) -> Generator[tuple[Run, Any]]:
    """Yield each run and its outcome, as they finish. The scheduler gives the runs of a lost worker to another."""
    with _connect(address) as client:
        from distributed import as_completed

        # As a task, not scattered data, the cases reach each worker once and can be made again if a worker is lost.
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # Dask finds a task of 10 MB large.
            held = client.submit(pickle.loads, pickle.dumps(cases), pure=False)
        futures = {
            client.submit(_attempt, held, run, code_fingerprint(), pure=False, priority=-position): run
            for position, run in enumerate(runs)
        }
        for future in as_completed(futures, loop=client.loop):  # type: ignore[no-untyped-call]
            yield futures[future], _outcome(future)


def _connect(address: str) -> Any:
    def fault(message: str) -> InputError:
        return InputError(bad_argument("scheduler", message, address))

    remedy = "Give the address that `dask scheduler` prints, as tcp://HOST:PORT."
    if not address.strip():  # Dask would start a cluster of its own.
        raise fault(f"the address is empty. {remedy}")
    try:
        from distributed import Client
    except ImportError:
        raise fault('this needs Dask. Install it: pip install "sohopy[cluster]".') from None
    try:
        client: Any = Client(address, timeout=SCHEDULER_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise fault(f"no scheduler answers ({error}). {remedy}") from None
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        client.close()
        raise fault(f"the cluster has no worker. Start one: dask worker {address}") from None
    return client


def _attempt(cases: Sequence[Case], run: Run, code: str) -> Any:
    if code != code_fingerprint():
        return Fault(f"a worker runs other code ({code_fingerprint()}) than this program ({code}). Install the same.")
    with _ONE_AT_A_TIME:
        return attempt(cases, run)


def _outcome(future: Any) -> Any:
    try:
        return future.result()
    except Exception as error:
        return Fault(f"the cluster lost it. {type(error).__name__}: {error}")
