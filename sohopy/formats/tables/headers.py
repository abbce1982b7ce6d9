"""What a column's header says: its name, its unit and its zone."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from sohopy.formats.raw import DAY, MONTH, fold
from sohopy.system.money import MONEY

_BRACKETED = re.compile(r"(.*\S)\s*[(\[]\s*([^()\[\]]+?)\s*[)\]]")
_CUBED = r"(?:\^|\*\*)?[3³]"
_ACRE_FEET = r"ac(?:re)?[-_ ]?f(?:ee)?t"
_PER = r"(?:/|[-_ ]per[-_ ])"
# Only endings that no one would take for part of a name.
FOREIGN_UNIT = (
    rf"(?:{_ACRE_FEET}|[tk]?af|(?:h|da|m)?m{_CUBED}|m[lm]|mcm|megalitres)(?:{_PER}|_)(?:d|day|h|hr|hour)|"
    rf"cfs[-_ ]?days?|cfsd|k?cfs|ft{_CUBED}(?:{_PER}|_)?s(?:ec|-1)?|cubic[_ ]feet{_PER}sec(?:ond)?|"
    rf"(?:l|lit(?:re|er)s){_PER}s(?:ec|econd)?|lps|mld|m{_CUBED}d|mgd|{_ACRE_FEET}|[tkm]af|dam{_CUBED}|tcm|"
    rf"(?:{'|'.join(map(re.escape, MONEY))})(?:{_PER}|_| / )[kmg]wh"
)
_UNIT = (
    rf"{FOREIGN_UNIT}|cms|cumecs?|m{_CUBED}(?:{_PER}|[_ ])?s(?:ec|-1)?|cubic[_ ]met(?:re|er)s{_PER}sec(?:ond)?|"
    rf"hm{_CUBED}|mcm|af|ft|feet"
)
_SUFFIXED = re.compile(rf"(.*?[^\s_,./-])[\s_,./-]+({_UNIT}|days?|hours?|hrs?|(?<=lead.)[dh]|utc)", re.I)
_ANYWHERE = re.compile(rf"(?<![^\W_])({_UNIT})(?![^\W_]|/)", re.I)
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")
_DAY_END = re.compile(
    r"(?<![^\W_])(?<!:)(end[-_ ]?of[-_ ]?(the[-_ ])?day|day[-_ ]?end|eod|midnight|24:00|(at |@ ?)2400|2400 ?h\w*)"
    r"(?![^\W_])",
    re.I,
)
_HELD = r"(stor(age)?|vol(ume)?|contents?|level|elev(ation)?|pool)"
_CLOSING = re.compile(rf"(\bclosing|\bending|^end|^2400) {_HELD}\b|\b{_HELD} (2400|end)( ?[(\[]|$)")
_MONTH_END = re.compile(r"\b(end[- ]of[- ](the[- ])?month|month[- ]?end|eom)\b")
_OPENING = re.compile(r"\b(start|beginning|opening)\b")
# What sohopy writes after the unit of a series that it has already moved to the next day.
AT_START = "at the start"
_TIMING = re.compile(rf"[, ]*(at )?({_DAY_END.pattern}|{AT_START})[, ]*", re.I)
_ZONE = re.compile(
    r"(?<![a-z/])((?:utc|gmt) ?(?:[-+][\d:]+)?|[-+]\d\d:\d\d|[cew]et/[cew]est|"
    r"(?:[aecmph]|ak|[ce]e)[sd]t|[ecmp]pt|[ce]et|mes?z|z|"
    r"(?:america|europe|asia|africa|australia|pacific|us|canada)/[\w/-]+)[)\] ]*$",
    re.I,
)
_PLAINER = str.maketrans("\uff08\uff09\xa0", "() ", "\u200b")
_LONGEST = 200


def split_header(header: str) -> tuple[str, str]:
    """("Inflow", "cfs") from "Inflow (cfs)", "Inflow [cfs]" or "Inflow_cfs". The second part may be empty."""
    match = len(header) <= _LONGEST and (_BRACKETED.fullmatch(header) or _SUFFIXED.fullmatch(header))
    return (match[1], match[2]) if match else (header, "")


def unit_of(header: str) -> str:
    """Whatever is in brackets counts as a unit, so that an unknown one is refused and not overlooked."""
    unit = split_header(header)[1]
    if header.endswith((")", "]")):
        rest = re.sub(r"^(in|en) (?=\w)", "", _TIMING.sub("", unit))
        return rest if rest or not unit else unit_of(split_header(header)[0])
    # Ahead of other words, two letters such as AF are more likely initials.
    found = [each for each in _ANYWHERE.findall(header[:_LONGEST]) if len(each) > 2 or each == unit]
    last_word = _HUMP.split(header[:_LONGEST])[-1]
    return found[-1] if found else last_word if len(last_word) > 2 and is_unit(last_word) else ""


def is_unit(cell: str) -> bool:
    return _ANYWHERE.fullmatch(cell.strip("()[]")) is not None


def words_of(name: str) -> str:
    """The name folded, with "QualityCode" as two words."""
    return fold(_HUMP.sub(" ", name))


def says_start(text: str) -> bool:
    """Whether a name says that its storages or levels are those that their day starts with."""
    return _OPENING.search(words_of(text[:_LONGEST])) is not None


def delay_in(text: str) -> int | None:
    """How long after their date the storages or levels were read, if the text says: at the day's or month's end."""
    words = words_of(text[:_LONGEST])
    if says_start(text):
        return None
    return MONTH if _MONTH_END.search(words) else DAY if _DAY_END.search(words) or _CLOSING.search(words) else None


def zone_in(header: str) -> str:
    """A last word that is shaped like a zone, as in "Time (UTC-5)" or "time_EST"; or the word UTC anywhere."""
    text = _HUMP.sub(" ", header[:_LONGEST])
    match = _ZONE.search(text) or re.search(r"(?<![a-z])(utc|gmt)(?![a-z]| ?[-+])", text, re.I)
    return match[1] if match else ""


def are_clean(cells: Sequence[Any]) -> bool:
    """Whether all are text that `clean` would leave alone, told in one pass over a long column of dates."""
    with suppress(TypeError):
        joined = "".join(cells)
        return joined.isascii() and "=" not in joined and "'" not in joined and "".join(map(str.strip, cells)) == joined
    return False


def clean(cell: str) -> str:
    """Without outer spaces, and without the apostrophe or the ="..." that keeps a spreadsheet's hands off."""
    text = cell.strip()
    if not text.isascii():
        text = text.translate(_PLAINER)
    if text[:1] not in "='":
        return text
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text[1:] if re.match(r"'[-+=@\d]", text) else text
