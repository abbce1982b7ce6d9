"""Files with one value for each calendar month."""

import numpy as np

from sohopy.formats.raw import DAY
from sohopy.system.arrays import Ints
from sohopy.system.casefile.sources import Stamp

ON_LAST_DAYS = "is dated on the last day of each month, and each value was taken as that of the whole month."


def month_starts(times: Ints, stamp: Stamp | None) -> Ints | None:
    """Find the start of the month that each value stands for, or None unless every time lies between two months.

    A month's last day stands for that month, unless the stamps are said to be starts.
    """
    if on_first_days(times):
        return times - month_lengths(times - DAY) if stamp == "end" else times
    if stamp != "start" and on_first_days(times + DAY):
        return times + DAY - month_lengths(times)
    return None


def month_lengths(times: Ints) -> Ints:
    """The seconds in the month of each time."""
    months = times.astype("M8[s]").astype("M8[M]")
    return np.asarray(((months + 1).astype("M8[s]") - months.astype("M8[s]")).astype(np.int64))


def on_first_days(times: Ints) -> bool:
    into_month = times - times.astype("M8[s]").astype("M8[M]").astype("M8[s]").astype(np.int64)
    return bool(into_month[0] < DAY and (into_month == into_month[0]).all())
