import sys

import numpy as np
import pytest
from scipy import optimize

from pymoo_oa.problems import coco, get_problem


def at(problem, *values):
    f, g = problem.evaluate([dict(zip(problem.vars, values, strict=True))])
    return f[0, 0], g[0]


@pytest.mark.parametrize(
    ("name", "point", "best", "active"),
    [
        ("coil-spring", (9, 1.223041, 4), 2.658559, [4]),
        ("bracket", (1.5625, 20, 59.1024, 7.2896, 5, 4, "aluminium"), 0.9110466, [0, 2]),
        ("truss-25", (0, 2, 29, 0, 20, 9, 4, 29), 484.854, []),
    ],
)
def test_the_known_design_has_the_known_value(name, point, best, active):
    problem = get_problem(name)
    f, g = at(problem, *point)
    assert f == pytest.approx(best, rel=1e-6) and problem.pareto_front().tolist() == [[best]]
    assert g.max() < 1e-5 and np.flatnonzero(g > -1e-5).tolist() == active


def test_no_coil_spring_on_a_fine_grid_is_better():
    grid = [
        {"coils": coils, "coil_diameter": diameter, "wire": wire}
        for coils in range(1, 31)
        for diameter in np.linspace(0.6, 3, 150)
        for wire in range(11)
    ]
    f, g = get_problem("coil-spring").evaluate(grid)
    assert 2.658559 < f[(g <= 0).all(axis=1)].min() < 2.7


def test_the_bracket_by_hand():
    f, g = at(get_problem("bracket"), 4, 30, 10, 1, 3, 2, "titanium")  # I = 160 + 500
    assert f == pytest.approx(11.25 * 4 * 45 / 1000 + 0.1 + 0.05)
    assert g == pytest.approx([4e6 / 660 / 800 - 1, 2e6 / (110 * 660) - 1, 0.2])


def test_any_one_lighter_area_breaks_a_limit_of_the_best_25_bar_truss():
    problem, best = get_problem("truss-25"), np.array([0, 2, 29, 0, 20, 9, 4, 29])
    assert -1e-3 < at(problem, *best)[1].max() < 0  # its top moves 0.3498
    assert all(at(problem, *(best - step))[1].max() > 0 for step in np.eye(8, dtype=int)[best > 0])


@pytest.mark.parametrize(("name", "best"), [("truss-72", 379.6148), ("cantilever", 63_704.47)])
def test_a_local_search_ends_at_the_published_value(name, best):
    problem = get_problem(name)
    span, steps = problem.xu - problem.xl, 1e-7 * np.eye(problem.n_var)

    def outputs(shares):
        f, g = problem.evaluate(problem.xl + span * np.atleast_2d(shares))
        return np.hstack([10 * f / best, -g])

    def slopes(shares):
        return np.ascontiguousarray((outputs(shares + steps) - outputs(shares - steps)).T / 2e-7)

    result = optimize.minimize(
        lambda u: outputs(u)[0, 0],
        np.full(problem.n_var, 0.5),
        jac=lambda u: slopes(u)[0],
        method="SLSQP",
        bounds=[(0, 1)] * problem.n_var,
        constraints={
            "type": "ineq",
            "fun": lambda u: outputs(u)[0, 1:],
            "jac": lambda u: slopes(u)[1:],
        },
        options={"maxiter": 300, "ftol": 1e-9},
    )
    assert result.fun == pytest.approx(10, rel=3e-7) and problem.pareto_front() == best


def test_cocos_optima_leave_nothing_in_the_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    coco._asked.cache_clear()
    for number in range(1, 55):
        problem = get_problem(f"bbob-constrained-f{number}", n_var=5, instance=2)
        f, g = problem.evaluate(problem.pareto_set())
        assert f == problem.pareto_front() and abs(g.max()) < 1e-6
    assert list(tmp_path.iterdir()) == []


def test_bbob_mixint_is_the_function_and_instance_asked_for():
    import cocoex

    suite = cocoex.Suite("bbob-mixint", "instances: 3", "dimensions: 5")
    for number, reference in enumerate(suite, start=1):
        problem, x = get_problem(f"bbob-mixint-f{number}", n_var=5, instance=3), [1, 2, 5, 9, 0.3]
        assert problem.evaluate([dict(zip(problem.vars, x, strict=True))]) == reference(x)
        assert not reference.final_target_hit and problem.pareto_front() < reference(x)
        assert reference(problem._best_point()) == problem.pareto_front()
        assert reference.final_target_hit
    kinds = [(each.vtype, *each.bounds) for each in problem.vars.values()]
    assert kinds == [(int, 0, 1), (int, 0, 3), (int, 0, 7), (int, 0, 15), (float, -5, 5)]


def test_what_coco_lacks_is_named(monkeypatch):
    with pytest.raises(ValueError, match="n_var must be one of 5, 10, 20"):
        get_problem("bbob-mixint-f1", n_var=7)
    monkeypatch.setitem(sys.modules, "cocoex", None)
    with pytest.raises(ImportError, match="pip install coco-experiment"):
        get_problem("bbob-constrained-f1")
