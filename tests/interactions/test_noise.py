"""`analyze_interactions` under noise."""

import numpy as np
import pytest
from scipy.stats import t as student

from pymoo_oa import analyze_interactions
from pymoo_oa.interactions.probes.contrasts import ErrorModel
from pymoo_oa.interactions.probes.significance import welch
from tests.interactions.functions import NOISES, Logged, additive_problem, edges, one_link, waves

pytestmark = pytest.mark.filterwarnings("error")


def noisy(f, deviation):
    rng = np.random.default_rng(0)
    return lambda X: f(X) + deviation * rng.normal(size=len(X))


@pytest.mark.parametrize("noise", NOISES)
def test_noise_is_noticed_and_makes_no_link(noise):
    for seed in range(3):
        analysis = analyze_interactions(additive_problem(seed, noise, 8), seed=seed, max_evals=3000)
        assert analysis.noise["F"] > 0
        assert not analysis.interacts.any()


def test_the_rate_asked_for_is_the_rate_used():
    def false_alarms(fdr):
        problem = Logged(noisy(waves, 1), 10)
        runs = [analyze_interactions(problem, seed=k, fdr=fdr, max_evals=2500) for k in range(10)]
        return sum(analysis.interacts.any() for analysis in runs)

    assert false_alarms(0.001) == 0 < false_alarms(0.99)


def test_a_chain_weaker_than_the_noise_is_found():
    problem = Logged(noisy(lambda X: (X[:, 1:] * X[:, :-1]).sum(axis=1), 0.8), 12)
    analysis = analyze_interactions(problem, seed=1, max_evals=40_000)
    assert edges(analysis) == [(k, k + 1) for k in range(11)]
    assert analysis.noise["F"] == pytest.approx(0.8, rel=0.3)
    assert "false discovery rate of 1%" in str(analysis)


def test_a_product_of_three_does_not_pose_as_another_pair():
    # The 16-trial array for five factors confounds x0 x1 x2 with x3 x4.
    problem = Logged(noisy(lambda X: 5 * X[:, :3].prod(axis=1), 0.1), 5, xl=-1)
    assert analyze_interactions(problem, seed=1).groups == [[0, 1, 2], [3], [4]]


def test_a_large_noisy_problem():
    problem = Logged(noisy(lambda X: (X[:, ::2] * X[:, 1::2]).sum(axis=1), 0.01), 120)
    analysis = analyze_interactions(problem, seed=1, max_evals=10_000)
    assert edges(analysis) == [(k, k + 1) for k in range(0, 120, 2)]


def test_noise_in_one_corner_of_the_box_is_noticed_late():
    rng = np.random.default_rng(0)
    problem = Logged(lambda X: one_link(X) + (X[:, 0] > 0.95) * rng.normal(0, 0.05, len(X)), 6)
    assert edges(analyze_interactions(problem, seed=1)) == [(1, 4)]


@pytest.mark.parametrize(("in_f", "in_g"), [(0.05, 0), (0, 0.05), (0.05, 0.05)])
def test_each_output_is_judged_by_its_own_noise(in_f, in_g):
    problem = Logged(noisy(one_link, in_f), 6, g=noisy(lambda X: X[:, 0] + X[:, 2], in_g))
    analysis = analyze_interactions(problem, seed=1, max_evals=5000)
    assert edges(analysis) == [(0, 2), (1, 4)]
    assert (analysis.noise > 0).tolist() == [in_f > 0, in_g > 0]


def test_main_effects_come_with_an_honest_error():
    slopes = np.arange(20.0)
    analysis = analyze_interactions(
        Logged(noisy(lambda X: X @ slopes, 2), 20), seed=1, max_evals=4000
    )
    effects = analysis.main_effects
    assert effects["error"].max() < 2 * np.sqrt(2) / 5  # five times better than a pair of trials
    assert 0.6 < ((effects["effect"] - slopes) / effects["error"]).std() < 1.5


def test_the_t_test_against_a_worked_example():
    # Four corners with variance 3.5 in 6 repeats, and a contrast of 4.
    repeats = np.arange(6.0)[:, None, None] + np.array([0, 1, 2, 7])[:, None]
    errors = ErrorModel(2)
    errors.observe(np.vstack(repeats))
    t, p = welch(repeats, errors)
    assert t == pytest.approx(4 / np.sqrt(4 * 3.5 / 6))
    assert p == pytest.approx(2 * student.sf(t, 20))
