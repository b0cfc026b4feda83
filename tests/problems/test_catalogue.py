import copy
import math
import pickle
import sys
from itertools import combinations

import numpy as np
import pytest
from scipy import optimize

from pymoo_oa.core.space import Space
from pymoo_oa.problems import F6, CarDoor, Transformed, get_problem
from pymoo_oa.problems.catalogue import PROBLEMS


def sample(problem, n=12):
    space = Space(problem)
    return space.typed(space.sample(n, np.random.default_rng(0)))


def outputs(problem, x):
    return np.hstack(list(problem.evaluate(x, return_as_dictionary=True).values()))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", PROBLEMS)
def test_a_value_is_the_same_in_any_batch_and_any_copy(name):
    problem = get_problem(name)
    x = sample(problem)
    expected = outputs(problem, x)
    assert np.array_equal(np.vstack([outputs(problem, x[[i]]) for i in range(12)]), expected)
    assert np.array_equal(outputs(problem, np.asfortranarray(x)), expected)
    assert np.array_equal(outputs(copy.deepcopy(problem), x), expected)
    assert np.array_equal(outputs(pickle.loads(pickle.dumps(problem)), x), expected)
    assert len(outputs(problem, x[:0])) == 0


@pytest.mark.parametrize(
    "name", [name for name in PROBLEMS if name.startswith(("bbob-f", "grouped", "fm", "car"))]
)
def test_the_optimal_point_gives_the_optimal_value(name):
    problem = get_problem(name)
    best = problem.pareto_front()
    assert problem.evaluate(problem.pareto_set()) == pytest.approx(best, abs=1e-9)
    assert (problem.evaluate(sample(problem)) > best).all()


def test_names_ignore_case_and_the_kind_of_dash():
    assert isinstance(get_problem("Car-Door"), CarDoor)
    assert get_problem("WELDED_BEAM").name() == "welded-beam"
    assert get_problem("F1_Shifted").name() == "F1-shifted"


def test_options_reach_the_problem():
    named = get_problem("f6-shifted-rotated", n_var=4, frequency=1, seed=5)
    built = Transformed(F6(4, frequency=1), shift=True, rotate=True, seed=5)
    assert np.array_equal(named.evaluate(sample(built)), built.evaluate(sample(built)))
    assert get_problem("car_door", clip=True).clip


def test_mistakes_are_named():
    with pytest.raises(ValueError, match="did you mean spring"):
        get_problem("sprng")
    with pytest.raises(TypeError, match="n_var"):
        get_problem("spring", n_var=5)
    with pytest.raises(ValueError, match="n_var"):
        get_problem("bbob-f1", n_var=1)
    with pytest.raises(ValueError, match="instance"):
        get_problem("bbob-f1", instance=0)


@pytest.mark.parametrize(
    ("name", "package"), [("bbob-f3", "ioh"), ("grouped-0", "ioh"), ("fm-sound", "minionpy")]
)
def test_a_missing_package_is_named(name, package, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ImportError, match=f"{name} needs .* pip install {package}"):
        get_problem(name)


def test_bbob_is_the_function_and_instance_asked_for():
    import ioh

    problem = get_problem("bbob-f8", n_var=5, instance=3)
    reference, x = ioh.get_problem("Rosenbrock", instance=3, dimension=5), sample(problem)
    assert problem.evaluate(x)[:, 0].tolist() == [reference(row) for row in x]
    assert get_problem("bbob-f1").pareto_front().tolist() == [[79.48]]


def test_a_grouped_problem_sums_the_errors_of_its_groups():
    import ioh

    parts = {
        21: [3, 10],
        9: [17, 24, 1, 8],
        16: [15, 22, 29, 6, 13, 20],
        23: [27, 4, 11, 18, 25, 2, 9, 16],
        11: [23, 0, 7, 14, 21, 28, 5, 12, 19, 26],
    }
    problem = get_problem("grouped-3")
    x, expected = sample(problem)[0], 0
    for number, group in parts.items():
        part = ioh.get_problem(number, instance=1, dimension=len(group))
        expected += part(x[group]) - part.optimum.y
    assert problem.evaluate(x)[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "number", "n_var"), [("power-dispatch", 14, 13), ("cec2011-17", 17, 140)]
)
def test_cec_2011_is_minionpys(name, number, n_var):
    from minionpy import CEC2011Functions

    problem = get_problem(name)
    x = sample(problem)
    assert problem.evaluate(x)[:, 0].tolist() == CEC2011Functions(number).evaluate(x).tolist()
    assert (problem.name(), problem.n_var, problem.pareto_front()) == (name, n_var, None)


def test_the_second_of_cec_2011_is_the_cluster_of_ten_atoms():
    theirs, ours = get_problem("cec2011-2"), get_problem("lennard-jones")
    assert theirs.evaluate(sample(theirs)) == pytest.approx(ours.evaluate(sample(theirs)))
    assert theirs.pareto_front() == ours.pareto_front()


@pytest.mark.parametrize(
    ("name", "point", "best", "active"),
    [
        ("welded-beam", [0.20573, 3.47049, 9.03662, 0.20573], 1.724852, [0, 1, 3, 6]),
        ("spring", [0.051689, 0.356718, 11.28897], 0.012665233, [0, 3]),
    ],
)
def test_a_local_search_from_the_published_design_ends_at_the_published_value(
    name, point, best, active
):
    problem = get_problem(name)
    f, g = problem.evaluate(np.array(point))
    assert f[0] == pytest.approx(best, rel=1e-5)
    assert np.flatnonzero(g > -1e-4).tolist() == active
    result = optimize.minimize(
        lambda x: problem.evaluate(x)[0][0] / best,
        point,
        method="SLSQP",
        bounds=np.transpose(problem.bounds()),
        constraints={"type": "ineq", "fun": lambda x: -problem.evaluate(x)[1]},
        tol=1e-12,
    )
    assert result.fun == pytest.approx(1, abs=3e-7)
    assert problem.pareto_front().tolist() == [[best]]


def test_the_limits_that_are_slack_at_the_optimum():
    beam = get_problem("welded-beam").evaluate(np.array([1.0, 2, 4, 0.5]))[1]
    deflection, cost = 4 * 6000 * 14**3 / (30e6 * 0.5 * 4**3), 0.10471 + 0.04811 * 2 * 16
    assert beam[[2, 4, 5]] == pytest.approx([deflection / 0.25 - 1, -7, cost / 5 - 1])
    spring = get_problem("spring").evaluate(np.array([0.1, 0.5, 10]))[1]
    assert spring[[1, 2]] == pytest.approx([1 - 14.045 / 2.5, -0.6])


def test_lennard_jones_against_a_plain_loop():
    problem = get_problem("lennard-jones")
    x = sample(problem)[0]
    distances = [math.dist(a, b) for a, b in combinations(x.reshape(10, 3), 2)]
    assert problem.evaluate(x)[0] == pytest.approx(sum(d**-12 - 2 * d**-6 for d in distances))
    assert problem.pareto_front().tolist() == [[-28.422532]]
    assert get_problem("lennard-jones", n_atoms=11).pareto_front() is None


def test_seven_atoms_settle_as_a_pentagonal_bipyramid():
    problem = get_problem("lennard-jones", n_atoms=7)
    pentagon = [(0.85 * np.cos(a), 0.85 * np.sin(a), 0) for a in np.arange(5) * 2 * np.pi / 5]
    start = np.ravel([*pentagon, (0, 0, 0.5), (0, 0, -0.5)])
    energy = optimize.minimize(lambda x: problem.evaluate(x)[0], start).fun
    assert energy == pytest.approx(-16.505384, abs=1e-6)
    assert problem.pareto_front()[0, 0] == pytest.approx(energy, abs=1e-6)


@pytest.mark.filterwarnings("error")
def test_singular_points_are_infinitely_bad_without_a_warning():
    assert get_problem("lennard-jones").evaluate(np.zeros(30))[0] == math.inf
    assert get_problem("spring").evaluate(np.array([0.5, 0.5, 5]))[1][3] == math.inf
