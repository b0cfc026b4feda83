"""The examples in the docs run, and their links lead somewhere."""

import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from pymoo_oa.algorithms.igea.turn import GroupTurn

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"(?<!<!-- not run -->\n)^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
WITH_EXAMPLES = [page for page in PAGES if EXAMPLE.search(page.read_text(encoding="utf-8"))]
CONTRIBUTING = (ROOT / "docs/contributing.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    """A page is one script. As a module it lets pickle find the classes that it defines."""
    name = "example_" + page.stem.replace("-", "_").lower()
    script = "\n".join(EXAMPLE.findall(page.read_text(encoding="utf-8")))
    (tmp_path / f"{name}.py").write_text(script, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    __import__(name)
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_no_two_examples_share_a_study_folder():
    """A folder refuses other settings, so a reader could run only the first."""
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    blocks = "\n".join(re.findall(r"^```\w+\n(.*?)^```", text, re.DOTALL | re.MULTILINE))
    folders = re.findall(r'(?:--out |\bout=")([\w-]+)', blocks)
    assert len(set(folders)) == len(folders) > 1


def test_the_reference_is_current():
    built = runpy.run_path(str(ROOT / "docs/reference.py"))["page"]()
    assert built == (ROOT / "docs/reference.md").read_text(encoding="utf-8"), "run `make docs`"


@pytest.mark.parametrize("script", sorted(ROOT.glob("docs/figures/*.py")), ids=lambda f: f.name)
def test_the_figures_can_be_redrawn(script, monkeypatch):
    saved = []
    monkeypatch.setattr(plt.Figure, "savefig", lambda _, file, **options: saved.append(file))
    runpy.run_path(str(script))
    plt.close("all")
    assert saved and all(file.exists() for file in saved)


def test_the_contributors_page_lists_a_turns_stages_in_order():
    listed = re.findall(r"^\| \d+ \| `(\w+)`", CONTRIBUTING, re.MULTILINE)
    assert listed == [stage.__name__ for stage in GroupTurn.STAGES]


WITH_RANDOM_SEARCH = """
import pickle
from pymoo.problems import get_problem
from pymoo_oa import IGEA

run = IGEA().setup(get_problem("rastrigin", n_var=3), termination=("n_eval", 5000), seed=1)
run.next()
while run.has_next() and getattr(run._scheduler.searcher, "doing", "") != "random":
    run.next()
assert run.has_next(), "it never got a turn"
resumed = pickle.loads(pickle.dumps(run))
assert (resumed.run().X == run.run().X).all() and run.evaluator.n_eval == 5000
"""


def test_a_searcher_can_be_added_as_the_contributors_page_says(tmp_path):
    """In a copy of the package, and in a process of its own so that other tests don't meet it."""
    source, line = re.findall(r"not run -->\n```python\n(.*?)```", CONTRIBUTING, re.DOTALL)
    igea = shutil.copytree(ROOT / "pymoo_oa", tmp_path / "pymoo_oa") / "algorithms/igea"
    (igea / "searchers/random_search.py").write_text(source, encoding="utf-8")
    with (igea / "strategies.py").open("a", encoding="utf-8") as strategies:
        strategies.write(f"from .searchers import random_search\nSTRATEGIES += [\n{line}]\n")
    subprocess.run([sys.executable, "-c", WITH_RANDOM_SEARCH], cwd=tmp_path, check=True)
