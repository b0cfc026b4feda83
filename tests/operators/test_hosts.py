"""Our crossovers inside pymoo's own algorithms."""

import numpy as np
import pytest
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.evaluator import Evaluator
from pymoo.core.mixed import MixedVariableGA, MixedVariableMating
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Real
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.optimize import minimize
from pymoo.problems.static import StaticProblem

from pymoo_oa import InteractionCrossover, MainEffectCrossover, OrthogonalCrossover
from tests.samples import Logged, WithoutObjective, sphere

DIRECTIONS = np.column_stack([np.linspace(0, 1, 10), np.linspace(1, 0, 10)])


@pytest.fixture(params=[OrthogonalCrossover, MainEffectCrossover, InteractionCrossover])
def crossover(request):
    return request.param


def two_objectives(**options):
    return Logged(lambda X: np.column_stack([sphere(X), sphere(X + 0.5)]), n_obj=2, **options)


def mate(crossover, problem, X, seed=1):
    host = GA().setup(problem)
    pairs = np.arange(len(X)).reshape(-1, 2)
    rng = np.random.default_rng(seed)
    children = crossover(problem, Population.new(X=X), pairs, algorithm=host, random_state=rng)
    return children.get("X"), host.evaluator.n_eval


@pytest.mark.parametrize("prob", [0, 0.5, 1])
def test_trials_are_run_only_for_the_pairs_that_cross(crossover, prob):
    problem, X = Logged(), np.random.default_rng(0).uniform(-1, 1, (20, 4))
    children, n_eval = mate(crossover(prob=prob), problem, X)
    crossed = ((children[:10] != X[::2]) | (children[10:] != X[1::2])).any(axis=1).sum()
    assert n_eval == len(problem.log) == 9 * crossed
    assert crossed in {0: [0], 0.5: range(1, 10), 1: [10]}[prob]


def test_integer_parents_keep_their_middle_level(crossover):
    problem = Logged(xl=0, xu=1)
    mate(crossover(prob=1), problem, np.array([[0] * 4, [1] * 4]))
    assert set(problem.log.ravel()) == {0, 0.5, 1}


def test_the_first_child_is_the_best_combination_of_an_additive_function():
    children, _ = mate(
        MainEffectCrossover(prob=1), Logged(), np.array([[-1, 0.2, 1, 0.4], [0.4, 1, -0.4, 0.2]])
    )
    assert children[0] == pytest.approx([0.4, 0.2, 0.3, 0.3])


@pytest.mark.parametrize(
    "fault",
    [{"g": lambda X: X[:, 0] + 0.5}, {"f": lambda X: np.where(X[:, 0] > -0.5, np.nan, sphere(X))}],
)
def test_children_avoid_infeasible_and_failed_trials(crossover, fault):
    children, _ = mate(crossover(prob=1), Logged(**fault), np.array([[-1.0] * 4, [1.0] * 4]))
    assert children[0, 0] == -1 and np.isfinite(children).all()


def test_ga_counts_every_trial(crossover):
    problem, seen = Logged(), []
    evaluator = Evaluator(callback=lambda pop: seen.extend(pop.get("X")))
    result = minimize(
        problem, GA(10, crossover=crossover(prob=0.5)), ("n_gen", 20), seed=1, evaluator=evaluator
    )
    assert evaluator.n_eval == len(problem.log) > 600
    assert np.array_equal(seen, problem.log)
    assert result.f == sphere(result.X) < 0.02


@pytest.mark.parametrize("host", [NSGA2, SMSEMOA, lambda **o: NSGA3(DIRECTIONS, **o)])
def test_multi_objective_hosts(crossover, host):
    problem = two_objectives(g=lambda X: X[:, 0] - 0.9)
    result = minimize(problem, host(pop_size=10, crossover=crossover(0.5)), ("n_gen", 12), seed=1)
    assert result.algorithm.evaluator.n_eval == len(problem.log) > 300
    assert np.median(np.sqrt(result.F).sum(axis=1)) < 1.25  # 1 on the front


@pytest.mark.parametrize("where", ["algorithm", "crossover"])
def test_trials_are_repaired(crossover, where):
    problem, repair = Logged(xl=0, xu=9), {where: {"repair": RoundingRepair()}}
    operator = crossover(prob=1, **repair.get("crossover", {}))
    minimize(
        problem, GA(10, crossover=operator, **repair.get("algorithm", {})), ("n_gen", 2), seed=1
    )
    trials = problem.batches[1]
    assert len(trials) == 45 and (trials == np.rint(trials)).all()


def test_moead_is_refused(crossover):
    with pytest.raises(ValueError, match="MOEAD"):
        minimize(two_objectives(), MOEAD(DIRECTIONS, 5, crossover=crossover(prob=0)), ("n_gen", 2))


def test_adaptive_epsilon_is_refused(crossover):
    algorithm = AdaptiveEpsilonConstraintHandling(GA(10, crossover=crossover(prob=1)))
    with pytest.raises(ValueError, match="does not count"):
        minimize(Logged(g=sphere), algorithm, ("n_gen", 3), seed=1)


def test_mixed_variables_are_refused(crossover):
    class Mixed(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"] = x["a"] + x["b"]

    problem = Mixed(vars={name: Real(bounds=(0, 1)) for name in "ab"})
    mating = MixedVariableMating(crossover={Real: crossover()}, eliminate_duplicates=None)
    with pytest.raises(TypeError, match="mixed variables"):
        minimize(problem, MixedVariableGA(10, mating=mating), ("n_gen", 2))


class EmptyObjective(WithoutObjective):
    def _evaluate(self, X, out, *args, **kwargs):
        pass


@pytest.mark.parametrize("problem", [WithoutObjective(), EmptyObjective()])
def test_ask_and_tell_without_an_objective_is_refused(crossover, problem):
    host = GA(10, crossover=crossover(prob=1)).setup(problem, seed=1)
    pop = host.ask()
    host.evaluator.eval(StaticProblem(problem, F=sphere(pop.get("X"))[:, None]), pop)
    host.tell(infills=pop)
    with pytest.raises(ValueError, match="no objective of its own"):
        host.ask()


def test_an_objective_that_starts_to_fail_is_not_taken_for_a_missing_one(crossover):
    problem = Logged(lambda X: sphere(X) + (np.inf if problem.batches else 0))
    result = minimize(problem, GA(10, crossover=crossover(prob=1)), ("n_gen", 2), seed=1)
    assert result.algorithm.evaluator.n_eval == len(problem.log)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"prob": 1.5}, ValueError, "prob"),
        ({"prob": np.nan}, ValueError, "prob"),
        ({"prob": "0.1"}, TypeError, "prob"),
        ({"prop": 0.1}, TypeError, "'prop'; did you mean prob"),
    ],
)
def test_mistakes(crossover, options, error, message):
    with pytest.raises(error, match=message):
        crossover(**options)


def test_an_unknown_overlap():
    with pytest.raises(ValueError, match="'greedy' or 'strict'"):
        InteractionCrossover(overlap="loose")
