import json

import pytest

from pymoo_oa.cli import main
from pymoo_oa.experiments import StudyError, compare
from tests.experiments.subjects import Sphere


@pytest.fixture
def study(tmp_path):
    problems = {"bowl": Sphere(floor=0.5), "never": Sphere(floor=2)}
    options = {"jobs": 1, "progress": False, "report": False}
    return compare(problems, "GA ICEA", runs=2, evals=40, out=tmp_path / "study", **options)


def test_the_files_hold_each_runs_progress_and_best_value(study, tmp_path):
    assert main(["report", str(study.folder), "--ioh", str(tmp_path / "ioh")]) == 0
    read = {}
    for path in tmp_path.glob("ioh/*/IOHprofiler_*.json"):
        facts = json.loads(path.read_text())
        (scenario,) = facts["scenarios"]
        blocks = (path.parent / scenario["path"]).read_text().split("evaluations raw_y\n")[1:]
        for seed, (run, block) in enumerate(zip(scenario["runs"], blocks, strict=True), 1):
            rows = [tuple(map(float, line.split())) for line in block.splitlines()]
            assert (rows[0][0], rows[-1]) == (1, (run["evals"], run["best"]["y"]))
            read[facts["function_name"], facts["algorithm"]["name"], seed] = rows[-1][1]
    best = study.runs.set_index(["problem", "algorithm", "seed"])["best"]
    assert read == best.fillna(float("inf")).to_dict()


def test_only_a_folder_of_its_own_is_written_to(study, tmp_path):
    assert study.write_ioh(tmp_path / "ioh") == study.write_ioh(tmp_path / "ioh")
    for taken in (tmp_path, study.folder, study.folder / "runs.csv"):
        with pytest.raises(StudyError, match="new or empty folder"):
            study.write_ioh(taken)
