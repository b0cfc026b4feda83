"""A variable is called alone only on evidence, however rugged the function or coarse its values."""

import pytest

from pymoo_oa import analyze_interactions
from tests.interactions.functions import Logged, edges, rotated_ripples, steep_ripple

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
