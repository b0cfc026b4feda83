"""Pickling, continuing, exceptions and Ctrl-C."""

import copy
import io
import pickle
import re
import shutil
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import cloudpickle
import numpy as np
import pymoo
import pytest
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.evaluator import Evaluator
from pymoo.core.repair import Repair
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.archive import SingleObjectiveArchive

import pymoo_oa
from pymoo_oa import IGEA, Composite, EvaluationBudget, LeastSquares, running_algorithm
from pymoo_oa.algorithms import ALGORITHMS
from pymoo_oa.algorithms.base import checkpoint
from tests.samples import Generations, Logged, small, solve, sphere

HAS_SAME_PYMOO = pymoo.__version__ >= "0.6.2"  # as wrote the stored samples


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


def names_in(stored):
    """The classes and functions of this package that a pickle names."""
    names = set()

    class Reader(pickle.Unpickler):
        def find_class(self, module, name):
            names.update([name] * module.startswith("pymoo_oa"))
            return super().find_class(module, name)

    Reader(io.BytesIO(stored)).load()
    return names


def test_a_checkpoint_names_only_public_classes(make):
    algorithm = make().setup(Logged(), seed=1, verbose=True, save_history=True)
    for _ in range(6):
        algorithm.next()
    assert type(algorithm).__name__ in names_in(pickle.dumps(algorithm)) <= {*pymoo_oa.__all__}


def first_variable(X):
    return X[:, 0]


@pytest.mark.parametrize(("n_asks", "is_told"), [(0, True), (1, False), (8, False), (9, True)])
def test_a_later_release_drops_the_cache_and_starts_warm(make, monkeypatch, n_asks, is_told):
    algorithm = make().setup(Logged(g=first_variable), termination=("n_eval", 150), seed=1)
    for left in reversed(range(n_asks)):
        asked = algorithm.ask()
        if left or is_told:
            algorithm.tell(algorithm.evaluator.eval(algorithm.problem, asked))
    stored = pickle.dumps(algorithm)
    monkeypatch.setattr(checkpoint, "RELEASE", "a later one")
    later = pickle.loads(stored)
    assert later.evaluator.n_eval == algorithm.evaluator.n_eval
    if algorithm.opt is not None:
        assert np.array_equal(later.opt.get("X"), algorithm.opt.get("X"))
        assert np.array_equal(later.opt.get("G"), algorithm.opt.get("G"))
    if n_asks and not is_told:
        assert np.array_equal(later.ask().get("X"), asked.get("X"))
    result, log = later.run(), later.problem.log
    assert len(log) == later.evaluator.n_eval == 150
    assert result.f == sphere(log[log[:, 0] <= 0]).min()


def test_a_warm_start_keeps_raw_outputs_and_repeats_no_run(monkeypatch):
    tried = []
    problem = LeastSquares(lambda x: tried.append(tuple(x)) or x - 0.3, xl=[-1] * 3, xu=[1] * 3)
    first = solve(problem, IGEA(noisy=False), 12).algorithm
    stored = pickle.dumps(first)
    monkeypatch.setattr(checkpoint, "RELEASE", "a later one")
    later = pickle.loads(stored)
    points = later._evaluated()[0]
    assert np.array_equal(points.X, tried) and np.array_equal(points.measured, points.X - 0.3)
    later.termination = EvaluationBudget(30)
    later.evaluator.callback = lambda pop: tried.extend(map(tuple, pop.get("X")))
    later.run()
    assert len(set(tried)) == len(tried) == 30


def test_plain_pickle_takes_a_composite_of_lambdas_and_a_copy_shares_them():
    shift = np.array([0.2, 0.4])
    problem = Composite(
        lambda x: x - shift, lambda X, Y: (Y**4).sum(axis=1), lambda X, Y: -Y, xl=0, xu=[1, 1]
    )
    algorithm = IGEA().setup(problem, termination=EvaluationBudget(16), seed=1)
    for _ in range(3):
        algorithm.next()
    assert algorithm.has_next()
    assert np.array_equal(pickle.loads(pickle.dumps(algorithm)).run().Y, algorithm.run().Y)
    assert copy.copy(problem).simulate is copy.deepcopy(problem).simulate is problem.simulate


def test_a_subclass_keeps_its_own_attributes_in_a_later_release(monkeypatch):
    class Mine(IGEA):
        def __init__(self, note):
            super().__init__(models=False)
            self._note = note

    stored = cloudpickle.dumps(solve(Logged(), Mine("kept"), 30).algorithm)
    monkeypatch.setattr(checkpoint, "RELEASE", "a later one")
    assert (pickle.loads(stored)._note, pickle.loads(stored).models) == ("kept", False)


def test_a_private_class_can_move_without_a_migration(tmp_path):
    """In a copy of the package, a module and two classes get other names."""
    package = Path(pymoo_oa.__file__).parent
    moved = shutil.copytree(package, tmp_path / "pymoo_oa", ignore=lambda *_: ["__pycache__"])
    (moved / "core/pending.py").rename(moved / "core/open_batch.py")
    changes = {"core.pending": "core.open_batch", "PendingBatch": "Open", "Scheduler": "Rota"}
    for file in moved.rglob("*.py"):
        text = file.read_text("utf-8")
        file.write_text(re.sub("|".join(changes), lambda old: changes[old[0]], text), "utf-8")
    algorithm = solve(get_problem("sphere", n_var=3), IGEA(models=False), 40).algorithm
    with zipfile.ZipFile(Path(__file__).parents[2] / "stored/checkpoints-1.zip") as old:
        stored = [pickle.dumps(algorithm)] + [old.read("IGEA-asked.pickle")] * HAS_SAME_PYMOO
    script = """if True:
        import pickle, sys, pymoo_oa.core.open_batch
        for run in map(pickle.loads, pickle.load(sys.stdin.buffer)):
            print(run.evaluator.n_eval, run.opt[0].f, end=" ")
            run.termination = ("n_eval", 50)
            print(run.run().algorithm.evaluator.n_eval)
    """
    command = [sys.executable, "-c", script]
    printed = subprocess.check_output(command, input=pickle.dumps(stored), cwd=tmp_path).split()
    assert list(map(float, printed[:3])) == [40, algorithm.opt[0].f, 50] and printed[-1] == b"50"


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
