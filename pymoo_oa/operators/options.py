"""The options that pymoo gives every operator."""

from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.variable import get

from pymoo_oa import checks


def check_keywords(operator: Any, given: dict[str, Any], *own: str) -> None:
    checks.known_keywords(type(operator).__name__, given, [*own, "name", "vtype", "repair"])


def crossing_pairs(crossover: Crossover, n_matings: int, rng: np.random.Generator) -> np.ndarray:
    """The matings that cross, each with the chance `prob`."""
    return (rng.random(n_matings) < get(crossover.prob)).nonzero()[0]
