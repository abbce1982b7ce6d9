"""One HiGHS model, re-solved from its last basis."""

import struct
from collections.abc import Callable, Hashable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

from sohopy.errors import SolverError
from sohopy.optimizer.backend.highs import Highs, Options
from sohopy.system.arrays import Flags, Floats, Ints

# For speed from a warm basis.
QUICK: Options = {
    "simplex_dual_edge_weight_strategy": 1,  # Devex.
    "simplex_scale_strategy": 0,  # The matrix is well scaled as it is.
    "simplex_strategy": 0,  # Primal where only the costs have changed, as from one stage to the next; else dual.
    # Perturbed costs would drown the tie-break, and then have to be undone by many more iterations.
    "dual_simplex_cost_perturbation_multiplier": 0.0,
}
# What is tried from cold when that fails, in turn. HiGHS then scales the matrix, and presolves.
_FALLBACKS: dict[str, Options] = {
    "the dual simplex method": {},
    "the interior point method": {"solver": "ipm"},
    "the primal simplex method": {"simplex_strategy": 4, "presolve": "off"},
}
_Status = highspy.HighsModelStatus
_LONG_FROM = 60_000  # Columns. A smaller program is solved within a few seconds.
_ITERATIONS_A_ROW = 50  # Far more than any solve takes, unless it is stalling.
_ROWWISE, _MAXIMISE = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMaximize)
_STATUSES = np.array([highspy.HighsBasisStatus(code) for code in range(3)], dtype=object)
_BASIC, _AT_UPPER = 1, 2


class InfeasibleError(SolverError):
    """The program has no solution, as may happen once a search has chosen regimes for it."""


class TooSlowError(Exception):
    """The optimum is more pivots away than were allowed."""


@dataclass(frozen=True, eq=False)
class Arrays:
    """A linear program to maximise, with its matrix by rows."""

    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    starts: NDArray[np.int32]
    columns: NDArray[np.int32]
    values: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.row_lower), len(self.cost)

    def bounded(self, columns: Ints, lower: Floats, upper: Floats) -> "Arrays":
        """The same program with other bounds on those columns."""
        changed = replace(self, lower=self.lower.copy(), upper=self.upper.copy())
        changed.lower[columns], changed.upper[columns] = lower, upper
        return changed

    def require_room(self) -> None:
        """Raise InfeasibleError if the bounds of a column cross."""
        if (self.lower > self.upper + 1e-9).any():
            raise InfeasibleError("The bounds of the program cross.", self.model())

    def model(self) -> tuple[object, ...]:
        """The arguments of `Highs.passModel`."""
        sizes = (len(self.cost), len(self.row_lower), len(self.values))
        arrays = (getattr(self, field.name) for field in fields(self))
        return (*sizes, _ROWWISE, _MAXIMISE, 0.0, *arrays, np.zeros(len(self.cost), dtype=np.int32))


@dataclass(frozen=True, eq=False)
class Basis:
    """Which columns, and then rows, are `basic`, and which of the others lie at their `high` bound."""

    basic: Flags
    high: Flags

    def for_highs(self, columns: int) -> highspy.HighsBasis:
        statuses, basis = _STATUSES[np.where(self.basic, _BASIC, _AT_UPPER * self.high)].tolist(), highspy.HighsBasis()
        basis.col_status, basis.row_status = statuses[:columns], statuses[columns:]
        basis.valid, basis.alien = True, False  # Spares a factorisation that would only confirm its rank.
        return basis


@dataclass(frozen=True, eq=False)
class Vertex:
    """An optimum. Most are never asked for their duals, so those are fetched late."""

    values: Floats
    find_duals: Callable[[], tuple[Floats, Floats]]

    @staticmethod
    def of(found: highspy.HighsSolution) -> "Vertex":
        return Vertex(_array(found.col_value), lambda: (_array(found.row_dual), _array(found.col_dual)))

    @cached_property
    def duals(self) -> tuple[Floats, Floats]:
        """Of the rows, and of the columns."""
        return self.find_duals()


class Program:
    """Sends HiGHS only what changed since the last solve."""

    def __init__(self, time_limit: float) -> None:
        self._time_limit = time_limit
        self._loaded: Arrays | None = None
        self._highs = Highs(QUICK)
        self._bases: dict[Hashable, Any] = {}
        self._current: set[Hashable] = set()  # The stages whose basis HiGHS still has.

    def forget(self, but: Hashable) -> None:
        """Drop all saved bases except this stage's."""
        self._bases = {stage: basis for stage, basis in self._bases.items() if stage == but}

    def solve(self, arrays: Arrays, stage: Hashable = None, start: Basis | None = None, pivots: int = 0) -> Vertex:
        """Find the optimum, from `start` or else from the last optimum of that `stage`, in any limit of `pivots`.

        Raises InfeasibleError where there is no solution.
        """
        arrays.require_room()
        self._load(arrays)
        if start or (stage in self._bases and stage not in self._current):
            self._highs.setBasis(start.for_highs(len(arrays.cost)) if start else self._bases[stage])
            self._current.clear()
        status = self._run(arrays, pivots) if pivots else self._finish(arrays)
        if self._highs.getInfoValue("simplex_iteration_count")[1]:
            self._current.clear()
        if status not in (_Status.kOptimal, _Status.kInfeasible):
            raise TooSlowError
        if status == _Status.kInfeasible:
            raise InfeasibleError("HiGHS found no plan at all. Look for extreme numbers in the case.", arrays.model())
        self._bases[stage] = self._highs.getBasis()
        self._current.add(stage)
        return Vertex.of(self._highs.getSolution())

    def best_basis(self, arrays: Arrays, start: Basis | None) -> Basis:
        """Find an optimal basis, or where there is no solution, the one at which HiGHS saw that."""
        self._load(arrays)
        if start:
            self._highs.setBasis(start.for_highs(len(arrays.cost)))
        if self._finish(arrays) == _Status.kInfeasible and not self._highs.getBasis().valid:
            self._try({**QUICK, "presolve": "off"}, arrays)
        # Pieced together from arrays, because `Highs.getBasis` makes a Python object of every status.
        found, places = self._highs.getSolution(), self._highs.getBasicVariables()[1]  # Row r is listed as -1 - r.
        values = _array(found.col_value + found.row_value)
        lower, upper = np.append(arrays.lower, arrays.row_lower), np.append(arrays.upper, arrays.row_upper)
        high = np.where(lower < upper, upper - values < values - lower, _array(found.col_dual + found.row_dual) > 0)
        basic = np.zeros(len(values), dtype=bool)
        basic[np.where(places < 0, len(arrays.cost) - 1 - places, places)] = True
        return Basis(basic, high)

    def _finish(self, arrays: Arrays) -> Any:
        """Solve from the last basis, and if that ends in neither an optimum nor a proof that there is none, afresh."""
        status, failures, fallbacks = self._run(arrays), list[str](), iter(_FALLBACKS.items())
        while status not in (_Status.kOptimal, _Status.kInfeasible):
            if status == _Status.kTimeLimit and failures:
                reason = (
                    f"Time limit reached, after {self._time_limit:g} s. Raise solver.time_limit, or use fewer members"
                )
                raise SolverError(f"HiGHS found no optimal plan: {reason} (reduce_to).", arrays.model())
            method, options = next(fallbacks, ("", {}))
            if not method:
                remedy = "Look for numbers in the case that are many powers of ten apart."
                raise SolverError(f"HiGHS found no optimal plan by {', '.join(failures)}. {remedy}", arrays.model())
            status = self._try(options, arrays)
            failures.append(f"{method} ({self._highs.modelStatusToString(status)})")
        return status

    def _try(self, options: Options, arrays: Arrays) -> Any:
        """Solve from cold with other options."""
        self._highs.clearSolver()
        self._highs.set_options(options)
        status = self._run(arrays)
        self._highs.set_options(QUICK)
        return status

    def _run(self, arrays: Arrays, pivots: int = 0) -> Any:
        most = pivots or 1000 + _ITERATIONS_A_ROW * len(arrays.row_lower)
        self._highs.setOptionValue("simplex_iteration_limit", most)
        # HiGHS measures its limit against the time of all its runs together.
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + self._time_limit)
        return self._highs.run(interruptible=len(arrays.cost) >= _LONG_FROM and not pivots)

    def _load(self, new: Arrays) -> None:
        old, self._loaded = self._loaded, None  # If HiGHS refuses a part, what it holds is neither program.
        self._send(old, new)
        self._loaded = new

    def _send(self, old: Arrays | None, new: Arrays) -> None:
        if old is None or not (_same(old.columns, new.columns) and _same(old.values, new.values)):
            basis = self._highs.getBasis()
            self._highs.passModel(*new.model())
            if old is not None and old.shape == new.shape and basis.valid:
                self._highs.setBasis(basis)
            return
        if len(at := _places(old.cost != new.cost)):
            self._highs.changeColsCost(len(at), at, new.cost[at])
        if len(at := _places((old.lower != new.lower) | (old.upper != new.upper))):
            self._highs.changeColsBounds(len(at), at, new.lower[at], new.upper[at])
        if len(at := _places((old.row_lower != new.row_lower) | (old.row_upper != new.row_upper))):
            self._highs.changeRowsBounds(len(at), at, new.row_lower[at], new.row_upper[at])


def _same(old: NDArray[Any], new: NDArray[Any]) -> bool:
    return old is new or np.array_equal(old, new)


def _places(changed: NDArray[np.bool_]) -> NDArray[np.int32]:
    return np.flatnonzero(changed).astype(np.int32)


def _array(values: list[float]) -> Floats:
    """In half the time that numpy takes to read a list."""
    return np.frombuffer(struct.pack(f"{len(values)}d", *values))
