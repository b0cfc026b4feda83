"""Runs of an algorithm that has changed since are kept, and marked."""

import shutil
from pathlib import Path

import pytest

from pymoo_oa import ICEA, IGEA
from pymoo_oa.cli import main
from pymoo_oa.experiments import Study, compare
from pymoo_oa.experiments.study import revisions
from pymoo_oa.experiments.study.settings import StudyWarning

QUIETLY = {"jobs": 1, "progress": False, "report": False}


def earlier(study):
    return study.runs.query("earlier")[["algorithm", "seed"]].to_numpy().tolist()


def test_a_released_folder_grows_and_its_igea_runs_are_marked(tmp_path, capsys):
    stored = Path(__file__).parents[2] / "stored" / "study-1-objects"
    out = shutil.copytree(stored, tmp_path / "out")
    assert earlier(Study(out)) == [["IGEA", 1]]
    with pytest.warns(StudyWarning, match="IGEA has changed since 1 of its runs"):
        study = compare("f1:n_var=2", {"IGEA": IGEA()}, runs=2, evals=30, out=out, **QUIETLY)
    assert earlier(study) == [["IGEA", 1]] and len(study.runs) == 4
    assert main(["report", str(out), "--labels", "ours=IGEA"]) == 0
    assert f"delete {out / 'runs' / 'IGEA'}" in capsys.readouterr().err
    assert "| ours | 1 | 2 |" in (out / "report.md").read_text("utf-8")
    assert (out / "tables/medians.tex").read_text("utf-8").count(r"^{\dagger}") == 1


def test_a_change_is_seen_through_labels_and_options(tmp_path, monkeypatch):
    names = {"mine": "ICEA:pop_size=6", "ICEA": "SEA1", "object": ICEA(pop_size=6)}
    assert not earlier(compare("f1", names, runs=1, evals=9, out=tmp_path, **QUIETLY))
    monkeypatch.setitem(revisions.REVISIONS, "ICEA", 99)
    assert earlier(Study(tmp_path)) == [["mine", 1]]
    shutil.rmtree(tmp_path / "runs" / "mine")
    with pytest.warns(StudyWarning, match="object has changed"):
        redone = compare("f1", names, runs=1, evals=9, out=tmp_path, **QUIETLY)
    assert earlier(redone) == [["object", 1]]


@pytest.mark.parametrize(("x", "is_same"), [([0.5, 2.0], True), ([1, 2], False)])
def test_pycma_has_changed_only_on_whole_numbers(x, is_same):
    assert revisions.is_unaffected("pycma", 1, x) == is_same
