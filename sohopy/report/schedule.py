"""A plan's schedule as a table: a row for each step."""

from collections.abc import Iterator, Mapping

import pandas as pd

from sohopy.report.chances import runs_of
from sohopy.report.units import Units, cell, percent
from sohopy.studies.planning.plan import Plan


def schedule_note(plan: Plan, units: Units) -> str:
    later = f"are medians of the {runs_of(plan)}, and will" if plan.outlook_size > 1 else "will"
    return "".join(_outages(plan, units)) + (
        f"The first row's releases are the order. The later rows {later} be planned anew. "
        "A storage or a level is the one at the end of its step."
    )


def _outages(plan: Plan, units: Units) -> Iterator[str]:
    for plant, shares in plan.provenance.options.get("outage", {}).items():
        for when, share in (shares if isinstance(shares, Mapping) else {None: shares}).items():
            first, is_span, last = str(when or "/").partition("/")
            span = f"from {first or cell(plan.date)} through {last or 'the end'}" if is_span else f"on {first}"
            yield f"Outage: {percent(float(share))} of {units.name(plant)} is out {span}. "


def schedule_table(plan: Plan) -> pd.DataFrame:
    """Give each lake's release, its flow over a crest and its level or storage, what is pumped, and the net power."""
    outlook = plan.outlook
    medians = outlook.pivot(index="time", columns=["element", "quantity"], values="median")
    columns = {}
    for lake, release in plan.releases.items():
        columns[f"{lake}.release_m3s"] = medians[lake, "release_m3s"].mask(medians.index == plan.date, release)
        if (lake, "spillway_m3s") in medians:
            columns[f"{lake}.over_the_crest_m3s"] = medians[lake, "spillway_m3s"]
        state = "level_m" if (lake, "level_m") in medians else "storage_hm3"
        columns[f"{lake}.{state}"] = medians[lake, state]
    columns |= {f"{pump}.flow_m3s": medians[pump, "pumped_m3s"] for pump in plan.pumping}
    power = outlook[outlook["quantity"].isin(["power_mw", "pumping_mw"])]
    if len(power):
        # Medians do not add up, and means do.
        signed = power["mean"].where(power["quantity"] == "power_mw", -power["mean"])
        columns[f"expected {'net ' if plan.pumping else ''}power_mw"] = signed.groupby(power["time"]).sum()
    return pd.DataFrame(columns).rename_axis("step")
