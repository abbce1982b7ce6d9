"""The desk's one page: the plan that its address asks for, beside the plan without that change."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from urllib.parse import urlencode

from sohopy.errors import InputError, Problem, SolverError
from sohopy.report.pages.html import page_content, templates_with
from sohopy.report.pages.page import Page
from sohopy.report.pages.plan import plan_page
from sohopy.report.pages.what_if import other_date_page, other_strategy_page, what_if_page
from sohopy.report.units import Units
from sohopy.sentences import joined
from sohopy.studies.planning.plan import Plan
from sohopy.studies.results import Provenance
from sohopy.web.desk import Edition, Reading
from sohopy.web.form import Form, for_the_desk
from sohopy.web.question import Question


@dataclass(frozen=True)
class Download:
    label: str
    media_type: str


DOWNLOADS = {
    "report.html": Download("Report", "text/html"),
    "tables.xlsx": Download("Workbook", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
    "fews.xml": Download("FEWS XML", "application/xml"),
    "fews.nc": Download("FEWS NetCDF", "application/x-netcdf"),
}
_NO_PLAN = Page("No plan yet", "The form says what is missing. Fill it in, or mend the case's files.", "", [], [])


def chosen_plan(reading: Reading, address: Mapping[str, str], units: Units) -> Plan:
    return _plan(reading.edition, Form.of(reading.edition.case, units, address).question())


def desk_html(reading: Reading, address: Mapping[str, str], units: Units) -> str:
    """Write the page. If its address has a fault, the form says so, and the nearest plan that can be made is shown."""
    edition = reading.edition
    source = Provenance.of(edition.case)
    units = units.for_case(source)
    form, question = _answerable(edition, Form.of(edition.case, units, address))
    plan = _plan(edition, question) if question else None
    simpler = _plan_if_possible(edition, question.simpler()) if question else None
    if question and not simpler and not question.gives_orders:
        # The case lacks this morning's state, so the plan from the figures given is today's plan.
        plan = edition.plan(question.model_copy(update={"changes": True}))
    page = _page(edition, question, plan, simpler, units) if question and plan else _NO_PLAN
    warnings = map(for_the_desk, plan.warnings if plan else ())
    unchanged = simpler if question and question.is_what_if and simpler else plan
    fallback = question.model_dump(include={"date", "strategy"}, exclude_none=True) if question else {}
    shown = fallback if form.errors else form.entries
    content = page_content(page, plan.provenance if plan else source, warnings, units)
    return (
        templates_with("sohopy.web")
        .get_template("desk.html")
        .render(
            content,
            groups=form.groups(unchanged, _usual_strategy(edition)),
            errors=form.errors,
            reworded=lambda texts: units.sentence(for_the_desk(joined(texts))),
            downloads=DOWNLOADS if plan else {},
            query=urlencode({**shown, "stamp": reading.stamp}),
            reading=reading,
        )
    )


def _usual_strategy(edition: Edition) -> str | None:
    return edition.strategy or next(iter(edition.case.strategies), None)


def _answerable(edition: Edition, form: Form) -> tuple[Form, Question | None]:
    """Find the form's question, or else note its faults and fall back on a simpler one."""
    try:
        question = form.question()
        _plan(edition, question)
    except InputError as error:
        form = form.refused(error)
    except SolverError as error:
        form = form.refused(InputError(Problem("", "", str(error))))
    else:
        return form, question
    simpler: Question | None = Question(date=form.entries.get("date"), strategy=form.entries.get("strategy"))
    while simpler and not _plan_if_possible(edition, simpler):
        simpler = simpler.simpler()
    return form, simpler


def _plan(edition: Edition, question: Question) -> Plan:
    """Only a plan with no what-if says what changed since the last issue. That keeps what-ifs quick."""
    return edition.plan(question.model_copy(update={"changes": not question.is_what_if}))


def _plan_if_possible(edition: Edition, question: Question | None) -> Plan | None:
    """Make a plan to compare with, which need not say what changed."""
    with suppress(InputError, SolverError):
        return edition.plan(question) if question else None
    return None


def _page(edition: Edition, question: Question, plan: Plan, simpler: Plan | None, units: Units) -> Page:
    if simpler and question.is_what_if:
        return what_if_page(simpler, plan, units)
    if simpler and simpler.date != plan.date:
        return other_date_page(simpler, plan, units)
    if simpler and simpler.strategy != plan.strategy:
        followed = _plan_if_possible(edition, Question(date=question.date, fix=dict(plan.releases)))
        return other_strategy_page(simpler, plan, followed, units)
    return plan_page(plan, units)
