"""A week's plan by the hour for the synthetic cascade of 15 lakes, and a second plan on the same case."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import sohopy
from benchmarks.cascade import write_cascade
from benchmarks.measure import Figure, command, seconds
from benchmarks.rivers import CASE
from sohopy.optimizer.backend.highs import Highs
from sohopy.optimizer.backend.linear_program import UTILITY, LinearProgram
from sohopy.optimizer.backend.solver import Solver
from sohopy.optimizer.backend.template import compile_member
from sohopy.optimizer.formulation.member import inputs_of
from sohopy.optimizer.instance import Instance
from sohopy.studies.planning.start.request import request_plan

_MEMBERS = 51


def figures() -> list[Figure]:
    with TemporaryDirectory() as name:
        return [_one_member(Path(name)), *_ensemble(Path(name)), _second_plan()]


def _one_member(folder: Path) -> Figure:
    plans = (write_cascade(folder, 1),), (sohopy.write_example(folder / "starter"), "--strategy", "ensemble")
    cascade, starter = np.min([[command("plan", *each)[0] for each in plans] for _ in range(3)], axis=0)
    name = "Hourly cascade, one member: `sohopy plan` against the starter's"
    return Figure(name, cascade / starter, 1.7, False, f"{cascade:.2f} s, {starter:.2f} s")


def _ensemble(folder: Path) -> list[Figure]:
    path = write_cascade(folder, _MEMBERS)
    request = request_plan(sohopy.load_case(path), None, None, None, None)
    singly = sum(_from_cold(request.instance, member) for member in range(_MEMBERS))
    times = {
        "the optimum, once compiled,": seconds(lambda: request.planner.optimizer.optimise(request.instance)),
        "`sohopy plan`, with its reasons,": command("plan", path)[0],
    }
    return [
        Figure(
            f"{_MEMBERS} members: {name} against HiGHS on each", own / singly, 3, False, f"{own:.1f} s, {singly:.1f} s"
        )
        for name, own in times.items()
    ]


def _from_cold(instance: Instance, member: int) -> float:
    """The time that HiGHS takes for one member alone, with its own settings and no tie-break."""
    single = replace(instance, inflows=instance.inflows[[member]], weights=np.ones(1), branches=instance.branches[:1])
    highs = Highs({})
    highs.passModel(*LinearProgram.of(Solver(600), single, inputs_of(single)).aimed(UTILITY).model())
    return seconds(highs.run)


def _second_plan() -> Figure:
    sohopy.plan(sohopy.load_case(CASE), "2003-10-25", "auto")  # So that neither pays for the imports.
    compile_member.cache_clear()
    case = sohopy.load_case(CASE)
    first, second = (seconds(lambda: sohopy.plan(case, "2003-10-25", "auto")) for _ in range(2))
    name = "A first plan against a second on the same case: Gatineau, `auto`"
    return Figure(name, first / second, None, True, f"{first:.2f} s, {second:.2f} s")
