"""Parquet tables, with the `parquet` extra."""

from pathlib import Path

import numpy as np

from sohopy.formats import size_limits as limits
from sohopy.formats.faults import damaged, extra, fault
from sohopy.formats.tables.headers import clean
from sohopy.formats.tables.table import Table
from sohopy.system.casefile.sources import Source


def read_parquet(path: Path, source: Source) -> Table:
    parquet, types = (extra(f"pyarrow.{name}", "Parquet", "parquet") for name in ("parquet", "types"))
    with damaged("Parquet file"), parquet.ParquetFile(path) as file:
        shape = file.metadata
        limits.COLUMNS.check(shape.num_columns)
        limits.VALUES.check(shape.num_rows * shape.num_columns)
        limits.FILE_BYTES.check(sum(shape.row_group(group).total_byte_size for group in range(shape.num_row_groups)))
        flat = [field.name for field in file.schema_arrow if not types.is_nested(field.type)]
        cells = file.read(flat).to_pandas(ignore_metadata=True, date_as_object=False)
    if cells.empty:
        raise fault("the table has no rows. Export it again.")
    headers = [_header(str(name), cells[name].dtype.kind) for name in cells.columns]
    cells = cells.set_axis(range(len(headers)), axis="columns")
    return Table(headers, cells, np.arange(len(cells)) + 1, source, "Parquet")


def _header(name: str, kind: str) -> str:
    """pandas gives an index with no name this one."""
    if name.startswith("__index_level_"):
        return "time" if kind == "M" else ""
    return clean(name)
