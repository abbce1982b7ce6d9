"""Write our own CSV. Times carry their UTC offset if the zone is known, and are else on the clock of the case."""

from pathlib import Path

import numpy as np
import pandas as pd

from sohopy.formats.align.archive import filled_leads
from sohopy.formats.raw import DAY, seconds_of
from sohopy.formats.readers.agencies import usgs_meaning
from sohopy.formats.tables.headers import AT_START, delay_in, unit_of
from sohopy.formats.writers.output import write_csv
from sohopy.series import ForecastArchive, Observations
from sohopy.system.arrays import Ints
from sohopy.system.time.zones import offset_label


def write_forecast_csv(archive: ForecastArchive, path: Path, zone: str | None) -> None:
    """An issue has rows from its first lead with a value to its last. A gap between them is an empty cell."""
    filled = filled_leads(archive)
    within = np.logical_or.accumulate(filled, axis=1) & np.logical_or.accumulate(filled[:, ::-1], axis=1)[:, ::-1]
    written = within[:, np.newaxis, np.newaxis] & (archive.weights > 0)[:, np.newaxis, :, np.newaxis]
    issue, site, member, lead = np.nonzero(written.repeat(len(archive.sites), axis=1))
    valid = seconds_of(archive.origins)[issue] + lead * round(archive.step.total_seconds())
    columns = {
        "issue_time": _labels(seconds_of(archive.issue_times)[issue], zone),
        "valid_time": _labels(valid, zone),
        "site": pd.Categorical(archive.sites).take(site),
        "member": pd.Categorical(archive.members).take(member),
        "flow": archive.flows[issue, lead, member, site],
    }
    if has_weights(archive):
        columns["weight"] = archive.weights[issue, member]
    if archive.groups:
        columns["group"] = pd.Categorical(archive.groups).take(member)
    write_csv(pd.DataFrame(columns), path)


def has_weights(archive: ForecastArchive) -> bool:
    """Whether the members of some issue differ in weight."""
    weights = archive.weights
    return bool(((weights > 0) & ~np.isclose(weights, weights.max(axis=1, keepdims=True), rtol=1e-12, atol=0)).any())


def write_observed_csv(record: Observations, path: Path, zone: str | None) -> None:
    table = record.table.rename(columns={name: _header(name, record.units.get(name, "m3/s")) for name in record.names})
    times = _labels(seconds_of(pd.DatetimeIndex(table.index)), zone)
    write_csv(table.set_axis(pd.Index(times, name="time")), path)


def _header(name: str, unit: str) -> str:
    """A flow needs no unit. But "lake_cfs" must not be converted a second time, nor "end of day storage" moved."""
    if delay_in(name):
        return f"{name} ({unit or '1/MWh'}, {AT_START})"
    implied = unit_of(name) or usgs_meaning(name, sited=False)
    return name if unit == "m3/s" and not implied else f"{name} ({unit or '1/MWh'})"


def _labels(seconds: Ints, zone: str | None) -> pd.Categorical:
    codes, times = pd.factorize(seconds)
    texts = np.datetime_as_string(times.astype("datetime64[s]"), "s" if zone or (times % DAY).any() else "D")
    offsets = {year: offset_label(zone, int(year)) if zone else "" for year in {text[:4] for text in texts}}
    return pd.Categorical.from_codes(codes, pd.Index([text + offsets[text[:4]] for text in texts]))
