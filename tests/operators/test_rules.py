"""The crossovers' rules, against worked examples and a version in plain loops."""

from itertools import combinations, pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import rankdata

from pymoo_oa import (
    InteractionCrossover,
    MainEffectCrossover,
    OrthogonalCrossover,
    orthogonal_array,
)
from pymoo_oa.core import ranking
from pymoo_oa.designs.arrays.level_means import Effects
from pymoo_oa.operators.crossover import TrialPlan, even_levels
from pymoo_oa.operators.cuts import random_factors
from pymoo_oa.operators.draws import Draws

L9, L9_VALUES = orthogonal_array(), [36, 30, 2, 3, 23, 34, 9, 7, 26]
CUBE, CUBE_VALUES = np.array(list(product([0, 1], repeat=3))), [18, 15, 5, 8, 3, 2, 7, 17]
RULES = {
    "OC": OrthogonalCrossover,
    "MC": MainEffectCrossover,
    "IC": InteractionCrossover,
    "strict": lambda **options: InteractionCrossover(overlap="strict", **options),
}


def children(rule, array, values):
    """The two children of each row of values, from parents whose levels are 0, 1, 2, …"""
    values = np.atleast_2d(values).astype(float)
    parents = np.zeros((2, len(values), array.shape[1]))
    parents[1] = array.max()
    crossover = RULES[rule](prob=1, array=array)
    plan = crossover.plan(parents, np.random.default_rng(0), Draws())
    return np.rint(crossover.children(plan, plan.trials(), values)).astype(int).swapaxes(0, 1)


@pytest.mark.parametrize(
    ("array", "values", "main", "strengths"),
    [
        (
            L9,
            L9_VALUES,
            [[68, 60, 42], [48, 60, 62], [77, 59, 34], [85, 73, 12]],
            [7, 8, 6, 9, 5, 2],
        ),
        (CUBE, CUBE_VALUES, [[46, 29], [38, 37], [33, 42]], [2, 0, 2]),
    ],
)
def test_worked_effects(array, values, main, strengths):
    effects, values = Effects(array), np.array(values, dtype=float)
    assert effects.main_effects(values).tolist() == main
    assert effects.strengths(effects.interaction_tables(values)).tolist() == strengths


@pytest.mark.parametrize(
    ("rule", "array", "values", "expected"),
    [
        ("OC", L9, L9_VALUES, ["0222", "1012"]),
        ("MC", L9, L9_VALUES, ["2022", "2122"]),
        ("IC", L9, L9_VALUES, ["0222", "0022"]),
        ("strict", L9, L9_VALUES, ["2222", "2022"]),
        ("OC", CUBE, CUBE_VALUES, ["101", "100"]),
        ("MC", CUBE, CUBE_VALUES, ["110", "100"]),
        ("IC", CUBE, CUBE_VALUES, ["100", "110"]),
    ],
)
def test_worked_children(rule, array, values, expected):
    assert ["".join(map(str, child)) for child in children(rule, array, values)[0]] == expected


def test_leung_and_wangs_trials():
    levels = even_levels(np.array([[[0, 4, 2, 0, 1]], [[6, 1, 5, -3, 2]]]), 3)
    plan = TrialPlan(Effects(L9), np.array([0]), levels, np.array([[0, 0, 1, 2, 3]]))
    assert plan.trials()[0].tolist() == [
        *([0, 1, 2, -3, 1], [0, 1, 3.5, -1.5, 1.5], [0, 1, 5, 0, 2]),
        *([3, 2.5, 2, -1.5, 2], [3, 2.5, 3.5, 0, 1], [3, 2.5, 5, -3, 1.5]),
        *([6, 4, 2, 0, 1.5], [6, 4, 3.5, -3, 2], [6, 4, 5, -1.5, 1]),
    ]


def plain_children(rule, array, values):
    rows, levels, factors = array.tolist(), range(array.max() + 1), range(array.shape[1])
    if rule == "OC":
        return [rows[i] for i in sorted(range(len(rows)), key=lambda i: values[i])[:2]]

    def total(wanted):
        trials = zip(rows, values, strict=True)
        return sum(y for row, y in trials if all(row[j] == q for j, q in wanted.items()))

    def crossings(i, j):
        count = 0
        for b, c in combinations(levels, 2):
            gaps = [total({i: a, j: b}) - total({i: a, j: c}) for a in levels]
            count += sum(u * v < 0 for u, v in pairwise(gap for gap in gaps if gap != 0))
        return count

    main = [[total({j: q}) for q in levels] for j in factors]
    first = [effects.index(min(effects)) for effects in main]
    if rule != "MC":
        strength = {(i, j): crossings(i, j) + crossings(j, i) for i, j in combinations(factors, 2)}
        strong = sorted((pair for pair in strength if strength[pair]), key=lambda p: -strength[p])
        taken = []
        for place, (i, j) in enumerate(strong):
            rivals = strong[:place] if rule == "strict" else taken
            if not any({i, j} & set(rival) for rival in rivals):
                taken.append((i, j))
                cells = {(a, b): total({i: a, j: b}) for a in levels for b in levels}
                first[i], first[j] = min(cells, key=cells.get)
    weakest = min(factors, key=lambda j: max(main[j]) - min(main[j]))
    second = list(first)
    second[weakest] = min((q for q in levels if q != first[weakest]), key=main[weakest].__getitem__)
    return [first, second]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("shape", [(3, 4), (3, 1), (3, 2), (2, 7), (4, 5), (3, 4, 3)])
@pytest.mark.parametrize("distinct_values", [2, 5, 10**6])  # few of them make many ties
def test_rules_agree_with_plain_loops(rule, shape, distinct_values):
    array = orthogonal_array(*shape)
    values = np.random.default_rng(2).integers(distinct_values, size=(12, len(array)))
    expected = [plain_children(rule, array, row.tolist()) for row in values]
    assert children(rule, array, values).tolist() == expected


def test_what_l9_cannot_see():
    terms = np.random.default_rng(3).normal(size=(2000, 4, 3))
    values = terms[:, np.arange(4), L9].sum(axis=2)
    found = {
        rule: (children(rule, L9, values)[:, 0] == terms.argmin(axis=2)).all(axis=1).mean()
        for rule in ("MC", "IC", "strict")
    }
    assert found == pytest.approx({"MC": 1, "IC": 0.12, "strict": 0.31}, abs=0.03)


def test_cuts_are_uniform_over_those_of_equation_2():
    factors = random_factors(np.random.default_rng(4), 5000, 7, 4)
    cuts = np.diff(factors).nonzero()[1].reshape(-1, 3) + 1
    found, counts = np.unique(cuts, axis=0, return_counts=True)
    assert list(map(tuple, found)) == list(combinations(range(2, 7), 3))
    assert counts == pytest.approx(500, abs=80)


@pytest.mark.parametrize("n_var", [1, 2, 3, 4])
def test_few_variables_take_the_first_columns(n_var):
    parents = np.array([np.zeros((1, n_var)), np.full((1, n_var), 2)])
    plan = MainEffectCrossover(prob=1).plan(parents, np.random.default_rng(0), Draws())
    assert (plan.trials()[0] == L9[:, :n_var]).all()


@given(st.lists(st.floats(-1e100, 1e100), min_size=2, max_size=2), st.integers(2, 9))
def test_levels_run_exactly_from_one_parent_to_the_other(parents, n_levels):
    levels = even_levels(np.reshape(parents, (2, 1, 1)), n_levels).ravel()
    assert [levels[0], levels[-1]] == sorted(parents)
    assert (np.diff(levels) >= 0).all()


def test_only_a_mating_with_an_infeasible_or_failed_trial_is_ranked():
    value = np.array([[5, 1, 3], [5, 1, 3], [np.inf, 7, 7], [1.5e308, 1e308, 0]])
    violation = np.array([[0, 0, 0], [0, 2, 1], [0, 4, 4], [0, 0, 0]], dtype=float)
    expected = [[5, 1, 3], [0, 2, 1], [2, 0.5, 0.5], [2, 1, 0]]
    assert ranking.mating_scores(value, violation).tolist() == expected


def test_ranks_agree_with_scipy():
    rng = np.random.default_rng(5)
    value, violation = rng.integers(1, 4, size=(2, 20, 9)).astype(float)
    expected = rankdata(10 * violation + value, axis=1) - 1
    assert (ranking.mating_scores(value, violation) == expected).all()


def test_several_objectives_count_the_feasible_trials_that_dominate():
    F = np.array([[[1, 4], [2, 2], [3, 3], [4, 4], [0, 0], [np.nan, 0], [2, 2]]])
    violation = np.array([[0, 0, 0, 0, 1, 0, 0]])
    assert ranking.dominator_counts(F, violation).tolist() == [[0, 0, 2, 4, 0, np.inf, 0]]
