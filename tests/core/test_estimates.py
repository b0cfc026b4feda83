"""The best estimate under noise, against sums done by hand and designs whose true means we know."""

import numpy as np
import pytest
from pymoo.core.problem import Problem

from pymoo_oa.core.estimates import best_estimate
from pymoo_oa.core.points import Points


def runs(designs, F, G=None):
    problem = Problem(n_var=1, n_ieq_constr=int(G is not None))
    out = {"F": np.array(F, dtype=float), "G": np.array(G, dtype=float).reshape(-1, 1)}
    return Points.from_outputs(np.array(designs, dtype=float)[:, None], out, problem, 1)


def test_the_mean_and_its_error_leave_out_failed_runs():
    best = best_estimate(runs([7, 3, 7, 7, 7], [1, 90, np.nan, 2, 3], [-4, -1, 0, -6, -8]))
    assert best.point.X.tolist() == [[7]] and best.rows.tolist() == [0, 3, 4]
    assert best.point.outputs.tolist() == [[2, -6]] and best.point.key() == (False, 0, 2)
    assert best.error == pytest.approx([1 / 3**0.5, 2 / 3**0.5])


def test_without_scatter_it_is_the_best_feasible_point():
    best = best_estimate(runs([0, 0, 0, 1, 2], [0.3, 0.3, 0.3, 0.2, 0.1], [0, 0, 0, 0, 1e-9]))
    assert best.rows.tolist() == [3] and np.isnan(best.error).all()
    assert best_estimate(runs([0, 1, 2], [3, 1, 2], [-np.inf] * 3)).rows.tolist() == [1]
    assert best_estimate(runs([0, 1], [np.nan, np.inf])) is None


@pytest.mark.parametrize("seed", range(5))
def test_luck_does_not_win_but_a_clear_lead_does(seed):
    noise = np.random.default_rng(seed).standard_normal(1030)
    designs = np.r_[np.zeros(30), 1:501, np.repeat(np.arange(501, 751), 2)]
    assert best_estimate(runs(designs, noise + 0.1 * (designs > 0))).point.X == 0
    assert best_estimate(runs(designs, noise - 20 * (designs == 9))).point.X == 9
    lucky_limit = runs(designs, -designs, noise + np.where(designs > 0, 0.5, -1))
    assert best_estimate(lucky_limit).point.X == 0
