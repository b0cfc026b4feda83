"""Problems with a formula are plain pymoo problems, and their mistakes get clear errors."""

import pickle

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.evaluator import Evaluator
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.variable import Choice, Integer, Real
from pymoo.optimize import minimize
from pymoo.problems.static import StaticProblem

from pymoo_oa import ICEA, IGEA, Composite, LeastSquares, Minimax, running_algorithm

BOX = {"xl": [1, 1], "xu": [4, 4]}


def plate(x):
    return [x[0] * x[1], x[0] + x[1], 600 / x[0], 700 / x[1]]


def ratio(X, Y):
    return Y[:, 0] / Y[:, 1]


def stresses(X, Y):
    return Y[:, 2:] - 350


class Counted:
    def __init__(self, function, failures=0):
        self.function, self.failures, self.points = function, failures, []

    def __call__(self, x):
        self.points.append(tuple(x))
        return self.function(x) if len(self.points) > self.failures else None


def test_the_formulas_give_the_values():
    X = np.array([[2.0, 2.0], [3.0, 1.0]])
    F, G = Composite(plate, ratio, stresses, **BOX).evaluate(X)
    assert F.tolist() == [[1], [0.75]] and G.tolist() == [[-50, 0], [-150, 350]]
    assert LeastSquares(lambda x: x - 1, **BOX).evaluate(X).tolist() == [[2], [4]]
    assert Minimax(lambda x: x - 1, **BOX).evaluate(X[1]).tolist() == [2]


@pytest.mark.parametrize("failures", [0, 3, 30])
@pytest.mark.parametrize("make", [IGEA, ICEA, lambda: GA(20), lambda: DE(20)])
def test_each_run_counts_once_and_the_result_has_the_outputs(make, failures):
    if failures and make not in (IGEA, ICEA):
        failures = 3  # pymoo's own need one run of their first generation to work
    simulate = Counted(plate, failures)
    result = minimize(Composite(simulate, ratio, stresses, **BOX), make(), ("n_eval", 100), seed=1)
    assert len(simulate.points) == result.algorithm.evaluator.n_eval == 100
    if make in (IGEA, ICEA):
        assert result.Y.tolist() == plate(result.X) and result.G.shape == (2,)
    elif not failures:
        assert result.opt[0].get("Y").tolist() == plate(result.X)


def test_several_objectives_are_declared():
    def both(X, Y):
        return Y[:, ::2]

    problem = Composite(plate, both, n_obj=2, **BOX)
    assert minimize(problem, NSGA2(10), ("n_gen", 2), seed=1).F.shape[1] == 2
    with pytest.raises(ValueError, match="pass n_obj=2"):
        Composite(plate, both, **BOX).evaluate(np.ones(2))


@pytest.mark.parametrize("make", [IGEA, MixedVariableGA])
def test_mixed_variables_come_as_dicts(make):
    mixed = {"a": Real(bounds=(0, 1)), "n": Integer(bounds=(1, 5)), "c": Choice(options=["p", "q"])}
    problem = Composite(
        lambda x: [x["a"], x["n"] + (x["c"] == "p")],
        lambda X, Y: Y.sum(axis=1) + [x["n"] for x in X],
        vars=mixed,
    )
    assert problem.evaluate({"a": 0.5, "n": 2, "c": "p"}).tolist() == [5.5]
    assert minimize(problem, make(), ("n_eval", 100), seed=1).F[0] < 3.1


@pytest.mark.parametrize("told", ["evaluated", "outputs", "values"])
def test_ask_and_tell_takes_outputs_or_values(told):
    problem = LeastSquares(lambda x: x - [2, 3], **BOX)
    algorithm = IGEA().setup(problem, termination=("n_eval", 40), seed=1)
    while algorithm.has_next():
        asked = algorithm.ask()
        Y = asked.get("X") - [2, 3]
        if told == "outputs":
            asked.set("Y", Y)
        else:
            static = StaticProblem(problem, F=(Y * Y).sum(axis=1))
            Evaluator().eval(static if told == "values" else problem, asked)
        algorithm.tell(infills=asked)
    assert algorithm.result().F[0] < 0.1


def test_a_checkpoint_goes_on_as_the_unbroken_run():
    problem = Composite(plate, ratio, stresses, **BOX)
    algorithm = IGEA().setup(problem, termination=("n_eval", 25), seed=1)
    for _ in range(4):
        algorithm.next()
    resumed = pickle.loads(pickle.dumps(algorithm)).run()
    assert resumed.Y.tolist() == algorithm.run().Y.tolist()


def test_a_penalty_wrapper_hides_the_formula():
    problem = ConstraintsAsPenalty(Composite(plate, ratio, stresses, n_ieq_constr=2, **BOX), 1.0)
    assert minimize(problem, IGEA(), ("n_eval", 60), seed=1).F[0] < 1.2


@pytest.mark.parametrize(
    ("simulate", "objective", "message"),
    [
        (plate, lambda X, Y: Y[:, 7], r"objective\(X, Y\) raised IndexError.*Y \(2, 4\)"),
        (plate, lambda X, Y: Y.sum(), "use axis=1"),
        (plate, lambda X, Y: Y[0], "use axis=1"),
        (lambda x: {"mass": 1}, ratio, "vector of real numbers"),
        (lambda x: x * 1j, ratio, "vector of real numbers"),
        (lambda x: np.ones(2 + (x[0] > 2.5)), ratio, "outputs before, but . at"),
    ],
)
def test_a_mistake_is_named(simulate, objective, message):
    with pytest.raises(ValueError, match=message):
        minimize(Composite(simulate, objective, **BOX), IGEA(), ("n_eval", 20), seed=1)


def test_no_run_is_lost_to_a_faulty_formula():
    def faulty(X, Y):
        return ratio(X, Y) if len(simulate.points) < 5 else 1 / 0

    problem = Composite(simulate := Counted(plate), faulty, **BOX)
    with pytest.raises(ValueError, match="ZeroDivisionError") as caught:
        minimize(problem, IGEA(noisy=False), ("n_eval", 12), seed=1)
    problem.objective = ratio
    running_algorithm(caught.value).run()
    assert len(set(simulate.points)) == len(simulate.points) == 12


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "give the bounds"),
        ({"xl": 0, "xu": 1}, "give n_var"),
        ({"xl": [0, 0], "xu": [1, 1, 1]}, "the same number"),
        (BOX | {"constraint": stresses}, "did you mean constraints"),
        (BOX | {"constraints": [1]}, "must be a function"),
    ],
)
def test_bad_arguments_are_refused(keywords, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Minimax(plate, **keywords)
