"""A part of a program's solutions: those in which some columns and rows lie at a bound.

The optima of any objective form such a face, and its duals say which. So a later objective can be kept among the optima
of an earlier one exactly, with no row added and no large weight.
"""

from dataclasses import dataclass, replace

import numpy as np

from sohopy.optimizer.backend.program import Arrays
from sohopy.system.arrays import Flags, Floats, Ints

_NO_DUAL = 1e-6  # Ten times the tolerance of HiGHS.


@dataclass(frozen=True, eq=False)
class Face:
    """Which of the program's columns, and then rows, are held at their `low` bound, and which at their `high`."""

    low: Flags
    high: Flags

    @staticmethod
    def whole(arrays: Arrays) -> "Face":
        return Face(*np.zeros((2, len(arrays.lower) + len(arrays.row_lower)), dtype=bool))

    def holding(self, columns: Ints, high: Flags) -> "Face":
        """Also hold those columns at their lower bounds, or where `high` says so, at their upper ones."""
        face = Face(self.low.copy(), self.high.copy())
        face.low[columns[~high]] = face.high[columns[high]] = True
        return face

    def optima(self, row_duals: Floats, column_duals: Floats) -> "Face":
        """The optima within this face. In a maximisation a positive dual belongs to the upper bound."""
        duals = np.where(self.low | self.high, 0.0, np.append(column_duals, row_duals))
        return Face(self.low | (duals < -_NO_DUAL), self.high | (duals > _NO_DUAL))

    def confine(self, arrays: Arrays) -> Arrays:
        """A column that is held at two different bounds gets crossed ones, and the program no solution."""
        if not (self.low.any() or self.high.any()):
            return arrays
        lower, upper = np.append(arrays.lower, arrays.row_lower), np.append(arrays.upper, arrays.row_upper)
        lower, upper = (
            np.where(self.high & (upper < np.inf), upper, lower),
            np.where(self.low & (lower > -np.inf), lower, upper),
        )
        count = len(arrays.lower)
        return replace(
            arrays, lower=lower[:count], upper=upper[:count], row_lower=lower[count:], row_upper=upper[count:]
        )
