"""Alerts in the terminal: one line a site, and the last issues side by side where one gives a signal."""

import pandas as pd

from sohopy.cli.screen import Screen
from sohopy.studies.skill.alert import LEVELS, Alerts
from sohopy.system.time.clock import time_in_words, time_label
from sohopy.system.units import percent

_ISSUES_SHOWN = 4
_MOST_STEPS = 16  # A longer forecast shows only the steps at which a member is high.
_RAISED = LEVELS[1:]


def show_alerts(result: Alerts, screen: Screen) -> None:
    rule, levels = result.rule, result.levels
    quiet = "no alert yet, but a first signal" if levels["signal"].isin(_RAISED).any() else "no alert"
    verdict = f"{result.level.upper()} ALERT" if result.level in _RAISED else quiet
    screen.title(f'{result.provenance.case}, {time_in_words(result.date)}, under "{result.strategy}": {verdict}')
    needed = f"{rule.members} members" if rule.members else f"a chance of {percent(rule.probability)}"
    lasting = f"in {rule.persistence} issues in a row" if rule.persistence > 1 else "in the newest issue"
    screen.say(f"An alert needs {needed} {'' if rule.members else 'of a flow '}above the threshold, {lasting}.")
    flows = result.thresholds.set_index(["site", "level"])["flow_m3s"]
    sites = [
        {"site": site, **{f"{level}\n_m3s": flows[site, level] for level in _RAISED}, **_outlook(steps)}
        for site, steps in levels.groupby("site", sort=False)
    ]
    screen.table(pd.DataFrame(sites))
    for site, steps in levels.groupby("site", sort=False):
        if steps["members_high"].any():
            title = f"{site}: members above high / severe, of {steps['members'].max()}, by issue"
            shown = steps if len(steps) <= _MOST_STEPS else steps[steps["members_high"] > 0]
            screen.table(_by_issue(result.grid[result.grid["site"] == site], shown), title)


def _verdicts(steps: pd.DataFrame) -> "pd.Series[str]":
    """State the level, and a higher one that only the newest issue reaches."""
    unconfirmed = steps["signal"] + " unconfirmed"
    both = unconfirmed.where(steps["level"] == "none", steps["level"] + "; " + unconfirmed)
    return steps["level"].where(steps["level"] == steps["signal"], both)


def _outlook(steps: pd.DataFrame) -> dict[str, object]:
    """Describe the worst step, and when the site's worst alert, or else its signal, begins and ends."""
    worst = {name: max(steps[name], key=("unknown", *LEVELS).index) for name in ("level", "signal")}
    raised = steps[steps["level"] == worst["level"] if worst["level"] in _RAISED else steps["signal"].isin(_RAISED)]
    return {"alert": _verdicts(pd.DataFrame([worst]))[0], "from": raised["time"].min(), "to": raised["time"].max()}


def _by_issue(grid: pd.DataFrame, newest: pd.DataFrame) -> pd.DataFrame:
    counts = grid["members_high"].astype(str) + " / " + grid["members_severe"].astype(str).fillna("-")
    table = grid.assign(counts=counts).pivot(index="time", columns="issue_time", values="counts")
    table = table.iloc[:, -_ISSUES_SHOWN:].reindex(newest["time"]).fillna("")
    table = table.rename(columns=lambda issued: time_label(issued)[5:16].replace("T", " "))
    return table.assign(alert=_verdicts(newest).replace("none", "").to_numpy()).reset_index()
