"""`optimize` on pymoo problems."""

import errno
import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.nelder import NelderMead
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from scipy.optimize import LinearConstraint

from pymoo_oa import ICEA, IGEA, EvaluationBudget, InteractionCrossover, optimize
from pymoo_oa.problems import get_problem as our_problem
from pymoo_oa.system import executors, pools
from tests.jobs.subjects import Bowl, Hazard, designs, events, have_ended, until


def run(problem, algorithm, budget, workers=1, **options):
    """In threads, so that a test sees each call."""
    with ThreadPoolExecutor(workers) as threads:
        options = {"executor": threads, "seed": 1, "progress": False} | options
        return optimize(problem, algorithm, EvaluationBudget(budget), **options)


def test_one_worker_gives_what_minimize_gives():
    alone = minimize(Bowl(), IGEA(noisy=False), EvaluationBudget(30), seed=1)
    result = run(Bowl(), IGEA(), 30)
    assert np.array_equal(result.X, alone.X) and result.F == alone.F and result.success


@pytest.mark.skipif(sys.platform != "linux", reason="needs setsid")
@pytest.mark.parametrize("forks", [True, False])
def test_failures_are_recorded_with_their_causes_and_count(tmp_path, monkeypatch, forks, capsys):
    monkeypatch.setattr(pools, "_is_safe_to_fork", lambda: forks)
    firsts = [0.125, 0.5, 0.75, 0.375] + [0.25] * forks  # a new worker is slow without a fork
    algorithm = ICEA(pop_size=len(firsts), sampling=[[first, 0.5] for first in firsts])
    problem, out = Bowl(Hazard(tmp_path / "pids")), tmp_path / "out"
    result = optimize(problem, algorithm, ("n_eval", len(firsts)), out=out, timeout=0.4)
    table = pd.read_csv(out / "evaluations.csv").fillna({"cause": ""})
    assert list(table) == ["id", "status", "x1", "x2", "F", "G1", "seconds", "cause"]
    expected = [
        ["failed", "ZeroDivisionError: the mesh is folded"],
        ["failed", "F is nan"],
        ["ok", ""],
        ["timeout", "ended after the timeout of 0.4 s"],
        ["failed", "its process died: exit status 3"],
    ]
    assert table[["status", "cause"]].values.tolist() == expected[: len(firsts)]
    assert result.X.tolist() == [0.75, 0.5] and result.algorithm.evaluator.n_eval == len(firsts)
    assert f"best F 0.2425, {len(firsts) - 1} failed" in capsys.readouterr().err
    until(lambda: have_ended(tmp_path / "pids"), 5)


def test_a_late_run_on_an_executor_is_abandoned_and_holds_only_its_own_worker(tmp_path):
    release = threading.Event()
    problem = Bowl(lambda x: all(x == 0.5) and release.wait(30))
    with ThreadPoolExecutor(2) as threads:
        options = {"executor": threads, "out": tmp_path, "timeout": 0.3, "progress": False}
        algorithm = ICEA(pop_size=4, sampling=[[0.5, 0.5]])
        optimize(problem, algorithm, ("n_eval", 12), seed=1, **options)
        release.set()
    late = [each for each in events(tmp_path, "end") if each["status"] != "ok"]
    assert [(each["id"], each["cause"][:9]) for each in late] == [(1, "abandoned")]


def test_it_returns_when_late_runs_hold_every_worker(monkeypatch):
    monkeypatch.setattr(executors, "LEAST_PATIENCE", 0)
    monkeypatch.setattr(executors, "PATIENCE", 0)
    release = threading.Event()
    problem = Bowl(lambda x: all(x == 0.5) and release.wait(30))
    algorithm = IGEA(sampling=[[0.25, 0.25], [0.5, 0.5]], seed=1)
    with ThreadPoolExecutor(1) as threads, pytest.warns(UserWarning, match="late runs hold all"):
        result = optimize(problem, algorithm, executor=threads, timeout=0.2, progress=False)
        release.set()
    assert result.X.tolist() == [0.25, 0.25]


def test_if_the_first_runs_all_fail_it_stops_and_the_mended_problem_starts_afresh(tmp_path):
    with pytest.raises(RuntimeError, match=r"(?s)first 10 runs all failed.*Traceback.*by zero"):
        run(Bowl(lambda x: 1 / 0), IGEA(), 300, out=tmp_path)
    with pytest.warns(UserWarning, match="starts afresh"):
        run(Bowl(), IGEA(), 12, out=tmp_path)
    assert [each["status"] for each in events(tmp_path, "end")] == ["ok"] * 12
    assert len(events(tmp_path / "false-start", "end")) == 10


def test_quick_crashes_do_not_stop_a_job_whose_good_runs_are_slow(tmp_path):
    def crash_unless_first(x):
        assert x[0] == 0.5
        until(lambda: len(events(tmp_path, "end")) >= 10)

    algorithm = ICEA(pop_size=20, sampling=[[0.5, 0.5]])
    assert run(Bowl(crash_unless_first), algorithm, 20, workers=2, out=tmp_path).success
    assert len(designs(tmp_path)) == 20


ALGORITHMS = {
    "IGEA": IGEA,
    "ICEA": lambda: ICEA(pop_size=6),
    "GA": lambda: GA(pop_size=6),
    "GA with trials": lambda: GA(pop_size=6, crossover=InteractionCrossover(prob=1)),
    "NelderMead": NelderMead,
}


@pytest.mark.parametrize("name", ALGORITHMS)
def test_after_ctrl_c_only_the_run_in_flight_is_done_again(tmp_path, name):
    calls = []

    def note(x):
        calls.append(tuple(x))
        if len(calls) == 15:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(Bowl(note), ALGORITHMS[name](), 25, out=tmp_path)
    assert len(pd.read_csv(tmp_path / "evaluations.csv")) == 14
    for budget in (25, 25, 31, 20):
        result = run(Bowl(note), ALGORITHMS[name](), budget, out=tmp_path)
    assert calls[14] == calls[15] and len(calls) == 32 and len(set(calls)) == 31
    assert designs(tmp_path) == calls[:14] + calls[15:]
    assert result.F[0] == min(np.sum((np.array(x) - 0.3) ** 2) for x in calls if x[0] <= 0.9)
    assert result.algorithm.evaluator.n_eval == 31


@pytest.mark.parametrize("kind", [IGEA, MixedVariableGA])
def test_mixed_variables_go_by_name(tmp_path, kind):
    problem = our_problem("bracket")
    run(problem, kind(), 12, workers=3, out=tmp_path)
    result = run(problem, kind(), 24, workers=3, out=tmp_path, return_least_infeasible=True)
    table = pd.read_csv(tmp_path / "evaluations.csv")
    points = table[list(problem.vars)].to_dict("records")
    assert pytest.approx(result.X) in points and len(set(designs(tmp_path))) == 24
    assert problem.evaluate(np.array(points))[0].ravel() == pytest.approx(table["F"])


def test_a_small_space_is_used_up_without_a_repeat(tmp_path, monkeypatch):
    class Whole(Problem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = x.sum(axis=1)

    monkeypatch.setattr("pymoo_oa.jobs.running.runner.MOST_KNOWN_IN_A_ROW", 200)
    for name in ("IGEA", "ICEA"):
        problem = Whole(n_var=2, xl=0, xu=2, vtype=int)
        result = run(problem, ALGORITHMS[name](), 50, workers=4, out=tmp_path / name)
        assert len(set(found := designs(tmp_path / name))) == len(found) <= 9
        assert result.X.tolist() == [0, 0] and result.message


def test_a_full_disk_loses_no_finished_run(tmp_path, monkeypatch):
    def fill_up(_):
        if len(designs(tmp_path)) == 5:
            with (tmp_path / "journal.jsonl").open("a") as file:
                file.write('{"event": "sta')
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match=r"No space.*journal"):
        patch.setattr(os, "fsync", fill_up)
        run(Bowl(), IGEA(), 12, out=tmp_path)
    before = designs(tmp_path)
    run(Bowl(), IGEA(), 12, out=tmp_path)
    assert designs(tmp_path)[:5] == before and len(set(designs(tmp_path))) == 12


def test_a_folder_refuses_what_is_not_its_job(tmp_path):
    def intrude(_):
        with pytest.raises(ValueError, match="another process is working"):
            run(Bowl(), IGEA(), 3, out=tmp_path)

    run(Bowl(intrude), IGEA(), 2, out=tmp_path)
    before = (journal := tmp_path / "journal.jsonl").read_text()
    with pytest.raises(ValueError, match=r"variable.x1.bounds was \[0.0, 1.0\]"):
        run(Bowl(upper=2), IGEA(), 5, out=tmp_path)
    with pytest.raises(ValueError, match="problem was Bowl"):
        run(get_problem("sphere", n_var=2), IGEA(), 5, out=tmp_path)
    assert journal.read_text() == before
    journal.write_text(before.replace('"format": 2', '"format": 3'))
    with pytest.raises(ValueError, match=r"format 3.*upgrade"):
        run(Bowl(), IGEA(), 5, out=tmp_path)
    journal.write_text(before.replace('"id": 1', "garbage", 1))
    with pytest.raises(ValueError, match="line 3, is damaged"):
        run(Bowl(), IGEA(), 5, out=tmp_path)
    journal.unlink()
    with pytest.raises(ValueError, match=r"has evaluations\.csv but no journal"):
        run(Bowl(), IGEA(), 5, out=tmp_path)


def test_a_changed_parameter_of_the_problem_gets_a_warning(tmp_path):
    run(get_problem("rastrigin", A=10.0), IGEA(), 2, out=tmp_path)
    with pytest.warns(UserWarning, match="the problem's A is not what it was"):
        run(get_problem("rastrigin", A=5.0), IGEA(), 3, out=tmp_path)


def test_earlier_runs_are_free_and_are_not_run_again(tmp_path):
    rows = ["My runs", "X1;x2;F;G1;note", "0,3;0,3;0;-0,6;best", "0,5;0,5;;;crashed", "7;0;1;1;"]
    (tmp_path / "old.csv").write_text("\r\n".join(rows), encoding="utf-8-sig")
    algorithm, out = IGEA(sampling=[[0.5, 0.5], [0.3, 0.3], [0.1, 0.1]]), tmp_path / "out"
    for budget in (5, 9):
        with pytest.warns(UserWarning, match="1 of 3 rows lie outside.*row 5"):
            result = run(Bowl(), algorithm, budget, out=out, earlier=tmp_path / "old.csv")
    assert result.X.tolist() == [0.3, 0.3] and len(events(out, "earlier")) == 1
    assert len(ran := designs(out)) == 9 and ran[0] == (0.1, 0.1)
    assert (0.3, 0.3) not in ran and (0.5, 0.5) not in ran


def test_no_evaluated_point_breaks_a_linear_limit():
    calls = []
    result = run(Bowl(calls.append), IGEA(), 60, workers=3, limits=LinearConstraint([[1, 1]], lb=1))
    assert np.sum(calls, axis=1).min() >= 1 and result.F[0] == pytest.approx(0.08, abs=2e-3)


def test_only_a_noisy_algorithm_repeats_a_point():
    calls = []
    run(Bowl(calls.append), IGEA(noisy=True, sampling=[[0.5, 0.5]] * 3), 3)
    assert np.array(calls).tolist() == [[0.5, 0.5]] * 3


def test_a_target_ends_the_run():
    termination = EvaluationBudget(500, target=0.01)
    result = optimize(
        Bowl(), IGEA(seed=1), termination, executor=ThreadPoolExecutor(2), progress=False
    )
    assert result.F[0] <= 0.01 and result.algorithm.evaluator.n_eval < 500


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"problem": get_problem("zdt1"), "target": 1}, "a target needs a job with one goal"),
        ({"hours": -1}, "hours must be"),
        ({"algorithm": IGEA}, r"write IGEA\(\)"),
        ({"workers": 0}, "workers must be"),
        ({"timeout": 0}, "timeout must be"),
        ({"executor": 4}, "executor must be"),
        ({"worker": 4}, "did you mean workers"),
        ({"limits": LinearConstraint([[1, 1]], lb=3)}, "no design within the bounds"),
        ({"limits": LinearConstraint([[1, 1]], lb=1), "algorithm": GA()}, "of this package"),
    ],
)
def test_mistakes_are_refused_before_a_folder_is_made(tmp_path, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        optimize(**{"problem": Bowl(), "algorithm": IGEA()} | options, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
