"""Problems to optimise, as pymoo `Problem` classes."""

from pymoo_oa.problems.benchmarks import F1, F2, F3, F4, F5, F6, F7, F8, F9
from pymoo_oa.problems.catalogue import get_problem
from pymoo_oa.problems.qfd import CarDoor, FuzzyQFD, ModelError
from pymoo_oa.problems.transformed import Transformed

__all__ = [
    "F1",
    "F2",
    "F3",
    "F4",
    "F5",
    "F6",
    "F7",
    "F8",
    "F9",
    "CarDoor",
    "FuzzyQFD",
    "ModelError",
    "Transformed",
    "get_problem",
]
