"""The commands as a user runs them."""

import json
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from rivers import DAY, one_lake

import sohopy


def test_help_imports_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "sohopy", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported and "simulate" in done.stdout
    assert not imported & {"pandas", "pyomo", "numpy"}


@pytest.mark.parametrize("command", ["check", "plan", "simulate"])
def test_the_starter_case_runs_as_written(command, run, tmp_path):
    assert run("init", tmp_path / "river")[0] == 0
    status, output, _ = run(command, tmp_path / "river" / "case.toml", "--json")
    past = [json.loads(output)["notice"]] if command == "plan" else []
    assert (status, json.loads(output)["warnings"], json.loads(output)["synthetic"]) == (0, past, True)
    status, output, _ = run(command, tmp_path / "river" / "case.toml")
    assert status == 0 and "synthetic" in output


def test_init_keeps_an_edited_case_unless_forced(run, tmp_path):
    case = tmp_path / "river" / "case.toml"
    run("init", case.parent)
    case.write_text("# mine")
    status, _, errors = run("init", case.parent)
    assert (status, case.read_text()) == (2, "# mine") and "--force" in errors
    assert run("init", case.parent, "--force")[0] == 0 and "format = 1" in case.read_text()


def test_out_saves_what_json_prints(run, tmp_path):
    case = one_lake([0, 0]).write(tmp_path / "case")
    _, output, _ = run(
        "plan", case, "--storage", "lake=60", "--fix", "lake=1000 cfs", "--json", "--out", tmp_path / "out"
    )
    summary = json.loads(output)
    assert summary == json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["start"] == {"lake": {"storage_hm3": 60, "level_m": None, "source": "given"}}
    assert summary["releases"] == {"lake": pytest.approx(28.316846592)}


def test_a_name_that_looks_like_markup_stays_text(run, tmp_path):
    assert "[bold]mine[/]" in run("plan", one_lake([0], name="[bold]mine[/]").write(tmp_path))[1]


def test_a_plan_goes_to_fews_with_flows_stamped_at_the_end_of_their_step(run, tmp_path):
    """Water is worth less than its energy, so the lake gives the turbines' 100 m3/s on both days."""
    assert run("plan", one_lake([0, 0]).write(tmp_path), "--fews", tmp_path / "plan.xml")[0] == 0
    events = {
        (series.findtext(".//{*}locationId"), series.findtext(".//{*}parameterId")): {
            event.get("date"): float(event.get("value")) for event in series.findall("{*}event[@flag='0']")
        }
        for series in ElementTree.parse(tmp_path / "plan.xml").findall("{*}series")
    }
    assert events["lake", "release"] == pytest.approx({"2024-01-02": 100, "2024-01-03": 100})
    storages = {"2024-01-01": 50, "2024-01-02": 50 - 100 * DAY, "2024-01-03": 50 - 200 * DAY}
    assert events["lake", "storage"] == pytest.approx(storages)


def test_check_warns_of_forecasts_in_another_unit(run, tmp_path):
    case = one_lake([353.1, 706.3, 353.1, 353.1]).but(observed={"q": [10, 20, 10, 10]}).write(tmp_path)
    status, _, errors = run("check", case)
    assert status == 0 and "35 times larger" in errors and "cfs and m3/s" in errors


def test_ctrl_c_ends_with_status_1_and_no_traceback(run, tmp_path, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(sohopy, "plan", interrupt, raising=False)
    assert run("plan", one_lake([0]).write(tmp_path)) == (1, "", "Interrupted. Earlier results are as they were.\n")


@pytest.mark.parametrize(
    "words",
    ["plan --fix lake=90", "plan --storage lake=9", "plan --level lake=9", "alert --severe 90", "verify --low 90"],
)
def test_a_bare_number_under_us_units_is_refused(words, run, tmp_path):
    command, *option = words.split()
    status, _, errors = run(command, one_lake([0]).write(tmp_path), *option, "--units", "us")
    assert status == 2 and errors.startswith(" ".join(option)) and "needs its unit" in errors


@pytest.mark.parametrize(
    ("typed", "units", "flow"),
    [("1,000cfs", "us", 28.316846592), ("0", "us", 0), ("90 m³/s", "us", 90), ("1,090.5", "metric", 1090.5)],
)
def test_a_figure_is_read_as_people_type_it(typed, units, flow, run, tmp_path):
    _, output, _ = run("plan", one_lake([2000]).write(tmp_path), "--fix", f"lake={typed}", "--units", units, "--json")
    assert json.loads(output)["releases"]["lake"] == pytest.approx(flow)


@pytest.mark.parametrize("typed", ["12,5", "0,125", "1,2345", "86 138", "5%", "1e999", "5 feet"])
def test_a_figure_that_could_be_misread_is_refused(typed, run, tmp_path):
    assert run("plan", one_lake([0]).write(tmp_path), "--fix", f"lake={typed}")[0] == 2


@pytest.mark.parametrize("command", ["plan", "simulate"])
def test_a_forecast_in_the_wrong_unit_is_warned_of_every_day(command, run, tmp_path):
    case = one_lake([35] * 8, steps=6).but(observed={"q": [1] * 8}).write(tmp_path)
    assert "about 35 times larger than the observations" in run(command, case)[2]


def test_check_shows_the_issues_of_one_forecast_as_one_row(run, tmp_path):
    case = one_lake([5] * 4, steps=3).write(tmp_path)
    header, *rows = (tmp_path / "forecasts.csv").read_text().splitlines()
    for day in ("2024-01-01", "2024-01-02", "2024-01-03"):
        (tmp_path / f"issue_{day}.csv").write_text("\n".join([header, *(row for row in rows if row.startswith(day))]))
    case.write_text(case.read_text().replace("forecasts.csv", "issue_*.csv"))
    assert "issue_2024-01-03.csv and 2 more like it" in run("check", case)[1]


def test_verify_gives_a_verdict_of_one_screen_and_names_a_forecast_once(run, tmp_path):
    """Against flows of 10, the members 8 and 16 have a CRPS of (2 + 6) / 2 - 8 / 4 = 2, and the second alone of 6."""
    strategies = {"tree": {"forecast": "ens", "tree": "multi-stage"}, "wet": {"forecast": "ens", "members": "2"}}
    draft = one_lake({"1": [8] * 3, "2": [16] * 3}, strategies=strategies).but(observed={"q": [10] * 3})
    status, output, _ = run("verify", draft.write(tmp_path))
    assert status == 0 and len(output.splitlines()) <= 24
    assert "has the lowest mean CRPS, 2.00 m3/s" in output and "uses the same forecast as" in output
    assert [line.split()[1] for line in output.splitlines() if line.startswith(("ens ", "tree ", "wet "))] == [
        "2.00",
        "6.00",
    ]


def test_with_us_units_an_error_gives_feet_beside_the_metres(run, tmp_path):
    case = one_lake([0], {"level_curve": [[0, 30.48], [100, 60.96]]}).write(tmp_path)
    status, _, errors = run("plan", case, "--level", "lake=500 feet", "--units", "us")
    assert status == 2 and "152.4 m (500 feet)" in errors and "30.48 m (100 feet) to 60.96 m (200 feet)" in errors
    assert "feet" not in run("plan", case, "--level", "lake=500 feet")[2]


def test_a_comparison_shows_a_shortage_only_if_there_is_one(run, tmp_path):
    for storage, shown in ((0.0, True), (50.0, False)):
        case = one_lake([0], {"initial_storage": storage}, town={"min_flow": 10.0}).write(tmp_path / str(shown))
        assert ("Overflow and shortage" in run("compare", case, "--strategy", "perfect")[1]) == shown
