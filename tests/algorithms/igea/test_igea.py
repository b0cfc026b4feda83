"""IGEA as a whole. The shared suite tests what it has in common with the others."""

import pickle

import numpy as np
import pytest
from pymoo.optimize import minimize
from pymoo.problems import get_problem as pymoo_problem
from scipy.optimize import rosen
from scipy.stats import ortho_group

from pymoo_oa import ICEA, IGEA, EvaluationBudget
from pymoo_oa.algorithms.igea.front.pursuit import BriefEvolution, Pursuit
from pymoo_oa.algorithms.igea.models.links import LinkSurvey
from pymoo_oa.algorithms.igea.models.ranked import RankedEvolution
from pymoo_oa.algorithms.igea.searchers.base import Searcher
from pymoo_oa.experiments import ablation
from pymoo_oa.experiments.benchmarks.hard_ground import Discs
from pymoo_oa.problems import F5, CarDoor, get_problem
from tests.samples import Logged, solve, sphere
from tests.stored.noisy import NoisyBowl


def reaches(problem, error, budget):
    target = problem.pareto_front().min() + error
    return minimize(problem, IGEA(), EvaluationBudget(budget, target), seed=1).f <= target


@pytest.mark.parametrize("name", ["f1", "f2-shifted", "f3-rotated", "f8", "f6-shifted-rotated"])
def test_benchmarks_are_solved(name):
    assert reaches(get_problem(name, n_var=8), 1e-8, 30_000)


def test_the_car_door_is_one_group_and_is_solved():
    result = minimize(CarDoor(), IGEA(), EvaluationBudget(80_000, target=-0.7725), seed=1)
    assert -0.7725009982 < result.f <= -0.7725 and len(result.groups) == 1


@pytest.mark.parametrize("name", ["g1", "g4", "g5", "g7", "g10", "g11"])
def test_constrained_problems_are_solved(name):
    problem = pymoo_problem(name)
    assert reaches(problem, 1e-4 * abs(problem.pareto_front().min()), 10_000)


@pytest.mark.parametrize("seed", [8, 12, 18])
def test_restarts_are_tried_before_a_population_takes_the_budget(seed):
    budget = EvaluationBudget(10_000, target=-14.99)  # a first descent ends in a corner at -13
    result = minimize(pymoo_problem("g1"), IGEA(), budget, seed=seed)
    assert result.algorithm.evaluator.n_eval < 3000


def test_a_tiny_lower_bound_does_not_send_the_budget_to_a_search_by_logarithms():
    budget = EvaluationBudget(50_000, target=-0.77)  # g2 lies in 1e-16 to 10, with -0.8036 at best
    values = [minimize(pymoo_problem("g2"), IGEA(), budget, seed=seed).f for seed in (3, 4, 5)]
    assert np.median(values) <= -0.77


def blocks(X):
    first = X[:, [0, 3, 5]] @ ortho_group.rvs(3, random_state=1)
    return np.abs(first - 0.2).max(axis=1) + rosen(X[:, [1, 6]].T + 0.5) + np.cos(9 * X[:, 2])


def test_the_result_carries_the_groups_and_verbose_shows_the_work(capsys):
    xu = np.array([1, 1, 1, 1, -1, 1, 1])  # variable 4 is fixed
    result = solve(Logged(blocks, n_var=7, xu=xu), IGEA(), 4000, verbose=True)
    assert result.groups == [[0, 3, 5], [1, 6], [2], [4]] and result.noise == 0
    assert result.f == pytest.approx(-1, abs=1e-4)
    shown = capsys.readouterr().out
    assert all(text in shown for text in ("groups", "survey 6 var", "descend 2 var", "scan 1 var"))


def test_a_constraint_joins_groups():
    result = solve(Logged(g=lambda X: 1 - X[:, 0] - X[:, 2]), IGEA(), 1000)
    assert result.groups == [[0, 2], [1], [3]] and result.f == pytest.approx(0.08, abs=1e-8)


def test_a_link_that_the_survey_misses_is_found_later():
    def f(X):
        return sphere(X) + 10 * np.maximum(0, -X[:, 0] - X[:, 1] - 1) ** 2

    seen = []
    solve(Logged(f), IGEA(), 6000, callback=lambda algorithm: seen.append(len(algorithm.groups)))
    assert 4 in seen and seen[-1] == 3


def test_a_small_budget_goes_to_the_descent():
    assert solve(Logged(n_var=30), IGEA(models=False), 120).f < 1e-10


@pytest.mark.parametrize("scale", [2.0**-80, 2.0**80])
def test_the_objectives_units_do_not_matter(scale):
    plain, scaled = Logged(blocks, n_var=7), Logged(lambda X: scale * blocks(X), n_var=7)
    first, second = (solve(each, IGEA(models=False), 1500).f for each in (plain, scaled))
    assert second == scale * first


@pytest.mark.parametrize("kind", ["added", "multiplied"])
def test_noise_is_noticed_and_averaged_away(kind):
    def noisy():
        rng = np.random.default_rng(0)

        def f(X):
            noise = 0.3 * rng.standard_normal(len(X))
            return sphere(X) + noise if kind == "added" else sphere(X) * np.exp(noise)

        return Logged(f)

    ours, theirs = solve(noisy(), IGEA(), 4000), solve(noisy(), ICEA(), 4000)
    assert sphere(ours.X) < min(0.3 / 3, sphere(theirs.X)) and ours.noise > 0
    assert (ours.problem.log == ours.X).all(axis=1).any()
    if kind == "added":
        assert 0.1 < ours.noise < 0.6 and ours.f > theirs.f  # not the luckiest sample


def test_digits_that_depend_on_the_batch_are_not_noise():
    assert solve(Logged(lambda X: sphere(X) * (1 + 1e-9 * len(X))), IGEA(), 500).noise == 0


def test_evaluations_that_fail_at_random():
    rng = np.random.default_rng(0)
    problem = Logged(lambda X: np.where(rng.random(len(X)) < 0.2, np.nan, sphere(X)))
    result = solve(problem, IGEA(), 1500)
    assert result.f < 1e-8 and result.noise == 0


def kinds_of(base):
    return {kind for child in base.__subclasses__() for kind in (child, *kinds_of(child))}


def test_a_run_pickled_inside_any_searcher_goes_on_as_the_unbroken_one():
    seen = set()
    runs = [(F5(n_var=3), 30_000), (pymoo_problem("g8"), 300), (NoisyBowl(), 600)]
    for problem, budget in [
        *runs,
        (Logged(xl=-1e5, xu=1e5), 50),
        (get_problem("bracket"), 3000),
        (Discs(32), 60),
        (pymoo_problem("zdt3", n_var=2), 100),
    ]:
        noisy = (problem.n_obj > 1) or None
        algorithm = IGEA(noisy=noisy).setup(problem, termination=EvaluationBudget(budget), seed=1)
        copies = []
        while algorithm.has_next():
            algorithm.next()
            for copy, _ in copies:
                copy.next()
                assert copy.off.get("X").tolist() == algorithm.off.get("X").tolist()
            copies = [(copy, left - 1) for copy, left in copies if left]
            if (kind := type(algorithm._scheduler.searcher)) not in seen:
                seen.add(kind)
                copies.append((pickle.loads(pickle.dumps(algorithm)), 60))
    elsewhere = {LinkSurvey, RankedEvolution, Pursuit, BriefEvolution}  # test_models, test_fronts
    assert kinds_of(Searcher) - elsewhere <= seen


def test_the_ablation_script_prints_a_row_for_each_run(capsys):
    ablation.main(["--problems", "f3..4:n_var=2", "--evals", "300", "--without", "scan"])
    header, *rows = (line.split(",") for line in capsys.readouterr().out.splitlines())
    assert [row[0] for row in rows] == ["f3:n_var=2", "f4:n_var=2"]
    assert rows[0][header.index("final")] == "1.0"


@pytest.mark.parametrize(
    ("name", "cause"), [("lennard-jones:n_atoms=200", "no known optimum"), ("f10", "unknown")]
)
def test_the_ablation_script_refuses_a_bad_problem_before_any_run(capsys, name, cause):
    with pytest.raises(SystemExit):
        ablation.main(["--problems", "f3:n_var=2", name, "--evals", "300"])
    printed = capsys.readouterr()
    assert cause in printed.err and not printed.out


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["pass or fail", "half are lost"])
def test_noise_is_noticed_in_ties_and_among_failures(kind, seed):
    rng = np.random.default_rng(seed)

    def f(X):
        if kind == "pass or fail":
            return (rng.random(len(X)) < 0.3 + sphere(X) / 10).astype(float)
        return np.where(rng.random(len(X)) < 0.5, np.nan, sphere(X) + rng.normal(size=len(X)))

    algorithm = IGEA().setup(Logged(f), termination=EvaluationBudget(3000), seed=seed)
    while algorithm.evaluator.n_eval < 100:
        algorithm.next()
    assert algorithm.noise > 0
