"""Solves one linear program after another, keeping what they have in common."""

from collections.abc import Hashable
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from sohopy.optimizer.backend.program import Arrays, Program, TooSlowError, Vertex
from sohopy.optimizer.backend.stacking import Stack
from sohopy.optimizer.backend.template import compile_member
from sohopy.optimizer.instance import Instance, Layout
from sohopy.system.arrays import Floats

if TYPE_CHECKING:
    from sohopy.optimizer.backend.decomposition import Decomposition

_SIZES_KEPT = 6  # Enough for a plan with and without the rows for each tie, and for its fixes.
DECOMPOSED_FROM = 30_000  # Columns. A smaller program is solved sooner as a whole.
NEARBY_PIVOTS = 5_000  # So many pivots of a whole program take about as long as its members do one by one.


class Solver:
    """Keeps a warm program for each of the last few layouts and counts of members."""

    def __init__(self, time_limit: float) -> None:
        self.time_limit = time_limit
        self._sizes: dict[tuple[Layout, int], WarmProgram] = {}

    def warm_program(self, instance: Instance) -> "WarmProgram":
        key = (instance.layout, len(instance.weights))
        self._sizes[key] = warm = self._sizes.pop(key, None) or WarmProgram(instance, self.time_limit)
        if len(self._sizes) > _SIZES_KEPT:
            del self._sizes[next(iter(self._sizes))]
        if not np.array_equal(warm.stack.branches, instance.branches):
            warm.stack, warm.parts = Stack(warm.template, instance.branches), None
        return warm


class WarmProgram:
    """A HiGHS model that keeps its bases from one solve to the next."""

    def __init__(self, instance: Instance, time_limit: float) -> None:
        self.template, self._time_limit = compile_member(instance.layout), time_limit
        self.stack, self.program = Stack(self.template, instance.branches), Program(time_limit)
        self.parts: Decomposition | None = None
        self._last_inflows: Floats | None = None
        self._whole, self._waiting, self._misses = False, 0, 0  # `_whole` says how the last forecast was solved.

    def solve(self, arrays: Arrays, stack: Stack, instance: Instance, stage: Hashable) -> Vertex:
        """Solve member by member where that pays, and as a whole if it does not, or fails.

        The reasons repeat a plan's stages with slightly other data, so each `stage` starts from its own last optimum.
        """
        fresh, self._last_inflows = instance.inflows is not self._last_inflows, instance.inflows
        if fresh:
            self.program.forget(but=stage)
        large = len(stack.columns) >= 3 and len(arrays.cost) >= DECOMPOSED_FROM
        if not (large and stack is self.stack and len(stack.links)):
            return self.program.solve(arrays, stage)
        if vertex := self._nearby(arrays, stage, fresh=fresh):
            return vertex
        from sohopy.optimizer.backend import decomposition  # It needs scipy, which loads slowly.

        self.parts = self.parts or decomposition.Decomposition(stack, self._time_limit)
        fresh, self._whole = fresh or self._whole, False
        with suppress(decomposition.LostError):
            return self.parts.solve(arrays, instance.weights, fresh=fresh, stage=stage)
        return self.program.solve(arrays, stage)

    def _nearby(self, arrays: Arrays, stage: Hashable, *, fresh: bool) -> Vertex | None:
        """In a season the whole program's optimum is often a few pivots from the last, which is the quickest way.

        Each time that it is not, twice as many forecasts go by before this is tried again.
        """
        if self._whole and not fresh:
            return self.program.solve(arrays, stage)
        self._waiting -= fresh
        if not fresh or self.parts is None or self._waiting >= 0:
            return None
        start = None if self._whole else self.parts.basis(stage)
        try:
            vertex = self.program.solve(arrays, stage, start, NEARBY_PIVOTS)
        except TooSlowError:
            self._waiting, self._misses = 2**self._misses - 1, self._misses + 1
            return None
        self._whole, self._misses = True, 0
        return vertex
