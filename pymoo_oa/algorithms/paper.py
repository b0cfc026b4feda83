"""The five algorithms of Chan et al. (2010): one loop, and a choice of operators."""

from pymoo.core.crossover import Crossover
from pymoo.core.selection import Selection

from pymoo_oa.algorithms.genetic import GeneticLoop
from pymoo_oa.operators import (
    BestOfSelection,
    InteractionCrossover,
    MainEffectCrossover,
    OrthogonalCrossover,
    ThreePointCrossover,
)


class OCEA(GeneticLoop):
    """The evolutionary algorithm with the orthogonal crossover, OC."""

    def _default_crossover(self) -> Crossover:
        return OrthogonalCrossover()


class MCEA(GeneticLoop):
    """The evolutionary algorithm with the main-effect crossover, MC."""

    def _default_crossover(self) -> Crossover:
        return MainEffectCrossover()


class ICEA(GeneticLoop):
    """The evolutionary algorithm with the interaction crossover, IC: the paper's proposal."""

    def _default_crossover(self) -> Crossover:
        return InteractionCrossover()


class SEA1(GeneticLoop):
    """The standard evolutionary algorithm, with a three-point crossover."""

    def _default_crossover(self) -> Crossover:
        return ThreePointCrossover()


class SEA2(SEA1):
    """SEA1 with nine members drawn for each mating, of which the best two cross."""

    def _default_selection(self) -> Selection:
        return BestOfSelection()
