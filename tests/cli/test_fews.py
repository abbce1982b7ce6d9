"""`sohopy fews`, as the general adapter runs it. The lake lets out just what comes in, and what is above 50 hm3."""

import re
from xml.etree import ElementTree

import pytest
from pytest import approx
from rivers import DAY, one_lake

import sohopy

PI = "{http://www.wldelft.nl/fews/PI}"
# The order of a header's elements in pi_timeseries.xsd 1.10, as far as a plan has them. Those with ? may be left out.
HEADER = "type locationId parameterId timeStep startDate endDate (forecastDate )?missVal (units )?(fileDescription )?"


def module(folder, inputs=(), time0="2024-01-02 00:00:00", ahead=0, outputs=("out/plan.xml",), **properties):
    lake = {"initial_storage": "stored", "max_storage": 50.0, "water_value": 300.0}
    draft = one_lake([10, 10, 10], lake, steps=2, penalties={}).but(horizon=1)
    draft.but(observed={"q": [10] * 3, "stored": [50.0] * 3}).write(folder / "river")
    date, time = time0.split()
    kinds = {"xml": "TimeSeries", "csv": "TimeSeries", "nc": "Netcdf"}
    files = [("input", name) for name in inputs] + [("output", name) for name in outputs]
    tags = [(f"{way}{kinds[name.rpartition('.')[2]]}File", name) for way, name in files]
    (folder / "run.xml").write_text(
        f'<Run xmlns="{PI[1:-1]}" version="1.5"><timeZone>{ahead}</timeZone><time0 date="{date}" time="{time}"/>'
        + "".join(f"<{tag}>{name}</{tag}>" for tag, name in tags)
        + "<outputDiagnosticFile>out/diag.xml</outputDiagnosticFile><properties>"
        + "".join(f'<string key="{key}" value="{value}"/>' for key, value in {"case": "river", **properties}.items())
        + "</properties></Run>"
    )
    return folder / "run.xml"


def export(path, *series):
    """Each series is a location, a unit, whether it is a forecast, and its values by day of January."""
    text = ""
    for location, unit, is_forecast, values in series:
        issue = '<forecastDate date="2024-01-02" time="00:00:00"/>' if is_forecast else ""
        text += f"<series><header><type>{'mean' if unit == 'm3/s' else 'instantaneous'}</type>"
        text += f'<locationId>{location}</locationId><parameterId>X</parameterId><timeStep unit="day"/>{issue}'
        text += f"<units>{unit}</units></header>"
        text += "".join(f'<event date="2024-01-0{day}" time="00:00:00" value="{v}"/>' for day, v in values.items())
        text += "</series>"
    path.write_text(f'<TimeSeries xmlns="{PI[1:-1]}"><timeZone>0.0</timeZone>{text}</TimeSeries>')


def diagnostics(path):
    """Read the lines, and hold the file to pi_diag.xsd."""
    root = ElementTree.parse(path).getroot()
    assert (root.tag, root.attrib) == (f"{PI}Diag", {"version": "1.2"}) and len(root)
    assert all((line.tag, sorted(line.attrib)) == (f"{PI}line", ["description", "level"]) for line in root)
    return [(int(line.get("level")), line.get("description")) for line in root]


def order(path):
    archive = sohopy.read_forecasts(path, series=["lake.release"])
    return f"{archive.origins[0]:%Y-%m-%d}", approx(archive.flows.ravel()[0])


def test_the_plan_follows_the_schema_and_has_no_missing_event(tmp_path, run):
    file = module(tmp_path, outputs=("out/plan.xml", "out/plan.nc"), logbook="log.sqlite", report="report", units="us")
    assert [run("fews", file)[0] for _ in range(2)] == [0, 0]
    assert order(tmp_path / "out/plan.xml") == order(tmp_path / "out/plan.nc") == ("2024-01-02", 10)
    assert (3, "Release 353.1 cfs from lake.") in diagnostics(tmp_path / "out/diag.xml")
    zone, *series = ElementTree.parse(tmp_path / "out/plan.xml").getroot()
    assert zone.tag == f"{PI}timeZone"
    for header, *events in series:
        assert re.fullmatch(HEADER, "".join(f"{each.tag.removeprefix(PI)} " for each in header))
        assert all(sorted(event.attrib) == ["date", "flag", "time", "value"] for event in events)
        assert {event.get("flag") for event in events} == {"0"}
        assert header.find(f"{PI}endDate").get("date") == events[-1].get("date")
    assert sohopy.review(sohopy.load_case(tmp_path / "river"), tmp_path / "log.sqlite").plans == 2
    assert (tmp_path / "report/report.html").exists()


def test_time_zero_is_put_on_the_cases_clock(tmp_path, run):
    run("fews", module(tmp_path, time0="2024-01-02 03:00:00", ahead=5))
    assert order(tmp_path / "out/plan.xml")[0] == "2024-01-01"
    assert any(level == 2 and "time.zone" in text for level, text in diagnostics(tmp_path / "out/diag.xml"))


@pytest.mark.parametrize("files", [("one.xml", "one.xml"), ("readings.xml", "forecast.xml")])
def test_the_exported_series_come_before_the_cases_own(files, tmp_path, run):
    file = module(tmp_path, [*dict.fromkeys(files), "rain.xml"])
    series = [("stored", "hm3", False, {2: 50 + 5 * DAY}), ("q", "m3/s", True, {3: 30, 4: 30})]
    for name in files:
        export(tmp_path / name, *(each for each, where in zip(series, files, strict=True) if where == name))
    export(tmp_path / "rain.xml", ("rain", "mm", False, {2: 1}))
    assert run("fews", file)[0] == 0
    assert order(tmp_path / "out/plan.xml") == ("2024-01-02", 35)
    assert any(level == 2 and "rain.xml was not used" in text for level, text in diagnostics(tmp_path / "out/diag.xml"))


def test_an_export_with_the_name_of_a_file_of_the_case_takes_its_place(tmp_path, run):
    file = module(tmp_path, ["forecasts.csv"])
    (tmp_path / "forecasts.csv").write_text((tmp_path / "river/forecasts.csv").read_text().replace(",10,", ",20,"))
    run("fews", file)
    assert order(tmp_path / "out/plan.xml") == ("2024-01-02", 20)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"case": "lost.toml"}, "no such case file"),
        ({"case": ""}, "no case is named"),
        ({"strategy": "&lt;b&gt;"}, 'no strategy "<b>"'),
        ({"time0": "2024-02-30 00:00:00"}, "forecast time cannot be read"),
        ({"time0": "2024-01-20 00:00:00"}, "overdue"),
        ({"inputs": ["lost.xml"]}, "lost.xml"),
        ({"outputs": ["out/plan.xml", "river/observed.csv"]}, "is an input"),
    ],
)
def test_a_fault_is_an_error_in_the_diagnostics_and_leaves_no_old_plan(fault, message, tmp_path, run):
    run("fews", module(tmp_path))
    assert run("fews", module(tmp_path, **fault))[0] == 2
    assert [level for level, text in diagnostics(tmp_path / "out/diag.xml") if message in text] == [1]
    assert not (tmp_path / "out/plan.xml").exists() and (tmp_path / "river/observed.csv").exists()


def test_a_broken_run_file_and_a_crash_have_diagnostics_too(tmp_path, run, monkeypatch):
    file = module(tmp_path)
    monkeypatch.setattr(sohopy, "plan", lambda *_, **__: 1 / 0, raising=False)
    with pytest.raises(ZeroDivisionError):
        run("fews", file)
    assert diagnostics(tmp_path / "out/diag.xml") == [(0, "sohopy failed: division by zero")]
    file.write_text(file.read_text()[:90])
    assert run("fews", file)[0] == 2
    assert diagnostics(tmp_path / "diag.xml")[0][0] == 1
