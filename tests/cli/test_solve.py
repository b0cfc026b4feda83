import io
import json
import re
from pathlib import Path

import pytest

from pymoo_oa.algorithms import ALGORITHMS
from pymoo_oa.cli import main
from pymoo_oa.problems import CarDoor
from tests.problems.qfd.test_limits import fuzzy_lp

EXACT = 0.7725009981
IMPOSSIBLE = """
[engineering."масса"]
bounds = [1, 2]

[customer.light]
bounds = [1, 5]
aspiration = [4, 5]
relation = { constant = 4, tolerance = 0.5, terms = { "масса" = -1 } }
"""


def test_with_no_arguments_icea_solves_the_car_door(command):
    status, out, err = command("solve")
    assert (status, err) == (0, "")
    for part in ("illustrative", "ICEA, 80,000 evaluations", "kPa", f"Exact λ = {EXACT}", "limit"):
        assert part in out


@pytest.mark.parametrize("name", ALGORITHMS)
def test_the_json_holds_a_design_with_its_true_lambda(command, name):
    report = json.loads(command(f"solve --algorithm {name.lower()} --evals 3e3 --json")[1])
    problem = CarDoor(clip=True)
    assert (report["algorithm"], report["n_eval"]) == (name, 3000)
    assert list(report["design"]) == problem.var_names
    assert report["lambda"] == problem.memberships(list(report["design"].values())).min()
    assert report["lambda"] + report["gap"] == pytest.approx(EXACT)


def test_the_seed_decides_the_result(command):
    first, again, other = (command(f"solve --evals 500 --seed {seed}")[1] for seed in (0, 0, 1))
    assert first == again
    assert first.split("Design")[1] != other.split("Design")[1]


def test_the_template_is_the_car_door(command, tmp_path):
    status, out, _ = command("template door.toml")
    assert status == 0
    assert "illustrative" in out
    assert (tmp_path / "door.toml").read_text("utf-8") == command("template")[1]
    report = json.loads(command("solve door.toml --algorithm EXACT --json")[1])
    assert report["lambda"] == report["exact_lambda"] == pytest.approx(EXACT, abs=1e-10)


def test_the_template_replaces_a_file_only_when_forced(command, tmp_path):
    mine = tmp_path / "mine.toml"
    mine.write_text("my work")
    status, _, err = command("template mine.toml")
    assert (status, mine.read_text()) == (2, "my work")
    assert "--force" in err
    assert command("template mine.toml --force")[0] == 0
    assert "[cost]" in mine.read_text()


@pytest.mark.parametrize("method", ["exact", "BEA"])
def test_an_impossible_model_gives_zero_and_the_conflict(command, tmp_path, method):
    (tmp_path / "m.toml").write_text(IMPOSSIBLE, "utf-16")
    line = f"solve m.toml --algorithm {method} --evals 300"
    status, out, _ = command(line)
    assert status == 0
    assert "\nλ = 0\n" in out
    assert "In conflict with each other:\n  light (aspiration)\n  light (relation)\n" in out
    report = json.loads(command(line + " --json")[1])
    assert report["lambda"] == 0
    assert report["conflicts"] == [["light (aspiration)", "light (relation)"]]


@pytest.mark.parametrize("name", ["lp.toml", "lp.xlsx"])
def test_the_fuzzy_linear_programme(command, name):
    fuzzy_lp().save(name)
    report = json.loads(command(f"solve {name} --algorithm exact --json")[1])
    assert report["lambda"] == pytest.approx(23 / 31, abs=1e-12)
    assert all(limit["met"] for limit in report["limits"].values())


def test_a_search_that_falls_short_is_followed_by_the_exact_design(command):
    exact = command("solve --algorithm exact")[1].split("\n\n", 1)[1].split("Exact λ")[0]
    out = command("solve --evals 100")[1]
    assert "The search fell short" in out and out.endswith(exact)
    report = json.loads(command("solve --evals 100 --json")[1])
    assert report["lambda"] < 0.7
    assert CarDoor().explain(report["exact_design"]).satisfaction == pytest.approx(EXACT)


def test_a_console_without_greek_gets_lambda_spelt_out(monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    monkeypatch.setattr("sys.stdout", console)
    assert main(["solve", "--algorithm", "exact"]) == 0
    assert f"Exact lambda = {EXACT}".encode() in console.buffer.getvalue()


def test_a_plot_leaves_the_json_clean(command, tmp_path):
    _, out, err = command("solve --algorithm exact --json --plot door.svg")
    assert json.loads(out)["lambda"] == pytest.approx(EXACT)
    assert err == "Wrote door.svg\n"
    assert "illustrative" in (tmp_path / "door.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("solve bad.toml", "bad.toml: line 1: "),
        ("solve missing.toml", "pymoo-oa template"),
        ("solve .", "cannot read"),
        ("solve --algorithm exakt", "did you mean exact"),
        ("solve --evals 0", "--evals"),
        ("solve --evals nan", "--evals"),
        ("solve --evals many", "--evals"),
        ("solve --seed -1", "--seed"),
        ("solve --plot bad.toml", ".png"),
        ("solve --plot nowhere/door.png", "folder"),
        ("template .", "folder"),
        ("template nowhere/door.toml", "cannot write"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(command, tmp_path, line, said):
    (tmp_path / "bad.toml").write_text("budget = 60,5")
    status, out, err = command(line)
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert said in err


def test_the_guides_kettle_prints_what_the_guide_shows(command, tmp_path):
    guide = (Path(__file__).parents[2] / "docs" / "qfd.md").read_text("utf-8")
    (kettle,) = re.findall(r"```toml\n(.*?)```", guide, re.DOTALL)
    answer, conflict = re.findall(r"```text\n(.*?)```", guide, re.DOTALL)
    (tmp_path / "kettle.toml").write_text(kettle)
    assert command("solve kettle.toml --algorithm exact")[1] == answer
    (tmp_path / "kettle.toml").write_text(kettle.replace("budget = 15", "budget = 1"))
    assert command("solve kettle.toml --algorithm exact")[1].endswith(conflict)
