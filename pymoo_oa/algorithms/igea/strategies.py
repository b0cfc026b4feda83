"""The strategies that take turns on a group. To add one, list it here."""

from pymoo_oa.algorithms.igea.models.strategies import ModelRanks, ModelSteps
from pymoo_oa.algorithms.igea.searchers import (
    basis,
    cmaes,
    local,
    lshade,
    neighbours,
    recombination,
    scan,
)
from pymoo_oa.algorithms.igea.searchers.base import Shape, Strategy

STRATEGIES: list[type[Strategy]] = [  # in the order of their first turns
    scan.SeparableScan,
    local.LocalDescent,
    neighbours.WholeMoves,
    recombination.ExactRecombination,
    scan.AxisScan,
    cmaes.LocalCMAES,
    local.Multistart,
    basis.BasisScan,
    cmaes.IPOP,
    lshade.LSHADE,
]
BY_MODELS: list[type[Strategy]] = [ModelSteps, ModelRanks]  # while evaluations are scarce


def strategies_for(shape: Shape, by_models: bool = False) -> list[Strategy]:
    if by_models:
        return [kind(shape) for kind in BY_MODELS]
    kinds = [kind for kind in STRATEGIES if kind.suits(shape)]
    if shape.constrained:  # populations are slow along constraints, and descents on rugged ground
        first, second = kinds.index(cmaes.LocalCMAES), kinds.index(local.Multistart)
        kinds[first], kinds[second] = kinds[second], kinds[first]
    return [kind(shape) for kind in kinds]
