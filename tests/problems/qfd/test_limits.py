"""Hard limits, exact relations and falling ramps; fitted relations; and saving a model."""

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymoo.optimize import minimize
from scipy.optimize import linprog

from pymoo_oa import BEA, ICEA, IGEA
from pymoo_oa.problems import FuzzyQFD, ModelError
from pymoo_oa.problems.qfd.regression import fuzzy_regression
from tests.problems.qfd.test_qfd import random_tables

ZIMMERMANN = {"a": (-1, 3, 21), "b": (1, 3, 27), "c": (4, 3, 45), "d": (3, 1, 30)}


def fuzzy_lp(limits=ZIMMERMANN, **more):
    def terms(a, b):
        return {"terms": {"x1": a, "x2": b}}

    def goal(aspiration, *factors):
        relation = {"tolerance": 0, **terms(*factors)}
        return {"bounds": (-999, 999), "aspiration": aspiration, "relation": relation}

    return FuzzyQFD(
        {"x1": {"bounds": (0, 30)}, "x2": {"bounds": (0, 30)}},
        {"z1": goal((-3, 14), -1, 2), "z2": goal((7, 21), 2, 1)},
        limit={name: {**terms(a, b), "max": end} for name, (a, b, end) in limits.items()} | more,
    )


@pytest.mark.parametrize("algorithm", [ICEA, IGEA, BEA])
def test_a_search_keeps_to_the_limits_and_nears_the_known_answer(algorithm):
    problem = fuzzy_lp()
    found = problem.explain(minimize(problem, algorithm(), ("n_eval", 1500), seed=1).X)
    assert found.broken == [] and 0.7 < found.satisfaction < 23 / 31 + 1e-9


@settings(max_examples=15)
@given(st.integers(0, 999))
def test_the_exact_lambda_is_that_of_zimmermanns_own_programme(seed):
    rows = np.random.default_rng(seed).uniform([-1, -1, 15], [4, 4, 45], (4, 3))
    goals = [[1, -2, 17], [-2, -1, 14]]  # in x1, x2 and λ
    expected = linprog(
        [0, 0, -1],
        [*goals, *np.c_[rows[:, :2], np.zeros(4)]],
        [3, -7, *rows[:, 2]],
        bounds=[(0, 30), (0, 30), (None, 1)],
    )
    problem = fuzzy_lp(dict(zip("abcd", rows.tolist(), strict=True)))
    found = problem.explain(problem.pareto_set())
    assert found.satisfaction == pytest.approx(max(0, -expected.fun)) and found.broken == []


def test_limits_that_cannot_be_met_together_are_named():
    problem = fuzzy_lp(wide={"terms": {"x1": 1}, "min": 11})
    assert problem.conflicts() == [["d (limit)", "wide (limit)"]]
    assert problem.explain(problem.pareto_set()).satisfaction == 0


def test_a_design_past_a_limit_is_worth_nothing():
    found = fuzzy_lp().predict({"x1": 6, "x2": 7.1})
    assert (found.satisfaction, found.broken) == (0, ["b (limit)", "c (limit)"])
    assert found.predicted.to_dict() == pytest.approx({"z1": 8.2, "z2": 19.1})


def test_an_equation_leaves_the_search_one_variable_fewer():
    problem = fuzzy_lp(equal={"terms": {"x1": 1, "x2": -1}, "min": 0, "max": 0})
    assert problem.n_var == 1
    assert -problem.pareto_front()[0, 0] == pytest.approx((45 / 7 + 3) / 17)


def test_a_falling_ramp():
    problem = FuzzyQFD(customer={"noise": {"bounds": (2.5, 9), "aspiration": (4, 2)}})
    assert problem.memberships([[3], [4]]).tolist() == [[0.5], [0]]
    assert (problem.pareto_set(), problem.pareto_front()) == pytest.approx((2.5, -0.75))


@pytest.mark.parametrize(
    ("limit", "said"),
    [
        ({"max": 1}, "terms is missing"),
        ({"terms": {"x1": 1}}, "has no end"),
        ({"terms": {"x3": 1}, "max": 1}, "no requirement has this name"),
        ({"terms": {"x1": 0}, "max": 1}, "limits nothing"),
        ({"terms": {"x1": 1}, "min": 2, "max": 1}, "swap them"),
    ],
)
def test_a_mistaken_limit(limit, said):
    with pytest.raises(ModelError, match=f"limit.e.*{said}"):
        fuzzy_lp(e=limit)


@pytest.mark.parametrize("line", ["{} = 1", "[{}]", "[[{}]]", "x = {{ {} = 1 }}"])
@pytest.mark.parametrize("part", ["a", ' "a" '])
def test_a_name_nested_40_000_deep_is_refused(tmp_path, line, part):
    (tmp_path / "m.toml").write_text(line.format(".".join([part] * 40_000)))
    with pytest.raises(ModelError, match="line 1: a name is nested over 16 deep"):
        FuzzyQFD.from_file(tmp_path / "m.toml")


@settings(max_examples=6)
@given(st.integers(0, 999), st.sampled_from(["=1+1", 'a "b".c', "constant", "12", "масса", "-"]))
def test_a_model_comes_back_from_a_workbook_and_from_toml(tmp_path_factory, seed, name):
    tables = random_tables(seed)
    tables["engineering"][name] = {"bounds": [0, 1], "unit": "=A1"}
    tables["limit"] = {name: {"terms": {name: 1, "x0": 0.5, "y0": 1}, "min": 1, "max": 6}}
    problem = original = FuzzyQFD(**tables)
    folder = tmp_path_factory.mktemp("saved")
    for path in folder / "m.xlsx", folder / "m.toml":
        problem.save(path)
        problem = FuzzyQFD.from_file(path)
        assert problem.var_names == original.var_names
        assert problem.pareto_front() == pytest.approx(original.pareto_front(), abs=1e-12)
    book = openpyxl.load_workbook(folder / "m.xlsx")
    assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}


def test_fuzzy_regression_by_hand():
    """At x = 0 the band must span 0 to 2, and at x = 1 it must span 3 to 7."""
    centres, tolerance = fuzzy_regression(np.c_[[0, 0, 1, 1]], np.array([0, 2, 3, 7]), h=0.5)
    assert [*centres, tolerance] == pytest.approx([1, 4, 2 / (1 - 0.5)])
    centres, tolerance = fuzzy_regression(np.c_[[1, 2, 4]], np.array([5, 8, 14]), h=0.5)
    assert [*centres, tolerance] == pytest.approx([2, 3, 0], abs=1e-12)


@settings(max_examples=15)
@given(st.integers(0, 999), st.sampled_from([0, 0.5, 0.9]), st.sampled_from([1e-6, 1, 1e9]))
def test_each_competitor_meets_a_fitted_relation_to_at_least_h(seed, h, unit):
    rng = np.random.default_rng(seed)
    x = rng.uniform(-1, 5, (8, 3))
    y = x @ [1, -2, 0] + rng.normal(size=8)
    centres, tolerance = fuzzy_regression(x * unit, y, h)
    assert (1 - abs(y - centres[0] - x * unit @ centres[1:]) / tolerance).min() > h - 1e-7
    assert tolerance == pytest.approx(fuzzy_regression(x, y, 0)[1] / (1 - h))
