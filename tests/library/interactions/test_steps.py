"""The steps, against functions that are built from a known graph."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

from pymoo_oa.interactions import Judge, LinkSearch, SplitTest, Survey, graph


def split_into_singles(base, moved, **options):
    return SplitTest(base, moved, [], **options)


every_step = pytest.mark.parametrize("kind", [Survey, LinkSearch, split_into_singles])


def run(step, function):
    n_eval = 0
    while not step.done:
        X = step.ask()
        n_eval += len(X)
        step.tell(function(X))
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
    step = kind(*ends(n))
    run(step, with_edges(edges))
    assert step.groups == components(truth)
    assert not (step.interacts & ~truth).any()
    assert not (step.cleared & truth).any()
    assert not (step.undecided & (step.labels[:, None] != step.labels)).any()


def test_a_survey_measures_every_pair_at_its_stated_cost():
    step = Survey(np.zeros(4), np.array([1.0, 2, 3, 4]))
    assert run(step, lambda X: 5 * X[:, 0] * X[:, 1] - X[:, 2] * X[:, 3] + X[:, 0] ** 2) == 11
    assert step.strength.tolist() == [[0, 10, 0, 0], [10, 0, 0, 0], [0, 0, 0, 12], [0, 0, 12, 0]]
    assert not step.undecided.any()


def test_a_split_that_holds_is_cheap():
    step = SplitTest(*ends(64), np.arange(64).reshape(32, 2))
    assert run(step, with_edges(np.arange(64))) == 2 + 2 * 5
    assert step.holds


def test_a_split_is_refuted_by_a_link_that_needs_every_variable():
    step = SplitTest(np.zeros(9), np.ones(9), [[0, 1, 2], [3, 4, 5], [6, 7, 8]])
    run(step, lambda X: X[:, :6].min(axis=1) + X[:, 7])
    assert not step.holds
    assert step.groups == [[0, 1, 2, 3, 4, 5], [6, 7, 8]]


def test_the_search_recovers_a_long_shuffled_chain():
    order = np.random.default_rng(1).permutation(500)
    edges = np.column_stack([order[:-1], order[1:]])
    step = LinkSearch(*ends(500))
    assert run(step, with_edges(edges)) < 1.2 * 500 * np.log2(500)
    assert (step.interacts == matrix(500, edges)).all()
    assert not step.undecided.any()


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
    step = kind(*ends(12))
    run(step, lambda X: spoil(with_edges([(2, 7)])(X)))
    assert step.pairs.tolist()[0] == [2, 7]
    assert step.interacts.sum() == 2


@every_step
def test_whole_values_are_not_taken_for_single_precision(kind):
    step = kind(np.zeros(3), np.ones(3))
    run(step, lambda X: 5e6 * X[:, 0] + X[:, 1] * X[:, 2])
    assert step.groups == [[0], [1, 2]]


@every_step
def test_a_sum_links_its_variables_in_a_constraint_but_not_in_an_objective(kind):
    step = kind(*ends(5), judge=Judge(5, n_constraints=1))
    run(step, lambda X: np.column_stack([X.sum(axis=1), X[:, 1] + X[:, 3]]))
    assert step.groups == [[0], [1, 3], [2], [4]]


@every_step
@pytest.mark.parametrize("failure", [np.nan, np.inf, -np.inf])
def test_failures_leave_pairs_undecided(kind, failure):
    step = kind(*ends(5))
    run(step, lambda X: np.where(X[:, 4] > 0.5, failure, X.sum(axis=1)))
    assert not step.interacts.any()
    assert step.undecided[4, :4].all()


@every_step
def test_a_variable_that_is_not_moved_is_left_out(kind):
    base, moved = ends(4)
    moved[1] = base[1]
    step = kind(base, moved)
    run(step, lambda X: X.prod(axis=1))
    assert step.groups == [[0, 2, 3], [1]]
    assert not step.cleared[1].any()


@every_step
def test_a_pickled_step_carries_on(kind):
    step, function = kind(*ends(9)), with_edges([(0, 8), (3, 4)])
    while not step.done:
        X = step.ask()
        step = pickle.loads(pickle.dumps(step))
        assert (step.ask() == X).all()
        step.tell(function(X))
    assert graph.pairs_in(step.interacts).tolist() == [[0, 8], [3, 4]]


def test_the_wrong_number_of_values_is_refused():
    with pytest.raises(ValueError, match="4 points, got 2"):
        Survey(*ends(3)).tell(np.zeros(2))
