import gc
import json
import pickle
import subprocess
import sys
import tomllib
import weakref
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

import sohopy
from sohopy import InputError, build_case
from sohopy.series import Ensemble

STARTER = Path(__file__).parents[2] / "cases" / "starter"
DAYS = pd.date_range("2024-03-01", periods=3)


@pytest.fixture(scope="module")
def from_files():
    return sohopy.load_case(STARTER)


def starter(**changes):
    settings = tomllib.loads((STARTER / "case.toml").read_text(encoding="utf-8"))
    observed = pd.read_csv(STARTER / "observed.csv", index_col=0, parse_dates=True, comment="#")
    forecasts = {"ensemble": pd.read_csv(STARTER / "forecasts.csv", comment="#")}
    return settings | {"observed": observed, "forecasts": forecasts} | changes


def gauge(**tables):
    return build_case({"time": {"step": "1d"}, "points": {"town": {"inflow": "gauge"}}, **tables})


def dataset(lead=(0, 1), **attributes):
    labels = {"issue_time": DAYS[:1], "lead": pd.to_timedelta(lead, "D"), "member": [1, 2], "site": ["gauge"]}
    flows = np.arange(1.0, 2 * len(lead) + 1).reshape(1, -1, 2, 1)
    return xr.Dataset({"flow": (list(labels), flows, attributes)}, labels)


def assert_same(found, expected):
    for name in ("issue_times", "origins", "members", "sites", "groups", "flows", "synthetic"):
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name), name)
    assert found.weights == approx(expected.weights)


def test_tables_give_the_plan_that_their_files_give_and_touch_no_file(from_files, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for settings in (starter(), starter(forecasts={"ensemble": from_files.forecasts["ensemble"].to_xarray()})):
        ours, theirs = (sohopy.plan(case, "2024-03-10") for case in (build_case(settings), from_files))
        assert (ours.objective, ours.releases) == (theirs.objective, theirs.releases)
    assert list(tmp_path.iterdir()) == []


def test_python_values_serve_and_the_result_is_saved(tmp_path):
    settings = starter(time={"step": "1d", "horizon": np.int64(3), "seasons": [(DAYS[0], DAYS.to_numpy()[2])]})
    settings["reservoirs"]["lake"] |= {"capacity": np.float32(120), "max_release": None}
    result = sohopy.compare(build_case(settings).with_options({"price": 2}), "ensemble", jobs=1)
    summary = json.loads(sohopy.save(result, tmp_path).with_name("summary.json").read_text(encoding="utf-8"))
    assert list(summary["inputs"]) == ["observed[1] (in memory)", "forecasts.ensemble (in memory)"]
    assert len(result.strategies["ensemble"].steps) == 3


@pytest.mark.parametrize(
    "data",
    [
        pd.Series([1.0, 2, 3], DAYS, name="gauge"),
        pd.DataFrame({"gauge": [1, 2, 3]}, DAYS.to_period()),
        pd.DataFrame({"gauge": [3, 2, 1]}, DAYS.date[::-1]),
        pd.DataFrame({"date": DAYS, "gauge": pd.array([1, 2, 3])}, index=[7, 8, 9]),
        pd.DataFrame({"time": DAYS, "site": "gauge", "flow": [1, 2, 3]}).set_index(["site", "time"]),
        {"data": pd.Series([1000, 2000, 3000], DAYS), "site": "gauge", "unit": "l/s"},
        {"data": pd.Series([1, 2, 3], DAYS + pd.Timedelta(days=1), name="gauge"), "stamp": "end"},
        pd.Series(np.repeat([1, 2, 3], 4), pd.date_range(DAYS[0], periods=12, freq="6h"), name="gauge"),
        {"data": xr.DataArray([1, 2, 3], {"time": DAYS}, name="gauge", attrs={"units": "m3/s"}), "stamp": "start"},
    ],
)
def test_records_are_converted_and_aligned(data):
    record = gauge(observed=data).observed.table["gauge"]
    assert (list(record.index), list(record)) == (list(DAYS), approx([1, 2, 3]))


def test_times_with_a_zone_go_to_the_clock_of_the_case(tmp_path):
    clock = {"step": "1h", "zone": "Asia/Tokyo"}
    flows = pd.Series([1, 2, 3], pd.date_range(DAYS[0], periods=3, freq="h", tz="UTC"), name="gauge")
    assert gauge(time=clock, observed=flows).observed.table.index[0] == pd.Timestamp("2024-03-01 09:00")
    archive = gauge(time={"step": "1d"}, forecasts={"ens": dataset()}).forecasts["ens"]
    sohopy.write_forecasts(archive, tmp_path / "zoned.nc", zone="UTC")
    opened = xr.load_dataset(tmp_path / "zoned.nc", decode_timedelta=True)
    clock = {"step": "1d", "zone": "Asia/Tokyo", "seasons": [["2024-03-01T09:00:00"] * 2]}
    ours, theirs = (
        gauge(time=clock, forecasts={"ens": each}).forecasts["ens"] for each in (opened, tmp_path / "zoned.nc")
    )
    assert ours.issue_times[0] == pd.Timestamp("2024-03-01 09:00")
    assert_same(ours, theirs)


def test_a_dataset_and_its_table_keep_their_unit_and_leads():
    flows = dataset(lead=(1, 2), units="l/s")
    for data in (flows, flows["flow"].transpose(), {"data": flows.to_dataframe(), "unit": "l/s"}):
        archive = gauge(forecasts={"ens": data}).forecasts["ens"]
        assert archive.members == ("1", "2")
        assert archive.flows.ravel() == approx([np.nan, np.nan, 0.001, 0.002, 0.003, 0.004], nan_ok=True)


@pytest.mark.parametrize("hours", [0, 6])
def test_an_archive_goes_to_xarray_and_back(from_files, hours, tmp_path):
    archive = from_files.forecasts["ensemble"]
    members, issues = len(archive.members), len(archive.issue_times)
    archive = replace(
        archive,
        issue_times=archive.issue_times + pd.to_timedelta(hours * (np.arange(issues) % 2), "h"),
        weights=np.random.default_rng(0).dirichlet(np.ones(members), issues),
        groups=("a", *["b"] * (members - 1)),
    )
    labelled = archive.to_xarray()
    assert labelled["valid_time"][1, 2] == archive.origins[1] + pd.Timedelta(days=2)
    labelled.to_netcdf(tmp_path / "saved.nc")
    for data in (labelled, tmp_path / "saved.nc"):
        assert_same(
            build_case(starter(forecasts={"ensemble": data}), check_seasons=False).forecasts["ensemble"], archive
        )
    labelled["flow"][:] = 0
    assert archive.flows.any()


def test_an_ensemble_goes_to_xarray_and_back():
    flows = np.array([[[1.0], [2]], [[3], [4]]])
    ensemble = Ensemble(DAYS[0], DAYS[1], pd.Timedelta(days=1), ("gauge",), ("a", "b"), flows, np.array([0.25, 0.75]))
    labelled = ensemble.to_xarray()
    assert labelled["flow"].weighted(labelled["weight"]).mean("member").sel(time=DAYS[2]).item() == 3.5
    archive = gauge(forecasts={"ens": labelled}).forecasts["ens"]
    assert (archive.flows[0, 1:, :, 0].tolist(), archive.weights.tolist()) == ([[1, 3], [2, 4]], [[0.25, 0.75]])


def test_the_case_keeps_its_own_copy_and_hashes_the_data():
    flows = pd.DataFrame({"gauge": [1.0, 2, 3]}, DAYS)
    first, again = gauge(observed=flows), gauge(observed=flows.copy())
    flows.iloc[0, 0] = 9
    assert first.observed.table["gauge"].iloc[0] == 1
    assert first.inputs[0].sha256 == again.inputs[0].sha256 != gauge(observed=flows).inputs[0].sha256


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"observed": pd.Series([1, 2], DAYS[[0, 0]], name="gauge")},
            r"observed\[1\] \(in memory\), line 2.*two values",
        ),
        ({"observed": pd.Series([1, "high", 3], DAYS, name="gauge")}, '"high" under "gauge" is not a number'),
        ({"observed": pd.Series([1, 2, 3], DAYS, name="gage")}, 'settings, points.town.inflow.*Did you mean "gage"'),
        ({"observed": pd.DataFrame()}, "no rows"),
        ({"observed": pd.DataFrame({("gauge", "a"): 1}, DAYS)}, "several levels"),
        ({"observed": np.ones(3)}, "a ndarray cannot be read"),
        ({"observed": {"data": pd.DataFrame(), "file": "a.csv"}}, "both `data` and `file`"),
        ({"observed": {"data": pd.DataFrame(), "unti": "cfs"}}, 'Did you mean "unit"'),
        ({"price": pd.Series([1, 2, 3], DAYS)}, 'price.*Put them in "observed"'),
        ({"forecasts": dataset()}, "needs a name"),
        ({"forecasts": {"ens": dataset().assign_coords(lead=[0, 1])}}, "is not a unit of time"),
        ({"forecasts": {"ens": dataset().assign_coords(weight=("member", [1, -1]))}}, "a weight is negative"),
        ({"forecasts": {"ens": dataset(units="furlongs")}}, "furlongs"),
        ({"forecasts": {"ens": dataset().isel(member=[])}}, "empty"),
    ],
)
def test_faults_are_found_as_in_files(tables, message):
    with pytest.raises(InputError, match=message):
        gauge(**tables)


def test_xarray_is_not_imported_until_it_is_asked_for():
    script = (
        f"import sys, sohopy; sohopy.build_case; sohopy.load_case({str(STARTER)!r}); sys.exit('xarray' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_a_case_that_was_planned_can_be_pickled_and_is_freed_with_its_fits(tmp_path):
    case = sohopy.load_case(sohopy.write_example(tmp_path))
    releases = sohopy.plan(case).releases
    assert sohopy.plan(pickle.loads(pickle.dumps(case))).releases == releases
    alive = weakref.ref(case)
    del case
    gc.collect()
    assert alive() is None
