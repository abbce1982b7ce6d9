"""What the pages say and draw."""

import hashlib
import html
import json
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from awkward import RESULTS, six_hourly
from rivers import one_lake

import sohopy
from sohopy.report.charts.scores import rank_bins
from sohopy.report.pages.html import extremes

LIMIT = 15_000_000


def words(report):
    """The page's own text, without its scripts and styles."""
    text = report.read_text(encoding="utf-8").partition("<script")[0].partition("</style>")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]+>", "", text)).split())


def traces(figure, name):
    return [trace for trace in figure.data if trace.name == name]


@pytest.fixture
def risky(tmp_path):
    """A full lake gets 100 or, once in four, 200 m3/s tomorrow. The town floods above 150, and the outlet passes 20."""
    lake = {"initial_storage": 100.0, "max_release": 20.0}
    draft = one_lake({"dry": [20, 100], "wet": [20, 200]}, lake, town={"flood_flow": 150.0})
    return draft.but(weights={"dry": 3, "wet": 1}).plan(tmp_path / "case")


def test_a_plan_leads_with_its_releases_and_its_gravest_risk(risky, tmp_path):
    text = words(sohopy.save(risky, tmp_path / "out"))
    assert "Release 20 m³/s from lake. In this plan lake overflows, at worst by 15.55 hm³ on 2024-01-02" in text
    assert "Chance of flood at town25%" in text


def test_a_fan_holds_the_members_and_the_limit(risky):
    figures = sohopy.figures(risky)
    shown = {trace.name: list(trace.y) for trace in figures["flow.town"].data}
    assert shown["lowest"] == shown["median"] == pytest.approx([20, 100, 100])  # The last point closes the step.
    assert shown["highest"] == pytest.approx([20, 200, 200])
    assert shown["flood flow"] == [150, 150, 150]
    assert list(figures["flood_chance.town"].data[0].y) == [0, 0.25]


def test_a_storage_fan_starts_from_todays_storage(tmp_path):
    plan = one_lake([10, 10], {"max_release": 0.0}).plan(tmp_path)
    [median] = traces(sohopy.figures(plan)["storage.lake"], "median")
    assert (median.x0, median.dx) == ("2024-01-01T00:00:00", 86_400_000)
    assert median.y == pytest.approx([50, 50.864, 51.728])


def test_water_values_are_drawn_by_how_full_the_lake_is(result):
    """At a season's closing the values are the starter case's own: 180, 155, 130 and 70 up to 40, 70, 95 and 120."""
    closing = {trace.name: trace.y[-1] for trace in sohopy.figures(result("water_values"))["by_date.lake"].data}
    assert closing == pytest.approx(
        {"10% full": 180, "30% full": 180, "50% full": 155, "70% full": 130, "90% full": 70}
    )


def test_a_limit_too_far_to_draw_is_named(tmp_path):
    figure = sohopy.figures(one_lake([10, 10], town={"flood_flow": 9000.0}).plan(tmp_path))["flow.town"]
    assert not traces(figure, "flood flow")
    assert figure.layout.title.subtitle.text == "Out of view: flood flow 9,000 m³/s"


def test_no_line_joins_two_seasons(result):
    lines = traces(sohopy.figures(result("two_seasons"))["flow.town"], "flow")
    assert [(line.x0[:10], len(line.y)) for line in lines] == [("2024-01-01", 3 + 1), ("2024-01-08", 4 + 1)]


def test_the_ranking_shows_each_interval_against_the_leader(result):
    comparison = result("many_strategies")
    last = list(comparison.strategies)[-1]
    values = ([season.accounts.value for season in comparison.strategies[n].seasons] for n in (last, comparison.leader))
    gains = np.subtract(*values)
    [dot] = traces(sohopy.figures(comparison)["ranking"], last)
    margin = 12.7062 * abs(gains[0] - gains[1]) / 2  # Student's t with one degree of freedom
    assert [*dot.x, *dot.error_x.array, *dot.error_x.arrayminus] == pytest.approx([gains.mean(), margin, margin], 1e-4)


def test_each_strategy_has_its_own_look_and_keeps_it_from_page_to_page(result):
    def looks(name, chart):
        return {trace.name: (trace.line.color, trace.line.dash) for trace in sohopy.figures(result(name))[chart].data}

    many = looks("many_strategies", "production_ratio")
    assert len(set(many.values())) == len(many) == 17
    scored, compared = looks("odd_verification", "crps.<u>q"), looks("odd_sweep", "production_ratio")
    assert [colour for colour, _ in scored.values()] == [compared[name][0] for name in scored]


def test_lines_that_run_together_both_show_and_rank_histograms_stand_apart(tmp_path):
    case = sohopy.load_case(sohopy.write_example(tmp_path / "river"))
    case = case.with_options({"forecasts.near": {"like": "ensemble", "error": 0.99}})
    result = sohopy.verify(case, ["ensemble", "near"])
    charts = sohopy.figures(result)
    under, over = next(chart for name, chart in charts.items() if name.startswith("crps.")).data
    assert under.line.width > over.line.width and over.line.dash != "solid"
    left, right = next(chart for name, chart in charts.items() if name.startswith("ranks.")).data
    assert max(left.x) < min(right.x)
    assert '"near" is synthetic, made from "ensemble"' in words(sohopy.save(result, tmp_path / "out"))


def test_a_verification_has_every_chart_and_says_why_one_is_missing(result, report):
    kinds = {name.split(".")[0] for name in sohopy.figures(result("verification"))}
    curves = {"ranks", "reliability", "roc", "economic_value", "weights"}
    assert kinds == {"crps", "crps_reliability", "crps_potential", *curves}
    assert "No curves for below -1 m³/s" in words(report("verification"))


def test_ranks_of_any_number_are_flat_at_one():
    assert rank_bins(np.full(51, 1 / 51))[1] == pytest.approx(np.ones(20))
    edges, heights = rank_bins(np.array([0.5, 0.125, 0.125, 0.25]))
    assert (list(edges), list(heights)) == ([0, 0.25, 0.5, 0.75, 1], [2, 0.5, 0.5, 1])


def test_the_alert_grid_marks_signals_and_alerts(tmp_path):
    case = one_lake([10, 10, 70, 200], steps=2, alerts={"high": 50.0, "severe": 100.0}).load(tmp_path / "case")
    alerts = sohopy.alert(case, "2024-01-02")
    assert np.array(sohopy.figures(alerts)["alerts.q"].data[0].z).tolist() == [[0, 1, 1], [0, 2, 3]]
    assert "Severe alert at q, from 2024-01-04." in words(sohopy.save(alerts, tmp_path / "out"))


@pytest.mark.parametrize("name", [name for name in RESULTS if not name.startswith("many")])
def test_every_axis_of_numbers_has_a_title_and_us_units_leave_nothing_metric(result, name, tmp_path):
    for figure in sohopy.figures(result(name), "us").values():
        for axis in (figure.layout.xaxis, figure.layout.yaxis):
            assert axis.title.text or axis.type == "date" or axis.ticktext or axis.visible is False
        assert not re.search("m³|m3", json.dumps(figure.layout.to_plotly_json(), ensure_ascii=False, default=str))
    text = words(sohopy.save(result(name), tmp_path, units="us"))
    assert not re.search("m³|m3", text[: text.rindex("This run")])


def test_a_page_holds_what_it_takes_to_repeat_the_run(tmp_path):
    case = sohopy.load_case(sohopy.write_example(tmp_path / "case"))
    plan = replace(sohopy.plan(case, "2024-03-05", storage={"lake": 70}), warnings=("Mind the gauge.",))
    text = words(sohopy.save(plan, tmp_path / "out"))
    checksum = hashlib.sha256((tmp_path / "case" / "observed.csv").read_bytes()).hexdigest()
    needed = [
        "Synthetic data",
        "Mind the gauge.",
        sohopy.__version__,
        checksum,
        "storage.lake = 70",
        "time.horizon = 7",
    ]
    assert [each for each in needed if each not in text] == []


def test_real_data_are_not_marked_synthetic(risky, tmp_path):
    assert "ynthetic" not in words(sohopy.save(risky, tmp_path / "out"))


def test_a_page_for_500_members_is_small(tmp_path):
    plan = sohopy.plan(six_hourly(tmp_path / "case", members=500).with_options({"time.horizon": 6}), strategy="ens")
    assert len(plan.branches) == 500
    assert sohopy.save(plan, tmp_path / "out").stat().st_size < LIMIT


def test_a_page_for_ten_years_of_hours_is_small_and_keeps_the_peak(result, tmp_path):
    simulation, times = result("two_seasons"), pd.date_range("2000-01-01", "2009-12-31", freq="h", name="time")
    season, rng = simulation.seasons[0], np.random.default_rng(0)
    steps = pd.DataFrame(rng.uniform(1, 100, (len(times), season.steps.shape[1])), times, season.steps.columns)
    steps.loc["2004-05-06 07:00", "town.flow_m3s"] = 987.654
    limits = season.limits.iloc[[0] * len(times)].set_axis(times)
    hourly = {**simulation.provenance.settings, "time": {"step": "1h"}}
    long = replace(
        simulation,
        seasons=(replace(season, steps=steps, limits=limits),),
        provenance=replace(simulation.provenance, settings=hourly),
    )
    report = sohopy.save(long, tmp_path)
    assert report.stat().st_size < LIMIT
    assert "987.654," in report.read_text(encoding="utf-8")
    assert "the lowest and the highest of every" in words(report)


def test_thinning_keeps_each_extreme_in_its_order():
    values = np.array([3, 9, 1, 4, np.nan, 2, 8, 5, 7])
    assert list(extremes(values, 2)) == [9, 1, 2, 8, 7, 7]


def test_only_saving_loads_the_templates_and_only_figures_load_plotlys_classes(tmp_path):
    script = """
import sys, sohopy
from sohopy.cli.app import app
app(["plan", sys.argv[1]], standalone_mode=False)
assert not {"jinja2", "plotly", "openpyxl"} & set(sys.modules)
app(["plan", sys.argv[1], "--out", sys.argv[2]], standalone_mode=False)
assert not {"plotly.graph_objs._figure", "openpyxl"} & set(sys.modules)
"""
    case = one_lake([1, 2]).write(tmp_path / "case")
    done = subprocess.run([sys.executable, "-c", script, case, tmp_path / "out"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
