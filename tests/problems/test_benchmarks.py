import math
from itertools import pairwise

import numpy as np
import pytest

from pymoo_oa.problems import F1, F2, F3, F4, F5, F6, F7, F8, F9, CarDoor, Transformed


def r(a, b):
    return 100 * (b - a * a) ** 2 + (a - 1) ** 2


def s(v):
    return sum(map(abs, v)) + math.prod(map(abs, v))


def griewank(v):
    waves = math.prod(math.cos(a / math.sqrt(i)) for i, a in enumerate(v, start=1))
    return sum(a * a for a in v) / 4000 - waves + 1


def ackley(x, c=2 * math.pi):
    radius = math.sqrt(sum(a * a for a in x) / len(x))
    waves = sum(math.cos(c * a) for a in x) / len(x)
    return -20 * math.exp(-0.2 * radius) - math.exp(waves) + 20 + math.e


def sines(x):
    return 2 * len(x) + sum(math.sin(a + b) + math.sin(2 * a * b / 3) for a, b in pairwise(x))


def chain(x):
    return [r(a, b) for a, b in pairwise(x)]


def ring(x):
    return chain([*x, x[0]])


# The class, its options, the function as a plain loop, and the box.
CASES = [
    (F1, {}, lambda x: sum(chain(x)), (-5.12, 5.12)),
    (F2, {}, s, (-10, 10)),
    (F3, {}, lambda x: sum(sum(x[: i + 1]) ** 2 for i in range(len(x))), (-100, 100)),
    (F4, {}, griewank, (-600, 600)),
    (F5, {}, sines, (3, 13)),
    (F6, {}, ackley, (-30, 30)),
    (F6, {"frequency": 20 * math.pi}, lambda x: ackley(x, 20 * math.pi), (-30, 30)),
    (F7, {}, lambda x: s(ring(x)), (-5.12, 5.12)),
    (F8, {}, lambda x: s([sum(ring(x))]), (-5.12, 5.12)),
    (F9, {}, lambda x: sum(s([term]) for term in chain(x)), (-5.12, 5.12)),
    (F7, {"outer": "griewank"}, lambda x: griewank(ring(x)), (-5.12, 5.12)),
    (F8, {"outer": "griewank"}, lambda x: griewank([sum(ring(x))]), (-5.12, 5.12)),
    (F9, {"outer": "griewank"}, lambda x: sum(griewank([t]) for t in chain(x)), (-5.12, 5.12)),
]
KINDS = [F1, F2, F3, F4, F5, F6, F7, F8, F9]


def sample(problem, n=20):
    return np.random.default_rng(0).uniform(problem.xl, problem.xu, (n, problem.n_var))


@pytest.mark.parametrize("n_var", [2, 7, 30])
@pytest.mark.parametrize(("kind", "options", "plain", "box"), CASES)
def test_values_box_and_minimum(kind, options, plain, box, n_var):
    problem = kind(n_var, **options)
    x = sample(problem)
    assert problem.evaluate(x)[:, 0] == pytest.approx([plain(list(row)) for row in x], rel=1e-11)
    assert (set(problem.xl), set(problem.xu)) == ({box[0]}, {box[1]})
    minimum = 2 if kind is F5 else 0
    assert problem.pareto_front().tolist() == [[minimum]]
    assert plain(list(problem.pareto_set()[0])) == pytest.approx(minimum, abs=1e-12)


def test_f5_is_least_at_two_alternating_values():
    assert F5(4).pareto_set()[0] == pytest.approx([7.3757128764, 9.9030467184] * 2, abs=1e-10)


def test_f9_as_printed_is_twice_f1():
    x = sample(F1())
    assert F9().evaluate(x) == pytest.approx(2 * F1().evaluate(x))


@pytest.mark.filterwarnings("error")
def test_a_product_too_large_for_a_float_is_infinite_unless_it_holds_a_zero():
    x = np.full((2, 1000), 10.0)
    x[1, -1] = 0
    assert F2(1000).evaluate(x)[:, 0].tolist() == [math.inf, 9990]


@pytest.mark.parametrize(
    ("build", "error", "named"),
    [
        (lambda: F1(1), ValueError, "n_var"),
        (lambda: F2(2.5), ValueError, "n_var"),
        (lambda: F3("30"), TypeError, "n_var"),
        (lambda: F6(frequency=math.nan), ValueError, "frequency"),
        (lambda: F7(outer="ackley"), ValueError, "griewank"),
        (lambda: Transformed(CarDoor()), TypeError, "F1"),
        (lambda: Transformed(F1(), shift=3), TypeError, "seed="),
        (lambda: Transformed(F1(), seed=-1), ValueError, "seed"),
    ],
)
def test_a_bad_argument_is_named(build, error, named):
    with pytest.raises(error, match=named):
        build()


@pytest.mark.parametrize(("shift", "rotate"), [(True, False), (False, True), (True, True)])
@pytest.mark.parametrize("kind", KINDS)
def test_a_transform_keeps_the_box_and_the_minimum(kind, shift, rotate):
    plain, problem = kind(8), Transformed(kind(8), shift, rotate)
    optimum, minimum = problem.pareto_set(), plain.pareto_front()
    assert np.array_equal(problem.bounds(), plain.bounds())
    assert problem.pareto_front() == minimum
    assert problem.evaluate(optimum) == pytest.approx(minimum, abs=1e-12)
    assert (problem.evaluate(sample(problem)) > minimum).all()
    assert np.allclose(optimum, plain.pareto_set()) != shift
    assert ((problem.xl < optimum) & (optimum < problem.xu)).all()


def test_a_shift_only_moves_the_function():
    problem = Transformed(F1(5))
    x = sample(problem)
    moved_back = x - problem.pareto_set() + 1
    assert problem.evaluate(x)[:, 0] == pytest.approx([sum(chain(row)) for row in moved_back])


def test_a_rotation_keeps_distances_but_not_axes():
    plain = F6(5, frequency=0)  # depends on the distance from the optimum alone
    x = sample(plain)
    assert Transformed(plain, False, True).evaluate(x) == pytest.approx(plain.evaluate(x))
    assert not np.allclose(Transformed(F2(5), False, True).evaluate(x), F2(5).evaluate(x))


def test_the_seed_alone_chooses_the_shift():
    def optimum(**options):
        return Transformed(F4(5), **options).pareto_set()

    assert np.array_equal(optimum(seed=3), optimum(seed=3, rotate=True))
    assert not np.allclose(optimum(seed=3), optimum(seed=4))
