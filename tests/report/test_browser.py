"""The reports in headless Chromium."""

import pytest
from awkward import LAKE, PLANT, RESULTS, STRATEGY

import sohopy

PHONE = 360
LOOKED_AT_BELOW = ("verification", "odd_plan", "flood_plan", "pumped_plan")
MARKS = ".js-line, .js-fill, .point, .hm image"
# The charts that show no mark, and the texts in charts that are cut off at the side or lie over their neighbour.
FLAWS = """marks => unfolded().flatMap(chart => {
  const frame = chart.getBoundingClientRect();
  const boxes = selector => all(selector, chart).map(text => text.getBoundingClientRect()).filter(box => box.width);
  const cut = boxes(".xtick text, .ytick text, .infolayer text")
    .some(box => box.left < frame.left - 1 || box.right > frame.right + 1);
  const crowded = boxes(".xtick text").some((box, at, row) => at && box.left < row[at - 1].right);
  const flaws = { empty: !chart.querySelector(marks), cut, crowded };
  return Object.keys(flaws).filter(flaw => flaws[flaw]).map(flaw => `${chart.dataset.name}: ${flaw}`);
})"""


def on_a_phone(visit, name):
    """The page, once every chart is seen to draw and to fit."""
    page = visit(name, PHONE)
    assert page.locator(".chart .main-svg").count() > 0
    assert page.evaluate(FLAWS, MARKS) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE
    return page


@pytest.mark.parametrize("name", [name for name in RESULTS if name not in LOOKED_AT_BELOW])
def test_every_chart_draws_and_fits_a_phone(visit, name):
    on_a_phone(visit, name)


def test_folded_charts_draw_when_opened(visit, result):
    page = on_a_phone(visit, "verification")
    drawn = page.locator(".chart[data-drawn]").count()
    page.evaluate("all('details').forEach(details => details.open = true)")
    page.wait_for_function("() => all('.chart').every(chart => chart.dataset.drawn)")
    assert drawn < page.locator(".chart[data-drawn]").count() == len(sohopy.figures(result("verification")))
    assert page.evaluate(FLAWS, MARKS) == []


def test_names_stay_text_in_the_page_and_its_charts(visit):
    page = on_a_phone(visit, "odd_plan")
    assert page.evaluate("window.ran") is None
    assert page.locator("body img, body i, body u, body s").count() == 0
    assert LAKE in page.inner_text(".answer")
    assert "<i>Case</i> & {{ more }}" in page.title()
    assert PLANT in page.text_content("[data-name=river]")
    assert "<s>n0" in page.text_content("[data-name=tree]")


def test_a_name_stays_text_under_the_pointer_and_its_key_hides_its_line(visit):
    page = visit("odd_sweep")
    chart = page.locator(".chart[data-name^=storage]")
    chart.hover()  # The middle of this chart is far from any step.
    page.wait_for_function("() => document.querySelector('.hoverlayer .legend')")
    assert STRATEGY in chart.locator(".hoverlayer").text_content()
    assert page.locator(".chart a").count() == 0
    lines = chart.locator(".scatterlayer .js-line").count()  # The label under the pointer has lines too.
    page.locator(".gallery", has=chart).get_by_role("button", name=STRATEGY).click()
    page.wait_for_function(f"() => all('[data-name^=storage] .scatterlayer .js-line').length == {lines - 1}")


def test_printing_redraws_the_charts_for_the_paper_and_shows_the_settings(visit):
    page = visit("two_seasons", 1400)
    page.evaluate("addEventListener('beforeprint', () => window.widths = all('.main-svg').map(svg => svg.clientWidth))")
    assert page.pdf(format="A4").startswith(b"%PDF")
    assert 0 < max(page.evaluate("window.widths")) <= (210 - 2 * 14) / 25.4 * 96
    assert "time.horizon = 3" in page.inner_text("#run")


def test_seasons_have_a_tick_each_until_the_reader_looks_closer(visit):
    page = visit("two_seasons")
    chart = page.locator(".chart[data-name^=storage]").first
    assert chart.locator("g.xtick").all_text_contents() == ["Jan 12024", "Jan 82024"]  # Each on two lines.
    chart.locator(".nsewdrag").first.drag_to(
        chart.locator(".nsewdrag").first,
        source_position={"x": 10, "y": 40},
        target_position={"x": 300, "y": 42},
        force=True,
    )
    page.wait_for_function("() => document.querySelector('[data-name^=storage]').layout.xaxis.tickmode == 'auto'")


def under_the_pointer(page, name, time, heading):
    """Point at that time in a chart, wait for the label with that heading, and give its text."""
    chart = page.locator(f'.chart[data-name="{name}"]')
    x = chart.evaluate("(chart, time) => chart._fullLayout.xaxis.d2p(time)", time)
    chart.locator(".nsewdrag").hover(position={"x": x, "y": 30}, force=True)
    return chart.locator(".hoverlayer", has_text=heading).text_content(timeout=10_000)


def test_the_pointer_reads_the_hour_under_it_and_a_days_table_shows_its_evening(visit):
    page = visit("pumped_plan")
    for name in ("price", "power_schedule", "power.station"):
        for time in ("07:50", "23:50", "07:10"):
            assert under_the_pointer(page, name, f"2024-05-08 {time}", f"8 May 2024, {time[:2]}:00")
    past = under_the_pointer(page, "inflow.lower", "2024-05-07 23:50", "7 May 2024, 23:00")
    first = under_the_pointer(page, "inflow.lower", "2024-05-08 00:50", "8 May 2024, 00:00")
    assert "observed" in past and "median" not in past and "observed" not in first
    assert page.evaluate("all('.table').filter(table => table.scrollHeight > table.clientHeight + 1).length") == 0


def test_the_narrowest_phone_shows_every_tile_and_the_probability(visit):
    page = visit("flood_plan", 320)
    page.evaluate("document.querySelector('.facts dd').firstChild.textContent = '-1,234,567,890 '")
    assert page.evaluate("all('.facts div').filter(tile => tile.scrollWidth > tile.clientWidth).length") == 0
    box = page.get_by_role("columnheader", name="probability").bounding_box()
    assert box["x"] + box["width"] <= page.evaluate("document.documentElement.scrollWidth") == 320
    assert page.evaluate(FLAWS, MARKS) == []


def test_paper_has_every_column_of_wide_and_of_folded_tables(visit):
    page = visit("verification")
    page.evaluate("all('details th').forEach(th => th.style.minWidth = '12rem')")
    headings = set(page.locator("th").all_text_contents())
    fitting = "all('th').filter(th => th.checkVisibility() && th.getBoundingClientRect().right <= right + 1)"
    page.evaluate("dispatchEvent(new Event('beforeprint')); window.right = document.body.getBoundingClientRect().right")
    assert set(page.evaluate(f"{fitting}.map(th => th.textContent)")) == headings
    assert page.locator("details .parts").count() > 0
    assert "charts are not printed" in page.inner_text("main")
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert page.locator(".parts").count() == 0
