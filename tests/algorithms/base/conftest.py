"""The suite that every algorithm passes. One joins it by being listed in `ALGORITHMS`."""

from functools import partial

import pytest

from pymoo_oa.algorithms import ALGORITHMS
from tests.samples import has_population, small

POPULATION_BASED = {name: kind for name, kind in ALGORITHMS.items() if has_population(kind)}


@pytest.fixture(params=ALGORITHMS, scope="session")
def make(request):
    """Builds an algorithm, with a population of 10 if it has one."""
    return partial(small, ALGORITHMS[request.param])


@pytest.fixture(params=POPULATION_BASED, scope="session")
def make_genetic(request):
    return partial(small, POPULATION_BASED[request.param])
