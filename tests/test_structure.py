"""Imports point one way, a name means one thing, and IGEA says where each constant comes from."""

import ast
import re
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# A part may import only those before it. A module belongs to the longest part that names it.
LAYERS = [
    "numerics",
    "system",
    "core",
    "formats",
    "plots",
    "reports",
    "designs.arrays",
    "designs",
    "operators",
    "interactions.probes",
    "interactions",
    "migrations",
    "algorithms.base",
    "algorithms.genetic",
    "algorithms.igea.tuning",
    "algorithms.igea.frame",
    "algorithms.igea.zoom",
    "algorithms.igea.searchers",
    "algorithms.igea.models",
    "algorithms.igea",
    "algorithms",
    "jobs",
    "",
    "problems",
    "experiments.study",
    "experiments.paper",
    "experiments.report",
    "experiments.benchmarks",
    "experiments",
    "cli",
    "experiments.cli",
]


def module_name(file):
    parts = file.relative_to(ROOT).with_suffix("").parts
    return ".".join(part for part in parts if part not in ("pymoo_oa", "__init__"))


FILES = {
    module_name(file): file
    for folder in ("pymoo_oa", "problems", "experiments")
    for file in (ROOT / folder).rglob("*.py")
}
NODES = {
    module: [
        node
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom | ast.ClassDef)
    ]
    for module, file in FILES.items()
}


def imports_of(module):
    """Also those inside functions and behind TYPE_CHECKING."""
    for node in NODES[module]:
        if isinstance(node, ast.ImportFrom) and (node.level or node.module.startswith("pymoo_oa")):
            package = module_name(FILES[module].with_name("__init__.py"))
            source = f"{package}.{node.module}" if node.level else node.module[len("pymoo_oa.") :]
            for alias in node.names:
                inner = f"{source}.{alias.name}".strip(".")
                yield inner if inner in FILES else source


IMPORTS = {module: set(imports_of(module)) for module in FILES}


def layer(module):
    parts = (part for part in LAYERS if f"{module}.".startswith(f"{part}.") or not part)
    return LAYERS.index(max(parts, key=len))


def test_imports_point_one_way():
    upward = [(a, b) for a, imported in IMPORTS.items() for b in imported if layer(b) > layer(a)]
    assert upward == [] and "core.points" in IMPORTS["algorithms.base.algorithm"]


def test_there_is_no_import_cycle():
    assert len(list(TopologicalSorter(IMPORTS).static_order())) == len(FILES)


# Modules that may share a name, because each is the same idea in its own folder.
SAME_IDEA = {
    "algorithm": "a pymoo Algorithm",
    "analysis": "from evaluated runs to findings about the variables",
    "api": "the functions that users call",
    "base": "the base class of the classes beside it",
    "display": "the output of verbose=True",
    "formula": "the formula that turns outputs into objectives: its declaration, and its model",
    "limits": "linear limits that are known without a run",
    "paper": "what Chan et al. (2010) describe",
    "reading": "from a file's contents to checked values",
    "report": "what is written for the user in the end",
    "schedule": "which of IGEA's searches has the next turn",
    "strategies": "the strategies that compete for IGEA's budget",
    "study": "a comparison of algorithms, stored in a folder",
    "summary": "a result in a few printed lines",
    "writing": "from values to a file's contents",
}


def repeated(names_and_places):
    places = defaultdict(list)
    for name, place in names_and_places:
        places[name].append(place)
    return {name: found for name, found in places.items() if len(found) > 1}


def test_no_two_classes_share_a_name():
    classes = [
        (node.name.lstrip("_"), module)
        for module, nodes in NODES.items()
        for node in nodes
        if isinstance(node, ast.ClassDef)
    ]
    assert repeated(classes) == {} and ("IGEA", "algorithms.igea.algorithm") in classes


def test_no_two_modules_share_a_name_unless_they_are_the_same_idea():
    """A command is named as the user types it, and a benchmark after what it measures."""
    named_freely = (m for m in FILES if not re.search(r"\b(cli|benchmarks)\b", m))
    shared = repeated((module.rpartition(".")[2], module) for module in named_freely)
    assert {name: shared[name] for name in shared.keys() - SAME_IDEA.keys()} == {}


@pytest.mark.parametrize("module", [name for name in FILES if name.startswith("algorithms.igea.")])
def test_each_number_of_igea_is_derived_cited_or_tuned(module):
    text = FILES[module].read_text(encoding="utf-8")
    constants = re.findall(r"^[A-Z][A-Z_, ]* = [-({\d].*", text, re.MULTILINE)
    unexplained = [line for line in constants if not re.search("# .*(derived|cited|tuned)", line)]
    assert unexplained == [] or "All of it is tuned" in text
