"""Points one at a time, told out of order."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from pymoo_oa import ICEA, EvaluationBudget
from pymoo_oa.algorithms.base.stream import Stream

PROBLEM = get_problem("sphere", n_var=3)


def drive(algorithm, budget, n_workers, seed=1):
    """The result, and the points in the order in which they were handed out."""
    algorithm.setup(PROBLEM, termination=EvaluationBudget(budget), seed=1)
    stream, rng, running, asked = Stream.of(algorithm), np.random.default_rng(seed), [], []
    while True:
        while len(running) < n_workers and (ask := stream.ask()):
            running.append(ask)
            asked.append(ask.x)
        if not running:
            return stream.result(), np.array(asked)
        number, x = running.pop(rng.integers(len(running)))
        stream.tell(number, {"F": PROBLEM.evaluate(x)})


@pytest.mark.parametrize("kind", [ICEA, GA, DE])
def test_the_order_of_telling_changes_nothing(kind):
    whole = minimize(PROBLEM, kind(pop_size=10), EvaluationBudget(60), seed=1)
    result, asked = drive(kind(pop_size=10), 60, n_workers=7)
    assert len(asked) == 60 and np.array_equal(result.X, whole.X) and result.F == whole.F


class WithSpares(ICEA):
    def _spare_point(self, running):
        self.data.setdefault("running", []).append(len(running))
        return np.full(3, 7.0) if len(self.data["running"]) == 1 else self.random_state.random(3)

    def _absorb_spare(self, points):
        self.data.setdefault("spares", []).append(points.X[0])


@settings(max_examples=15)
@given(st.sampled_from([WithSpares, GA]), st.integers(1, 40), st.integers(1, 12), st.integers(0, 9))
def test_exactly_the_budget_is_spent_and_the_best_point_returned(kind, budget, n_workers, seed):
    result, asked = drive(kind(pop_size=4), budget, n_workers, seed)
    assert len(asked) == result.algorithm.evaluator.n_eval == budget
    assert PROBLEM.evaluate(asked).min() == result.F[0]


def test_spare_points_are_repaired_fill_every_worker_and_are_shown():
    shown = []
    algorithm = WithSpares(pop_size=4, callback=lambda run: shown.extend(run.off.get("X")))
    result, asked = drive(algorithm, 50, n_workers=9)
    data = result.algorithm.data
    assert max(data["running"]) == 8 and len(data["spares"]) == len(data["running"])
    assert [1, 1, 1] in asked.tolist() and asked.max() == 1
    assert sorted(map(tuple, shown)) == sorted(map(tuple, asked))
