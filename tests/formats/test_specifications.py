"""Files read as their agencies' and their formats' own specifications say. All are made up."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

import sohopy
from sohopy import read_forecasts, read_observations, write_observations
from sohopy.formats.readers.weather import read_weather
from sohopy.studies.implausible import implausible_values
from sohopy.system.casefile.catchments import WeatherSource

FILES = Path(__file__).with_name("files")
CFS, ACRE_FOOT = 0.3048**3, 43_560 * 0.3048**3 / 1e6
T = pd.Timestamp


@pytest.mark.parametrize(
    ("name", "options", "unit", "first", "values"),
    [
        ("ana-date-and-hour.csv", {}, "m3/s", "2024-03-13", [10.5, 20.5, 30.5, 40.5]),
        # The mean of a day in Norwegian standard time is stamped at its middle.
        ("nve-daily.json", {"to_zone": "Europe/Oslo"}, "m3/s", "2024-01-13", [10, 90, 20]),
        ("cwms-daily-average.csv", {"to_zone": "-06:00"}, "m3/s", "2024-01-12", [1000 * CFS, 9000 * CFS, 2000 * CFS]),
        ("cwms-api.json", {}, "m3/s", "2024-03-13", [2000 * CFS, 4000 * CFS]),
        ("fews-pi.json", {}, "m3/s", "2024-03-12 23:00", [1.5, np.nan, 3.5]),
        ("kisters.zrx", {"to_zone": "+01:00"}, "m3/s", "2024-03-13", [1.5, np.nan, 3.5]),
        ("smhi-daily.csv", {}, "m3/s", "2024-03-13", [18.5, 20.5, 22.5]),
        ("year-by-month.csv", {"unit": "m3/s"}, "m3/s", "2022-01-01", [11] * 31 + [12]),
        ("million-acre-feet.csv", {}, "hm3", "2024-03-13", [1.5e6 * ACRE_FOOT]),
        ("dry.rdb", {}, "m3/s", "2024-03-01", [100 * CFS, 0, 50 * CFS]),
        ("dss-per-cum.csv", {}, "m3/s", "2021-06-14", [10, 20]),
        ("nonequidistant-volumes.xml", {}, "m3/s", "2024-02-29", [10] * 6),
        ("one-summer-reading.xml", {}, "hm3", "2024-07-02 06:00", [80]),
        # CF 7.3: with no cell_methods, a storage is that at its coordinate. A method is of the names before it.
        ("storage-with-bounds.nc", {}, "hm3", "2024-03-02", [10, 20, 30]),
        ("area-sum-storage.nc", {}, "hm3", "2024-03-01", [10, 20, 30]),
        # CF 4.4: "+100" is one hour.
        ("offset-three-digits.nc", {}, "m3/s", "2024-02-29 23:00", [5]),
        ("nwm-channel-f*.nc", {"series": "9000001"}, "m3/s", "2024-03-13 01:00", [20, 40]),
    ],
)
def test_a_record(name, options, unit, first, values):
    record = read_observations(FILES / name, **options)
    assert (list(record.units.values()), record.table.index[0]) == ([unit], T(first))
    assert record.table.iloc[: len(values), 0].tolist() == approx(values, nan_ok=True)


@pytest.mark.parametrize("format", ["csv", "netcdf", "pi-xml"])
def test_standard_time_is_that_of_each_year(save, tmp_path, format):
    """Almaty went from +06:00 to +05:00 in 2024."""
    path = save("time,lake (hm3)\n2023-12-01T18:00Z,1\n2024-12-01T19:00Z,2\n")
    record = read_observations(path, to_zone="Asia/Almaty")
    assert list(record.table.dropna().index) == [T("2023-12-02"), T("2024-12-02")]
    write_observations(record, tmp_path / "out", format=format, zone="Asia/Almaty")
    back = read_observations(tmp_path / "out", to_zone="Asia/Almaty")
    assert list(back.table.dropna().index) == [T("2023-12-02"), T("2024-12-02")]


def test_cwms_days_stay_whole_through_summer_time(observe):
    rows = "2024-03-10T06:00:00Z,1\n2024-03-11T05:00:00Z,2\n2024-03-12T05:00:00Z,3\n"
    title = "# time-series-id: lake.Flow.Ave.~1Day.1Day.Rev\ndate-time,value (m3/s)\n"
    flows = observe(title + rows, clock={"zone": "America/Chicago"}, site="lake").table["lake"]
    assert (flows.index[0], flows.tolist()) == (T("2024-03-09"), [1, 2, 3])


def test_a_volume_that_is_named_as_a_flow_is_one(save):
    record = read_observations(save("Date,Inflow (m3),Storage (m3)\n2024-03-01,864000,1000000\n2024-03-02,0,0\n"))
    assert (record.units, record.table.iloc[0].tolist()) == ({"Inflow": "m3/s", "Storage": "hm3"}, approx([10, 1]))


def test_a_water_year_goes_by_the_year_in_which_it_ends(save):
    path = save(
        "Water Year,Oct,Nov,Dec,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Total\n2024,1,2,3,4,5,6,7,8,9,10,11,12,78\n"
    )
    flows = read_observations(path, unit="m3/s").table["value"]
    assert (flows["2023-10-01"], flows["2024-01-01"]) == (1, 4)


def test_the_days_of_one_month_are_not_taken_for_numbered_hours(observe):
    flows = observe("year,month,day,lake\n" + "".join(f"2003,9,{day},{day}\n" for day in range(1, 31))).table["lake"]
    assert (flows.index[0], flows.iloc[0]) == (T("2003-09-01"), 1)


def test_check_sees_a_storage_read_at_the_days_end(save):
    case = FILES / "usbr-daily-operations.toml"
    assert "seems to be read" in "".join(implausible_values(sohopy.load_case(case)))
    save((FILES / "usbr-daily-operations.csv").read_bytes(), "usbr-daily-operations.csv")
    mended = save(case.read_text() + 'stamp = { Storage = "end" }\n', "case.toml")
    assert not list(implausible_values(sohopy.load_case(mended)))


def test_geoglows_members_on_their_own_times():
    archive = read_forecasts(FILES / "geoglows-20240301.csv", unit="m3/s", step="1d")
    assert archive.flows[0, 0, :, 0].tolist() == approx([10, 20, 30])


def test_the_national_water_models_run_serves_its_own_day():
    assert read_forecasts(FILES / "nwm.csv", step="1d").flows[0, 0].ravel().tolist() == approx([10])


def test_an_issue_time_above_the_table():
    archive = read_forecasts(FILES / "nwrfc-esp.csv")
    assert (list(archive.issue_times), archive.members) == ([T("2024-03-13 17:56")], ("1991", "1992"))


def test_lakes_merged_over_their_columns(save):
    rows = "Inflow (cfs),Storage (af),Inflow (cfs),Storage (af)\n2024-03-13,1000,50000,200,9000\n"
    texts = ("Date,Upper Lake,,Lower Lake,\n," + rows, ",Upper Lake,,Lower Lake,\nDate," + rows)
    for path in (FILES / "merged-headers.xlsx", *(save(text, f"{at}.csv") for at, text in enumerate(texts))):
        first = read_observations(path).table.iloc[0]
        assert list(first.index) == [
            f"{lake} Lake.{name}" for lake in ("Upper", "Lower") for name in ("Inflow", "Storage")
        ]
        assert first.tolist() == approx([1000 * CFS, 50_000 * ACRE_FOOT, 200 * CFS, 9000 * ACRE_FOOT])


def test_a_unit_merged_over_its_lakes(save):
    record = read_observations(save("Date,Inflow (l/s),,Storage (m3),\n,A,B,C,D\n2024-03-13,1000,2000,3e6,4e6\n"))
    assert record.table.iloc[0].to_dict() == approx({"Inflow.A": 1, "Inflow.B": 2, "Storage.C": 3, "Storage.D": 4})


def test_a_date_merged_over_its_hours_and_a_stray_cell(tmp_path, refusal):
    book = openpyxl.Workbook()
    for row in (["date", "hour", "lake"], ["2024-03-13", "00:00", 1], [None, "12:00", 2]):
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.save(tmp_path / "book.xlsx")
    assert read_observations(tmp_path / "book.xlsx").table["lake"].tolist() == [1, 2]
    book.active["XFD1000000"] = "x"
    book.save(tmp_path / "book.xlsx")
    assert "stray cell" in refusal(read_observations, tmp_path / "book.xlsx")


def stations(layout):
    ids = {"name": ("station", ["a", "b"], {"cf_role": "timeseries_id"})}
    days, flow = {"units": "days since 2024-03-01", "standard_name": "time"}, {"units": "m3/s"}
    if layout == "indexed":
        owner = ("obs", [0, 1, 0, 1, 1], {"instance_dimension": "station"})
        return ids | {"at": owner, "time": ("obs", [0, 1, 1, 2, 3], days), "q": ("obs", [1, 5, 2, 6, 7], flow)}
    both = ("station", "obs")
    return ids | {"t": (both, [[0, 1, np.nan], [1, 2, 3]], days), "q": (both, [[1, 2, np.nan], [5, 6, 7]], flow)}


@pytest.mark.parametrize("layout", ["indexed", "incomplete"])
def test_stations_with_times_of_their_own(tmp_path, layout):
    xr.Dataset(stations(layout)).to_netcdf(tmp_path / "q.nc")
    table = read_observations(tmp_path / "q.nc", stamp="start").table
    assert table.fillna(0).to_dict("list") == {"a": [1, 2, 0, 0], "b": [0, 5, 6, 7]}


def test_contiguous_ragged_stations_are_not_joined():
    assert read_observations(FILES / "ragged.nc").table.max().to_dict() == {"a": 10, "b": 500}


@pytest.mark.parametrize("stamp", [None, "end"])
def test_weather_follows_its_time_bounds(tmp_path, stamp):
    time = ("time", [1.0], {"units": "days since 2021-01-01", "bounds": "edges"})
    values = {"precipitation": ("time", [3.0], {"units": "mm"}), "temperature": ("time", [8.0], {"units": "degC"})}
    xr.Dataset({"time": time, "edges": (("time", "two"), [[0.0, 1.0]]), **values}).to_netcdf(tmp_path / "w.nc")
    source = WeatherSource(file="w.nc", **({"stamp": stamp} if stamp else {}))
    expected = "2021-01-02" if stamp else "2021-01-01"
    assert read_weather(tmp_path / "w.nc", source).rows["time"].tolist() == [T(expected).timestamp()]
