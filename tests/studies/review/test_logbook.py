"""The logbook: what it keeps, what it survives, and what the next morning takes from it."""

import json
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial

import pandas as pd
import pytest
from machines import unit, with_units
from pytest import approx
from rivers import DAY, one_lake

import sohopy
from sohopy.case.logbook import Logbook
from sohopy.studies.planning.start.entries import add_entry

FIRST, SECOND, THIRD = "2024-01-01", "2024-01-02", "2024-01-03"


@pytest.fixture
def log(tmp_path):
    return tmp_path / "log.sqlite"


def sql(path, query):
    with closing(sqlite3.connect(path)) as book, book:
        return book.execute(query).fetchall()


def dump(path):
    with closing(sqlite3.connect(path)) as book:
        return set(book.iterdump())


def test_an_entry_holds_the_plan_as_it_was_given_and_is_never_changed(tmp_path, log):
    case = one_lake([0, 0, 0], steps=2, town={"flood_flow": 150.0}).load(tmp_path)
    plan = sohopy.plan(case, SECOND, logbook=log)
    [(made, date, orders, state)] = sql(log, "SELECT made, date, orders, state FROM entries")
    assert abs(pd.Timestamp(made) - pd.Timestamp.now("UTC")) < pd.Timedelta("5min") and date.startswith(SECOND)
    assert json.loads(orders)["release"] == approx({"lake": 100}) and json.loads(state)["storage"][0] == 50
    assert json.loads(sql(log, "SELECT summary FROM plans")[0][0])["warnings"] == list(plan.warnings) != []
    assert dict(sql(log, "SELECT name, sha256 FROM inputs")) == plan.summary()["inputs"]
    assert [q95 for (q95,) in sql(log, "SELECT q95 FROM outlook")] == plan.outlook["q95"].tolist()
    assert len(sql(log, "SELECT * FROM chances")) == len(plan.chances)
    before = dump(log)
    sohopy.plan(case, SECOND, fix={"lake": 1}, logbook=log, record=False)
    assert dump(log) == before
    sohopy.plan(case, SECOND, fix={"lake": 1}, logbook=log)
    assert dump(log) > before
    for change in ("DELETE FROM entries", "UPDATE outlook SET mean = 0"):
        with pytest.raises(sqlite3.IntegrityError, match="only added"):
            sql(log, change)


def test_writers_at_once_a_kill_and_a_full_disk_lose_nothing(tmp_path, log, monkeypatch):
    plan = one_lake([0] * 40).plan(tmp_path)
    with ThreadPoolExecutor(6) as writers:
        list(writers.map(lambda n: add_entry(Logbook(log), plan, plan.morning, str(n)), range(12)))
    assert sorted(int(note) for (note,) in sql(log, "SELECT note FROM entries")) == list(range(12))
    before = dump(log)

    # So much is written before the kill that some of it has reached the file itself.
    killed = f"""
import os, pathlib, pandas as pd
from sohopy.case.logbook import Logbook
class Kill:
    __conform__ = lambda *_: os._exit(9)
rows = pd.DataFrame({{"summary": ["x" * 10**7, Kill()]}})
Logbook(pathlib.Path({str(log)!r})).add({{"date": "2024"}}, {{"plans": rows}}, "", {{}})"""
    assert subprocess.run([sys.executable, "-c", killed], check=False).returncode == 9
    assert Logbook(log).select("SELECT count(*) FROM entries") == [(12,)] and dump(log) == before

    def full(*given, connect=sqlite3.connect, **named):
        book = connect(*given, **named)
        book.execute("PRAGMA max_page_count = 1")  # It may not grow.
        return book

    monkeypatch.setattr(sqlite3, "connect", full)
    with pytest.raises(OSError, match="disk is full"):
        add_entry(Logbook(log), plan, plan.morning)
    assert dump(log) == before


def test_a_file_that_is_not_this_cases_logbook_is_refused_and_left_alone(tmp_path, log, run):
    one_lake([0], name="Upper").plan(tmp_path / "upper", logbook=log)
    case = one_lake([0], name="Lower").write(tmp_path)
    newer, foreign = tmp_path / "newer.sqlite", tmp_path / "foreign.sqlite"
    newer.write_bytes(log.read_bytes())
    sql(newer, "PRAGMA user_version = 2")
    sql(foreign, "CREATE TABLE entries (x)")
    for file, message in (
        (log, 'of "Upper"'),
        (newer, "newer format 2"),
        (foreign, "no logbook"),
        (case, "no logbook"),
    ):
        before = file.read_bytes()
        for command in ("plan", "review", "serve"):
            status, _, errors = run(command, case, "--logbook", file)
            assert status == 2 and message in errors
        assert file.read_bytes() == before


def test_silent_gauges_take_the_chosen_orders_and_the_totals_used(tmp_path, log):
    licence = {"sum": {"lake.release_m3s": 1.0}, "max": 1000.0, "over": "year"}
    draft = one_lake([10] * 5, {"initial_storage": "stored"}, steps=4, limits={"licence": licence})
    case = draft.but(observed={"q": [10] * 5, "stored": [50.0, 48.0, None, None, None]}).load(tmp_path)
    sohopy.plan(case, SECOND, used={"licence": 7}, fix={"lake": 30}, logbook=log, note="Work at the weir.")
    sohopy.plan(case, SECOND, logbook=log)  # The advice, renewed later, does not undo the operator's choice.
    third = sohopy.plan(case, THIRD, logbook=log)
    assert third.storages["lake"] == approx(48 + (10 - 30) * DAY) and "logbook" in " ".join(third.warnings)
    assert third.morning.state.used == approx({"licence": 7 + 30 * DAY})
    fourth = sohopy.plan(case, "2024-01-04", logbook=log)
    assert fourth.morning.state.used == approx({"licence": 7 + (30 + third.releases["lake"]) * DAY})


def test_a_storage_given_by_hand_is_carried_on_but_yields_to_a_gauge(tmp_path, log):
    draft = one_lake([0] * 4, steps=3)
    sohopy.plan(draft.load(tmp_path), SECOND, storage={"lake": 80}, logbook=log)
    assert sohopy.plan(draft.load(tmp_path), THIRD, logbook=log).storages["lake"] == approx(80 - 100 * DAY)
    gauged = one_lake([0] * 4, {"initial_storage": "stored"}, steps=3).but(
        observed={"q": [0] * 4, "stored": [50.0] * 4}
    )
    assert sohopy.plan(gauged.load(tmp_path), SECOND, logbook=log).storages["lake"] == 50


def test_units_that_were_started_still_run(tmp_path, log):
    case = with_units([30, 30], [unit(start_cost=500.0)]).load(tmp_path)
    later = partial(sohopy.plan, case, f"{FIRST}T01:00")
    assert sohopy.plan(case, FIRST, logbook=log).units == {"station": (1,)}
    assert later(logbook=log).objective - later().objective == approx(500)


def test_what_changed_is_told_from_what_was_advised_though_the_files_were_written_over(tmp_path, log):
    """The lake lets out only what would take it above its limit, and as late as it can."""
    prices = {FIRST: 1.0, SECOND: 1.01, THIRD: 1.02}

    def morning(inflow, most, stored):
        lake = {"initial_storage": "stored", "max_storage": most, "water_value": 300.0}
        draft = one_lake([inflow] * 3, lake, steps=2, price=prices, penalties={}).but(horizon=2)
        return draft.but(observed={"q": [10] * 3, "stored": [50.0, stored, None]}).load(tmp_path)

    sohopy.plan(morning(10, 50.0, None), FIRST, logbook=log)
    changes = sohopy.plan(morning(30, 50 - 2 * DAY, 50 + 5 * DAY), SECOND, logbook=log, changes=True).changes
    parts = [f"{part}_m3s" for part in ("expected", "sharing", "state", "forecast", "limits", "release")]
    assert changes.releases[parts].iloc[0].tolist() == approx([10, 0, 5, 20, 2, 37], abs=1e-4)
    assert changes.limits == (("lake", "max_storage"),)
