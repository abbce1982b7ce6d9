"""Tell a file's format from its content, and hand it to its reader. A library is imported only if a file needs it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from sohopy.formats import size_limits as limits
from sohopy.formats.faults import fault, quoted
from sohopy.formats.raw import Contents, Offer, Request
from sohopy.formats.readers import blocks, noaa, pi
from sohopy.formats.readers.dss import read_dss
from sohopy.formats.readers.entsoe import read_entsoe
from sohopy.formats.readers.json_records import json_table, parse_json
from sohopy.formats.readers.memory import InMemory, read_parquet
from sohopy.formats.readers.plain import read_plain
from sohopy.formats.readers.text import check_file, guess_note, read_text
from sohopy.formats.readers.xml_tree import parse_xml
from sohopy.formats.tables.delimited import read_table
from sohopy.formats.tables.table import Table

NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_REFUSED = {
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd"): "this is a compressed archive. Unpack it.",
    (b"\x80\x03", b"\x80\x04", b"\x80\x05"): "this is a Python pickle, which can run code. Save the table as CSV.",
}
_HEAD_BYTES = 100_000


@contextmanager
def open_contents(origin: Path | InMemory, request: Request) -> Iterator[Contents]:
    """The offers can be read until the block ends."""
    magic = magic_of(origin) if isinstance(origin, Path) else b""
    is_dataset = isinstance(origin, InMemory) and not origin.is_table
    if is_dataset or magic.startswith(NETCDF) or _is_grib(magic):
        from sohopy.formats.readers.datasets import open_dataset

        with open_dataset(origin, request, grib=_is_grib(magic)) as contents:
            yield contents
    elif request.source.point:
        raise fault("`point` picks a cell of a NetCDF or GRIB grid, and this is none. Remove `point`.")
    elif isinstance(origin, InMemory):
        yield _from_table(origin.table(request.source), request)
    elif magic.startswith(b"ZDSS"):
        with read_dss(origin, request) as contents:
            yield contents
    elif magic.startswith(_WORKBOOKS):
        from sohopy.formats.readers.workbook import read_workbook

        yield _from_table(read_workbook(origin, request.source), request)
    elif magic.startswith(b"PAR1"):
        yield _from_table(read_parquet(origin, request.source), request)
    else:
        text = read_text(origin, request.source.encoding)
        contents = _from_text(text.utf8, request)
        yield replace(contents, offers=[_doubted(offer) for offer in contents.offers]) if text.guessed else contents


def magic_of(path: Path) -> bytes:
    check_file(path, limits.FILE_BYTES)
    with path.open("rb") as file:
        magic = file.read(8)
    for marks, message in _REFUSED.items():
        if magic.startswith(marks):
            raise fault(message)
    return magic


def _is_grib(magic: bytes) -> bool:
    """The eighth byte is the edition."""
    return magic.startswith(b"GRIB") and magic.endswith((b"\x01", b"\x02"))


def _doubted(offer: Offer) -> Offer:
    """A wrong guess at the code page can garble a name, and nothing else."""
    return offer if offer.names[0].isascii() else offer.stating(guess_note(offer.names[0]))


def _from_text(text: bytes, request: Request) -> Contents:
    if re.match(rb"\s*<[?!a-zA-Z]", text):
        root = parse_xml(text)
        if root.name.endswith("_MarketDocument"):
            return read_entsoe(root)
        if root.name != "TimeSeries":
            raise fault(f"the XML is {quoted(root.name)} and not a FEWS TimeSeries. Export PI-XML time series.")
        return pi.read_pi(root, request, "PI-XML")
    if re.match(rb'\s*(\{\s*["}]|\[\s*[\[{\]])', text):
        document = parse_json(text)
        if "timeSeries" in document and b'"header"' in text:
            return pi.read_pi(pi.from_json(document), request, "PI-JSON")
        return _from_table(json_table(document, request.source), request)
    if blocks.ZRXP_HEADER.match(text, 0, _HEAD_BYTES):
        return blocks.read_zrxp(text, request)
    if b"agency" in text[:_HEAD_BYTES].lower() and blocks.RDB_HEADER.search(text, 0, _HEAD_BYTES):
        return blocks.read_rdb(text, request)
    if header := blocks.CEHQ_HEADER.search(text, 0, _HEAD_BYTES):
        return blocks.read_cehq(text, header, request)
    return _from_table(read_table(text, request.source), request)


def _from_table(table: Table, request: Request) -> Contents:
    if request.source.columns:
        return read_plain(table, request)
    table = table.described()
    if noaa.is_hefs(table):
        return noaa.read_hefs(table, request)
    if noaa.is_wres(table):
        return noaa.read_wres(table, request)
    return read_plain(table, request)
