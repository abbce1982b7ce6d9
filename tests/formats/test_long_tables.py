"""Agencies' tables, which one reader serves. The layouts are real, and all stations and values are made up."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sohopy import read_forecasts, read_observations

CFS = 0.028316846592
ACRE_FOOT = 0.00123348183754752
FIRST, SECOND = "2021-06-14", "2021-06-15"


def two_days(header, *rows, days=(FIRST, SECOND)):
    """Each row on two days: with the value 4, and then 8."""
    lines = (row.format(day=day, value=value) for day, value in zip(days, (4, 8), strict=True) for row in rows)
    return "\n".join([header, *lines, ""])


def records(text):
    header, *rows = (line.split(",") for line in text.splitlines())
    return [{key: cell or None for key, cell in zip(header, row, strict=True)} for row in rows]


WATER_DATA = two_days(
    "last_modified,time_series_id,monitoring_location_id,parameter_code,statistic_id,time,value,unit_of_measure",
    "2022-01-01T00:00:00Z,7a,USGS-07,00060,00003,{day},{value},ft^3/s",
    "2022-01-01T00:00:00Z,7b,USGS-07,00054,32400,{day},{value},acre-ft",
)
HUBEAU = two_days(
    "code_site,code_station,date_obs_elab,resultat_obs_elab,date_prod,code_statut,longitude,grandeur_hydro_elab",
    "Z1,Z101,{day},{value}000.0,2022-01-01T00:00:00Z,16,2.5,QmnJ",
    "Z1,,{day},{value}000.0,2022-01-01T00:00:00Z,16,2.5,QmnJ",
)
CDEC = two_days(
    "STATION_ID,DURATION,SENSOR_NUMBER,SENSOR_TYPE,DATE TIME,OBS DATE,VALUE,DATA_FLAG,UNITS",
    "ABC,D,23,OUTFLOW,{day} 0000,{day} 0000,{value}, ,CFS",
    "ABC,D,6,RES ELE,{day} 0000,{day} 0000,{value},r,FEET",
    days=("20210614", "20210615"),
)
NRFA = (
    "file,timestamp,2022-01-01T10:00:00\ndatabase,name,UK National River Flow Archive\nstation,id,99001\n"
    "dataType,units,m3/s\ndataType,period,day (P1D)\ndataType,measurementType,Mean\n"
    f'data,first,{FIRST}\ndata,last,{SECOND}\n{FIRST},4\n{SECOND},8,"E"\n'
)
# For each series: what one of the file's units is in ours, and the day that its first value belongs to.
WATER_DATA_SERIES = {"USGS-07": (CFS, FIRST), "USGS-07.storage": (ACRE_FOOT, SECOND)}
CDEC_SERIES = {"ABC.OUTFLOW": (CFS, FIRST), "ABC.RES ELE": (0.3048, SECOND)}
LAYOUTS = {
    "Water Data": (WATER_DATA, WATER_DATA_SERIES),
    "Water Data without its zeros": (WATER_DATA.replace(",0000", ",").replace(",000", ","), WATER_DATA_SERIES),
    "Water Data JSON": (
        json.dumps({"features": [{"id": "x", "properties": each} for each in records(WATER_DATA)], "links": [{}] * 9}),
        WATER_DATA_SERIES,
    ),
    "dataretrieval": (
        two_days(
            "datetime,site_no,00060_Mean,00060_Mean_cd,00010_Mean,00062_Observation at 24:00",
            "{day} 00:00:00+00:00,07,{value},A,11.5,{value}",
        ),
        {"07": (CFS, FIRST), "07.00062_Observation at 24:00": (0.3048, SECOND)},
    ),
    "dataRetrieval": (
        two_days("agency_cd,site_no,Date,Flow,Flow_cd", "USGS,07,{day},{value},A"),
        {"07": (CFS, FIRST)},
    ),
    "Hub'Eau": (HUBEAU.replace(",", ";"), {"Z1": (1, FIRST), "Z101": (1, FIRST)}),
    "Hub'Eau JSON": (json.dumps({"next": None, "data": records(HUBEAU)}), {"Z1": (1, FIRST), "Z101": (1, FIRST)}),
    "Hub'Eau's fewest fields": (
        two_days("date_obs_elab;resultat_obs_elab", "{day};{value}"),
        {"resultat_obs_elab": (0.001, FIRST)},
    ),
    "CDEC": (CDEC, CDEC_SERIES),
    "CDEC JSON": (
        json.dumps(
            records(
                two_days(
                    "stationId,durCode,SENSOR_NUM,sensorType,date,obsDate,value,units",
                    "ABC,D,15,STORAGE,{day} 00:00,2021-6-16 00:00,{value},AF",
                    days=("2021-6-14", "2021-6-15"),
                )
            )
        ),
        {"ABC": (ACRE_FOOT, SECOND)},
    ),
    "tidyhydat": (
        two_days("STATION_NUMBER,Date,Parameter,Value,Symbol", "9Z,{day},Flow,{value},B", "9Z,{day},Level,{value},NA"),
        {"9Z": (1, FIRST), "9Z.level": (1, FIRST)},
    ),
    "HYDAT saved by pandas": (
        two_days("ID,PARAM,Date,Value,SYM", "9Z,1.0,{day},{value},B", "9Z,2.0,{day},{value},"),
        {"9Z": (1, FIRST), "9Z.level": (1, FIRST)},
    ),
    "Water Office": (
        two_days(" ID,Date,Parameter/Paramètre,Value/Valeur,Symbol/Symbole", "9Z,{day},discharge/débit,{value},"),
        {"9Z": (1, FIRST)},
    ),
    "GeoMet": (
        two_days(
            "x,y,IDENTIFIER,STATION_NAME,STATION_NUMBER,DATE,LEVEL,DISCHARGE,DISCHARGE_SYMBOL_EN",
            "-75.5,45.5,9Z.{day},A CREEK,9Z,{day},{value},{value},",
        ),
        {"9Z": (1, FIRST), "9Z.LEVEL": (1, FIRST)},
    ),
    "Datamart": (
        two_days(" ID,Date,Grade,QA/QC,Discharge / Débit (cms),Grade,QA/QC", "9Z,{day},10,1,{value},10,1"),
        {"9Z": (1, FIRST)},
    ),
    "GRDC": (
        two_days("# Unit of measure:   m³/s\n# DATA\nYYYY-MM-DD;hh:mm; Value", "{day};--:--;  {value}.00"),
        {"Value": (1, FIRST)},
    ),
    "GRDC with three decimals": (
        two_days(
            "# Title: GRDC STATION DATA FILE\n# Unit of measure: m³/s\n# DATA\nYYYY-MM-DD;hh:mm; Value",
            "{day};--:--;  {value}.000",
        ),
        {"Value": (1, FIRST)},
    ),
    "stations that go by number": (
        two_days("indroea;fecha;caudal (l/s)", "9001;{day};{value}", "9002;{day};{value}000"),
        {"9001": (0.001, FIRST), "9002": (1, FIRST)},
    ),
    "parameters that go by number": (
        two_days("sta,site,pnum,date,val,units,qf", "a,7,20,{day},{value},cfs,1", "a,7,15,{day},{value},AF,1"),
        {"7.20": (CFS, FIRST), "7.15": (ACRE_FOOT, FIRST)},
    ),
    "a unit in the variable's name": (
        two_days("site,varname,datetime,value,approval_level", "41,Discharge (ML/d),{day},{value},900"),
        {"41": (1 / 86.4, FIRST)},
    ),
    "a row of units above the header": (
        two_days(",cfs,TAF\nDate,brook,lake", "{day},{value},{value}"),
        {"brook": (CFS, FIRST), "lake": (1000 * ACRE_FOOT, FIRST)},
    ),
    "stations above headers that are alike": (
        two_days("Location Ids,a,b\nUnit,cfs,l/s\nDate,Q,Q", "{day},{value},{value}"),
        {"a.Q": (CFS, FIRST), "b.Q": (0.001, FIRST)},
    ),
    "a level at 2400": (two_days("Date,Pool @2400 (ft)", "{day},{value}"), {"Pool @2400": (0.3048, SECOND)}),
    "JSON with a list for each column": (
        json.dumps({"daily_units": {"time": "iso8601", "q": "l/s"}, "daily": {"time": [FIRST, SECOND], "q": [4, 8]}}),
        {"q": (0.001, FIRST)},
    ),
    "a hash before the header": (
        two_days("#Unit Symbol,ML/d\n#Timestamp,Value,Quality Code,Interpolation Type", "{day},{value},10,603"),
        {"Value": (1 / 86.4, FIRST)},
    ),
    "no known agency": (
        two_days(
            "id,gauge_id,variable,date,result,uom,quality,approval_status",
            "1{value},g1,Q,{day},{value},l/s,2,1",
            "2{value},g2,Q,{day},{value},cfs,2,1",
        ),
        {"g1": (0.001, FIRST), "g2": (CFS, FIRST)},
    ),
    "headers of several words": (
        two_days("stationNum,measDate,DataValue,flagB,QualityCode,measUnit", "012,{day},{value},1,2,cfs"),
        {"012": (CFS, FIRST)},
    ),
    "keys that only the cells show": (
        two_days(
            "dam,date,element,amount,in",
            "A,{day},inflow,{value},cfs",
            "A,{day},ending storage,{value},acre-feet",
            "B,{day},inflow,{value},l/s",
        ),
        {"A.inflow": (CFS, FIRST), "A.ending storage": (ACRE_FOOT, SECOND), "B": (0.001, FIRST)},
    ),
    "remarks on rows that agree": (
        two_days("date,lake (cfs),source", "{day},{value},logger", "{day},{value},telemetry"),
        {"lake": (CFS, FIRST)},
    ),
    "a column of units for each series": (
        two_days("date,flow,flow_unit,stage,stage_unit", "{day},{value},cfs,{value},ft"),
        {"flow": (CFS, FIRST), "stage": (0.3048, FIRST)},
    ),
    "the parts of a date beside it": (
        two_days("date,year,month,day,water_year,flowCfs", "{day},2021,6,14,2021,{value}"),
        {"flowCfs": (CFS, FIRST)},
    ),
    "series named like codes": (
        two_days("date,inflow,estimated", "{day},{value},{value}.00000001"),
        {"inflow": (1, FIRST), "estimated": (1, FIRST)},
    ),
    "m3/s in the title": (two_days("Flows in m3/s\nDatum;Wert", "{day};{value}"), {"Wert": (1, FIRST)}),
    "JSON with a list for each series": (
        json.dumps(
            {
                "unit": "l/s",
                "data": [
                    {"stationId": "a", "observations": records(two_days("time,value", "{day},{value}"))},
                    {"stationId": "b", "unit": "cfs", "observations": records(two_days("time,value", "{day},{value}"))},
                ],
            }
        ),
        {"a": (0.001, FIRST), "b": (CFS, FIRST)},
    ),
}


def assert_holds(record, expected):
    assert set(record.names) == set(expected)
    for name, (factor, first) in expected.items():
        series = record.table[name].dropna()
        assert list(series.index) == list(pd.date_range(first, periods=2))
        assert_allclose(series, [4 * factor, 8 * factor])


@pytest.mark.parametrize(("content", "expected"), LAYOUTS.values(), ids=LAYOUTS)
def test_a_layout_gives_its_series_and_no_others(save, content, expected):
    record = read_observations(save(content))
    assert_holds(record, expected)
    assert record.warnings == ()


NRFA_JSON = json.dumps(
    {"station": {"id": 99001}, "data-type": {"units": "m3/s"}, "data-stream": [FIRST, 4, SECOND, [8, "E"]]}
)


@pytest.mark.parametrize("content", [NRFA, NRFA_JSON], ids=["CSV", "JSON"])
def test_nrfa_has_no_header_and_a_day_of_its_own(save, content):
    record = read_observations(save(content))
    assert_holds(record, {"99001": (1, FIRST)})
    assert "09:00" in record.warnings[0]
    assert read_observations(save(content), stamp="start").warnings == ()


def test_flows_in_whole_numbers_that_disagree_are_no_stations(save, refusal):
    text = two_days("date,lake,brook", "{day},{value},1.5", "{day},1{value},2.5") + "2021-06-16,5,1\n2021-06-16,6,1\n"
    assert "two values" in refusal(read_observations, save(text))


def test_hydat_with_a_row_for_each_month(save):
    header = "STATION_NUMBER,YEAR,MONTH,NO_DAYS,MAX," + ",".join(f"FLOW{n},FLOW_SYMBOL{n}" for n in range(1, 32))
    february = "9Z,2021,2,28,28," + ",".join(f"{n},B" if n <= 28 else "," for n in range(1, 32))
    march = "9Z,2021,3,31,59," + ",".join(f"{28 + n}," for n in range(1, 32))
    record = read_observations(save(f"{header}\n{march}\n{february}\n"))
    assert record.table.to_dict() == {
        "9Z": dict(zip(pd.date_range("2021-02-01", "2021-03-31"), range(1, 60), strict=True))
    }
    assert (record.warnings, record.place("9Z", pd.Timestamp("2021-02-09"))[1]) == ((), "line 3")
    assert read_observations(save(f"{header.replace('FLOW', 'LEVEL')}\n{march}\n")).units == {"9Z": "m"}


def test_a_case_gets_the_mean_flow_by_the_stations_number_on_its_own_days(observe):
    text = two_days("datetime,site_no,00060_Maximum,00060_Mean", "{day} 00:00:00+00:00,07,99,{value}")
    assert_holds(observe(text, {"07": "m3/s"}, {"zone": "-08:00"}), {"07": (CFS, FIRST)})


def test_statistics_are_series_apart_and_what_is_no_water_is_left_out(save):
    rows = f"x,7c,USGS-07,00060,00001,{FIRST},50,ft^3/s\nx,7d,USGS-07,00010,00003,{FIRST},12,degC\n"
    record = read_observations(save(WATER_DATA + rows))
    assert set(record.names) == {*WATER_DATA_SERIES, "USGS-07.flow.7c"}
    assert ["degC" in record.warnings[0], "maximum" in record.warnings[1]] == [True, True]


def test_hubeau_gives_levels_in_millimetres_and_flows_as_instants(save):
    rows = ("Z101;Q;{day}T00:00:00Z;{value}000", "Z101;H;{day}T00:00:00Z;{value}00")
    record = read_observations(save(two_days("code_station;grandeur_hydro;date_obs;resultat_obs", *rows)))
    assert record.units == {"Z101.level": "m", "Z101": "m3/s"}
    assert_allclose(record.table, [[0.4, 6], [0.8, np.nan]])


def test_the_national_water_model_by_reach_or_by_gauge(save):
    header = "reference_time,value_time,nwm_feature_id,value,usgs_site_code,configuration,measurement_unit"
    path = save(two_days(header, FIRST + ",{day},51,{value},07,long,m3/s", FIRST + ",{day},52,{value}0,08,long,m3/s"))
    assert read_forecasts(path).sites == ("51", "52")
    assert read_forecasts(path, series=["08"]).flows.ravel().tolist() == [60]  # Between instants of 40 and 80.


def test_one_stations_name_does_not_rename_its_columns(save):
    text = two_days("station_name,date,inflow (cfs),outflow (cfs),outflow_flag", "Lake,{day},{value},1,0")
    assert read_observations(save(text)).names == ("inflow", "outflow")


def test_one_page_of_an_answer_is_said_to_be_one(save):
    assert "one page" in read_observations(save(json.dumps({"next": "more", "data": records(HUBEAU)}))).warnings[0]


@pytest.mark.parametrize(
    ("content", "expected"),
    [('{"features": []}', "no list of records"), ('{"data": [{"a"', "cut short"), ("[" * 100_000, "too deeply")],
    ids=["empty", "cut", "deep"],
)
def test_json_refusals(save, refusal, content, expected):
    assert expected in refusal(read_observations, save(content))


FOREIGN = two_days(
    "Stand;Pegel;Art;Tag;Menge;Güte",
    "2022-01-01;007;01;{day};{value};3",
    "2022-01-01;007;02;{day};1{value};3",
    "2022-01-01;008;01;{day};{value}000;3",
)
DESCRIBED = {"columns": {"time": "Tag", "site": "Pegel", "value": "Menge"}, "where": {"Art": "01"}, "unit": "l/s"}


def test_an_unknown_table_can_be_described_and_its_refusal_says_how(save, observe, refusal):
    assert "`columns`" in refusal(read_observations, save(FOREIGN))
    record = observe(FOREIGN, {"007": "m3/s", "008": "m3/s"}, **DESCRIBED)
    assert_holds(record, {"007": (0.001, FIRST), "008": (1, FIRST)})
    assert record.warnings == ()


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"columns": {"time": "Tagg"}}, 'Did you mean "Tag"'),
        ({"columns": {"time": "Tag", "value": "Mange"}}, 'Did you mean "Menge"'),
        ({"columns": {"tme": "Tag"}}, 'Did you mean "time"'),
        ({"where": {"Ort": "01"}}, 'Did you mean "Art"'),
        ({"where": {"Art": "03"}}, "no row has"),
        ({"where": {"Art": "02", "Pegel": "008"}}, "no row passes"),
        ({"point": [45, 10]}, "NetCDF"),
    ],
)
def test_a_description_that_does_not_fit(save, refusal, change, expected):
    assert expected in refusal(read_observations, save(FOREIGN), **DESCRIBED | change)


def test_a_described_forecast(forecast):
    text = two_days("Lauf,Nr,Tag,Menge,Pegel", FIRST + ",01,{day},{value},3", FIRST + ",02,{day},1{value},3")
    archive = forecast(text, columns={"issue": "Lauf", "member": "Nr", "time": "Tag", "value": "Menge"})
    assert (archive.members, archive.flows[0, :, :, 0].tolist()) == (("01", "02"), [[4, 14], [8, 18]])


@pytest.mark.parametrize("between", [",", " "])
def test_columns_go_by_number_where_there_is_no_header(save, between):
    text = f"a,{FIRST},4,1\na,{SECOND},8,1\n".replace(",", between)
    assert_holds(read_observations(save(text), columns={"site": 1, "time": 2, "value": 3}), {"a": (1, FIRST)})
    apart = {"site": 1, "year": 2, "month": 3, "time": 4, "value": 5}
    assert_holds(read_observations(save(text.replace("-", between)), columns=apart), {"a": (1, FIRST)})


@pytest.mark.parametrize("code", ["Grade", "code_statut", "Quality"])
def test_a_code_that_pandas_wrote_as_a_decimal_is_no_series(save, code):
    content = two_days(f"station;date;discharge (m3/s);{code}", "A;{day};{value},0;20,0")
    assert read_observations(save(content)).table.to_dict("list") == {"A": [4, 8]}


@pytest.mark.parametrize("corner", ["Station", "Date"])
def test_rows_of_stations_parameters_and_units_head_the_columns(save, corner):
    content = two_days(f"{corner},A,B\nParameter,Flow,Flow\nUnit,l/s,m3/s", "{day},{value}000,{value}")
    assert read_observations(save(content)).table.to_dict("list") == {"A.Flow": [4, 8], "B.Flow": [4, 8]}
