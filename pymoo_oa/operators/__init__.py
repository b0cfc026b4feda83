"""The paper's operators. Each also works in pymoo's own algorithms."""

from pymoo_oa.operators.crossover import (
    InteractionCrossover,
    MainEffectCrossover,
    OrthogonalCrossover,
)
from pymoo_oa.operators.mutation import MultiScaleMutation
from pymoo_oa.operators.selection import BestOfSelection, RankSelection
from pymoo_oa.operators.three_point import ThreePointCrossover

__all__ = [
    "BestOfSelection",
    "InteractionCrossover",
    "MainEffectCrossover",
    "MultiScaleMutation",
    "OrthogonalCrossover",
    "RankSelection",
    "ThreePointCrossover",
]
