"""pandas and xarray objects, which the readers of tables and of CF datasets take in place of a file, and Parquet.

xarray is never imported here: whoever hands over a Dataset has done that.
"""

import hashlib
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sohopy.formats import size_limits as limits
from sohopy.formats.faults import damaged, extra, fault
from sohopy.formats.tables.headers import clean
from sohopy.formats.tables.table import Table, text_of
from sohopy.system.casefile.sources import Source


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
        return _table(_flat(self.data), source, "pandas table")

    @property
    def dataset(self) -> Any:
        return self.data if hasattr(self.data, "data_vars") else self.data.to_dataset(name=self.data.name or "flow")

    def sha256(self) -> str:
        """Hash the labels and the values, so that a result says which data it rests on."""
        digest = hashlib.sha256()
        if self.is_table:
            parts = [(name, column) for name, column in _flat(self.data).items()]
        else:
            variables = self.dataset.variables.items()
            parts = [((name, each.dims, each.attrs), pd.Series(each.values.ravel())) for name, each in variables]
        for label, values in parts:
            digest.update(repr(label).encode())
            hashable = values.astype(str) if values.dtype == object else values
            digest.update(pd.util.hash_pandas_object(hashable, index=False).to_numpy().tobytes())
        return digest.hexdigest()


def read_parquet(path: Path, source: Source) -> Table:
    parquet, types = (extra(f"pyarrow.{name}", "Parquet", "parquet") for name in ("parquet", "types"))
    with damaged("Parquet file"), parquet.ParquetFile(path) as file:
        shape = file.metadata
        limits.COLUMNS.check(shape.num_columns)
        limits.VALUES.check(shape.num_rows * shape.num_columns)
        limits.FILE_BYTES.check(sum(shape.row_group(group).total_byte_size for group in range(shape.num_row_groups)))
        flat = [field.name for field in file.schema_arrow if not types.is_nested(field.type)]
        return _table(_flat(file.read(flat).to_pandas(date_as_object=False)), source, "Parquet")


def _table(frame: pd.DataFrame, source: Source, kind: str) -> Table:
    """Its "lines" count the rows from 1."""
    if frame.empty:
        raise fault("the table has no rows. Give it some.")
    cells = pd.DataFrame({number: _cells(column) for number, (_, column) in enumerate(frame.items())})
    return Table([clean(text_of(name)) for name in frame.columns], cells, np.arange(len(cells)) + 1, source, kind)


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
