"""An objective that takes one point at a time."""

import numpy as np
import pytest
from pymoo.core.evaluator import Evaluator

from pymoo_oa import running_algorithm
from tests.samples import Elementwise, solve, sphere

EVALUATORS = pytest.mark.parametrize("hook", [None, len], ids=["plain", "watched"])


class Reusing(Elementwise):
    def __init__(self):
        super().__init__(n_ieq_constr=1)
        self.f, self.g = np.zeros(1), np.zeros(1)

    def _evaluate(self, x, out, *args, **kwargs):
        self.f[0], self.g[0] = sphere(x), x[0]
        out["F"], out["G"] = self.f, self.g


@EVALUATORS
def test_it_may_fill_the_same_arrays_each_time(make, hook):
    result = solve(Reusing(), make(), 60, evaluator=Evaluator(callback=hook))
    assert result.f == sphere(result.X) and result.G == result.X[0] <= 0


class Interrupted(Elementwise):
    def __init__(self, at):
        super().__init__()
        self.at, self.log = at, []

    def _evaluate(self, x, out, *args, **kwargs):
        if len(self.log) == self.at:
            self.at = None
            raise KeyboardInterrupt
        self.log.append(x.tolist())
        out["F"] = sphere(x)


@EVALUATORS
@pytest.mark.parametrize("at", [6, 27])
def test_an_interrupt_loses_no_finished_point(make, hook, at):
    with pytest.raises(KeyboardInterrupt) as raised:
        solve(Interrupted(at), make(), 60, evaluator=Evaluator(callback=hook))
    algorithm = running_algorithm(raised.value)
    assert algorithm.evaluator.n_eval == at
    assert algorithm.run().problem.log == solve(Interrupted(None), make(), 60).problem.log
    assert algorithm.evaluator.n_eval == 60
