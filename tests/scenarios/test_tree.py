from dataclasses import replace
from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sohopy.scenarios import fast_forward, split_by_counts, split_by_tolerance
from sohopy.scenarios.tree import build_tree
from sohopy.series import Ensemble
from sohopy.system.casefile.strategy import Strategy
from sohopy.system.time.clock import DAY

START = pd.Timestamp("2024-01-01")
FOUR = [[1, 1, 90], [2, 9, 0], [20, 20, 20], [21, 40, 5]]
SHAPES = [
    {},
    {"tree": "multi-stage"},
    {"tree": "multi-stage", "branching": [[1, 3], [3, 12]]},
    {"tree": "multi-stage", "branching_tolerance": 0.3},
    {"tree": "multi-stage", "reduce_to": 6, "keep_extremes": True},
    {"reduce_to": 5},
]


def ensemble(flows, weights=None):
    flows = np.atleast_3d(np.array(flows, dtype=float))
    weights = np.ones(len(flows)) if weights is None else np.array(weights, dtype=float)
    members, sites = tuple(f"m{row}" for row in range(len(flows))), tuple("xyz"[: flows.shape[2]])
    return Ensemble(START, START, DAY, sites, members, flows, weights / weights.sum())


def tree(members, **keys):
    return build_tree(members, Strategy(forecast="ens", **keys))


def random_ensemble(seed, size=30, whole=False):
    """Whole numbers make many ties."""
    random = np.random.default_rng(seed)
    flows = random.gamma(2, 1, (size, 6, 2))
    return ensemble(flows // 2 if whole else flows, None if whole else random.uniform(0.1, 1, size))


@pytest.mark.parametrize(("known", "shared"), [(1, 1), (2, 2), (9, 3)])
def test_two_stages(known, shared):
    assert tree(ensemble(FOUR), known_steps=known).branches.tolist() == [[0] * shared] * 4


def test_equal_members_merge_and_the_order_is_by_volume_then_by_flow():
    made = tree(ensemble([[5, 5], [2, 1], [5, 5], [1, 2]], [1, 2, 3, 4]))
    assert made.merged == (("m3",), ("m1",), ("m0", "m2"))
    assert made.ensemble.weights == pytest.approx([0.4, 0.2, 0.4])


@pytest.mark.parametrize("keys", SHAPES)
@given(seed=st.integers(0, 1000), whole=st.booleans())
def test_reordering_or_splitting_members_changes_nothing(keys, seed, whole):
    members = random_ensemble(seed, 14, whole)
    halved = replace(members, weights=members.weights * ([0.5] + [1] * 13))
    shuffled = halved.take(np.random.default_rng(seed).permutation([0, *range(14)]))
    first, second = tree(members, **keys), tree(shuffled, **keys)
    np.testing.assert_array_equal(first.ensemble.flows, second.ensemble.flows)
    np.testing.assert_array_equal(first.branches, second.branches)
    np.testing.assert_allclose(first.ensemble.weights, second.ensemble.weights)


@pytest.mark.parametrize("keys", SHAPES[1:5])
@given(seed=st.integers(0, 1000), whole=st.booleans())
def test_branches_nest_are_never_empty_and_split_only_on_what_was_seen(keys, seed, whole):
    made = tree(random_ensemble(seed, 14, whole), **keys)
    assert nx.is_arborescence(made.graph())
    for step, column in enumerate(made.branches.T):
        assert np.bincount(column).all()
        seen = [flows[:step].tobytes() for flows in made.ensemble.flows]
        assert len(set(zip(seen, column, strict=True))) == len(set(seen))
    for earlier, later in pairwise(made.branches.T):
        assert len(set(zip(earlier, later, strict=True))) == len(set(later))


def test_groups_follow_the_past_and_not_the_volume():
    assert split_by_counts(FOUR, [(1, 2), (2, 3)]).tolist() == [[0, 0, 0], [0, 0, 0], [0, 1, 1], [0, 1, 2]]


def test_later_inflows_do_not_change_earlier_groups():
    flows = random_ensemble(0).flows
    before = split_by_counts(flows, [(1, 3), (2, 7)])
    flows[:, 2:] = flows[::-1, 2:]
    np.testing.assert_array_equal(split_by_counts(flows, [(1, 3), (2, 7)]), before)


def test_clustering_weighs_members_and_sees_every_site():
    """Of flows 0, 4 and 10, joining two of weights a and b costs ab / (a + b) times their squared distance."""
    flows = np.zeros((3, 2, 2))
    flows[:, 0, 1] = [0, 4, 10]
    assert split_by_counts(flows, [(1, 2)])[:, 1].tolist() == [0, 0, 1]
    assert split_by_counts(flows, [(1, 2)], [10, 10, 1])[:, 1].tolist() == [0, 1, 1]


def test_a_split_waits_until_the_members_differ():
    assert split_by_counts([[0.1, 1, 0], [0.1, 2, 0], [0.1, 9, 0]], [(1, 2)]).max(axis=0).tolist() == [0, 0, 1]


@pytest.mark.parametrize(
    ("keys", "counts"),
    [
        ({}, [1, 2, 4, 8, 16]),
        ({"known_steps": 3}, [1, 1, 1, 2, 4, 8]),
        ({"branching": [[1, 10], [4, 25]]}, [1, 10, 10, 10, 25, 25]),
        ({"branching": [[2, 99]]}, [1, 1]),
        ({"branching_tolerance": 0.0}, [1]),
        ({"branching_tolerance": 1.0}, [1] * 6),
    ],
)
def test_the_number_of_branches_is_the_same_every_day(keys, counts):
    for seed in range(5):
        assert (tree(random_ensemble(seed), tree="multi-stage", **keys).branches.max(axis=0) + 1).tolist() == counts


def test_the_tolerance_bounds_the_distance_within_branches():
    flows = random_ensemble(3).flows
    branches = split_by_tolerance(flows, 0.4)
    for step in range(1, 6):
        seen = pd.DataFrame(flows[:, :step].reshape(30, -1))
        within = ((seen - seen.groupby(branches[:, step]).transform("mean")) ** 2).to_numpy().sum() / 30
        assert within <= 0.4**2 * flows.var(axis=0).sum()
    assert 1 < branches[:, -1].max() < 29


def test_table_and_graph():
    made = tree(ensemble([*FOUR, FOUR[0]]), tree="multi-stage", branching=[[1, 2], [2, 4]])
    table = made.table().set_index("member")
    assert table.loc["m4"].tolist() == [0.2, "m0", 0, 0, 3]
    assert table["step_1"].tolist() == [0, 0, 1, 1, 0]
    graph = made.graph()
    assert graph.nodes[1, 0] == {"time": START + DAY, "probability": pytest.approx(0.6), "members": ("m1", "m0", "m4")}
    assert graph.edges[(1, 0), (2, 3)]["probability"] == pytest.approx(2 / 3)


def test_fast_forward_by_hand():
    """Alone, 2 leaves distances that sum to 20, the least. Then 10 leaves 4, as does 11, and the drier wins."""
    kept, nearest = fast_forward([[0], [1], [2], [10], [11]], 2)
    assert (kept.tolist(), nearest.tolist()) == ([2, 3], [0, 0, 0, 1, 1])
    assert fast_forward([[0], [1], [2], [10], [11]], 1, [1, 1, 1, 1, 9])[0].tolist() == [4]


def test_reduction_moves_weight_to_the_nearest_and_can_keep_the_extremes():
    made = tree(ensemble([[0], [5], [6], [7], [30]], [1, 30, 38, 30, 1]), reduce_to=3, keep_extremes=True)
    assert made.merged == (("m0",), ("m1", "m2", "m3"), ("m4",))
    assert made.ensemble.members == ("m0", "m2", "m4")
    assert made.ensemble.weights == pytest.approx([0.01, 0.98, 0.01])


@pytest.mark.parametrize("keys", SHAPES)
def test_one_member_and_a_river_with_no_inflow(keys):
    assert tree(ensemble([[1, 2]]), **keys).branches.tolist() == [[0]]
    assert tree(ensemble(np.zeros((3, 2, 0))), **keys).merged == (("m0", "m1", "m2"),)


@pytest.mark.parametrize(("flows", "weights"), [([[1], [np.nan]], None), ([1, 2], None), ([[1], [2]], [1, -1])])
def test_bad_arrays_are_refused(flows, weights):
    with pytest.raises(ValueError, match="Give"):
        fast_forward(flows, 1, weights)
