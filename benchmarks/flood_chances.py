"""`python -m benchmarks.flood_chances` prints what the plans said of the Gatineau's flood in the week before it."""

from pathlib import Path

import pandas as pd

import sohopy
from sohopy.system.time.clock import DAY

_CASE = Path(__file__).parents[1] / "cases" / "gatineau"


def main() -> None:
    """The two kinds of outlook change no release, so both are of the same plans, and of the flood that they cause."""
    chances = {}
    for basis in ("members", "replanned"):
        case = sohopy.load_case(_CASE).with_options({"strategies.checked": {"forecast": "ensemble", "outlook": basis}})
        outlooks = sohopy.simulate(case, "checked", bound=False, outlooks=True).outlooks
        assert outlooks
        floods = outlooks.chances.query("event == 'flood'")
        first = floods.query("outcome == 1")["time"].min()
        week = floods[floods["planned"].between(first - 7 * DAY, first)].set_index("planned")
        chances[basis, f"on {first:%Y-%m-%d}"] = week.loc[week["time"] == first, "probability"]
        chances[basis, "on the likeliest day"] = week.groupby("planned")["probability"].max()
    print(pd.DataFrame(chances).round(3).to_string())


if __name__ == "__main__":
    main()
