"""Outlooks and chances in words: what they rest on, and how well they held. A chance of none is never "0%"."""

import pandas as pd

from sohopy.report.units import percent
from sohopy.studies.planning.plan import Plan
from sohopy.studies.seasons.outlooks import Outlooks

COVERAGE_TITLE = "How often the 5-95% band held the outcome"
RELIABILITY_TITLE = "The chances that were given, and how often the event came"
_SHOWN_HOURS = (24, 72, 168)
_SHOWN_QUANTITIES = ("storage_hm3", "flow_m3s")
_BASES = {
    "members": "are the members' own plans. Each member's later releases know its future, and the forecast's errors "
    'are not allowed for, so the real risks are higher. The strategy auto, or outlook = "replanned", allows for both.',
    "replanned": "count {runs}, which allow for the forecast's errors. Later plans do not know which will come.",
}


def runs_of(plan: Plan) -> str:
    """What the chances count, such as "59 members"."""
    return f"{plan.outlook_size:,} {'members' if plan.outlook_basis == 'members' else 'futures'}"


def none_of(plan: Plan) -> str:
    """What stands for a chance of zero."""
    return f"in none of the {runs_of(plan)}" if plan.outlook_size > 1 else "not in this forecast"


def basis(plan: Plan) -> str:
    if plan.outlook_size == 1:
        return "The outlook and the chances take one forecast for certain, so they show none of its errors."
    return f"The outlook and the chances {_BASES[plan.outlook_basis].format(runs=runs_of(plan))}"


def nothing_happens(plan: Plan) -> str:
    """Say that nothing spills, overflows or floods, if that is so."""
    if plan.chances["probability"].any():
        return ""
    where = f"any of the {runs_of(plan)}" if plan.outlook_size > 1 else "this forecast"
    return f"There is no spill, overflow or flood in {where}."


def track_record(outlooks: Outlooks) -> list[str]:
    sentences = [f"These outlooks {_BASES[outlooks.basis]}"]
    storages = outlooks.coverage[outlooks.coverage["quantity"] == "storage_hm3"]
    if len(storages):
        held = (storages["held"] * storages["count"]).sum() / storages["count"].sum()
        sentences.append(
            f"The 5-95% band of storage held the outcome {_often(held)}, over all lakes and steps. "
            "A true band holds it 90% of the time, or more where a lake rests at a limit."
        )
    for event, rows in outlooks.reliability.groupby("event"):
        came = rows["observed_frequency"] * rows["count"]
        if came.sum():
            sentences.append(
                f"Of the {came.sum():,.0f} times that a plan looked ahead to a step with {event}, it gave that no "
                f"chance in {came[rows['to'] == 0].sum():,.0f}."
            )
    return sentences


def coverage_table(outlooks: Outlooks) -> pd.DataFrame:
    """The storages and river flows in the first and last steps, and in those that end days 1, 3 and 7."""
    rows = outlooks.coverage[outlooks.coverage["quantity"].isin(_SHOWN_QUANTITIES)]
    rows = rows[rows["hours"].isin(_SHOWN_HOURS) | rows["step"].isin([1, rows["step"].max()])]
    shares = rows.pivot(index=["element", "quantity"], columns="step", values="held").map(_often_or_never)
    hours = rows.groupby("step")["hours"].median()
    shares.columns = pd.Index([f"day {each / 24:g}" if each % 24 == 0 else f"hour {each:g}" for each in hours])
    table = shares.reset_index()
    return table.assign(quantity=[name.rpartition("_")[0] for name in table["quantity"]])


def reliability_table(outlooks: Outlooks) -> pd.DataFrame:
    """Leave out the events that had no chance and never came."""
    table = outlooks.reliability
    table = table[table["event"].isin(table.loc[(table["to"] > 0) | (table["observed_frequency"] > 0), "event"])]
    classes = [
        "none" if not high else f"{100 * low:g} to {high:.0%}" if low else f"up to {high:.0%}"
        for low, high in table[["from", "to"]].to_numpy()
    ]
    columns = {
        "event": table["event"],
        "chance": classes,
        "times given": table["count"],
        "mean chance": table["probability"].map(lambda share: percent(share) if share else "-"),
        "it came": table["observed_frequency"].map(_often_or_never),
    }
    return pd.DataFrame(columns)


def _often_or_never(share: float) -> str:
    return percent(share) if share else "never"


def _often(share: float) -> str:
    return f"{percent(share)} of the time" if share else "in none of the plans"
