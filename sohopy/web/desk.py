"""The desk's one worker, and its latest plans."""

from collections import OrderedDict
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar

import sohopy
from sohopy.case import Case
from sohopy.case.logbook import Logbook, digest
from sohopy.errors import InputError
from sohopy.studies.dates import step_at
from sohopy.studies.planning.plan import Plan
from sohopy.studies.planning.start.entries import Entry, add_entry, require_own
from sohopy.studies.planning.start.moment import moment_of
from sohopy.web.files import SETTLE_SECONDS, CaseFiles
from sohopy.web.question import Question

T = TypeVar("T")
_PLANS_KEPT = 16


class Desk:
    """Plans on the case as its files now stand. It keeps nothing of any visitor, so no tab disturbs another.

    `progress` says how far the plan under way has come, and `say` is told when one is begun.
    """

    def __init__(
        self,
        path: Path,
        strategy: str | None = None,
        say: Callable[[str], None] = lambda _: None,
        logbook: Path | None = None,
        settle: float = SETTLE_SECONDS,
    ) -> None:
        self.files, self.strategy, self.progress, self._say = CaseFiles(path, settle), strategy, "", say
        if strategy is not None:
            self.case.strategy(strategy)
        self._plans = OrderedDict[tuple[str, str], Plan]()
        self.logbook, self._scratch = Logbook(logbook) if logbook else None, TemporaryDirectory(prefix="sohopy-")
        # With no logbook to keep, the desk still tells what changed since its own last advice.
        self._advice = self.logbook or Logbook(Path(self._scratch.name, "advice.sqlite"))
        require_own(self._advice, self.case)
        # There is one worker, since neither the solver nor NetCDF may be shared by threads.
        self._worker = ThreadPoolExecutor(1)
        self._looking = self.turn(lambda: None)

    @property
    def case(self) -> Case:
        return self.files.case

    @property
    def checksums(self) -> dict[str, str]:
        return {file.name: file.sha256 for file in self.case.inputs}

    @property
    def stamp(self) -> str:
        """It changes with what the files hold, so a file that is mended gives the earlier stamp again."""
        return digest(self.checksums)[:16]

    def turn(self, work: Callable[[], T]) -> Future[T]:
        """Queue some work, which then has the newest case to itself."""

        def follow_and_work() -> T:
            self.files.follow()
            with self.case.wall_clock.in_force():
                return work()

        return self._worker.submit(follow_and_work)

    def close(self) -> None:
        self._worker.shutdown(cancel_futures=True)
        self._scratch.cleanup()

    def look(self) -> None:
        """Have the files looked at. That waits for them to settle, but not for a plan."""
        if self._looking.done():
            self._looking = self.turn(lambda: None)
        wait([self._looking], 0 if self.progress else 2 * SETTLE_SECONDS)

    def plan(self, question: Question) -> Plan:
        """A plan that says what changed also serves where that is not asked."""
        asked = (question, question.model_copy(update={"changes": True}))
        key, with_changes = ((self.stamp, each.model_dump_json()) for each in asked)
        if key not in self._plans:
            known = self._plans.get(with_changes)
            self._plans[key] = replace(known, changes=None) if known else self._new_plan(question)
        self._plans.move_to_end(key)
        while len(self._plans) > _PLANS_KEPT:
            self._plans.popitem(last=False)
        return self._plans[key]

    def _new_plan(self, question: Question) -> Plan:
        def report(done: int, parts: int) -> None:
            self.progress = f"The releases are found. Working out the reasons ({done} of {parts - 1})..."

        strategy = question.strategy or self.strategy
        self.progress = f'Planning with "{strategy}"...' if strategy else "Planning..."
        self._say(self.progress)
        options = question.model_dump(exclude={"strategy"})
        options["changes"] = question.changes and self._advice
        path = self.logbook.path if self.logbook else None
        try:
            plan = sohopy.plan(self.case, strategy=strategy, logbook=path, record=False, progress=report, **options)
        finally:
            self.progress = ""
        try:
            if question.simpler() is None and self._is_new(plan):
                add_entry(self._advice, plan, plan.morning)
        except OSError as error:
            return replace(plan, warnings=(f"This plan could not be recorded: {error.strerror}.", *plan.warnings))
        return plan

    def _is_new(self, plan: Plan) -> bool:
        """Today's plan is recorded once for each state of the files, and never for a day that has been left behind."""
        known = Entry.between(self._advice, plan.date, None)
        inputs = digest(self.checksums)
        return all(each.date == plan.date and (each.inputs, each.strategy) != (inputs, plan.strategy) for each in known)

    def choose(self, plan: Plan, note: str) -> None:
        """Record a plan as the one that is followed. Other plans may draw on that, so they are made anew."""
        assert self.logbook
        add_entry(self.logbook, plan, plan.morning, note)
        self._plans.clear()

    def as_today(self, question: Question) -> Question:
        """An address holds its date, but for today it means today's plan, which also knows the later issues."""
        with suppress(InputError):
            today = moment_of(self.case, self.case.strategy(question.strategy or self.strategy)[1]).date
            if question.date and step_at(self.case, question.date, "date") == today:
                return question.model_copy(update={"date": None})
        return question
