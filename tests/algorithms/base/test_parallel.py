import multiprocessing
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from dask.distributed import Client, LocalCluster
from pymoo.parallelization.dask import DaskParallelization
from pymoo.parallelization.joblib import JoblibParallelization
from pymoo.parallelization.starmap import StarmapParallelization

from pymoo_oa import ICEA, InteractionCrossover
from tests.samples import Elementwise, Logged, solve


@pytest.fixture(scope="module", params=["threads", "processes", "joblib", "dask"])
def runner(request):
    if request.param == "joblib":
        yield JoblibParallelization(n_jobs=2)
    elif request.param == "dask":
        options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
        options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
        with LocalCluster(n_workers=2, processes=False, **options) as cluster, Client(cluster) as c:
            yield DaskParallelization(c)
    else:
        kind = (
            ThreadPool if request.param == "threads" else multiprocessing.get_context("spawn").Pool
        )
        with kind(2) as pool:
            yield StarmapParallelization(pool.starmap)


def test_a_runner_gives_the_serial_result(make, runner):
    serial = solve(Elementwise(), make(), 40)
    parallel = solve(Elementwise(elementwise_runner=runner), make(), 40, save_history=True)
    assert np.array_equal(parallel.pop.get("X"), serial.pop.get("X")) and parallel.f == serial.f


def test_an_elementwise_problem_gives_the_vectorised_result(make):
    assert np.array_equal(solve(Elementwise(), make()).X, solve(Logged(), make()).X)


def test_a_generations_trials_go_out_as_one_batch():
    problem = Logged()
    solve(problem, ICEA(20, crossover=InteractionCrossover(prob=1)), 400)
    assert [len(batch) for batch in problem.batches[1:7:2]] == [81, 81, 81]
