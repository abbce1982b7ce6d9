"""HEC-DSS databases, with the `dss` extra. The members of an ensemble are a collection: "C:000001|" in part F."""

import io
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sohopy.formats.faults import UNFINISHED, damaged, extra, fault, quoted
from sohopy.formats.raw import Contents, Offer, Raw, Request, as_totals, dotted_names, joined_offers
from sohopy.formats.readers.agencies import Agency, interval_seconds
from sohopy.formats.readers.issue_time import issue_in, issue_or_first

_TAG = re.compile(r"([CTVNR]):([^|]*)\|", re.I)
_UNDEFINED = 1e38


@contextmanager
def open_dss(path: Path) -> Iterator[tuple[Any, Any]]:
    """The library and the open file. The library prints to standard output, unless it is told not to."""
    hecdss = extra("hecdss", "HEC-DSS", "dss")
    hecdss.HecDss.set_global_debug_level(0)
    with hecdss.HecDss(str(path)) as file:
        yield hecdss, file


@contextmanager
def read_dss(path: Path, request: Request) -> Iterator[Contents]:
    """The library opens every file for writing and trusts its addresses, so it gets a copy, and only a whole one."""
    with path.open("rb") as original:
        head = original.read(48)
    if head[16:17] == b"6":
        raise fault("this is HEC-DSS version 6, which HEC's library does not read. Convert it to 7 in HEC-DSSVue.")
    if not 0 < 8 * int.from_bytes(head[40:], "little") <= path.stat().st_size:
        raise fault(f"this HEC-DSS file is damaged or cut short. {UNFINISHED}")
    with (
        damaged("HEC-DSS file"),
        tempfile.TemporaryDirectory() as folder,
        open_dss(shutil.copyfile(path, Path(folder) / "copy.dss")) as (_, file),
    ):
        records = sorted((each.path_without_date() for each in file.get_catalog() if each.is_time_series()), key=str)
        yield Contents("HEC-DSS", joined_offers([_offer(file, record, request) for record in records]))


def _offer(file: Any, record: Any, request: Request) -> Offer:
    tags, version = {key.upper(): text for key, text in _TAG.findall(record.F)}, _TAG.sub("", record.F)
    pathname = f"/{record.A}/{record.B}/{record.C}//{record.E}/{version}/"
    names = (*dotted_names(record.B, record.C, version, record.E, record.A), pathname)
    forecast = "C" in tags or "T" in tags
    return Offer(names, partial(_read, file, record, tags, request), forecast, optional=True)


def _read(file: Any, record: Any, tags: dict[str, str], request: Request) -> Raw:
    with redirect_stdout(io.StringIO()) as printed:
        series = file.get(str(record))
    if not len(series.times):
        raise fault("this record has no values. Delete it, or choose the others by name.", str(record))
    times = np.array([time.replace(tzinfo=None) for time in series.times], dtype="M8[s]").astype(np.int64)
    meaning, member = Agency().meaning([series.data_type.replace("INST-CUM", "")]), tags.get("C", "")
    if not meaning.stamp and not request.source.stamp:
        raise fault(f"the type {quoted(series.data_type)} is no mean, total or instant. Set `stamp`.", str(record))
    dropped = printed.getvalue() and not request.source.zone
    raw = Raw(
        times,
        np.where(np.abs(series.values) < _UNDEFINED, series.values, np.nan)[:, np.newaxis],
        series.units.strip() or None,
        meaning.stamp or "end",
        interval_seconds(record.E),
        members=(str(int(member)) if member.isdecimal() else member,),
        notes=("names a zone that is not known, so its times were taken as they stand. Set `zone`.",)
        if dropped
        else (),
        statistic=meaning.statistic,
        zone=series.time_zone_name or None,
    )
    raw = as_totals(raw, since_last=True) if meaning.total else raw
    if (issue := issue_in(tags.get("T", "").replace("-", "T"))) is not None:
        return replace(raw, issues=np.full(len(times), issue))
    return issue_or_first(raw, request) if member or request.forecast else raw
