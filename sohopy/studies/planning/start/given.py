"""What a caller knows of the river as a plan starts, beyond what the files say."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sohopy.errors import Problem, bad_argument, suggest
from sohopy.sentences import amount, sentence
from sohopy.system.checks.river import level_fault
from sohopy.system.river.river import River
from sohopy.system.units import MOST_STORAGE

# By plant: how many units run, or how many of each kind.
Running = Mapping[str, int | Sequence[int]]
# What earlier plans ordered, by quantity and element, such as ("release", "lake"). Each series is by the step's start.
# ("used", LIMIT) and ("storage", LAKE) have figures with which some of those plans began.
Logged = Mapping[tuple[str, str], "pd.Series[float]"]


@dataclass(frozen=True)
class Today:
    """What the caller gives for the start: each reservoir's hm3 or m, each limit's total so far, and the units."""

    storage: Mapping[str, float] | None = None
    level: Mapping[str, float] | None = None
    used: Mapping[str, float] | None = None
    running: Running | None = None

    def faults(self, river: River) -> Iterator[Problem]:
        yield from _storage_faults(river, self.storage or {}, self.level or {})
        yield from _total_faults(river, self.used or {})
        yield from _running_faults(river, self.running or {})


def _storage_faults(river: River, storages: Mapping[str, float], levels: Mapping[str, float]) -> Iterator[Problem]:
    lakes = river.reservoirs
    for what, given in (("storage", storages), ("level", levels)):
        for name in (name for name in given if name not in lakes):
            yield bad_argument(what, f'there is no reservoir "{name}". {suggest(name, lakes)}')
    for name, storage in storages.items():
        if storage < 0:
            yield bad_argument("storage", _negative("a storage", storage, "hm3"), name)
        elif not storage < max(MOST_STORAGE, 2 * lakes[name].capacity if name in lakes else np.inf):
            message = sentence("no reservoir holds {:g hm3}. Check the figure and its unit.", storage)
            yield bad_argument("storage", message, name)
    for name, level in levels.items():
        if name in storages:
            yield bad_argument(("storage", "level"), "the storage and the level say the same. Give one of them.", name)
        elif name in lakes and (fault := level_fault(lakes[name].level_curve, level)):
            yield bad_argument("level", fault, name)


def _total_faults(river: River, totals: Mapping[str, float]) -> Iterator[Problem]:
    adding_up = [name for name, limit in river.named_limits.items() if limit.over]
    for name, total in totals.items():
        if name not in adding_up:
            yield bad_argument("used", f'there is no limit "{name}" over a period. {suggest(name, adding_up)}')
        elif not np.isfinite(total):
            yield bad_argument("used", f"a total must be a finite number (found {total:g}).", name)
        elif total < 0 and all(weight > 0 for _, _, weight in river.named_limits[name].sum):
            yield bad_argument("used", _negative("this total", total, river.named_limits[name].unit), name)


def _negative(what: str, value: float, unit: str) -> str:
    return sentence("{} cannot be negative (found {}). Give zero or more.", what, amount(value, unit, "g"))


def _running_faults(river: River, running: Running) -> Iterator[Problem]:
    for plant, given in running.items():
        if plant not in river.units_of:
            yield bad_argument("running", f'there is no plant "{plant}" with units. {suggest(plant, river.units_of)}')
            continue
        counts, installed = np.atleast_1d(given), [group.installed for group in river.units_of[plant].values()]
        if len(counts) != len(installed) or any(
            n not in range(most + 1) for n, most in zip(counts, installed, strict=True)
        ):
            each = " for each kind of unit, in the case's order" if len(installed) > 1 else ""
            message = f"give a whole number{each}, from 0 up to {','.join(map(str, installed))}."
            yield bad_argument("running", message, plant)
