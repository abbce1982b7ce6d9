"""Which columns of a forecast with a column for each member are members."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise

from sohopy.formats.faults import fault, quoted
from sohopy.formats.raw import fold
from sohopy.formats.tables.headers import split_header
from sohopy.system.words import counted

_STATISTIC = (
    r"mean|median|med|min|minimum|max|maximum|average|avg|std|std? ?dev|standard deviation|variance|sd|spread|iqr|"
    r"uncertainty (lower|upper)|(lower|upper) (bound|quartile)|"
    r"\d+(\.\d+)? ?(p|%|th|pct|percent)( percentile| exceedance)?|q0\.\d+|"
    r"(percentile|quantile|pctl?|exceed(ance)?) ?[\d.]+"
)
_SUMMARY = re.compile(rf"((.* )|ens|ensemble|flow|q)?({_STATISTIC})( flow| discharge| inflow)?")
_OTHER = re.compile(r"observed|obs|step")
_NUMBERED = re.compile(r"(.* )?[pq] ?(\d\d?)")
_CENTRE = re.compile(r"mean|average|avg|median|med\b|(?<!\d)50(?!\d)")
_CONTROL = re.compile(r"\b(control|ctl|ctrl|cf|det|deterministic|hres|high res)\b")
_SHOWN = 8


def member_columns(headers: Mapping[int, str], *, chosen: bool) -> tuple[dict[int, str], tuple[str, ...]]:
    """The id in each member's column, and notes on the choice. Columns that the user has `chosen` are all members."""
    names = {column: split_header(header)[0] for column, header in headers.items()}
    if chosen:
        return names, ()
    others = {column for column, name in names.items() if _OTHER.fullmatch(fold(name))}
    summaries = _summaries(names)
    members = {column: name for column, name in names.items() if column not in others | summaries}
    if not members:
        return _from_summaries({column: name for column, name in names.items() if column in summaries} or names)
    if len(set(members.values())) < len(members):
        raise fault("two members have the same header. Give each column an id of its own.")
    notes = []
    if left_out := [name for column, name in names.items() if column not in members]:
        notes.append(f"has {counted(len(members), 'column')} taken as members, without {_listed(left_out)}.")
    # Members are numbered alike, so other headers may be sites or quantiles.
    kinds = {re.sub(r"\d+", "", fold(name)): name for name in reversed(members.values())}
    # Open-Meteo's control is "river_discharge", beside "river_discharge_member01".
    runs = [kind for kind in kinds if not _CONTROL.search(kind) and f"{kind} member" not in kinds]
    if len(unlike := [kinds[kind] for kind in reversed(runs)]) > 1:
        notes.append(
            f"has columns as unlike as {_listed(unlike)}, all taken as members of one site. "
            "If they are sites, name them as the case does; remove any that are neither."
        )
    return members, tuple(notes)


def summary_members(ids: Sequence[str]) -> tuple[set[str], tuple[str, ...]]:
    """The statistics among the ids of numbered members, and a note on them. "low", "median" and "high" are members."""
    summaries = [ids[position] for position in sorted(_summaries(dict(enumerate(ids))))]
    numbered = sum(bool(re.search(r"\d", each)) for each in set(ids).difference(summaries))
    if not summaries or numbered < 2:
        return set(), ()
    note = f"has statistics among its members, which were left out: {_listed(summaries)}. To keep them, give weights."
    return set(summaries), (note,)


def _summaries(names: Mapping[int, str]) -> set[int]:
    """The columns of statistics. p10, p50 and p90 are quantiles, where p1, p2 and p3 are members."""
    numbers = {column: int(match[2]) for column, name in names.items() if (match := _NUMBERED.fullmatch(fold(name)))}
    ordered = sorted(set(numbers.values()))
    counted_up = sum(later - earlier == 1 for earlier, later in pairwise(ordered)) > len(ordered) / 3 or ordered == [1]
    named = {column for column, name in names.items() if _SUMMARY.fullmatch(fold(name))}
    return named if counted_up else named | set(numbers)


def _from_summaries(names: Mapping[int, str]) -> tuple[dict[int, str], tuple[str, ...]]:
    """Statistics are no ensemble: no one run is the highest at every lead. Their centre is still a forecast."""
    central = [column for column, name in names.items() if _CENTRE.search(fold(name))]
    if not central:
        raise fault(
            f"the columns {_listed(list(names.values()))} are statistics, and none is a mean or a median. "
            "Fetch the members, or name the value columns with `columns`."
        )
    note = (
        f"has statistics and no members, so only {quoted(names[central[0]])} was read. "
        "To take others as members, name them as the value columns with `columns`."
    )
    return {central[0]: names[central[0]]}, (note,)


def _listed(names: list[str]) -> str:
    return ", ".join(map(quoted, names[:_SHOWN]))
