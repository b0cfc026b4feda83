"""Finding a built-in problem by its name."""

from collections.abc import Callable
from functools import partial
from typing import Any

from pymoo.core.problem import Problem

from pymoo_oa.core import checks
from pymoo_oa.problems.bbob import BBOB, N_FUNCTIONS, N_GROUPED, Grouped
from pymoo_oa.problems.benchmarks import F1, F2, F3, F4, F5, F6, F7, F8, F9, Benchmark
from pymoo_oa.problems.cec2011 import CEC2011, NUMBERS, FMSound, PowerDispatch
from pymoo_oa.problems.coco import (
    N_BIOBJECTIVE,
    N_CONSTRAINED,
    BiObjective,
    Constrained,
    MixedInteger,
)
from pymoo_oa.problems.design import LennardJones, Spring, WeldedBeam
from pymoo_oa.problems.mixed import Bracket, CoilSpring
from pymoo_oa.problems.qfd import CarDoor
from pymoo_oa.problems.structures import Cantilever, Truss25, Truss72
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
    **{
        kind.__name__.lower() + suffix: partial(_benchmark, kind, **switches)
        for suffix, switches in _FORMS.items()
        for kind in (F1, F2, F3, F4, F5, F6, F7, F8, F9)
    },
    "car_door": CarDoor,
    "welded-beam": WeldedBeam,
    "spring": Spring,
    "lennard-jones": LennardJones,
    "coil-spring": CoilSpring,
    "bracket": Bracket,
    "truss-25": Truss25,
    "truss-72": Truss72,
    "cantilever": Cantilever,
    "fm-sound": FMSound,
    "power-dispatch": PowerDispatch,
    **{f"cec2011-{number}": partial(CEC2011, number) for number in NUMBERS},
    **{f"bbob-f{number}": partial(BBOB, number) for number in range(1, N_FUNCTIONS + 1)},
    **{f"grouped-{number}": partial(Grouped, number) for number in range(N_GROUPED)},
    **{f"bbob-mixint-f{i}": partial(MixedInteger, i) for i in range(1, N_FUNCTIONS + 1)},
    **{f"bbob-constrained-f{i}": partial(Constrained, i) for i in range(1, N_CONSTRAINED + 1)},
    **{f"bbob-biobj-f{i}": partial(BiObjective, i) for i in range(1, N_BIOBJECTIVE + 1)},
}


def listed_name(name: str) -> str | None:
    """Return the key of `PROBLEMS` that `name` means, in any letter case, with - and _ alike."""
    wanted = str(name).lower().replace("_", "-")
    return next((key for key in PROBLEMS if key.replace("_", "-") == wanted), None)


def get_problem(name: str, **options: Any) -> Problem:
    """Build a problem from its name and options. Letter case is free, and - and _ are alike.

    - "f1" … "f9" take `n_var`. They also come as "f1-shifted", "f1-rotated" and
      "f1-shifted-rotated", where `seed` chooses the instance.
    - "car_door", with illustrative coefficients, takes `clip`.
    - "welded-beam", "spring", and "lennard-jones", which takes `n_atoms`.
    - "coil-spring", "bracket" and "truss-25" have mixed variables; "truss-72" and "cantilever"
      have real ones, and take `grouped` and `n_segments` in that order.
    - "bbob-f1" … "bbob-f24" take `n_var` and `instance`. They and "grouped-0" … "grouped-9"
      need the package `ioh`.
    - "bbob-mixint-f1" … "-f24", "bbob-constrained-f1" … "-f54" and "bbob-biobj-f1" … "-f55"
      take the same two, and need the package `coco-experiment`.
    - "cec2011-1", "-2", "-6", "-8", "-11", "-14", "-17" and "-18" need the package `minionpy`.
      The first is also "fm-sound", and the 14th "power-dispatch".
    """
    key = listed_name(name)
    if key is None:
        raise ValueError(f"unknown problem {name!r}; {checks.suggestion(str(name), PROBLEMS)}")
    return PROBLEMS[key](**options)
