"""The strategies that take turns on a group. To add one, list it here."""

from pymoo_oa.algorithms.igea.models.strategies import ModelRanks, ModelSteps
from pymoo_oa.algorithms.igea.searchers import basis, cmaes, lshade, neighbours, recombination, scan
from pymoo_oa.algorithms.igea.searchers.base import Shape, Strategy
from pymoo_oa.algorithms.igea.searchers.descent_strategies import LocalDescent, Multistart

SLOW_TO_REFINE = 40  # tuned: with more variables, one run of CMA-ES may take the whole budget

STRATEGIES: list[type[Strategy]] = [  # in the order of their first turns
    scan.SeparableScan,
    LocalDescent,
    neighbours.WholeMoves,
    recombination.ExactRecombination,
    scan.AxisScan,
    cmaes.LocalCMAES,
    Multistart,
    basis.BasisScan,
    lshade.LSHADEOnTrial,
    cmaes.IPOP,
    lshade.LSHADE,
]
BY_MODELS: list[type[Strategy]] = [ModelSteps, ModelRanks]  # while evaluations are scarce


def strategies_for(shape: Shape, by_models: bool = False) -> list[Strategy]:
    """Return the strategies that suit a group of variables, in the order of their first turns."""
    if by_models:
        return [kind(shape) for kind in BY_MODELS]
    kinds = [kind for kind in STRATEGIES if kind.suits(shape)]
    if shape.constrained:  # populations are slow along constraints, and descents on rugged ground
        first, second = kinds.index(cmaes.LocalCMAES), kinds.index(Multistart)
        kinds[first], kinds[second] = kinds[second], kinds[first]
    if lshade.LSHADEOnTrial in kinds and (shape.constrained or shape.n_var > SLOW_TO_REFINE):
        kinds.remove(lshade.LSHADEOnTrial)  # it goes first, while there is room for its run
        rivals = [cmaes.LocalCMAES] + [Multistart] * (shape.n_var > SLOW_TO_REFINE)
        kinds.insert(min(map(kinds.index, rivals)), lshade.LSHADEOnTrial)
    return [kind(shape) for kind in kinds]
