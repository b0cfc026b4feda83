"""Problems by name."""

from collections.abc import Callable
from functools import partial
from typing import Any

from pymoo.core.problem import Problem

from pymoo_oa import checks
from pymoo_oa.problems.benchmarks import F1, F2, F3, F4, F5, F6, F7, F8, F9, Benchmark
from pymoo_oa.problems.transformed import Transformed


def _benchmark(
    kind: type[Benchmark], shift: bool = False, rotate: bool = False, seed: int = 1, **options: Any
) -> Problem:
    problem = kind(**options)
    return Transformed(problem, shift, rotate, seed) if shift or rotate else problem


_FORMS = {
    "": {},
    "-shifted": {"shift": True},
    "-rotated": {"rotate": True},
    "-shifted-rotated": {"shift": True, "rotate": True},
}

PROBLEMS: dict[str, Callable[..., Problem]] = {
    kind.__name__.lower() + suffix: partial(_benchmark, kind, **switches)
    for suffix, switches in _FORMS.items()
    for kind in (F1, F2, F3, F4, F5, F6, F7, F8, F9)
}


def get_problem(name: str, **options: Any) -> Problem:
    """Build a problem from its name, in any letter case, and the options of its class.

    "f1" … "f9" also come as "f1-shifted", "f1-rotated" and "f1-shifted-rotated", where `seed`
    chooses the instance.
    """
    build = PROBLEMS.get(str(name).lower())
    if build is None:
        raise ValueError(f"unknown problem {name!r}; {checks.suggestion(str(name), PROBLEMS)}")
    return build(**options)
