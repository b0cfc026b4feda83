"""A study's folder: resuming, extending and refusing."""

import errno
import json
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

from pymoo_oa.algorithms import ICEA
from pymoo_oa.cli import main
from pymoo_oa.experiments import Study, StudyError, compare, reproduce
from pymoo_oa.experiments.study.store import Store
from tests.experiments.subjects import Mixed, Sphere

QUIETLY = {"jobs": 1, "progress": False, "report": False}


@pytest.fixture
def study(tmp_path):
    def study(problems="f1 f2", algorithms="ICEA SEA1", out="out", **options):
        options = {"runs": 2, "evals": 120} | QUIETLY | options
        return compare(problems, algorithms, out=tmp_path / out, **options)

    return study


def files(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*.json")}


def results(study):
    return study.runs.drop(columns=["seconds", "cpu_seconds"])


def test_the_folder_records_runs_settings_and_versions(study):
    done = study("F1 f1", "icea")
    table = pd.read_csv(done.folder / "runs.csv")
    assert list(table)[:6] == ["problem", "algorithm", "seed", "n_eval", "best", "seconds"]
    assert table.iloc[:, :4].to_numpy().tolist() == [["f1", "ICEA", s, 120] for s in (1, 2)]
    assert table["best"].tolist() == pytest.approx(done.runs["best"].tolist(), rel=1e-14)
    assert done.curves.groupby("seed")["best"].min().tolist() == done.runs["best"].tolist()
    assert [len(x) for x in done.designs["x"]] == [30, 30]
    stored = json.loads((done.folder / "study.json").read_text())
    assert (stored["format"], stored["problems"]["f1"]["evals"]) == (1, 120)
    assert {"python", "pymoo", "pymoo-oa", "numpy"} <= stored["versions"][0].keys()


def test_more_runs_problems_and_algorithms_add_only_those(study):
    before = files(study("f1", "ICEA", runs=1).folder / "runs")
    extended = study()
    assert before.items() <= files(extended.folder).items()  # their times would differ
    assert results(extended).equals(results(study(out="at once")))
    assert len(study("f2", "SEA1", runs=1).runs) == 8


@pytest.mark.parametrize("damage", [b"", b'{"problem": "f1"', b"[]", b"\xff\x00"])
def test_a_damaged_run_is_done_again(study, damage):
    whole = study()
    (whole.folder / "runs/ICEA/f1/2.json").write_bytes(damage)
    assert len(Study(whole.folder).runs) == 7
    assert results(study()).equals(results(whole))


def test_a_full_disk_loses_no_stored_run(study, tmp_path, monkeypatch, capsys):
    room = iter(range(4))  # for the settings and three runs

    def fsync(descriptor):
        if next(room, None) is None:
            os.ftruncate(descriptor, 20)
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        line = "compare --problems f1 f2 --algorithms ICEA SEA1 --runs 2 --evals 120 --jobs 1"
        assert main([*line.split(), "--quiet", f"--out={tmp_path / 'out'}"]) == 2
    assert "No space left" in capsys.readouterr().err
    kept = files(tmp_path / "out/runs")
    assert len(kept) == 3
    assert not list(tmp_path.rglob("*.partial"))
    assert results(study()).equals(results(study(out="unbroken")))
    assert kept.items() <= files(tmp_path / "out").items()


def test_a_run_that_raises_is_reported_and_tried_again(tmp_path, monkeypatch, capsys):
    line = "compare --problems tests.experiments.subjects:Raising f1 --algorithms ICEA --runs 2"
    command = [*line.split(), "--evals=50", "--jobs=1", "--no-report", f"--out={tmp_path}"]
    assert main(command) == 1
    assert "2 failed" in capsys.readouterr().err
    broken = Study(tmp_path)
    assert broken.runs["problem"].tolist() == ["f1", "f1"]
    assert "in _evaluate" in broken.failures["traceback"][0]
    assert broken.tables["failures"]["error"].tolist() == [
        "RuntimeError: the mesh did not converge"
    ]
    monkeypatch.setenv("REPAIRED", "1")
    assert main(command) == 0
    assert len(Study(tmp_path).runs) == 4
    assert not list(tmp_path.rglob("*.failed.json"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"evals": 121}, "120 evaluations, not 121"),
        ({"evals": 121, "problems": "f3"}, "120 evaluations, not 121"),
        ({"problems": {"mine": Sphere(xu=2)}}, "problem mine has changed"),
        ({"problems": {"Mine": Sphere()}}, "only in letter case"),
        ({"algorithms": {"ours": ICEA(pop_size=11)}}, "settings of ours have changed"),
        ({"reference": "our"}, "did you mean ours"),
    ],
)
def test_other_settings_are_refused_and_change_nothing(study, change, message):
    def request():
        return {"problems": {"mine": Sphere()}, "algorithms": {"ours": ICEA(pop_size=10)}}

    folder = study(**request()).folder
    before = files(folder)
    with pytest.raises(StudyError, match=message):
        study(**request() | change)
    study(**request())
    assert files(folder) == before


def test_a_mixed_problem_is_stored_by_name_and_known_by_its_options(study):
    assert set(study({"m": Mixed()}, "GA").designs["x"][0]) == {"size", "ribs", "finish", "7"}
    assert len(study({"m": Mixed()}, "GA", runs=3).runs) == 3
    with pytest.raises(StudyError, match="problem m has changed"):
        study({"m": Mixed(finishes=("matt", "gloss", None))}, "GA")


def test_what_never_finished_a_run_binds_nobody(study):
    broken = "tests.experiments.subjects:Raising"
    assert len(study(broken, evals=50).failures) == 4
    assert len(study(f"f1 {broken}").failures) == 4
    assert study("f2").failures.empty


def test_another_number_of_variables_is_not_mixed_in(study):
    study("f1", n_var=5)
    assert set(study("f1", n_var=6).runs["problem"]) == {"f1:n_var=5", "f1:n_var=6"}


def test_an_edited_model_file_is_refused(study, tmp_path):
    model = tmp_path / "my door.toml"
    assert main(["template", str(model)]) == 0
    assert study([model], "BEA").runs["error"].min() > 0
    model.write_text(model.read_text("utf-8").replace("tolerance = ", "tolerance = 1", 1), "utf-8")
    with pytest.raises(StudyError, match="has changed"):
        study([model], "BEA")


def test_folders_that_are_not_ours_to_use(study, tmp_path):
    with pytest.raises(StudyError, match="made by compare, not reproduce"):
        reproduce(study().folder, runs=1, evals=120, **QUIETLY)
    with Store(tmp_path / "out").locked(), pytest.raises(StudyError, match="another process"):
        study()
    (tmp_path / "report.md").write_text("mine")
    with pytest.raises(StudyError, match=r"has report\.md but no study\.json"):
        study(out=".")
    with pytest.raises(StudyError, match="is a file"):
        study(out="report.md")


@pytest.mark.parametrize(
    ("text", "message"),
    [(None, "holds no study"), ('{"format": 3}', "upgrade"), ('{"format": 1}', "damaged")],
)
def test_report_explains_a_folder_that_it_cannot_read(text, message, tmp_path, capsys):
    if text:
        (tmp_path / "study.json").write_text(text)
    assert main(["report", str(tmp_path)]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("wrong", [{"runs": 0}, {"evals": 1.5}, {"jobs": 0}, {"runs": 10**9}])
def test_wrong_numbers_are_refused(study, wrong):
    with pytest.raises(StudyError, match=next(iter(wrong))):
        study(**wrong)


def test_format_1_opens_for_good(study, tmp_path):
    """Never regenerate this folder: users have others like it."""
    folder = shutil.copytree(Path(__file__).parents[2] / "stored" / "study-1", tmp_path / "out")
    old = Study(folder)
    expected = pd.read_csv(folder / "runs.csv")
    pd.testing.assert_frame_equal(old.runs[list(expected)], expected, check_dtype=False)
    assert len(old.failures) == 2
    assert {"summary", "tests", "ranks", "scores", "failures"} <= old.tables.keys()
    extended = study("f1:n_var=2", "ICEA", runs=3, evals=150)
    assert len(extended.runs) == len(old.runs) + 1
