"""How time and memory grow with the members, the reservoirs, the steps and the years."""

import gc
import multiprocessing
import resource
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd

import sohopy
from benchmarks.measure import Figure, best_of, seconds
from benchmarks.rivers import gatineau, season_of, solver_time, with_ensemble
from sohopy.optimizer.backend.template import compile_member
from sohopy.studies.planning.start.request import request_plan
from sohopy.system.time.clock import parse_step

_MEMBERS = 17
_MB = 2**20


def figures() -> list[Figure]:
    season_of(gatineau(2))()  # Imports are not part of any season.
    return [*_share_in_highs(), *_members(), _reservoirs(), _hourly(), *_years()]


def _share_in_highs() -> list[Figure]:
    runs = []
    for _ in range(5):
        run = season_of(gatineau(51))
        with solver_time() as inside:
            runs.append((seconds(run), inside.solving, inside.handing))
    whole, solving, handing = min(runs)
    parts = {"inside `Highs.run`": solving, "inside any call to HiGHS": solving + handing}
    return [
        Figure(f"Share of a 51-member season {name}", part / whole, 0.75, True, f"{part:.2f} of {whole:.2f} s")
        for name, part in parts.items()
    ]


def _members() -> list[Figure]:
    few, many = (best_of(season_of(gatineau(members)), 2) for members in (50, 500))
    usual, small, large = (_in_new_process(_peak_memory, members) for members in (51, 50, 500))
    return [
        Figure("Peak memory of a 51-member season, MB", usual, 500, False, "the whole process"),
        Figure("500 members against 50, time", many / few, 15, False, f"{many:.1f} s, {few:.2f} s"),
        Figure("500 members against 50, memory", large / small, 10, False, f"{large:.0f} MB, {small:.0f} MB"),
    ]


def _in_new_process(work: Callable[[int], float], size: int) -> float:
    # A child that is forked from a clean server does not inherit this process's peak.
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(work, size).result()


def _peak_memory(members: int) -> float:
    season_of(gatineau(members))()
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def _growth(name: str, small: sohopy.Case, large: sohopy.Case) -> Figure:
    """The growth in the time for each plan, over the growth in the program's columns."""
    times, sizes = [], []
    for case in (small, large):
        plans = len(case.clock.seasons[0].times(case.clock.step))
        times.append(best_of(season_of(case), 2) / plans)
        sizes.append(
            compile_member(request_plan(case, case.clock.seasons[0].first, None, None, None).instance.layout).columns
        )
    detail = f"{1000 * times[1]:.0f} ms and {1000 * times[0]:.1f} ms a plan; {sizes[1] / sizes[0]:.1f} times the size"
    return Figure(
        f"{name}: growth in time over growth in size", times[1] / times[0] / (sizes[1] / sizes[0]), 2, False, detail
    )


def _reservoirs() -> Figure:
    return _growth("50 reservoirs against 5", cascade(5), cascade(50))


def cascade(count: int) -> sohopy.Case:
    """One chain of lakes, each with its own inflow and plant, a day apart, and a town at the end, for a month."""
    rng, lakes, plants = np.random.default_rng(count), {}, {}
    for place in range(count):
        flow, worth = 60.0 * (place + 1), 73.6 * (count - place)  # The mean flow, and MWh per hm3 from here down.
        capacity = rng.uniform(100, 400)
        lakes[f"lake{place}"] = {
            "inflow": "cabonga",
            "to": f"plant{place}",
            "capacity": capacity,
            "initial_storage": 0.7 * capacity,
            "max_storage": 0.95 * capacity,
            "water_value": [
                [share * capacity, factor * worth] for share, factor in ((0.5, 1.1), (0.8, 0.95), (1, 0.7))
            ],
        }
        route = {"to": f"lake{place + 1}" if place + 1 < count else "town", "delay": 1, "in_transit": [0.5 * flow]}
        plants[f"plant{place}"] = {"head": 30.0, "efficiency": 0.9, "max_flow": flow * rng.uniform(1.2, 1.8), **route}
    river = {"reservoirs": lakes, "plants": plants, "points": {"town": {"flood_flow": 200.0 * count}}, "penalties": {}}
    return gatineau(_MEMBERS, head=True, options={**river, "time.seasons": [["2003-11-01", "2003-11-30"]]})


def _hourly() -> Figure:
    return _growth("An hourly week against a daily one", week_ahead("1d"), week_ahead("1h"))


def week_ahead(step: str) -> sohopy.Case:
    """A horizon of seven days, planned at every step of the two weeks around the flood's peak."""
    daily, length = gatineau(2), parse_step(step)
    steps = pd.Timedelta(days=1) // length
    table = daily.observed.table.loc["2003"].resample(length).ffill()
    clock = {"step": step, "horizon": 7 * steps, "seasons": [["2003-11-14", "2003-11-28"]]}
    case = replace(
        daily, document={**daily.document, "time": clock}, observed=replace(daily.observed, table=table, step=length)
    )
    delays = {}
    for reach in daily.river.reaches:
        place, route = daily.spec.place_of(reach.source), daily.river.elements[reach.source].routes[reach.carries]
        delays |= {
            f"{place}.delay": reach.delay * steps,
            f"{place}.in_transit": np.repeat(route.in_transit or (), steps).tolist(),
        }
    return with_ensemble(case.with_options(delays), _MEMBERS)


def _years() -> list[Figure]:
    """A hindcast with each year as a season."""
    years = [[f"{year}-01-01", f"{year}-12-31"] for year in range(1985, 2015)]
    cases = [gatineau(_MEMBERS, options={"time.seasons": years[:count]}) for count in (3, 30)]
    short, long = best_of(season_of(cases[0]), 2), seconds(season_of(cases[1]))
    small, large = map(_working_memory, cases)
    return [
        Figure("30 years against 3, time", long / short, 11, False, f"{long:.1f} s, {short:.2f} s"),
        Figure(
            "30 years against 3, memory beside inputs and results",
            large / small,
            1.1,
            False,
            f"{large:.1f} MB, {small:.1f} MB",
        ),
    ]


def _working_memory(case: sohopy.Case) -> float:
    """MB that Python and numpy hold at the peak, less what the result keeps."""
    tracemalloc.start()
    _result = season_of(case)()
    gc.collect()
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return (peak - kept) / _MB
