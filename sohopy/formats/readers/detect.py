"""Tell a file's format from its content, and hand it to its reader. A library is imported only if a file needs it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from sohopy.formats import size_limits as limits
from sohopy.formats.faults import fault
from sohopy.formats.raw import Contents, Offer, Request
from sohopy.formats.readers import cehq, hefs, rdb, wres
from sohopy.formats.readers.json_records import read_json
from sohopy.formats.readers.memory import InMemory
from sohopy.formats.readers.parquet import read_parquet
from sohopy.formats.readers.pi_xml import read_pi_xml
from sohopy.formats.readers.plain import read_plain
from sohopy.formats.readers.text import check_file, guess_note, read_text
from sohopy.formats.tables.delimited import read_table
from sohopy.formats.tables.table import Table

_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_REFUSED = {
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd"): "this is a compressed archive. Unpack it.",
    (b"\xd0\xcf\x11\xe0",): "this is an old or a locked Excel workbook. Save it as xlsx with no password, or as CSV.",
    (b"GRIB",): "this is a GRIB file. Download or convert it as NetCDF, for the points that you need.",
    (b"\x80\x03", b"\x80\x04", b"\x80\x05"): "this is a Python pickle, which can run code. Save the table as CSV.",
}
_HEAD_BYTES = 100_000


@contextmanager
def open_contents(path: Path, request: Request) -> Iterator[Contents]:
    check_file(path, limits.FILE_BYTES)
    with path.open("rb") as file:
        magic = file.read(8)
    for marks, message in _REFUSED.items():
        if magic.startswith(marks):
            raise fault(message)
    if magic.startswith(_NETCDF):
        from sohopy.formats.readers.netcdf import open_netcdf

        with open_netcdf(path, request) as contents:
            yield contents
        return
    _refuse_point(request)
    if magic.startswith(b"PK\x03\x04"):
        from sohopy.formats.readers.workbook import read_workbook

        yield _from_table(read_workbook(path, request.source), request)
    elif magic.startswith(b"PAR1"):
        yield _from_table(read_parquet(path, request.source), request)
    else:
        text = read_text(path, request.source.encoding)
        contents = _from_text(text.utf8, request)
        yield replace(contents, offers=[_doubted(offer) for offer in contents.offers]) if text.guessed else contents


@contextmanager
def open_memory(held: InMemory, request: Request) -> Iterator[Contents]:
    if held.is_table:
        _refuse_point(request)
        yield _from_table(held.table(request.source), request)
        return
    from sohopy.formats.readers.netcdf import netcdf_contents

    with held.netcdf() as file:
        yield replace(netcdf_contents(file, request), format="xarray Dataset")


def _refuse_point(request: Request) -> None:
    if request.source.point:
        raise fault("`point` picks a cell of a NetCDF grid, and this is none. Remove `point`.")


def _doubted(offer: Offer) -> Offer:
    """A wrong guess at the code page can garble a name, and nothing else."""
    return offer if offer.names[0].isascii() else offer.stating(guess_note(offer.names[0]))


def _from_text(text: bytes, request: Request) -> Contents:
    if re.match(rb"\s*<[?!a-zA-Z]", text):
        return read_pi_xml(text, request)
    if re.match(rb'\s*(\{\s*["}]|\[\s*[\[{\]])', text):
        return _from_table(read_json(text, request.source), request)
    if b"agency" in text[:_HEAD_BYTES].lower() and rdb.HEADER.search(text, 0, _HEAD_BYTES):
        return rdb.read_rdb(text, request)
    if header := cehq.HEADER.search(text, 0, _HEAD_BYTES):
        return cehq.read_cehq(text, header, request)
    return _from_table(read_table(text, request.source), request)


def _from_table(table: Table, request: Request) -> Contents:
    if request.source.columns:
        return read_plain(table, request)
    table = table.described()
    if hefs.is_hefs(table):
        return hefs.read_hefs(table, request)
    if wres.is_wres(table):
        return wres.read_wres(table, request)
    return read_plain(table, request)
