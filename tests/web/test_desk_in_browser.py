"""The desk in headless Chromium, as an operator would use it.

On this river one m3/s for a day makes 23.544 MWh, and is worth 8.64 MWh in the lake: 14.904 less.
"""

import pandas as pd
import pytest
from awkward import LAKE, PLANT, odd_names
from rivers import one_lake

expect = pytest.importorskip("playwright.sync_api", reason="install playwright to run the browser tests").expect
expect.set_options(timeout=60_000)
NO_CHARTS = "Plotly = { react(chart) { chart.on = () => {}; }, purge() {} };"


@pytest.fixture
def desk(serve, tmp_path):
    draft = one_lake([0, 0, 0, 0], {"level_curve": [[0, 100], [100, 110]]}, town={"flood_flow": 150.0}, steps=2)
    return serve(draft.write(tmp_path / "case"))


@pytest.fixture
def tab(browser):
    """Open an address in a new tab. The test fails if a page logs a fault or asks anything of another server."""
    contexts, faults = [], []

    def tab(address, charts=True, **options):
        contexts.append(browser.new_context(**{"viewport": {"width": 1280, "height": 800}, **options}))
        page, own = contexts[-1].new_page(), address.partition("?")[0]
        page.set_default_timeout(60_000)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
        if not charts:  # Drawing them takes most of a test's time.
            page.route("**/plotly.js", lambda route: route.fulfill(body=NO_CHARTS, content_type="text/javascript"))
        page.goto(address)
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
    assert "Release 60 m³/s" in download.value.path().read_text(encoding="utf-8")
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
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.locator("body img, body i, body u, body s").count() == 0


def test_a_new_forecast_is_noticed(desk, tab):
    today, what_if = (tab(desk.address + query, charts=False) for query in ("", "?date=2024-01-02&strategy=perfect"))
    expect(what_if.locator(".verdict")).to_contain_text("following this plan for one step costs nothing")
    rows = pd.read_csv(desk.folder / "forecasts.csv").tail(2).assign(issue_time="2024-01-03", flow=20)
    rows.to_csv(desk.folder / "forecasts.csv", mode="a", header=False, index=False)
    expect(today.locator("h1")).to_have_text("Plan for 2024-01-03")
    expect(today.locator("main")).to_contain_text("went from 0 m³/s to 20 m³/s")
    expect(what_if.locator("#news")).to_be_visible()
    expect(what_if.locator("h1")).to_have_text("Plan for 2024-01-02")
    what_if.get_by_role("link", name="Go to the newest plan").click()
    expect(what_if.locator("h1")).to_have_text("Plan for 2024-01-03")
