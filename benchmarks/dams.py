"""What a free crest and Muskingum routing cost, and a manual's tables."""

import os
import tomllib
from collections.abc import Iterator
from functools import reduce
from operator import getitem
from pathlib import Path

import sohopy
from benchmarks.measure import Figure, best_of_each
from benchmarks.rivers import CASE, gatineau, season_of

_ROUTING = {"k": "1d", "x": 0.2}
# All are assumed. Each crest lies low enough to pour in the season's flood.
_GATINEAU = {
    "reservoirs.baskatong.spillway_curve": [[2750.0, 0.0], [2900.0, 300.0], [3049.0, 900.0]],
    "points.maniwaki.muskingum": _ROUTING,
}
_FOLSOM = {
    "reservoirs.folsom.spillway_curve": [[750.0, 0.0], [950.0, 1000.0], [1192.8, 3500.0]],
    "plants.powerplant.muskingum": _ROUTING,
    "plants.powerplant.in_transit": [50.0],
}
_WITHOUT = dict.fromkeys(("reservoirs.lake.spillway_curve", "points.intake.muskingum", "points.intake.in_transit"))
# The example with one number for each rule that it would have without a manual.
_NO_MANUAL = {
    "reservoirs.lake.max_storage": None,
    "points.intake.min_flow": 8.0,
    "points.town.flood_flow": 220.0,
    "points.town.max_fall": 120.0,
    "limits.release_schedule": None,
    "limits.emergency_release": None,
    "penalties": {"order": ["intake.min_flow", "intake.withdrawal"]},
}


def example(options: dict[str, object]) -> sohopy.Case:
    """The flood-control example with other keys. None takes a key out."""
    folder = CASE.parents[1] / "flood-control"
    settings = tomllib.loads((folder / "case.toml").read_text(encoding="utf-8"))
    for key, value in options.items():
        *tables, last = key.split(".")
        reduce(getitem, tables, settings)[last] = value
    return sohopy.build_case(settings, folder=folder)


def rivers() -> Iterator[tuple[str, sohopy.Case, sohopy.Case]]:
    """Each river without a crest and routing, and with them."""
    yield "Gatineau, 51 members", gatineau(51), gatineau(51, options=_GATINEAU)
    yield "the flood-control example, with no manual", example(_NO_MANUAL | _WITHOUT), example(_NO_MANUAL)
    if data := os.environ.get("SOHOPY_DATA"):
        folsom = sohopy.load_case(Path(data, "folsom"))
        yield "Folsom, six winters", folsom, folsom.with_options(_FOLSOM)


def figures() -> list[Figure]:
    times = {name: best_of_each(*map(season_of, cases)) for name, *cases in rivers()}
    bare, ruled = best_of_each(season_of(example(_NO_MANUAL)), season_of(example({})))
    return [
        Figure("The example's manual against none", ruled / bare, 2, False, f"{ruled:.2f} s, {bare:.2f} s"),
        *(
            Figure(f"A crest and routing against none: {name}", dam / plain, 3, False, f"{dam:.2f} s, {plain:.2f} s")
            for name, (plain, dam) in times.items()
        ),
    ]
