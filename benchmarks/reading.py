"""A forecast CSV of 5 million rows, against a bare pandas.read_csv and against a tenth of the rows."""

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import Figure, best_of_each
from sohopy.formats.align.sources import load_forecast
from sohopy.system.casefile.sources import ForecastSource
from sohopy.system.time.clock import Clock

LEADS, MEMBERS, SITES = 10, 50, 5
ISSUES = 2000


def figures() -> list[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        small, large = (_write(Path(folder) / f"{issues}.csv", issues) for issues in (ISSUES // 10, ISSUES))
        works = partial(pd.read_csv, large), partial(_load, small), partial(_load, large)
        bare, short, long = best_of_each(*works, repeats=5)
        little, much = (_peak_megabytes(path) for path in (small, large))
    return [
        Figure("5 million forecast rows, times a bare read_csv", long / bare, 3, False, f"{long:.2f} s, {bare:.2f} s"),
        Figure("Time for ten times the rows", long / short, 12, False, f"{long:.2f} s, {short:.2f} s"),
        Figure("Memory for ten times the rows", much / little, 12, False, f"{much:.0f} MB, {little:.0f} MB traced"),
    ]


def _load(path: Path) -> object:
    """As a case loads it, with its hash."""
    return load_forecast(ForecastSource(file=path.name), path.parent, Clock.model_validate({"step": "1d"}), ())


def _write(path: Path, issues: int) -> Path:
    issue, site, member, lead = np.indices((issues, SITES, MEMBERS, LEADS)).reshape(4, -1)
    days = pd.date_range("2000-01-01", periods=issues + LEADS).strftime("%Y-%m-%d")
    columns = {
        "issue_time": pd.Categorical.from_codes(issue, days),
        "valid_time": pd.Categorical.from_codes(issue + lead, days),
        "site": pd.Categorical.from_codes(site, pd.Index([f"lake_{number}" for number in range(SITES)])),
        "member": member + 1,
        "flow": np.random.default_rng(0).gamma(2.0, 50.0, len(issue)).round(3),
    }
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def _peak_megabytes(path: Path) -> float:
    tracemalloc.start()
    try:
        _load(path)
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
