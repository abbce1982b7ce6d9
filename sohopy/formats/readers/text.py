"""The one place where bytes become text."""

import stat
from dataclasses import dataclass
from pathlib import Path

from charset_normalizer import from_bytes

from sohopy.formats.faults import UNFINISHED, fault, quoted
from sohopy.formats.size_limits import Limit

# The library ranks encodings by how the text looks, and so can garble sound UTF-8. Of those that fit, the surer wins.
_RANKS = {"utf_8": 0, "utf_16": 0, "utf_32": 0, "utf_16_le": 2, "utf_16_be": 2}
_ANY_MESS = 10.0  # The library takes much punctuation for a sign of garbled text, and a table is full of it.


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
    fitting = from_bytes(path.read_bytes(), cp_isolation=[*_RANKS, encoding or "cp1252"], threshold=_ANY_MESS)
    found = min(fitting, key=lambda each: ("\0" in str(each), _RANKS.get(each.encoding, 1)), default=None)
    if found is None or "\0" in (text := str(found)):
        raise fault("this is not text, nor a format that sohopy reads. Save it as CSV in UTF-8, or set `encoding`.")
    data = bytes(found.raw) if text.isascii() and len(text) == len(found.raw) else text.replace("\ufeff", "").encode()
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return Text(data.rstrip(b"\x1a"), not encoding and found.encoding == "cp1252")


def guess_note(name: str) -> str:
    return f"is not UTF-8, and was read as cp1252, which gives {quoted(name)}. If that is wrong, set `encoding`."
