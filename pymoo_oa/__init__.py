"""Orthogonal-array crossovers and interaction-guided optimisation for pymoo."""

from pkgutil import extend_path

from pymoo_oa.algorithms import BEA, ICEA, IGEA, MCEA, OCEA, SEA1, SEA2
from pymoo_oa.algorithms.interrupts import running_algorithm
from pymoo_oa.analysis import analyze_experiment, analyze_interactions
from pymoo_oa.designs.arrays import orthogonal_array
from pymoo_oa.operators import (
    BestOfSelection,
    InteractionCrossover,
    MainEffectCrossover,
    MultiScaleMutation,
    OrthogonalCrossover,
    RankSelection,
    ThreePointCrossover,
)
from pymoo_oa.termination import EvaluationBudget

# In a checkout, `problems` and `experiments` lie beside this folder, not inside it.
__path__ = extend_path(__path__, __name__)

__all__ = [
    "BEA",
    "ICEA",
    "IGEA",
    "MCEA",
    "OCEA",
    "SEA1",
    "SEA2",
    "BestOfSelection",
    "EvaluationBudget",
    "InteractionCrossover",
    "MainEffectCrossover",
    "MultiScaleMutation",
    "OrthogonalCrossover",
    "RankSelection",
    "ThreePointCrossover",
    "analyze_experiment",
    "analyze_interactions",
    "orthogonal_array",
    "running_algorithm",
]
