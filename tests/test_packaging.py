import sys
from pathlib import Path

import pytest

import pymoo_oa
import pymoo_oa.experiments
import pymoo_oa.problems
from pymoo_oa.cli import main

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

ROOT = Path(__file__).parents[1]
FOLDERS = {
    "pymoo_oa": pymoo_oa,
    "problems": pymoo_oa.problems,
    "experiments": pymoo_oa.experiments,
}


def test_every_package_is_listed_for_the_wheel():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    found = {
        ".".join([package.__name__, *file.parent.relative_to(ROOT / folder).parts])
        for folder, package in FOLDERS.items()
        for file in (ROOT / folder).rglob("*.py")
    }
    assert set(settings["tool"]["setuptools"]["packages"]) == found


@pytest.mark.parametrize("folder", FOLDERS)
def test_the_checkout_is_tested_and_not_a_stale_copy(folder):
    package = FOLDERS[folder]
    assert Path(package.__file__).resolve().parent == (ROOT / folder).resolve()
    assert all(hasattr(package, name) for name in package.__all__)


def test_the_benchmark_prints_each_ratio_beside_its_target(capsys):
    status = main(["benchmark", "speed", "igea", "noise", "--evals", "200"])
    lines = capsys.readouterr().out.splitlines()
    assert [line.split(":")[0] for line in lines[:5]] == ["SEA1", "SEA2", "OCEA", "MCEA", "ICEA"]
    assert len(lines) == 5 + 3 + 24
    assert status == any("MISSED" in line for line in lines)
    assert main(["benchmark", "sped"]) == 2 and "speed" in capsys.readouterr().err
