"""A study's runs in the format that IOHanalyzer and `iohinspector` read."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pymoo_oa.experiments.study.results import Results
from pymoo_oa.experiments.study.run import StudyRun
from pymoo_oa.experiments.study.settings import StudyError, StudyWarning
from pymoo_oa.experiments.study.store import Store, file_name
from pymoo_oa.reports.manifest import MANIFEST, write_all

FORMAT_VERSION = "0.3.18"  # of IOHexperimenter, whose files these are like


def write_ioh(results: Results, folder: Path) -> None:
    is_ours = (folder / MANIFEST).exists() and not Store(folder).exists()
    if folder.exists() and not is_ours and (folder.is_file() or any(folder.iterdir())):
        raise StudyError(f"{folder} holds other files; choose a new or empty folder")
    write_all(folder, _files(results), StudyWarning)


def _files(results: Results) -> Iterator[tuple[str, str]]:
    for number, (problem, entry) in enumerate(results.settings.problems.items(), start=1):
        for algorithm, runs in results.cells.get(problem, {}).items():
            data = f"IOHprofiler_f{number}_DIM{entry.n_var}.dat"
            scenario = {"dimension": entry.n_var, "path": data, "runs": list(map(_summary, runs))}
            facts = {
                "version": FORMAT_VERSION,
                "suite": "pymoo-oa",
                "function_id": number,
                "function_name": problem,
                "maximization": False,
                "algorithm": {"name": algorithm, "info": results.settings.algorithms[algorithm]},
                "attributes": ["evaluations", "raw_y"],
                "scenarios": [scenario],
            }
            # JSON has no infinity, but readers take a number that overflows for it.
            text = json.dumps(facts, indent=1).replace('"y": Infinity', '"y": 1e999')
            yield f"{file_name(algorithm)}/IOHprofiler_f{number}.json", text + "\n"
            yield f"{file_name(algorithm)}/{data}", "".join(map(_progress, runs))


def _gains(run: StudyRun) -> dict[int, float]:
    """Return a run's best value by evaluation. It starts at 1, since readers split runs there."""
    return {1: math.inf} | {n_eval: value for n_eval, value, _ in run.curve}


def _summary(run: StudyRun) -> dict[str, Any]:
    n_eval, value = _gains(run).popitem()
    best = {"evals": n_eval, "y": value, "x": run.x if isinstance(run.x, list) else []}
    return {"instance": 1, "evals": run.n_eval, "best": best}


def _progress(run: StudyRun) -> str:
    rows = _gains(run)
    rows[run.n_eval] = min(rows.values())
    return "evaluations raw_y\n" + "".join(f"{n} {value!r}\n" for n, value in rows.items())
