"""Limits on the variables, which no run may break."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pymoo_oa.jobs.spec import limits
from pymoo_oa.jobs.spec.description import Description, JobError, Output, Variable, VariableLimit
from pymoo_oa.jobs.spec.limits import WithinLimits

VARIABLES = [
    Variable("real", [-1, 4]),
    Variable("log", [0.01, 100], log=True),
    Variable("whole", [0, 5], integer=True),
    Variable("stock", values=[0.8, 1, 2.5]),
]
NAMES = [each.name for each in VARIABLES]


@settings(max_examples=40)
@given(
    st.lists(st.lists(st.integers(-3, 3), min_size=4, max_size=4), min_size=1, max_size=3),
    st.lists(st.sampled_from([0, 0.5, 3]), min_size=3, max_size=3),
    st.integers(0, 99),
)
def test_any_point_is_moved_inside_limits_that_some_design_meets(rows, widths, seed):
    rng, description = np.random.default_rng(seed), Description(VARIABLES, [Output("F", "min")])
    X = rng.uniform(*np.transpose([each.ends for each in VARIABLES]), size=(4, 4))
    X[:, 2:] = X[:, 2:].round()
    totals = np.array(rows) @ list(description.design(X[0]).values())
    for row, total, width in zip(rows, totals, widths, strict=False):
        terms = dict(zip(NAMES, row, strict=True))
        description.limits.append(VariableLimit("any", terms, total - width, total + width))
    repair = WithinLimits(description)
    assert np.array_equal(repair.moved(X[0]), X[0])
    for x in X[1:]:
        design = description.design(repair.moved(x))
        assert all(each.allows(design[each.name]) for each in VARIABLES)
        misses = np.abs(np.array(rows) @ list(design.values()) - totals) - widths[: len(rows)]
        assert misses.max() < 1e-9


def test_real_variables_take_the_shortest_way():
    variables = [Variable(name, [0, 1]) for name in "abc"]
    mixture = VariableLimit("sum", dict.fromkeys("abc", 1), 1, 1)
    repair = WithinLimits(Description(variables, [], [mixture]))
    assert repair.moved(np.array([0.9, 0.7, 0.1])) == pytest.approx([0.6, 0.4, 0])


def test_limits_that_only_fractions_could_meet_are_refused():
    with pytest.raises(JobError, match=r"meets the limits \(odd\)"):
        WithinLimits(Description(VARIABLES, [], [VariableLimit("odd", {"whole": 2}, 2.5, 3.5)]))


def repair_for(variables, **limit):
    description = Description(variables, [], [VariableLimit("rule", **limit)])
    return description, WithinLimits(description)


def test_a_curved_limit_is_met_by_the_shortest_way():
    _, repair = repair_for([Variable(n, [-2, 2]) for n in "ab"], formula="a**2 + b**2", max=1)
    assert repair.moved(np.array([1.2, 1.6])) == pytest.approx([0.6, 0.8], abs=1e-4)


MIXED = [
    Variable("a", [0.5, 4], formats=[".2f"]),
    Variable("b", [1, 3], step=0.1),
    Variable("c", values=[1, 2.2, 4.7]),
    Variable("d", [0.1, 10], log=True),
    Variable("m", choices=["p", "q"], properties={"p": {"k": 1}, "q": {"k": 50}}),
]


@pytest.mark.parametrize(
    ("formula", "low", "high", "truth"),
    [
        ("a / b", None, 0.7, lambda a, b, c, d, m: a / b),
        ("b * c", 4, 5, lambda a, b, c, d, m: b * c),
        ("d * b * c", 3, 3, lambda a, b, c, d, m: d * b * c),
        ("sqrt(a - 3) * m.k", None, 0.5, lambda a, b, c, d, m: (a - 3) ** 0.5 * (1, 50)[m == "q"]),
        ("m.k * b", 60, None, lambda a, b, c, d, m: b * (1, 50)[m == "q"]),
        ("abs(a - 2) + max(b, 2)", 3.5, None, lambda a, b, c, d, m: abs(a - 2) + max(b, 2)),
    ],
)
def test_any_design_is_moved_inside_a_formula(formula, low, high, truth, monkeypatch):
    monkeypatch.setattr(limits, "N_SAMPLES", 100)
    description, repair = repair_for(MIXED, formula=formula, min=low, max=high)
    rng, moved = np.random.default_rng(1), []
    for x in rng.uniform(*np.transpose([each.ends for each in MIXED]), size=(8, 5)):
        x[[1, 2, 4]] = x[[1, 2, 4]].round()
        moved.append(design := description.design(repair.moved(x)))
        assert all(each.allows(design[each.name]) for each in MIXED)
        assert (low or -np.inf) - 1e-9 <= truth(**design) <= (high or np.inf) + 1e-9
        assert design["a"] == round(design["a"], 2)
    assert len({truth(**each) for each in moved}) > 1 or low == high


def test_a_limit_holds_in_every_corner_of_the_tolerances():
    variables = [
        Variable("a", [1, 9], tolerance=0.1, relative=True),
        Variable("b", [1, 9], tolerance=0.5),
    ]
    _, repair = repair_for(variables, formula="a / b", max=2)
    a, b = repair.moved(np.array([8.0, 2.0]))
    assert 1.1 * a / (b - 0.5) == pytest.approx(2, abs=1e-3) and 1.1 * a / (b - 0.5) <= 2


def test_a_point_of_whole_numbers_is_repaired_only_once(monkeypatch):
    variables = [Variable(name, [1, 6], integer=True) for name in "abc"]
    _, repair = repair_for(variables, terms=dict.fromkeys("abc", 1), max=6)
    calls, solve = [], limits.milp
    monkeypatch.setattr(limits, "milp", lambda *a, **k: calls.append(1) or solve(*a, **k))
    X = np.array([*itertools.product([1, 5], repeat=3)] * 20, dtype=float)
    assert all(repair.moved(x).sum() <= 6 for x in X) and len(calls) == 7


@pytest.mark.parametrize(
    ("top", "limit", "count"),
    [
        (1000, VariableLimit("sum", dict.fromkeys("abcd", 1), max=6), 15),
        (1000, VariableLimit("sum", dict.fromkeys("abcd", -0.1), min=-0.6, max=-0.6), 10),
        (20, VariableLimit("product", formula="a * b * c * d", max=4), 19),
        (20, VariableLimit("product", formula="a * b * c * d", min=20**4), 1),
    ],
)
def test_the_few_designs_that_a_large_grid_allows_are_listed(top, limit, count):
    variables = [Variable(name, [1, top], integer=True) for name in "abcd"]
    description = Description(variables, [Output("f", goal="min")], [limit])
    assert len(limits.allowed_designs(description)) == count


def test_a_job_runs_the_few_allowed_designs_of_a_large_grid_with_few_repairs(job, monkeypatch):
    repairs, moved = itertools.count(), WithinLimits.moved

    def counted(self, x):
        assert next(repairs) < 2000
        return moved(self, x)

    monkeypatch.setattr(WithinLimits, "moved", counted)
    variables = "".join(f"{name} = {{ bounds = [1, 60], integer = true }}\n" for name in "abc")
    limit = "[limit.sum]\nterms = { a = 1, b = 1, c = 1 }\nmax = 6\n[output.f]\ngoal = 'min'"
    job.write(f"[variable]\n{variables}{limit}", lambda a, b, c: {"f": a - b * c})
    assert job("--evals", 25, "--json")["n_eval"] == len(set(map(str, job.calls))) == 20
