"""ZRXP, the exchange format of Kisters' WISKI: for each series a header of keys, then rows between spaces."""

import re
from collections.abc import Iterator
from dataclasses import replace

from sohopy.formats.raw import Contents, Offer, Request, dotted_names, joined_offers
from sohopy.formats.readers.plain import read_plain
from sohopy.formats.tables.delimited import read_table
from sohopy.formats.tables.numbers import parse_number

HEADER = re.compile(rb"\s*(##.*\n)*#.*[|;]\*[|;]")
_BLOCK = re.compile(r"((?:^#.*\n\s*)+)(^(?!#)\d.*(?:\n(?!#).*)*\n?)", re.MULTILINE)
_KEY = re.compile(r"(?:#|\*[|;]) ?(SANR|SNAME|CNAME|CUNIT|REXCHANGE|RINVAL|RTYPE|TZ|LAYOUT)(.*?)(?=[|;]\*|$)", re.M)


def read_zrxp(text: bytes, request: Request) -> Contents:
    return Contents("ZRXP", joined_offers(list(_offers(text.decode(), request))))


def _offers(text: str, request: Request) -> Iterator[Offer]:
    for block in _BLOCK.finditer(text):
        keys = {key: value.strip() for key, value in _KEY.findall(block[1])}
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
