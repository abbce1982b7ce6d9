"""The issue time of a file that holds one forecast and does not say when it was made."""

import re
from datetime import UTC, datetime

from sohopy.formats.faults import fault
from sohopy.formats.raw import Request

# A number that runs into a word, as in 2024-03-01_10days, is no hour.
_IN_NAME = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_]?(\d\d)[-_]?(\d\d)"
    r"(?:(?:T|[-_ ](?!\d\d-?(?i:d|mem|ens)))?(\d\d)(?:[-:h]?(\d\d)(?:00)?)?)?(?!\d)"
)


def stated_issue(request: Request) -> int | None:
    """From the `issue_time` key, or else from a name such as 2024030112_lake.csv. It is on the file's own clock."""
    if request.source.issue_time is not None:
        return round(request.source.issue_time.timestamp())
    for match in _IN_NAME.finditer(request.file_name):
        year, month, day, hour, minute = (int(part) for part in match.groups("0"))
        try:
            return round(datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp())
        except ValueError:
            continue
    return None


def required_issue(request: Request) -> int:
    if (issue := stated_issue(request)) is None:
        raise fault(
            'the forecast has no issue time. Add an "issue_time" column, put the time in the file\'s name '
            "(2024-03-01.csv or 2024030112.csv), or set `issue_time`."
        )
    return issue
