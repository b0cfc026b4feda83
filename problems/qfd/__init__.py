"""Fuzzy quality function deployment."""

from pymoo_oa.problems.qfd.model import ModelError
from pymoo_oa.problems.qfd.problem import CarDoor, FuzzyQFD

__all__ = ["CarDoor", "FuzzyQFD", "ModelError"]
