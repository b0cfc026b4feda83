"""Problems with `vars=` or `vtype=bool`, in every algorithm but BEA."""

import pickle
from collections import Counter
from functools import partial
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.core.mixed import MixedVariableGA, MixedVariableSampling
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.repair import Repair
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.sampling.lhs import LHS
from pymoo.optimize import minimize
from pymoo.parallelization.starmap import StarmapParallelization
from scipy.stats import chisquare

from pymoo_oa import BEA, ICEA, EvaluationBudget, InteractionCrossover, MultiScaleMutation
from pymoo_oa.algorithms import ALGORITHMS
from tests.samples import Logged, Memberships, small, solve

PRICES = {"steel": 1.0, "oak": 0.0, "glass": 2.0, None: 3.0}
BEST = {"t": 1.5, "ribs": 3, "coated": True, "material": "oak"}


@pytest.fixture(params=[name for name in ALGORITHMS if name != "BEA"])
def make(request):
    return partial(small, ALGORITHMS[request.param])


def cost(x):
    return (x["t"] - 1.5) ** 2 + (x["ribs"] - 3) ** 2 + (not x["coated"]) + PRICES[x["material"]]


class Panel(Memberships, ElementwiseProblem):
    def __init__(self, changes=(), **kwargs):
        variables = {"t": Real(bounds=(0, 4)), "ribs": Integer(bounds=(0, 9)), "coated": Binary()}
        variables["material"] = Choice(options=list(PRICES))
        super().__init__(vars=variables | dict(changes), **kwargs)
        self.log = []

    def _evaluate(self, x, out, *args, **kwargs):
        self.log.append(dict(x))
        out["F"] = cost(x)


def test_it_is_solved_and_points_look_as_in_pymoo(make):
    result, theirs = solve(Panel(), make(), 500), solve(Panel(), MixedVariableGA(), 50).X
    assert result.X | {"t": 1.5} == BEST and result.f == cost(result.X) < 0.01
    for x in (result.X, *result.problem.log, *result.pop.get("X")):
        assert list(x) == list(BEST) and x["material"] in PRICES and 0 <= x["ribs"] <= 9
        assert all(type(x[name]) is type(theirs[name]) for name in ("t", "ribs", "coated"))


def test_ask_and_tell_through_checkpoints_is_the_same_run(make):
    algorithm, asked = make().setup(Panel(), termination=EvaluationBudget(80), seed=1), []
    while algorithm.has_next():
        X = algorithm.ask().get("X")
        asked += list(X)
        algorithm = pickle.loads(pickle.dumps(algorithm))
        algorithm.tell(Population.new(X=X[::-1], F=np.array([[cost(x)] for x in X[::-1]])))
    assert asked == solve(Panel(), make(), 80).problem.log


def test_a_runner_and_pymoos_views_change_nothing(make):
    if make.args[0] is ALGORITHMS["IGEA"]:  # it would fit its batches to the runner
        make = partial(make, batch_size=2)
    with ThreadPool(2) as pool:
        problem = Panel(elementwise_runner=StarmapParallelization(pool.starmap))
        watched = solve(problem, make(), 80, verbose=True, save_history=True)
    assert watched.X == watched.history[-1].opt[0].X == solve(Panel(), make(), 80).X


def test_it_stops_without_a_termination():
    assert minimize(Panel(), ICEA(20), seed=1).f < 1e-3


@pytest.mark.parametrize(
    "start",
    [BEST, [BEST], np.array([BEST]), Population.new(X=[BEST])],
    ids=lambda s: type(s).__name__,
)
def test_a_start(make, start):
    assert solve(Panel(), make(sampling=start), 20).problem.log[0] == BEST


def test_a_start_with_its_value_is_not_run_again(make):
    start = Evaluator().eval(Panel(), Population.new(X=[BEST]))
    result = solve(Panel(), make(sampling=start), 10)
    assert result.X == BEST and BEST not in result.problem.log[:7]


@pytest.mark.parametrize("sampling", [MixedVariableSampling(), LHS()])
def test_pymoos_samplings(make, sampling):
    assert len(solve(Panel(), make(sampling=sampling), 20).problem.log) == 20


class NoThinGlass(Repair):
    def _do(self, problem, X, **kwargs):
        for x in X:
            x["t"] = max(x["t"], 3.0) if x["material"] == "glass" else x["t"]
        return X


def test_a_repair_works_on_dicts(make):
    log = solve(Panel(), make(repair=NoThinGlass()), 100).problem.log
    assert min(x["t"] for x in log if x["material"] == "glass") >= 3


def test_stock_operators_and_elimination_of_duplicates():
    algorithm = ICEA(20, crossover=SBX(), mutation=PM(), eliminate_duplicates=True)
    assert solve(Panel(), algorithm, 600).X | {"t": 1.5} == BEST


def test_booleans(make):
    wanted = np.arange(8) % 3 == 0
    result = solve(Logged(lambda X: (wanted == ~X).sum(axis=1), n_var=8, vtype=bool), make(), 400)
    assert result.X.dtype == result.problem.log.dtype == bool and (wanted == result.X).all()


def test_options_may_be_any_objects(make):
    options = [(1, 2), np.array([3, 4]), {"a": 1}, True, 1, "1"]
    problem = Panel({"odd": Choice(options=options)})
    seen = solve(problem, make(), 400, evaluator=Evaluator(callback=len)).problem.log
    seen = {id(x["odd"]) for x in seen}
    assert len(seen) > 3 and seen <= set(map(id, options))


def test_no_option_is_favoured_by_its_place():
    """Where a choice has no effect, each option of a parent is as likely in a trial."""
    counts = Counter()
    for seed in range(150):
        algorithm = ICEA(4, crossover=InteractionCrossover(1), mutation=MultiScaleMutation(1, 0.5))
        problem = Panel({"idle": Choice(options=list("abcde"))})
        counts[solve(problem, algorithm, 26, seed).problem.log[-1 - seed % 22]["idle"]] += 1
    assert len(counts) == 5 and chisquare(list(counts.values())).pvalue > 0.01


@pytest.mark.parametrize(
    ("variable", "message"),
    [
        (Choice(options=[]), "'bad' needs options"),
        (Choice(), "'bad' needs options"),
        (Integer(bounds=(0.2, 0.8)), "no whole number.*'bad'"),
        (Real(bounds=(2, 1)), "reversed.*'bad'"),
        (Real(bounds=(0, np.inf)), "not finite.*'bad'"),
        (Real(), "'bad' needs .* bounds"),
    ],
)
def test_a_bad_variable_is_named(make, variable, message):
    with pytest.raises(ValueError, match=message):
        solve(Panel({"bad": variable}), make())


@pytest.mark.parametrize(
    ("start", "message"),
    [
        (BEST | {"material": "tin"}, "'tin' for the variable 'material'"),
        (BEST | {"t": "thick"}, "variable 't', which is not a number"),
        (BEST | {"colour": 1}, "'colour'"),
        ({"t": 1}, "without the variable 'ribs'"),
    ],
)
def test_a_bad_start_is_named(make, start, message):
    with pytest.raises(ValueError, match=message):
        solve(Panel(), make(sampling=start))


def test_a_start_outside_the_bounds_is_named(make):
    with pytest.warns(UserWarning, match="at variable 'ribs';"):
        solve(Panel(), make(sampling=BEST | {"ribs": 12}), 10)


def test_bea_says_why_it_refuses():
    with pytest.raises(TypeError, match="gradients"):
        solve(Panel(), BEA())
