"""Each job under the default strategy, as a command and as a Python call, on synthetic rivers small and large."""

import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import sohopy
from benchmarks.basin import write_basin
from benchmarks.cascade import write_cascade
from benchmarks.measure import Figure, command, seconds

_DAYS = "2024-03-20", "2024-03-21"
_FORTNIGHT = {"start": "2024-03-10", "end": "2024-03-23"}


def figures() -> Iterator[Figure]:
    with TemporaryDirectory() as name, patch.dict(os.environ, SOHOPY_CACHE=f"{name}/cache"):
        folder = Path(name)
        yield from _jobs("The starter", sohopy.write_example(folder / "starter"))
        yield from _jobs("A basin of 12 lakes", basin := write_basin(folder / "basin"))
        yield from _against_simpler_strategies(basin)
        yield _doors("The hourly cascade, 10 members", write_cascade(folder / "cascade", 10), "plan")


def _jobs(river: str, path: Path) -> Iterator[Figure]:
    """The first plan works out the water values, and leaves them in the cache for the rest."""
    first, later = (command("plan", path, "--date", day)[0] for day in _DAYS)
    yield Figure(f"{river}: the first `plan` against the next", first / later, None, False, _times(first, later))
    check = command("check", path)[0]
    yield Figure(f"{river}: `check` against the next `plan`", check / later, None, False, _times(check, later))
    yield _doors(river, path, "plan", date=_DAYS[1])
    yield _doors(river, path, "simulate", **_FORTNIGHT)
    yield _doors(river, path, "verify")


def _doors(river: str, path: Path, job: str, **options: str) -> Figure:
    """Python's time is that of the call, on a case that has just been loaded."""
    typed = command(job, path, *(f"--{name}={value}" for name, value in options.items()))[0]
    called = seconds(partial(getattr(sohopy, job), sohopy.load_case(path), **options))
    return Figure(f"{river}: `{job}`, the command against the call", typed / called, None, False, _times(typed, called))


def _against_simpler_strategies(path: Path) -> Iterator[Figure]:
    auto, plain = (command("plan", path, "--date", _DAYS[1], "--strategy", s)[0] for s in ("auto", "persistence"))
    yield Figure(
        "The basin: the next `plan`, `auto` against `persistence`", auto / plain, 3, False, _times(auto, plain)
    )
    case = sohopy.load_case(path)
    rule, planned = (seconds(partial(sohopy.simulate, case, name, bound=False)) for name in ("rule", "persistence"))
    yield Figure("The basin: a season, `rule` against `persistence`", rule / planned, 0.5, False, _times(rule, planned))


def _times(*times: float) -> str:
    return ", ".join(f"{each:.2f} s" for each in times)
