"""`pymoo-oa analyze`."""

import json

import pytest

from pymoo_oa.cli import main


def test_the_summary_and_the_plot(tmp_path, capsys):
    assert main(["analyze", "CAR_DOOR", "--plot", str(tmp_path / "door.svg")]) == 0
    out = capsys.readouterr().out
    assert out.startswith("11 variables in 1 group,")
    assert "closing_energy" in out
    assert "<svg" in (tmp_path / "door.svg").read_text(encoding="utf-8")


def test_json_has_every_link(capsys):
    assert main(["analyze", "f1", "--n-var", "4", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    pairs = sorted((link["first"], link["second"]) for link in report["links"])
    assert pairs == [("x0", "x1"), ("x1", "x2"), ("x2", "x3")]
    assert report["groups"] == [[0, 1, 2, 3]]


def test_json_has_null_for_what_is_unknown(capsys):
    assert main(["analyze", "sphere", "--max-evals", "1", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["n_eval"], report["groups_decided"], report["noise"]) == (1, False, {"F": None})
    assert report["main_effects"]["x0"]["effect"] is None


def test_a_repair_is_named_like_a_problem(capsys):
    repair = "pymoo.operators.repair.rounding:RoundingRepair"
    assert main(["analyze", "f1", "--n-var", "3", "--repair", repair, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["groups"], report["faint"]) == ([[0, 1, 2]], [])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["car_dor"], "car_door"),
        (["f1", "--max-evals", "0"], "--max-evals must"),
        (["f1", "--fdr", "5"], "--fdr must"),
        (["f1", "--seed", "-1"], "--seed must"),
        (["f1", "--repair", "round"], "--repair must be module:object"),
        (["f1", "--repair", "math:pi"], "Repair"),
        (["f1", "--plot", "figure.docx"], "--plot figure.docx"),
        (["pymoo.core.problem:Problem"], "n_var"),
    ],
)
def test_a_mistake_gets_one_line(arguments, message, capsys):
    assert main(["analyze", *arguments]) == 2
    out, err = capsys.readouterr()
    assert message in err
    assert (out, err.count("\n")) == ("", 1)
