"""A benchmark of a job whose program crashes and hangs, and whose command is killed midway."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from pymoo_oa.experiments.benchmarks.speed import Ratio
from pymoo_oa.jobs import examples
from pymoo_oa.jobs.record import journal
from pymoo_oa.problems import get_problem

N_SEEDS, N_EVALS, N_WORKERS, NEAR = 10, 300, 8, 0.01
MODEL = Path(examples.__file__).with_name("example.py")
PROGRAM = f"""
import os, random, runpy, sys, time
luck = random.Random(open(sys.argv[1]).read() + sys.argv[2])
if (draw := luck.random()) < 0.05:
    os.kill(os.getpid(), 9)
time.sleep(1000 if draw < 0.07 else 0.3 * luck.lognormvariate(0, 0.5))
runpy.run_path({str(MODEL)!r}, run_name="__main__")
"""
JOB = f"""
command = [{json.dumps(sys.executable)}, "-S", "flaky.py", "bracket.inp", "{{material}}"]
templates = ["bracket.inp"]
timeout = 3
variable.thickness.bounds = [1, 10]
variable.width.bounds = [20, 200]
variable.height.bounds = [5, 60]
variable.radius.bounds = [1, 20]
variable.ribs = {{ bounds = [1, 8], integer = true }}
variable.bolts = {{ bounds = [2, 12], integer = true }}
variable.material.choices = ["steel", "aluminium", "titanium"]
output.cost.goal = "min"
output.stress_ratio.max = 1
output.deflection.max = 1
output.joint.min = 5
"""


def seeds_near_the_best() -> Ratio:
    excesses = [excess(seed) for seed in range(1, N_SEEDS + 1)]
    near = sum(each <= NEAR for each in excesses)
    detail = " ".join(f"{each:.1%}" for each in excesses)
    return Ratio(f"bracket through kill -9: seeds within {NEAR:.0%}", near, 8, True, detail)


def excess(seed: int) -> float:
    """Return the share by which a job ends above the least cost. A larger seed is killed later."""
    problem = get_problem("bracket")
    with tempfile.TemporaryDirectory() as name:
        folder, inputs = Path(name), list(problem.vars)[:-1]
        (folder / "job.toml").write_text(JOB, encoding="utf-8")
        (folder / "flaky.py").write_text(PROGRAM, encoding="utf-8")
        (folder / "bracket.inp").write_text("".join(f"{each} {{{each}}}\n" for each in inputs))
        command = [sys.executable, "-m", "pymoo_oa.cli", "optimize", name]
        command += f"--evals {N_EVALS} --workers {N_WORKERS} --seed {seed}".split()
        command += ["--json", "--quiet", "--no-report"]
        record, n_runs = folder / "job-results" / journal.NAME, seed * N_EVALS // (N_SEEDS + 1)
        with subprocess.Popen(command) as process:
            while process.poll() is None:
                time.sleep(0.1)
                if record.exists() and record.read_bytes().count(b'"end"') >= n_runs:
                    process.kill()
        outcome = json.loads(subprocess.run(command, stdout=subprocess.PIPE).stdout)
    if not outcome["feasible"]:
        return float("inf")
    return outcome["best"]["outputs"]["cost"] / problem.pareto_front().item() - 1
