"""Orthogonal-array crossovers and interaction-guided optimisation for pymoo."""

from pkgutil import extend_path

from pymoo_oa.termination import EvaluationBudget

# In a checkout, `problems` and `experiments` lie beside this folder, not inside it.
__path__ = extend_path(__path__, __name__)

__all__ = ["EvaluationBudget"]
