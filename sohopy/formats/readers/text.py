"""The one place where bytes become text."""

import codecs
import re
import stat
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from sohopy.formats.faults import UNFINISHED, fault, quoted
from sohopy.formats.size_limits import Limit

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,100}encoding=[\"']([\w-]{1,30})")
_ACCENT_IN_UTF8 = re.compile(rb"[\xc2\xc3][\x80-\xbf]")


@dataclass(frozen=True)
class Text:
    """UTF-8 with no byte-order mark and with \\n for line ends. It stays bytes, as the parsers want them."""

    utf8: bytes
    guessed: bool


def check_file(path: Path, limit: Limit) -> None:
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise fault("this is not a plain file. Give the name of a file.")
    if not status.st_size:
        raise fault(f"the file is empty. {UNFINISHED}")
    limit.check(status.st_size)


def read_text(path: Path, encoding: str | None = None) -> Text:
    data, guessed = path.read_bytes(), False
    if encoding or not data.isascii() or b"\0" in data[:200]:
        text, guessed = _decode(data, encoding)
        data = text.replace("\ufeff", "").encode(errors="replace")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.rstrip(b"\x1a")
    if (position := data.find(b"\0")) >= 0:
        line = data.count(b"\n", 0, position) + 1
        raise fault("this is not text, nor a format that sohopy reads. Export the file again as CSV.", f"line {line}")
    return Text(data, guessed)


def guess_note(name: str) -> str:
    return f"is not UTF-8, and was read as cp1252, which gives {quoted(name)}. If that is wrong, set `encoding`."


def _decode(data: bytes, given: str | None) -> tuple[str, bool]:
    """Text in a legacy code page is all but never valid UTF-8, and that of Western Windows is the usual one."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if stated := marked or given or _unmarked_utf16(data):
        return _strictly(data, stated), False
    with suppress(UnicodeError):
        return data.decode(), False
    if (declared := _DECLARED.match(data)) and declared[1].lower() != b"utf-8":
        return _strictly(data, declared[1].decode()), False
    return _strictly(data, "utf-8" if _ACCENT_IN_UTF8.search(data) else "cp1252"), True


def _strictly(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except (LookupError, ValueError) as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        message = f"this is not {quoted(encoding)} text. Save the file as UTF-8, or for a data file set `encoding`."
        raise fault(message, f"line {line}") from None


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:200]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    return "utf-16-be" if head[::2].count(0) > len(head) / 4 else None
