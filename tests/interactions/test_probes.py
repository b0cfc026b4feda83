"""The probes, against functions that are built from a known graph."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

from pymoo_oa.interactions.probes.contrasts import ErrorModel
from pymoo_oa.interactions.probes.search import LinkSearch
from pymoo_oa.interactions.probes.split import SplitTest
from pymoo_oa.interactions.probes.survey import Survey
from pymoo_oa.numerics import graph
from tests.interactions.functions import rotated_blocks


def split_into_singles(base, moved, **options):
    return SplitTest(base, moved, [], **options)


every_step = pytest.mark.parametrize("kind", [Survey, LinkSearch, split_into_singles])


def run(probe, function):
    n_eval = 0
    while not probe.done:
        X = probe.ask()
        n_eval += len(X)
        probe.tell(function(X))
    return n_eval


def ends(n, seed=0):
    rng = np.random.default_rng(seed)
    return rng.uniform(0.1, 0.4, n), rng.uniform(0.6, 0.9, n)


def with_edges(edges):
    i, j = np.reshape(edges, (-1, 2)).astype(int).T
    return lambda X: np.exp(X).sum(axis=1) + (X[:, i] * X[:, j]).sum(axis=1)


def matrix(n, edges):
    linked = np.zeros((n, n), dtype=bool)
    for i, j in edges:
        linked[i, j] = linked[j, i] = i != j
    return linked


def components(linked):
    count, labels = connected_components(linked)
    return sorted(np.flatnonzero(labels == k).tolist() for k in range(count))


@every_step
@given(data=st.data(), n=st.integers(1, 14))
def test_any_graph_gives_its_components_and_nothing_false(kind, data, n):
    edges = data.draw(st.lists(st.tuples(*[st.integers(0, n - 1)] * 2), max_size=40))
    truth = matrix(n, edges)
    probe = kind(*ends(n))
    run(probe, with_edges(edges))
    assert probe.groups == components(truth)
    assert not (probe.interacts & ~truth).any()
    assert not (probe.cleared & truth).any()
    assert not (probe.undecided & (probe.labels[:, None] != probe.labels)).any()


def test_a_survey_measures_every_pair_at_its_stated_cost():
    probe = Survey(np.zeros(4), np.array([1.0, 2, 3, 4]))
    assert run(probe, lambda X: 5 * X[:, 0] * X[:, 1] - X[:, 2] * X[:, 3] + X[:, 0] ** 2) == 11
    assert probe.pairs.tolist() == [[0, 1], [2, 3]] and probe.sizes.tolist() == [[10], [12]]
    assert not probe.undecided.any()


def test_a_split_that_holds_is_cheap():
    probe = SplitTest(*ends(64), np.arange(64).reshape(32, 2))
    assert run(probe, with_edges(np.arange(64))) == 2 + 2 * 5
    assert len(probe.groups) == 32 and not probe.lost


def test_a_split_is_refuted_by_a_link_that_needs_every_variable():
    probe = SplitTest(np.zeros(9), np.ones(9), [[0, 1, 2], [3, 4, 5], [6, 7, 8]])
    run(probe, lambda X: X[:, :6].min(axis=1) + X[:, 7])
    assert probe.groups == [[0, 1, 2, 3, 4, 5], [6, 7, 8]]


def test_the_search_recovers_a_long_shuffled_chain():
    order = np.random.default_rng(1).permutation(500)
    edges = np.column_stack([order[:-1], order[1:]])
    probe = LinkSearch(*ends(500))
    assert run(probe, with_edges(edges)) < 1.2 * 500 * np.log2(500)
    assert (probe.interacts == matrix(500, edges)).all()
    assert not probe.undecided.any()


def test_a_chain_in_order_costs_three_points_a_variable():
    edges = [(k, k + 1) for k in range(299)]
    probe = LinkSearch(*ends(300))
    assert run(probe, with_edges(edges)) <= 3 * 300
    assert (probe.interacts == matrix(300, edges)).all()


def test_dense_groups_cost_by_their_number():
    problem, groups = rotated_blocks([50] * 4, seed=1)
    probe = LinkSearch(*ends(200))
    assert run(probe, problem.evaluate) < 5 * 200
    assert probe.groups == groups


@every_step
@pytest.mark.parametrize(
    "spoil",
    [
        lambda y: y * 1e-200,
        lambda y: y * 1e200,
        lambda y: y + 1e9,
        lambda y: y + 1e9 - 1e9,
        lambda y: y.astype(np.float32),
        lambda y: (y * 1e12).astype(np.float32),
    ],
)
def test_rounding_makes_no_link_and_hides_none(kind, spoil):
    probe = kind(*ends(12))
    run(probe, lambda X: spoil(with_edges([(2, 7)])(X)))
    assert probe.pairs.tolist()[0] == [2, 7]
    assert probe.interacts.sum() == 2


@every_step
def test_whole_values_are_not_taken_for_single_precision(kind):
    probe = kind(np.zeros(3), np.ones(3))
    run(probe, lambda X: 5e6 * X[:, 0] + X[:, 1] * X[:, 2])
    assert probe.groups == [[0], [1, 2]]


@every_step
def test_a_sum_links_its_variables_in_a_constraint_but_not_in_an_objective(kind):
    probe = kind(*ends(5), errors=ErrorModel(5, n_constraints=1))
    run(probe, lambda X: np.column_stack([X.sum(axis=1), X[:, 1] + X[:, 3]]))
    assert probe.groups == [[0], [1, 3], [2], [4]]


@every_step
@pytest.mark.parametrize("failure", [np.nan, np.inf, -np.inf])
def test_failures_leave_pairs_undecided(kind, failure):
    probe = kind(*ends(5))
    run(probe, lambda X: np.where(X[:, 4] > 0.5, failure, X.sum(axis=1)))
    assert not probe.interacts.any()
    assert probe.undecided[4, :4].all()


@every_step
def test_a_variable_that_is_not_moved_is_left_out(kind):
    base, moved = ends(4)
    moved[1] = base[1]
    probe = kind(base, moved)
    run(probe, lambda X: X.prod(axis=1))
    assert probe.groups == [[0, 2, 3], [1]]
    assert not probe.cleared[1].any()


@every_step
def test_a_pickled_step_carries_on(kind):
    probe, function = kind(*ends(9)), with_edges([(0, 8), (3, 4)])
    while not probe.done:
        X = probe.ask()
        probe = pickle.loads(pickle.dumps(probe))
        assert (probe.ask() == X).all()
        probe.tell(function(X))
    assert graph.pairs_in(probe.interacts).tolist() == [[0, 8], [3, 4]]


def test_the_wrong_number_of_values_is_refused():
    with pytest.raises(ValueError, match="4 points, got 2"):
        Survey(*ends(3)).tell(np.zeros(2))
