"""The formulation's regimes as arrays: how far a solution is from each, and the bounds that would put it there."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sohopy.optimizer.formulation.parts import Term
from sohopy.optimizer.formulation.regimes import Either
from sohopy.optimizer.instance import position
from sohopy.simulation.trace import Trace
from sohopy.system.arrays import Flags, Floats, Ints

FREE = -1  # No regime is chosen for that rule.
TOLERANCE = 1e-5  # A solution that is nearer to a regime is in it, but for the solver's rounding.


@dataclass(frozen=True, eq=False)
class Regimes:
    """A rule is one index of one `Either`. Its regimes' terms lie one after another, as rows of a sparse matrix.

    By rule: `first` term, `family` (the number of its Either), `element` and `step`. By term: `starts`. By entry:
    `columns`, `coefficients`, and the `rule` and `regime` that it belongs to.
    """

    families: tuple[tuple[Either, tuple[Ints, ...]], ...]
    first: Ints
    family: Ints
    element: Ints
    step: Ints
    starts: Ints
    columns: Ints
    coefficients: Floats
    rule: Ints
    regime: Ints

    @staticmethod
    def of(
        eithers: Sequence[Either], rows: Mapping[str, int], linear: Callable[[Term], Mapping[int, float]]
    ) -> "Regimes":
        """`linear` gives a term's coefficient on each column."""
        families, rules, starts, entries = [], list[tuple[int, ...]](), list[int](), list[tuple[float, ...]]()
        for family, either in enumerate(either for either in eithers if either.terms):
            places = [position(index, rows) for index in either.terms]
            families.append((either, tuple(np.array(places).T)))
            for place, terms in zip(places, either.terms.values(), strict=True):
                rules.append((len(starts), family, *place[:2]))
                for regime, term in enumerate(terms):
                    starts.append(len(entries))
                    entries += [(*entry, len(rules) - 1, regime) for entry in linear(term).items()]
        by_rule, by_entry = np.array(rules, np.int64).reshape(-1, 4).T, np.array(entries).reshape(-1, 4).T
        columns, _, rule, regimes = by_entry.astype(np.int64)
        first, numbers, element, step = by_rule
        return Regimes(
            tuple(families),
            first,
            numbers,
            element,
            step,
            np.array(starts, np.int64),
            columns,
            by_entry[1],
            rule,
            regimes,
        )

    def distances(self, values: Floats, lower: Floats, upper: Floats) -> Floats:
        """How far each term is above its least value, `[member, term]`, from arrays `[member, column]`."""
        if not len(self.first):
            return np.zeros((len(values), 0))
        least = np.where(self.coefficients > 0, lower[:, self.columns], upper[:, self.columns])
        return np.add.reduceat(self.coefficients * (values[:, self.columns] - least), self.starts, axis=1)

    def least_distances(self, distances: Floats) -> Floats:
        """How far each rule is from being kept, `[member, rule]`."""
        return np.minimum.reduceat(distances, self.first, axis=1) if len(self.first) else distances

    def nearest(self, distances: Floats) -> Ints:
        """The regime of each rule that a solution is nearest to, `[member, rule]`."""
        return np.asarray(self._by_regime(distances).argmin(axis=2))

    def crossed(self, distances: Floats, held: Ints) -> Ints:
        """The `held` regimes, but that each gives way to any other that a solution is in as well."""
        reached = self._by_regime(distances) <= TOLERANCE
        reached &= np.arange(reached.shape[2]) != held[..., np.newaxis]
        return np.where(reached.any(axis=2) & (held != FREE), reached.argmax(axis=2), held)

    def _by_regime(self, distances: Floats) -> Floats:
        rule, regime = self.rule[self.starts], self.regime[self.starts]
        padded = np.full((len(distances), len(self.first), regime.max(initial=0) + 1), np.inf)
        padded[:, rule, regime] = distances
        return padded

    def terms_of(self, rule: int) -> list[tuple[Ints, Floats]]:
        """The columns and the coefficients of the term of each of a rule's regimes."""
        entries = np.arange(*np.searchsorted(self.rule, [rule, rule + 1]))
        terms = np.split(entries, np.flatnonzero(np.diff(self.regime[entries])) + 1)
        return [(self.columns[term], self.coefficients[term]) for term in terms]

    def taken(self, trace: Trace) -> Ints:
        """The regimes of a simulated river, `[member, rule]`."""
        by_family = [np.moveaxis(either.taken(trace), 0, -1)[index].T for either, index in self.families]
        return np.hstack(by_family).astype(np.int64)

    def idle_slacks(self, distances: Floats) -> Ints:
        """Hold each slack at zero, but at the elements where some member has come to the regime that allows it."""
        chosen, unusual = np.full((len(distances), len(self.first)), FREE), distances.copy()
        unusual[:, self.first] = np.inf
        slacks = np.array([either.is_slack for either, _ in self.families], dtype=bool)[self.family]
        called_for = self.alike(self.least_distances(unusual).min(axis=0, keepdims=True) <= TOLERANCE)[0]
        chosen[:, slacks & ~called_for] = 0
        return chosen

    def alike(self, rules: Flags) -> Flags:
        """Those rules `[member, rule]`, and all the member's others of the same family at the same element."""
        groups = self.family * (self.element.max(initial=0) + 1) + self.element
        found = np.zeros((len(rules), groups.max(initial=0) + 1), dtype=bool)
        members, numbers = np.nonzero(rules)
        found[members, groups[numbers]] = True
        return found[:, groups]

    def pins(self, chosen: Ints) -> tuple[Ints, Ints, Flags]:
        """The members and columns that the `chosen` regimes hold at a bound, and whether that is the upper one."""
        members, entries = np.nonzero(chosen[:, self.rule] == self.regime)
        return members, self.columns[entries], self.coefficients[entries] < 0
