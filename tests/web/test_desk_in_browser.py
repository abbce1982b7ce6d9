"""The desk in headless Chromium, as an operator would use it.

On this river one m3/s for a day makes 23.544 MWh, and is worth 8.64 MWh in the lake: 14.904 less.
"""

import threading

import pandas as pd
import pytest
from awkward import LAKE, PLANT, odd_names
from rivers import one_lake

import sohopy

expect = pytest.importorskip("playwright.sync_api", reason="install playwright to run the browser tests").expect
expect.set_options(timeout=60_000)
REFUSED = "net::ERR_CONNECTION"  # What a page logs once its desk has stopped.
NO_CHARTS = "Plotly = { react(chart) { chart.on = () => {}; }, purge() {} };"


@pytest.fixture
def desk(serve, tmp_path):
    draft = one_lake([0, 0, 0, 0], {"level_curve": [[0, 100], [100, 110]]}, town={"flood_flow": 150.0}, steps=2)
    return serve(draft.write(tmp_path / "case"))


@pytest.fixture
def tab(browser):
    """Open an address in a new tab. The test fails if a page logs a fault or asks anything of another server."""
    contexts, faults = [], []

    def tab(address, charts=True, ready=True, **options):
        contexts.append(browser.new_context(**{"viewport": {"width": 1280, "height": 800}, **options}))
        page, own = contexts[-1].new_page(), address.partition("?")[0]
        page.set_default_timeout(60_000)
        page.on("console", lambda said: said.type == "error" and REFUSED not in said.text and faults.append(said.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
        if not charts:  # Drawing them takes most of a test's time.
            page.route("**/plotly.js", lambda route: route.fulfill(body=NO_CHARTS, content_type="text/javascript"))
        page.goto(address)
        if ready:
            page.locator("#controls").wait_for()
        return page

    yield tab
    for context in contexts:
        context.close()
    assert faults == []


def plan_again(page):
    page.get_by_role("button", name="Plan again").click()


def test_a_what_if_by_mouse_shows_both_plans_and_can_be_shared(desk, tab):
    page = tab(desk.address)
    expect(page.locator(".answer")).to_contain_text("Release 100 m³/s from lake")
    lake = page.get_by_role("group", name="lake")
    lake.get_by_label("Fix the release").fill("60")
    lake.get_by_label("through").select_option("2024-01-03")
    plan_again(page)
    expect(page.locator(".verdict")).to_contain_text("The change costs 1,192 MWh")  # 2 x 40 x 14.904
    expect(page.locator("#section-1 tr", has_text="Release from lake")).to_contain_text("100.060.00-40.00")
    page.wait_for_function("() => document.querySelector('[data-name^=release]').data")
    lines = page.evaluate("document.querySelector('[data-name^=release]').data.map(trace => [trace.name, trace.y])")
    assert ["median", [60, 60, 100, 100]] in lines and ["median without the change", [100, 100, 100, 100]] in lines

    other = tab(page.url, charts=False)
    expect(other.locator(".verdict")).to_contain_text("1,192 MWh")
    other.get_by_label("Fix the release").fill("200")
    plan_again(other)
    expect(other.locator(".verdict")).to_contain_text("that town floods rises from none foreseen to 100%")
    with page.expect_download() as download:
        page.get_by_role("link", name="Report").click()
    report = download.value.path().read_text(encoding="utf-8")
    assert "Release 60 m³/s" in report and "<title>What-if for 2024-01-02" in report and "Both plans" in report
    assert download.value.suggested_filename == "what-if-2024-01-02.html"
    page.go_back()
    expect(page.locator("h1")).to_have_text("Plan for 2024-01-02")
    expect(page.get_by_label("Fix the release")).to_have_value("")


def test_by_keyboard_a_mistake_is_told_beside_its_field_and_the_page_lives_on(desk, tab):
    page = tab(desk.address, charts=False)
    storage = page.get_by_label("Storage (hm³)")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    for _ in range(8):
        if not storage.evaluate("field => field == document.activeElement"):
            page.keyboard.press("Tab")
    for typed, message in (("12,5", "is not a number"), ("-5", "negative")):
        page.keyboard.press("Control+A")
        page.keyboard.type(typed + "\n")
        expect(page.locator(".row:has([aria-invalid]) + .error")).to_contain_text(message)
        expect(storage).to_be_focused()
    assert page.url == desk.address
    expect(page.locator(".answer")).to_contain_text("Release 100 m³/s")
    for key in ("Control+A", "Delete", "Tab"):
        page.keyboard.press(key)
    page.keyboard.type("100.432\n")  # 4.32 hm3, or 50 m3/s for a day
    expect(page.locator(".answer")).to_contain_text("Release 50 m³/s")
    expect(page.get_by_label("or level")).to_be_focused()
    expect(page.locator(".error")).to_have_count(0)


def test_on_a_phone_the_releases_come_first_and_names_stay_text(serve, tab, tmp_path):
    desk = serve(odd_names(tmp_path).path)
    page = tab(desk.address, viewport={"width": 360, "height": 740}, has_touch=True, is_mobile=True)
    expect(page.locator(".answer")).to_be_in_viewport()
    page.get_by_text("What if…").tap()
    page.get_by_role("group", name=LAKE).get_by_label("Storage").fill('"><img src=x>')
    plan_again(page)
    expect(page.locator(".error")).to_contain_text("<img src=x>")
    page.get_by_role("group", name=LAKE).get_by_label("Storage").fill("")
    page.get_by_role("group", name=PLANT).get_by_label("out").fill("0.5")
    plan_again(page)
    expect(page.locator(".verdict")).to_contain_text("The change costs")
    expect(page.locator(".answer")).to_be_in_viewport()
    expect(page.locator(".answer")).to_be_focused()
    page.get_by_role("link", name="Releases").tap()
    expect(page.locator("#section-2 .points li").first).to_be_in_viewport()
    page.get_by_role("link", name="Both plans").tap()
    assert page.locator("#section-1 .table").evaluate("table => table.scrollHeight <= table.clientHeight")
    expect(page.locator("main")).to_contain_text(f"50% of {PLANT} is out from 2024-01-04 through the end")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.locator("body img, body i, body u, body s").count() == 0


def test_a_new_forecast_is_noticed(desk, tab):
    today, what_if = (tab(desk.address + query, charts=False) for query in ("", "?date=2024-01-02&strategy=perfect"))
    expect(what_if.locator(".verdict")).to_contain_text("following this plan for one step costs nothing")
    rows = pd.read_csv(desk.folder / "forecasts.csv").tail(2).assign(issue_time="2024-01-03", flow=20)
    rows.to_csv(desk.folder / "forecasts.csv", mode="a", header=False, index=False)
    expect(today.locator("h1")).to_have_text("Plan for 2024-01-03")
    expect(today.locator("main")).to_contain_text("went from 0 m³/s to 20 m³/s")
    expect(today.locator("#renewed")).to_contain_text("forecasts.csv changed")
    expect(what_if.locator("#news")).to_contain_text("forecasts.csv changed")
    what_if.get_by_role("link", name="Report").click()  # The plan that is shown is gone, so nothing may come.
    expect(what_if.locator("#news")).to_be_in_viewport()
    expect(what_if.locator("h1")).to_have_text("Plan for 2024-01-02")
    what_if.get_by_role("link", name="Go to the newest plan").click()
    expect(what_if.locator("h1")).to_have_text("Plan for 2024-01-03")


def test_a_half_copied_file_is_not_taken_and_a_renewal_says_what_changed(serve, tab, tmp_path):
    draft = one_lake([10, 10, 10, 10], {"max_storage": 50.0, "water_value": 300.0}, steps=2)
    desk = serve(draft.but(horizon=2).write(tmp_path), settle=0.2)
    today, what_if = (tab(desk.address + query, charts=False) for query in ("", "?fix.lake=5"))
    file = desk.folder / "forecasts.csv"
    rows = pd.read_csv(file)
    rows.head(4).to_csv(file, index=False)
    for page in (today, what_if):
        expect(page.locator("#fault")).to_contain_text("its newest issue is now that of 2024-01-01")
        expect(page.locator("h1")).to_contain_text("2024-01-02")
    rows.assign(flow=rows["flow"].mask(rows["issue_time"] == "2024-01-02", 30)).to_csv(file, index=False)
    expect(today.locator("#renewed")).to_contain_text("at lake from 2024-01-02 went from 10 m³/s to 30 m³/s")
    expect(today.locator("main")).to_contain_text("went from 10 m³/s to 30 m³/s")
    expect(what_if.locator("#fault")).to_be_hidden()
    case = desk.folder / "case.toml"
    case.write_text(case.read_text().replace("head = 100.0", "head = 90.0"))
    expect(today.locator("#renewed")).to_contain_text("plants.station.head went from 100.0 to 90.0.")


def test_the_page_comes_before_the_plan_and_tells_of_a_desk_that_has_stopped(desk, tab, monkeypatch):
    plan, may_go_on = sohopy.plan, threading.Event()
    monkeypatch.setattr(sohopy, "plan", lambda *given, **named: may_go_on.wait(60) and plan(*given, **named))
    page = tab(desk.address, charts=False, ready=False)
    expect(page.locator(".answer")).to_contain_text("Planning")
    may_go_on.set()
    expect(page.locator(".answer")).to_contain_text("Release 100 m³/s")
    desk.stop()
    expect(page.locator("#stopped")).to_be_in_viewport()


def test_only_a_question_pins_the_date_and_all_faults_show_at_once(serve, tab, tmp_path):
    licence = {"sum": {"lake.release_m3s": 1.0}, "max": 100.0, "over": "year"}
    desk = serve(one_lake([0, 0, 0], steps=2, limits={"licence": licence}).write(tmp_path), "us")
    page = tab(desk.address, charts=False, viewport={"width": 1280, "height": 600})
    plan_again(page)
    expect(page.locator("#progress")).to_have_text("The plan is up to date.")
    assert page.url == desk.address
    page.get_by_label("Plan for").press_sequentially("02302024")
    typed = {"Storage": "-500", "Fix the release": "-20", "Share of the plant": "half", "licence": "-7"}
    for label, text in typed.items():
        page.get_by_label(label).fill(text)
    plan_again(page)
    said = ["no day of the calendar", "-500 acre-feet", "-20 cfs", "not a number", "-7 acre-feet"]
    expect(page.locator(".row:has([aria-invalid]) + .error")).to_contain_text(said)
    for error in page.locator(".error").all():
        error.click(trial=True, timeout=5000)  # Nothing covers it.
    page.get_by_label("Plan for").fill("")
    for label, text in zip(typed, ("36,138", "2500cfs", "", ""), strict=True):
        page.get_by_label(label).fill(text)
    plan_again(page)
    expect(page.locator(".answer")).to_contain_text("Release 2,500 cfs")
    expect(page.locator("#section-2")).to_contain_text("36,138")
    assert "date=2024-01-02" in page.url


def test_an_operator_records_the_what_if_that_they_chose(serve, tab, tmp_path):
    draft = one_lake([0, 0, 0], {"recorded_release": "out"}).but(observed={"q": [0] * 3, "out": [60] * 3})
    desk = serve(draft.write(tmp_path), logbook=tmp_path / "log.sqlite")
    page = tab(desk.address, charts=False)
    page.get_by_label("Fix the release").fill("60")
    page.get_by_label("Note").fill("Divers <b>below</b>")
    page.get_by_role("button", name="Record this plan").click()
    expect(page.locator("#recorded")).to_contain_text("Plan again first")
    plan_again(page)
    expect(page.locator(".answer")).to_contain_text("Release 60 m³/s")
    page.get_by_role("button", name="Record this plan").click()
    expect(page.locator("#chosen")).to_contain_text("60 m³/s from lake. Divers <b>below</b>")
    review = sohopy.review(sohopy.load_case(tmp_path), tmp_path / "log.sqlite")
    assert review.plans == 2  # The advice, however often it was shown, and the choice.
    assert review.departures[["advised_m3s", "note"]].to_numpy().tolist() == [[100, "Divers <b>below</b>"]]
