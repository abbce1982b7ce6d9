"""Curves and tables that come as files."""

import openpyxl
import pytest
from pytest import approx
from rivers import START, one_lake

import sohopy

FOOT, ACRE_FOOT, CFS = 0.3048, 1233.48183754752e-6, 0.028316846592
PRINTED = """Lake Example: area and capacity, surveyed 1998
Elevation,Area,Capacity
ft NGVD29,acres,acre-feet
1500,"1,900","100,000"
1450,900,"20,000"

1402,10,0
1401,0,0
1400,0,0
Source: the district office
"""
LAKE = [(0, 1402 * FOOT), (20_000 * ACRE_FOOT, 1450 * FOOT), (100_000 * ACRE_FOOT, 1500 * FOOT)]


def lake_of(folder, files, **keys):
    for name, text in files.items():
        (folder / name).write_text(text)
    return one_lake([10.0], keys).load(folder).river.reservoirs["lake"]


def points(curve):
    return [approx(pair) for pair in zip(curve.x, curve.y, strict=True)]


def test_a_printed_table_gives_the_levels_and_the_areas(tmp_path):
    lake = lake_of(tmp_path, {"lake.csv": PRINTED}, level_curve="lake.csv", area={"file": "lake.csv"})
    assert points(lake.level_curve) == LAKE
    assert lake.area.y == approx((0.0404686, 3.642171, 7.689027), rel=1e-6)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("storage_hm3,level_m\n0,400\n100.5,450.25\n", {}),
        ("Cote (m);Volume (hm³)\r\n400,00;0\r\n450,25;100,5\r\n", {}),
        ("400\t0\n450.25\t100500\n", {"unit": {"1": "m", "2": "dam3"}}),
        ("Z [m],Gross [hm3],Live [hm3]\n400,5,0\n450.25,105.5,100.5\n", {"columns": ["Z", "Live"]}),
    ],
)
def test_the_columns_are_told_by_their_units(text, keys, tmp_path):
    lake = lake_of(tmp_path, {"lake.csv": text}, level_curve={"file": "lake.csv", **keys})
    assert points(lake.level_curve) == [(0, 400), (100.5, 450.25)]


def test_a_workbook_gives_a_rating_by_level_and_a_limits_table(tmp_path):
    book = openpyxl.Workbook()
    sheets = {"Outlets": [(410, 0), (450, 80), (550, 280)], "Rule": [(440, 1000), (460, 3000)]}
    for (name, rows), header in zip(sheets.items(), ("Flow (m3/s)", "Most (cfs)"), strict=True):
        sheet = book.create_sheet(name)
        for row in [("Level (m)", header), *rows]:
            sheet.append(row)
    book.save(tmp_path / "dam.xlsx")
    lake = {"level_curve": [[0, 400], [100, 500]], "outlet_curve": {"file": "dam.xlsx", "sheet": "Outlets"}}
    rule = {"sum": {"lake.release_m3s": 1}, "max": {"by": "lake.level_m", "file": "dam.xlsx", "sheet": "Rule"}}
    case = one_lake([0.0], lake, limits={"rule": rule}).load(tmp_path)
    assert points(case.river.reservoirs["lake"].outlet_curve) == [(0, 0), (10, 0), (50, 80), (100, 180)]
    assert sohopy.plan(case, START).releases["lake"] == approx(2000 * CFS)
    assert "dam.xlsx" in [file.name for file in case.with_options({"time.horizon": 1}).inputs]


def test_a_long_rating_keeps_only_the_rows_that_shape_it(tmp_path):
    rows = "".join(f"{hm3 / 10},{max(hm3 / 10 - 60, 0) ** 1.5}\n" for hm3 in range(1001))
    lake = lake_of(tmp_path, {"crest.csv": "V (hm3),Q (m3/s)\n" + rows}, spillway_curve="crest.csv")
    assert len(lake.spillway_curve.x) < 30
    assert lake.spillway_curve([60, 85, 100]) == approx([0, 125, 40**1.5], abs=0.253)


def test_typed_pairs_may_repeat_zero_at_their_foot(tmp_path):
    lake = lake_of(tmp_path, {}, level_curve=[[0, 238.0], [0, 239.0], [0, 240.0], [100, 264.0]])
    assert points(lake.level_curve) == [(0, 240), (100, 264)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("storage,level\n0,400\n100,450\n", '"storage" with no unit'),
        ("V (hm3),Z (m),Z2 (ft)\n0,400,1312\n100,450,1476\n", "Choose two"),
        ("V (hm3),Z (m)\n0,400\n60,430\n50,440\n100,450\n", "line 4"),
        ("V (hm3),Z (m)\n0,400\n6O,430\n100,450\n", 'line 3: "6O"'),
        ("nothing here\n", "no table"),
    ],
)
def test_a_file_that_is_in_doubt_is_refused(text, words, tmp_path):
    with pytest.raises(sohopy.InputError, match=rf"lake\.csv.*{words}"):
        lake_of(tmp_path, {"lake.csv": text}, level_curve="lake.csv")
