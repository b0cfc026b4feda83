"""`pymoo-oa optimize`, `template --job` and `report`, on real programs."""

import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import tracemalloc
from pathlib import Path

import dask
import pytest
from distributed import Client, LocalCluster

from pymoo_oa import IGEA, optimize
from pymoo_oa.cli import main
from pymoo_oa.jobs.running import program
from tests.jobs.subjects import Bowl, designs, events, have_ended, until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the programs are shell scripts")

STORED = Path(__file__).parents[1] / "stored/job-1"
JOB = """
command = ["./simulate.sh", "{x}"]
%s
[variable.x]
bounds = [0, 9]
start = 5
[output.y]
goal = "min"
"""


def write_job(folder, script, top="", text=JOB):
    (folder / "simulate.sh").write_text(f"#!/bin/sh\n{script}\n")
    (folder / "simulate.sh").chmod(0o755)
    (folder / "job.toml").write_text(text.replace("%s", top), encoding="utf-8")
    return folder / "job-results"


def command(folder, evals, *more):
    return ["optimize", str(folder / "job.toml"), "--evals", str(evals), "--quiet", *more]


def run(folder, evals, *more):
    return main(command(folder, evals, "--no-report", *more))


def test_the_example_runs_as_it_is(tmp_path, capsys):
    assert main(["template", "--job", str(tmp_path)]) == 0
    assert main(["template", "--job", str(tmp_path)]) == 2 and "--force" in capsys.readouterr().err
    assert run(tmp_path, 2, "--json", "--workers", "2") == 0
    printed, first = json.loads(capsys.readouterr().out), tmp_path / "job-results/runs/1"
    assert printed["feasible"] and printed["n_eval"] == 2 and printed["n_failed"] == 0
    # The start is steel: 7.8 × 4 × (80 + 4 × 50 / 2) / 1000 + 0.05 × 6 + 0.002 × (5 − 6)².
    assert "cost = 5.91" in (first / "stdout.txt").read_text()
    assert (first / "bracket.inp").read_text().split()[:4] == ["THICKNESS", "4", "WIDTH", "80"]


CHOICES = ["a b; rm x", "=1+1", "$(touch gone) {n}", "é|*"]
TEXTS = f"""
command = ["./simulate.sh", "{{what}}", "n={{n}}"]
templates = ["deck/in.txt"]
[variable.what]
choices = {json.dumps(CHOICES)}
[variable.n]
values = [2.0]
[output.length]
goal = "max"
file = "out/length.txt"
"""


def test_choices_stay_text_in_the_command_the_template_the_table_and_the_report(tmp_path, capsys):
    script = 'printf "%s\\n" "$@"; mkdir out; printf %s "$1" | wc -c > out/length.txt'
    out = write_job(tmp_path, script, text=TEXTS)
    (tmp_path / "deck").mkdir()
    (tmp_path / "deck/in.txt").write_bytes(b"\xb5 {what} {{n}} {other} ${HOME}\r\n")
    assert main(command(tmp_path, 9, "--workers", "2")) == 0
    assert sorted(each for each, _ in designs(out)) == sorted(CHOICES)
    for event in events(out, "end"):
        place, what = out / "runs" / str(event["id"]), event["design"]["what"]
        assert (place / "stdout.txt").read_text("utf-8") == f"{what}\nn=2\n"
        filled = b"\xb5 %s {2} {other} ${HOME}\r\n" % what.encode()
        assert (place / "deck/in.txt").read_bytes() == filled
    with (out / "evaluations.csv").open(encoding="utf-8-sig") as file:
        assert {row["what"] for row in csv.DictReader(file)} == {"'=1+1", CHOICES[0], *CHOICES[2:]}
    assert r"| **\$(touch gone) {n}** |" in (out / "report.md").read_text("utf-8")
    assert CHOICES[2] in capsys.readouterr().out and not list(tmp_path.rglob("gone"))


FAILING = """
case $(basename "$PWD") in
  2) echo "y = 0"; echo "negative volume" >&2; exit 3;;
  3) kill -SEGV $$;;
  4) echo "y: NaN";;
  5) echo "z = 1";;
  6) (setsid sleep 60 & echo $! >> ../../../pids); trap "" TERM; sleep 60;;
  8) trap "sleep 0.2; touch ../../../cancelled" TERM; sleep 60;;
  7) sleep 60 & echo $! >> ../../../pids; echo "y = $1";;
  *) echo "y = $1"; head -c 60000000 /dev/zero;;
esac"""


def test_failures_have_causes_no_process_is_left_and_output_stays_out_of_memory(tmp_path):
    out = write_job(tmp_path, FAILING, "timeout = 1.5")
    tracemalloc.start()
    assert run(tmp_path, 8, "--workers", "8") == 0
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    ends = sorted(events(out, "end"), key=lambda event: event["id"])
    assert [each.get("cause") for each in ends] == [
        *(
            None,
            "exit status 3",
            "killed by SIGSEGV",
            "y is 'NaN', not one finite number (stdout.txt, line 1)",
        ),
        *("no y = NUMBER in stdout.txt", "ended after the timeout of 1.5 s", None),
        "ended after the timeout of 1.5 s",
    ]
    assert (tmp_path / "cancelled").exists()
    assert ends[1]["detail"] == "negative volume" and ends[5]["status"] == "timeout"
    assert peak < 50e6 and (out / "runs/1/stdout.txt").stat().st_size < 3e6
    until(lambda: have_ended(tmp_path / "pids"), 5)


def test_a_program_that_never_works_shows_its_own_error(tmp_path, capsys):
    out = write_job(tmp_path, "echo 'no licence' >&2; exit 1")
    assert run(tmp_path, 300, "--workers", "2") == 1
    assert "exit status 1\nno licence" in capsys.readouterr().err and len(designs(out)) <= 11


HANGING = """
if [ -e ../../../hang ] && [ $(basename "$PWD") -gt 3 ]; then
  sleep 60 & echo $! >> ../../../pids; wait
fi
echo "y = $1"
"""


def n_hanging(folder):
    return len((folder / "pids").read_text().split()) if (folder / "pids").exists() else 0


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_the_same_command_carries_on_after_a_signal(tmp_path, capsys, how):
    out = write_job(tmp_path, HANGING)
    (tmp_path / "hang").touch()
    code = "import signal, sys; signal.signal(2, signal.default_int_handler)\n"
    code += "from pymoo_oa.cli import main; sys.exit(main())"
    words = [sys.executable, "-c", code, *command(tmp_path, 8, "--workers", "2")]
    with subprocess.Popen(words, start_new_session=True) as process:
        try:
            until(lambda: n_hanging(tmp_path) == 2)
            assert run(tmp_path, 8) == 2 and "another process" in capsys.readouterr().err
        finally:
            os.killpg(process.pid, how)
    assert process.returncode == (130 if how == signal.SIGINT else -how)
    if how != signal.SIGKILL:
        assert len((out / "evaluations.csv").read_text().splitlines()) == 1 + 3
    until(lambda: have_ended(tmp_path / "pids"), 10)
    (tmp_path / "hang").unlink()
    started = designs(out, "start")
    (tmp_path / "job.toml").write_text((tmp_path / "job.toml").read_text() + "min = 0.5")
    assert run(tmp_path, 8, "--workers", "2") == 0
    assert len(set(designs(out))) == len(designs(out)) == 8 and set(started) < set(designs(out))
    assert len(started) == 5 and len(designs(out, "start")) == 10


def test_a_cluster_that_loses_a_worker(tmp_path, capsys, monkeypatch):
    """The first attempt at run 3 kills the Dask worker that started it."""
    script = """
    if [ $(basename "$PWD") = 3 ] && mkdir ../../../once; then
      sleep 60 & echo $! >> ../../../pids
      kill -9 $(cut -d " " -f 4 /proc/$PPID/stat); wait
    fi
    echo "y = $1"
    """
    out = write_job(tmp_path, script)
    local = {"host": "127.0.0.1", "dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"}),
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
    ):
        scheduler = "--scheduler", cluster.scheduler_address
        assert run(tmp_path, 10, *scheduler) == 0
        assert "workers have OMP_NUM_THREADS=1" in capsys.readouterr().err
        assert [each["status"] for each in events(out, "end")] == ["ok"] * 10
        assert len(list(out.glob("runs/3-lost-*"))) == 1
        until(lambda: have_ended(tmp_path / "pids"), 5)

        with Client(cluster, set_as_default=False) as client:
            problem, options = Bowl(), {"executor": client.get_executor(), "progress": False}
            result = optimize(problem, IGEA(), ("n_eval", 6), timeout=30, seed=1, **options)
            assert result.F[0] == problem.evaluate(result.X)[0][0]

            # Workers that do not share the folder cannot see what is written to it here.
            client.run(exec, f"import {program.__name__} as it; it.SHARING_SECONDS = 0", {})
            monkeypatch.setattr(program, "write_atomically", lambda *_: None)
            assert run(tmp_path, 12, *scheduler) == 2 and len(designs(out, "start")) == 10
            assert "choose a folder that all machines share" in capsys.readouterr().err


def test_a_stored_job_of_format_1_opens_whole_and_goes_further(tmp_path, capsys):
    folder = shutil.copytree(STORED, tmp_path / "job")
    out = folder / "results"
    before = (out / "journal.jsonl").read_bytes()
    assert main(["report", str(out)]) == 0
    report = (out / "report.md").read_text("utf-8")
    assert "11 runs (1 failed, 0 timed out), after 2 earlier ones" in report
    assert "| failed | exit status 1 | 1 |" in report and (out / "figures/progress.png").exists()
    assert run(folder, 14, "--out", str(out)) == 0
    assert (out / "journal.jsonl").read_bytes().startswith(before)
    assert len(set(designs(out))) == 14 and set(designs(out, "start")) == set(designs(out))
    capsys.readouterr()
    text = (folder / "job.toml").read_text()
    for old, new, reason in [
        ("max = 350", "max = 300", "output.stress.max was 350"),
        ('"min"', '"max"', "output.mass.goal was min"),
        ("log = true", "", "variable.stiffness.log was removed"),
        ("max = 12", "max = 13", "limit.room.max was 12"),
        ("timeout = 600", "timeout = 5", None),
        ('"steel", "aluminium"', '"aluminium", "steel"', None),
    ]:
        (folder / "job.toml").write_text(text.replace(old, new))
        assert run(folder, 14, "--out", str(out)) == 0
        assert (reason or "") in capsys.readouterr().err
    (folder / "door.inp").write_text("GAUGE {gauge} {stiffness}")
    assert run(folder, 14, "--out", str(out)) == 2
    assert "the template door.inp has changed" in capsys.readouterr().err
