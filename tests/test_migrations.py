"""What releases 5ee118a and 796bd12 wrote into `stored` still opens, and carries on."""

import json
import pickle
import shutil
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pymoo
import pytest
from pymoo.core.evaluator import Evaluator
from scipy.optimize import LinearConstraint

from pymoo_oa import ICEA, IGEA, SEA2, EvaluationBudget, InteractionCrossover, migrations, optimize
from pymoo_oa.cli import main
from pymoo_oa.experiments import Study, StudyError, compare
from pymoo_oa.problems import FuzzyQFD
from tests.stored.bracket import Bracket

STORED = Path(__file__).with_name("stored")
CHECKPOINTS = {
    f"{file.stem}/{name}": (zipfile.Path(file, f"{name}.pickle"), facts)
    for file in sorted(STORED.glob("checkpoints-*.zip"))
    for name, facts in json.loads(zipfile.Path(file, "facts.json").read_bytes()).items()
}

holds_pymoos_objects = pytest.mark.skipif(
    pymoo.__version__ < "0.6.2", reason="the files hold objects of pymoo 0.6.2"
)


def opened(name):
    stored = pickle.loads(CHECKPOINTS[name][0].read_bytes())
    return getattr(stored, "algorithm", stored)


@holds_pymoos_objects
@pytest.mark.filterwarnings("ignore:the budget ran out")
@pytest.mark.parametrize("name", CHECKPOINTS)
def test_a_checkpoint_keeps_its_points_and_runs_to_its_budget(name):
    algorithm, facts = opened(name), CHECKPOINTS[name][1]
    assert algorithm.evaluator.n_eval == facts["n_eval"]
    if facts["X"] is not None:
        assert np.all(facts["X"] == algorithm.opt[0].X) and algorithm.opt[0].f == facts["f"]
        assert sum(map(len, algorithm._evaluated())) >= facts.get("remembered", 1)
        assert getattr(algorithm, "noise", 0) == facts.get("noise", getattr(algorithm, "noise", 0))
    if algorithm.problem is None:
        algorithm.setup(Bracket(), termination=EvaluationBudget(20))
    budget = getattr(algorithm.termination, "n_max_evals", None)
    if budget is not None and not 0 < budget - facts["n_eval"] <= 60:
        algorithm.termination = EvaluationBudget(budget := facts["n_eval"] + 60)
    was_feasible = facts["X"] is not None and algorithm.opt[0].feas
    result = pickle.loads(pickle.dumps(algorithm)).run()
    n_eval = result.algorithm.evaluator.n_eval
    assert facts["n_eval"] < n_eval == (budget or n_eval)
    if was_feasible and not getattr(result, "noise", 0):
        assert result.f <= facts["f"]
        again = result.problem.evaluate(np.array([result.X]), return_values_of=["F"])
        assert pytest.approx(again[0]) == result.F


@holds_pymoos_objects
@pytest.mark.parametrize("name", ["IGEA-asked", "ICEA-vars-asked", "ICEA-first-ask"])
def test_points_that_were_out_can_be_told_to_a_later_release(name):
    algorithm = opened(f"checkpoints-1/{name}")
    asked, n_eval = algorithm.ask(), algorithm.evaluator.n_eval
    Evaluator().eval(algorithm.problem, asked)
    asked[0].F, asked[0].G = np.array([-1e9]), -np.ones_like(asked[0].G)
    algorithm.tell(asked)
    assert algorithm.evaluator.n_eval == n_eval + len(asked)
    assert algorithm.opt[0].f == algorithm.pop[0].f == -1e9


@holds_pymoos_objects
def test_a_stored_result_of_optimize_still_keeps_to_its_limits():
    algorithm, tried = opened("checkpoints-1/result-of-optimize"), []
    algorithm.evaluator.callback = lambda pop: tried.extend(pop.get("X"))
    algorithm.termination = EvaluationBudget(50)
    algorithm.run()
    assert len(tried) == 30 and min(x[0] + x[1] for x in tried) >= 1.5 - 1e-9


# Python builds these from their values before any code of ours runs. To change one, rename it.
OLD_TUPLES = {"Sample": 2, "Batch": 2, "Shape": 4, "Step": 6, "Test": 2}
OLD_STOPS = ("did all that it planned", "can get no closer", "is too slow to beat the best point")
OLD_STOPS += ("got no values that it can use", "used up its allowance")


def test_each_old_name_can_still_be_unpickled():
    for path, *names in migrations.OLD_NAMES:
        module = sys.modules[f"pymoo_oa.{path}"]
        for name in (name for name in names if name[0].isupper()):
            kind = getattr(module, name)
            if name == "Stop":
                assert all(map(kind, OLD_STOPS))
            elif name in OLD_TUPLES and "probes" not in path:
                kind.__new__(kind, *[None] * OLD_TUPLES[name])
            elif not issubclass(kind, tuple):
                assert vars(kind.__new__(kind)) == {}


def test_a_checkpoint_of_a_later_format_is_refused(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(migrations, "FORMAT", migrations.FORMAT + 1)
        stored = pickle.dumps(ICEA())
    with pytest.raises(ValueError, match="upgrade pymoo-oa"):
        pickle.loads(stored)


@holds_pymoos_objects
@pytest.mark.filterwarnings("ignore:.*changed")
def test_a_study_of_format_1_still_knows_the_objects_that_it_was_given(tmp_path):
    def grow(pop_size):
        small = ICEA(pop_size=pop_size, crossover=InteractionCrossover(prob=0.5))
        algorithms = {"small": small, "SEA2": SEA2(), "IGEA": IGEA()}
        return compare("f1:n_var=2", algorithms, runs=2, evals=30, out=out, jobs=1, report=False)

    out = shutil.copytree(STORED / "study-1-objects", tmp_path / "out")
    assert len(grow(pop_size=6).runs) == 6
    with pytest.raises(StudyError, match="small"):
        grow(pop_size=8)


def test_a_model_file_of_format_1_keeps_its_optimum():
    problem = FuzzyQFD.from_toml(STORED / "model-1.toml")
    assert -problem.pareto_front().min() == pytest.approx(0.7725009981, abs=1e-9)


@holds_pymoos_objects
@pytest.mark.filterwarnings("ignore:.*changed")
def test_a_study_of_release_796bd12_opens_whole_and_grows(tmp_path):
    out = shutil.copytree(STORED / "study-796bd12", tmp_path / "out")
    before = Study(out).runs
    plain, small = IGEA(models=False, batch_size=2), ICEA(pop_size=6)
    algorithms = {"IGEA": IGEA(), "plain": plain, "named": "IGEA", "small": small, "GA": "GA"}
    options = {"evals": 20, "out": out, "jobs": 1, "report": False, "progress": False}
    runs = compare(["f1:n_var=2", "car_door"], algorithms, runs=2, **options).runs
    assert len(before) == 10 and len(runs) == 20
    assert runs.query("seed == 1").seconds.tolist() == before.seconds.tolist()


def test_a_folder_of_optimize_opens_whole_and_goes_further(tmp_path):
    out = shutil.copytree(STORED / "optimize-1", tmp_path / "out")
    before = (out / "journal.jsonl").read_bytes()
    limits = LinearConstraint([[1, 1, 1, 0, 0]], ub=8)

    def run(budget):
        with ThreadPoolExecutor(1) as executor:
            options = {"executor": executor, "out": out, "limits": limits, "seed": 1}
            return optimize(Bracket(), IGEA(), ("n_eval", budget), **options)

    assert run(14).f == 36.97271893369932 >= run(17).f
    assert (out / "journal.jsonl").read_bytes().startswith(before)
    assert len(pd.read_csv(out / "evaluations.csv")) == 17


@pytest.mark.skipif(sys.platform != "linux", reason="the program is a shell script")
def test_a_job_of_release_796bd12_opens_whole_and_goes_further(tmp_path):
    folder = shutil.copytree(STORED / "job-796bd12", tmp_path / "job")
    out = folder / "results"
    before = pd.read_csv(out / "evaluations.csv")
    assert main(["optimize", str(folder / "job.toml"), "--evals", "10", "--out", str(out)]) == 0
    after = pd.read_csv(out / "evaluations.csv")
    assert len(after) == len(before) + 2
    pd.testing.assert_frame_equal(after[: len(before)][before.columns], before, check_dtype=False)


def test_a_house_workbook_keeps_its_optimum(capsys):
    assert main(["solve", str(STORED / "house-1.xlsx")]) == 0
    assert "λ = 0.7725009981" in capsys.readouterr().out
