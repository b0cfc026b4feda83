"""Steps, scales, the memory, and noisy constraints."""

import numpy as np
import pytest
from pymoo.core.repair import Repair
from pymoo.optimize import minimize
from pymoo.termination.default import DefaultSingleObjectiveTermination
from scipy.optimize import rosen

from pymoo_oa import IGEA, EvaluationBudget
from pymoo_oa.core import memory
from pymoo_oa.problems import get_problem
from tests.algorithms.igea.landscapes import TwoValleys
from tests.samples import Logged, solve, sphere

pytestmark = pytest.mark.filterwarnings("error")


def n_repeats(problem):
    return len(problem.log) - len(np.unique(problem.log, axis=0))


class Rounding(Repair):
    def __init__(self, rounded, columns=slice(-3, None)):
        super().__init__()
        self.rounded, self.columns = rounded, columns

    def _do(self, problem, X, **kwargs):
        X[:, self.columns] = self.rounded(X[:, self.columns])
        return X


def to_stock(X):
    sizes = np.array([-4, -1, 0.4, 1, 1.7, 2, 4.5])
    return sizes[np.abs(X[..., None] - sizes).argmin(axis=-1)]


@pytest.mark.parametrize("rounded", [np.round, np.floor, to_stock])
def test_a_repair_that_rounds_is_noticed(rounded):
    problem = Logged(
        lambda X: ((X - 1.2) ** 2).sum(axis=1) + 0.3 * X[:, 0] * X[:, 5], n_var=8, xl=-5, xu=5
    )
    assert solve(problem, IGEA(repair=Rounding(rounded)), 300).f == pytest.approx(0.4575, abs=1e-7)
    assert n_repeats(problem) <= 6


def test_a_repair_that_rounds_to_two_decimals():
    problem = Logged(lambda X: rosen(X.T + 0.004), xl=-5, xu=5, n_var=3)
    result = solve(problem, IGEA(repair=Rounding(lambda X: X.round(2), [0])), 1500)
    assert result.f < 1e-4 and n_repeats(problem) <= 30


@pytest.mark.parametrize("how", ["vtype", "repair"])
@pytest.mark.parametrize("termination", [None, EvaluationBudget(10_000)])
def test_a_finite_space_is_used_up_once(how, termination):
    problem = Logged(lambda X: ((X - 1) ** 2).sum(axis=1), n_var=3, xl=0, xu=3)
    problem.vtype = int if how == "vtype" else float
    algorithm = IGEA(repair=Rounding(np.round) if how == "repair" else None)
    result = minimize(problem, algorithm, termination, seed=1)
    assert len(problem.log) - n_repeats(problem) == 64 and n_repeats(problem) <= 3
    assert result.f == 0 and result.success and "all 64 points" in result.message


class Sorted(Repair):
    def _do(self, problem, X, **kwargs):
        return np.sort(X, axis=1)


@pytest.mark.parametrize(("repair", "size"), [(None, 64), (Sorted(), 20)])
def test_ask_never_comes_back_empty(repair, size):
    problem = Logged(n_var=3, xl=0, xu=3, vtype=int)
    algorithm = IGEA(repair=repair, noisy=False).setup(problem, seed=1)
    while algorithm.has_next():
        pop = algorithm.ask()
        assert len(pop)
        algorithm.tell(algorithm.evaluator.eval(problem, pop))
    assert len(problem.log) == size and not n_repeats(problem)


@pytest.mark.parametrize(("noisy", "most"), [(None, 60), (False, 0)])
@pytest.mark.parametrize("vtype", [int, float])
def test_repeats_are_few_and_only_for_noise(noisy, most, vtype):
    problem = Logged(lambda X: np.floor(rosen(X.T)), xl=-9, xu=9, vtype=vtype)
    solve(problem, IGEA(noisy=noisy), 3000)
    assert len(problem.log) == 3000 and n_repeats(problem) <= most


@pytest.mark.parametrize("noisy", [None, True])
def test_a_noisy_finite_space_is_not_used_up(noisy):
    rng = np.random.default_rng(1)
    problem = Logged(lambda X: sphere(X) + rng.normal(0, 0.2, len(X)), n_var=2, vtype=int)
    result = solve(problem, IGEA(noisy=noisy), 600)
    assert len(problem.log) == 600 and result.X.tolist() == [0, 0] and 0.05 < result.noise < 0.5


def test_a_full_memory_forgets_and_the_run_goes_on(monkeypatch):
    monkeypatch.setattr(memory, "MOST_BYTES", 40_000)
    result = solve(Logged(lambda X: sphere(X / 10), xl=-9, xu=9, vtype=int), IGEA(), 2000)
    assert result.X.tolist() == [3] * 4
    assert len(result.algorithm._scheduler.incumbent.memory.points) < 250


@pytest.mark.full_models
@pytest.mark.parametrize("models", [False, True])
@pytest.mark.parametrize("options", ["abcde", "cdeab", "daebc"])
def test_an_option_gets_its_own_reals(options, models):
    budget = EvaluationBudget(400, target=1e-6)
    assert minimize(TwoValleys(list(options)), IGEA(models=models), budget, seed=1).f <= 1e-6


def logs(X):
    return (np.log10(np.abs(X) / [1e-7, 0.02, 300]) ** 2).sum(axis=1)


def linked_logs(X):
    return rosen(np.log10(X / [1e-5, 10]).T / 2 + 1)


@pytest.mark.parametrize(
    ("f", "box", "x0", "budget"),
    [
        (lambda X: rosen(X.T), (3, -1e7, 1e7), [0, 0, 0], 3000),
        (lambda X: rosen(X.T), (3, -1e12, 1e9), None, 3000),
        (lambda X: rosen(X.T), (2, 0, 1e15), [3, 0], 500),
        (lambda X: (X[:, 0] - 2.5) ** 2, (1, -1e18, 1e18), [1], 500),
        (lambda X: rosen(X.T * 1e9), (2, -1, 1), [2e-9, 0], 1000),
        (lambda X: rosen(X.T / [[1], [1e6]]), (2, -1e12, 1e12), [0, 0], 3000),
        (logs, (3, 1e-10, 1e6), None, 1000),
        (logs, (3, -1e6, -1e-10), None, 1000),
        (linked_logs, (2, 1e-12, 1e4), None, 1000),
    ],
)
def test_any_scale(f, box, x0, budget):
    problem = Logged(f, n_var=box[0], xl=box[1], xu=box[2])
    assert minimize(problem, IGEA(x0=x0), EvaluationBudget(budget, 1e-9), seed=1).f <= 1e-9


def test_whole_numbers_in_generous_bounds():
    problem = Logged(lambda X: rosen(X.T / 7), n_var=2, xl=-1e12, xu=1e12, vtype=int)
    assert solve(problem, IGEA(x0=[0, 0]), 1000).X.tolist() == [7, 7]


def test_bounds_that_hide_the_answer_are_named():
    problem = Logged(lambda X: 1.0 * (np.abs(X - 5e5).max(axis=1) > 1), n_var=2, xl=-1e18, xu=1e18)
    with pytest.warns(UserWarning, match=r"bounds of variable 0, 1 .*-1e\+18 to 1e\+18"):
        solve(problem, IGEA(), 300)


def test_pymoos_default_termination_does_not_stop_it_early():
    termination = DefaultSingleObjectiveTermination(n_max_evals=20_000)
    assert minimize(get_problem("f5-shifted", n_var=10), IGEA(), termination, seed=1).f < 2.0033


@pytest.mark.parametrize("seed", range(4))
def test_a_noisy_constraint_is_met_on_average(seed):
    rng = np.random.default_rng(seed)
    problem = Logged(
        lambda X: X.sum(axis=1),
        g=lambda X: 1 - X.sum(axis=1) + rng.normal(0, 0.05, len(X)),
        n_var=2,
        xl=0,
        xu=1,
    )
    result = solve(problem, IGEA(), 2000, seed)
    assert 0.98 <= result.X.sum() < 1.05 and 0.02 < result.noise < 0.12


@pytest.mark.parametrize(
    ("options", "message"),
    [({"noisy": "yes"}, "noisy must be"), ({"x0": [0], "sampling": [0]}, "not both")],
)
def test_bad_settings(options, message):
    with pytest.raises(TypeError, match=message):
        IGEA(**options)
