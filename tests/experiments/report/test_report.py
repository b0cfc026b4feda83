import csv
import io
import re
import warnings

import pandas as pd
import pytest

from pymoo_oa.experiments import Study, compare, reproduce
from pymoo_oa.experiments.cli import main
from pymoo_oa.experiments.report import formats
from pymoo_oa.experiments.report.document import tables_of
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
    assert {f"figures/figure-{number}.png" for number in (7, 8, 9, 10)} <= links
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


AWKWARD = pd.DataFrame({"@name": ["=a|b_c", "*50%* & $x$\n<b>"], "value": [-1.23456, float("inf")]})


def test_markdown_keeps_text_as_text():
    assert formats.to_markdown(AWKWARD, 3).splitlines() == [
        "| @name | value |",
        "| --- | --: |",
        r"| =a\|b_c | -1.23 |",
        r"| \*50%\* \& \$x\$ \<b\> | ∞ |",
    ]


def test_latex_keeps_text_as_text():
    assert formats.to_latex(AWKWARD, 3).splitlines()[4:6] == [
        r"=a\textbar{}b\_c & -1.23 \\",
        r"{*}50\%{*} \& \$x\$ \textless{}b\textgreater{} & $\infty$ \\",
    ]


def test_csv_holds_no_formula_and_every_digit():
    rows = list(csv.reader(io.StringIO(formats.to_csv(AWKWARD))))
    assert rows[:2] == [["'@name", "value"], ["'=a|b_c", "-1.23456"]]
