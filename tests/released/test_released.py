"""The examples in each release's manual still run, and the files that it wrote still open."""

import json
import shutil
import sys

import pandas as pd
import pytest
from released.record import FORMATS, HERE, SAVED_COMPARISON
from test_docs import PAGES, run_examples, script_of

import sohopy
from sohopy.formats.writers.runs import RunStore

RELEASES = sorted(HERE.glob("[0-9]*"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def pages_since_changed():
    """A page is left out if a later manual still has all its examples, since they run there."""
    later = [set(script_of(page.read_text(encoding="utf-8"))) for page in PAGES]
    for page in sorted(HERE.glob("*/manual/*.md"), reverse=True):
        examples = set(script_of(page.read_text(encoding="utf-8")))
        if not any(examples <= others for others in later):
            later.append(examples)
            yield page


@pytest.mark.skipif(sys.platform == "win32", reason="the examples are written for a POSIX shell")
@pytest.mark.parametrize("page", [*pages_since_changed()], ids=lambda page: f"{page.parts[-3]}-{page.name}")
def test_a_released_manuals_examples_run(page, tmp_path):
    run_examples(page, tmp_path)


@pytest.mark.parametrize(
    "file",
    [file for file in sorted(HERE.glob("*/*.toml")) if file.stem != "water-values"],
    ids=lambda file: f"{file.parent.name}-{file.stem}",
)
def test_a_released_case_file_loads(file, tmp_path):
    path = shutil.copyfile(file, sohopy.write_example(tmp_path, "starter" if file.stem == "works" else file.stem))
    assert sohopy.load_case(path).river.reservoirs


@each_release
@pytest.mark.parametrize("name", FORMATS)
def test_released_series_open_whole(release, name):
    """They are the starter's first issue, and its first five days of inflow."""
    archive = sohopy.read_forecasts(release / f"forecasts-{name}")
    assert (archive.issue_times[0], archive.flows.shape) == (pd.Timestamp("2024-03-01"), (1, 7, 10, 1))
    assert archive.flows.sum() == pytest.approx(3708.4)
    inflow = sohopy.read_observations(release / f"observed-{name}").table["lake_inflow"]
    assert (inflow.index[0], len(inflow), inflow.sum()) == (pd.Timestamp("2024-03-01"), 5, pytest.approx(240.1))


@each_release
@pytest.mark.parametrize("name", ["plan.xml", "plan.nc"])
def test_a_released_plan_for_fews_opens(release, name):
    archive = sohopy.read_forecasts(release / name, series=["lake.release"])
    assert (archive.issue_times[0], archive.flows[0, 0, 0, 0]) == (pd.Timestamp("2024-03-10"), pytest.approx(50))


@each_release
def test_released_water_values_serve_in_a_case(release, tmp_path):
    path = sohopy.write_example(tmp_path)
    lines = (release / "starter.toml").read_text(encoding="utf-8").splitlines(keepends=True)
    kept = "".join(line for line in lines if not line.startswith("water_value"))
    path.write_text(kept + (release / "water-values.toml").read_text(encoding="utf-8"), encoding="utf-8")
    assert sohopy.plan(sohopy.load_case(path), "2024-03-10", "ensemble").releases == pytest.approx({"lake": 50})


@each_release
def test_a_released_results_folder_opens_and_is_written_over_without_force(release, run, tmp_path, monkeypatch):
    """Its saved runs stay, but are made again, since they rest on other code."""
    monkeypatch.chdir(tmp_path)
    shutil.copyfile(release / "starter.toml", sohopy.write_example("starter"))
    folder = shutil.copytree(release / "comparison", tmp_path / "results")
    keys = [file.name.removesuffix(".json.gz") for file in (folder / "runs").iterdir()]
    status, printed, _ = run(*SAVED_COMPARISON.split(), "--json")
    assert status == 0 and json.loads((folder / "summary.json").read_text(encoding="utf-8")) == json.loads(printed)
    assert keys and all(RunStore(folder).load(key) is not None for key in keys)


@pytest.mark.parametrize("file", sorted(HERE.glob("*/logbook.db")), ids=lambda file: file.parent.name)
def test_a_released_logbook_is_reviewed_and_added_to(file, tmp_path):
    """Its one plan fixed the starter's release of 10 March at 20 m3/s."""
    book = shutil.copyfile(file, tmp_path / "logbook.db")
    case = sohopy.load_case(shutil.copyfile(file.parent / "starter.toml", sohopy.write_example(tmp_path / "river")))
    sohopy.plan(case, "2024-03-11", "ensemble", logbook=book)
    assert sohopy.review(case, book).releases["advised_m3s"].tolist() == pytest.approx([20, 50])
