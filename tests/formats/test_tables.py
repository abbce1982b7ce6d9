"""Tables as people save them give the same result as clean ones."""

from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from sohopy import read_observations

CLEAN = "time,Rivière\n2003-09-12,1234.5\n2003-09-13,0.25\n2003-09-14,-7\n"
DAYS = pd.date_range("2003-09-12", periods=3)
VALUES = [1234.5, 0.25, -7]


def dated(*days):
    return "time,Rivière\n" + "".join(f'"{day}",{value}\n' for day, value in zip(days, VALUES, strict=True))


SAVED = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "decomposed accent": CLEAN.replace("è", "e\u0300"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "point thousands": "time;Rivière\n2003-09-12;1.234,5\n2003-09-13;0,25\n2003-09-14;\u22127\n",
    "space thousands": "time;Rivière\n2003-09-12;1\u202f234,5\n2003-09-13;0,25\n2003-09-14;-7\n",
    "titles": "Inflows, daily\nExported,2024-01-01\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,\n"),
    "footer": CLEAN + "\nTotal,1227.75\n3 rows, from the gauge, unchecked\n",
    "comment": CLEAN.replace("2003-09-13", "# gauge moved\n2003-09-13"),
    "joined files": CLEAN.replace("2003-09-13", "time,Rivière\n2003-09-13"),
    "letter case": CLEAN.replace("time,Rivière", " DATE , RIVIÈRE "),
    "unnamed time": CLEAN.replace("time", ""),
    "row of units": CLEAN.replace("re\n", "re\n,m³/s\n"),
    "unsorted": "time,Rivière\n2003-09-14,-7\n2003-09-12,1234.5\n2003-09-13,0.25\n2003-09-12,1234.5\n",
    "remarks": "time,note,Rivière\n2003-09-12,ok,1234.5\n2003-09-13,3,0.25\n2003-09-14,,-7\n",
    "three columns": "year,month,day,Rivière\n2003,9,12,1234.5\n2003,9,13,0.25\n2003,9,14,-7\n",
    "long": "site,date,flow\nrivière,2003-09-12,1234.5\nRivière ,2003-09-13,0.25\nRivière,2003-09-14,-7\n"
    "b,2003-09-14,?!\n",
    "day first": dated("12/09/2003", "13/09/2003", "14/09/2003"),
    "month first": dated("9/12/2003 12:00 AM", "9/13/2003 12:00 AM", "9/14/2003 12:00 AM"),
    "short years": dated("12.09.03", "13.09.03", "14.09.03"),
    "named month": dated("12-Sep-03", "September 13, 2003", "Sun, 14 sept. 2003"),
    "excel": dated(37876, 37877, 37878),
    "compact": dated(20030912, 20030913, 20030914),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_saved_table_reads_as_the_clean_one(observe, content):
    table = observe(content, {"Rivière": "m3/s"}).table
    assert list(table.index) == list(DAYS)
    assert table["Rivière"].tolist() == VALUES


def test_a_workbook_with_a_title_and_a_sheet_of_notes(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Flows")
    for row in (["Inflows"], [], [None, "Date", "lake (cfs)"], [None, datetime(2003, 9, 12), 1.234, "checked"]):
        sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    record = read_observations(tmp_path / "book.xlsx")
    assert record.table["lake"].to_dict() == {DAYS[0]: pytest.approx(1.234 * 0.028316846592)}
    assert record.place("lake", DAYS[0])[1] == "line 4"
    assert '"Flows" was read' in record.warnings[0]


def test_parquet_with_a_zoned_index(tmp_path):
    pd.DataFrame({"lake": VALUES}, DAYS.tz_localize("Etc/GMT+5")).to_parquet(tmp_path / "flows.parquet")
    table = read_observations(tmp_path / "flows.parquet", to_zone="-05:00").table
    assert table["lake"].to_dict() == dict(zip(DAYS, VALUES, strict=True))


@pytest.mark.parametrize(
    ("content", "named", "option", "expected"),
    [
        ("time,lake\n01/02/2003,1\n02/02/2003,2\n", "date_order", {"date_order": "dmy"}, [1, 2]),
        ("time,lake\n2003-02-01,1\n2003-02-01,2\n", "line 2", {"duplicates": "last"}, [2]),
        ("time;lake\n2003-02-01;987\n2003-02-02;1.234\n", "decimal", {"decimal": ","}, [987, 1234]),
        ('time,lake\n2003-02-01,"1,234"\n', "decimal", {"decimal": "."}, [1234]),
        ("time,lake\n2003-02-01,1\n2003-02-02,off\n", "missing", {"missing": ["OFF"]}, [1, np.nan]),
        ("time,lake (gpm)\n2003-02-01,1\n", '"gpm"', {"unit": "m3/s"}, [1]),
    ],
)
def test_what_the_file_cannot_settle_an_option_does(observe, refusal, content, named, option, expected):
    assert named in refusal(observe, content)
    table = observe(content, **option).table
    assert table.index[0] == pd.Timestamp("2003-02-01")
    assert_array_equal(table["lake"], expected)


def test_another_column_settles_the_decimal_mark(observe):
    assert observe("time;lake;b\n2003-02-01;1.234;0,5\n").table["lake"].tolist() == [1234]


@pytest.mark.parametrize("mark", ["", "NaN", "NA", "-999", "-9999.0", "Ice", "***", "#N/A", "9.96921e36"])
def test_a_missing_mark_is_never_a_number(observe, mark):
    record = observe(f"Title\ntime,lake\n2003-09-12,1\n2003-09-13,{mark}\n2003-09-14,3\n")
    assert_array_equal(record.table["lake"], [1, np.nan, 3])
    assert record.place("lake", DAYS[1]) == ("data.csv", "line 4")


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("2003-02-30,1\n2003-03-01,2\n", 'line 2: "2003-02-30" is not a day'),
        ("2003-0x-01,1\n2003-03-01,2\n", 'line 2: "2003-0x-01" is not a date'),
        ("2003-03-01,1\n2003-03-0\n", 'line 3: "2003-03-0" is not a day'),
        ("2003-03-01,1\n,2\n2003-03-03,3\n", 'line 3: "" is not a date'),
        ("2003-03-01,1\n2003-03-02,inf\n", 'line 3: "inf" under "lake" is not a number'),
        ("2003-03-01,1\n2003-03-02,12,5\n", "line 3: this row has more cells"),
        ("2003-03-01,1\n2003-03-02,1,2,5\n", "line 3: this row has more cells"),
        ('2003-03-01,1\n2003-03-02,"1\n2003-03-03,1\n', "line 3: a quotation mark"),
        ("2003-03-01T00:00Z,1\n2003-03-02,1\n", "has no UTC offset"),
        ("", "a header and no rows"),
    ],
)
def test_a_fault_names_its_line(observe, refusal, rows, expected):
    assert expected in refusal(observe, f"time,lake\n{rows}")


def test_faults_in_several_series_come_at_once(observe, refusal):
    message = refusal(observe, "time,a,b,c\n2003-03-01,1,1,1\n2003-03-02,x,y,z\n", {"a": "m3/s", "b": "m3/s"})
    assert '"x"' in message
    assert '"y"' in message
    assert '"z"' not in message


def test_a_series_may_have_the_name_of_a_key_column(observe, save):
    content = "time,station,flow\n2003-09-12,1.5,2\n"
    assert observe(content, {"station": "m3/s", "flow": "m3/s"}).table.to_numpy().tolist() == [[1.5, 2]]
    assert read_observations(save("time,station\n2003-09-12,1.5\n")).names == ("station",)


def test_a_guessed_code_page_is_reported_and_can_be_given(save, refusal):
    path = save("time,Řeka\n2003-09-12,1\n".encode("cp1250"))
    assert "cp1252" in read_observations(path).warnings[0]
    assert read_observations(path, encoding="cp1250").names == ("Řeka",)
    assert "RiviÃ¨re" in read_observations(save(CLEAN.encode() + b"\xe9")).warnings[0]
