"""Tables as Markdown and as LaTeX."""

import pandas as pd
import pytest

from pymoo_oa.experiments.report.document import tables_of
from pymoo_oa.reports import latex
from pymoo_oa.reports.markdown import to_markdown
from pymoo_oa.reports.parts import ReportTable
from tests.experiments.invented import invented

AWKWARD = pd.DataFrame({"@name": ["=a|b_c", "*50%* & $x$\n<b>"], "value": [-1.23456, float("inf")]})


def test_markdown_keeps_text_as_text():
    assert to_markdown(ReportTable("t", AWKWARD, 3)).splitlines() == [
        "| @name | value |",
        "| --- | --: |",
        r"| =a\|b_c | -1.23 |",
        r"| \*50%\* \& \$x\$ \<b\> | ∞ |",
    ]


@pytest.mark.parametrize(
    ("label", "expected"),
    [
        ("50% & $x_1$", r"50\% \& \$x\_1\$"),
        ("(μ+λ)-ES", r"(\ensuremath{\mu}+\ensuremath{\lambda})-ES"),
        (r"\input{x}", r"\ensuremath{\backslash}input\{x\}"),
        ("[a]\r*b", "{[}a{]} {*}b"),
        ("a--b", "a-{}-b"),
        ("Dvořák", "Dvořák"),
        ("翼", r"\oaletter{翼}{7FFC}{}"),
    ],
)
def test_latex_keeps_text_as_text(label, expected):
    assert latex.text(label) == expected


def body(results, name):
    (table,) = (each for each in tables_of(results) if each.name == name)
    lines = latex.to_latex(table).splitlines()
    return lines[lines.index(r"\midrule") + 1 : lines.index(r"\bottomrule")]


def test_ranks_line_up_and_a_problem_is_named_once():
    results = invented({"p": {"A": [1], "B": [2]}, "[q]": {"A": [1], "B": [2]}})
    assert body(results, "ranks")[1] == r"B & $2.00$ & $2.00$ \\"
    names = [row.split(" & ")[0] for row in body(results, "summary")]
    assert names == ["p", "", r"\addlinespace {[}q{]}", ""]


def test_the_best_and_the_significant_are_marked():
    cell = {
        name: [scale * (1 + run / 8) for run in range(5)]
        for name, scale in {"A": 2, "B": 4e-6, "C": 2, "D": 800}.items()
    }
    (medians,) = (each for each in tables_of(invented({"p": cell})) if each.name == "medians")
    lines = latex.to_latex(medians).splitlines()
    assert lines[lines.index(r"\toprule") + 1 : lines.index(r"\bottomrule")] == [
        r"problem & A & B & C & D \\",
        r"\midrule",
        r"p & $2.5$ & $\mathbf{5{\times}10^{-6}}{}^{+}$ & $2.5$ & $1000{}^{-}$ \\",
    ]
    assert "| p | 2.5 | **5e-06** + | 2.5 | 1000 − |" in to_markdown(medians)
