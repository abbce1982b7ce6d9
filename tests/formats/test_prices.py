"""Prices in the units, layouts and clocks of the markets. The files are made up; only their layouts are real."""

from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import sohopy
from sohopy import read_observations

FILES = Path(__file__).with_name("files")
PRICE = {"spot": ""}


def by_time(path, **options):
    """The last series by its time to the minute. Gaps are left out."""
    column = read_observations(FILES / path, **options).table.iloc[:, -1].dropna()
    return {f"{time:%Y-%m-%dT%H:%M}": value for time, value in column.items()}


def test_a_price_in_cents_runs_the_turbines():
    """8.1 ct/kWh is 81 EUR/MWh, well above the water's 47.6."""
    assert sohopy.plan(sohopy.load_case(FILES / "price-cents.toml"), "2024-03-13T00:00").releases["lake"] == approx(50)


@pytest.mark.parametrize(
    ("header", "options", "expected"),
    [
        ("spot (øre/kWh)", {}, 20),
        ("spot [EUR/kWh]", {}, 2000),
        ("spot_ct_per_kwh", {}, 20),
        ("spot (p/kWh)", {}, 20),
        ("spot ($/MWh)", {}, 2),
        ("spot (EUR)", {}, 2),
        ("spot", {"unit": "Rp./kWh"}, 20),
        ("spot", {"unit": "cfs"}, 2),
    ],
)
def test_a_price_comes_to_money_for_each_mwh(observe, header, options, expected):
    record = observe(f"time,{header}\n2024-03-13,2\n", PRICE, **options)
    assert (record.table["spot"].tolist(), record.warnings) == (approx([expected]), ())


@pytest.mark.parametrize(
    "text",
    [
        "Prices in ct/kWh\ntime,spot\n2024-03-13,2",
        "time,spot\n,ct/kWh\n2024-03-13,2",
        "time,spot,price_unit\n2024-03-13,2,c€/kWh",
        "time,site,parameter,value\n2024-03-13,spot,Price (ct/kWh),2",
    ],
)
def test_a_prices_unit_is_found_wherever_a_flows_would_be(observe, text):
    assert observe(text + "\n", PRICE).table["spot"].tolist() == approx([20])


def test_brackets_that_hold_no_price_are_questioned(observe, refusal):
    assert "no unit of price" in observe("time,spot (cents)\n2024-03-13,2\n", PRICE).warnings[0]
    assert "must be a price" in refusal(observe, "time,spot (cfs)\n2024-03-13,2\n", PRICE)


@pytest.mark.parametrize(
    ("table", "foreign"),
    [
        ("time,spot (NOK/MWh)\n2024-03-13,2", "NOK"),
        ("time,spot (øre/kWh)\n2024-03-13,2", "ØRE"),
        ("time,spot,currency\n2024-03-13,2,SEK", "SEK"),
        ("time,spot (€/MWh)\n2024-03-13,2", None),
        ("time,spot (ct/kWh)\n2024-03-13,2", None),
    ],
)
def test_another_currency_than_the_cases_is_questioned(save, table, foreign):
    save(table + "\n", "price-kroner.csv")
    case = save((FILES / "price-kroner.toml").read_text().replace('inflow = "creek"\n', ""), "case.toml")
    questions = [warning for warning in sohopy.load_case(case).warnings if "counts in EUR" in warning]
    assert [foreign in question for question in questions] == ([True] if foreign else [])


@pytest.mark.parametrize(
    ("name", "options", "time", "price"),
    [
        ("nordpool-summer.csv", {"zone": "Europe/Oslo"}, "2024-07-15T16:00", 92.5),
        ("nordpool-summer.csv", {}, "2024-07-15T16:00", 92.5),
        ("nordpool-summer.csv", {"zone": "+01:00"}, "2024-07-15T17:00", 92.5),
        ("nordpool-api.json", {}, "2024-01-15T01:00", 92.5),
        ("energinet-hour-utc.csv", {"to_zone": "Europe/Copenhagen"}, "2024-01-15T18:00", 92.5),
        ("ercot-hour-ending.csv", {}, "2024-03-13T00:00", 21.5),
        ("ercot-hour-ending.csv", {"stamp": "end"}, "2024-03-13T23:00", 44.5),
        ("hour-ending-25.csv", {"zone": "America/Chicago"}, "2024-11-03T07:00", 23.5),
        ("hour-ending-25.csv", {"zone": "America/Chicago", "stamp": "end"}, "2024-11-04T05:00", 45.5),
        ("entsoe-autumn.csv", {"series": "Day-ahead Price"}, "2025-10-26T00:00", 12.5),
        ("entsoe-autumn.csv", {"series": "Day-ahead Price", "zone": "Europe/Brussels"}, "2025-10-26T01:00", 16.5),
        ("entsoe-a03.xml", {}, "2024-03-13T00:00", 50),
        ("entsoe-a03.xml", {}, "2024-03-13T01:00", 70),
        ("price-missing-quarter.csv", {"step": "1h", "fill_gaps": 1}, "2024-03-13T01:00", 93),
    ],
)
def test_a_markets_file(name, options, time, price):
    assert by_time(name, **options).get(time) == approx(price)


@pytest.mark.parametrize(
    ("day", "hours", "first"),
    [
        ("2024-03-10", [1, 2, *range(4, 25)], "2024-03-10T06:00"),
        ("2024-03-10", range(1, 24), "2024-03-10T06:00"),
        ("2024-11-03", [1, 2, *range(2, 25)], "2024-11-03T05:00"),
        ("2024-11-03", ["01", "02", "02X", *range(3, 25)], "2024-11-03T05:00"),
    ],
)
def test_hours_ending_run_on_however_the_clocks_change_is_numbered(save, day, hours, first):
    path = save("Day,HE,spot (USD/MWh)\n" + "".join(f"{day},{hour},{at}\n" for at, hour in enumerate(hours)))
    prices = read_observations(path, zone="America/Chicago").table["spot"]
    assert (prices.index[0], prices.tolist()) == (pd.Timestamp(first), list(range(len(hours))))


def test_hour_25_asks_for_the_zone(refusal):
    assert "Set `zone`" in refusal(read_observations, FILES / "hour-ending-25.csv")


def test_a_storage_is_that_at_the_end_of_its_numbered_hour(observe):
    rows = "".join(f"2024-01-05,{hour},{hour},{hour}\n" for hour in range(1, 25))
    table = observe("date,hour,q,lake\n" + rows, {"q": "m3/s", "lake": "hm3"}, {"step": "1h"}).table
    assert table.loc["2024-01-05 06:00"].tolist() == [7, 6]


def test_entsoes_empty_row_for_the_hour_that_is_skipped(save):
    rows = (
        f"05.03.2023 0{hour}:00 - 05.03.2023 0{hour + 1}:00,{price},EUR\n" for hour, price in enumerate((5, 6, "", 7))
    )
    text = "MTU (CET/CEST),Day-ahead Price [Currency/MWh],Currency\n" + "".join(rows)
    assert by_time(save(text)) == {"2023-03-04T23:00": 5, "2023-03-05T00:00": 6, "2023-03-05T02:00": 7}
    assert list(by_time(save(text.replace("05.03", "26.03"))).items())[1:] == [
        ("2023-03-26T00:00", 6),
        ("2023-03-26T01:00", 7),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "Tag;Stunde;spot\n13.03.2024;00:00-01:00;5\n13.03.2024;01:00-02:00;6\n13.03.2024;02:00-03:00;7",
        "Tag;Hours;spot\n13.03.2024;00 - 01;5\n13.03.2024;01 - 02;6\n13.03.2024;02 - 03;7",
        "period,spot\n2024-03-13T00:00Z/2024-03-13T01:00Z,5\n2024-03-13T01:00Z/2024-03-13T02:00Z,6",
        "time,UTC time,spot\n2024-03-13 01:00,2024-03-13 00:00,5\n2024-03-13 02:00,2024-03-13 01:00,6",
        "Data;Ora;spot\n" + "\n".join(f"20240313;{hour};{hour + 4}" for hour in range(1, 25)),
        "Date,HE,spot\n2024-03-13,HE01,5\n2024-03-13,HE02,6",
        "Date (HE),spot\n03/13/2024 01,5\n03/13/2024 02,6",
        '[{"from": "2024-03-13T00:00Z", "spot": 5}, {"from": "2024-03-13T01:00Z", "spot": 6}]',
        "Interval Ending,spot\n2024-03-13 01:00,5\n2024-03-13 02:00,6",
        '{"unix_seconds": [1710288000, 1710291600], "spot": [5, 6], "unit": "EUR / MWh"}',
    ],
)
def test_other_spellings_of_the_first_two_hours(save, text):
    assert list(by_time(save(text + "\n")).items())[:2] == [("2024-03-13T00:00", 5), ("2024-03-13T01:00", 6)]


def test_a_clock_that_may_keep_summer_time_is_questioned(observe):
    rows, oslo = "\n2024-07-01 00:00,1\n2024-07-01 01:00,1\n", {"step": "1h", "zone": "Europe/Oslo"}
    for header in ("time,lake", "time (CET),lake (m3/s)"):
        assert "keep no summer time" in observe(header + rows, clock=oslo).warnings[0]
        assert not observe(header + rows, clock=oslo, zone="Europe/Oslo").warnings
        assert not observe(header + rows.replace("-07-", "-01-"), clock=oslo).warnings
