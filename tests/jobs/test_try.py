"""`pymoo-oa try`, and through it the steps and files of one run."""

import json
import os
import sys

import pytest

from pymoo_oa.cli import main
from pymoo_oa.jobs.jobfile import read_job

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the programs are shell scripts")

REST = """
[variable.x]
bounds = [0, 9]
start = 2
unit = "mm"
[output.y]
goal = "min"
max = 3
"""


@pytest.fixture
def job(tmp_path):
    def write(top, rest=REST, **files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text)
        (tmp_path / "job.toml").write_text(f"{top}\n{rest}")
        return str(tmp_path / "job.toml")

    return write


def sh(script):
    return json.dumps(["sh", "-c", script])


ECHO = f"command = {sh('echo hello; echo y = {x}')}"


def words(capsys):
    captured = capsys.readouterr()
    return " ".join((captured.out + captured.err).split())


def optimize(path, evals, *more):
    return main(["optimize", path, "--evals", str(evals), "--quiet", "--no-report", *more])


def test_each_value_is_shown_with_its_line_and_no_budget_is_spent(job, tmp_path, capsys):
    assert main(["try", job(ECHO), "x=12"]) == 0
    assert (
        "x 12 mm outside what the job allows y 12 stdout.txt, line 2; past its max of 3"
        in words(capsys)
    )
    assert not (tmp_path / "job-results").exists()


def test_the_values_not_given_are_those_of_the_best_design(job, capsys):
    assert optimize(job(ECHO), 4, "--json") == 0
    best = json.loads(capsys.readouterr().out)["best"]["design"]["x"]
    assert main(["try", job(ECHO)]) == 0 and f"x {best:.10g} mm" in words(capsys) and best != 2


def test_what_was_found_in_place_of_a_value_is_shown(job, capsys):
    rest = REST + '[output.twice]\nformula = "2 * y"\n[output.half]\nformula = "x / 2"'
    assert main(["try", job(f"command = {sh('echo y = {x}k')}", rest)]) == 1
    shown = words(capsys)
    assert "y is '2k', not one finite number (stdout.txt, line 1)" in shown
    assert "twice missing it needs y half 1 " in shown


def test_a_sweep_gives_a_table_and_a_plot(job, tmp_path, capsys):
    assert main(["try", job(ECHO), "x=3:3.2:3", "--plot", str(tmp_path / "x.svg")]) == 0
    assert "x y 3 3 3.1 3.1 past a limit: y 3.2 3.2 past" in words(capsys)
    assert "x (mm)" in (tmp_path / "x.svg").read_text()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("xx=1", "did you mean x"),
        ("x=1,5", "decimal point"),
        ("x=1:2:0.1", "the count must be"),
        ("x=1 x=2", "given twice"),
        ("--case hot", "the job has none"),
    ],
)
def test_a_mistake_runs_nothing(job, tmp_path, capsys, given, message):
    assert main(["try", job(ECHO), *given.split()]) == 2 and message in words(capsys)
    assert not (tmp_path / "job-try").exists()


def test_steps_run_in_order_on_their_own_copies(job, tmp_path, capsys):
    first = sh("cat parts/a > mesh; echo {x} >> mesh; echo spoilt > parts/a")
    top = f'steps = [{first}, ["tr", "a", "b"], ["paste", "-s", "mesh"]]\nfiles = ["parts"]'
    assert main(["try", job(top, **{"parts/a": "y =\n", "mesh": "y = 99\n"})]) == 0
    assert "y 2 stdout.txt" in words(capsys) and (tmp_path / "parts/a").read_text() == "y =\n"


@pytest.mark.parametrize(
    ("first", "cause"),
    [("exit 3", "exit status 3 in step 1, sh"), ("echo ' *ERROR in e_c3d' >&2", "*ERROR in e_c3d")],
)
def test_the_first_step_that_fails_ends_the_run(job, tmp_path, capsys, first, cause):
    top = f"steps = [{sh(first)}, {sh('touch reached; echo y = {x}')}]\nfail_on = ['\\*ERROR']"
    assert main(["try", job(top)]) == 1 and f"The run failed: {cause}" in words(capsys)
    assert not list(tmp_path.rglob("reached"))


def test_an_old_result_in_a_template_is_not_read(job, capsys):
    path = job('command = ["true"]\ntemplates = ["io"]', REST + 'file = "io"', io="{x}\ny = 1\n")
    assert main(["try", path]) == 1 and "io is still the copy" in words(capsys)


def test_a_choice_may_name_a_file_beside_the_job(job, capsys):
    rest = '[variable.mesh]\nchoices = ["fine.msh"]\n[output.y]\ngoal = "min"'
    assert main(["try", job('command = ["cat", "{mesh}"]', rest, **{"fine.msh": "y = 7"})]) == 0
    assert "y 7" in words(capsys)


def test_a_file_that_all_runs_write_is_noticed_before_a_value_is_kept(job, tmp_path, capsys):
    script = {"run.sh": 'echo "y = $1" > "$2"; sleep 0.1; cat "$2"', "out.dat": ""}
    path = job('command = ["sh", "run.sh", "{x}", "out.dat"]', **script)
    assert optimize(path, 8, "--workers", "4") == 2 and "out.dat, which all runs" in words(capsys)
    assert '"end"' not in (tmp_path / "job-results/journal.jsonl").read_text()


def test_only_an_edit_changes_a_programs_fingerprint(job, tmp_path):
    job('command = ["sh", "run.sh", "{x}"]', **{"run.sh": "echo y = $1"})
    program = read_job(tmp_path / "job.toml").problem
    before = program.fingerprints()
    os.utime(tmp_path / "run.sh", (5, 5))
    assert program.fingerprints() == before and before.keys() == {"sh", "run.sh"}
    (tmp_path / "run.sh").write_text("echo y = 2$1")
    assert [n for n, each in program.fingerprints().items() if before[n] != each] == ["run.sh"]


def test_a_job_ends_once_every_allowed_design_has_been_run(job, capsys):
    rest = "".join(f"variable.{name} = {{ bounds = [1, 6], integer = true }}\n" for name in "xab")
    rest += 'output.y.goal = "max"\nlimit.sum = { terms = { x = 1, a = 1, b = 1 }, max = 4 }'
    for _ in range(2):
        assert optimize(job(f"command = {sh('echo y = {x} # {a} {b}')}", rest), 25) == 0
        shown = words(capsys)
        assert "4 runs" in shown and "every design that the limits allow has been run" in shown
