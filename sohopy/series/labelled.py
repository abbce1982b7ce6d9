"""Forecasts as xarray Datasets, in the layout of sohopy's NetCDF files, so that `build_case` reads them back."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from sohopy.system.arrays import Floats

if TYPE_CHECKING:
    import xarray


def forecast_dataset(
    flows: tuple[tuple[str, ...], Floats],
    coordinates: dict[str, Any],
    groups: tuple[str, ...],
    step: pd.Timedelta,
    *,
    synthetic: bool = False,
) -> "xarray.Dataset":
    """Label a copy of the flows, which come with the names of their dimensions."""
    import xarray

    meaning = {"units": "m3 s-1", "long_name": "mean inflow over the step that starts at its time"}
    named = {"group": ("member", list(groups))} if groups else {}
    notes = {"sohopy_format": 1, "step_seconds": round(step.total_seconds())}
    marks = {"synthetic": "true"} if synthetic else {}
    return xarray.Dataset({"flow": (*flows, meaning)}, coordinates | named, notes | marks).copy(deep=True)
