"""Orthogonal-array crossovers and interaction-guided optimisation for pymoo."""

from pkgutil import extend_path

from pymoo_oa import migrations
from pymoo_oa.algorithms import BEA, ICEA, IGEA, MCEA, OCEA, SEA1, SEA2
from pymoo_oa.algorithms.base.interrupts import running_algorithm
from pymoo_oa.core.composite import Composite, LeastSquares, Minimax
from pymoo_oa.core.termination import EvaluationBudget
from pymoo_oa.designs.analysis.api import analyze_experiment
from pymoo_oa.designs.arrays.orthogonal import orthogonal_array
from pymoo_oa.interactions.analysis import analyze_interactions
from pymoo_oa.jobs.api import optimize
from pymoo_oa.operators import (
    BestOfSelection,
    InteractionCrossover,
    MainEffectCrossover,
    MultiScaleMutation,
    OrthogonalCrossover,
    RankSelection,
    ThreePointCrossover,
)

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
    "Composite",
    "EvaluationBudget",
    "InteractionCrossover",
    "LeastSquares",
    "MainEffectCrossover",
    "Minimax",
    "MultiScaleMutation",
    "OrthogonalCrossover",
    "RankSelection",
    "ThreePointCrossover",
    "analyze_experiment",
    "analyze_interactions",
    "optimize",
    "orthogonal_array",
    "running_algorithm",
]

migrations.register_old_names()
