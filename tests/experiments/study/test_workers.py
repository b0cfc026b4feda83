"""Real processes: killed, interrupted, crashing, and on a Dask cluster."""

import importlib
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from multiprocessing.pool import ThreadPool
from pathlib import Path

import dask
import psutil
import pytest
from distributed import LocalCluster
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.parallelization.starmap import StarmapParallelization

from pymoo_oa.experiments import Study, StudyError, compare
from tests.experiments.subjects import Noisy, OneByOne, Sphere

SUBJECTS = "tests.experiments.subjects"
PROBLEMS = ["f1-rotated", f"{SUBJECTS}:Noisy", f"{SUBJECTS}:Stalling"]
ALGORITHMS = ["ICEA", "MCEA"]


def study(out, problems=PROBLEMS, algorithms=ALGORITHMS, **options):
    options = {"runs": 2, "evals": 150, "progress": False, "report": False} | options
    return compare(problems, algorithms, out=out, **options)


def results(study):
    return study.designs.to_numpy().tolist(), study.curves.iloc[:, :5].to_numpy().tolist()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
@pytest.mark.parametrize("stop", ["kill -9", "Ctrl-C"])
def test_a_stopped_study_carries_on_to_the_same_results(stop, tmp_path):
    out = tmp_path / "out"
    names = ["--problems", *PROBLEMS, "--algorithms", *ALGORITHMS]
    options = ["--runs=2", "--evals=150", "--jobs=2", f"--out={out}"]
    with subprocess.Popen(
        [sys.executable, "-m", "pymoo_oa.cli", "compare", *names, *options],
        cwd=Path(__file__).parents[3],
        env=os.environ | {"STALL_IN": str(tmp_path)},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A suite that runs in the background would hand down a SIGINT that is ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            wait_until(lambda: len(list(tmp_path.glob("*.pid"))) == 2)
            wait_until(lambda: len(list(out.glob("runs/*/*/1.json"))) == 4)
            if stop == "Ctrl-C":
                os.killpg(process.pid, signal.SIGINT)
            else:
                process.kill()
            wait_until(lambda: all(is_gone(int(path.stem)) for path in tmp_path.glob("*.pid")))
            _, errors = process.communicate(timeout=60)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)

    if stop == "Ctrl-C":
        assert process.returncode == 130
        assert "the same command carries on" in errors
        assert "Traceback" not in errors
        assert len((out / "runs.csv").read_text().splitlines()) == 1 + 4
    assert len(Study(out).runs) == 4
    finished = {path: path.read_bytes() for path in out.glob("runs/*/*/*.json")}
    assert results(study(out, jobs=1)) == results(study(tmp_path / "unbroken", jobs=1))
    assert all(path.read_bytes() == content for path, content in finished.items())


@pytest.fixture(scope="module")
def cluster():
    # A restart takes seconds, and the cluster must not give the worker up meanwhile.
    quick = {"scheduler.allowed-failures": 0, "deploy.lost-worker-timeout": "1 hour"}
    with (
        dask.config.set({f"distributed.{key}": value for key, value in quick.items()}),
        LocalCluster(
            host="127.0.0.1",
            n_workers=1,
            threads_per_worker=2,
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
    ):
        yield cluster


@pytest.fixture(params=["two jobs", "Dask"])
def elsewhere(request):
    if request.param == "Dask":
        return {"scheduler": request.getfixturevalue("cluster").scheduler_address}
    return {"jobs": 2}


def test_one_job_two_jobs_and_dask_agree(tmp_path, cluster):
    algorithms = ["ICEA", "CMAES"]
    serial = study(tmp_path / "serial", algorithms=algorithms, jobs=1)
    assert len(serial.runs) == 12
    assert results(study(tmp_path / "two", algorithms=algorithms, jobs=2)) == results(serial)
    before = cluster.scheduler.n_tasks
    there = study(tmp_path / "dask", algorithms=algorithms, scheduler=cluster.scheduler_address)
    assert cluster.scheduler.n_tasks == before + 12
    assert results(there) == results(serial)


WING = """
from pymoo.core.problem import Problem
import wing_loads

class Wing(Problem):
    def __init__(self):
        super().__init__(n_var=1, xl=0, xu=1)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = 0 * x + wing_loads.LOAD
"""


def test_workers_never_run_an_older_copy_of_a_module(tmp_path, monkeypatch, elsewhere):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    Path("wing.py").write_text(WING)
    Path("wing_loads.py").write_text("LOAD = 1")

    def wing(out, problem="wing:Wing"):
        return study(out, {"wing": problem}, ["ICEA"], evals=5, **elsewhere)

    try:
        assert wing("first").runs["best"].tolist() == [1, 1]
        Path("wing_loads.py").write_text("LOAD = 20")
        differing = wing("edited")  # in this process, `minimize` would still see 1
        assert differing.runs.empty and "wing_loads" in differing.failures["error"][0]
        importlib.reload(sys.modules["wing_loads"])
        assert wing("reloaded").runs["best"].tolist() == [20, 20]
        Path("wing_loads.py").write_text("LOAD = 300")
        importlib.reload(sys.modules["wing_loads"])
        assert wing("object", sys.modules["wing"].Wing()).runs["best"].tolist() == [300, 300]
    finally:
        del sys.modules["wing"], sys.modules["wing_loads"]


def test_a_problem_with_a_pool_gives_the_same_runs(tmp_path, elsewhere):
    def problems(**options):
        wrapped = ConstraintsAsPenalty(OneByOne(**options), penalty=9)
        return {"plain": OneByOne(**options), "wrapped": wrapped}

    options = {"algorithms": ["ICEA"], "evals": 20}
    expected = results(study(tmp_path / "none", problems(), jobs=1, **options))
    assert len(expected[0]) == 4
    with ThreadPool(2) as pool:
        pooled = problems(elementwise_runner=StarmapParallelization(pool.starmap))
        assert results(study(tmp_path / "here", pooled, jobs=1, **options)) == expected
        assert results(study(tmp_path / "there", pooled, **elsewhere, **options)) == expected


def test_a_run_that_kills_its_worker_fails_alone(tmp_path, elsewhere):
    done = study(tmp_path, [f"{SUBJECTS}:Crashing", "f1", "f2"], ["ICEA"], runs=1, **elsewhere)
    assert done.runs["problem"].tolist() == ["f1", "f2"]
    assert done.failures["error"].str.contains("worker process died").tolist() == [True]


def test_a_scheduler_that_does_not_answer(tmp_path, monkeypatch):
    monkeypatch.setattr("pymoo_oa.system.workers.CONNECT_SECONDS", 0.1)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(StudyError, match="no Dask scheduler answers"):
            study(tmp_path / "out", scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
    assert not (tmp_path / "out").exists()


def test_an_object_that_cannot_be_sent_is_refused(tmp_path):
    with pytest.raises(StudyError, match="noisy cannot be sent to a worker"):
        study(tmp_path, {"noisy": Noisy()}, jobs=2)
    assert len(study(tmp_path, {"noisy": Noisy()}, jobs=1).runs) == 4


def test_a_run_that_swallows_ctrl_c_is_not_stored(tmp_path):
    class Deaf(Sphere):
        def _evaluate(self, x, out, *args, **kwargs):
            with suppress(KeyboardInterrupt):
                signal.raise_signal(signal.SIGINT)
            super()._evaluate(x, out)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            study(tmp_path, {"deaf": Deaf}, ["GA"], jobs=1)
    finally:
        signal.signal(signal.SIGINT, before)
    assert Study(tmp_path).runs.empty
