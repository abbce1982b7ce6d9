"""The desk as a script meets it."""

import io
import json
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from urllib.request import ProxyHandler, build_opener

import openpyxl
import pytest
from machines import unit, with_units
from pytest import approx
from rivers import DAY, one_lake

import sohopy
from sohopy.web.guards import MOST_BODY_BYTES, _is_ours
from sohopy.web.server import Port


@pytest.fixture
def desk(serve, tmp_path):
    return serve(one_lake([0, 0, 0], steps=2).write(tmp_path / "case"))


def test_it_answers_as_the_command_does(desk, run):
    question = {"date": "2024-01-02", "strategy": "ens", "storage": {"lake": 40}, "fix": {"lake": {"2024-01-02": 60}}}
    flags = "--date", "2024-01-02", "--strategy", "ens", "--storage", "lake=40", "--fix", "lake@2024-01-02=60"
    status, answer = desk.post(question)
    assert (status, answer) == (200, json.loads(run("plan", desk.folder, *flags, "--json")[1]))
    assert answer["cost_of_fixing"] == approx(40 * DAY * (272.5 - 100))
    assert desk.post({})[1] == json.loads(run("plan", desk.folder, "--json")[1])


def test_bad_input_gets_422_and_its_message(desk):
    refused = {
        '{"storage": {"laek": 1}}': 'Did you mean "lake"?',
        '{"storage": {"lake": -5}}': "storage lake",
        '{"storage": {"lake": 1e300}}': "no reservoir holds",
        '{"fix": {"lake": 1e300}}': "no river carries",
        '{"storage": {"lake": NaN}}': "finite numbers of hm3",
        '{"storage": {"lake": true}}': "finite numbers of hm3",
        '{"fix": {"lake": {"2030-01-01": 1}}}': "is no step of this plan",
        '{"fix": {"lake": [1]}}': "finite numbers of m3/s",
        '{"date": "02/01/2024"}': "is not a date",
        '{"date": "0001-01-01"}': "0001",
        '{"date": "9999-12-31"}': "9999",
        '{"strategy": "../case.toml"}': "there is no strategy",
        '{"case": "other.toml"}': 'There is no key "case"',
        "[1]": "not a JSON object",
        "{": "not a JSON object",
        "[" * 100_000: "not a JSON object",
    }
    for question, message in refused.items():
        status, answer = desk.post(question)
        assert status == 422 and message in answer["detail"], question[:50]
    assert desk.post({})[0] == 200


def test_foreign_requests_are_refused(desk):
    assert desk.post({}, Host="other.invalid")[0] == 403
    assert desk.request("/", Host=f"127.0.0.1.other.invalid:{desk.port}").status == 403
    for origin in ("http://other.invalid", "null", f"http://127.0.0.1:{desk.port + 1}"):
        assert desk.post({}, Origin=origin)[0] == 403
    assert desk.post({}, Content_Type="text/plain")[0] == 415
    assert desk.request("/api/files", Sec_Fetch_Site="cross-site", Sec_Fetch_Dest="script").status == 403
    assert desk.request("/", Sec_Fetch_Site="cross-site", Sec_Fetch_Dest="document").status == 200
    assert desk.post({}, Origin=desk.address.rstrip("/"))[0] == 200
    assert desk.post({}, Host="localhost:9000", Origin="http://localhost:9000")[0] == 200


def test_a_request_has_a_greatest_size(desk):
    assert desk.post(" " * MOST_BODY_BYTES + "{}")[0] == 413
    assert desk.request("/?date=" + "1" * 40_000).status == 414


def test_no_address_names_a_file(desk):
    for path in ("/case.toml", "/download/case.toml", "/download/..%2Fcase.toml", "/scripts/..%2Fapp.py", "/docs"):
        assert desk.request(path).status == 404


def test_beyond_the_loopback_it_warns_and_answers_to_its_own_names():
    assert Port("127.0.0.1", None).warnings == []
    exposed = Port("desk.example", None)
    assert "no password" in exposed.warnings[0]
    assert [_is_ours(host, exposed.names) for host in ("desk.example:80", "192.0.2.1", "other.example")] == [1, 1, 0]
    assert not _is_ours("192.0.2.1", ())


def test_questions_at_the_same_time_get_their_own_answers(desk):
    with ThreadPoolExecutor(4) as visitors:
        answers = visitors.map(lambda flow: desk.post({"fix": {"lake": flow}})[1]["releases"]["lake"], range(1, 9))
    assert list(answers) == approx(range(1, 9))


def test_downloads_hold_the_chosen_plan_and_leave_the_case_alone(desk, tmp_path):
    before = {path: path.read_bytes() for path in desk.folder.iterdir()}
    names = re.findall(r'href="(download/[^"]+)"', desk.request("/?fix.lake=61").body.decode())
    report, workbook, xml, netcdf = (desk.request("/" + name.replace("&amp;", "&")).body for name in names)
    assert "Release 61 m³/s from lake" in report.decode()
    assert openpyxl.load_workbook(io.BytesIO(workbook))["releases"]["C2"].value == 61
    for name, content in (("plan.xml", xml), ("plan.nc", netcdf)):
        (tmp_path / name).write_bytes(content)
        assert sohopy.read_forecasts(tmp_path / name, series=["lake.release"]).flows.ravel()[0] == approx(61)
    assert {path: path.read_bytes() for path in desk.folder.iterdir()} == before
    (desk.folder / "case.toml").write_bytes(before[desk.folder / "case.toml"] + b"\n")
    late = desk.request("/" + names[0].replace("&amp;", "&"))
    assert late.status == 409 and '<a href="../?date=2024-01-02&amp;fix.lake=61">Plan this again' in late.body.decode()


def test_a_file_is_not_read_while_it_is_being_written(serve, tmp_path):
    """The first half of the number is a sound case too."""
    case = one_lake([0, 0]).write(tmp_path)
    desk = serve(case, settle=0.5)
    case.write_text(case.read_text() + "\n[limits.cap]\nsum = { lake.release_m3s = 1.0 }\npenalty = 1e6\nmax = 7")
    rest = threading.Timer(0.1, lambda: case.write_text(case.read_text() + "5.0\n"))
    rest.start()
    assert desk.post({})[1]["releases"]["lake"] == approx(75)


def test_it_follows_the_files_and_survives_a_half_written_one(desk):
    case = desk.folder / "case.toml"
    text = case.read_text()
    case.write_text(text[:40])
    assert desk.post({})[0] == 422
    page = desk.request("/").body.decode()
    assert "still plans from the earlier files" in page and "Release 100 m³/s" in page
    case.write_text(text.replace("max_flow = 100.0", "max_flow = 80.0"))
    changes = desk.post({"changes": True})[1]["changes"]
    assert changes["releases"][0]["limits_m3s"] == approx(-20)


def test_with_us_units_a_bare_number_is_in_the_unit_of_its_label(serve, tmp_path):
    desk = serve(one_lake([0, 0]).write(tmp_path), "us")
    assert "Release 1,000 cfs from lake" in desk.request("/?fix.lake=1000").body.decode()
    assert "Release 353.1 cfs from lake" in desk.request("/?fix.lake=10+m3/s").body.decode()


def test_the_command_prints_its_address_and_refuses_a_port_in_use(desk, run):
    status, _, errors = run("serve", desk.folder, "--port", desk.port)
    assert status == 2 and "Give another --port" in errors
    command = [sys.executable, "-m", "sohopy", "serve", desk.folder, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            address = process.stdout.readline().split()[-1]
            assert address.startswith("http://127.0.0.1:")
            assert b"Plan for 2024-01-02" in build_opener(ProxyHandler({})).open(address, timeout=60).read()
        finally:
            process.terminate()
        assert "Planning..." in process.stdout.read()


def verdict(desk, query):
    return re.search(r'class="verdict">(.*)</p>', desk.request(f"/?{query}").body.decode())[1]


def test_a_release_is_costed_from_the_storage_that_was_given(desk):
    """Each m3/s that is kept for a day loses 14.904 MWh, whatever the lake holds."""
    assert "The change costs 149 MWh." in verdict(desk, "storage.lake=90&fix.lake=90")
    assert "gains 4,000 MWh, counting the worth of the water" in verdict(desk, "storage.lake=90")


def test_breaking_a_ranked_limit_is_never_called_a_gain(serve, tmp_path):
    draft = one_lake([0, 0], town={"flood_flow": 60.0}, penalties={})
    said = verdict(serve(draft.write(tmp_path)), "fix.lake=100")
    assert "comes before money, so it has no price" in said and "town floods" in said


def test_a_certain_flood_that_grows_is_told_by_its_size(serve, tmp_path):
    desk = serve(one_lake([200, 200], town={"inflow": "q", "flood_flow": 150.0}).write(tmp_path))
    assert "town floods by 80 m³/s in place of 50." in verdict(desk, "fix.lake=30")


def test_the_form_takes_what_a_licence_has_used(serve, tmp_path):
    licence = {"sum": {"lake.release_m3s": 1.0}, "max": 100 * DAY, "over": "day"}
    desk = serve(one_lake([0, 0], limits={"licence": licence}).write(tmp_path))
    assert "Release 50 m³/s" in desk.request("/?used.licence=4.32").body.decode()


def test_the_form_takes_whole_units_of_each_kind_out(serve, tmp_path):
    desk = serve(with_units([30], [unit(count=3, name="Francis"), unit()]).write(tmp_path))
    page = desk.request("/").body.decode()
    assert "Units out (Francis)" in page and "Units out (kind 2)" in page and "Release 400 m³/s" in page
    [share] = re.findall(r'<option value="([^"]+)">1 of 3<', page)
    assert "Release 300 m³/s" in desk.request(f"/?outage.station.Francis={share}").body.decode()


def test_units_that_run_already_save_their_start(serve, tmp_path):
    desk = serve(with_units([30], [unit(start_cost=500.0), unit(start_cost=200.0)]).write(tmp_path))
    assert "The change gains 500 money units." in verdict(desk, "running.station=1,+0")
    assert desk.post({"running": {"station": [1, 1]}})[1]["objective"] - desk.post({})[1]["objective"] == approx(700)
    for wrong in ("two", "1", "2,0"):
        assert 'name="running.station" aria-invalid' in desk.request(f"/?running.station={wrong}").body.decode()


def test_the_currency_and_display_names_reach_the_page_and_leave_the_keys(serve, tmp_path):
    draft = one_lake([0, 0], {"display_name": "Lac <Bleu>"}, {"display_name": "Chute"}, price=2.0, currency="CAD")
    desk = serve(draft.write(tmp_path))
    page = desk.request("/").body.decode()
    assert "100 m³/s from Lac &lt;Bleu&gt; runs the turbines of Chute at their maximum flow of 100 m³/s" in page
    assert "1 m³/s less would lose 38.45 CAD" in page and "water value (CAD per hm³)" in page  # 2 x 23.544 - 8.64
    assert list(desk.post({})[1]["releases"]) == ["lake"]


def test_a_storage_that_cannot_be_right_is_asked_for_beside_its_field(serve, tmp_path):
    draft = one_lake([0, 0, 0], {"initial_storage": "stored", "recorded_release": "out"}, steps=2)
    desk = serve(draft.but(observed={"q": [0, 0, 0], "stored": [50.0, 4.0, None], "out": [100] * 3}).write(tmp_path))
    assert re.search(r'name="storage.lake" aria-invalid', desk.request("/").body.decode())
    page = desk.request("/?storage.lake=40").body.decode()
    assert "Release 100 m³/s" in page and "1.36 hm³ less in lake than it expected" in page  # 50 - 8.64 - 40


def test_with_us_units_a_level_that_is_refused_is_told_in_feet(serve, tmp_path):
    desk = serve(one_lake([0, 0], {"level_curve": [[0, 30.48], [100, 60.96]]}).write(tmp_path), "us")
    said = "500 feet lies outside level_curve, which runs from 100 feet to 200 feet."
    assert said in desk.request("/?level.lake=500").body.decode()
