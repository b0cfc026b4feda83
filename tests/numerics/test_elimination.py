"""Variable elimination against brute force."""

from itertools import combinations, product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pymoo_oa.numerics.elimination import elimination_order, lowest_combination


@given(st.sets(st.sampled_from(list(combinations(range(5), 2)))), st.integers(0, 100))
def test_elimination_agrees_with_brute_force(pairs, seed):
    rng = np.random.default_rng(seed)
    tables = {
        scope: rng.random((3,) * len(scope))
        for scope in [*combinations(range(5), 1), *sorted(pairs)]
    }
    order, _ = elimination_order(5, np.array(sorted(pairs)), max_width=4)

    def total(choice):
        return sum(table[tuple(choice[i] for i in scope)] for scope, table in tables.items())

    assert tuple(lowest_combination(tables, order)) == min(product(range(3), repeat=5), key=total)
