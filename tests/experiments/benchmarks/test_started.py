"""The benchmarks whose runs all begin at a given start: fits, worst cases and hidden limits."""

from dataclasses import replace

import numpy as np
import pytest
from pymoo.problems import get_problem

from pymoo_oa.experiments.benchmarks import formulas, hidden, small
from pymoo_oa.experiments.study.execution import Execution
from tests.experiments.invented import invented


def test_hidden_limits_keep_the_feasible_region_and_say_nothing_more():
    g4 = get_problem("g4")
    X = np.random.default_rng(1).uniform(g4.xl, g4.xu, (200, 5))
    f, g = g4.evaluate(X)
    broken = (g[:, ::2] > 0).any(axis=1)
    seen = {way: hidden.Hidden(4, way, 1).evaluate(X) for way in hidden.WAYS}
    for F, G in seen.values():
        assert np.array_equal((G <= 0).all(axis=1), (g <= 0).all(axis=1))
        assert np.array_equal(F[~broken], f[~broken]) and 0 < broken.sum() < 200
    assert np.isnan(seen["fails"][0][broken]).all() and (seen["huge"][0][broken] == 1e20).all()
    assert set(seen["flags"][1][:, ::2].ravel()) == {0, 1}


def test_igea_and_its_peer_begin_at_the_same_feasible_start(tmp_path):
    name = f"{hidden.__name__}:Hidden:number=9:way=flags"
    suite = replace(hidden.SUITES["flags"], budgets={name: 3}, peers="SLSQP")
    results = small.run(suite, tmp_path, Execution(1, None, False), runs=1)
    problem = hidden.Hidden(9, "flags", 1)
    first = pytest.approx([1, problem.evaluate(problem._start)[0][0]])
    assert [run.curve[0][:2] for run in results.runs] == [first, first]


def test_a_fits_targets_are_shares_of_the_error_at_the_start():
    results = invented({"p": {"IGEA": [203.0]}}, optimum=3.0)
    targets = formulas.SUITES["fit"].targets(results, "p")
    assert len(targets) == 36 and targets[[0, -1]] == pytest.approx([20, 2e-6])


def test_the_least_values_of_bards_problem_are_the_published_ones():
    pytest.importorskip("optimagic")
    fit, worst = (formulas.more_wild("bard", kind) for kind in ("fit", "worst"))
    assert fit.pareto_front().item() == pytest.approx(8.21487e-3, rel=1e-5)
    assert worst.pareto_front().item() == pytest.approx(0.0508163, rel=1e-5)
