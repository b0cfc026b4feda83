import math

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.termination import TerminateIfAll, TerminateIfAny
from pymoo.optimize import minimize
from pymoo.termination import get_termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.robust import RobustTermination

from pymoo_oa import EvaluationBudget
from pymoo_oa.core.termination import evaluation_limit
from tests.samples import Logged, sphere

GENERATIONS = get_termination("n_gen", 5)


@pytest.mark.parametrize(
    ("termination", "limit"),
    [
        (EvaluationBudget(1e3), 1000),
        (GENERATIONS, math.inf),
        (get_termination("soo", n_max_evals=70), 70),
        (TerminationCollection(GENERATIONS, RobustTermination(EvaluationBudget(9))), 9),
        (TerminateIfAny(EvaluationBudget(9), EvaluationBudget(7)), 7),
        (TerminateIfAll(EvaluationBudget(9), EvaluationBudget(7)), 9),
        (TerminateIfAll(EvaluationBudget(9), GENERATIONS), math.inf),
    ],
)
def test_a_limit_is_found_however_it_is_nested(termination, limit):
    assert evaluation_limit(termination) == limit


@pytest.mark.parametrize("arguments", [(0,), (-5,), (2.5,), ("100",), (None,), (9, np.nan)])
def test_a_bad_budget(arguments):
    with pytest.raises((TypeError, ValueError), match=r"budget n|target"):
        EvaluationBudget(*arguments)


def test_a_negative_target_stops_the_stock_ga():
    problem = Logged(lambda X: sphere(X) - 5)
    result = minimize(problem, GA(10), EvaluationBudget(5000, target=-4.99), seed=1)
    assert result.f <= -4.99 and 10 < len(problem.log) < 5000
