"""CMA-ES against pycma."""

import cma as pycma
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import ortho_group

from pymoo_oa.numerics.cma import CMA
from pymoo_oa.numerics.cube import fold, unfold


@pytest.mark.parametrize("size", [10, 40])
def test_our_cma_es_converges_as_fast_as_pycma(size):
    axes = ortho_group.rvs(6, random_state=0) * np.logspace(0, 3, 6)

    def f(X):
        return ((np.asarray(X) @ axes) ** 2).sum(axis=1)

    def ours(seed):
        strategy, rng = CMA(np.ones(6), 0.5, size), np.random.default_rng(seed)
        while (values := f(strategy.sample(rng))).min() > 1e-9 and strategy.generation < 2000:
            strategy.update(values.argsort())
        return strategy.generation

    def theirs(seed):
        options = {"popsize": size, "seed": seed, "verbose": -9}
        strategy = pycma.CMAEvolutionStrategy(np.ones(6), 0.5, options)
        while (values := f(X := strategy.ask())).min() > 1e-9:
            strategy.tell(X, values.tolist())
        return strategy.countiter

    generations = [np.mean([solve(seed) for seed in (1, 2)]) for solve in (ours, theirs)]
    assert generations[0] == pytest.approx(generations[1], rel=0.25)


def test_the_diagonal_cma_es_learns_the_scales():
    scales, rng = np.logspace(0, 2, 160), np.random.default_rng(1)
    strategy = CMA(1 / scales, 0.1, 20)
    for _ in range(1200):
        strategy.update(((strategy.sample(rng) * scales) ** 2).sum(axis=1).argsort())
    assert strategy.diagonal and np.abs(strategy.mean * scales).max() < 0.01
    assert np.corrcoef(np.log(strategy.deviations), -np.log(scales))[0, 1] > 0.9


@given(st.floats(0, 1))
def test_folding_undoes_unfolding(u):
    assert fold(unfold(np.array([u]))) == pytest.approx(u, abs=1e-15)
