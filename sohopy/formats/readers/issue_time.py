"""The issue time of a file that holds one forecast and does not say in its rows when it was made."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from sohopy.formats.faults import fault
from sohopy.formats.raw import Raw, Request, label_of

# A number that runs into a word, as in 2024-03-01_10days, is no hour.
_IN_NAME = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_]?(\d\d)[-_]?(\d\d)"
    r"(?:(?:T|[-_ ](?!\d\d-?(?i:d|mem|ens)))?(\d\d)(?:[-:h]?(\d\d)(?::?00)?)?)?(?!\d)"
)
_IN_TITLE = re.compile(r"^\W*(?:issued(?: at| on)?|issue[ _](?:time|date))\W+(.+)", re.I | re.M)


def issue_in(text: str) -> int | None:
    for match in _IN_NAME.finditer(text):
        with suppress(ValueError):
            year, month, day, hour, minute = map(int, match.groups("0"))
            return round(datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp())
    return None


def _stated_issue(request: Request, title: str) -> int | None:
    """From the key, a line above the table, or a name such as 2024030112_lake.csv. It is on the file's own clock."""
    if request.source.issue_time is not None:
        return round(request.source.issue_time.timestamp())
    return issue_in(" / ".join([*_IN_TITLE.findall(title), request.file_name]))


def required_issue(request: Request, title: str = "") -> int:
    if (issue := _stated_issue(request, title)) is None:
        raise fault(
            'the forecast has no issue time. Add an "issue_time" column, put the time in the file\'s name '
            "(2024-03-01.csv or 2024030112.csv), or set `issue_time`."
        )
    return issue


def issue_or_first(raw: Raw, request: Request) -> Raw:
    """For formats that never have an issue time, and whose forecasts start when they are made."""
    if (issue := _stated_issue(request, "")) is None:
        issue = int(raw.times.min()) - (raw.period or 0) * (raw.stamp == "end")
        note = f"has no issue time in its name, so its first row's was taken: {label_of(issue)}. Set `issue_time`."
        raw = replace(raw, notes=(*raw.notes, note))
    return replace(raw, issues=np.full(len(raw.times), issue))
