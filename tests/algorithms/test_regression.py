"""The points that a seed gives.

After a change that is meant to move IGEA's, record them anew with
`python -m tests.algorithms.test_regression`.
"""

import json
import platform
import zlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest
from pymoo.problems import get_problem as pymoo_problem
from scipy.optimize import rosen
from threadpoolctl import threadpool_info, threadpool_limits

from pymoo_oa import IGEA, analyze_interactions
from pymoo_oa.algorithms import ALGORITHMS
from pymoo_oa.problems import get_problem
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
    """Whole numbers keep the paper's algorithms the same on any processor and BLAS."""
    return Logged(
        lambda X: (np.abs(X[:, 1:] * X[:, :-1] - 12) + X[:, 1:] % 3).sum(axis=1),
        g=lambda X: X[:, 0] - X[:, 5],
        n_var=6,
        xl=-20,
        xu=20,
        vtype=int,
    )


def checksum(value):
    return zlib.crc32(repr(value).encode())


@pytest.mark.parametrize("name", CHECKSUMS)
def test_the_papers_algorithms(name):
    log = solve(chain(), small(ALGORITHMS[name]), 600).problem.log
    assert checksum(log.tolist()) == CHECKSUMS[name]


def test_the_analysis():
    links = analyze_interactions(chain(), seed=1).links[["first", "second"]].to_numpy().tolist()
    assert sorted(links) == sorted([["x0", "x5"], *([f"x{k}", f"x{k + 1}"] for k in range(5))])


def valley(X):
    return rosen(X.T) + np.sin(3 * X).sum(axis=1)


def ripples(X):
    return (9 * (X - 0.3) ** 2 - 3 * np.cos(12 * (X - 0.3))).sum(axis=1)


def noisy_valley():
    rng = np.random.default_rng(0)
    return Logged(lambda X: valley(X) + rng.normal(size=len(X)))


RECORD = Path(__file__).with_name("igea_points.json")
# A problem, its budget, and a number of points. Another processor or BLAS rounds otherwise, and
# the search magnifies that, so only that many are alike everywhere.
IGEA_RUNS = {
    "models: a valley": (lambda: Logged(valley), 50, 30),
    "models: ripples": (lambda: Logged(ripples, n_var=2), 160, 15),
    "models: links": (lambda: Logged(valley, n_var=16), 220, 80),
    "models: inequalities": (lambda: pymoo_problem("g7"), 40, 21),
    "models: an equality": (lambda: pymoo_problem("g11"), 30, 11),
    "models: whole numbers": (chain, 30, 15),
    "models: choices": (lambda: get_problem("bracket"), 30, 18),
    "large: a chain": (lambda: get_problem("f5-shifted", n_var=5), 10_000, 90),
    "large: no links": (lambda: Logged(ripples), 4000, 400),
    "large: inequalities": (lambda: pymoo_problem("g7"), 4000, 30),
    "large: whole numbers": (chain, 2000, 1000),
    "large: choices": (lambda: get_problem("bracket"), 1000, 60),
    "large: wide bounds": (lambda: Logged(valley, xl=-1e7, xu=1e7), 1000, 20),
    "large: noise": (noisy_valley, 1500, 500),
}


@cache
def igea_points(name):
    make, budget, n_alike = IGEA_RUNS[name]
    algorithm = IGEA(models=name.startswith("models"))
    algorithm.setup(make(), termination=("n_eval", budget), seed=1)
    batches = []
    with threadpool_limits(1):
        while algorithm.has_next():
            algorithm.next()
            batches.append(algorithm._recent.X)
    X = np.vstack(batches)
    early = X[:n_alike].mean(axis=0) / algorithm._space.span
    return {"all": checksum(X.tolist()), "early": early.round(8).tolist()}


def arithmetic():
    """Return a checksum of everything that decides the last digit of a result."""
    libraries = [version(name) for name in ("numpy", "scipy", "pymoo")]
    kernels = {each.get("architecture") for each in threadpool_info()} - {None}
    processor = np.show_config(mode="dicts").get("SIMD Extensions") if libraries[0] > "2" else None
    system = platform.machine(), platform.libc_ver(), platform.python_version()
    return checksum([libraries, sorted(kernels), processor, system])


@pytest.mark.full_models
@pytest.mark.parametrize("name", IGEA_RUNS)
def test_igeas_early_points_on_any_machine(name):
    recorded = json.loads(RECORD.read_text())[name]
    assert igea_points(name)["early"] == pytest.approx(recorded["early"], abs=1e-5)


@pytest.mark.full_models
@pytest.mark.parametrize("name", IGEA_RUNS)
def test_all_of_igeas_points_where_the_arithmetic_is_the_same(name):
    recorded = json.loads(RECORD.read_text())
    if recorded["arithmetic"] != arithmetic():
        pytest.skip("the points were recorded with another processor or other libraries")
    assert igea_points(name)["all"] == recorded[name]["all"]


if __name__ == "__main__":
    record = {"arithmetic": arithmetic()} | {name: igea_points(name) for name in IGEA_RUNS}
    lines = (f'"{name}": {json.dumps(entry)}' for name, entry in record.items())
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
