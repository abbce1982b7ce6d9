"""Which page a result gets."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import pandas as pd

from sohopy.report.pages.page import Page
from sohopy.report.units import Units
from sohopy.studies.results import Result

# A result's class, and the module of its page, whose function is MODULE_page. By name, so that the report of a
# plan does not load what a verification needs.
_PAGES = {
    "Plan": "plan",
    "Review": "review",
    "Simulation": "season",
    "Comparison": "compare",
    "Worth": "worth",
    "Verification": "verify",
    "Alerts": "alert",
    "WaterValues": "water_values",
    "InflowForecast": "forecast",
}
# Columns of flows whose names are fixed without their unit.
_FLOWS = {
    "Comparison": "crps",
    "Worth": "crps",
    "Verification": "crps crps_low crps_high crps_reliability crps_potential mae rmse bias spread "
    "difference difference_low difference_high",
}


def page_of(result: Result, units: Units) -> Page:
    name = _PAGES[type(result).__name__]
    page: Callable[[Any, Units], Page] = getattr(import_module(f"sohopy.report.pages.{name}"), f"{name}_page")
    return page(result, units)


def tables_with_units(result: Result) -> dict[str, pd.DataFrame]:
    """Return the result's tables, with every column's unit in its name."""
    flows = {column: f"{column}_m3s" for column in _FLOWS.get(type(result).__name__, "").split()}
    return {name: table.rename(columns=flows) for name, table in result.tables().items()}
