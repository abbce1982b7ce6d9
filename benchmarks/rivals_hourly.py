"""One plan for the hourly cascade, in sohopy and in RTC-Tools.

The rival's Modelica model is written from the river. The limits, which this plan keeps, are hard bounds in it, so its
program is the smaller one. Time 0 is the start; under implicit Euler, time t holds the flows of hour t - 1.
"""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import casadi as ca
import numpy as np
from rtctools.optimization.timeseries import Timeseries

import sohopy
from benchmarks.cascade import write_cascade
from benchmarks.measure import Figure, seconds
from benchmarks.rival_rtc_tools import Problem
from sohopy.optimizer.backend.template import compile_member
from sohopy.optimizer.instance import Instance
from sohopy.studies.planning.start.request import request_plan
from sohopy.system.arrays import Floats
from sohopy.system.river.reaches import Reach
from sohopy.system.river.river import River
from sohopy.system.river.tail import tail_room

_HM3 = 0.0036  # One m3/s for an hour.
_AGREEMENT = 1e-5  # sohopy's objective is that of its plan with the tie-break.


def figures() -> list[Figure]:
    return [_race(members) for members in (1, 10)]


def _race(members: int) -> Figure:
    """Each side's time includes its compiling."""
    found: list[float] = []
    with TemporaryDirectory() as name:
        request = request_plan(sohopy.load_case(write_cascade(Path(name), members)), None, None, None, None)
        compile_member.cache_clear()
        ours = seconds(lambda: found.append(request.planner.optimizer.optimise(request.instance).objective))
        Path(name, "Cascade.mo").write_text(_modelica(request.instance.river))
        theirs = seconds(lambda: found.append(Cascade(name, request.instance).solved()))
    if (gap := abs(found[1] / found[0] - 1)) > _AGREEMENT:
        raise RuntimeError(f"The rival's objective differs by {gap:.1e} of sohopy's, so it solves another program.")
    title = f"Times faster than RTC-Tools on the hourly cascade, {members} member{'s' * (members > 1)}"
    return Figure(title, theirs / ours, None, True, f"{theirs:.1f} s and {ours:.1f} s; objectives agree to {gap:.0e}")


def _modelica(river: River) -> str:
    """A lake's release passes its plant. What arrives from upstream is tied to the releases by constraints."""
    lines = ["model Cascade", "input Real price(fixed = true);"]
    for lake in river.reservoirs:
        lines.append(f"input Real {lake}_inflow(fixed = true), {lake}_release(fixed = false);")
        lines.append(f"Real {lake}_storage, {lake}_arriving, {lake}_turbined, {lake}_spill;")
    lines.append("equation")
    for lake in river.reservoirs:
        lines.append(f"der({lake}_storage) = {_HM3} * ({lake}_inflow + {lake}_arriving - {lake}_release);")
        lines.append(f"{lake}_turbined + {lake}_spill = {lake}_release;")
    return "\n".join([*lines, "end Cascade;"])


class Cascade(Problem):
    def __init__(self, folder: str, instance: Instance) -> None:
        self._instance, self._river, self._times = instance, instance.river, np.arange(instance.steps + 1.0)
        self._plants = {name: str(lake.to) for name, lake in self._river.reservoirs.items()}
        self._room = tail_room(self._river, instance.inflows, instance.conditions)
        super().__init__(model_folder=folder, model_name="Cascade")
        self._forecasts = [self._forecast(member) for member in range(self.ensemble_size)]

    def control_tree_options(self) -> dict[str, Any]:
        return {"forecast_variables": ["lake0_inflow"], "branching_times": [2.0], "k": self.ensemble_size}

    def history(self, ensemble_member: int) -> dict[str, Timeseries]:
        starts = self._instance.state.storage
        return {f"{lake}_storage": Timeseries(self._times[:1], starts[self._river.rows[lake]]) for lake in self._plants}

    def bounds(self) -> dict[str, tuple[Any, Any]]:
        bounds: dict[str, tuple[Any, Any]] = {}
        for lake, plant in self._plants.items():
            most = self._series(self._instance.conditions["max_flow"][self._river.rows[plant]])
            bounds |= {f"{lake}_turbined": (0.0, most), f"{lake}_storage": (0.0, self._river.reservoirs[lake].capacity)}
            bounds |= dict.fromkeys((f"{lake}_release", f"{lake}_spill"), (0.0, np.inf))
        return bounds

    def path_objective(self, ensemble_member: int) -> ca.MX:
        rated = self._river.rated_power
        power = sum(rated[plant] * self.state(f"{lake}_turbined") for lake, plant in self._plants.items())
        return -self.state("price") * power

    def constraints(self, ensemble_member: int) -> list[tuple[ca.MX, float, float]]:
        """The arrivals, the targets, room for the water still travelling, and the flow to the sea."""
        river, steps, conditions = self._river, self._instance.steps, self._instance.conditions
        rows = [(self._arriving("sea", ensemble_member)[:steps], conditions["min_flow"][river.rows["sea"], 0], np.inf)]
        for lake, row in ((lake, river.rows[lake]) for lake in self._plants):
            arriving = self._arriving(lake, ensemble_member)
            last, target = self.state_vector(f"{lake}_storage", ensemble_member)[-1], conditions["target_storage"]
            rows += [
                (self.state_vector(f"{lake}_arriving", ensemble_member)[1:] - arriving[:steps], 0.0, 0.0),
                (last, target[row, steps - 1], target[row, steps - 1]),
                (
                    last + _HM3 * ca.sum1(arriving[steps:]),
                    0.0,
                    river.capacities[row] + self._room[ensemble_member, row],
                ),
            ]
        return rows

    def _arriving(self, name: str, member: int) -> ca.MX:
        """What reaches an element in each hour, also after the horizon."""
        hours = self._instance.inflows.shape[2]
        return sum((self._delayed(reach, member)[:hours] for reach in self._river.reaches_into[name]), ca.MX(hours, 1))

    def _delayed(self, reach: Reach, member: int) -> ca.MX:
        lake = next(lake for lake, plant in self._plants.items() if plant == reach.source)
        earlier, (whole, part) = self._instance.state.travelling[reach.number, : reach.span], divmod(reach.travel, 1)
        later = np.zeros(self._instance.inflows.shape[2])
        sent = ca.vertcat(earlier[::-1].copy(), self.state_vector(f"{lake}_release", member)[1:], later)
        return (1 - part) * sent[1:] + part * sent[:-1] if part else sent[reach.span - int(whole) :]

    def _forecast(self, member: int) -> dict[str, Timeseries]:
        rows, instance = self._river.rows, self._instance
        inflows = {f"{lake}_inflow": self._series(instance.inflows[member, rows[lake]]) for lake in self._plants}
        return {"price": self._series(instance.prices[0, rows["plant0"]]), **inflows}

    def _series(self, values: Floats) -> Timeseries:
        return Timeseries(self._times, np.append(0.0, values[: self._instance.steps]))
