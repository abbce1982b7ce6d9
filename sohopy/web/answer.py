"""The plan that an address asks for, and the plan without that change."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from sohopy.errors import InputError, Problem, SolverError
from sohopy.report.pages.page import Page
from sohopy.report.pages.plan import plan_page
from sohopy.report.pages.what_if import other_date_page, other_strategy_page, what_if_page
from sohopy.report.units import Units
from sohopy.studies.planning.plan import Plan
from sohopy.studies.results import Provenance
from sohopy.web.desk import Desk
from sohopy.web.form import Form
from sohopy.web.question import Question


@dataclass(frozen=True, eq=False)
class Answer:
    """`simpler` is the plan to show `plan` against, if there is one."""

    desk: Desk
    question: Question
    plan: Plan
    simpler: Plan | None
    units: Units

    @staticmethod
    def to(desk: Desk, question: Question, units: Units) -> "Answer":
        """Only a plan with no what-if says what changed since the last issue. That keeps what-ifs quick."""
        question = desk.as_today(question)
        plan = desk.plan(question.model_copy(update={"changes": not question.is_what_if}))
        simpler = _if_possible(desk, question.simpler())
        if not simpler and not question.gives_orders:
            # The case lacks this morning's state, so the plan from the figures given is today's plan.
            plan = desk.plan(question.model_copy(update={"changes": True}))
        return Answer(desk, question, plan, simpler, units)

    @staticmethod
    def as_shown(desk: Desk, address: Mapping[str, str], units: Units) -> "Answer":
        """Find the very plan that a page shows, from the address and the stamp that it gives."""
        if address.get("stamp", desk.stamp) != desk.stamp:
            raise InputError(Problem("", "", "The case's files have changed since that plan was made."))
        units = units.for_case(Provenance.of(desk.case))
        return Answer.to(desk, Form.of(desk.case, units, address).question(), units)

    def page(self) -> Page:
        plan, simpler = self.plan, self.simpler
        if simpler and self.question.is_what_if:
            return what_if_page(simpler, plan, self.units)
        if simpler and simpler.date != plan.date:
            return other_date_page(simpler, plan, self.units)
        if simpler and simpler.strategy != plan.strategy:
            followed = _if_possible(self.desk, Question(date=self.question.date, fix=dict(plan.releases)))
            return other_strategy_page(simpler, plan, followed, self.units)
        return plan_page(plan, self.units)


def nearest_answer(desk: Desk, form: Form) -> tuple[Form, Answer | None]:
    """Answer the form, or else note all its faults and answer a simpler question."""
    while True:
        try:
            answer = Answer.to(desk, form.question(), form.units)
        except (InputError, SolverError) as error:
            # A plan stops at the first kind of fault, so the others show once those entries are left out.
            known = form.errors.keys()
            form = form.refused(error if isinstance(error, InputError) else InputError(Problem("", "", str(error))))
            if form.errors.keys() == known:
                break
        else:
            if not form.errors:
                return form, answer
            break
    simpler: Question | None = desk.as_today(
        Question(date=form.entries.get("date"), strategy=form.entries.get("strategy"))
    )
    while simpler and not _if_possible(desk, simpler):
        simpler = simpler.simpler()
    return form, Answer.to(desk, simpler, form.units) if simpler else None


def _if_possible(desk: Desk, question: Question | None) -> Plan | None:
    """Make a plan to compare with, which need not say what changed."""
    with suppress(InputError, SolverError):
        return desk.plan(question) if question else None
    return None
