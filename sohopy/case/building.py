"""A case from Python values, with no case file."""

from collections.abc import Mapping
from datetime import date
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sohopy.case.case import Case, assemble
from sohopy.errors import InputError, Problem
from sohopy.formats.readers.memory import InMemory, is_data
from sohopy.logs import logs_warnings
from sohopy.system.time.clock import wall_clock_of
from sohopy.system.time.wall_clock import wall_clock

# Messages name the dict where they would name the case file.
_NAME = "settings"


@logs_warnings
def build_case(settings: Mapping[str, Any], *, folder: str | PathLike[str] = ".", check_seasons: bool = True) -> Case:
    """Build a case from a dict, pandas tables and xarray Datasets, checked and aligned as files would be.

    Parameters
    ----------
    settings : mapping
        The tables and keys of a case file. Under "observed" and "forecasts", `data` may stand in place of `file`: a
        pandas DataFrame or Series laid out like a CSV file, or an xarray Dataset or DataArray laid out like a NetCDF
        file. Data that need no other key may be given bare.
    folder : str or path, optional
        Where any files that the settings name are found.
    check_seasons : bool, optional
        Whether the observed series must cover the seasons. They need not, to plan in the middle of one.

    Returns
    -------
    Case
        The river, its series and its strategies. It holds copies, so later changes to the data do not reach it.

    Raises
    ------
    InputError
        With every fault that was found.

    Examples
    --------
    >>> import pandas as pd, sohopy
    >>> flows = pd.DataFrame({"gauge": [100.0, 200.0]}, pd.date_range("2024-03-01", periods=2))
    >>> case = sohopy.build_case({
    ...     "time": {"step": "1d"},
    ...     "observed": {"data": flows, "unit": "l/s"},
    ...     "points": {"town": {"inflow": "gauge"}},
    ... })
    >>> case.observed.table["gauge"].tolist()
    [0.1, 0.2]
    """
    if not isinstance(settings, Mapping):
        raise InputError(Problem("", _NAME, "this must be a dict. For a case file, use load_case."))
    document, held = {"format": 1, "name": "Unnamed case", **settings}, dict[str, InMemory]()
    if (observed := document.get("observed")) is not None:
        tables = observed if isinstance(observed, list | tuple) else [observed]
        document["observed"] = [source_table(f"observed[{n}]", each, held) for n, each in enumerate(tables, 1)]
    if (forecasts := document.get("forecasts")) is not None:
        if is_data(forecasts) or not isinstance(forecasts, Mapping):
            raise InputError(Problem(_NAME, "forecasts", 'each forecast needs a name. Write {"ensemble": data}.'))
        document["forecasts"] = {
            name: source_table(f"forecasts.{name}", each, held) for name, each in forecasts.items()
        }
    with wall_clock_of(document).in_force():
        document = _plain(document, "")
    return assemble(Path(folder, _NAME), document, None, check_seasons=check_seasons, held=held)


def source_table(place: str, given: object, held: dict[str, InMemory]) -> dict[str, Any]:
    """Give the table that a case file would have for data, a path or a table. Any data are added to `held`."""
    if isinstance(given, str | PathLike):
        return {"file": fspath(given)}
    table = dict(given) if isinstance(given, Mapping) and not is_data(given) else {"data": given}
    if "data" not in table:
        return table
    if "file" in table:
        raise InputError(Problem("", place, "this has both `data` and `file`. Give one of them."))
    if not is_data(data := table.pop("data")):
        remedy = "Give a pandas DataFrame or an xarray Dataset, as from an archive's to_xarray()."
        raise InputError(Problem("", place, f"a {type(data).__name__} cannot be read. {remedy}"))
    name = f"{place} (in memory)"
    held[name] = InMemory(name, data)
    return {"file": name, **table}


def _plain(value: Any, place: str) -> Any:
    """Copy the value as TOML would have it, so that results can store it. A key that is None is left out."""
    if is_data(value):
        raise InputError(Problem(_NAME, place, 'data cannot stand here. Put them in "observed", and name the series.'))
    if isinstance(value, Mapping):
        keys = {
            key: _plain(key, place).isoformat() if isinstance(key, date) else str(key)
            for key in value
            if value[key] is not None
        }
        return {text: _plain(value[key], f"{place}.{text}".lstrip(".")) for key, text in keys.items()}
    if isinstance(value, list | tuple | range | np.ndarray):
        return [_plain(each, place) for each in value]
    if isinstance(value, pd.Timestamp) and not value.tz:  # It is on the case's clock, and must not be read as typed.
        return wall_clock().local_time(value)
    if isinstance(value, np.generic):
        return (value.astype("datetime64[us]") if isinstance(value, np.datetime64) else value).item()
    return fspath(value) if isinstance(value, PathLike) else value
