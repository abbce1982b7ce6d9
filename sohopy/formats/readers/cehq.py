"""Daily flows and levels from Quebec's CEHQ: a long preamble, then station, date, value and remark in columns."""

import re

from sohopy.formats.raw import DAY, Contents, Request
from sohopy.formats.readers.plain import read_plain
from sohopy.formats.tables.delimited import read_table

HEADER = re.compile(rb"^ *Station +Date +(\S[^\n(]{0,40}\([^\n)]{1,20}\))[^\n(]*$", re.MULTILINE | re.IGNORECASE)
# A day with no value may still have a remark, a code of a few letters, which must not slide into the value's place.
_ROW = re.compile(rb"^[ \t]*(\w+)[ \t]+(\d\S+)(?:[ \t]+([-+.,\d]\S*(?: \d{3}\S*)*|\S{5,}))?.*", re.MULTILINE)


def read_cehq(text: bytes, header: re.Match[bytes], request: Request) -> Contents:
    rows = b"station\tdate\t" + header[1] + _ROW.sub(rb"\1\t\2\t\3", text[header.end() :])
    table = read_table(rows, request.source, lines_above=text.count(b"\n", 0, header.start()))
    return Contents("CEHQ text", [offer.stating(period=DAY) for offer in read_plain(table, request).offers])
