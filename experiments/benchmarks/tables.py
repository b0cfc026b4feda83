"""A benchmark of how time and memory grow with a table's rows, from the file to the answer."""

import tempfile
import time
import timeit
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from pymoo_oa import analyze_experiment
from pymoo_oa.designs.analysis.runsheet import read_runs
from pymoo_oa.experiments.benchmarks.speed import Ratio
from pymoo_oa.formats import read_table, write_table
from pymoo_oa.problems import FuzzyQFD
from pymoo_oa.problems.qfd.house.writing import house_bytes
from pymoo_oa.problems.qfd.schema import build_model

Job = Callable[[], object]


def scaling(n_evals: int) -> Iterator[Ratio]:
    """Compare a table that has a hundredth of `n_evals` rows with one ten times as long."""
    n_rows = max(n_evals // 100, 20)
    cases = {"runs.csv": _runs, "runs.xlsx": _runs, "competitors.xlsx": _competitors}
    with tempfile.TemporaryDirectory() as folder:
        for name, make in cases.items():
            small, large = (make(Path(folder, f"{n}-{name}"), n) for n in (n_rows, 10 * n_rows))
            small()  # imports
            for what, unit, measure in ("time", "s", _seconds), ("memory", "MB", _megabytes):
                cost = measure(large)
                detail = f"{cost:.1f} {unit} for {10 * n_rows:,} rows"
                yield Ratio(f"{name}: {what}, 10 × rows", cost / measure(small), 15, False, detail)


def _runs(path: Path, n_rows: int) -> Job:
    rng = np.random.default_rng(1)
    runs = pd.DataFrame(rng.integers(3, size=(n_rows, 6)), columns=list("abcdef"))
    write_table(runs.assign(y=runs["a"] * runs["b"] + rng.normal(size=n_rows)), path)
    return lambda: str(analyze_experiment(*read_runs(read_table(path), ["y"])[:2]))


def _competitors(path: Path, n_rows: int) -> Job:
    rng = np.random.default_rng(1)
    values = rng.random((n_rows, 3))
    rows = np.c_[range(n_rows), values, values.sum(axis=1) + rng.random(n_rows)]
    engineering = {name: {"bounds": (0, 1)} for name in "abc"}
    model = build_model(engineering, {"y": {"bounds": (0, 4), "aspiration": (1, 4)}}, None, None)
    path.write_bytes(house_bytes(model, "", rows.tolist()))
    return lambda: FuzzyQFD.from_file(path).pareto_front()


def _seconds(job: Job) -> float:
    return min(timeit.repeat(job, timer=time.process_time, repeat=2, number=1)) or 1e-9


def _megabytes(job: Job) -> float:
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
