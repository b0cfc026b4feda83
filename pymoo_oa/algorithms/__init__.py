"""The algorithms. Listing one here offers it to the command line and to the shared tests."""

from pymoo.core.algorithm import Algorithm

from pymoo_oa.algorithms.genetic.bea import BEA
from pymoo_oa.algorithms.genetic.paper import ICEA, MCEA, OCEA, SEA1, SEA2
from pymoo_oa.algorithms.igea.algorithm import IGEA

ALGORITHMS: dict[str, type[Algorithm]] = {
    algorithm.__name__: algorithm for algorithm in (BEA, SEA1, SEA2, OCEA, MCEA, ICEA, IGEA)
}
