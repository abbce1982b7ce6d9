"""Agencies' text that has to be cut up before it is a table: Kisters' ZRXP, the USGS's RDB and Quebec's CEHQ."""

import re
from collections.abc import Iterator
from dataclasses import replace

from sohopy.formats.faults import fault
from sohopy.formats.raw import DAY, Contents, Offer, Request, dotted_names, joined_offers
from sohopy.formats.readers.agencies import usgs_meaning
from sohopy.formats.readers.plain import read_plain
from sohopy.formats.tables.delimited import read_table
from sohopy.formats.tables.numbers import parse_number
from sohopy.formats.tables.table import Table

ZRXP_HEADER = re.compile(rb"\s*(##.*\n)*#.*[|;]\*[|;]")
_ZRXP_BLOCK = re.compile(r"((?:^#.*\n\s*)+)(^(?!#)\d.*(?:\n(?!#).*)*\n?)", re.MULTILINE)
_ZRXP_KEY = re.compile(
    r"(?:#|\*[|;]) ?(SANR|SNAME|CNAME|CUNIT|REXCHANGE|RINVAL|RTYPE|TZ|LAYOUT)(.*?)(?=[|;]\*|$)", re.M
)
RDB_HEADER = re.compile(rb"^(?:[^#\n][^\n]{0,2000}?)??\bagency[_ ]cd\b", re.MULTILINE | re.IGNORECASE)
_RDB_ROW = re.compile(rb"\n(?!#)[^\n]*?(?:\d{5}|\d[-/.]\d)")
CEHQ_HEADER = re.compile(rb"^ *Station +Date +(\S[^\n(]{0,40}\([^\n)]{1,20}\))[^\n(]*$", re.MULTILINE | re.IGNORECASE)
# A day with no value may still have a remark, a code of a few letters, which must not slide into the value's place.
_CEHQ_ROW = re.compile(rb"^[ \t]*(\w+)[ \t]+(\d\S+)(?:[ \t]+([-+.,\d]\S*(?: \d{3}\S*)*|\S{5,}))?.*", re.MULTILINE)


def read_zrxp(text: bytes, request: Request) -> Contents:
    return Contents("ZRXP", joined_offers(list(_zrxp_offers(text.decode(), request))))


def _zrxp_offers(text: str, request: Request) -> Iterator[Offer]:
    """Each series has a header of keys, and then rows between spaces."""
    for block in _ZRXP_BLOCK.finditer(text):
        keys = {key: value.strip() for key, value in _ZRXP_KEY.findall(block[1])}
        layout = re.findall(r"\w+", keys.get("LAYOUT", "timestamp,value").lower().partition("value")[0] + "value")
        time = f"time ({keys['TZ']})" if keys.get("TZ") else "time"
        # In a forecast, the timestamp is that of the issue.
        headers = {"timestamp": "issue" if "forecast" in layout else time, "forecast": time}
        invalid, rows = parse_number(keys.get("RINVAL", "-777"), "."), [[headers.get(name, name) for name in layout]]
        for row in (line.split()[: len(layout)] for line in block[2].split("\n")):
            rows.append(["" if parse_number(cell, ".") == invalid else cell for cell in row])
        cells = "\n".join(map("\t".join, rows)).encode()
        table = read_table(cells, request.source, lines_above=text.count("\n", 0, block.start(2)) - 1)
        site = keys.get("SANR") or keys.get("SNAME") or keys.get("REXCHANGE") or "value"
        names = (*dotted_names(site, keys.get("CNAME", "")), *filter(None, map(keys.get, ("SNAME", "REXCHANGE"))))
        stamp = "instant" if keys.get("RTYPE", "").startswith("inst") else "start"
        for offer in read_plain(table, request).offers:
            yield replace(offer, names=names, named=True).stating(unit=keys.get("CUNIT"), stamp=stamp)


def read_rdb(text: bytes, request: Request) -> Contents:
    """Each block has columns of its own, so each is read as a table, on the lines that it has in the file."""
    starts = [match.start() for match in RDB_HEADER.finditer(text)]
    tables = [
        replace(read_table(text[start:end], request.source, "RDB", text.count(b"\n", 0, start)), subheaders=())
        for start, end in zip(starts, [*starts[1:], len(text)], strict=True)
        if _RDB_ROW.search(text, start, end)  # A site with no data in the period still has its header.
    ]
    if not (tables := [table for table in tables if _holds_water(table)]):
        raise fault("the file holds no discharge, storage or level. Download parameter 00060, for days that have data.")
    chosen = [table for table in tables if table.chosen_rows().any()] or tables
    return Contents("USGS RDB", [offer for table in chosen for offer in read_plain(table, request).offers])


def _holds_water(table: Table) -> bool:
    """Not if all its parameter codes are of other things, such as the water's temperature."""
    coded = [header for header in table.headers if re.search(r"\d{5}", header)]
    return not coded or bool(table.source.columns) or any(usgs_meaning(header, sited=True) for header in coded)


def read_cehq(text: bytes, header: re.Match[bytes], request: Request) -> Contents:
    rows = b"station\tdate\t" + header[1] + _CEHQ_ROW.sub(rb"\1\t\2\t\3", text[header.end() :])
    table = read_table(rows, request.source, lines_above=text.count(b"\n", 0, header.start()))
    return Contents("CEHQ text", [offer.stating(period=DAY) for offer in read_plain(table, request).offers])
