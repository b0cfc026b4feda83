"""Problems and helpers for the tests of jobs."""

import json
import os
import subprocess
import time

import numpy as np
import psutil
from pymoo.core.problem import ElementwiseProblem

from pymoo_oa.cli import main
from pymoo_oa.jobs.running.program import Launch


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


class StandIn:
    """A job whose program is a Python function, since starting a process for each run is slow.

    The function takes the run's values by name, and returns the outputs to print.
    """

    def __init__(self, folder, monkeypatch, capsys):
        self.path, self.out, self.calls = folder / "job.toml", folder / "job-results", []
        self._capsys = capsys
        monkeypatch.setattr(Launch, "_run", self._run)
        monkeypatch.setattr(os, "fsync", lambda _: None)

    def write(self, text, model=None):
        self.path.write_text(f'command = ["true", "inputs.json"]\n{text}', encoding="utf-8")
        self.model = model or self.model

    def edit(self, old, new):
        text = self.path.read_text("utf-8")
        assert old in text
        self.path.write_text(text.replace(old, new), encoding="utf-8")

    def __call__(self, *flags, status=0):
        """Give the command, keep what it prints, and return that as JSON if it is."""
        words = ["optimize", str(self.path), "--quiet", "--no-report", *map(str, flags)]
        found = main(words)
        self.printed, self.notes = self._capsys.readouterr()
        assert found == status, self.notes
        return json.loads(self.printed) if "--json" in flags and self.printed else None

    def _run(self, command, place, printed, deadline):
        self.calls.append(values := json.loads((place / "inputs.json").read_text()))
        try:
            texts = "", "".join(f"{k} = {v}\n" for k, v in self.model(**values).items())
        except ArithmeticError as error:
            texts = str(error), ""
        for name, text in zip(printed, texts, strict=True):
            (place / name).write_text(text)
        return int(bool(texts[0]))
