"""Open NetCDF and GRIB files as xarray Datasets, unless they are damaged. `cf_series` reads those."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import netCDF4
import xarray as xr

from sohopy.formats import size_limits as limits
from sohopy.formats.faults import UNFINISHED, damaged, extra, fault, quoted
from sohopy.formats.raw import NETCDF_VERSION, Contents, Request, joined_offers
from sohopy.formats.readers import cf
from sohopy.formats.readers.cf_series import cf_contents
from sohopy.formats.readers.memory import InMemory

_PADDING = 512  # A sound file that was made in memory is padded to a multiple of this.
# With no index path, cfgrib writes nothing beside the file.
_GRIB = {"indexpath": "", "errors": "raise", "read_keys": ["startStep:int", "endStep:int"]}


@contextmanager
def open_dataset(origin: Path | InMemory, request: Request, *, grib: bool) -> Iterator[Contents]:
    if isinstance(origin, InMemory):
        yield cf_contents(cf.unpacked(origin.dataset), request, "xarray Dataset")
    elif grib:
        yield _read_grib(origin, request)
    else:
        with sound_netcdf(origin) as data:
            yield cf_contents(data, request)


@contextmanager
def sound_netcdf(path: Path) -> Iterator[xr.Dataset]:
    """Values are read when they are used, until the block ends."""
    with damaged("NetCDF file"), warnings.catch_warnings(action="ignore"):
        _check_length(path)
        # The library reads zeros from the part of a classic file that is not there, but not from one held in memory.
        with netCDF4.Dataset(path) as file:
            limits.VALUES.check(max(map(len, file.dimensions.values()), default=0))
            if file.data_model.startswith("NETCDF3"):
                with netCDF4.Dataset(path.name, memory=path.read_bytes()) as copy:
                    for variable in (each for each in copy.variables.values() if each.size):
                        variable[(-1,) * variable.ndim]
            store = xr.backends.NetCDF4DataStore(file)  # type: ignore[no-untyped-call]
            data = cf.unpacked(xr.open_dataset(store, decode_cf=False))
            if (version := cf.attribute(data, "sohopy_format")) not in ("", str(NETCDF_VERSION)):
                raise fault(f"its format is {quoted(version)}, and this sohopy reads {NETCDF_VERSION}. Upgrade sohopy.")
            yield data


def _check_length(path: Path) -> None:
    """Bytes that slipped into a NetCDF-4 file shift its data, which the library then takes for values and lengths."""
    with path.open("rb") as file:
        head = file.read(100)
    if not head.startswith(b"\x89HDF"):
        return
    # By the version of HDF5's superblock: the width of an address, and where they start. The third is the file's end.
    width, first = (head[9], 12) if head[8] > 1 else (head[13], 24 + 4 * head[8])
    stated, size = int.from_bytes(head[first + 2 * width :][:width], "little"), path.stat().st_size
    if size > stated and size % _PADDING:
        raise fault(f"this NetCDF file is damaged: it has {size:,} bytes, and says {stated:,}. {UNFINISHED}")


def _read_grib(path: Path, request: Request) -> Contents:
    """cfgrib keeps the control run apart from the other members, so their series are joined."""
    cfgrib = extra("cfgrib", "GRIB", "grib")
    with damaged("GRIB file"), warnings.catch_warnings(action="ignore"):
        sets = cfgrib.open_datasets(str(path), backend_kwargs=_GRIB, decode_timedelta=False)
        parts = [cf_contents(_with_members(data), request, "GRIB") for data in sets]
        return replace(parts[0], offers=joined_offers([offer for part in parts for offer in part.offers]))


def _with_members(data: xr.Dataset) -> xr.Dataset:
    """cfgrib gives one member no dimension."""
    is_member = any(cf.attribute(each, "GRIB_dataType") in ("cf", "pf") for each in data.data_vars.values())
    return data.assign_attrs(member=int(data["number"])) if is_member and not data["number"].ndim else data
