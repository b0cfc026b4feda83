"""Problems and helpers for the tests of jobs."""

import json
import os
import subprocess
import time

import numpy as np
import psutil
from pymoo.core.problem import ElementwiseProblem


class Bowl(ElementwiseProblem):
    """Least at 0.3, 0.3. `before` is called with each point first."""

    def __init__(self, before=None, upper=1):
        super().__init__(n_var=2, n_ieq_constr=1, xl=0, xu=upper)
        self.before = before

    def _evaluate(self, x, out, *args, **kwargs):
        if self.before:
            self.before(x)
        out["F"], out["G"] = np.sum((x - 0.3) ** 2), x[0] - 0.9


class Hazard:
    """What happens at some starting points, by their first variable."""

    def __init__(self, pids):
        self.pids = pids

    def __call__(self, x):
        if x[0] == 0.125:
            raise ZeroDivisionError("the mesh\nis folded")
        if x[0] == 0.25:
            os._exit(3)
        if x[0] == 0.375:
            subprocess.run(["sh", "-c", f'setsid sleep 60 & echo $! >> "{self.pids}"'], check=True)
            time.sleep(60)
        if x[0] == 0.5:
            x[1] = np.nan


def events(folder, kind):
    path = folder / "journal.jsonl"
    lines = path.read_text().split("\n")[1:-1] if path.exists() else []
    return [event for event in map(json.loads, lines) if event["event"] == kind]


def designs(folder, kind="end"):
    return [tuple(event["design"].values()) for event in events(folder, kind)]


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


def have_ended(pids):
    def is_alive(pid):
        try:
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    listed = list(map(int, pids.read_text().split()))
    return bool(listed) and not any(map(is_alive, listed))
