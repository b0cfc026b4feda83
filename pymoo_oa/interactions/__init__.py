"""Which variables interact: steps that propose points and take their values. NumPy only.

These are the insides of `analyze_interactions` and `IGEA`, and not a public interface.
"""

from pymoo_oa.interactions.contrasts import Judge
from pymoo_oa.interactions.search import LinkSearch
from pymoo_oa.interactions.split import SplitTest
from pymoo_oa.interactions.step import Step
from pymoo_oa.interactions.survey import Survey

__all__ = ["Judge", "LinkSearch", "SplitTest", "Step", "Survey"]
