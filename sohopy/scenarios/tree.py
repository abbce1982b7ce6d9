"""The scenario tree: which members decide together, and until when."""

from dataclasses import dataclass, replace
from functools import cached_property

import networkx as nx
import numpy as np
import pandas as pd

from sohopy.scenarios.branching import split_by_counts, split_by_tolerance
from sohopy.scenarios.reduction import fast_forward
from sohopy.series import Ensemble
from sohopy.system.arrays import Ints
from sohopy.system.casefile.strategy import Strategy


@dataclass(frozen=True, eq=False)
class ScenarioTree:
    """The scenarios of a plan, and which of them decide together.

    `ensemble` holds the scenarios, driest first, and `scenario_of` the one that stands for each member of `source`.
    Scenarios with the same number in a column of `branches[scenario, step]` share that step's releases. After the
    last column each has its own.
    """

    ensemble: Ensemble
    branches: Ints
    source: Ensemble
    scenario_of: Ints

    @property
    def shared_steps(self) -> int:
        return int(self.branches.shape[1])

    @cached_property
    def merged(self) -> tuple[tuple[str, ...], ...]:
        """The ids of the members that each scenario stands for."""
        ids: list[list[str]] = [[] for _ in self.ensemble.members]
        for member, scenario in zip(self.source.members, self.scenario_of.tolist(), strict=True):
            ids[scenario].append(member)
        return tuple(map(tuple, ids))

    def table(self) -> pd.DataFrame:
        """Make a row for each member, with its weight, the scenario that stands for it, and its branch in each step."""
        scenarios = [self.ensemble.members[row] for row in self.scenario_of]
        branches = {f"step_{step}": column[self.scenario_of] for step, column in enumerate(self._paths().T)}
        members = {"member": self.source.members, "weight": self.source.weights, "scenario": scenarios}
        return pd.DataFrame({**members, **branches})

    def graph(self) -> nx.DiGraph:
        """Make a graph of the tree.

        Nodes `(step, branch)` have a `time`, `probability` and `members`; edges have a conditional `probability`.
        """
        graph, paths = nx.DiGraph(), self._paths()
        for step, time in enumerate(self.ensemble.times):
            if step <= self.shared_steps:  # After those, every step has the same branches.
                teams = {b: np.flatnonzero(paths[:, step] == b).tolist() for b in np.unique(paths[:, step]).tolist()}
                chances = {branch: float(self.ensemble.weights[rows].sum()) for branch, rows in teams.items()}
            for branch, rows in teams.items():
                probability, members = chances[branch], tuple(member for row in rows for member in self.merged[row])
                graph.add_node((step, branch), time=time, probability=probability, members=members)
                if step:
                    parent = (step - 1, int(paths[rows[0], step - 1]))
                    graph.add_edge(parent, (step, branch), probability=probability / graph.nodes[parent]["probability"])
        return graph

    def _paths(self) -> Ints:
        """Carry `branches` on to the horizon."""
        own = np.arange(len(self.branches))[:, np.newaxis]
        return np.hstack([self.branches, own.repeat(self.ensemble.steps - self.shared_steps, axis=1)])


def build_tree(ensemble: Ensemble, strategy: Strategy) -> ScenarioTree:
    """Build the strategy's tree.

    Reordering the members, or splitting one in two, gives the same scenarios and branches.
    """
    kept, scenario_of = _distinct(_on_one_scale(ensemble))
    scenarios = _gather(ensemble, kept, scenario_of)
    if strategy.reduce_to and strategy.reduce_to < len(kept):
        kept, nearest = fast_forward(
            _on_one_scale(scenarios).even_flows, strategy.reduce_to, scenarios.weights, strategy.keep_extremes
        )
        scenarios, scenario_of = _gather(scenarios, kept, nearest), nearest[scenario_of]
    return ScenarioTree(scenarios, _branches(_on_one_scale(scenarios), strategy), ensemble, scenario_of)


def _on_one_scale(ensemble: Ensemble) -> Ensemble:
    """Give the prices as much spread as the flows, so that both count in a distance, whatever the currency."""
    if not ensemble.prices:
        return ensemble
    flows, prices = np.split(ensemble.flows, [-ensemble.prices], axis=2)
    variances = (
        ensemble.weights @ np.square(part - np.average(part, 0, ensemble.weights)).sum(axis=(1, 2))
        for part in (flows, prices)
    )
    of_flows, of_prices = (variance if variance > 1e-12 else 1.0 for variance in variances)
    return replace(ensemble, flows=np.concatenate([flows, prices * np.sqrt(of_flows / of_prices)], axis=2))


def _distinct(ensemble: Ensemble) -> tuple[Ints, Ints]:
    """Pick one member of each trajectory, by volume and then by flows, and each member's place among those."""
    flows = np.ascontiguousarray(ensemble.flows).reshape(len(ensemble.members), -1)
    volumes = np.ascontiguousarray(ensemble.even_flows).reshape(len(flows), -1).sum(axis=1)
    order = volumes.argsort()
    if np.diff(volumes[order]).all():
        return order, order.argsort()
    order = np.lexsort((ensemble.members, *flows.T[::-1], volumes))
    fresh = np.append(True, np.diff(flows[order], axis=0).any(axis=1))
    return order[fresh], (fresh.cumsum() - 1)[order.argsort()]


def _gather(ensemble: Ensemble, kept: Ints, scenario_of: Ints) -> Ensemble:
    return replace(ensemble.take(kept), weights=np.bincount(scenario_of, ensemble.weights).astype(np.float64))


def _branches(scenarios: Ensemble, strategy: Strategy) -> Ints:
    known = min(strategy.known_steps, scenarios.steps)
    if strategy.tree == "two-stage":
        return np.zeros((len(scenarios.members), known), dtype=np.int64)
    # Distances add up squares, so this makes a step count for as long as it lasts.
    flows = scenarios.flows * np.sqrt(scenarios.grid.sizes)[:, np.newaxis]
    if strategy.branching_tolerance is None:
        doubling = [(known + stage, 2 ** (stage + 1)) for stage in range(len(scenarios.members).bit_length())]
        paths = split_by_counts(flows, strategy.branching or doubling, scenarios.weights)
    else:
        paths = split_by_tolerance(flows, strategy.branching_tolerance, scenarios.weights, known)
    shared = int((paths.max(axis=0) + 1 < len(paths)).sum())
    return paths[:, : max(shared, known)]
