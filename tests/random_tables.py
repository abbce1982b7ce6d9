"""Random rivers whose limits are tables: by any kind of quantity, by an index, and by the forecast."""

import numpy as np
from random_rivers import any_river, long_river

from sohopy.system.river.limits import TYPE_OF

SOFT_KEYS = [key for key, each in TYPE_OF.items() if each.kind and not each.implied_by and key != "capacity"]


def ruled_river(seed, *, long=False, **options):
    """Any river, in which half of the limits have become tables about their own figures."""
    draft = (long_river if long else any_river)(seed, **options)
    rng, tables = np.random.default_rng([seed, 27]), draft.tables
    steps = len(draft.observed["a"])
    owners = [(each, SOFT_KEYS) for kind in ("reservoirs", "points") for each in tables[kind].values()]
    for owner, keys in [*owners, *((limit, ("min", "max")) for limit in tables["limits"].values())]:
        for key in (key for key in keys if key in owner and rng.random() < 0.5):
            owner[key] = _table(rng, draft, key, owner[key])
    index = {"index": rng.integers(3, size=steps).tolist()}
    return draft.but(observed=draft.observed | index, before=draft.before | {"index": [1]})


def _table(rng, draft, key, given):
    usual = next(iter(given.values())) if isinstance(given, dict) else given
    reading, low, high = _reading(rng, draft)

    def pairs():
        count = rng.integers(2, 5)
        factors = rng.uniform(0.985, 1.015, count) if key.endswith("_level") else rng.uniform(0.6, 1.15, count)
        return np.column_stack([np.sort(rng.uniform(low, high, count)), usual * factors]).tolist()

    table = {date: pairs() for date in list(given)[::3]} if isinstance(given, dict) else pairs()
    return reading | {"table": table, "between": str(rng.choice(["hold", "linear"]))}


def _reading(rng, draft):
    """What a table goes by, and the range of its readings."""
    name = str(rng.choice(list(draft.tables["reservoirs"])))
    lake, point = draft.tables["reservoirs"][name], str(rng.choice(list(draft.tables["points"])))
    ahead = {"ahead": draft.step, "exceeded": rng.uniform()}
    kinds = [
        ({"by": f"{name}.level_m"}, 80, 100),
        ({"by": f"{name}.storage_hm3"}, 0, lake["capacity"]),
        ({"by": f"{name}.release_m3s"}, 0, 150),
        ({"by": f"{point}.flow_m3s"}, 0, 150),
        ({"by": "e0.inflow_m3s"}, 0, 100),
        ({"by": "index"}, 0, 2),
        ({"by": "e0.inflow_m3s", **ahead}, 0, lake["capacity"] / 4),
    ]
    return kinds[rng.integers(len(kinds))]
