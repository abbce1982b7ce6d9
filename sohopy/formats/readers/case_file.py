"""The text of a case file."""

import re
import tomllib
from pathlib import Path
from typing import Any

from sohopy.errors import InputError
from sohopy.formats import size_limits as limits
from sohopy.formats.faults import blaming, fault, quoted
from sohopy.formats.readers.input_file import InputFile, sha256_of
from sohopy.formats.readers.text import check_file, read_text

_STRINGS_AND_COMMENTS = re.compile(r"""("{3}|'{3})[\s\S]*?\1|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*""")
_DOTTED_KEY = re.compile(r"(?<![\w-])[\w-]++(?:[ \t]*+\.[ \t]*+[\w-]++)++")
_ODD_SPACES = str.maketrans({"\xa0": " ", "\u202f": " ", "\u200b": None})
_HINTS = {
    "[\u201c\u201d\u2018\u2019]": 'Replace the curly quotes with straight ones (").',
    r'"[^"]*\\': "Write paths with forward slashes.",
    r"=\s*-?\d+,\d": "Write numbers with a decimal point and no thousands separator.",
    r"\d+[/.]\d+[/.]\d+": "Write dates as 2003-09-01.",
    r"=\s*(True|False|TRUE|FALSE)": "Write true and false in lower case.",
    r"=\s*(\d[\d.]*\s*)?[A-Za-z]": "Put text, and a number with its unit, in quotes.",
}


def read_case_document(path: Path) -> tuple[dict[str, Any], InputFile]:
    with blaming(path.name if path.exists() else str(path)):
        if not path.exists():
            raise fault("there is no such case file. Check the path, or write a case with sohopy init.")
        check_file(path, limits.CASE_BYTES)
        read = read_text(path)
        text, description = (
            read.utf8.decode(),
            "case file" + (", not UTF-8 and so read as cp1252" if read.guessed else ""),
        )
        limits.NESTING.check(_nesting(text))
        return _parse(text), InputFile(path.name, path, sha256_of(path), description)


def _nesting(text: str) -> int:
    """The deepest brackets or dotted key. The TOML parser recurses on the first and is quadratic in the second."""
    bare = _STRINGS_AND_COMMENTS.sub("x", text)
    depth = deepest = 0
    for bracket in re.findall(r"[][{}]", bare):
        depth = depth + 1 if bracket in "[{" else max(depth - 1, 0)
        deepest = max(deepest, depth)
    return max([deepest, *(key.count(".") for key in _DOTTED_KEY.findall(bare))])


def _parse(text: str) -> dict[str, Any]:
    """Text pasted from a page brings no-break spaces, which look like spaces and which TOML refuses."""
    try:
        return tomllib.loads(text)
    except ValueError as error:
        if (plain := text.translate(_ODD_SPACES)) != text:
            return _parse(plain)
        raise _syntax_fault(str(error), text) from None


def _syntax_fault(error: str, text: str) -> InputError:
    reason, _, where = error.partition(" (at ")
    lines = text.rstrip("\n").split("\n")
    number = min(int(match[1]), len(lines)) if (match := re.match(r"line (\d+)", where)) else len(lines)
    line = lines[number - 1].strip()
    hint = next(
        (hint for sign, hint in _HINTS.items() if re.search(sign, line[:200])), "Check its quotes and brackets."
    )
    if re.search("overwrite|twice", reason):
        hint = "Give each key and each table once."
    return fault(f"{quoted(line)} is not valid TOML ({reason:.80}). {hint}", f"line {number}")
