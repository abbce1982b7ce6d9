from dataclasses import replace

import netCDF4
import numpy as np
import pandas as pd
import pytest

from sohopy.errors import InputError
from sohopy.formats.align.weather import load_weather
from sohopy.runoff.forcing import Forcing, Record, earlier_years, precipitation_ratio, record_of
from sohopy.runoff.spatial import distances, inverse_distance_mean, weather_at
from sohopy.system.casefile.catchments import Catchment, WeatherTable
from sohopy.system.time.clock import Clock, parse_period

HEADER = "time,precipitation,temperature\n"
FORECAST = "issue_time,valid_time,member,precipitation,temperature\n"
STATIONS = """time,site,latitude,longitude,elevation,precipitation,temperature
2020-01-01,near,45.1,7,1500,10,0
2020-01-01,far,44.8,7,500,20,8
2020-01-02,near,45.1,7,1500,,
2020-01-02,far,44.8,7,500,5,2
"""
VALLEY = Catchment(area=100, latitude=45, longitude=7, elevation=1000)


@pytest.fixture
def load(tmp_path):
    def read(text=None, *, file="w.csv", forecast=False, clock=None, **keys):
        if text is not None:
            (tmp_path / file).write_bytes(text if isinstance(text, bytes) else text.encode())
        source = WeatherTable(file=file, **keys)
        return load_weather(source, tmp_path, Clock(step="1d", **(clock or {})), forecast=forecast)[0]

    return read


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (HEADER + "2020-02-01,25.4,-5\n2020-02-02,0,10\n", {}),
        (
            "Station 7\r\n\r\nDate;Precip (mm);Temp (°C)\r\n02/02/2020;0;10\r\n01/02/2020;25,4;-5\r\n".encode("cp1252"),
            {"date_order": "dmy"},
        ),
        (
            "date,rain [in],air [°F]\n2020-02-01,1,23\n2020-02-02,0,50\n".encode("utf-16"),
            {"rename": {"rain": "precipitation", "air": "temperature"}},
        ),
        ("time,tp,t2m\n,m,K\n2020-02-02,0.0254,268.15\n2020-02-03,-1e-8,283.15\n", {"stamp": "end"}),
    ],
)
def test_spellings_of_one_record(load, text, keys):
    weather = load(text, **keys)
    assert weather.origins[0] == pd.Timestamp("2020-02-01")
    assert weather.values[:2, :, 0, 0, 0] == pytest.approx(np.array([[25.4, 0], [-5, 10]]))
    assert weather.warnings == ()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            HEADER + "2020-01-01,1,275\n2020-01-02,-3,2\n",
            r"(?s)line 3: the precipitation -3.*line 2: the temperature 275",
        ),
        (HEADER + "2020-01-01,1,2\n2020-01-01,3,2\n", "line 3: this day already has a value"),
        (HEADER + "2020-01-01T00:00,1,2\n2020-01-01T06:00,1,2\n", "line 3: this day already has a value"),
        ("time,rain,temperature\n2020-01-01,1,2\n", "there is no precipitation.*rename"),
        ("time,precipitation (cm),temperature\n2020-01-01,1,2\n", '"cm" is not a known unit'),
        (FORECAST + "2020-01-01,2020-01-01,a,1,2\n", "no observed weather"),
    ],
)
def test_bad_records_are_refused_by_place(load, text, words):
    with pytest.raises(InputError, match=words) as error:
        load(text)
    assert {problem.file for problem in error.value.problems} == {"w.csv"}


def test_a_misspelt_column_is_named(load):
    weather = load("time,precipitation,temperature,evapotranspiraton\n2020-01-01,1,2,3\n")
    assert "evapotranspiraton" in weather.warnings[0]


def test_an_issue_waits_for_its_first_day_and_the_newest_wins(load):
    rows = [
        "2020-01-01T06:00,2020-01-02,a,1,0",
        "2020-01-01T18:00,2020-01-02,a,2,0",
        "2020-01-03T06:00,2020-01-03,a,3,0",
    ]
    weather = load(FORECAST + "\n".join(rows), forecast=True)
    assert list(weather.issue_times) == [pd.Timestamp("2020-01-02"), pd.Timestamp("2020-01-03 06:00")]
    assert list(weather.origins) == [pd.Timestamp("2020-01-02"), pd.Timestamp("2020-01-03")]
    assert weather.values[0].ravel().tolist() == [2, 3]


def test_days_in_utc_become_the_nearest_local_days(load):
    weather = load(HEADER + "2020-01-02T00:00Z,1,2\n", clock={"zone": "America/Toronto"})
    assert weather.origins[0] == pd.Timestamp("2020-01-02")
    assert "nearest day" in weather.warnings[0]


def test_a_running_sum_of_precipitation_is_refused(load):
    rows = [f"2020-01-01,2020-01-0{day},{member},{day * member},0\n" for day in range(1, 9) for member in (1, 2, 3)]
    with pytest.raises(InputError, match="running sum"):
        load(FORECAST + "".join(rows), forecast=True)


def test_a_netcdf_grid_reaches_the_catchment(load, tmp_path):
    with netCDF4.Dataset(tmp_path / "grid.nc", "w") as file:
        for name, values, units in [
            ("issue_time", [0], "days since 2020-01-01"),
            ("lead", [0, 24], "hours"),
            ("member", [7, 8], "1"),
            ("lat", [44.5, 45.0], "degrees_north"),
            ("lon", [6.0, 7.0, 8.0], "degrees_east"),
        ]:
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", (name,))[:] = values
            file[name].units = units
        rain = np.arange(24.0)[::-1].reshape(3, 2, 1, 2, 2)
        file.createVariable("pr", "f8", ("lon", "member", "issue_time", "lat", "lead"))[:] = rain / 86400
        file.createVariable("tas", "f8", ("lead", "lat"))[:] = [[0 + 273.15, 274.15], [275.15, 276.15]]
        file.createVariable("elevation", "f8", ("lat", "lon"))[:] = [[0, 0, 0], [0, 2000, 0]]
        file["pr"].units, file["tas"].units = "kg m-2 s-1", "K"
    weather = load(file="grid.nc", forecast=True)
    values, warnings = weather_at(weather, "valley", VALLEY, WeatherTable(file=""))
    assert (weather.members, len(weather.sites), warnings) == (("7", "8"), 6, [])
    assert values[0, :, 0] == pytest.approx(rain[1, :, 0, 1].T)
    assert values[1, :, 0, 0] == pytest.approx([1 + 6.5, 3 + 6.5])


def test_stations_are_weighted_by_inverse_square_distance_after_the_lapse_rate(load):
    # The far station is twice as far, so the weights are 0.8 and 0.2. Each is 500 m, or 3.25 degrees, from the valley.
    record = record_of(load(STATIONS), "valley", VALLEY, WeatherTable(file=""))
    assert record.values[:2] == pytest.approx(np.array([[12, 5], [0.8 * 3.25 + 0.2 * 4.75, -1.25]]))


@pytest.mark.parametrize(("site", "name"), [(" FAR ", "far"), ("far", "Far ")])
def test_a_catchment_finds_its_site_in_any_case_and_spacing(load, site, name):
    weather = replace(load(STATIONS), sites=("near", site))
    assert weather_at(weather, name, VALLEY, WeatherTable(file="w.csv"))[0][0].ravel().tolist() == [20, 5]


def test_only_the_nearest_neighbours_with_a_value_count():
    values = np.array([[100, 1, 6], [100, np.nan, 6], [np.nan] * 3])
    means = inverse_distance_mean(values, np.array([4.0, 1, 2]), 2)
    assert means == pytest.approx([(1 + 6 / 4) / 1.25, (6 * 4 + 100) / 5, np.nan], nan_ok=True)


def test_distances_cross_the_date_line():
    assert distances(np.array([[0, 179.5], [1, 180.5]]), 0, -179.5) == pytest.approx([111.195, 111.195], abs=1e-3)


def test_a_wrong_sign_of_longitude_and_a_missing_elevation_are_named(load):
    _, warnings = weather_at(load(STATIONS), "v", Catchment(area=1, latitude=45, longitude=-7), WeatherTable(file=""))
    assert "No lapse rate" in warnings[0]
    assert "Check the signs" in warnings[1]


def test_given_evapotranspiration_is_used_and_needs_no_latitude(load):
    weather = load("time,precipitation,temperature,pet\n2020-01-01,1,2,0.7\n")
    assert record_of(weather, "v", Catchment(area=1), WeatherTable(file="")).values[2].tolist() == [0.7]


def test_a_gap_in_the_record_is_refused(load):
    weather = load(HEADER + "2020-01-01,1,2\n2020-01-02,-999,2\n2020-01-04,1,2\n")
    with pytest.raises(InputError, match=r"w.csv, 2020-01-02: .* on 2 day"):
        record_of(weather, "valley", VALLEY, WeatherTable(file=""))


def numbered(first, last):
    days = pd.date_range(first, last)
    return Record(days, np.tile(np.array(days.strftime("%Y%m%d"), dtype=float), (3, 1)))


def test_earlier_years_keep_the_date_and_never_reach_the_issue():
    record, origins = numbered("2001-03-01", "2005-12-31"), pd.DatetimeIndex(["2003-12-31", "2004-02-29"])
    values = earlier_years(record, origins, 2, range(2001, 2005)).values[0]
    assert values[:, 0, :2].tolist() == [[20011231, 20021231], [20020101, 20030101]]
    assert values[:, 1, 1:3].tolist() == [[20020228, 20030228], [20020301, 20030301]]
    assert np.isnan(values[0]).tolist() == [[False, False, True, True], [True, False, False, True]]
    assert np.isnan(earlier_years(record, origins, 366, range(2002, 2003)).values[:, :, 0]).all()


def test_the_precipitation_ratio_sees_only_its_period():
    days = pd.date_range("2020-01-01", periods=60)
    record = Record(days, np.tile(np.where(days.month == 1, 3.0, 99), (3, 1)))
    forcing = Forcing(days, days, ("a", "b"), np.tile([1.0, 3.0], (3, 5, 60, 1)))
    assert precipitation_ratio(forcing, record, parse_period(["2020-01-01", "2020-01-31"]), "key") == 1.5
    with pytest.raises(InputError, match="has 10 days"):
        precipitation_ratio(forcing, record, parse_period(["2019-01-01", "2020-01-10"]), "key")
