"""Pickling, continuing, exceptions and Ctrl-C."""

import copy
import pickle
import signal
import subprocess
import sys
from pathlib import Path

import cloudpickle
import numpy as np
import pytest
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.evaluator import Evaluator
from pymoo.core.repair import Repair
from pymoo.optimize import minimize
from pymoo.util.archive import SingleObjectiveArchive

from pymoo_oa import EvaluationBudget, running_algorithm
from pymoo_oa.algorithms import ALGORITHMS
from tests.samples import Generations, Logged, small, solve, sphere


def unbroken(make, budget=300):
    return solve(Logged(), make(), budget).algorithm


def assert_same_run(algorithm, expected):
    assert np.array_equal(algorithm.problem.log, expected.problem.log)
    assert algorithm.evaluator.n_eval == expected.evaluator.n_eval
    assert np.array_equal(algorithm.result().X, expected.result().X)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda a: pickle.loads(pickle.dumps(a))])
def test_a_copy_made_after_any_ask_or_tell_goes_the_same_way(make, duplicate):
    algorithm = make().setup(Logged(), termination=EvaluationBudget(300), seed=1)
    while algorithm.has_next():
        algorithm.ask()
        algorithm = duplicate(algorithm)
        algorithm.tell(algorithm.evaluator.eval(algorithm.problem, algorithm.ask()))
        algorithm = duplicate(algorithm)
    assert_same_run(algorithm, unbroken(make))


class Saver(Generations):
    def __init__(self):
        super().__init__()
        self.saved = []

    def notify(self, algorithm):
        super().notify(algorithm)
        self.saved.append(pickle.dumps(algorithm))

    def __getstate__(self):
        return self.__dict__ | {"saved": []}


def test_a_run_pickled_in_its_callback_does_no_extra_generation(make):
    saver = Saver()
    expected = minimize(Logged(), make(), ("n_gen", 5), seed=1, callback=saver, progress=True)
    for saved in saver.saved:
        resumed = pickle.loads(saved)
        resumed.run()
        assert_same_run(resumed, expected.algorithm)
        assert resumed.callback.seen == saver.seen and resumed.n_gen == expected.algorithm.n_gen


class SavingHook(Saver):
    def __call__(self, pop):
        self.saved.append(pickle.dumps(self.algorithm))


def test_a_run_pickled_in_the_evaluators_hook_counts_nothing_twice(make):
    hook = SavingHook()
    hook.algorithm = make(evaluator=Evaluator(callback=hook))
    expected = solve(Logged(), hook.algorithm, 60, copy_algorithm=False).algorithm
    for saved in hook.saved:
        assert_same_run(pickle.loads(saved).run().algorithm, expected)


@pytest.mark.full_models
def test_resuming_in_a_new_process(tmp_path):
    expected, saved = [], []
    for kind in ALGORITHMS.values():
        saver = Saver()
        expected.append(solve(Logged(), small(kind), 60, callback=saver, progress=True).X.tolist())
        saved.append(saver.saved[2])
    file = tmp_path / "runs.pickle"
    file.write_bytes(pickle.dumps(saved))
    script = (
        "import pickle, sys, pathlib; file = pathlib.Path(sys.argv[1]);"
        "runs = map(pickle.loads, pickle.loads(file.read_bytes()));"
        "file.write_bytes(pickle.dumps([run.run().X.tolist() for run in runs]))"
    )
    root = Path(__file__).parents[3]
    subprocess.run([sys.executable, "-c", script, file], cwd=root, check=True, capture_output=True)
    assert pickle.loads(file.read_bytes()) == expected


def test_an_archive_keeps_its_size_limit_through_pickle(make):
    algorithm = solve(Logged(), make(archive=SingleObjectiveArchive(max_size=3)), 30).algorithm
    assert pickle.loads(pickle.dumps(algorithm)).archive.max_size == 3


def test_cloudpickle_takes_what_pickle_cannot(make):
    problem = ConstraintsAsPenalty(Logged(g=lambda X: X[:, 0]))
    algorithm = make().setup(problem, termination=EvaluationBudget(100), seed=1)
    algorithm.next()
    assert cloudpickle.loads(cloudpickle.dumps(algorithm)).run().f == algorithm.run().f


@pytest.mark.parametrize("first_budget", [1, 10, 33, 107])
def test_a_finished_run_goes_on_with_a_larger_budget(make, first_budget):
    algorithm = solve(Logged(), make(), first_budget).algorithm
    with pytest.warns(UserWarning, match="algorithm.termination = "):
        solve(algorithm.problem, algorithm, 300)
    algorithm.termination = EvaluationBudget(300)
    result = algorithm.run()
    assert len(algorithm.problem.log) == algorithm.evaluator.n_eval == 300
    assert result.f == sphere(algorithm.problem.log).min()


@pytest.mark.parametrize("first_budget", [1, 10, 33, 107])
def test_a_continued_genetic_run_equals_the_unbroken_one(make_genetic, first_budget):
    result = solve(Logged(), make_genetic(), first_budget)
    result.algorithm.termination = ("n_eval", 300)
    assert_same_run(result.algorithm.run().algorithm, unbroken(make_genetic))


class Once:
    """Does `action` on its nth call."""

    def __init__(self, nth, action):
        self.calls_left, self.action = nth, action

    def __call__(self):
        self.calls_left -= 1
        if self.calls_left == 0:
            self.action()


def crash():
    raise OSError("the licence server is down")


def press_ctrl_c():
    signal.raise_signal(signal.SIGINT)


@pytest.fixture
def default_sigint():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler


@pytest.mark.usefixtures("default_sigint")
@pytest.mark.parametrize(("action", "error"), [(crash, OSError), (press_ctrl_c, KeyboardInterrupt)])
@pytest.mark.parametrize("nth", [1, 2, 7])
@pytest.mark.parametrize("where", ["objective", "callback"])
def test_an_exception_reaches_the_user_and_the_run_goes_on(make, action, error, nth, where):
    once = Once(nth, action)
    problem = Logged(lambda X: (where == "objective" and once()) or sphere(X))
    with pytest.raises(error) as raised:
        solve(problem, make(), callback=lambda _: where == "callback" and once())
    algorithm = running_algorithm(raised.value)
    assert algorithm.evaluator.n_eval == len(problem.log)
    if len(problem.log):
        assert algorithm.result().f == sphere(problem.log).min()
    algorithm.run()
    assert_same_run(algorithm, unbroken(make))
    assert algorithm.n_gen == unbroken(make).n_gen


class Interrupting(Repair):
    def __init__(self, nth):
        super().__init__()
        self.once = Once(nth, press_ctrl_c)

    def _do(self, problem, X, **kwargs):
        self.once()
        return X


@pytest.mark.usefixtures("default_sigint")
def test_ctrl_c_between_evaluations_leaves_no_half_made_step(make):
    with pytest.raises(KeyboardInterrupt) as raised:
        solve(Logged(), make(repair=Interrupting(4)))
    assert_same_run(running_algorithm(raised.value).run().algorithm, unbroken(make))


def test_an_error_from_elsewhere_has_no_running_algorithm():
    with pytest.raises(ValueError, match="not raised while"):
        running_algorithm(KeyError())
