import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.algorithms.soo.nonconvex.ga import GA

from pymoo_oa.cli import main
from pymoo_oa.experiments.study.names import Name, expand, resolve_problem
from pymoo_oa.experiments.study.solvers import resolve_algorithm
from pymoo_oa.experiments.study.store import file_name
from pymoo_oa.operators import InteractionCrossover, MainEffectCrossover

SUBJECTS = "tests.experiments.subjects"


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("f1..3", "f1 f2 f3"),
        ("f8..f9-shifted", "f8-shifted f9-shifted"),
        ("g9..11", "g9 g10 g11"),
        ("f1:seed=1..2:n_var=5", "f1:n_var=5:seed=1 f1:n_var=5:seed=2"),
        ("runs/1..2/door.toml", "runs/1..2/door.toml"),
    ],
)
def test_ranges_expand(text, names):
    assert list(map(str, expand([text]))) == names.split()


def test_a_suite_has_instances_that_an_option_replaces():
    assert len(expand(["BBOB"])) == 24 * 5
    assert list(map(str, expand(["bbob:instance=2"]))) == [
        f"bbob-f{number}:instance=2" for number in range(1, 25)
    ]


def test_options_are_typed_and_a_drive_letter_is_no_module():
    assert Name.parse("m:f:a=1:b=0.5:c=true:d=text") == Name(
        "m:f", {"a": 1, "b": 0.5, "c": True, "d": "text"}
    )
    assert Name.parse(r"C:\models\door.toml").is_file
    assert not Name.parse("C:door.toml").is_import


def test_problems_of_each_kind():
    assert resolve_problem("F7:outer=griewank", 5).outer == "griewank"
    assert resolve_problem("f1-Shifted", 5).n_var == 5
    assert resolve_problem("f1:n_var=4", 5).n_var == 4
    assert resolve_problem("Rastrigin:n_var=7").n_var == 7
    assert resolve_problem("car-door").n_var == 11
    assert resolve_problem(f"{SUBJECTS}:instance").n_var == 2
    assert resolve_problem(f"{SUBJECTS}:Sphere:floor=0.5", 6).n_constr == 1


def test_a_module_is_found_in_the_working_folder(tmp_path, monkeypatch):
    (tmp_path / "my_wing.py").write_text("from pymoo_oa.problems import F2\nwing = lambda: F2(4)")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", [])
    assert np.array_equal(resolve_problem("my_wing:wing").xu, [10] * 4)


def test_algorithms_take_options():
    hybrid = resolve_algorithm("ga-mc:pop_size=20")
    assert type(hybrid) is GA
    assert hybrid.pop_size == 20
    assert type(hybrid.mating.crossover) is MainEffectCrossover
    strict = resolve_algorithm("GA-IC:overlap=strict").mating.crossover
    assert (type(strict), strict.overlap) == (InteractionCrossover, "strict")


@pytest.mark.parametrize(
    ("problem", "algorithm", "message"),
    [
        ("rastrign", "ICEA", "unknown problem 'rastrign'; did you mean rastrigin"),
        ("f1-shift", "ICEA", "did you mean f1-shifted"),
        ("bbob-f25", "ICEA", "did you mean bbob-f"),
        ("???", "ICEA", "compare --help"),
        ("f1", "ICAE", "unknown algorithm 'ICAE'; did you mean ICEA"),
        ("f1", "cmaess", "did you mean CMAES"),
        ("f1", "GA:popsize=10", "did you mean pop_size"),
        ("f1", "ICEA:overlap=both", "overlap"),
        ("f1", "pycma:sigma=1", "takes no options"),
        ("f1", "BEA", "memberships"),
        ("f1", "math:pi", "expected a pymoo Algorithm, got float"),
        ("f1:n_var=1", "ICEA", "n_var must be a whole number of at least 2"),
        ("f1:n_var=3:n_var=4", "ICEA", "given twice"),
        ("f9..1", "ICEA", "a range must rise"),
        ("f1..99999999999999999999", "ICEA", "at most 10,000"),
        ("g1:colour=red", "ICEA", "colour"),
        ("zdt1", "ICEA", "one objective"),
        ("missing.toml", "ICEA", "there is no model file missing.toml"),
        ("no_such_module:thing", "ICEA", "No module named 'no_such_module'"),
        (f"{SUBJECTS}:Sphere:xu=inf", "ICEA", "finite bounds"),
    ],
)
def test_a_mistake_gets_one_line_before_any_run(problem, algorithm, message, tmp_path, capsys):
    names = ["--problems", "f2", problem, "--algorithms", "SEA1", algorithm]
    assert main(["compare", *names, "--runs=1", "--evals=9", f"--out={tmp_path / 'out'}"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "out").exists()


labels = st.lists(st.sampled_from([*"a_./\\:*é翼 \0", "long" * 30]), min_size=1).map("".join)


@given(labels, labels)
def test_file_names_are_safe_and_distinct(a, b):
    name = file_name(a)
    assert name.isascii()
    assert name.replace("_", "a").replace("-", "a").replace(".", "a", 1).isalnum()
    assert len(name) < 80
    assert (name == file_name(b)) == (a == b)
