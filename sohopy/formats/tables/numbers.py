"""Numbers in their many spellings, and the marks that stand for none."""

import re
from collections.abc import Collection, Iterable

import numpy as np

from sohopy.system.arrays import Flags, Floats

# The second line holds the status words of the USGS, CDEC and ENTSO-E.
_MISSING_WORDS = (
    "nan na n/a #n/a <na> null none nil missing nodata m - -- --- \u2013 \u2014 . ? #div/0! #value! #ref! #num! #nv",
    "ice eqp ssn rat dis fld dry pr nd bkw mnt zfl tst *** art brt n/e",
)
_MISSING = frozenset(["", *" ".join(_MISSING_WORDS).split()])
# The parser is told of those that programs write, since one would else turn a whole column to text, which is slow.
USUAL_MARKS = ("", "---", "-", "NaN", "nan", "NA", "N/A", "#N/A", "null", "NULL", "None")
_SENTINELS = (-999.0, -999.9, -999.99, -999.999, -9999.0, -9999.9, -9999.99, -32767.0, -32768.0, -99999.0, -999999.0)
# Marks in some databases, and yet possible as flows.
_SUSPECTS = (-99.0, -99.9, -99.99, -901.0, -902.0, 9999.0, 9999.9, 99999.0, 999999.0)
_FILL_VALUES_FROM = 1e30
_GROUPING = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")
_SPELLED = {
    mark: re.compile(
        rf"[-+]?(?:(?:[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


def tidy(text: str) -> str:
    """With a plain minus sign, and without spaces or apostrophes between thousands."""
    text = _GROUPING.sub("", text)
    return re.sub(r"^[\u2212\u2013](?=\d)", "-", text)


def is_missing(text: str, marks: Collection[str] = ()) -> bool:
    return text.casefold().replace(" ", "") in _MISSING or text.casefold() in map(str.casefold, marks)


def parse_number(text: str, decimal: str) -> float | None:
    if not _SPELLED[decimal].fullmatch(text):
        return None
    return float(text.replace("," if decimal == "." else ".", "").replace(",", "."))


def is_number(text: str) -> bool:
    return any(spelling.fullmatch(tidy(text)) for spelling in _SPELLED.values())


def decimal_evidence(texts: Iterable[str]) -> str | None:
    """The decimal mark that most of the telling numbers use. 1,234 tells nothing; 12,5 and 0,125 do."""
    votes = {".": 0, ",": 0}
    for text in texts:
        fitting = [mark for mark, spelling in _SPELLED.items() if spelling.fullmatch(text)]
        if len(fitting) == 1:
            votes[fitting[0]] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def is_ambiguous(text: str) -> bool:
    return re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", text) is not None


def suspect_mark(values: Floats) -> float | None:
    """The lowest or highest value, if it looks like a mark for a missing one."""
    extremes = (float(each.reduce(values, axis=None, initial=np.nan)) for each in (np.fmin, np.fmax))
    return next((value for value in extremes if round(value, 3) in _SUSPECTS), None)


def marked_missing(values: Floats, marks: Iterable[str]) -> Flags:
    """Where a number such as -999 stands for no value. Single precision blurs -999.9, so near enough counts."""
    found: Flags = np.abs(values) >= _FILL_VALUES_FROM
    if (low := values <= -999).any():
        found[low] |= np.isclose(values[low][:, np.newaxis], _SENTINELS, rtol=2e-7, atol=0).any(axis=1)
    for mark in marks:
        if (number := parse_number(mark, ".")) is not None:
            found |= np.isclose(values, number, rtol=2e-7, atol=0)
    return found
