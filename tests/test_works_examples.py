"""The two examples with works, from `check` to the file for FEWS."""

import json
from pathlib import Path
from xml.etree import ElementTree

import pytest

import sohopy


@pytest.mark.parametrize(
    ("example", "words"),
    [
        ("flood-control", ["above 130 hm3 (249 m)", "to south_canal", "Muskingum k = 24h, x = 0.2"]),
        ("pumped-storage", ["from lower to upper; 4.56 MW", "32 to 56 m3/s each"]),
    ],
)
def test_check_says_how_the_works_were_read(example, words, run, tmp_path):
    found = json.loads(run("check", sohopy.write_example(tmp_path, example), "--json")[1])
    works = " ".join(work["read_as"] for work in found["works"])
    assert ([each for each in words if each not in works], found["warnings"]) == ([], [])


def test_fews_gets_the_orders_of_the_machines(tmp_path):
    """At the evening's peak price every unit runs."""
    case = sohopy.load_case(sohopy.write_example(tmp_path, "pumped-storage"))
    sohopy.write_fews(sohopy.plan(case, "2024-05-06T19:00", "mean"), tmp_path / "plan.xml")
    series = ElementTree.parse(tmp_path / "plan.xml").findall("{*}series")
    first = {each.findtext(".//{*}parameterId"): float(each.find("{*}event").get("value")) for each in series}
    assert (first["units"], first["pumped"], first["reserve"] >= 40 - 1e-3) == (4, 0, True)


def test_a_release_is_explained_by_the_limit_that_its_own_water_meets():
    """The west lake makes up the load, and the east one fills the other plant."""
    plan = sohopy.plan(sohopy.load_case(Path(__file__).with_name("acceptance") / "load"), "2024-01-01")
    assert [reason.limit for reason in plan.reasons] == ["max_flow", "load"]


def test_the_flood_example_opens_on_a_flood(tmp_path):
    plan = sohopy.plan(sohopy.load_case(sohopy.write_example(tmp_path, "flood-control")), strategy="mean")
    assert ("town", "flood_flow") in [(each.element, each.limit) for each in plan.violations]
