"""A plan in the terminal."""

import pandas as pd

from sohopy.cli.screen import Screen
from sohopy.report import changes, power, wording
from sohopy.report.chances import basis, nothing_happens
from sohopy.report.head import plan_head
from sohopy.report.pages import bids
from sohopy.report.risks import plan_risk
from sohopy.report.schedule import schedule_note, schedule_table
from sohopy.report.units import Units, cell, percent
from sohopy.studies.planning.plan import Plan

_HEADLINES = ("storage_hm3", "level_m", "flow_m3s", "power_mw")
# A larger schedule is left to the report.
_MOST_LAKES, _MOST_STEPS = 3, 14


def show_plan(plan: Plan, screen: Screen) -> None:
    screen.title(f"{plan.provenance.case}: plan for {cell(plan.date)}")
    if plan.notice:
        screen.title(plan.notice)
    screen.say(f"{plan_head(plan, screen.units)}\n{wording.plan_basis(plan, screen.units)}\n")
    screen.title(f"{wording.plan_orders(plan, screen.units)} {plan_risk(plan, screen.units)}")
    screen.table(wording.releases_table(plan))
    screen.table(wording.diversions_table(plan, screen.units))
    screen.points(wording.plan_earnings(plan, screen.units), "Energy and money")
    screen.points(power.power_sentences(plan, screen.units), "Machines")
    screen.points(bids.bid_sentences(plan), bids.TITLE)
    screen.points(wording.plan_reasons(plan, screen.units), "Why")
    if plan.changes:
        screen.points(changes.change_sentences(plan.changes, screen.units), changes.TITLE)
        screen.table(changes.changes_table(plan.changes))
    screen.points(list(plan.choices), "What auto chose")
    if 0 < len(plan.releases) <= _MOST_LAKES:
        first = f" of the first {_MOST_STEPS} steps" if len(plan.times) > _MOST_STEPS else ""
        screen.table(schedule_table(plan).head(_MOST_STEPS), f"Schedule{first}")
        screen.say(schedule_note(plan, screen.units))
    spread = ": the median, and the 5-95% band in the last step" if plan.outlook_size > 1 else ""
    screen.table(_outlook(plan, screen.units), f"Outlook{spread}")
    screen.table(_chances(plan), "Chance of spill and flood")
    screen.say("\n" + " ".join(filter(None, (nothing_happens(plan), basis(plan)))))
    screen.table(wording.violations_table(plan.violations, screen.units), "Limits broken")


def _outlook(plan: Plan, units: Units) -> pd.DataFrame:
    outlook = plan.outlook[plan.outlook["quantity"].isin(_HEADLINES)]
    outlook = units.convert(outlook).set_index(["element", "quantity"])
    first, last = (outlook[outlook["time"] == time] for time in outlook["time"].iloc[[0, -1]])
    medians = {cell(rows["time"].iloc[0]): rows["median"] for rows in (first, last)}
    table = pd.DataFrame(medians | ({"5%": last["q05"], "95%": last["q95"]} if plan.outlook_size > 1 else {}))
    return table.set_axis(pd.Index([f"{units.name(element)} {what}" for element, what in table.index], name="what"))


def _chances(plan: Plan) -> pd.DataFrame:
    """Give a row to each step that has a chance, or where those are many, to each place."""
    chances = plan.chances[plan.chances["probability"] > 0]
    if chances["time"].nunique() > _MOST_STEPS:
        by_place = chances.groupby(["element", "event"], sort=False)
        worst = chances.loc[by_place["probability"].idxmax()].set_index(["element", "event"])
        span = {"possible from": by_place["time"].min(), "to": by_place["time"].max()}
        return pd.DataFrame({"highest chance": worst["probability"].map(percent), "on": worst["time"], **span})
    places = chances.assign(what=[f"{element}.{event}" for element, event in chances[["element", "event"]].values])
    return places.pivot(index="time", columns="what", values="probability").map(percent)
