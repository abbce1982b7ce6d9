"""The review of ten years of daily entries on Gatineau, once their departures are priced."""

import sqlite3
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pandas as pd

import sohopy
from benchmarks.measure import Figure, best_of_each
from benchmarks.rivers import CASE
from sohopy.case.logbook import Logbook
from sohopy.studies.planning.start.entries import add_entry

_DAYS = pd.date_range("2003-01-01", "2012-12-31")


def ten_years(path: Path) -> sohopy.Case:
    """One plan is recorded for every day. Each lake is said to have released its inflow, which is a departure."""
    case = sohopy.load_case(CASE.with_name("ten-years.toml"), check_seasons=False)
    case = case.with_options({f"reservoirs.{lake}.recorded_release": lake for lake in case.river.reservoirs})
    plan, book = sohopy.plan(case, "2003-10-25"), Logbook(path)
    for number, day in enumerate(_DAYS, 1):
        outlook, chances = (each.assign(time=each["time"] + (day - plan.date)) for each in (plan.outlook, plan.chances))
        morning = replace(plan.morning, known_at=day, ensemble=replace(plan.morning.ensemble, start=day))
        add_entry(book, replace(plan, outlook=outlook, chances=chances), morning)
        for lake in case.river.reservoirs:
            book.add_cost((number, lake, round(case.observed.table.loc[day, lake], 6), 0.0, None))
    return case


def figures() -> list[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        case = ten_years(path := Path(folder, "log.sqlite"))

        def read() -> None:
            with closing(sqlite3.connect(path)) as book:
                pd.read_sql("SELECT * FROM outlook", book)

        review, bare = best_of_each(lambda: sohopy.review(case, path).summary(), read, repeats=2)
        detail = f"{review:.1f} s, {bare:.1f} s, {path.stat().st_size / 1e6:.0f} MB"
    return [Figure("A review of 3,653 plans, times a bare read of their outlooks", review / bare, None, False, detail)]
