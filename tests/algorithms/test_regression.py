"""The points that a seed gives. Whole numbers keep them the same on any processor and BLAS."""

import zlib

import numpy as np
import pytest

from pymoo_oa import analyze_interactions
from pymoo_oa.algorithms import ALGORITHMS
from tests.samples import Logged, small, solve

# The paper's algorithms are a baseline: these are the points of release 5ee118a.
CHECKSUMS = {
    "SEA1": 635260217,
    "SEA2": 3177876780,
    "OCEA": 3275273033,
    "MCEA": 2742187061,
    "ICEA": 3394477856,
}


def chain():
    return Logged(
        lambda X: (np.abs(X[:, 1:] * X[:, :-1] - 12) + X[:, 1:] % 3).sum(axis=1),
        g=lambda X: X[:, 0] - X[:, 5],
        n_var=6,
        xl=-20,
        xu=20,
        vtype=int,
    )


def checksum(problem):
    return zlib.crc32(repr(problem.log.tolist()).encode())


@pytest.mark.parametrize("name", CHECKSUMS)
def test_the_papers_algorithms(name):
    assert checksum(solve(chain(), small(ALGORITHMS[name]), 600).problem) == CHECKSUMS[name]


def test_the_analysis():
    links = analyze_interactions(chain(), seed=1).links[["first", "second"]].to_numpy().tolist()
    assert sorted(links) == sorted([["x0", "x5"], *([f"x{k}", f"x{k + 1}"] for k in range(5))])
