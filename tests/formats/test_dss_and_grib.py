"""The formats that need an extra. Their files are made and checked with their makers' own libraries."""

import sys
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from sohopy import read_forecasts, read_observations, write_forecasts, write_observations

CFS, ACRE_FOOT = 0.3048**3, 43_560 * 0.3048**3 / 1e6
T = pd.Timestamp


@pytest.fixture
def hecdss():
    library = pytest.importorskip("hecdss")
    library.HecDss.set_global_debug_level(0)
    return library


@pytest.fixture
def database(hecdss, tmp_path):
    def database(*records):
        """Each record's first value is stamped 1 March 2024 at 24:00."""
        with hecdss.HecDss(str(tmp_path / "in.dss")) as file:
            for path, unit, kind, values in records:
                times = [datetime(2024, 3, 2) + timedelta(day) for day in range(len(values))]
                file.put(hecdss.RegularTimeSeries.create(values, times, units=unit, data_type=kind, path=path))
        return tmp_path / "in.dss"

    return database


def test_each_type_of_dss_record_covers_its_own_time(database, capfd):
    path = database(
        ("/R/PINE/FLOW-IN//1Day/OBS/", "CFS", "PER-AVER", [100.0, -3.4028234663852886e38, 300.0]),
        ("/R/PINE/STOR//1Day/OBS/", "AC-FT", "INST-VAL", [5000.0, 6000.0]),
        ("/R/OAK/VOLUME//1Day/OBS/", "M3", "PER-CUM", [864_000.0, 0.0]),
        ("/R/ELM/TEMP//1Day/OBS/", "DEG F", "INST-VAL", [50.0, 51.0]),
    )
    before, table = path.read_bytes(), read_observations(path).table
    assert table["PINE.FLOW-IN"].tolist() == approx([100 * CFS, np.nan, 300 * CFS], nan_ok=True)
    assert (table.loc["2024-03-02", "PINE.STOR"], table.loc["2024-03-01", "OAK"]) == approx((5000 * ACRE_FOOT, 10))
    assert read_observations(path, rename={"/R/PINE/STOR//1Day/OBS/": "lake"}, series="lake").units == {"lake": "hm3"}
    assert (path.read_bytes(), capfd.readouterr().out) == (before, "")


@pytest.mark.parametrize(("tag", "issue"), [("", "2024-03-01"), ("T:20240229-1200|", "2024-02-29 12:00")])
def test_a_collection_is_an_ensemble(database, tag, issue):
    path = database(*((f"/R/PINE/FLOW//1Day/C:00{n}|{tag}ESP/", "CMS", "PER-AVER", [n, 1.0]) for n in (1991, 1992)))
    archive = read_forecasts(path)
    assert (archive.sites, archive.members, list(archive.issue_times)) == (("PINE",), ("1991", "1992"), [T(issue)])
    assert archive.flows[0, -2, :, 0].tolist() == [1991, 1992]


def test_forecasts_are_written_as_collections(hecdss, save, tmp_path):
    rows = (
        f"2024-03-0{i},2024-03-0{i + d},Rivière,{m},{i}{d}\n" for i in (1, 2) for d in (0, 1) for m in ("dry", "wet")
    )
    archive = read_forecasts(save("issue_time,valid_time,site,member,flow\n" + "".join(rows)))
    assert "numbered from 1" in write_forecasts(archive, tmp_path / "out.dss", zone="America/Toronto")[0]
    with hecdss.HecDss(str(tmp_path / "out.dss")) as file:
        record = file.get("//RIVIERE/FLOW//1Day/C:000002|T:20240302-0000|SOHOPY/")
    assert (record.values.tolist(), record.units, record.data_type) == ([20, 21], "CMS", "PER-AVER")
    assert record.times[0] == T("2024-03-03T00:00-05:00")
    back = read_forecasts(tmp_path / "out.dss", to_zone="America/Toronto")
    assert (list(back.issue_times), back.flows.tolist()) == (list(archive.issue_times), archive.flows.tolist())


@pytest.mark.parametrize("zone", [None, "America/St_Johns"])
def test_a_record_comes_back_from_dss(hecdss, save, tmp_path, zone):
    record = read_observations(save("time,Q,V (hm3),P (1/MWh)\n2024-03-01,1,2,3\n2024-03-02,,5,6\n2024-03-03,7,8,9\n"))
    write_observations(record, tmp_path / "out.dss", zone=zone)
    back = read_observations(tmp_path / "out.dss", to_zone=zone)
    assert back.units == record.units
    pd.testing.assert_frame_equal(back.table[list(record.names)], record.table)


def test_dss_files_that_cannot_be_read(database, save, refusal, monkeypatch):
    whole = database(("/R/PINE/FLOW//1Day/OBS/", "CFS", "PER-AVER", [1.0, 2.0])).read_bytes()
    assert "being written" in refusal(read_observations, save(whole[: len(whole) // 2]))
    assert "HEC-DSSVue" in refusal(read_observations, save(whole[:16] + b"6" + whole[17:]))
    assert "HEC-DSS" in refusal(read_observations, Path(__file__).with_name("files") / "not-really.dss")
    monkeypatch.setitem(sys.modules, "hecdss", None)
    assert "sohopy[dss]" in refusal(read_observations, save(whole))


def grib(path, members, hours, leads):
    """Mean discharge on four cells. In the north-east one it is 100 x member + lead, and elsewhere 0."""
    eccodes = pytest.importorskip("eccodes")
    grid = {"Ni": 2, "Nj": 2, "iDirectionIncrementInDegrees": 1, "jDirectionIncrementInDegrees": 1}
    grid |= {"latitudeOfFirstGridPointInDegrees": 46, "latitudeOfLastGridPointInDegrees": 45}
    grid |= {"longitudeOfFirstGridPointInDegrees": 284, "longitudeOfLastGridPointInDegrees": 285}
    with path.open("wb") as file:
        for member in members:
            for lead in range(1, leads + 1):
                message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
                keys = {"productDefinitionTemplateNumber": 11, "dataDate": 20240301, "dataTime": 0, "number": member}
                keys |= {"typeOfProcessedData": 4 if member else 3, "typeOfStatisticalProcessing": 0}
                keys |= {"discipline": 1, "parameterCategory": 0, "parameterNumber": 7}
                keys |= {"forecastTime": (lead - 1) * hours, "stepRange": f"{(lead - 1) * hours}-{lead * hours}"}
                for key, value in (grid | keys).items():
                    eccodes.codes_set(message, key, value)
                eccodes.codes_set_values(message, [0.0, 100.0 * member + lead, 0.0, 0.0])
                eccodes.codes_write(message, file)
                eccodes.codes_release(message)
    return path


@pytest.mark.parametrize(("hours", "leads", "members"), [(24, 2, (0, 1, 2)), (6, 3, (0, 1)), (24, 1, (0, 1, 2))])
def test_grib_joins_its_control_run_to_its_members(tmp_path, hours, leads, members):
    archive = read_forecasts(grib(tmp_path / "in.grib", members, hours, leads), point={"lake": [45.9, -75.1]})
    assert (archive.members, archive.step) == (tuple(map(str, members)), pd.Timedelta(hours=hours))
    expected = 100 * np.array(members) + np.arange(1, leads + 1)[:, np.newaxis]
    assert (list(archive.issue_times), archive.flows[0, :, :, 0]) == ([T("2024-03-01")], approx(expected, abs=0.01))
    assert [path.name for path in tmp_path.iterdir()] == ["in.grib"]


def test_grib_files_that_cannot_be_read(tmp_path, save, refusal):
    path = grib(tmp_path / "in.grib", (0, 1), 24, 2)
    assert "`point`" in refusal(read_forecasts, path)
    assert "being written" in refusal(read_forecasts, save(path.read_bytes()[:-40]), point=[45, -75])
