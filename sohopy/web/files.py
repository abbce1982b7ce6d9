"""The case as its files now stand. A file is read only once it has settled, and a half-written one is not taken."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import sohopy
from sohopy.case import Case
from sohopy.case.stamps import stamp_of
from sohopy.errors import InputError, Problem, raise_any
from sohopy.report.units import cell

SETTLE_SECONDS = 2.0
# A file that has lost its end is most likely being copied. One that stays so for this many settlings is meant.
_PATIENCE = 60
_TRIES = 3


class CaseFiles:
    """`case` is the last one that could be taken, and `fault` says why the files as they are now cannot."""

    def __init__(self, path: Path, settle: float) -> None:
        self._path, self._settle = path, settle
        self._read = self._seen = stamp_of(self._path)
        self._since = time.monotonic()
        self.case = sohopy.load_case(path, check_seasons=False)
        self.fault: InputError | None = None

    @property
    def is_settling(self) -> bool:
        return time.monotonic() < self._since + self._settle

    def follow(self) -> None:
        """Wait for files that are being written, and read them."""
        for _ in range(_TRIES):
            if (stamp := stamp_of(self._path)) != self._seen:
                self._seen, self._since = stamp, time.monotonic()
            time.sleep(max(self._since + self._settle - time.monotonic(), 0))
            if stamp == self._read and not self.fault and stamp_of(self._path) == stamp:
                return
            if stamp_of(self._path) == stamp:
                case, fault = self._load()
                if stamp_of(self._path) == stamp:
                    self._read, self.case, self.fault = stamp, case, fault
                    return
        self.fault = InputError(Problem("", "", "The files are still being written. Ask again in a moment."))

    def _load(self) -> tuple[Case, InputError | None]:
        try:
            case = sohopy.load_case(self._path, check_seasons=False)
            if time.monotonic() < self._since + _PATIENCE * self._settle:
                remedy = f"It may be half copied. If it stays so, it is taken in {_PATIENCE * self._settle:g} seconds."
                raise_any(Problem(file, "", f"{loss}. {remedy}") for file, loss in _losses(self.case, case))
        except InputError as fault:
            return self.case, fault
        return case, None


def _losses(before: Case, now: Case) -> Iterator[tuple[str, str]]:
    """Find each file that ends earlier than it did. After an edit of the case, it may well be another file."""
    if before.document != now.document:
        return
    for name in before.real_forecasts.keys() & now.real_forecasts.keys():
        old, new = before.forecasts[name], now.forecasts[name]
        was, newest, file = old.issue_times[-1], new.issue_times[-1], now.spec.forecasts[name].file
        if newest < was:
            yield file, f"its newest issue is now that of {cell(newest)}, and was that of {cell(was)}"
        elif newest == was and np.isfinite(new.flows[-1]).sum() < np.isfinite(old.flows[-1]).sum():
            yield file, f"its issue of {cell(newest)} has fewer values than it had"
    for name in before.observed.names:
        ended = before.observed.table[name].last_valid_index()
        if ended is not None and now.observed.table.reindex(columns=[name]).loc[ended:].isna().all(axis=None):
            yield before.observed.files[name], f"its readings no longer reach {cell(ended)}"
