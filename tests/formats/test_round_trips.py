"""What each writer writes, its reader reads back; and a mutated file gives a result or an InputError."""

import random
import tempfile
from contextlib import suppress
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
from agency_samples import CEHQ, HEFS, HYDAT, RDB, RDB_SUB_DAILY, WRES, pi_series, pi_xml
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sohopy import InputError, read_forecasts, read_observations, write_forecasts, write_observations
from sohopy.formats.align.reading import read_series
from sohopy.formats.readers.case_file import read_case_document
from sohopy.formats.writers.export import Export
from sohopy.formats.writers.writing import FORMATS, write_fews
from sohopy.series import ForecastArchive, Observations

KEEP_ANY_NAME = [format for format in FORMATS if format != "dss"]
NAMES = ["007", "=1+1", "a,b", "b<&>", "lac Saint-François", 'x"y']
seeds, zones = st.integers(0, 2**32), st.sampled_from([None, "UTC", "America/St_Johns"])


def random_archive(seed, *, issues=3, weighted=True):
    random = np.random.default_rng(seed)
    step = pd.Timedelta(hours=int(random.choice([1, 6, 24])))
    origins = pd.Timestamp("2024-02-27") + pd.to_timedelta(np.cumsum(random.integers(1, 4, issues)), "D")
    members = tuple(sorted(random.choice(NAMES, 3, replace=False).tolist())) if seed % 2 else ("0", "2", "10")
    flows = random.normal(100, 200, (issues, 4, 3, 2))
    flows[0, 1, 0, 0] = np.nan
    weights = random.dirichlet(np.ones(3), issues) if weighted else np.full((issues, 3), 1 / 3)
    times = origins + pd.to_timedelta(random.integers(0, 3, issues), "min")
    sites, groups = tuple(sorted(random.choice(NAMES, 2, replace=False).tolist())), ("A", "A", "-B") * weighted
    return ForecastArchive(times, origins, step, sites, members, flows, weights, groups)


def random_record(seed):
    random = np.random.default_rng(seed)
    step = pd.Timedelta(hours=int(random.choice([1, 6, 24])))
    units = dict(zip(random.permutation(NAMES).tolist(), ["m3/s", "m3/s", "hm3", "m", "MW", ""], strict=True))
    table = pd.DataFrame(
        random.normal(100, 200, (5, 6)), pd.date_range("2024-02-27", periods=5, freq=step), list(units)
    )
    table.iloc[2, 0] = np.nan
    return Observations(table, step, units)


@pytest.mark.parametrize("format", KEEP_ANY_NAME)
@settings(max_examples=8)
@given(seed=seeds, zone=zones)
def test_forecasts_round_trip(format, seed, zone):
    archive = random_archive(seed, issues=1 if format == "fews-netcdf" else 3, weighted=format in ("csv", "netcdf"))
    with tempfile.TemporaryDirectory() as folder:
        losses = write_forecasts(archive, Path(folder) / "out", format=format, zone=zone)
        assert len(losses) == (zone is None and format in ("pi-xml", "fews-netcdf"))
        back = read_forecasts(Path(folder) / "out", to_zone=zone)
    assert (back.step, back.sites, sorted(back.members)) == (archive.step, archive.sites, sorted(archive.members))
    assert list(back.issue_times) == list(archive.issue_times)
    order = [back.members.index(member) for member in archive.members]
    assert_allclose(back.flows[:, :, order], archive.flows, rtol=1e-12)
    assert_allclose(back.weights[:, order], archive.weights, rtol=1e-12)
    assert tuple(back.groups[position] for position in order if back.groups) == archive.groups


@pytest.mark.parametrize("format", KEEP_ANY_NAME)
@settings(max_examples=8)
@given(seed=seeds, zone=zones)
def test_observations_round_trip(format, seed, zone):
    record = random_record(seed)
    with tempfile.TemporaryDirectory() as folder:
        write_observations(record, Path(folder) / "out", format=format, zone=zone)
        back = read_observations(Path(folder) / "out", to_zone=zone)
    assert (back.step, back.units, list(back.table.index)) == (record.step, record.units, list(record.table.index))
    assert_allclose(back.table[list(record.names)], record.table, rtol=1e-12)


def test_a_format_that_cannot_hold_something_says_so(tmp_path, refusal):
    assert "weights" in write_forecasts(random_archive(1), tmp_path / "out.xml", zone="UTC")[0]
    assert "one issue" in refusal(write_forecasts, random_archive(1), tmp_path / "out.nc", format="fews-netcdf")
    assert [path.name for path in tmp_path.iterdir()] == ["out.xml"]


def test_a_newer_netcdf_layout_is_refused(tmp_path, refusal):
    write_forecasts(random_archive(1), tmp_path / "out.nc")
    with netCDF4.Dataset(tmp_path / "out.nc", "a") as file:
        file.sohopy_format = 2
    assert "Upgrade" in refusal(read_forecasts, tmp_path / "out.nc")


@pytest.mark.parametrize("suffix", [".xml", ".nc"])
def test_a_plan_goes_back_into_fews(tmp_path, suffix):
    days, path = pd.date_range("2026-03-01", periods=2), tmp_path / f"plan{suffix}"
    table = pd.DataFrame({"lake.release": [5.0, 6], "lake.storage": [80.0, 79], "dam.energy": [24.0, 48]}, days)
    units = dict(zip(table, ["m3/s", "hm3", "MWh"], strict=True))
    write_fews(Export.of(Observations(table, pd.Timedelta("1D"), units), "+01:00", days[0]), path)
    back = read_observations(path, to_zone="+01:00", series=list(table)).table
    assert (list(back.index), back.to_numpy().tolist()) == (list(days), [[5, 80, 1], [6, 79, 2]])
    if suffix == ".xml":
        assert '<event date="2026-03-02" time="00:00:00" value="5.0" flag="0"/>' in path.read_text()
        assert '<event date="2026-03-01" time="00:00:00" value="80.0" flag="0"/>' in path.read_text()


TEXTS = {
    "observed": "Title\ntime;lake (cfs);held (hm3)\n13/01/2024 06:00;1,5;2\n14/01/2024 06:00;Ice;3\nTotal;1,5;\n",
    "long": "issue_time,valid_time,site,member,flow,weight,group\n"
    + "".join(f"2024-01-13,2024-01-1{day},lake,{member},1.5,1,A\n" for day in "34" for member in "12"),
    "wide": "issue_time,lead_h,a,b\n2024-01-13T00:00Z,0,1,2\n2024-01-13T00:00Z,6,1,2\n",
    "pi-xml": pi_xml(pi_series([1, 2], header="<ensembleMemberIndex>1</ensembleMemberIndex>"), pi_series([3])),
    "hefs": HEFS,
    "wres": WRES,
    "rdb": RDB,
    "rdb sub-daily": RDB_SUB_DAILY,
    "hydat": HYDAT,
    "cehq": CEHQ,
    "case": 'format = 1\n[time]\nstep = "1d" # a day\nseasons = [[2003-09-01, 2003-12-17]]\n',
}
INSERTS = [
    b"",
    b"\n",
    b",",
    b";",
    b"\t",
    b'"',
    b" ",
    b"\0",
    b"\xff",
    b"-",
    b"9999",
    b"1e999",
    b"nan",
    b"<",
    b"#",
    b"\xc2\xb2",
]


def mutated(data, random):
    for _ in range(random.randint(1, 3)):
        start, other = random.randrange(len(data) + 1), random.randrange(len(data) + 1)
        inserted = random.choice([random.choice(INSERTS), data[other : other + random.randrange(40)]])
        data = data[:start] + inserted + data[start + random.choice([0, 1, 1, 5, 30, len(data)]) :]
    return data


def overwritten(data, random):
    """A binary format checks its own length first, so only a change in place gets further."""
    start = random.randrange(len(data))
    return data[:start] + random.randbytes(1) + data[start + 1 :]


def sample(kind, path):
    if kind in TEXTS:
        return TEXTS[kind].encode()
    if kind == "xlsx":
        random_record(0).table.to_excel(path, engine="openpyxl")
    elif kind == "parquet":
        random_record(0).table.to_parquet(path)
    else:
        write_forecasts(random_archive(1, issues=1), path, format=kind)
    return path.read_bytes()


@pytest.mark.parametrize("kind", [*TEXTS, "xlsx", "parquet", "netcdf", "fews-netcdf"])
def test_a_mutated_file_gives_a_result_or_an_input_error(kind, tmp_path):
    read, path = read_case_document if kind == "case" else read_series, tmp_path / "sample.xlsx"
    path.write_bytes(original := sample(kind, path))
    assert read(path)
    changes = [mutated] * 40 + [overwritten] * 15 * (kind not in TEXTS)
    for seed, change in enumerate(changes):
        path.write_bytes(change(original, random.Random(seed)))
        with suppress(InputError):
            assert read(path)
