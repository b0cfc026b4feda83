"""Formulas: their values, what they cannot reach, and what IGEA is told of them."""

import math
import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pymoo_oa.core.formula import formula_of
from pymoo_oa.jobs.record.outcomes import Outcome, Run
from pymoo_oa.jobs.running.outputs import Readout, Rereader
from pymoo_oa.jobs.spec.description import Description, Output, TableSource
from pymoo_oa.jobs.spec.differences import changed_inputs
from pymoo_oa.jobs.spec.formulas import Formula, Unworkable
from pymoo_oa.jobs.spec.jobproblem import JobProblem
from pymoo_oa.jobs.spec.scoring import completed, fit_of
from pymoo_oa.jobs.spec.variables import Variable

COLUMNS = {"h": [4], "t.x": [0, 1, 2], "t.y": [3, -4, 0], "t.v(out)": [1, 1, 2], "a b": [2]}
VALUES = {name: np.array([each], dtype=float) for name, each in COLUMNS.items()}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-h ** 2 / 2 ** -1 + 1e1", -22),
        ("sqrt(h) * log10(100) * log(exp(2)) + sin(0) + cos(0) + tan(0)", 9),
        ("max(abs(t.y)) + min(t.y) + max(h, 5, 1)", 5),
        ("sum(max(t.y, 0)) + mean(t.x)", 4),
        ("rms(t.y)", 5 / math.sqrt(3)),
        ("std(t.x)", math.sqrt(2 / 3)),
        ("t.y[0] * t.x[-1] + sum(t.y[1:])", 2),
        ("interp(0.5, t.x, t.y) + interp(9, t.x, t.y)", -0.5),
        ("interp(-0.5, -t.x, t.y)", -0.5),
        ("sum(t.`v(out)`) * `a b`", 8),
        ("9 ** 9 ** 9 ** 9", math.inf),
    ],
)
def test_values(text, value):
    assert Formula(text)(VALUES).item() == pytest.approx(value)


@pytest.mark.parametrize(
    "text",
    [
        *("__import__('os')", "h.__class__.__base__", "(h).real", "[h for h in t.x]", "lambda: 1"),
        *("open(h)", "h if h else 1", "t.x[h]", "max(t.x, key=h)", "max(*t.x)", "h // 2", "1j", ""),
        *("t.x[3]", "t.x + t.y[1:]", "interp(1, t.y, t.x)", "-" * 101 + "h", "h+" * 1000 + "h"),
    ],
)
def test_what_is_no_arithmetic_is_refused(text):
    with pytest.raises(Unworkable):
        Formula(text)(VALUES)


PIECES = [*"h()[]:,.+-*/`_ 0", "**", "1e308", "t.x", "max", "interp", "abs(", "not", "é", "\0"]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=9))
def test_any_text_gives_numbers_or_is_refused(pieces):
    try:
        assert Formula("".join(pieces))(VALUES).dtype == float
    except Unworkable as error:
        assert "\n" not in str(error)


def description_of(formula, goal="min", **more):
    tables = [TableSource("t", "t.csv"), TableSource("lab", data={"x": [0.5, 1.5], "y": [1, 2]})]
    outputs = [Output("y", goal, formula=formula), *(Output(n, **k) for n, k in more.items())]
    return Description([Variable("h", [0, 9])], outputs, tables=tables)


def run_of(description, y):
    columns = {"t.x": np.array([range(len(y))], dtype=float), "t.y": np.array([y], dtype=float)}
    outputs, raw, _ = completed(description, {"h": 2}, {}, columns=columns)
    return Run(1, {"h": 2}, Outcome("ok", outputs, raw=raw))


POINT = np.array([{"h": 2.0}])


def test_igea_is_given_the_column_and_not_only_its_kinked_maximum():
    problem = JobProblem(description := description_of("h * max(abs(t.y))"))
    assert problem.values(run_of(description, [3, -4]))["Y"] == [8, 3, -4]
    assert formula_of(problem).judge(POINT, np.array([[8, -5.0, 1]]))["F"] == 10


def test_a_column_that_is_long_or_changes_its_length_is_modelled_by_its_result():
    problem = JobProblem(description := description_of("max(t.y)"))
    assert problem.values(run_of(description, [3, 1]))["Y"] == [3, 3, 1]
    Y = np.array([problem.values(run_of(description, [1, 2, 7]))["Y"]])
    assert Y.shape == (1, 3) and problem.judge(POINT, Y)["F"] == 7
    assert run_of(description, range(5000)).outcome.raw == {"max(t.y)": [4999]}


def test_a_fit_is_declared_as_the_squares_of_its_differences():
    problem = JobProblem(description := description_of("rms(interp(lab.x, t.x, t.y) - lab.y)"))
    run = run_of(description, [0, 4, 4, 9])
    Y = np.array([problem.values(run)["Y"]])
    assert problem._combines == "squares" and problem._terms(POINT, Y).tolist() == [[1, 2]]
    curves = fit_of(description, run)
    assert [each.tolist() for each in (curves.x, curves.measured, curves.model)] == [
        [0.5, 1.5],
        [1, 2],
        [2, 4],
    ]


def test_a_goal_that_is_a_number_is_a_square_too():
    problem = JobProblem(description := description_of("t.y[1]", goal=5))
    values = problem.values(run_of(description, [0, 2]))
    assert values["F"] == [3] and problem._terms(POINT, np.array([values["Y"]])) == -3


@pytest.mark.parametrize(
    ("formula", "more", "with_folder", "without"),
    [
        ("max(abs(t.y))", {}, 4, 4),
        ("min(t.y) * h", {}, -8, -8),  # the journal has kept this column
        ("sum(t.x)", {}, 1, None),
        ("max(abs(t.y)) + mass", {"mass": {}}, 11, None),
        ("max(abs(t.y))", {"mass": {}}, 4, 4),  # an output that is only recorded may be missing
        ("sum(t.w)", {}, None, None),
    ],
)
def test_a_stored_run_is_scored_anew(tmp_path, formula, more, with_folder, without):
    (place := tmp_path / "1").mkdir()
    (place / "t.csv").write_text("x,y\n0,3\n1,-4\n")
    (place / "stdout.txt").write_text("mass = 7\n")
    before = description_of("max(abs(t.y))")
    stored = Readout(before, place, {"h": 2}).outcome()
    reread = Rereader(description_of(formula, **more), before, tmp_path)
    for value in (with_folder, without):
        outcome = reread({"h": 2}, "", stored, "1")
        assert outcome.outputs.get("y") == value and outcome.status == (
            "ok" if value else "unscored"
        )
        shutil.rmtree(place, ignore_errors=True)


def test_what_a_crashed_run_had_printed_is_never_read_later(tmp_path):
    (tmp_path / "stdout.txt").write_text("mass = 7\n")
    crashed = Outcome("failed", cause="exit status 1")
    reread = Rereader(description_of("mass", mass={}), description_of("t.y"), tmp_path)
    assert reread({"h": 2}, "", crashed, "") == crashed
    (tmp_path / ".finished").touch()
    assert reread({"h": 2}, "", crashed, "").outputs["y"] == 7


def test_a_new_output_is_not_read_from_a_printout_that_has_lost_its_middle(tmp_path):
    (tmp_path / "stdout.txt").write_text("mass = 7\n")
    (tmp_path / ".shortened-stdout.txt").touch()
    reread = Rereader(description_of("mass", mass={}), description_of("h"), tmp_path)
    assert "too long" in reread({"h": 2}, "", Outcome("ok", {"y": 2}), "").cause


def test_only_a_change_that_reaches_the_program_spoils_the_stored_runs():
    def described(inner="h - 1", E=1, price=1, **more):
        rows = {"steel": {"E": E, "price": price}} | more
        variables = [Variable("h", [0, 9]), Variable("m", choices=list(rows), properties=rows)]
        return Description(variables, [], derived={"inner": inner}, passed=["inner", "m.E"])

    assert (
        changed_inputs(described(), described(inner="h-1", price=2, alu={"E": 3, "price": 4})) == []
    )
    assert changed_inputs(described(), described("h - 2", E=2)) == [
        "inner has changed",
        "m.E has changed",
    ]
