"""How large a run may be. Members, steps and elements can each be within their limit, and their product not."""

import pandas as pd

from sohopy.system.checks.river import Faults
from sohopy.system.river.river import River
from sohopy.system.time.clock import Period
from sohopy.system.words import counted

# A cell is one element in one step of one member. In a linear program it takes about 3 kB.
MAX_CELLS = 5_000_000
# Writing and compiling one member's equations takes as much memory as this many more members.
_COMPILING = 6


def program_faults(river: River, members: int, steps: int, place: str, remedy: str) -> Faults:
    """Find whether a linear program is too large for memory. It also holds the steps in which water still travels."""
    elements, tail = len(river.elements), river.longest_tail
    if (members + _COMPILING) * (steps + tail) * elements > MAX_CELLS:
        travel = f" ({tail:,} of them for the delays)" if tail else ""
        found = f"{counted(members, 'member')} x {steps + tail:,} steps{travel} x {counted(elements, 'element')}"
        rule = f"(members + {_COMPILING}) x steps x elements may be at most {MAX_CELLS:,}"
        yield place, f"{found} would not fit in memory: {rule}. {remedy}"


def period_faults(elements: int, period: Period, step: pd.Timedelta) -> Faults:
    """Find whether a season is too long even to hold its limits and flows."""
    steps = (period.last - period.first) // step + 1
    if steps * max(elements, 1) > MAX_CELLS:
        found = f"{period} has {steps:,} steps, and steps x elements may be at most {MAX_CELLS:,}"
        yield "time.seasons", f"{found}. Look for a mistyped year, or split the season."
