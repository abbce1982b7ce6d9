"""What a caller knows of the river as a plan starts, beyond what the files say."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sohopy.errors import InputError, Problem, bad_argument, suggest
from sohopy.sentences import amount, sentence
from sohopy.system.checks.river import level_fault
from sohopy.system.river.river import River
from sohopy.system.river.state import Switches
from sohopy.system.time.clock import HOUR, parse_time, time_label
from sohopy.system.units import MOST_STORAGE

Counts = int | Sequence[int]  # How many of a plant's units run, or how many of each kind.
Running = Mapping[str, Counts | Mapping[Any, Counts]]  # By plant, and perhaps by the time since which they have run.
# What earlier plans ordered, by quantity and element, such as ("release", "lake"). Each series is by the step's start.
# ("used", LIMIT) and ("storage", LAKE) have figures with which some of those plans began.
Logged = Mapping[tuple[str, str], "pd.Series[float]"]


@dataclass(frozen=True)
class Today:
    """What the caller gives: each reservoir's hm3 or m, each limit's total so far, the units, and the MW sold."""

    storage: Mapping[str, float] | None = None
    level: Mapping[str, float] | None = None
    used: Mapping[str, float] | None = None
    running: Running | None = None
    sold: Mapping[Any, float] | None = None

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
        installed = [group.installed for group in river.units_of[plant].values()]
        dated: Mapping[Any, Any] = given if isinstance(given, Mapping) and given else {None: given}
        entries = [np.atleast_1d(each) for each in dated.values()]
        if not all(len(each) == len(installed) and all(map(_is_count, each, installed)) for each in entries):
            each = " for each kind of unit, in the case's order" if len(installed) > 1 else ""
            message = f"give a whole number{each}, from 0 up to {','.join(map(str, installed))}."
            yield bad_argument("running", message, plant)


def _is_count(count: object, installed: int) -> bool:
    return count in range(installed + 1)


def runs_of_kind(
    river: River, name: str, given: Counts | Mapping[Any, Counts], start: pd.Timestamp
) -> tuple[float, Switches]:
    """How many units of one kind run before the `start`, and their starts and stops if the counts are dated.

    At the first date, those that run are taken to have started, and the others to have stopped.
    """
    group = river.unit_groups[name]
    place = list(river.units_of[group.plant]).index(name)
    if not isinstance(given, Mapping):
        return float(np.atleast_1d(given)[place]), ()
    try:
        dated = {(start - parse_time(when)) / HOUR: float(np.atleast_1d(each)[place]) for when, each in given.items()}
        if min(dated) <= 0:
            raise ValueError(f"give the time since which the units have run, which is before {time_label(start)}.")
    except ValueError as error:
        raise InputError(bad_argument("running", str(error), group.plant)) from None
    ago = sorted(dated, reverse=True)
    counts = [dated[hours] for hours in ago]
    changes = zip(ago, np.diff(counts, prepend=0.0).tolist(), strict=True)
    return counts[-1], ((ago[0], counts[0] - group.installed), *changes)
