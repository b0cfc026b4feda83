"""The choice of an array, checked by counting its runs."""

from collections import Counter
from itertools import combinations
from math import prod

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pymoo_oa import analyze_experiment, orthogonal_array
from pymoo_oa.designs.planning.choosing import Plan

NAMES = "abcdefghijklmnopqrstuvwxyz"


def plan_for(levels, interactions):
    return Plan({NAMES[k]: range(int(count)) for k, count in enumerate(levels)}, interactions)


def is_balanced(array, columns):
    counts = Counter(map(tuple, array[:, columns]))
    return len(counts) == prod(array[:, columns].max(axis=0) + 1) and len({*counts.values()}) == 1


def check_clear(plan):
    """Two effects are orthogonal if their factors' levels all meet equally often."""
    terms = [(k,) for k in range(len(plan.names))] + plan.interactions
    assert all(is_balanced(plan.array, sorted({*a, *b})) for a, b in combinations(terms, 2))


@pytest.mark.parametrize(
    ("name", "levels"), [("L12", [2] * 11), ("L18", [2] + [3] * 7), ("L36", [2] * 11 + [3] * 12)]
)
def test_taguchis_arrays_are_balanced(name, levels):
    array = orthogonal_array(name)
    assert (len(array), list(array.max(axis=0) + 1)) == (int(name[1:]), levels)
    assert all(is_balanced(array, list(pair)) for pair in combinations(range(len(levels)), 2))


@pytest.mark.parametrize(
    ("levels", "interactions", "runs"),
    [
        ("222", "", 4),
        ("222", "a:b", 8),
        ("2" * 7, "", 8),
        ("2" * 8, "", 12),
        ("2" * 19, "", 20),
        ("2222", "a:b a:c b:c", 8),
        ("2222", "a:b c:d", 16),  # in L8 any two such pairs meet
        ("22222", " ".join(map(":".join, combinations("abcde", 2))), 16),
        ("2" * 8, "a:b a:c a:d a:e a:f a:g a:h", 16),
        ("2222", "a:b:c", 16),
        ("3333", "", 9),
        ("3" * 7, "", 18),
        ("3" * 13, "", 27),
        ("3" * 7, "a:b a:c b:c", 27),
        ("23", "", 6),
        ("2223", "", 12),
        ("22223", "", 12),
        ("33332333", "a:e", 18),
        ("2" * 11 + "3" * 12, "", 36),
        ("3" + "2" * 16, "", 24),
        ("34" + "2" * 12, "", 24),
        ("2" + "3" * 25, "", 54),
        ("22" + "3" * 13, "a:b", 36),
        ("42222", "", 8),
        ("44444", "", 16),
        ("6333333", "", 18),
        ("555555", "", 25),
    ],
)
def test_the_smallest_known_array_is_chosen(levels, interactions, runs):
    plan = plan_for(levels, interactions.split())
    assert len(plan.array) == runs
    check_clear(plan)


@settings(max_examples=20)
@given(st.lists(st.sampled_from("22234"), min_size=2, max_size=6), st.data())
def test_what_was_planned_for_can_be_fitted(levels, data):
    pairs = list(map(":".join, combinations(NAMES[: len(levels)], 2)))
    named = data.draw(st.lists(st.sampled_from(pairs), max_size=3))
    plan = plan_for(levels, named)
    check_clear(plan)
    sheet = plan.settings.loc[plan.settings.index.repeat(2)]
    y = np.random.default_rng(0).normal(size=len(sheet))
    anova = analyze_experiment(sheet, y, interactions=named).anova
    assert anova.loc[[*plan.names, *named], "p"].notna().all()


@pytest.mark.parametrize(("n_factors", "named"), [(4, []), (5, ["a:b"]), (7, []), (8, ["a:b"])])
def test_the_aliases_listed_are_the_columns_that_coincide(n_factors, named):
    plan = plan_for("2" * n_factors, named)
    signs = dict(zip(plan.names, 2 * plan.array.T - 1, strict=True))
    pairs = {f"{a}:{b}": signs[a] * signs[b] for a, b in combinations(signs, 2)}
    expected = []
    for term, column in {**signs, **{name: pairs[name] for name in named}}.items():
        same = [pair for pair in pairs if pair != term and abs(pairs[pair] @ column) == len(column)]
        expected += [f"  {term} with {', '.join(same)}"] * bool(same)
    assert [line for line in plan.description() if line.startswith("  ")] == expected
