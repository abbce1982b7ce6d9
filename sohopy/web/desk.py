"""The case as its files now stand, and its latest plans."""

from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from threading import Lock

import sohopy
from sohopy.case import Case
from sohopy.case.stamps import stamp_of
from sohopy.errors import InputError
from sohopy.studies.planning.plan import Plan
from sohopy.web.question import Question

_PLANS_KEPT = 16


@dataclass(frozen=True, eq=False)
class Edition:
    """One reading of the case's files. `earlier` is the case as it stood before its newest forecast came."""

    case: Case
    earlier: Case
    strategy: str | None
    say: Callable[[str], None]
    _plans: OrderedDict[str, Plan] = field(default_factory=OrderedDict, init=False)

    def plan(self, question: Question) -> Plan:
        """A plan that says what changed also serves where that is not asked."""
        key, with_changes = question.model_dump_json(), question.model_copy(update={"changes": True}).model_dump_json()
        if key not in self._plans and with_changes in self._plans:
            self._plans[key] = replace(self._plans[with_changes], changes=None)
        if key not in self._plans:
            arguments = question.model_dump(exclude={"strategy", "changes"})
            strategy, changes = question.strategy or self.strategy, question.changes and self.earlier
            self.say(f'Planning with "{strategy}"...' if strategy else "Planning...")
            self._plans[key] = sohopy.plan(self.case, strategy=strategy, changes=changes, **arguments)
        self._plans.move_to_end(key)
        while len(self._plans) > _PLANS_KEPT:
            self._plans.popitem(last=False)
        return self._plans[key]


@dataclass(frozen=True, eq=False)
class Reading:
    """Where the files have a `fault`, `edition` is the last one that had none."""

    edition: Edition
    stamp: str
    fault: InputError | None = None


class Desk:
    """Reads the case again whenever its files change. It keeps nothing of any visitor, so no tab disturbs another.

    `say` is told when a plan is begun, since a browser shows nothing until the first one is made.
    """

    def __init__(self, path: Path, strategy: str | None = None, say: Callable[[str], None] = lambda _: None) -> None:
        self._path = path / "case.toml" if path.is_dir() else path
        stamp, case = self.stamp(), sohopy.load_case(path, check_seasons=False)
        if strategy is not None:
            case.strategy(strategy)
        self._reading = Reading(Edition(case, case, strategy, say), stamp)
        self._turn = Lock()

    def stamp(self) -> str:
        return stamp_of(self._path)

    @contextmanager
    def reading(self) -> Iterator[Reading]:
        """Give one request at a time the newest case, since neither the solver nor NetCDF may be shared by threads."""
        with self._turn:
            if (stamp := self.stamp()) != self._reading.stamp or self._reading.fault:
                self._reading = self._read_again(stamp)
            yield self._reading

    def _read_again(self, stamp: str) -> Reading:
        last = self._reading.edition
        try:
            case = sohopy.load_case(self._path, check_seasons=False)
        except InputError as fault:
            return Reading(last, stamp, fault)
        earlier = last.earlier if _newest_issues(case) == _newest_issues(last.case) else last.case
        return Reading(replace(last, case=case, earlier=earlier), stamp)


def _newest_issues(case: Case) -> dict[str, object]:
    return {name: archive.issue_times.max() for name, archive in case.real_forecasts.items()}
