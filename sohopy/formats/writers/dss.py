"""Write HEC-DSS. Members are a collection, and part F has the issue time, as in "C:000001|T:20240301-1200|SOHOPY"."""

import re
import shutil
import tempfile
import unicodedata
from pathlib import Path

import numpy as np

from sohopy.formats.faults import fault
from sohopy.formats.raw import HOUR, duration_label, times_of
from sohopy.formats.readers.dss import open_dss
from sohopy.formats.writers.export import Export, Series

_PARAMETERS = {"Q": "FLOW", "V": "STORAGE", "H": "ELEV", "P": "POWER", "E": "ENERGY"}
_UNITS = {"m3/s": ("CMS", 1), "hm3": ("M3", 1e6), "": ("1/MWh", 1)}
_TYPES = {"instantaneous": "INST-VAL", "mean": "PER-AVER", "accumulative": "PER-CUM"}
_MINUTES = (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60, 120, 180, 240, 360, 480, 720, 1440, 10_080)
_UNDEFINED = float(np.finfo(np.float32).min)


def write_dss(export: Export, path: Path) -> None:
    """DSS names a zone, and only whole hours have a name that keeps no summer time."""
    shift = export.offset if export.offset % HOUR else 0
    zone = f"Etc/GMT{(shift - export.offset) // HOUR:+d}" if export.zoned else ""
    if export.step // 60 not in _MINUTES:
        raise fault(f"HEC-DSS has no step of {duration_label(export.step)}. Choose another.")
    places = {(series.location, series.parameter) for series in export.series}
    if len({tuple(map(_part, place)) for place in places}) < len(places):
        raise fault("HEC-DSS has only capitals in ASCII, and in those two series have one name. Use `rename`.")
    # The library adds .dss to any other name.
    with tempfile.TemporaryDirectory() as folder:
        with open_dss(Path(folder) / "out.dss") as (hecdss, file):
            for series, member in ((each, at) for each in export.series for at in range(each.values.shape[1])):
                unit, factor = _UNITS.get(series.unit, (series.unit, 1))
                values = np.nan_to_num(series.values[:, member] * factor, nan=_UNDEFINED)
                times, name = list(times_of(series.times - shift).to_pydatetime()), _pathname(series, member, shift)
                labels = {"units": unit, "data_type": _TYPES[series.type], "time_zone_name": zone, "path": name}
                if file.put(hecdss.RegularTimeSeries.create(values, times, interval=export.step, **labels)):
                    raise OSError(0, f"HEC-DSS could not store {name}; the disk may be full")
        shutil.copyfile(Path(folder) / "out.dss", path)


def has_collection_ids(members: tuple[str, ...]) -> bool:
    """Whether the ids come back the same from the six characters that a collection has for them."""
    return all(re.fullmatch(r"0|[1-9]\d{0,5}|(?!\d{6})[A-Z\d]{6}", member, re.ASCII) for member in members)


def _pathname(series: Series, member: int, shift: int) -> str:
    tags = ""
    if series.members:
        tags += f"C:{series.members[member] if has_collection_ids(series.members) else member + 1:0>6}|"
    if series.issue is not None:
        tags += f"T:{times_of(np.array([series.issue - shift]))[0]:%Y%m%d-%H%M}|"
    return f"//{_part(series.location)}/{_part(_PARAMETERS.get(series.parameter, series.parameter))}///{tags}SOHOPY/"


def _part(name: str) -> str:
    letters = "".join(letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
    return re.sub(r"[^ -.0-~]", "_", letters).upper()[:100]
