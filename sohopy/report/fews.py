"""A plan as series that Delft-FEWS can import."""

import math
from collections.abc import Mapping
from os import PathLike
from pathlib import Path

import pandas as pd

from sohopy.formats.writers import writing
from sohopy.formats.writers.export import Export
from sohopy.series import Observations
from sohopy.studies.planning.plan import Plan
from sohopy.system.river.elements import NUMBERED_DIVERSIONS

# By the outlook's quantity: the FEWS parameter and its unit.
_SENT = {
    "release_m3s": ("release", "m3/s"),
    "diverted_m3s": ("diverted", "m3/s"),
    **{f"{name}_m3s": (name, "m3/s") for name in NUMBERED_DIVERSIONS},
    "withdrawn_m3s": ("withdrawn", "m3/s"),
    "spillway_m3s": ("spillway", "m3/s"),
    "storage_hm3": ("storage", "hm3"),
    "level_m": ("level", "m"),
    "turbined_m3s": ("turbined", "m3/s"),
    "spill_m3s": ("spill", "m3/s"),
    "pumped_m3s": ("pumped", "m3/s"),
    "power_mw": ("power", "MW"),
    "reserve_mw": ("reserve", "MW"),
    "units_running": ("units", "-"),
    "flow_m3s": ("flow", "m3/s"),
}
_STATES = ("hm3", "m")


def write_fews(plan: Plan, path: str | PathLike[str], *, force: bool = False) -> None:
    """Write a plan for Delft-FEWS: today's storages and orders, then the median outlook.

    Each element is a location, with parameters such as release, storage and power. Where the plan's steps differ in
    length, the series have the longest step that divides them all.

    Parameters
    ----------
    plan : Plan
        The plan to send.
    path : str or path
        A name that ends in .xml for PI-XML, or in .nc for FEWS NetCDF.
    force : bool, optional
        Whether to write over an existing file.

    Examples
    --------
    >>> import sohopy
    >>> case = sohopy.load_case(sohopy.write_example("river"))
    >>> sohopy.write_fews(sohopy.plan(case), "plan.xml")
    >>> sohopy.read_forecasts("plan.xml", series=["lake.release"]).leads
    7
    """
    series, units, ends = {}, {}, pd.DatetimeIndex([*plan.times[1:], plan.end])
    for (element, quantity), rows in plan.outlook.groupby(["element", "quantity"], sort=False):
        if quantity in _SENT:
            parameter, unit = _SENT[str(quantity)]
            # The outlook gives a state at the end of its step.
            times = ends if unit in _STATES else plan.times
            series[f"{element}.{parameter}"] = pd.Series(rows["median"].to_numpy(), index=times)
            units[f"{element}.{parameter}"] = unit
    table, source = pd.concat(series, axis=1, sort=True), plan.provenance
    today = {"release": plan.releases, "storage": plan.storages, "level": plan.levels}
    today |= {"pumped": plan.pumping, "units": {plant: sum(counts) for plant, counts in plan.units.items()}}
    for parameter, now in today.items():
        for element, value in now.items():
            table.loc[plan.date, f"{element}.{parameter}"] = value
    for offtake in plan.offtakes:
        table.loc[plan.date, f"{offtake.element}.{offtake.quantity}"] = offtake.order_m3s
    step = pd.Timedelta(minutes=math.gcd(*(round(60 * hours) for hours in plan.step_hours)))
    record = Observations(_on_equal_steps(table, units, step), step, units, synthetic=source.synthetic)
    export = Export.of(record, source.settings["time"].get("zone"), plan.date)
    writing.write_fews(export, Path(path), force=force, inputs=source.inputs)


def _on_equal_steps(table: pd.DataFrame, units: Mapping[str, str], step: pd.Timedelta) -> pd.DataFrame:
    """A series in FEWS has one step. Through a longer one of the plan a flow holds, and a state runs straight."""
    times = pd.date_range(table.index[0], table.index[-1], freq=step)
    states = [name for name, unit in units.items() if unit in _STATES]
    even = table.reindex(times, method="ffill")
    even[states] = table[states].reindex(times).interpolate(limit_area="inside")
    return even
