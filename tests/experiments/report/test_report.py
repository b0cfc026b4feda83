import os
import re
import warnings

import pandas as pd
import pytest

from pymoo_oa.cli import main
from pymoo_oa.experiments import Study, StudyError, compare, reproduce
from pymoo_oa.experiments.report.document import parts_of, tables_of
from pymoo_oa.reports.drawing import WIDTH
from pymoo_oa.reports.parts import Paragraph
from tests.experiments.invented import invented
from tests.experiments.subjects import Sphere

QUIETLY = {"jobs": 1, "progress": False}


def linked_files(folder):
    return set(re.findall(r"(?<!\\)\]\(([^)]+)\)", (folder / "report.md").read_text("utf-8")))


def test_reproduce_gives_each_table_and_figure_of_the_paper(tmp_path, capsys):
    assert main(["reproduce", f"--out={tmp_path}", "--runs=2", "--evals=130", "--jobs=1"]) == 0
    shown = capsys.readouterr()
    assert "ICEA has the best mean on each of f1–f9" in shown.out
    assert "102/102" in shown.err
    links = linked_files(tmp_path)
    assert {f"figures/figure-{n}.{kind}" for n in (7, 8, 9, 10) for kind in ("png", "pdf")} <= links
    assert {f"tables/table-{n}.{kind}" for n in (2, 3, 4) for kind in ("csv", "tex")} <= links
    assert all((tmp_path / link).stat().st_size for link in links)
    assert "is not the paper's" in (tmp_path / "report.md").read_text("utf-8")

    assert pd.read_csv(tmp_path / "tables/scores.csv")["problems"].tolist() == [10] * 5

    runs = pd.read_csv(tmp_path / "runs.csv").set_index(["problem", "algorithm"])["best"]
    table_2, table_3 = (
        pd.read_csv(tmp_path / f"tables/table-{number}.csv", index_col=[0, 1]) for number in (2, 3)
    )
    sea1, icea = (runs[runs.index == ("f3", name)] for name in ("SEA1", "ICEA"))
    assert table_2.loc["f3", "ICEA"].tolist() == pytest.approx(
        [icea.mean(), icea.std(), 272.429, 11.742]
    )
    t = (sea1.mean() - icea.mean()) / (sea1.var() / 2 + icea.var() / 2) ** 0.5
    assert table_3.loc["f3", "SEA1"].tolist() == pytest.approx([t, 16.3608], nan_ok=True)


def test_one_run_cannot_test_a_spread(tmp_path):
    verdicts = reproduce(tmp_path, runs=1, evals=5, report=False, **QUIETLY).tables["verdicts"]
    needs_spread = verdicts["claim"].str.contains("SD|significantly")
    assert ((verdicts["verdict"] == "not tested") == needs_spread).all()


def test_report_rebuilds_from_the_runs_whatever_the_names(tmp_path):
    problems = {"../$\\frac|翼": Sphere(), "never": Sphere(floor=2)}
    algorithms = {"=_a_&[b](c)": "ICEA", "_$x^$": "SEA1"}
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)  # as for a missing glyph
        warnings.simplefilter("error", RuntimeWarning)
        compare(problems, algorithms, runs=2, evals=30, out=tmp_path / "out", **QUIETLY)
    out = tmp_path / "out"
    assert list(tmp_path.iterdir()) == [out]
    first = {name: (out / name).read_bytes() for name in ["report.md", *linked_files(out)]}
    for name in first:
        (out / name).unlink()
    assert main(["report", str(out)]) == 0
    assert first == {name: (out / name).read_bytes() for name in first}
    assert set(Study(out, reference="_$X^$").tables["tests"]["reference"]) == {"_$x^$"}


def test_a_report_drops_its_outdated_files_only(tmp_path):
    compare("f1", "ICEA", runs=1, evals=9, out=tmp_path, report=False, **QUIETLY)
    (tmp_path / "runs/ICEA/f1/1.json").unlink()
    (tmp_path / "tables").mkdir()
    for name in ("mine.csv", "ranks.csv"):
        (tmp_path / "tables" / name).touch()
    (tmp_path / ".report-files").write_text("tables/ranks.csv\nstudy.json\n")
    assert main(["report", str(tmp_path)]) == 0
    assert {path.name for path in tmp_path.glob("tables/*.csv")} == {"mine.csv", "problems.csv"}
    assert (tmp_path / "study.json").exists()
    assert "1 of the 1 planned runs" in (tmp_path / "report.md").read_text("utf-8")


def test_averages_use_only_the_problems_that_all_have_run():
    values = {"p": {"A": [2], "B": [1]}, "q": {"A": [1]}}
    tables = {table.name: table.frame for table in tables_of(invented(values, optimum=0.0))}
    assert tables["ranks"]["mean_rank"].tolist() == [1, 2]
    assert tables["scores"]["problems"].tolist() == [1, 1]
    assert tables["scores-on-all"]["problems"].tolist() == [2, 1]


def test_labels_stay_text_in_folders_and_in_csv(tmp_path):
    labels = ["aux", "a\rb", "(μ+λ)-ES", "COM1.txt"]
    algorithms = dict.fromkeys(labels, "ICEA")
    compare({"nul": Sphere()}, algorithms, runs=1, evals=5, out=tmp_path, report=False, **QUIETLY)
    assert pd.read_csv(tmp_path / "runs.csv")["algorithm"].tolist() == labels
    stems = {path.name.split(".")[0].lower() for path in tmp_path.rglob("*")}
    assert stems.isdisjoint({"aux", "nul", "com1"})


def test_labels_on_the_command_line(tmp_path, capsys):
    names = ["--problems", "bowl=sphere:n_var=2", "--algorithms", "N = 20=ICEA:pop_size=20", "GA"]
    options = ["--runs=1", "--evals=5", "--jobs=1", "--no-report", f"--out={tmp_path}"]
    assert main(["compare", *names, *options]) == 0
    assert list(Study(tmp_path).tables["medians"]) == ["problem", "N = 20", "GA"]
    assert main(["report", str(tmp_path), "--labels", "plain=ga", "--reference=plain"]) == 0
    medians = pd.read_csv(tmp_path / "tables/medians.csv", index_col=0)
    assert (list(medians.index), list(medians)) == (["bowl"], ["N = 20", "plain"])
    assert "## plain against the others" in (tmp_path / "report.md").read_text("utf-8")
    assert set(Study(tmp_path).runs["algorithm"]) == {"N = 20", "GA"}
    for wrong, message in [("GA", "LABEL=NAME"), ("x=G", "no 'G'"), ("N = 20=GA", "same label")]:
        assert main(["report", str(tmp_path), "--labels", wrong]) == 2
        assert message in capsys.readouterr().err
    with pytest.raises(StudyError, match="'f' stands for several problems"):
        compare("f=f1..2", "GA", runs=1, evals=5, out=tmp_path, **QUIETLY)


def test_a_file_that_excel_holds_open_costs_no_run(tmp_path, monkeypatch, capsys):
    command = [
        "compare",
        "--problems",
        "f1",
        "--algorithms",
        "GA",
        "--evals=5",
        "--jobs=1",
        "--no-report",
        "--quiet",
    ]
    assert main([*command, "--runs=1", f"--out={tmp_path}"]) == 0
    replace = os.replace

    def as_on_windows(source, target):
        if target.name == "runs.csv":
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    assert main([*command, "--runs=2", f"--out={tmp_path}"]) == 0
    assert "runs.csv is out of date" in capsys.readouterr().err
    assert (len(pd.read_csv(tmp_path / "runs.csv")), len(Study(tmp_path).runs)) == (1, 2)


def test_a_study_gives_its_figures_one_column_wide_and_distinct_in_grey(tmp_path):
    study = compare("f1 f2", "ICEA SEA1 GA", runs=1, evals=9, out=tmp_path, report=False, **QUIETLY)
    assert list(study.figures) == ["critical-difference", "scores", "convergence-1"]
    assert {figure.get_figwidth() for figure in study.figures.values()} == {WIDTH}
    lines = study.figures["scores"].axes[0].lines
    assert len({line.get_marker() for line in lines}) == 3
    assert len({line.get_linestyle() for line in lines}) == 3


def prose(results):
    return " ".join(str(part) for part in parts_of(results) if isinstance(part, Paragraph))


@pytest.mark.parametrize(
    ("runs", "others", "can_show"), [(3, 1, False), (4, 1, True), (5, 6, True), (5, 7, False)]
)
def test_too_few_runs_is_said_only_when_it_is_true(runs, others, can_show):
    cell = {f"A{i}": [10 * i + run for run in range(runs)] for i in range(1 + others)}
    results = invented({"p": cell})
    (tests,) = (table.frame for table in tables_of(results) if table.name == "tests")
    assert ("too few runs" not in prose(results)) == (tests["outcome"] == "wins").any() == can_show


def test_an_optimum_that_runs_beat_is_pointed_out():
    assert "below the stated optimum of p" in prose(invented({"p": {"A": [-20]}}, optimum=-15.0))
    assert "stated optimum" not in prose(invented({"p": {"A": [-15.001]}}, optimum=-15.0))
