from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from pymoo_oa.cli import main
from pymoo_oa.cli.benchmark import SUITES
from pymoo_oa.experiments import Study
from pymoo_oa.experiments.benchmarks import small
from pymoo_oa.experiments.study.counting import Tally
from pymoo_oa.experiments.study.names import expand, resolve_problem
from pymoo_oa.reports import drawing
from tests.experiments.invented import invented
from tests.experiments.subjects import Sphere


def test_the_scores_by_hand():
    # The budgets run from 2 × 2 to 1000, so half of them lie above √4000 = 63.2.
    results = invented({"p": {"IGEA": [-199.9, None]}}, optimum=-200.0, at={"IGEA": 63})
    relative = small.table(small.SUITES["g"], results).iloc[0]  # 5e-4 passes 1 … 10^-3.2
    assert relative[["reached", "early"]].tolist() == pytest.approx([17 / 31 / 2, 17 / 31 / 4])
    absolute = small.table(small.SUITES["bbob"], results).iloc[0]  # 0.1 passes 1e2 … 1e-1
    assert absolute["reached"] == pytest.approx(16 / 51 / 2)


@pytest.mark.parametrize(
    ("ours", "peer", "holds"),
    [([101, 102], 103, True), ([101, 102], 101, False), ([100.05], 100, True)],
)
def test_a_structure_must_beat_the_peers_or_be_near_the_best(ours, peer, holds):
    suite = small.SUITES["structures"]
    for failed in ([], [None]):
        results = invented({"p": {"IGEA": 3 * ours + failed, "SLSQP": [peer]}}, optimum=100.0)
        ((_, verdict),) = small.verdicts(suite, small.table(suite, results))
        assert verdict == (holds and not failed)


def test_the_figure_shows_each_suites_whole_title_and_ends_at_the_score():
    results = invented({"p": {"SLSQP": [None], "IGEA": [0.1]}}, 0.0, {"SLSQP": 1, "IGEA": 500})
    suites = [small.SUITES[name] for name in ("bbob", "bbob-mixint", "bbob-constrained")]
    figure = drawing.drawn(partial(small.draw, [(suite, results) for suite in suites]))
    assert [axes.get_title() for axes in figure.axes] == [suite.title for suite in suites]
    evals, shares = figure.axes[0].lines[1].get_data()
    assert shares == pytest.approx(16 / 51 * (evals.round() >= 500)) and evals[-1] == 1000


def test_the_summary_names_the_best_peer_on_each_score():
    values = {"IGEA": [1e-8], "late": [0.1], "early": [1.0]}
    results = invented({"p": values}, 0.0, {"IGEA": 1, "late": 1000, "early": 1})
    (row,) = small.summary([(small.SUITES["bbob"], results)]).to_numpy().tolist()
    assert row[1:] == ["1,000", "1.00 / 1.00", f"late {16 / 51:.2f} / early {11 / 51:.2f}"]


def test_slack_admits_a_point_just_outside():
    tally = Tally(Sphere(n_var=1), 9, None, small.SLACK)
    tally.add(np.zeros((2, 1)), {"F": np.array([[2.0], [1]]), "G": np.array([[9e-7], [2e-6]])})
    assert tally.best == 2


def test_the_constrained_suite_has_27_functions_with_few_constraints():
    names = expand(small.SUITES["bbob-constrained"].budgets)
    assert [resolve_problem(str(name)).n_constr for name in names] == [1, 3, 9] * 9


def test_the_command_resumes_and_redoes_one_algorithm_alone(tmp_path, monkeypatch, capsys):
    tiny = replace(small.SUITES["g"], budgets={"g6": 8, "g8": 12}, peers="COBYQA")
    monkeypatch.setitem(SUITES, "small", {"g": tiny})

    def benchmark(*options):
        status = main(["benchmark", "small", f"--out={tmp_path}", "--runs=1", *options])
        return status, {path: path.read_bytes() for path in tmp_path.glob("g/runs/*/*/*")}

    status, first = benchmark("--details", f"--figure={tmp_path / 'small.pdf'}")
    assert (tmp_path / "small.pdf").read_bytes().startswith(b"%PDF")
    assert status == 1 and "MISSED  IGEA, reached >= 0.90" in capsys.readouterr().out
    assert Study(tmp_path / "g").runs["n_eval"].tolist() == [8, 8, 12, 12]
    assert benchmark()[1] == first
    again = benchmark("--algorithms", "igea", "--redo")[1]
    assert {path.parts[-3] for path in first if first[path] != again[path]} == {"IGEA"}
    assert main(["benchmark", "small"]) == 2
