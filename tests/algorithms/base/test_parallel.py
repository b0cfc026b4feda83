import multiprocessing
from functools import partial
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from dask.distributed import Client, LocalCluster
from pymoo.parallelization.dask import DaskParallelization
from pymoo.parallelization.joblib import JoblibParallelization
from pymoo.parallelization.starmap import StarmapParallelization

from pymoo_oa import ICEA, IGEA, InteractionCrossover
from tests.samples import Elementwise, Generations, Logged, solve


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
    options = {}
    if isinstance(make(), IGEA):  # after its start, it gives each of the two workers a point
        make, options = partial(make, sampling=np.r_[np.eye(4), -np.eye(4)]), {"batch_size": 2}
    serial = solve(Elementwise(), make(**options), 40)
    parallel = solve(Elementwise(elementwise_runner=runner), make(), 40, save_history=True)
    assert np.array_equal(parallel.pop.get("X"), serial.pop.get("X")) and parallel.f == serial.f


@pytest.mark.full_models
def test_igea_keeps_a_pools_workers_busy_on_a_small_budget():
    seen = Generations()
    with ThreadPool(8) as pool:
        problem = Elementwise(elementwise_runner=StarmapParallelization(pool.starmap))
        result = solve(problem, IGEA(), 48, callback=seen)
    assert [n_eval for _, n_eval in seen.seen] == [8, 16, 24, 32, 40, 48] and result.f < 1e-6


def test_igea_says_once_how_to_keep_an_unknown_runner_busy():
    problem = Elementwise(elementwise_runner=lambda f, X: [f(x) for x in X])
    with pytest.warns(UserWarning, match=r"IGEA\(batch_size=8\)") as warned:
        solve(problem, IGEA(), 30)
    assert len(warned) == 1
    solve(problem, IGEA(batch_size=4), 30)


def test_an_elementwise_problem_gives_the_vectorised_result(make):
    assert np.array_equal(solve(Elementwise(), make()).X, solve(Logged(), make()).X)


def test_a_generations_trials_go_out_as_one_batch():
    problem = Logged()
    solve(problem, ICEA(20, crossover=InteractionCrossover(prob=1)), 400)
    assert [len(batch) for batch in problem.batches[1:7:2]] == [81, 81, 81]
