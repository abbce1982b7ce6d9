"""The desk's one page: an answer, the form, and what its script needs to tell how a renewed plan differs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

import pandas as pd

from sohopy.case.logbook import Logbook
from sohopy.errors import InputError
from sohopy.report.pages.html import page_content, templates_with
from sohopy.report.pages.page import Page
from sohopy.report.units import Units, cell
from sohopy.sentences import joined
from sohopy.studies.planning.plan import Plan
from sohopy.studies.planning.start.entries import Entry, in_force
from sohopy.studies.results import Provenance
from sohopy.system.words import listed
from sohopy.web.answer import nearest_answer
from sohopy.web.desk import Desk
from sohopy.web.form import Form, for_the_desk


@dataclass(frozen=True)
class Download:
    label: str
    media_type: str


DOWNLOADS = {
    "report.html": Download("Report", "text/html"),
    "tables.xlsx": Download("Workbook", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
    "bids.csv": Download("Bids", "text/csv"),
    "fews.xml": Download("FEWS XML", "application/xml"),
    "fews.nc": Download("FEWS NetCDF", "application/x-netcdf"),
}
_NO_PLAN = Page("No plan yet", "The form says what is missing. Fill it in, or mend the case's files.", "", [], [])
_MOST_FAULTS = 8


def downloads_of(plan: Plan) -> dict[str, Download]:
    return {name: each for name, each in DOWNLOADS.items() if name != "bids.csv" or len(plan.bids)}


def desk_html(desk: Desk, address: Mapping[str, str], units: Units) -> str:
    """Write the page. If its address has a fault, the form says so, and the nearest plan that can be made is shown."""
    units = units.for_case(Provenance.of(desk.case))
    form, answer = nearest_answer(desk, Form.of(desk.case, units, address))
    plan = answer.plan if answer else None
    unchanged = answer.simpler if answer and answer.question.is_what_if and answer.simpler else plan
    asked = form.address(None if form.errors else plan)
    shown = answer.question.model_dump(include={"strategy"}, exclude_none=True) if answer and form.errors else asked
    date = form.value_of(plan.date) if plan else ""
    return _html(
        desk,
        answer.page() if answer else _NO_PLAN,
        plan,
        units,
        {"address": f"?{urlencode(asked)}" if asked else "", "figures": [*_figures(plan, units)] if plan else []},
        groups=form.groups(unchanged, desk.case.strategy(desk.strategy)[0]),
        errors=form.errors,
        newest=address.get("newest", "") if form.errors else "" if asked else date,
        query=urlencode({**shown, "date": date, "stamp": desk.stamp}),
    )


def waiting_html(desk: Desk, units: Units) -> str:
    page = Page("The plan is being made", desk.progress or "Reading the case's files...", "", [], [])
    return _html(desk, page, None, units, {"waiting": True}, groups=[], errors={}, newest="", query="")


def no_download_html(address: Mapping[str, str], error: InputError, units: Units) -> str:
    back = urlencode({name: text for name, text in address.items() if name != "stamp"})
    return templates_with("sohopy.web").get_template("no_download.html").render(why=_text(error, units), back=back)


def fault_text(desk: Desk, units: Units) -> str:
    return _text(desk.files.fault, units) if desk.files.fault else ""


def _text(error: InputError, units: Units) -> str:
    return units.sentence(for_the_desk(joined(map(str, error.problems[:_MOST_FAULTS]), "\n")))


def _html(desk: Desk, page: Page, plan: Plan | None, units: Units, basis: dict[str, Any], **form: object) -> str:
    source, warnings = (plan.provenance, plan.warnings) if plan else (Provenance.of(desk.case), ())
    template = templates_with("sohopy.web").get_template("desk.html")
    return template.render(
        page_content(page, source, map(for_the_desk, warnings), units),
        basis={"stamp": desk.stamp, "files": desk.checksums, "waiting": False, **basis},
        fault=fault_text(desk, units),
        has_logbook=desk.logbook is not None,
        chosen=_chosen(desk.logbook, plan, units) if desk.logbook and plan else "",
        downloads=downloads_of(plan) if plan else {},
        reworded=lambda texts: units.sentence(for_the_desk(joined(texts))),
        **form,
    )


def _chosen(logbook: Logbook, plan: Plan, units: Units) -> str:
    """Say what an operator last chose for the plan's step, if any did."""
    for entry in in_force(Entry.between(logbook, plan.date, plan.date)):
        if entry.note is not None:
            flows = [
                f"{units.amount(flow, 'm3s')} from {units.name(lake)}" for lake, flow in entry.orders["release"].items()
            ]
            when = f"{pd.Timestamp(entry.made):%Y-%m-%d %H:%M} UTC"
            return f"Recorded as chosen at {when}: {listed(flows) or 'no release'}. {entry.note}"
    return ""


def _figures(plan: Plan, units: Units) -> Iterator[tuple[str, str]]:
    """Name the figures that a renewal tells of if they move, the weightiest first."""
    yield "The plan's date", cell(plan.date)
    for lake, release in plan.releases.items():
        yield f"The release from {units.name(lake)}", units.amount(release, "m3s")
    yield "The forecast's issue", cell(plan.issue_time)
    inflows = plan.outlook[plan.outlook["quantity"] == "inflow_m3s"].groupby("element", sort=False)
    for element, mean in inflows["mean"].mean().items():
        yield (
            f"The mean inflow forecast at {units.name(str(element))} from {cell(plan.date)}",
            units.amount(mean, "m3s"),
        )
    for lake, storage in plan.storages.items():
        yield f"The storage of {units.name(lake)}", units.amount(storage, "hm3")
