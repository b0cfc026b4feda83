"""A variable is called alone only on evidence, however rugged the function or coarse its values."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pymoo_oa import analyze_interactions
from tests.interactions.functions import (
    Logged,
    edges,
    one_link,
    rotated_ripples,
    steep_ripple,
    waves,
)

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("seed", range(3))
def test_a_steep_ripple_is_not_taken_for_rounding(seed):
    analysis = analyze_interactions(Logged(steep_ripple, 5), seed=seed, max_evals=400)
    assert edges(analysis) == [(0, 1), (2, 3)]
    assert analysis.groups_decided


@pytest.mark.parametrize("seed", range(2))
def test_rugged_groups_are_found(seed):
    problem, groups = rotated_ripples(seed)
    analysis = analyze_interactions(problem, seed=seed, max_evals=1200)
    assert analysis.groups == groups
    assert analysis.groups_decided
    assert not analysis.noise.any()


def two_pairs(X):
    return X[:, 0] * X[:, 1] + X[:, 2] * X[:, 3] + X[:, 4]


@settings(max_examples=25)
@given(height=st.integers(-7, 3), frequency=st.integers(0, 20), seed=st.integers(0, 99))
def test_no_ripple_divides_a_pair_or_makes_a_link(height, frequency, seed):
    def f(X):
        ripple = 10.0**height * np.sin(10.0**frequency * X[:, 0] * X[:, 1])
        return ripple + X[:, 2] * X[:, 3] + X[:, 4]

    analysis = analyze_interactions(Logged(f, 5), seed=seed, max_evals=400)
    assert set(edges(analysis)) <= {(0, 1), (2, 3)}
    assert 1 in analysis.groups[0]
    assert analysis.groups == [[0, 1], [2, 3], [4]] or "Undecided" in str(analysis)


def test_steep_ripples_that_add_up_have_no_link():
    problem = Logged(lambda X: np.sin(1e9 * X).sum(axis=1), 5)
    analysis = analyze_interactions(problem, seed=1, max_evals=300)
    assert len(analysis.groups) == 5
    assert analysis.groups_decided


def test_effects_near_the_rounding_error_are_undecided():
    analysis = analyze_interactions(Logged(lambda X: 1e15 + two_pairs(X), 5), seed=1, max_evals=300)
    assert analysis.faint == [0, 1, 2, 3, 4]
    assert analysis.groups == [[0, 1, 2, 3, 4]]
    assert not analysis.groups_decided
    assert "too faint to tell: x0" in str(analysis)
    assert "alone" not in str(analysis)


def test_a_huge_term_is_held_still_to_see_the_others():
    problem = Logged(lambda X: 1e17 * X[:, 4] + two_pairs(X), 5)
    assert analyze_interactions(problem, seed=1).groups == [[0, 1], [2, 3], [4]]


def test_a_variable_without_effect_is_not_called_alone():
    analysis = analyze_interactions(Logged(two_pairs, 6), seed=1, max_evals=300)
    assert "  each alone: x4\n  no effect seen: x5\n" in str(analysis)


@pytest.mark.parametrize(("decimals", "warned"), [(0, True), (4, False)])
def test_an_output_with_few_values_gets_a_warning(decimals, warned):
    problem = Logged(lambda X: one_link(X).round(decimals), 6)
    assert ("took only" in str(analyze_interactions(problem, seed=1, max_evals=300))) == warned


@pytest.mark.parametrize("least", [2, 10])
def test_values_that_depend_on_the_batch_are_not_noise(least):
    problem = Logged(lambda X: one_link(X) + (len(X) >= least) * 1e-9 * np.sin(len(X) * X[:, 0]), 6)
    analysis = analyze_interactions(problem, seed=1, max_evals=400)
    assert edges(analysis) == [(1, 4)]
    assert not analysis.noise.any()


def test_other_problems_keep_their_batches():
    problem = Logged(waves, 12)
    analyze_interactions(problem, seed=1, max_evals=400)
    assert len(problem.batches) < 100
