"""`python -m benchmarks.outlooks [RIVER ...]` prints how well the outlooks of `auto` held, on rivers in SOHOPY_DATA."""

import os
import sys
from itertools import count
from pathlib import Path
from typing import Any
from unittest.mock import patch

import sohopy
from sohopy.studies.seasons import policies
from sohopy.studies.seasons.outlooks import OutlookLog, Outlooks

# The years in which the checked seasons end, and every how many plans an outlook is made.
RIVERS = {
    "folsom": ((2016, 2017, 2019), 3),
    "flashy": ((2011, 2013, 2015, 2017, 2019), 3),
    "narmada": (range(2010, 2019), 5),
    "korea": ((2013, 2017), 7),
}
_FORESEE, _ADD = policies.foresee, OutlookLog.add


def _outlooks(case: sohopy.Case, first: Any, last: Any, every: int) -> Outlooks:
    plans = count()
    with (
        patch.object(policies, "foresee", lambda *given: None if next(plans) % every else _FORESEE(*given)),
        patch.object(OutlookLog, "add", lambda log, times, run, basis: run and _ADD(log, times, run, basis)),
    ):
        return sohopy.simulate(case, "auto", start=first, end=last, bound=False, outlooks=True).outlooks


def main(rivers: list[str]) -> None:
    for river in rivers or RIVERS:
        case, (years, every) = sohopy.load_case(Path(os.environ["SOHOPY_DATA"]) / river), RIVERS[river]
        seasons = [season for season in case.clock.seasons if season.last.year in years]
        outlooks = Outlooks.joined([_outlooks(case, season.first, season.last, every) for season in seasons])
        print(river, outlooks.coverage.query("step in (1, 3, 7)").round(2).to_string(index=False), sep="\n")
        for event, days in outlooks.chances.dropna(subset="outcome").groupby("event"):
            if len(came := days.query("outcome > 0")):
                skill = 1 - ((days["probability"] - days["outcome"]) ** 2).mean() / days["outcome"].var(ddof=0)
                unseen = (came["probability"] < 0.002).sum()
                print(f"{event}: {len(came)} forecasts of days with one, {unseen} under 0.2%, Brier skill {skill:.2f}")


if __name__ == "__main__":
    main(sys.argv[1:])
