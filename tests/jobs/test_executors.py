"""`optimize` on real executors, and what ends a run or a job."""

import errno
import multiprocessing
import os
import random
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import dask
import filelock
import numpy as np
import pytest
from distributed import Client, get_worker
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.repair import Repair

from pymoo_oa import ICEA, IGEA, optimize
from pymoo_oa.system import files, pools
from tests.jobs.subjects import Bowl, events, until
from tests.jobs.test_optimize import run

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the workers are forks")

FORK = multiprocessing.get_context("fork") if sys.platform == "linux" else None
LOCAL = {"host": "127.0.0.1", "dashboard_address": None, "set_as_default": False}
LOCAL |= {"protocol": "tcp://", "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}


@pytest.fixture(autouse=True)
def forked_workers(monkeypatch):
    """The threads that Dask leaves would make each of our workers import everything anew."""
    monkeypatch.setattr(pools, "_is_safe_to_fork", lambda: True)


def outcomes(problem, out, count=4, **options):
    """Run the points 0.5, 0.6 … in their order, and return each one's last event."""
    points = [[0.5 + k / 10 / count * 4, 0.5] for k in range(count)]
    algorithm = ICEA(pop_size=count, sampling=points)
    optimize(problem, algorithm, ("n_eval", count), out=out, progress=False, **options)
    return sorted(events(out, "end"), key=lambda event: event["id"])


class Crash:
    """The second point kills its worker, while the others are running."""

    def __init__(self, folder):
        self.crashed = folder / "crashed"

    def __call__(self, x):
        if x[0] == 0.6:
            time.sleep(0.5)
            self.crashed.touch()
            os._exit(7)
        if not self.crashed.exists():
            time.sleep(60)


def test_a_design_that_kills_a_dask_worker_with_four_threads_fails_alone(tmp_path):
    settings = {"scheduler.allowed-failures": 0, "deploy.lost-worker-timeout": "1 hour"}
    settings["worker.multiprocessing-method"] = "forkserver"
    with (
        dask.config.set({f"distributed.{key}": value for key, value in settings.items()}),
        Client(n_workers=1, threads_per_worker=4, **LOCAL) as client,
    ):
        ends = outcomes(Bowl(Crash(tmp_path)), tmp_path / "out", executor=client.get_executor())
    assert [each["status"] for each in ends] == ["ok", "failed", "ok", "ok"]


def test_a_dead_worker_of_a_process_pool_is_one_failure_and_a_clear_end(tmp_path):
    problem, out = Bowl(Crash(tmp_path)), tmp_path / "out"
    with (
        ProcessPoolExecutor(4, FORK) as pool,
        pytest.warns(UserWarning, match="stopped early: a worker died"),
        pytest.raises(RuntimeError, match="Run 2: its process died: exit status 7"),
    ):
        outcomes(problem, out, executor=pool)
    with ProcessPoolExecutor(4, FORK) as pool:
        ends = outcomes(problem, out, executor=pool)
    assert [each["status"] for each in ends] == ["failed", "ok", "ok", "ok"]


@pytest.mark.parametrize("kind", ["threads", "processes"])
def test_the_clock_does_not_run_while_a_run_waits_for_a_worker(tmp_path, kind):
    with ThreadPoolExecutor(1) if kind == "threads" else ProcessPoolExecutor(1, FORK) as pool:
        pool.submit(time.sleep, 1.3)  # some other work of the user's
        ends = outcomes(Bowl(), tmp_path, executor=pool, workers=8, timeout=1)
    assert [each["status"] for each in ends] == ["ok"] * 4


FIRST_ATTEMPT, RELEASED = threading.Event(), threading.Event()


def stay_on_the_first_worker(x):
    if get_worker().name == 0:
        FIRST_ATTEMPT.set()
        RELEASED.wait(60)


def test_the_clock_stops_when_the_last_dask_worker_leaves_and_it_says_so(tmp_path, monkeypatch):
    def replace_the_worker():
        FIRST_ATTEMPT.wait(60)
        client.cluster.sync(client.cluster.workers[0].close, executor_wait=False)
        RELEASED.set()
        time.sleep(2.5)
        client.cluster.scale(2)

    for name in ("LEAST_PATIENCE", "RECOUNT_SECONDS"):
        monkeypatch.setattr(f"pymoo_oa.system.executors.{name}", 0.2)
    with (
        Client(n_workers=1, threads_per_worker=2, processes=False, **LOCAL) as client,
        pytest.warns(UserWarning, match="no workers left"),
    ):
        (thread := threading.Thread(target=replace_the_worker)).start()
        options = {"executor": client.get_executor(), "timeout": 2}
        ends = outcomes(Bowl(stay_on_the_first_worker), tmp_path, **options)
        thread.join()
    assert [each["status"] for each in ends] == ["ok"] * 4


SHARED = np.random.default_rng(1)


class Dice(ElementwiseProblem):
    def __init__(self):
        super().__init__(n_var=2, n_ieq_constr=4, xl=0, xu=1)
        self.rng, self.parts = np.random.default_rng(1), {"old": [np.random.RandomState(1)]}
        self.plain = random.Random(1)

    def _evaluate(self, x, out, *args, **kwargs):
        legacy = self.parts["old"][0].rand(), np.random.rand()  # noqa: NPY002
        out["F"], out["G"] = self.rng.normal(), [*legacy, self.plain.random(), SHARED.random()]
        out["G"] = np.array(out["G"]) - 1


@pytest.mark.parametrize("kind", ["our processes", "a process pool", "Dask"])
def test_each_run_draws_other_random_numbers(tmp_path, kind):
    if kind == "Dask":
        with Client(n_workers=1, threads_per_worker=2, processes=False, **LOCAL) as client:
            ends = outcomes(Dice(), tmp_path, 8, executor=client.get_executor())
    elif kind == "a process pool":
        with ProcessPoolExecutor(2, FORK) as pool:
            ends = outcomes(Dice(), tmp_path, 8, executor=pool)
    else:
        ends = outcomes(Dice(), tmp_path, 8, workers=2)
    assert len({value for each in ends for value in each["outputs"].values()}) == 8 * 5


def test_a_late_problems_script_may_tidy_up(tmp_path):
    script = f'trap "sleep 0.2; touch {tmp_path}/cancelled" TERM; sleep 60'
    problem = Bowl(lambda x: x[0] == 0.6 and os.spawnlp(os.P_WAIT, "sh", "sh", "-c", script))
    assert outcomes(problem, tmp_path / "out", timeout=1)[1]["status"] == "timeout"
    until((tmp_path / "cancelled").exists, 0)


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize("algorithm", [IGEA, ICEA])
def test_a_point_that_a_repair_cannot_mend_is_skipped(algorithm):
    class Shares(Repair):
        def _do(self, problem, X, **kwargs):
            return X / X.sum(axis=1, keepdims=True)

    calls = []
    run(Bowl(calls.append), algorithm(repair=Shares(), sampling=[[0, 0], [0.2, 0.3]]), 15)
    assert np.sum(calls, axis=1) == pytest.approx([1] * 15)


@pytest.mark.parametrize("error", [filelock.Timeout("x"), OSError(errno.ENOLCK, "No locks")])
def test_a_file_system_without_locks_is_not_taken_for_another_process(tmp_path, monkeypatch, error):
    def refuse(*args, **kwargs):
        raise error

    monkeypatch.setattr(filelock.FileLock, "acquire", refuse)
    with pytest.warns(UserWarning, match="has no locks"), files.locked(tmp_path, ValueError):
        assert list(tmp_path.iterdir()) == []
