"""The benchmark of hidden groups, and its baseline."""

import numpy as np
import pytest

from pymoo_oa import analyze_interactions
from pymoo_oa.experiments.benchmarks import grouping
from pymoo_oa.experiments.benchmarks.grouping import ERDG, TERMS, HiddenGroups, contest, score
from tests.interactions.functions import Logged, waves


def test_erdg_follows_a_chain_and_counts_its_points():
    problem = Logged(lambda X: waves(X) + X[:, 0] * X[:, 5] + X[:, 5] * X[:, 2], 6)
    erdg = ERDG(problem)
    assert erdg.groups == [[0, 2, 5], [1], [3], [4]]
    assert erdg.n_eval == len(problem.points)


def test_erdg_takes_three_points_for_each_free_variable():
    assert ERDG(Logged(waves, 30)).n_eval == 1 + 3 * 29


def test_the_score_counts_exact_groups_and_variables_wrongly_alone():
    problem = HiddenGroups((2, 3), TERMS["smooth"], seed=1, n_var=6)
    pair, triple = (sorted(group.tolist()) for group in problem.groups)
    groups = [pair, triple[:2], triple[2:], problem.free.tolist()]
    assert score(problem, groups, 7) == (7, 1, 1)


@pytest.mark.parametrize("kind", TERMS)
def test_the_analysis_finds_every_group_on_the_baselines_budget(kind):
    ours, theirs = contest(HiddenGroups((25, 25, 50), TERMS[kind], seed=1, n_var=200), seed=1)
    assert ours.n_eval <= theirs.n_eval
    assert (ours.exact, ours.wrongly_alone) == (3, 0)


@pytest.mark.parametrize("decades", [12, 13, 14])
def test_groups_near_the_rounding_error_are_never_divided(decades, monkeypatch):
    monkeypatch.setattr(grouping, "DECADES", decades)
    problem = HiddenGroups((25,) * 6, TERMS["smooth"], seed=1, n_var=150)
    analysis = analyze_interactions(problem, seed=1, max_evals=2500)
    for group in problem.groups:
        assert any(np.isin(group, found).all() for found in analysis.groups)
