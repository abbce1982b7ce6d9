"""One linear program's shape and data."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from sohopy.simulation.situation import Cuts, Situation, TerminalCurves
from sohopy.system.arrays import Floats, Ints
from sohopy.system.pricing.economics import Economics
from sohopy.system.river.limits import Limit
from sohopy.system.river.river import River
from sohopy.system.time.grid import Grid

# Among a layout's extras, it says that the storages at the start are not known when the inputs are worked out.
ANY_START = "any start"


@dataclass(frozen=True)
class Risk:
    """`aversion` is the weight on the CVaR of the worst `tail` of outcomes; `flood` limits the risk in each step."""

    aversion: float = 0.0
    tail: float = 0.1
    flood: tuple[float, ...] = ()

    def flood_at(self, step: int) -> float:
        return self.flood[min(step, len(self.flood) - 1)]


@dataclass(frozen=True, eq=False)
class Freeboard:
    """Layers of `sizes` hm3 from a lake's brim down. Water left in each has those `chances` of causing an overflow."""

    sizes: Floats
    chances: Floats


@dataclass(frozen=True, eq=False)
class Handover:
    """After `steps` steps the members foresee more than an operator will. These values of what is left then do not."""

    steps: int
    terminal: TerminalCurves
    cuts: Cuts | None


@dataclass(frozen=True)
class Layout:
    """All that decides which rows and columns one member has. Plans with equal layouts share a compiled program."""

    river: River
    economics: Economics
    grid: Grid
    steps: int
    shared_steps: int
    value_segments: tuple[int, ...]
    negative_inflows: bool
    risk: Risk
    steadiness: float
    freeboard: tuple[tuple[str, int], ...]
    extras: frozenset[str]
    cuts: tuple[int, tuple[Limit, ...]] = (0, ())
    near: "Layout | None" = None

    @property
    def stake(self) -> float:
        """The most that one m3/s can earn in the first step, which sets the scale of the costs."""
        return self.economics.worth * self.volumes[0]

    def cells(self, names: Iterable[str]) -> list[tuple[str, int]]:
        """Each of the elements with each step in which it passes water on, its tail included."""
        return [(name, step) for name in names for step in range(self.steps + self.river.tails[name])]

    # Pyomo builds its expressions faster from Python's numbers than from numpy's.
    @cached_property
    def edges(self) -> list[int]:
        return self.grid.edges.tolist()  # type: ignore[no-any-return]

    @cached_property
    def volumes(self) -> list[float]:
        return self.grid.volumes.tolist()  # type: ignore[no-any-return]

    @cached_property
    def hours(self) -> list[float]:
        return self.grid.hours.tolist()  # type: ignore[no-any-return]


@dataclass(frozen=True, eq=False)
class Commitment:
    """How many units of each kind are ordered, and how many run, `[member, element, step]`."""

    orders: Floats
    running: Floats


@dataclass(frozen=True, eq=False)
class Instance(Situation):
    """The data of one plan.

    Members with the same number in a column of `branches[member, step]` share that step's orders. `steadiness` is the
    charge on a change of release, as a share of the `stake`. It only steers, as does each lake's `freeboard`.
    `extras` names the forms, of flood peaks and rises, that most programs go without. Without a `commitment` the
    optimizer chooses one, and the instance of its optimum then keeps the same units running.
    """

    branches: Ints
    risk: Risk = field(default_factory=Risk)
    steadiness: float = 0.0
    freeboard: Mapping[str, Freeboard] = field(default_factory=dict)
    extras: frozenset[str] = frozenset()
    commitment: Commitment | None = None
    handover: Handover | None = None

    @cached_property
    def near(self) -> "Instance | None":
        """The same plan as far as its `handover`, with no more than it takes to value the flows that the whole has."""
        if not (handover := self.handover):
            return None
        span = handover.steps + self.river.longest_tail
        return Instance(
            self.river,
            self.economics,
            self.conditions.window(0, span),
            self.state,
            self.inflows[..., :span],
            handover.steps,
            self.weights,
            handover.terminal,
            self.branches[:, :0],
            cuts=handover.cuts,
        )

    @property
    def chooses_units(self) -> bool:
        return bool(self.river.unit_groups) and not self.commitment

    def mixed(self, shares: Floats) -> "Instance":
        """New members of equal weight, each a mix of the old by `shares[new, old]`. They share all that any shared."""
        terminal, cuts = _mixed_values(self, shares)
        return replace(
            self,
            inflows=np.tensordot(shares, self.inflows, axes=1),
            price_members=np.tensordot(shares, np.broadcast_to(self.prices, self.inflows.shape), axes=1),
            weights=np.full(len(shares), 1 / len(shares)),
            branches=np.zeros((len(shares), self.branches.shape[1]), dtype=np.int64),
            terminal=terminal,
            cuts=cuts,
            handover=self.handover and Handover(self.handover.steps, *_mixed_values(self.handover, shares)),
        )

    @cached_property
    def most_flow(self) -> float:
        """More m3/s than a sensible plan sends anywhere: many times the inflows and all that the machines take."""
        machines = self.conditions["max_flow"]
        given = (np.abs(self.inflows).max(axis=(0, 2)), machines[np.isfinite(machines[:, 0]), 0], self.state.travelling)
        return 10 * float(1 + sum(map(np.sum, given)) + np.nansum(np.fmax(self.conditions["fixed_release"], 0).max(1)))

    @cached_property
    def layout(self) -> Layout:
        segments = tuple(self.terminal[lake][0].shape[-1] for lake in self.river.reservoirs)
        shared, negative = self.branches.shape[1], bool(self.inflows.min() < 0)
        shape = (self.grid, self.steps, shared, segments, negative)
        layers = tuple((lake, len(freeboard.sizes)) for lake, freeboard in self.freeboard.items())
        cuts: tuple[int, tuple[Limit, ...]] = (
            (self.cuts.intercepts.shape[1], self.cuts.limits) if self.cuts else (0, ())
        )
        near = self.near.layout if self.near else None
        options = (self.risk, self.steadiness, layers, self.extras)
        return Layout(self.river, self.economics.steering, *(shape + options), cuts, near)


def _mixed_values(values: Instance | Handover, shares: Floats) -> tuple[TerminalCurves, Cuts | None]:
    curves = values.terminal.items()
    mixed = {lake: (ends, shares @ slopes if slopes.ndim > 1 else slopes) for lake, (ends, slopes) in curves}
    return mixed, values.cuts and values.cuts.mixed(shares)


def position(index: object, rows: Mapping[str, int]) -> tuple[int, ...]:
    """A Pyomo index as an array index."""
    parts = index if isinstance(index, tuple) else (index,)
    return tuple(rows[part] if isinstance(part, str) else part for part in parts)


def own_branches(members: int, steps: int) -> Ints:
    """Branches in which no member shares anything."""
    return np.repeat(np.arange(members)[:, np.newaxis], steps, axis=1)


def ordered_steps(branches: Ints) -> int:
    """Count the leading steps whose orders all members share. The first step always counts."""
    return max(int((branches == branches[0]).all(axis=0).sum()), 1)


def most_in_branch(values: Floats, branches: Ints) -> Floats:
    """In the steps that have branches, give each member the largest of `values[member, element, step]` in its own."""
    most = values.copy()
    for step, teams in enumerate(branches.T if len(branches) > 1 else ()):
        largest = np.full(values.shape[:2], -np.inf)
        np.maximum.at(largest, teams, values[..., step])
        most[..., step] = largest[teams]
    return most
