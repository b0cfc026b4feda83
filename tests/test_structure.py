"""Imports point one way, and each constant of IGEA says where it comes from."""

import ast
import re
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


def imports_of(module):
    """Also those inside functions and behind TYPE_CHECKING."""
    for node in ast.walk(ast.parse(FILES[module].read_text(encoding="utf-8"))):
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


@pytest.mark.parametrize("module", [name for name in FILES if name.startswith("algorithms.igea.")])
def test_each_number_of_igea_is_derived_cited_or_tuned(module):
    text = FILES[module].read_text(encoding="utf-8")
    constants = re.findall(r"^[A-Z][A-Z_, ]* = [-({\d].*", text, re.MULTILINE)
    unexplained = [line for line in constants if not re.search("# .*(derived|cited|tuned)", line)]
    assert unexplained == [] or "All of it is tuned" in text
