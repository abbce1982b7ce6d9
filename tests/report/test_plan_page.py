"""What an operator reads on a plan's page."""

from dataclasses import replace

import pandas as pd
import pytest
from pytest import approx
from rivers import one_lake

import sohopy
from sohopy.report.pages.html import options_text
from sohopy.report.pages.plan import plan_page
from sohopy.report.risks import plan_risk
from sohopy.report.schedule import schedule_table
from sohopy.report.units import Units
from sohopy.report.wording import against_bound
from sohopy.simulation.violations import Violation

METRIC = Units(money="EUR")


def test_sales_pumping_and_starts_stand_apart_and_are_those_of_the_schedule(result):
    plan = result("pumped_plan")
    earned, rows = plan.earnings, plan.power_schedule
    money, pump = rows["energy_mwh"] * rows["price"], rows["element"] == "pump"
    starts = rows["starts"] * rows["unit"].str.partition(" ")[0].map({"Francis": 900, "Pelton": 200})
    assert (earned.revenue, earned.pumping_cost) == approx((money[~pump].sum(), -money[pump].sum()))
    assert earned.start_costs == approx(starts.sum())
    assert earned.net - earned.penalties + earned.water_left == approx(plan.expected_value)
    assert schedule_table(plan)["expected net power_mw"].sum() == approx(rows["energy_mwh"].sum(), abs=1e-3)
    assert f"{earned.net:,.0f}" in [fact.value for fact in plan_page(plan, METRIC).facts]


def test_a_breach_that_is_certain_comes_before_a_remote_overflow(result):
    plan = result("one_step_plan")
    chances = pd.DataFrame([("lake", "overflow", 0.004)], columns=["element", "event", "probability"])
    plan = replace(plan, horizon_chances=chances, violations=(Violation("lake", "max_fall", plan.date, 5, "m3/s", 1),))
    assert plan_risk(plan, METRIC) == (
        "In this plan lake breaks its maximum fall, at worst by 5 m3/s on 2024-01-01. "
        "The chance is <1% that lake overflows."
    )


def test_a_town_that_floods_anyway_has_its_flood_raised(tmp_path):
    """The creek alone brings 200 m3/s to a town that takes 150, and the release is fixed."""
    draft = one_lake([200, 200], {"capacity": 900.0}, town={"flood_flow": 150.0, "inflow": "q"})
    text = draft.plan(tmp_path, fix={"lake": 20}).reasons[0].text
    assert "Releasing 1 m3/s more would raise the flood at town" in text


def test_an_afterbay_says_why_it_speaks_of_the_plant_above_it(tmp_path):
    """The full pond passes just what the turbines bring it, and water is worth nothing anywhere."""
    pond = {"capacity": 1.0, "initial_storage": 1.0, "water_value": 1.0}
    draft = one_lake([0, 0], {"water_value": 1.0}, station={"to": "pond"})
    draft = draft.but(tables=draft.tables | {"reservoirs": draft.tables["reservoirs"] | {"pond": pond}})
    text = draft.plan(tmp_path).reasons[1].text
    assert "station" in text and "pond takes in the water of station, so its release sets how much room" in text


def test_a_dam_shows_its_crest_its_top_and_the_flow_over_it(result):
    plan = result("flood_plan")
    charts = sohopy.figures(plan)
    heights = {trace.name: trace.y[0] for trace in charts["level.lake"].data}
    assert (heights["crest"], heights["top of the dam"]) == (249, 255)
    assert schedule_table(plan)["lake.over_the_crest_m3s"].max() > 100
    stages = [(trace.line.color, trace.line.dash) for trace in charts["flow.town"].data if "flood" in trace.name]
    assert [len(set(marks)) for marks in zip(*stages, strict=True)] == [3, 3]


def test_the_river_is_drawn_upstream_first_with_its_canals_beside_it(result):
    chart = sohopy.figures(result("flood_plan"))["river"]
    names = [label.partition("</b>")[0].removeprefix("<b>") for label in chart.layout.yaxis.ticktext]
    assert all(names.index(source) < names.index(to) for source, to in result("flood_plan").river.edges())
    lanes = {
        names[y]: x for trace in chart.data if trace.mode == "markers" for x, y in zip(trace.x, trace.y, strict=True)
    }
    assert {name for name, lane in lanes.items() if lane} == {"north_canal", "south_canal"}


def test_a_water_value_that_a_flood_sets_does_not_flatten_the_curve(result):
    plan = replace(result("flood_plan"), water_values={"lake": -43118.0, "afterbay": 5.0})
    chart = next(chart for chart in plan_page(plan, METRIC).charts if chart.name == "water_value.lake")
    assert chart.y["range"][0] == 0 and 170 < chart.y["range"][1] < 200
    assert chart.note == "Out of view: today's value, -43,118"


def test_the_options_have_their_units(result):
    source = replace(
        result("flood_plan").provenance, options={"fix": {"lake": {None: 2.0}}, "used": {"canal_licence": 1}}
    )
    assert options_text(source, Units(us=True)) == (
        "fix.lake = 2 m3/s (70.63 cfs), used.canal_licence = 1 hm3 (810.7 acre-feet)"
    )


@pytest.mark.parametrize(
    ("value", "bound", "said"),
    [(97, 100, "97.0% of"), (-168, 100, "268 EUR less than"), (-30, -20, "10 EUR less than")],
)
def test_a_loss_is_given_as_a_regret(value, bound, said):
    assert against_bound(value, bound, METRIC) == f"{said} the best value possible"
