"""The small program that moves a large one's shared columns: the watched and freed variables of all its bundles."""

from collections.abc import Iterator, Sequence
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csr_array

from sohopy.optimizer.backend.bundle import TOLERANCE, Bundle
from sohopy.optimizer.backend.highs import Highs
from sohopy.optimizer.backend.program import QUICK
from sohopy.system.arrays import Floats, Ints


class StuckError(Exception):
    """The bundles' bases are too far from the optimum to lead there."""


class Master:
    """Its columns are the shared ones, and the moves of freed variables from rest. A row is a watched variable.

    Every row may be missed at a high `fine`, so that it has duals before the columns that can mend it are there.
    """

    def __init__(self, bundles: Sequence[Bundle], links: int) -> None:
        self.bundles, self._links = bundles, np.arange(links, dtype=np.int32)
        self._highs = Highs({**QUICK, "presolve": "off", "small_matrix_value": 1e-12})
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        self._highs.addVars(links, np.zeros(links), np.zeros(links))
        self._columns = [np.resize(self._links, len(bundle.freed)) for bundle in bundles]
        self._rows = [np.zeros(0, dtype=np.int32) for _ in bundles]
        self._misses, self._fine = np.zeros(0, dtype=np.int32), 0.0

    def pose(self, cost: Floats, fine: float) -> None:
        """Take the shared columns' own `cost`, and the costs and bounds that the bundles now have."""
        count, rows = self._highs.getNumCol(), self._highs.getNumRow()
        (costs, lower, upper), (row_lower, row_upper) = np.zeros((3, count)), np.zeros((2, rows))
        costs[self._links], costs[self._misses], upper[self._misses], self._fine = cost, -fine, np.inf, fine
        for bundle, columns, own in self._parts():
            np.add.at(costs, columns, bundle.reduced[bundle.freed])
            lower[columns], upper[columns] = _room(bundle, bundle.freed, bundle.rest[bundle.freed])
            row_lower[own], row_upper[own] = _room(bundle, bundle.watched, bundle.tableau @ bundle.rest)
        self._highs.changeColsCost(count, np.arange(count, dtype=np.int32), costs)
        self._highs.changeColsBounds(count, np.arange(count, dtype=np.int32), lower, upper)
        self._highs.changeRowsBounds(rows, np.arange(rows, dtype=np.int32), row_lower, row_upper)

    def solve(self, lower: Floats, upper: Floats) -> None:
        """Find the optimum with the shared columns in those bounds, and free variables until no other would gain."""
        self._highs.changeColsBounds(len(lower), self._links, lower, upper)
        while True:
            found = self._optimum()
            prices = np.array(found.row_dual)
            if not self.free([bundle.wanted(prices[rows]) for bundle, _, rows in self._parts()]):
                break
        self._moves = np.array(found.col_value)
        self.shared, self.shared_duals = self._moves[self._links], np.array(found.col_dual[: len(lower)])

    def missing(self) -> int | None:
        """The number of the bundle whose row the optimum misses by most, if it misses any."""
        misses = self._moves[self._misses]
        if misses.max(initial=0.0) <= TOLERANCE:
            return None
        return next(number for number, rows in enumerate(self._rows) if misses.argmax() // 2 in rows)

    def broken(self) -> list[Ints]:
        """Each bundle's unwatched variables that the optimum puts outside their bounds."""
        return [bundle.broken(self._moves[columns]) for bundle, columns, _ in self._parts()]

    def watch(self, broken: Sequence[Ints]) -> None:
        rows, bounds, helpers = list[Any](), [], []
        first = self._highs.getNumRow()
        for number, (bundle, variables) in enumerate(zip(self.bundles, broken, strict=True)):
            if not len(variables):
                helpers.append(variables)
                continue
            tableau, best = bundle.watch(variables)
            helpers.append(best)
            count, freed = tableau.shape[0], tableau[:, bundle.freed]
            rows.append((np.diff(freed.indptr), self._columns[number][freed.indices], freed.data))
            bounds.append(_room(bundle, bundle.watched[-count:], tableau @ bundle.rest))
            self._rows[number] = np.append(self._rows[number], np.arange(first, first := first + count))
        lower, upper = np.hstack(bounds)
        self._highs.addRows(len(lower), lower, upper, *_packed(rows))
        self._add_misses(np.arange(first - len(lower), first))
        self.free(helpers)

    def free(self, wanted: Sequence[Ints]) -> bool:
        """Give those variables of each bundle their columns, and say whether there were any."""
        columns, terms, first = list[Any](), [], self._highs.getNumCol()
        for number, (bundle, variables) in enumerate(zip(self.bundles, wanted, strict=True)):
            if len(variables):
                bundle.free(variables)
                entries: csr_array = bundle.tableau[:, variables].tocsc()
                columns.append((np.diff(entries.indptr), self._rows[number][entries.indices], entries.data))
                terms.append((bundle.reduced[variables], *_room(bundle, variables, bundle.rest[variables])))
                added = np.arange(first, first := first + len(variables))
                self._columns[number] = np.append(self._columns[number], added)
        if terms:
            cost, lower, upper = np.hstack(terms)
            self._highs.addCols(len(cost), cost, lower, upper, *_packed(columns))
        return bool(terms)

    def _optimum(self) -> Any:
        self._highs.setOptionValue("simplex_iteration_limit", 1000 + 50 * self._highs.getNumRow())
        if self._highs.run() != highspy.HighsModelStatus.kOptimal:
            raise StuckError
        return self._highs.getSolution()

    def _add_misses(self, rows: Ints) -> None:
        count, first = 2 * len(rows), self._highs.getNumCol()
        entries = (np.ones(count, dtype=np.int64), np.repeat(rows, 2), np.resize([1.0, -1.0], count))
        bounds = np.zeros(count), np.full(count, np.inf)
        self._highs.addCols(count, np.full(count, -self._fine), *bounds, *_packed([entries]))
        self._misses = np.append(self._misses, np.arange(first, first + count, dtype=np.int32))

    def _parts(self) -> Iterator[tuple[Bundle, Any, Any]]:
        return zip(self.bundles, self._columns, self._rows, strict=True)


def _room(bundle: Bundle, variables: Ints, at_rest: Floats) -> tuple[Floats, Floats]:
    return bundle.lower[variables] - at_rest, bundle.upper[variables] - at_rest


def _packed(parts: Sequence[tuple[Any, Any, Floats]]) -> tuple[Any, ...]:
    """Sparse vectors, given in parts by their lengths, places and values, as HiGHS takes them."""
    lengths, places, values = map(np.concatenate, zip(*parts, strict=True))
    return len(values), (np.cumsum(lengths) - lengths).astype(np.int32), places.astype(np.int32), values
