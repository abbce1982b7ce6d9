"""US units, the workbook, --open and the terminal."""

import json
import re
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from awkward import PLANT
from rivers import one_lake

import sohopy
from sohopy.cli.screen import Screen
from sohopy.formats.writers import workbook
from sohopy.report.units import Units, percent

CFS = 35.314667  # in one m3/s
ACRE_FEET = 810.71319  # in one hm3


@pytest.fixture
def case(tmp_path):
    """The turbines take 100 m3/s. Water is worth 100 per hm3 in the lake, and 272.5 in them."""
    return one_lake([10, 10]).write(tmp_path / "case")


def sheets(folder):
    return pd.read_excel(folder / "tables.xlsx", sheet_name=None)


def test_us_units_hold_in_the_terminal_and_its_reasons(run, case):
    _, out, _ = run("plan", case, "--units", "us")
    assert "Release 3,531 cfs from lake." in out
    assert re.search(r"lake +3,531 +0\.123 +40,536", out)
    # One more m3/s through the turbines for a day gains 0.0864 x (272.5 - 100) = 14.904.
    assert "Raising that limit by 1 cfs would gain 0.422 MWh." in out
    assert "m3" not in out


def test_us_units_hold_in_charts_and_workbook_but_not_in_json_or_csv(run, case, tmp_path):
    out = tmp_path / "out"
    assert run("plan", case, "--units", "us", "--out", out, "--excel")[0] == 0
    book = sheets(out)
    assert book["releases"].iloc[0].to_dict() == {
        "reservoir": "lake",
        "storage (acre-feet)": pytest.approx(50 * ACRE_FEET),
        "release (cfs)": pytest.approx(100 * CFS),
        "water value (per acre-foot)": pytest.approx(100 / ACRE_FEET),
    }
    today = book["outlook"].drop_duplicates("quantity").set_index("quantity")["median"]
    assert list(today[["inflow (cfs)", "power (MW)"]]) == pytest.approx([10 * CFS, 98.1])
    summary = json.loads((out / "summary.json").read_text())
    assert summary["releases"] == {"lake": 100}
    assert "cfs" not in json.dumps(summary)
    assert pd.read_csv(out / "releases.csv")["release_m3s"][0] == 100
    curve = sohopy.figures(sohopy.plan(sohopy.load_case(case)), "us")["water_value.lake"].data[0]
    assert [curve.x[-1], curve.y[-1]] == pytest.approx([100 * ACRE_FEET, 100 / ACRE_FEET])


def test_scores_that_are_flows_are_converted_and_no_others(result, tmp_path):
    verification = result("odd_verification")
    sohopy.save(verification, tmp_path, units="us", excel=True)
    book = sheets(tmp_path)
    assert list(book["scores"]["crps (cfs)"]) == pytest.approx(list(verification.scores["crps"] * CFS))
    assert list(book["scores"]["count"]) == list(verification.scores["count"])
    assert "above 1,942 cfs" in set(book["event_scores"]["event"])


def test_unknown_units_are_refused(result):
    with pytest.raises(sohopy.InputError, match='Choose from "metric", "us"'):
        sohopy.figures(result("one_step_plan"), "imperial")


def test_a_small_chance_is_never_shown_as_none():
    assert [percent(share) for share in (0, 0.002, 0.5, 0.998, 1)] == ["0%", "<1%", "50%", ">99%", "100%"]


def test_a_name_is_no_formula_in_the_workbook(result, tmp_path):
    sohopy.save(result("odd_plan"), tmp_path, excel=True)
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "tables.xlsx") for row in sheet for cell in row]
    assert {PLANT, f"{PLANT} max flow (m³/s)", datetime(2024, 1, 1)} <= {cell.value for cell in cells}
    assert "f" not in {cell.data_type for cell in cells}


def test_the_workbook_takes_what_excel_cannot(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 2)
    table = pd.DataFrame({"name": ["bell\x07", "#N/A", "c"], "flow": [float("inf"), float("nan"), 1.5]})
    workbook.write_workbook({"a/b": table}, tmp_path / "book.xlsx")
    rows = {sheet.title: list(sheet.values)[1:] for sheet in openpyxl.load_workbook(tmp_path / "book.xlsx")}
    assert rows == {"a_b": [("bell\ufffd", None), ("#N/A", None)], "a_b1": [("c", 1.5)]}


def test_a_forecast_is_saved_with_its_ensembles_in_the_zone_of_its_case(result, tmp_path):
    made = result("forecast")
    sohopy.save(replace(made, provenance=replace(made.provenance, settings={"time": {"zone": "-05:00"}})), tmp_path)
    back = sohopy.read_forecasts(tmp_path / "forecasts.nc", to_zone="UTC")
    assert back.issue_times[0] == pd.Timestamp("2003-11-17 05:00")
    np.testing.assert_array_equal(back.flows, made.archive.flows)


def test_the_ensembles_are_replaced_with_the_other_results_or_not_at_all(result, tmp_path, monkeypatch):
    made, ensembles = result("forecast"), tmp_path / "forecasts.nc"
    sohopy.save(made, tmp_path)
    earlier, wetter = ensembles.read_bytes(), replace(made, archive=replace(made.archive, flows=made.archive.flows * 2))
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr("sohopy.report.saving.page_html", lambda *_: 1 / 0)
        sohopy.save(wetter, tmp_path)
    assert ensembles.read_bytes() == earlier
    ensembles.write_text("edited")
    with pytest.raises(sohopy.InputError, match=r"forecasts\.nc.*force=True"):
        sohopy.save(wetter, tmp_path)


def test_a_workbook_needs_a_folder(run, case):
    assert run("plan", case, "--excel") == (2, "", "--excel: the workbook needs a folder. Add --out DIR.\n")


@pytest.mark.parametrize("saved", [True, False])
def test_open_shows_the_report(run, case, tmp_path, monkeypatch, saved):
    opened = []
    monkeypatch.setattr("webbrowser.open", lambda address: opened.append(address) or True)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    status, out, _ = run("plan", case, "--open", "--json", *(["--out", tmp_path / "out"] if saved else []))
    [report] = Path(tmp_path).glob("out/report.html" if saved else "sohopy-*/report.html")
    assert (status, opened, json.loads(out)["releases"]) == (0, [report.resolve().as_uri()], {"lake": 100})


def test_without_a_browser_open_says_where_the_report_is(run, case, tmp_path, monkeypatch):
    monkeypatch.setattr("webbrowser.open", lambda address: False)
    status, _, errors = run("plan", case, "--open", "--out", tmp_path / "out")
    assert status == 0
    assert f"Open {tmp_path / 'out' / 'report.html'} yourself." in errors


def test_a_wide_table_goes_on_below_with_every_figure_whole(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    figures = {f"a_long_heading_{n}_m3s": [1_234_500.0 + n] for n in range(12)}
    Screen(Units()).table(pd.DataFrame({"name": ["[red]lake"], **figures}))
    out = capsys.readouterr().out
    assert max(map(len, out.splitlines())) <= 80
    assert re.findall(r"1,234,5\d\d", out) == [f"1,234,5{n:02}" for n in range(12)]
    assert out.count("[red]lake") == 2
