"""What earlier releases stored still opens. Release 5ee118a wrote the files in `stored`."""

import json
import pickle
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pymoo
import pytest

from pymoo_oa import ICEA, IGEA, SEA2, InteractionCrossover, migrations
from pymoo_oa.experiments import StudyError, compare
from pymoo_oa.problems import FuzzyQFD

STORED = Path(__file__).with_name("stored")
CHECKPOINTS = zipfile.ZipFile(STORED / "checkpoints-0.zip")
FACTS = json.loads(CHECKPOINTS.read("facts.json"))

holds_pymoos_objects = pytest.mark.skipif(
    pymoo.__version__ < "0.6.2", reason="the files hold objects of pymoo 0.6.2"
)


@holds_pymoos_objects
@pytest.mark.parametrize("name", FACTS)
def test_a_checkpoint_of_format_0_keeps_its_best_point_and_runs_to_its_budget(name):
    algorithm, facts = pickle.loads(CHECKPOINTS.read(f"{name}.pickle")), FACTS[name]
    assert algorithm.evaluator.n_eval == facts["n_eval"]
    if facts["X"] is not None:
        assert (algorithm.opt[0].X.tolist(), algorithm.opt[0].f) == (facts["X"], facts["f"])
    was_feasible = facts["X"] is not None and algorithm.opt[0].feas
    result = pickle.loads(pickle.dumps(algorithm)).run()
    n_eval = result.algorithm.evaluator.n_eval
    assert facts["n_eval"] < n_eval == getattr(algorithm.termination, "n_max_evals", n_eval)
    if was_feasible and not getattr(result, "noise", 0):
        assert result.f <= facts["f"]
        assert pytest.approx(np.ravel(result.problem.evaluate(result.X)[0])) == result.F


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
