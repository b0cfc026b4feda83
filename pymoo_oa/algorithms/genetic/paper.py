"""The five algorithms of Chan et al. (2010): one loop, and a choice of operators."""

from pymoo_oa.algorithms.genetic.loop import GeneticLoop
from pymoo_oa.operators import (
    BestOfSelection,
    InteractionCrossover,
    MainEffectCrossover,
    OrthogonalCrossover,
    ThreePointCrossover,
)


class OCEA(GeneticLoop):
    """The evolutionary algorithm with the orthogonal crossover, OC."""

    _default_crossover = OrthogonalCrossover


class MCEA(GeneticLoop):
    """The evolutionary algorithm with the main-effect crossover, MC."""

    _default_crossover = MainEffectCrossover


class ICEA(GeneticLoop):
    """The evolutionary algorithm with the interaction crossover, IC: the paper's proposal."""

    _default_crossover = InteractionCrossover


class SEA1(GeneticLoop):
    """The standard evolutionary algorithm, with a three-point crossover."""

    _default_crossover = ThreePointCrossover


class SEA2(SEA1):
    """SEA1 with nine members drawn for each mating, of which the best two cross."""

    _default_selection = BestOfSelection
