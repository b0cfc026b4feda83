"""The benchmarks f1–f9 of Chan et al. (2010), Table 1."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from pymoo.core.problem import Problem

from pymoo_oa.core import checks


def rosenbrock_terms(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return 100 * (b - a**2) ** 2 + (a - 1) ** 2


def schwefel(v: np.ndarray) -> np.ndarray:
    """Schwefel 2.22 along the last axis. In hundreds of variables the product can be infinite."""
    size = np.abs(v)
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        product = np.where(size.all(axis=-1), size.prod(axis=-1), 0)
    return size.sum(axis=-1) + product


def griewank(v: np.ndarray) -> np.ndarray:
    waves = np.cos(v / np.sqrt(np.arange(1, v.shape[-1] + 1)))
    return (v**2).sum(axis=-1) / 4000 + (1 - waves.prod(axis=-1))


class Benchmark(Problem):
    """A vectorised function on a cube, with a known minimum."""

    _box: ClassVar[tuple[float, float]]
    _fewest_variables: ClassVar[int] = 1
    _minimum: ClassVar[float] = 0.0
    _minimiser: ClassVar[tuple[float, ...]] = (0.0,)  # repeated to fill the variables

    def __init__(self, n_var: int = 30) -> None:
        n_var = checks.whole_number("n_var", n_var, self._fewest_variables)
        super().__init__(n_var=n_var, n_obj=1, xl=self._box[0], xu=self._box[1], vtype=float)

    def _function(self, x: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        # Sums run in memory order, so another layout would change the last digits.
        out["F"] = self._function(np.ascontiguousarray(x, dtype=float))

    def _calc_pareto_front(self) -> np.ndarray:
        return np.array([[self._minimum]])

    def _calc_pareto_set(self) -> np.ndarray:
        return np.resize(self._minimiser, (1, self.n_var))


class F1(Benchmark):
    """Rosenbrock's valley on ±5.12. The minimum is 0, at 1."""

    _box = (-5.12, 5.12)
    _fewest_variables = 2
    _minimiser = (1.0,)

    def _function(self, x: np.ndarray) -> np.ndarray:
        return rosenbrock_terms(x[:, :-1], x[:, 1:]).sum(axis=1)


class F2(Benchmark):
    """Schwefel 2.22 on ±10. The minimum is 0, at 0."""

    _box = (-10, 10)

    def _function(self, x: np.ndarray) -> np.ndarray:
        return schwefel(x)


class F3(Benchmark):
    """Schwefel 1.2 on ±100. The minimum is 0, at 0."""

    _box = (-100, 100)

    def _function(self, x: np.ndarray) -> np.ndarray:
        return (x.cumsum(axis=1) ** 2).sum(axis=1)


class F4(Benchmark):
    """Griewank on ±600. The minimum is 0, at 0."""

    _box = (-600, 600)

    def _function(self, x: np.ndarray) -> np.ndarray:
        return griewank(x)


class F5(Benchmark):
    """A chain of sines on 3 to 13. The minimum is 2, where the paper's table says 0."""

    _box = (3, 13)
    _fewest_variables = 2
    _minimum = 2.0
    # Both sines are −1 where a + b = 11π/2 and 2ab/3 = 31π/2.
    _minimiser = tuple(sorted(np.roots([1, -11 * np.pi / 2, 93 * np.pi / 4])))

    def _function(self, x: np.ndarray) -> np.ndarray:
        a, b = x[:, :-1], x[:, 1:]
        return 2 * self.n_var + (np.sin(a + b) + np.sin(2 * a * b / 3)).sum(axis=1)


class F6(Benchmark):
    """Ackley on ±30. The minimum is 0, at 0.

    `frequency` is the c of cos(cx). The default is the usual 2π; the paper prints 20π.
    """

    _box = (-30, 30)

    def __init__(self, n_var: int = 30, frequency: float = 2 * np.pi) -> None:
        super().__init__(n_var)
        self.frequency = checks.number_between("frequency", frequency, 0, 1e6)

    def _function(self, x: np.ndarray) -> np.ndarray:
        radius = np.sqrt((x**2).mean(axis=1))
        waves = np.cos(self.frequency * x).mean(axis=1)
        return -20 * np.expm1(-0.2 * radius) - np.e * np.expm1(waves - 1)


OUTER_FUNCTIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "schwefel": schwefel,
    "griewank": griewank,
}


class Composition(Benchmark):
    """An outer function of Rosenbrock's terms, on ±5.12. The minimum is 0, at 1."""

    _box = (-5.12, 5.12)
    _fewest_variables = 2
    _minimiser = (1.0,)

    def __init__(self, n_var: int = 30, outer: str = "schwefel") -> None:
        super().__init__(n_var)
        if outer not in OUTER_FUNCTIONS:
            raise ValueError(f"outer must be 'schwefel' or 'griewank', not {outer!r}")
        self.outer = outer

    def _outer(self, v: np.ndarray) -> np.ndarray:
        return OUTER_FUNCTIONS[self.outer](v)

    @staticmethod
    def _ring(x: np.ndarray) -> np.ndarray:
        return rosenbrock_terms(x, np.roll(x, -1, axis=1))


class F7(Composition):
    """`outer`, "schwefel" as printed or "griewank", of the ring of n Rosenbrock terms."""

    def _function(self, x: np.ndarray) -> np.ndarray:
        return self._outer(self._ring(x))


class F8(Composition):
    """`outer`, "schwefel" as printed or "griewank", of the sum of the ring of n terms."""

    def _function(self, x: np.ndarray) -> np.ndarray:
        return self._outer(self._ring(x).sum(axis=1, keepdims=True))


class F9(Composition):
    """The sum of `outer`, "schwefel" as printed or "griewank", of each of n − 1 terms."""

    def _function(self, x: np.ndarray) -> np.ndarray:
        return self._outer(rosenbrock_terms(x[:, :-1], x[:, 1:])[..., None]).sum(axis=1)
