"""Send series, such as a plan's, back into Delft-FEWS."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

import pandas as pd

from sohopy.formats.faults import blaming, fault
from sohopy.formats.writers.dss import write_dss
from sohopy.formats.writers.export import Export, table_series
from sohopy.formats.writers.output import Inputs, output_file
from sohopy.formats.writers.pi_xml import write_pi_xml

FEWS_FORMATS = {".xml": "pi-xml", ".nc": "fews-netcdf"}


def write_fews(
    table: pd.DataFrame,
    units: Mapping[str, str],
    step: pd.Timedelta,
    path: str | PathLike[str],
    *,
    zone: str | None = None,
    issue_time: pd.Timestamp | None = None,
    force: bool = False,
    inputs: Inputs = (),
    synthetic: bool = False,
) -> None:
    """Write PI-XML (.xml) or FEWS NetCDF (.nc). A column "lake.release" is the parameter release at the location lake.

    The table is stamped as inside sohopy: a flow, a power or an energy at the start of its step, and a storage (hm3) or
    a level (m) at its instant. Times are on the standard time of `zone`, or in UTC.
    """
    path, seconds = Path(path), round(step.total_seconds())
    series = table_series(table, units, seconds, None if issue_time is None else round(issue_time.timestamp()))
    if (format := FEWS_FORMATS.get(path.suffix.lower())) is None:
        with blaming(str(path)):
            raise fault("the name does not say which FEWS format to write. End it with .xml or .nc.")
    with output_file(path, force=force, inputs=inputs) as scratch:
        write_export(Export.of(series, seconds, zone, synthetic), scratch, format)


def write_export(export: Export, path: Path, format: str) -> None:
    if format == "pi-xml":
        write_pi_xml(export, path)
    elif format == "dss":
        write_dss(export, path)
    else:
        from sohopy.formats.writers.fews_netcdf import write_fews_netcdf

        write_fews_netcdf(export, path)
