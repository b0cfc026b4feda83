"""Under noise, IGEA returns the best estimate, and spends its repeats where they decide."""

from collections import Counter

import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Choice, Integer, Real
from scipy.stats import sem

from pymoo_oa import IGEA
from tests.samples import solve

SIX = {"a": (2, 3), "b": (2.5, 3), "c": (1, 0.1), "d": (3, 3), "e": (3.5, 3), "f": (4, 3)}


class Scattered(ElementwiseProblem):
    """`f` and `g` give the mean and the standard deviation of an output at a point."""

    def __init__(self, variables, f, g=None, seed=0):
        super().__init__(vars=variables, n_ieq_constr=int(g is not None))
        self.functions = {"F": f, "G": g} if g else {"F": f}
        self.rng, self.runs = np.random.default_rng(1000 + seed), []

    def _evaluate(self, x, out, *args, **kwargs):
        out.update({name: self.rng.normal(*f(x)) for name, f in self.functions.items()})
        self.runs.append((dict(x), [out[name] for name in self.functions]))


def options(table, seed=0):
    return Scattered({"kind": Choice(options=list(table))}, lambda x: table[x["kind"]], seed=seed)


def test_the_steady_design_beats_five_that_are_only_lucky():
    results = [solve(options(SIX, seed), IGEA(noisy=True), 80, seed) for seed in range(20)]
    assert sum(result.X["kind"] == "c" for result in results) >= 19
    counts = [Counter(x["kind"] for x, _ in result.problem.runs) for result in results]
    assert all(len(each) == 6 and min(each.values()) >= 2 for each in counts)
    total = sum(counts, Counter())
    assert total["a"] > 1.5 * total["f"]  # the near rival needs more runs than the far one


@pytest.mark.parametrize("settings", [{}, {"noisy": True}, {"noisy": True, "batch_size": 4}])
def test_a_wide_scatter_does_not_count_against_the_best_mean(settings):
    table = {"a": (2, 0.1), "b": (2.2, 0.1), "c": (0, 3), "d": (2.4, 0.1)}
    assert solve(options(table), IGEA(**settings), 80).X["kind"] == "c"


@pytest.mark.parametrize("seed", range(2))
def test_the_result_holds_the_means_and_errors_of_the_goal_and_the_limit(seed):
    sizes = {"n": Integer(bounds=(0, 5))}
    problem = Scattered(sizes, lambda x: (x["n"], 0.01), lambda x: (2.5 - x["n"], 0.7), seed)
    result = solve(problem, IGEA(), 80, seed)
    runs = np.array([outputs for x, outputs in problem.runs if x == result.X])
    assert result.X["n"] == 3 and result.n_runs == len(runs)
    assert [*result.F, *result.G] == pytest.approx(runs.mean(axis=0))
    assert result.error == pytest.approx(sem(runs))


@pytest.mark.parametrize("seed", range(2))
def test_options_beside_a_real_are_judged_by_their_means(seed):
    variables = {"kind": Choice(options=list(SIX)), "x": Real(bounds=(0, 1))}
    problem = Scattered(variables, lambda x: np.add(SIX[x["kind"]], (x["x"] ** 2, 0)), seed=seed)
    assert solve(problem, IGEA(), 200, seed).X["kind"] == "c"


def test_without_noise_the_result_is_one_run():
    result = solve(options({"a": (2, 0), "b": (1, 0)}), IGEA(), 20)
    assert (result.f, result.n_runs, result.error) == (1, 1, None)


@pytest.mark.parametrize("more", [{}, {"x": Real(bounds=(0, 1))}])
def test_a_noisy_problem_whose_runs_all_fail_ends_with_the_usual_warning(more):
    problem = Scattered({"kind": Choice(options=list(SIX))} | more, lambda x: (np.nan, 1))
    with pytest.warns(RuntimeWarning, match="no usable value in 60"):
        assert solve(problem, IGEA(noisy=True), 60).X is None
