"""`python -m benchmarks.extension` makes forecasts for three winters at Folsom, and sets them against the real ones.

SOHOPY_DATA must give the case.
"""

import os
import tomllib
from itertools import combinations
from pathlib import Path

import numpy as np

import sohopy
from sohopy.verification import crps

FOLDER = Path(os.environ.get("SOHOPY_DATA", "")) / "folsom"
SHOWN = ((0, 1, 2), (3, 4, 5), (0, 2, 4), (1, 3, 5))
FIFTHS = np.linspace(0, 1, 6)


def held_back(whole: sohopy.Case, fitted: tuple[int, ...]) -> sohopy.Case:
    """The other winters, with their real forecasts as "hefs" and those made from the `fitted` winters as "made"."""
    archive, seasons = whole.forecasts["hefs"], whole.clock.seasons
    winter = np.searchsorted([season.last for season in seasons], archive.issue_times)
    settings = tomllib.loads((FOLDER / "case.toml").read_text(encoding="utf-8"))
    settings["time"]["seasons"] = [each for n, each in enumerate(settings["time"]["seasons"]) if n not in fitted]
    settings["forecasts"]["short"] = archive.take(np.flatnonzero(np.isin(winter, fitted))).to_xarray()
    settings["forecasts"]["made"] = {"like": "short", "extend": True}
    return sohopy.build_case(settings, folder=FOLDER)


def scores(case: sohopy.Case, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The CRPS by lead, and the share of the observations in each fifth of the ranks."""
    parts = [case.forecasts[name].issued_in(season) for season in case.clock.seasons]
    members = np.concatenate([part.flows[:, 1:, :, 0] for part in parts])
    came = np.concatenate([part.outcomes(case.observed)[:, 1:, 0] for part in parts])
    ranks = (members < came[..., np.newaxis]).mean(axis=-1)
    return crps(members, came).mean(axis=0), np.histogram(ranks, FIFTHS)[0] / ranks.size


def main() -> None:
    whole, ratios = sohopy.load_case(FOLDER), []
    print("| Fitted on | CRPS, made / real | Ranks, real | Ranks, made | Share of the bound: real, made, perfect |")
    for fitted in combinations(range(6), 3):
        case = held_back(whole, fitted)
        (real, real_ranks), (made, made_ranks) = (scores(case, name) for name in ("hefs", "made"))
        ratios.append(made / real)
        if fitted in SHOWN:
            shares = sohopy.compare(case, ["hefs", "made"], jobs=1).ranking.set_index("strategy")["share_of_bound"]
            winters = ", ".join(str(whole.clock.seasons[n].last.year) for n in fitted)
            ranks = (" ".join(f"{100 * share:.0f}" for share in each) for each in (real_ranks, made_ranks))
            values = ", ".join(f"{shares[name]:.1%}" for name in ("hefs", "made", "perfect"))
            print(f"| {winters} | {ratios[-1].min():.2f} to {ratios[-1].max():.2f} | {' | '.join(ranks)} | {values} |")
    within = np.abs(np.array(ratios) - 1) <= 1 / 3
    print(f"Within a third: {within.mean():.0%} of the leads, and all in {within.all(axis=1).sum()} of 20 splits.")
    print("The mean ratio at each lead:", np.mean(ratios, axis=0).round(2))


if __name__ == "__main__":
    main()
