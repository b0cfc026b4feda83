"""A benchmark of the time and memory that reading a solver's large result file takes."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from pymoo_oa.experiments.benchmarks.speed import Ratio

ROW = "        21  5.023759E-15 -5.335694E-13 -1.090155E+00\n"
JOB = """
steps = [["mv", "../../../out.dat", "."]]
variable.x.bounds = [0, 1]
table.t = { file = "out.dat", after = "displacements", columns = ["node", "x", "y", "z"] }
output.sag = { formula = "max(sqrt(t.x**2 + t.y**2 + t.z**2))", goal = "min" }
output.mass = { file = "out.dat" }
"""


def reading(n_evals: int) -> Iterator[Ratio]:
    """Read a table of 1,000 × `n_evals` bytes with `pymoo-oa try`, and one a tenth as long."""
    n_rows = max(1000 * n_evals // len(ROW), 10)
    idle, _ = _cost(1)
    small, _ = _cost(n_rows // 10)
    large, megabytes = _cost(n_rows)
    size = f"{n_rows * len(ROW) / 1e6:.0f} MB"
    yield Ratio("result file: peak memory, MB", megabytes, 500, False, f"for a file of {size}")
    ratio = (large - idle) / max(small - idle, idle / 10)  # less would be the noise of starting
    yield Ratio(
        "result file: time, 10 × rows", ratio, 15, False, f"{large - idle:.1f} s for {size}"
    )


def _cost(n_rows: int) -> tuple[float, float]:
    """Return the processor's seconds and the peak megabytes of the command, for so many rows."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.toml").write_text(JOB)
        with Path(folder, "out.dat").open("w") as file:
            file.write("mass = 5\n displacements\n\n")
            file.writelines(ROW for _ in range(n_rows))
        words = [sys.executable, "-m", "pymoo_oa.cli", "try", folder]
        with subprocess.Popen(words, stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError("the result file could not be read")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )
