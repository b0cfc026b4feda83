"""Studies of problems with several objectives, against volumes worked out by other means."""

import json
import math
import urllib.request
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.problems import get_problem

from pymoo_oa import LeastSquares
from pymoo_oa.experiments import Study, StudyError, compare
from pymoo_oa.experiments.report.document import parts_of
from pymoo_oa.experiments.study import scores
from pymoo_oa.experiments.study.names import resolve_problem
from pymoo_oa.experiments.study.optima import yardstick_of
from pymoo_oa.reports.parts import Paragraph

QUIET = {"runs": 1, "jobs": 1, "progress": False, "report": False}


class Corner(Problem):
    """F is the point itself in other units, and the front is the line x + y = 1."""

    def __init__(self, front=None):
        super().__init__(n_var=2, n_obj=2, n_ieq_constr=1, xl=0, xu=1)
        self.front = front

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"], out["G"] = x * [1000, 0.01] + 7, 1 - x.sum(axis=1)

    def _calc_pareto_front(self):
        return self.front and np.multiply(self.front, [1000, 0.01]) + 7


class Listed(Algorithm):
    def __init__(self, *points):
        super().__init__()
        self.points = points

    def _initialize_infill(self):
        return Population.new(X=np.array(self.points, dtype=float))


LISTED = {
    "ends": Listed((0.1, 0.1), (0, 1), (1, 0), (1, 1)),
    "middle": Listed((1, 1), (0.5, 0.5), (0.6, 0.6), (0.5, 0.5)),
    "never": Listed(*[(0, 0)] * 4),
}


def said(study):
    return " ".join(str(part) for part in parts_of(study._results) if isinstance(part, Paragraph))


@pytest.mark.parametrize("front", [None, [(0, 1), (0.5, 0.5), (1, 0)]])
def test_a_worked_example(front, tmp_path):
    study = compare({"corner": Corner(front)}, LISTED, evals=4, out=tmp_path, **QUIET)
    runs = study.runs.set_index("algorithm")
    # Up to (1.1, 1.1) the ends dominate 0.21, the middle 0.36, and all three 0.46.
    assert runs["hypervolume"].tolist() == pytest.approx([0.21, 0.36, 0])
    assert runs["error"].tolist()[:2] == pytest.approx([25 / 46, 10 / 46])
    assert runs["final"].tolist() == [2 / 40, 6 / 40, 0] and np.isnan(runs["best"]["never"])
    assert study.fronts.query("algorithm == 'ends'")["x"].tolist() == [[0, 1], [1, 0]]
    assert ("No true front is known for corner" in said(study)) == (front is None)
    if front:
        assert study.tables["igd-plus"].iloc[0, 1:].tolist() == pytest.approx(
            [1 / 6, 1 / 3, np.inf]
        )


def test_a_stated_front_that_the_runs_beat_is_pointed_out(tmp_path):
    study = compare({"c": Corner([(0, 1), (1, 0)])}, LISTED, evals=4, out=tmp_path, **QUIET)
    assert "found more than the stated front of c" in said(study)
    assert study.runs["error"][0] == pytest.approx(25 / 46)


@pytest.mark.parametrize("names", [["never"], ["middle"]])
def test_a_front_of_no_point_or_of_one_is_reported(names, tmp_path):
    study = compare({"c": Corner()}, {n: LISTED[n] for n in names}, evals=4, out=tmp_path, **QUIET)
    assert study.runs["final"].tolist() == [names == ["middle"]]
    assert study.figures["fronts-1"].axes[0].get_title() == "c"


@given(st.integers(0, 99), st.integers(2, 4))
def test_the_fronts_at_each_budget_agree_with_brute_force(seed, n_obj):
    rng = np.random.default_rng(seed)
    n_eval, F = np.sort(rng.choice(60, 25, replace=False)) + 1, rng.integers(5, size=(25, n_obj))
    for budget, rows in zip(
        [1, 9, 9, 60], scores.fronts_within(n_eval, F, [1, 9, 9, 60]), strict=True
    ):
        seen = {tuple(f) for f in F[n_eval <= budget]}
        front = [a for a in seen if not any(b != a and np.less_equal(b, a).all() for b in seen)]
        assert sorted(map(tuple, F[rows])) == sorted(front)


@pytest.mark.parametrize(
    ("name", "volume", "error"),
    [
        ("zdt1", 1.21 - 1 / 3, 1e-4),
        ("wfg4:n_var=8:n_obj=2", 1.21 - math.pi / 4, 1e-4),
        ("wfg3:n_var=8:n_obj=2", 1.21 - 1 / 2, 1e-4),
        ("dtlz2", 1.331 - math.pi / 6, 3e-3),
        ("dtlz5:n_obj=2", 1.21 - math.pi / 4, 1e-4),
        ("dtlz1:n_obj=5", 1.1**5 - 1 / 120, 2e-2),
    ],
)
def test_a_known_front_is_dense_enough_to_have_its_exact_volume(name, volume, error):
    assert yardstick_of(resolve_problem(name)).best_volume == pytest.approx(volume, abs=error)


def test_no_front_is_downloaded(monkeypatch):
    asked = []
    monkeypatch.setattr(urllib.request, "urlretrieve", lambda *args: asked.append(args))
    assert yardstick_of(get_problem("osy")) is None
    assert yardstick_of(get_problem("dtlz7")).ideal == pytest.approx([0, 0, 2.614], abs=1e-3)
    assert asked == []


def test_bbob_biobj_is_measured_as_cocos_own_observer_does(tmp_path, monkeypatch):
    import cocoex

    monkeypatch.chdir(tmp_path)
    problem = resolve_problem("bbob-biobj-f13:n_var=2:instance=2")
    X = np.random.default_rng(0).uniform(-5, 5, (300, 2))
    yardstick = yardstick_of(problem)
    gap = yardstick.best_volume - yardstick.volume(problem.evaluate(X))

    observed = problem._build().observe_with(observer := cocoex.Observer("bbob-biobj", ""))
    list(map(observed, X))
    observed.free()
    last_line = next(tmp_path.rglob("*_hyp.tdat")).read_text().splitlines()[-1]
    assert 0 < gap < 0.5 and gap == pytest.approx(float(last_line.split()[1])) and observer


def test_a_study_grows_and_draws_each_kind_of_front(tmp_path):
    compare("kursawe", "NSGA-II", evals=40, out=tmp_path, **QUIET)
    many = {"many": lambda: get_problem("carside")}
    study = compare(
        {"kursawe": "kursawe"} | many, "NSGA-II NSGA-III", evals=40, out=tmp_path, **QUIET
    )
    assert json.loads((tmp_path / "study.json").read_text())["format"] == 2
    assert len(study.runs) == 4 and Study(tmp_path, labels={"k": "kursawe"}).runs["error"].equals(
        study.runs["error"]
    )
    plane, lines = (study.figures[f"fronts-{page}"].axes[0].lines for page in (1, 2))
    stored = study.fronts.query("algorithm == 'NSGA-II'").groupby("problem")["F"].agg(list)
    assert plane[-1].get_xydata().tolist() == stored["kursawe"] and len(lines) == len(
        stored["many"]
    )


@pytest.mark.parametrize(
    ("problem", "algorithm", "cause"),
    [
        ("bnh", "GA", "takes one objective"),
        ("bnh", "pycma", "takes one objective"),
        ("bnh", "ICEA", "objective"),
        ("bnh", "MOEA/D", "takes no constraints"),
        ("f1", "NSGA-II", "needs several objectives"),
        ("f1", "DFO-LS", "outputs of a LeastSquares"),
        ("bnh", "NSGA-II:popsize=5", "pop_size"),
        ("bbob-biobj-f1:instance=16", "NSGA-II", "instance"),
    ],
)
def test_a_pairing_that_cannot_work_is_refused_before_any_run(problem, algorithm, cause, tmp_path):
    with pytest.raises(StudyError, match=cause):
        compare(problem, algorithm, evals=9, out=tmp_path / "out", **QUIET)
    assert not (tmp_path / "out").exists()


def test_the_report_says_who_saw_the_outputs(tmp_path):
    fit = LeastSquares(lambda x: x - 0.3, xl=[0, 0], xu=[1, 1])
    study = compare({"fit": fit}, "SciPy-LS SLSQP GA-IC", evals=130, out=tmp_path, **QUIET)
    assert study.tables["saw-outputs"].to_numpy().tolist() == [["fit", "SciPy-LS", "SLSQP, GA-IC"]]
    alike = replace(study._results, runs=study._results.runs[1:])
    assert "saw more" in said(study) and "saw more" not in str(list(parts_of(alike)))
