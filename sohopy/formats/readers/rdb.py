"""USGS RDB: tab-separated, with comments, a header, a row of column widths, and a block for each site."""

import re
from dataclasses import replace

from sohopy.formats.faults import fault
from sohopy.formats.raw import Contents, Request
from sohopy.formats.readers.agencies import usgs_meaning
from sohopy.formats.readers.plain import read_plain
from sohopy.formats.tables.delimited import read_table
from sohopy.formats.tables.table import Table

HEADER = re.compile(rb"^(?:[^#\n][^\n]{0,2000}?)??\bagency[_ ]cd\b", re.MULTILINE | re.IGNORECASE)
_ROW = re.compile(rb"\n(?!#)[^\n]*?(?:\d{5}|\d[-/.]\d)")


def read_rdb(text: bytes, request: Request) -> Contents:
    """Each block has columns of its own, so each is read as a table, on the lines that it has in the file."""
    starts = [match.start() for match in HEADER.finditer(text)]
    tables = [
        replace(read_table(text[start:end], request.source, "RDB", text.count(b"\n", 0, start)), subheaders=())
        for start, end in zip(starts, [*starts[1:], len(text)], strict=True)
        if _ROW.search(text, start, end)  # A site with no data in the period still has its header.
    ]
    if not (tables := [table for table in tables if _holds_water(table)]):
        raise fault("the file holds no discharge, storage or level. Download parameter 00060, for days that have data.")
    chosen = [table for table in tables if table.chosen_rows().any()] or tables
    return Contents("USGS RDB", [offer for table in chosen for offer in read_plain(table, request).offers])


def _holds_water(table: Table) -> bool:
    """Not if all its parameter codes are of other things, such as the water's temperature."""
    coded = [header for header in table.headers if re.search(r"\d{5}", header)]
    return not coded or bool(table.source.columns) or any(usgs_meaning(header, sited=True) for header in coded)
