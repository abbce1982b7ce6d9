"""Files that say what they hold in an unusual place, and files that only look like what they are taken for."""

import pandas as pd
import pytest

from sohopy import read_forecasts, read_observations, write_observations
from sohopy.formats.align.reading import read_series
from sohopy.formats.align.weather import load_weather
from sohopy.system.casefile.catchments import WeatherSource
from sohopy.system.time.clock import Clock

CFS = 0.028316846592
RDB = "agency_cd\tsite_no\tdatetime\t1_00060_{}\n5s\t15s\t20d\t14n\n"
CEHQ = "Station   Date    Débit (m³/s)  Remarque\n"


def warned(value, words):
    return any(words in warning for warning in value.warnings)


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("lake-cfs", 100 * CFS),
        ("lake ft3/s", 100 * CFS),
        ("lake (cfs) daily", 100 * CFS),
        ("cfs", 100 * CFS),
        ("lake_l/s", 0.1),
        ("lake_ML/d", 100_000 / 86_400),
        ("lake_acre_ft", 0.123348183754752),
        ("lake_in", 100),
        ("lake_m3", 100),
        ("af_lake", 100),
    ],
)
def test_a_unit_anywhere_in_a_header(save, header, expected):
    assert read_observations(save(f"time,{header}\n2024-03-01,100\n")).table.iloc[0, 0] == pytest.approx(expected)


@pytest.mark.parametrize("head", [",lake\ndate,cfs", "when,lake\n,cfs", "time lake (cfs)"])
def test_names_and_units_apart(observe, head):
    row = "2024-03-01,100" if "," in head else "2024-03-01 100"
    assert observe(f"{head}\n{row}\n").table["lake"].tolist() == pytest.approx([100 * CFS])


@pytest.mark.parametrize(
    ("text", "start"),
    [
        ("time_EST,lake\n2024-03-01 06:00,1", "2024-03-01 11:00"),
        ("Reading (UTC+2),lake\n2024-03-01 06:00,1", "2024-03-01 04:00"),
        ("date,time (PST),lake\n2024-03-01,06:00,1", "2024-03-01 14:00"),
        ("time,lake\nCET,m3/s\n2024-03-01 06:00,1", "2024-03-01 05:00"),
        ("hour,day,month,year,lake\n2,5,3,2024,1", "2024-03-05 02:00"),
        ("date,time,lake\n2024-03-01,600,1", "2024-03-01 06:00"),
        ("time,lake\n01Mar2024 06:00,1", "2024-03-01 06:00"),
        ("time,lake\n20240301 0600,1", "2024-03-01 06:00"),
    ],
)
def test_times(observe, text, start):
    assert observe(text, clock={"step": "1h", "zone": "UTC"}).table.index[0] == pd.Timestamp(start)


def test_issue_and_valid_times_each_have_their_own_zone(forecast):
    text = "issue_time (UTC),valid_time (EST),flow\n2024-03-01 05:00,2024-03-01 00:00,7\n"
    archive = forecast(text, clock={"step": "1h", "zone": "UTC"})
    assert (archive.issue_times[0], archive.flows.ravel().tolist()) == (pd.Timestamp("2024-03-01 05:00"), [7])


def test_the_given_order_holds_for_named_months(observe):
    assert observe("time,lake\n24-Mar-13,1\n", date_order="ymd").table.index[0] == pd.Timestamp("2024-03-13")


def test_dates_that_a_spreadsheet_half_converted(observe, refusal):
    rest = "13/03/2024,3\n14/03/2024,4\n"
    assert "swapped" in refusal(observe, f"time,lake\n2024-11-03,1\n2024-12-03,2\n{rest}")
    assert observe(f"time,lake\n2024-03-11,1\n2024-03-12,2\n{rest}").table["lake"].tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("text", "words", "remedy"),
    [
        ("time,lake\n2024-03-01 24:00,1", 'has "24:00"', {"stamp": "end"}),
        ("time,lake\n2024-03-01 23:59,1\n2024-03-02 23:59,1", 'has "23:59"', {"stamp": "end"}),
        ("period_end,lake\n2024-03-01,1", "period_end", {"stamp": "end"}),
        ("time (Canada/Ottawa),lake\n2024-03-01,1", "names the zone", {"zone": "America/Toronto"}),
        ("time,lake\n2024-03-01,-99\n2024-03-02,1", "has -99 for", {"missing": ["-99"]}),
    ],
)
def test_doubts_are_warned_of_until_settled(observe, text, words, remedy):
    assert warned(observe(text), words)
    assert not warned(observe(text, **remedy), words)


def test_the_fill_value_of_short_integers(observe):
    assert observe("time,lake\n2024-03-01,-32768\n2024-03-02,1\n").table["lake"].isna().tolist() == [True, False]


def test_a_column_of_amounts_is_not_passed_over_in_silence(save):
    assert warned(read_observations(save("time,lake,side\n2024-03-01,1 cfs,2\n")), 'not read: "lake"')


def test_a_cell_lacking_between_spaces(observe, refusal):
    assert "line 3" in refusal(observe, "time lake side\n2024-03-01 1 200\n2024-03-02   210\n")


def test_columns_that_are_no_members(forecast):
    archive = forecast("Unnamed: 0,issue_time,valid_time,lat,control,m1,ens_mean\n0,2024-03-01,2024-03-01,45,4,6,5\n")
    assert (archive.members, archive.flows.ravel().tolist()) == (("control", "m1"), [4, 6])
    assert not warned(archive, "unlike")
    assert warned(forecast("issue_time,valid_time,upper,side\n2024-03-01,2024-03-01,5,600\n"), "unlike")


@pytest.mark.parametrize("ids", [("ctl", "CTL"), ("1", "1.0")])
def test_spellings_of_one_member(forecast, ids):
    text = "issue_time,valid_time,member,flow\n2024-03-01,2024-03-01,{},5\n2024-03-01,2024-03-02,{},6\n"
    assert forecast(text.format(*ids)).flows.ravel().tolist() == [5, 6]


def test_leads_that_start_at_one(forecast):
    text = "issue_time,lead_days,flow\n2024-03-01,1,5\n2024-03-01,2,7\n"
    assert warned(forecast(text), 'stamp = "end"')
    assert forecast(text, stamp="end").flows.ravel().tolist() == [5, 7]


def test_issue_times_in_names(forecast):
    assert forecast("time,flow\n2024-03-01,5\n", name="2024-03-01_10days.csv").issue_times[0].hour == 0
    assert warned(
        forecast("time,flow\n2024-03-02T00:00-05:00,5\n2024-03-03T00:00-05:00,5", name="20240301.csv"), "be in UTC"
    )


def test_hefs_says_what_it_left_out(save):
    rows = "".join(f"2026-01-15 {hour}:00,{value},2,3\n" for hour, value in ((12, "1"), (13, "1"), (14, "Ice")))
    archive = read_forecasts(save(f"GMT,AAAC1,aaac1,AAAC1\n,QINE,QINE,\n{rows}"))
    assert archive.flows[0, 0].ravel().tolist() == pytest.approx([1000 * CFS, 2000 * CFS])
    assert warned(archive, "column 4")
    assert warned(archive, '"Ice"')


def test_cehq_values_are_read_whole(save, refusal):
    assert read_observations(save(f"{CEHQ}061028   2002/10/03   1 022.3   MJ\n")).table.iloc[0, 0] == 1022.3
    assert "about" in refusal(read_observations, save(f"{CEHQ}061028   2002/10/03   about 5   MJ\n"))


def test_rdb_with_an_empty_block_and_with_maxima(save):
    row = "USGS\t01234567\t2024-03-01\t100\n"
    record = read_observations(save(RDB.format("00003") + "# next\n" + RDB.format("00003") + row))
    assert record.table["01234567"].tolist() == pytest.approx([100 * CFS])
    assert warned(read_observations(save(RDB.format("00001") + row)), "not the daily mean")


def test_spellings_of_one_weather_site(save, tmp_path):
    text = "time,site,precipitation,temperature\n2024-03-01,Doré,1,2\n2024-03-02,DORÉ,3,4\n"
    path = save(text.encode("cp1252"))
    weather, _ = load_weather(WeatherSource(file=path.name), tmp_path, Clock(step="1d"), forecast=False)
    assert (len(weather.sites), weather.values[0].ravel().tolist()) == (1, [1, 3])
    assert warned(weather, "cp1252")
    renaming = WeatherSource(file=path.name, rename={"doré": "lake"})
    assert load_weather(renaming, tmp_path, Clock(step="1d"), forecast=False)[0].sites == ("lake",)


def test_a_converted_series_is_not_converted_again(save, tmp_path):
    write_observations(read_observations(save("time,lake_cfs\n2024-03-01,100\n")), tmp_path / "out.csv")
    assert read_observations(tmp_path / "out.csv").table["lake_cfs"].tolist() == pytest.approx([100 * CFS])


def test_a_series_named_as_glofas_keeps_its_day(save, tmp_path):
    write_observations(read_observations(save("time,dis24\n2024-03-01,1\n2024-03-02,2\n")), tmp_path / "out.nc")
    assert read_observations(tmp_path / "out.nc").table["dis24"]["2024-03-01"] == 1


def test_one_run_with_a_power_is_a_record(save):
    text = "issue_time,time,site,unit,value\n2024-03-01,2024-03-01,lake,m3/s,5\n2024-03-01,2024-03-01,plant,MW,3\n"
    assert read_series(save(text)).value.units == {"lake": "m3/s", "plant": "MW"}


def test_overlapping_files_may_be_issues(save, tmp_path, refusal):
    for day in (1, 2):
        save(f"time,flow\n2024-03-02,{day}\n", f"2024-03-0{day}.csv")
    assert "`forecast=True`" in refusal(read_series, tmp_path / "*.csv")


def test_fews_output_says_when_it_made_up_a_zone(save, tmp_path):
    record = read_observations(save("time,lake\n2024-03-01,1\n"))
    assert "says UTC" in write_observations(record, tmp_path / "a.xml")[0]
    assert not write_observations(record, tmp_path / "b.xml", zone="-05:00")
