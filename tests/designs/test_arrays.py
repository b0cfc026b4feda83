from collections import Counter
from itertools import combinations, islice

import numpy as np
import pytest

from pymoo_oa import OrthogonalCrossover, orthogonal_array
from pymoo_oa.designs.arrays.galois import ORDERS, field


def digits(rows):
    return [[int(digit) for digit in row] for row in rows.split()]


def assert_strength(array, levels, strength, at_most=400):
    """Count the combinations in sets of columns: all sets, or else a seeded sample."""
    n_rows, n_columns = array.shape
    strength = min(strength, n_columns)
    sets = list(islice(combinations(range(n_columns), strength), at_most + 1))
    if len(sets) > at_most:
        rng = np.random.default_rng(0)
        sets = [rng.choice(n_columns, strength, replace=False) for _ in range(at_most)]
    for columns in sets:
        cells = np.ravel_multi_index(array[:, columns].T, (levels,) * strength)
        assert (np.bincount(cells, minlength=levels**strength) == n_rows / levels**strength).all()


def test_the_default_is_l9():
    assert orthogonal_array().tolist() == digits("0000 0111 0222 1012 1120 1201 2021 2102 2210")
    assert orthogonal_array().dtype == int


def test_l4():
    assert orthogonal_array(2, 3).tolist() == digits("000 011 101 110")


@pytest.mark.parametrize("order", ORDERS)
def test_fields_obey_the_axioms(order):
    _, add, multiply = field(order)
    a, b, c = np.meshgrid(*[range(order)] * 3)
    assert (multiply[a, add[b, c]] == add[multiply[a, b], multiply[a, c]]).all()
    assert (multiply[a, multiply[b, c]] == multiply[multiply[a, b], c]).all()
    assert (np.sort(multiply[1:], axis=1) == np.arange(order)).all()


@pytest.mark.parametrize("levels", ORDERS)
@pytest.mark.parametrize("strength", [2, 3, 4])
@pytest.mark.parametrize("factors", [1, 3, 4, 7, 11])
def test_strength_by_counting(levels, strength, factors):
    array = orthogonal_array(levels, factors, strength)
    assert array.shape[1] == factors
    assert_strength(array, levels, strength, at_most=400 if len(array) < 10_000 else 20)


@pytest.mark.parametrize(
    ("levels", "factors", "strength", "rows"),
    [
        *[(3, 13, 2, 27), (3, 364, 2, 729), (2, 511, 2, 512), (9, 300, 2, 6561)],  # Rao–Hamming
        *[(5, 6, 3, 125), (4, 6, 3, 64), (8, 10, 3, 512), (3, 5, 4, 81), (7, 8, 4, 2401)],  # Bush
        *[(2, 8, 3, 16), (2, 12, 3, 24), (2, 20, 3, 40), (2, 32, 3, 64)],  # folded Hadamard
        *[(3, 10, 3, 81), (4, 17, 3, 256), (5, 26, 3, 625), (3, 20, 3, 243)],  # largest caps
        *[(2, 5, 4, 16), (2, 8, 4, 64), (2, 11, 4, 128), (2, 17, 4, 256)],  # resolution V
        *[(3, 11, 4, 243), (3, 14, 4, 729), (4, 11, 4, 1024)],  # Golay and other best codes
    ],
)
def test_sizes_are_those_of_the_standard_constructions(levels, factors, strength, rows):
    array = orthogonal_array(levels, factors, strength)
    assert array.shape == (rows, factors)
    assert_strength(array, levels, strength, at_most=1500)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"levels": 6}, "2, 3, 4, 5, 7, 8 or 9"),
        ({"levels": 11}, "2, 3, 4, 5, 7, 8 or 9"),
        ({"levels": 1}, "levels"),
        ({"factors": 0}, "factors"),
        ({"factors": 2.5}, "factors"),
        ({"strength": 5}, "2, 3 or 4"),
        ({"levels": 9, "factors": 10**9}, "at most 820"),
        ({"levels": 9, "factors": 500, "strength": 4}, "at most 19"),
    ],
)
def test_what_cannot_be_built_says_what_can(arguments, message):
    with pytest.raises(ValueError, match=message):
        orthogonal_array(**arguments)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (orthogonal_array() + 1, "levels 0, 1, 2"),
        (orthogonal_array() / 2, "levels 0, 1, 2"),
        (orthogonal_array()[:8], "column 0"),
        (orthogonal_array()[:, [0, 1, 1]], "columns 1 and 2"),
        ([[0, 1], [1, 0]], "columns 0 and 1"),
        ([[0, 1], [1]], "table"),
        ("L9", "table"),
        ([[0, 0]], "two or more levels"),
    ],
)
def test_a_users_array_is_checked(array, message):
    with pytest.raises(ValueError, match=message):
        OrthogonalCrossover(array=array)


def test_the_check_agrees_with_counting_on_damaged_arrays():
    rng = np.random.default_rng(1)
    verdicts = Counter()
    for _ in range(100):
        array = orthogonal_array(2, 3).repeat(2, axis=0)
        rows = rng.choice(8, 2, replace=False)
        array[rows, 0] = array[rows[::-1], 0]
        counts = [Counter(map(tuple, array[:, pair])) for pair in ([0, 1], [0, 2])]
        orthogonal = all(sorted(count.values()) == [2] * 4 for count in counts)
        verdicts[orthogonal] += 1
        if orthogonal:
            assert (OrthogonalCrossover(array=array).array == array).all()
        else:
            with pytest.raises(ValueError, match="not orthogonal"):
                OrthogonalCrossover(array=array)
    assert min(verdicts[True], verdicts[False]) > 10
