"""pandas and xarray objects, put in the forms in which the readers of tables and of NetCDF take a file.

xarray is never imported here: whoever hands over a Dataset has done that.
"""

import hashlib
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sohopy.formats.faults import fault
from sohopy.formats.readers.cf import STATED_ZONE
from sohopy.formats.tables.headers import clean
from sohopy.formats.tables.table import Table, text_of
from sohopy.system.casefile.sources import Source

_SECOND = np.timedelta64(1, "s")


def is_data(value: object) -> bool:
    """Tell whether the value is a pandas or an xarray object that may hold series."""
    return isinstance(value, pd.DataFrame | pd.Series) or _is_xarray(value)


def _is_xarray(value: object) -> bool:
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(value, xarray.Dataset | xarray.DataArray)


@dataclass(frozen=True, eq=False)
class InMemory:
    """Data that stand in for a file. Messages and results call them by `name`."""

    name: str
    data: Any

    @property
    def is_table(self) -> bool:
        return not _is_xarray(self.data)

    def table(self, source: Source) -> Table:
        """Give the table with its index as columns. Its "lines" count the rows from 1."""
        frame = _flat(self.data)
        if frame.empty:
            raise fault("the table has no rows. Give it some.")
        cells = pd.DataFrame({number: _cells(column) for number, (_, column) in enumerate(frame.items())})
        headers = [clean(text_of(name)) for name in frame.columns]
        return Table(headers, cells, np.arange(len(cells)) + 1, source, "pandas table")

    @contextmanager
    def netcdf(self) -> Iterator[Any]:
        """Give the Dataset as an open NetCDF file that exists only in memory."""
        import netCDF4

        with netCDF4.Dataset(uuid.uuid4().hex, "w", diskless=True) as file:
            file.setncatts(_attributes(self._dataset.attrs))
            for dimension, size in self._dataset.sizes.items():
                file.createDimension(str(dimension), size)
            for name, variable in self._dataset.variables.items():
                _add_variable(file, str(name), variable)
            yield file

    @property
    def _dataset(self) -> Any:
        if hasattr(self.data, "data_vars"):
            return self.data
        return self.data.to_dataset(name=self.data.name or "flow")

    def sha256(self) -> str:
        """Hash the labels and the values, so that a result says which data it rests on."""
        digest = hashlib.sha256()
        if self.is_table:
            parts = [(name, column) for name, column in _flat(self.data).items()]
        else:
            variables = self._dataset.variables.items()
            parts = [((name, each.dims, each.attrs), pd.Series(each.values.ravel())) for name, each in variables]
        for label, values in parts:
            digest.update(repr(label).encode())
            hashable = values.astype(str) if values.dtype == object else values
            digest.update(pd.util.hash_pandas_object(hashable, index=False).to_numpy().tobytes())
        return digest.hexdigest()


def _flat(data: "pd.DataFrame | pd.Series[Any]") -> pd.DataFrame:
    """An index that has a name, or holds dates, becomes columns. Any other only numbers the rows."""
    frame = data.to_frame("flow" if data.name is None else data.name) if isinstance(data, pd.Series) else data
    if isinstance(frame.columns, pd.MultiIndex):
        raise fault("the columns have several levels. Stack all but one into the rows, as with .stack().")
    if frame.index.names == [None]:
        if frame.index.dtype.kind in "iu":
            return frame.reset_index(drop=True)
        frame = frame.rename_axis("time")
    kept = [name for name in frame.index.names if name not in frame.columns]
    return (frame.reset_index(kept) if kept else frame).reset_index(drop=True)


def _cells(column: "pd.Series[Any]") -> Any:
    """Write periods and lengths of time as a file would."""
    if isinstance(column.dtype, pd.PeriodDtype):
        return column.dt.to_timestamp()
    if column.dtype.kind == "m":
        return (column.dt.total_seconds() / 3600).map("{:g}h".format, na_action="ignore")
    return column


def _add_variable(file: Any, name: str, variable: Any) -> None:
    values, attributes = _encoded(variable)
    kind = str if values.dtype.kind == "O" else values.dtype
    try:
        added = file.createVariable(
            name, kind, tuple(map(str, variable.dims)), fill_value=attributes.pop("_FillValue", None)
        )
    except (RuntimeError, TypeError):
        raise fault("NetCDF cannot hold this variable. Rename it, or drop it.", name) from None
    added[...] = values  # Before the attributes, or the library would pack values that are packed already.
    added.setncatts(attributes)


def _encoded(variable: Any) -> tuple[Any, dict[str, Any]]:
    """Undo what xarray decoded. It gives times in UTC where they had a zone, and remembers their old units."""
    values, attributes = np.asarray(variable.values), _attributes(variable.attrs)
    if values.dtype.kind == "m":
        return values / _SECOND, attributes | {"units": "seconds"}
    if values.dtype.kind == "M" or (values.size and isinstance(values.flat[0], pd.Timestamp)):
        times = pd.DatetimeIndex(values.ravel())
        epoch = str(variable.encoding.get("units", "")).partition(" since ")[2]
        zoned = times.tz or getattr(variable.dtype, "tz", None) or STATED_ZONE.search(epoch)
        seconds = (times.tz_convert(None) if times.tz else times).to_numpy() - np.datetime64(0, "s")
        units = "seconds since 1970-01-01 00:00:00" + (" UTC" if zoned else "")
        return seconds.reshape(values.shape) / _SECOND, attributes | {"units": units}
    if values.dtype.kind in "OUS":
        texts = [each.decode(errors="replace") if isinstance(each, bytes) else str(each) for each in values.flat]
        return np.array(texts, dtype=object).reshape(values.shape), attributes
    return values.astype(np.int8) if values.dtype.kind == "b" else values, attributes


def _attributes(given: dict[Any, Any]) -> dict[str, Any]:
    """Keep those that a file could hold, with True as "true"."""
    texts = {name: str(value).lower() if isinstance(value, bool) else value for name, value in given.items()}
    kept = {str(name): value for name, value in texts.items() if isinstance(value, str | int | float | np.number)}
    return {
        name: value for name, value in kept.items() if name.isidentifier() and (name == "_FillValue" or name[0] != "_")
    }
