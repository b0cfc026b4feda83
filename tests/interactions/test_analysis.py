"""`analyze_interactions` on problems without noise."""

import pickle
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.problems import get_problem

from pymoo_oa import analyze_interactions
from pymoo_oa.problems import F1, F3, F5, F8, F9, CarDoor
from tests.interactions.functions import (
    Logged,
    WholeRibs,
    additive_problem,
    edges,
    one_link,
    rotated_blocks,
    waves,
)

pytestmark = pytest.mark.filterwarnings("error")
CHAIN = [(k, k + 1) for k in range(29)]


def quickly(problem, **options):
    return analyze_interactions(problem, **{"seed": 1, "max_evals": 400, **options})


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        (F1, CHAIN),
        (F5, CHAIN),
        (F9, CHAIN),
        (F8, sorted([*CHAIN, (0, 29)])),
        (F3, list(combinations(range(30), 2))),
    ],
)
def test_the_benchmarks_graphs(kind, expected):
    analysis = analyze_interactions(kind(), seed=1)
    assert edges(analysis) == expected
    assert analysis.groups == [list(range(30))]
    assert analysis.n_eval <= 1500
    assert not analysis.undecided.any()
    assert ((analysis.strength > 0) == analysis.interacts).all(axis=None)


@pytest.mark.parametrize("seed", range(5))
def test_the_car_door_is_one_group(seed):
    analysis = analyze_interactions(CarDoor(), seed=seed)
    assert analysis.groups == [list(range(11))]
    assert analysis.groups_decided
    assert analysis.strength.index[0] == "closing_energy"


@pytest.mark.parametrize("seed", range(10))
def test_additive_functions_have_no_link(seed):
    analysis = quickly(additive_problem(seed, most_variables=15))
    assert not analysis.interacts.any()
    assert not analysis.undecided.any()


@pytest.mark.parametrize("seed", [761, 880, 966])
def test_rounding_that_is_chased_to_the_end_of_the_budget_leaves_no_doubt(seed):
    analysis = analyze_interactions(additive_problem(seed), seed=seed)
    assert analysis.n_eval > 1280
    assert len(analysis.groups) == len(analysis.names)


@pytest.mark.parametrize(("sizes", "limit"), [([2, 4, 6, 8, 10], 1500), ([50] * 20, 30_000)])
def test_shuffled_rotated_blocks(sizes, limit):
    problem, groups = rotated_blocks(sizes, seed=1)
    analysis = analyze_interactions(problem, seed=1)
    assert analysis.groups == groups
    assert analysis.groups_decided
    assert analysis.n_eval == len(problem.points) <= limit


def single(y):
    return y.astype(np.float32).astype(float)


AWKWARD = {
    "offset": lambda X: one_link(X) + 1e12,
    "hidden offset": lambda X: (one_link(X) + 1e10 - 1e10) * 0.37,
    "tiny units": lambda X: 1e-290 * one_link(X),
    "huge units": lambda X: 1e300 * one_link(X),
    "single precision, rescaled": lambda X: single(one_link(X)) * 0.37,
    "three decimals": lambda X: one_link(X).round(3),
    "five digits": lambda X: np.array([float(f"{y:.5g}") for y in one_link(X)]),
    "beside a huge term": lambda X: 1e12 * X[:, 0] ** 2 + X[:, 1] * X[:, 4],
    "beside an exponential": lambda X: np.exp(60 * X[:, 0]) + one_link(X),
    "steps": lambda X: one_link(np.floor(5 * X)),
    "rare penalty": lambda X: waves(X) + np.maximum(0, X[:, 1] + X[:, 4] - 1.7),
    "death penalty": lambda X: np.where(X[:, 0] > 0.7, 1e30, one_link(X)),
    "half fails": lambda X: np.where(X[:, 0] > 0.5, np.nan, one_link(X)),
    "most fails": lambda X: np.where((X > 0.7).any(axis=1), np.inf, one_link(X)),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_one_link_is_found_and_no_other(name):
    analysis = quickly(Logged(AWKWARD[name], 6))
    assert edges(analysis) == [(1, 4)]
    assert analysis.groups == [[0], [1, 4], [2], [3], [5]]
    assert (analysis.n_failed > 0) == name.endswith("fails")


@pytest.mark.parametrize("f", [one_link, lambda X: one_link(X).round(4)])
def test_integers_stay_whole_and_fixed_variables_stay_put(f):
    problem = Logged(
        f, 6, xl=np.array([-4, -4, 2, 0, 0, -4]), xu=np.array([4, 4, 2, 1, 1, 4]), vtype=int
    )
    analysis = quickly(problem)
    assert problem.points.dtype.kind == "i"
    assert (problem.points[:, 2] == 2).all()
    assert edges(analysis) == [(1, 4)]
    assert not analysis.undecided.any()
    assert analysis.main_effects.loc["x2", "effect"] == 0
    assert "fixed: x2" in str(analysis)


@pytest.mark.parametrize(("n_var", "xu"), [(1, 1.0), (2, 0.0)])
def test_with_no_pair_to_test_nothing_is_undecided(n_var, xu):
    analysis = quickly(Logged(waves, n_var, xu=xu))
    assert analysis.groups == [[k] for k in range(n_var)]
    assert "Undecided" not in str(analysis)


def test_constraints_link_the_variables_that_they_share():
    problem = Logged(waves, 6, g=lambda X: X[:, 0] + X[:, 5] - 1, h=lambda X: X[:, 1] * X[:, 2])
    analysis = quickly(problem)
    assert analysis.groups == [[0, 5], [1, 2], [3], [4]]
    assert dict(analysis.links[["first", "output"]].to_numpy()) == {"x0": "G[0]", "x1": "H[0]"}
    assert analysis.main_effects_on("G[0]")["effect"].tolist() == pytest.approx([1, 0, 0, 0, 0, 1])


def test_an_elementwise_problem_with_two_objectives():
    class Two(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = [x.sum(), x[0] * x[2]]

    analysis = quickly(Two(n_var=3, n_obj=2, xl=0, xu=1))
    assert analysis.groups == [[0, 2], [1]]
    assert analysis.links["output"].tolist() == ["F[1]"]


def test_mixed_variables_arrive_by_name_and_type():
    class Mixed(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            assert [type(value) for value in x.values()] == [float, int, bool, str]
            out["F"] = (
                x["size"] * {"oak": 1, "ash": 2, "elm": 7}[x["wood"]] + x["legs"] + x["glued"]
            )

    kinds = (
        Real(bounds=(1, 2)),
        Integer(bounds=(3, 6)),
        Binary(),
        Choice(options=["oak", "ash", "elm"]),
    )
    problem = Mixed(vars=dict(zip(["size", "legs", "glued", "wood"], kinds, strict=True)))
    analysis = quickly(problem, x0={"size": 1.5, "legs": 4, "glued": True, "wood": "ash"})
    assert analysis.groups == [[0, 3], [1], [2]]
    assert analysis.levels.loc["wood"].tolist() == ["oak", "ash", "elm"]
    table = analysis.interaction_table("wood", "size", problem=problem)
    assert (table[2.0] - table[1.0]).to_dict() == {"oak": 1, "ash": 2, "elm": 7}


def test_strengths_and_effects_are_those_across_the_box():
    problem = Logged(lambda X: 3 * X[:, 0] * X[:, 1] - 2 * X[:, 2] + X[:, 3] ** 2, 4, xl=-1, xu=1)
    analysis = quickly(problem)
    assert analysis.strength.loc["x0", "x1"] == pytest.approx(3 * 2 * 2)
    assert analysis.main_effects["effect"].tolist() == pytest.approx([0, 0, -4, 0])
    assert analysis.main_effects["range"].tolist() == pytest.approx([0, 0, 4, 1])
    assert analysis.levels.loc["x2"].tolist() == [-1, 0, 1]

    effects = quickly(Logged(lambda X: X[:, 0] ** 2 + 5 * X[:, 1], 2, xl=-1)).main_effects
    assert effects["range"].tolist() == pytest.approx([1, 10])
    assert effects.loc["x1", "low":].tolist() == pytest.approx(np.array([-5, 0, 5]) + 2 / 3)


@pytest.mark.parametrize("seed", range(3))
def test_failures_narrow_only_the_levels_of_the_variables_that_cause_them(seed):
    def f(X):
        y = X[:, 0] + X[:, 1] + 10 * (X[:, 2] - 0.5) ** 2 + X[:, 3]
        return np.where(X[:, 0] > X[:, 1], np.nan, y)

    analysis = quickly(Logged(f, 4), seed=seed, max_evals=800)
    assert analysis.main_effects["range"].tolist()[2:] == pytest.approx([2.5, 1])
    assert "the levels are narrower for: x0, x1\n" in str(analysis)


def test_a_problem_inside_pymoos_penalty_wrapper():
    analysis = quickly(ConstraintsAsPenalty(get_problem("g1")), max_evals=800)
    assert analysis.outputs == ["F"]
    assert analysis.groups == [list(range(12)), [12]]  # the last is in no constraint


def test_every_point_goes_through_the_repair():
    problem = Logged(one_link, 6, xu=5.0)
    analysis = quickly(problem, repair=WholeRibs())
    analysis.interaction_table("x1", "x4", problem=problem, levels=4)
    assert edges(analysis) == [(1, 4)]
    assert (problem.points[:, 1] % 1 == 0).all()
    assert (problem.points[:, 0] % 1).any()
    assert (analysis.levels.loc["x1"] % 1 == 0).all()


def test_a_repair_that_gives_integers():
    problem = Logged(one_link, 6, xu=5.0)
    assert edges(quickly(problem, repair=RoundingRepair())) == [(1, 4)]
    assert problem.points.dtype.kind == "i"


def test_x0_shows_a_link_that_random_points_miss():
    problem = Logged(lambda X: waves(X) + np.maximum(0, 1e-4 - ((X - 0.37) ** 2).sum(axis=1)), 3)
    assert len(quickly(problem).groups) == 3
    assert len(quickly(problem, x0=[0.37] * 3).groups) == 1


@settings(max_examples=40)
@given(
    n_var=st.integers(1, 12),
    max_evals=st.integers(1, 150),
    integer=st.booleans(),
    failing=st.sampled_from([0, 0, 0.3, 2]),
    noise=st.sampled_from([0, 0, 1e-3]),
)
def test_any_budget_is_kept_and_nothing_false_is_claimed(n_var, max_evals, integer, failing, noise):
    rng = np.random.default_rng(max_evals)

    def f(X):
        y = waves(X) + X[:, 0] * X[:, -1] + noise * rng.normal(size=len(X))
        return np.where(X[:, n_var // 2] < 5 * failing, np.nan, y)

    problem = Logged(f, n_var, xl=0, xu=5, vtype=int if integer else float)
    analysis = quickly(problem, max_evals=max_evals, seed=n_var)
    assert analysis.n_eval == len(problem.points) <= max_evals
    assert ((problem.points >= 0) & (problem.points <= 5)).all()
    assert set(edges(analysis)) <= {(0, n_var - 1)}
    assert n_var - 1 in analysis.groups[0]
    assert sorted(k for group in analysis.groups for k in group) == list(range(n_var))
    assert ("Undecided" in str(analysis)) >= analysis.undecided.any()


def test_a_problem_that_always_fails_is_left_undecided():
    analysis = quickly(Logged(lambda X: X[:, 0] * np.nan, 3))
    assert not analysis.groups_decided
    assert analysis.undecided.sum() == 6
    assert analysis.n_failed == analysis.n_eval
    assert "No interaction" not in str(analysis)


def test_a_seed_repeats_and_the_result_pickles():
    first, second = Logged(one_link, 5), Logged(one_link, 5)
    analysis = pickle.loads(pickle.dumps(quickly(first)))
    assert str(analysis) == str(quickly(second))
    assert (first.points == second.points).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_evals": 0}, "max_evals must"),
        ({"fdr": 5}, "fdr must"),
        ({"fdr": 0}, "fdr must"),
        ({"seed": -1}, "seed must"),
        ({"x0": [0.5]}, "x0 must be one point of 3"),
        ({"x0": [0.5, np.nan, 2]}, "variable 1, 2"),
    ],
)
def test_bad_options_are_refused_before_any_evaluation(options, message):
    problem = Logged(waves, 3)
    with pytest.raises(ValueError, match=message):
        quickly(problem, **options)
    assert not problem.batches


def test_bad_problems_are_refused():
    with pytest.raises(TypeError, match=r"write F1\(\)"):
        quickly(F1)
    with pytest.raises(TypeError, match="repair"):
        quickly(F1(), repair=np.rint)
    with pytest.raises(ValueError, match="finite bounds"):
        quickly(Problem(n_var=2))
    problem = Logged(waves, 3)
    problem.var_names = ["a", "b"]
    with pytest.raises(ValueError, match="var_names must be a list of 3"):
        quickly(problem)
